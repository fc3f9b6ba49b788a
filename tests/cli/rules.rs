//! `--rules` and `--emit-facts` on C.

use crate::common::{Folder, tuples};
use crate::{compiled, program};

const ENGINES: [&str; 3] = ["bdd", "dataflow --threads 1", "dataflow --threads 3"];
const HELD: &str = "\
output held (variable : S, heap : H)
held(s, h) :- variableName(v, s), vP(v, h), s = \"main:x\".
output callees (line : S, method : M)
callees(s, m) :- indirect(i, _), IE(i, m), callLine(i, s), application(m).
output idle (method : M)
idle(m) :- application(m), !reachable(m).
";

fn with_rules(rules: &str) -> Folder {
    let folder = program();
    folder.write("my.dl", rules);
    folder
}

#[test]
fn rules_read_the_answers_of_any_analysis_on_either_engine() {
    let folder = with_rules(HELD);
    let (narrow, wide) = (&["main:x a"][..], &["main:x a", "main:x b"][..]);
    for (analysis, held) in [
        ("mono", wide),
        ("andersen", wide),
        ("1call", narrow),
        ("bdd", wide),
        ("bdd-cloning", narrow),
    ] {
        for engine in ENGINES {
            let flags = format!("p.bc --rules my.dl --analysis {analysis} --engine {engine}");
            let report = folder.json(&flags);
            assert_eq!(tuples(&report, "held"), held, "{flags}");
            assert_eq!(tuples(&report, "callees"), ["p.c:17 down", "p.c:17 up"], "{flags}");
            assert_eq!(tuples(&report, "idle"), ["never"], "{flags}");
        }
    }
}

#[test]
fn each_format_shows_source_names() {
    let folder = with_rules(HELD);
    let run = |flags| folder.text(&format!("p.bc --rules my.dl --analysis 1call {flags}"));
    assert!(run("").contains("held(variable, heap): 1 tuple\n  main:x\ta\n"));
    assert!(run("--summary").contains("held(variable, heap): 1 tuple\ncallees("));
    assert!(run("--format csv").starts_with("relation,variable,heap\nheld,main:x,a\n"));
}

#[test]
fn a_relation_may_be_counted_and_not_listed() {
    let folder = with_rules("defined (method : M) printsize\ndefined(m) :- application(m).");
    for engine in ENGINES {
        let report = folder.json(&format!("p.bc --rules my.dl --engine {engine}"));
        assert_eq!(report["counts"]["defined"], 6);
        assert_eq!(report["relations"][0]["tuples"], serde_json::json!([]));
    }
}

#[test]
fn own_inputs_and_includes_are_found_beside_the_rules() {
    let folder = program();
    std::fs::create_dir(folder.path("mine")).unwrap();
    folder.write(
        "mine/my.dl",
        ".include \"sinks.dl\"\noutput at (line : S)\nat(s) :- sink(m), IE(i, m), callLine(i, s).",
    );
    folder.write("mine/sinks.dl", "input sink (method : M)");
    folder.fails("p.bc --rules mine/my.dl", 2, &["sink.tuples", "beside mine/my.dl"]);
    folder.write("mine/sink.facts", "set\n");
    assert_eq!(tuples(&folder.json("p.bc --rules mine/my.dl"), "at"), ["p.c:14", "p.c:15"]);
}

#[test]
fn what_unseen_code_gives_is_unknown_and_not_empty() {
    let folder =
        compiled("int a, *get(void);\nint main() { int *p = get(), *q = &a; return *p + *q; }");
    folder.write(
        "my.dl",
        "output open (name : S)\nopen(s) :- unknown(v), variableName(v, s).\n\
        output outside (name : S)\noutside(s) :- vP(v, \"<external>\"), variableName(v, s).",
    );
    for analysis in ["poly", "andersen", "bdd"] {
        let report = folder.json(&format!("p.bc --rules my.dl --analysis {analysis}"));
        assert_eq!(tuples(&report, "open"), ["main:p"], "{analysis}");
        assert_eq!(tuples(&report, "outside"), ["main:p"], "{analysis}");
    }
}

