//! The plugin, inside the real `opt`, `clang` and `lld`.

mod common;

use common::Build;

/// Each kernel is called with several pointers, so that LLVM cannot work out its arguments.
const KERNELS: &str = "
#define KEEP __attribute__((noinline)) LINKAGE
KEEP int reload(int *a, int *b) { *a = 1; *b = 2; return *a; }
KEEP int sometimes_same(int *a, int *b) { *a = 1; *b = 2; return *a; }
KEEP void chase(int *next, const int *step, int at, int n) {
  while (n--) { next[at] += *step; at = next[at] & 31; }
}
KEEP void add(float *to, const float *from, int n) { for (int i = 0; i < n; i++) to[i] += from[i]; }
";
const MAIN: &str = r#"
#include <stdio.h>
#include <stdlib.h>
int reload(int *, int *), sometimes_same(int *, int *);
void chase(int *, const int *, int, int), add(float *, const float *, int);
int main(int n, char **v) {
  int *x = calloc(99, 4), *y = calloc(99, 4);
  float *f = calloc(99, 4), *g = calloc(99, 4);
  g[n + 1] = 5;
  printf("%d ", reload(x, y) + reload(x + n, y + n));
  printf("%d ", sometimes_same(x, y) + sometimes_same(x, x + n - 1));
  chase(x, y, n, n * 50), chase(x + 1, y + 1, 0, n * 20);
  add(f, g, n * 50), add(f + 1, g + n, n * 20);
  printf("%d %g", x[3], f[2]);
}"#;

impl Build {
    fn new() -> Self {
        let build = Self::empty();
        build.write("kernels.c", &KERNELS.replace("LINKAGE", ""));
        build.write("main.c", MAIN);
        build.write("one.c", &(KERNELS.replace("LINKAGE", "static") + MAIN));
        build
    }

    /// The optimized IR, and what the program prints.
    fn link(&self, compile_flags: &str, link_flags: &str) -> (String, String) {
        let common = "clang-22 -O2 -flto -fno-discard-value-names";
        self.run(&format!("{common} {compile_flags} -c kernels.c main.c"));
        self.run(&format!(
            "{common} -fuse-ld=lld -Wl,--save-temps {link_flags} kernels.o main.o -o program"
        ));
        (self.run("opt-22 -S program.0.4.opt.bc"), self.run("./program"))
    }
}

fn body<'a>(module: &'a str, function: &str) -> &'a str {
    let mut definitions = module.split("\ndefine ").skip(1);
    let is_it = |text: &&str| text.lines().next().unwrap().contains(&format!("@{function}("));
    definitions.find(is_it).unwrap().split("\n}").next().unwrap()
}

/// Whether a load was removed, a load was hoisted, and a loop was vectorized with no check.
fn gains(module: &str) -> [bool; 3] {
    let mut blocks = body(module, "chase").split("\n\n");
    let loads_step_in_loop =
        blocks.any(|it| it.contains(" = phi ") && it.contains("load i32, ptr %step"));
    assert!(body(module, "chase").contains("load i32, ptr %step"));
    assert!(body(module, "sometimes_same").contains("load i32"));
    assert!(!body(module, "sometimes_same").contains("!noalias"));
    let add = body(module, "add");
    [
        !body(module, "reload").contains("load i32"),
        !loads_step_in_loop,
        add.contains("vector.body") && !add.contains("memcheck"),
    ]
}

/// clang otherwise transforms loops, with their checks, before the linker sees them.
const LOOPS_AT_LINK_TIME: &str = "-fno-vectorize -fno-unroll-loops";

#[test]
fn full_lto_gains_what_it_cannot_alone() {
    let build = Build::new();
    let (annotated, printed) = build.link(LOOPS_AT_LINK_TIME, "-Wl,--load-pass-plugin=$PLUGIN");
    assert_eq!(gains(&annotated), [true; 3]);
    for flags in ["", LOOPS_AT_LINK_TIME] {
        let (plain, expected) = build.link(flags, "");
        assert_eq!(gains(&plain), [false; 3]);
        assert_eq!(printed, expected);
    }
}

#[test]
fn a_symbol_that_native_code_uses_stays_open_at_full_lto() {
    let build = Build::new();
    build.write("native.c", "int reload(int *, int *), x; __attribute__((destructor)) void end(void) { __builtin_printf(\" %d\", reload(&x, &x)); }");
    build.run("clang-22 -c native.c");
    let (module, printed) = build.link("", "-Wl,--load-pass-plugin=$PLUGIN native.o");
    assert!(body(&module, "reload").contains("load i32"));
    assert!(printed.ends_with(" 2"), "{printed}");
}

#[test]
fn clang_gains_on_static_functions_and_leaves_exported_ones() {
    let build = Build::new();
    let compile = "clang-22 -O2 -fno-discard-value-names -S -emit-llvm -o -";
    assert_eq!(gains(&build.run(&format!("{compile} one.c"))), [false; 3]);
    assert_eq!(gains(&build.run(&format!("{compile} -fpass-plugin=$PLUGIN one.c"))), [true; 3]);
    assert_eq!(
        gains(&build.run(&format!("{compile} -fpass-plugin=$PLUGIN kernels.c"))),
        [false; 3]
    );
}

