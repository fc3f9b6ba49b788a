//! Holds the checks to the comments in `samples`, and those to runs under AddressSanitizer.

use crate::common::Folder;
use crate::{found, printed};

const ERRORS: [&str; 3] =
    ["heap-use-after-free", "attempting double-free", "detected memory leaks"];

fn with_samples() -> Folder {
    let folder = Folder::new();
    folder.shell(&format!("cp '{}'/tests/check/samples/* .", env!("CARGO_MANIFEST_DIR")));
    folder
}

#[track_caller]
fn assert_found_as_marked(folder: &Folder, name: &str) {
    let source = String::from_utf8(folder.read(name)).unwrap();
    let marks = (1..)
        .zip(source.lines())
        .filter_map(|(number, line)| Some((number, line.split_once("// finds ")?.1)));
    let marked = Vec::from_iter(marks.map(|(number, check)| format!("{number} {check}")));
    assert!(!marked.is_empty());
    assert_eq!(found(folder, name), marked, "{}", printed(folder, name));
}

fn assert_runs_agree(folder: &Folder, name: &str, compiler: &str) {
    let source = String::from_utf8(folder.read(name)).unwrap();
    let cases = source.lines().filter_map(|it| Some(it.strip_prefix("void ")?.split_once('(')?.0));
    let cases =
        Vec::from_iter(cases.filter(|it| it.starts_with("flawed_") || it.starts_with("mended_")));
    let tries = String::from_iter(cases.iter().map(|it| format!("TRY({it}) ")));
    let log = folder.shell(&format!(
        "{compiler} -w -g -fno-builtin -fsanitize=address -include {name} -DCASES='{tries}' runner.c -o runner
         ASAN_OPTIONS=symbolize=0:allocator_may_return_null=1 LSAN_OPTIONS=use_stacks=0:use_registers=0 ./runner 2>&1"
    ));
    let logs = Vec::from_iter(log.split("trying ").skip(1));
    assert_eq!(logs.len(), cases.len());
    for (case, log) in cases.into_iter().zip(logs) {
        let is_flawed = case.starts_with("flawed_");
        assert_eq!(ERRORS.iter().any(|it| log.contains(it)), is_flawed, "{log}");
        assert!(is_flawed || !log.contains("ERROR"), "{log}");
    }
}

fn assert_holds(name: &str, compiler: &str) {
    let folder = with_samples();
    assert_found_as_marked(&folder, name);
    assert_runs_agree(&folder, name, compiler);
}

#[test]
fn conditions_and_clean_up() {
    assert_holds("paths.c", "gcc");
}

#[test]
fn members_globals_and_allocators() {
    assert_holds("data.c", "gcc");
}

#[test]
fn callees_that_go_by_contract() {
    assert_holds("contracts.c", "gcc");
}

#[test]
fn blocks_that_one_return_loses_are_all_named() {
    let report = printed(&with_samples(), "contracts.c");
    for declaration in ["char *first = malloc(8);", "char *second = malloc(8);"] {
        assert!(report.contains(declaration), "{report}");
    }
    assert_eq!(report.matches("leaks in the same way").count(), 1, "{report}");
}

#[test]
fn objects_and_containers() {
    assert_holds("objects.cpp", "g++");
}

#[test]
fn a_huge_function_has_every_leak_reported() {
    let (folder, count) = (Folder::new(), 1500);
    let body = "  puts(strdup(\"a\"));\n".repeat(count);
    folder.write(
        "huge.c",
        format!("#include <stdio.h>\n#include <string.h>\nint main(void) {{\n{body}}}\n"),
    );
    assert_eq!(found(&folder, "huge.c").len(), count);
}

#[test]
fn taint() {
    for name in ["taint.c", "taint.cpp"] {
        assert_found_as_marked(&with_samples(), name);
    }
}

#[test]
fn threads_do_not_change_the_report() {
    let folder = with_samples();
    let [one, several] = [1, 4].map(|it| printed(&folder, &format!("data.c --threads {it}")));
    assert_eq!(one, several);
}
