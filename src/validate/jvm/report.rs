//! Writes what a run of a Java program did, and what each call graph lacks.

use super::check::Miss;
use super::{Check, Run};
use crate::report::phrases::counted;
use crate::report::printable;
use crate::validate::report::SCHEMA;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};
use std::io::{Result, Write};

/// Of each cause, in text.
const MOST_MISSES_LISTED: usize = 5;

pub struct Report<'a> {
    pub run: &'a Run,
    pub checks: &'a [Check<'a>],
}

impl Report<'_> {
    pub fn misses(&self) -> usize {
        self.checks.iter().map(|check| check.misses.len()).sum()
    }

    /// The distinct methods and call edges of the run.
    fn exercised(&self) -> [usize; 2] {
        let entries = self.run.entries.iter();
        let methods: BTreeSet<_> = entries.clone().map(|entry| &entry.method).collect();
        [methods.len(), entries.filter(|entry| entry.call_site().is_some()).count()]
    }

    fn found(&self, check: &Check) -> [usize; 2] {
        let [methods, calls] = self.exercised();
        let missed_methods = check.misses.iter().filter(|miss| miss.is_method).count();
        [methods - missed_methods, calls - (check.misses.len() - missed_methods)]
    }

    pub fn write_text(
        &self,
        options: &[String],
        lists_assumptions: bool,
        out: &mut impl Write,
    ) -> Result<()> {
        let [methods, calls] = self.exercised();
        writeln!(out, "the program {}", self.run.ending)?;
        crate::validate::report::write_options(options, out)?;
        writeln!(out, "methods: {methods} of {} exercised", self.checks[0].methods)?;
        writeln!(out, "call edges: {calls} exercised")?;
        let share =
            |found: usize, all: usize| 100.0 * (1.0 - (all - found) as f64 / all.max(1) as f64);
        for check in self.checks {
            let [found_methods, found_calls] = self.found(check);
            writeln!(
                out,
                "{}: finds {} ({:.2}%) and {} ({:.2}%)",
                check.analysis,
                counted(found_methods, "method"),
                share(found_methods, methods),
                counted(found_calls, "call edge"),
                share(found_calls, calls)
            )?;
            let unknown = check.misses.iter().filter(|it| it.is_in_unknown).count();
            if !check.misses.is_empty() {
                writeln!(
                    out,
                    "  misses in answers that are unknown: {unknown} of {}",
                    check.misses.len()
                )?;
            }
            let mut by_cause = BTreeMap::<_, Vec<_>>::new();
            check
                .misses
                .iter()
                .for_each(|it| by_cause.entry(it.cause.as_deref()).or_default().push(it));
            for (cause, misses) in by_cause {
                let most = if cause.is_some() { MOST_MISSES_LISTED } else { misses.len() };
                let cause = cause.unwrap_or("no reported cause");
                writeln!(out, "  {} missed: {}", misses.len(), printable(cause))?;
                for miss in misses.into_iter().take(most) {
                    writeln!(out, "    {}", printable(&describe(miss)))?;
                }
            }
        }
        let missing = self.checks.iter().find(|check| !check.misses.is_empty());
        let in_doubt = missing.into_iter().flat_map(|check| &check.assumptions);
        crate::validate::report::write_assumptions(in_doubt, lists_assumptions, out)
    }

    pub fn write_json(&self, options: &[String], out: &mut impl Write) -> Result<()> {
        let [methods, calls] = self.exercised();
        let analyses = self.checks.iter().map(|check| {
            let [methods_found, call_edges_found] = self.found(check);
            json!({
                "analysis": check.analysis,
                "methods_found": methods_found,
                "call_edges_found": call_edges_found,
                "misses": check.misses.iter().map(as_json).collect::<Vec<_>>(),
                "assumptions": check.assumptions,
            })
        });
        let document = json!({
            "schema": SCHEMA,
            "command": "validate",
            "options": options,
            "program": self.run.ending.as_json(),
            "summary": {
                "methods": { "total": self.checks[0].methods, "exercised": methods },
                "call_edges": { "exercised": calls },
                "misses": self.misses(),
            },
            "analyses": analyses.collect::<Vec<_>>(),
        });
        serde_json::to_writer_pretty(&mut *out, &document)?;
        writeln!(out)
    }
}

fn describe(miss: &Miss) -> String {
    let line =
        miss.line.as_ref().map(|(file, line)| format!("{file}:{line}: ")).unwrap_or_default();
    match miss.entry.caller.as_ref().filter(|_| !miss.is_method) {
        Some(caller) => format!("{line}{} called {}", caller.method, miss.entry.method),
        None => format!("{line}{} ran", miss.entry.method),
    }
}

fn as_json(miss: &Miss) -> Value {
    let mut fields = match miss.entry.caller.as_ref().filter(|_| !miss.is_method) {
        Some(caller) => json!({
            "event": "call",
            "function": caller.method,
            "instruction": caller.instruction,
            "callee": miss.entry.method,
        }),
        None => json!({ "event": "entry", "function": miss.entry.method }),
    };
    fields["cause"] = json!(miss.cause);
    fields["in_unknown"] = json!(miss.is_in_unknown);
    if let Some((file, line)) = &miss.line {
        (fields["file"], fields["line"]) = (json!(file), json!(line));
    }
    fields
}
