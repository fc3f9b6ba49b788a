//! Graphs for Graphviz.

use super::escape::dot_label;
use super::phrases::{MOST_MEMBERS, Phrases, polarity, type_labels};
use super::{Report, cause_of, verdict_name};
use crate::ir::{ObjectKind, Program};
use crate::query::callgraph::CallAnswer;
use crate::query::flows_to::Flows;
use crate::query::graph::NamedGraph;
use crate::query::points_to::PointerAnswer;
use crate::query::why::Explanation;
use crate::query::{Findings, Query, Verdict};
use crate::sets::ObjectSet;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{Result, Write};

pub fn has_graph(query: &Query) -> bool {
    matches!(
        query,
        Query::CallGraph
            | Query::Graph
            | Query::PointsTo(_)
            | Query::Alias(..)
            | Query::FlowsTo(_)
            | Query::Why(..)
    )
}

pub fn write(report: &Report, out: &mut impl Write) -> Result<()> {
    writeln!(out, "digraph {{")?;
    writeln!(out, "  label={};", dot_label(report.caveats()))?;
    writeln!(out, "  node [shape=box];")?;
    let phrases = Phrases { program: report.head.program, sets: report.sets };
    match report.findings {
        Findings::PointsTo(pointer) => pointers(phrases, std::slice::from_ref(pointer), out)?,
        Findings::Alias(alias) => pointers(phrases, &alias.pointers, out)?,
        Findings::FlowsTo(found) => flows(phrases, found, out)?,
        Findings::Why(explanation) => why(phrases, explanation, out)?,
        Findings::CallGraph(calls) => call_graph(report, calls, out)?,
        Findings::Graph(graph) => type_graph(report.head.program, graph, out)?,
        _ => unreachable!("the format was checked against the query"),
    }
    writeln!(out, "}}")
}

fn objects(phrases: Phrases, objects: &ObjectSet, out: &mut impl Write) -> Result<()> {
    objects.iter().try_for_each(|it| {
        writeln!(out, "  n{} [label={}];", it.index(), dot_label([phrases.object(it)]))
    })
}

fn pointer_label(phrases: Phrases, pointer: &PointerAnswer) -> String {
    let verdict = pointer.answer.verdict;
    let note = (verdict != Verdict::Known).then(|| verdict_name(verdict).to_owned());
    dot_label(
        [pointer.what.clone()].into_iter().chain(note).chain(cause_of(verdict, phrases.program)),
    )
}

fn pointers(phrases: Phrases, pointers: &[PointerAnswer], out: &mut impl Write) -> Result<()> {
    writeln!(out, "  rankdir=LR;")?;
    let sets: Vec<_> = pointers.iter().map(|it| &phrases.sets[it.answer.set]).collect();
    objects(phrases, &ObjectSet::union_of(&sets), out)?;
    for (index, (pointer, set)) in pointers.iter().zip(sets).enumerate() {
        writeln!(out, "  p{index} [label={}, shape=ellipse];", pointer_label(phrases, pointer))?;
        set.iter().try_for_each(|target| writeln!(out, "  p{index} -> n{};", target.index()))?;
    }
    Ok(())
}

/// Edges lead from each variable and holder to what was asked about.
fn flows(phrases: Phrases, flows: &Flows, out: &mut impl Write) -> Result<()> {
    writeln!(out, "  rankdir=LR;")?;
    let sources =
        dot_label(flows.objects.iter().map(|object| phrases.object(object)).take(MOST_MEMBERS));
    writeln!(out, "  source [label={sources}, style=bold];")?;
    objects(phrases, &flows.holders, out)?;
    flows
        .holders
        .iter()
        .try_for_each(|holder| writeln!(out, "  n{} -> source;", holder.index()))?;
    flows.variables.iter().enumerate().try_for_each(|(index, &(function, name))| {
        let label =
            dot_label([format!("{}:{}", phrases.program.functions[function].name, name.text)]);
        writeln!(out, "  p{index} [label={label}, shape=ellipse];\n  p{index} -> source;")
    })
}

fn why(phrases: Phrases, explanation: &Explanation, out: &mut impl Write) -> Result<()> {
    let object = explanation.object.map(|object| dot_label([phrases.object(object)]));
    let links = explanation.links.iter().map(|link| dot_label([phrases.link(link)]));
    let labels =
        object.into_iter().chain(links).chain([pointer_label(phrases, &explanation.pointer)]);
    labels.enumerate().try_for_each(|(index, label)| {
        writeln!(out, "  n{index} [label={label}];")?;
        index.checked_sub(1).map_or(Ok(()), |before| writeln!(out, "  n{before} -> n{index};"))
    })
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