#[test]
fn thin_lto_keeps_the_programs_output() {
    let build = Build::new();
    let expected = build.run("clang-22 one.c && ./a.out");
    let thin =
        "clang-22 -O2 -flto=thin -fuse-ld=lld -fpass-plugin=$PLUGIN -Wl,--load-pass-plugin=$PLUGIN";
    assert_eq!(build.run(&format!("{thin} kernels.c main.c && ./a.out")), expected);
    assert_eq!(build.run(&format!("{thin} one.c && ./a.out")), expected);
    assert!(build.run(&format!("{thin} -Rpass=tig-pta one.c")).contains("reload: 2 alias scopes"));
}

#[test]
fn opt_takes_parameters_and_gives_remarks() {
    let build = Build::new();
    let emit = "-O2 -g -fno-discard-value-names -Xclang -disable-llvm-passes -c -emit-llvm";
    build.run(&format!(
        "clang-22 {emit} kernels.c main.c && llvm-link-22 kernels.bc main.bc -o all.bc"
    ));
    let opt =
        |passes: &str| build.run(&format!("opt-22 -load-pass-plugin=$PLUGIN -S all.bc {passes}"));
    assert_eq!(gains(&opt("-passes='function(sroa),tig-pta,default<O2>'")), [false; 3]);
    assert_eq!(
        gains(&opt(
            "-passes='function(sroa),tig-pta<whole-program;analysis=andersen>,default<O2>'"
        )),
        [true; 3]
    );
    let typed = opt("-passes='function(sroa),tig-pta<whole-program;types>,default<O2>'");
    assert_eq!(gains(&typed), [true; 3]);
    let remarks = opt("-passes='tig-pta<whole-program>' -pass-remarks=tig-pta -disable-output");
    assert!(remarks.contains("kernels.c:3:0: reload: "), "{remarks}");

    build.write("gap.c", "void mystery(void); int main(void) { mystery(); }");
    let missed = build.run("TIG_PTA_PASS=whole-program clang-22 -O2 -c gap.c -fpass-plugin=$PLUGIN -Rpass-missed=tig-pta");
    assert!(missed.contains("`mystery` has no model"), "{missed}");
}

#[test]
fn a_failure_warns_and_leaves_the_module_unchanged() {
    let build = Build::new();
    build.run("clang-22 -O1 -c -emit-llvm one.c && opt-22 -S one.bc -o before.ll");
    for (parameter, cause) in [
        ("models=missing", "missing"),
        ("fast", "`fast`"),
        ("analysis=bdd", "poly"),
        ("analysis=defensive", "poly"),
    ] {
        let opt = format!(
            "opt-22 -load-pass-plugin=$PLUGIN -passes='tig-pta<{parameter}>' -S one.bc -o after.ll"
        );
        let warning = build.run(&format!("{opt} && cmp before.ll after.ll"));
        assert!(
            warning.contains("warning: tig-pta left one.c unchanged") && warning.contains(cause),
            "{warning}"
        );
    }
}

#[test]
fn the_plugin_has_no_llvm_of_its_own() {
    let build = Build::new();
    assert!(!build.run("llvm-readelf-22 --dynamic $PLUGIN").contains("libLLVM"));
    assert!(build.run("llvm-nm-22 --dynamic --undefined-only $PLUGIN").contains("LLVMGetOperand"));
}

#[test]
fn a_host_of_another_version_is_told_so() {
    let build = Build::new();
    build.run("clang-19 -O2 -flto -c one.c");
    for host in [
        "opt-19 -load-pass-plugin=$PLUGIN -passes=tig-pta -disable-output one.o",
        "clang-19 -O2 -fpass-plugin=$PLUGIN -c main.c",
        "ld.lld-19 --load-pass-plugin=$PLUGIN -shared one.o",
    ] {
        assert_eq!(
            build.run(&format!("! {host}")),
            "error: the tig-pta plugin is built for LLVM 22, but its host has LLVM 19\n"
        );
    }
}

#[test]
fn csmith_programs_keep_their_checksums() {
    let build = Build::new();
    let mut annotated = 0;
    for seed in 1..=12 {
        build.run(&format!("csmith --seed {seed} --max-funcs 5 -o p.c"));
        // Without inlining, pointers stay parameters, and the metadata has work to do.
        let clang = "clang-22 -w -O2 -fno-inline -flto -fuse-ld=lld -I/usr/include/csmith p.c";
        let expected = build.run(&format!("{clang} -o plain && (timeout 1 ./plain || true)"));
        if expected.starts_with("checksum") {
            let link = format!(
                "TIG_PTA_PASS=promote {clang} -Wl,--load-pass-plugin=$PLUGIN -Rpass=tig-pta"
            );
            annotated += usize::from(build.run(&link).contains("alias scope"));
            assert_eq!(build.run("./a.out"), expected, "seed {seed}");
        }
    }
    assert!(annotated >= 4, "only {annotated} programs got metadata");
}
