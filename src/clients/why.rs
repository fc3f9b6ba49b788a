//! The chain of source lines that carries an object to a pointer.

use super::lookup::subject::{self, Subject};
use super::points_to::PointerAnswer;
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::Graphs;
use crate::graphs::members::Source;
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
use std::io;

pub const QUERY: Query = Query {
    formats: Query::WITH_DOT,
    needs: &[Need::NamesOfArguments, Need::WholeCallGraph, Need::Solver, Need::Causes],
    takes: &[Takes::SourceRoot, Takes::CsvSummary],
    ..Query::new("why", "WHAT OBJECT", "the source lines that carry OBJECT to WHAT", ask)
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    let subject = Subject::find(program, &asked.words[0])?;
    let objects = subject::objects(program, &asked.words[1])?;
    question(move |graphs| answer(graphs, &subject, &objects))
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
    /// Each with the member that it is of.
    actions: Vec<(String, Option<String>)>,
    /// Unification carries the address against the direction of a statement here.
    pub is_merged: bool,
}

fn answer(graphs: &mut Graphs, subject: &Subject, objects: &ObjectSet) -> Result<Explanation> {
    let (parts, answers) = (subject.parts(graphs)?, &mut graphs.answers);
    let answer = answers.merge(&Vec::from_iter(parts.iter().map(|it| it.answer)));
    let pointer = PointerAnswer { what: subject.text.clone(), answer };
    let reached = parts.iter().find_map(|part| {
        Some((&part.source, answers.sets()[part.answer.set].shared(objects).next()?))
    });
    let Some((source, object)) = reached else {
        return Ok(Explanation { pointer, object: None, links: Vec::new() });
    };
    let steps = explain(answers, source, object).with_context(|| {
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

fn explain(answers: &Answers, source: &Source, object: ObjectId) -> Option<Vec<Step>> {
    let explain = |goal| answers.solution.explain(goal, object);
    match *source {
        Source::Value(value) => explain(Goal::Value(value)),
        Source::Within(ref holders) => holders.iter().find_map(|it| explain(Goal::Contents(it))),
        Source::Store(value, origin) => {
            let (body, mut steps) =
                (answers.program.body(value.function), explain(Goal::Value(value))?);
            let is_it = |&it: &StatementId| {
                body.origins[it] == origin && matches!(body.statements[it], Statement::Store { .. })
            };
            steps.extend(
                body.statements.indices().find(is_it).map(|it| Step::Statement(value.function, it)),
            );
            Some(steps)
        }
    }
}

impl Link {
    pub fn of(program: &Program, step: Step) -> Self {
        match step {
            Step::Initializer(global) => {
                let global = &program.objects[global];
                Self {
                    function: None,
                    origin: Origin { instruction: 0, position: global.position },
                    actions: vec![(format!("initializer of {}", global.name), None)],
                    is_merged: false,
                }
            }
            Step::Birth(function, statement, object) => Self {
                actions: vec![(format!("allocation of {}", program.objects[object].name), None)],
                ..Self::of(program, Step::Statement(function, statement))
            },
            Step::Statement(function, statement) | Step::Merged(function, statement) => Self {
                function: Some(function),
                origin: program.body(function).origins[statement],
                actions: vec![(
                    action(program, function, statement),
                    member(program, function, statement),
                )],
                is_merged: matches!(step, Step::Merged(..)),
            },
        }
    }

    /// In words, with the members.
    pub fn actions(&self) -> String {
        let phrases = self.actions.iter().map(|(action, member)| match (action.as_str(), member) {
            (_, None) => action.clone(),
            ("load", Some(member)) => format!("load of {member}"),
            ("store", Some(member)) => format!("store to {member}"),
            (_, Some(member)) => format!("address of {member}"),
        });
        Vec::from_iter(phrases).join(", ")
    }

    /// As the formats for programs have them: without their members, and so without repeats.
    fn plain_actions(&self) -> Vec<&str> {
        let mut found = Vec::new();
        for (action, _) in &self.actions {
            found.extend((!found.contains(&action.as_str())).then_some(action.as_str()));
        }
        found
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
        format!("{place}{}{note}", self.actions())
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

fn member(program: &Program, function: FunctionId, statement: StatementId) -> Option<String> {
    let body = program.body(function);
    let instruction = body.origins[statement].instruction;
    match body.statements[statement] {
        Statement::Load { from: place, .. } | Statement::Store { to: place, .. } => {
            program.member_accessed(function, place.shift, instruction).filter(|it| it != "[]")
        }
        Statement::Offset { .. } => {
            Some(program.source_types.path_name(body.source.address(instruction)?))
        }
        _ => None,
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
        self.links.iter().try_for_each(|link| {
            page.line(format!("  {}", link.describe(page.phrases)))?;
            page.quote(link.origin.position)
        })
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        self.pointer.json(json)?;
        json.field("object", self.object.map(|object| json.number(object)))?;
        json.rows("steps", &self.links, |row, link| {
            match link.function {
                Some(function) => row.origin(function, link.origin)?,
                None => row.position(link.origin.position)?,
            }
            row.field("actions", link.plain_actions())?;
            row.field(
                "members",
                Vec::from_iter(link.actions.iter().filter_map(|it| it.1.as_ref())),
            )?;
            row.field("merged", link.is_merged)
        })
    }

    fn csv(&self, csv: &mut Csv) -> io::Result<()> {
        csv.line("step,function,file,line,actions,merged")?;
        (1..).zip(&self.links).try_for_each(|(step, link)| {
            let place = csv.place(link.function, link.origin.position);
            let actions = csv_field(&link.plain_actions().join(", "));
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
