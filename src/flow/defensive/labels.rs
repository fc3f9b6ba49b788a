//! The bounded sets of the defensive analysis.

use crate::ir::{ObjectId, Program, TypeId};
use crate::support::{Limit, Limits, dense_id};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

dense_id!(Label);

impl Label {
    pub const NULL: Self = Self::from_raw_unchecked(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Member {
    Object(ObjectId),
    /// Whatever objects of this class the caller has in its nth node. Callers that differ only in
    /// their allocation sites thus share the work on a callee.
    Passed(u32, TypeId),
}

impl Member {
    pub fn class(self, program: &Program) -> TypeId {
        match self {
            Self::Object(object) => {
                program.objects[object].class.expect("the code names only objects with a class")
            }
            Self::Passed(_, class) => class,
        }
    }
}

pub struct Labels {
    /// With the hits of the whole analysis.
    pub limits: Limits,
    sets: IndexVec<Label, Box<[Member]>>,
    ids: FxHashMap<Box<[Member]>, Label>,
}

impl Labels {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            sets: index_vec![Box::default()],
            ids: FxHashMap::from_iter([(Box::default(), Label::NULL)]),
        }
    }

    pub fn members(&self, label: Label) -> &[Member] {
        &self.sets[label]
    }

    pub fn of(&mut self, mut members: Vec<Member>) -> Option<Label> {
        members.sort_unstable();
        members.dedup();
        let known = self.ids.get(&members[..]).copied();
        known.or_else(|| {
            (!self.limits.is_passed(Limit::DefensiveTargets, members.len())).then(|| {
                *self.ids.entry(members.into()).or_insert_with_key(|it| self.sets.push(it.clone()))
            })
        })
    }

    pub fn union(&mut self, a: Option<Label>, b: Option<Label>) -> Option<Label> {
        let (a, b) = (a?, b?);
        if a == b { Some(a) } else { self.of([self.members(a), self.members(b)].concat()) }
    }

    pub fn are_apart(&self, program: &Program, a: Option<Label>, b: Option<Label>) -> bool {
        let differ = |a: &Member, b: &Member| match (a, b) {
            (Member::Object(a), Member::Object(b)) => a != b,
            _ => a.class(program) != b.class(program),
        };
        a.zip(b).is_some_and(|(a, b)| {
            self.members(a).iter().all(|a| self.members(b).iter().all(|b| differ(a, b)))
        })
    }

    /// A callee's label in its caller's terms. `passed` has the labels of the caller's nodes.
    pub fn in_caller(
        &mut self,
        program: &Program,
        label: Label,
        passed: &[Option<Label>],
    ) -> Option<Label> {
        let mut members = Vec::new();
        for &member in self.members(label) {
            let Member::Passed(node, class) = member else {
                members.push(member);
                continue;
            };
            members.extend(
                self.members(passed[node as usize]?).iter().filter(|it| it.class(program) == class),
            );
        }
        self.of(members)
    }
}
