//! Writes what a run exercised and what the answers missed.

use super::check::{Counts, Fault, Miss, Tally};
use super::log::Seen;
use super::plan::{Probe, ProbeKind};
use super::types::{self, TypeBreak};
use super::{Check, Ending, Run};
use crate::ir::{LayoutId, Position, Program};
use crate::pta::answers::Verdict;
use crate::pta::sets::SetPool;
use crate::report::phrases::{Phrases, assumed, counted};
use crate::report::{access_name, kind_name, printable, verdict_name};
use serde::Serialize;
use serde_json::{Value, json};
use std::io::{Result, Write};

pub const SCHEMA: u32 = 1;
/// Past so many members, text has only their sums.
const MOST_TALLIES: usize = 20;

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

/// `options` are the flags that changed the answers.
pub(super) fn write_options(options: &[String], out: &mut impl Write) -> Result<()> {
    if options.is_empty() {
        return Ok(());
    }
    writeln!(out, "options: {}", printable(&options.join(" ")))
}

/// A miss may come from a broken assumption, rather than from a fault of the analysis.
pub(super) fn write_assumptions<'a>(
    assumptions: impl Iterator<Item = &'a String>,
    in_full: bool,
    out: &mut impl Write,
) -> Result<()> {
    let lines = assumed(Vec::from_iter(assumptions).into_iter(), in_full);
    lines.iter().try_for_each(|line| writeln!(out, "{}", printable(line)))
}

