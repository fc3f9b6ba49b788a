//! Writes a body, for bytecode and for models alike.

use super::Jvm;
use super::bytecode::Invocation;
use super::class_file::Reference;
use super::descriptor::{self, OBJECT, Signature};
use super::dispatch::Question;
use super::helpers::{Helper, Hook};
use super::resolve::Declared;
use super::symbols::Storage;
use crate::ir::*;
use noak::AccessFlags;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// `None` for a primitive, or for null.
pub type Arguments = SmallVec<[Option<Var>; 4]>;

pub struct Emitter<'j> {
    pub jvm: &'j mut Jvm,
    pub out: BodyBuilder,
    pub function: FunctionId,
    /// The class that the code is in, or acts for.
    pub owner: TypeId,
    pub is_application: bool,
    /// The class initializers that have run, or that this code already calls.
    initialized: FxHashSet<FunctionId>,
    addresses: FxHashMap<ObjectId, Var>,
    /// The class and name that a reflective member was looked up with, in this very method.
    pub parts: FxHashMap<(Var, &'static str), Option<Var>>,
}

impl<'j> Emitter<'j> {
    pub fn new(jvm: &'j mut Jvm, function: FunctionId, owner: TypeId) -> Self {
        let mut out = BodyBuilder::default();
        out.body.has_receiver = jvm.program.body(function).has_receiver;
        let is_application = jvm.class(owner).is_application();
        if jvm.options.follows_text && jvm.is_own(owner) {
            jvm.own_functions.insert(function);
        }
        let (initialized, addresses, parts) = Default::default();
        let mut code =
            Self { jvm, out, function, owner, is_application, initialized, addresses, parts };
        code.out.thrown = Some(code.var(None));
        code.out.body.thrown = code.out.thrown;
        code
    }

    /// Declares a method's parameters and result. Its class has been initialized by then.
    pub fn start_method(&mut self, method: &Declared) {
        let types = self.jvm.parameter_types(method);
        self.out.body.params =
            types.into_iter().map(|it| it.map(|it| self.var(Some(it)))).collect();
        self.out.body.result = self.var_for(Signature::of(&method.method().descriptor).result);
        self.initialized.extend(self.jvm.initializers(method.owner).iter());
    }

    /// Declares a result, and parameters of which no type is known.
    pub fn start_helper(&mut self, parameters: usize) -> (Vec<Var>, Var) {
        let params: Vec<_> = (0..parameters).map(|_| self.var(None)).collect();
        self.out.body.params = params.iter().copied().map(Some).collect();
        let result = self.var(None);
        self.out.body.result = Some(result);
        (params, result)
    }

    pub fn finish(mut self) {
        self.out.body.types.shrink_to_fit();
        self.jvm.program.functions[self.function].body = self.out.finish();
    }

    pub fn var(&mut self, class: Option<TypeId>) -> Var {
        self.out.body.types.push(class);
        self.out.pointer()
    }

    /// `None` for a primitive.
    pub fn var_for(&mut self, descriptor: &str) -> Option<Var> {
        self.jvm.type_of(descriptor).map(|class| self.var(Some(class)))
    }

    pub fn copy(&mut self, to: Option<Var>, from: Option<Var>) {
        if let (Some(to), Some(from)) = (to, from) {
            self.out.push(Statement::Copy { to, from });
        }
    }

    pub fn cast_into(&mut self, to: Var, from: Var, class: TypeId) {
        let test = self.jvm.test_for(class);
        self.out.push(Statement::Cast { to, from, test });
    }

    pub fn cast(&mut self, from: Var, class: TypeId) -> Var {
        if self.out.body.types[from] == Some(class) || *self.jvm.name_of(class) == *OBJECT {
            return from;
        }
        let to = self.var(Some(class));
        self.cast_into(to, from, class);
        to
    }

    /// Copies what fits the type of `to`.
    pub fn assign(&mut self, to: Option<Var>, from: Var) {
        let class = to.and_then(|to| self.out.body.types[to]);
        let from = class.map_or(from, |class| self.cast(from, class));
        self.copy(to, Some(from));
    }

    pub fn address(&mut self, object: ObjectId) -> Var {
        if let Some(&known) = self.addresses.get(&object) {
            return known;
        }
        let to = self.var(self.jvm.program.objects[object].class);
        self.out.push(Statement::AddressOf { to, object });
        self.addresses.insert(object, to);
        to
    }

    pub fn shared(&mut self, class: TypeId) -> Var {
        let object = self.jvm.shared_object(class);
        self.address(object)
    }

    pub fn shared_named(&mut self, class: &str) -> Var {
        let class = self.jvm.type_named(class);
        self.shared(class)
    }

