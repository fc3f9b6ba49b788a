//! The findings of the checks. `assets/findings.js` gives the meaning of each column.

use super::tables::{Place, Row, Tables, place};
use crate::clients::check::{CheckReport, Step};
use crate::report::printable;
use serde::Serialize;

type StepRow = (Row, Place, Row);

#[derive(Serialize)]
pub struct CheckRows {
    summary: Vec<String>,
    findings: Vec<(&'static str, StepRow, Vec<StepRow>)>,
}

pub fn collect(tables: &mut Tables, report: &CheckReport) -> CheckRows {
    let mut row =
        |it: &Step| (tables.object_of(it.function), place(it.position), tables.text(&it.message));
    let findings = report
        .entries
        .iter()
        .map(|it| (it.check.name(), row(&it.headline), it.steps.iter().map(&mut row).collect()));
    let warnings = report.warnings().iter().map(|it| format!("warning: {}", printable(it)));
    CheckRows {
        findings: findings.collect(),
        summary: report.summary().into_iter().chain(warnings).collect(),
    }
}
