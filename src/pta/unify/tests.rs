//! Whole analyses on random programs: against concrete runs, and against each other.

use crate::pta::testing::{all_values, assert_sound, random_program, solve};
use crate::pta::unify::{MONO, POLY};
use crate::pta::{Analysis, Options};

const SEEDS: u64 = 300;

fn options(analysis: Analysis, fields: bool, plain: bool) -> Options {
    Options { fields, plain, ..Options::of(analysis) }
}

#[test]
fn every_variant_covers_concrete_runs() {
    for seed in 0..SEEDS {
        let program = random_program(seed);
        let analysis = if seed % 4 == 0 { MONO } else { POLY };
        for (fields, plain) in [(true, false), (true, true), (false, seed % 3 == 0)] {
            assert_sound(&program, &*solve(&program, options(analysis, fields, plain)), seed);
        }
    }
}

#[test]
fn each_refinement_stays_within_the_coarser_analysis() {
    let pairs = [
        (options(POLY, true, false), options(MONO, true, false)),
        (options(POLY, false, false), options(MONO, false, false)),
        (options(POLY, true, true), options(MONO, true, true)),
        (options(MONO, true, false), options(MONO, false, false)),
        (options(MONO, true, false), options(MONO, true, true)),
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
