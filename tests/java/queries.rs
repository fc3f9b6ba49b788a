//! Every query and format, on one small program.

use crate::support::{SMALL, compiled, found_at, items, members};
use serde_json::{Value, json};

/// Tests name its lines by number.
const PROGRAM: &str = include_str!("../product/P.java");

const ANALYSES: [&str; 3] = ["poly", "andersen", "S-2obj+H"];

fn column<'a>(list: &'a Value, key: &str) -> Vec<&'a Value> {
    items(list).map(|item| &item[key]).collect()
}

#[test]
fn each_query_gives_the_exact_answer() {
    let folder = compiled(PROGRAM);
    for analysis in ANALYSES {
        let ask =
            |query: &str| folder.json(&format!("{SMALL} --analysis {analysis} --query {query}"));
        let has_circle = |report: &Value, answer: &Value| {
            assert_eq!(members(report, &[answer]), ["P$Circle"].into(), "{analysis}");
        };

        let deref = ask("deref");
        assert_eq!(column(&deref["sites"], "answer"), ["known", "unreachable", "known"]);
        assert_eq!(column(&deref["sites"], "field"), ["P$Box.item"; 3]);
        assert_eq!(found_at(&deref, PROGRAM, "kept = box"), "P$Box");

        for what in ["P.kept", "P.put:item", "P.put(LP$Box;Ljava/lang/Object;)V:item"] {
            let report = ask(&format!("points-to {what}"));
            has_circle(&report, &report);
        }
        assert_eq!(ask("alias P.kept P.main:either")["may_alias"], true);
        assert_eq!(ask("alias P.kept P.main:box")["may_alias"], false);

        let args = ask("args P.put");
        assert_eq!(column(&args["calls"], "may_alias"), [false]);
        has_circle(&args, &args["calls"][0]["args"][1]);
        assert!(column(&ask("args P$Square.draw")["calls"], "line").contains(&&json!(20)));

        let calls = ask("callgraph");
        assert_eq!(found_at(&calls, PROGRAM, "either.draw"), "P$Circle.draw P$Square.draw");

        let flows = ask("flows-to P.java:11");
        assert_eq!(items(&flows["sources"]).count(), 1, "the method starts on that line too");
        assert_eq!(column(&flows["stores"], "line"), [8, 15]);

        let why = ask("why P.kept P.java:11");
        let lines = column(&why["steps"], "line");
        assert!(lines[0] == 11 && lines.contains(&&json!(8)) && lines[lines.len() - 1] == 15);
        assert_eq!(ask("why P.kept P.java:13")["reaches"], false);

        let effects = ask("modref P.put");
        let touched = |kind: &str| members(&effects, &[&effects["functions"][0][kind]]);
        assert_eq!((touched("reads"), touched("writes")), ([].into(), ["P$Box"].into()));

        assert_eq!(column(&ask("casts")["casts"], "may_fail"), [false, true], "{analysis}");

        let types = ask("types");
        let narrower = |name: &str| {
            &items(&types["declarations"]).find(|it| it["name"] == name).unwrap()["narrower"]
        };
        assert_eq!((narrower("y").as_array().unwrap().len(), narrower("either")), (1, &json!([])));
        assert_eq!(*narrower("p"), json!(["P$Shape"]));

        let metrics = &ask("metrics")["metrics"];
        let figures = ["reachable_methods", "virtual_calls", "casts", "may_fail_casts"];
        assert_eq!(figures.map(|key| &metrics["application"][key]), [8, 2, 2, 1]);
        assert_eq!(metrics["everything"]["reachable_methods"], 9, "with Object's constructor");
        assert_eq!(metrics["application"]["polymorphic_calls"], 1);
    }
}

