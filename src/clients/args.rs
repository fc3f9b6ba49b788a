//! The targets of the pointer arguments at each call of one function.

use super::callgraph::{self, call_note};
use super::lookup::names;
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::calls::{CallAnswer, callees_of};
use crate::ir::{Callee, FunctionId, Program, Statement, Var, VarKind};
use crate::pta::answers::{Answer, Answers, Request, Verdict};
use crate::pta::sets::ObjectSet;
use crate::report::csv::Csv;
use crate::report::json::Json;
use crate::report::phrases::counted;
use crate::report::table::{ANSWER_HEADINGS, ORIGIN_HEADINGS};
use crate::report::text::Page;
use crate::report::{Findings, Format, call_kind_name};
use anyhow::Result;
use std::io;

pub const QUERY: Query = Query {
    needs: &[Need::Causes],
    takes: &[Takes::Context, Takes::Only, Takes::CsvSummary, Takes::Top(Format::Csv)],
    ..Query::new("args", "FUNCTION", "the targets of each pointer argument at each call", ask)
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    let callees = names::functions(program, &asked.words[0])?;
    question(move |graphs| answer(&mut graphs.answers, &callees))
}

struct ArgsAnswer<'a> {
    /// Its verdict is that of the arguments taken together.
    call: CallAnswer<'a>,
    /// `None` for an argument that is no pointer.
    args: Vec<Option<Answer>>,
    /// Of the first two pointer arguments, if there are two.
    may_alias: Option<bool>,
}

fn answer<'a>(answers: &mut Answers<'a>, callees: &[FunctionId]) -> Result<Vec<ArgsAnswer<'a>>> {
    let program = answers.program;
    let calls = calls_of(answers, callees)?;
    let pointer = |function: FunctionId, arg: Option<Var>| {
        let var = arg.filter(|&var| program.body(function).vars[var] == VarKind::Pointer)?;
        Some(Request::of(function, var))
    };
    let requests = (calls.iter())
        .flat_map(|it| it.call.args.iter().filter_map(|&arg| pointer(it.function, arg)));
    let mut found = answers.of_all(&requests.collect::<Vec<_>>())?.into_iter();
    let calls = calls.into_iter().map(|mut call| {
        let args = call.call.args.iter();
        let args: Vec<_> =
            args.map(|&arg| pointer(call.function, arg).and_then(|_| found.next())).collect();
        let mut pointers = args.iter().flatten();
        let may_alias =
            pointers.next().zip(pointers.next()).map(|(&a, &b)| answers.may_alias(a, b));
        if call.answer.verdict != Verdict::Unreachable {
            let mut verdicts = args.iter().flatten().map(|arg| arg.verdict);
            call.answer.verdict =
                verdicts.find(|&it| it != Verdict::Known).unwrap_or(Verdict::Known);
        }
        ArgsAnswer { call, args, may_alias }
    });
    Ok(calls.collect())
}

/// The direct calls, and the indirect ones that may arrive at one of `callees`.
fn calls_of<'a>(answers: &mut Answers<'a>, callees: &[FunctionId]) -> Result<Vec<CallAnswer<'a>>> {
    let program = answers.program;
    let objects = program.objects.iter_enumerated();
    let objects: ObjectSet = objects
        .filter(|(_, object)| object.function.is_some_and(|it| callees.binary_search(&it).is_ok()))
        .map(|(id, _)| id)
        .collect();
    let may_be_indirect = is_address_taken(program, &objects);
    let candidates = program.own_calls().filter(|it| answers.reports(it.0)).filter(|(_, call)| {
        match call.callee {
            Callee::Direct(callee) => callees.binary_search(&callee).is_ok(),
            Callee::Indirect(_) => may_be_indirect,
            Callee::Virtual(selector) => {
                let targets = &program.types.selectors[selector].targets;
                call.kind.is_written()
                    && targets.iter().any(|it| callees.binary_search(&it.1).is_ok())
            }
        }
    });
    let candidates = candidates.collect();
    let mut calls = callees_of(answers, candidates)?;
    calls.retain(|it| match it.call.callee {
        Callee::Direct(_) => true,
        Callee::Virtual(_) if it.answer.verdict == Verdict::Unreachable => true,
        _ => answers.sets()[it.answer.set].intersects(&objects),
    });
    Ok(calls)
}

fn is_address_taken(program: &Program, objects: &ObjectSet) -> bool {
    let mut initializers = program.objects.iter().flat_map(|object| &object.initializers);
    let mut statements = program.functions.iter().flat_map(|function| &function.body.statements);
    initializers.any(|initializer| objects.contains(initializer.target))
        || statements.any(
            |it| matches!(*it, Statement::AddressOf { object, .. } if objects.contains(object)),
        )
}

impl Findings for Vec<ArgsAnswer<'_>> {
    fn answers(&self, _: &Program) -> Vec<Answer> {
        self.iter().flat_map(|it| &it.args).flatten().copied().collect()
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let aliased = self.iter().filter(|call| call.may_alias == Some(true)).count();
        let count = counted(self.len(), "call");
        page.line(format!("{count}; the first two pointers may alias in {aliased}"))?;
        page.summary("pointer argument")
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        self.iter().try_for_each(|it| {
            let place = page.phrases.place(it.call.function, it.call.call.origin);
            if it.call.answer.verdict == Verdict::Unreachable {
                return page.heading(format!("{place}: unreachable"));
            }
            let alias = match it.may_alias {
                Some(true) => ": may alias",
                Some(false) => ": no alias",
                None => "",
            };
            page.heading(format!("{place}{}{alias}", call_note(&it.call)))?;
            it.pointers().try_for_each(|(number, answer)| {
                page.line(format!("  argument {number}: {}", page.phrases.answer(answer)))
            })
        })
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        json.rows("calls", self, |row, it| {
            callgraph::describe(row, &it.call)?;
            row.verdict(it.call.answer.verdict)?;
            row.field("may_alias", it.may_alias)?;
            row.list("args", &it.args, |list, arg| match *arg {
                Some(answer) => list.row(|row| row.answer(answer)),
                None => list.value(()),
            })
        })
    }

    fn csv(&self, csv: &mut Csv) -> io::Result<()> {
        csv.line(format!("{ORIGIN_HEADINGS},call,may_alias,argument,{ANSWER_HEADINGS}"))?;
        self.iter().try_for_each(|it| {
            let origin = csv.origin(it.call.function, it.call.call.origin);
            let kind = call_kind_name(&it.call);
            let may_alias = it.may_alias.map(|it| it.to_string()).unwrap_or_default();
            it.pointers().try_for_each(|(number, answer)| {
                csv.line(format!("{origin},{kind},{may_alias},{number},{}", csv.answer(answer)))
            })
        })
    }
}

impl ArgsAnswer<'_> {
    /// Each with its place among the arguments, from 1.
    fn pointers(&self) -> impl Iterator<Item = (u32, Answer)> {
        (1..).zip(&self.args).filter_map(|(number, &arg)| Some((number, arg?)))
    }
}
