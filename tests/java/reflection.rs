//! What reflection may do is followed where something confines it, and unknown where nothing does.

use crate::common::Folder;
use crate::support::{compiled, items, line_of, on_line, with_program};
use serde_json::Value;

fn validate(folder: &Folder, arguments: &str) -> Value {
    let output = folder.run(&format!("validate classes --format json -o report.json {arguments}"));
    assert!(matches!(output.status.code(), Some(0 | 1)), "{output:?}");
    let report: Value = serde_json::from_slice(&folder.read("report.json")).unwrap();
    assert_eq!(report["program"]["status"], 0, "{}", String::from_utf8_lossy(&output.stderr));
    report
}

#[test]
fn what_a_run_does_is_found_and_what_the_types_rule_out_is_not() {
    let folder = with_program("Confined", "");
    let report = validate(&folder, "--analysis poly,selective");
    assert_eq!(report["summary"]["misses"], 0, "{}", report["analyses"][0]["misses"]);
    for analysis in ["andersen", "selective"] {
        folder.text(&format!("classes --analysis {analysis} --save p.pta --summary"));
        for (function, may_alias) in [("same", true), ("apart", false)] {
            let report = folder.json(&format!("p.pta --query args Confined.{function}"));
            assert!(items(&report["calls"]).count() >= 3);
            for call in items(&report["calls"]) {
                assert_eq!(call["may_alias"], may_alias, "{analysis}: {call}");
                assert_eq!(call["answer"], "known", "{analysis}: {call}");
            }
        }
        let report = folder.json("p.pta --query args Confined.never");
        assert!(items(&report["calls"]).all(|it| it["answer"] == "unreachable"), "{report}");
    }
}

#[test]
fn what_no_bytecode_shows_is_found() {
    let folder = with_program("Unseen", "");
    let report = validate(&folder, "--analysis poly,selective");
    assert_eq!(report["summary"]["misses"], 0, "{}", report["analyses"][0]["misses"]);
    folder.text("classes --save p.pta --summary");
    for (function, may_alias, count) in [("same", true, 18), ("apart", false, 4)] {
        let report = folder.json(&format!("p.pta --query args Unseen.{function}"));
        assert_eq!(items(&report["calls"]).count(), count);
        items(&report["calls"]).for_each(|it| assert_eq!(it["may_alias"], may_alias, "{it}"));
    }
}

#[test]
fn a_call_on_this_is_unknown_if_a_subclass_out_of_sight_overrides_it() {
    let source = "\
        class Gone { static Shape make() { return null; } }
        class Shape {
            void fill() {} void outline() {}
            void draw() {
                fill();
                outline();
            }
        }
        class Star extends Shape { void outline() {} }
        public class P {
            public static void main(String[] args) { new Shape().draw(); Gone.make().draw(); }
        }";
    let folder = compiled(source);
    std::fs::remove_file(folder.path("classes/Gone.class")).unwrap();
    let report = folder.json("classes --jdk jdk --query callgraph");
    let verdict = |call| on_line(&report, "P.java", line_of(source, call))[0]["answer"].clone();
    assert_eq!(["fill();", "outline();"].map(verdict), ["known", "unknown"]);
}

#[test]
fn a_cast_under_a_test_does_not_rule_other_classes_out() {
    let source = "\
        public class P {
            public static class Task implements Runnable { public void run() {} }
            public static class Other { int size; public Other() { size = 1; } }
            public static void main(String[] args) throws Exception {
                Object made = Class.forName(args[0]).getConstructor().newInstance();
                if (made instanceof Runnable) ((Runnable) made).run();
            }
        }";
    let report = compiled(source).json("classes");
    assert_eq!(on_line(&report, "P.java", line_of(source, "size = 1"))[0]["answer"], "unknown");
}

/// It has too many methods for a blind call to be followed into each.
fn large_program() -> String {
    let filler = String::from_iter((0..450).map(|it| format!("public static void m{it}() {{}} ")));
    format!(
        "public class P {{
            static class Box {{ int size; void open() {{ size = 1; }} }}
            static Box box;
            {filler}
            public static void fill() {{ box = new Box(); box.size = 2; }}
            public static void unrelated(Box other) {{ other.size = 3; }}
            public static void main(String[] args) throws Exception {{
                Class.forName(args[0]).getMethod(args[1]).invoke(null);
                box.open();
                box.size = 4;
            }}
        }}"
    )
}

