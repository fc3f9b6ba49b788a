//! Applies type tests to sets, by intersecting them with the members of each type.

use super::bits::{Bits, BitsPool};
use crate::ir::{Lineage, TestId, TypeId, TypeTest};
use crate::support::bits::{self, Word};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

/// Members are numbered as they turn up, so each set here only grows at its end.
#[derive(Default)]
pub struct TypeFilter {
    members: IndexVec<TypeId, Vec<Word>>,
    any_arrays: Vec<Word>,
    /// They pass every test.
    untyped: Vec<Word>,
    tests: IndexVec<TestId, Option<TypeTest>>,
    pub known: FxHashMap<(Bits, TestId), Bits>,
}

fn append(set: &mut Vec<Word>, member: u32) {
    let (position, bits) = (member / 64, 1 << (member % 64));
    match set.last_mut().filter(|it| it.position == position) {
        Some(last) => last.bits |= bits,
        None => set.push(Word { position, bits }),
    }
}

fn united(a: Vec<Word>, b: impl Iterator<Item = Word>) -> Vec<Word> {
    let (b, mut both) = (Vec::from_iter(b), Vec::new());
    if b.is_empty() {
        return a;
    }
    bits::merge(&a, &b, |a, b| a | b, &mut both);
    both
}

impl TypeFilter {
    /// Its number is higher than any other's.
    pub fn add(&mut self, member: u32, lineage: Option<&Lineage>) {
        let Some(lineage) = lineage.filter(|it| !it.fits_anything) else {
            return append(&mut self.untyped, member);
        };
        for &supertype in lineage.supertypes.iter() {
            append(super::entry(&mut self.members, supertype), member);
        }
        if lineage.fits_any_array {
            append(&mut self.any_arrays, member);
        }
    }

    pub fn learn(&mut self, id: TestId, test: &TypeTest) {
        super::entry(&mut self.tests, id).get_or_insert_with(|| test.clone());
    }

    pub fn apply(&mut self, pool: &mut BitsPool, set: Bits, id: TestId) -> Bits {
        if set == Bits::EMPTY {
            return set;
        }
        *self.known.entry((set, id)).or_insert_with(|| {
            let (test, words) =
                (self.tests[id].as_ref().expect("an edge's test was learnt"), pool.words(set));
            let members = |class: TypeId| self.members.get(class).map_or(&[][..], Vec::as_slice);
            let mut passed = Vec::from_iter(bits::intersection(words, members(test.is)));
            if test.is_array {
                passed = united(passed, bits::intersection(words, &self.any_arrays));
            }
            for &class in &test.is_not {
                passed = bits::difference(&passed, members(class)).collect();
            }
            passed = united(passed, bits::intersection(words, &self.untyped));
            if passed == words { set } else { pool.set_of_words(passed) }
        })
    }
}