    /// A new object, on which no constructor has run.
    pub fn allocate(&mut self, class: TypeId) -> Var {
        let is_plentiful = self.jvm.is_plentiful(class);
        if is_plentiful && !self.is_application {
            return self.shared(class);
        }
        if self.jvm.options.selects_contexts {
            self.jvm.weigh_class(class);
        }
        let is_context = !is_plentiful || self.jvm.class(class).is_application();
        let program = &mut self.jvm.program;
        let Origin { instruction, position } = self.out.origin;
        let (what, function) =
            (&program.types.list[class].name, &program.functions[self.function].name);
        let object = program.objects.push(Object {
            position,
            class: Some(class),
            made_in: is_context.then_some(self.owner),
            ..Object::new(format!("new {what} in {function}@{instruction}"), ObjectKind::Heap)
        });
        let to = self.var(Some(class));
        self.out.push(Statement::Allocate { to, object });
        to
    }

    pub fn allocate_named(&mut self, class: &str) -> Var {
        let class = self.jvm.type_named(class);
        self.allocate(class)
    }

    /// What `new` does: the class is initialized, and the object will be finalized.
    pub fn instantiate(&mut self, class: TypeId) -> Var {
        self.jvm.note_missing(class);
        if self.jvm.class(class).file().is_none() {
            return self.unknown(class);
        }
        self.initialize(class);
        let object = self.allocate(class);
        let finalizer = self.jvm.resolve_method(class, "finalize", "()V");
        if let Some(finalizer) = finalizer.filter(|it| it.class.superclass.is_some()) {
            let thrown = self.out.thrown.take();
            self.in_new_thread(|code| code.call_method(&finalizer, [Some(object)], None));
            self.out.thrown = thrown;
        }
        object
    }

    /// `None` if this JDK has no such constructor.
    pub fn construct(
        &mut self,
        class: &str,
        descriptor: &str,
        args: &[Option<Var>],
    ) -> Option<Var> {
        let class = self.jvm.type_named(class);
        let constructor = self.jvm.own_method(class, "<init>", descriptor)?;
        let object = self.instantiate(class);
        self.call_method(&constructor, [Some(object)].iter().chain(args).copied(), None);
        Some(object)
    }

    pub fn initialize(&mut self, class: TypeId) {
        for &function in self.jvm.initializers(class).iter() {
            if self.initialized.insert(function) {
                let thrown = self.out.thrown.take();
                self.out.call(CallKind::Initializer, Callee::Direct(function), [], None);
                self.out.thrown = thrown;
            }
        }
    }

    pub fn place(&mut self, base: Option<Var>, storage: Storage) -> Option<Place> {
        Some(match storage {
            Storage::Instance(field) => Place::field(base?, field),
            Storage::Static(object) => Place::at(self.address(object), 0, 1),
        })
    }

    pub fn load(&mut self, base: Option<Var>, storage: Storage, class: Option<TypeId>) -> Var {
        let to = self.var(class);
        if let Some(from) = self.place(base, storage) {
            self.out.push(Statement::Load { to, from });
        }
        to
    }

    pub fn store(&mut self, base: Option<Var>, storage: Storage, from: Option<Var>) {
        if let Some(from) = from
            && let Some(to) = self.place(base, storage)
        {
            self.out.push(Statement::Store { to, from });
        }
    }

    pub fn elements(&mut self, array: Option<Var>) -> Var {
        self.load(array, Storage::Instance(FieldId::ELEMENT), None)
    }

    pub fn store_element(&mut self, array: Option<Var>, from: Option<Var>) {
        self.store(array, Storage::Instance(FieldId::ELEMENT), from);
    }

    /// A field of the JDK, by its name alone; one of our own where this JDK has none.
    pub fn field_named(&mut self, class: &str, name: &str) -> Storage {
        let owner = self.jvm.type_named(class);
        match self.jvm.members_named(owner, name, false).into_iter().find(|it| it.owner == owner) {
            Some(field) => self.jvm.storage_of(&field),
            None => Storage::Instance(self.jvm.hidden_field(&format!("{class}.{name}"))),
        }
    }

    /// Calls exactly this method, on behalf of a model.
    pub fn call_method(
        &mut self,
        method: &Declared,
        args: impl IntoIterator<Item = Option<Var>>,
        result: Option<Var>,
    ) {
        if method.method().is(AccessFlags::STATIC) {
            self.initialize(method.owner);
        }
        let callee = Callee::Direct(self.jvm.function_of(method));
        self.out.call(CallKind::Callback, callee, args, result);
    }

    /// Calls `class.name(descriptor)` as the source would, if this JDK has it.
    pub fn call_named(&mut self, method: &str, args: &[Option<Var>]) -> Option<Var> {
        let (path, descriptor) = method.split_at(method.find('(')?);
        let (class, name) = path.rsplit_once('.')?;
        let id = self.jvm.type_named(class);
        let found = self.jvm.resolve_method(id, name, descriptor)?;
        let result = self.var_for(Signature::of(descriptor).result);
        let is_static = found.method().is(AccessFlags::STATIC);
        let invocation = if is_static { Invocation::Static } else { Invocation::Virtual };
        let method = Reference::new(class, name, descriptor);
        self.call(CallKind::Callback, invocation, &method, args, result);
        result
    }

