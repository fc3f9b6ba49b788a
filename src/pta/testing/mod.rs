//! Checks solvers against concrete runs of random programs.

use super::Options;
use super::solution::Solution;
use crate::ir::Program;

mod check;
mod generator;
mod interpreter;

pub use check::{all_values, assert_sound};
pub use generator::random_program;
pub use interpreter::observe;

/// For an analysis whose table of nodes is large enough.
pub fn solve(program: &Program, options: Options) -> Box<dyn Solution + '_> {
    super::solve(program, options, Default::default(), &Default::default()).unwrap()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Statement, Value};

    /// Programs in which nothing flows, or everything does, would pass with any solver.
    #[test]
    fn random_programs_are_neither_empty_nor_saturated() {
        let (mut loads, mut loads_with_addresses, mut facts, mut pairs) = (0, 0, 0, 0);
        for seed in 0..100 {
            let program = random_program(seed);
            let seen = observe(&program, seed);
            for function in program.functions.indices() {
                for statement in &program.body(function).statements {
                    let Statement::Load { to: var, .. } = *statement else { continue };
                    let loaded = Value { function, var };
                    loads += 1;
                    loads_with_addresses +=
                        usize::from(seen.targets.iter().any(|&(value, _)| value == loaded));
                }
            }
            facts += seen.targets.len();
            pairs += all_values(&program).len() * program.objects.len();
        }
        assert!(loads_with_addresses * 3 > loads, "{loads_with_addresses} of {loads} loads");
        assert!(facts * 5 < pairs, "{facts} of {pairs} pairs");
    }
}
