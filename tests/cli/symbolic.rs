//! `bdd` and `bdd-cloning` on C.

use crate::common::{assert_agree, targets};
use crate::{compiled, program};
use std::path::Path;

#[test]
fn bdd_equals_andersen_on_the_samples() {
    let (folder, samples) = (program(), Path::new(env!("CARGO_MANIFEST_DIR")).join("c-samples"));
    std::os::unix::fs::symlink(samples, folder.path("samples")).unwrap();
    for name in [
        "library-callbacks.c",
        "memory-copies.c",
        "library-memory.c",
        "variadic.c",
        "containers.cpp",
    ] {
        for query in ["deref", "callgraph"] {
            let arguments =
                format!("samples/{name} --cflag -Isamples/support --fields off --query {query}");
            assert_agree(&folder, &arguments, ["bdd", "andersen"]);
        }
    }
}

#[test]
fn cloning_tells_calls_apart_and_answers_for_one() {
    let folder = program();
    for (flags, expected) in [
        ("bdd --query points-to main:x", "a b"),
        ("bdd-cloning --query points-to main:x", "a"),
        ("bdd-cloning --query points-to id:p", "a b"),
        ("bdd-cloning --query points-to id:p --context p.c:10", "b"),
        ("bdd-cloning --query points-to main:x --order V_C_H", "a"),
    ] {
        let report = folder.json(&format!("p.bc --analysis {flags}"));
        assert_eq!(targets(&report, &report).join(" "), expected, "{flags}");
    }
    folder.fails("p.bc --analysis bdd --order Q", 2, &["Q"]);
    folder.fails("p.bc --analysis bdd --plain", 2, &["--callgraph"]);
}

/// Each level calls the next in two ways, so `f0` has 2^`depth` call paths from each call in `main`.
fn doubling(depth: usize) -> String {
    let level =
        |n| format!("int *f{}(int *p, int *q) {{ f{n}(q, p); return f{n}(p, q); }}\n", n + 1);
    let levels: String = (0..depth).map(level).collect();
    format!(
        "int a, b;\nint *f0(int *p, int *q) {{ *q = 0; return p; }}\n{levels}\
         int main() {{ int *x = f{depth}(&a, &b), *y = f{depth}(&b, &a); return *x + *y; }}\n"
    )
}

#[test]
fn paths_are_kept_apart_until_the_contexts_run_out_and_are_then_merged_and_counted() {
    const MERGED: &str = "methods with more call paths than contexts";
    let ask = |depth| {
        compiled(&doubling(depth)).json("p.bc --analysis bdd-cloning --query points-to main:y")
    };
    let apart = ask(60);
    assert_eq!(targets(&apart, &apart), ["b"]);
    assert!(apart["widenings"][MERGED].is_null());
    let merged = ask(66);
    assert_eq!(targets(&merged, &merged), ["a", "b"]);
    // Only f0 to f4 have more than 2^62 paths.
    assert!((1..=5).contains(&merged["widenings"][MERGED].as_u64().unwrap()));
}