#[test]
fn mistakes_name_the_users_file() {
    let folder = with_rules("output r (m : M)\nr(m) :- vP(m, _).\n");
    let output = folder.run("p.bc --rules my.dl");
    let error = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(error.contains("my.dl:2:") && error.contains("r(m) :- vP(m, _)."), "{error}");
    folder.fails("p.bc --rules absent.dl", 2, &["cannot read absent.dl"]);
    folder.fails("p.bc --rules my.dl -o my.dl", 2, &["one of the inputs"]);
    folder.fails("p.bc --query escape", 2, &["not available for C"]);
    folder.write("my.dl", "r (m : M)");
    folder.fails("p.bc --rules my.dl", 2, &["has no output"]);
}

#[test]
fn the_leak_example_finds_the_holder_and_the_store() {
    let folder = compiled(
        "#include <stdlib.h>\nvoid *cache, *other;\nint main() {\n  void *lost = malloc(1);\n  \
         cache = lost;\n  other = malloc(2);\n}\n",
    );
    folder.write("my.dl", ".include \"leak.dl\"\nleaked(h) :- objectLine(h, \"p.c:4\").");
    let report = folder.json("p.bc --rules my.dl");
    assert_eq!(tuples(&report, "whoPointsTo"), ["cache []"]);
    assert_eq!(tuples(&report, "whoDunnit"), ["p.c:5 []"]);
    // With no object named, an empty answer would read as "nothing holds it".
    folder.fails("p.bc --rules leak.dl", 2, &["leaked"]);
}

#[test]
fn exported_facts_give_the_same_tuples_through_the_datalog_command() {
    let cloned = "output cloned (variable : S, heap : H)\n\
        cloned(s, h) :- vPC(_, v, h), variableName(v, s), s = \"main:y\".";
    let folder = with_rules(&format!(".include \"cloning.dl\"\n{HELD}{cloned}"));
    let direct = folder.json("p.bc --analysis andersen --rules my.dl");
    assert_eq!(tuples(&direct, "cloned"), ["main:y b"]);
    // The second export goes over the first.
    for (format, engine) in [("tuples", "bdd"), ("tsv", "dataflow"), ("tuples", "dataflow")] {
        folder.text(&format!(
            "p.bc --analysis andersen --emit-facts {format} --facts-format {format}"
        ));
        folder
            .text(&format!("datalog my.dl --facts {format} --engine {engine} --format tsv -o out"));
        for relation in ["held", "callees", "idle", "cloned"] {
            let text = String::from_utf8(folder.read(&format!("out/{relation}.csv"))).unwrap();
            let mut rows: Vec<_> = text.lines().map(|row| row.replace('\t', " ")).collect();
            rows.sort_unstable();
            assert_eq!(rows, tuples(&direct, relation), "{format}: {relation}");
        }
    }
    assert!(String::from_utf8(folder.read("tsv/application.facts")).unwrap().contains("never\n"));
}

#[test]
fn an_export_removes_what_an_earlier_one_wrote_and_nothing_else() {
    let folder = program();
    folder.text("p.bc --emit-facts fresh --facts-format tsv");
    folder.text("p.bc --emit-facts used");
    folder.write("used/mine.tuples", "1\n");
    assert_eq!(folder.warnings("p.bc --emit-facts used --facts-format tsv"), "");
    assert_eq!(folder.shell("diff -r fresh used || true"), "Only in used: mine.tuples\n");

    folder.write("used/vP0.facts", "edited by hand\n");
    assert!(folder.warnings("p.bc --emit-facts used").ends_with(": used/vP0.facts\n"));
    assert_eq!(folder.shell("cat used/*.facts"), "edited by hand\n");
}
