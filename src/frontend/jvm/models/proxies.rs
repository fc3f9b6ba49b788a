//! `java.lang.reflect.Proxy`: classes made as the program runs, whose methods call a handler.

use super::super::call_site::CallSite;
use super::super::code::Emitter;
use super::super::descriptor::{self, Signature};
use super::super::helpers::Helper;
use super::super::hierarchy::Role;
use super::super::members::{Action, Lookup, MemberKind, Mirrored, Usage};
use super::reflection::{METHOD, PROXY};
use super::tokens::TOKENS;
use crate::ir::TypeId;
use std::rc::Rc;

impl Emitter<'_> {
    pub(super) fn new_proxy(&mut self, call: &CallSite) {
        if !self.is_application {
            let site = self.site("Proxy.newProxyInstance");
            return self.jvm.ledger.sites[site].meets_unknown = true;
        }
        let interfaces = self.interfaces_of_proxy(call);
        let own = interfaces.iter().filter(|&&it| interfaces.len() == 1 || self.jvm.is_own(it));
        Vec::from_iter(own).into_iter().for_each(|&it| self.initialize(it));
        let name = format!("proxy {}", self.site("Proxy.newProxyInstance").index());
        let class = self.jvm.wide_type(&name, Role::Proxy, PROXY, interfaces);
        self.jvm.program.types.list[class].name = "proxy".into();
        let (proxy, handler) = (self.allocate(class), self.field_named(PROXY, "h"));
        self.store(Some(proxy), handler, call.arg(2));
        self.copy(call.result, Some(proxy));
    }

    /// Those whose literals it is given. Failing that, any that the application names; if it is
    /// given just one, that must fit the cast that follows.
    fn interfaces_of_proxy(&mut self, call: &CallSite) -> Vec<TypeId> {
        let given = call.around.and_then(|it| it.class_literals(it.operand(1)?));
        if let Some(names) = given.clone().and_then(Option::<Vec<_>>::from_iter) {
            return names.into_iter().map(|it| self.jvm.type_named(it)).collect();
        }
        let is_single = given.is_some_and(|it| it.len() == 1);
        let cast = call.around.and_then(|it| it.immediate_cast()).filter(|_| is_single);
        self.jvm.known_interfaces(cast.unwrap_or(descriptor::OBJECT))
    }

    /// It calls the method as `super` would.
    pub(super) fn invoke_default(&mut self, call: &CallSite) {
        let tokens = self.as_special(call.arg(1));
        let (special, values) = (self.var(None), self.elements(call.arg(2)));
        self.parts.insert((special, TOKENS), Some(tokens));
        let inner = &CallSite { args: &[Some(special)], ..*call };
        let usage = Usage::of(Action::Invoke);
        self.use_named(
            inner,
            "InvocationHandler.invokeDefault",
            METHOD,
            usage,
            [call.arg(0), Some(values)],
        );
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
        // Each name that travels costs time, and only `invokeDefault` needs this one.
        let known = self.jvm.facts.invokes_defaults;
        let is_named = known.unwrap_or_else(|| self.jvm.application_mentions(&["invokeDefault"]));
        self.jvm.facts.invokes_defaults = Some(is_named);
        let name = is_named.then(|| self.jvm.name_type(&name, None)).map(|it| self.shared(it));
        let method = self.new_member(METHOD, [Some(mirror), name, Some(tokens)]);
        let invoke = "java/lang/reflect/InvocationHandler.invoke\
            (Ljava/lang/Object;Ljava/lang/reflect/Method;[Ljava/lang/Object;)Ljava/lang/Object;";
        let thrown = self.catching(|code| {
            let returned =
                code.call_named(invoke, &[handler, Some(params[0]), Some(method), Some(values)]);
            if let Some(returned) = returned.filter(|_| code.out.body.types[result].is_some()) {
                code.assign(Some(result), returned);
            }
        });
        self.copy(self.out.thrown, Some(thrown));
        let wrapper = "java/lang/reflect/UndeclaredThrowableException";
        self.throw_wrapped(wrapper, "(Ljava/lang/Throwable;)V", thrown);
    }
}
