//! Offsets, pairs of accesses that touch one byte, and the lifetimes that keep pairs apart.

use crate::common::Folder;
use crate::{ALL, exercised, folder_with, misses, validate};
use serde_json::json;

/// Goes before each program: two sites, which pair if they are given the same bytes.
const PRELUDE: &str = "\
#include <stdlib.h>
#include <string.h>
void one(void *p) { *(int *)p = 1; }
void two(void *p) { *(int *)p = 2; }
";

fn with_prelude(source: &str) -> Folder {
    folder_with("p.c", &format!("{PRELUDE}{source}"))
}

/// The count of pairs, in a run that ends well and has no miss.
#[track_caller]
fn pairs(folder: &Folder, flags: &str) -> u64 {
    let report = validate(folder, &format!("p.c {ALL} {flags}"));
    assert_eq!(report["program"], json!({ "ending": "exit", "status": 0 }));
    assert_eq!(misses(&report), [""; 0]);
    assert_eq!(report["summary"]["has_all_pairs"], true);
    report["summary"]["pairs"].as_u64().unwrap()
}

#[test]
fn accesses_pair_only_if_they_share_a_byte() {
    let source = "char bytes[8192];
void three(char *p) { *p = 3; }
void four(char *p) { *p = 4; }
int main(void) { one(bytes), two(bytes + 4), three(bytes + 7), four(bytes + 8), one(bytes); }";
    assert_eq!(pairs(&with_prelude(source), ""), 1);
}

#[test]
fn each_access_of_a_byte_pairs_with_all_before_it() {
    let stores = "*p = 0;".repeat(200);
    let source =
        format!("void all(char *p) {{ {stores} }} int main() {{ char c; all(&c), all(&c); }}");
    assert_eq!(pairs(&with_prelude(&source), ""), 200 * 199 / 2);
}

#[test]
fn a_run_with_too_many_orders_of_accesses_says_that_its_count_is_a_lower_bound() {
    let cases: String = (0..128).map(|case| format!("case {case}: *p = 0; break;\n")).collect();
    let source = format!(
        "char pool[20000];
void any(char *p) {{ switch (rand() % 128) {{ {cases} }} }}
int main(void) {{ for (int i = 0; i < 2000000; i++) any(&pool[i / 100]); }}"
    );
    let summary = &validate(&with_prelude(&source), "p.c")["summary"];
    assert_eq!([&summary["has_all_pairs"], &summary["misses"]], [&json!(false), &json!(0)]);
    assert_eq!(summary["pairs"], 128 * 127 / 2);
}

#[test]
fn threads_and_forked_children_pair_with_what_came_before_them() {
    let source = "#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>
int shared, copied;
void *work(void *p) { *(int *)p = 3; return 0; }
int main(void) {
  pthread_t thread;
  one(&shared), pthread_create(&thread, 0, work, &shared), pthread_join(thread, 0);
  one(&copied);
  if (fork() == 0) two(&copied), _exit(0);
  wait(0);
}";
    assert_eq!(pairs(&with_prelude(source), ""), 2);
}

#[test]
fn a_lifetime_ends_at_free_and_with_its_frame() {
    let source = "#include <setjmp.h>
jmp_buf back;
unsigned long first(int jumps) {
  int slot;
  one(&slot);
  if (jumps) longjmp(back, 1);
  return (unsigned long)&slot;
}
unsigned long second(int jumps) {
  int slot;
  two(&slot);
  return (unsigned long)&slot;
}
int main(void) {
  void *old = malloc(4), *new;
  one(old), free(old), two(new = malloc(4));
  if (new != old || first(0) != second(0)) return 1;
  if (!setjmp(back)) first(1);
  second(0);
}";
    assert_eq!(pairs(&with_prelude(source), ""), 0);
}

#[test]
fn a_slot_lives_anew_in_each_round_of_a_loop() {
    let source = "void (*volatile steps[])(void *) = { one, two };
volatile int rounds = 2;
int main(void) { for (int i = 0; i < rounds; i++) { int slot; steps[i](&slot); } }";
    assert_eq!(pairs(&with_prelude(source), "--cflag -O2"), 0);
}

#[test]
fn a_librarys_frames_are_not_taken_for_one_object() {
    let folder = with_prelude(
        "void lend(void (*)(void *)), lend_again(void (*)(void *));
int main(void) { lend(one), lend_again(two); }",
    );
    let lender = |name| format!("void {name}(void (*f)(void *)) {{ int slot; f(&slot); }}\n");
    folder.write("library.c", lender("lend") + &lender("lend_again"));
    folder.write("models", "lend lend_again(f): f(handle)");
    assert_eq!(pairs(&folder, "--link-flag library.c --models models"), 0);
}

#[test]
fn a_wrappers_own_access_meets_its_callers() {
    let source = "void *inner(void) { int *p = malloc(8); p[1] = 0; return p; }
void *outer(void) { int *p = inner(); p[1] = 0; return p; }
int main(void) { one((int *)outer() + 1); }";
    assert_eq!(pairs(&with_prelude(source), ""), 3);
}

#[test]
fn a_lifetime_ends_when_a_modelled_pool_hands_the_bytes_out_again() {
    let folder = with_prelude(
        "long pool[8];
int used;
void *take(int size) { return (char *)pool + (used += size); }
int main(void) {
  one(take(8)), one(take(8)), used = 0;
  two(take(8)), two(take(8));
}",
    );
    assert_eq!(pairs(&folder, ""), 1);
    for model in ["take(size): return new(size)", "take: return new"] {
        folder.write("models", model);
        assert_eq!(pairs(&folder, "--models models"), 0, "{model}");
    }
}

