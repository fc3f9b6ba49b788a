//! One page that holds its own data, script and style. `docs/html.md` is its manual.
//!
//! The data is JSON in blocks that the script parses only when it needs them, and the script puts
//! it on the page only as text nodes.

mod data;

use super::Report;
use crate::query::Findings;
use serde::Serialize;
use std::io::{Result, Write};

const SCRIPT: &str = concat!(
    "'use strict';\n",
    include_str!("page/data.js"),
    include_str!("page/chains.js"),
    include_str!("page/widgets.js"),
    include_str!("page/source.js"),
    include_str!("page/details.js"),
    include_str!("page/overview.js"),
    include_str!("page/calls.js"),
    include_str!("page/start.js"),
);
/// Past this, a file shows its sites without its text.
const MOST_SOURCE_BYTES: usize = 256 << 20;

pub fn write(report: &Report, out: &mut impl Write) -> Result<()> {
    let Findings::Overview(overview) = report.findings else {
        unreachable!("the format chooses the query")
    };
    let (top, bottom) =
        include_str!("page/page.html").split_once("<!-- data -->").expect("it has the mark");
    out.write_all(top.replacen("/* style */", include_str!("page/page.css"), 1).as_bytes())?;
    let data = data::collect(report, overview);
    block("answers", &data.answers, out)?;
    block("moves", &data.moves, out)?;
    block("sets", &data.sets, out)?;
    let mut room = MOST_SOURCE_BYTES;
    for file in data.shown_files {
        if let Some(text) = report.sources.text(file).filter(|text| text.len() <= room) {
            room -= text.len();
            block(&format!("file-{}", file.index()), &text, out)?;
        }
    }
    write!(out, "<script>\n{SCRIPT}</script>{bottom}")
}

fn block(id: &str, value: &impl Serialize, out: &mut impl Write) -> Result<()> {
    // Without `<`, nothing in the data can end the block.
    let json = serde_json::to_string(value)?.replace('<', "\\u003c");
    writeln!(out, "<script type=\"application/json\" id=\"{id}\">{json}</script>")
}
