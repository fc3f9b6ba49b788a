//! What a frontend has found to be worth a context.

use super::{FunctionId, TypeId};
use std::collections::BTreeSet;

#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// Their objects keep values for others.
    pub classes: BTreeSet<TypeId>,
    /// They pass such values on. Each is known once its body is.
    pub functions: BTreeSet<FunctionId>,
}
