//! The type of a value.

use crate::support::dense_id;

dense_id!(
    /// A type node. It stands for memory: every object that pointers of this type point into.
    NodeId
);

/// The type of a value: a position in a node, exact up to the node's stride.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(Rust, packed(4))]
pub struct Pointer {
    pub node: NodeId,
    pub offset: i64,
}

impl Pointer {
    pub fn to(node: NodeId) -> Self {
        Self { node, offset: 0 }
    }

    pub fn moved(self, by: i64) -> Self {
        Self { node: self.node, offset: self.offset + by }
    }
}
