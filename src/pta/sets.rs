//! Sets of objects, and a pool that stores each distinct set once.

use crate::ir::ObjectId;
use crate::support::bits::{self, Word};
use crate::support::dense_id;
use hashbrown::HashTable;
use index_vec::IndexVec;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::borrow::Cow;
use std::hash::BuildHasher;

fn members(word: Word) -> impl Iterator<Item = ObjectId> {
    word.members().map(ObjectId::from_raw)
}

/// A sparse bit set: its non-zero words, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ObjectSet {
    words: Box<[Word]>,
}

impl ObjectSet {
    /// As `collect`, but quicker where the objects are many, or come many times.
    pub fn from_many(objects: impl Iterator<Item = ObjectId>) -> Self {
        const MOST_SORTED: usize = 64;
        let (mut first, mut dense) = (Vec::new(), Vec::new());
        let mut insert = |object: ObjectId| {
            if dense.len() <= object.index() / 64 {
                dense.resize(object.index() / 64 + 1, 0);
            }
            dense[object.index() / 64] |= 1 << (object.index() % 64);
        };
        objects.for_each(|it| if first.len() < MOST_SORTED { first.push(it) } else { insert(it) });
        if first.len() < MOST_SORTED {
            return first.into_iter().collect();
        }
        first.into_iter().for_each(insert);
        let words = dense.into_iter().zip(0..).map(|(bits, position)| Word { position, bits });
        Self { words: words.filter(|word| word.bits != 0).collect() }
    }

    /// From what [`Self::words`] gave.
    pub fn from_words(words: impl Iterator<Item = (u32, u64)>) -> Self {
        Self { words: words.map(|(position, bits)| Word { position, bits }).collect() }
    }

    /// For each run of 64 ids that has a member: its number, and a bit for each.
    pub fn words(&self) -> impl Iterator<Item = (u32, u64)> {
        self.words.iter().map(|&Word { position, bits }| (position, bits))
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    pub fn len(&self) -> usize {
        bits::count(&self.words)
    }

    pub fn contains(&self, object: ObjectId) -> bool {
        bits::contains(&self.words, object.raw())
    }

    /// In ascending order.
    pub fn iter(&self) -> impl Iterator<Item = ObjectId> + '_ {
        self.words.iter().copied().flat_map(members)
    }

    /// The members of both, in ascending order.
    pub fn shared<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = ObjectId> + 'a {
        bits::intersection(&self.words, &other.words).flat_map(members)
    }

    pub fn union(&self, other: &Self) -> Self {
        Self { words: self.merge(other, |a, b| a | b).into() }
    }

    /// The members of exactly one of the two.
    pub fn symmetric_difference(&self, other: &Self) -> Self {
        let mut words = self.merge(other, |a, b| a ^ b);
        words.retain(|word| word.bits != 0);
        Self { words: words.into() }
    }

    fn merge(&self, other: &Self, combine: impl Fn(u64, u64) -> u64) -> Vec<Word> {
        let mut words = Vec::with_capacity(self.words.len() + other.words.len());
        bits::merge(&self.words, &other.words, combine, &mut words);
        words
    }

    /// Merges by halves, so that many small sets cost no more than sorting them.
    pub fn union_of(sets: &[&Self]) -> Self {
        match sets {
            [] => Self::default(),
            [only] => (*only).clone(),
            [a, b] => a.union(b),
            _ => {
                let (left, right) = sets.split_at(sets.len() / 2);
                Self::union_of(left).union(&Self::union_of(right))
            }
        }
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self { words: bits::intersection(&self.words, &other.words).collect() }
    }

    /// The members whose bit is set in `mask`, which has a bit for every object.
    pub fn masked(&self, mask: &[u64]) -> Self {
        let words = self.words.iter().filter_map(|&Word { position, bits }| {
            let bits = bits & mask[position as usize];
            (bits != 0).then_some(Word { position, bits })
        });
        Self { words: words.collect() }
    }

    pub fn intersection_len(&self, other: &Self) -> usize {
        bits::intersection(&self.words, &other.words)
            .map(|word| word.bits.count_ones() as usize)
            .sum()
    }

    pub fn intersects(&self, other: &Self) -> bool {
        bits::intersection(&self.words, &other.words).next().is_some()
    }

    #[cfg(test)]
    pub fn is_subset(&self, other: &Self) -> bool {
        self.intersection_len(other) == self.len()
    }
}

impl FromIterator<ObjectId> for ObjectSet {
    fn from_iter<I: IntoIterator<Item = ObjectId>>(objects: I) -> Self {
        let mut members: Vec<_> = objects.into_iter().map(ObjectId::raw).collect();
        Self { words: bits::words_of(&mut members).collect() }
    }
}

