//! Where an object's address can arrive.

use super::lookup::subject;
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::ir::{FunctionId, Holder, Name, ObjectId, Origin, Program, Statement, Value, Var};
use crate::pta::answers::{Answer, Answers, Request};
use crate::pta::sets::ObjectSet;
use crate::report::Findings;
use crate::report::csv::{Csv, csv_field};
use crate::report::dot::{Dot, dot_label};
use crate::report::json::Json;
use crate::report::phrases::{MOST_MEMBERS, counted, shortened};
use crate::report::table::{Cell, Table};
use crate::report::text::Page;
use anyhow::Result;
use rustc_hash::FxHashSet;
use std::io;

pub const QUERY: Query = Query {
    formats: Query::WITH_DOT,
    needs: &[Need::Names],
    takes: &[Takes::Only, Takes::CsvSummary],
    ..Query::new("flows-to", "OBJECT", "where an object's address can arrive", ask)
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    let objects = subject::objects(program, &asked.words[0])?;
    question(move |graphs| answer(&mut graphs.answers, &objects))
}

struct Destinations<'a> {
    objects: ObjectSet,
    variables: Vec<(FunctionId, &'a Name)>,
    /// The objects that may hold the address.
    holders: ObjectSet,
    /// The holders that have it from the start.
    initializers: ObjectSet,
    stores: Vec<Store>,
    /// Whether unseen code may have it.
    escapes: bool,
}

struct Store {
    function: FunctionId,
    origin: Origin,
    /// A copy of memory that holds the address, rather than a store of the address itself.
    is_copy: bool,
    into: Answer,
}

fn answer<'a>(answers: &mut Answers<'a>, objects: &ObjectSet) -> Result<Destinations<'a>> {
    let program = answers.program;
    let mut values = FxHashSet::default();
    let mut holders = FxHashSet::default();
    for object in objects.iter() {
        let arrivals = answers.solution.arrivals(object);
        values.extend(arrivals.values);
        holders.extend(arrivals.holders);
    }
    values.retain(|it: &Value| {
        let class = program.body(it.function).declared_type(it.var);
        class.is_none_or(|class| answers.any_fits(objects, class))
    });
    holders.remove(&Program::FROM_INTEGER);
    let holders: ObjectSet = holders.into_iter().collect();
    let starts_with_it = |&holder: &ObjectId| {
        program.objects[holder].initializers.iter().any(|it| objects.contains(it.target))
    };
    Ok(Destinations {
        objects: objects.clone(),
        variables: variables(answers, &values, &holders),
        initializers: holders.iter().filter(starts_with_it).collect(),
        stores: stores(answers, &values, &holders)?,
        escapes: holders.contains(Program::EXTERNAL),
        holders,
    })
}

/// By their names in the source, or as `%5` where there is no debug information.
fn variables<'a>(
    answers: &mut Answers<'a>,
    values: &FxHashSet<Value>,
    holders: &ObjectSet,
) -> Vec<(FunctionId, &'a Name)> {
    let program = answers.program;
    let mut listed = FxHashSet::default();
    let mut variables = Vec::new();
    for (function, body) in answers.reported_functions() {
        let has_source = program.objects[program.functions[function].object].position.is_some();
        for name in body.names.iter().filter(|name| !has_source || name.is_from_source()) {
            let has_it = match name.holder {
                Holder::Var(var) => values.contains(&Value { function, var }),
                Holder::Memory(object) => holders.contains(object),
            };
            if has_it && answers.runs(function) && listed.insert((function, &name.text)) {
                variables.push((function, name));
            }
        }
    }
    variables
}

fn stores(
    answers: &mut Answers,
    values: &FxHashSet<Value>,
    holders: &ObjectSet,
) -> Result<Vec<Store>> {
    let mut candidates = Vec::new();
    let mut requests = Vec::new();
    for (function, body) in answers.reported_functions() {
        let request = |var: Var| Request::of(function, var);
        for (statement, &origin) in body.statements.iter().zip(&body.origins) {
            let (to, from, is_copy) = match *statement {
                Statement::Store { to, from }
                    if values.contains(&Value { function, var: from }) =>
                {
                    (to.base, from, false)
                }
                Statement::CopyMemory { to, from, .. } if !holders.is_empty() => (to, from, true),
                _ => continue,
            };
            candidates.push((function, origin, is_copy));
            requests.extend([request(to), request(from)]);
        }
    }
    let found = answers.of_all(&requests)?;
    let has_holder = |answer: Answer| answers.sets()[answer.set].intersects(holders);
    let stores = candidates.into_iter().zip(found.chunks(2));
    let stores = stores.filter_map(|((function, origin, is_copy), ends)| {
        let (into, from) = (ends[0], ends[1]);
        let moves_it = has_holder(into) && (!is_copy || has_holder(from));
        moves_it.then_some(Store { function, origin, is_copy, into })
    });
    Ok(stores.collect())
}

