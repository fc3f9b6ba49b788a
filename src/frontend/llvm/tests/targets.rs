//! The same source gives the same answers whatever it is compiled for.

use super::*;
use crate::frontend::llvm::Target;

const TESTED: [&str; 10] = [
    "x86_64-linux-gnu",
    "i686-linux-gnu",
    "aarch64-linux-gnu",
    "arm-linux-gnueabihf",
    "riscv64-linux-gnu",
    "x86_64-apple-macos",
    "arm64-apple-macos",
    "x86_64-w64-mingw32",
    "x86_64-pc-windows-msvc",
    "wasm32-wasi",
];
/// These pass structs or name symbols in ways of their own.
const OTHERS: [&str; 6] = [
    "i686-pc-windows-msvc",
    "powerpc-linux-gnu",
    "sparc-linux-gnu",
    "m68k-linux-gnu",
    "s390x-linux-gnu",
    "hexagon-linux-musl",
];

fn compiled(name: &str, source: &str, flags: &str) -> Program {
    let compiler_flags = flags.split(' ').map(String::from).collect();
    load_files(&[(name, source.as_bytes())], &Options { compiler_flags, ..with_names() }).unwrap()
}

/// Expects `got` in `main` to be known, and to include `a`.
#[track_caller]
fn check_everywhere(name: &str, source: &str) {
    for triple in TESTED.iter().chain(&OTHERS) {
        let program =
            compiled(name, source, &format!("--target={triple} -fno-rtti -faligned-allocation"));
        assert_eq!(program.assumptions[0], "whole program", "{triple}");
        let found = targets(&program, "got");
        assert!(found.split(' ').any(|it| it == "a"), "{triple}: {found}");
    }
}

#[test]
fn pointers_and_structs_arrive_as_variadic_arguments() {
    for (argument, taken) in [
        ("&a", "int *)"),
        ("(struct small){1, &a}", "struct small).p"),
        ("(struct big){0, 0, 0, 0, &a}", "struct big).t"),
    ] {
        let source = format!(
            "struct small {{ int x; int *p; }}; struct big {{ int *p, *q, *r, *s, *t; }};
            int a;
            int *pick(int n, ...) {{
              __builtin_va_list list, copy;
              __builtin_va_start(list, n);
              __builtin_va_copy(copy, list);
              return __builtin_va_arg(copy, {taken};
            }}
            int main(int n, char **v) {{ int *got = pick(1, {argument}); }}"
        );
        check_everywhere("sample.c", &source);
    }
}

#[test]
fn each_form_of_new_allocates() {
    check_everywhere(
        "sample.cpp",
        "namespace std { struct nothrow_t {}; }
        void *operator new(decltype(sizeof 0), const std::nothrow_t &) noexcept;
        struct alignas(64) Wide { int *p; };
        int a;
        int main() {
          int **one = new int *(&a), **many = new int *[2]{*one};
          int **quiet = new (std::nothrow_t{}) int *(*many);
          Wide *wide = new Wide{*quiet};
          int *got = wide->p;
          delete one, delete[] many, delete quiet, delete wide;
        }",
    );
}

#[test]
fn a_thunk_passes_on_all_arguments_and_the_result() {
    check_everywhere(
        "sample.cpp",
        "int a, b;
        struct A { virtual int *last(int *, int *, int *p) { return p; } };
        int main() { A x; auto member = &A::last; int *got = (x.*member)(&b, &b, &a); }",
    );
}

#[test]
fn a_relative_vtable_leads_to_its_methods() {
    let source = "int a;
        struct Base { virtual int *get() = 0; };
        struct Real : Base { int *get() override { return &a; } };
        int main() { Real real; Base *any = &real; int *got = any->get(); }";
    let program = compiled("sample.cpp", source, "-fexperimental-relative-c++-abi-vtables");
    assert_eq!(targets(&program, "got"), "a");
}

#[test]
fn only_an_untested_target_has_a_caveat() {
    for triple in TESTED.iter().chain(&OTHERS).chain(&["avr"]) {
        let program = compiled("sample.c", "int main(void) {}", &format!("--target={triple}"));
        let has_caveat = program.assumptions.iter().any(|it| it.contains("is untested"));
        assert_eq!(has_caveat, !TESTED.contains(triple), "{triple}");
    }
    assert!(Target::new("x86_64-unknown-linux-musl".into()).caveat().is_some());
}
