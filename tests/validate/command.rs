//! Arguments, streams, reports and errors.

use crate::common::Folder;
use crate::{ALL, exercised, folder_with, validate};
use serde_json::{Value, json};
use std::fs::{File, Permissions};
use std::os::unix::fs::PermissionsExt;

/// Each of `up` and `down` has a load and a store, and one run calls one of them.
const STEPS: &str = "\
int count;
void up(int *n) { ++*n; }
void down(int *n) { --*n; }
int main(int argc, char **argv) {
  (argc > 1 ? up : down)(&count);
  return argc + 6;
}
";

const ECHO: &str = r#"
#include <stdio.h>
int main(int argc, char **argv) {
  for (int i = 0; i < argc; i++) printf("[%s]", argv[i]);
  for (int c; (c = getchar()) != EOF;) putchar(c);
  fputs("complaint\n", stderr);
}
"#;

fn write_script(folder: &Folder, name: &str, body: &str) {
    folder.write(name, format!("#!/bin/sh\n{body}\n"));
    std::fs::set_permissions(folder.path(name), Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn the_text_report_counts_what_ran_and_the_programs_status_is_not_ours() {
    let folder = folder_with("p.c", STEPS);
    let expected = "\
the program exited with status 7
sites: 2 of 4 exercised (50.0%)
indirect calls: 1 of 1 exercised (100.0%)
functions: 2 of 3 exercised (66.7%)
copies, fills and atomics: 0 of 0 exercised
pairs that touched one byte: 1
mono: 0 misses in 5 observations, 0 only plausible
poly: 0 misses in 5 observations, 0 only plausible
";
    assert_eq!(folder.text("validate p.c --analysis mono,poly --analysis mono"), expected);
    assert_eq!(folder.names(), ["p.c".to_owned()].into());
}

#[test]
fn the_json_report_has_the_documented_keys() {
    let mut report = validate(&folder_with("p.c", STEPS), "p.c -- one");
    assert!(report["assumptions"].take().as_array().is_some_and(|list| !list.is_empty()));
    let expected = json!({
        "schema": 1,
        "command": "validate", "options": [],
        "program": { "ending": "exit", "status": 8 },
        "summary": {
            "sites": { "total": 4, "exercised": 2, "observations": 2 },
            "calls": { "total": 1, "exercised": 1, "observations": 1 },
            "functions": { "total": 3, "exercised": 2, "observations": 2 },
            "other_accesses": { "total": 0, "exercised": 0, "observations": 0 },
            "pairs": 1,
            "has_all_pairs": true,
            "misses": 0,
        },
        "unmodelled": [],
        "assumptions": null,
        "type_breaks": [],
        "analyses": [{ "analysis": "poly", "misses": [], "plausible": 0 }],
    });
    assert_eq!(report, expected);
}

#[test]
fn the_program_gets_its_arguments_and_our_streams() {
    let folder = folder_with("echo.c", ECHO);
    folder.write("input", "typed\n");
    let run = |arguments| {
        let input = File::open(folder.path("input")).unwrap();
        let output = folder.command(arguments).arg("two words").stdin(input).output().unwrap();
        assert!(output.status.success());
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
    };
    let echoed = "[echo][--format][two words]typed\n";
    assert_eq!(run("validate echo.c --format json -o out -- --format"), [echoed, "complaint\n"]);
    let saved: Value = serde_json::from_slice(&folder.read("out")).unwrap();

    let [stdout, stderr] = run("validate echo.c --format json -- --format");
    assert_eq!(serde_json::from_str::<Value>(&stdout).unwrap(), saved);
    assert!(stderr.contains(echoed) && stderr.contains("complaint\n"), "{stderr}");
}

#[test]
fn a_driver_adds_up_its_runs() {
    let folder = folder_with("p.c", STEPS);
    write_script(&folder, "suite", r#""$1"; cd /; "$1" up; exit "$2""#);
    let report = validate(&folder, &format!("p.c {ALL} --driver suite -- 3"));
    assert_eq!(report["program"], json!({ "ending": "exit", "status": 3 }));
    assert_eq!((exercised(&report, "sites"), &report["summary"]["misses"]), (4, &json!(0)));
}

#[test]
fn a_driver_that_runs_nothing_is_no_pass() {
    let folder = folder_with("p.c", STEPS);
    write_script(&folder, "idle", "true");
    folder.fails("validate p.c --driver idle", 2, &["before any of its code"]);
    folder.fails("validate p.c --driver absent", 2, &["cannot run", "absent"]);
}

#[test]
fn a_program_that_never_ends_is_stopped_or_times_out() {
    let source = "#include <unistd.h>\nint main(int argc, char **argv) { while (*argv) pause(); }";
    let folder = folder_with("p.c", source);
    let report = validate(&folder, "p.c --stop-after 2");
    assert_eq!(report["program"], json!({ "ending": "stopped" }));
    assert_eq!(exercised(&report, "sites"), 1);
    folder.fails("validate p.c --timeout 1", 3, &["out of time"]);
}

#[test]
fn a_missing_symbol_is_named_and_a_link_flag_supplies_it() {
    let folder = folder_with("p.c", "int helper(void);\nint main(void) { return helper(); }");
    folder.fails("validate p.c", 2, &["p.c", "helper", "--link-flag"]);
    folder.fails("validate p.c --link-flag -lno-such-library", 2, &["no-such-library"]);
    folder.write("helper.c", "int helper(void) { return 5; }");
    let report = validate(&folder, "p.c --link-flag helper.c");
    assert_eq!(report["program"]["status"], 5);
    assert_eq!(report["unmodelled"], json!(["helper"]));
}

#[test]
fn what_cannot_run_is_refused_in_one_line() {
    let folder = folder_with("library.c", "int get(int *p) { return *p; }");
    folder.write("arm.ll", "target triple = \"aarch64-linux\"\ndefine i32 @main() { ret i32 0 }");
    folder.fails("validate library.c", 2, &["library.c", "no `main`"]);
    folder.fails("validate arm.ll", 2, &["arm.ll", "aarch64"]);
    folder.fails("validate absent.bc", 2, &["absent.bc"]);
    folder.fails("validate", 2, &["INPUT"]);
    folder.fails("validate library.c --analysis poly,best", 2, &["best"]);
    folder.fails("validate library.c --stop-after 0", 2, &["--stop-after"]);
    folder.fails("validate library.c -o library.c", 2, &["library.c"]);
}
