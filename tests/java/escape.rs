//! `--query escape`.

use crate::support::{SMALL, compiled, items, line_of};
use serde_json::Value;

const SOURCE: &str = "\
class Cell { Cell next; int count; }
class Mortal { protected void finalize() { synchronized (this) { /* finalizer */ } } }
class Worker extends Thread {
    Cell given, made;
    public void run() {
        Cell own = new Cell();
        synchronized (own) { own.count++; }
        synchronized (given) { given.next.count++; }
        made = new Cell();
        Cell theirs = P.swap(new Cell());
    }
}
public class P {
    static Cell shared;
    static Cell swap(Cell it) { Cell old = shared; shared = it; return old; }
    static void never() { synchronized (new Object()) {} }
    public static void main(String[] args) throws Exception {
        Cell local = new Cell();
        synchronized (local) { local.count++; }
        Worker worker = new Worker();
        worker.given = new Cell();
        worker.given.next = new Cell();
        worker.start();
        worker.join();
        worker.made.count++;
        new Mortal();
    }
}";

fn verdict(row: &Value, key: &str, words: [&'static str; 2]) -> &'static str {
    match row["answer"].as_str().unwrap() {
        "unreachable" => "unreachable",
        _ => words[usize::from(row[key].as_bool().unwrap())],
    }
}

#[track_caller]
fn object(report: &Value, source: &str, part: &str) -> &'static str {
    let line = |row: &Value| &report["objects"][row["object"].as_u64().unwrap() as usize]["line"];
    let row = items(&report["allocations"]).find(|row| line(row) == line_of(source, part));
    verdict(row.expect(part), "escapes", ["captured", "escapes"])
}

#[track_caller]
fn lock(report: &Value, source: &str, part: &str) -> &'static str {
    let row = items(&report["locks"]).find(|row| row["line"] == line_of(source, part));
    verdict(row.expect(part), "needed", ["needless", "needed"])
}

#[test]
fn only_what_another_thread_uses_escapes() {
    let report = compiled(SOURCE).json("classes --query escape --analysis andersen");
    for (part, expected) in [
        ("local = new", "captured"),
        ("own = new", "captured"),
        ("worker = new", "escapes"),
        ("given = new", "escapes"),
        ("next = new", "escapes"),
        ("made = new", "escapes"),
        // Only other threads from the same site read it.
        ("theirs", "escapes"),
        ("new Mortal", "escapes"),
        ("never()", "unreachable"),
    ] {
        assert_eq!(object(&report, SOURCE, part), expected, "{part}");
    }
    for (part, expected) in [
        ("(local)", "needless"),
        ("(own)", "needless"),
        ("(given)", "needed"),
        ("finalizer", "needed"),
        ("never()", "unreachable"),
    ] {
        assert_eq!(lock(&report, SOURCE, part), expected, "{part}");
    }
    assert_eq!([&report["captured"], &report["needless"]], [2, 2]);
}

#[test]
fn what_unseen_code_can_reach_escapes_on_either_engine() {
    let source = "\
        class Cell { Cell next; }
        public class P {
            static Cell kept;
            static native Object unseen(Object it);
            public static void main(String[] args) {
                Cell outer = new Cell();
                outer.next = new Cell();
                synchronized (unseen(outer)) {}
                kept = new Cell();
                synchronized (kept) {}
            }
        }";
    let folder = compiled(source);
    for flags in ["poly", "andersen", "andersen --engine dataflow --threads 2", "bdd-cloning"] {
        let report = folder.json(&format!("{SMALL} --query escape --analysis {flags}"));
        let objects = ["outer = new", "next = new"].map(|it| object(&report, source, it));
        assert_eq!(objects, ["escapes"; 2], "{flags}");
        assert_eq!(lock(&report, source, "(unseen(outer))"), "needed", "{flags}");
    }
    let text = folder.text(&format!("{SMALL} --query escape --analysis andersen"));
    assert!(text.contains("3 reachable allocation sites") && text.contains("May escape"), "{text}");
}