    /// Links and makes a call, with no regard to models.
    pub fn call(
        &mut self,
        kind: CallKind,
        invocation: Invocation,
        method: &Reference,
        args: &[Option<Var>],
        result: Option<Var>,
    ) {
        let Reference { class, name, descriptor } = method;
        let mut named = self.jvm.type_named(class);
        let mut args = Arguments::from(args);
        if invocation == Invocation::Virtual && kind != CallKind::Replaced {
            if self.is_application {
                self.jvm.note_missing(named);
            }
            args[0] = args[0].or_else(|| Some(self.var(None)));
            let question = Question::Method((**name).into(), (**descriptor).into());
            let selector = self.jvm.selector(named, question);
            return self.out.call(kind, Callee::Virtual(selector), args, result);
        }
        // A `super` call starts at the direct superclass, whichever class it names.
        if invocation == Invocation::Special
            && name != "<init>"
            && let Some(parent) = self.jvm.class(self.owner).superclass
            && !self.jvm.class(named).is(AccessFlags::INTERFACE)
            && self.jvm.is_subtype(parent, named)
        {
            named = parent;
        }
        let found = match invocation {
            _ if name == "<init>" => self.jvm.own_method(named, name, descriptor),
            _ => self.jvm.resolve_method(named, name, descriptor),
        };
        let is_static = invocation == Invocation::Static;
        let found = found.filter(|it| it.method().is(AccessFlags::STATIC) == is_static);
        // A signature-polymorphic method is declared with another descriptor.
        let found = found.or_else(|| {
            (kind == CallKind::Replaced).then(|| self.jvm.members_named(named, name, true).pop())?
        });
        let callee = match found {
            Some(found) => {
                if is_static && kind != CallKind::Replaced {
                    self.initialize(found.owner);
                }
                self.jvm.function_of(&found)
            }
            None => {
                self.note_unlinked(named, method);

                self.jvm.helper(Helper::UnknownMethod((**descriptor).into()))
            }
        };
        self.out.call(kind, Callee::Direct(callee), args, result);
    }

    pub fn note_unlinked(&mut self, class: TypeId, member: &Reference) {
        if self.jvm.class(class).is_complete {
            let class = descriptor::source_name(&member.class);
            self.jvm.ledger.unlinked.insert(format!("{class}.{}", member.name));
        }
        self.jvm.note_missing(class);
    }

    pub fn call_helper(&mut self, helper: Helper, args: &[Option<Var>], result: Option<Var>) {
        let callee = Callee::Direct(self.jvm.helper(helper));
        self.out.call(CallKind::Callback, callee, args.iter().copied(), result);
    }

    /// Has the helper run, on nobody's behalf.
    pub fn run_once(&mut self, helper: Helper) {
        let (callee, thrown) = (Callee::Direct(self.jvm.helper(helper)), self.out.thrown.take());
        self.out.call(CallKind::Initializer, callee, [], None);
        self.out.thrown = thrown;
    }

    /// Asks the first argument, which is of the class `receiver`, for one of our own operations.
    pub fn ask(&mut self, receiver: &str, hook: Hook, args: &[Option<Var>], result: Option<Var>) {
        let Some(asked) = args[0] else { return };
        // Knowing a constant spares an analysis that goes by types from trying all the others.
        let exact =
            self.out.body.types[asked].filter(|&it| self.jvm.program.types.list[it].is_hidden);
        let receiver = exact.unwrap_or_else(|| self.jvm.type_named(receiver));
        let selector = self.jvm.selector(receiver, Question::Hook(hook));
        self.out.call(CallKind::Callback, Callee::Virtual(selector), args.iter().copied(), result);
    }

    /// The calls that `make` adds run in the thread that their first argument stands for.
    pub fn in_new_thread(&mut self, make: impl FnOnce(&mut Self)) {
        let first = self.out.body.calls.len();
        make(self);
        let calls = self.out.body.calls.iter_mut().skip(first);
        calls
            .filter(|call| call.kind == CallKind::Callback)
            .for_each(|call| call.kind = CallKind::Spawn);
    }

    /// Runs `make`, and returns the variable that has what it throws.
    pub fn catching(&mut self, make: impl FnOnce(&mut Self)) -> Var {
        let caught = self.var(None);
        let outer = self.out.thrown.replace(caught);
        make(self);
        self.out.thrown = outer;
        caught
    }

    /// Each reference parameter gets the `values` that fit it.
    pub fn spread(&mut self, values: Var, descriptor: &str) -> Arguments {
        let params = Signature::of(descriptor).params.into_iter();
        params.map(|param| self.jvm.type_of(param).map(|class| self.cast(values, class))).collect()
    }

    /// For a number whose type is not known.
    pub fn copy_any_box(&mut self, to: Option<Var>) {
        for (primitive, ..) in descriptor::PRIMITIVES {
            let boxed = self.boxed(None, primitive);
            self.copy(to, boxed);
        }
    }

    /// A value of this type as a reference: `value` itself, or a box.
    pub fn boxed(&mut self, value: Option<Var>, descriptor: &str) -> Option<Var> {
        descriptor::box_of(descriptor).map(|class| self.shared_named(class)).or(value)
    }
}