/// For each set, the position of its base and how it differs from that, or else the set itself.
///
/// Most large sets of a program are nearly one of a few, so they are stored as differences.
pub fn as_differences<'a>(
    sets: &[&'a ObjectSet],
) -> impl Iterator<Item = (Option<usize>, Cow<'a, ObjectSet>)> {
    sets.iter().zip(bases(sets)).map(|(&set, base)| match base {
        Some(row) => (base, Cow::Owned(set.symmetric_difference(sets[row]))),
        None => (None, Cow::Borrowed(set)),
    })
}

/// For each set, the position of one from which it differs little. No base has a base itself.
fn bases(sets: &[&ObjectSet]) -> Vec<Option<usize>> {
    const LEAST_SIZE: usize = 16;
    const MOST_TRIED: usize = 16;
    let mut by_size: Vec<_> = sets.iter().map(|set| set.len()).zip(0..).collect();
    by_size.sort_unstable();
    let (mut bases, mut whole) = (vec![None; sets.len()], Vec::<(usize, usize)>::new());
    for (size, index) in by_size.into_iter().filter(|&(size, _)| size >= LEAST_SIZE) {
        let distances = whole.iter().rev().take(MOST_TRIED).map(|&(other_size, other)| {
            (size + other_size - 2 * sets[index].intersection_len(sets[other]), other)
        });
        match distances.min().filter(|&(distance, _)| distance <= size / 8) {
            Some((_, base)) => bases[index] = Some(base),
            None => whole.push((size, index)),
        }
    }
    bases
}

dense_id!(SetId);

/// Two ids from one pool are equal exactly when their sets are.
#[derive(Clone, Debug)]
pub struct SetPool {
    sets: IndexVec<SetId, ObjectSet>,
    ids: HashTable<(u64, SetId)>,
}

impl SetPool {
    pub const EMPTY: SetId = SetId::from_raw_unchecked(0);

    pub fn intern(&mut self, set: ObjectSet) -> SetId {
        let hash = FxBuildHasher.hash_one(&set);
        let same = |&(other, id): &(u64, SetId)| other == hash && self.sets[id] == set;
        let entry = self.ids.entry(hash, same, |&(hash, _)| hash);
        entry.or_insert_with(|| (hash, self.sets.push(set))).get().1
    }

    /// The ids here of some sets of `other`.
    pub fn adopt(&mut self, other: &Self, sets: impl IntoIterator<Item = SetId>) -> Vec<SetId> {
        let mut known = FxHashMap::default();
        let own = |set| *known.entry(set).or_insert_with(|| self.intern(other[set].clone()));
        sets.into_iter().map(own).collect()
    }

    pub fn len(&self) -> usize {
        self.sets.len()
    }
}

impl Default for SetPool {
    fn default() -> Self {
        let mut pool = Self { sets: IndexVec::new(), ids: HashTable::new() };
        pool.intern(ObjectSet::default());
        pool
    }
}

impl std::ops::Index<SetId> for SetPool {
    type Output = ObjectSet;

    fn index(&self, id: SetId) -> &ObjectSet {
        &self.sets[id]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn operations_agree_with_ordered_sets() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut pool = SetPool::default();
        for _ in 0..500 {
            let universe = random.u32(1..2000);
            let [a, b, c]: [BTreeSet<ObjectId>; 3] = std::array::from_fn(|_| {
                (0..random.u32(0..40))
                    .map(|_| ObjectId::from_raw(random.u32(0..universe)))
                    .collect()
            });
            let [x, y, z] = [&a, &b, &c].map(|set| set.iter().copied().collect::<ObjectSet>());
            assert!(ObjectSet::union_of(&[&x, &y, &z]).iter().eq(&(&a | &b) | &c));
            assert!(x.intersection(&y).iter().eq(&a & &b));
            assert!(x.symmetric_difference(&y).iter().eq(&a ^ &b));
            assert!(x.symmetric_difference(&x).is_empty());
            assert_eq!(x.intersects(&y), !a.is_disjoint(&b));
            assert_eq!(x.is_subset(&y), a.is_subset(&b));
            assert_eq!(x.len(), a.len());
            let many = ObjectSet::from_many([&a, &b, &c, &a].into_iter().flatten().copied());
            assert_eq!(many, ObjectSet::union_of(&[&x, &y, &z]));
            assert!(b.iter().all(|&object| x.contains(object) == a.contains(&object)));
            assert_eq!(pool.intern(x) == pool.intern(y), a == b);
        }
    }
}
