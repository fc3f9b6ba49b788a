//! `--query must-alias`, with the examples of Kastrinis's thesis, chapters 5 and 6.

use crate::common::Folder;
use crate::support::{SMALL, compiled, line_of, tool, with_small_jdk};

/// Whether the paths of `main` in `pair` must alias after the line that has `part`.
#[track_caller]
fn holds(folder: &Folder, source: &str, part: &str, pair: &str, flags: &str) -> bool {
    let named = |path: &str| {
        if path == "null" || path.starts_with("P.") {
            path.into()
        } else {
            format!("P.main:{path}")
        }
    };
    let paths: Vec<String> = pair.split(" ~ ").map(named).collect();
    let at = format!("--at P.java:{}", line_of(source, part));
    let query =
        format!("{SMALL} --analysis andersen --query must-alias {} {at} {flags}", paths.join(" "));
    let [graph, pairs] = ["", "--explicit-pairs"].map(|it| folder.json(&format!("{query} {it}")));
    assert_eq!(graph["must_alias"], pairs["must_alias"], "{pair}");
    graph["must_alias"].as_bool().unwrap()
}

#[track_caller]
fn check(source: &str, cases: &[(&str, &str, bool)]) {
    let folder = compiled(source);
    for &(part, pair, expected) in cases {
        assert_eq!(holds(&folder, source, part, pair, ""), expected, "{pair} after `{part}`");
    }
}

const FIGURE_5_1: &str = "\
class Node {
    Node next;
    Node(Node next) { this.next = next; }
    void wrap() { next.next = this; }
}
public class P {
    public static void main(String[] args) {
        Node a1 = new Node(null);
        Node a2 = new Node(a1);
        Node a3 = new Node(null);
        a1.next = a3;
        a2.wrap();
    }
}";

#[test]
fn figure_5_1_gives_its_pairs() {
    check(
        FIGURE_5_1,
        &[
            ("Node a1 =", "a1.next ~ null", true),
            ("Node a2 =", "a2.next ~ a1", true),
            ("a1.next = a3", "a1.next ~ null", false),
            ("a1.next = a3", "a2.next.next ~ a3", true),
            ("a2.wrap()", "a2.next.next ~ a2", true),
            ("a2.wrap()", "a1.next ~ a3", false),
            ("a2.wrap()", "a1 ~ a2", false),
        ],
    );
}

#[test]
fn depth_and_length_bound_what_is_known() {
    let folder = compiled(FIGURE_5_1);
    let ask = |pair, flags| holds(&folder, FIGURE_5_1, "Node a2 =", pair, flags);
    assert!(ask("a2.next ~ a1", "--context-depth 1"));
    assert!(!ask("a2.next ~ a1", "--context-depth 0"));
    let all = |flags: &str| {
        let query = format!("{SMALL} --analysis andersen --query must-alias P.main:a2 {flags}");
        folder.json(&query)["aliases"].to_string()
    };
    assert_eq!(all("--path-length 1"), r#"["a1.next"]"#);
    assert_eq!(all("--path-length 2"), r#"["a1.next","a2.next.next"]"#);
}

#[test]
fn figure_6_1_keeps_what_both_branches_give() {
    let source = "\
class A {
    A next;
    B member;
    A(A next, B member) { this.next = next; this.member = member; }
}
class B {
    A container;
    B(A container) { this.container = container; }
}
public class P {
    public static void main(String[] args) {
        B b1 = new B(null);
        A a1 = new A(null, b1);
        A a2;
        if (args != null)
            a2 = new A(null, b1); // then
        else
            a2 = new A(a1, b1);
        b1.container = a2;
    }
}";
    let last = "b1.container = a2";
    check(
        source,
        &[
            ("new A(a1, b1)", "a2.next ~ a1", true),
            (last, "a2.member ~ b1", true),
            (last, "a1.member ~ a2.member", true),
            (last, "a1.member.container ~ a2", true),
            (last, "a2.next ~ a1", false),
            (last, "a2.next ~ null", false),
        ],
    );
}

#[test]
fn calls_locks_and_handlers_invalidate_what_they_may_change() {
    let source = "\
class N { N f, g; volatile N v; final N fixed; N(N fixed) { this.fixed = fixed; } }
public class P {
    static N shared;
    static void clear(N n, int depth) { if (depth > 0) clear(n, depth - 1); else n.f = null; }
    static native void outside();
    public static void main(String[] args) {
        N y = new N(null), x = new N(y);
        x.f = y; x.g = y; shared = y; x.v = y; // stored
        clear(x, 9);
        outside(); // native
        x.g = y;
        synchronized (x) {
            args = null; // locked
        }
        x.g = y; // again
        try {
            outside(); x.g = y;
        } catch (Error e) {
            args = null; // caught
        }
    }
}";
    check(
        source,
        &[
            ("// stored", "x.f ~ y", true),
            ("// stored", "P.shared ~ y", true),
            ("// stored", "x.v ~ y", false),
            ("clear(x, 9)", "x.f ~ y", false),
            ("clear(x, 9)", "x.g ~ y", true),
            ("// native", "x.g ~ y", false),
            ("// native", "P.shared ~ y", false),
            ("// native", "x.fixed ~ y", true),
            ("// locked", "x.g ~ y", false),
            ("// again", "x.g ~ y", true),
            ("// caught", "x.g ~ y", false),
        ],
    );
}

#[test]
fn the_may_analysis_decides_what_a_store_invalidates() {
    let source = "\
class N { N f; }
public class P {
    public static void main(String[] args) {
        N x = new N(), y = new N(), other = new N();
        N either = args == null ? x : other;
        x.f = y;
        other.f = x;
        either.f = other;
    }
}";
    check(source, &[("other.f = x", "x.f ~ y", true), ("either.f = other", "x.f ~ y", false)]);
}

#[test]
fn the_report_states_what_it_assumes_of_threads() {
    let text = compiled(FIGURE_5_1)
        .text(&format!("{SMALL} --query must-alias P.main:a1 P.main:a3 --assumptions"));
    assert!(text.contains("P.main:a1 and P.main:a3 are not known to alias"), "{text}");
    assert!(text.contains("no data race"), "{text}");
}

#[test]
fn a_wrong_expression_is_named() {
    let folder = compiled(FIGURE_5_1);
    for (what, part) in [
        ("P.main:a4", "`a4`"),
        ("P.main:a1.nxet", "`nxet`"),
        ("P.main:a1 Node.wrap:this", "one method"),
        ("P.main:a3 --at P.java:8", "in scope"),
    ] {
        folder.fails(&format!("{SMALL} --query must-alias {what}"), 2, &[part]);
    }
}

#[test]
fn a_class_without_debug_information_is_listed_by_block_and_slot() {
    let folder = with_small_jdk();
    folder.write("P.java", FIGURE_5_1.replace("a1.next = a3;", "if (args == null) return;"));
    tool(&folder, "javac -g:none -d classes P.java", &[]);
    let text = folder.text(&format!("{SMALL} --analysis andersen --query must-alias"));
    assert!(text.contains("%1 ~ %2.next"), "{text}");
}
