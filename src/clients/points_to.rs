//! The targets of one pointer.

use super::lookup::subject::Subject;
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::Graphs;
use crate::ir::Program;
use crate::pta::answers::{Answer, Verdict};
use crate::report::csv::{Csv, csv_field};
use crate::report::json::Json;
use crate::report::phrases::counted;
use crate::report::table::{Cell, Table};
use crate::report::text::Page;
use crate::report::{Findings, kind_name};
use anyhow::Result;
use std::io;

pub const QUERY: Query = Query {
    formats: Query::WITH_DOT,
    needs: &[Need::NamesOfArguments, Need::Causes],
    takes: &[Takes::Context, Takes::CsvSummary],
    ..Query::new("points-to", "WHAT", "the targets of one pointer", ask)
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    let subject = Subject::find(program, &asked.words[0])?;
    question(move |graphs| answer(graphs, &subject))
}

pub struct PointerAnswer {
    /// As the user wrote it.
    pub what: String,
    pub answer: Answer,
}

pub fn answer(graphs: &mut Graphs, subject: &Subject) -> Result<PointerAnswer> {
    let parts = Vec::from_iter(subject.parts(graphs)?.into_iter().map(|it| it.answer));
    Ok(PointerAnswer { what: subject.text.clone(), answer: graphs.answers.merge(&parts) })
}

impl Findings for PointerAnswer {
    fn rows<'t>(&'t self, _: &'t Program) -> Table<'t> {
        let rows = Table::of("pointers", std::slice::from_ref(self));
        rows.column("what", |it| Cell::text(&it.what)).answer(|it| it.answer).table()
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let (what, set) = (&self.what, &page.phrases.sets[self.answer.set]);
        let objects = counted(set.len(), "object");
        page.line(match self.answer.verdict {
            Verdict::Unreachable => format!("{what} is unreachable: no code that runs uses it"),
            Verdict::Known if set.is_empty() => format!("{what} points to nothing"),
            Verdict::Known => format!("{what} may point to {objects}"),
            Verdict::Unknown(cause) => {
                let cause = cause.describe(page.phrases.program);
                format!("{what} is unknown ({cause}), and may point to {objects}")
            }
        })
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        page.objects(&page.phrases.sets[self.answer.set])
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        json.field("what", &self.what)?;
        json.answer(self.answer)
    }

    fn csv(&self, csv: &mut Csv) -> io::Result<()> {
        csv.line("answer,cause,target,kind,file,line")?;
        let verdict = csv.verdict(self.answer.verdict);
        csv.targets(self.answer).try_for_each(|target| {
            let name = csv_field(target.map_or("", |it| &it.name));
            let kind = target.map_or("", |it| kind_name(it.kind));
            let line = csv.file_and_line(target.and_then(|it| it.position));
            csv.line(format!("{verdict},{name},{kind},{line}"))
        })
    }
}
