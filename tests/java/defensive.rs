//! `--analysis defensive`, with the examples of Kastrinis's thesis, chapter 7.

use crate::common::Folder;
use crate::support::{SMALL, compiled, items, line_of, members, on_line, tool};

/// Each allocation site has a class of its own, to name it by.
const EXAMPLES: &str = "\
class W { W fld, other; void foo(W w) {} }
class A1 extends W {}
class B1 extends W {}
class B2 extends W {}
public class P {
    static native W opaque();
    static W kept;
    static void moves() { W x = new A1(), y = x, z = y; }
    static void merge(boolean c) {
        W open = c ? new A1() : opaque();
        W closed = c ? new B1() : new B2();
        open.foo(null); // open
        closed.foo(null); // closed
    }
    static void store(W y, W z) { y.fld = new A1(); z.other = new B1(); W x = y.fld; }
    static void spoil(W x, W y) { x.fld = new A1(); y.fld = opaque(); W got = x.fld; }
    static void update(W x, W y) {
        x.fld = new A1();
        x.fld = new B1();
        W strong = x.fld;
        y.fld = new B2();
        W weak = x.fld;
    }
    static void loop(W y, boolean c) {
        y.fld = opaque();
        while (c) { W x = y.fld; x.foo(y); }
    }
    static void own() {
        W box = new W();
        box.fld = new A1();
        opaque();
        W before = box.fld;
        kept = box;
        W shared = box.fld;
        opaque();
        W after = box.fld;
    }
    static W make() { return new B1(); }
    static void result() { W x = make(); }
    static final class Last { void only() {} }
    static void sealed(Last any) {
        any.only(); // any
        new Last().only(); // new
    }
    static void caller() { callee(new A1()); }
    static void callee(W y) { y.foo(null); }
}";

#[track_caller]
fn set_of(folder: &Folder, program: &str, variable: &str, flags: &str) -> String {
    let report = folder
        .json(&format!("{program} --analysis defensive {flags} --query points-to P.{variable}"));
    match report["answer"].as_str().unwrap() {
        "known" => Vec::from_iter(members(&report, &[&report])).join(" "),
        other => other.to_owned(),
    }
}

#[test]
fn each_variant_gives_the_stated_sets() {
    let folder = compiled(EXAMPLES);
    const NO: &str = "unknown";
    for (variable, expected) in [
        ("moves:z", ["A1", "A1", "A1"]),
        ("merge:open", [NO, NO, NO]),
        ("merge:closed", ["B1 B2", "B1 B2", NO]),
        ("store:x", ["A1", NO, NO]),
        ("spoil:got", [NO, NO, NO]),
        ("update:strong", ["B1", NO, NO]),
        ("update:weak", ["B1 B2", NO, NO]),
        ("loop:x", [NO, NO, NO]),
        ("own:before", ["A1", "A1", NO]),
        ("own:shared", ["A1", NO, NO]),
        ("own:after", [NO, NO, NO]),
        ("result:x", ["B1", "B1", NO]),
        ("callee:y", [NO, NO, NO]),
        ("kept", [NO, NO, NO]),
    ] {
        let found = ["--variant main", "", "--variant intraprocedural"]
            .map(|it| set_of(&folder, SMALL, variable, it));
        assert_eq!(found, expected, "{variable}");
    }
}

#[test]
fn a_parameter_is_bounded_only_in_the_context_of_a_call() {
    let folder = compiled(EXAMPLES);
    let coverage = |flags: &str| {
        let report = folder.json(&format!("{SMALL} --analysis defensive --query metrics {flags}"));
        let mut rows = items(&report["functions"]);
        let row = rows.find(|it| it["function"].as_str().unwrap().starts_with("P.callee")).unwrap();
        ["variables", "in_all_contexts", "in_some_context"].map(|key| row[key].as_u64().unwrap())
    };
    assert_eq!(coverage(""), [1, 0, 1]);
    assert_eq!(coverage("--context-depth 0"), [1, 0, 0]);
}

