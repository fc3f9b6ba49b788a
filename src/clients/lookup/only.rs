//! Finds the functions that `--only` names.

use super::names::not_found;
use crate::ir::{FileId, Function, FunctionId, Program};
use anyhow::Result;
use std::path::{Component, Path};

/// Sorted.
pub fn find(program: &Program, prefixes: &[String]) -> Result<Vec<FunctionId>> {
    let mut found = Vec::new();
    for prefix in prefixes {
        let (files, before) = (files_under(program, prefix), found.len());
        let is_in = |it: &Function| {
            is_within(&it.name, prefix)
                || program.objects[it.object]
                    .position
                    .is_some_and(|at| files.binary_search(&at.file).is_ok())
        };
        found.extend(program.functions.indices().filter(|&it| is_in(&program.functions[it])));
        if found.len() == before {
            let folders = program.files.iter().filter_map(|it| Some(it.rsplit_once('/')?.0));
            let problem =
                format!("--only: no function is in a package, folder or file named `{prefix}`");
            return Err(not_found(
                problem,
                prefix,
                folders.chain(program.files.iter().map(|it| &**it)),
            ));
        }
    }
    found.sort_unstable();
    found.dedup();
    Ok(found)
}

/// Whether the name is in that package, class or namespace.
fn is_within(name: &str, prefix: &str) -> bool {
    let rest = name.strip_prefix(prefix.trim_end_matches(['.', ':']));
    rest.is_some_and(|rest| rest.starts_with(['.', '$', ':', '<']))
}

fn parts(path: &str) -> Vec<Component<'_>> {
    Path::new(path)
        .components()
        .filter(|it| !matches!(it, Component::CurDir | Component::ParentDir))
        .collect()
}

/// Those whose names start with the path; failing that, those that have it further on.
fn files_under(program: &Program, path: &str) -> Vec<FileId> {
    let wanted = parts(path);
    let starts = |name: &String| parts(name).starts_with(&wanted);
    let has = |name: &String| parts(name).windows(wanted.len().max(1)).any(|it| it == wanted);
    let starts: &dyn Fn(&String) -> bool = &starts;
    let tests = [(&program.files, starts), (&program.files, &has), (&program.file_paths, &has)];
    let found = tests.into_iter().map(|(names, test)| {
        Vec::from_iter(names.iter_enumerated().filter(|it| test(it.1)).map(|it| it.0))
    });
    found.into_iter().find(|it| !it.is_empty()).unwrap_or_default()
}
