//! The chain of source lines that carries an object to a pointer.

use super::lookup::subject::{self, Subject};
use super::points_to::PointerAnswer;
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::ir::{
    Callee, FunctionId, FunctionKind, ObjectId, Origin, Program, Statement, StatementId,
};
use crate::pta::answers::{Answer, Answers};
use crate::pta::sets::ObjectSet;
use crate::pta::solution::{Goal, Step};
use crate::report::Findings;
use crate::report::csv::{Csv, csv_field};
use crate::report::dot::{Dot, dot_label};
use crate::report::json::Json;
use crate::report::phrases::Phrases;
use crate::report::text::Page;
use anyhow::{Context, Result};
use rustc_hash::FxHashMap;
use std::io;

const LONGEST_SOURCE_LINE: usize = 160;

pub const QUERY: Query = Query {
    formats: Query::WITH_DOT,
    needs: &[Need::NamesOfArguments, Need::WholeCallGraph, Need::Solver, Need::Causes],
    takes: &[Takes::SourceRoot, Takes::CsvSummary],
    ..Query::new("why", "WHAT OBJECT", "the source lines that carry OBJECT to WHAT", ask)
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    let subject = Subject::find(program, &asked.words[0])?;
    let objects = subject::objects(program, &asked.words[1])?;
    question(move |graphs| answer(&mut graphs.answers, &subject, &objects))
}

struct Explanation {
    pub pointer: PointerAnswer,
    /// `None` if the pointer cannot have any of the objects.
    pub object: Option<ObjectId>,
    pub links: Vec<Link>,
}

/// The steps that follow one another on one source line.
pub struct Link {
    /// `None` for a global's initializer.
    pub function: Option<FunctionId>,
    pub origin: Origin,
    pub actions: Vec<String>,
    /// Unification carries the address against the direction of a statement here.
    pub is_merged: bool,
}

fn answer(answers: &mut Answers, subject: &Subject, objects: &ObjectSet) -> Result<Explanation> {
    let parts = subject.answer_parts(answers)?;
    let pointer = PointerAnswer { what: subject.text.clone(), answer: answers.merge(&parts) };
    let values = subject.pointers.iter().map(|pointer| Goal::Value(pointer.value));
    let goals = values.chain(subject.cells.iter().map(|&(cell, _)| Goal::Contents(cell)));
    let reached = goals.zip(&parts).find_map(|(goal, part)| {
        Some((goal, answers.sets()[part.set].intersection(objects).iter().next()?))
    });
    let Some((goal, object)) = reached else {
        return Ok(Explanation { pointer, object: None, links: Vec::new() });
    };
    let steps = answers.solution.explain(goal, object).with_context(|| {
        let (what, name) = (&subject.text, &answers.program.objects[object].name);
        format!("`{what}` may point to `{name}`, but this analysis finds no chain to show for it")
    })?;
    let mut links: Vec<Link> = Vec::new();
    for link in steps.into_iter().map(|step| Link::of(answers.program, step)) {
        match links.last_mut().filter(|last| last.shares_line_with(&link)) {
            Some(last) => last.absorb(link),
            None => links.push(link),
        }
    }
    Ok(Explanation { pointer, object: Some(object), links })
}

impl Link {
    pub fn of(program: &Program, step: Step) -> Self {
        match step {
            Step::Initializer(global) => {
                let global = &program.objects[global];
                Self {
                    function: None,
                    origin: Origin { instruction: 0, position: global.position },
                    actions: vec![format!("initializer of {}", global.name)],
                    is_merged: false,
                }
            }
            Step::Birth(function, statement, object) => Self {
                actions: vec![format!("allocation of {}", program.objects[object].name)],
                ..Self::of(program, Step::Statement(function, statement))
            },
            Step::Statement(function, statement) | Step::Merged(function, statement) => Self {
                function: Some(function),
                origin: program.body(function).origins[statement],
                actions: vec![action(program, function, statement)],
                is_merged: matches!(step, Step::Merged(..)),
            },
        }
    }

    /// Where it is, and what happens there.
    fn describe(&self, phrases: Phrases) -> String {
        let functions = &phrases.program.functions;
        let place = match (self.function, self.origin.position) {
            (Some(function), None) if functions[function].kind != FunctionKind::Defined => {
                format!("in {}: ", functions[function].name)
            }
            (Some(function), _) => format!("{}: ", phrases.place(function, self.origin)),
            (None, Some(position)) => format!("{}: ", phrases.line(position)),
            (None, None) => String::new(),
        };
        let note = if self.is_merged { " (backwards, by unification)" } else { "" };
        format!("{place}{}{note}", self.actions.join(", "))
    }

