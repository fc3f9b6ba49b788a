//! The tests that a method branches on, and the code that runs only when they pass.

use super::bytecode::{Bytecode, Op};
use super::ssa::{Source, Ssa};

/// A jump from one block to another.
pub type Edge = (usize, usize);

/// A branch on whether a value is zero, or null.
#[derive(Clone, Copy)]
pub struct Test {
    pub of: Source,
    pub is_reference: bool,
    pub if_zero: Edge,
    pub otherwise: Edge,
}

/// A method's instructions, with where their operands come from.
#[derive(Clone, Copy)]
pub struct Control<'a> {
    pub bytecode: &'a Bytecode<'a>,
    pub ssa: &'a Ssa,
}

impl<'a> Control<'a> {
    pub fn op(self, position: usize) -> &'a Op<'a> {
        &self.bytecode.instructions[position].op
    }

    pub fn operands(self, position: usize) -> &'a [Source] {
        self.ssa.operands(self.bytecode, position)
    }

    /// The instruction that made a value, and its position.
    pub fn maker(self, source: Source) -> Option<(&'a Op<'a>, usize)> {
        let Source::Made(position) = source else { return None };
        Some((self.op(position as usize), position as usize))
    }

    /// Of the instructions that some path leads to.
    pub fn positions(self) -> impl Iterator<Item = usize> + 'a {
        let running = self.ssa.blocks.iter().filter(|block| block.height.is_some());
        running.flat_map(|block| block.range.clone())
    }

    /// The instructions that do more with the value than move it.
    pub fn uses(self, source: Source) -> impl Iterator<Item = usize> + 'a {
        self.positions().filter(move |&at| {
            !matches!(self.op(at), Op::Shuffle(_) | Op::Store(_))
                && self.operands(at).contains(&source)
        })
    }

    /// Whether some variable may hold it or else another value.
    pub fn is_merged(self, source: Source) -> bool {
        self.ssa.phis.iter().any(|phi| phi.inputs.contains(&source))
    }

    pub fn block_of(self, position: usize) -> usize {
        self.ssa.blocks.partition_point(|block| block.range.end <= position)
    }

    pub fn tests(self) -> impl Iterator<Item = Test> + 'a {
        let blocks = self.ssa.blocks.iter().enumerate();
        blocks.filter(|it| it.1.height.is_some()).filter_map(move |(id, block)| {
            let last = block.range.end - 1;
            let (is_reference, jumps_if_zero) = match *self.op(last) {
                Op::TestNull { jumps_if_null } => (true, jumps_if_null),
                Op::TestZero { jumps_if_zero } => (false, jumps_if_zero),
                _ => return None,
            };
            let jump = (id, *block.successors.iter().find(|&&it| it != id + 1)?);
            let (if_zero, otherwise) =
                if jumps_if_zero { (jump, (id, id + 1)) } else { ((id, id + 1), jump) };
            Some(Test { of: self.operands(last)[0], is_reference, if_zero, otherwise })
        })
    }

    /// For each block, whether a path leads to it that takes none of the `cut` edges.
    pub fn reached_without(self, cut: &[Edge]) -> Vec<bool> {
        let (mut reached, mut pending) = (vec![false; self.ssa.blocks.len()], vec![0]);
        let cut = rustc_hash::FxHashSet::from_iter(cut);
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut reached[id], true) {
                let block = &self.ssa.blocks[id];
                pending.extend(block.successors.iter().filter(|&&it| !cut.contains(&(id, it))));
                pending.extend(block.handlers.iter().map(|it| it.1));
            }
        }
        reached
    }
}