impl Report<'_> {
    pub fn misses(&self) -> usize {
        self.checks.iter().map(|check| check.misses.len()).sum()
    }

    pub fn write_text(
        &self,
        options: &[String],
        lists_assumptions: bool,
        out: &mut impl Write,
    ) -> Result<()> {
        writeln!(out, "the program {}", self.run.ending)?;
        write_options(options, out)?;
        let titles = ["sites", "indirect calls", "functions", "copies, fills and atomics"];
        for (title, Coverage { total, exercised, .. }) in titles.into_iter().zip(self.coverage()) {
            let share = 100.0 * exercised as f64 / total as f64;
            let share = if total == 0 { String::new() } else { format!(" ({share:.1}%)") };
            writeln!(out, "{title}: {exercised} of {total} exercised{share}")?;
        }
        let Seen { pairs, has_all_pairs, observations, .. } = &self.run.seen;
        let bound = if *has_all_pairs { "" } else { "at least " };
        writeln!(out, "pairs that touched one byte: {bound}{}", pairs.len())?;
        for check in self.checks {
            let count = check.misses.len();
            let plural = if count == 1 { "" } else { "es" };
            let (name, plausible) = (check.analysis, check.plausible);
            let seen = counted(observations.len(), "observation");
            writeln!(out, "{name}: {count} miss{plural} in {seen}, {plausible} only plausible")?;
            for line in tally_lines(&check.tallies) {
                writeln!(out, "  {}", printable(&line))?;
            }
            for miss in &check.misses {
                writeln!(out, "  {}", printable(&self.describe(check, miss)))?;
            }
        }
        let phrases = Phrases { program: self.program, sets: &SetPool::default() };
        for TypeBreak { store, load } in types::breaks(self.program, self.run) {
            let [stored, loaded] =
                [store, load].map(|(it, _)| phrases.place(it.function, it.origin));
            let [written, read] = [store, load].map(|(_, layout)| self.name_of(layout));
            let text =
                format!("{loaded}: a load of `{read}` touched what {stored} stores as `{written}`");
            writeln!(out, "breaks --types on: {}", printable(&text))?;
        }
        let in_doubt = self.program.assumptions.iter().filter(|_| self.misses() > 0);
        write_assumptions(in_doubt, lists_assumptions, out)
    }

    pub fn write_json(&self, options: &[String], out: &mut impl Write) -> Result<()> {
        let [sites, calls, functions, other_accesses] = self.coverage();
        let analyses = self.checks.iter().map(|check| {
            let misses: Vec<_> = check.misses.iter().map(|miss| self.miss_as_json(check, miss)).collect();
            let mut fields = json!({ "analysis": check.analysis, "misses": misses, "plausible": check.plausible });
            if !check.tallies.is_empty() {
                fields["members"] = json!(check.tallies);
            }
            fields
        });
        let type_breaks =
            types::breaks(self.program, self.run).into_iter().map(|TypeBreak { store, load }| {
                let [store, load] = [store, load].map(|(probe, layout)| {
                    let mut fields = self.probe_as_json(probe);
                    fields["type"] = json!(self.name_of(layout));
                    fields
                });
                json!({ "store": store, "load": load })
            });
        let document = json!({
            "schema": SCHEMA,
            "command": "validate",
            "options": options,
            "program": self.run.ending.as_json(),
            "summary": {
                "sites": sites, "calls": calls, "functions": functions,
                "other_accesses": other_accesses, "misses": self.misses(),
                "pairs": self.run.seen.pairs.len(), "has_all_pairs": self.run.seen.has_all_pairs,
            },
            "unmodelled": self.program.unmodelled,
            "assumptions": self.program.assumptions,
            "type_breaks": type_breaks.collect::<Vec<_>>(),
            "analyses": analyses.collect::<Vec<_>>(),
        });
        serde_json::to_writer_pretty(&mut *out, &document)?;
        writeln!(out)
    }

    /// Of the sites, the indirect calls, the functions and the other accesses.
    fn coverage(&self) -> [Coverage; 4] {
        let probes = &self.run.plan.probes;
        let row = |kind| match kind {
            ProbeKind::Site(_) => 0,
            ProbeKind::IndirectCall => 1,
            ProbeKind::Entry => 2,
            ProbeKind::OtherAccess(_) => 3,
        };
        let mut rows = [Coverage { total: 0, exercised: 0, observations: 0 }; 4];
        probes.iter().for_each(|probe| rows[row(probe.kind)].total += 1);
        for of_probe in self.run.seen.observations.chunk_by(|a, b| a.probe == b.probe) {
            let row = &mut rows[row(probes[of_probe[0].probe].kind)];
            row.exercised += 1;
            row.observations += of_probe.len();
        }
        rows
    }

    fn name_of(&self, layout: LayoutId) -> &str {
        self.program.typing.as_ref().map_or("", |it| &it.layouts.list[layout].name)
    }

    fn describe(&self, check: &Check, miss: &Miss) -> String {
        let phrases = Phrases { program: self.program, sets: &SetPool::default() };
        let place = |probe: Probe| phrases.place(probe.function, probe.origin);
        let object = miss.object.map(|object| phrases.object(object));
        let object = object.as_deref().unwrap_or("memory in no tracked object");
        let event = event_name(miss.probe);
        let complaint = match miss.fault {
            Fault::Object { targets } => {
                let event = match miss.probe.kind {
                    ProbeKind::Entry => "the function ran".to_owned(),
                    ProbeKind::IndirectCall => format!("a call reached {object}"),
                    _ => format!("a {event} touched {object}"),
                };
                let others = match miss.verdict {
                    Verdict::Unreachable => String::new(),
                    _ => format!(", with {}", counted(targets, "other target")),
                };
                format!("{event}; the answer is {}{others}", verdict_name(miss.verdict))
            }
            Fault::Offset { touched, given } => {
                format!("a {event} touched {touched} of {object}; the answer is {given}")
            }
            Fault::Pair { other } => format!(
                "a {event} touched the same byte as a {} at {}; their answers do not meet",
                event_name(other),
                place(other)
            ),
            Fault::Member { tally, other } => format!(
                "a {event} touched the same byte as a {} of {} at {}, and is not listed for it",
                event_name(other),
                check.tallies[tally].field,
                place(other)
            ),
        };
        format!("{}: {complaint}", place(miss.probe))
    }

    fn miss_as_json(&self, check: &Check, miss: &Miss) -> Value {
        let mut fields = self.probe_as_json(miss.probe);
        fields["answer"] = json!(verdict_name(miss.verdict));
        fields["object"] = json!(miss.object.map(|id| {
            let object = &self.program.objects[id];
            let fields = json!({ "name": object.name, "kind": kind_name(object.kind) });
            self.with_position(fields, object.position)
        }));
        match miss.fault {
            Fault::Object { .. } => {}
            Fault::Offset { touched, given } => {
                (fields["touched"], fields["offsets"]) = (json!(touched), json!(given));
            }
            Fault::Pair { other } => fields["other"] = self.probe_as_json(other),
            Fault::Member { tally, other } => {
                (fields["field"], fields["other"]) =
                    (json!(check.tallies[tally].field), self.probe_as_json(other));
            }
        }
        fields
    }

    fn probe_as_json(&self, probe: Probe) -> Value {
        let fields = json!({
            "function": self.program.functions[probe.function].name,
            "instruction": probe.origin.instruction,
            "event": event_name(probe),
        });
        self.with_position(fields, probe.origin.position)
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

fn tally_lines(tallies: &[Tally]) -> Vec<String> {
    let line = |name: &str, tallies: &[Tally]| {
        let [writers, readers] = [|it: &Tally| it.writers, |it: &Tally| it.readers].map(|side| {
            let sum =
                |count: fn(Counts) -> usize| tallies.iter().map(side).map(count).sum::<usize>();
            format!(
                "{} listed, {} seen, {} missed",
                sum(|it| it.listed),
                sum(|it| it.seen),
                sum(|it| it.missed)
            )
        });
        format!("{name}: writers {writers}; readers {readers}")
    };
    match tallies.len() {
        count if count > MOST_TALLIES => {
            vec![line(&format!("{count} members and globals"), tallies)]
        }
        _ => tallies.chunks(1).map(|one| line(&one[0].field, one)).collect(),
    }
}

fn event_name(probe: Probe) -> &'static str {
    match probe.kind {
        ProbeKind::Entry => "entry",
        ProbeKind::IndirectCall => "call",
        ProbeKind::Site(site) | ProbeKind::OtherAccess(site) => access_name(site.access),
    }
}
