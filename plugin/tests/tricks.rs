//! Seeded programs that pass addresses around in ways that LLVM allows and a report may assume away.
//! With the pass or without it, each must print the same.

mod common;

use common::Build;
use std::fmt::Write;

const PRELUDE: &str = r#"
#define _GNU_SOURCE
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>
#ifdef __cplusplus
#include <string>
#endif
#define KEEP static __attribute__((noinline))
typedef uintptr_t word;
static volatile int zero, one = 1;
static int *map(void *wanted, int flags, int file) { return (int *)mmap(wanted, 4096, 3, flags, file, 0); }
static int new_file(void) { int file = memfd_create("f", 0); ftruncate(file, 4096); return file; }
"#;

/// Each gives `out` an address of the same memory as `in`, which it may first point elsewhere.
/// `N` stands for a number that differs from use to use.
const TRICKS: [&str; 22] = [
    // Subscripts that leave their arrays
    "static struct { int *a[2], *b, *c; } s; s.b = in; s.a[zero] = out; out = s.a[one + 1];",
    "static struct { int *a[2], *b, *c; } s; s.b = out; s.a[one + 1] = in; out = s.b;",
    // Numbers
    "static volatile word base = 0x1N00000; in = map((void *)base, MAP_PRIVATE | MAP_ANON | MAP_FIXED, -1);
     out = (int *)base;",
    "static volatile double real; real = (word)in; out = (int *)(word)real;",
    "static volatile word high, low; high = (word)in / 1000, low = (word)in % 1000;
     out = (int *)(high * 1000 + low);",
    "word copy = 0; for (int i = 0; i < 47; i++) { static volatile int set; set = 0;
       if ((word)in >> i & 1) set = one; if (set) copy |= 1ul << i; }
     out = (int *)copy;",
    "static volatile unsigned half[2]; half[0] = (unsigned)(word)in + one, half[1] = ((word)in >> 32) + one;
     half[0] -= one, half[1] -= one; memcpy(&out, (void *)half, 8);",
    // Text
    r#"char text[32]; snprintf(text, 32, "%p", (void *)in); out = (int *)strtoul(text, 0, 16);"#,
    r#"char text[32]; const char *volatile format = "%p"; snprintf(text, 32, format, (void *)in);
     sscanf(text, format, &out);"#,
    "for (int i = 0; i < 8; i++) { char *(*volatile copy)(char *, const char *, size_t) = strncpy;
       copy((char *)&out + i, (char *)&in + i, one); }",
    // Descriptors and streams
    "int ends[2]; pipe(ends); write(ends[1], &in, 8); read(ends[0], &out, 8);",
    "int ends[2]; socketpair(AF_UNIX, SOCK_DGRAM, 0, ends); send(ends[1], &in, 8, 0); recv(ends[0], &out, 8, 0);",
    "FILE *f = tmpfile(); for (int i = 0; i < 8; i++) fputc(((char *)&in)[i], f);
     rewind(f); fread(&out, 8, 1, f);",
    "char *bytes; size_t size; FILE *f = open_memstream(&bytes, &size); fwrite(&in, 8, 1, f); fclose(f);
     memcpy(&out, bytes, size);",
    r#"FILE *f = tmpfile(); for (int i = 0; i < 8; i++) fprintf(f, "%c%s", ((char *)&in)[i], "" + zero);
     rewind(f); fread(&out, 8, 1, f);"#,
    "sigset_t set; siginfo_t info; union sigval value; value.sival_ptr = in; sigemptyset(&set);
     sigaddset(&set, SIGUSR1); sigprocmask(SIG_BLOCK, &set, 0); sigqueue(getpid(), SIGUSR1, value);
     sigwaitinfo(&set, &info); out = (int *)info.si_value.sival_ptr;",
    // Memory that is mapped twice
    "int file = new_file(); in = map(0, MAP_SHARED, file); out = map(0, MAP_SHARED, file);",
    "static int left[1024] __attribute__((aligned(4096))), right[1024] __attribute__((aligned(4096)));
     int file = new_file(); map(left, MAP_SHARED | MAP_FIXED, file), map(right, MAP_SHARED | MAP_FIXED, file);
     in = left + zero, out = right + zero;",
    "int file = new_file(); *(int **)map(0, MAP_SHARED, file) = in; pread(file, &out, 8, 0);",
    // Registers
    r#"__asm__ volatile("" : "=r"(out) : "0"(in));"#,
    // C++
    "std::string record(N, 'x'); record.append((char *)&in, 8); memcpy(&out, record.data() + N, 8);",
    "std::string record(8, 0), copy; memcpy(&record[0], &in, 8); copy = record; copy.copy((char *)&out, 8);",
];

