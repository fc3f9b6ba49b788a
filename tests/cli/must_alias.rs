//! `--query must-alias` on C and C++.

use crate::common::Folder;

/// Checks each `// A ~ B` and `// A !~ B` at the end of its line, and all claims against a run.
#[track_caller]
fn check(name: &str, source: &str) -> Folder {
    let folder = Folder::new();
    folder.write(name, source);
    folder.text(&format!("{name} --save p.pta"));
    let mut checked = 0;
    for (number, line) in (1..).zip(source.lines()) {
        for claim in line.split("// ").skip(1) {
            let [a, relation, b] = Vec::from_iter(claim.split_whitespace())[..] else {
                panic!("{line}")
            };
            let report =
                folder.json(&format!("p.pta --query must-alias {a} {b} --at {name}:{number}"));
            assert_eq!(report["must_alias"], relation == "~", "{line}");
            checked += 1;
        }
    }
    let run = folder.json(&format!("validate {name} --must-alias"));
    assert!(
        checked > 0 && run["summary"]["claims"]["exercised"] != 0 && run["program"]["status"] == 0
    );
    folder
}

const LIST: &str = r#"#include <stdio.h>
#include <stdlib.h>
struct node { int key; struct node *next, *prev; struct { char *name; } tags[2]; };
struct node *head, root;
static struct node *make(int key) {
  struct node *n = malloc(sizeof *n);
  n->key = key;
  n->next = NULL;
  return n;
}
static void link(struct node *a, struct node *b) { a->next = b; b->prev = a; }
int main(int argc, char **argv) {
  struct node *a = make(1); // main:a->next ~ null
  struct node *b = make(2); // main:a !~ main:b
  link(a, b); // main:a->next ~ main:b // main:a->next->prev ~ main:a
  struct node *c = make(3); // main:a->next ~ main:b
  struct node *p = a; // main:p ~ main:a
  p = c; // main:p !~ main:a // main:p ~ main:c
  head = a; // head->next ~ main:b
  root.tags[1].name = argv[0]; // root.tags[1].name ~ main:*argv // root.tags[0].name !~ main:*argv
  struct node copy = *a, **link = &head; // main:copy.next ~ main:b // main:link ~ &head
  struct node **inner = &a->next; // main:inner ~ main:&a->next // main:inner !~ main:&a->prev
  printf("%d\n", a->key); // main:a->next ~ main:b
  if (argc > 1) p = b; else p = a->next;
  a->key++; // main:p ~ main:b // main:a->@8 ~ main:b
  for (struct node *it = a; it; it = it->next)
    it->key++; // main:it !~ main:a // main:a->next ~ main:b
  (*link)->next = c; // main:a->next ~ main:c // main:copy.next ~ main:b
  free(a); // head->next !~ main:c // main:b->prev ~ main:a
  return copy.next != p || !inner;
}
"#;

#[test]
fn pointers_are_followed_through_members_calls_and_joins() {
    let folder = check("p.c", LIST);
    let text = folder.text("p.c --query must-alias");
    assert!(text.contains("  p.c:16 in main: a ~ b->prev; b ~ a->next\n"), "{text}");
    let others = folder.json("p.c --query must-alias main:b --at p.c:15 --path-length 1");
    assert_eq!(others["aliases"], serde_json::json!(["a->next"]));
    let unfollowed =
        folder.json("p.c --query must-alias main:a->next main:b --at p.c:15 --context-depth 0");
    assert_eq!(unfollowed["must_alias"], false);
}

#[test]
fn a_wrong_expression_is_refused_with_its_cause() {
    let folder = Folder::new();
    folder.compile("p.c", LIST);
    for (arguments, cause) in [
        ("main:a.next", "write `->next`"),
        ("main:a->nxt", "did you mean `next`"),
        ("main:copy", "it is no pointer"),
        ("main:&a", "address is never taken"),
        ("main:argv[argc]", "must be a number"),
        ("main:argv[9999999999]", "too large"),
        ("main:q", "no variable that is given a pointer is named `q`"),
        ("main:a make:n", "in one function"),
        ("head", "needs --at"),
        ("haed --at p.c:19", "did you mean `head`"),
        ("main:it --at p.c:13", "has all of these in scope"),
        ("--explicit-pairs", "not available for C"),
    ] {
        folder.fails(&format!("p.bc --query must-alias {arguments}"), 2, &[cause]);
    }
}

