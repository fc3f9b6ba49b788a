//! A call that is being lowered.

use super::bytecode::{Bytecode, Invocation, Op};
use super::class_file::Reference;
use super::ssa::{Source, Ssa};
use crate::ir::Var;

pub struct CallSite<'a> {
    pub invocation: Invocation,
    pub method: &'a Reference<'a>,
    /// The receiver comes first.
    pub args: &'a [Option<Var>],
    pub result: Option<Var>,
    /// `None` for a method reference.
    pub around: Option<Surroundings<'a>>,
}

/// The method that a call is in.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub bytecode: &'a Bytecode<'a>,
    pub ssa: &'a Ssa,
    pub position: usize,
}

impl<'a> CallSite<'a> {
    pub fn arg(&self, position: usize) -> Option<Var> {
        self.args.get(position).copied().flatten()
    }

    /// The classes that the result is cast to.
    pub fn casts(&self) -> Vec<&'a str> {
        self.around.map_or(Vec::new(), |it| it.ssa.casts_of(it.bytecode, it.position))
    }

    /// The static field that this word of the operands was just read from.
    pub fn static_behind(&self, word: usize) -> Option<&'a Reference<'a>> {
        let Surroundings { bytecode, ssa, position } = self.around?;
        let &Source::Made(at) = ssa.operands(bytecode, position).get(word)? else { return None };
        match &bytecode.instructions[at as usize].op {
            Op::Static(_, field) => Some(field),
            _ => None,
        }
    }
}
