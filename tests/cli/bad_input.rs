//! Bad usage and bad input end in one line and status 2.

use crate::common::{Folder, assert_failure};
use crate::program;

#[test]
fn bad_usage() {
    let folder = program();
    for (arguments, part) in [
        ("", "no input"),
        ("p.bc --anlysis mono", "--analysis"),
        ("p.bc --query alias kept", "WHAT WHAT"),
        ("p.bc --library --whole-program", "--library"),
        ("p.bc --fields maybe", "on, off"),
        ("p.bc --threads 0", "--threads"),
        ("p.bc --timeout nan", "seconds"),
        ("p.bc --max-memory lots", "8G"),
        ("p.bc --models absent.models", "absent.models"),
        ("p.bc --query why kept a --context p.c:9", "--context"),
        ("p.bc --query callgraph --format dot --summary", "--summary"),
        ("p.bc --format pdf", "text, json, csv, dot, html"),
        ("p.bc --query why kept a --format html", "text, json, csv, dot"),
        ("p.bc --source-root absent", "absent"),
    ] {
        folder.fails(arguments, 2, &[part]);
    }
    assert!(folder.text("--help").contains("flows-to OBJECT"));
    assert!(folder.text("--version").contains(env!("CARGO_PKG_VERSION")));
}

#[test]
fn what_needs_classes_is_refused_for_c() {
    let folder = program();
    let bases = ["1obj", "2obj+H", "2type+H"];
    let hybrids =
        ["U-1obj", "U-2obj+H", "U-2type+H", "SA-1obj", "SB-1obj", "S-2obj+H", "S-2type+H"];
    for analysis in bases.into_iter().chain(hybrids) {
        folder.fails(&format!("p.bc --analysis {analysis}"), 2, &[analysis, "use 1call"]);
    }
    for flags in ["--main Main", "--jdk .", "--callgraph cha", "--query casts", "--query types"] {
        folder.fails(&format!("p.bc {flags}"), 2, &["not available"]);
    }
}

#[test]
fn each_kind_of_bad_file_is_named() {
    let folder = program();
    let bitcode = folder.read("p.bc");
    std::fs::create_dir(folder.path("folder.bc")).unwrap();
    folder.write("empty.bc", "");
    folder.write("cut.bc", &bitcode[..bitcode.len() / 8 * 4]);
    folder.write("image.bc", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR");
    folder.write("prose.bc", "Dear reader, this is no program.\n");
    folder.write("syntax.ll", "define i32 @main() {\n ret banana\n}\n");
    folder.write("invalid.ll", "define i32 @main() {\n %x = add i32 %x, 1\n ret i32 %x\n}\n");
    folder.write("broken.c", "int main(void) { return undeclared; }\n");
    folder.write("twin.bc", &bitcode);
    for (inputs, parts) in [
        ("absent.bc", ["absent.bc", "no such file"]),
        ("folder.bc", ["folder.bc", "folder"]),
        ("empty.bc", ["empty.bc", "is empty"]),
        ("p.bc cut.bc", ["cut.bc", "truncated"]),
        ("image.bc", ["image.bc", "not LLVM bitcode"]),
        ("prose.bc", ["prose.bc", "not LLVM bitcode"]),
        ("syntax.ll", ["syntax.ll", "line 2"]),
        ("invalid.ll", ["invalid.ll", "invalid IR"]),
        ("broken.c", ["broken.c", "undeclared"]),
        ("p.bc twin.bc", ["twin.bc", "already defined in p.bc"]),
    ] {
        folder.fails(inputs, 2, &parts);
    }
}

#[test]
fn a_crash_of_the_reader_names_the_file() {
    let folder = program();
    // LLVM's parser recurses on nested types until the stack runs out.
    let depth = 2_000_000;
    let nested = format!("{}i8{}", "{".repeat(depth), "}".repeat(depth));
    folder.write("deep.ll", format!("@g = external global {nested}\n"));
    folder.fails("p.bc deep.ll", 2, &["deep.ll"]);
}

#[test]
fn corrupt_bitcode_is_answered_or_refused() {
    let folder = program();
    let bitcode = folder.read("p.bc");
    let mut refused = 0;
    for seed in 0..120 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut corrupt = bitcode.clone();
        for _ in 0..random.usize(1..4) {
            corrupt[random.usize(4..bitcode.len())] ^= random.u8(1..);
        }
        folder.write("corrupt.bc", corrupt);
        let output = folder.run("corrupt.bc --format json --timeout 60");
        if output.status.success() {
            serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap();
        } else {
            assert_failure(&output, 2, &["corrupt.bc"], &format!("seed {seed}"));
            refused += 1;
        }
    }
    assert!(refused > 30, "only {refused} corruptions were refused");
}

/// A module whose type table claims `count` entries, for which LLVM makes room at once.
fn bitcode_claiming_types(count: u64) -> Vec<u8> {
    const MODULE_BLOCK: u64 = 8;
    const TYPE_BLOCK: u64 = 17;
    const ENTRY_COUNT_RECORD: u64 = 1;
    const WORDS: u64 = 16;
    let fixed = |value: u64, width: usize| (0..width).map(move |bit| value >> bit & 1 == 1);
    let mut bits: Vec<_> = fixed(0xdec0_4342, 32).collect();
    // Each block opens with its id, the width of its codes and its length in words.
    for (block, words) in [(MODULE_BLOCK, WORDS - 3), (TYPE_BLOCK, WORDS - 6)] {
        bits.extend(fixed(1, 2).chain(fixed(block, 8)).chain(fixed(2, 22)).chain(fixed(words, 32)));
    }
    // An unabbreviated record with one operand, which is written five bits at a time.
    bits.extend(fixed(3, 2).chain(fixed(ENTRY_COUNT_RECORD, 6)).chain(fixed(1, 6)));
    for shift in (0..60).step_by(5) {
        bits.extend(fixed(count >> shift, 5).chain([shift < 55]));
    }
    bits.resize(WORDS as usize * 32, false);
    let byte = |bits: &[bool]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
    bits.chunks(8).map(byte).collect()
}

#[test]
fn bitcode_that_claims_a_wild_size_is_refused() {
    let folder = Folder::new();
    for count in [1 << 28, 1 << 50] {
        folder.write("wild.bc", bitcode_claiming_types(count));
        folder.fails("wild.bc", 2, &["wild.bc", "corrupt", "memory"]);
    }
}
