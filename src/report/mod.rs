//! Writes a query's findings as text, JSON, CSV or DOT.

mod csv;
mod dot;
mod escape;
mod json;
pub mod phrases;
mod text;

pub use escape::printable;

use crate::ir::{Access, ObjectKind, Program};
use crate::query::offsets::Offsets;
use crate::query::{Findings, Query, Verdict};
use crate::sets::SetPool;
use crate::solution::Solution;
use anyhow::ensure;
use std::collections::BTreeMap;
use std::io::{self, Write};

const MOST_UNMODELLED: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
    Csv,
    Dot,
}

impl Format {
    pub fn parse(name: &str) -> Result<Self, &'static str> {
        match name {
            "text" => Ok(Self::Text),
            "json" => Ok(Self::Json),
            "csv" => Ok(Self::Csv),
            "dot" => Ok(Self::Dot),
            _ => Err("not available; the formats are text, json, csv, dot"),
        }
    }

    pub fn check(self, query: &Query, summary_only: bool) -> anyhow::Result<()> {
        let (name, fits) = match self {
            Self::Text | Self::Json => return Ok(()),
            Self::Csv => ("csv", csv::has_table(query)),
            Self::Dot => ("dot", dot::has_graph(query)),
        };
        let query = query.name();
        ensure!(fits, "--format {name} is not available for the query `{query}`; use text or json");
        ensure!(
            !(summary_only && self == Self::Dot),
            "--summary is not available with --format dot"
        );
        Ok(())
    }
}

/// What every report says of the analysis behind it.
pub struct Head<'a> {
    analysis: &'static str,
    program: &'a Program,
    widenings: BTreeMap<&'a str, u64>,
}

impl<'a> Head<'a> {
    pub fn new(analysis: &'static str, program: &'a Program, solution: &dyn Solution) -> Self {
        let mut widenings = BTreeMap::new();
        let of_program = program.widenings.iter().map(|(name, &count)| (name.as_str(), count));
        for (name, count) in of_program.chain(solution.widenings()).filter(|&(_, count)| count > 0)
        {
            *widenings.entry(name).or_default() += count;
        }
        Self { analysis, program, widenings }
    }

    /// Only then is it safe to act on a call's one callee, whatever code is loaded.
    fn is_defensive(&self) -> bool {
        self.analysis == "defensive"
    }

    /// The lines that say what the answers rest on.
    pub fn caveats(&self, context: Option<&str>) -> Vec<String> {
        let Head { analysis, program, widenings } = self;
        let unmodelled = program.unmodelled.iter().map(String::as_str);
        let widenings = widenings.iter().map(|(name, count)| format!("{name} ({count})"));
        let lines = [
            ("analysis", (*analysis).to_owned()),
            ("context", context.unwrap_or_default().to_owned()),
            (
                "unmodelled",
                phrases::shortened(unmodelled, program.unmodelled.len(), MOST_UNMODELLED),
            ),
            ("widenings", widenings.collect::<Vec<_>>().join("; ")),
        ];
        let assumptions =
            program.assumptions.iter().map(|text| ("assumes", phrases::assumption(text)));
        let lines = lines.into_iter().chain(assumptions).filter(|(_, text)| !text.is_empty());
        lines.map(|(title, text)| format!("{title}: {text}")).collect()
    }
}

pub struct Report<'a> {
    pub head: Head<'a>,
    pub query: &'a Query,
    pub context: Option<&'a str>,
    pub findings: &'a Findings<'a>,
    pub sets: &'a SetPool,
    pub offsets: Option<&'a Offsets>,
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
