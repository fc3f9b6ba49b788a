//! Writes a query's findings as text, JSON, CSV, DOT or HTML.

mod csv;
mod dot;
mod escape;
mod html;
mod json;
pub mod phrases;
mod sources;
mod text;

pub use escape::printable;
pub use sources::Sources;

use crate::ir::{Access, FunctionId, ObjectKind, Program};
use crate::query::callgraph::CallAnswer;
use crate::query::causes::Blame;
use crate::query::offsets::Offsets;
use crate::query::types::Kind;
use crate::query::{Findings, Query, Verdict};
use crate::sets::SetPool;
use crate::solution::Solution;
use anyhow::ensure;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

const MOST_UNMODELLED: usize = 12;
/// Starts an assumption that records a flag. The saved format has no other place for most flags.
pub const OPTION_MARK: &str = "solved with ";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
    Csv,
    Dot,
    Html,
}

impl Format {
    pub const ALL: [Self; 5] = [Self::Text, Self::Json, Self::Csv, Self::Dot, Self::Html];

    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Json => "json",
            Self::Csv => "csv",
            Self::Dot => "dot",
            Self::Html => "html",
        }
    }

    pub fn parse(name: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|format| format.name() == name).ok_or_else(|| {
            format!("not available; the formats are {}", Self::ALL.map(Self::name).join(", "))
        })
    }

    pub fn check(self, query: &Query, summary_only: bool) -> anyhow::Result<()> {
        let (format, name) = (self.name(), query.name());
        let fitting = Self::ALL.into_iter().filter(|format| format.fits(query)).map(Self::name);
        ensure!(
            self.fits(query),
            "--format {format} is not available for the query `{name}`; use one of {}",
            fitting.collect::<Vec<_>>().join(", ")
        );
        let has_summary = match self {
            Self::Text | Self::Json => true,
            Self::Csv => !matches!(query, Query::MustAlias(..) | Query::Escape),
            Self::Dot | Self::Html => false,
        };
        ensure!(
            has_summary || !summary_only,
            "--summary is not available with --format {format} for the query `{name}`"
        );
        Ok(())
    }

    /// Whether [`Report::top`] has a bearing on the whole report.
    pub fn cuts_lists_of(self, query: &Query) -> bool {
        use Query::{Alias, Args, Casts, Causes, Deref, Metrics, ModRef, Types};
        match self {
            Self::Text => matches!(query, Deref | Metrics | Causes),
            Self::Json => matches!(query, Metrics),
            Self::Csv => matches!(query, Deref | Args(_) | ModRef(_) | Casts | Alias(..) | Types),
            Self::Dot => false,
            Self::Html => true,
        }
    }

    fn fits(self, query: &Query) -> bool {
        match self {
            Self::Text | Self::Json => true,
            Self::Csv => !matches!(query, Query::Graph),
            Self::Dot => dot::has_graph(query),
            // One page shows all three.
            Self::Html => matches!(query, Query::Deref | Query::CallGraph | Query::Metrics),
        }
    }
}

/// What every report says of the analysis behind it.
pub struct Head<'a> {
    analysis: &'static str,
    /// The flags that change answers.
    options: Vec<String>,
    program: &'a Program,
    assumptions: Vec<&'a String>,
    widenings: BTreeMap<&'a str, u64>,
}

impl<'a> Head<'a> {
    /// `assumed` is listed after what all answers assume.
    pub fn new(
        analysis: &'static str,
        mut options: Vec<String>,
        program: &'a Program,
        solution: &'a dyn Solution,
        assumed: &'a [String],
    ) -> Self {
        let mut widenings = BTreeMap::new();
        let of_program = program.widenings.iter().map(|(name, &count)| (name.as_str(), count));
        for (name, count) in of_program.chain(solution.widenings()).filter(|&(_, count)| count > 0)
        {
            *widenings.entry(name).or_default() += count;
        }
        let mut assumptions = Vec::new();
        for text in program.assumptions.iter().chain(assumed) {
            match text.strip_prefix(OPTION_MARK) {
                Some(option) => options.push(option.to_owned()),
                None => assumptions.push(text),
            }
        }
        Self { analysis, options, program, assumptions, widenings }
    }

