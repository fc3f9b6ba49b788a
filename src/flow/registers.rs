//! The variables of all the frames that an analysis has open, in one sequence.

use crate::ir::{Code, Var};
use crate::support::dense_id;

dense_id!(Register);

impl Register {
    pub const NULL: Self = Self::from_raw_unchecked(0);
    pub const STATICS: Self = Self::from_raw_unchecked(1);
    pub const FIRST_LOCAL: Self = Self::from_raw_unchecked(2);

    /// In the outermost frame.
    pub fn of(code: &Code, var: Var) -> Self {
        Self::new(code.number_of(var))
    }

    pub fn first_temporary(code: &Code) -> Self {
        Self::FIRST_LOCAL + code.source_locals
    }
}
