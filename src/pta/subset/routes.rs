//! Remembers where a call sent each receiver, for the other calls of the same selector.

use super::blocks::BlockId;
use super::contexts::ContextId;
use crate::ir::Callee;
use crate::support::bits::Word;
use rustc_hash::FxHashMap;

/// Of 64 neighbouring receivers.
#[derive(Default)]
pub struct Route {
    known: u64,
    /// For each known receiver, in order.
    callees: Vec<Option<BlockId>>,
}

/// By the callee, the context's pattern and the word's position.
pub type Routes = FxHashMap<(Callee, ContextId, u32), Route>;

impl Route {
    /// The members of `word` that have not been sent anywhere yet.
    pub fn unknown(&self, word: Word) -> Word {
        Word { bits: word.bits & !self.known, ..word }
    }

    pub fn insert(&mut self, member: u32, callee: Option<BlockId>) {
        self.callees.insert(self.rank(member), callee);
        self.known |= 1 << (member % 64);
    }

    /// Every member of `word` is known.
    pub fn callees(&self, word: Word) -> impl Iterator<Item = BlockId> {
        word.members().filter_map(|member| self.callees[self.rank(member)])
    }

    fn rank(&self, member: u32) -> usize {
        (self.known & ((1 << (member % 64)) - 1)).count_ones() as usize
    }
}
