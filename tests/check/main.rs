//! The command `check`, end to end.

mod command;
#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "each suite uses a part")]
mod common;
mod reports;
mod rules;
mod samples;

use common::Folder;
use serde_json::Value;

/// Tests name its lines by number.
const FLAWED: &str = "\
#include <stdlib.h>
static void drop(char *text, int is_done) {
  if (is_done)
    free(text);
}
int main(int argc, char **argv) {
  char *name = malloc(8);
  drop(name, argc > 1);
  free(name);
  char *lost = malloc(8);
  lost = getenv(\"EDITOR\");
  return system(lost);
}
";

/// A folder with `p.c`.
fn with_source(source: &str) -> Folder {
    let folder = Folder::new();
    folder.write("p.c", source);
    folder
}

/// What `check` prints, whether or not it finds something.
#[track_caller]
fn printed(folder: &Folder, arguments: &str) -> String {
    let output = folder.run(&format!("check {arguments}"));
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(matches!(output.status.code(), Some(0 | 1)), "{arguments}: {stderr}");
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn report(folder: &Folder, arguments: &str) -> Value {
    serde_json::from_str(&printed(folder, &format!("{arguments} --format json"))).unwrap()
}

/// The line and the check of each finding, by line.
#[track_caller]
fn found(folder: &Folder, arguments: &str) -> Vec<String> {
    let report = report(folder, arguments);
    let findings = report["findings"].as_array().unwrap().iter();
    let mut all =
        Vec::from_iter(findings.map(|it| (it["line"].as_u64(), it["check"].as_str().unwrap())));
    all.sort();
    all.into_iter().map(|(line, check)| format!("{} {check}", line.unwrap_or(0))).collect()
}
