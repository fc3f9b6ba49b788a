//! An order of the functions in which each comes after those that it mentions.

use super::*;
use petgraph::graph::{DiGraph, NodeIndex};

impl Reachable {
    /// The reachable functions, those that mention each other in a cycle grouped together.
    pub fn callees_first(&self, program: &Program) -> Vec<Vec<FunctionId>> {
        let mut graph = DiGraph::<(), ()>::with_capacity(program.functions.len(), 0);
        let nodes: IndexVec<FunctionId, NodeIndex> =
            program.functions.iter().map(|_| graph.add_node(())).collect();
        for function in self.functions(program) {
            let body = program.body(function);
            for statement in &body.statements {
                let mentioned = match *statement {
                    Statement::AddressOf { object, .. } => program.objects[object].function,
                    Statement::Call(call) => program.known_callee(body.calls[call].callee),
                    _ => None,
                };
                if let Some(mentioned) = mentioned {
                    graph.add_edge(nodes[function], nodes[mentioned], ());
                }
            }
        }
        // Unlike `tarjan_scc`, this does not recurse.
        let components = petgraph::algo::kosaraju_scc(&graph).into_iter();
        components
            .map(|component| {
                component.iter().map(|node| FunctionId::new(node.index())).collect::<Vec<_>>()
            })
            .filter(|functions| self.has_function(program, functions[0]))
            .collect()
    }
}
