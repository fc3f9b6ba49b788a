//! Applies a test to sets, 64 members at a time, and remembers what it said of each.

use super::bits::{Bits, BitsPool};

/// The members of one word that have been tested, and those that passed.
#[derive(Clone, Copy, Default)]
pub struct Verdicts {
    tested: u64,
    passed: u64,
}

impl Verdicts {
    /// The members that pass. Each is tested only if `words` has no verdict on it yet.
    pub fn sift(
        words: &mut Vec<Self>,
        pool: &mut BitsPool,
        set: Bits,
        mut passes: impl FnMut(usize) -> bool,
    ) -> Bits {
        pool.masked(set, |position, bits| {
            if words.len() <= position {
                words.resize(position + 1, Self::default());
            }
            let verdicts = &mut words[position];
            let mut untested = bits & !verdicts.tested;
            verdicts.tested |= bits;
            while untested != 0 {
                let bit = untested.trailing_zeros() as usize;
                untested &= untested - 1;
                verdicts.passed |= u64::from(passes(position * 64 + bit)) << bit;
            }
            verdicts.passed
        })
    }
}
