//! What a function does to references, exactly and in order.
//!
//! Statements say what *may* happen, and a model may stand for a call there. These steps say what
//! does happen, for the analyses that are sensitive to flow.

use super::{BlockId, CallId, Callee, FieldId, ObjectId, Position, TypeId, Var, dense_id};
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;
use std::collections::BTreeSet;
use std::ops::Range;

dense_id!(
    /// Unlike a [`Var`], it may be written again. One that is not written on every path to a step
    /// is not used there.
    Register
);

impl Register {
    pub const NULL: Self = Self::from_raw_unchecked(0);
    /// Points to an object whose fields are the static ones.
    pub const STATICS: Self = Self::from_raw_unchecked(1);
    pub const FIRST_LOCAL: Self = Self::from_raw_unchecked(2);
}

#[derive(Clone, Debug, Default)]
pub struct Flow {
    /// The function starts in the first.
    pub blocks: IndexVec<BlockId, FlowBlock>,
    /// `None` for a primitive.
    pub parameters: Vec<Option<Register>>,
    /// How many registers there are up to the last local, and in all. The rest are temporaries.
    pub locals_end: usize,
    pub registers: usize,
    /// These three are kept only for the user's code.
    pub locals: Vec<Local>,
    /// The instruction at which each run of a source line starts, sorted.
    pub lines: Vec<(u32, Position)>,
    /// Where a local is read, and the variable whose value it has there.
    pub reads: Vec<(u32, Register, Var)>,
}

#[derive(Clone, Debug, Default)]
pub struct FlowBlock {
    pub instructions: Range<u32>,
    /// Each with its instruction.
    pub steps: Vec<(u32, Step)>,
    pub successors: SmallVec<[BlockId; 2]>,
    /// A handler sees the locals as this block found them, less those that it forgets, and the
    /// exception in the first temporary.
    pub handlers: SmallVec<[BlockId; 2]>,
}

#[derive(Clone, Debug)]
pub struct Local {
    pub name: String,
    pub register: Register,
    pub class: Option<TypeId>,
    pub scope: Range<u32>,
}

#[derive(Clone, Debug)]
pub enum Step {
    /// An object that nothing else refers to.
    New {
        to: Register,
        object: ObjectId,
    },
    /// One of the objects that `object` stands for.
    Existing {
        to: Register,
        object: ObjectId,
    },
    /// Any object, such as an element of an array.
    Unknown(Register),
    Move {
        to: Register,
        from: Register,
    },
    Load {
        to: Register,
        base: Register,
        field: FieldId,
    },
    Store {
        base: Register,
        field: FieldId,
        from: Register,
    },
    /// The object goes where it is not followed.
    Publish(Register),
    /// Direct if no class, known or not, could override the callee.
    Call {
        callee: Callee,
        id: CallId,
        args: SmallVec<[Option<Register>; 4]>,
        result: Option<Register>,
    },
    /// Other code may run, or another thread's writes may be seen.
    Barrier,
    Return(Option<Register>),
    /// It no longer holds a reference.
    Forget(Register),
    /// Likewise for this temporary and all later ones.
    Release(Register),
    /// The register has the variable's value: newly made, or about to be used.
    Observe {
        register: Register,
        var: Var,
        is_definition: bool,
    },
}

/// A forward analysis of one function.
pub trait Forward {
    type State: Clone + PartialEq;

    /// `None` if the end of the block is never reached.
    fn run_block(&mut self, block: BlockId, state: Self::State) -> Option<Self::State>;
    /// What holds in a handler of a block that was entered in `state`.
    fn caught(&mut self, block: BlockId, state: &Self::State) -> Self::State;
    fn join(&mut self, a: &Self::State, b: &Self::State) -> Self::State;
}

impl Flow {
    /// The state on entry to each block that is reached. Each block was last run on that state.
    pub fn solve<A: Forward>(
        &self,
        analysis: &mut A,
        start: A::State,
    ) -> IndexVec<BlockId, Option<A::State>> {
        let mut entries = index_vec![None; self.blocks.len()];
        entries[BlockId::new(0)] = Some(start);
        let mut pending = BTreeSet::from([BlockId::new(0)]);
        while let Some(id) = pending.pop_first() {
            let (block, entry) = (&self.blocks[id], entries[id].clone().expect("it was reached"));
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

    pub fn block_with(&self, instruction: u32) -> BlockId {
        BlockId::new(
            self.blocks.raw.partition_point(|block| block.instructions.start <= instruction).max(1)
                - 1,
        )
    }

    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.blocks.iter().flat_map(|block| &block.steps).map(|(_, step)| step)
    }
}

impl FlowBlock {
    pub fn forgotten(&self) -> impl Iterator<Item = Register> {
        self.steps.iter().filter_map(|(_, step)| {
            if let Step::Forget(register) = *step { Some(register) } else { None }
        })
    }
}
