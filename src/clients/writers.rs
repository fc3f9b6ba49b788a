//! The accesses that may write a member or a global, and those that may read it.

use super::accesses::{self, Found, Listed};
use super::lookup::field;
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::Graphs;
use crate::graphs::members::{self, Effort, Field};
use crate::ir::{Access, Program};
use crate::pta::answers::{Answer, Verdict};
use crate::report::json::Json;
use crate::report::phrases::counted;
use crate::report::table::{Cell, Table};
use crate::report::text::Page;
use crate::report::{Findings, Format};
use anyhow::Result;
use rustc_hash::FxHashSet;
use std::io;

pub const WRITERS: Query = Query {
    needs: &[Need::SourceTypes, Need::SideEffects, Need::WholeCallGraph],
    takes: &[Takes::Only, Takes::SourceRoot, Takes::CsvSummary, Takes::Top(Format::Csv)],
    ..Query::new("writers", "FIELD", "what may write a member or a global", |program, asked| {
        ask(program, asked, Access::Store)
    })
};

pub const READERS: Query = Query {
    name: "readers",
    about: "what may read it",
    ask: |program, asked| ask(program, asked, Access::Load),
    ..WRITERS
};

fn ask<'a>(program: &'a Program, asked: &'a Asked, access: Access) -> Result<Question<'a>> {
    let fields = field::find(program, &asked.words[0])?;
    question(move |graphs| answer(graphs, (&asked.words[0], &fields), access))
}

pub struct Accesses {
    name: String,
    access: Access,
    /// The certain ones first.
    pub sites: Vec<(Found, Answer)>,
    /// Unseen code has its address, or reflection that is not resolved may touch it.
    pub through_unseen: bool,
    trusts_types: bool,
}

pub fn answer(
    graphs: &mut Graphs,
    (name, fields): (&str, &[Field]),
    access: Access,
) -> Result<Accesses> {
    let program = graphs.answers.program;
    let all = accesses::list(graphs, fields, [access], Effort::Full)?.into_iter().flatten();
    let Listed { mut found, through_unseen, .. } = accesses::merged(program, all);
    found.retain(|it| graphs.answers.reports(it.touch.function));
    let trusts_types = !program.has_classes() && graphs.members()?.is_typed();
    let pointers = Vec::from_iter(found.iter().map(|it| it.touch.request()));
    let sites = found.into_iter().zip(graphs.answers.of_all(&pointers)?).collect();
    Ok(Accesses { name: name.to_owned(), access, sites, through_unseen, trusts_types })
}

impl Findings for Accesses {
    fn rows<'t>(&'t self, program: &'t Program) -> Table<'t> {
        Table::of("sites", &self.sites)
            .origin(|it| (it.0.touch.function, it.0.touch.site.origin))
            .column("certain", |it| Cell::Flag(it.0.is_certain(program)))
            .column("callee", |it| it.0.callee(program).map_or(Cell::Null, Cell::text))
            .column("how", |it| Cell::text(it.0.how(program)))
            .answer(|it| it.1)
            .table()
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let (noun, verb) =
            if self.access == Access::Store { ("writer", "write") } else { ("reader", "read") };
        let certain = self.sites.iter().filter(|it| it.0.is_certain(page.phrases.program)).count();
        let (all, possible) = (counted(self.sites.len(), noun), self.sites.len() - certain);
        let unseen = if self.through_unseen {
            format!("; unseen code may {verb} it too")
        } else {
            String::new()
        };
        page.line(format!(
            "{} has {all}: {certain} certain, {possible} possible{unseen}",
            self.name
        ))
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("through_unseen", self.through_unseen)
    }

    /// A line that a macro or an expression has several on is shown once.
    fn text(&self, page: &mut Page) -> io::Result<()> {
        let (program, mut seen) = (page.phrases.program, FxHashSet::default());
        page.read_sources(self.sites.iter().map(|it| it.0.touch.site.origin.position));
        for group in self.sites.chunk_by(|a, b| a.0.is_certain(program) == b.0.is_certain(program))
        {
            page.heading(if group[0].0.is_certain(program) { "Certain:" } else { "Possible:" })?;
            for (found @ Found { touch, .. }, answer) in group {
                let dead =
                    if answer.verdict == Verdict::Unreachable { " (unreachable)" } else { "" };
                let (place, how) =
                    (page.phrases.place(touch.function, touch.site.origin), found.how(program));
                let line =
                    format!("  {place}{dead}{}{how}", if how.is_empty() { "" } else { ": " });
                if seen.insert(line.clone()) {
                    page.line(line)?;
                    page.quote(touch.site.origin.position)?;
                }
            }
        }
        Ok(())
    }

    fn assumptions(&self) -> Vec<String> {
        Vec::from_iter(self.trusts_types.then(|| members::ASSUMPTION.to_owned()))
    }
}
