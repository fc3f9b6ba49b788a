//! The real binary, end to end.

mod annotate;
mod answers;
mod archives;
mod bad_input;
mod cache;
mod causes;
#[path = "../common/mod.rs"]
mod common;
mod contexts;
mod database;
mod database_flags;
mod dataflow;
mod datalog;
mod defensive;
mod events;
mod formats;
mod help;
mod limits;
mod members;
mod models;
mod modref;
mod must_alias;
mod open_code;
mod options;
mod output;
mod own_structs;
mod queries;
mod ranges;
mod routes;
mod rules;
mod symbolic;
mod types;
mod unseen_code;

use common::Folder;

/// Tests name its lines by number.
const PROGRAM: &str = "\
int a, b, *kept, *first = &a;
struct box { int *item; };
int *id(int *p) { return p; }
void set(int *to, int n, int *from) { *to = n + *from; }
void up(int *n) { ++*n; }
void down(int *n) { --*n; }
void never(int *n) { *n = 0; }
int main(int argc, char **argv) {
  int *x = id(&a);
  int *y = id(&b);
  struct box one = { x }, two;
  two = one;
  kept = two.item;
  set(x, 1, y);
  set(y, 2, &b);
  void (*step)(int *) = argc > 1 ? up : down;
  step(x);
  return *kept;
}
";

/// A folder with `p.c` and `p.bc`.
fn program() -> Folder {
    compiled(PROGRAM)
}

fn compiled(source: &str) -> Folder {
    let folder = Folder::new();
    folder.compile("p.c", source);
    folder
}

/// Textual IR in which each of `count` functions reads through a pointer to any of `count` globals.
fn wide_program(count: usize) -> String {
    let each = |line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<String>();
    let globals = each(&|n| format!("@g{n} = global [{} x i8] zeroinitializer\n", n % 50 + 1));
    let readers = each(&|n| {
        format!(
            "define void @f{n}(ptr %p) {{\n store ptr @g{n}, ptr @slot\n store i8 0, ptr %p\n \
             %q = load ptr, ptr @slot\n %r = getelementptr inbounds i8, ptr %q, i64 {}\n \
             %v = load i8, ptr %r\n ret void\n}}\n",
            n % 40
        )
    });
    let calls = each(&|n| format!(" call void @f{n}(ptr @g{n})\n"));
    format!(
        "@slot = global ptr null\n{globals}{readers}define i32 @main() {{\n{calls} ret i32 0\n}}\n"
    )
}
