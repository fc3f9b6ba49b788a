//! The type instantiation graph of a small program.

use super::query::{Asked, Need, Query, Question, question};
use crate::ir::{Holder, ObjectId, Program, Reachable, Value};
use crate::pta::answers::Answers;
use crate::pta::sets::ObjectSet;
use crate::pta::solution::{Instantiation, TypeGraph, TypeNode};
use crate::report::dot::{Dot, dot_label};
use crate::report::json::Json;
use crate::report::phrases::{MOST_MEMBERS, counted, shortened};
use crate::report::text::Page;
use crate::report::{Findings, Format};
use anyhow::{Context, Result, ensure};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::io;

pub const QUERY: Query = Query {
    formats: &[Format::Text, Format::Json, Format::Dot],
    needs: &[Need::Names, Need::Solver],
    ..Query::new("graph", "", "the type instantiation graph of a small program", ask)
};

/// Past these, Graphviz takes minutes and nobody can read the picture.
const MOST_STATEMENTS: usize = 5000;
const MOST_NODES: usize = 2000;

struct NamedGraph {
    graph: TypeGraph,
    /// For each node, the names of its variables, as `function:variable`.
    variables: Vec<Vec<String>>,
}

fn ask<'a>(program: &'a Program, _: &'a Asked) -> Result<Question<'a>> {
    let reachable = Reachable::find(program);
    let statements: usize =
        reachable.functions(program).map(|it| program.body(it).statements.len()).sum();
    ensure!(
        statements <= MOST_STATEMENTS,
        "too large to draw: {statements} pointer statements, and the limit is {MOST_STATEMENTS}; \
         --stats gives the graph's size"
    );
    question(|graphs| answer(&graphs.answers))
}

fn answer(answers: &Answers) -> Result<NamedGraph> {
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

/// A type's name, then the objects that start at it, then its variables.
fn type_labels(program: &Program, named: &NamedGraph, node: usize) -> Vec<String> {
    let objects = shown_objects(&named.graph.nodes[node]);
    let objects = objects.map(|object| program.objects[object].name.as_str());
    let variables = &named.variables[node];
    let objects = shortened(objects.clone(), objects.count(), MOST_MEMBERS);
    let variables = shortened(variables.iter().map(String::as_str), variables.len(), MOST_MEMBERS);
    let mut labels = vec![format!("t{node}")];
    labels.extend((!objects.is_empty()).then(|| format!("{{{objects}}}")));
    labels.extend((!variables.is_empty()).then_some(variables));
    labels
}

fn polarity(edge: &Instantiation) -> &'static str {
    match (edge.positive, edge.negative) {
        (true, true) => "+-",
        (true, false) => "+",
        (false, true) => "-",
        (false, false) => "none",
    }
}

fn shown_objects(node: &TypeNode) -> impl Iterator<Item = ObjectId> + Clone {
    node.objects.iter().copied().filter(|&object| object != Program::FROM_INTEGER)
}

impl Findings for NamedGraph {
    fn other_objects(&self) -> ObjectSet {
        self.graph.nodes.iter().flat_map(shown_objects).collect()
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let types = counted(self.graph.nodes.len(), "type");
        page.line(format!("{types}, {}", counted(self.graph.instantiations.len(), "instantiation")))
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        page.heading("Types:")?;
        for (index, node) in self.graph.nodes.iter().enumerate() {
            let mut parts = type_labels(page.phrases.program, self, index);
            parts.extend(node.monomorphic.then(|| "monomorphic".to_owned()));
            parts.extend(node.children.iter().map(|(label, child)| format!("{label}: t{child}")));
            page.line(format!("  {}", parts.join("; ")))?;
        }
        page.heading("Instantiations:")?;
        self.graph.instantiations.iter().try_for_each(|edge| {
            let (Instantiation { generic, instance, index, .. }, polarity) = (edge, polarity(edge));
            page.line(format!(
                "  t{generic} to t{instance} at occurrence {index}, polarity {polarity}"
            ))
        })
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        json.rows(
            "nodes",
            self.graph.nodes.iter().zip(&self.variables),
            |row, (node, variables)| {
                row.field("objects", row.numbers(shown_objects(node)))?;
                row.field("variables", variables)?;
                row.field("monomorphic", node.monomorphic)?;
                row.rows("children", &node.children, |row, (label, child)| {
                    row.field("label", label)?;
                    row.field("node", child)
                })
            },
        )?;
        json.rows("instantiations", &self.graph.instantiations, |row, edge| {
            row.field("generic", edge.generic)?;
            row.field("instance", edge.instance)?;
            row.field("index", edge.index)?;
            row.field("positive", edge.positive)?;
            row.field("negative", edge.negative)
        })
    }

    /// Solid edges lead to subterms, and dashed ones from a generic type to its instance.
    fn dot(&self, dot: &mut Dot) -> io::Result<()> {
        let (program, out) = (dot.phrases.program, &mut dot.out);
        for (index, node) in self.graph.nodes.iter().enumerate() {
            let label = dot_label(type_labels(program, self, index));
            let fill = if node.monomorphic { ", style=filled, fillcolor=gray90" } else { "" };
            writeln!(out, "  n{index} [label={label}{fill}];")?;
            let mut labels = BTreeMap::<_, Vec<_>>::new();
            for (label, child) in &node.children {
                labels.entry(child).or_default().push(label.as_str());
            }
            for (child, labels) in labels {
                writeln!(
                    out,
                    "  n{index} -> n{child} [label={}];",
                    dot_label([labels.join(", ")])
                )?;
            }
        }
        self.graph.instantiations.iter().try_for_each(|edge| {
            let color = match (edge.positive, edge.negative) {
                (true, true) => "purple",
                (true, false) => "blue",
                (false, true) => "red",
                (false, false) => "gray",
            };
            let label = dot_label([format!("{} {}", edge.index, polarity(edge))]);
            let style = format!("style=dashed, color={color}, fontcolor={color}");
            writeln!(out, "  n{} -> n{} [label={label}, {style}];", edge.generic, edge.instance)
        })
    }
}
