//! Strings. The constants are one object and the computed strings another, but for those that may
//! name a class or a member, which travel on their own.

use super::super::Source;
use super::super::call_site::CallSite;
use super::super::class_file::{Constant, Reference};
use super::super::clues::Surroundings;
use super::super::code::Emitter;
use super::super::descriptor::{self, STRING};
use super::super::helpers::Scope;
use super::super::hierarchy::Role;
use super::super::members::Mirrored;
use super::calls::Rest;
use super::lookups::LOOKUPS;
use crate::ir::{TypeId, Var};
use std::rc::Rc;

impl Emitter<'_> {
    /// `None` for a number, or a constant that a bootstrap method makes.
    pub fn constant(&mut self, constant: &Constant) -> Option<Var> {
        let class = match constant {
            Constant::String(text) if self.may_be_name(text) => {
                let scope = self.scope();
                self.jvm.name_type(text, scope)
            }
            // Many methods return it in place of a computed string.
            Constant::String(text) if text.is_empty() => {
                let constants = self.jvm.constant_strings();
                self.jvm.hidden_type("\"\"", Role::Marker, &[constants])
            }
            Constant::String(_) => return Some(self.constant_string()),
            Constant::Class(name) => {
                let class = self.jvm.type_named(name);
                self.jvm.mirror(Mirrored::Class(class))
            }
            Constant::MethodType(_) => self.jvm.type_named("java/lang/invoke/MethodType"),
            Constant::MethodHandle(kind, member) => {
                return Some(self.constant_handle(*kind, member));
            }
            Constant::Integer(_) | Constant::Number(_) | Constant::Dynamic(_) => return None,
        };
        Some(self.shared(class))
    }

    pub(super) fn constant_string(&mut self) -> Var {
        let class = self.jvm.constant_strings();
        self.shared(class)
    }

    /// Every name in the JDK meets every other in its maps, so each is followed only in its own
    /// package. Those of security providers are loaded by the package that they plug into.
    pub(super) fn scope(&self) -> Scope {
        let owner = self.jvm.name_of(self.owner);
        let is_provider =
            owner.starts_with("sun/security/") || owner.starts_with("com/sun/crypto/");
        let package = if is_provider { "java/security" } else { descriptor::package_of(&owner) };
        (!self.is_application && !self.jvm.options.follows_whole_jdk).then(|| package.into())
    }

    /// Libraries keep lists of the JDK's classes that they must *not* load, so such a name counts
    /// only in a class that loads some.
    fn may_be_name(&mut self, text: &str) -> bool {
        text.split('.').all(is_identifier)
            && match self.jvm.path.source(&text.replace('.', "/")) {
                Some(Source::Library) => !self.is_application || self.jvm.loads_classes(self.owner),
                Some(Source::Application) => true,
                None => {
                    self.is_application
                        && !text.contains('.')
                        && self.jvm.looks_up_members(self.owner)
                }
            }
    }

    /// A constant argument as a name, if the method may look a member up or load a class by it.
    pub fn as_name(&mut self, text: &str, method: &Reference) -> Option<Var> {
        let source = |name: &str| self.jvm.path.source(name);
        let is_name = match is_identifier(text) {
            true => {
                LOOKUPS.contains(&&*method.name)
                    || self.is_application && self.jvm.passes_name_on(method)
            }
            false => {
                source(&method.class) == Some(Source::Application)
                    && source(&text.replace('.', "/")).is_some()
            }
        };
        let name = is_name.then(|| self.jvm.name_type(text, None))?;
        Some(self.shared(name))
    }

    /// The text of a variable that is plainly one constant, and the class that it names.
    pub(super) fn constant_name(&mut self, name: Option<Var>) -> Option<(Rc<str>, Option<TypeId>)> {
        match &self.jvm.class(self.out.body.types[name?]?).role {
            Role::Name(text, class) => Some((text.clone(), class.as_ref().map(|it| it.0))),
            _ => None,
        }
    }

    /// The string that an instruction joins, if a class that reflects builds a name there.
    pub fn built_name(&mut self, around: Surroundings) -> Option<Var> {
        let class = self.jvm.class(self.owner);
        let file = class.file().filter(|_| self.is_application)?;
        let reflects = self.jvm.looks_up_members(self.owner) || self.jvm.loads_classes(self.owner);
        let pattern = reflects.then(|| around.pattern(file))??;
        let mut parts = pattern.split(['*', '.']).filter(|it| !it.is_empty()).peekable();
        if parts.peek().is_none() || !parts.all(is_identifier) || !pattern.contains('*') {
            return None;
        }
        let (string, name) =
            (self.jvm.type_named(STRING), format!("<a String like \"{pattern}\">"));
        let class = self.jvm.hidden_type(&name, Role::Pattern(pattern.into()), &[string]);
        Some(self.shared(class))
    }

    pub(super) fn build_name(&mut self, call: &CallSite) -> Option<Rest> {
        let around = call.around.filter(|_| matches!(&*call.method.name, "toString" | "concat"))?;
        let name = self.built_name(around)?;
        self.copy(call.result, Some(name));
        Some(Rest::Nothing)
    }
}

fn is_identifier(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|it| it.is_alphanumeric() || matches!(it, '_' | '$'))
}
