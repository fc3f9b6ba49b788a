//! One page that holds its own data, script and style. `docs/guide/html.md` is its manual.
//!
//! The data is JSON in blocks that the script parses only when it needs them, and the script puts
//! it on the page only as text nodes.

mod data;
mod findings;
mod members;
mod moves;
mod routes;
mod tables;

use super::causes::{self, Blamed};
use super::check::CheckReport;
use super::metrics::{self, Metrics};
use crate::clients::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::calls::CallAnswer;
use crate::graphs::value_flow::ValueFlow;
use crate::graphs::{self, Graphs};
use crate::ir::{FunctionId, Program};
use crate::pta::answers::{Answer, SiteAnswer};
use crate::report::text::Page;
use crate::report::{Findings, Format};
use anyhow::Result;
use members::AllMembers;
use routes::OtherRoutes;
use serde::Serialize;
use std::io::{self, Write};
use std::sync::Arc;
use tables::Tables;

const SCRIPT: &str = concat!(
    "'use strict';\n",
    include_str!("assets/data.js"),
    include_str!("assets/chains.js"),
    include_str!("assets/routes.js"),
    include_str!("assets/widgets.js"),
    include_str!("assets/address.js"),
    include_str!("assets/marks.js"),
    include_str!("assets/source.js"),
    include_str!("assets/graph.js"),
    include_str!("assets/sites.js"),
    include_str!("assets/functions.js"),
    include_str!("assets/members.js"),
    include_str!("assets/findings.js"),
    include_str!("assets/search.js"),
    include_str!("assets/overview.js"),
    include_str!("assets/start.js"),
);
/// Past this, a file shows its sites without its text.
const MOST_SOURCE_BYTES: usize = 256 << 20;
const LARGEST_SETS_BESIDE_FINDINGS: usize = 10;

/// `--format html` chooses it, so it is not in the table.
pub const QUERY: Query = Query {
    formats: &[Format::Html],
    needs: &[Need::SourceTypes, Need::SideEffects],
    takes: &[Takes::Context, Takes::Only, Takes::SourceRoot, Takes::Top(Format::Html)],
    ..Query::new("deref", "", "", ask)
};

fn ask<'a>(_: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    question(|graphs| answer(graphs, asked.top))
}

/// The page of `tig-pta check`.
pub fn with_findings<'a: 'r, 'r>(
    graphs: &mut Graphs<'a>,
    report: &'r CheckReport<'r>,
) -> Result<impl Findings + use<'a, 'r>> {
    Ok(Overview { report: Some(report), ..answer(graphs, LARGEST_SETS_BESIDE_FINDINGS)? })
}

struct Overview<'a> {
    report: Option<&'a CheckReport<'a>>,
    functions: Vec<FunctionId>,
    sites: Vec<SiteAnswer<'a>>,
    calls: Vec<CallAnswer<'a>>,
    metrics: Metrics<'a>,
    blamed: Blamed,
    /// Every chain of `why` would be far too much to hand over, so the page searches this.
    value_flow: Arc<ValueFlow>,
    /// `None` unless all the code that may run is known.
    of_all_code: Option<(OtherRoutes, AllMembers)>,
    trusts_types: bool,
}

fn answer<'a>(graphs: &mut Graphs<'a>, top: usize) -> Result<Overview<'a>> {
    let knows_all_code = !graphs.answers.solution.is_open_world();
    let is_native = knows_all_code && !graphs.answers.program.has_classes();
    let blamed = is_native.then(|| causes::trace_all(graphs)).transpose()?;
    let sites = graphs.answers.dereferences()?;
    let calls = graphs.calls()?.reported(&mut graphs.answers)?;
    let of_all_code = match knows_all_code {
        true => Some((OtherRoutes::find(graphs, &calls)?, AllMembers::find(graphs)?)),
        false => None,
    };
    Ok(Overview {
        report: None,
        functions: graphs.answers.reported_functions().into_iter().map(|it| it.0).collect(),
        metrics: metrics::of_sites(graphs, sites.clone(), top)?,
        blamed: blamed.unwrap_or_default(),
        value_flow: graphs.value_flow()?,
        trusts_types: is_native && graphs.members()?.is_typed(),
        sites,
        calls,
        of_all_code,
    })
}

impl Findings for Overview<'_> {
    fn answers(&self, _: &Program) -> Vec<Answer> {
        self.sites.iter().map(|site| site.answer).collect()
    }

    fn assumptions(&self) -> Vec<String> {
        Vec::from_iter(self.trusts_types.then(|| graphs::members::ASSUMPTION.to_owned()))
    }

    fn html(&self, page: &mut Page) -> io::Result<()> {
        let (program, mut tables) = (page.phrases.program, Tables::new(page.phrases.program));
        let (top, bottom) =
            include_str!("assets/page.html").split_once("<!-- data -->").expect("it has the mark");
        page.out.write_all(
            top.replacen("/* style */", include_str!("assets/page.css"), 1).as_bytes(),
        )?;
        block("moves", &moves::collect(&mut tables, &self.value_flow), page.out)?;
        if let Some((routes, members)) = &self.of_all_code {
            block("routes", &routes.rows(&mut tables), page.out)?;
            block("members", &members.rows(&mut tables), page.out)?;
        }
        if let Some(report) = self.report {
            block("checks", &findings::collect(&mut tables, report), page.out)?;
        }
        block("answers", &data::collect(page, self, &mut tables), page.out)?;
        block("sets", &tables::spell_all(&tables.sets.rows, page.phrases.sets), page.out)?;
        let mut room = MOST_SOURCE_BYTES;
        for file in data::shown_files(program, self) {
            if let Some(source) = page.sources.read(file).filter(|it| it.text.len() <= room) {
                room -= source.text.len();
                block(
                    &format!("file-{}", file.index()),
                    &(source.text, source.has_changed),
                    page.out,
                )?;
            }
        }
        write!(page.out, "<script>\n{SCRIPT}</script>{bottom}")
    }
}

fn block(id: &str, value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    // Without `<`, nothing in the data can end the block.
    let json = serde_json::to_string(value)?.replace('<', "\\u003c");
    writeln!(out, "<script type=\"application/json\" id=\"{id}\">{json}</script>")
}
