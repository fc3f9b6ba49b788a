//! The ids of a program's parts.

use crate::support::dense_id;

dense_id!(FunctionId);
dense_id!(ObjectId);
dense_id!(FileId);
dense_id!(
    /// A variable of one function. One that nothing defines is a null pointer.
    Var
);
dense_id!(StatementId);
dense_id!(CallId);
dense_id!(BlockId);

/// Ordered code has variables of its own, which no solver sees: null, the statics, and *locals*,
/// which may be written again. They are numbered apart, since passes add to a body's.
impl Var {
    pub const NULL: Self = Self::from_raw_unchecked(1 << 31);
    /// Points to an object whose fields are the static ones.
    pub const STATICS: Self = Self::from_raw_unchecked((1 << 31) + 1);
    pub const FIRST_LOCAL: Self = Self::from_raw_unchecked((1 << 31) + 2);

    pub fn local(number: usize) -> Self {
        Self::FIRST_LOCAL + number
    }

    pub fn local_number(self) -> Option<usize> {
        self.index().checked_sub(Self::FIRST_LOCAL.index())
    }
}
