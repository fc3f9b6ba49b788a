//! The subset-based analyses: Andersen's, and the same with contexts. `docs/andersen.md` describes
//! the algorithm.

mod addresses;
mod answers;
mod bits;
mod blocks;
mod calls;
mod contexts;
mod cycles;
mod engine;
mod explain;
mod graph;
mod guards;
mod hubs;
mod instances;
mod keys;
mod memory;
mod policy;
mod records;
mod region;
mod routes;
mod sieve;
mod sweep;
mod template;
#[cfg(test)]
mod tests;
mod typed;
mod watchers;

pub use contexts::{FLAVOURS, Flavour};
pub use engine::Solved;
pub use policy::Heuristic;

use super::{Analysis, Options};
use crate::ir::{Linker, Program, Typing};
use crate::solution::Solution;
use answers::Answers;
use engine::{Bounds, Engine};
use index_vec::{Idx, IndexVec};
use policy::Policy;
use smallvec::SmallVec;

/// Past these, the heap is merged in spite of its types, which then only cost time.
const TYPED_EDGES_PER_STATEMENT: u64 = 40;
const LEAST_TYPED_EDGES: u64 = 4_000_000;
const SIMPLIFIED: &str = "heap too merged to be told apart by allocator and member";

/// Solves without contexts, asking `linker` for the code that turns out to be needed.
pub fn explore(linker: &mut dyn Linker, fields: bool) -> Solved {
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
pub fn attempt_typed(program: &Program) -> Option<Solved> {
    let statements =
        program.functions.iter().map(|it| it.body.statements.len() as u64).sum::<u64>();
    let edges = LEAST_TYPED_EDGES.max(statements * TYPED_EDGES_PER_STATEMENT);
    let can_simplify = program
        .typing
        .as_ref()
        .is_some_and(|it| it.levers.members || it.levers.allocators || it.levers.pools);
    let bounds = if can_simplify { Bounds { edges, ..Bounds::NONE } } else { Bounds::NONE };
    Engine::solve_within(&mut { program }, true, Policy::typed(), bounds)
}

/// Makes up for an attempt that failed, and gives the program the objects that were told apart.
pub fn complete_typed(program: &mut Program, attempt: Option<Solved>) -> Solved {
    let solved = attempt.unwrap_or_else(|| {
        program.typing.iter_mut().for_each(Typing::simplify);
        program.widenings.insert(SIMPLIFIED.to_owned(), 1);
        Engine::solve(&mut &*program, true, Policy::typed())
    });
    typed::add_objects(program, &solved);
    solved
}

/// For a program that [`complete_typed`] has been run on. `explored` is what that gave.
pub fn solve_typed(program: &Program, explored: Option<Solved>) -> Box<dyn Solution + Send + '_> {
    let mut solved =
        explored.unwrap_or_else(|| Engine::solve(&mut { program }, true, Policy::typed()));
    typed::name_objects(program, &mut solved);
    Box::new(Answers::new(program, solved))
}

/// `explored` is what [`explore`] gave for this program, if it has been run.
pub fn solve(
    program: &Program,
    options: Options,
    explored: Option<Solved>,
) -> Box<dyn Solution + Send + '_> {
    let without_contexts = |explored: Option<Solved>| {
        Answers::new(program, explored.unwrap_or_else(|| explore(&mut { program }, options.fields)))
    };
    let policy = match options.analysis {
        Analysis::Contexts(flavour, Some(heuristic)) => {
            Policy::introspective(flavour, heuristic, &without_contexts(explored))
        }
        Analysis::Contexts(flavour, None) => {
            drop(explored);
            Policy::everywhere(flavour)
        }
        _ => return Box::new(without_contexts(explored)),
    };
    Box::new(Answers::new(program, Engine::solve(&mut { program }, options.fields, policy)))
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
