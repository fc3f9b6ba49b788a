//! One page that holds its own data, script and style. `docs/guide/html.md` is its manual.
//!
//! The data is JSON in blocks that the script parses only when it needs them, and the script puts
//! it on the page only as text nodes.

mod data;

use super::metrics::{self, Metrics};
use crate::clients::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::calls::CallAnswer;
use crate::graphs::value_flow::ValueFlow;
use crate::ir::Program;
use crate::pta::answers::{Answer, SiteAnswer};
use crate::report::text::Page;
use crate::report::{Findings, Format};
use anyhow::Result;
use serde::Serialize;
use std::io::{self, Write};
use std::sync::Arc;

const SCRIPT: &str = concat!(
    "'use strict';\n",
    include_str!("assets/data.js"),
    include_str!("assets/chains.js"),
    include_str!("assets/widgets.js"),
    include_str!("assets/source.js"),
    include_str!("assets/details.js"),
    include_str!("assets/overview.js"),
    include_str!("assets/calls.js"),
    include_str!("assets/start.js"),
);
/// Past this, a file shows its sites without its text.
const MOST_SOURCE_BYTES: usize = 256 << 20;

/// `--format html` chooses it, so it is not in the table.
pub const QUERY: Query = Query {
    formats: &[Format::Html],
    needs: &[Need::Causes],
    takes: &[Takes::Context, Takes::Only, Takes::SourceRoot, Takes::Top(Format::Html)],
    ..Query::new("deref", "", "", ask)
};

fn ask<'a>(_: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    question(|graphs| {
        let sites = graphs.answers.dereferences()?;
        Ok(Overview {
            calls: graphs.calls()?.reported(&mut graphs.answers)?,
            metrics: metrics::of_sites(graphs, sites.clone(), asked.top)?,
            value_flow: graphs.value_flow()?,
            sites,
        })
    })
}

struct Overview<'a> {
    sites: Vec<SiteAnswer<'a>>,
    calls: Vec<CallAnswer<'a>>,
    metrics: Metrics<'a>,
    /// Every chain of `why` would be far too much to hand over, so the page searches this.
    value_flow: Arc<ValueFlow>,
}

impl Findings for Overview<'_> {
    fn answers(&self, _: &Program) -> Vec<Answer> {
        self.sites.iter().map(|site| site.answer).collect()
    }

    fn html(&self, page: &mut Page) -> io::Result<()> {
        let data = data::collect(page, self);
        let out = &mut *page.out;
        let (top, bottom) =
            include_str!("assets/page.html").split_once("<!-- data -->").expect("it has the mark");
        out.write_all(top.replacen("/* style */", include_str!("assets/page.css"), 1).as_bytes())?;
        block("answers", &data.answers, out)?;
        block("moves", &data.moves, out)?;
        block("sets", &data.sets, out)?;
        let mut room = MOST_SOURCE_BYTES;
        for file in data.shown_files {
            if let Some(text) =
                page.sources.read(file).map(|it| it.text).filter(|text| text.len() <= room)
            {
                room -= text.len();
                block(&format!("file-{}", file.index()), &text, out)?;
            }
        }
        write!(out, "<script>\n{SCRIPT}</script>{bottom}")
    }
}

fn block(id: &str, value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    // Without `<`, nothing in the data can end the block.
    let json = serde_json::to_string(value)?.replace('<', "\\u003c");
    writeln!(out, "<script type=\"application/json\" id=\"{id}\">{json}</script>")
}
