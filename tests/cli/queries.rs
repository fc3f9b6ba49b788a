//! Each query's answers, and the names that it takes.

use crate::common::{Folder, names, targets};
use crate::program;
use serde_json::{Value, json};

fn points_to(folder: &Folder, arguments: &str) -> Vec<String> {
    let report = folder.json(&format!("p.bc --query points-to {arguments}"));
    targets(&report, &report).into_iter().map(str::to_owned).collect()
}

fn rows<'a>(report: &'a Value, key: &str) -> &'a [Value] {
    report[key].as_array().unwrap()
}

#[test]
fn deref_lists_each_site_and_sums_them_up() {
    let report = program().json("p.bc");
    assert_eq!((&report["schema"], &report["query"]), (&json!(1), &json!("deref")));
    let sites: Vec<_> = (rows(&report, "sites").iter())
        .map(|site| {
            let [access, answer] = ["access", "answer"].map(|key| site[key].as_str().unwrap());
            format!("{} {access} {answer} {}", site["line"], targets(&report, site).join("+"))
        })
        .collect();
    let mut sites: Vec<_> = sites.iter().map(|site| site.trim()).collect();
    sites.sort_unstable();
    let expected = [
        "18 load known a",
        "4 load known b",
        "4 store known a+b",
        "5 load known a",
        "5 store known a",
        "6 load known a",
        "6 store known a",
        "7 store unreachable",
    ];
    assert_eq!(sites, expected);
    let summary = json!({
        "sites": 8, "unknown": 0, "unreachable": 1, "empty": 0,
        "mean": 8.0 / 7.0, "median": 1.0, "max": 2
    });
    assert_eq!(report["summary"], summary);
    assert_eq!(rows(&report, "objects").len(), 2, "only the objects that a set mentions");
    assert_eq!(report["sites"][0]["set"], 0, "sets are numbered by first use");
    assert!(rows(&report, "assumptions").contains(&json!("whole program")));
}

#[test]
fn every_form_of_what_is_found() {
    let folder = program();
    for (what, expected) in [
        ("kept", &["a"][..]),
        ("main:y", &["b"]),
        ("main:two", &["a"]),
        ("id:p", &["a", "b"]),
        ("p.c:4", &["a", "b"]),
        ("./p.c:4:49", &["b"]),
        ("/elsewhere/p.c:10", &["b"]),
        ("p.c:13", &["a"]),
    ] {
        assert_eq!(points_to(&folder, what), expected, "{what}");
    }
    assert_eq!(points_to(&folder, "main:y --analysis mono"), ["a", "b"]);
}

#[test]
fn values_are_named_as_in_the_ir() {
    let folder = Folder::new();
    let ir = "@g = global i32 0\n@p = global ptr @g\n\
              define i32 @main() {\n %1 = load ptr, ptr @p\n %v = load i32, ptr %1\n ret i32 %v\n}";
    folder.write("p.bc", ir);
    assert_eq!(points_to(&folder, "main:%1"), ["g"]);
    folder.fails("p.bc --query points-to main:q", 2, &["-g"]);
    folder.fails("p.bc --query points-to p.c:3", 2, &["-g"]);
}

#[test]
fn cpp_functions_go_by_three_names() {
    let folder = Folder::new();
    let source = "namespace n { int g, *h = &g; char c; \
                  int get(int *p) { return *p; } int get(char *p) { return *p; } }\n\
                  int main() { return n::get(n::h) + n::get(&n::c); }";
    folder.compile("p.cpp", source);
    for what in ["n::h", "n::get(int*):p", "_ZN1n3getEPi:p"] {
        assert_eq!(points_to(&folder, what), ["n::g"], "{what}");
    }
    assert_eq!(points_to(&folder, "n::get:p"), ["n::c", "n::g"]);
}

#[test]
fn wrong_names_get_suggestions() {
    let folder = program();
    for (query, hint) in [
        ("points-to kep", "`kept`"),
        ("points-to main:stp", "`step`"),
        ("points-to mian:x", "`main`"),
        ("points-to main", "main:NAME"),
        ("points-to q.c:4", "`p.c`"),
        ("points-to p.c:99", "18"),
        ("args sett", "`set`"),
        ("flows-to firts", "`first`"),
        ("flows-to main:x", "never taken"),
    ] {
        folder.fails(&format!("p.bc --query {query}"), 2, &[hint]);
    }
}

#[test]
fn a_context_narrows_to_one_call() {
    let folder = program();
    assert_eq!(points_to(&folder, "id:p --context p.c:9"), ["a"]);
    assert_eq!(points_to(&folder, "id:p --context p.c:10"), ["b"]);
    assert_eq!(
        folder.json("p.bc --query alias set:to set:from --context p.c:14")["may_alias"],
        false
    );
    assert_eq!(folder.json("p.bc --context p.c:14")["summary"]["max"], 1);
    let query = "p.bc --query points-to id:p --context";
    folder.fails(&format!("{query} p.c:9 --analysis andersen"), 2, &["tell calls apart"]);
    folder.fails(&format!("{query} p.c:13"), 2, &["called directly"]);
    folder.fails(&format!("{query} p.c:14"), 2, &["`set`"]);
    folder.fails(&format!("{query} p.c"), 2, &["FILE:LINE"]);
}

#[test]
fn alias_compares_sets() {
    let folder = program();
    assert_eq!(folder.json("p.bc --query alias main:x main:y")["may_alias"], false);
    assert_eq!(folder.json("p.bc --query alias main:x kept")["may_alias"], true);
}

