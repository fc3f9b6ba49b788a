//! The cells of objects that have a class. Fields never overlap, so each is one node.

use super::graph::{ConstraintGraph, Node};
use super::instances::Instance;
use crate::ir::{FieldId, Program, Shift, TestId, Type};
use index_vec::IndexVec;

/// In order: accesses to a field that is not known come last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Field(FieldId),
    AnyRead,
    AnyWritten,
}

#[derive(Default)]
pub struct Records {
    cells: IndexVec<Instance, Vec<(Key, Node)>>,
}

/// One instance, with what its cells need.
pub struct Record<'a> {
    pub program: &'a Program,
    pub instance: Instance,
    pub class: &'a Type,
}

impl Record<'_> {
    /// `None` if the object has no such field.
    fn holds(&self, field: FieldId) -> Option<TestId> {
        if field == FieldId::ELEMENT {
            return self.class.element;
        }
        self.program.types.fields[field].holds
    }
}

impl Records {
    pub fn read(&mut self, graph: &mut ConstraintGraph, record: &Record, at: Shift, to: Node) {
        if at.field().is_none_or(|field| record.holds(field).is_some()) {
            let cell = self.cell(graph, record, at.field().map_or(Key::AnyRead, Key::Field));
            graph.add_copy(cell, to);
        }
    }

    pub fn write(&mut self, graph: &mut ConstraintGraph, record: &Record, at: Shift, from: Node) {
        let key = at.field().map_or(Key::AnyWritten, Key::Field);
        if key != Key::Field(FieldId::ELEMENT) {
            let cell = self.cell(graph, record, key);
            graph.add_copy(from, cell);
        } else if let Some(test) = record.class.element {
            // Arrays are covariant, so only the array itself knows what it takes.
            let cell = self.cell(graph, record, key);
            graph.add_test(from, cell, test, &record.program.types);
        }
    }

    /// With the field, where it is known.
    pub fn cells_of(&self, instance: Instance) -> impl Iterator<Item = (Option<FieldId>, Node)> {
        let cells = self.cells.get(instance).into_iter().flatten();
        cells.filter_map(|&(key, node)| match key {
            Key::Field(field) => Some((Some(field), node)),
            Key::AnyWritten => Some((None, node)),
            Key::AnyRead => None,
        })
    }

    pub fn cell_count(&self) -> usize {
        self.cells.iter().map(Vec::len).sum()
    }

    fn cell(&mut self, graph: &mut ConstraintGraph, record: &Record, key: Key) -> Node {
        let cells = super::entry(&mut self.cells, record.instance);
        let position = match cells.binary_search_by_key(&key, |&(key, _)| key) {
            Ok(found) => return cells[found].1,
            Err(position) => position,
        };
        let new = (key, graph.add_nodes(1));
        let fields = cells.partition_point(|(key, _)| matches!(key, Key::Field(_)));
        let others = if let Key::Field(_) = key { &cells[fields..] } else { &cells[..] };
        for &other in others {
            match (new.min(other), new.max(other)) {
                ((Key::Field(_), field), (Key::AnyRead, read)) => graph.add_copy(field, read),
                ((Key::AnyRead, read), (_, written)) => graph.add_copy(written, read),
                ((Key::Field(id), field), (_, written)) => {
                    if let Some(test) = record.holds(id) {
                        graph.add_test(written, field, test, &record.program.types);
                    }
                }
                ((Key::AnyWritten, _), _) => unreachable!("it is the last key"),
            }
        }
        cells.insert(position, new);
        new.1
    }
}
