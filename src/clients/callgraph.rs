//! Each call site's callees.

use super::lookup::callable;
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::calls::CallAnswer;
use crate::graphs::routes::{Callable, Nearby, Routes};
use crate::ir::{CallKind, FunctionId, FunctionKind, ObjectKind, Program};
use crate::pta::answers::{Answer, Answers, Verdict};
use crate::pta::sets::SetId;
use crate::report::csv::{Csv, csv_field};
use crate::report::dot::{Dot, dot_label};
use crate::report::json::Json;
use crate::report::phrases::{Phrases, counted};
use crate::report::table::ORIGIN_HEADINGS;
use crate::report::text::Page;
use crate::report::{Findings, Format, call_kind_name};
use anyhow::Result;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use std::io;

pub const QUERY: Query = Query {
    formats: &Format::ALL,
    needs: &[Need::Causes],
    takes: &[Takes::Context, Takes::Depth, Takes::IncludeLibrary, Takes::Only, Takes::CsvSummary],
    ..Query::new(
        "callgraph",
        "[FUNCTION]",
        "each call site's callees, or those around FUNCTION",
        ask,
    )
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    let centre = asked.words.first().map(|name| callable::find(program, name)).transpose()?;
    question(move |graphs| {
        let (graph, answers) = (graphs.calls()?, &mut graphs.answers);
        let Some(centre) = &centre else {
            return Ok(Calls::new(graph.reported(answers)?, answers));
        };
        let routes = Routes::new(answers, &graph)?;
        let mut near = routes.callees(answers, centre, asked.depth);
        let outgoing = FxHashSet::from_iter(near.iter().map(|it| std::ptr::from_ref(it.call.call)));
        let callers = routes.callers(answers, centre, asked.depth).into_iter();
        near.splice(
            ..0,
            callers.filter(|it| !outgoing.contains(&std::ptr::from_ref(it.call.call))),
        );
        Ok(Calls::near(centre, near, answers))
    })
}

pub struct Calls<'a> {
    pub calls: Vec<CallAnswer<'a>>,
    /// Parallel to `calls` if they are around some functions: the depth of each, and the callees
    /// that bring it there.
    pub reasons: Vec<(u32, SetId)>,
    centre: Vec<FunctionId>,
    /// Only then is it safe to act on a call's one callee, whatever code is loaded.
    is_open_world: bool,
}

impl<'a> Calls<'a> {
    fn new(calls: Vec<CallAnswer<'a>>, answers: &Answers) -> Self {
        let is_open_world = answers.solution.is_open_world();
        Self { calls, reasons: Vec::new(), centre: Vec::new(), is_open_world }
    }

    pub fn near(centre: &Callable, mut near: Vec<Nearby<'a>>, answers: &Answers) -> Self {
        near.retain(|it| answers.reports(it.call.function));
        let (calls, reasons) = near.into_iter().map(|it| (it.call, (it.depth, it.callees))).unzip();
        Self { reasons, centre: centre.functions.clone(), ..Self::new(calls, answers) }
    }

    /// On one line.
    pub fn phrase(&self, index: usize, phrases: Phrases) -> String {
        let call = &self.calls[index];
        let is_safe = self.is_open_world && call.could_be_direct();
        let note = if is_safe { " (could be direct)" } else { call_note(call) };
        let callees = match self.reasons.get(index).filter(|it| it.1 != call.answer.set) {
            Some(&(_, set)) => {
                let named = phrases.answer(Answer { verdict: Verdict::Known, set, ..call.answer });
                match call.answer.verdict {
                    Verdict::Unreachable => format!("{named} unreachable"),
                    _ => format!("{named} among {}", counted(call.answer.size as usize, "callee")),
                }
            }
            None => phrases.answer(call.answer),
        };
        format!("{}{note} -> {callees}", phrases.place(call.function, call.call.origin))
    }
}

