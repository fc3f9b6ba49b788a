//! The facts of `source.dl`, and the rules that read them.

use crate::common::tuples;
use crate::compiled;

/// Tests name its lines by number.
const PROGRAM: &str = r#"#include <stdio.h>
#include <stdlib.h>
struct node { struct node *next; int value; };
void say(const char *text) { printf(text); }
void greet(const char *text) { printf(text); }
void drop(struct node *p) { for (struct node *next; p; p = next) { next = p->next; free(p); } }
void drop_badly(struct node *p) {
  for (; p; p = p->next)
    free(p);
}
int main(int argc, char **argv) {
  struct node *n = calloc(1, sizeof *n);
  printf(argc ? "%d" : "%i", argc);
  say(argv[0]), greet("hello");
  fprintf(stderr, getenv("FORMAT"));
  n->value = 3;
  argc ? drop(n) : drop_badly(n);
  char *bytes = malloc(3), *more = realloc(bytes, 9);
  if (!more) free(bytes);
  free(more);
  if (argc > 3) free(more);
}
"#;

#[test]
fn shipped_rules_find_the_faults_and_nothing_else() {
    let folder = compiled(PROGRAM);
    folder.text("p.bc --save p.pta --emit-facts facts --summary");
    for input in ["p.bc", "p.pta", "p.bc --engine dataflow"] {
        let found =
            |file, relation| tuples(&folder.json(&format!("{input} --rules {file}")), relation);
        assert_eq!(found("format.dl", "variableFormat"), ["p.c:15 fprintf", "p.c:4 printf"]);
        assert_eq!(found("after-free.dl", "usedAfterFree"), ["p.c:21 p.c:20", "p.c:8 p.c:9"]);
    }
    let exported = folder.text("datalog facts/format.dl --facts facts --format tsv");
    assert!(exported.contains("p.c:4\tprintf"), "{exported}");
}

#[test]
fn calls_arguments_members_and_order() {
    let folder = compiled(PROGRAM);
    folder.write(
        "my.dl",
        r#".include "source.dl"
        output stored (line : S, member : S)
        stored(s, n) :- storesTo(e, _), memberName(e, n), eventLine(e, s).
        output passed2 (name : H)
        passed2(h) :- calls(e, "getenv"), argument(e, 0, v), vP(v, h).
        output later (callee : S)
        later(n) :- calls(e1, "getenv"), before(e1, e2), libraryCall(e2), calls(e2, n)."#,
    );
    let report = folder.json("p.bc --rules my.dl");
    assert_eq!(tuples(&report, "stored"), ["p.c:16 node.value"]);
    assert_eq!(tuples(&report, "passed2"), ["\"FORMAT\""]);
    assert_eq!(tuples(&report, "later"), ["fprintf", "free", "malloc", "realloc"]);
}

#[test]
fn rules_that_use_the_same_names_keep_their_meaning() {
    let folder = compiled(PROGRAM);
    folder.write("source.dl", "E 4\ninput next (a : E, b : E)");
    folder.write("next.tuples", "1 2\n");
    folder.write("my.dl", ".include \"source.dl\"\noutput calls (a : E)\ncalls(a) :- next(_, a).");
    assert_eq!(tuples(&folder.json("p.bc --rules my.dl"), "calls"), ["2"]);
}