#[test]
fn what_is_not_followed_is_unknown_until_a_log_closes_the_gap() {
    let source = &large_program();
    let folder = compiled(source);
    let verdicts = |flags: &str| {
        let report = folder.json(&format!("classes {flags}"));
        let at = |part| on_line(&report, "P.java", line_of(source, part))[0]["answer"].clone();
        ["size = 1", "size = 2", "size = 3", "size = 4"].map(at)
    };
    assert_eq!(verdicts(""), ["unknown", "unknown", "unreachable", "unknown"]);
    let causes = folder.json("classes --query causes");
    assert_eq!(causes["causes"][0]["what"], "the call of `Method.invoke`");
    assert!(causes["causes"][0]["advice"].as_str().unwrap().contains("--reflection-log"));

    let report = validate(&folder, "--write-reflection-log run.log -- P fill");
    let misses = Vec::from_iter(items(&report["analyses"][0]["misses"]));
    assert!(misses.len() >= 4 && misses.iter().all(|it| it["in_unknown"] == true), "{misses:?}");
    let log = String::from_utf8(folder.read("run.log")).unwrap();
    let line = line_of(source, "forName");
    for wanted in [
        format!("Class.forName;P;P.main;{line};;"),
        format!("Method.invoke;<P: void fill()>;P.main;{line};;"),
    ] {
        assert!(log.lines().any(|it| it == wanted), "{log}");
    }
    assert_eq!(validate(&folder, "--reflection-log run.log -- P fill")["summary"]["misses"], 0);
    let closed = ["known", "known", "unreachable", "known"];
    assert_eq!(verdicts("--reflection-log run.log"), closed);

    // As TamiFlex writes it, saved on Windows, and for code with no lines.
    let foreign = "\u{feff}Class.forName;P;P.main;;;1\r\n\r\nClass.getMethod;<P: void fill()>;P.main;8;;1\r\n\
        Method.invoke;<P: void fill()>;P.main;-1;isAccessible=false;1\r\n";
    folder.write("foreign.log", foreign);
    assert_eq!(verdicts("--reflection-log foreign.log"), closed);
}

#[test]
fn a_bad_log_is_refused_by_its_line() {
    let folder = compiled("public class P { public static void main(String[] args) {} }");
    for (text, cause) in [
        ("Method.invoke,<P: void f()>,P.main,1", "expected `KIND;TARGET;CALLER;LINE;`"),
        ("Method.invoke;P.f;P.main;1;", "not of the form"),
        ("Class.forName;P;P.main;one;", "`one` is no line"),
        ("kind;target;caller;line", "no reflective method"),
    ] {
        folder.write("bad.log", format!("# note\n{text}\n"));
        folder.fails("classes --jdk jdk --reflection-log bad.log", 2, &["bad.log:2", cause]);
    }
    folder.fails("classes --jdk jdk --reflection-log absent.log", 2, &["absent.log"]);
    folder.fails("classes --reflection-log bad.log -o bad.log", 2, &["one of the inputs"]);
}

#[test]
fn an_unknown_object_passes_a_cast_to_any_subtype() {
    let source = "\
        class Gone { static Object[] all() { return null; } }
        class Box { Box next; int size; }
        public class P {
            static Object first(Object[] all) { return all[0]; }
            static void same(Object a, Object b) {}
            public static void main(String[] args) {
                Box box = (Box) first(Gone.all());
                box.next.size = 1;
                same(box, new Box());
            }
        }";
    let folder = compiled(source);
    std::fs::remove_file(folder.path("classes/Gone.class")).unwrap();
    for analysis in ["poly", "andersen", "selective", "bdd"] {
        let flags = format!("classes --jdk jdk --analysis {analysis}");
        let report = folder.json(&flags);
        let sites = on_line(&report, "P.java", line_of(source, "box.next"));
        assert!(sites.len() == 2 && sites.iter().all(|it| it["answer"] == "unknown"), "{analysis}");
        assert_eq!(folder.json(&format!("{flags} --query casts"))["may_fail"], 1);
        assert_eq!(
            folder.json(&format!("{flags} --query args P.same"))["calls"][0]["may_alias"],
            true
        );
    }
}
