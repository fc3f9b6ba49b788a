//! The targets of each dereference site.

use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::ir::{Program, Site};
use crate::pta::answers::offsets::{self, Offsets};
use crate::pta::answers::{SiteAnswer, Verdict};
use crate::report::json::Json;
use crate::report::table::{Cell, Columns, Table};
use crate::report::text::Page;
use crate::report::{Findings, Format, access_name};
use anyhow::{Result, ensure};
use rustc_hash::FxHashSet;
use std::cell::OnceCell;
use std::cmp::Reverse;
use std::io;
use std::rc::Rc;

pub const QUERY: Query = Query {
    formats: Query::WITH_HTML,
    needs: &[Need::Causes, Need::MainCauses],
    takes: &[
        Takes::Context,
        Takes::Offsets,
        Takes::Only,
        Takes::CsvSummary,
        Takes::Top(Format::Text),
        Takes::Top(Format::Csv),
    ],
    ..Query::new("deref", "", "the targets of each dereference site (the default)", ask)
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    ensure!(
        !(asked.offsets && program.has_classes()),
        "--offsets is not available for Java, where each site names its `field`"
    );
    // A question is asked again once its causes are known, and its sets are then the same.
    let found = OnceCell::new();
    question(move |graphs| {
        let sites = graphs.answers.dereferences()?;
        let find = || Rc::new(offsets::find(&sites, &graphs.answers));
        let offsets = asked.offsets.then(|| found.get_or_init(find).clone());
        Ok(Dereferences { sites, offsets })
    })
}

struct Dereferences<'a> {
    sites: Vec<SiteAnswer<'a>>,
    offsets: Option<Rc<Offsets>>,
}

/// All that a row says of a site but its answer.
pub fn site_columns<'t, T>(
    columns: Columns<'t, T>,
    program: &'t Program,
    of: impl Fn(&'t T) -> &'t SiteAnswer<'t> + Copy + 't,
) -> Columns<'t, T> {
    columns
        .origin(move |it| (of(it).function, of(it).site.origin))
        .column("access", move |it| Cell::text(access_name(of(it).site.access)))
        .column("size", move |it| Cell::Number(of(it).site.size.into()))
        .column("field", move |it| {
            let SiteAnswer { function, site, .. } = of(it);
            let member = program.member_accessed(*function, site.shift, site.origin.instruction);
            member.map_or(Cell::Absent, Cell::text)
        })
        .only_in(Format::Json)
}

impl Findings for Dereferences<'_> {
    fn rows<'t>(&'t self, program: &'t Program) -> Table<'t> {
        site_columns(Table::of("sites", &self.sites), program, |it| it)
            .answer(|it| it.answer)
            .table()
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        page.summary("dereference site")
    }

    /// Each source line is shown once, by its largest site.
    fn text(&self, page: &mut Page) -> io::Result<()> {
        let sites = self.sites.iter().filter(|site| site.answer.verdict != Verdict::Unreachable);
        let mut sites: Vec<_> = sites.collect();
        sites.sort_by_key(|site| Reverse(site.answer.size));
        let mut lines = FxHashSet::default();
        let sites = sites.into_iter().filter(|site| {
            site.site.origin.position.is_none_or(|at| lines.insert((at.file, at.line)))
        });
        for (rank, site) in sites.take(page.top).enumerate() {
            if rank == 0 {
                page.heading("Largest sites:")?;
            }
            let place = page.phrases.place(site.function, site.site.origin);
            let Site { shift, origin, access, .. } = *site.site;
            let member =
                page.phrases.program.member_accessed(site.function, shift, origin.instruction);
            let member = member.map(|it| format!(" of {it}")).unwrap_or_default();
            page.line(format!(
                "{:>6}  {place}, {}{member}",
                site.answer.size,
                access_name(access)
            ))?;
            page.line(format!("        {}", page.phrases.answer(site.answer)))?;
        }
        Ok(())
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        let Some(offsets) = &self.offsets else { return json.table(&self.rows(json.program)) };
        let sites = Vec::from_iter(self.sites.iter().zip(&offsets.of_sites));
        let table = site_columns(Table::of("sites", &sites), json.program, |it| it.0)
            .column("answer", |it| Cell::Verdict(it.0.answer.verdict))
            .column("set", |&(_, &set)| Cell::Number(set.into()));
        json.table(&table.table())
    }

    fn offsets(&self) -> Option<&Offsets> {
        self.offsets.as_deref()
    }
}
