//! Method handles. The JDK runs them by generating code, so none of its own is followed: a handle
//! is a member and the arguments that have been bound to it.

use super::super::bytecode::Invocation;
use super::super::call_site::CallSite;
use super::super::class_file::Reference;
use super::super::code::Emitter;
use super::super::descriptor::{self, OBJECT, Signature};
use super::super::helpers::{Action, Hook};
use super::calls::Rest;
use super::reflection::{CONSTRUCTOR, FIELD, METHOD, TOKENS};
use crate::ir::Var;

const HANDLE: &str = "java/lang/invoke/MethodHandle";

impl Emitter<'_> {
    pub(super) fn use_handle(&mut self, call: &CallSite) -> Option<Rest> {
        let Reference { class, name, descriptor } = call.method;
        let class = class.strip_prefix("java/lang/invoke/")?;
        if call.invocation == Invocation::Special
            || class == "SerializedLambda"
            || class.ends_with("Exception")
        {
            return None;
        }
        let signature = Signature::of(descriptor);
        if class == "MethodHandle" && name.starts_with("invoke") {
            let values = self.bound_values(call, &signature);
            let bound = self.part_of(call.arg(0), HANDLE, "bound");
            self.copy(Some(values), bound);
            self.use_named(call, "MethodHandle.invoke", HANDLE, Action::Invoke, [Some(values); 2]);
            self.use_fields(call, "MethodHandle.invoke", Some(values), Some(values));
            return Some(Rest::Nothing);
        }
        let fields = self.fields_named_by(call);
        let result = match descriptor::class_of(signature.result) {
            Some(class) if fields.is_some() => {
                let (handle, field) = (self.allocate_named(class), self.field_named(FIELD, TOKENS));
                self.store(Some(handle), field, fields);
                handle
            }
            Some(HANDLE) => self.make_handle(call, &signature),
            Some(class) => {
                let class = self.jvm.type_named(class);
                self.fresh(class)
            }
            None => return Some(Rest::Nothing),
        };
        self.copy(call.result, Some(result));
        Some(Rest::Nothing)
    }

    /// The tokens of the fields that the application asks for a handle to.
    fn fields_named_by(&mut self, call: &CallSite) -> Option<Var> {
        match &*call.method.name {
            _ if !self.is_application => None,
            "findGetter"
            | "findSetter"
            | "findStaticGetter"
            | "findStaticSetter"
            | "findStaticVarHandle" => Some(self.find_member(call.arg(1), call.arg(2), false)),
            "unreflectGetter" | "unreflectSetter" | "unreflectVarHandle" => {
                self.part_of(call.arg(1), FIELD, TOKENS)
            }
            _ => None,
        }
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
            self.use_named(call, api, FIELD, Action::Get, [holder, None]);
            self.use_named(call, api, FIELD, Action::Set, [holder, value]);
        }
    }

    pub(super) fn constant_handle(&mut self, member: &Reference) -> Var {
        let class = self.jvm.type_named(&member.class);
        let parts = [self.jvm.mirror(class), self.jvm.name_type(&member.name, None)];
        let [class, name] = parts.map(|part| Some(self.shared(part)));
        let tokens = self.find_member(class, name, true);
        self.new_handle(Some(tokens))
    }

    fn new_handle(&mut self, tokens: Option<Var>) -> Var {
        let (handle, field) = (self.allocate_named(HANDLE), self.field_named(HANDLE, TOKENS));
        self.store(Some(handle), field, tokens);
        handle
    }

    fn make_handle(&mut self, call: &CallSite, signature: &Signature) -> Var {
        let constructor = self.jvm.name_type("<init>", None);
        let (class, name) = match &*call.method.name {
            "findVirtual" | "findStatic" | "findSpecial" => (call.arg(1), call.arg(2)),
            "bind" => {
                let class = Some(self.var(None));
                self.ask(OBJECT, Hook::ClassOf, &[call.arg(1)], class);
                let tokens = self.find_member(class, call.arg(2), true);
                let handle = self.new_handle(Some(tokens));
                let bound = self.field_named(HANDLE, "bound");
                self.store(Some(handle), bound, call.arg(1));
                return handle;
            }
            "findConstructor" => (call.arg(1), Some(self.shared(constructor))),
            "unreflectConstructor" => {
                (self.part_of(call.arg(1), CONSTRUCTOR, "clazz"), Some(self.shared(constructor)))
            }
            "unreflect" => {
                let tokens = self.part_of(call.arg(1), METHOD, TOKENS);
                return self.new_handle(tokens);
            }
            // An adapted handle counts as its original.
            "asType"
            | "asSpreader"
            | "asCollector"
            | "asVarargsCollector"
            | "asFixedArity"
            | "bindTo"
            | "insertArguments"
            | "dropArguments"
            | "permuteArguments"
            | "explicitCastArguments" => {
                let (values, field) =
                    (self.bound_values(call, signature), self.field_named(HANDLE, "bound"));
                self.store(call.arg(0), field, Some(values));
                return call.arg(0).unwrap_or_else(|| self.var(None));
            }
            _ => (None, None),
        };
        let tokens = self.find_member(class, name, true);
        self.new_handle(Some(tokens))
    }

    /// All the arguments after the handle, and what those that are arrays hold.
    fn bound_values(&mut self, call: &CallSite, signature: &Signature) -> Var {
        let values = self.var(None);
        let skipped = usize::from(call.invocation == Invocation::Static);
        for (&arg, param) in call.args.iter().skip(1).zip(signature.params.iter().skip(skipped)) {
            let value = self.boxed(arg, param);
            self.copy(Some(values), value);
            let elements = (*param == "[Ljava/lang/Object;").then(|| self.elements(arg));
            self.copy(Some(values), elements);
        }
        values
    }
}
