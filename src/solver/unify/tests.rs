//! Whole analyses on random programs: against concrete runs, and against each other.

use crate::solver::testing::{all_values, assert_sound, random_program};
use crate::solver::{Analysis, Options, solve};

const SEEDS: u64 = 300;

fn options(analysis: Analysis, fields: bool, plain: bool) -> Options {
    Options { analysis, fields, plain }
}

#[test]
fn every_variant_covers_concrete_runs() {
    for seed in 0..SEEDS {
        let program = random_program(seed);
        let analysis = if seed % 4 == 0 { Analysis::Mono } else { Analysis::Poly };
        for (fields, plain) in [(true, false), (true, true), (false, seed % 3 == 0)] {
            assert_sound(&program, &*solve(&program, options(analysis, fields, plain)), seed);
        }
    }
}

#[test]
fn each_refinement_stays_within_the_coarser_analysis() {
    use Analysis::{Mono, Poly};
    let pairs = [
        (options(Poly, true, false), options(Mono, true, false)),
        (options(Poly, false, false), options(Mono, false, false)),
        (options(Poly, true, true), options(Mono, true, true)),
        (options(Mono, true, false), options(Mono, false, false)),
        (options(Mono, true, false), options(Mono, true, true)),
    ];
    for (finer, coarser) in pairs {
        let mut smaller = 0;
        for seed in 0..SEEDS {
            let program = random_program(seed);
            let values = all_values(&program);
            let [fine, coarse] =
                [finer, coarser].map(|options| solve(&program, options).targets_of_all(&values));
            for (position, value) in values.iter().enumerate() {
                let (fine, coarse) =
                    (&fine.pool[fine.sets[position]], &coarse.pool[coarse.sets[position]]);
                assert!(
                    fine.is_subset(coarse),
                    "seed {seed}, {value:?}: {finer:?} exceeds {coarser:?}"
                );
                smaller += usize::from(fine != coarse);
            }
        }
        assert!(smaller > 0, "{finer:?} never beats {coarser:?}");
    }
}
