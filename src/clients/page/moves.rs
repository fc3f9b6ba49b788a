//! The value flow that the page searches for chains.

use super::tables::{Place, Row, Table, Tables, place};
use crate::clients::why::Link;
use crate::graphs::value_flow::{FlowNode, MemoryRegion, ValueFlow};
use crate::ir::ObjectId;
use crate::pta::solution::Step;
use serde::Serialize;
use std::collections::BTreeSet;

#[derive(Serialize)]
pub struct MoveRows {
    stops: Vec<Option<Row>>,
    steps: Vec<(Option<u32>, Place, Row)>,
    births: Vec<(u32, FlowNode, Row)>,
    copies: Vec<(FlowNode, FlowNode, Option<Row>)>,
    loads: Vec<(Row, Option<i32>, FlowNode, Row)>,
    stores: Vec<(Row, Option<i32>, FlowNode, Row)>,
    transfers: Vec<(Row, Row, Row)>,
    initializers: Vec<(u32, u32, Row)>,
}

pub fn collect(tables: &mut Tables, flow: &ValueFlow) -> MoveRows {
    Collector { tables, steps: Table::new() }.moves(flow)
}

struct Collector<'t, 'a> {
    tables: &'t mut Tables<'a>,
    steps: Table<(Option<u32>, Place, Row)>,
}

impl Collector<'_, '_> {
    fn step(&mut self, step: Step) -> Row {
        let link = Link::of(self.tables.program, step);
        let function = link.function.map(|it| self.tables.object_of(it));
        let line = place(link.origin.position).map(|(file, line, _)| (file, line, 0));
        let action = self.tables.text(&link.actions());
        self.steps.row((function, line, action))
    }

    fn accesses(
        &mut self,
        all: &[(MemoryRegion, FlowNode, Step)],
    ) -> Vec<(Row, Option<i32>, FlowNode, Row)> {
        let row = |&(bytes, stop, step): &(MemoryRegion, FlowNode, Step)| {
            (self.tables.sets.row(bytes.objects), bytes.offset, stop, self.step(step))
        };
        all.iter().map(row).collect()
    }

    fn moves(&mut self, moves: &ValueFlow) -> MoveRows {
        let holders = self.tables.program.objects.iter_enumerated();
        let held =
            holders.flat_map(|(id, it)| it.initializers.iter().map(move |it| (id, it.target)));
        let held: BTreeSet<(ObjectId, ObjectId)> = held.collect();
        MoveRows {
            stops: moves.sets.iter().map(|set| set.map(|set| self.tables.sets.row(set))).collect(),
            births: moves
                .births
                .iter()
                .map(|&(it, to, step)| (it.raw(), to, self.step(step)))
                .collect(),
            copies: (moves.copies.iter())
                .map(|&(from, to, step)| (from, to, step.map(|step| self.step(step))))
                .collect(),
            loads: self.accesses(&moves.loads),
            stores: self.accesses(&moves.stores),
            transfers: (moves.memory_copies.iter())
                .map(|&(from, to, step)| {
                    (self.tables.sets.row(from), self.tables.sets.row(to), self.step(step))
                })
                .collect(),
            initializers: (held.into_iter())
                .map(|(holder, it)| (holder.raw(), it.raw(), self.step(Step::Initializer(holder))))
                .collect(),
            steps: std::mem::take(&mut self.steps.rows),
        }
    }
}
