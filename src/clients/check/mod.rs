//! The report of `tig-pta check`. `docs/guide/check.md` is its manual.

mod json;
mod sarif;
mod silence;
mod text;
mod words;

pub use sarif::Baseline;

use crate::flow::check::{Check, Checked, Finding};
use crate::graphs::Graphs;
use crate::ir::{FileId, FunctionId, Position, Program};
use crate::pta::answers::Summary;
use crate::report::phrases::counted;
use crate::report::{Head, Lines, Sources};
use anyhow::Result;
use std::collections::BTreeMap;

pub const ASSUMPTIONS: [&str; 4] = [
    "a check finds bugs and does not prove their absence: it follows some paths, and counts what it gave up on",
    "the checks take two pointers to differ unless the path shows them to be the same",
    "the checks follow one thread, and no signal handler or longjmp",
    "a block that code outside the path may still reach is no leak",
];

pub const ASSUMPTIONS_ON_CLASSES: [&str; 3] = [
    "a check finds bugs and does not prove their absence: it follows the calls that the analysis found",
    "text moves through the JDK only as its rules say, and numbers and characters carry none",
    "the taint check does not heed the order of statements, nor a test of the text",
];

pub struct CheckReport<'a> {
    head: Head<'a>,
    checked: &'a Checked,
    /// The most certain first.
    pub entries: Vec<Entry>,
    silenced_by_comments: usize,
    in_baseline: usize,
    warnings: Vec<String>,
    lines: SourceLines,
}

/// A finding, in words.
pub struct Entry {
    pub check: Check,
    /// Where the bug shows, and what it is.
    pub headline: Step,
    pub steps: Vec<Step>,
    doubts: usize,
    fingerprint: String,
}

pub struct Step {
    pub function: FunctionId,
    pub position: Option<Position>,
    pub message: String,
}

/// Of the files that the findings name, and that can be read.
struct SourceLines(BTreeMap<FileId, Option<Lines>>);

impl SourceLines {
    /// `above` counts lines up from the position.
    fn get(&self, at: Option<Position>, above: usize) -> &str {
        let line = |at: Position| {
            self.0.get(&at.file)?.as_ref()?.get((at.line.get() as usize).checked_sub(above)?)
        };
        at.and_then(line).unwrap_or_default()
    }
}

impl<'a> CheckReport<'a> {
    pub fn new(
        head: Head<'a>,
        checked: &'a Checked,
        (sources, baseline): (&Sources, Option<&Baseline>),
        mut warnings: Vec<String>,
    ) -> Self {
        let program = head.program;
        let mut entries = Vec::from_iter(checked.findings.iter().map(|it| entry(program, it)));
        let mut lines = SourceLines(BTreeMap::new());
        for at in entries.iter().flat_map(|it| &it.steps).filter_map(|it| it.position) {
            lines.0.entry(at.file).or_insert_with(|| sources.read(at.file).map(Lines::of));
        }
        let changed =
            lines.0.iter().filter(|it| it.1.as_ref().is_some_and(|it| it.source.has_changed));
        warnings.extend(changed.map(|(&file, _)| {
            let name = &program.files[file];
            format!("{name} has changed since it was compiled, so its lines may be the wrong ones")
        }));
        silence::set_fingerprints(program, &lines, &checked.findings, &mut entries);
        let mut findings = checked.findings.iter();
        entries.retain(|entry| {
            findings.next().is_some_and(|it| !silence::has_comment(&lines, it, entry))
        });
        let unsilenced = entries.len();
        entries.retain(|entry| baseline.is_none_or(|it| !it.has(&entry.fingerprint)));
        let (silenced_by_comments, in_baseline) =
            (checked.findings.len() - unsilenced, unsilenced - entries.len());
        Self { head, checked, entries, silenced_by_comments, in_baseline, warnings, lines }
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The lines that count the findings, and what was left out or given up on.
    pub fn summary(&self) -> Vec<String> {
        let Checked { checks, functions, dead_functions, given_up, .. } = self.checked;
        let count = |check| self.entries.iter().filter(|it| it.check == check).count();
        let counts =
            Vec::from_iter(checks.iter().map(|&it| format!("{} {}", it.name(), count(it))));
        let (findings, functions) =
            (counted(self.entries.len(), "finding"), counted(*functions, "function"));
        let mut lines = vec![format!("{findings} in {functions}: {}", counts.join(", "))];
        let left_out = [
            (self.silenced_by_comments, "finding", "that a comment silences"),
            (self.in_baseline, "finding", "that the baseline has"),
            (*dead_functions, "function", "that no chain of calls reaches"),
        ];
        let left_out = left_out.into_iter().filter(|it| it.0 > 0);
        let left_out = Vec::from_iter(
            left_out.map(|(count, noun, why)| format!("{} {why}", counted(count, noun))),
        );
        let given_up =
            Vec::from_iter(given_up.iter().map(|(what, count)| format!("{what} ({count})")));
        for (title, parts) in [("left out", left_out), ("gave up on", given_up)] {
            lines.extend((!parts.is_empty()).then(|| format!("{title}: {}", parts.join("; "))));
        }
        lines.push("a check finds bugs, and does not prove their absence".to_owned());
        lines
    }
}

fn entry(program: &Program, finding: &Finding) -> Entry {
    let declared =
        |function: FunctionId| program.objects[program.functions[function].object].position;
    let steps = Vec::from_iter(finding.steps.iter().map(|it| Step {
        function: it.function,
        position: it.position.or_else(|| declared(it.function)),
        message: words::step(program, it),
    }));
    let headline = Step { message: words::message(program, finding), ..steps[finding.place] };
    Entry {
        check: finding.check,
        headline,
        steps,
        doubts: finding.doubts,
        fingerprint: String::new(),
    }
}

/// The reasons why a short list of findings may mean little. `idle` has the places of the rules
/// that name no function.
pub fn warnings(graphs: &mut Graphs, checked: &Checked, idle: &[String]) -> Result<Vec<String>> {
    let program = graphs.answers.program;
    let idle = idle.iter();
    let mut warnings =
        Vec::from_iter(idle.map(|it| format!("{it}: the program has no function of that name")));
    for (end, is_called) in [("source", checked.has_source), ("sink", checked.has_sink)] {
        if !is_called && checked.checks.contains(&Check::Taint) {
            warnings.push(format!("the program calls no {end} of taint, so that check can find nothing; --taint adds your own"));
        }
    }
    let summary = Summary::of(graphs.answers.dereferences()?.iter().map(|it| it.answer));
    if summary.is_much_unknown() {
        warnings.push(format!(
            "{}% of the dereferences are unknown, and the checks do not follow what unseen code reaches; --query causes says why",
            100 * summary.unknown / summary.sites
        ));
    }
    if program.files.is_empty() && !checked.findings.is_empty() {
        warnings.push("the program has no debug information, so its findings have no lines; compile it with -g".to_owned());
    }
    Ok(warnings)
}
