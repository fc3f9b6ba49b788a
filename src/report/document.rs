//! A whole report: its head, and the findings in one format.

use super::Format;
use super::csv::Csv;
use super::dot::Dot;
use super::escape::{dot_label, printable};
use super::findings::Findings;
use super::head::Head;
use super::json::Json;
use super::numbering::Numbers;
use super::phrases::Phrases;
use super::sources::Sources;
use super::text::Page;
use crate::pta::answers::Summary;
use crate::pta::sets::SetPool;
use std::collections::BTreeSet;
use std::io::{BufWriter, Result, Write};

const SCHEMA: u32 = 1;

pub struct Report<'a> {
    pub head: Head<'a>,
    pub query: &'static str,
    pub context: Option<&'a str>,
    pub findings: &'a dyn Findings,
    /// Lines that follow the summary in text.
    pub notes: &'a [String],
    pub sets: &'a SetPool,
    pub sources: Sources<'a>,
    pub summary_only: bool,
    /// Otherwise text only counts them.
    pub lists_assumptions: bool,
    /// How many of the largest sites the text lists, and how many targets a CSV cell does.
    pub top: usize,
}

impl Report<'_> {
    pub fn write(&self, format: Format, out: &mut dyn Write) -> Result<()> {
        let (findings, program) = (self.findings, self.head.program);
        let phrases = Phrases { program, sets: self.sets };
        let caveats =
            self.head.caveats(self.context, self.lists_assumptions || format != Format::Text);
        match format {
            Format::Text => {
                let mut page = self.page(out, &caveats);
                findings.headline(&mut page)?;
                if !self.summary_only {
                    findings.text(&mut page)?;
                }
                page.line("")?;
                caveats.iter().try_for_each(|line| page.line(line))
            }
            Format::Html => findings.html(&mut self.page(out, &caveats)),
            Format::Json => self.write_json(out),
            Format::Dot => {
                writeln!(out, "digraph {{\n  label={};\n  node [shape=box];", dot_label(caveats))?;
                findings.dot(&mut Dot { out, phrases })?;
                writeln!(out, "}}")
            }
            Format::Csv => {
                // A table has no place for them.
                caveats.iter().for_each(|line| eprintln!("{}", printable(line)));
                if !self.summary_only {
                    return findings.csv(&mut Csv { out, phrases, top: self.top });
                }
                let Summary { sites, unknown, unreachable, empty, mean, median, max } =
                    findings.summary(program);
                writeln!(out, "sites,unknown,unreachable,empty,mean,median,max")?;
                writeln!(out, "{sites},{unknown},{unreachable},{empty},{mean},{median},{max}")
            }
        }
    }

    fn page<'p>(&'p self, out: &'p mut dyn Write, caveats: &'p [String]) -> Page<'p> {
        Page {
            out,
            phrases: Phrases { program: self.head.program, sets: self.sets },
            analysis: self.head.analysis,
            caveats,
            summary: self.findings.summary(self.head.program),
            notes: self.notes,
            sources: &self.sources,
            lines: Default::default(),
            summary_only: self.summary_only,
            top: self.top,
        }
    }

    /// `docs/guide/json.md` describes it.
    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let Self { head, findings, sets, .. } = self;
        let program = head.program;
        let numbers = match self.summary_only {
            true => Numbers::default(),
            false => {
                Numbers::new(program, sets, &findings.answers(program), findings.other_objects())
            }
        };
        // JSON comes in small pieces, each of which would cost a dynamic call.
        let mut out = BufWriter::new(out);
        Json::document(&mut out, program, &numbers, |json| {
            json.field("schema", SCHEMA)?;
            json.field("analysis", head.analysis)?;
            json.field("options", &head.options)?;
            json.field("query", self.query)?;
            json.optional("context", self.context)?;
            json.field("summary", findings.summary(program))?;
            findings.json_headline(json)?;
            json.field("unmodelled", &program.unmodelled)?;
            let symbols = program.unmodelled_functions().map(|it| it.linker_name());
            json.field("unmodelled_symbols", symbols.collect::<BTreeSet<_>>())?;
            json.field("unmodelled_variables", head.unmodelled_variables())?;
            json.field("assumptions", &head.assumptions)?;
            json.field("widenings", &head.widenings)?;
            if self.summary_only {
                return Ok(());
            }
            json.objects_and_sets(sets, findings.offsets())?;
            findings.json(json)
        })?;
        out.flush()
    }
}
