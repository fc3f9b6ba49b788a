//! Which objects leave the thread that makes them, and which locks are needless.

use super::facts;
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::datalog::Engine;
use crate::graphs::Graphs;
use crate::ir::{FunctionId, Lock, ObjectId, Program, Statement, Value};
use crate::pta::facts::Library;
use crate::pta::sets::ObjectSet;
use crate::report::csv::Csv;
use crate::report::json::Json;
use crate::report::phrases::counted;
use crate::report::table::{Cell, Table};
use crate::report::text::Page;
use crate::report::{Findings, verdict_of_reach};
use anyhow::{Result, ensure};
use rustc_hash::FxHashSet;
use std::io;

pub const QUERY: Query = Query {
    needs: &[Need::WholeCallGraph],
    takes: &[Takes::Engine, Takes::Only],
    ..Query::new("escape", "", "Java: what leaves its thread, and the needless locks", ask)
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    ensure!(
        program.has_classes(),
        "the query `escape` is not available for C and C++, whose threads and locks are not modelled"
    );
    question(|graphs| answer(graphs, &asked.engine))
}

/// `None` stands for code that never runs.
struct Escapes<'a> {
    /// Each allocation site of the user's, and whether another thread may use its objects.
    objects: Vec<(ObjectId, Option<bool>)>,
    /// Each lock that the user's code takes, and whether another thread may take it too.
    locks: Vec<(FunctionId, &'a Lock, Option<bool>)>,
}

fn answer<'a>(graphs: &mut Graphs<'a>, engine: &Engine) -> Result<Escapes<'a>> {
    let (facts, answers) = (facts::of(graphs)?, &mut graphs.answers);
    let rules =
        Library { facts: &facts, main: ".include \"threads.dl\"".into(), others: None }.parse()?;
    let tables = engine.solve(&rules, facts.inputs(&rules))?.tables;
    let [escaping, needed] = ["escapes", "neededSync"].map(|name| {
        let relation = rules.relation_named(name).expect("our own rules declare it");
        tables[relation].elements.iter().copied().map(Some).collect::<FxHashSet<_>>()
    });
    let mut found = Escapes { objects: Vec::new(), locks: Vec::new() };
    for (function, body) in answers.reported_functions() {
        let runs = answers.runs(function);
        for statement in &body.statements {
            if let Statement::Allocate { object, .. } = *statement {
                found.objects.push((
                    object,
                    runs.then(|| escaping.contains(&facts.numbering.object(object))),
                ));
            }
        }
        for lock in &body.locks {
            let variable = facts.numbering.variable(Value { function, var: lock.on });
            found.locks.push((function, lock, runs.then(|| needed.contains(&variable))));
        }
    }
    Ok(found)
}

impl Escapes<'_> {
    fn objects(&self, escapes: bool) -> impl Iterator<Item = ObjectId> {
        self.objects.iter().filter(move |it| it.1 == Some(escapes)).map(|it| it.0)
    }

    fn locks(&self, are_needed: bool) -> impl Iterator<Item = (FunctionId, &Lock)> {
        self.locks.iter().filter(move |it| it.2 == Some(are_needed)).map(|it| (it.0, it.1))
    }
}

impl Findings for Escapes<'_> {
    fn other_objects(&self) -> ObjectSet {
        self.objects.iter().map(|it| it.0).collect()
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let [captured, escaped] = [false, true].map(|it| self.objects(it).count());
        let [needless, needed] = [false, true].map(|it| self.locks(it).count());
        let sites = counted(escaped + captured, "reachable allocation site");
        let locks = counted(needed + needless, "reachable lock");
        page.line(format!("{sites}: {captured} stay in their thread, {escaped} may escape"))?;
        page.line(format!("{locks}: {needless} needless, {needed} may be needed"))
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("captured", self.objects(false).count())?;
        json.field("needless", self.locks(false).count())
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        page.heading_of(self.objects(true), "May escape:")?;
        self.objects(true)
            .try_for_each(|it| page.line(format!("  {}", page.phrases.object(it))))?;
        page.heading_of(self.locks(false), "Needless locks:")?;
        self.locks(false).try_for_each(|(function, lock)| {
            page.line(format!("  {}", page.phrases.place(function, lock.origin)))
        })
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        json.rows("allocations", &self.objects, |row, &(object, escapes)| {
            row.field("object", row.number(object))?;
            row.field("answer", verdict_of_reach(escapes.is_some()))?;
            row.field("escapes", escapes == Some(true))
        })?;
        json.rows("locks", &self.locks, |row, &(function, lock, is_needed)| {
            row.origin(function, lock.origin)?;
            row.field("answer", verdict_of_reach(is_needed.is_some()))?;
            row.field("needed", is_needed == Some(true))
        })
    }

    fn csv(&self, csv: &mut Csv) -> io::Result<()> {
        let program = csv.phrases.program;
        let objects = self.objects.iter().map(|&(id, escapes)| {
            let object = &program.objects[id];
            ("allocation", object.name.as_str(), None, object.position, escapes)
        });
        let locks = self.locks.iter().map(|&(function, lock, is_needed)| {
            ("lock", "", Some(function), lock.origin.position, is_needed)
        });
        let rows = Vec::from_iter(objects.chain(locks));
        let table = Table::of("", &rows)
            .column("of", |it| Cell::text(it.0))
            .column("name", |it| Cell::text(it.1))
            .line(|it| (it.2, it.3))
            .column("answer", |it| Cell::text(verdict_of_reach(it.4.is_some())))
            .column("shared", |it| Cell::Flag(it.4 == Some(true)));
        csv.table(&table.table())
    }
}
