//! Whether two pointers may point into one object.

use super::lookup::subject::Subject;
use super::points_to::{self, PointerAnswer};
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::Graphs;
use crate::ir::Program;
use crate::report::json::Json;
use crate::report::table::{Cell, Table};
use crate::report::text::Page;
use crate::report::{Findings, Format};
use anyhow::Result;
use std::io;

pub const QUERY: Query = Query {
    formats: Query::WITH_DOT,
    needs: &[Need::NamesOfArguments, Need::Causes],
    takes: &[Takes::Context, Takes::CsvSummary, Takes::Top(Format::Csv)],
    ..Query::new("alias", "WHAT WHAT", "whether two pointers may point into one object", ask)
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    let left = Subject::find(program, &asked.words[0])?;
    let right = Subject::find(program, &asked.words[1])?;
    question(move |graphs| answer(graphs, &left, &right))
}

pub struct AliasAnswer {
    pointers: [PointerAnswer; 2],
    pub may_alias: bool,
}

pub fn answer(graphs: &mut Graphs, left: &Subject, right: &Subject) -> Result<AliasAnswer> {
    let pointers = [points_to::answer(graphs, left)?, points_to::answer(graphs, right)?];
    let may_alias = graphs.answers.may_alias(pointers[0].answer, pointers[1].answer);
    Ok(AliasAnswer { pointers, may_alias })
}

impl Findings for AliasAnswer {
    fn rows<'t>(&'t self, _: &'t Program) -> Table<'t> {
        Table::of("pointers", &self.pointers)
            .column("what", |it| Cell::text(&it.what))
            .column("may_alias", |_| Cell::Flag(self.may_alias))
            .only_in(Format::Csv)
            .answer(|it| it.answer)
            .table()
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let verb = if self.may_alias { "may alias" } else { "do not alias" };
        page.line(format!("{} and {} {verb}", self.pointers[0].what, self.pointers[1].what))
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("may_alias", self.may_alias)
    }
}
