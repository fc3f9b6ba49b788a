//! Method handles. The JDK runs them by generating code, so none of its own is followed: a handle
//! is some members and the arguments that have been bound to it.

use super::super::bytecode::Invocation;
use super::super::call_site::CallSite;
use super::super::class_file::Reference;
use super::super::code::Emitter;
use super::super::descriptor::{self, OBJECT, Signature};
use super::super::helpers::Hook;
use super::super::hierarchy::Role;
use super::super::members::{ANY_NAME, Action, Lookup, MemberKind, Mirrored, Usage};
use super::calls::Rest;
use super::reflection::{CONSTRUCTOR, FIELD, METHOD};
use super::tokens::TOKENS;
use crate::ir::{TypeId, Var};
use noak::reader::cpool::MethodKind;

const HANDLE: &str = "java/lang/invoke/MethodHandle";
const VAR_HANDLE: &str = "java/lang/invoke/VarHandle";
const CALL_SITE: &str = "java/lang/invoke/CallSite";
const BOUND: &str = "bound";
const MAKE_ARRAYS: [&str; 4] =
    ["arrayConstructor", "asCollector", "asVarargsCollector", "withVarargs"];
/// An adapted handle counts as its original.
const ADAPTERS: [&str; 13] = [
    "asCollector",
    "asFixedArity",
    "asSpreader",
    "asType",
    "asVarargsCollector",
    "bindTo",
    "dropArguments",
    "dropArgumentsToMatch",
    "dropReturn",
    "explicitCastArguments",
    "insertArguments",
    "permuteArguments",
    "withVarargs",
];

