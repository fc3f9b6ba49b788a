//! The inputs of `clones.dl`, made small for the solver. No variable's objects change.
//!
//! Call paths that must give a method the same arguments share a context. Each call's block of
//! contexts starts at a multiple of a power of two, so that its BDD is a prefix on the caller's and
//! needs no adder. The numbers between the blocks act as calls that pass nothing: they hold a subset
//! of what each real context does.

use super::flows::{Call, Flow, Flows};
use super::merging::{Source, merge};
use super::{CallEdges, Facts, paths};
use crate::datalog::{Cell, Element, Table};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;

/// A block that would end past this becomes one context. Those fit in the remaining bit.
const MOST_CONTEXTS: Element = 1 << 62;

pub struct Packing {
    /// For each variable, the one that the facts now have in its place.
    pub stand_ins: Vec<Element>,
    /// For each call edge, its site, its callee and the callee's contexts.
    pub entries: Vec<(Element, usize, Cell)>,
    /// The most of one method.
    pub contexts: Element,
    /// The methods in which call paths that may differ share a context.
    pub merged_methods: u64,
}

#[derive(Clone, Copy, Default)]
struct Block {
    first: Element,
    /// With 1, all of the caller's contexts lead to the same one.
    size: Element,
}

impl Facts<'_> {
    /// Rewrites the statements, and adds `assignC`, `receiverC` and `vC`. It follows
    /// [`Self::add_paths`], whose numbering it replaces. Only a live variable may hold an object.
    pub fn pack(&mut self, graph: &CallEdges, mut is_live: Vec<bool>) -> Packing {
        let has_paths: FxHashSet<_> = self.tables["mC"].patterns.iter().map(|it| it[0]).collect();
        for &[method, variable] in self.rows("mV") {
            is_live[variable as usize] &= has_paths.contains(&Cell::Is(method));
        }
        let mut edges = self.edges(graph);
        edges.retain(|edge| has_paths.contains(&Cell::Is(edge.caller as Element)));
        let component_of = paths::components(self.numbering.functions.len(), &edges);
        let Flows { mut sources, mut calls, varies } =
            Flows::new(self, &edges, &component_of, &is_live);

        // `selects` knows a receiver parameter by its own number.
        let mut is_pinned = vec![false; is_live.len()];
        let receivers = calls.iter().flat_map(|it| &it.arguments).filter(|it| it.is_receiver);
        receivers.for_each(|it| is_pinned[it.to as usize] = true);
        let stand_ins = merge(&mut sources, &is_pinned);
        for flow in calls.iter_mut().flat_map(|it| it.arguments.iter_mut().chain(&mut it.results)) {
            (flow.to, flow.from) = (stand_ins[flow.to as usize], stand_ins[flow.from as usize]);
        }

        let (blocks, merged) = place(&calls, &component_of, &varies);
        let contexts = blocks.iter().map(|it| it.first + it.size).max().unwrap_or(1);
        self.contexts = contexts.max(2).next_power_of_two();
        self.tables.retain(|&name, _| !["IEC", "mC"].contains(&name));
        self.rewrite_statements(&sources, &stand_ins, &is_live);
        self.add_calls(&calls, &blocks, &varies);
        let entries = calls
            .iter()
            .zip(blocks)
            .map(|(call, block)| (call.edge.site, call.edge.callee, block.contexts()));
        Packing {
            stand_ins,
            entries: entries.collect(),
            contexts,
            merged_methods: component_of.iter().filter(|it| merged.contains(it)).count() as u64,
        }
    }

    fn rewrite_statements(
        &mut self,
        sources: &[(Element, Source)],
        stand_ins: &[Element],
        is_live: &[bool],
    ) {
        for (relation, width) in [("store", 3), ("storeAny", 2), ("copyMemory", 2)] {
            let old = self.tables.remove(relation).unwrap_or_default();
            for mut row in old.elements.chunks(width).map(<[_]>::to_vec) {
                let ends = [row[0] as usize, row[width - 1] as usize];
                if ends.iter().all(|&it| is_live[it]) {
                    [row[0], row[width - 1]] = ends.map(|it| stand_ins[it]);
                    self.add(relation, &row);
                }
            }
        }
        self.tables.retain(|name, _| !["vP0", "move", "cast", "load", "loadAny"].contains(name));
        let mut everywhere = Table::default();
        for &(to, source) in sources {
            match source {
                Source::Object(heap) => {
                    self.add("vP0", &[to, heap]);
                    everywhere.patterns.push(vec![Cell::Is(to), self.all_contexts()]);
                }
                Source::Move(from) => self.add("move", &[to, from]),
                Source::Cast { from, test } => self.add("cast", &[to, from, test]),
                Source::Load { base, field } => self.add("load", &[base, field, to]),
                Source::LoadAny(base) => self.add("loadAny", &[base, to]),
                Source::Call(_) => {}
            }
        }
        everywhere.patterns.dedup();
        self.tables.insert("vC", everywhere);
    }

    fn all_contexts(&self) -> Cell {
        Cell::Between(0, self.contexts - 1)
    }

    fn add_calls(&mut self, calls: &[Call], blocks: &[Block], varies: &[bool]) {
        let (all, mut seen) = (self.all_contexts(), FxHashSet::default());
        let plus = |constant| Cell::Plus { column: 0, constant };
        let mut add = |flow: &Flow, to: Cell, from: Cell| {
            if seen.insert((*flow, to, from)) {
                let relation = if flow.is_receiver { "receiverC" } else { "assignC" };
                let row = vec![to, Cell::Is(flow.to), from, Cell::Is(flow.from)];
                self.tables.entry(relation).or_default().patterns.push(row);
            }
        };
        for (call, &block) in calls.iter().zip(blocks) {
            let offset = block.first as i64;
            for flow in &call.arguments {
                if call.is_in_cycle {
                    add(flow, all, plus(0));
                } else if block.size > 1 && varies[flow.from as usize] {
                    add(flow, block.contexts(), plus(-offset));
                } else {
                    add(flow, block.contexts(), all);
                }
            }
            for flow in &call.results {
                match block.size {
                    1 => add(flow, all, block.contexts()),
                    size => add(flow, Cell::Between(0, size - 1), plus(offset)),
                }
            }
        }
    }
}

