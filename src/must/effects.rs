//! The fields that each function may change, callees included.

use super::May;
use crate::ir::flow::Step;
use crate::ir::*;
use petgraph::graph::{DiGraph, NodeIndex};
use std::rc::Rc;

/// Sorted; `None` for every field that is not final.
pub type Changes = Option<Rc<[FieldId]>>;

/// Past this many, a function is taken to change all.
const MOST_FIELDS: usize = 512;

/// Indexed by function.
pub fn of_all(program: &Program, may: &May) -> Vec<Changes> {
    let mut graph = DiGraph::<Option<Vec<FieldId>>, ()>::new();
    program.functions.iter().for_each(|_| _ = graph.add_node(None));
    for function in program.functions.indices() {
        let (node, mut callees) = (NodeIndex::new(function.index()), Vec::new());
        graph[node] = own(program, may, function, &mut callees);
        for callee in callees.into_iter().filter(|_| graph[node].is_some()).collect::<Vec<_>>() {
            graph.add_edge(node, NodeIndex::new(callee.index()), ());
        }
    }
    let mut changes: Vec<Changes> = vec![Some(Rc::new([])); program.functions.len()];
    // Each component comes after those that it calls.
    for component in petgraph::algo::kosaraju_scc(&graph) {
        let own = component.iter().map(|&node| graph[node].as_deref());
        let called = component
            .iter()
            .flat_map(|&node| graph.neighbors(node))
            .map(|it| changes[it.index()].as_deref());
        let total = own.chain(called).collect::<Option<Vec<_>>>().and_then(|parts| {
            let mut fields = parts.concat();
            fields.sort_unstable();
            fields.dedup();
            (fields.len() <= MOST_FIELDS).then(|| Rc::from(fields))
        });
        component.iter().for_each(|node| changes[node.index()] = total.clone());
    }
    changes
}

fn own(
    program: &Program,
    may: &May,
    function: FunctionId,
    callees: &mut Vec<FunctionId>,
) -> Option<Vec<FieldId>> {
    let (body, mut fields) = (program.body(function), Vec::new());
    let mut add_call = |callee: Callee, call: CallId| {
        match callee.direct() {
            Some(callee) => callees.push(callee),
            None => callees.extend(may.callees.get(&(function, call))?.iter()),
        }
        Some(())
    };
    if let Some(flow) = &body.flow {
        for step in flow.steps() {
            match *step {
                Step::Store { field, .. } => fields.push(field),
                Step::Call { callee, id, .. } => add_call(callee, id)?,
                Step::Barrier => return None,
                _ => {}
            }
        }
        return Some(fields);
    }
    // A lambda's class only reads its captures, and passes the call on.
    let only_calls = program.functions[function].kind == FunctionKind::Bridge
        && body.calls.iter().any(|call| call.kind == CallKind::Plain)
        && body.calls.iter().all(|call| call.kind != CallKind::Replaced)
        && !body.statements.iter().any(|statement| matches!(statement, Statement::Store { .. }));
    only_calls.then_some(())?;
    body.calls.iter_enumerated().try_for_each(|(id, call)| add_call(call.callee, id))?;
    Some(fields)
}
