//! Every analysis with every query, in both languages, from the program and from a saved file.

use crate::common::{Folder, assert_failure};
use crate::support::SMALL;
use crate::{in_c, in_java};
use serde_json::Value;
use std::process::Output;

/// What `flag` takes, as the product itself lists it.
fn choices(folder: &Folder, flag: &str) -> Vec<String> {
    let error = String::from_utf8(folder.run(&format!("p {flag} none")).stderr).unwrap();
    error.trim().rsplit_once(" are ").unwrap().1.split(", ").map(String::from).collect()
}

/// `None` for a refusal, which must give its reason.
#[track_caller]
fn report(output: Output, case: &str) -> Option<Value> {
    if !output.status.success() {
        assert_failure(&output, 2, &["not available"], case);
        return None;
    }
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(!report["assumptions"].as_array().unwrap().is_empty(), "{case}");
    Some(report)
}

/// `names` are two pointers, an object of the first, a function, a line that calls it, its caller,
/// and a member.
fn check(folder: &Folder, input: &str, names: [&str; 7], is_refused: fn(&str, &str) -> bool) {
    let [pointer, other, object, function, call, caller, field] = names;
    let mut questions: Vec<_> = (choices(folder, "--query").into_iter())
        .map(|query| match query.as_str() {
            "points-to" | "frees" => format!("--query {query} {pointer}"),
            "alias" | "must-alias" => format!("--query {query} {pointer} {other}"),
            "args" | "callers" | "callees" => format!("--query {query} {function}"),
            "path" => format!("--query {query} {caller} {function}"),
            "writers" | "readers" => format!("--query {query} {field}"),
            "flows-to" => format!("--query {query} {object}"),
            "why" => format!("--query {query} {pointer} {object}"),
            _ => format!("--query {query}"),
        })
        .collect();
    questions.extend([
        "--rules modref.dl --engine dataflow".into(),
        "--offsets".into(),
        format!("--context {call}"),
    ]);
    let analyses = choices(folder, "--analysis");
    assert!(analyses.len() >= 19 && questions.len() >= 23);
    for analysis in analyses {
        let program = format!("{input} --analysis {analysis}");
        let is_saved = folder.run(&format!("{program} --save p.pta")).status.success();
        for question in &questions {
            let case = format!("{program} {question} --format json");
            let direct = report(folder.run(&case), &case);
            assert_eq!(direct.is_none(), is_refused(&analysis, question), "{case}");
            if is_saved {
                let saved = report(folder.run(&format!("p.pta {question} --format json")), &case);
                // Its coverage counts variables, and a saved file keeps those that only have a name.
                let may_differ = case.starts_with("p.bc --analysis defensive --query metrics");
                assert!(saved == direct || may_differ && saved.is_some(), "{case}: {saved:?}");
            } else {
                assert_eq!(direct, None, "{case}");
            }
        }
    }
}

fn is_about(question: &str, names: &[&str]) -> bool {
    question.split(' ').take(2).any(|word| names.contains(&word))
}

fn is_refused_anywhere(analysis: &str, question: &str) -> bool {
    let needs_calls = [
        "must-alias",
        "why",
        "modref",
        "escape",
        "causes",
        "--rules",
        "callers",
        "path",
        "writers",
        "readers",
        "frees",
    ];
    analysis == "defensive" && is_about(question, &needs_calls)
        || is_about(question, &["graph"]) && !["poly", "mono"].contains(&analysis)
        || is_about(question, &["--context"]) && ["mono", "andersen", "bdd"].contains(&analysis)
}

#[test]
fn c() {
    let names = ["wire:counter", "watched", "likes", "wire", "p.c:26", "main", "button.counter"];
    check(&in_c(), "p.bc", names, |analysis, question| {
        is_refused_anywhere(analysis, question)
            || analysis.contains("obj")
            || analysis.contains("type")
            || analysis == "selective"
            || is_about(question, &["casts", "types", "escape"])
    });
}

#[test]
fn java() {
    let names =
        ["P.main:x", "P.main:circle", "P.java:11", "P.put", "P.java:14", "P.main", "Box.item"];
    check(&in_java(), SMALL, names, |analysis, question| {
        is_refused_anywhere(analysis, question) || is_about(question, &["--offsets", "frees"])
    });
}