impl Store {
    fn action(&self) -> &'static str {
        if self.is_copy { "copy" } else { "store" }
    }
}

impl Findings for Destinations<'_> {
    fn rows<'t>(&'t self, _: &'t Program) -> Table<'t> {
        Table::of("stores", &self.stores)
            .origin(|it| (it.function, it.origin))
            .column("copy", |it| Cell::Flag(it.is_copy))
            .answer(|it| it.into)
            .table()
    }

    fn other_objects(&self) -> ObjectSet {
        self.objects.union(&self.holders)
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let program = page.phrases.program;
        let names = self.objects.iter().map(|object| program.objects[object].name.as_str());
        page.line(format!(
            "{} may arrive in {} and {}{}",
            shortened(names, self.objects.len(), MOST_MEMBERS),
            counted(self.variables.len(), "variable"),
            counted(self.holders.len(), "object"),
            if self.escapes { ", and escapes to unseen code" } else { "" }
        ))
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("escapes", self.escapes)
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        let phrases = page.phrases;
        page.heading_of(&self.variables, "Variables:")?;
        for &(function, name) in &self.variables {
            let line =
                name.position.map(|at| format!(" ({})", phrases.line(at))).unwrap_or_default();
            page.line(format!(
                "  {}:{}{line}",
                phrases.program.functions[function].name, name.text
            ))?;
        }
        page.heading_of(self.holders.iter(), "Held in:")?;
        page.objects(&self.holders)?;
        if !self.initializers.is_empty() || !self.stores.is_empty() {
            page.heading("Put there by:")?;
        }
        for global in self.initializers.iter() {
            page.line(format!("  the initializer of {}", phrases.object(global)))?;
        }
        self.stores.iter().try_for_each(|store| {
            let place = phrases.place(store.function, store.origin);
            page.line(format!("  {place}: {} into {}", store.action(), phrases.answer(store.into)))
        })
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        json.field("sources", json.numbers(self.objects.iter()))?;
        json.rows("variables", &self.variables, |row, &(function, name)| {
            row.field("name", &name.text)?;
            row.place(function, name.position)
        })?;
        json.field("holders", json.numbers(self.holders.iter()))?;
        json.field("initializers", json.numbers(self.initializers.iter()))?;
        json.table(&self.rows(json.program))
    }

    fn csv(&self, csv: &mut Csv) -> io::Result<()> {
        let program = csv.phrases.program;
        csv.line("role,name,function,file,line")?;
        let mut row = |role: &str, name: &str, function, position| {
            csv.line(format!("{role},{},{}", csv_field(name), csv.place(function, position)))
        };
        for &(function, name) in &self.variables {
            row("variable", &name.text, Some(function), name.position)?;
        }
        for (role, objects) in [("holder", &self.holders), ("initializer", &self.initializers)] {
            let mut objects = objects.iter().map(|id| &program.objects[id]);
            objects.try_for_each(|object| row(role, &object.name, None, object.position))?;
        }
        self.stores
            .iter()
            .try_for_each(|it| row(it.action(), "", Some(it.function), it.origin.position))
    }

    /// Edges lead from each variable and holder to what was asked about.
    fn dot(&self, dot: &mut Dot) -> io::Result<()> {
        let phrases = dot.phrases;
        let sources =
            dot_label(self.objects.iter().map(|it| phrases.object(it)).take(MOST_MEMBERS));
        writeln!(dot.out, "  rankdir=LR;\n  source [label={sources}, style=bold];")?;
        dot.objects(&self.holders)?;
        self.holders.iter().try_for_each(|it| writeln!(dot.out, "  n{} -> source;", it.index()))?;
        self.variables.iter().enumerate().try_for_each(|(index, &(function, name))| {
            let label =
                dot_label([format!("{}:{}", phrases.program.functions[function].name, name.text)]);
            writeln!(dot.out, "  p{index} [label={label}, shape=ellipse];\n  p{index} -> source;")
        })
    }
}
