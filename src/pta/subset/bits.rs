//! Sparse bit sets, each stored once, with remembered unions and differences.

use crate::support::bits::{self, Word};
use crate::support::dense_id;
use hashbrown::HashTable;
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHasher};
use std::hash::Hasher;

dense_id!(
    /// Two ids from one pool are equal exactly when their sets are.
    Bits
);

impl Bits {
    pub const EMPTY: Self = Self::from_raw_unchecked(0);
}

pub struct BitsPool {
    sets: IndexVec<Bits, Box<[Word]>>,
    ids: HashTable<(u32, Bits)>,
    free: Vec<Bits>,
    unions: FxHashMap<(Bits, Bits), Bits>,
    differences: FxHashMap<(Bits, Bits), Bits>,
    scratch: Vec<Word>,
    stored_words: usize,
    surviving_words: usize,
}

impl Default for BitsPool {
    fn default() -> Self {
        Self {
            sets: index_vec![Box::default()],
            ids: HashTable::new(),
            free: Vec::new(),
            unions: FxHashMap::default(),
            differences: FxHashMap::default(),
            scratch: Vec::new(),
            stored_words: 0,
            surviving_words: 0,
        }
    }
}

impl BitsPool {
    pub fn words(&self, set: Bits) -> &[Word] {
        &self.sets[set]
    }

    pub fn members(&self, set: Bits) -> impl Iterator<Item = u32> + '_ {
        self.sets[set].iter().flat_map(|word| word.members())
    }

    pub fn contains(&self, set: Bits, member: u32) -> bool {
        bits::contains(self.words(set), member)
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn count(&self, set: Bits) -> usize {
        bits::count(self.words(set))
    }

    /// Keeps the members in the mask that `mask_of` gives for a word's position and bits.
    pub fn masked(&mut self, set: Bits, mut mask_of: impl FnMut(usize, u64) -> u64) -> Bits {
        self.scratch.clear();
        let mut is_whole = true;
        for &Word { position, bits } in &self.sets[set] {
            let kept = bits & mask_of(position as usize, bits);
            is_whole &= kept == bits;
            if kept != 0 {
                self.scratch.push(Word { position, bits: kept });
            }
        }
        if is_whole { set } else { self.intern_scratch() }
    }

    pub fn set_of(&mut self, members: &mut [u32]) -> Bits {
        self.scratch.clear();
        self.scratch.extend(bits::words_of(members));
        self.intern_scratch()
    }

    /// They are in order, and none is zero.
    pub fn set_of_words(&mut self, words: Vec<Word>) -> Bits {
        self.scratch = words;
        self.intern_scratch()
    }

    #[inline]
    pub fn union(&mut self, a: Bits, b: Bits) -> Bits {
        if a == b || b == Bits::EMPTY {
            a
        } else if a == Bits::EMPTY {
            b
        } else {
            self.union_of_distinct(a.min(b), a.max(b))
        }
    }

    fn union_of_distinct(&mut self, a: Bits, b: Bits) -> Bits {
        if let Some(&known) = self.unions.get(&(a, b)) {
            return known;
        }
        self.scratch.clear();
        bits::merge(&self.sets[a], &self.sets[b], |a, b| a | b, &mut self.scratch);
        let unchanged = [a, b].into_iter().find(|&set| *self.sets[set] == *self.scratch);
        let union = unchanged.unwrap_or_else(|| self.intern_scratch());
        self.unions.insert((a, b), union);
        union
    }

    pub fn difference(&mut self, set: Bits, removed: Bits) -> Bits {
        if set == removed || set == Bits::EMPTY {
            return Bits::EMPTY;
        }
        if removed == Bits::EMPTY {
            return set;
        }
        if let Some(&known) = self.differences.get(&(set, removed)) {
            return known;
        }
        self.scratch.clear();
        self.scratch.extend(bits::difference(&self.sets[set], &self.sets[removed]));
        let difference = self.intern_scratch();
        self.differences.insert((set, removed), difference);
        difference
    }

    fn intern_scratch(&mut self) -> Bits {
        if self.scratch.is_empty() {
            return Bits::EMPTY;
        }
        let mut hasher = FxHasher::default();
        for word in &self.scratch {
            hasher.write_u64(word.bits ^ word.bits >> 32);
            hasher.write_u32(word.position);
        }
        let hash = hasher.finish() as u32;
        let same = |&(other, id): &(u32, Bits)| other == hash && *self.sets[id] == *self.scratch;
        if let Some(&(_, id)) = self.ids.find(spread(hash), same) {
            return id;
        }
        let id = self.free.pop().unwrap_or_else(|| self.sets.push(Box::default()));
        self.sets[id] = self.scratch.as_slice().into();
        self.stored_words += self.scratch.len();
        self.ids.insert_unique(spread(hash), (hash, id), |&(hash, _)| spread(hash));
        id
    }

    /// Once it has `least_words`, and twice as many as last survived.
    pub fn wants_collection(&self, least_words: usize) -> bool {
        self.stored_words + self.unions.len() > least_words.max(2 * self.surviving_words)
    }

    /// Frees every set but the `live` ones. The ids of the others will be given out again.
    pub fn collect_garbage(&mut self, live: impl Iterator<Item = Bits>) {
        let mut is_live: IndexVec<Bits, bool> = index_vec![false; self.sets.len()];
        live.for_each(|set| is_live[set] = true);
        self.ids.retain(|&mut (_, id)| {
            if !is_live[id] {
                self.stored_words -= std::mem::take(&mut self.sets[id]).len();
                self.free.push(id);
            }
            is_live[id]
        });
        self.unions.clear();
        self.differences.clear();
        self.surviving_words = self.stored_words;
    }
}

/// The table reads both ends of a hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
