//! Finds the functions and source lines that users name.

use crate::ir::{
    CallKind, FileId, Function, FunctionId, FunctionKind, Position, Program, SelectorId,
};
use anyhow::{Result, anyhow, ensure};
use index_vec::IndexVec;
use std::collections::BTreeSet;
use std::path::{Component, Path};

const MOST_SUGGESTIONS: usize = 5;
const LEAST_SIMILARITY: f64 = 0.5;

/// `problem`, followed by the candidates that are most like `wrong`.
pub fn not_found<'a>(
    problem: String,
    wrong: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> anyhow::Error {
    let wrong = wrong.to_lowercase();
    let candidates: BTreeSet<_> = candidates.into_iter().collect();
    let are_few = candidates.len() <= MOST_SUGGESTIONS;
    let scored = candidates.into_iter().map(|name| {
        let lower = name.to_lowercase();
        let floor = if wrong.len() > 2 && lower.contains(&wrong) { LEAST_SIMILARITY } else { 0.0 };
        // Names of very different lengths cannot be close, and comparing them is slow.
        let is_comparable = lower.len() <= 2 * wrong.len() && wrong.len() <= 2 * lower.len();
        let similarity =
            is_comparable.then(|| strsim::normalized_damerau_levenshtein(&wrong, &lower));
        (similarity.unwrap_or(0.0).max(floor), name)
    });
    let mut scored: Vec<_> = scored.collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    if !are_few || scored.first().is_some_and(|best| best.0 >= LEAST_SIMILARITY) {
        scored.retain(|&(score, _)| score >= LEAST_SIMILARITY);
    }
    let best = scored.iter().take(MOST_SUGGESTIONS).map(|(_, name)| format!("`{name}`"));
    match best.collect::<Vec<_>>().join(", ") {
        list if list.is_empty() => anyhow!(problem),
        list => anyhow!("{problem}; did you mean {list}?"),
    }
}

/// Every function that goes by `name`, in order: overloads and file-local ones may be several.
pub fn functions(program: &Program, name: &str) -> Result<Vec<FunctionId>> {
    let mut found = functions_named(program, name);
    if found.is_empty() {
        found = implementations(program, name);
    }
    if found.is_empty() {
        let names = named_functions(program).map(|(id, _)| program.short_name(id));
        return Err(not_found(format!("no function is named `{name}`"), name, names));
    }
    Ok(found)
}

/// As [`functions`], among those that have a body.
pub fn defined_functions(program: &Program, name: &str) -> Result<Vec<FunctionId>> {
    let mut found = functions(program, name)?;
    found.retain(|&id| program.functions[id].kind == FunctionKind::Defined);
    ensure!(
        !found.is_empty(),
        "`{name}` has no body in the program; ask about a function that calls it"
    );
    Ok(found)
}

pub fn functions_named(program: &Program, name: &str) -> Vec<FunctionId> {
    let found = named_functions(program).filter(|&(id, function)| {
        function.name == name
            || program.short_name(id) == name
            || function.symbol.as_deref() == Some(name)
            || has_signature(function, name)
    });
    found.map(|(id, _)| id).collect()
}

/// Whether a method's full name is `name`, with or without its descriptor.
fn is_method_named(full: &str, name: &str) -> bool {
    full.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
}

/// The virtual calls that name the method.
pub fn selectors_named(program: &Program, name: &str) -> Vec<SelectorId> {
    let all = program.types.selectors.iter_enumerated();
    all.filter(|it| is_method_named(&it.1.name, name)).map(|it| it.0).collect()
}

/// What may run for a method that has no code of its own: that of an interface, an abstract one, or
/// one that a class inherits. Sorted.
fn implementations(program: &Program, name: &str) -> Vec<FunctionId> {
    let (types, before_descriptor) = (&program.types, name.split('(').next().unwrap_or(name));
    let Some(dot) = before_descriptor.rfind('.') else { return Vec::new() };
    let Some(class) = types.list.position(|it| it.name == name[..dot]) else { return Vec::new() };
    let is_its_method = |full: &str| {
        let dot_of_full = full.split('(').next().and_then(|it| it.rfind('.'));
        dot_of_full.filter(|&at| is_method_named(&full[at..], &name[dot..]))
    };
    let selectors = types.selectors.iter().filter(|it| is_its_method(&it.name).is_some());
    let targets = selectors.flat_map(|it| &it.targets).filter(|it| types.is_subtype(it.0, class));
    // A lambda's class passes the call on to its body.
    let mut found =
        Vec::from_iter(targets.flat_map(|&(_, target)| match program.functions[target].kind {
            FunctionKind::Bridge => {
                let calls =
                    program.body(target).calls.iter().filter(|it| it.kind != CallKind::Initializer);
                calls.filter_map(|it| it.callee.direct()).collect()
            }
            _ => vec![target],
        }));
    let subtypes = types.list.iter_enumerated().filter(|it| types.is_subtype(it.0, class));
    let subtypes = BTreeSet::from_iter(subtypes.map(|it| it.1.name.as_str()));
    let overrides = |it: &(FunctionId, &Function)| {
        is_its_method(&it.1.name).is_some_and(|at| subtypes.contains(&it.1.name[..at]))
    };
    found.extend(named_functions(program).filter(overrides).map(|it| it.0));
    found.retain(|&it| !program.functions[it].name.starts_with('<'));
    found.sort_unstable();
    found.dedup();
    found
}

