//! `java.lang.reflect.Proxy`: classes made as the program runs, whose methods call a handler.

use super::super::bytecode::Op;
use super::super::call_site::CallSite;
use super::super::class_file::Constant;
use super::super::code::Emitter;
use super::super::descriptor::{STRING, Signature};
use super::super::helpers::Helper;
use super::reflection::{METHOD, PROXY, TOKENS};
use crate::ir::TypeId;
use noak::AccessFlags;
use std::rc::Rc;

impl Emitter<'_> {
    /// A proxy has the interfaces that the method names, or else any of the application's.
    pub(super) fn new_proxy(&mut self, call: &CallSite) {
        if !self.is_application {
            return self.give_up(call, "Proxy.newProxyInstance");
        }
        let instructions = call.around.iter().flat_map(|around| &around.code.bytecode.instructions);
        let named = instructions.filter_map(|instruction| match &instruction.op {
            Op::Constant(Constant::Class(name)) => Some(&**name),
            _ => None,
        });
        let mut interfaces: Vec<_> =
            named.chain(call.casts()).map(|it| self.jvm.type_named(it)).collect();
        interfaces.retain(|&it| self.jvm.class(it).is(AccessFlags::INTERFACE));
        if interfaces.is_empty() {
            interfaces = self.jvm.hierarchy.application.clone();
            interfaces.retain(|&it| self.jvm.class(it).is(AccessFlags::INTERFACE));
        }
        let name = format!("proxy {}", self.site("Proxy.newProxyInstance").index());
        let class = self.jvm.proxy_type(&name, interfaces);
        let (proxy, handler) = (self.allocate(class), self.field_named(PROXY, "h"));
        self.store(Some(proxy), handler, call.arg(2));
        self.copy(call.result, Some(proxy));
    }

    pub(super) fn proxy_method(&mut self, class: TypeId, name: Rc<str>, descriptor: &str) {
        let signature = Signature::of(descriptor);
        let (params, result) = self.start_helper(1 + signature.params.len());
        self.out.body.types[result] = self.jvm.type_of(signature.result);
        let values = self.allocate_named("[Ljava/lang/Object;");
        for (&param, descriptor) in params[1..].iter().zip(signature.params) {
            let value = self.boxed(Some(param), descriptor);
            self.store_element(Some(values), value);
        }
        let handler = self.part_of(Some(params[0]), PROXY, "h");
        let (method, token, mirror) =
            (self.allocate_named(METHOD), self.var(None), self.jvm.mirror(class));
        self.call_helper(Helper::Token(Some((class, name))), &[], Some(token));
        for (part, value) in
            [(TOKENS, token), ("clazz", self.shared(mirror)), ("name", self.shared_named(STRING))]
        {
            let field = self.field_named(METHOD, part);
            self.store(Some(method), field, Some(value));
        }
        let invoke = "java/lang/reflect/InvocationHandler.invoke\
            (Ljava/lang/Object;Ljava/lang/reflect/Method;[Ljava/lang/Object;)Ljava/lang/Object;";
        let returned =
            self.call_named(invoke, &[handler, Some(params[0]), Some(method), Some(values)]);
        if let Some(returned) = returned.filter(|_| self.out.body.types[result].is_some()) {
            self.assign(Some(result), returned);
        }
    }
}
