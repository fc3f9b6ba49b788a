//! Values and code that the analysis cannot see.
//!
//! A missing class or an unresolved reflective call is assumed to change nothing, but what it
//! returns is *unknown*: an object of which only a supertype is known, so that it spreads no
//! further than that type can. The application's native methods, and the callers of a library, are
//! unseen code in the full sense.

use super::super::Jvm;
use super::super::code::Emitter;
use super::super::descriptor::{OBJECT, STRING, Signature};
use super::super::helpers::{Helper, Hook};
use super::super::hierarchy::Role;
use super::super::resolve::{Declared, VISIBLE_OUTSIDE};
use crate::ir::{Cause, Program, Statement, TypeId, Var};
use noak::AccessFlags;

impl Jvm {
    pub(super) fn define_unseen_class(&mut self) {
        let (class, program) = (self.hidden_type("<unseen>", Role::Unseen, &[]), &mut self.program);
        program.objects[Program::EXTERNAL].class = Some(class);
        program.types.list[class].lineage.fits_anything = true;
        program.types.list[class].element = program.types.anything;
    }
}

impl Emitter<'_> {
    pub fn unknown(&mut self, class: TypeId) -> Var {
        if self.is_plain(class) {
            return self.fresh_plain(class);
        }
        self.var_of_helper(Helper::Unknown(class), class)
    }

    fn fresh_plain(&mut self, class: TypeId) -> Var {
        if *self.jvm.name_of(class) == *STRING { self.fresh(class) } else { self.shared(class) }
    }

    /// It passes a cast to any subtype that the application can name.
    pub(super) fn make_unknown(&mut self, class: TypeId) {
        let (_, result) = self.start_helper(0);
        let (plain, mut subtypes): (Vec<_>, Vec<_>) =
            self.jvm.known_subtypes(class).into_iter().partition(|&it| self.is_plain(it));
        let (name, bound) = (
            format!("<unknown {}>", self.jvm.program.types.list[class].name),
            self.jvm.name_of(class),
        );
        let unknown = self.jvm.wide_type(&name, Role::Unknown, &bound, subtypes.clone());
        self.jvm.program.types.bounds.insert(unknown, class);
        let object = Some(self.shared(unknown));
        for value in plain.into_iter().chain([unknown]) {
            let value = self.shared(value);
            self.copy(Some(result), Some(value));
        }
        if *bound == *OBJECT {
            let types = &mut self.jvm.program.types;
            (types.list[unknown].lineage.fits_any_array, types.list[unknown].element) =
                (true, types.anything);
            self.store_element(object, Some(result));
        } else if let Some(element) = bound.strip_prefix('[') {
            let element = self.jvm.type_of(element).map(|element| self.unknown(element));
            return self.store_element(object, element);
        }
        // Its methods are unknown too, so only other code reads its fields.
        subtypes.extend(self.jvm.chain(class).into_iter().skip(1).map(|it| it.0));
        let mut values = rustc_hash::FxHashMap::default();
        for field in subtypes.into_iter().flat_map(|it| self.jvm.own_fields(it)).collect::<Vec<_>>()
        {
            let member = field.field();
            let is_read = !member.is(AccessFlags::STATIC)
                && (field.class.is_application() || member.is(VISIBLE_OUTSIDE));
            if let Some(holds) = self.jvm.type_of(&member.descriptor).filter(|_| is_read) {
                let storage = self.jvm.storage_of(&field);
                let value = *values.entry(holds).or_insert_with(|| self.unknown(holds));
                self.store(object, storage, Some(value));
            }
        }
    }

    /// One object stands for all those of its class that the application does not make.
    fn is_plain(&mut self, class: TypeId) -> bool {
        self.jvm.is_plentiful(class) && !self.jvm.is_a(class, "java/lang/Throwable")
    }

    pub(super) fn return_unknown(&mut self, classes: &[TypeId]) {
        let (_, result) = self.start_helper(0);
        for &class in classes {
            let unknown = self.unknown(class);
            self.copy(Some(result), Some(unknown));
        }
    }

    pub(super) fn unknown_method(&mut self, descriptor: &str) {
        let Signature { params, result: returns } = Signature::of(descriptor);
        let (params, result) = self.start_helper(1 + params.len());
        let (handed, unknown) =
            (self.var(None), self.jvm.type_of(returns).map(|it| self.unknown(it)));
        params.iter().for_each(|&it| self.copy(Some(handed), Some(it)));
        self.ask(OBJECT, Hook::Handed, &[Some(handed)], None);
        self.copy(Some(result), unknown);
    }

    /// Hands `args` to unseen code, which gives `result`. Returns all that such code has.
    pub fn run_unseen_code(&mut self, args: &[Option<Var>], result: Option<Var>) -> Var {
        args.iter().flatten().for_each(|&from| self.out.push(Statement::Escape { from }));
        let object = self.jvm.type_named(OBJECT);
        let unseen = self.var_of_helper(Helper::UnseenCode, object);
        self.assign(result, unseen);
        let throwable = self.jvm.type_named("java/lang/Throwable");
        let thrown = self.cast(unseen, throwable);
        self.copy(self.out.thrown, Some(thrown));
        unseen
    }

    /// A method of an object that unseen code made.
    pub(super) fn unseen_method(&mut self, descriptor: &str) {
        let signature = Signature::of(descriptor);
        let (params, result) = self.start_helper(1 + signature.params.len());
        self.out.body.types[result] = self.jvm.type_of(signature.result);
        let args: Vec<_> = params.into_iter().map(Some).collect();
        self.run_unseen_code(&args, self.out.body.types[result].map(|_| result));
    }

    pub(super) fn unseen_code(&mut self) {
        let (_, unseen) = self.start_helper(0);
        for from in
            [self.address(Program::EXTERNAL), self.shared_named(STRING), self.constant_string()]
        {
            self.out.push(Statement::Escape { from });
        }
        self.out.push(Statement::Unknown { to: unseen, cause: Cause::UnseenCode });
        let element = self.elements(Some(unseen));
        self.out.push(Statement::Escape { from: element });
        self.store_element(Some(unseen), Some(unseen));
        self.ask(OBJECT, Hook::Use, &[Some(unseen)], None);
    }

    /// Native code can reach every field and method of the application's objects. Of the JDK's, it
    /// is taken to use the methods that the `java.util` and `java.lang` interfaces name.
    pub(super) fn use_object(&mut self, class: TypeId) {
        let (params, _) = self.start_helper(1);
        let unseen = self.run_unseen_code(&[], None);
        self.out.thrown = Some(self.var(None));
        self.out.thrown.into_iter().for_each(|from| self.out.push(Statement::Escape { from }));
        let this = self.cast(params[0], class);
        let is_lambda = self.jvm.class(class).file().is_none();
        for &owner in self.jvm.supertypes(class).iter() {
            let declaring = self.jvm.class(owner);
            let is_open = declaring.is_application();
            for method in self.jvm.own_methods(owner) {
                let member = method.method();
                let is_contract = declaring.is(AccessFlags::INTERFACE)
                    && member.is(AccessFlags::ABSTRACT)
                    && (is_lambda
                        || matches!(
                            super::super::descriptor::package_of(&method.file().name),
                            "java/util" | "java/lang"
                        ));
                if (is_open || is_contract)
                    && !member.is(AccessFlags::STATIC)
                    && *member.name != *"<init>"
                {
                    self.call_on_object(&method, this, unseen);
                }
            }
            for field in self.jvm.own_fields(owner).iter().filter(|_| is_open) {
                let Some(holds) = self.jvm.type_of(&field.field().descriptor) else { continue };
                let storage = self.jvm.storage_of(field);
                let (from, value) =
                    (self.load(Some(this), storage, Some(holds)), self.cast(unseen, holds));
                self.out.push(Statement::Escape { from });
                self.store(Some(this), storage, Some(value));
            }
        }
    }

    fn call_on_object(&mut self, method: &Declared, this: Var, unseen: Var) {
        let member = method.method();
        let mut args = self.spread(unseen, &member.descriptor);
        args.insert(0, Some(this));
        let called = format!("{}.{}{}", method.file().name, member.name, member.descriptor);
        let result = self.call_named(&called, &args);
        result.into_iter().for_each(|from| self.out.push(Statement::Escape { from }));
    }

    /// Calls exactly this method with whatever unseen code has, and hands it what comes back.
    pub fn call_from_outside(&mut self, method: &Declared, unseen: Var) {
        let types = self.jvm.parameter_types(method);
        let args: Vec<_> =
            types.into_iter().map(|class| class.map(|class| self.cast(unseen, class))).collect();
        let result = self.var(None);
        self.out.thrown = Some(result);
        self.call_method(method, args, Some(result));
        self.out.push(Statement::Escape { from: result });
    }
}
