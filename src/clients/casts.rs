//! Which checked casts may fail.

use super::query::{Asked, Query, Question, Takes, question};
use crate::graphs::Graphs;
use crate::graphs::calls::in_library;
use crate::ir::{CheckedCast, FunctionId, Program, Value};
use crate::pta::answers::{Answer, Answers, Filter, Request};
use crate::report::json::Json;
use crate::report::phrases::counted;
use crate::report::table::{Cell, Table};
use crate::report::text::Page;
use crate::report::{Findings, Format};
use anyhow::{Result, ensure};
use rustc_hash::FxHashMap;
use std::io;

pub const QUERY: Query = Query {
    takes: &[
        Takes::Context,
        Takes::IncludeLibrary,
        Takes::Only,
        Takes::CsvSummary,
        Takes::Top(Format::Csv),
    ],
    ..Query::new("casts", "", "Java: the casts that may fail", ask)
};

fn ask<'a>(program: &'a Program, _: &'a Asked) -> Result<Question<'a>> {
    ensure!(
        program.has_classes(),
        "the query `casts` is not available for C and C++, where no type is checked as the program runs"
    );
    question(|Graphs { answers, .. }| {
        let mut functions: Vec<_> = answers.reported_functions().iter().map(|it| it.0).collect();
        if answers.includes_library {
            functions
                .extend(in_library(program, &answers.running()).filter(|&it| answers.reports(it)));
        }
        of_functions(answers, &functions)
    })
}

pub struct CastAnswer<'a> {
    pub function: FunctionId,
    pub cast: &'a CheckedCast,
    /// The objects that may arrive and fail it.
    pub failing: Answer,
}

impl CastAnswer<'_> {
    pub fn may_fail(&self) -> bool {
        self.failing.size > 0 || self.failing.is_unknown()
    }
}

pub fn of_functions<'a>(
    answers: &mut Answers<'a>,
    functions: &[FunctionId],
) -> Result<Vec<CastAnswer<'a>>> {
    let program = answers.program;
    let casts =
        functions.iter().flat_map(|&id| program.body(id).casts.iter().map(move |it| (id, it)));
    let requests = casts.clone().map(|(function, cast)| Request {
        value: Value { function, var: cast.from },
        filter: Filter::NONE,
    });
    let arriving = answers.of_all(&requests.collect::<Vec<_>>())?;
    let mut known = FxHashMap::default();
    let casts = casts.zip(arriving).map(|((function, cast), arriving)| {
        let new = || answers.misfitting(arriving, cast.to);
        let failing = match arriving.verdict {
            _ if arriving.size == 0 => arriving,
            _ => *known.entry((arriving.set, cast.to)).or_insert_with(new),
        };
        let verdict = if failing.is_unknown() { arriving.verdict } else { failing.verdict };
        CastAnswer { function, cast, failing: Answer { verdict, ..failing } }
    });
    Ok(casts.collect())
}

impl Findings for Vec<CastAnswer<'_>> {
    fn rows<'t>(&'t self, program: &'t Program) -> Table<'t> {
        Table::of("casts", self)
            .origin(|it| (it.function, it.cast.origin))
            .column("type", |it| Cell::text(&program.types.list[it.cast.to].name))
            .column("may_fail", |it| Cell::Flag(it.may_fail()))
            .answer(|it| it.failing)
            .table()
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let (all, unreachable) = (counted(self.len(), "cast"), page.summary.unreachable);
        let risky = self.iter().filter(|it| it.may_fail()).count();
        let safe = self.len() - unreachable - risky;
        page.line(format!("{all}: {risky} may fail, {safe} safe, {unreachable} unreachable"))
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("may_fail", self.iter().filter(|it| it.may_fail()).count())
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        let mut risky = self.iter().filter(|it| it.may_fail());
        page.heading_of(risky.clone(), "May fail:")?;
        risky.try_for_each(|it| {
            let place = page.phrases.place(it.function, it.cast.origin);
            let class = &page.phrases.program.types.list[it.cast.to].name;
            page.line(format!("  {place}: cast to {class}"))?;
            page.line(format!("      {}", page.phrases.answer(it.failing)))
        })
    }
}
