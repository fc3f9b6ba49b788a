//! Reflective calls. Names and classes travel as objects, and each use asks them by a [`Hook`].

use super::super::bytecode::Invocation;
use super::super::call_site::CallSite;
use super::super::class_file::Reference;
use super::super::clues::Surroundings;
use super::super::code::Emitter;
use super::super::descriptor::{self, CLASS, OBJECT, STRING, Signature};
use super::super::helpers::{Helper, Hook};
use super::super::hierarchy::Role;
use super::super::ledger::{Site, SiteId};
use super::super::members::*;
use super::super::ssa::Source;
use super::calls::Rest;
use super::serialization::INPUT;
use super::tokens::TOKENS;
use crate::ir::{Access, Shift, TypeId, Var};
use std::rc::Rc;

pub const PROXY: &str = "java/lang/reflect/Proxy";
pub const CONSTRUCTOR: &str = "java/lang/reflect/Constructor";
pub const METHOD: &str = "java/lang/reflect/Method";
pub const FIELD: &str = "java/lang/reflect/Field";

impl Emitter<'_> {
    pub(super) fn site(&mut self, api: &'static str) -> SiteId {
        self.jvm.ledger.sites.push(Site {
            function: self.function,
            origin: self.out.origin,
            api,
            is_application: self.is_application,
            usage: Usage::default(),
            stand_ins: Rc::new([]),
            witness: None,
            meets_unknown: false,
            is_tested: false,
            skipped: Vec::new(),
        })
    }

    pub(super) fn reflect(&mut self, call: &CallSite) -> Option<Rest> {
        let Reference { class, name, descriptor } = call.method;
        let (first, result) = (call.arg(0), call.result);
        let takes_name = descriptor.starts_with("(Ljava/lang/String;");
        match (&**class, &**name) {
            (CLASS, "forName") => {
                self.load_class(call, "Class.forName", call.arg(usize::from(!takes_name)));
                // The JVM asks the loader that it is given.
                if let (true, Some(loader)) = (self.is_application, call.arg(2)) {
                    let load =
                        "java/lang/ClassLoader.loadClass(Ljava/lang/String;)Ljava/lang/Class;";
                    self.call_named(load, &[Some(loader), first]);
                }
            }
            (_, "loadClass")
                if takes_name
                    && descriptor.ends_with("Ljava/lang/Class;")
                    && call.invocation == Invocation::Virtual =>
            {
                self.load_class(call, "ClassLoader.loadClass", call.arg(1));
                return Some(Rest::SideEffects);
            }
            (_, "defineClass" | "defineHiddenClass" | "defineAnonymousClass")
                if self.is_application && self.is_of_jdk(call.method) =>
            {
                let generated = self.define_class(call, "ClassLoader.defineClass");
                self.copy(result, generated);
                return generated.map(|_| Rest::Nothing);
            }
            ("java/net/URLClassLoader", "<init>" | "newInstance") if self.is_application => {
                self.define_class(call, "new URLClassLoader");
                return Some(Rest::Everything);
            }
            (PROXY, "getProxyClass") if self.is_application => {
                let generated = self.define_class(call, "Proxy.getProxyClass");
                self.copy(result, generated);
            }
            ("java/beans/EventHandler", "create") if self.is_application => {
                self.run_anything(call, "EventHandler.create")
            }
            ("java/beans/XMLDecoder", "readObject") if self.is_application => {
                self.run_anything(call, "XMLDecoder.readObject")
            }
            ("java/lang/invoke/MethodHandles$Lookup", "ensureInitialized")
            | ("sun/misc/Unsafe", "ensureClassInitialized")
            | ("java/io/ObjectStreamClass", "lookup" | "lookupAny")
                if self.is_application =>
            {
                self.ask(CLASS, Hook::Initialize, &[call.args.last().copied().flatten()], None);
                return None;
            }
            // It makes the class with a constructor of another, so it may make any.
            ("sun/reflect/ReflectionFactory", "newConstructorForSerialization")
                if self.is_application =>
            {
                let classes = Some(self.var(None));
                self.copy(classes, call.arg(1));
                self.call_helper(Helper::Mirror(Mirrored::Outside), &[], classes);
                let constructor = self.new_member(CONSTRUCTOR, [classes, None, None]);
                self.copy(result, Some(constructor));
            }
            (_, "getClass")
                if descriptor == "()Ljava/lang/Class;" && call.invocation != Invocation::Static =>
            {
                self.ask(class, Hook::ClassOf, &[first], result);
            }
            (CLASS, "getSuperclass") => self.ask(CLASS, Hook::Superclass, &[first], result),
            (CLASS, "newInstance") => self.new_instance(call, "Class.newInstance", first, None),
            (CONSTRUCTOR, "newInstance") => {
                let class = self.part_of(first, CONSTRUCTOR, "clazz");
                let args = call.arg(1).or_else(|| Some(self.var(None)));
                self.new_instance(call, "Constructor.newInstance", class, Some(args));
            }
            // An object on which no constructor has run holds no more than one on which all have.
            ("sun/misc/Unsafe", "allocateInstance") if self.is_application => {
                self.new_instance(call, "Unsafe.allocateInstance", call.arg(1), Some(None));
            }
            (CLASS, _) => self.look_up(call)?,
            (METHOD, "invoke") => self.invoke_member(call),
            // `java.beans` and JMX call the application's methods through it, on its behalf.
            ("sun/reflect/misc/MethodUtil", "invoke")
                if self.jvm.name_of(self.owner).starts_with("java/beans/") =>
            {
                let is_application = std::mem::replace(&mut self.is_application, true);
                self.invoke_member(call);
                self.is_application = is_application;
            }
            ("java/beans/PropertyDescriptor", "getReadMethod" | "getWriteMethod") => {
                let names: &[_] =
                    if name == "getReadMethod" { &["get*", "is*"] } else { &["set*"] };
                let filters = names.iter().map(|&it| Filter::Name(it.into())).collect();
                let lookup = Lookup {
                    filters,
                    reach: Reach::Public,
                    ..Lookup::of(MemberKind::Method, ANY_NAME)
                };
                let (tokens, class) = (self.any_member(lookup), self.shared_named(CLASS));
                let method = self.new_member(METHOD, [Some(class), None, Some(tokens)]);
                self.copy(result, Some(method));
                return Some(Rest::SideEffects);
            }
            (FIELD, "get" | "set") => {
                let (api, action) = if name == "get" {
                    ("Field.get", Action::Get)
                } else {
                    ("Field.set", Action::Set)
                };
                let mut usage = self.usage(call, action);
                let value = call.around.and_then(|it| it.class_of(it.operand(2)?));
                usage.args = value.map(|it| vec![Some(self.jvm.type_named(it))]);
                self.use_named(call, api, FIELD, usage, [call.arg(1), call.arg(2)])
            }
            (FIELD, _) if descriptor.starts_with("(Ljava/lang/Object;") && name != "equals" => {
                // It moves a number, which only the queries of side effects care about.
                let access = if name.starts_with("set") { Access::Store } else { Access::Load };
                self.touch(call.arg(1), Shift::ANY, access);
                // Using a static one initializes its class.
                let tokens = self.part_of(first, FIELD, TOKENS).filter(|_| self.is_application);
                let exact = self.jvm.member_tokens(true);
                let args = [tokens.map(|it| self.cast(it, exact)), None, None];
                self.ask(OBJECT, Hook::UseMember(Action::Get, None), &args, None);
            }
            (PROXY, "newProxyInstance") => self.new_proxy(call),
            ("java/lang/reflect/InvocationHandler", "invokeDefault") => self.invoke_default(call),
            ("java/rmi/MarshalledObject", "get")
            | ("java/security/SignedObject" | "javax/crypto/SealedObject", "getObject")
                if self.is_application =>
            {
                self.deserialize(call);
                return Some(Rest::Everything);
            }
            (_, "readObject" | "readUnshared")
                if descriptor == "()Ljava/lang/Object;" && self.is_object_input(class) =>
            {
                if self.is_application {
                    self.deserialize(call);
                }
                return Some(Rest::Everything);
            }
            // It reads the objects that the fields hold.
            ("java/io/ObjectInputStream", "defaultReadObject" | "readFields")
                if self.is_application =>
            {
                self.revive_any();
                return Some(Rest::Everything);
            }
            _ => {
                self.pass_casts_to_factories(call);
                return None;
            }
        }
        Some(Rest::Nothing)
    }

    fn is_object_input(&mut self, class: &str) -> bool {
        let class = self.jvm.type_named(class);
        self.jvm.is_a(class, "java/io/ObjectInput") || self.jvm.is_a(class, INPUT)
    }

    fn is_of_jdk(&mut self, method: &Reference) -> bool {
        let class = self.jvm.type_named(&method.class);
        let found = self.jvm.resolve_method(class, &method.name, &method.descriptor);
        found.is_some_and(|it| !it.class.is_application())
    }

    fn invoke_member(&mut self, call: &CallSite) {
        let mut usage = self.usage(call, Action::Invoke);
        usage.args = call.around.and_then(|it| self.argument_types(it, 2));
        let values = Some(self.elements(call.arg(2)));
        self.use_named(call, "Method.invoke", METHOD, usage, [call.arg(1), values]);
    }

    /// Of a call whose second operand is the receiver.
    fn usage(&mut self, call: &CallSite, action: Action) -> Usage {
        let Some(around) = call.around else { return Usage::of(action) };
        let receiver = around.operand(1);
        Usage {
            has_no_receiver: receiver == Some(Source::Nothing),
            receiver: receiver.and_then(|it| around.class_of(it)).map(|it| self.jvm.type_named(it)),
            result: around.immediate_cast().map(|it| self.jvm.type_named(it)),
            ..Usage::of(action)
        }
    }

    pub(super) fn argument_types(
        &mut self,
        around: Surroundings,
        word: usize,
    ) -> Option<Vec<Option<TypeId>>> {
        let classes = around.elements(around.operand(word)?)?.into_iter();
        Some(classes.map(|it| it.map(|it| self.jvm.type_named(it))).collect())
    }

    /// The types of what stands in for a result that cannot be worked out. The JDK's own gets none.
    pub(super) fn unknown_results(&mut self, call: &CallSite) -> Rc<[TypeId]> {
        let declared = descriptor::class_of(Signature::of(&call.method.descriptor).result);
        let classes = match call.around.filter(|it| it.is_only_cast()) {
            _ if !self.is_application => Vec::new(),
            Some(_) => call.casts(),
            None => declared.into_iter().collect(),
        };
        classes.into_iter().map(|it| self.jvm.type_named(it)).collect()
    }

    pub(super) fn any_member(&mut self, lookup: Lookup) -> Var {
        let tokens = self.var(None);
        self.call_helper(Helper::Token(Mirrored::Any, lookup), &[], Some(tokens));
        tokens
    }

    /// The tokens of the members of `class` that go by `name`, or of all. The JDK's own look-ups
    /// are followed only for a constant, as every name that it has ever seen would reach the others.
    pub(super) fn find_member(
        &mut self,
        class: Option<Var>,
        name: Option<Var>,
        lookup: Lookup,
    ) -> Var {
        let tokens = self.var(None);
        match self.constant_name(name) {
            Some((name, _)) => {
                let lookup = Lookup { name, is_written: true, is_blind: false, ..lookup };
                self.ask(CLASS, Hook::Member(lookup), &[class], Some(tokens))
            }
            None if !self.is_application || self.is_in_framework() => {
                return self.any_member(Lookup::of(lookup.kind, ANY_NAME));
            }
            None if name.is_some() => {
                self.ask(STRING, Hook::MemberNamed(lookup), &[name, class], Some(tokens))
            }
            None => self.ask(
                CLASS,
                Hook::Member(Lookup { is_blind: false, ..lookup }),
                &[class],
                Some(tokens),
            ),
        }
        tokens
    }

    /// The tokens of a `Method`, to be called as `super` would.
    pub(super) fn as_special(&mut self, method: Option<Var>) -> Var {
        let [class, name] = ["clazz", "name"].map(|it| self.part_of(method, METHOD, it));
        self.find_member(class, name, Lookup::of(MemberKind::Special, ANY_NAME))
    }

    /// `getMethod` and its like make a real object, which holds the class, the name and the tokens.
    fn look_up(&mut self, call: &CallSite) -> Option<()> {
        let name = call.method.name.strip_prefix("get")?;
        let (name, reach) =
            name.strip_prefix("Declared").map_or((name, Reach::Public), |it| (it, Reach::Declared));
        let (one, are_all) = name.strip_suffix('s').map_or((name, false), |one| (one, true));
        let (class, kind, missing) = match one {
            "Constructor" => (CONSTRUCTOR, None, "java/lang/NoSuchMethodException"),
            "Method" => (METHOD, Some(MemberKind::Method), "java/lang/NoSuchMethodException"),
            "Field" => (FIELD, Some(MemberKind::Field), "java/lang/NoSuchFieldException"),
            _ => return None,
        };
        let name = call.arg(1).filter(|_| !are_all && kind.is_some());
        let tokens = kind.map(|kind| {
            let around = call.around.filter(|_| self.is_application);
            let filters =
                around.filter(|_| are_all).map(|it| it.filters()).unwrap_or_default().into();
            let bound = self.bound_of(call);
            self.find_member(
                call.arg(0),
                name,
                Lookup { reach, filters, bound, ..Lookup::of(kind, ANY_NAME) },
            )
        });
        let parts = [call.arg(0), name, tokens];
        let mut found = self.new_member(class, parts);
        if are_all {
            let all = self.allocate_named(&descriptor::array_of(class));
            self.store_element(Some(all), Some(std::mem::replace(&mut found, all)));
        } else if let Some(result) = call.result {
            self.parts.extend([((result, "clazz"), parts[0]), ((result, TOKENS), tokens)]);
        }
        self.copy(call.result, Some(found));
        self.throw_fresh(missing);
        Some(())
    }

    fn bound_of(&mut self, call: &CallSite) -> Option<Bound> {
        let declared = self.out.body.types[call.arg(0)?].map(|it| self.jvm.class(it));
        if let Some(&Role::Mirror(Mirrored::Class(class))) = declared.as_ref().map(|it| &it.role) {
            return Some(Bound::Exactly(class));
        }
        let around = call.around.filter(|_| self.is_application)?;
        let (called, operands) = around.call_behind(around.operand(0)?)?;
        let class = around.class_of(*operands.first().filter(|_| called.name == "getClass")?)?;
        (class != OBJECT).then(|| Bound::Under(self.jvm.type_named(class)))
    }

    /// From its class, its name and its tokens.
    pub(super) fn new_member(
        &mut self,
        class: &str,
        [owner, name, tokens]: [Option<Var>; 3],
    ) -> Var {
        let (member, name) =
            (self.allocate_named(class), name.unwrap_or_else(|| self.shared_named(STRING)));
        for (part, value) in [("clazz", owner), ("name", Some(name)), (TOKENS, tokens)] {
            let field = self.field_named(class, part);
            self.store(Some(member), field, value);
        }
        member
    }

    pub fn part_of(&mut self, member: Option<Var>, class: &str, part: &'static str) -> Option<Var> {
        self.parts.get(&(member?, part)).copied().unwrap_or_else(|| {
            let field = self.field_named(class, part);
            Some(self.load(member, field, None))
        })
    }

    /// What the target throws arrives as it is, or wrapped.
    pub(super) fn reflectively(&mut self, make: impl FnOnce(&mut Self)) {
        let thrown = self.catching(make);
        self.copy(self.out.thrown, Some(thrown));
        self.throw_wrapped(
            "java/lang/reflect/InvocationTargetException",
            "(Ljava/lang/Throwable;)V",
            thrown,
        );
        self.throw_fresh("java/lang/InstantiationException");
        self.throw_fresh("java/lang/IllegalAccessException");
    }

    /// `operands` are the receiver, and the arguments or the value. Returns the result, of any type.
    pub(super) fn use_named(
        &mut self,
        call: &CallSite,
        api: &'static str,
        holder: &str,
        usage: Usage,
        operands: [Option<Var>; 2],
    ) {
        let (tokens, site) = (self.part_of(call.arg(0), holder, TOKENS), self.site(api));
        let by_name =
            Hook::UseMember(usage.action, usage.arity().filter(|_| usage.action == Action::Invoke));
        self.jvm.ledger.sites[site].stand_ins = self.unknown_results(call);
        self.jvm.ledger.sites[site].usage = usage;
        let result = self.var(None);
        self.reflectively(|code| {
            code.consult_witnesses(site, operands, Some(result));
            for (are_exact, hook) in [
                (true, by_name),
                (false, Hook::UseSomeMember(site)),
                (false, Hook::Unresolved(site)),
            ] {
                let kind = code.jvm.member_tokens(are_exact);
                let args = [tokens.map(|it| code.cast(it, kind)), operands[0], operands[1]];
                code.ask(OBJECT, hook, &args, Some(result));
            }
        });
        self.assign(call.result, result);
    }
}