    /// Only then is it safe to act on a call's one callee, whatever code is loaded.
    fn is_defensive(&self) -> bool {
        self.analysis == "defensive"
    }

    /// The lines that say what the answers rest on.
    pub fn caveats(&self, context: Option<&str>) -> Vec<String> {
        let Head { analysis, options, program, assumptions, widenings } = self;
        let unmodelled = program.unmodelled.iter().map(String::as_str);
        let variables = unmodelled_variables(program);
        let widenings = widenings.iter().map(|(name, count)| format!("{name} ({count})"));
        let lines = [
            ("analysis", (*analysis).to_owned()),
            ("options", options.join(" ")),
            ("context", context.unwrap_or_default().to_owned()),
            (
                "unmodelled",
                phrases::shortened(unmodelled, program.unmodelled.len(), MOST_UNMODELLED),
            ),
            (
                "unmodelled variables",
                phrases::shortened(variables.iter().copied(), variables.len(), MOST_UNMODELLED),
            ),
            ("widenings", widenings.collect::<Vec<_>>().join("; ")),
        ];
        let assumptions = assumptions.iter().map(|text| ("assumes", phrases::assumption(text)));
        let lines = lines.into_iter().chain(assumptions).filter(|(_, text)| !text.is_empty());
        lines.map(|(title, text)| format!("{title}: {text}")).collect()
    }
}

pub struct Report<'a> {
    pub head: Head<'a>,
    pub query: &'a Query,
    pub context: Option<&'a str>,
    pub findings: &'a Findings<'a>,
    /// For a summary to name.
    pub main_causes: &'a [Blame],
    pub sets: &'a SetPool,
    pub offsets: Option<&'a Offsets>,
    pub sources: Sources<'a>,
    pub summary_only: bool,
    /// How many of the largest sites the text lists, and how many targets a CSV cell does.
    pub top: usize,
}

impl Report<'_> {
    pub fn write(&self, format: Format, out: &mut impl Write) -> io::Result<()> {
        match format {
            Format::Text => text::write(self, out),
            Format::Json => json::write(self, out),
            Format::Dot => dot::write(self, out),
            Format::Html => html::write(self, out),
            Format::Csv => {
                // A table has no place for them.
                self.caveats().iter().for_each(|line| eprintln!("{}", printable(line)));
                csv::write(self, out)
            }
        }
    }

    fn caveats(&self) -> Vec<String> {
        self.head.caveats(self.context)
    }
}

fn unmodelled_variables(program: &Program) -> BTreeSet<&str> {
    program.unmodelled_variables.iter().map(|&it| program.objects[it].name.as_str()).collect()
}

pub fn verdict_name(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Known => "known",
        Verdict::Unknown(_) => "unknown",
        Verdict::Unreachable => "unreachable",
    }
}

fn cause_of(verdict: Verdict, program: &Program) -> Option<String> {
    match verdict {
        Verdict::Unknown(cause) => Some(cause.describe(program)),
        Verdict::Known | Verdict::Unreachable => None,
    }
}

/// Of an answer that is never unknown.
fn verdict_of_reach(is_reached: bool) -> &'static str {
    verdict_name(if is_reached { Verdict::Known } else { Verdict::Unreachable })
}

fn call_kind_name(call: &CallAnswer) -> &'static str {
    match call.call.kind {
        kind if !kind.is_written() => "callback",
        _ if call.is_indirect() => "indirect",
        _ => "direct",
    }
}

/// With the function that it is in.
fn declaration_kind(kind: Kind) -> (&'static str, Option<FunctionId>) {
    match kind {
        Kind::Field => ("field", None),
        Kind::Variable(function) => ("variable", Some(function)),
        Kind::Result(function) => ("result", Some(function)),
    }
}

pub fn access_name(access: Access) -> &'static str {
    match access {
        Access::Load => "load",
        Access::Store => "store",
    }
}

pub fn kind_name(kind: ObjectKind) -> &'static str {
    match kind {
        ObjectKind::Stack => "stack",
        ObjectKind::Global => "global",
        ObjectKind::Heap => "heap",
        ObjectKind::Function => "function",
        ObjectKind::External => "external",
    }
}
