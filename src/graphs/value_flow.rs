//! The value-flow graph: how addresses move through the code that runs.
//!
//! It is sparse. A variable that holds no address has no node, calls with the same callees share
//! one, and a store leads to a load through the region that each names, with no edge for each pair.

use super::calls::CallGraph;
use crate::ir::*;
use crate::pta::answers::{Answers, Filter, Request};
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use crate::pta::solution::Step;
use anyhow::Result;
use rustc_hash::FxHashMap;

/// A variable that may hold an address, or a hub for the calls that have the same callees.
pub type FlowNode = u32;

#[derive(Default)]
pub struct ValueFlow {
    /// Of each node; `None` for a hub.
    pub sets: Vec<Option<SetId>>,
    pub births: Vec<(ObjectId, FlowNode, Step)>,
    /// From, to.
    pub copies: Vec<(FlowNode, FlowNode, Option<Step>)>,
    pub loads: Vec<(MemoryRegion, FlowNode, Step)>,
    pub stores: Vec<(MemoryRegion, FlowNode, Step)>,
    /// From, to.
    pub memory_copies: Vec<(SetId, SetId, Step)>,
    /// Of each variable that has one.
    nodes: FxHashMap<Value, FlowNode>,
}

/// Somewhere in the objects of a set.
#[derive(Clone, Copy)]
pub struct MemoryRegion {
    pub objects: SetId,
    /// From the pointer that is used, if it is exact.
    pub offset: Option<i32>,
}

impl ValueFlow {
    pub(super) fn build(answers: &mut Answers, call_graph: &CallGraph) -> Result<Self> {
        let program = answers.program;
        let requests = program.values().map(|value| Request { value, filter: Filter::NONE });
        let requests: Vec<_> = requests.collect();
        let found = answers.of_all(&requests)?;
        let mut graph = ValueFlow::default();
        for (request, answer) in requests.iter().zip(&found).filter(|it| it.1.set != SetPool::EMPTY)
        {
            graph.nodes.insert(request.value, graph.sets.len() as FlowNode);
            graph.sets.push(Some(answer.set));
        }

        let numbering = Numbering::of_all(program);
        let external = answers.exactly(ObjectSet::from_iter([Program::EXTERNAL])).set;
        let external = MemoryRegion { objects: external, offset: None };
        let (mut calls, births) = (Vec::new(), Births::new(program));
        for &function in &call_graph.running {
            let body = program.body(function);
            let set = |var: Var| found[numbering.of(function, var) as usize].set;
            let bytes = |Place { base, shift, .. }| MemoryRegion {
                objects: set(base),
                offset: (shift.stride == 0).then_some(shift.offset),
            };
            for (id, &statement) in body.statements.iter_enumerated() {
                let step = Step::Statement(function, id);
                let node = |var: Var| graph.nodes.get(&Value { function, var }).copied();
                if let Some((to, born)) =
                    births.at(program, function, statement).and_then(|it| Some((node(it.0)?, it.1)))
                {
                    graph
                        .births
                        .extend(born.iter().map(|&it| (it, to, Step::Birth(function, id, it))));
                }
                match statement {
                    Statement::Allocate { to, object } | Statement::AddressOf { to, object } => {
                        graph.births.extend(node(to).map(|to| (object, to, step)));
                    }
                    Statement::Copy { to, from }
                    | Statement::Cast { to, from, .. }
                    | Statement::Offset { to, from, .. } => {
                        graph.copies.extend(
                            node(from).zip(node(to)).map(|(from, to)| (from, to, Some(step))),
                        );
                    }
                    Statement::Load { to, from } => {
                        graph.loads.extend(node(to).map(|to| (bytes(from), to, step)))
                    }
                    Statement::Unknown { to, .. } => {
                        graph.loads.extend(node(to).map(|to| (external, to, step)))
                    }
                    Statement::Store { to, from } => {
                        graph.stores.extend(node(from).map(|from| (bytes(to), from, step)))
                    }
                    Statement::Escape { from } => {
                        graph.stores.extend(node(from).map(|from| (external, from, step)))
                    }
                    Statement::CopyMemory { to, from, .. } => {
                        graph.memory_copies.push((set(from), set(to), step))
                    }
                    Statement::Call(call) => calls.push((function, call, step)),
                }
            }
        }
        let mut hubs = FxHashMap::default();
        for (caller, id, step) in calls {
            let (call, callees) = (&program.body(caller).calls[id], call_graph.callees(caller, id));
            for (end, var) in call.ends() {
                let Some(outer) =
                    var.and_then(|var| graph.node_of(Value { function: caller, var }))
                else {
                    continue;
                };
                let inner = *hubs
                    .entry((callees.set, end))
                    .or_insert_with(|| graph.hub(program, &answers.sets()[callees.set], end));
                graph.copies.extend(inner.map(|inner| orient(end, outer, inner, Some(step))));
            }
        }
        Ok(graph)
    }

    pub fn node_of(&self, value: Value) -> Option<FlowNode> {
        self.nodes.get(&value).copied()
    }

    /// The one node through which calls reach this end of all the callees.
    fn hub(&mut self, program: &Program, callees: &ObjectSet, end: End) -> Option<FlowNode> {
        let inner = callees.iter().filter_map(|callee| {
            let function = program.objects[callee].function?;
            self.node_of(Value { function, var: program.body(function).var_at(end)? })
        });
        let inner: Vec<_> = inner.collect();
        if inner.len() < 2 {
            return inner.first().copied();
        }
        let hub = self.sets.len() as FlowNode;
        self.sets.push(None);
        self.copies.extend(inner.into_iter().map(|inner| orient(end, hub, inner, None)));
        Some(hub)
    }
}

fn orient(
    end: End,
    outer: FlowNode,
    inner: FlowNode,
    step: Option<Step>,
) -> (FlowNode, FlowNode, Option<Step>) {
    if let End::Argument(_) = end { (outer, inner, step) } else { (inner, outer, step) }
}