#[test]
fn whatever_may_write_a_pointer_ends_its_aliases() {
    check(
        "p.c",
        r#"#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
struct box { int *item; union { int *pointer; long number; } either; };
int x, y, *global;
jmp_buf back;
static void set(int **cell) { *cell = &y; }
static void relay(int **cell) { set(cell); }
static void far(int **cell) { relay(cell); }
static void idle(int *count) { ++*count; }
static void quiet(int *count) { idle(count); }
static void very_quiet(int *count) { quiet(count); }
static int order(const void *a, const void *b) { global = &y; return 0; }
static void jump(void) { global = &y; longjmp(back, 1); }
static void nest(int **outer, int depth) {
  int *own = &x;
  if (depth) nest(&own, 0); else *outer = &y;
  idle(own); // nest:own !~ &y
}
static void twice(void) {
  global = &x; // global ~ &x
  if (!setjmp(back)) jump();
  x++; // global !~ &x
}
int main(int argc, char **argv) {
  struct box one, two, *either = argc ? &one : &two, boxes[2];
  one.item = &x; // main:one.item ~ &x
  either->item = &y; // main:one.item !~ &x // main:either->item ~ &y
  one.item = &x; // main:either->item !~ &y
  one.either.pointer = &x; // main:one.either.pointer ~ main:one.item
  one.either.number++; // main:one.either.pointer !~ &x // main:one.item ~ &x
  ((char *)&one)[7] ^= 1; // main:one.item !~ &x
  one.item = &x;
  memset(either, 0, argc); // main:one.item !~ &x
  one.item = &x;
  very_quiet(&y); // main:one.item ~ &x
  far(&one.item); // main:one.item !~ &x
  one.item = &x;
  sscanf("0", "%p", (void **)&one.item); // main:one.item !~ &x
  boxes[0].item = &x; // main:boxes[0].item ~ &x
  boxes[argc - 1].item = &y; // main:boxes[0].item !~ &x
  global = &x;
  qsort(boxes, 2, sizeof *boxes, order); // global !~ &x
  global = &x;
  __atomic_store_n(&global, &y, __ATOMIC_SEQ_CST); // global !~ &x
  global = &x;
  __asm__ volatile("movq $0, global(%%rip)" ::: "memory"); // global !~ &x
  nest(0, 1), twice();
}
"#,
    );
}

#[test]
fn another_thread_writes_at_any_call_that_may_wait() {
    check(
        "p.c",
        r#"#include <pthread.h>
#include <string.h>
int x, y, *shared;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static void *work(void *unused) { pthread_mutex_lock(&lock); shared = &y; pthread_mutex_unlock(&lock); return 0; }
static void let_go(pthread_t thread) { pthread_mutex_unlock(&lock); pthread_join(thread, 0); }
int main(int argc, char **argv) {
  pthread_t thread;
  pthread_mutex_lock(&lock);
  pthread_create(&thread, 0, work, 0);
  int *own = shared = &x;
  x = strlen(argv[0]); // shared ~ main:own
  let_go(thread); // shared !~ main:own // main:own ~ &x
  return 0;
}
"#,
    );
}

#[test]
fn handlers_bases_and_references() {
    check(
        "p.cpp",
        r#"struct Base { int *first; };
struct Derived : Base { static int *none; int *second; void set(int *to) { second = to; } };
namespace app { int x, y, *kept; }
static void fail(Derived &d) { d.second = &app::y; throw 1; }
int main() {
  Derived *d = new Derived;
  int *p = &app::x;
  d->first = app::kept = p; // main:d->first ~ app::kept
  d->set(p); // main:d->second ~ main:d->first
  try {
    fail(*d);
  } catch (int) {
    app::x++; // main:d->second !~ main:p // main:p ~ &app::x
  }
  delete d;
}
"#,
    );
}

#[test]
fn without_debug_information_slots_and_offsets_are_named_by_number() {
    let folder = Folder::new();
    folder.write(
        "p.ll",
        "@g = global ptr null
        define i32 @main(i32 %n, ptr %argv) {
          %p = alloca ptr
          %second = getelementptr ptr, ptr %argv, i64 1
          %word = load ptr, ptr %second
          store ptr %word, ptr @g
          store ptr %argv, ptr %p
          ret i32 0
        }",
    );
    let report = folder.json("p.ll --query must-alias main:%p->@8");
    assert_eq!(report["aliases"], serde_json::json!(["g"]));
}
