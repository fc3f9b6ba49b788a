//! `bdd` and `bdd-cloning` on Java.

use crate::common::assert_agree;
use crate::support::{SMALL, compiled, found_at};

const SOURCE: &str = "\
class Tag { int mark; Tag self() { return this; } }
class A extends Tag { Tag self() { return this; } }
class B extends Tag {}
class Unmade extends Tag { Tag self() { return new Unmade(); } }
public class P {
    static Tag id(Tag p) { return p; }
    static Tag other(Tag p) { return p; }
    static Tag deep(Tag p) { return deeper(p); }
    static Tag deeper(Tag p) { return id(p); }
    static Tag even(Tag p, Tag q, int n) { return n == 0 ? p : odd(p, q, n - 1); }
    static Tag odd(Tag p, Tag q, int n) { even(q, p, n); return even(p, q, n - 1); }
    public static void main(String[] args) {
        Tag a = new A(), b = new B(), either = args.length > 0 ? a : b;
        other((A) either).mark++; // <cast>
        a.self().mark++; // <virtual>
        deep(b); deep(a).mark++; // <deep>
        even(b, b, 3); even(a, a, 3).mark++; // <into a cycle>
        even(a, b, 3).mark++; // <within a cycle>
    }
}";

#[test]
fn each_algorithm_is_as_precise_as_its_rules() {
    let folder = compiled(SOURCE);
    let probes = ["<virtual>", "<deep>", "<into a cycle>", "<within a cycle>"];
    for (flags, expected) in [
        ("bdd --callgraph cha", ["A Unmade", "A B", "A B", "A B"]),
        ("bdd", ["A", "A B", "A B", "A B"]),
        ("bdd-cloning", ["A", "A", "A", "A B"]),
    ] {
        let report = folder.json(&format!("{SMALL} --analysis {flags}"));
        assert_eq!(probes.map(|probe| found_at(&report, SOURCE, probe)), expected, "{flags}");
    }
    let cast = |flags| {
        let report = folder.json(&format!("{SMALL} --analysis bdd --callgraph cha {flags}"));
        found_at(&report, SOURCE, "<cast>")
    };
    assert_eq!([cast("--plain"), cast("")], ["A B", "A"]);
}

#[test]
fn bdd_equals_andersen_with_each_kind_of_call_graph() {
    let folder = compiled(SOURCE);
    for flags in ["", "--callgraph cha", "--callgraph rta"] {
        for query in ["deref", "callgraph"] {
            assert_agree(&folder, &format!("{SMALL} {flags} --query {query}"), ["bdd", "andersen"]);
        }
    }
}

#[test]
fn bdd_equals_andersen_with_the_real_library() {
    let folder = compiled(
        "import java.util.*;
        public class P {
            static class Word { int count; }
            public static void main(String[] args) {
                Map<String, Word> words = new HashMap<>();
                for (String text : args) words.computeIfAbsent(text, key -> new Word()).count++;
                for (Word word : new ArrayList<>(words.values())) System.out.println(word.count);
            }
        }",
    );
    assert_agree(&folder, "classes --query callgraph --include-library", ["bdd", "andersen"]);
}
