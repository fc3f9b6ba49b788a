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
mod instances;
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

pub use contexts::{FLAVOURS, Flavour};
pub use engine::Solved;
pub use policy::Heuristic;

use super::{Analysis, Options};
use crate::ir::{Linker, Program};
use crate::solution::Solution;
use answers::Answers;
use engine::Engine;
use index_vec::{Idx, IndexVec};
use policy::Policy;

/// Solves without contexts, asking `linker` for the code that turns out to be needed.
pub fn explore(linker: &mut dyn Linker, fields: bool) -> Solved {
    Engine::solve(linker, fields, Policy::default())
}

/// As [`explore`], for the code alone. False if it gave up, past `most_functions`.
pub fn explore_within(linker: &mut dyn Linker, most_functions: usize) -> bool {
    Engine::solve_within(linker, true, Policy::default(), most_functions).is_some()
}

/// `explored` is what [`explore`] gave for this program, if it has been run.
pub fn solve(
    program: &Program,
    options: Options,
    explored: Option<Solved>,
) -> Box<dyn Solution + Send + '_> {
    let without_contexts = |explored: Option<Solved>| Answers {
        program,
        solved: explored.unwrap_or_else(|| explore(&mut { program }, options.fields)),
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
    Box::new(Answers { program, solved: Engine::solve(&mut { program }, options.fields, policy) })
}

/// A side table's entry. The table grows as the program does.
fn entry<I: Idx, T: Default>(table: &mut IndexVec<I, T>, id: I) -> &mut T {
    if table.len() <= id.index() {
        table.raw.resize_with(id.index() + 1, T::default);
    }
    &mut table[id]
}
