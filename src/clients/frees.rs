//! The calls that may release what a pointer points to.

use super::callgraph::{call_note, describe};
use super::lookup::subject::Subject;
use super::points_to;
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::frontend::llvm::models::{Role, arguments_with};
use crate::graphs::Graphs;
use crate::graphs::calls::CallAnswer;
use crate::graphs::members::{self, Wiring};
use crate::ir::*;
use crate::pta::answers::{Answer, Answers, Request, Verdict};
use crate::pta::sets::ObjectSet;
use crate::report::json::Json;
use crate::report::phrases::counted;
use crate::report::table::{Cell, Table};
use crate::report::text::Page;
use crate::report::{Findings, Format};
use anyhow::{Result, ensure};
use std::collections::{BTreeMap, BTreeSet};
use std::io;

pub const QUERY: Query = Query {
    needs: &[Need::NamesOfArguments, Need::SourceTypes, Need::WholeCallGraph],
    takes: &[Takes::Only, Takes::SourceRoot, Takes::CsvSummary, Takes::Top(Format::Csv)],
    ..Query::new("frees", "WHAT", "C and C++: the calls that may release its targets", ask)
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    check(program)?;
    let subject = Subject::find(program, &asked.words[0])?;
    question(move |graphs| answer(graphs, &subject))
}

pub fn check(program: &Program) -> Result<()> {
    ensure!(
        !program.has_classes(),
        "the query `frees` is not available for Java, where no call releases memory"
    );
    Ok(())
}

pub struct Releases<'a> {
    what: String,
    /// The answer of each is the blocks that it may release.
    pub calls: Vec<(CallAnswer<'a>, FunctionId)>,
    /// Unseen code has one of the blocks.
    pub through_unseen: bool,
    trusts_types: bool,
}

/// Each call that may release an argument, with that argument and the callee. A function that passes
/// its own parameter on to be released is such a callee too.
fn releasing_calls(
    program: &Program,
    wiring: &Wiring,
) -> BTreeMap<(FunctionId, CallId, Var), FunctionId> {
    let names = arguments_with(Role::Releases);
    let library = program
        .functions
        .iter_enumerated()
        .filter_map(|(id, it)| Some((id, *names.get(it.linker_name())?)));
    let mut pending = Vec::from_iter(library);
    let (mut seen, mut found) = (BTreeSet::from_iter(pending.iter().copied()), BTreeMap::new());
    while let Some((callee, position)) = pending.pop() {
        for (function, call) in wiring.callers(callee) {
            let Some(&Some(var)) = program.body(function).calls[call].args.get(position) else {
                continue;
            };
            if found.insert((function, call, var), callee).is_none() {
                let passed_on = parameters_behind(program, wiring, Value { function, var });
                pending.extend(
                    passed_on.into_iter().map(|it| (function, it)).filter(|&it| seen.insert(it)),
                );
            }
        }
    }
    found
}

/// The positions of those that the value may be a copy of.
fn parameters_behind(program: &Program, wiring: &Wiring, value: Value) -> Vec<usize> {
    let body = program.body(value.function);
    let (mut pending, mut seen) = (vec![value.var], BTreeSet::from([value.var]));
    while let Some(var) = pending.pop() {
        for id in wiring.definitions(program, Value { var, ..value }) {
            if let Statement::Copy { from, .. } | Statement::Offset { from, .. } =
                body.statements[id]
            {
                pending.extend(seen.insert(from).then_some(from));
            }
        }
    }
    let params = body.params.iter().enumerate();
    params.filter(|it| it.1.is_some_and(|var| seen.contains(&var))).map(|it| it.0).collect()
}

/// Those of the pointer's targets that can be released, by every name that they have.
fn blocks(answers: &Answers, pointer: Answer) -> ObjectSet {
    let (objects, targets) = (&answers.program.objects, &answers.sets()[pointer.set]);
    let can_go =
        |&it: &ObjectId| matches!(objects[it].kind, ObjectKind::Heap | ObjectKind::External);
    let own: ObjectSet = targets.iter().filter(can_go).collect();
    let site = |it| answers.program.site_of(it);
    let sites: ObjectSet = own.iter().map(site).collect();
    let inner_sites: ObjectSet =
        own.iter().filter(|&it| objects[it].has_copies).map(site).collect();
    let is_other_name = |&it: &ObjectId| {
        inner_sites.contains(site(it)) || objects[it].has_copies && sites.contains(site(it))
    };
    own.union(&ObjectSet::from_many(objects.indices().filter(is_other_name)))
}

