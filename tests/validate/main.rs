//! `tig-pta validate`, end to end.

mod bytes;
mod command;
#[allow(dead_code, reason = "shared with the other test programs")]
#[path = "../common/mod.rs"]
mod common;
mod idioms;
mod members;
mod misses;
mod must_alias;
mod programs;
mod recording;

use common::Folder;
use serde_json::Value;

const ALL: &str = "--analysis poly,mono,andersen";

fn folder_with(name: &str, source: &str) -> Folder {
    let folder = Folder::new();
    folder.write(name, source);
    folder
}

/// The JSON report. The exit status must agree with its count of misses.
#[track_caller]
fn validate(folder: &Folder, arguments: &str) -> Value {
    let output = folder.run(&format!("validate --format json --timeout 120 {arguments}"));
    let stderr = String::from_utf8_lossy(&output.stderr);
    let report: Value = serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{arguments}: {}: {stderr}", output.status));
    assert_eq!(output.status.code(), Some((report["summary"]["misses"] != 0).into()), "{stderr}");
    report
}

/// Each miss of each analysis, as `ANALYSIS LINE EVENT OBJECT`. A pair has the other's line last.
fn misses(report: &Value) -> Vec<String> {
    let mut found = Vec::new();
    for analysis in report["analyses"].as_array().unwrap() {
        for miss in analysis["misses"].as_array().unwrap() {
            let [name, event, object] =
                [&analysis["analysis"], &miss["event"], &miss["object"]["name"]]
                    .map(|text| text.as_str().unwrap_or("-"));
            let last = miss.get("other").map_or(object.to_owned(), |it| it["line"].to_string());
            found.push(format!("{name} {} {event} {last}", miss["line"]));
        }
    }
    found
}

fn exercised(report: &Value, what: &str) -> u64 {
    report["summary"][what]["exercised"].as_u64().unwrap()
}
