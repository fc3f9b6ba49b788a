//! Sparse bit sets, each stored once, with remembered unions and differences.

use crate::ir::dense_id;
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

/// 64 neighbouring members.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(Rust, packed(4))]
pub struct Word {
    pub position: u32,
    pub bits: u64,
}

impl Word {
    pub fn members(self) -> impl Iterator<Item = u32> {
        let Self { position, mut bits } = self;
        std::iter::from_fn(move || {
            let bit = (bits != 0).then(|| bits.trailing_zeros())?;
            bits &= bits - 1;
            Some(position * 64 + bit)
        })
    }

    pub fn only_member(self) -> Option<u32> {
        self.members().next().filter(|_| self.bits.is_power_of_two())
    }
}

/// Garbage is collected once the pool has this many words, and twice as many as last survived.
const LEAST_WORDS_TO_COLLECT: usize = if cfg!(test) { 32 } else { 1 << 22 };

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
        let words = self.words(set);
        words
            .binary_search_by_key(&(member / 64), |word| word.position)
            .is_ok_and(|found| words[found].bits >> (member % 64) & 1 == 1)
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn count(&self, set: Bits) -> usize {
        self.sets[set].iter().map(|word| word.bits.count_ones() as usize).sum()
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
        members.sort_unstable();
        self.scratch.clear();
        self.scratch.extend(members.chunk_by(|a, b| a / 64 == b / 64).map(|chunk| Word {
            position: chunk[0] / 64,
            bits: chunk.iter().fold(0, |bits, member| bits | 1 << (member % 64)),
        }));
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
        let (small, large) = if self.sets[a].len() <= self.sets[b].len() { (a, b) } else { (b, a) };
        let mut rest = &self.sets[large][..];
        self.scratch.clear();
        for &Word { position, mut bits } in &self.sets[small] {
            self.scratch.extend_from_slice(take_before(&mut rest, position));
            if let Some(word) = rest.first().filter(|word| word.position == position) {
                bits |= word.bits;
                rest = &rest[1..];
            }
            self.scratch.push(Word { position, bits });
        }
        self.scratch.extend_from_slice(rest);
        let unchanged = [large, small].into_iter().find(|&set| *self.sets[set] == *self.scratch);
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
        let mut rest = &self.sets[removed][..];
        self.scratch.clear();
        for &Word { position, mut bits } in &self.sets[set] {
            take_before(&mut rest, position);
            if let Some(word) = rest.first().filter(|word| word.position == position) {
                bits &= !word.bits;
                rest = &rest[1..];
            }
            if bits != 0 {
                self.scratch.push(Word { position, bits });
            }
        }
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

    pub fn wants_collection(&self) -> bool {
        self.stored_words + self.unions.len() > LEAST_WORDS_TO_COLLECT.max(2 * self.surviving_words)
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

fn take_before<'a>(words: &mut &'a [Word], position: u32) -> &'a [Word] {
    if words.first().is_none_or(|word| word.position >= position) {
        return &[];
    }
    let count = words.iter().take_while(|word| word.position < position).count();
    let (before, rest) = words.split_at(count);
    *words = rest;
    before
}
