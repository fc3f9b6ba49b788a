//! `annotate`, judged by what LLVM's own alias analysis then says.

use crate::common::Folder;
use std::process::Command;

fn tool(folder: &Folder, name: &str, arguments: &str) -> String {
    let run = |name: &str| {
        Command::new(name).current_dir(folder.path("")).args(arguments.split(' ')).output()
    };
    let output = run(&format!("{name}-22")).or_else(|_| run(name)).unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success(), "{name} {arguments}: {text}");
    text
}

/// Annotates `source`, in which `pair` stores 1 through one pointer and 2 through another.
fn annotated(source: &str, flags: &str) -> Folder {
    let folder = Folder::new();
    let pair = "static void pair(int *a, int *b) { *a = 1; *b = 2; }";
    folder.compile("p.c", &format!("#include <stdlib.h>\n{pair}\n{source}"));
    folder.text(&format!("annotate p.bc -o out.ll {flags}"));
    folder
}

fn are_apart(source: &str, flags: &str) -> bool {
    let folder = annotated(source, flags);
    let text = String::from_utf8(folder.read("out.ll")).unwrap();
    folder.write("out.ll", text.replace(" optnone", ""));
    let evaluate = "-passes=aa-eval -aa-pipeline=scoped-noalias-aa -evaluate-aa-metadata";
    let verdicts =
        tool(&folder, "opt", &format!("{evaluate} -print-no-aliases -disable-output out.ll"));
    verdicts.lines().any(|line| line.contains("store i32 1,") && line.contains("store i32 2,"))
}

#[test]
fn distinct_objects_and_fields_are_told_apart_by_every_analysis() {
    for flags in ["", "--analysis mono", "--analysis andersen"] {
        assert!(are_apart("static int x, y; int main(void) { pair(&x, &y); }", flags));
        assert!(are_apart("int main(void) { pair(malloc(4), malloc(4)); }", flags));
        assert!(are_apart(
            "static struct { int x, y; } s[9]; int main(int n) { pair(&s[n].x, &s[2].y); }",
            flags
        ));
    }
}

#[test]
fn pointers_that_meet_in_any_call_or_across_calls_are_not() {
    let once = "int x, y; int main(void) { pair(&x, &y); pair(&x, &x); }";
    // Once inlined into a loop, one call's accesses are compared with another's.
    let swapped = "int x, y; int main(void) { pair(&x, &y); pair(&y, &x); }";
    let resized = "int main(void) { int *old = malloc(4); pair(old, realloc(old, 8)); }";
    let shifted = "int s[9]; int main(int n) { pair(s + n, s + 2); }";
    for source in [once, swapped, resized, shifted] {
        assert!(!are_apart(source, "--whole-program"), "{source}");
    }
}

#[test]
fn exported_symbols_are_open_unless_the_program_is_whole() {
    let source = "static int y; int x, *p = &x; int main(void) { pair(p, &y); }";
    assert!(!are_apart(source, ""));
    assert!(are_apart(source, "--whole-program"));
}

