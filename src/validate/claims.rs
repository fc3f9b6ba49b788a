//! What a run made of the claims that were checked in it.

use super::native::Ending;
use super::report::{SCHEMA, write_assumptions, write_options};
use crate::ir::{FunctionId, Origin, Program};
use crate::pta::sets::SetPool;
use crate::report::phrases::{Phrases, counted};
use crate::report::printable;
use serde_json::json;
use std::collections::BTreeSet;
use std::io::{self, Write};

pub struct Checked<'a> {
    pub program: &'a Program,
    /// `must-alias`, or the analysis.
    pub name: &'a str,
    /// Where each is made.
    pub claims: Vec<(FunctionId, Origin)>,
    pub ending: Ending,
    pub exercised: usize,
    /// Each claim's number, and what broke it.
    pub misses: BTreeSet<(usize, String)>,
}

impl Checked<'_> {
    pub fn write_text(
        &self,
        options: &[String],
        lists_assumptions: bool,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let (phrases, count) =
            (Phrases { program: self.program, sets: &SetPool::default() }, self.misses.len());
        let (plural, claims) =
            (if count == 1 { "" } else { "es" }, counted(self.claims.len(), "claim"));
        writeln!(out, "the program {}", self.ending)?;
        write_options(options, out)?;
        writeln!(
            out,
            "{}: {count} miss{plural}; {} of {claims} exercised",
            self.name, self.exercised
        )?;
        for (number, miss) in &self.misses {
            let place = phrases.place(self.claims[*number].0, self.claims[*number].1);
            writeln!(out, "  {}", printable(&format!("{place}: {miss}")))?;
        }
        let in_doubt = self.program.assumptions.iter().filter(|_| count > 0);
        write_assumptions(in_doubt, lists_assumptions, out)
    }

    pub fn write_json(&self, options: &[String], out: &mut impl Write) -> io::Result<()> {
        let misses = self.misses.iter().map(|(number, miss)| {
            let (function, Origin { instruction, position }) = self.claims[*number];
            json!({
                "event": "claim",
                "function": self.program.functions[function].name,
                "instruction": instruction,
                "file": position.map(|at| &self.program.files[at.file]),
                "line": position.map(|at| at.line),
                "seen": miss,
            })
        });
        let document = json!({
            "schema": SCHEMA,
            "command": "validate",
            "options": options,
            "program": self.ending.as_json(),
            "summary": { "claims": { "total": self.claims.len(), "exercised": self.exercised }, "misses": self.misses.len() },
            "analyses": [{ "analysis": self.name, "misses": misses.collect::<Vec<_>>(), "assumptions": self.program.assumptions }],
        });
        serde_json::to_writer_pretty(&mut *out, &document)?;
        writeln!(out)
    }
}