#[test]
fn args_covers_direct_and_indirect_calls() {
    let folder = program();
    let report = folder.json("p.bc --query args set");
    let [first, second] = rows(&report, "calls") else { panic!("{report}") };
    assert_eq!((&first["may_alias"], &second["may_alias"]), (&json!(false), &json!(true)));
    assert_eq!(targets(&report, &first["args"][0]), ["a"]);
    assert_eq!(first["args"][1], Value::Null);
    assert_eq!(targets(&report, &first["args"][2]), ["b"]);

    let report = folder.json("p.bc --query args up");
    let [call] = rows(&report, "calls") else { panic!("{report}") };
    assert_eq!((&call["line"], &call["indirect"]), (&json!(17), &json!(true)));
    assert_eq!(call["may_alias"], Value::Null);
}

#[test]
fn callgraph_resolves_pointers_under_every_analysis() {
    let folder = program();
    for analysis in ["poly", "mono", "andersen", "poly --plain", "poly --fields off"] {
        let report = folder.json(&format!("p.bc --query callgraph --analysis {analysis}"));
        let at = |line: u32| rows(&report, "calls").iter().find(|it| it["line"] == line).unwrap();
        assert_eq!(targets(&report, at(17)), ["down", "up"], "{analysis}");
        assert_eq!(targets(&report, at(9)), ["id"], "{analysis}");
        assert_eq!((&at(17)["indirect"], &at(9)["indirect"]), (&json!(true), &json!(false)));
    }
}

#[test]
fn flows_to_gives_variables_holders_and_stores() {
    let folder = program();
    let report = folder.json("p.bc --query flows-to a");
    let has = |name: &str| {
        rows(&report, "variables").iter().any(|it| it["function"] == "main" && it["name"] == name)
    };
    assert!(has("x") && !has("y"), "{report}");
    assert_eq!(names(&report, &report["holders"]), ["kept", "main:one", "main:two"]);
    let stores = rows(&report, "stores").iter().map(|it| json!([it["line"], it["copy"]]));
    assert_eq!(stores.collect::<Value>(), json!([[11, false], [12, true], [13, false]]));
    assert_eq!(report["escapes"], false);

    let report = folder.json("p.bc --library --query flows-to a");
    assert_eq!(names(&report, &report["initializers"]), ["first"]);
    assert_eq!(report["escapes"], true);
}

#[test]
fn why_runs_from_the_source_to_the_pointer() {
    let folder = program();
    for analysis in ["poly", "mono", "andersen"] {
        let report = folder.json(&format!("p.bc --query why kept a --analysis {analysis}"));
        let lines: Vec<_> = rows(&report, "steps").iter().map(|step| &step["line"]).collect();
        assert_eq!(lines[0], 9, "{analysis}: {report}");
        assert_eq!(lines[lines.len() - 1], 13, "{analysis}: {report}");
        assert!(lines.windows(2).all(|pair| pair[0] != pair[1]), "{analysis}: {report}");
    }
    assert!(folder.text("p.bc --query why kept a").contains("kept = two.item;"));
    assert_eq!(folder.json("p.bc --query why kept b")["reaches"], false);
}

#[test]
fn metrics_agree_with_the_other_queries() {
    let folder = program();
    let report = folder.json("p.bc --query metrics --top 2");
    assert_eq!(report["summary"], folder.json("p.bc --summary")["summary"]);
    let figures = json!({
        "alias_rate": report["metrics"]["alias_rate"], "signature_callees": 2.0,
        "unknown_share": 0.0, "functions": 6, "reachable_functions": 5, "call_edges": 7,
        "indirect_calls": 1, "mean_callees": 2.0,
        "size_distribution": [{"from": 1, "to": 1, "sites": 6}, {"from": 2, "to": 2, "sites": 1}]
    });
    assert_eq!(report["metrics"], figures);
    let [largest, _] = rows(&report, "largest_sets") else { panic!("{report}") };
    assert_eq!((targets(&report, largest), &largest["sites"]), (vec!["a", "b"], &json!(1)));
}

#[test]
fn graph_shows_polarities_and_refuses_what_it_cannot_draw() {
    let folder = program();
    let report = folder.json("p.bc --query graph");
    let edges = rows(&report, "instantiations");
    assert!(edges.iter().any(|it| it["positive"] == true));
    assert!(edges.iter().any(|it| it["negative"] == true));
    folder.fails("p.bc --query graph --analysis andersen", 2, &["not available"]);
    folder.write("wide.ll", crate::wide_program(1500));
    folder.fails("wide.ll --query graph --format dot", 2, &["too large to draw"]);
}

#[test]
fn inputs_may_come_anywhere_and_are_linked() {
    let folder = Folder::new();
    folder.write("a.c", "extern int *p; int main(void) { return *p; }");
    folder.write("b.c", "int one, two, *p = &WHICH;");
    for order in [
        "a.c b.c --query points-to p",
        "--query points-to p a.c b.c",
        "a.c --query points-to p b.c",
    ] {
        let report = folder.json(&format!("--cflag -DWHICH=two {order}"));
        assert_eq!(targets(&report, &report), ["two"], "{order}");
    }
}

#[test]
fn the_alias_rate_is_the_share_of_pairs_that_meet() {
    let folder = Folder::new();
    let source = "struct s { int a, b, c, d; } s;
void fill(struct s *p) { p->a = 1; p->b = 2; p->c = 3; p->d = 4; }
int main(void) { fill(&s); }";
    folder.compile("p.c", source);
    let rate = |flags| {
        let report = folder.json(&format!("p.bc --query metrics {flags}"));
        report["metrics"]["alias_rate"].as_f64().unwrap()
    };
    assert!((rate("") - 0.25).abs() < 0.02, "each of four stores meets only itself");
    assert_eq!(rate("--fields off"), 1.0);
}
