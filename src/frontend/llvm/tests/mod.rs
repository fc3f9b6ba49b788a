//! Lowers small programs and checks what the subset solver then finds in them.

mod calls;
mod inputs;
mod memory;
mod names;
mod targets;
mod text;
mod values;

use crate::frontend::{Options, load};
use crate::ir::{Body, FunctionId, Holder, ObjectId, Program, Value};
use crate::pta;
use std::collections::BTreeSet;

/// Lets every sample use the globals `@a` to `@d`.
const PRELUDE: &str = r#"
target datalayout = "e-m:e-i64:64-i128:128-n8:16:32:64-S128"
@a = global [4 x i64] zeroinitializer
@b = global [4 x i64] zeroinitializer
@c = global [4 x i64] zeroinitializer
@d = global [4 x i64] zeroinitializer
"#;

/// Errors name the files without their folder.
fn load_files(files: &[(&str, &[u8])], options: &Options) -> Result<Program, String> {
    let folder = tempfile::tempdir().unwrap();
    let mut paths = Vec::new();
    for (name, content) in files {
        paths.push(folder.path().join(name));
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    let prefix = format!("{}/", folder.path().display());
    let loaded = load(&paths, options, &|_, _| {});
    let mut program = loaded.map_err(|error| format!("{error:#}").replace(&prefix, ""))?;
    crate::pta::numbers::settle(&mut program, true);
    crate::ir::verify(&program).unwrap();
    Ok(program)
}

fn with_names() -> Options {
    Options { names: true, ..Options::default() }
}

fn lower_ir(text: &str, options: &Options) -> Program {
    // A target's lines must come first.
    let (target, rest) =
        if text.starts_with("target") { text.split_once('\n').unwrap() } else { ("", text) };
    load_files(&[("sample.ll", format!("{target}{PRELUDE}{rest}").as_bytes())], options).unwrap()
}

fn function(program: &Program, name: &str) -> FunctionId {
    let found = program.functions.position(|function| function.name == name);
    found.unwrap_or_else(|| panic!("no function {name}"))
}

fn body<'p>(program: &'p Program, name: &str) -> &'p Body {
    program.body(function(program, name))
}

/// The sorted names of what `function:name` points to, with `?` alone for an unknown answer.
fn targets(program: &Program, what: &str) -> String {
    let (owner, name) = what.rsplit_once(':').unwrap_or(("main", what));
    let function = function(program, owner);
    let solution = pta::subset::solve_without_contexts(program, true);
    let entries: Vec<_> = body(program, owner).names.iter().filter(|it| it.text == name).collect();
    assert!(!entries.is_empty(), "no name {what}");
    let mut found = BTreeSet::<ObjectId>::new();
    for entry in entries {
        let set = match entry.holder {
            Holder::Var(var) => solution.targets(Value { function, var }),
            Holder::Memory(object) => solution.contents(object),
        };
        found.extend(set.iter());
    }
    if found.contains(&Program::EXTERNAL)
        || found.remove(&Program::FROM_INTEGER) && found.is_empty()
    {
        return "?".to_owned();
    }
    let names: BTreeSet<_> = found.iter().map(|&id| program.objects[id].name.as_str()).collect();
    Vec::from_iter(names).join(" ")
}

/// Checks each line of the form `%p = ... ; -> a b` against the targets of `%p`.
#[track_caller]
fn check(text: &str) -> Program {
    let program = lower_ir(text, &with_names());
    let (mut owner, mut checked) = ("", 0);
    for line in text.lines().map(str::trim) {
        if line.starts_with("define") {
            owner = line.split(['@', '(']).nth(1).unwrap();
        }
        if let Some((code, expected)) = line.split_once("; ->") {
            let name = code.split(' ').next().unwrap();
            assert_eq!(targets(&program, &format!("{owner}:{name}")), expected.trim(), "{line}");
            checked += 1;
        }
    }
    assert!(checked > 0);
    program
}
