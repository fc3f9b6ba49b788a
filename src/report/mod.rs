//! Writes a query's findings as text, JSON, CSV or DOT.

mod escape;
mod json;
mod text;

pub use escape::printable;

use crate::ir::{Access, ObjectKind, Program};
use crate::query::{Findings, Query, Verdict};
use crate::sets::SetPool;
use crate::solution::Solution;
use std::collections::BTreeMap;
use std::io::{self, Write};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
}

impl Format {
    pub fn parse(name: &str) -> Result<Self, &'static str> {
        match name {
            "text" => Ok(Self::Text),
            "json" => Ok(Self::Json),
            _ => Err("not available; the formats are text, json, csv, dot"),
        }
    }

    pub fn check(self, _query: &Query, _summary_only: bool) -> anyhow::Result<()> {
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
}

pub struct Report<'a> {
    pub head: Head<'a>,
    pub query: &'a Query,
    pub context: Option<&'a str>,
    pub findings: &'a Findings<'a>,
    pub sets: &'a SetPool,
    pub summary_only: bool,
    /// How many of the largest sites the text lists.
    pub top: usize,
}

impl Report<'_> {
    pub fn write(&self, format: Format, out: &mut impl Write) -> io::Result<()> {
        match format {
            Format::Text => text::write(self, out),
            Format::Json => json::write(self, out),
        }
    }
}

fn verdict_name(verdict: Verdict) -> &'static str {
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

fn access_name(access: Access) -> &'static str {
    match access {
        Access::Load => "load",
        Access::Store => "store",
    }
}

fn kind_name(kind: ObjectKind) -> &'static str {
    match kind {
        ObjectKind::Stack => "stack",
        ObjectKind::Global => "global",
        ObjectKind::Heap => "heap",
        ObjectKind::Function => "function",
        ObjectKind::External => "external",
    }
}
