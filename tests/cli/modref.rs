//! What functions and calls read and write.

use crate::common::{Folder, targets};
use crate::compiled;
use serde_json::Value;

const PROGRAM: &str = r#"
#include <stdio.h>
#include <string.h>
int a, b, c, *held = &c, calls; char name[8], copy[8];
struct node { struct node *next; int n; } last, first = { &last };
void set(int *to, int *from) { *to = *from; }
void forward(int *to) { int local = 1; set(to, &local); }
void through(int **p) { **p = 0; }
int pure(int n) { int slots[4] = {0}; slots[n] = n; return slots[1]; }
int count(struct node *at) { calls++; return at ? 1 + count(at->next) : 0; }
void never(void) { a = 0; }
void (*step)(int *) = forward;
int main(void) {
  set(&a, &b);
  forward(&b);
  through(&held);
  step(&a);
  strcpy(copy, name);
  printf("%s", copy);
  return pure(a) + count(&first);
}"#;

fn effects(report: &Value, row: &Value) -> [String; 2] {
    ["reads", "writes"].map(|side| match row[side]["answer"].as_str().unwrap() {
        "known" => targets(report, &row[side]).join(" "),
        other => other.to_owned(),
    })
}

fn row<'a>(report: &'a Value, table: &str, key: &str, value: impl Into<Value>) -> &'a Value {
    let value = value.into();
    report[table].as_array().unwrap().iter().find(|row| row[key] == value).unwrap()
}

#[test]
fn functions_include_their_callees_and_calls_keep_their_own_arguments() {
    let folder = compiled(PROGRAM);
    for analysis in ["poly", "andersen"] {
        let report = folder.json(&format!("p.bc --query modref --analysis {analysis}"));
        let function = |name| effects(&report, row(&report, "functions", "function", name));
        let call = |line| effects(&report, row(&report, "calls", "line", line));
        assert_eq!(function("set"), ["b forward:local", "a b"]);
        assert_eq!(function("forward"), ["", "a b"]);
        assert_eq!(function("through"), ["held", "c"]);
        assert_eq!(function("pure"), ["", ""]);
        assert_eq!(function("count"), ["calls first last", "calls"]);
        assert_eq!(function("never"), ["unreachable", "unreachable"]);
        assert_eq!(call(14), ["b", "a"]);
        assert_eq!(call(15), ["", "b"]);
        assert_eq!(call(17), ["", "a b"]);
        assert_eq!(call(18), ["name", "copy"]);
        let [reads, writes] = call(19);
        assert!(reads.contains("copy") && !writes.contains("copy"), "{reads}; {writes}");
        assert!(writes.contains("<stdout_stream>"), "{writes}");
    }
}

#[test]
fn library_and_unseen_code_reach_as_far_as_they_can() {
    let folder = compiled(
        r#"#include <stdio.h>
           #include <stdlib.h>
           #include <sys/uio.h>
           void mystery(int *, void (*)(void));
           int given, kept, written, compared, items[2]; char buffer[4];
           void callback(void) { written = 1; }
           int compare(const void *x, const void *y) { return compared++; }
           void unseen(void) { mystery(&given, callback); }
           void scatter(void) { struct iovec part = { buffer, 4 }; readv(0, &part, 1); }
           void sort(void) { qsort(items, 2, sizeof(int), compare); }
           void measure(void) { printf("%n", &kept); }
           int main(void) { unseen(); scatter(); sort(); measure(); }"#,
    );
    let report = folder.json("p.bc --query modref");
    let writes = |name| &row(&report, "functions", "function", name)["writes"];
    let has = |function, object| targets(&report, writes(function)).contains(&object);
    assert_eq!(writes("unseen")["answer"], "unknown");
    assert!(has("unseen", "given") && has("unseen", "written") && !has("unseen", "kept"));
    assert!(has("scatter", "buffer") && writes("scatter")["answer"] == "known");
    assert_eq!(targets(&report, writes("sort")), ["compared", "items"]);
    assert!(has("measure", "kept"));
}

#[test]
fn the_function_is_optional_and_must_have_a_body() {
    let folder: Folder = compiled(PROGRAM);
    let count = |arguments| folder.json(arguments)["functions"].as_array().unwrap().len();
    let asked = ["--query modref p.bc", "--query modref set p.bc", "p.bc --query modref set"];
    assert_eq!(asked.map(count), [7, 1, 1]);
    folder.fails("p.bc --query modref sett", 2, &["did you mean", "`set`"]);
    folder.fails("p.bc --query modref strcpy", 2, &["no body"]);
}