impl Block {
    fn contexts(self) -> Cell {
        Cell::Between(self.first, self.first + self.size - 1)
    }
}

/// The callee's contexts for each call, and the components that ran out of them.
fn place(
    calls: &[Call],
    component_of: &[usize],
    varies: &[bool],
) -> (Vec<Block>, FxHashSet<usize>) {
    let mut entries = vec![Vec::new(); component_of.len()];
    for (index, call) in calls.iter().enumerate().filter(|it| !it.1.is_in_cycle) {
        entries[component_of[call.edge.callee]].push(index);
    }
    let (mut blocks, mut merged) = (vec![Block::default(); calls.len()], FxHashSet::default());
    let mut counts: Vec<Element> = vec![1; entries.len()];
    for (component, entries) in entries.iter().enumerate() {
        let size = |call: &Call| match call.passes_context(varies) {
            true => counts[component_of[call.edge.caller]],
            false => 1,
        };
        let mut entries: Vec<_> = entries.iter().map(|&it| (size(&calls[it]), it)).collect();
        entries.sort_by_key(|it| Reverse(it.0));
        let (mut placed, mut end) = (FxHashMap::default(), 0 as Element);
        for (size, index) in entries {
            // Initializers share one context, whatever they are given.
            let arguments = (!calls[index].edge.is_initializer).then_some(&calls[index].arguments);
            blocks[index] = *placed.entry(arguments).or_insert_with(|| {
                let mut block =
                    Block { first: end.next_multiple_of(size.next_power_of_two()), size };
                if size > 1 && block.first.saturating_add(size) > MOST_CONTEXTS {
                    merged.insert(component);
                    block = Block { first: end, size: 1 };
                }
                end = block.first + block.size;
                block
            });
        }
        counts[component] = end.max(1);
    }
    for (block, call) in blocks.iter_mut().zip(calls).filter(|it| it.1.is_in_cycle) {
        block.size = counts[component_of[call.edge.callee]];
    }
    (blocks, merged)
}
