//! Cloning done literally: a program with one copy of each function for each call path. Without
//! contexts, its sets are what `bdd-cloning` should find in the original.

use super::andersen;
use crate::ir::*;
use std::collections::{BTreeMap, BTreeSet};

/// A caller, its call, and the callee.
pub type Edge = (FunctionId, CallId, FunctionId);

pub struct Clones {
    pub program: Program,
    /// Each copy, by its original and the calls between cycles that lead to it.
    pub copies: BTreeMap<(FunctionId, Vec<Edge>), FunctionId>,
    /// Each edge of the original, with every copy that it enters.
    pub entered: BTreeSet<(Edge, FunctionId)>,
}

fn call_graph(program: &Program) -> BTreeSet<Edge> {
    let (solution, mut edges) = (andersen(program, program.has_classes()), BTreeSet::new());
    for function in program.functions.indices().filter(|&it| solution.reaches(it) == Some(true)) {
        for (id, call) in program.body(function).calls.iter_enumerated() {
            let pointer = program.called_pointer(call).into_iter();
            let callees = pointer.flat_map(|(var, selector)| {
                let objects = Vec::from_iter(solution.targets(Value { function, var }).iter());
                objects.into_iter().filter_map(move |it| program.callee_through(it, selector))
            });
            edges.extend(callees.chain(call.callee.direct()).map(|it| (function, id, it)));
        }
    }
    edges
}

fn leads_to(edges: &BTreeSet<Edge>, from: FunctionId, to: FunctionId) -> bool {
    let (mut seen, mut pending) = (BTreeSet::from([from]), vec![from]);
    while let Some(caller) = pending.pop() {
        let callees = edges.iter().filter(|edge| edge.0 == caller).map(|edge| edge.2);
        pending.extend(callees.filter(|&callee| seen.insert(callee)));
    }
    seen.contains(&to)
}

/// `None` past `most` copies.
pub fn clones(program: Program, most: usize) -> Option<Clones> {
    let edges = call_graph(&program);
    let mut clones = Clones { program, copies: BTreeMap::new(), entered: BTreeSet::new() };
    let mut pending = Vec::new();
    let roots = clones.program.roots.clone();
    clones.program.roots =
        roots.into_iter().map(|root| clones.copy(root, Vec::new(), &mut pending)).collect();
    while let Some((function, path)) = pending.pop() {
        if clones.copies.len() > most {
            return None;
        }
        let mut body = clones.program.body(function).clone();
        let (calls, statements) = (std::mem::take(&mut body.calls), body.statements.clone());
        body.statements.retain(|it| !matches!(it, Statement::Call(_)));
        for statement in statements {
            let Statement::Call(id) = statement else { continue };
            for &edge in edges.iter().filter(|edge| (edge.0, edge.1) == (function, id)) {
                let step = (!leads_to(&edges, edge.2, function)).then_some(edge);
                let path = path.iter().copied().chain(step).collect();
                let copy = clones.copy(edge.2, path, &mut pending);
                clones.entered.insert((edge, copy));
                for call in clones.redirect(&calls[id], edge.2, copy) {
                    body.statements.push(Statement::Call(body.calls.push(call)));
                }
            }
        }
        body.origins = body.statements.iter().map(|_| Origin::default()).collect();
        let copy = clones.copies[&(function, path)];
        clones.program.functions[copy].body = body;
    }
    Some(clones)
}

impl Clones {
    fn copy(
        &mut self,
        function: FunctionId,
        path: Vec<Edge>,
        pending: &mut Vec<(FunctionId, Vec<Edge>)>,
    ) -> FunctionId {
        *self.copies.entry((function, path)).or_insert_with_key(|key| {
            pending.push(key.clone());
            self.program.add_function("copy", FunctionKind::Defined)
        })
    }

    /// The call graph is fixed beforehand, so only a receiver depends on what it selects.
    fn redirect(&mut self, call: &Call, callee: FunctionId, copy: FunctionId) -> Vec<Call> {
        let mut direct = Call { callee: Callee::Direct(copy), ..call.clone() };
        let Callee::Virtual(selector) = call.callee else { return vec![direct] };
        let mut selector = self.program.types.selectors[selector].clone();
        selector.targets.retain(|it| it.1 == callee);
        selector.targets.iter_mut().for_each(|it| it.1 = copy);
        let dispatch = Call {
            callee: Callee::Virtual(self.program.types.selectors.push(selector)),
            args: [direct.args[0].take()].into_iter().collect(),
            result: None,
            thrown: None,
            ..call.clone()
        };
        vec![direct, dispatch]
    }
}
