//! `docs/internals/architecture.md` is true, and the build says what it lacks.

use crate::common::Folder;
use crate::imports::Modules;
use crate::repository;
use petgraph::graphmap::DiGraphMap;
use std::collections::{BTreeMap, BTreeSet};

#[test]
fn each_folder_imports_what_its_row_says_and_only_from_rows_above() {
    let (modules, mut imported) = (Modules::of_product(), BTreeMap::<_, BTreeSet<_>>::new());
    for (module, home) in modules.imports().into_iter().filter(|it| !it.0.is_empty()) {
        imported
            .entry(module[0].clone())
            .or_default()
            .extend(home.first().filter(|&it| *it != module[0]).cloned());
    }
    let page =
        std::fs::read_to_string(repository().join("docs/internals/architecture.md")).unwrap();
    let table = page.split("\n\n").find(|part| part.starts_with("| folder in `src/`")).unwrap();
    let mut above = BTreeSet::from(["inkwell".to_owned()]);
    for row in table.lines().skip(2) {
        let cells: Vec<_> = row.split('|').collect();
        let name = cells[1].trim().trim_matches('`');
        let stated: BTreeSet<_> =
            cells[3].split('`').skip(1).step_by(2).map(String::from).collect();
        assert_eq!(imported.remove(name).unwrap_or_default(), stated, "{name}");
        assert!(stated.is_subset(&above), "{name}");
        above.insert(name.to_owned());
    }
    let entries = repository().join("src").read_dir().unwrap();
    let mut others =
        BTreeSet::from_iter(entries.map(|it| it.unwrap().file_name().into_string().unwrap()));
    others.retain(|it| !above.contains(it));
    assert_eq!(Vec::from_iter(others), ["lib.rs", "main.rs"]);
}

#[test]
fn the_excerpts_of_the_page_are_in_the_source_and_as_small_as_it_says() {
    let read = |path: &str| std::fs::read_to_string(repository().join(path)).unwrap();
    let bare = |text: &str| String::from_iter(text.split_whitespace());
    let (query, page) = (read("src/clients/alias.rs"), read("docs/internals/architecture.md"));
    let source = bare(&(read("src/pta/symbolic.rs") + &query));
    let excerpts = Vec::from_iter(page.split("```rust").skip(1));
    for excerpt in excerpts.iter().map(|it| it.split_once("```").unwrap().0) {
        assert!(source.contains(&bare(excerpt)), "{excerpt}");
    }
    assert!(!excerpts.is_empty() && query.lines().count() < 60);
}

/// A file counts with the folder that it is in, as seen from outside that.
#[test]
fn no_two_parts_of_a_folder_import_each_other() {
    let modules = Modules::of_product();
    let (imports, mut graph) = (modules.imports(), DiGraphMap::<&[String], ()>::new());
    for (module, home) in &imports {
        if let Some(fork) = module.iter().zip(home).position(|(a, b)| a != b) {
            graph.add_edge(&module[..=fork], &home[..=fork], ());
        }
    }
    let of_jvm = ["method", "code"].map(|it| ["frontend", "jvm", it].map(String::from));
    assert!(graph.contains_edge(&of_jvm[0], &of_jvm[1]) && graph.edge_count() > 500);
    let circles = petgraph::algo::kosaraju_scc(&graph).into_iter().filter(|it| it.len() > 1);
    assert_eq!(Vec::from_iter(circles), Vec::<Vec<&[String]>>::new());
}

#[test]
fn the_two_frontends_know_nothing_of_each_other() {
    let modules = Modules::of_product();
    for (module, home) in
        modules.imports().into_iter().filter(|it| it.0.len() > 1 && it.0[0] == "frontend")
    {
        let language = if home[0] == "inkwell" {
            Some("llvm")
        } else {
            home.get(1).filter(|_| home[0] == "frontend").map(String::as_str)
        };
        let language = language.filter(|it| ["jvm", "llvm"].contains(it));
        assert!(language.is_none_or(|it| it == module[1]), "{module:?} imports {home:?}");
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
