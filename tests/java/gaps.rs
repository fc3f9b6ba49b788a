//! Code that the analysis cannot see is never fatal, and never passes for code that does nothing.

use crate::common::Folder;
use crate::support::{SMALL, compiled, items, line_of, members, on_line};
use serde_json::Value;

const ANALYSES: [&str; 4] = ["poly", "mono", "andersen", "2type+H"];

/// The verdict of the last site or call on the line that has `part`.
fn verdict<'a>(report: &'a Value, source: &str, part: &str) -> &'a Value {
    &on_line(report, "P.java", line_of(source, part)).last().unwrap()["answer"]
}

#[track_caller]
fn assert_assumes(report: &Value, parts: [&str; 2]) {
    let mut texts = items(&report["assumptions"]).map(|text| text.as_str().unwrap());
    assert!(
        texts.any(|it| parts.iter().all(|part| it.contains(part))),
        "{}",
        report["assumptions"]
    );
}

#[test]
fn what_a_missing_class_gives_is_unknown() {
    let source = "\
        class Box { int size; }
        class Gone { static Box shared; static Box make() { return null; } Box get() { return null; } }
        class Heir extends Gone {}
        public class P {
            public static void main(String[] args) {
                Gone.make().size++;
                Gone.shared.size++;
                new Gone().get().size++;
                new Heir().get().size++;
                new Box().size++;
            }
        }";
    let folder = compiled(source);
    std::fs::remove_file(folder.path("classes/Gone.class")).unwrap();
    for analysis in ANALYSES {
        let report = folder.json(&format!("{SMALL} --analysis {analysis}"));
        for part in ["Gone.make", "Gone.shared", "new Gone", "new Heir"] {
            assert_eq!(verdict(&report, source, part), "unknown", "{analysis}: {part}");
        }
        assert_eq!(verdict(&report, source, "new Box"), "known", "{analysis}");
        assert_assumes(&report, ["missing classes", "Gone"]);
    }
}

#[test]
fn a_native_method_may_do_anything_with_what_it_is_given() {
    let source = "\
        class Box { Box next; int size; void visit() { size = 1; } }
        public class P {
            static native Box exchange(Box box);
            public static void main(String[] args) {
                Box given = new Box(), kept = new Box();
                exchange(given).size++;
                given.next.size++;
                kept.size++;
            }
        }";
    let folder = compiled(source);
    for analysis in ANALYSES {
        let report = folder.json(&format!("{SMALL} --analysis {analysis}"));
        assert_eq!(report["unmodelled"][0], "P.exchange(LBox;)LBox;");
        assert_eq!(verdict(&report, source, "exchange(given)"), "unknown", "{analysis}");
        assert_eq!(verdict(&report, source, "given.next"), "unknown", "{analysis}");
        assert_ne!(verdict(&report, source, "size = 1"), "unreachable", "{analysis}");
        // Unification merges the two boxes where they meet in the constructor.
        if analysis != "mono" {
            assert_eq!(verdict(&report, source, "kept.size"), "known", "{analysis}");
        }
    }
}

#[test]
fn a_library_is_called_with_unknown_objects() {
    let source = "\
        public class P {
            public interface Listener { void hear(); }
            private static class Secret { int size; }
            public static P open;
            int size;
            public static void resize(P given) { given.size = 1; }
            public static void tell(Listener listener) { listener.hear(); }
            public static void useOpen() { open.size = 2; }
            public static void local() { new Secret().size = 3; }
            private static void unused(P never) { never.size = 4; }
        }";
    let folder = compiled(source);
    for analysis in ANALYSES {
        let report = folder.json(&format!("{SMALL} --analysis {analysis}"));
        assert_assumes(&report, ["library", "public or protected"]);
        assert_eq!(verdict(&report, source, "given.size"), "unknown", "{analysis}");
        assert_eq!(verdict(&report, source, "open.size"), "unknown", "{analysis}");
        assert_eq!(verdict(&report, source, "never.size"), "unreachable", "{analysis}");
        if analysis != "mono" {
            assert_eq!(verdict(&report, source, "new Secret"), "known", "{analysis}");
        }
        let calls = folder.json(&format!("{SMALL} --analysis {analysis} --query callgraph"));
        assert_eq!(verdict(&calls, source, "listener.hear"), "unknown", "{analysis}");
    }
    folder.fails(&format!("{SMALL} --whole-program"), 2, &["no `main`"]);
}

const COMPUTED_NAME: &str = "\
    public class P {
        static class Box { int size; void open() {} }
        public static Box hidden() { return new Box(); }
        public static void main(String[] args) throws Exception {
            Box box = (Box) P.class.getMethod(args[0]).invoke(null);
            box.size++;
            box.open();
        }
    }";

/// With so many members in `P` that a computed name is not tried on each.
fn crowded(source: &str) -> Folder {
    let member =
        |it| format!("public static Box m{it}() {{ return null; }} public static Box f{it};");
    let members = String::from_iter((0..450).map(member));
    compiled(&source.replace("class P {", &format!("class P {{ {members}")))
}

#[test]
fn reflection_on_a_computed_name_is_listed_and_gives_an_unknown_value() {
    let folder = crowded(COMPUTED_NAME);
    for analysis in ANALYSES {
        let report = folder.json(&format!("classes --analysis {analysis}"));
        assert_assumes(&report, ["unresolved reflection in the app", "Method.invoke in P.main:5"]);
        assert_eq!(verdict(&report, COMPUTED_NAME, "box.size"), "unknown", "{analysis}");
        assert!(!members(&report, &on_line(&report, "P.java", 6)).is_empty());
    }
}

#[test]
fn validate_traces_each_miss_to_its_cause() {
    let folder = crowded(COMPUTED_NAME);
    let output = folder.run("validate classes --analysis andersen --format json -- hidden");
    assert_eq!(output.status.code(), Some(1));
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let misses: Vec<_> = items(&report["analyses"][0]["misses"]).collect();
    assert!(misses.iter().any(|miss| miss["function"] == "P.hidden()LP$Box;"));
    assert!(misses.iter().any(|miss| miss["callee"] == "P$Box.open()V"));
    for miss in misses {
        assert_eq!(miss["cause"], "unresolved reflection: Method.invoke in P.main:5", "{miss}");
    }
}

#[test]
fn a_miss_on_an_unknown_receiver_has_that_cause() {
    let folder = crowded(
        "public class P {
            static class Box { void open() {} }
            public static Box box = new Box();
            public static void main(String[] args) throws Exception {
                ((Box) P.class.getField(args[0]).get(null)).open();
            }
        }",
    );
    let output = folder.run("validate classes --analysis andersen -- box");
    let text = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(text.contains("answer is unknown") && !text.contains("no reported cause"), "{text}");
}