#[test]
fn memory_that_is_shared_out_of_sight_is_not_told_apart() {
    let pipe = "#include <unistd.h>
        int x, y;
        int main(int n) { int *sent = &x, *got = &y; write(n, &sent, 8); read(n, &got, 8); pair(&x, got); }";
    let mapped = "#include <sys/mman.h>
        int main(int n) { pair(mmap(0, 9, 3, MAP_SHARED, n, 0), mmap(0, 9, 3, MAP_SHARED, n, 0)); }";
    let own_allocator = "char *strdup(const char *); static int pool[9];
        void *malloc(size_t n) { return pool; }
        int main(void) { pair((int *)strdup(\"four\"), pool); }";
    for source in [pipe, mapped, own_allocator] {
        assert!(!are_apart(source, "--whole-program"), "{source}");
    }
}

#[test]
fn nothing_is_assumed_that_llvm_does_not_assume() {
    let subscript = "int x, y; struct { int *some[2], *next, *last; } s;
        int main(int n) { s.next = &x; s.some[0] = &y; pair(&x, s.some[n]); }";
    let number = "int x, y; int main(int n) { pair(&x, n ? (int *)(long)n : &y); }";
    let loaded = "#include <dlfcn.h>
        int x, *p; static int y; int main(int n, char **v) { p = &y; dlopen(*v, 1); pair(p, &x); }";
    let protection = "#include <sys/mman.h>
        int x, y, *p; void none(int **p) {}
        int main(int n) {
          void *code = mmap(0, 9, n, MAP_PRIVATE | MAP_ANON, -1, 0);
          p = &y; *(int **)code = &x; ((void (*)(int **))code)(&p); pair(p, &x);
        }";
    for source in [subscript, number, loaded, protection] {
        assert!(!are_apart(source, "--whole-program"), "{source}");
    }
}

#[test]
fn sets_that_grow_along_a_chain_of_calls_take_little_memory() {
    let link = |n: usize| {
        let next = n + 1;
        format!(
            "@g{n} = global i32 0
            define void @f{n}(ptr %p) {{
              store i32 1, ptr %p
              call void @f{next}(ptr %p)
              call void @f{next}(ptr @g{n})
              ret void
            }}\n"
        )
    };
    let folder = Folder::new();
    let ends = "define void @f8000(ptr %p) { ret void }
        define void @main() { call void @f0(ptr null)  ret void }";
    folder.write("p.ll", (0..8000).map(link).collect::<String>() + ends);
    folder.text("annotate p.ll -o out.bc --whole-program --max-memory 500M");
}

#[test]
fn a_model_does_not_hide_an_allocator_that_reuses_memory() {
    let folder = annotated(
        "int pool; int *get(void) { return &pool; } int main(void) { pair(get(), get()); }",
        "",
    );
    folder.write("m", "get: return new");
    assert!(
        folder
            .text("annotate p.bc -o out.bc --whole-program --models m")
            .starts_with("0 functions")
    );
}

#[test]
fn only_metadata_is_added_and_a_second_run_changes_nothing() {
    let folder = Folder::new();
    let module = "source_filename = \"p\"
        @x = internal global [4 x i32] zeroinitializer
        @y = internal global [4 x i32] zeroinitializer
        @z = internal global [4 x i32] zeroinitializer
        define internal void @f(ptr %a, ptr %b, ptr %c) {
          %slot = alloca ptr
          store ptr %a, ptr %slot
          %again = load ptr, ptr %slot
          store i32 1, ptr %again, !noalias !0, !nontemporal !3
          store volatile i32 2, ptr %b
          call void @llvm.memcpy.p0.p0.i64(ptr %b, ptr %c, i64 8, i1 false)
          ret void
        }
        define void @main() {
          call void @f(ptr @x, ptr @y, ptr @z)
          ret void
        }
        !0 = !{!1}
        !1 = distinct !{!1, !2, !\"earlier\"}
        !2 = distinct !{!2}
        !3 = !{i32 1}";
    folder.write("p.ll", module);
    folder.text("annotate p.ll -o once.bc");
    folder.text("annotate once.bc -o twice.bc");
    let [before, once, twice] = ["p.ll", "once.bc", "twice.bc"].map(|file| {
        let text = tool(&folder, "opt", &format!("-S {file}"));
        text.split_once('\n').unwrap().1.to_owned()
    });
    assert_eq!(once, twice);
    let code = |text: &str| -> Vec<String> {
        let lines = text.lines().filter(|line| !line.starts_with('!'));
        lines.map(|line| line.split(", !").next().unwrap().to_owned()).collect()
    };
    assert_eq!(code(&before), code(&once));
    let line = |part| once.lines().find(|line| line.contains(part)).unwrap();
    assert!(
        line("store i32 1").contains("!alias.scope")
            && line("store i32 1").contains("!nontemporal")
    );
    assert!(line("call void @llvm.memcpy").contains("!noalias"));
    assert!(!line("store volatile").contains('!'));
    assert!(once.contains("!\"earlier\""));
}

#[test]
fn metadata_grows_in_step_with_a_function() {
    let size = |count: usize| {
        let each = |text: &dyn Fn(usize) -> String| (0..count).map(text).collect::<String>();
        let globals = each(&|n| format!("static int g{n}, *p{n} = &g{n};\n"));
        let stores = each(&|n| format!("*p{n} = {n};\n"));
        let folder = annotated(&format!("{globals} int main(void) {{ {stores} }}"), "");
        let text = String::from_utf8(folder.read("out.ll")).unwrap();
        assert!(text.matches("!noalias").count() >= count);
        text.lines()
            .filter(|line| line.starts_with('!'))
            .map(|it| it.matches(", !").count())
            .sum::<usize>()
    };
    assert!(size(1000) < 2 * size(100) + 10 * 1000);
}

const CALLS: &str =
    "static int up(int n) { return n + 1; } static int down(int n) { return n - 1; }
    static long wide(long n) { return n; }
    int (*given)(int);
    static int either(int (*f)(int), int n) { return f(n); }
    static int mismatched(int (*f)(int), int n) { return f(n); }
    int open(int n) { return given(n); }
    int main(int n, char **v) {
      int (*local)(int) = up;
      int sum = local(1) + either(up, 10) + either(down, 100);
      return sum + mismatched(n > 5 ? (int (*)(int))wide : up, 0);
    }";

#[test]
fn callees_are_listed_only_where_all_are_known() {
    let text = String::from_utf8(annotated(CALLS, "").read("out.ll")).unwrap();
    assert_eq!([text.matches("call i32 %").count(), text.matches("!callees").count()], [4, 3]);
    let lists = text.lines().filter_map(|line| line.split_once(" = !{ptr ")).map(|(_, list)| list);
    let mut lists: Vec<_> =
        lists.map(|list| ["@up", "@down", "@wide"].map(|it| list.contains(it))).collect();
    lists.sort();
    assert_eq!(lists, [[true, false, false], [true, false, true], [true, true, false]]);
}

#[test]
fn promoted_calls_are_direct_and_do_the_same() {
    let folder = annotated(CALLS, "--promote");
    let text = String::from_utf8(folder.read("out.ll")).unwrap();
    assert_eq!(text.matches("call i32 %").count(), 2, "the open call and the mismatched one stay");
    tool(&folder, "clang", "-w out.ll -o program");
    assert_eq!(
        Command::new(folder.path("program")).status().unwrap().code(),
        Some(2 + 11 + 99 + 1)
    );
}

#[test]
fn bad_requests_leave_the_output_alone() {
    let folder = annotated("int main(void) {}", "");
    let before = folder.read("out.ll");
    folder.write("cut.bc", &folder.read("p.bc")[..100]);
    folder.fails("annotate p.bc", 2, &["--output"]);
    folder.fails("annotate cut.bc -o out.ll", 2, &["cut.bc"]);
    folder.fails("annotate p.bc -o p.bc", 2, &["one of the inputs"]);
    folder.fails("annotate p.bc -o out.ll --assume no-unseen-code", 2, &["--assume"]);
    assert_eq!(folder.read("out.ll"), before);
}

#[test]
fn an_installed_copy_finds_its_plugin() {
    let folder = Folder::new();
    ["bin", "lib"].iter().for_each(|name| std::fs::create_dir(folder.path(name)).unwrap());
    let copied =
        Command::new("cp").arg(env!("CARGO_BIN_EXE_tig-pta")).arg(folder.path("bin")).status();
    assert!(copied.unwrap().success());
    let ask = || Command::new(folder.path("bin/tig-pta")).arg("plugin-path").output().unwrap();
    crate::common::assert_failure(&ask(), 2, &["scripts/install"], "no plugin");
    folder.write("lib/libtig_pta_plugin.so", "");
    let expected = folder.path("lib/libtig_pta_plugin.so").canonicalize().unwrap();
    assert_eq!(String::from_utf8(ask().stdout).unwrap().trim(), expected.to_str().unwrap());
}

#[test]
fn the_calls_of_an_allocator_behind_a_pointer_are_told_apart() {
    let source = "static void *get(size_t n) { return malloc(n); }
        static void *(*volatile allocate)(size_t) = get;
        int main(void) { pair(allocate(4), allocate(4)); }";
    assert!(are_apart(source, ""));
    assert!(!are_apart(source, "--without allocators"));
}

#[test]
fn types_are_trusted_only_on_request_and_pools_never() {
    let members = "static struct a { long n; int *p; } a;
        static struct b { char *s; int *q; int k; } b;
        static int x, y; static void *volatile any;
        int main(void) {
          a.p = &x; b.q = &y;
          any = &a; int *p = ((struct a *)any)->p;
          any = &b; pair(p, ((struct b *)any)->q);
        }";
    assert!(!are_apart(members, ""));
    assert!(are_apart(members, "--types on"));

    let pooled = "struct a { int n; long m; }; struct b { int k; char *s; };
        static char *cursor;
        static void *carve(size_t size) { char *block = cursor; cursor += size; return block; }
        int main(void) {
          char *arena = cursor = malloc(64);
          struct a *a = carve(sizeof *a); cursor = arena;
          struct b *b = carve(sizeof *b); pair(&a->n, &b->k);
        }";
    assert!(!are_apart(pooled, "--types on"));
}
