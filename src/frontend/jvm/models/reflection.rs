//! Reflective calls. Names and classes travel as objects, and each use asks them by a [`Hook`].

use super::super::bytecode::Invocation;
use super::super::call_site::CallSite;
use super::super::class_file::{Constant, Reference};
use super::super::code::Emitter;
use super::super::descriptor::{self, CLASS, OBJECT, STRING, Signature};
use super::super::helpers::{Action, Helper, Hook, Scope};
use super::super::hierarchy::Role;
use super::super::ledger::{Site, SiteId};
use super::calls::Rest;
use super::lookups::LOOKUPS;
use crate::ir::{Access, Shift, TypeId, Var};
use std::rc::Rc;

pub const PROXY: &str = "java/lang/reflect/Proxy";

pub const CONSTRUCTOR: &str = "java/lang/reflect/Constructor";
pub const METHOD: &str = "java/lang/reflect/Method";
/// The field of ours in which a method, field or handle has the tokens of what it stands for.
pub const TOKENS: &str = "<members>";
pub const FIELD: &str = "java/lang/reflect/Field";

impl Emitter<'_> {
    /// `None` for a number, or a constant that a bootstrap method makes.
    pub fn constant(&mut self, constant: &Constant) -> Option<Var> {
        let class = match constant {
            Constant::String(text) if self.may_be_name(text) => {
                let scope = self.scope();
                self.jvm.name_type(text, scope)
            }
            Constant::String(_) => self.jvm.type_named(STRING),
            Constant::Class(name) => {
                let class = self.jvm.type_named(name);
                self.jvm.mirror(class)
            }
            Constant::MethodType(_) => self.jvm.type_named("java/lang/invoke/MethodType"),
            Constant::MethodHandle(_, member) => return Some(self.constant_handle(member)),
            Constant::Integer(_) | Constant::Number(_) | Constant::Dynamic(_) => return None,
        };
        Some(self.shared(class))
    }

    /// Every name in the JDK meets every other in its maps, so each is followed only in its own
    /// package. Those of security providers are loaded by the package that they plug into.
    fn scope(&self) -> Scope {
        let owner = self.jvm.name_of(self.owner);
        let is_provider =
            owner.starts_with("sun/security/") || owner.starts_with("com/sun/crypto/");
        let package = if is_provider { "java/security" } else { descriptor::package_of(&owner) };
        (!self.is_application && !self.jvm.options.follows_whole_jdk).then(|| package.into())
    }

    fn may_be_name(&mut self, text: &str) -> bool {
        text.split('.').all(is_identifier)
            && (self.jvm.path.source(&text.replace('.', "/")).is_some()
                || self.is_application
                    && !text.contains('.')
                    && self.jvm.looks_up_members(self.owner))
    }

    /// A constant argument as a name, if the method may look a member up by it.
    pub fn as_member_name(&mut self, text: &str, method: &Reference) -> Option<Var> {
        let is_looked_up = LOOKUPS.contains(&&*method.name)
            || self.is_application && self.jvm.passes_name_on(method);
        let name = (is_looked_up && is_identifier(text)).then(|| self.jvm.name_type(text, None))?;
        Some(self.shared(name))
    }

    pub(super) fn site(&mut self, api: &'static str) -> SiteId {
        let (function, origin, is_application) =
            (self.function, self.out.origin, self.is_application);
        self.jvm.ledger.sites.push(Site {
            function,
            origin,
            api,
            is_application,
            stand_in: None,
            meets_unknown: false,
        })
    }

    pub(super) fn reflect(&mut self, call: &CallSite) -> Option<Rest> {
        let Reference { class, name, descriptor } = call.method;
        let (first, result) = (call.arg(0), call.result);
        let takes_name = descriptor.starts_with("(Ljava/lang/String;");
        match (&**class, &**name) {
            (CLASS, "forName") => {
                self.load_class(call, "Class.forName", call.arg(usize::from(!takes_name)))
            }
            (_, "loadClass")
                if takes_name
                    && descriptor.ends_with("Ljava/lang/Class;")
                    && call.invocation == Invocation::Virtual =>
            {
                self.load_class(call, "ClassLoader.loadClass", call.arg(1));
                return Some(Rest::SideEffects);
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
                self.new_instance(call, "Constructor.newInstance", class, Some(call.arg(1)));
            }
            // An object on which no constructor has run holds no more than one on which all have.
            ("sun/misc/Unsafe", "allocateInstance") if self.is_application => {
                self.new_instance(call, "Unsafe.allocateInstance", call.arg(1), Some(None));
            }
            (CLASS, _) => self.look_up(call)?,
            (METHOD, "invoke") => {
                let values = Some(self.elements(call.arg(2)));
                self.use_named(
                    call,
                    "Method.invoke",
                    METHOD,
                    Action::Invoke,
                    [call.arg(1), values],
                );
            }
            (FIELD, "get") => {
                self.use_named(call, "Field.get", FIELD, Action::Get, [call.arg(1), None])
            }
            (FIELD, "set") => {
                self.use_named(call, "Field.set", FIELD, Action::Set, [call.arg(1), call.arg(2)])
            }
            (FIELD, _) if descriptor.starts_with("(Ljava/lang/Object;") && name != "equals" => {
                // It moves a number, which only the queries of side effects care about.
                let access = if name.starts_with("set") { Access::Store } else { Access::Load };
                self.touch(call.arg(1), Shift::ANY, access);
            }
            (PROXY, "newProxyInstance") => self.new_proxy(call),
            (
                "java/io/ObjectInputStream" | "java/io/ObjectInput",
                "readObject" | "readUnshared",
            ) => {
                self.give_up(call, "ObjectInputStream.readObject");
                return Some(Rest::Everything);
            }
            (_, "getAnnotation") if class.starts_with("java/lang/") => {
                self.give_up(call, "getAnnotation")
            }
            _ => {
                self.pass_casts_to_factories(call);
                return None;
            }
        }
        Some(Rest::Nothing)
    }

    pub(super) fn give_up(&mut self, call: &CallSite, api: &'static str) {
        let site = self.site(api);
        self.jvm.ledger.sites[site].meets_unknown = true;
        let unknown = self.unknown_result(call).map(|class| self.unknown(class));
        self.copy(call.result, unknown);
    }

    /// The type of what stands in for a result that cannot be worked out. The JDK's own gets none.
    pub(super) fn unknown_result(&mut self, call: &CallSite) -> Option<TypeId> {
        let declared = descriptor::class_of(Signature::of(&call.method.descriptor).result);
        let class = call.casts().first().copied().or(declared).filter(|_| self.is_application)?;
        Some(self.jvm.type_named(class))
    }

    fn load_class(&mut self, call: &CallSite, api: &'static str, name: Option<Var>) {
        let known = self.constant_name(name).and_then(|(_, class)| class);
        if let (Some(class), Some(result)) = (known, call.result) {
            self.out.body.types[result] = Some(self.jvm.mirror(class));
        }
        let site = self.site(api);
        self.ask(STRING, Hook::ClassNamed(self.scope()), &[name], call.result);
        if self.is_application {
            self.ask(STRING, Hook::NoClassNamed(site), &[name], call.result);
        } else if known.is_none() {
            self.jvm.ledger.sites[site].meets_unknown = true;
            self.call_helper(Helper::Mirror(None), &[], call.result);
        }
        self.throw_fresh("java/lang/ClassNotFoundException");
    }

    /// The text of a variable that is plainly one constant, and the class that it names.
    fn constant_name(&mut self, name: Option<Var>) -> Option<(Rc<str>, Option<TypeId>)> {
        match &self.jvm.class(self.out.body.types[name?]?).role {
            Role::Name(text, class) => Some((text.clone(), class.as_ref().map(|it| it.0))),
            _ => None,
        }
    }

    /// The tokens of the members of `class` that go by `name`. The JDK's own look-ups are followed
    /// only for a constant, as every name that it has ever seen would reach the others.
    pub(super) fn find_member(
        &mut self,
        class: Option<Var>,
        name: Option<Var>,
        is_method: bool,
    ) -> Var {
        let any = self.jvm.member_tokens();
        let tokens = self.var(Some(any));
        match self.constant_name(name) {
            Some((name, _)) => {
                self.ask(CLASS, Hook::Member { is_method, name }, &[class], Some(tokens))
            }
            None if self.is_application && name.is_some() => {
                self.ask(STRING, Hook::MemberNamed { is_method }, &[name, class], Some(tokens));
            }
            None => self.call_helper(Helper::Token(None), &[], Some(tokens)),
        }
        tokens
    }

    /// `getMethod` and its like make a real object, which holds the class, the name and the tokens.
    fn look_up(&mut self, call: &CallSite) -> Option<()> {
        let name = call.method.name.strip_prefix("get")?;
        let name = name.strip_prefix("Declared").unwrap_or(name);
        let (one, are_all) = name.strip_suffix('s').map_or((name, false), |one| (one, true));
        let (class, missing) = match one {
            "Constructor" => (CONSTRUCTOR, "java/lang/NoSuchMethodException"),
            "Method" => (METHOD, "java/lang/NoSuchMethodException"),
            "Field" => (FIELD, "java/lang/NoSuchFieldException"),
            _ => return None,
        };
        let mut found = self.allocate_named(class);
        let name = call.arg(1).filter(|_| !are_all && class != CONSTRUCTOR);
        let tokens =
            (class != CONSTRUCTOR).then(|| self.find_member(call.arg(0), name, class == METHOD));
        let name = name.or_else(|| Some(self.shared_named(STRING)));
        for (part, value) in [("clazz", call.arg(0)), ("name", name), (TOKENS, tokens)] {
            let field = self.field_named(class, part);
            self.store(Some(found), field, value);
            self.parts
                .extend(call.result.filter(|_| !are_all).map(|result| ((result, part), value)));
        }
        if are_all {
            let all = self.allocate_named(&descriptor::array_of(class));
            self.store_element(Some(all), Some(std::mem::replace(&mut found, all)));
        }
        self.copy(call.result, Some(found));
        self.throw_fresh(missing);
        Some(())
    }

    pub(super) fn part_of(
        &mut self,
        member: Option<Var>,
        class: &str,
        part: &'static str,
    ) -> Option<Var> {
        self.parts.get(&(member?, part)).copied().unwrap_or_else(|| {
            let field = self.field_named(class, part);
            Some(self.load(member, field, None))
        })
    }

    fn new_instance(
        &mut self,
        call: &CallSite,
        api: &'static str,
        class: Option<Var>,
        args: Option<Option<Var>>,
    ) {
        let casts = call.casts();
        self.offer_casts(self.function, &casts);
        // A class that reads the declarations of services itself may make any provider.
        if self.is_application
            && self
                .jvm
                .class(self.owner)
                .file()
                .is_some_and(|it| it.has_text_with("META-INF/services"))
        {
            let providers: Vec<_> = self.jvm.facts.providers.values().flatten().cloned().collect();
            self.offer_casts(self.function, &Vec::from_iter(providers.iter().map(String::as_str)));
        }
        // The JDK's factories are handed every class that it knows by name.
        let only = match casts[..] {
            [only] if !self.is_application => Some(self.jvm.type_named(only)),
            _ => None,
        };
        let (site, with_arguments) = (self.site(api), args.is_some());
        let args = [class, args.map(|array| self.elements(array))];
        self.reflectively(|code| {
            code.ask(CLASS, Hook::Construct { with_arguments, only }, &args, call.result);
            code.ask(CLASS, Hook::ConstructUnknown { site, with_arguments }, &args, call.result);
        });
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

    /// `operands` are the receiver, and the arguments or the value.
    pub(super) fn use_named(
        &mut self,
        call: &CallSite,
        api: &'static str,
        holder: &str,
        action: Action,
        operands: [Option<Var>; 2],
    ) {
        let (tokens, site) = (self.part_of(call.arg(0), holder, TOKENS), self.site(api));
        self.jvm.ledger.sites[site].stand_in = self.unknown_result(call);
        let (result, any) = (self.var(None), self.jvm.member_tokens());
        let args = [tokens.map(|tokens| self.cast(tokens, any)), operands[0], operands[1]];
        self.reflectively(|code| {
            code.ask(OBJECT, Hook::UseMember(site, action), &args, Some(result))
        });
        self.assign(call.result, result);
    }
}

fn is_identifier(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|it| it.is_alphanumeric() || matches!(it, '_' | '$'))
}
