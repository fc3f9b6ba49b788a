//! Serialization, in both directions. The JDK's own code for it is not followed: it would reach
//! every class by reflection.

use super::super::Jvm;
use super::super::call_site::CallSite;
use super::super::code::Emitter;
use super::super::descriptor::{self, OBJECT, STRING};
use super::super::helpers::{Helper, Hook};
use super::super::hierarchy::Role;
use super::super::ledger::SiteId;
use super::super::members::Skipped;
use super::super::resolve::Declared;
use super::super::symbols::Storage;
use super::candidates::Breadth;
use crate::ir::{TypeId, Var};
use noak::AccessFlags;

pub const INPUT: &str = "java/io/ObjectInputStream";
pub const OUTPUT: &str = "java/io/ObjectOutputStream";
const SERIALIZABLE: &str = "java/io/Serializable";
const EXTERNALIZABLE: &str = "java/io/Externalizable";
const FILTER: &str = "java/io/ObjectInputFilter";
const LAMBDA: &str = "java/lang/invoke/SerializedLambda";
const DESCRIPTOR: &str = "java/io/ObjectStreamClass";
/// All that is ever read, and the streams that it is read from.
const REVIVED: &str = "<deserialized objects>";
const STREAMS: &str = "<object input streams>";

impl Jvm {
    pub(super) fn serializer_of(&mut self, id: TypeId) -> Option<Helper> {
        let is_written = self.is_a(id, SERIALIZABLE) && !self.class(id).is(AccessFlags::ENUM);
        (is_written && (!self.is_plentiful(id) || self.class(id).is_application()))
            .then_some(Helper::Serialize(id))
    }

    pub(in super::super) fn serializable_subtypes(&mut self, of: TypeId) -> Vec<TypeId> {
        let mut classes = self.concrete_application_subtypes(of);
        classes.retain(|&it| self.is_a(it, SERIALIZABLE));
        classes
    }

    /// The class and those of its superclasses that are serializable.
    fn serial_chain(&mut self, class: TypeId) -> Vec<TypeId> {
        let chain = self.chain(class).into_iter().map(|it| it.0);
        chain.take_while(|&it| self.is_a(it, SERIALIZABLE)).collect()
    }

    fn serial_fields(&mut self, class: TypeId) -> Vec<Declared> {
        let mut fields = self.own_fields(class);
        fields.retain(|it| {
            !it.field().is(AccessFlags::STATIC | AccessFlags::TRANSIENT)
                && it.field().descriptor.len() > 1
        });
        fields
    }
}

