//! The JVM's own doings: native methods, threads, and the objects and fields that it fills in.

use super::super::code::Emitter;
use super::super::descriptor::{self, CLASS, OBJECT, STRING, Signature};
use super::super::helpers::{Helper, Hook};
use super::super::members::{ANY_NAME, Lookup, MemberKind};
use super::super::resolve::Declared;
use super::serialization::{INPUT, OUTPUT};
use super::tokens::TOKENS;
use crate::ir::{Access, Shift, Statement, TypeId, Var};
use anyhow::Result;
use noak::AccessFlags;

const THREAD: &str = "java/lang/Thread";
const WALKER: &str = "java/lang/StackStreamFactory$AbstractStackWalker";
const THREADS: &str = "<threads>";
const INTERNED: &str = "<interned strings>";
const EXCEPTIONS: &str = "<exceptions of the JVM>";

/// What instructions throw by themselves (JVMS 2.10 and 6.5), less the package `java.lang`.
const IMPLICIT_EXCEPTIONS: [&str; 14] = [
    "ArithmeticException",
    "ArrayIndexOutOfBoundsException",
    "ArrayStoreException",
    "ClassCastException",
    "IllegalArgumentException",
    "IllegalMonitorStateException",
    "NegativeArraySizeException",
    "NullPointerException",
    "ExceptionInInitializerError",
    "NoClassDefFoundError",
    "NoSuchMethodError",
    "OutOfMemoryError",
    "StackOverflowError",
    "UnsatisfiedLinkError",
];

/// The JVM fills the strings, classes and arrays of these classes' objects.
const FILLED_BY_JVM: [&str; 6] = [
    STRING,
    CLASS,
    "java/lang/StackTraceElement",
    "java/lang/reflect/Constructor",
    "java/lang/reflect/Field",
    "java/lang/reflect/Method",
];