#[test]
fn a_cache_that_a_model_calls_new_is_a_miss() {
    let folder = with_prelude(
        "void *cached(int size) { static void *kept; return kept ? kept : (kept = malloc(size)); }
int main(void) {
  void *first = cached(4);
  void *second = cached(4);
  one(first), two(second);
}",
    );
    for model in ["cached(size): return new(size)", "cached: return new"] {
        folder.write("models", model);
        let report = validate(&folder, "p.c --models models");
        assert_eq!(misses(&report), ["poly 3 store main:cached@8", "poly 3 store 4"], "{model}");
    }
}

#[test]
fn a_librarys_buffer_that_models_split_in_two_is_missed_by_the_pair_alone() {
    let folder = with_prelude("void *left(), *right();\nint main() { one(left()), two(right()); }");
    folder.write("library.c", "int at; void *left() { return &at; } void *right() { return &at; }");
    folder.write("whole", "object a:\nleft right: return @a");
    folder.write("split", "object a b:\nleft: return @a\nright: return @b");
    assert_eq!(pairs(&folder, "--link-flag library.c --models whole"), 1);

    let arguments = "p.c --link-flag library.c --models split";
    let report = validate(&folder, &format!("{arguments} {ALL}"));
    assert_eq!(misses(&report), ["poly", "mono", "andersen"].map(|it| format!("{it} 3 store 4")));
    let other = &report["analyses"][0]["misses"][0]["other"];
    assert_eq!([&other["function"], &other["event"]], ["two", "store"]);
    let text = String::from_utf8(folder.run(&format!("validate {arguments}")).stdout).unwrap();
    assert!(
        text.contains("p.c:3 in one: a store touched the same byte as a store at p.c:4"),
        "{text}"
    );
}

#[test]
fn a_model_that_returns_the_wrong_member_is_a_miss() {
    let folder = with_prelude("int row[4], *next(int *);\nint main(void) { one(next(row)); }");
    folder.write("library.c", "int *next(int *p) { return p + 2; }");
    folder.write("right", "next(p): return p + 8");
    folder.write("wrong", "next(p): return p + 4");
    assert_eq!(pairs(&folder, "--link-flag library.c --models right"), 0);

    let arguments = "p.c --link-flag library.c --models wrong";
    let report = validate(&folder, &format!("{arguments} {ALL}"));
    assert_eq!(misses(&report), ["poly", "mono", "andersen"].map(|it| format!("{it} 3 store row")));
    let miss = &report["analyses"][0]["misses"][0];
    assert_eq!(miss["touched"], json!({ "start": 8, "size": 4, "stride": 0 }));
    assert_eq!(miss["offsets"], json!({ "start": 4, "size": 4, "stride": 0 }));
    let text = String::from_utf8(folder.run(&format!("validate {arguments}")).stdout).unwrap();
    assert!(text.contains("touched 4 bytes at offset 8 of row"), "{text}");
}

#[test]
fn offsets_count_from_a_result_that_lies_past_a_header() {
    let folder = with_prelude(
        "void *text(int size) { return (char *)malloc(size + 16) + 16; }
int main(void) { char *p = text(8); one(p + 4), two(p - 4); }",
    );
    for model in ["text(size): return new(size)", "text: return new"] {
        folder.write("models", model);
        assert_eq!(pairs(&folder, "--models models"), 0, "{model}");
    }
}

#[test]
fn copies_fills_and_atomics_touch_all_their_bytes_and_no_more() {
    let folder = with_prelude(
        "char from[20000], to[20000];
int main(int argc, char **argv) {
  memset(from, 0, 9000 * argc);
  memcpy(to, from + 8999, 9000 * argc);
  memmove(to, from, argc - 1);
  one(to + 8999), two(to + 9000);
  __atomic_fetch_add(to + 9003, 1, __ATOMIC_RELAXED);
}",
    );
    for flags in ["", "--cflag -fno-builtin"] {
        // The fill and the copy; the copy and `one`; `one`, `two`; and `two` and the update.
        assert_eq!(pairs(&folder, flags), 4, "{flags}");
        assert_eq!(exercised(&validate(&folder, &format!("p.c {flags}")), "other_accesses"), 4);
    }
}

#[test]
fn a_fill_that_runs_into_another_object_is_a_miss() {
    let source = "int main(void) {
  char *low = malloc(2000);
  char *high = malloc(2000);
  int length = 1;
  while (low + length <= high && length < 4000) length++;
  memset(low, 0, length);
}";
    assert_eq!(misses(&validate(&with_prelude(source), "p.c")), ["poly 10 store main:malloc@7"]);
}

#[test]
fn a_copy_of_any_length_may_start_anywhere_in_an_array_that_ends_its_struct() {
    let source = "struct text { size_t used; char *name; char space[]; };
void append(char *to, size_t size) { memcpy(to, \"abcdef\", size); }
int main(int n, char **v) {
  struct text *text = malloc(64);
  for (text->used = 0; text->used < 9; text->used += 3) append(text->space + text->used, n + 2);
}";
    pairs(&with_prelude(source), "");
}
