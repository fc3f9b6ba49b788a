//! Unsound options and wrong models give wrong answers, which a run must expose.

use crate::{ALL, folder_with, misses, validate};
use serde_json::json;

const TAGGED: &str = "\
int plain, tagged;
int *untag(unsigned long word) { return (int *)(word & ~1ul); }
void set(int *p) { *p = 1; }
int main(void) {
  set(&plain);
  set(untag((unsigned long)&tagged | 1));
}
";

#[test]
fn an_unsound_assumption_is_reported_by_source_line() {
    let folder = folder_with("p.c", TAGGED);
    assert_eq!(validate(&folder, &format!("p.c {ALL}"))["summary"]["misses"], 0);

    let output = folder.run("validate p.c --assume no-integer-pointers");
    let text = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(1));
    for part in ["poly: 1 miss in", "p.c:3", "a store touched tagged", "no-integer-pointers"] {
        assert!(text.contains(part), "no `{part}` in: {text}");
    }

    let mut report = validate(&folder, &format!("p.c {ALL} --assume no-integer-pointers"));
    let each = ["poly", "mono", "andersen"].map(|name| format!("{name} 3 store tagged"));
    assert_eq!(misses(&report), each);
    let miss = &mut report["analyses"][0]["misses"][0];
    assert!(miss["instruction"].take().is_u64());
    let expected = json!({
        "function": "set", "file": "p.c", "line": 3, "column": 23, "instruction": null,
        "event": "store", "answer": "known",
        "object": { "name": "tagged", "kind": "global", "file": "p.c", "line": 1 },
    });
    assert_eq!(*miss, expected);
}

#[test]
fn a_wrong_model_is_exposed() {
    let source = "\
int a, b;
int *second(int *, int *);
void call(void (*)(void));
void hidden(void) {}
int main(void) {
  call(hidden);
  return *second(&a, &b);
}
";
    let folder = folder_with("p.c", source);
    let library = "int *second(int *p, int *q) { return q; }\nvoid call(void (*f)(void)) { f(); }";
    folder.write("library.c", library);
    folder.write("right", "second(_, q): return q\ncall(f): f()");
    folder.write("wrong", "second(p): return p\ncall:");
    let with = |models| misses(&validate(&folder, &format!("p.c --link-flag library.c {models}")));
    assert_eq!(with("--models right"), [""; 0]);
    assert_eq!(with("--models wrong"), ["poly 4 entry -", "poly 7 load b"]);
}

#[test]
fn an_unknown_answer_must_still_list_the_programs_own_objects() {
    let source = "\
int secret;
void keep(int *), *fetch(void);
int main(void) {
  keep(&secret);
  return *(int *)fetch();
}
";
    let folder = folder_with("p.c", source);
    folder
        .write("library.c", "void *at; void keep(int *p) { at = p; } void *fetch() { return at; }");
    folder.write("wrong", "keep:");
    let report = validate(&folder, "p.c --link-flag library.c --models wrong");
    assert_eq!(misses(&report), ["poly 5 load secret"]);
    assert_eq!(report["analyses"][0]["misses"][0]["answer"], "unknown");
}
