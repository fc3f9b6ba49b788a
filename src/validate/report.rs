//! Writes what a run exercised and what the answers missed.

use super::check::Miss;
use super::plan::ProbeKind;
use super::{Check, Ending, Run};
use crate::ir::{Position, Program};
use crate::query::Verdict;
use crate::report::phrases::{Phrases, counted};
use crate::report::{access_name, kind_name, printable, verdict_name};
use crate::sets::SetPool;
use serde::Serialize;
use serde_json::{Value, json};
use std::io::{Result, Write};

pub const SCHEMA: u32 = 1;

pub struct Report<'a> {
    pub program: &'a Program,
    pub run: &'a Run,
    pub checks: &'a [Check],
}

#[derive(Clone, Copy, Serialize)]
struct Coverage {
    total: usize,
    exercised: usize,
    /// Distinct pairs of a place and what it touched or called.
    observations: usize,
}

impl Ending {
    pub(super) fn as_json(self) -> Value {
        match self {
            Self::Exited(status) => json!({ "ending": "exit", "status": status }),
            Self::Signalled(signal) => json!({ "ending": "signal", "signal": signal }),
            Self::Stopped => json!({ "ending": "stopped" }),
        }
    }
}

impl Report<'_> {
    pub fn misses(&self) -> usize {
        self.checks.iter().map(|check| check.misses.len()).sum()
    }

    pub fn write_text(&self, out: &mut impl Write) -> Result<()> {
        writeln!(out, "the program {}", self.run.ending)?;
        let titles = ["sites", "indirect calls", "functions"];
        for (title, Coverage { total, exercised, .. }) in titles.into_iter().zip(self.coverage()) {
            let share = 100.0 * exercised as f64 / total as f64;
            let share = if total == 0 { String::new() } else { format!(" ({share:.1}%)") };
            writeln!(out, "{title}: {exercised} of {total} exercised{share}")?;
        }
        for check in self.checks {
            let count = check.misses.len();
            let plural = if count == 1 { "" } else { "es" };
            let (name, plausible) = (check.analysis, check.plausible);
            let seen = counted(self.run.seen.pairs.len(), "observation");
            writeln!(out, "{name}: {count} miss{plural} in {seen}, {plausible} only plausible")?;
            for miss in &check.misses {
                writeln!(out, "  {}", printable(&self.describe(miss)))?;
            }
        }
        // A miss may come from a broken assumption, rather than from a fault of the analysis.
        for text in self.program.assumptions.iter().filter(|_| self.misses() > 0) {
            writeln!(out, "assumes: {}", printable(text))?;
        }
        Ok(())
    }

    pub fn write_json(&self, out: &mut impl Write) -> Result<()> {
        let [sites, calls, functions] = self.coverage();
        let analyses = self.checks.iter().map(|check| {
            let misses: Vec<_> = check.misses.iter().map(|miss| self.miss_as_json(miss)).collect();
            json!({ "analysis": check.analysis, "misses": misses, "plausible": check.plausible })
        });
        let document = json!({
            "schema": SCHEMA,
            "command": "validate",
            "program": self.run.ending.as_json(),
            "summary": {
                "sites": sites, "calls": calls, "functions": functions, "misses": self.misses(),
            },
            "unmodelled": self.program.unmodelled,
            "assumptions": self.program.assumptions,
            "analyses": analyses.collect::<Vec<_>>(),
        });
        serde_json::to_writer_pretty(&mut *out, &document)?;
        writeln!(out)
    }

    /// Of the sites, the indirect calls and the functions.
    fn coverage(&self) -> [Coverage; 3] {
        let probes = &self.run.plan.probes;
        let row = |kind| match kind {
            ProbeKind::Access(_) => 0,
            ProbeKind::IndirectCall => 1,
            ProbeKind::Entry => 2,
        };
        let mut rows = [Coverage { total: 0, exercised: 0, observations: 0 }; 3];
        probes.iter().for_each(|probe| rows[row(probe.kind)].total += 1);
        for pairs in self.run.seen.pairs.chunk_by(|a, b| a.0 == b.0) {
            let row = &mut rows[row(probes[pairs[0].0].kind)];
            row.exercised += 1;
            row.observations += pairs.len();
        }
        rows
    }

    fn describe(&self, miss: &Miss) -> String {
        let phrases = Phrases { program: self.program, sets: &SetPool::default() };
        let object = miss.object.map(|object| phrases.object(object));
        let object = object.as_deref().unwrap_or("memory in no tracked object");
        let event = match miss.probe.kind {
            ProbeKind::Entry => "the function ran".to_owned(),
            ProbeKind::Access(access) => format!("a {} touched {object}", access_name(access)),
            ProbeKind::IndirectCall => format!("a call reached {object}"),
        };
        let answer = match miss.verdict {
            Verdict::Unreachable => "unreachable".to_owned(),
            verdict => {
                format!("{}, with {}", verdict_name(verdict), counted(miss.targets, "other target"))
            }
        };
        let place = phrases.place(miss.probe.function, miss.probe.origin);
        format!("{place}: {event}; the answer is {answer}")
    }

    fn miss_as_json(&self, miss: &Miss) -> Value {
        let object = miss.object.map(|id| {
            let object = &self.program.objects[id];
            let fields = json!({ "name": object.name, "kind": kind_name(object.kind) });
            self.with_position(fields, object.position)
        });
        let fields = json!({
            "function": self.program.functions[miss.probe.function].name,
            "instruction": miss.probe.origin.instruction,
            "event": match miss.probe.kind {
                ProbeKind::Entry => "entry",
                ProbeKind::Access(access) => access_name(access),
                ProbeKind::IndirectCall => "call",
            },
            "object": object,
            "answer": verdict_name(miss.verdict),
        });
        self.with_position(fields, miss.probe.origin.position)
    }

    fn with_position(&self, mut fields: Value, position: Option<Position>) -> Value {
        if let Some(Position { file, line, column }) = position {
            fields["file"] = json!(self.program.files[file]);
            fields["line"] = json!(line);
            if column != 0 {
                fields["column"] = json!(column);
            }
        }
        fields
    }
}
