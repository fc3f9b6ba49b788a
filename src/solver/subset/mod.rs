//! Andersen's subset-based analysis. `docs/andersen.md` describes the algorithm.

mod addresses;
mod answers;
mod bits;
mod cycles;
mod engine;
mod explain;
mod graph;
mod memory;
mod region;
mod template;
#[cfg(test)]
mod tests;

use super::Options;
use crate::ir::Program;
use crate::solution::Solution;

pub fn solve(program: &Program, options: Options) -> Box<dyn Solution + '_> {
    Box::new(engine::Engine::solve(program, options.fields))
}
