//! The operations that the models ask of names, classes and objects, and which helper answers each.

use super::super::Jvm;
use super::super::helpers::{Helper, Hook};
use super::super::hierarchy::Role;
use super::super::members::{ANY_NAME, Lookup, Mirrored};
use crate::ir::TypeId;
use noak::AccessFlags;

impl Jvm {
    pub(in super::super) fn answer_hook(&mut self, id: TypeId, hook: Hook) -> Option<Helper> {
        let class = self.class(id);
        let mirrored = match class.role {
            Role::Mirror(it) => it,
            Role::Unseen | Role::Unknown => Mirrored::Outside,
            _ => Mirrored::Any,
        };
        let text = || match &class.role {
            Role::Name(text, _) | Role::Pattern(text) => text.clone(),
            _ => ANY_NAME.into(),
        };
        Some(match (hook, &class.role, mirrored) {
            (Hook::ClassOf, ..) => Helper::Mirror(self.class_of_object(id)),
            (Hook::Use, Role::File(..) | Role::Lambda(_), _) => Helper::UseObject(id),
            (Hook::Handed, role, _)
                if class.is_application() || matches!(role, Role::Lambda(_)) =>
            {
                self.ledger.handed.insert(id);
                return None;
            }
            (Hook::ClassNamed(from), Role::Name(_, Some((class, scope))), _) => {
                (scope.is_none() || *scope == from).then_some(Helper::Load(*class))?
            }
            (Hook::NoClassNamed(_), Role::Name(_, Some((_, None))), _) => return None,
            (Hook::NoClassNamed(site), ..) => self.load_unnamed(site, &text())?,
            (Hook::MemberNamed(lookup), ..) => {
                let text = text();
                let is_blind = *text == *ANY_NAME;
                (!text.contains('.')).then_some(Helper::PassName(Lookup {
                    name: text,
                    is_blind,
                    ..lookup
                }))?
            }
            (Hook::Member(lookup), _, Mirrored::Class(_)) => self.token_for(mirrored, lookup)?,
            (Hook::Member(lookup), ..) => Helper::Token(mirrored, self.of_unnamed_class(lookup)),
            (Hook::UseMember(action, arity), Role::Members(Mirrored::Class(class), lookup), _) => {
                self.use_exact((*class, lookup), action, arity)?
            }
            (Hook::UseSomeMember(site), Role::Members(owner, lookup), _) => {
                self.use_some(site, *owner, lookup)?
            }
            (Hook::Unresolved(site), Role::Members(owner, lookup), _) => {
                self.unresolved(site, *owner, lookup)?
            }
            (Hook::Construct { arity, only, is_for_jdk }, _, Mirrored::Class(class)) => {
                let fits = match only {
                    Some(only) => self.is_subtype(class, only),
                    None => !is_for_jdk || self.is_of_use_to_jdk(class),
                };
                let is_made = fits && !self.constructors(class, arity).is_empty();
                is_made.then_some(Helper::Construct(class, arity))?
            }
            (Hook::ConstructUnknown(_), _, Mirrored::Class(_)) => return None,
            (Hook::ConstructUnknown(id), ..) => {
                let site = Some(&mut self.ledger.sites[id]).filter(|it| !it.is_closed())?;
                site.meets_unknown = true;
                Helper::ConstructByCast(id, mirrored)
            }
            (Hook::ConstructCast(site, mirrored), &Role::CastTo(class), _) => {
                self.construct_cast(site, mirrored, class)?
            }
            (Hook::Superclass, _, Mirrored::Class(class)) => {
                let parent = self.class(class).superclass?;
                Helper::Mirror(self.class_of_object(parent))
            }
            (Hook::Initialize, _, Mirrored::Class(class)) => Helper::Load(class),
            (Hook::Superclass, _, Mirrored::OfJdk) => Helper::Mirror(mirrored),
            (Hook::Superclass, ..) => Helper::Mirror(Mirrored::Any),
            (Hook::Providers, _, Mirrored::Class(service)) => self
                .facts
                .providers
                .contains_key(&*self.name_of(service))
                .then_some(Helper::Providers(service))?,
            (Hook::EnumConstants, _, Mirrored::Class(class)) => {
                self.class(class).is(AccessFlags::ENUM).then_some(Helper::EnumConstants(class))?
            }
            (Hook::Serialize, Role::File(..) | Role::Array | Role::Lambda(_), _) => {
                self.serializer_of(id)?
            }
            (Hook::Framework(request), ..) => Helper::Framework(self.duty_for(id, request)?),
            _ => return None,
        })
    }

    /// `getClass` gives only the application's classes, and enums, an object of their own.
    fn class_of_object(&mut self, id: TypeId) -> Mirrored {
        let class = self.class(id);
        match class.role {
            _ if class.is_application() || class.is(AccessFlags::ENUM) => Mirrored::Class(id),
            Role::Unknown | Role::Unseen | Role::Proxy | Role::Lambda(_) => Mirrored::Any,
            Role::Missing => Mirrored::Outside,
            _ => Mirrored::OfJdk,
        }
    }

    /// Every name that a class has reaches its look-ups, so only one that is written at the look-up
    /// narrows down a class that is not known.
    fn of_unnamed_class(&self, lookup: Lookup) -> Lookup {
        match lookup.is_exact() && !lookup.is_written {
            true => Lookup { name: ANY_NAME.into(), is_blind: true, ..lookup },
            false => lookup,
        }
    }
}
