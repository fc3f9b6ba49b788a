//! Which accesses touch a member or a global, and what one holds.
//! `docs/internals/members.md` gives the rules.

mod cells;
pub mod classes;
mod exposed;
mod flow;
mod held;
mod index;
mod position;
mod reach;
mod sets;
mod touches;
mod trace;
mod whole;
mod wiring;

pub use held::{Held, Source, held};
pub use reach::{Evidence, Reach};
pub use touches::{Means, Touch};
pub use trace::Effort;
pub use whole::Root;
pub use wiring::Wiring;

use super::calls::CallGraph;
use crate::ir::{
    Access, FieldId, FunctionId, MemberId, Object, ObjectKind, Program, SourceTypeId, Value,
};
use crate::pta::answers::Answers;
use flow::Route;
use index::{Index, Touches};
use position::Position;
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::sync::OnceLock;
use touches::Lister;
use trace::Trace;
use whole::Whole;

pub const ASSUMPTION: &str = "a pointer with over 8 targets touches a struct or variable at another type only \
    where the address of that struct or variable is seen to flow to it";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    /// With no steps, the whole variable.
    Member(Root, Vec<MemberId>),
    OfClass(FieldId),
}

impl Field {
    /// The user's fields; or each member that the code names, and each global that it may write.
    pub fn all(program: &Program) -> Vec<Self> {
        if program.has_classes() {
            let fields = program.types.fields.iter_enumerated();
            return fields.filter(|it| it.1.is_defined).map(|it| Self::OfClass(it.0)).collect();
        }
        let types = &program.source_types;
        let members = types.paths.iter().flat_map(|path| {
            let named =
                path.steps.iter().enumerate().filter(|it| !types.member(*it.1).name.is_empty());
            named.map(|(last, _)| {
                let has_name = |it: &MemberId| !types.list[it.record].name.is_empty();
                let steps =
                    &path.steps[path.steps[..=last].iter().rposition(has_name).unwrap_or(0)..=last];
                Self::Member(Root::Record(steps[0].record), steps.to_vec())
            })
        });
        let is_variable =
            |it: &Object| it.kind == ObjectKind::Global && !it.read_only && !it.library_owned;
        let globals = program.objects.iter_enumerated().filter(|it| is_variable(it.1));
        let globals = globals.map(|it| Self::Member(Root::Variable(it.0), Vec::new()));
        BTreeSet::from_iter(members.chain(globals)).into_iter().collect()
    }

    pub fn name(&self, program: &Program) -> String {
        let types = &program.source_types;
        match self {
            Self::Member(Root::Record(_), steps) => types.field_name(steps),
            Self::Member(Root::Variable(global), steps) => {
                [&*program.objects[*global].name, &types.selection(steps)].concat()
            }
            Self::OfClass(field) => program.types.fields[*field].name.clone(),
        }
    }
}

/// Of a language without classes.
pub struct Members {
    index: Index,
    /// The loads, the stores, and both.
    accesses: [OnceLock<Touches>; 3],
    stores: OnceLock<Touches>,
}

impl Members {
    pub(super) fn build(answers: &Answers, calls: &CallGraph) -> Self {
        Self {
            index: Index::new(answers, calls),
            accesses: Default::default(),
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

    /// What `ask` makes of each root, given the member of it that matters, if that is one alone.
    /// Of a program that was lowered with its side effects.
    pub fn of_each<T: Send>(
        &self,
        answers: &Answers,
        calls: &CallGraph,
        (roots, effort): (&[(Root, &[MemberId])], Effort),
        only: Option<Access>,
        ask: impl Fn(&Reach) -> T + Sync,
    ) -> Vec<T> {
        let (program, solution, sets) = (answers.program, answers.solution, answers.sets());
        let trace = |&(root, member): &(_, &_)| {
            self.trace(program, Whole::new(program, root, member), effort)
        };
        let touches = || {
            self.accesses[only.map_or(2, |it| it as usize)].get_or_init(|| {
                let own = Vec::from_iter(program.defined_functions().map(|it| it.0));
                self.list(program, &own, |lister| lister.accesses(calls, sets, only))
            })
        };
        // One search takes one thread, so the others list the touches meanwhile.
        let (first, touches) = rayon::join(|| roots.first().map(trace), touches);
        let answer = |trace| ask(&Reach::new((program, solution), &self.index, touches, trace));
        let others = roots.par_iter().skip(1).with_max_len(1).map(|it| answer(trace(it)));
        first.map(answer).into_iter().chain(others.collect::<Vec<_>>()).collect()
    }

    fn trace<'a>(&'a self, program: &'a Program, whole: Whole<'a>, effort: Effort) -> Trace<'a> {
        Trace::new(program, &self.index, whole, effort)
    }

    /// A test of whether a pointer may be one to the record, as far as types say. They say nothing
    /// of a `void *` with an exact set.
    pub fn may_point_to<'a>(
        &'a self,
        program: &'a Program,
        record: SourceTypeId,
    ) -> impl Fn(Value) -> bool + 'a {
        let whole = Whole::new(program, Root::Record(record), &[]).without_members();
        let (index, trace) = (&self.index, self.trace(program, whole, Effort::Full));
        move |pointer| {
            let is_block = |&(at, route): &(Position, Route)| {
                route != Route::Retyped && at.last <= 0 && !at.is_limited()
            };
            let mut declared = program.body(pointer.function).source.pointees_of(pointer.var);
            trace.declared.contains(pointer)
                || trace.positions.get(&pointer).is_some_and(|all| all.iter().any(is_block))
                || index.is_exact(index.sets.of(pointer)) && declared.all(|it| it.of_type.is_none())
        }
    }

    /// Of the statements that write addresses.
    fn reach_of_stores<'a>(
        &'a self,
        answers: &Answers<'a>,
        calls: &CallGraph,
        root: Root,
        member: &[MemberId],
    ) -> Reach<'a> {
        let program = answers.program;
        let (trace, touches) = rayon::join(
            || self.trace(program, Whole::new(program, root, member), Effort::Full),
            || self.stores.get_or_init(|| self.list(program, &calls.running, |it| it.stores())),
        );
        Reach::new((program, answers.solution), &self.index, touches, trace)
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