impl Emitter<'_> {
    /// The body of `ObjectOutputStream.writeObject0`.
    pub(super) fn write_object(&mut self, stream: Option<Var>, object: Option<Var>) {
        let (all, class) = (self.var(None), self.shared_named(descriptor::CLASS));
        let call = |code: &mut Self, method: &str, arg| {
            code.call_named(&format!("{OUTPUT}.{method}"), &[stream, arg])
        };
        let replaced = call(self, "replaceObject(Ljava/lang/Object;)Ljava/lang/Object;", Some(all));
        call(self, "annotateClass(Ljava/lang/Class;)V", Some(class));
        [object, replaced].into_iter().for_each(|it| self.copy(Some(all), it));
        self.ask(OBJECT, Hook::Serialize, &[Some(all), stream], Some(all));
        self.throw_fresh("java/io/NotSerializableException");
    }

    /// Runs the hooks of an object, and returns what is written after it.
    pub(super) fn serialize(&mut self, class: TypeId) {
        let (params, next) = self.start_helper(2);
        let (this, stream) = (Some(params[0]), Some(params[1]));
        if self.jvm.program.types.list[class].is_array {
            let elements = self.elements(this);
            return self.copy(Some(next), Some(elements));
        }
        if let Role::Lambda(lambda) = &self.jvm.class(class).role {
            for &(field, _) in lambda.captures.iter().flatten() {
                let captured = self.load(this, Storage::Instance(field), None);
                self.copy(Some(next), Some(captured));
            }
            return;
        }
        let runs_hooks = |code: &mut Self, class| {
            code.jvm.class(class).is_application()
                || descriptor::package_of(&code.jvm.name_of(class)).starts_with("java/util")
        };
        if runs_hooks(self, class)
            && let Some(replace) =
                self.jvm.resolve_method(class, "writeReplace", "()Ljava/lang/Object;")
        {
            self.call_method(&replace, [this], Some(next));
        }
        if self.jvm.is_a(class, EXTERNALIZABLE) {
            self.call_named(
                &format!("{EXTERNALIZABLE}.writeExternal(Ljava/io/ObjectOutput;)V"),
                &[this, stream],
            );
            return;
        }
        for owner in self.jvm.serial_chain(class) {
            let hook = self.jvm.own_method(owner, "writeObject", &format!("(L{OUTPUT};)V"));
            if let Some(hook) = hook.filter(|_| runs_hooks(self, owner)) {
                self.call_method(&hook, [this, stream], None);
            }
            for field in self.jvm.serial_fields(owner) {
                let held = self.access_found(&field, params[0], None);
                self.copy(Some(next), held);
            }
        }
    }

    /// The body of `ObjectInputStream.readObject0`. Returns its result.
    pub(super) fn read_object(&mut self, stream: Option<Var>) -> Var {
        let [revived, streams] = [REVIVED, STREAMS].map(|it| self.jvm.cell(it));
        self.store(None, streams, stream);
        let (all, text) = (self.load(None, revived, None), self.shared_named(STRING));
        self.store(None, revived, Some(text));
        let call = |code: &mut Self, method: &str, arg| {
            code.call_named(&format!("{INPUT}.{method}"), &[stream, arg])
        };
        let resolved = call(self, "resolveObject(Ljava/lang/Object;)Ljava/lang/Object;", Some(all));
        self.store(None, revived, resolved);
        let described = self.jvm.type_named(DESCRIPTOR);
        let described = Some(self.shared(described));
        let name = self.field_named(DESCRIPTOR, "name");
        self.store(described, name, Some(text));
        call(self, &format!("resolveClass(L{DESCRIPTOR};)Ljava/lang/Class;"), described);
        let class = Some(self.shared_named(descriptor::CLASS));
        let seen = self.construct(
            &format!("{INPUT}$FilterValues"),
            "(Ljava/lang/Class;JJJJ)V",
            &[class, None, None, None, None],
        );
        let filter = self.part_of(stream, INPUT, "serialFilter");
        self.call_named(
            &format!("{FILTER}.checkInput(L{FILTER}$FilterInfo;)L{FILTER}$Status;"),
            &[filter, seen],
        );
        self.throw_fresh("java/lang/ClassNotFoundException");
        self.throw_fresh("java/io/StreamCorruptedException");
        all
    }

    /// The stream decides what is made, before any cast is tried.
    pub(super) fn revive_any(&mut self) -> SiteId {
        let site = self.site("ObjectInputStream.readObject");
        let any = self.jvm.type_named(SERIALIZABLE);
        self.call_helper(Helper::ReviveSubtypes(any, site), &[], None);
        self.call_helper(Helper::ReviveLambdas, &[], None);
        site
    }

    /// A class with serializable lambdas has a method that makes them again from their description.
    pub(super) fn revive_lambdas(&mut self) {
        let descriptor = &format!("(L{LAMBDA};)Ljava/lang/Object;");
        let classes = self.jvm.hierarchy.application.clone().into_iter();
        let makers =
            classes.filter_map(|it| self.jvm.own_method(it, "$deserializeLambda$", descriptor));
        let makers = Vec::from_iter(makers);
        if makers.is_empty() {
            return;
        }
        let (cell, object) = (self.jvm.cell(REVIVED), self.jvm.type_named(OBJECT));
        let captured = Some(self.allocate_named("[Ljava/lang/Object;"));
        for value in [self.load(None, cell, None), self.unknown(object)] {
            self.store_element(captured, Some(value));
        }
        let class = self.jvm.type_named(LAMBDA);
        let (description, lambda) = (self.allocate(class), Some(self.var(None)));
        for field in self.jvm.serial_fields(class) {
            let holds =
                self.jvm.type_of(&field.field().descriptor).filter(|&it| self.is_plain_data(it));
            let value = holds.map(|it| self.fresh(it)).or(captured);
            self.access_found(&field, description, value);
        }
        makers.iter().for_each(|maker| self.call_method(maker, [Some(description)], lambda));
        self.store(None, cell, lambda);
    }

    pub(super) fn deserialize(&mut self, call: &CallSite) {
        let site = self.revive_any();
        let wanted = self.unknown_results(call);
        for &class in wanted.iter() {
            let value = self.revived(class, site);
            self.copy(call.result, Some(value));
        }
    }

    /// What a stream may give where this type is wanted.
    fn revived(&mut self, class: TypeId, site: SiteId) -> Var {
        let value = self.var(Some(class));
        let name = self.jvm.name_of(class);
        if let Some(element) = name.strip_prefix('[').and_then(|it| self.jvm.type_of(it)) {
            let (array, element) = (self.allocate(class), self.revived(element, site));
            self.store_element(Some(array), Some(element));
            return array;
        }
        if self.jvm.class(class).is(AccessFlags::ENUM) {
            return self.constants_of(class);
        }
        if !self.jvm.is_plentiful(class) || self.jvm.class(class).is_application() {
            self.call_helper(Helper::ReviveSubtypes(class, site), &[], Some(value));
        }
        if !self.jvm.class(class).is_application() {
            let unknown = self.unknown(class);
            self.copy(Some(value), Some(unknown));
        }
        value
    }

    pub(super) fn revive_subtypes(&mut self, of: TypeId, site: SiteId) {
        let (_, result) = self.start_helper(0);
        let classes = self.jvm.serializable_subtypes(of);
        let fitting = rustc_hash::FxHashSet::from_iter(classes.iter().copied());
        let breadth = self.jvm.breadth(|jvm, it| jvm.weight_of(it, fitting.contains(&it)));
        for &class in
            classes.iter().filter(|&&it| self.jvm.follows(breadth, it)).collect::<Vec<_>>()
        {
            self.call_helper(Helper::Revive(class), &[], None);
        }
        if breadth != Breadth::All {
            self.jvm.ledger.sites[site].skip(Skipped::Deserialization(of));
            let unknown = self.unknown(of);
            self.copy(Some(result), Some(unknown));
        }
        let cell = self.jvm.cell(REVIVED);
        let all = self.load(None, cell, None);
        self.cast_into(result, all, of);
    }

    pub(super) fn revive(&mut self, class: TypeId) {
        let [revived, streams] = [REVIVED, STREAMS].map(|it| self.jvm.cell(it));
        if self.jvm.class(class).is(AccessFlags::ENUM) {
            // A constant with a body has a class of its own, under its enum.
            let chain = self.jvm.chain(class);
            let declaring = chain.iter().rfind(|it| it.1.is(AccessFlags::ENUM));
            let constants = self.constants_of(declaring.map_or(class, |it| it.0));
            return self.store(None, revived, Some(constants));
        }
        let site = self.site("ObjectInputStream.readObject");
        let (object, stream) = (self.instantiate(class), Some(self.load(None, streams, None)));
        let (this, chain) = (Some(object), self.jvm.serial_chain(class));
        self.store(None, revived, this);
        let is_external = self.jvm.is_a(class, EXTERNALIZABLE);
        let constructed = if is_external {
            Some(class)
        } else {
            chain.last().and_then(|&it| self.jvm.class(it).superclass)
        };
        if self.jvm.is_a(class, "java/lang/Record") {
            for constructor in self.jvm.constructors(class, None) {
                let types = self.jvm.parameter_types(&constructor).into_iter().skip(1);
                let args = Vec::from_iter(types.map(|it| it.map(|it| self.revived(it, site))));
                self.call_method(&constructor, [this].into_iter().chain(args), None);
            }
        } else if let Some(constructor) =
            constructed.and_then(|it| self.jvm.own_method(it, "<init>", "()V"))
        {
            self.call_method(&constructor, [this], None);
        }
        if is_external {
            self.call_named(
                &format!("{EXTERNALIZABLE}.readExternal(Ljava/io/ObjectInput;)V"),
                &[this, stream],
            );
        }
        for owner in chain.into_iter().filter(|_| !is_external) {
            if !self.jvm.class(owner).is_application()
                && !self.jvm.name_of(owner).starts_with("java/util/")
            {
                continue;
            }
            for field in self.jvm.serial_fields(owner) {
                let value =
                    self.jvm.type_of(&field.field().descriptor).map(|it| self.revived(it, site));
                self.access_found(&field, object, value);
            }
            for (name, descriptor) in
                [("readObject", &*format!("(L{INPUT};)V")), ("readObjectNoData", "()V")]
            {
                if let Some(hook) = self.jvm.own_method(owner, name, descriptor) {
                    self.call_method(&hook, [this, stream], None);
                }
            }
        }
        if let Some(resolve) = self.jvm.resolve_method(class, "readResolve", "()Ljava/lang/Object;")
        {
            let resolved = Some(self.var(None));
            self.call_method(&resolve, [this], resolved);
            self.store(None, revived, resolved);
        }
    }
}
