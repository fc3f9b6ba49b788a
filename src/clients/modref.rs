//! What each function and each call may read and write, callees included.

use super::lookup::names;
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::Graphs;
use crate::graphs::modref::NamedMembers;
use crate::ir::{Call, FunctionId, Program};
use crate::pta::answers::Answer;
use crate::pta::sets::SetId;
use crate::report::csv::Csv;
use crate::report::json::Json;
use crate::report::phrases::{MOST_MEMBERS, Phrases, counted, shortened};
use crate::report::table::{ANSWER_HEADINGS, ORIGIN_HEADINGS};
use crate::report::text::Page;
use crate::report::{Findings, Format};
use anyhow::Result;
use rustc_hash::FxHashMap;
use std::io;

pub const QUERY: Query = Query {
    needs: &[Need::SideEffects, Need::WholeCallGraph],
    takes: &[Takes::Only, Takes::CsvSummary, Takes::Top(Format::Csv)],
    ..Query::new("modref", "[FUNCTION]", "what each function and call may read and write", ask)
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    let only =
        asked.words.first().map(|name| names::defined_functions(program, name)).transpose()?;
    question(move |graphs| answer(graphs, only.as_deref()))
}

/// What is read, and what is written.
type Effects = [Effect; 2];
/// The objects, and the members that the code names in them.
type Effect = (Answer, SetId);
const ACCESSES: [&str; 2] = ["reads", "writes"];

struct SideEffects<'a> {
    functions: Vec<(FunctionId, Effects)>,
    calls: Vec<(FunctionId, &'a Call, Effects)>,
    members: NamedMembers,
    /// Only for a function that was asked about by name does text list calls, and JSON members.
    is_by_name: bool,
}

/// Of the functions in `only`, or else of all, and of the calls that they make.
fn answer<'a>(graphs: &mut Graphs<'a>, only: Option<&[FunctionId]>) -> Result<SideEffects<'a>> {
    let (program, calls, modref) = (graphs.answers.program, graphs.calls()?, graphs.modref()?);
    let mut known = FxHashMap::default();
    let members = NamedMembers::build(program, &calls, graphs.answers.sets());
    let reported = graphs.answers.reported_functions();
    let mut effects = |function: FunctionId, sets: [SetId; 2], named: [SetId; 2]| {
        [0, 1].map(|side| {
            let find = || modref.answer(sets[side], &mut graphs.answers);
            let runs = calls.runs(function);
            (
                if runs {
                    *known.entry(sets[side]).or_insert_with(find)
                } else {
                    Answer::UNREACHABLE
                },
                named[side],
            )
        })
    };
    let (mut functions, mut of_calls) = (Vec::new(), Vec::new());
    let is_wanted = |id: &FunctionId| only.is_none_or(|only| only.contains(id));
    for (function, body) in reported.into_iter().filter(|(id, _)| is_wanted(id)) {
        functions.push((
            function,
            effects(function, modref.of_function(function), members.of_function(function)),
        ));
        for (id, call) in body.calls.iter_enumerated().filter(|it| it.1.kind.is_written()) {
            let named = members.of_callees(calls.callees(function, id).set);
            of_calls.push((
                function,
                call,
                effects(function, modref.of_call(function, call), named),
            ));
        }
    }
    Ok(SideEffects { functions, calls: of_calls, members, is_by_name: only.is_some() })
}

impl Findings for SideEffects<'_> {
    fn answers(&self, _: &Program) -> Vec<Answer> {
        self.functions
            .iter()
            .map(|it| it.1)
            .chain(self.calls.iter().map(|it| it.2))
            .flatten()
            .map(|it| it.0)
            .collect()
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let functions = counted(self.functions.len(), "function");
        page.line(format!("{functions}, {}", counted(self.calls.len(), "call")))?;
        page.summary("set")
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        let phrases @ Phrases { program, .. } = page.phrases;
        let functions = (self.functions.iter()).map(|&(function, effects)| {
            (phrases.object(program.functions[function].object), effects)
        });
        let calls =
            self.calls.iter().filter(|_| self.is_by_name).map(|&(function, call, effects)| {
                let callee = program.callee_name(call.callee).unwrap_or("a pointer");
                (format!("{}: call of {callee}", phrases.place(function, call.origin)), effects)
            });
        functions.chain(calls).try_for_each(|(heading, effects)| {
            page.heading(heading)?;
            ["reads: ", "writes:"].iter().zip(effects).try_for_each(|(title, (answer, named))| {
                page.line(format!("  {title} {}", phrases.answer(answer)))?;
                match self.members.names(named) {
                    (_, 0) => Ok(()),
                    (names, count) => page.line(format!(
                        "          members: {}",
                        shortened(names, count, MOST_MEMBERS)
                    )),
                }
            })
        })
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        let program = json.program;
        let write = |row: &mut Json, effects: Effects| {
            ACCESSES.iter().zip(effects).try_for_each(|(key, (answer, named))| {
                row.object(key, |it| {
                    it.answer(answer)?;
                    it.optional(
                        "members",
                        self.is_by_name.then(|| Vec::from_iter(self.members.names(named).0)),
                    )
                })
            })
        };
        json.rows("functions", &self.functions, |row, &(id, effects)| {
            let function = &program.functions[id];
            row.field("function", &function.name)?;
            row.position(program.objects[function.object].position)?;
            write(row, effects)
        })?;
        json.rows("calls", &self.calls, |row, &(function, call, effects)| {
            row.origin(function, call.origin)?;
            row.field("indirect", call.callee.direct().is_none())?;
            row.field("callee", program.callee_name(call.callee))?;
            write(row, effects)
        })
    }

    fn csv(&self, csv: &mut Csv) -> io::Result<()> {
        let program = csv.phrases.program;
        csv.line(format!("{ORIGIN_HEADINGS},of,access,{ANSWER_HEADINGS}"))?;
        let write = |csv: &mut Csv, place: String, effects: Effects| {
            let mut rows = ACCESSES.iter().zip(effects);
            rows.try_for_each(|(access, (answer, _))| {
                csv.line(format!("{place},{access},{}", csv.answer(answer)))
            })
        };
        for &(id, effects) in &self.functions {
            let place = csv.place(Some(id), program.objects[program.functions[id].object].position);
            write(csv, format!("{place},,,function"), effects)?;
        }
        self.calls.iter().try_for_each(|&(function, call, effects)| {
            let origin = csv.origin(function, call.origin);
            write(csv, format!("{origin},call"), effects)
        })
    }
}