pub fn answer<'a>(graphs: &mut Graphs<'a>, subject: &Subject) -> Result<Releases<'a>> {
    let pointer = points_to::answer(graphs, subject)?;
    let (members, answers) = (graphs.members()?, &mut graphs.answers);
    let (program, blocks) = (answers.program, blocks(answers, pointer.answer));
    let mut candidates = releasing_calls(program, members.wiring());
    candidates.retain(|it, _| {
        program.functions[it.0].kind == FunctionKind::Defined && answers.reports(it.0)
    });
    let record = subject.pointee(program).filter(|_| members.is_typed());
    if let Some(record) = record {
        let may_point_to_it = members.may_point_to(program, record);
        candidates.retain(|&(function, _, var), _| may_point_to_it(Value { function, var }));
    }
    let arguments = Vec::from_iter(candidates.keys().map(|it| Request::of(it.0, it.2)));
    let mut calls = Vec::new();
    for (((function, id, _), callee), argument) in
        candidates.into_iter().zip(answers.of_all(&arguments)?)
    {
        let (call, answer) = (&program.body(function).calls[id], answers.among(argument, &blocks));
        let is_number = argument.is_unknown() && argument.size == 0 && !blocks.is_empty();
        if answer.size > 0 || is_number {
            calls.push((CallAnswer { function, call, answer }, callee));
        }
    }
    calls.dedup_by_key(|it| std::ptr::from_ref(it.0.call));
    let through_unseen = pointer.answer.verdict != Verdict::Unreachable
        && answers.solution.contents(Program::EXTERNAL).intersects(&blocks);
    Ok(Releases { what: pointer.what, calls, through_unseen, trusts_types: record.is_some() })
}

fn is_wrapper(program: &Program, callee: FunctionId) -> bool {
    program.functions[callee].kind == FunctionKind::Defined
}

impl Findings for Releases<'_> {
    fn rows<'t>(&'t self, program: &'t Program) -> Table<'t> {
        Table::of("calls", &self.calls)
            .origin(|it| (it.0.function, it.0.call.origin))
            .column("callee", |it| Cell::text(&program.functions[it.1].name))
            .column("wrapper", |it| Cell::Flag(is_wrapper(program, it.1)))
            .answer(|it| it.0.answer)
            .table()
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let unseen = if self.through_unseen { "; so may unseen code" } else { "" };
        page.line(format!(
            "{} may release what {} points to{unseen}",
            counted(self.calls.len(), "call"),
            self.what
        ))
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("through_unseen", self.through_unseen)
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        let program = page.phrases.program;
        page.read_sources(self.calls.iter().map(|it| it.0.call.origin.position));
        for (title, are_wrappers) in
            [("By the library:", false), ("Through the program's functions:", true)]
        {
            let calls = self.calls.iter().filter(|it| is_wrapper(program, it.1) == are_wrappers);
            page.heading_of(calls.clone(), title)?;
            for (call, callee) in calls {
                let place = page.phrases.place(call.function, call.call.origin);
                page.line(format!(
                    "  {place}{} -> {}",
                    call_note(call),
                    program.functions[*callee].name
                ))?;
                page.quote(call.call.origin.position)?;
            }
        }
        Ok(())
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        json.rows("calls", &self.calls, |row, (call, callee)| {
            describe(row, call)?;
            row.field("callee", &row.program.functions[*callee].name)?;
            row.field("wrapper", is_wrapper(row.program, *callee))?;
            row.answer(call.answer)
        })
    }

    fn assumptions(&self) -> Vec<String> {
        Vec::from_iter(self.trusts_types.then(|| members::ASSUMPTION.to_owned()))
    }
}
