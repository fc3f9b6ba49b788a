//! Known, unknown and unreachable, and what a set's size counts.

use crate::common::targets;
use crate::compiled;
use serde_json::{Value, json};

fn at<'a>(report: &'a Value, key: &str, line: u32) -> &'a Value {
    let found = report[key].as_array().unwrap().iter().find(|row| row["line"] == line);
    found.unwrap_or_else(|| panic!("nothing at line {line} in {report}"))
}

#[test]
fn unknown_answers_say_why_and_list_what_escaped() {
    let folder = compiled(
        "int given, hidden; int *mystery(int *); void call_back(void (*)(int *));
         void handler(int *p) { *p = 0; }
         int main(int argc, char **argv) {
           *mystery(&given) = hidden;
           *(int *)(long)argc = 1;
           int *none = 0; if (argc > 9) *none = 2;
           int *p; __asm__(\"nop\" : \"=r\"(p)); *p = 3;
           call_back(handler);
         }",
    );
    let report = folder.json("p.bc");
    for (line, cause) in [(2, "`call_back`"), (4, "`mystery`"), (5, "integer"), (7, "assembly")] {
        let site = at(&report, "sites", line);
        assert_eq!(site["answer"], "unknown", "{site}");
        assert!(site["cause"].as_str().unwrap().contains(cause), "{site}");
    }
    assert_eq!(targets(&report, at(&report, "sites", 4)), ["<external>", "given"]);
    let null = at(&report, "sites", 6);
    assert_eq!((&null["answer"], targets(&report, null)), (&json!("known"), vec![]));
    assert_eq!(report["unmodelled"], json!(["call_back", "mystery"]));
    assert!(!report["objects"].to_string().contains("<integer>"));
    assert_eq!(folder.json("p.bc --query alias p.c:4 p.c:5")["may_alias"], true);

    let assumed = folder.json("p.bc --assume no-unseen-code --assume no-integer-pointers");
    assert_ne!(at(&assumed, "sites", 4)["answer"], "unknown");
    let assumptions = assumed["assumptions"].to_string();
    assert!(assumptions.contains("no-unseen-code") && assumptions.contains("no-integer-pointers"));
}

#[test]
fn a_function_runs_only_if_some_call_can_reach_it() {
    let folder = compiled(
        "int g; void (*kept)(int *), (*called)(int *);
         void only_kept(int *p) { *p = 1; }
         void inner(int *p) { *p = 2; }
         void outer(int *p) { inner(p); }
         int main(void) { kept = only_kept; called = outer; called(&g); }",
    );
    for analysis in ["poly", "mono", "andersen"] {
        let report = folder.json(&format!("p.bc --analysis {analysis}"));
        assert_eq!(at(&report, "sites", 2)["answer"], "unreachable", "{analysis}");
        assert_eq!(targets(&report, at(&report, "sites", 3)), ["g"], "{analysis}");
    }
    assert_eq!(folder.json("p.bc --query points-to only_kept:p")["answer"], "unreachable");
    assert_eq!(folder.json("p.bc --query points-to inner:p")["answer"], "known");
    assert_eq!(at(&folder.json("p.bc --library"), "sites", 2)["answer"], "unknown");
}

#[test]
fn a_site_keeps_only_what_it_can_touch() {
    let folder = compiled(
        "char small; long big; const long fixed = 1; void code(void) {}
         int main(int n, char **argv) { void *p = n == 1 ? &small : n == 2 ? (void *)&big : n == 3 ? (void *)&fixed : code;
           n += *(char *)p;
           n += *(long *)p;
           *(long *)p = 0;
           ((void (*)(void))p)();
         }",
    );
    let report = folder.json("p.bc");
    assert_eq!(targets(&report, at(&report, "sites", 3)), ["big", "code", "fixed", "small"]);
    assert_eq!(targets(&report, at(&report, "sites", 4)), ["big", "fixed"]);
    assert_eq!(targets(&report, at(&report, "sites", 5)), ["big"]);
    let report = folder.json("p.bc --query callgraph");
    assert_eq!(targets(&report, at(&report, "calls", 6)), ["code"]);

    let folder = compiled("char small, *p = &small; int main(void) { return *(long *)p; }");
    let report = folder.json("p.bc");
    assert_eq!(targets(&report, &report["sites"][0]), ["small"], "an overrun keeps its target");
}

#[test]
fn the_calls_of_a_wrapper_are_told_apart_but_count_once() {
    let folder = compiled(
        "#include <stdlib.h>
         int *make(void) { int *fresh = malloc(sizeof *fresh); return fresh; }
         int main(int n, char **argv) { int *x = make();
           int *y = make();
           return *(n ? x : y);
         }",
    );
    let report = folder.json("p.bc");
    assert_eq!(targets(&report, at(&report, "sites", 5)).len(), 2);
    assert_eq!(report["summary"]["max"], 1);
    let may_alias =
        |pair: &str| folder.json(&format!("p.bc --query alias {pair}"))["may_alias"].clone();
    assert_eq!(may_alias("main:x main:y"), false);
    assert_eq!(may_alias("main:x make:fresh"), true);
    assert_eq!(may_alias("main:x main:y --no-split-wrappers"), true);
    assert_eq!(may_alias("main:x main:y --plain"), true);
}

#[test]
fn callbacks_are_marked() {
    let folder = compiled(
        "#include <stdlib.h>
         int order(const void *a, const void *b) { return *(int *)a - *(int *)b; }
         int main(void) { static int items[2] = {2, 1}; qsort(items, 2, sizeof *items, order); }",
    );
    let report = folder.json("p.bc --query callgraph");
    let calls = report["calls"].as_array().unwrap().iter();
    let mut calls: Vec<_> =
        calls.map(|it| (targets(&report, it), it["callback"] == true)).collect();
    calls.sort();
    assert_eq!(calls, [(vec!["order"], true), (vec!["qsort"], false)]);
}
