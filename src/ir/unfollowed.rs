//! The code that may run although the analysis does not follow it there.

use super::{FunctionId, Origin};

#[derive(Clone, Debug, Default)]
pub struct Unfollowed {
    /// Sorted. One that nothing else reaches is *unknown*, and not *unreachable*.
    pub functions: Vec<FunctionId>,
    /// It may write fields, so an empty set proves nothing.
    pub has_writes: bool,
    pub calls: Vec<UnresolvedCall>,
}

/// A use of reflection that meets a name or a class that is not known.
#[derive(Clone, Debug)]
pub struct UnresolvedCall {
    pub function: FunctionId,
    pub origin: Origin,
    /// What is called, such as `Method.invoke`.
    pub api: String,
    /// The dereference sites in the functions that it may call and that nothing else reaches.
    pub sites: u64,
}

impl Unfollowed {
    pub fn has(&self, function: FunctionId) -> bool {
        self.functions.binary_search(&function).is_ok()
    }
}
