//! `docs/architecture.md` is true, and the build says what it lacks.

use crate::common::Folder;
use crate::repository;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The product's code, less its tests, by the top module that it is in.
fn code_of_modules() -> BTreeMap<String, String> {
    let (root, mut modules) = (repository().join("src"), BTreeMap::<_, String>::new());
    let mut pending = vec![root.clone()];
    while let Some(path) = pending.pop() {
        if path.file_stem().is_some_and(|name| name == "tests" || name == "testing") {
            continue;
        }
        pending.extend(path.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()));
        if path.extension().is_some_and(|suffix| suffix == "rs") {
            let top = Path::new(path.strip_prefix(&root).unwrap().iter().next().unwrap());
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            modules.entry(top.with_extension("").display().to_string()).or_default().push_str(code);
        }
    }
    modules.retain(|name, _| name != "lib" && name != "main");
    modules
}

fn imports(code: &str) -> BTreeSet<&str> {
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = lines.flat_map(|line| line.split("crate::").skip(1));
    let paths = paths.flat_map(|path| match path.strip_prefix('{') {
        Some(list) => list.split(", ").collect(),
        None => vec![path],
    });
    paths
        .map(|path| path.split(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap())
        .collect()
}

#[test]
fn each_module_imports_what_its_row_says_and_only_from_rows_above() {
    let page = std::fs::read_to_string(repository().join("docs/architecture.md")).unwrap();
    let table = page.split("\n\n").find(|part| part.starts_with("| module in `src/`")).unwrap();
    let (modules, mut above) = (code_of_modules(), BTreeSet::new());
    for row in table.lines().skip(2) {
        let cells: Vec<_> = row.split('|').collect();
        let name = cells[1].trim().trim_matches('`');
        let stated: BTreeSet<_> = cells[3].split('`').skip(1).step_by(2).collect();
        assert_eq!(&imports(&modules[name]) - &[name].into(), stated, "{name}");
        assert!(stated.is_subset(&above), "{name}");
        above.insert(name);
    }
    assert!(modules.keys().eq(above));
}

#[test]
fn languages_and_llvm_stay_at_the_edges() {
    for (name, code) in code_of_modules() {
        let may_use_llvm = ["frontend", "annotate", "validate"].contains(&name.as_str());
        assert!(may_use_llvm || !code.contains("inkwell"), "{name}");
        if ["solver", "must", "passes", "datalog", "ir"].contains(&name.as_str()) {
            for word in ["Java", "java.", "JDK", "JVM", "LLVM", "C++"] {
                assert!(!code.contains(word), "{name} speaks of {word}");
            }
        }
    }
}

#[test]
fn a_build_without_llvm_says_what_to_install() {
    let (folder, root) = (Folder::new(), repository().display());
    folder.shell(&format!("rustc --edition 2024 '{root}/build.rs'"));
    assert!(folder.shell("CARGO_FEATURE_LLVM22=1 ./build").contains("rustc-link-lib=LLVM"));
    let lacking = folder.shell("CARGO_FEATURE_LLVM22=1 LLVM_SYS_221_PREFIX=$PWD ./build");
    assert!(lacking.contains("cargo::error=") && lacking.contains("apt install llvm-22-dev"));
}