fn named_functions(program: &Program) -> impl Iterator<Item = (FunctionId, &Function)> {
    let functions = program.functions.iter_enumerated();
    functions.filter(|(_, it)| !matches!(it.kind, FunctionKind::Synthetic | FunctionKind::Bridge))
}

/// Whether `text` is the function's C++ name with its parameter list, however it is spaced.
fn has_signature(function: &Function, text: &str) -> bool {
    let Some(symbol) = function.symbol.as_deref().filter(|_| text.starts_with(&function.name))
    else {
        return false;
    };
    let options = cpp_demangle::DemangleOptions::new().no_return_type();
    let symbol = cpp_demangle::Symbol::new(symbol).ok();
    let signature = symbol.and_then(|symbol| symbol.demangle_with_options(&options).ok());
    signature.is_some_and(|signature| signature.replace(' ', "") == text.replace(' ', ""))
}

/// `file:line[:column]`.
pub struct Location {
    files: IndexVec<FileId, bool>,
    line: u32,
    column: Option<u32>,
}

impl Location {
    /// `None` if `text` does not have the form of a location.
    pub fn parse(program: &Program, text: &str) -> Option<Result<Self>> {
        let (file, last) = split_number(text)?;
        let (file, line, column) = match split_number(file) {
            Some((file, line)) => (file, line, Some(last)),
            None => (file, last, None),
        };
        Some(matching_files(program, file).map(|files| Self { files, line, column }))
    }

    pub fn has(&self, position: Option<Position>) -> bool {
        position.is_some_and(|position| {
            self.files[position.file]
                && position.line.get() == self.line
                && self.column.is_none_or(|column| column == position.column)
        })
    }

    /// The three of `positions` that are closest and in the same file, as a hint for an error.
    pub fn nearest(&self, positions: impl Iterator<Item = Option<Position>>) -> String {
        let near =
            positions.flatten().filter(|position| self.files[position.file]).map(|position| {
                let line = position.line.get();
                (line.abs_diff(self.line), line, self.column.map(|_| position.column))
            });
        let near = near.collect::<BTreeSet<_>>().into_iter().take(3).map(|(_, line, column)| {
            column.map_or(line.to_string(), |column| format!("{line}:{column}"))
        });
        match near.collect::<Vec<_>>().join(", ") {
            list if list.is_empty() => list,
            list => format!("; the nearest lines with one are {list}"),
        }
    }
}

fn split_number(text: &str) -> Option<(&str, u32)> {
    let (rest, number) = text.rsplit_once(':')?;
    Some((rest, number.parse().ok()?))
}

/// A file may be named by more or less of its path than the debug information has.
fn matching_files(program: &Program, name: &str) -> Result<IndexVec<FileId, bool>> {
    ensure!(
        !program.files.is_empty(),
        "cannot find `{name}`: the input has no source positions; compile it with -g"
    );
    fn parts(path: &str) -> impl Iterator<Item = Component<'_>> {
        let parts = Path::new(path).components().rev();
        parts
            .take_while(|part| *part != Component::ParentDir)
            .filter(|part| *part != Component::CurDir)
    }
    let exact = |file: &String| parts(file).eq(parts(name));
    let same_end = |file: &String| {
        parts(name).next().is_some() && parts(file).zip(parts(name)).all(|(a, b)| a == b)
    };
    let has_exact = program.files.iter().any(exact);
    let files: IndexVec<_, _> = program
        .files
        .iter()
        .map(|file| if has_exact { exact(file) } else { same_end(file) })
        .collect();
    if !files.iter().any(|&matches| matches) {
        let names = program.files.iter().filter_map(|file| file.rsplit('/').next());
        let wrong = name.rsplit('/').next().unwrap_or(name);
        return Err(not_found(format!("no source file is named `{name}`"), wrong, names));
    }
    Ok(files)
}
