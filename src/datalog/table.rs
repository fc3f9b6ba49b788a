//! The tuples of a relation, on their way into or out of an engine.

use super::{Element, RelationId};
use index_vec::IndexVec;

/// One for each relation; empty for those that are no input, or no output.
pub type Tables = IndexVec<RelationId, Table>;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Table {
    /// The rows, end to end. Every relation has at least one attribute.
    pub elements: Vec<Element>,
    /// Rows that each stand for many tuples. Only an input has them.
    pub patterns: Vec<Vec<Cell>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cell {
    Is(Element),
    /// Any element from the first to the last.
    Between(Element, Element),
    /// The element in an earlier column of the same domain, which is `Between`, plus a constant.
    /// The sum is always in the domain.
    Plus {
        column: usize,
        constant: i64,
    },
}