impl Emitter<'_> {
    /// Writes the model of a method, if it has one. Returns whether that is all that it does.
    pub fn replace_body(&mut self, method: &Declared) -> Result<bool> {
        let member = method.method();
        let (params, result) = (self.out.body.params.clone(), self.out.body.result);
        let is_native = member.is(AccessFlags::NATIVE);
        if is_native {
            method.file().throws(member)?.iter().for_each(|class| self.throw_fresh(class));
            // A native method may read and write the primitives in whatever it is given.
            for &param in &params {
                let is_array = param
                    .and_then(|it| self.out.body.types[it])
                    .is_some_and(|it| self.jvm.program.types.list[it].is_array);
                self.touch(param, Shift::ANY, Access::Load);
                self.touch(param.filter(|_| is_array), Shift::ANY, Access::Store);
            }
            self.jvm.program.functions[self.function].footprint = Some(Default::default());
        }
        if self.is_application {
            if is_native {
                let name = self.jvm.program.functions[self.function].name.clone();
                self.jvm.program.unmodelled.insert(name);
                self.run_unseen_code(&params, result);
            } else if *member.name == *"<clinit>" {
                self.fail_initialization();
            } else if *member.name == *"findClass"
                && member.descriptor.ends_with(")Ljava/lang/Class;")
            {
                self.offer_to_loaders(result);
            }
            return Ok(is_native);
        }
        if self.summarise_method(method) {
            return Ok(true);
        }
        if let Some(is_whole) = self.model_method(method, &params, result) {
            return Ok(is_whole);
        }
        let returns = self.jvm.type_of(Signature::of(&member.descriptor).result);
        if let Some(class) = returns.filter(|_| is_native) {
            let fresh = self.fresh(class);
            self.copy(result, Some(fresh));
        }
        Ok(is_native)
    }

    /// What an initializer throws may arrive at any use of its class: an `Error` as it is, and
    /// anything else wrapped (JVMS 5.5).
    fn fail_initialization(&mut self) {
        const WRAPPER: &str = "java/lang/ExceptionInInitializerError";
        let Some(thrown) = self.out.body.thrown else { return };
        let (error, cell) = (self.jvm.type_named("java/lang/Error"), self.jvm.cell(EXCEPTIONS));
        let errors = self.cast(thrown, error);
        self.store(None, cell, Some(errors));
        let cause = match self.jvm.path.jdk().version {
            ..12 => self.field_named(WRAPPER, "exception"),
            _ => self.field_named(descriptor::THROWABLE, "cause"),
        };
        let wrapper = self.shared_named(WRAPPER);
        self.store(Some(wrapper), cause, Some(thrown));
    }

    fn model_method(
        &mut self,
        method: &Declared,
        params: &[Option<Var>],
        result: Option<Var>,
    ) -> Option<bool> {
        let (class, name) = (method.file().name.as_str(), &*method.method().name);
        let (first, second) = (params.first().copied().flatten(), params.get(1).copied().flatten());
        let threads = |code: &mut Self| code.jvm.cell(THREADS);
        let returned = match (class, name) {
            (OBJECT, "clone") => first,
            (STRING, "intern") => {
                let (cell, constant) = (self.jvm.cell(INTERNED), Some(self.constant_string()));
                [first, constant].into_iter().for_each(|it| self.store(None, cell, it));
                Some(self.load(None, cell, None))
            }
            (OUTPUT, "writeObject0") => {
                self.write_object(first, second);
                None
            }
            (INPUT, "readObject0") => Some(self.read_object(first)),
            // The JVM delivers a signal on a thread of its own.
            ("jdk/internal/misc/Signal" | "sun/misc/Signal", "handle0") => {
                self.call_named(&format!("{class}.dispatch(I)V"), &[None]);
                None
            }
            (WALKER, "callStackWalk" | "fetchStackFrames")
                if method.method().is(AccessFlags::NATIVE) =>
            {
                self.walk_stack(method.owner, params, result);
                None
            }
            ("java/lang/Throwable", "fillInStackTrace") if params.len() == 2 => first,
            (OBJECT, "getClass") => {
                self.ask(OBJECT, Hook::ClassOf, &[first], result);
                None
            }
            ("java/lang/System", "setIn0" | "setOut0" | "setErr0") => {
                let field = self.field_named(class, &name[3..name.len() - 1].to_lowercase());
                self.store(None, field, first);
                None
            }
            ("java/lang/System", "initProperties") => {
                let text = Some(self.shared_named(STRING));
                let put = "java/util/Properties.put(Ljava/lang/Object;Ljava/lang/Object;)Ljava/lang/Object;";
                self.call_named(put, &[first, text, text]);
                first
            }
            (THREAD, "start0") => {
                let cell = threads(self);
                self.store(None, cell, first);
                self.in_new_thread(|code| {
                    let uncaught = code
                        .catching(|code| _ = code.call_named("java/lang/Thread.run()V", &[first]));
                    code.end_thread(first, uncaught);
                });
                None
            }
            (THREAD, "setCurrentThread") => {
                let cell = threads(self);
                self.store(None, cell, second);
                None
            }
            (THREAD, "currentThread" | "currentCarrierThread") => {
                let cell = threads(self);
                Some(self.load(None, cell, None))
            }
            (THREAD, "getThreads" | "getAllThreads") => {
                let (cell, all) = (threads(self), self.allocate_named("[Ljava/lang/Thread;"));
                let each = self.load(None, cell, None);
                self.store_element(Some(all), Some(each));
                Some(all)
            }
            // Both only save a search of the scoped values, whose bindings the thread has too.
            (THREAD, "scopedValueCache" | "findScopedValueBindings") => None,
            ("jdk/internal/vm/Continuation", "enterSpecial") => self.call_named(
                "jdk/internal/vm/Continuation.enter(Ljdk/internal/vm/Continuation;Z)V",
                &[first, None],
            ),
            ("java/lang/ref/Reference", "get0" | "getFromInactiveFinalReference") => {
                self.part_of(first, class, "referent")
            }
            // The collector puts a reference on its queue.
            ("java/lang/ref/Reference", "<init>") if params.len() == 3 => {
                self.call_named(
                    "java/lang/ref/ReferenceQueue.enqueue(Ljava/lang/ref/Reference;)Z",
                    &[params[2], first],
                );
                return Some(false);
            }
            // The references that wait for their queues have been put there already.
            ("java/lang/ref/Reference", "getAndClearReferencePendingList") => None,
            (CLASS, "getEnumConstantsShared") => {
                self.ask(CLASS, Hook::EnumConstants, &[first], result);
                None
            }
            ("java/util/ServiceLoader$ProviderImpl", "get")
            | ("java/util/ServiceLoader$LazyIterator", "nextService") => {
                let service = self.part_of(first, class, "service");
                self.ask(CLASS, Hook::Providers, &[service], result);
                None
            }
            ("java/lang/reflect/Array", "get") => {
                self.copy_any_box(result);
                None
            }
            ("sun/misc/Unsafe" | "jdk/internal/misc/Unsafe", "throwException") => {
                self.copy(self.out.thrown, second);
                None
            }
            ("sun/misc/Unsafe" | "jdk/internal/misc/Unsafe", "allocateInstance") => {
                let site = self.site("Unsafe.allocateInstance");
                self.jvm.ledger.sites[site].meets_unknown = true;
                None
            }
            (
                "java/security/AccessController",
                "getStackAccessControlContext" | "getInheritedAccessControlContext",
            ) => self.construct(
                "java/security/AccessControlContext",
                "([Ljava/security/ProtectionDomain;Z)V",
                &[],
            ),
            _ => return None,
        };
        self.copy(result, returned);
        Some(true)
    }

    /// The JVM fills the buffer of frames, which may be one of classes, and calls the walker back.
    fn walk_stack(&mut self, walker: TypeId, params: &[Option<Var>], result: Option<Var>) {
        let class = Some(self.shared_named(CLASS));
        self.store_element(params.last().copied().flatten(), class);
        for callback in self.jvm.members_named(walker, "doStackWalk", true) {
            let args = [params[0]].into_iter().chain(std::iter::repeat(None));
            let count = self.jvm.parameter_types(&callback).len();
            self.call_method(&callback, args.take(count), result);
        }
    }

    /// What the JVM does before `main`. Returns the main thread.
    pub fn start_jvm(&mut self) -> Option<Var> {
        let cell = self.jvm.cell(EXCEPTIONS);
        for name in IMPLICIT_EXCEPTIONS {
            let class = self.jvm.type_named(&format!("java/lang/{name}"));
            let exception = self.fresh(class);
            self.store(None, cell, Some(exception));
        }
        let group = self.construct("java/lang/ThreadGroup", "()V", &[]);
        let name = Some(self.shared_named(STRING));
        let thread =
            self.construct(THREAD, "(Ljava/lang/ThreadGroup;Ljava/lang/String;)V", &[group, name]);
        let cell = self.jvm.cell(THREADS);
        self.store(None, cell, thread);
        self.call_named("java/lang/System.initializeSystemClass()V", &[]);
        self.call_named("java/lang/System.initPhase1()V", &[]);
        thread
    }

    pub fn end_thread(&mut self, thread: Option<Var>, uncaught: Var) {
        self.load_exceptions_of_jvm(uncaught);
        let outer = self.out.thrown.take();
        self.call_named(
            "java/lang/Thread.dispatchUncaughtException(Ljava/lang/Throwable;)V",
            &[thread, Some(uncaught)],
        );
        self.call_named("java/lang/Thread.exit()V", &[thread]);
        self.out.thrown = outer;
    }

    pub fn load_exceptions_of_jvm(&mut self, to: Var) {
        let cell = self.jvm.cell(EXCEPTIONS);
        if let Some(from) = self.place(None, cell) {
            self.out.push(Statement::Load { to, from });
        }
    }

    /// What a load of the field may give that no store put there.
    pub fn written_by_jvm(&mut self, field: &Declared, holds: TypeId) -> Option<Var> {
        let (file, member) = (field.file(), field.field());
        if member.is(AccessFlags::STATIC)
            && let Some(text) = file.initial_text(member)
        {
            return self.constant(&super::super::class_file::Constant::String(text));
        }
        match (file.name.as_str(), &*member.name) {
            (CLASS, "classLoader")
            | (THREAD, "contextClassLoader")
            | ("java/lang/ClassLoader", "scl") => {
                let since_9 =
                    "jdk/internal/loader/ClassLoaders.appClassLoader()Ljava/lang/ClassLoader;";
                let before = "java/lang/ClassLoader.getSystemClassLoader()Ljava/lang/ClassLoader;";
                self.call_named(if self.jvm.path.jdk().version > 8 { since_9 } else { before }, &[])
            }
            (CLASS, "module") => {
                let loader = Some(self.var(None));
                self.construct("java/lang/Module", "(Ljava/lang/ClassLoader;)V", &[loader])
            }
            // Our own models of reflection fill these.
            (owner, "clazz" | "name") if owner.starts_with("java/lang/reflect/") => None,
            (owner, _) if FILLED_BY_JVM.contains(&owner) && !member.is(AccessFlags::STATIC) => {
                self.is_plain_data(holds).then(|| self.fresh(holds))
            }
            _ => None,
        }
    }

    /// A string, a class, or an array of those or of primitives.
    pub(super) fn is_plain_data(&mut self, class: TypeId) -> bool {
        let name = self.jvm.name_of(class);
        let element = name.trim_start_matches('[');
        element.len() == 1
            || matches!(descriptor::class_of(element).unwrap_or(element), STRING | CLASS)
    }

    pub(super) fn var_of_helper(&mut self, helper: Helper, class: TypeId) -> Var {
        let (result, thrown) = (self.var(Some(class)), self.out.thrown.take());
        let callee = crate::ir::Callee::Direct(self.jvm.helper(helper));
        self.out.call(crate::ir::CallKind::Initializer, callee, [], Some(result));
        self.out.thrown = thrown;
        result
    }

    /// An object that the JVM makes.
    pub(super) fn fresh(&mut self, class: TypeId) -> Var {
        let is_bare =
            self.is_plain_data(class) && self.jvm.name_of(class).matches(['[', ';']).count() < 2;
        // Much of what the JVM gives is interned, and so the same as a constant.
        let is_bare = is_bare && *self.jvm.name_of(class) != *STRING;
        if is_bare { self.shared(class) } else { self.var_of_helper(Helper::Fresh(class), class) }
    }

    pub(super) fn throw_fresh(&mut self, class: &str) {
        let class = self.jvm.type_named(class);
        let exception = self.fresh(class);
        self.copy(self.out.thrown, Some(exception));
    }

    pub(super) fn make_fresh(&mut self, class: TypeId) {
        let (_, result) = self.start_helper(0);
        let (object, name) = (Some(self.shared(class)), self.jvm.name_of(class));
        self.copy(Some(result), object);
        if let Some(element) = name.strip_prefix('[') {
            let element = self.jvm.type_of(element).map(|element| self.fresh(element));
            return self.store_element(object, element);
        }
        if *name == *STRING {
            let constant = self.constant_string();
            return self.copy(Some(result), Some(constant));
        }
        if name.starts_with("java/lang/reflect/") {
            let kind = if name.ends_with("Field") { MemberKind::Field } else { MemberKind::Method };
            let (field, any) =
                (self.field_named(&name, TOKENS), self.any_member(Lookup::of(kind, ANY_NAME)));
            self.store(object, field, Some(any));
        }
        if name.starts_with("java/lang/invoke/") {
            return;
        }
        self.initialize(class);
        if self.jvm.is_a(class, descriptor::THROWABLE) {
            let message = Some(self.shared_named(STRING));
            if let Some(constructor) = self.jvm.own_method(class, "<init>", "(Ljava/lang/String;)V")
            {
                self.call_method(&constructor, [object, message], None);
            }
            return;
        }
        for (owner, _) in self.jvm.chain(class) {
            for field in
                self.jvm.own_fields(owner).iter().filter(|it| !it.field().is(AccessFlags::STATIC))
            {
                let holds = self.jvm.type_of(&field.field().descriptor);
                if let Some(holds) = holds.filter(|&it| {
                    self.is_plain_data(it) || self.jvm.class(it).is(AccessFlags::FINAL)
                }) {
                    let (storage, value) = (self.jvm.storage_of(field), self.fresh(holds));
                    self.store(object, storage, Some(value));
                }
            }
        }
    }
}
