//! Remembers where a call sent each receiver, for the other calls of the same selector.

use super::blocks::BlockId;
use super::contexts::ContextId;
use crate::ir::Callee;
use crate::support::bits::Word;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Of 64 neighbouring receivers.
#[derive(Default)]
pub struct Route {
    known: u64,
    /// Each with the known receivers that it gets.
    callees: SmallVec<[(BlockId, u64); 1]>,
}

/// By the callee, the context's pattern and the word's position.
pub type Routes = FxHashMap<(Callee, ContextId, u32), Route>;

impl Route {
    /// The members of `word` that have not been sent anywhere yet.
    pub fn unknown(&self, word: Word) -> Word {
        Word { bits: word.bits & !self.known, ..word }
    }

    pub fn insert(&mut self, member: u32, callee: Option<BlockId>) {
        let bit = 1 << (member % 64);
        self.known |= bit;
        let Some(callee) = callee else { return };
        match self.callees.iter_mut().rfind(|it| it.0 == callee) {
            Some((_, receivers)) => *receivers |= bit,
            None => self.callees.push((callee, bit)),
        }
    }

    /// Every member of `word` is known.
    pub fn callees(&self, word: Word) -> impl Iterator<Item = BlockId> {
        self.callees.iter().filter(move |it| it.1 & word.bits != 0).map(|it| it.0)
    }
}
