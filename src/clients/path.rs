//! A shortest chain of calls from one function to another.

use super::lookup::callable;
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::Graphs;
use crate::graphs::calls::CallAnswer;
use crate::graphs::routes::{Callable, Routes, Step};
use crate::ir::*;
use crate::pta::answers::{Answers, Request, Summary};
use crate::report::Findings;
use crate::report::dot::{Dot, dot_label};
use crate::report::json::Json;
use crate::report::phrases::{Phrases, counted, label, shortened};
use crate::report::table::{Cell, Table};
use crate::report::text::Page;
use anyhow::Result;
use std::io;

/// Of the places that take a function's address.
const MOST_NAMED: usize = 3;
/// Of the copies that a called pointer is followed back through.
const MOST_COPIES: usize = 8;

pub const QUERY: Query = Query {
    formats: Query::WITH_DOT,
    needs: &[Need::WholeCallGraph],
    takes: &[Takes::SourceRoot],
    ..Query::new("path", "FROM TO", "a shortest chain of calls from one function to another", ask)
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    let [from, to] = [0, 1].map(|it| &*asked.words[it]);
    let ends = [callable::find(program, from)?, callable::find(program, to)?];
    question(move |graphs| answer(graphs, [from, to], &ends))
}

pub struct Chain {
    names: [String; 2],
    /// Empty if no calls that are seen lead there.
    pub steps: Vec<Link>,
    /// A chain that unseen code could supply; empty if there is none.
    pub unseen_steps: Vec<Link>,
    /// Otherwise the indirect calls at the start have no callees.
    pub start_runs: bool,
}

pub struct Link {
    pub caller: FunctionId,
    /// `None` where unseen code makes the call.
    pub origin: Option<Origin>,
    pub callee: FunctionId,
    /// Why it is possible, unless the call names its callee.
    pub why: Option<String>,
    pub is_indirect: bool,
}

pub fn answer(graphs: &mut Graphs, names: [&str; 2], [from, to]: &[Callable; 2]) -> Result<Chain> {
    let (graph, answers) = (graphs.calls()?, &mut graphs.answers);
    let routes = Routes::new(answers, &graph)?;
    let mut find = |through_unseen| {
        let steps = routes.path(answers, from, to, through_unseen).unwrap_or_default();
        steps.into_iter().map(|step| link(answers, step)).collect::<Result<Vec<_>>>()
    };
    Ok(Chain {
        names: names.map(str::to_owned),
        steps: find(false)?,
        unseen_steps: find(true)?,
        start_runs: from.functions.iter().any(|&it| graph.runs(it)),
    })
}

fn link(answers: &mut Answers, Step { caller, call, callee }: Step) -> Result<Link> {
    let program = answers.program;
    let Some(call) = call else {
        let why = Some("unseen code may run here, and call it".to_owned());
        return Ok(Link { caller, origin: None, callee, why, is_indirect: true });
    };
    let mut reasons = Vec::new();
    let written = program
        .body(caller)
        .calls
        .iter()
        .find(|it| it.origin == call.call.origin && it.kind.is_written());
    match (call.call.kind, written.and_then(|it| program.callee_name(it.callee))) {
        (CallKind::Initializer, _) => reasons.push("it initializes the class".to_owned()),
        (CallKind::Callback | CallKind::Spawn, Some(library)) => {
            reasons.push(format!("called back by {library}"))
        }
        _ => {}
    }
    match call.call.callee {
        Callee::Direct(_) => {}
        Callee::Indirect(pointer) => {
            reasons.extend(holder(program, caller, pointer).map(|it| format!("through {it}")));
            reasons.extend(takers(program, callee));
        }
        Callee::Virtual(selector) => reasons.extend(receiver(answers, &call, selector, callee)?),
    }
    if call.is_indirect() {
        reasons.push(match call.answer.size {
            1 => "the call's only callee".to_owned(),
            count => format!("one of {count} callees"),
        });
    }
    let why = (!reasons.is_empty()).then(|| reasons.join("; "));
    Ok(Link {
        caller,
        origin: Some(call.call.origin),
        callee,
        why,
        is_indirect: call.is_indirect(),
    })
}

/// The member or global that a called pointer is loaded from.
pub fn holder(program: &Program, function: FunctionId, mut pointer: Var) -> Option<String> {
    let body = program.body(function);
    let definition =
        |var| body.statements.iter().zip(&body.origins).find(|it| it.0.defines() == Some(var));
    for _ in 0..MOST_COPIES {
        match definition(pointer)? {
            (&Statement::Copy { from, .. }, _) => pointer = from,
            (Statement::Load { from, .. }, origin) => {
                let global = || match *definition(from.base)?.0 {
                    Statement::AddressOf { object, .. } => {
                        Some(program.objects[object].name.clone())
                    }
                    _ => None,
                };
                return program
                    .member_accessed(function, from.shift, origin.instruction)
                    .or_else(global);
            }
            _ => break,
        }
    }
    None
}

