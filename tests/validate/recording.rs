//! What is recorded in threads, child processes, after jumps, and up to a crash.
//!
//! Each program hides addresses from the analysis, so that the misses list what the run saw.

use crate::{folder_with, misses, validate};
use serde_json::{Value, json};

/// Goes before each program. `touch` stores to what it is given, and its answer is `decoy` alone.
const PRELUDE: &str = "\
static int decoy;
static void store(int *p) { *p = 0; }
static int *hide(unsigned long word) { return (int *)(word - 1); }
static void touch(void *p) { store(&decoy), store(hide((unsigned long)p + 1)); }
#line 1
";

/// The sorted names of what `touch` was given, with `-` for untracked memory, and how the run ended.
fn touched(name: &str, source: &str) -> (Vec<String>, Value) {
    let folder = folder_with(name, &format!("{PRELUDE}{source}"));
    let mut report = validate(&folder, &format!("{name} --assume no-integer-pointers"));
    let found = report["analyses"][0]["misses"].as_array_mut().unwrap();
    found.retain(|miss| miss.get("other").is_none());
    let name = |miss: String| miss.strip_prefix("poly 2 store ").expect(&miss).to_owned();
    let mut names: Vec<_> = misses(&report).into_iter().map(name).collect();
    names.sort_unstable();
    (names, report["program"].clone())
}

#[test]
fn blocks_belong_to_the_call_that_made_them_until_they_are_freed() {
    let source = r#"#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
void *wrapper(void) { return malloc(24); }
int main(void) {
  char *block = malloc(24);
  touch(block + 20);
  touch(block = realloc(block, 100000));
  touch(strdup("text"));
  touch((char *)mmap(0, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) + 5000);
  touch(wrapper());
  free(block);
  touch(block + 64);
}"#;
    let expected = [
        "-",
        "main:malloc@6",
        "main:mmap@10",
        "main:realloc@8",
        "main:strdup@9",
        "main:wrapper@11",
    ];
    assert_eq!(touched("p.c", source).0, expected);
}

#[test]
fn threads_have_their_own_stacks_and_thread_locals() {
    let source = "#include <pthread.h>
_Thread_local int mine;
void *work(void *lent) { int own; touch(&own), touch(&mine), touch(lent); return 0; }
int main(void) {
  pthread_t threads[8];
  int lent[8];
  for (int i = 0; i < 8; i++) pthread_create(&threads[i], 0, work, &lent[i]);
  for (int i = 0; i < 8; i++) pthread_join(threads[i], 0);
}";
    assert_eq!(touched("p.c", source).0, ["main:lent", "mine", "work:own"]);
}

#[test]
fn a_forked_child_is_recorded_too() {
    let source = "#include <sys/wait.h>
#include <unistd.h>
int in_child, in_parent;
int main(void) {
  if (fork() == 0) touch(&in_child), _exit(0);
  wait(0), touch(&in_parent);
}";
    assert_eq!(touched("p.c", source).0, ["in_child", "in_parent"]);
}

#[test]
fn longjmp_ends_the_frames_that_it_skips() {
    let source = "#include <setjmp.h>
jmp_buf back;
int *stale;
void dive(void) { int gone[4096]; stale = gone; longjmp(back, 1); }
int main(void) {
  int kept;
  if (!setjmp(back)) dive();
  touch(&kept), touch(stale);
}";
    assert_eq!(touched("p.c", source).0, ["-", "main:kept"]);
}

#[test]
fn an_exception_ends_the_frames_that_it_skips() {
    let source = "int *stale;
void dive() { int gone[4096]; stale = gone; throw 1; }
int main() {
  int kept;
  try { dive(); } catch (int &thrown) { touch(&kept), touch(stale), touch(&thrown); }
}";
    assert_eq!(touched("p.cpp", source).0, ["-", "dive:__cxa_allocate_exception@2", "main:kept"]);
}

#[test]
fn variadic_arguments_end_at_the_callers_smallest_object() {
    let source = "#include <stdarg.h>
void take(int n, ...) { va_list list; va_start(list, n); va_end(list); }
int main(void) {
  char first, second, third;
  take(0, 1);
  touch(&first), touch(&second), touch(&third);
}";
    assert_eq!(touched("p.c", source).0, ["main:first", "main:second", "main:third"]);
}

#[test]
fn the_cxx_library_runs_its_own_copy_of_a_template() {
    let source = r#"#include <string>
template void std::string::_M_construct(const char *, const char *, std::forward_iterator_tag);
int main() {
  std::string text(40, 'x');
  touch(&text.substr(1)[0]);
}"#;
    let (names, _) = touched("p.cpp", source);
    assert!(matches!(&names[..], [only] if only.ends_with("substr@5")), "{names:?}");
}

#[test]
fn an_exception_from_an_allocating_call_is_the_librarys() {
    let source = "#include <stdexcept>
#include <string>
int main() {
  std::string text;
  try { text.substr(1); } catch (std::out_of_range &thrown) { touch((char *)&thrown + 8); }
}";
    assert_eq!(touched("p.cpp", source).0, ["-"]);
}

#[test]
fn a_crash_keeps_what_came_before_it() {
    let source = "#include <signal.h>
int before;
int main(void) { touch(&before); raise(SIGKILL); }";
    let (names, ending) = touched("p.c", source);
    assert_eq!(names, ["before"]);
    assert_eq!(ending, json!({ "ending": "signal", "signal": 9 }));
}