impl Emitter<'_> {
    pub(super) fn use_handle(&mut self, call: &CallSite) -> Option<Rest> {
        let Reference { class, name, descriptor } = call.method;
        if (&**class, &**name) == ("java/lang/foreign/Linker", "upcallStub") {
            self.call_from_native_code(call);
            return Some(Rest::Everything);
        }
        let class = class.strip_prefix("java/lang/invoke/")?;
        let signature = Signature::of(descriptor);
        if class.ends_with("CallSite") && matches!(&**name, "<init>" | "setTarget") {
            let target = self.field_named(CALL_SITE, "target");
            self.store(
                call.arg(0),
                target,
                call.args
                    .last()
                    .copied()
                    .flatten()
                    .filter(|_| descriptor.ends_with("MethodHandle;)V")),
            );
            return Some(Rest::Nothing);
        }
        if call.invocation == Invocation::Special
            || class == "SerializedLambda"
            || class.ends_with("Exception")
        {
            return None;
        }
        if class == "MethodHandle" && name.starts_with("invoke") {
            self.invoke_handle(call, &signature);
            return Some(Rest::Nothing);
        }
        let result = match (&**name, descriptor::class_of(signature.result)) {
            (_, None) => None,
            ("findClass", _) => {
                self.load_class(call, "Lookup.findClass", call.arg(1));
                None
            }
            ("reflectAs", _) => {
                for class in [METHOD, FIELD, CONSTRUCTOR].map(|it| self.jvm.type_named(it)) {
                    let member = self.fresh(class);
                    self.copy(call.result, Some(member));
                }
                None
            }
            ("ensureInitialized", _) => call.arg(1),
            ("asInterfaceInstance", _) => Some(self.proxy_of_handle(call)),
            ("getTarget" | "dynamicInvoker", _) => self.part_of(call.arg(0), CALL_SITE, "target"),
            (_, Some(class @ (HANDLE | VAR_HANDLE))) => {
                Some(self.make_handle(call, class, &signature))
            }
            (_, Some(CALL_SITE)) if self.is_application => Some(self.spun_lambda(call)),
            (_, Some(class)) => {
                let class = self.jvm.type_named(class);
                Some(self.fresh(class))
            }
        };
        self.copy(call.result, result);
        Some(Rest::Nothing)
    }

    fn invoke_handle(&mut self, call: &CallSite, signature: &Signature) {
        let (values, result) = (self.bound_values(call, signature), self.var(None));
        let (handles, combined) = (self.var(None), self.combined_handles());
        self.copy(Some(handles), call.arg(0));
        let bound = self.part_of(Some(handles), HANDLE, BOUND);
        self.copy(Some(values), bound);
        let inner = &CallSite { args: &[Some(handles)], result: Some(result), ..*call };
        self.use_named(
            inner,
            "MethodHandle.invoke",
            HANDLE,
            Usage::of(Action::Invoke),
            [Some(values); 2],
        );
        self.use_fields(inner, "MethodHandle.invoke", Some(values), Some(values));
        self.assign(call.result, result);
        if !self.is_application {
            return;
        }
        // Within a combination, any result, exception or element may be passed on or returned.
        let (combined, field) =
            (Some(self.cast(handles, combined)), self.field_named(HANDLE, BOUND));
        let passed = self.load(combined, field, None);
        let (elements, handle) = (self.elements(Some(passed)), self.jvm.type_named(HANDLE));
        for value in [Some(values), Some(result), Some(elements), self.out.thrown] {
            self.store(combined, field, value);
        }
        self.store_element(Some(passed), Some(passed));
        self.cast_into(handles, passed, handle);
        let var_handle = self.jvm.type_named(VAR_HANDLE);
        self.cast_into(handles, passed, var_handle);
        let throwable = self.jvm.type_named(descriptor::THROWABLE);
        let thrown = self.cast(passed, throwable);
        self.copy(self.out.thrown, Some(thrown));
        self.assign(call.result, passed);
    }

    /// Native code calls the handle with numbers, and with segments of its own memory.
    fn call_from_native_code(&mut self, call: &CallSite) {
        let descriptor = "(Ljava/lang/foreign/MemorySegment;)V";
        let signature = Signature::of(descriptor);
        let segment = self.jvm.type_of(signature.params[0]).map(|it| self.unknown(it));
        let (method, args) =
            (&Reference::new(HANDLE, "invoke", descriptor), &[call.arg(1), segment]);
        self.invoke_handle(
            &CallSite { method, args, result: None, around: None, ..*call },
            &signature,
        );
    }

    fn combined_handles(&mut self) -> TypeId {
        let parent = self.jvm.type_named(HANDLE);
        self.jvm.hidden_type("combined handle", Role::Marker, &[parent])
    }

    /// Reads the fields whose tokens the call's first argument has, and writes `value` to them.
    pub(super) fn use_fields(
        &mut self,
        call: &CallSite,
        api: &'static str,
        holder: Option<Var>,
        value: Option<Var>,
    ) {
        if self.is_application {
            self.use_named(call, api, FIELD, Usage::of(Action::Get), [holder, None]);
            self.use_named(call, api, FIELD, Usage::of(Action::Set), [holder, value]);
        }
    }

    pub(super) fn constant_handle(&mut self, how: MethodKind, member: &Reference) -> Var {
        use MethodKind::*;
        let kind = match how {
            GetField | GetStatic | PutField | PutStatic => MemberKind::Field,
            InvokeSpecial => MemberKind::Special,
            _ => MemberKind::Method,
        };
        let class = self.jvm.type_named(&member.class);
        let parts =
            [self.jvm.mirror(Mirrored::Class(class)), self.jvm.name_type(&member.name, None)];
        let [class, name] = parts.map(|part| Some(self.shared(part)));
        let tokens = self.find_member(class, name, Lookup::of(kind, ANY_NAME));
        self.new_handle(HANDLE, kind, Some(tokens))
    }

    fn new_handle(&mut self, class: &str, kind: MemberKind, tokens: Option<Var>) -> Var {
        let holder = if kind == MemberKind::Field { FIELD } else { HANDLE };
        let (handle, field) = (self.allocate_named(class), self.field_named(holder, TOKENS));
        self.store(Some(handle), field, tokens);
        handle
    }

    fn make_handle(&mut self, call: &CallSite, class: &str, signature: &Signature) -> Var {
        use MemberKind::{Field, Method, Special};
        let (name, mut owner) = (&*call.method.name, call.arg(1));
        let find = |code: &mut Self, owner, name, kind| {
            (kind, Some(code.find_member(owner, name, Lookup::of(kind, ANY_NAME))))
        };
        let (kind, tokens) = match name {
            "findVirtual" | "findStatic" => find(self, owner, call.arg(2), Method),
            "findSpecial" => find(self, owner, call.arg(2), Special),
            "findGetter"
            | "findSetter"
            | "findStaticGetter"
            | "findStaticSetter"
            | "findVarHandle"
            | "findStaticVarHandle"
                if self.is_application =>
            {
                find(self, owner, call.arg(2), Field)
            }
            "bind" => {
                owner = Some(self.var(None));
                self.ask(OBJECT, Hook::ClassOf, &[call.arg(1)], owner);
                find(self, owner, call.arg(2), Method)
            }
            "findConstructor" | "unreflectConstructor" => {
                if name == "unreflectConstructor" {
                    owner = self.part_of(owner, CONSTRUCTOR, "clazz");
                }
                let constructor = self.jvm.name_type("<init>", None);
                let constructor = Some(self.shared(constructor));
                find(self, owner, constructor, Method)
            }
            "unreflect" => (Method, self.part_of(owner, METHOD, TOKENS)),
            "unreflectSpecial" => (Special, Some(self.as_special(owner))),
            "unreflectGetter" | "unreflectSetter" | "unreflectVarHandle" => {
                (Field, self.part_of(owner, FIELD, TOKENS))
            }
            _ if MAKE_ARRAYS.contains(&name) && self.is_application => {
                let (handle, array) = (self.combine(call), self.any_array());
                let bound = self.field_named(HANDLE, BOUND);
                self.store(Some(handle), bound, Some(array));
                return handle;
            }
            _ if ADAPTERS.contains(&name) => {
                let (values, field) =
                    (self.bound_values(call, signature), self.field_named(HANDLE, BOUND));
                self.store(call.arg(0), field, Some(values));
                return call.arg(0).unwrap_or_else(|| self.var(None));
            }
            _ if class == HANDLE && self.is_application => return self.combine(call),
            _ if name.starts_with("with") => return call.arg(0).unwrap_or_else(|| self.var(None)),
            _ => (Field, None),
        };
        let (handle, bound) =
            (self.new_handle(class, kind, tokens), self.field_named(HANDLE, BOUND));
        self.store(Some(handle), bound, call.arg(1).filter(|_| name == "bind"));
        handle
    }

    /// Any other handle runs the handles among its arguments, on whatever they have or give.
    fn combine(&mut self, call: &CallSite) -> Var {
        let (class, field) = (self.combined_handles(), self.field_named(HANDLE, BOUND));
        let handle = self.allocate(class);
        call.args.iter().for_each(|&arg| self.store(Some(handle), field, arg));
        let tokens = self.field_named(FIELD, TOKENS);
        let of_fields = self.load(call.arg(0), tokens, None);
        self.store(Some(handle), tokens, Some(of_fields));
        handle
    }

    /// What `LambdaMetafactory` gives: a call site whose target makes a proxy for a handle.
    fn spun_lambda(&mut self, call: &CallSite) -> Var {
        let (factory, proxy) = (self.combine(call), self.proxy_of_handle(call));
        let (site, bound) = (
            self.allocate_named("java/lang/invoke/ConstantCallSite"),
            self.field_named(HANDLE, BOUND),
        );
        let target = self.field_named(CALL_SITE, "target");
        self.store(Some(factory), bound, Some(proxy));
        self.store(Some(site), target, Some(factory));
        let handles = self.field_named(HANDLE, "proxied");
        self.store(Some(proxy), handles, Some(factory));
        site
    }

    /// An object of any interface, whose methods run the handles among the call's arguments.
    fn proxy_of_handle(&mut self, call: &CallSite) -> Var {
        let interfaces = self.jvm.known_interfaces(OBJECT);
        let class = self.jvm.wide_type("proxy of a handle", Role::HandleProxy, OBJECT, interfaces);
        let (proxy, field) = (self.allocate(class), self.field_named(HANDLE, "proxied"));
        let handle = self.jvm.type_named(HANDLE);
        for arg in call.args.iter().flatten() {
            let handle = self.cast(*arg, handle);
            self.store(Some(proxy), field, Some(handle));
        }
        proxy
    }

    pub(super) fn handle_proxy_method(&mut self, descriptor: &str) {
        let signature = Signature::of(descriptor);
        let (params, result) = self.start_helper(1 + signature.params.len());
        self.out.body.types[result] = self.jvm.type_of(signature.result);
        let mut args = Vec::from_iter(params.into_iter().map(Some));
        args[0] = self.part_of(args[0], HANDLE, "proxied");
        let method = &Reference::new(HANDLE, "invoke", descriptor);
        let call = CallSite {
            invocation: Invocation::Virtual,
            method,
            args: &args,
            result: Some(result),
            around: None,
        };
        self.is_application = true;
        self.invoke_handle(&call, &signature);
    }

    /// All the arguments after the handle, and what those that are arrays or lists hold.
    fn bound_values(&mut self, call: &CallSite, signature: &Signature) -> Var {
        let values = self.var(None);
        let skipped = usize::from(call.invocation == Invocation::Static);
        for (&arg, param) in call.args.iter().skip(1).zip(signature.params.iter().skip(skipped)) {
            let value = self.boxed(arg, param);
            self.copy(Some(values), value);
            let array = match *param {
                "Ljava/util/List;" => {
                    self.call_named("java/util/List.toArray()[Ljava/lang/Object;", &[arg])
                }
                _ => arg.filter(|_| param.starts_with("[L")),
            };
            let elements = array.map(|_| self.elements(array));
            self.copy(Some(values), elements);
        }
        values
    }
}
