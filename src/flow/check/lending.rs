//! The parameters that only borrow what they are given. `loans.rs` finds them.

use super::formats;
use crate::ir::FunctionId;
use crate::ir::ssa::{Input, Routine};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The constant arguments of a call. With another flag, the callee may do otherwise.
pub type Witness = SmallVec<[(usize, Input); 2]>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Parameter {
    Named(FunctionId, usize),
    /// With the letter by which a constant format takes it.
    Variadic(FunctionId, Option<u8>),
}

impl Parameter {
    /// `text` gives that of an argument, if it is constant.
    pub fn at<'t>(
        (callee, routine): (FunctionId, &Routine),
        position: usize,
        text: impl Fn(usize) -> Option<&'t [u8]>,
    ) -> Self {
        let Some(index) = position.checked_sub(routine.parameters) else {
            return Self::Named(callee, position);
        };
        let format = routine.parameters.checked_sub(1).and_then(text);
        Self::Variadic(callee, format.and_then(|it| formats::conversion(it, index)))
    }
}

pub type Witnesses = FxHashMap<Parameter, Vec<Witness>>;

#[derive(Default)]
pub struct Lending(pub Witnesses);

impl Lending {
    /// `is_given` says whether the call has that constant at that position.
    pub fn is_lent(&self, parameter: Parameter, is_given: impl Fn(usize, Input) -> bool) -> bool {
        let mut witnesses = self.0.get(&parameter).into_iter().flatten();
        matches!(parameter, Parameter::Variadic(_, Some(b's')))
            || witnesses
                .any(|it| it.iter().all(|&(position, constant)| is_given(position, constant)))
    }
}