/// Each probe stores through two pointers to the same memory, and reads the first again. One more
/// has pointers that are apart, so that the pass has something to say.
fn program(probes: &[Vec<&str>]) -> String {
    let (mut text, mut main) = (PRELUDE.to_owned(), String::new());
    let touch = "(int *a, int *b) { *a = 1; *b = 2; return *a; }";
    for (probe, tricks) in probes.iter().enumerate() {
        let mut body = String::new();
        for (step, trick) in tricks.iter().enumerate() {
            let trick = trick.replace("0x1N", &format!("0x1{probe}{step}")).replace("(N,", "(20,");
            let trick = trick.replace("+ N", "+ 20");
            // A trick that moves `in` starts the chain afresh.
            writeln!(
                body,
                "{{ int *in = last, *out = &other; {trick}\n
                   if (in != last) first = in; last = one ? out : &other; }}"
            )
            .unwrap();
        }
        writeln!(
            text,
            "KEEP int touch{probe}{touch}
             KEEP int probe{probe}(void) {{
               static int real, other, *volatile start = &real;
               int *first = start, *last = first;\n{body} return touch{probe}(first, last);
             }}"
        )
        .unwrap();
        write!(main, r#"printf("%d", probe{probe}());"#).unwrap();
    }
    format!(
        r#"{text} KEEP int apart{touch}
        int main(void) {{ static int x[2], y[2]; {main} printf("%d", apart(x + zero, y + zero)); }}"#
    )
}

/// Returns whether the pass added any scope.
fn keeps_its_output(build: &Build, probes: &[Vec<&str>]) -> bool {
    let is_cxx = probes.iter().flatten().any(|trick| trick.contains("std::"));
    let (clang, file) = if is_cxx { ("clang++-22", "p.cpp") } else { ("clang-22", "p.c") };
    build.write(file, &program(probes));
    let link = format!("{clang} -O2 -flto -fuse-ld=lld p.o");
    build.run(&format!("{clang} -w -O2 -flto -c {file} && {link} -o plain"));
    let expected = "2".repeat(probes.len()) + "1";
    assert_eq!(build.run("./plain"), expected, "without the pass: {probes:#?}");
    let with_pass = "-Wl,--load-pass-plugin=$PLUGIN -Rpass=tig-pta";
    let remarks = build.run(&format!("TIG_PTA_PASS=promote {link} {with_pass}"));
    assert_eq!(build.run("./a.out"), expected, "{probes:#?}");
    remarks.contains("apart: 2 alias scopes")
}

#[test]
fn no_trick_changes_a_programs_output() {
    let build = Build::empty();
    let annotated =
        TRICKS.iter().filter(|&&trick| keeps_its_output(&build, &[vec![trick]])).count();
    assert!(annotated >= TRICKS.len() - 2, "only {annotated} programs got metadata");
}

#[test]
fn a_promoted_call_still_reaches_what_the_runtime_put_behind_it() {
    let build = Build::empty();
    let previous_handler = r#"#include <cstdio>
        #include <cstdlib>
        #include <exception>
        static std::terminate_handler next;
        static void note() { static int calls; if (calls++) _Exit(0); puts("once"); fflush(0); next(); }
        int main() { next = std::set_terminate(note); std::terminate(); }"#;
    let relative_vtable = r#"#include <cstdio>
        static int one, other, *volatile first = &one, *second = &other;
        namespace { struct Switch { virtual void flip() { second = &one; } } real, *volatile any = &real; }
        static __attribute__((noinline)) int touch(int *a, int *b) { *a = 1; *b = 2; return *a; }
        int main() { any->flip(); printf("%d", touch(first, second)); }"#;
    for (source, flags, expected) in [
        (previous_handler, "", "once\nterminate called"),
        (relative_vtable, "-fexperimental-relative-c++-abi-vtables -fno-rtti", "2"),
    ] {
        build.write("p.cpp", source);
        let clang = format!("clang++-22 -O2 -flto -fuse-ld=lld {flags} p.cpp");
        build.run(&format!("TIG_PTA_PASS=promote {clang} -Wl,--load-pass-plugin=$PLUGIN"));
        let printed = build.run("./a.out 2>&1 || true");
        assert!(printed.starts_with(expected), "{printed}");
    }
}

#[test]
fn no_chain_of_tricks_does() {
    let build = Build::empty();
    let seeds = std::env::var("TIG_PTA_SEEDS").map_or(12, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut chain =
            || (0..random.usize(1..4)).map(|_| random.choice(TRICKS).unwrap()).collect();
        keeps_its_output(&build, &[chain(), chain()]);
    }
}
