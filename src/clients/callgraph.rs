//! Each call site's callees.

use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::calls::CallAnswer;
use crate::ir::{CallKind, FunctionKind, ObjectKind, Program};
use crate::pta::answers::{Answer, Verdict};
use crate::report::csv::{Csv, csv_field};
use crate::report::dot::{Dot, dot_label};
use crate::report::json::Json;
use crate::report::phrases::Phrases;
use crate::report::table::ORIGIN_HEADINGS;
use crate::report::text::Page;
use crate::report::{Findings, Format, call_kind_name};
use anyhow::Result;
use std::collections::BTreeSet;
use std::io;

pub const QUERY: Query = Query {
    formats: &Format::ALL,
    needs: &[Need::Causes],
    takes: &[Takes::Context, Takes::IncludeLibrary, Takes::CsvSummary],
    ..Query::new("callgraph", "", "each call site's callees", ask)
};

fn ask<'a>(_: &'a Program, _: &'a Asked) -> Result<Question<'a>> {
    question(|graphs| {
        let calls = graphs.calls()?.reported(&mut graphs.answers)?;
        Ok(Calls { calls, is_open_world: graphs.answers.solution.is_open_world() })
    })
}

struct Calls<'a> {
    calls: Vec<CallAnswer<'a>>,
    /// Only then is it safe to act on a call's one callee, whatever code is loaded.
    is_open_world: bool,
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
        self.calls.iter().try_for_each(|call| {
            let place = page.phrases.place(call.function, call.call.origin);
            let is_safe = self.is_open_world && call.could_be_direct();
            let note = if is_safe { " (could be direct)" } else { call_note(call) };
            page.line(format!("  {place}{note} -> {}", page.phrases.answer(call.answer)))
        })
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        json.rows("calls", &self.calls, |row, call| {
            describe(row, call)?;
            let is_safe = self.is_open_world && call.could_be_direct();
            row.optional("could_be_direct", is_safe.then_some(true))?;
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
        let calls = self.calls.iter().filter(|call| call.answer.verdict != Verdict::Unreachable);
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
            nodes.extend(sets[callees].iter());
            edges.extend(sets[callees].iter().map(|callee| (caller, callee, style)));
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
}
