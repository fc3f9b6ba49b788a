//! A call that is being lowered.

use super::bytecode::{Invocation, Op};
use super::class_file::Reference;
use super::clues::Surroundings;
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

impl<'a> CallSite<'a> {
    pub fn arg(&self, position: usize) -> Option<Var> {
        self.args.get(position).copied().flatten()
    }

    /// The classes that the result is cast to.
    pub fn casts(&self) -> Vec<&'a str> {
        self.around.map_or(Vec::new(), |it| it.code.ssa.casts_of(it.code.bytecode, it.position))
    }

    /// The static field that this word of the operands was just read from.
    pub fn static_behind(&self, word: usize) -> Option<&'a Reference<'a>> {
        let Surroundings { code, position, .. } = self.around?;
        match code.maker(*code.operands(position).get(word)?)?.0 {
            Op::Static(_, field) => Some(field),
            _ => None,
        }
    }
}
