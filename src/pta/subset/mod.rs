//! The subset-based analyses: Andersen's, and the same with contexts. `docs/internals/andersen.md` describes
//! the algorithm.

mod addresses;
mod answers;
mod bits;
mod blocks;
mod contexts;
mod engine;
mod graph;
mod guards;
mod instances;
mod introspection;
mod keys;
mod locations;
mod memory;
mod policy;
mod records;
mod region;
mod routes;
mod sweep;
mod template;
#[cfg(test)]
mod tests;
mod type_filter;
mod verdicts;
mod views;

pub use contexts::Flavour;
pub use engine::FixedPoint;
pub use introspection::Heuristic;

use super::{Analysis, Family, Options, Resume};
use crate::ir::{Linker, Program, Typing};
use crate::pta::solution::Solution;
use crate::support::Limit;
use answers::SubsetSolution;
use engine::{Bounds, Engine, typed};
use index_vec::{Idx, IndexVec};
use policy::Policy;
use smallvec::SmallVec;

pub const ANDERSEN: Analysis = Analysis {
    // No flavour of context reaches more code than a solve without contexts does.
    explore: |linker, options| Some(resume(explore(linker, options.fields), options)),
    start: |program, options| {
        let is_of_use = options.analysis.flavour.is_none() || options.heuristic.is_some();
        is_of_use.then(|| resume(explore(&mut { program }, options.fields), options))
    },
    ..Analysis::new("andersen", Family::Subset, |program, options, _| {
        Ok(solve(program, options, None))
    })
};

/// It finds its own code, which is less than a solve without contexts would.
pub const SELECTIVE: Analysis = Analysis {
    has_contexts: true,
    is_selective: true,
    explore: |linker, options| {
        let solved = Engine::solve(linker, options.fields, Policy::selective());
        Some(Box::new(|program, _| Ok(Box::new(SubsetSolution::new(program, solved)))))
    },
    ..Analysis::new("selective", Family::Subset, |program, options, _| {
        let solved = Engine::solve(&mut { program }, options.fields, Policy::selective());
        Ok(Box::new(SubsetSolution::new(program, solved)))
    })
};

/// One for each flavour.
pub fn with_contexts() -> impl Iterator<Item = Analysis> {
    let of = |it: &'static Flavour| Analysis {
        name: it.name,
        flavour: Some(it),
        has_contexts: true,
        ..ANDERSEN
    };
    contexts::FLAVOURS.iter().map(of)
}

fn resume(explored: FixedPoint, options: Options) -> Resume {
    Box::new(move |program, _| Ok(solve(program, options, Some(explored))))
}

pub fn solve_without_contexts(program: &Program, fields: bool) -> Box<dyn Solution + '_> {
    solve(program, Options { fields, ..Options::of(ANDERSEN) }, None)
}

/// Solves without contexts, asking `linker` for the code that turns out to be needed.
pub fn explore(linker: &mut dyn Linker, fields: bool) -> FixedPoint {
    Engine::solve(linker, fields, Policy::default())
}

/// As [`explore`], for the code alone. False if it gave up, past `most_functions`.
pub fn explore_within(linker: &mut dyn Linker, most_functions: usize) -> bool {
    Engine::solve_within(
        linker,
        true,
        Policy::default(),
        Bounds { blocks: most_functions, ..Bounds::NONE },
    )
    .is_some()
}

/// Solves by the program's typing. `None` if that costs too much.
pub fn attempt_typed(program: &Program) -> Option<FixedPoint> {
    let statements: usize = program.functions.iter().map(|it| it.body.statements.len()).sum();
    let most = |limit| program.limits.most(limit);
    let edges =
        most(Limit::TypedEdges).max(statements * most(Limit::TypedEdgesPerStatement)) as u64;
    let can_simplify = program
        .typing
        .as_ref()
        .is_some_and(|it| it.levers.members || it.levers.allocators || it.levers.pools);
    let bounds = if can_simplify { Bounds { edges, ..Bounds::NONE } } else { Bounds::NONE };
    Engine::solve_within(&mut { program }, true, Policy::typed(), bounds)
}

/// Makes up for an attempt that failed, and gives the program the objects that were told apart.
pub fn complete_typed(program: &mut Program, attempt: Option<FixedPoint>) -> FixedPoint {
    let solved = attempt.unwrap_or_else(|| {
        program.typing.iter_mut().for_each(Typing::simplify);
        program.limits.record(Limit::TypedEdges, 1);
        Engine::solve(&mut &*program, true, Policy::typed())
    });
    typed::add_objects(program, &solved);
    solved
}

/// For a program that [`complete_typed`] has been run on. `explored` is what that gave.
pub fn solve_typed(program: &Program, explored: Option<FixedPoint>) -> Box<dyn Solution + '_> {
    let mut solved =
        explored.unwrap_or_else(|| Engine::solve(&mut { program }, true, Policy::typed()));
    typed::name_objects(program, &mut solved);
    Box::new(SubsetSolution::new(program, solved))
}

/// `explored` is what [`explore`] gave for this program, if it has been run.
pub fn solve(
    program: &Program,
    options: Options,
    explored: Option<FixedPoint>,
) -> Box<dyn Solution + '_> {
    let without_contexts = |explored: Option<FixedPoint>| {
        SubsetSolution::new(
            program,
            explored.unwrap_or_else(|| explore(&mut { program }, options.fields)),
        )
    };
    let policy = match (options.analysis.flavour, options.heuristic) {
        (Some(flavour), Some(heuristic)) => {
            Policy::introspective(flavour, heuristic, &without_contexts(explored))
        }
        (Some(flavour), None) => {
            drop(explored);
            Policy::everywhere(flavour)
        }
        _ => return Box::new(without_contexts(explored)),
    };
    Box::new(SubsetSolution::new(program, Engine::solve(&mut { program }, options.fields, policy)))
}

/// A side table's entry. The table grows as the program does.
fn entry<I: Idx, T: Default>(table: &mut IndexVec<I, T>, id: I) -> &mut T {
    if table.len() <= id.index() {
        table.raw.resize_with(id.index() + 1, T::default);
    }
    &mut table[id]
}

/// Counts distinct items, and stops as soon as they are too many.
fn has_at_most<T: PartialEq>(most: usize, mut items: impl Iterator<Item = T>) -> bool {
    let mut seen = SmallVec::<[T; 16]>::new();
    items.all(|item| {
        seen.extend((!seen.contains(&item)).then_some(item));
        seen.len() <= most
    })
}
