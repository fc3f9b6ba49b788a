//! The fields that each function may change, callees included.

use crate::graphs::Graphs;
use crate::ir::*;
use crate::pta::sets::SetPool;
use crate::support::{Limit, Limits};
use anyhow::Result;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Sorted. `None` if it may pass a barrier, and so change every field that is not final. Where
/// memory has no fields, that is all that it says.
pub type Changes = Option<Rc<[FieldId]>>;

/// Of the calls that are not direct, where the may-analysis knows them.
pub struct Callees(FxHashMap<(FunctionId, CallId), Rc<[FunctionId]>>);

impl Callees {
    pub fn find(graphs: &mut Graphs) -> Result<Self> {
        let (graph, answers) = (graphs.calls()?, &graphs.answers);
        let (program, mut found, mut lists) =
            (answers.program, FxHashMap::default(), FxHashMap::default());
        for &function in &graph.running {
            for (id, call) in program.body(function).calls.iter_enumerated() {
                let answer = graph.callees(function, id);
                // An empty set rests wholly on what the analysis assumes away.
                if call.callee.direct().is_none()
                    && !answer.is_unknown()
                    && answer.set != SetPool::EMPTY
                {
                    let objects = answers.sets()[answer.set].iter();
                    let list = || objects.filter_map(|it| program.objects[it].function).collect();
                    found.insert(
                        (function, id),
                        Rc::clone(lists.entry(answer.set).or_insert_with(list)),
                    );
                }
            }
        }
        Ok(Self(found))
    }

    pub fn of<'a>(
        &'a self,
        caller: FunctionId,
        call: CallId,
        callee: &'a Callee,
    ) -> Option<&'a [FunctionId]> {
        match callee {
            Callee::Direct(callee) => Some(std::slice::from_ref(callee)),
            _ => self.0.get(&(caller, call)).map(|callees| &**callees),
        }
    }
}

/// Its model says what it writes, and the code has a barrier after it if it needs one.
pub fn is_library_call(program: &Program, call: &Call) -> bool {
    call.kind == CallKind::Replaced && !program.has_classes()
}

/// Indexed by function.
pub fn of_all(program: &Program, known: &Callees, limits: &Limits) -> Vec<Changes> {
    let mut graph = DiGraph::<Option<Vec<FieldId>>, ()>::new();
    program.functions.iter().for_each(|_| _ = graph.add_node(None));
    for function in program.functions.indices() {
        let (node, mut callees) = (NodeIndex::new(function.index()), Vec::new());
        graph[node] = own(program, known, function, &mut callees);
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
            (!limits.is_passed(Limit::ChangedFields, fields.len())).then(|| Rc::from(fields))
        });
        component.iter().for_each(|node| changes[node.index()] = total.clone());
    }
    changes
}

fn own(
    program: &Program,
    known: &Callees,
    function: FunctionId,
    callees: &mut Vec<FunctionId>,
) -> Option<Vec<FieldId>> {
    let (body, mut fields) = (program.body(function), Vec::new());
    let mut add_call = |callee: Callee, call: CallId| {
        match callee.direct() {
            Some(callee) => callees.push(callee),
            None => callees.extend(known.0.get(&(function, call))?.iter()),
        }
        Some(())
    };
    if let Some(code) = &body.code {
        for instruction in code.instructions() {
            match *instruction {
                Instruction::Exact(Statement::Store { to, .. }) if program.has_classes() => {
                    fields.extend(to.shift.field())
                }
                Instruction::Call { id, .. } if is_library_call(program, &body.calls[id]) => {}
                Instruction::Call { callee, id, .. } => add_call(callee, id)?,
                Instruction::Barrier => return None,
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
