//! Applies type tests to sets, 64 members at a time.

use super::bits::{Bits, BitsPool};
use crate::ir::{Lineage, TestId, TypeTest};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

/// The members of one word that have been tested, and those that passed.
#[derive(Clone, Copy, Default)]
pub struct Verdicts {
    tested: u64,
    passed: u64,
}

#[derive(Default)]
pub struct TypeFilter {
    /// Of each member; `None` passes every test.
    pub lineages: Vec<Option<Lineage>>,
    tests: IndexVec<TestId, Option<(TypeTest, Vec<Verdicts>)>>,
    pub known: FxHashMap<(Bits, TestId), Bits>,
}

impl TypeFilter {
    pub fn learn(&mut self, id: TestId, test: &TypeTest) {
        super::entry(&mut self.tests, id).get_or_insert_with(|| (test.clone(), Vec::new()));
    }

    pub fn apply(&mut self, pool: &mut BitsPool, set: Bits, id: TestId) -> Bits {
        if set == Bits::EMPTY {
            return set;
        }
        *self.known.entry((set, id)).or_insert_with(|| {
            let (test, words) = self.tests[id].as_mut().expect("an edge's test was learnt");
            let passes =
                |member: usize| self.lineages[member].as_ref().is_none_or(|it| test.admits(it));
            Verdicts::sift(words, pool, set, passes)
        })
    }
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
