//! Help with writing models: those that a program lacks, and those that it has no use for.

use super::Lowered;
use super::api::{ModuleView, Type, Value};
use super::lower::{MODEL_SUFFIX, demangle, linker_name, model_name};
use crate::frontend::llvm::models::{Models, can_spell};
use crate::ir::{FunctionKind, Reachable};
use std::collections::BTreeSet;

const MOST_WARNINGS: usize = 10;
const MOST_NEAR_NAMES: usize = 3;
const LEAST_SIMILARITY: f64 = 0.7;

const HEADING: &str = "\
# Each line starts out saying that anything may happen, which is sound. Replace its actions with what
# the function does; one that keeps, stores and returns no address needs none. Then pass this file
# with --models.
";

/// A models file for all that is unmodelled and may be used.
pub fn skeleton(Lowered { program, values, .. }: &Lowered) -> String {
    let (reachable, mut entries) = (Reachable::find(program), BTreeSet::new());
    for &(object, value) in values.iter().filter(|it| reachable.has_object(it.0)) {
        let function = program.objects[object].function.map(|it| &program.functions[it]);
        let model = if function.is_some_and(|it| it.kind == FunctionKind::Unmodelled) {
            function_model(value, program.pointer_size * 8)
        } else if program.unmodelled_variables.contains(&object) {
            format!("variable {}: ? = unknown; ? = unseen", linker_name(value))
        } else {
            continue;
        };
        let (symbol, name) = (linker_name(value), &program.objects[object].name);
        let entry = match can_spell(&symbol) {
            true if *name == symbol => format!("{model}\n"),
            true => format!("# {}\n{model}\n", name.escape_debug()),
            false => format!("# No model can name {symbol:?}.\n"),
        };
        entries.insert((function.is_some(), symbol, entry));
    }
    if entries.is_empty() {
        return "# Nothing is unmodelled.\n".into();
    }
    entries.into_iter().fold(format!("{HEADING}\n"), |text, (.., entry)| text + &entry)
}

fn function_model(function: Value, pointer_bits: u32) -> String {
    let is_wide = |ty: Type| {
        ty.is_pointer()
            || ty.is_struct()
            || ty.element().is_some()
            || ty.integer_bits() >= Some(pointer_bits)
    };
    let signature = function.value_type();
    let name = |(number, ty)| if is_wide(ty) { format!("arg{number}") } else { "_".into() };
    let params: Vec<_> = (1..).zip(signature.params()).map(name).collect();
    let named = params.iter().map(String::as_str).filter(|&it| it != "_");
    let handed: Vec<_> = named.chain(signature.is_variadic().then_some("...")).collect();
    let mut actions =
        Vec::from_iter((!handed.is_empty()).then(|| format!(" escape({})", handed.join(" | "))));
    // Even a function that returns nothing may run what other unseen code was handed.
    actions.push(" return unknown".into());
    let params = if params.is_empty() { String::new() } else { format!("({})", params.join(", ")) };
    format!("{}{params}:{}", linker_name(function), actions.join(";"))
}

/// A misspelt name would otherwise leave its function unmodelled, and say nothing.
pub fn warn_of_idle_models(module: ModuleView, models: &Models) {
    if models.users_lines().is_empty() {
        return;
    }
    let symbols: BTreeSet<_> = module.symbols().map(|it| model_name(&linker_name(it))).collect();
    let is_used = |name: &String| match name.strip_suffix('*') {
        Some(prefix) => {
            symbols.range(prefix.to_owned()..).next().is_some_and(|it| it.starts_with(prefix))
        }
        None => symbols.contains(name.strip_suffix(MODEL_SUFFIX).unwrap_or(name)),
    };
    let mut idle = models.users_lines().iter().filter(|it| !it.names.iter().any(is_used));
    let shown: Vec<_> = symbols.iter().map(|it| (it, demangle(it))).collect();
    for line in idle.by_ref().take(MOST_WARNINGS) {
        let name = &line.names[0];
        let similarity = |other: &str| {
            let is_comparable = other.len() <= 2 * name.len();
            if is_comparable { strsim::normalized_damerau_levenshtein(name, other) } else { 0.0 }
        };
        let scored = shown.iter().map(|(symbol, demangled)| {
            let short = demangled.as_deref().and_then(|it| it.rsplit("::").next());
            (similarity(symbol).max(short.map_or(0.0, similarity)), symbol)
        });
        let mut near: Vec<_> = scored.filter(|it| it.0 >= LEAST_SIMILARITY).collect();
        near.sort_by(|a, b| b.0.total_cmp(&a.0));
        let near = near.iter().take(MOST_NEAR_NAMES).map(|it| format!("`{}`", it.1.escape_debug()));
        let hint = match near.collect::<Vec<_>>().join(", ") {
            list if list.is_empty() => list,
            list => format!("; did you mean {list}?"),
        };
        eprintln!("warning: {}: the program has no `{name}`{hint}", line.place);
    }
    if let more @ 1.. = idle.count() {
        eprintln!("warning: {more} more lines of models match nothing in the program");
    }
}