/// Where the function's address is taken.
fn takers(program: &Program, callee: FunctionId) -> Option<String> {
    let (target, sets) = (program.functions[callee].object, &Default::default());
    let phrases = Phrases { program, sets };
    let tables =
        program.objects.iter().filter(|it| it.initializers.iter().any(|it| it.target == target));
    let mut places = Vec::from_iter(tables.map(|it| match it.position {
        Some(at) => format!("in {} ({})", it.name, phrases.line(at)),
        None => format!("in {}", it.name),
    }));
    for (function, body) in program.defined_functions() {
        let takes_it = |it: &(&Statement, _)| matches!(*it.0, Statement::AddressOf { object, .. } if object == target);
        let origins = body.statements.iter().zip(&body.origins).filter(takes_it);
        places.extend(origins.map(|it| format!("at {}", phrases.place(function, *it.1))));
    }
    places.dedup();
    let list = shortened(places.iter().map(|it| &**it), places.len(), MOST_NAMED);
    (!places.is_empty()).then(|| format!("its address is taken {list}"))
}

/// An object that the call may be made on, and that selects the callee or a bridge to it.
fn receiver(
    answers: &mut Answers,
    call: &CallAnswer,
    selector: SelectorId,
    callee: FunctionId,
) -> Result<Option<String>> {
    let program = answers.program;
    let Some((var, _)) = program.called_pointer(call.call) else { return Ok(None) };
    let receivers = answers.of_all(&[Request::of(call.function, var)])?[0];
    let selects_it = |&object: &ObjectId| {
        program.callee_through(object, Some(selector)).is_some_and(|target| {
            let mut calls = program.body(target).calls.iter();
            target == callee
                || program.functions[target].kind == FunctionKind::Bridge
                    && calls.any(|it| it.callee.direct() == Some(callee))
        })
    };
    let found = answers.sets()[receivers.set].iter().find(selects_it);
    Ok(found.map(|it| format!("the receiver may be {}", label(program, it))))
}

fn table<'t>(key: &'static str, links: &'t [Link], program: &'t Program) -> Table<'t> {
    Table::of(key, links)
        .origin(|it| (it.caller, it.origin.unwrap_or_default()))
        .column("callee", |it| Cell::text(&program.functions[it.callee].name))
        .column("indirect", |it| Cell::Flag(it.is_indirect))
        .column("why", |it| it.why.as_deref().map_or(Cell::Null, Cell::text))
        .table()
}

impl Chain {
    fn shown(&self) -> &[Link] {
        if self.steps.is_empty() { &self.unseen_steps } else { &self.steps }
    }
}

impl Findings for Chain {
    fn rows<'t>(&'t self, program: &'t Program) -> Table<'t> {
        table("steps", &self.steps, program)
    }

    fn summary(&self, _: &Program) -> Summary {
        Summary::of([])
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let [from, to] = &self.names;
        page.line(match (self.steps.len(), self.unseen_steps.is_empty()) {
            (0, true) => format!("no path from {from} to {to}"),
            (0, false) => {
                format!("no path from {from} to {to} is seen, but unseen code could supply one")
            }
            (count, _) => format!("{from} reaches {to} in {}", counted(count, "call")),
        })?;
        match self.start_runs {
            true => Ok(()),
            false => page.line(format!(
                "{from} is unreachable, so of its calls only the direct ones are known"
            )),
        }
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("reaches", !self.steps.is_empty())?;
        json.field("through_unseen", !self.unseen_steps.is_empty())?;
        json.field("answer", crate::report::verdict_of_reach(self.start_runs))
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        let functions = &page.phrases.program.functions;
        self.shown().iter().try_for_each(|link| {
            let place = match link.origin {
                Some(origin) => page.phrases.place(link.caller, origin),
                None => format!("in {}", functions[link.caller].name),
            };
            let mark = if link.is_indirect { " (indirect)" } else { "" };
            page.line(format!("  {place}{mark} -> {}", functions[link.callee].name))?;
            page.quote(link.origin.and_then(|it| it.position))?;
            link.why.iter().try_for_each(|why| page.line(format!("      why: {why}")))
        })
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        json.table(&self.rows(json.program))?;
        json.table(&table("unseen_steps", &self.unseen_steps, json.program))
    }

    fn dot(&self, dot: &mut Dot) -> io::Result<()> {
        let (phrases, links) = (dot.phrases, self.shown());
        let functions =
            links.first().map(|it| it.caller).into_iter().chain(links.iter().map(|it| it.callee));
        for (index, function) in functions.enumerate() {
            writeln!(
                dot.out,
                "  n{index} [label={}];",
                dot_label([&phrases.program.functions[function].name])
            )?;
        }
        links.iter().enumerate().try_for_each(|(index, link)| {
            let line = link
                .origin
                .map_or(Some("unseen code".into()), |it| Some(phrases.line(it.position?)));
            let style = if link.is_indirect { "dashed" } else { "solid" };
            writeln!(
                dot.out,
                "  n{index} -> n{} [label={}, style={style}];",
                index + 1,
                dot_label(line)
            )
        })
    }
}
