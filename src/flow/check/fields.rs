//! Sets of members, and those that a program uses as counts.

use crate::ir::ssa::{FieldKey, Operation, Operator, SsaProgram};

#[derive(Clone)]
pub struct FieldSet([u64; FieldKey::COUNT / 64]);

impl Default for FieldSet {
    fn default() -> Self {
        Self([0; _])
    }
}

impl FieldSet {
    pub fn insert(&mut self, FieldKey(key): FieldKey) {
        self.0[usize::from(key / 64)] |= 1 << (key % 64);
    }

    pub fn has(&self, FieldKey(key): FieldKey) -> bool {
        self.0[usize::from(key / 64)] >> (key % 64) & 1 == 1
    }

    pub fn absorb(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(word, more)| *word |= more);
    }
}

/// The members that are stored right after a sum or difference of their own value, and what has no name.
pub fn counters(ssa: &SsaProgram) -> FieldSet {
    let mut found = FieldSet::default();
    [FieldKey::NUMBER, FieldKey::BYTES].into_iter().for_each(|it| found.insert(it));
    for block in ssa.routines.iter().flatten().flat_map(|it| &it.blocks) {
        let (mut loaded, mut has_added) = (None, false);
        for (operation, _) in &block.operations {
            match *operation {
                Operation::Load { at, .. } if !at.is_pointer => {
                    (loaded, has_added) = (Some(at.field), false)
                }
                Operation::Compute { operator: Operator::Add | Operator::Subtract, .. } => {
                    has_added = true
                }
                Operation::Store { at, .. } if has_added && loaded == Some(at.field) => {
                    found.insert(at.field)
                }
                _ => {}
            }
        }
    }
    found
}