/// All that a row of JSON says of a call but its answer.
pub fn describe(row: &mut Json, call: &CallAnswer) -> io::Result<()> {
    row.origin(call.function, call.call.origin)?;
    row.field("indirect", call.is_indirect())?;
    let is_library = row.program.functions[call.function].kind != FunctionKind::Defined;
    row.optional("library", is_library.then_some(true))?;
    row.optional("callback", (!call.call.kind.is_written()).then_some(true))
}

pub fn call_note(call: &CallAnswer) -> &'static str {
    match call.call.kind {
        CallKind::Callback | CallKind::Spawn => " (callback)",
        CallKind::Initializer => " (class initializer)",
        _ if call.is_indirect() => " (indirect)",
        _ => "",
    }
}

impl Findings for Calls<'_> {
    fn answers(&self, _: &Program) -> Vec<Answer> {
        self.calls.iter().map(|call| call.answer).collect()
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        page.summary("call site")
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        page.heading_of(&self.calls, "Calls:")?;
        (0..self.calls.len())
            .try_for_each(|it| page.line(format!("  {}", self.phrase(it, page.phrases))))
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        json.rows("calls", self.calls.iter().enumerate(), |row, (index, call)| {
            describe(row, call)?;
            let is_safe = self.is_open_world && call.could_be_direct();
            row.optional("could_be_direct", is_safe.then_some(true))?;
            if let Some((depth, _)) = self.reasons.get(index) {
                row.field("depth", depth)?;
                row.field("callee", row.program.callee_name(call.call.callee))?;
            }
            row.answer(call.answer)
        })
    }

    fn csv(&self, csv: &mut Csv) -> io::Result<()> {
        csv.line(format!("{ORIGIN_HEADINGS},call,answer,cause,callee"))?;
        self.calls.iter().try_for_each(|it| {
            let (origin, kind) = (csv.origin(it.function, it.call.origin), call_kind_name(it));
            let verdict = csv.verdict(it.answer.verdict);
            csv.targets(it.answer).try_for_each(|callee| {
                let callee = csv_field(callee.map_or("", |it| &it.name));
                csv.line(format!("{origin},{kind},{verdict},{callee}"))
            })
        })
    }

    /// One edge for each caller, callee and kind of call.
    fn dot(&self, dot: &mut Dot) -> io::Result<()> {
        let (Phrases { program, sets }, out) = (dot.phrases, &mut dot.out);
        let calls = self.calls.iter().enumerate().filter_map(|(index, call)| {
            let runs = call.answer.verdict != Verdict::Unreachable;
            let callees =
                self.reasons.get(index).map(|it| it.1).or(runs.then_some(call.answer.set))?;
            let style = match call.call.kind {
                kind if !kind.is_written() => "dotted",
                _ if call.is_indirect() => "dashed",
                _ if !runs => "solid, color=gray",
                _ => "solid",
            };
            Some((program.functions[call.function].object, style, callees))
        });
        let centre =
            BTreeSet::from_iter(self.centre.iter().map(|&it| program.functions[it].object));
        let mut nodes = centre.clone();
        let mut edges = BTreeSet::new();
        for (caller, style, callees) in calls.collect::<BTreeSet<_>>() {
            nodes.insert(caller);
            nodes.extend(sets[callees].iter());
            edges.extend(sets[callees].iter().map(|callee| (caller, callee, style)));
        }
        writeln!(out, "  rankdir=LR;")?;
        for node in nodes {
            let object = &program.objects[node];
            let shape = if object.kind == ObjectKind::External { ", shape=ellipse" } else { "" };
            let style = if centre.contains(&node) { ", style=bold" } else { "" };
            writeln!(
                out,
                "  n{} [label={}{shape}{style}];",
                node.index(),
                dot_label([&object.name])
            )?;
        }
        edges.into_iter().try_for_each(|(caller, callee, style)| {
            writeln!(out, "  n{} -> n{} [style={style}];", caller.index(), callee.index())
        })
    }
}
