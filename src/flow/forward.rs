//! Runs a forward analysis of one function to its fixed point.

use crate::ir::{BlockId, Code};
use index_vec::{IndexVec, index_vec};
use std::collections::BTreeSet;

pub trait Forward {
    type State: Clone + PartialEq;

    /// `None` if the end of the block is never reached.
    fn run_block(&mut self, block: BlockId, state: Self::State) -> Option<Self::State>;
    /// What holds in a handler of a block that was entered in `state`.
    fn caught(&mut self, block: BlockId, state: &Self::State) -> Self::State;
    fn join(&mut self, a: &Self::State, b: &Self::State) -> Self::State;
}

/// The state on entry to each block that is reached. Each block was last run on that state.
pub fn solve<A: Forward>(
    code: &Code,
    analysis: &mut A,
    start: A::State,
) -> IndexVec<BlockId, Option<A::State>> {
    let mut entries = index_vec![None; code.blocks.len()];
    entries[BlockId::new(0)] = Some(start);
    let mut pending = BTreeSet::from([BlockId::new(0)]);
    while let Some(id) = pending.pop_first() {
        let (block, entry) = (&code.blocks[id], entries[id].clone().expect("it was reached"));
        let caught = (!block.handlers.is_empty()).then(|| analysis.caught(id, &entry));
        let exit = analysis.run_block(id, entry);
        for (state, next) in [(exit, &block.successors), (caught, &block.handlers)] {
            let Some(state) = state else { continue };
            for &next in next {
                let old = entries[next].as_ref();
                let new = old.map_or_else(|| state.clone(), |old| analysis.join(old, &state));
                if old != Some(&new) {
                    entries[next] = Some(new);
                    pending.insert(next);
                }
            }
        }
    }
    entries
}
