//! The members that a reflective call may use, by what is known of it.

use super::super::Jvm;
use super::super::class_file::{ClassFile, Member};
use super::super::descriptor::{self, OBJECT, Signature};
use super::super::ledger::SiteId;
use super::super::members::*;
use super::super::resolve::Declared;
use crate::ir::TypeId;
use crate::support::Limit;
use noak::AccessFlags;

/// The part of the application in which few enough members fit a call for them to be followed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Breadth {
    All,
    OwnCode,
    Nothing,
}

impl Declared {
    pub(super) fn member(&self, kind: MemberKind) -> &Member {
        if kind == MemberKind::Field { self.field() } else { self.method() }
    }
}

fn passes(file: &ClassFile, member: &Member, lookup: &Lookup) -> bool {
    let passes = |filter: &Filter| match filter {
        Filter::Name(name) => matches(name, &member.name),
        Filter::Annotation(class) => {
            file.annotations(Some(member)).iter().any(|it| it.class == **class)
        }
    };
    matches(&lookup.name, &member.name)
        && (lookup.is_exact() || !member.name.starts_with('<'))
        && (lookup.reach != Reach::Public || member.is(AccessFlags::PUBLIC))
        && (lookup.filters.is_empty() || lookup.filters.iter().any(passes))
}

impl Jvm {
    /// `count` has, of the classes that it is given, how many would be followed.
    pub(super) fn breadth(&mut self, mut count: impl FnMut(&mut Self, TypeId) -> usize) -> Breadth {
        let (most, mut total) = (self.program.limits.most(Limit::ReflectiveTargets), 0);
        let (own, others): (Vec<_>, _) =
            self.hierarchy.application.iter().partition(|&&it| self.is_own(it));
        for (classes, past) in [(own, Breadth::Nothing), (others, Breadth::OwnCode)] {
            for class in classes {
                total += count(self, class);
                if total > most {
                    return past;
                }
            }
        }
        Breadth::All
    }

    pub(super) fn follows(&self, breadth: Breadth, class: TypeId) -> bool {
        breadth == Breadth::All || breadth == Breadth::OwnCode && self.is_own(class)
    }

    /// It goes by the whole application, not by the classes that have reached the call so far, so
    /// that no answer depends on the order of solving.
    pub(super) fn breadth_of(&mut self, site: SiteId, lookup: &Lookup) -> Breadth {
        if let Some(&known) = self.facts.breadths.get(&(site, lookup.clone())) {
            return known;
        }
        let usage = self.ledger.sites[site].usage.clone();
        let breadth =
            self.breadth(|jvm, class| jvm.declared_candidates(class, lookup, &usage).len());
        self.facts.breadths.insert((site, lookup.clone()), breadth);
        breadth
    }

    /// Those of the JDK are among them only if the name is known.
    pub(in super::super) fn candidates(
        &mut self,
        owner: Mirrored,
        lookup: &Lookup,
        usage: &Usage,
    ) -> Vec<Declared> {
        let mut classes = match owner {
            Mirrored::Class(class) if lookup.reach == Reach::Declared => vec![class],
            Mirrored::Class(class) => self.supertypes(class).to_vec(),
            Mirrored::Any => self.hierarchy.application.clone(),
            Mirrored::OfJdk | Mirrored::Outside => Vec::new(),
        };
        classes.retain(|&it| self.class(it).is_application());
        if let (Some(Bound::Under(class)), true) = (lookup.bound, lookup.is_exact()) {
            let inherited = self.supertypes(class);
            classes.extend(inherited.iter().filter(|&&it| !self.class(it).is_application()));
        }
        classes.into_iter().flat_map(|it| self.declared_candidates(it, lookup, usage)).collect()
    }

    fn declared_candidates(
        &mut self,
        owner: TypeId,
        lookup: &Lookup,
        usage: &Usage,
    ) -> Vec<Declared> {
        let is_in_bounds = match lookup.bound {
            Some(Bound::Exactly(class)) => self.is_subtype(class, owner),
            Some(Bound::Under(class)) => self.may_be_both(class, owner),
            None => true,
        };
        let class = self.class(owner);
        let Some(file) = class.file().filter(|_| is_in_bounds) else { return Vec::new() };
        let members = if lookup.kind == MemberKind::Field { &file.fields } else { &file.methods };
        let named = members.iter().enumerate().filter(|it| passes(file, it.1, lookup));
        let named = named.map(|(index, _)| Declared { owner, class: class.clone(), index });
        named.filter(|it| self.suits(it, lookup.kind, usage)).collect()
    }

    fn suits(&mut self, found: &Declared, kind: MemberKind, usage: &Usage) -> bool {
        let member = found.member(kind);
        let Signature { params, result } = match (kind, usage.action) {
            (MemberKind::Field, Action::Get) => {
                Signature { result: &member.descriptor, ..Signature::default() }
            }
            (MemberKind::Field, Action::Set) => {
                Signature { params: [&*member.descriptor].into_iter().collect(), result: "V" }
            }
            (MemberKind::Field, _) | (_, Action::Get | Action::Set) => return false,
            _ => Signature::of(&member.descriptor),
        };
        let has_receiver = member.is(AccessFlags::STATIC)
            || !usage.has_no_receiver
                && usage.receiver.is_none_or(|it| self.may_be_both(it, found.owner));
        has_receiver
            && usage.arity().is_none_or(|it| it == params.len())
            && usage.result.is_none_or(|it| result != "V" && self.may_convert(result, it))
            && (usage.args.iter().flatten().zip(params))
                .all(|(arg, param)| arg.is_none_or(|it| self.may_convert(param, it)))
    }

    /// Reflection boxes numbers, and widens them.
    fn may_convert(&mut self, descriptor: &str, class: TypeId) -> bool {
        match self.type_of(descriptor) {
            Some(declared) => self.may_be_both(declared, class),
            None => descriptor::PRIMITIVES.iter().any(|it| {
                let boxed = self.type_named(it.2);
                self.is_subtype(boxed, class)
            }),
        }
    }

    /// Whether some object could have both types.
    pub(in super::super) fn may_be_both(&mut self, a: TypeId, b: TypeId) -> bool {
        let [first, second] = [a, b].map(|it| self.class(it));
        let are_arrays = [a, b].iter().all(|&it| self.program.types.list[it].is_array);
        self.is_subtype(a, b)
            || self.is_subtype(b, a)
            || are_arrays
            || !(first.is_complete && second.is_complete)
            || *self.name_of(a) == *OBJECT
            || [(&first, &second), (&second, &first)].iter().any(|(one, other)| {
                one.is(AccessFlags::INTERFACE)
                    && other.file().is_some()
                    && !other.is(AccessFlags::FINAL)
            })
    }
}
