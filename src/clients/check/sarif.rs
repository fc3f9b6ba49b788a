//! Writes findings as SARIF 2.1.0, and reads such a report back as a baseline.

use super::{CheckReport, Entry, Step, words};
use crate::flow::check::Check;
use crate::frontend::data_files::read_text;
use crate::ir::Position;
use anyhow::{Context, Result};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use rustc_hash::FxHashSet;
use serde::Deserialize;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
/// Baselines hold these, so another way to compute them needs another version.
const FINGERPRINT: &str = "tigPta/v1";
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

impl CheckReport<'_> {
    pub fn write_sarif(&self, out: &mut dyn Write) -> io::Result<()> {
        let rules = Check::ALL
            .map(|it| json!({"id": it.name(), "shortDescription": {"text": words::describe(it)}}));
        let notices = self.warnings.iter().map(|it| ("warning", it.clone()));
        let notices = notices.chain(self.summary().into_iter().map(|it| ("note", it)));
        let notices = Vec::from_iter(
            notices.map(|(level, it)| json!({"level": level, "message": message(&it)})),
        );
        let home = std::env::current_dir().unwrap_or_default();
        let run = json!({
            "tool": {"driver": {"name": "tig-pta", "version": env!("CARGO_PKG_VERSION"), "rules": rules}},
            "invocations": [{"executionSuccessful": true, "toolExecutionNotifications": notices}],
            "columnKind": "unicodeCodePoints",
            "results": Vec::from_iter(self.entries.iter().map(|it| self.result(it, &home))),
            "properties": self.circumstances(),
        });
        serde_json::to_writer_pretty(
            &mut *out,
            &json!({"$schema": SCHEMA, "version": "2.1.0", "runs": [run]}),
        )?;
        writeln!(out)
    }

    fn result(&self, entry: &Entry, home: &Path) -> Value {
        let steps = entry.steps.iter().map(|step| {
            let mut location = self.location(step, home);
            location["message"] = message(&step.message);
            json!({"location": location})
        });
        json!({
            "ruleId": entry.check.name(),
            "ruleIndex": Check::ALL.iter().position(|&it| it == entry.check),
            "level": "warning",
            "message": message(&entry.headline.message),
            "locations": [self.location(&entry.headline, home)],
            "codeFlows": [{"threadFlows": [{"locations": Vec::from_iter(steps)}]}],
            "partialFingerprints": {FINGERPRINT: entry.fingerprint},
        })
    }

    fn location(&self, step: &Step, home: &Path) -> Value {
        let program = self.head.program;
        let name = &program.functions[step.function].name;
        let mut location =
            json!({"logicalLocations": [{"fullyQualifiedName": name, "kind": "function"}]});
        if let Some(at) = step.position {
            let path = program.file_paths.get(at.file).unwrap_or(&program.files[at.file]);
            let mut region = json!({"startLine": at.line});
            if let Some(column) = self.column(at) {
                region["startColumn"] = json!(column);
            }
            location["physicalLocation"] =
                json!({"artifactLocation": {"uri": uri(Path::new(path), home)}, "region": region});
        }
        location
    }

    /// A compiler counts bytes, and SARIF characters.
    fn column(&self, at: Position) -> Option<usize> {
        let bytes = (at.column as usize).checked_sub(1)?;
        Some(1 + self.lines.get(Some(at), 0).get(..bytes).map_or(bytes, |it| it.chars().count()))
    }
}

/// Brackets would make a link of a name from the user's program, and braces a placeholder.
fn message(text: &str) -> Value {
    let text = text.replace('[', "\\[").replace(']', "\\]").replace('{', "{{").replace('}', "}}");
    json!({"text": text})
}

/// Relative under `home`, which is how viewers find a file in a checkout.
fn uri(path: &Path, home: &Path) -> String {
    let mut plain = PathBuf::new();
    for part in path.components().filter(|&it| it != Component::CurDir) {
        if part != Component::ParentDir || plain.file_name().is_none() {
            plain.push(part);
        } else {
            plain.pop();
        }
    }
    let path = plain.strip_prefix(home).unwrap_or(&plain);
    let scheme = if path.is_absolute() { "file://" } else { "" };
    format!("{scheme}{}", utf8_percent_encode(&path.to_string_lossy(), ESCAPED))
}

/// The fingerprints of an earlier report.
pub struct Baseline(FxHashSet<String>);

#[derive(Deserialize)]
struct Log {
    runs: Vec<Run>,
}

#[derive(Deserialize)]
struct Run {
    #[serde(default)]
    results: Vec<Marked>,
    tool: Value,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Marked {
    #[serde(default)]
    partial_fingerprints: BTreeMap<String, String>,
}

impl Baseline {
    pub fn read(path: &Path) -> Result<Self> {
        let read = || {
            let text = read_text(path, "a baseline")?;
            let log: Log = serde_json::from_str(text.trim_start_matches('\u{feff}'))
                .context("not a SARIF report, which --format sarif writes")?;
            let own = Vec::from_iter(
                log.runs.into_iter().filter(|it| it.tool["driver"]["name"] == "tig-pta"),
            );
            anyhow::ensure!(!own.is_empty(), "this SARIF report has no run of tig-pta");
            let results = own.into_iter().flat_map(|it| it.results);
            Ok(Self(
                results.filter_map(|mut it| it.partial_fingerprints.remove(FINGERPRINT)).collect(),
            ))
        };
        read().with_context(|| format!("--baseline {}", path.display()))
    }

    pub(super) fn has(&self, fingerprint: &str) -> bool {
        self.0.contains(fingerprint)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_under_the_current_folder_has_a_relative_uri() {
        for (path, expected) in [
            ("/home/me/build/../src/a.c", "src/a.c"),
            ("/home/me/my code/é#.c", "my%20code/%C3%A9%23.c"),
            ("/home/meg/a.c", "file:///home/meg/a.c"),
            ("../../a.c", "../../a.c"),
        ] {
            assert_eq!(uri(Path::new(path), Path::new("/home/me")), expected);
        }
    }
}
