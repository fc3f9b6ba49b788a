//! The members that a reflective call may use, by what is known of it.

use super::super::Jvm;
use super::super::class_file::{ClassFile, Member};
use super::super::descriptor::{self, OBJECT, Signature};
use super::super::hierarchy::Class;
use super::super::ledger::SiteId;
use super::super::members::*;
use super::super::resolve::Declared;
use crate::ir::TypeId;
use crate::support::Limit;
use noak::AccessFlags;
use std::collections::BTreeMap;
use std::rc::Rc;

/// For each class, the indices of some of its members.
pub type Named = BTreeMap<TypeId, Vec<usize>>;

/// A call's arguments and its cast are taken to leave at least one member in this many.
const MOST_NARROWING: usize = 16;

/// The part of the application in which few enough members fit a call for them to be followed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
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
    (*lookup.name == *ANY_NAME || matches(&lookup.name, &member.name))
        && (!member.name.starts_with('<') || lookup.is_exact())
        && (lookup.reach != Reach::Public || member.is(AccessFlags::PUBLIC))
        && (lookup.filters.is_empty() || lookup.filters.iter().any(passes))
}

fn named_in(class: &Class, lookup: &Lookup) -> Vec<usize> {
    let Some(file) = class.file() else { return Vec::new() };
    let members = if lookup.kind == MemberKind::Field { &file.fields } else { &file.methods };
    // They are sorted by name.
    let prefix = prefix_of(&lookup.name);
    let first = members.partition_point(|it| *it.name < *prefix);
    let named = (first..members.len()).take_while(|&it| members[it].name.starts_with(prefix));
    named.filter(|&it| passes(file, &members[it], lookup)).collect()
}

impl Jvm {
    /// `count` says how much of a class would be followed.
    pub(super) fn breadth(&mut self, count: impl FnMut(&mut Self, TypeId) -> usize) -> Breadth {
        self.breadth_among(
            self.hierarchy.application.clone().into_iter(),
            self.most_guessed(),
            count,
        )
    }

    /// `most` is for the user's own code, and for all.
    fn breadth_among(
        &mut self,
        classes: impl Iterator<Item = TypeId>,
        most: [usize; 2],
        mut count: impl FnMut(&mut Self, TypeId) -> usize,
    ) -> Breadth {
        let (own, others): (Vec<_>, _) = classes.partition(|&it| self.is_own(it));
        let mut total = 0;
        for (classes, most, past) in
            [(own, most[0], Breadth::Nothing), (others, most[1], Breadth::OwnCode)]
        {
            for class in classes {
                total += count(self, class);
                if total > most {
                    return past;
                }
            }
        }
        Breadth::All
    }

    /// In a large program most classes reach every reflective call, so each guess costs more.
    fn most_guessed(&self) -> [usize; 2] {
        let most = |limit| self.program.limits.most(limit);
        self.hierarchy.method_counts.map(|count| match count > most(Limit::MethodsOfSmallProgram) {
            true => most(Limit::ReflectiveTargetsInLargeProgram),
            false => most(Limit::ReflectiveTargets),
        })
    }

    /// A class that is guessed brings all its methods with it.
    pub(super) fn weight_of(&mut self, class: TypeId, is_guessed: bool) -> usize {
        let chain = if is_guessed { self.chain(class) } else { Default::default() };
        let files = chain.iter().filter_map(|it| it.1.file());
        files.filter(|it| !it.name.starts_with("java/lang/")).map(|it| it.methods.len()).sum()
    }

    pub(super) fn follows(&self, breadth: Breadth, class: TypeId) -> bool {
        breadth == Breadth::All || breadth == Breadth::OwnCode && self.is_own(class)
    }

