//! Rewrites of the IR that every solver gains from.

mod blocks;
mod prune;
mod stand_ins;
mod typed;
mod wrappers;

pub use blocks::type_blocks;

use crate::ir::Program;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Unsound, for comparison with tools that ignore addresses held in integers.
    pub assume_no_integer_pointers: bool,
    /// Unsound, for comparison with tools that ignore code they cannot see.
    pub assume_no_unseen_code: bool,
    /// Gives each call of an allocation wrapper an object of its own.
    pub split_wrappers: bool,
}

impl Options {
    pub fn are_sound(self) -> bool {
        !self.assume_no_integer_pointers && !self.assume_no_unseen_code
    }
}

pub fn run(program: &mut Program, options: Options) {
    if options.assume_no_unseen_code {
        program
            .assumptions
            .push("unseen code does nothing with pointers (--assume no-unseen-code)".into());
        program.ignore_unseen_code();
    }
    if program.has_classes() {
        return stand_ins::add(program);
    }
    // The rest is for languages in which addresses pass through integers and untyped blocks.
    if options.assume_no_integer_pointers {
        program
            .assumptions
            .push("no address travels through an integer (--assume no-integer-pointers)".into());
        prune::drop_all_data(program);
    } else {
        prune::drop_idle_data(program);
    }
    if options.split_wrappers {
        wrappers::split(program);
    }
    typed::complete(program);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Value, VarKind};
    use crate::pta::testing::{observe, random_program};
    use crate::pta::{self, unify};

    /// The rewritten program must still account for every pointer seen in runs of the original.
    #[test]
    fn rewrites_lose_no_target() {
        let mut copies = 0;
        for seed in 0..1500 {
            let original = random_program(seed);
            let mut program = original.clone();
            run(&mut program, Options { split_wrappers: true, ..Options::default() });
            copies += program.objects.len() - original.objects.len();
            let options = pta::Options::of(unify::POLY);
            let solution = unify::solve(&program, options);
            for (value @ Value { function, var }, object) in observe(&original, seed).targets {
                let found =
                    solution.targets(value).iter().any(|target| program.site_of(target) == object);
                let is_data = program.body(function).vars[var] == VarKind::Data;
                assert!(found || is_data, "seed {seed}: {value:?} lacks {object:?}");
            }
        }
        assert!(copies > 20, "only {copies} calls of wrappers were split");
    }
}
