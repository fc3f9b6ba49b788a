//! `java.lang.reflect.Proxy`: classes made as the program runs, whose methods call a handler.

use super::super::bytecode::Op;
use super::super::call_site::CallSite;
use super::super::class_file::Constant;
use super::super::code::Emitter;
use super::super::descriptor::Signature;
use super::super::helpers::Helper;
use super::super::hierarchy::Role;
use super::super::members::{Lookup, MemberKind, Mirrored};
use super::reflection::{METHOD, PROXY};
use crate::ir::TypeId;
use noak::AccessFlags;
use std::rc::Rc;

impl Emitter<'_> {
    /// A proxy has the interfaces that the method names, or else any that the application does.
    pub(super) fn new_proxy(&mut self, call: &CallSite) {
        if !self.is_application {
            let site = self.site("Proxy.newProxyInstance");
            return self.jvm.ledger.sites[site].meets_unknown = true;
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
            interfaces = self.jvm.known_interfaces();
        }
        let name = format!("proxy {}", self.site("Proxy.newProxyInstance").index());
        let class = self.jvm.wide_type(&name, Role::Proxy, PROXY, interfaces);
        self.jvm.program.types.list[class].name = "proxy".into();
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
        let (tokens, mirror) = (self.var(None), self.jvm.mirror(Mirrored::Class(class)));
        let lookup = Lookup::of(MemberKind::Method, &name);
        self.call_helper(Helper::Token(Mirrored::Class(class), lookup), &[], Some(tokens));
        let mirror = self.shared(mirror);
        let method = self.new_member(METHOD, [Some(mirror), None, Some(tokens)]);
        let invoke = "java/lang/reflect/InvocationHandler.invoke\
            (Ljava/lang/Object;Ljava/lang/reflect/Method;[Ljava/lang/Object;)Ljava/lang/Object;";
        let returned =
            self.call_named(invoke, &[handler, Some(params[0]), Some(method), Some(values)]);
        if let Some(returned) = returned.filter(|_| self.out.body.types[result].is_some()) {
            self.assign(Some(result), returned);
        }
    }
}