/// Steensgaard's analysis merges objects that meet anywhere, so its answers are only bounded below.
#[test]
fn mono_leaves_nothing_out() {
    let folder = compiled(PROGRAM);
    let ask = |query: &str| folder.json(&format!("{SMALL} --analysis mono --query {query}"));
    let (kept, args, effects) = (ask("points-to P.kept"), ask("args P.put"), ask("modref P.put"));
    assert!(members(&kept, &[&kept]).contains("P$Circle"));
    assert!(members(&args, &[&args["calls"][0]["args"][1]]).contains("P$Circle"));
    assert!(members(&effects, &[&effects["functions"][0]["writes"]]).contains("P$Box"));
    assert_eq!(ask("alias P.kept P.main:either")["may_alias"], true);
    assert_eq!(ask("why P.kept P.java:11")["reaches"], true);
    assert!(column(&ask("flows-to P.java:11")["stores"], "line").contains(&&json!(15)));
    assert_eq!(ask("casts")["casts"][1]["may_fail"], true);
    assert_eq!(ask("metrics")["metrics"]["application"]["reachable_methods"], 8);
}

#[test]
fn a_context_narrows_the_answer_or_is_refused() {
    let folder = compiled(PROGRAM);
    let arguments = |analysis: &str, line: u32| {
        format!("{SMALL} --analysis {analysis} --query points-to P.id:p --context P.java:{line}")
    };
    for analysis in ["poly", "1call", "S-2obj+H"] {
        for (line, class) in [(17, "P$Circle"), (18, "P$Square")] {
            let report = folder.json(&arguments(analysis, line));
            assert_eq!(members(&report, &[&report]), [class].into(), "{analysis}");
        }
    }
    folder.fails(&arguments("andersen", 17), 2, &["does not tell calls apart"]);
    folder.fails(&arguments("poly", 19), 2, &["P.java:19"]);
}

#[test]
fn each_format_is_written_or_refused() {
    let folder = compiled(PROGRAM);
    for (query, format, part) in [
        ("deref", "text", "P.java:8 in P.put(LP$Box;Ljava/lang/Object;)V, store"),
        ("deref", "csv", ",unreachable,"),
        ("callgraph", "csv", "P$Square.draw()V"),
        ("callgraph", "dot", "P$Square.draw()V"),
        ("casts", "text", "1 may fail, 1 safe"),
        ("types", "text", "field P.kept: java.lang.Object -> P$Circle"),
        ("types", "csv", "field,P.kept,,,,java.lang.Object,P$Circle,known"),
        ("escape", "csv", ",P.java,13,known,false"),
        ("must-alias P.main:x P.main:circle", "csv", ",known,true,"),
        ("metrics", "text", "polymorphic calls"),
        ("graph", "dot", "digraph"),
    ] {
        let text = folder.text(&format!("{SMALL} --query {query} --format {format}"));
        assert!(text.contains(part), "{query} as {format}: {text}");
    }
    for flags in ["--query casts --format dot", "--query graph --analysis 1obj"] {
        folder.fails(&format!("{SMALL} {flags}"), 2, &["not available"]);
    }
}

#[test]
fn a_wrong_name_gets_a_suggestion() {
    let folder = compiled(PROGRAM);
    for (what, part) in [("P.kep", "P.kept"), ("P.main:eithr", "either"), ("P.mian:x", "P.main")] {
        folder.fails(&format!("{SMALL} --query points-to {what}"), 2, &[part]);
    }
    crate::support::tool(&folder, "javac -d classes P.java", &[]);
    folder.fails(&format!("{SMALL} --query points-to P.main:x"), 2, &["compile it with -g"]);
}

#[test]
fn the_calls_of_the_jdk_are_listed_on_request() {
    let folder = compiled(
        "public class P implements Runnable {
            public void run() {}
            public static void main(String[] args) { new Thread(new P()).run(); }
        }",
    );
    let callers = |flag| {
        let report = folder.json(&format!("classes --analysis andersen --query callgraph {flag}"));
        let names = items(&report["calls"]).map(|call| call["function"].as_str().unwrap().into());
        names.collect::<Vec<String>>()
    };
    let (own, all) = (callers(""), callers("--include-library"));
    assert!(own.iter().any(|name| name.starts_with("java.lang.Thread.run")), "it calls back");
    let is_internal = |name: &String| name.starts_with("java.lang.Thread.<init>");
    assert!(!own.iter().any(is_internal) && all.iter().any(is_internal));
}
