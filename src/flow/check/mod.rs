//! Finds uses after free, double frees, leaks and tainted data. `docs/internals/check.md` says how.
//!
//! It knows no language: it reads SSA form, the call graph, and what rules say of functions.

mod causes;
mod confirm;
mod effort;
mod explore;
mod exports;
mod facts;
mod fields;
mod finding;
mod formats;
pub mod injection;
mod interval;
mod join;
mod lending;
mod loans;
mod memory;
mod profiles;
mod schedule;
mod state;
mod story;
mod survey;
mod symbols;
mod trail;
mod usage;

pub use finding::{Check, Event, Finding, StoryStep};
pub use state::Loss;

use crate::graphs::Graphs;
use crate::ir::ssa::SsaProgram;
use crate::ir::{FunctionId, FunctionKind};
use anyhow::Result;
use confirm::Verdict;
use effort::GivenUp;
use profiles::Profiles;
use std::collections::BTreeMap;

pub struct Checked {
    pub checks: Vec<Check>,
    /// The most certain first.
    pub findings: Vec<Finding>,
    /// Those of the user's that were searched, and those that never run.
    pub functions: usize,
    pub dead_functions: usize,
    pub given_up: BTreeMap<&'static str, u64>,
    /// Whether code that runs calls a source of taint, and a sink.
    pub has_source: bool,
    pub has_sink: bool,
    pub steps: u64,
}

pub fn run(graphs: &mut Graphs, ssa: &SsaProgram, checks: &[Check]) -> Result<Checked> {
    let (program, calls) = (graphs.answers.program, graphs.calls()?);
    let mut profiles = Profiles::build(program, ssa, (&calls, graphs.answers.sets()));
    let own = ssa.routines.iter_enumerated().filter(|(id, routine)| {
        routine.as_ref().is_some_and(|it| !it.is_library)
            && program.functions[*id].kind == FunctionKind::Defined
    });
    let (starts, dead): (Vec<_>, Vec<_>) = own.map(|it| it.0).partition(|&it| calls.runs(it));
    let searches = Vec::from_iter(survey::survey(&mut profiles, &starts, checks).into_values());
    let (mut given_up, mut by_cause, mut steps) =
        (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new(), 0);
    for searched in searches {
        steps += searched.steps as u64;
        searched.given_up.iter().for_each(|it| *given_up.entry(it.0.describe()).or_default() += 1);
        searched
            .findings
            .into_iter()
            .for_each(|it| by_cause.entry((it.check, it.cause)).or_default().push(it));
    }
    let mut findings = Vec::new();
    for verdict in confirm::all(&profiles, by_cause.into_values()) {
        match verdict {
            Verdict::Confirmed(finding) => findings.push(finding),
            Verdict::CutShort => *given_up.entry(GivenUp::Unconfirmed.describe()).or_default() += 1,
            Verdict::Refuted => {}
        }
    }
    let is_called = |&id: &FunctionId| !profiles.of(id).callers.is_empty();
    let called = || program.functions.indices().filter(is_called).map(|it| &ssa.behaviours[it]);
    let has_parameter = |&it: &FunctionId| {
        ssa.behaviours[it].has_tainted_parameter()
            && ssa.routines[it].as_ref().is_some_and(|it| it.parameters > 0)
    };
    Ok(Checked {
        checks: checks.to_vec(),
        has_source: called().any(|it| it.is_source()) || starts.iter().any(has_parameter),
        has_sink: called().any(|it| it.is_sink()),
        functions: starts.len(),
        dead_functions: dead.len(),
        findings: causes::distinct(&profiles, findings),
        given_up,
        steps,
    })
}
