//! The report for people.

mod phrases;

use super::{Report, access_name, printable};
use crate::ir::CallKind;
use crate::query::args::ArgsAnswer;
use crate::query::callgraph::CallAnswer;
use crate::query::deref::SiteAnswer;
use crate::query::{Findings, Summary, Verdict};
use phrases::{Phrases, counted, shortened};
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::io::{Result, Write};

const MOST_UNMODELLED: usize = 12;

/// Every line passes through here, so no name can reach the terminal unescaped.
macro_rules! say {
    ($page:expr, $($format:tt)*) => {
        writeln!($page.out, "{}", printable(&format!($($format)*)))
    };
}

struct Page<'a, W> {
    out: &'a mut W,
    report: &'a Report<'a>,
    phrases: Phrases<'a>,
}

pub fn write(report: &Report, out: &mut impl Write) -> Result<()> {
    let phrases = Phrases { program: report.head.program, sets: report.sets };
    let mut page = Page { out, report, phrases };
    page.summary()?;
    if !report.summary_only {
        page.details()?;
    }
    page.caveats()
}

impl<W: Write> Page<'_, W> {
    fn summary(&mut self) -> Result<()> {
        let summary = Summary::of(self.report.findings.answers());
        match self.report.findings {
            Findings::Deref(_) => self.sizes(&summary, "dereference site"),
            Findings::Args(calls) => {
                let aliased = calls.iter().filter(|call| call.may_alias == Some(true)).count();
                let calls = counted(calls.len(), "call");
                say!(self, "{calls}; the first two pointers may alias in {aliased}")?;
                self.sizes(&summary, "pointer argument")
            }
            Findings::CallGraph(_) => self.sizes(&summary, "call site"),
        }
    }

    fn details(&mut self) -> Result<()> {
        match self.report.findings {
            Findings::Deref(sites) => self.largest_sites(sites),
            Findings::Args(calls) => calls.iter().try_for_each(|call| self.args(call)),
            Findings::CallGraph(calls) => self.calls(calls),
        }
    }

    fn sizes(&mut self, summary: &Summary, noun: &str) -> Result<()> {
        let Summary { sites, unknown, unreachable, empty, mean, median, max } = *summary;
        let (sites, known) = (counted(sites, noun), summary.known());
        say!(
            self,
            "{sites}: {known} known ({empty} empty), {unknown} unknown, {unreachable} unreachable"
        )?;
        say!(self, "set size: mean {mean:.2}, median {median}, max {max}")
    }

    /// Each source line is shown once, by its largest site.
    fn largest_sites(&mut self, sites: &[SiteAnswer]) -> Result<()> {
        let sites = sites.iter().filter(|site| site.answer.verdict != Verdict::Unreachable);
        let mut sites: Vec<_> = sites.collect();
        sites.sort_by_key(|site| Reverse(site.answer.size));
        let mut lines = FxHashSet::default();
        let sites = sites.into_iter().filter(|site| {
            site.site.origin.position.is_none_or(|at| lines.insert((at.file, at.line)))
        });
        for (rank, site) in sites.take(self.report.top).enumerate() {
            if rank == 0 {
                self.heading("Largest sites:")?;
            }
            let place = self.phrases.place(site.function, site.site.origin);
            say!(self, "{:>6}  {place}, {}", site.answer.size, access_name(site.site.access))?;
            say!(self, "        {}", self.phrases.answer(site.answer))?;
        }
        Ok(())
    }

    fn args(&mut self, call: &ArgsAnswer) -> Result<()> {
        let place = self.phrases.place(call.call.function, call.call.call.origin);
        if call.call.answer.verdict == Verdict::Unreachable {
            return self.heading(&format!("{place}: unreachable"));
        }
        let alias = match call.may_alias {
            Some(true) => ": may alias",
            Some(false) => ": no alias",
            None => "",
        };
        self.heading(&format!("{place}{}{alias}", call_note(&call.call)))?;
        for (number, arg) in (1..).zip(&call.args) {
            if let Some(answer) = *arg {
                say!(self, "  argument {number}: {}", self.phrases.answer(answer))?;
            }
        }
        Ok(())
    }

    fn calls(&mut self, calls: &[CallAnswer]) -> Result<()> {
        if !calls.is_empty() {
            writeln!(self.out)?;
        }
        calls.iter().try_for_each(|call| {
            let place = self.phrases.place(call.function, call.call.origin);
            say!(self, "{place}{} -> {}", call_note(call), self.phrases.answer(call.answer))
        })
    }

    fn heading(&mut self, text: &str) -> Result<()> {
        writeln!(self.out)?;
        say!(self, "{text}")
    }

    fn caveats(&mut self) -> Result<()> {
        let head = &self.report.head;
        self.heading(&format!("analysis: {}", head.analysis))?;
        if let Some(context) = self.report.context {
            say!(self, "context: the calls made from {context}")?;
        }
        if !head.program.assumptions.is_empty() {
            say!(self, "assumptions: {}", head.program.assumptions.join("; "))?;
        }
        let unmodelled = &head.program.unmodelled;
        if !unmodelled.is_empty() {
            let names = unmodelled.iter().map(String::as_str);
            say!(self, "unmodelled: {}", shortened(names, unmodelled.len(), MOST_UNMODELLED))?;
        }
        if !head.widenings.is_empty() {
            let counts = head.widenings.iter().map(|(name, count)| format!("{name} ({count})"));
            say!(self, "widenings: {}", counts.collect::<Vec<_>>().join("; "))?;
        }
        Ok(())
    }
}

fn call_note(call: &CallAnswer) -> &'static str {
    match call.call.kind {
        CallKind::Callback => " (callback)",
        _ if call.is_indirect() => " (indirect)",
        _ => "",
    }
}
