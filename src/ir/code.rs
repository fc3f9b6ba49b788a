//! A body in order: what it does to pointers, exactly, block by block.
//!
//! It has the body's statements, variables and calls, and what matters only in order. A solver
//! reads [`super::Body::statements`] instead, where a model may stand for a call.

use super::ids::{BlockId, CallId, Var};
use super::place::Place;
use super::source_types::SourceTypeId;
use super::statement::{Callee, Statement};
use super::{Position, TypeId};
use index_vec::IndexVec;
use smallvec::SmallVec;
use std::ops::Range;

/// Counts the input's instructions, and the [`Code::assignments`] between them.
pub type Point = u32;

#[derive(Clone, Debug, Default)]
pub struct Code {
    /// The function starts in the first.
    pub blocks: IndexVec<BlockId, Block>,
    /// `None` for one that is no pointer.
    pub parameters: Vec<Option<Var>>,
    /// How many locals there are.
    pub locals: usize,
    /// How many of the first of them are the source's. The rest are temporaries.
    pub source_locals: usize,
    /// These four are kept only for the user's code.
    pub variables: Vec<SourceVariable>,
    /// Where each run of a source line starts, sorted.
    pub lines: Vec<(Point, Position)>,
    /// Where a local is read, and the body's variable whose value it has there.
    pub reads: Vec<(Point, Var, Var)>,
    /// The points that only assign a variable of the source, and have no instruction. Sorted.
    pub assignments: Vec<Point>,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub points: Range<Point>,
    pub instructions: Vec<(Point, Instruction)>,
    pub successors: SmallVec<[BlockId; 2]>,
    /// Where an exception goes. A handler sees the variables as this block found them, less those
    /// that it forgets.
    pub handlers: SmallVec<[BlockId; 2]>,
    /// The block goes to this successor if the variable is null, and to the other if it is not.
    pub if_null: Option<(Var, BlockId)>,
}

#[derive(Clone, Debug)]
pub struct SourceVariable {
    pub name: String,
    pub local: Var,
    /// It lives in memory, and the local has its address.
    pub is_in_memory: bool,
    pub class: Option<TypeId>,
    pub source_type: Option<SourceTypeId>,
    pub scope: Range<Point>,
}

#[derive(Clone, Debug)]
pub enum Instruction {
    /// It happens here, once. It is no cast, call or unknown value.
    Exact(Statement),
    /// Any pointer, such as an element of an array.
    Opaque(Var),
    /// Writes the bytes with what is not followed.
    Clobber(Place),
    /// Direct if nothing, known or not, could take the callee's place.
    Call {
        callee: Callee,
        id: CallId,
        args: Box<[Option<Var>]>,
        result: Option<Var>,
    },
    /// Other code may run, or another thread's writes may be seen.
    Barrier,
    Return(Option<Var>),
    /// Gives a block back to the library's allocator.
    Free(Var),
    /// Of the stack slot that the variable points to.
    StartLifetime(Var),
    EndLifetime(Var),
    /// It no longer holds a pointer.
    Forget(Var),
    /// Likewise for this temporary and all later ones.
    Release(Var),
    /// The local has the value of one of the body's variables: newly made, or about to be used.
    Observe {
        local: Var,
        var: Var,
        is_definition: bool,
    },
}

/// What an instruction does with one of its variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Read,
    Written,
    /// It is only named.
    Mentioned,
}

impl Instruction {
    /// Those that are read come first.
    pub fn visit_vars(&mut self, mut visit: impl FnMut(&mut Var, Operand)) {
        use Operand::{Mentioned, Read, Written};
        match self {
            Self::Exact(statement) => match statement {
                Statement::Allocate { to, .. }
                | Statement::AddressOf { to, .. }
                | Statement::Unknown { to, .. } => visit(to, Written),
                Statement::Copy { to, from }
                | Statement::Cast { to, from, .. }
                | Statement::Offset { to, from, .. }
                | Statement::Load { to, from: Place { base: from, .. } } => {
                    visit(from, Read);
                    visit(to, Written);
                }
                Statement::Store { to: Place { base: to, .. }, from }
                | Statement::CopyMemory { to, from, .. } => {
                    [to, from].into_iter().for_each(|var| visit(var, Read));
                }
                Statement::Escape { from } => visit(from, Read),
                Statement::Call(_) => {}
            },
            Self::Call { callee, args, result, .. } => {
                if let Callee::Indirect(pointer) = callee {
                    visit(pointer, Mentioned);
                }
                args.iter_mut().flatten().for_each(|arg| visit(arg, Read));
                result.iter_mut().for_each(|result| visit(result, Written));
            }
            Self::Opaque(var) => visit(var, Written),
            Self::Clobber(Place { base: var, .. })
            | Self::Return(Some(var))
            | Self::Free(var)
            | Self::StartLifetime(var)
            | Self::EndLifetime(var) => visit(var, Read),
            Self::Forget(var) | Self::Release(var) => visit(var, Mentioned),
            Self::Observe { local, var, .. } => {
                visit(local, Read);
                visit(var, Mentioned);
            }
            Self::Barrier | Self::Return(None) => {}
        }
    }

    pub fn vars(&self) -> SmallVec<[(Var, Operand); 4]> {
        let mut vars = SmallVec::new();
        self.clone().visit_vars(|&mut var, operand| vars.push((var, operand)));
        vars
    }
}

impl Code {
    /// Numbers all variables densely: null, the statics, the locals, and then the body's.
    pub fn number_of(&self, var: Var) -> usize {
        var.index().checked_sub(Var::NULL.index()).unwrap_or_else(|| self.own_vars() + var.index())
    }

    pub fn numbered(&self, number: usize) -> Var {
        number.checked_sub(self.own_vars()).map_or_else(|| Var::NULL + number, Var::new)
    }

    /// How many variables come before the body's.
    pub fn own_vars(&self) -> usize {
        Var::FIRST_LOCAL.index() - Var::NULL.index() + self.locals
    }

    pub fn rename_vars(&mut self, rename: impl Fn(Var) -> Var) {
        let rename = |var: &mut Var| *var = rename(*var);
        for block in &mut self.blocks {
            block.instructions.iter_mut().for_each(|it| it.1.visit_vars(|var, _| rename(var)));
            block.if_null.iter_mut().for_each(|it| rename(&mut it.0));
        }
        self.parameters.iter_mut().flatten().for_each(rename);
        self.variables.iter_mut().for_each(|it| rename(&mut it.local));
        self.reads.iter_mut().flat_map(|(_, local, var)| [local, var]).for_each(rename);
    }

    /// The input's instruction at the point, or the next one.
    pub fn instruction_at(&self, point: Point) -> u32 {
        point - self.assignments.partition_point(|&it| it < point) as u32
    }

    pub fn block_with(&self, point: Point) -> BlockId {
        BlockId::new(
            self.blocks.raw.partition_point(|block| block.points.start <= point).max(1) - 1,
        )
    }

    pub fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        self.blocks.iter().flat_map(|block| &block.instructions).map(|(_, instruction)| instruction)
    }
}

impl Block {
    pub fn forgotten(&self) -> impl Iterator<Item = Var> {
        self.instructions.iter().filter_map(|(_, instruction)| {
            if let Instruction::Forget(var) = *instruction { Some(var) } else { None }
        })
    }

    pub fn exits(&self) -> impl Iterator<Item = BlockId> {
        self.successors.iter().chain(&self.handlers).copied()
    }
}