    fn shares_line_with(&self, other: &Self) -> bool {
        let line = |link: &Self| link.origin.position.map(|at| (at.file, at.line));
        self.function == other.function
            && line(self) == line(other)
            && (line(self).is_some() || self.origin == other.origin)
    }

    fn absorb(&mut self, other: Self) {
        self.is_merged |= other.is_merged;
        for action in other.actions {
            if !self.actions.contains(&action) {
                self.actions.push(action);
            }
        }
    }
}

fn action(program: &Program, function: FunctionId, statement: StatementId) -> String {
    let body = program.body(function);
    let name = |object: ObjectId| &program.objects[object].name;
    match body.statements[statement] {
        Statement::Allocate { object, .. } => format!("allocation of {}", name(object)),
        Statement::AddressOf { object, .. } => format!("address of {}", name(object)),
        Statement::Copy { .. } => "copy".into(),
        Statement::Cast { test, .. } => {
            format!("cast to {}", program.types.list[program.types.tests[test].is].name)
        }
        Statement::Offset { .. } => "pointer arithmetic".into(),
        Statement::Load { .. } => "load".into(),
        Statement::Store { .. } => "store".into(),
        Statement::CopyMemory { .. } => "copy of memory".into(),
        Statement::Unknown { .. } => "value from unseen code".into(),
        Statement::Escape { .. } => "escape to unseen code".into(),
        Statement::Call(call) => match body.calls[call].callee {
            Callee::Direct(callee) => format!("call of {}", program.functions[callee].name),
            Callee::Virtual(it) => format!("virtual call of {}", program.types.selectors[it].name),
            Callee::Indirect(_) => "indirect call".into(),
        },
    }
}

impl Findings for Explanation {
    fn answers(&self, _: &Program) -> Vec<Answer> {
        vec![self.pointer.answer]
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let PointerAnswer { what, answer } = &self.pointer;
        page.line(match self.object {
            Some(object) => format!("{what} may point to {}", page.phrases.object(object)),
            None => format!("the object does not reach {what}: {}", page.phrases.answer(*answer)),
        })
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("reaches", self.object.is_some())
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        let mut files = FxHashMap::default();
        for link in &self.links {
            page.line(format!("  {}", link.describe(page.phrases)))?;
            let Some(at) = link.origin.position else { continue };
            let lines = files.entry(at.file).or_insert_with(|| {
                Vec::from_iter(
                    page.sources.text(at.file).unwrap_or_default().lines().map(str::to_owned),
                )
            });
            let line = lines.get(at.line.get() as usize - 1).map_or("", |line| line.trim());
            let line: String = line.replace('\t', " ").chars().take(LONGEST_SOURCE_LINE).collect();
            if !line.is_empty() {
                page.line(format!("      {line}"))?;
            }
        }
        Ok(())
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        self.pointer.json(json)?;
        json.field("object", self.object.map(|object| json.number(object)))?;
        json.rows("steps", &self.links, |row, link| {
            match link.function {
                Some(function) => row.origin(function, link.origin)?,
                None => row.position(link.origin.position)?,
            }
            row.field("actions", &link.actions)?;
            row.field("merged", link.is_merged)
        })
    }

    fn csv(&self, csv: &mut Csv) -> io::Result<()> {
        csv.line("step,function,file,line,actions,merged")?;
        (1..).zip(&self.links).try_for_each(|(step, link)| {
            let place = csv.place(link.function, link.origin.position);
            let actions = csv_field(&link.actions.join(", "));
            csv.line(format!("{step},{place},{actions},{}", link.is_merged))
        })
    }

    fn dot(&self, dot: &mut Dot) -> io::Result<()> {
        let phrases = dot.phrases;
        let object = self.object.map(|object| dot_label([phrases.object(object)]));
        let links = self.links.iter().map(|link| dot_label([link.describe(phrases)]));
        let pointer =
            [self.pointer.what.clone()].into_iter().chain(dot.verdict(self.pointer.answer.verdict));
        let labels = object.into_iter().chain(links).chain([dot_label(pointer)]);
        labels.enumerate().try_for_each(|(index, label)| {
            writeln!(dot.out, "  n{index} [label={label}];")?;
            index
                .checked_sub(1)
                .map_or(Ok(()), |before| writeln!(dot.out, "  n{before} -> n{index};"))
        })
    }
}
