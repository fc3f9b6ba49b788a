//! Findings as JSON. `docs/guide/json.md` describes it.

use super::{CheckReport, Step};
use serde::Serialize;
use serde_json::json;
use std::io::{Result, Write};
use std::num::NonZeroU32;

const SCHEMA: u32 = 1;

#[derive(Serialize)]
struct StepRow<'a> {
    function: &'a str,
    file: Option<&'a str>,
    line: Option<NonZeroU32>,
    column: Option<u32>,
    message: &'a str,
}

#[derive(Serialize)]
struct FindingRow<'a> {
    check: &'static str,
    #[serde(flatten)]
    headline: StepRow<'a>,
    doubts: usize,
    fingerprint: &'a str,
    steps: Vec<StepRow<'a>>,
}

impl CheckReport<'_> {
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let findings = self.entries.iter().map(|it| FindingRow {
            check: it.check.name(),
            headline: self.row(&it.headline),
            doubts: it.doubts,
            fingerprint: &it.fingerprint,
            steps: it.steps.iter().map(|step| self.row(step)).collect(),
        });
        let mut report = self.circumstances();
        report["schema"] = json!(SCHEMA);
        report["warnings"] = json!(self.warnings);
        report["findings"] = json!(Vec::from_iter(findings));
        serde_json::to_writer_pretty(&mut *out, &report)?;
        writeln!(out)
    }

    /// What the findings rest on, and what they leave out.
    pub(super) fn circumstances(&self) -> serde_json::Value {
        let Self { head, checked, .. } = self;
        json!({
            "analysis": head.analysis,
            "options": head.options,
            "checks": Vec::from_iter(checked.checks.iter().map(|it| it.name())),
            "summary": {
                "findings": self.entries.len(),
                "silenced_by_comments": self.silenced_by_comments,
                "in_baseline": self.in_baseline,
                "functions": checked.functions,
                "unreachable_functions": checked.dead_functions,
            },
            "given_up": checked.given_up,
            "unmodelled": head.program.unmodelled,
            "assumptions": head.assumptions,
        })
    }

    fn row<'s>(&'s self, step: &'s Step) -> StepRow<'s> {
        let (program, at) = (self.head.program, step.position);
        StepRow {
            function: &program.functions[step.function].name,
            file: at.map(|it| program.files[it.file].as_str()),
            line: at.map(|it| it.line),
            column: at.map(|it| it.column),
            message: &step.message,
        }
    }
}
