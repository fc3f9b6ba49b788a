//! `--rules` on Java, and the examples that ship with it.

use crate::common::{Folder, tuples};
use crate::support::{SMALL, compiled, line_of};
use serde_json::Value;

const SOURCE: &str = "\
class Tag {}
class A extends Tag {}
class B extends Tag {}
class Box { Tag item; }
public class P {
    static Tag last;
    static Tag id(Tag p) { return p; }
    static void put(Box box, Tag tag) { box.item = tag; }
    static void fill(Box box, Tag tag) { put(box, tag); }
    static Tag get(Box box) { return box.item; }
    public static void main(String[] args) {
        Box one = new Box();
        Box two = new Box();
        A a = new A();
        B b = new B();
        Tag x = id(a), y = id(b);
        fill(one, a);
        fill(two, b);
        last = get(one);
    }
}";

/// The report, which both engines must give.
#[track_caller]
fn ask(folder: &Folder, flags: &str) -> Value {
    let [bdd, dataflow] = ["bdd", "dataflow --threads 2"]
        .map(|engine| folder.json(&format!("{flags} --engine {engine}")));
    assert_eq!(bdd, dataflow, "{flags}");
    bdd
}

fn at(part: &str) -> String {
    format!("P.java:{}", line_of(SOURCE, part))
}

/// The name of the object that is made on the line with `part`.
fn object(folder: &Folder, part: &str) -> String {
    folder.write(
        "name.dl",
        format!("output it (heap : H)\nit(h) :- objectLine(h, \"{}\").", at(part)),
    );
    let [name] = &tuples(&folder.json(&format!("{SMALL} --rules name.dl")), "it")[..] else {
        panic!("one object is made at {part}")
    };
    name.clone()
}

#[test]
fn rules_read_the_answers_of_any_analysis() {
    let folder = compiled(SOURCE);
    folder.write(
        "my.dl",
        "output held (type : T)\nheld(t) :- variableName(v, \"P.main:x\"), vP(v, h), hT(h, t).",
    );
    for (analysis, expected) in [
        ("mono", "A B"),
        ("andersen", "A B"),
        ("U-1obj", "A"),
        ("bdd", "A B"),
        ("bdd-cloning", "A"),
    ] {
        let report = ask(&folder, &format!("{SMALL} --rules my.dl --analysis {analysis}"));
        assert_eq!(tuples(&report, "held").join(" "), expected, "{analysis}");
    }
}

#[test]
fn leak_finds_the_holders_and_the_stores() {
    let folder = compiled(SOURCE);
    let rules = format!(".include \"leak.dl\"\nleaked(h) :- objectLine(h, \"{}\").", at("b = new"));
    folder.write("my.dl", rules);
    let report = ask(&folder, &format!("{SMALL} --rules my.dl --analysis andersen"));
    let holders = tuples(&report, "whoPointsTo");
    assert!(holders.contains(&format!("{} Box.item", object(&folder, "two = new"))), "{holders:?}");
    assert!(holders.iter().all(|it| it.ends_with(" Box.item") || it.ends_with(" P.last")));
    assert_eq!(
        tuples(&report, "whoDunnit"),
        [format!("{} P.last", at("last = get")), format!("{} Box.item", at("item = tag"))]
    );
}

#[test]
fn refine_narrows_what_the_analysis_can_tell() {
    let folder = compiled(SOURCE);
    let refinable = |analysis| {
        let report = ask(&folder, &format!("{SMALL} --rules refine.dl --analysis {analysis}"));
        tuples(&report, "refinable")
    };
    assert_eq!(refinable("andersen"), [""; 0]);
    assert_eq!(refinable("bdd-cloning"), ["P.main:x A", "P.main:y B"]);
}

#[test]
fn modref_charges_each_call_with_its_own_objects() {
    let folder = compiled(SOURCE);
    let [one, two] = ["one = new", "two = new"].map(|part| object(&folder, part));
    let report = ask(&folder, &format!("{SMALL} --rules modref.dl --analysis andersen"));
    let row = |call, object| format!("{} {object} Box.item", at(call));
    let inner = "put(box, tag)";
    let mut writes =
        [row("fill(one", &one), row("fill(two", &two), row(inner, &one), row(inner, &two)];
    writes.sort_unstable();
    assert_eq!(tuples(&report, "writes"), writes);
    assert_eq!(tuples(&report, "reads"), [row("get(one", &one)]);
}

#[test]
fn types_keeps_calls_apart_and_merges_the_objects_of_a_field() {
    let folder = compiled(&SOURCE.replace("last = get(one)", "Tag got = get(one); last = got"));
    let report = ask(&folder, &format!("{SMALL} --rules types.dl --analysis andersen"));
    let types = tuples(&report, "typeOf");
    let of = |name: &str| {
        let prefix = format!("P.{name} ");
        Vec::from_iter(types.iter().filter_map(|it| it.strip_prefix(&prefix))).join(" ")
    };
    assert_eq!(["main:x", "main:y", "id:p", "main:got"].map(of), ["A", "B", "A B", "A B"]);
}

#[test]
fn key_finds_the_key_that_comes_from_a_string() {
    let source = "\
        import javax.crypto.spec.PBEKeySpec;
        public class P {
            public static void main(String[] args) {
                new PBEKeySpec(args[0].toCharArray());
                new PBEKeySpec(new char[] { 'k' });
            }
        }";
    let report = compiled(source).json("classes --rules key.dl --analysis andersen");
    assert_eq!(tuples(&report, "vulnerable"), [format!("P.java:{}", line_of(source, "args[0]"))]);
}

#[test]
fn a_name_that_the_program_lacks_is_an_error() {
    let output = compiled(SOURCE).run(&format!("{SMALL} --rules key.dl"));
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8(output.stderr).unwrap().contains("PBEKeySpec.<init>` is not in"));
}

#[test]
fn exported_facts_run_the_shipped_rules() {
    let folder = compiled(SOURCE);
    let direct = folder.json(&format!("{SMALL} --rules modref.dl"));
    for format in ["tuples", "tsv"] {
        folder.text(&format!("{SMALL} --emit-facts {format} --facts-format {format}"));
        folder.text(&format!("datalog {format}/modref.dl --format tsv -o out"));
        let text = String::from_utf8(folder.read("out/writes.csv")).unwrap();
        let mut rows: Vec<_> = text.lines().map(|row| row.replace('\t', " ")).collect();
        rows.sort_unstable();
        assert!(!rows.is_empty());
        assert_eq!(rows, tuples(&direct, "writes"), "{format}");
    }
}
