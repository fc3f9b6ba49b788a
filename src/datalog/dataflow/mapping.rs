//! What happens to rows between two operators: they are tested, and cut into a key and a value.

use super::row::{Layout, Row};
use crate::datalog::{Comparison, Element};

/// A key, which says where the pair goes and what it is joined on, and a value.
pub type Pair = (Row, Row);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mapping {
    /// Their columns are numbered end to end.
    pub inputs: Vec<Layout>,
    pub tests: Vec<(Operand, Comparison, Operand)>,
    pub key: Projection,
    pub value: Projection,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Projection {
    pub operands: Vec<Operand>,
    pub layout: Layout,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Column(usize),
    Constant(Element),
}

impl Mapping {
    /// `columns` is scratch space, which saves an allocation for each row.
    pub fn apply(&self, rows: &[&Row], columns: &mut Vec<Element>) -> Option<Pair> {
        columns.clear();
        for (layout, row) in self.inputs.iter().zip(rows) {
            layout.unpack(row, columns);
        }
        let read = |operand: &Operand| match *operand {
            Operand::Column(column) => columns[column],
            Operand::Constant(element) => element,
        };
        let project = |part: &Projection| part.layout.pack(part.operands.iter().map(read));
        let passes =
            self.tests.iter().all(|(left, test, right)| test.holds(read(left), read(right)));
        passes.then(|| (project(&self.key), project(&self.value)))
    }
}
