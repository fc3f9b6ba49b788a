//! The report for people.

/// Every line passes through here, so no name can reach the terminal unescaped.
macro_rules! say {
    ($page:expr, $($format:tt)*) => {{
        let line = format!($($format)*);
        writeln!($page.out, "{}", $crate::report::printable(&line))
    }};
}

mod classes;
mod must;
mod relations;
mod single;
mod whole;

use super::Report;
use super::phrases::Phrases;
use crate::ir::FileId;
use crate::query::Findings;
use rustc_hash::FxHashMap;
use std::io::{Result, Write};

struct Page<'a, W> {
    out: &'a mut W,
    report: &'a Report<'a>,
    phrases: Phrases<'a>,
    /// The lines of the source files that have been quoted.
    sources: FxHashMap<FileId, Vec<String>>,
}

pub fn write(report: &Report, out: &mut impl Write) -> Result<()> {
    let phrases = Phrases { program: report.head.program, sets: report.sets };
    let mut page = Page { out, report, phrases, sources: FxHashMap::default() };
    match report.findings {
        Findings::Deref(sites) => page.deref(sites),
        Findings::PointsTo(pointer) => page.points_to(pointer),
        Findings::Alias(alias) => page.alias(alias),
        Findings::MustAlias(found) => page.must_aliases(found),
        Findings::Args(calls) => page.args(calls),
        Findings::CallGraph(calls) => page.call_graph(calls),
        Findings::FlowsTo(flows) => page.flows(flows),
        Findings::Why(explanation) => page.why(explanation),
        Findings::ModRef(found) => page.modref(found),
        Findings::Casts(casts) => page.casts(casts),
        Findings::Types(declarations) => page.types(declarations),
        Findings::Escape(found) => page.escapes(found),
        Findings::Rules(outputs) => page.outputs(outputs),
        Findings::Metrics(metrics) => page.metrics(metrics),
        Findings::Causes(causes) => page.causes(&causes.ranked),
        Findings::Graph(graph) => page.type_graph(graph),
        Findings::Overview(_) => unreachable!("only HTML asks for it"),
    }?;
    writeln!(page.out)?;
    report.caveats().iter().try_for_each(|line| say!(page, "{line}"))
}

impl<W: Write> Page<'_, W> {
    fn heading(&mut self, text: &str) -> Result<()> {
        writeln!(self.out)?;
        say!(self, "{text}")
    }
}
