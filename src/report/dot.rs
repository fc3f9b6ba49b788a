//! Graphs for Graphviz.

use super::Report;
use super::escape::dot_label;
use super::phrases::{polarity, type_labels};
use crate::ir::{ObjectKind, Program};
use crate::query::callgraph::CallAnswer;
use crate::query::graph::NamedGraph;
use crate::query::{Findings, Query, Verdict};
use std::collections::{BTreeMap, BTreeSet};
use std::io::{Result, Write};

pub fn has_graph(query: &Query) -> bool {
    matches!(query, Query::CallGraph | Query::Graph)
}

pub fn write(report: &Report, out: &mut impl Write) -> Result<()> {
    writeln!(out, "digraph {{")?;
    writeln!(out, "  label={};", dot_label(report.caveats()))?;
    writeln!(out, "  node [shape=box];")?;
    match report.findings {
        Findings::CallGraph(calls) => call_graph(report, calls, out)?,
        Findings::Graph(graph) => type_graph(report.head.program, graph, out)?,
        _ => unreachable!("the format was checked against the query"),
    }
    writeln!(out, "}}")
}

/// One edge for each caller, callee and kind of call.
fn call_graph(report: &Report, calls: &[CallAnswer], out: &mut impl Write) -> Result<()> {
    let program = report.head.program;
    let calls = calls.iter().filter(|call| call.answer.verdict != Verdict::Unreachable);
    let calls = calls.map(|call| {
        let style = match call.call.kind {
            kind if !kind.is_written() => "dotted",
            _ if call.is_indirect() => "dashed",
            _ => "solid",
        };
        (program.functions[call.function].object, style, call.answer.set)
    });
    let mut nodes = BTreeSet::new();
    let mut edges = BTreeSet::new();
    for (caller, style, callees) in calls.collect::<BTreeSet<_>>() {
        nodes.insert(caller);
        nodes.extend(report.sets[callees].iter());
        edges.extend(report.sets[callees].iter().map(|callee| (caller, callee, style)));
    }
    writeln!(out, "  rankdir=LR;")?;
    for node in nodes {
        let object = &program.objects[node];
        let shape = if object.kind == ObjectKind::External { ", shape=ellipse" } else { "" };
        writeln!(out, "  n{} [label={}{shape}];", node.index(), dot_label([&object.name]))?;
    }
    edges.into_iter().try_for_each(|(caller, callee, style)| {
        writeln!(out, "  n{} -> n{} [style={style}];", caller.index(), callee.index())
    })
}

/// Solid edges lead to subterms, and dashed ones from a generic type to its instance.
fn type_graph(program: &Program, named: &NamedGraph, out: &mut impl Write) -> Result<()> {
    for (index, node) in named.graph.nodes.iter().enumerate() {
        let label = dot_label(type_labels(program, named, index));
        let fill = if node.monomorphic { ", style=filled, fillcolor=gray90" } else { "" };
        writeln!(out, "  n{index} [label={label}{fill}];")?;
        let mut labels = BTreeMap::<_, Vec<_>>::new();
        for (label, child) in &node.children {
            labels.entry(child).or_default().push(label.as_str());
        }
        for (child, labels) in labels {
            writeln!(out, "  n{index} -> n{child} [label={}];", dot_label([labels.join(", ")]))?;
        }
    }
    named.graph.instantiations.iter().try_for_each(|edge| {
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