    /// It goes by the whole application, not by the classes that have reached the call so far, so
    /// that no answer depends on the order of solving.
    pub(super) fn breadth_of(&mut self, site: SiteId, owner: Mirrored, lookup: &Lookup) -> Breadth {
        let has_no_clue =
            *lookup.name == *ANY_NAME && lookup.filters.is_empty() && lookup.bound.is_none();
        let is_guess = has_no_clue && !matches!(owner, Mirrored::Class(_));
        let key = (Some(site), lookup.clone(), is_guess);
        if !self.facts.breadths.contains_key(&key) {
            let (usage, named) = (self.ledger.sites[site].usage.clone(), self.named_by(lookup));
            let is_annotated = |it: &Filter| matches!(it, Filter::Annotation(_));
            let is_sure = matches!(lookup.bound, Some(Bound::Exactly(_)))
                || lookup.filters.first().is_some_and(is_annotated);
            let most = if is_sure {
                [self.program.limits.most(Limit::ReflectiveTargets); 2]
            } else {
                self.most_guessed()
            };
            let breadth = self.breadth_among(named.keys().copied(), most, |jvm, class| {
                let count = jvm.suiting(class, &named, lookup, &usage).len();
                count.max(jvm.weight_of(class, is_guess && count > 0))
            });
            self.facts.breadths.insert(key.clone(), breadth);
        }
        self.facts.breadths[&key]
    }

    /// Where so many members fit that no call could narrow them down, their classes are not worth
    /// telling apart.
    pub(super) fn is_worth_a_token(&mut self, class: TypeId, lookup: &Lookup) -> bool {
        let key = (None, lookup.clone(), false);
        if !self.facts.breadths.contains_key(&key) {
            let (usage, named) = (Usage::of_any(lookup.kind), self.named_by(lookup));
            let count = |jvm: &mut Self, class| jvm.suiting(class, &named, lookup, &usage).len();
            let most = [MOST_NARROWING * self.program.limits.most(Limit::ReflectiveTargets); 2];
            let breadth = self.breadth_among(named.keys().copied(), most, count);
            self.facts.breadths.insert(key.clone(), breadth);
        }
        self.follows(self.facts.breadths[&key], class)
    }

    /// The application's members that have the name, and pass the filters.
    pub(super) fn named_by(&mut self, lookup: &Lookup) -> Rc<Named> {
        let key = Lookup {
            reach: lookup.reach,
            filters: lookup.filters.clone(),
            ..Lookup::of(lookup.kind, &lookup.name)
        };
        if !self.facts.named.contains_key(&key) {
            let classes = self.hierarchy.application.clone().into_iter();
            let named = classes.map(|it| (it, named_in(&self.class(it), lookup)));
            let named = Named::from_iter(named.filter(|it| !it.1.is_empty()));
            self.facts.named.insert(key.clone(), named.into());
        }
        self.facts.named[&key].clone()
    }

    /// Those of the JDK are among them only if the name is known.
    pub(in super::super) fn candidates(
        &mut self,
        owner: Mirrored,
        lookup: &Lookup,
        usage: &Usage,
    ) -> Vec<Declared> {
        let named = self.named_by(lookup);
        let classes = match owner {
            Mirrored::Class(class) if lookup.reach == Reach::Declared => vec![class],
            Mirrored::Class(class) => self.supertypes(class).to_vec(),
            Mirrored::Any => named.keys().copied().collect(),
            Mirrored::OfJdk | Mirrored::Outside => Vec::new(),
        };
        let mut found = Vec::from_iter(
            classes.into_iter().flat_map(|it| self.suiting(it, &named, lookup, usage)),
        );
        if let (Some(Bound::Under(class)), true) = (lookup.bound, lookup.is_exact()) {
            let inherited = self
                .members_named(class, &lookup.name, lookup.kind != MemberKind::Field)
                .into_iter();
            found.extend(
                inherited
                    .filter(|it| !it.class.is_application() && self.suits(it, lookup.kind, usage)),
            );
        }
        found
    }

    fn suiting(
        &mut self,
        owner: TypeId,
        named: &Named,
        lookup: &Lookup,
        usage: &Usage,
    ) -> Vec<Declared> {
        let indices = named.get(&owner).filter(|_| match lookup.bound {
            Some(Bound::Exactly(class)) => self.is_subtype(class, owner),
            Some(Bound::Under(class)) => self.may_be_both(class, owner),
            None => true,
        });
        let members =
            Vec::from_iter(indices.into_iter().flatten().map(|&it| self.declared((owner, it))));
        members.into_iter().filter(|it| self.suits(it, lookup.kind, usage)).collect()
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
