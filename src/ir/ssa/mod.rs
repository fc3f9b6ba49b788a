//! A program in static single assignment form, with its numbers and conditions.
//!
//! Only the checks read it. It shares functions, objects and calls with the [`Program`](super::Program).

mod behaviour;

pub use behaviour::*;

use super::{BlockId, CallId, FunctionId, ObjectId, Position};
use crate::support::dense_id;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

dense_id!(
    /// A value of one routine. The parameters come first.
    Temporary
);

pub struct SsaProgram {
    /// `None` where there is no code to follow.
    pub routines: IndexVec<FunctionId, Option<Routine>>,
    pub behaviours: IndexVec<FunctionId, Behaviour>,
    /// The globals that nothing writes.
    pub constants: FxHashMap<ObjectId, ConstantData>,
    /// In bytes.
    pub pointer_size: u32,
    pub is_little_endian: bool,
}

#[derive(Default)]
pub struct Routine {
    pub parameters: usize,
    pub temporaries: usize,
    /// It starts in the first, which no edge leads to.
    pub blocks: IndexVec<BlockId, BasicBlock>,
    /// It belongs to the language's library, such as a template from a system header.
    pub is_library: bool,
    /// It has an [`Operation::Assign`] wherever the source assigns a pointer variable.
    pub has_variables: bool,
}

#[derive(Default)]
pub struct BasicBlock {
    pub operations: Vec<(Operation, Option<Position>)>,
    pub exit: Terminator,
    pub edges: SmallVec<[Edge; 1]>,
    /// Of the terminator.
    pub position: Option<Position>,
}

pub struct Edge {
    pub to: BlockId,
    /// They take the place of phis, and happen at once.
    pub moves: Vec<(Temporary, Input)>,
}

#[derive(Default)]
pub enum Terminator {
    /// Takes any edge. With none, the run ends.
    #[default]
    Jump,
    /// Takes the first edge unless the value is zero, and else the second.
    Branch(Input),
    /// The first edge is the default, and each case has a later one.
    Switch(Input, Box<[i64]>),
    /// Returns along the first edge. An exception takes the second, or leaves the routine.
    Call(Box<Invocation>),
    Return(Input),
    Throw,
}

pub struct Invocation {
    pub callee: Input,
    pub args: Box<[Input]>,
    pub result: Option<Temporary>,
    pub returns_pointer: bool,
    /// Where the call graph has its callees.
    pub id: Option<CallId>,
}

/// A number is sign-extended, but for one of a single bit, which is 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// With a constant that is added to it.
    Temporary(Temporary, i64),
    Number(i64),
    Global(ObjectId, i64),
    Function(FunctionId),
    /// Any value, and another at each use.
    Unknown,
}

impl Input {
    pub fn temporary(self) -> Option<Temporary> {
        if let Self::Temporary(temporary, _) = self { Some(temporary) } else { None }
    }

    pub fn function(self) -> Option<FunctionId> {
        if let Self::Function(function) = self { Some(function) } else { None }
    }

