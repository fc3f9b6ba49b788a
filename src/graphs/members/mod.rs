//! Which accesses touch a member or a global, and what one holds.
//! `docs/internals/members.md` gives the rules.

mod cells;
pub mod classes;
mod flow;
mod held;
mod index;
mod position;
mod reach;
mod touches;
mod whole;
mod wiring;

pub use held::{Held, Source, held};
pub use reach::{Evidence, Reach};
pub use touches::{Means, Touch};
pub use whole::Root;
pub use wiring::Wiring;

use super::calls::CallGraph;
use crate::ir::{FieldId, FunctionId, MemberId, Program};
use crate::pta::answers::Answers;
use index::{Index, Touches};
use rayon::prelude::*;
use std::sync::OnceLock;
use touches::Lister;

pub const ASSUMPTION: &str = "a pointer with over 8 targets touches a struct or variable at another type only \
    where the address of that struct or variable is seen to flow to it";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    /// With no steps, the whole variable.
    Member(Root, Vec<MemberId>),
    OfClass(FieldId),
}

/// Of a language without classes.
pub struct Members {
    index: Index,
    accesses: OnceLock<Touches>,
    stores: OnceLock<Touches>,
}

impl Members {
    pub(super) fn build(answers: &Answers, calls: &CallGraph) -> Self {
        Self {
            index: Index::new(answers, calls),
            accesses: OnceLock::new(),
            stores: OnceLock::new(),
        }
    }

    /// Whether its answers rest on [`ASSUMPTION`].
    pub fn is_typed(&self) -> bool {
        self.index.is_typed
    }

    pub fn wiring(&self) -> &Wiring {
        &self.index.wiring
    }

    /// Of a program that was lowered with its side effects.
    pub fn reach<'a>(&'a self, answers: &Answers<'a>, calls: &CallGraph, root: Root) -> Reach<'a> {
        let (program, sets) = (answers.program, answers.sets());
        let touches = self.accesses.get_or_init(|| {
            let own = Vec::from_iter(program.defined_functions().map(|it| it.0));
            self.list(program, &own, |lister| lister.accesses(calls, sets))
        });
        Reach::new((program, answers.solution), &self.index, touches, root)
    }

    /// Of the statements that write addresses.
    pub fn reach_of_stores<'a>(
        &'a self,
        answers: &Answers<'a>,
        calls: &CallGraph,
        root: Root,
    ) -> Reach<'a> {
        let program = answers.program;
        let touches =
            self.stores.get_or_init(|| self.list(program, &calls.running, |it| it.stores()));
        Reach::new((program, answers.solution), &self.index, touches, root)
    }

    fn list(
        &self,
        program: &Program,
        functions: &[FunctionId],
        of: impl Fn(Lister) -> Vec<Touch> + Sync,
    ) -> Touches {
        let all: Vec<_> = functions.par_iter().map(|&it| of(Lister::new(program, it))).collect();
        Touches::new(program, &self.index, all.concat())
    }
}
