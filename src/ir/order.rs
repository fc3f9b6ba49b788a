//! An order of the functions in which each comes after those that it mentions.

use super::*;
use petgraph::graph::DiGraph;

impl Reachable {
    /// The reachable functions, those that mention each other in a cycle grouped together.
    pub fn callees_first(&self, program: &Program) -> Vec<Vec<FunctionId>> {
        let mentions = self.functions(program).flat_map(|function| {
            let body = program.body(function);
            let mentioned = body.statements.iter().filter_map(|statement| match *statement {
                Statement::AddressOf { object, .. } => program.objects[object].function,
                Statement::Call(call) => program.known_callee(body.calls[call].callee),
                _ => None,
            });
            mentioned.map(move |it| (function, it))
        });
        let mut groups = callees_first(program, mentions);
        groups.retain(|functions| self.has_function(program, functions[0]));
        groups
    }
}

/// All the functions, grouped and ordered by these pairs of a caller and a callee.
pub fn callees_first(
    program: &Program,
    calls: impl IntoIterator<Item = (FunctionId, FunctionId)>,
) -> Vec<Vec<FunctionId>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(program.functions.len(), 0);
    program.functions.iter().for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(calls.into_iter().map(|(caller, callee)| (caller.raw(), callee.raw())));
    // Unlike `tarjan_scc`, this does not recurse.
    let components = petgraph::algo::kosaraju_scc(&graph).into_iter();
    components.map(|nodes| nodes.iter().map(|it| FunctionId::new(it.index())).collect()).collect()
}