    pub fn plus(self, more: i64) -> Self {
        match self {
            Self::Temporary(it, offset) => Self::Temporary(it, offset.wrapping_add(more)),
            Self::Global(it, offset) => Self::Global(it, offset.wrapping_add(more)),
            Self::Number(number) => Self::Number(number.wrapping_add(more)),
            _ if more == 0 => self,
            _ => Self::Unknown,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    /// Memory that lasts until the routine returns.
    Slot(Temporary),
    /// Memory for the parts of a struct or vector that is passed as one value.
    Record(Temporary),
    Copy {
        to: Temporary,
        from: Input,
    },
    /// `from + index * scale`, which points into what `from` does.
    Index {
        to: Temporary,
        from: Input,
        index: Input,
        scale: u32,
    },
    /// `bits` is the width of the operands, and 0 for pointers.
    Compute {
        to: Temporary,
        operator: Operator,
        left: Input,
        right: Input,
        bits: u8,
    },
    Load {
        to: Temporary,
        at: MemoryAccess,
    },
    Store {
        at: MemoryAccess,
        value: Input,
    },
    CopyMemory {
        to: Input,
        from: Input,
        size: Input,
    },
    Fill {
        to: Input,
        byte: Input,
        size: Input,
    },
    /// Says that these bytes hold one text, apart from their neighbours.
    Buffer {
        start: Input,
        size: u32,
    },
    /// Gives a value to a pointer variable of the source, which has no memory.
    Assign {
        variable: u32,
        value: Input,
    },
    /// Tests whether the character is a letter or a digit.
    Classify(Input),
    /// Makes the list lead to the routine's variadic arguments.
    StartArguments(Input),
}

#[derive(Clone, Copy, Debug)]
pub struct MemoryAccess {
    pub address: Input,
    pub size: u32,
    pub field: FieldKey,
    pub is_pointer: bool,
}

/// Stands for a member of a struct, or a global. Several may share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FieldKey(pub u16);

impl FieldKey {
    pub const COUNT: usize = 4096;
    /// Of an access that names no member.
    pub const POINTER: Self = Self(0);
    pub const NUMBER: Self = Self(1);
    /// Of what was copied or filled as bytes, and so may be any.
    pub const BYTES: Self = Self(2);

    /// The key of the member that is met after `earlier` others.
    pub fn named(earlier: usize) -> Self {
        let first = usize::from(Self::BYTES.0) + 1;
        Self((first + earlier % (Self::COUNT - first)) as u16)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    /// Of two addresses.
    Distance,
    Multiply,
    Divide,
    DivideUnsigned,
    Remainder,
    RemainderUnsigned,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
    Equal,
    NotEqual,
    Less,
    NotLess,
    /// The same two, unsigned.
    Below,
    NotBelow,
    /// To `bits`; it and the next have only a left operand.
    Truncate,
    /// From `bits`.
    ZeroExtend,
}

#[derive(Default)]
pub struct ConstantData {
    /// Each scalar that is not zero, with its offset and size, in order.
    pub scalars: Vec<(i64, u32, Input)>,
    /// Of a string: the low byte of each character.
    pub text: Box<[u8]>,
    /// In bytes; 0 unless it is a string.
    pub character_size: u8,
}

impl ConstantData {
    /// Of a string: up to its end.
    pub fn text_from(&self, offset: i64) -> Option<&[u8]> {
        let start = usize::try_from(offset).ok()?.checked_div(self.character_size.into())?;
        self.text.get(start..)?.split(|&it| it == 0).next()
    }
}

impl Operation {
    pub fn defines(&self) -> Option<Temporary> {
        match *self {
            Self::Slot(to)
            | Self::Record(to)
            | Self::Copy { to, .. }
            | Self::Index { to, .. }
            | Self::Compute { to, .. }
            | Self::Load { to, .. } => Some(to),
            _ => None,
        }
    }

    pub fn inputs(&self) -> [Input; 3] {
        let none = Input::Unknown;
        match *self {
            Self::Slot(_) | Self::Record(_) => [none; 3],
            Self::Copy { from: only, .. }
            | Self::Load { at: MemoryAccess { address: only, .. }, .. }
            | Self::Buffer { start: only, .. }
            | Self::Assign { value: only, .. }
            | Self::Classify(only)
            | Self::StartArguments(only) => [only, none, none],
            Self::Index { from, index, .. } => [from, index, none],
            Self::Compute { left, right, .. } => [left, right, none],
            Self::Store { at, value } => [at.address, value, none],
            Self::CopyMemory { to, from, size } => [to, from, size],
            Self::Fill { to, byte, size } => [to, byte, size],
        }
    }
}

impl BasicBlock {
    pub fn call(&self) -> Option<&Invocation> {
        if let Terminator::Call(call) = &self.exit { Some(call) } else { None }
    }

    /// Those of the terminator itself.
    pub fn last_inputs(&self) -> impl Iterator<Item = Input> {
        let (first, rest): (_, &[Input]) = match &self.exit {
            Terminator::Branch(it) | Terminator::Switch(it, _) | Terminator::Return(it) => {
                (*it, &[])
            }
            Terminator::Call(call) => (call.callee, &call.args),
            Terminator::Jump | Terminator::Throw => (Input::Unknown, &[]),
        };
        [first].into_iter().chain(rest.iter().copied())
    }

    /// In itself, or on an edge that leaves it.
    pub fn defines(&self, temporary: Temporary) -> bool {
        let moved = self.edges.iter().flat_map(|it| &it.moves).map(|it| it.0);
        let computed = self.operations.iter().filter_map(|it| it.0.defines());
        computed.chain(self.call().and_then(|it| it.result)).chain(moved).any(|it| it == temporary)
    }

    /// If it branches on whether the pointer is null: the edge that it takes when it is not.
    pub fn edge_unless_null(&self, pointer: Input) -> Option<&Edge> {
        let Terminator::Branch(condition) = self.exit else { return None };
        let Operation::Compute { to, operator, left, right: Input::Number(0), .. } =
            self.operations.last()?.0
        else {
            return None;
        };
        (condition.temporary() == Some(to) && left == pointer).then_some(())?;
        [Operator::NotEqual, Operator::Equal]
            .iter()
            .zip(&self.edges)
            .find(|it| *it.0 == operator)
            .map(|it| it.1)
    }

    pub fn first_position(&self) -> Option<Position> {
        self.operations.iter().find_map(|it| it.1).or(self.position)
    }
}

impl Routine {
    /// A measure of what it costs to follow.
    pub fn size(&self) -> usize {
        self.blocks.iter().map(|it| it.operations.len() + 1).sum()
    }

    pub fn calls(&self) -> impl Iterator<Item = (BlockId, &Invocation)> {
        self.blocks.iter_enumerated().filter_map(|(id, block)| Some((id, block.call()?)))
    }
}
