//! The type instantiation graph of a small program.

use super::Answers;
use crate::ir::{Holder, Program, Reachable, Value};
use crate::solution::{TypeGraph, TypeNode};
use anyhow::{Context, Result, ensure};
use rustc_hash::FxHashMap;

/// Past these, Graphviz takes minutes and nobody can read the picture.
const MOST_STATEMENTS: usize = 5000;
const MOST_NODES: usize = 2000;

pub struct NamedGraph {
    pub graph: TypeGraph,
    /// For each node, the names of its variables, as `function:variable`.
    pub variables: Vec<Vec<String>>,
}

pub fn check_size(program: &Program) -> Result<()> {
    let reachable = Reachable::find(program);
    let statements: usize =
        reachable.functions(program).map(|it| program.body(it).statements.len()).sum();
    ensure!(
        statements <= MOST_STATEMENTS,
        "too large to draw: {statements} pointer statements, and the limit is {MOST_STATEMENTS}; \
         --stats gives the graph's size"
    );
    Ok(())
}

pub fn answer(answers: &Answers) -> Result<NamedGraph> {
    let graph = answers.solution.type_graph().context(
        "the query `graph` is not available with this analysis, which has no type graph; \
         use poly or mono",
    )?;
    let nodes = graph.nodes.len();
    ensure!(nodes <= MOST_NODES, "too large to draw: {nodes} nodes, and the limit is {MOST_NODES}");

    let mut names = FxHashMap::<Value, Vec<String>>::default();
    for (id, function) in answers.program.functions.iter_enumerated() {
        let has_source = answers.program.objects[function.object].position.is_some();
        for name in function.body.names.iter().filter(|name| !has_source || name.is_from_source()) {
            if let Holder::Var(var) = name.holder {
                let text = format!("{}:{}", function.name, name.text);
                names.entry(Value { function: id, var }).or_default().push(text);
            }
        }
    }
    let variables_of = |node: &TypeNode| {
        let mut all: Vec<_> =
            node.values.iter().filter_map(|value| names.get(value)).flatten().cloned().collect();
        all.sort_unstable();
        all.dedup();
        all
    };
    Ok(NamedGraph { variables: graph.nodes.iter().map(variables_of).collect(), graph })
}