#[test]
fn a_call_could_be_direct_only_if_its_receiver_is_bounded_or_its_method_final() {
    let report =
        compiled(EXAMPLES).json(&format!("{SMALL} --analysis defensive --query callgraph"));
    let call = |part| on_line(&report, "P.java", line_of(EXAMPLES, part))[0];
    assert_eq!(call("// closed")["could_be_direct"], true);
    assert_eq!(members(&report, &[call("// closed")]), ["W.foo"].into());
    for part in ["// any", "// new"] {
        let calls = on_line(&report, "P.java", line_of(EXAMPLES, part));
        let calls: Vec<_> = calls.into_iter().filter(|it| it["could_be_direct"] == true).collect();
        assert_eq!(members(&report, &calls), ["P$Last.only"].into(), "{part}");
    }
    assert_eq!(call("// open")["answer"], "unknown");
    assert!(call("// open").get("could_be_direct").is_none());
}

const HOST: &str = "\
class Original {}
public class P {
    public Object item;
    public static void main(String[] args) throws Exception {
        P given = new P(), own = new P();
        given.item = new Original();
        own.item = new Original();
        ClassLoader loader = new java.net.URLClassLoader(new java.net.URL[] { new java.io.File(\"plugins/\").toURI().toURL() });
        Class<?> plugin = loader.loadClass(new StringBuilder(args[0]).reverse().toString());
        plugin.getMethod(\"spoil\", P.class).invoke(null, given);
        Object changed = given.item, same = own.item;
        System.exit(changed instanceof Original || !(same instanceof Original) ? 1 : 0);
    }
}";

#[test]
fn a_class_that_was_never_seen_may_overwrite_a_field() {
    let folder = compiled(HOST);
    folder.write(
        "Plugin.java",
        "public class Plugin { public static void spoil(P p) { p.item = new Plugin(); } }",
    );
    tool(&folder, "javac -cp classes -d plugins Plugin.java", &[]);
    // An analysis that assumes such code away is wrong here.
    let trusting = folder.json("classes --analysis andersen --query points-to P.main:changed");
    assert!(!members(&trusting, &[&trusting]).contains("Plugin"));
    for variant in ["thread-local", "main"] {
        let flags = format!("--variant {variant}");
        assert_eq!(set_of(&folder, "classes", "main:changed", &flags), "unknown");
        assert_eq!(set_of(&folder, "classes", "main:same", &flags), "Original");
        let run = folder.text(&format!(
            "validate classes --analysis defensive {flags} --format json -- nigulP"
        ));
        let run: serde_json::Value = serde_json::from_str(&run).unwrap();
        assert_eq!((&run["program"]["status"], &run["summary"]["misses"]), (&0.into(), &0.into()));
        assert!(run["summary"]["claims"]["exercised"].as_u64().unwrap() >= 4, "{run}");
    }
}

/// Reflection writes a final field, which the main variant and must-alias assume away.
const BREAKS_AN_ASSUMPTION: &str = "\
public class P {
    final Object item;
    P(Object item) { this.item = item; }
    static void overwrite(Object holder) throws Exception {
        java.lang.reflect.Field field = holder.getClass().getDeclaredField(\"item\");
        field.setAccessible(true);
        field.set(holder, new StringBuilder());
    }
    public static void main(String[] args) throws Exception {
        Object first = new Object();
        P p = new P(first);
        overwrite(p);
        Object got = p.item;
        got.hashCode();
    }
}";

#[test]
fn validate_reports_a_claim_that_a_run_breaks() {
    let folder = compiled(BREAKS_AN_ASSUMPTION);
    let run = |flags: &str| {
        let output = folder.run(&format!("validate classes {flags}"));
        (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
    };
    let (status, text) = run("--analysis defensive --variant main");
    assert!(
        status == 1 && text.contains("held a java.lang.StringBuilder made by P.overwrite"),
        "{text}"
    );
    let (status, text) = run("--must-alias --assumptions");
    assert!(status == 1 && text.contains("first ~ p.item did not hold"), "{text}");
    assert!(text.contains("final fields"), "{text}");
    assert_eq!(run("--analysis defensive").0, 0);
}
