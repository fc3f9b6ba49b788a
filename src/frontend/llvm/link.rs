//! Turns the inputs into one module.

use super::api::{self, ModuleView};
use super::inputs::resolve::Candidate;
use super::inputs::symbols::{self, Symbols, is_strong};
use super::inputs::{self, Content, Role, Unit, select};
use super::outside::Outside;
use super::parse;
use super::target::Target;
use crate::frontend::{Options, PhaseListener, Scope};
use anyhow::{Result, anyhow, bail, ensure};
use inkwell::context::Context;
use inkwell::module::Module;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::path::PathBuf;

const MAX_MESSAGE_CHARS: usize = 600;

pub struct LinkedModule<'c> {
    pub module: Module<'c>,
    pub scope: Scope,
    pub outside: Outside,
}

/// `context` comes from [`api::new_context`].
pub fn read<'c>(
    context: &'c Context,
    inputs: &[PathBuf],
    options: &Options,
    on_phase: PhaseListener,
) -> Result<LinkedModule<'c>> {
    let Some(first) = inputs.first().map(|path| path.display().to_string()) else {
        bail!("no input files")
    };
    on_phase("read", Some(&inputs[0]));
    let found: Vec<_> =
        inputs.par_iter().map(|path| inputs::units_of(path, options, on_phase)).collect();
    let mut units = Vec::new();
    for (path, found) in inputs.iter().zip(found) {
        for mut unit in found.map_err(|error| blame(&path.to_string_lossy(), error))? {
            on_phase("read", Some(path));
            let module = match &mut unit.content {
                Content::Bitcode(bytes) => Some(parse::bitcode(context, &std::mem::take(bytes))),
                Content::TextualIr(text) => {
                    Some(parse::text(context, &std::mem::take(text), &unit.name))
                }
                _ => None,
            };
            let module = module.transpose().map_err(|error| blame(&unit.name, error))?;
            units.push((unit, module));
        }
    }
    if units.len() > 1 {
        on_phase("link", None);
    }
    let mut outside = Outside::default();
    if units.iter().any(|(unit, _)| unit.role != Role::Given) {
        let chosen = keep_one_program(&mut units, options);
        // If no program could be chosen, a file that failed may be why.
        let checked = check_compiled(units.iter().map(|(unit, _)| unit), options).and(chosen);
        outside.assumptions = checked.map_err(|error| anyhow!("{first}: {error}"))?;
        outside.assumptions.extend(inputs::assumptions(units.iter().map(|(unit, _)| unit)));
    } else {
        ensure!(
            options.main.is_none(),
            "--main is not available here; it picks a program of a compilation database or an archive"
        );
    }
    let (units, modules): (Vec<_>, Vec<_>) = units.into_iter().unzip();
    let modules = modules.into_iter().zip(&units).filter_map(|(it, unit)| Some((it?, &*unit.name)));
    let modules: Vec<_> = modules.collect();
    ensure!(!modules.is_empty(), "{first}: none of the program's files has LLVM bitcode");
    if modules.len() > 1 {
        check_compatible(&modules)?;
    }
    units.iter().for_each(|unit| outside.add(unit, &modules));
    let module = link(context, modules)?;

    Target::new(ModuleView::new(&module).triple()).warn_if_untested();

    let has_main = ModuleView::new(&module).main().is_some();
    let scope = match options.scope {
        Some(Scope::WholeProgram) if !has_main => {
            return Err(blame(
                &first,
                anyhow!("there is no `main`, so this is not a whole program"),
            ));
        }
        Some(scope) => scope,
        None if has_main && outside.uses_any => Scope::Linked,
        None if has_main => Scope::WholeProgram,
        None => Scope::Library,
    };
    Ok(LinkedModule { module, scope, outside })
}

fn check_compiled<'a>(units: impl Iterator<Item = &'a Unit>, options: &Options) -> Result<()> {
    for Unit { name, content, .. } in units {
        if let Content::Failed { cause, .. } = content {
            ensure!(
                options.keeps_going,
                "{name}: {cause}; --keep-going would treat it as unseen code"
            );
            eprintln!("warning: {name} is treated as unseen code: {cause}");
        }
    }
    Ok(())
}

/// Returns what the choice takes for granted.
fn keep_one_program(
    units: &mut Vec<(Unit, Option<Module>)>,
    options: &Options,
) -> Result<Vec<String>> {
    let candidates = units.iter().map(|(unit, module)| {
        let symbols = match (module, &unit.content) {
            (Some(module), _) => symbols::of_module(ModuleView::new(module)),
            (None, Content::Native(symbols)) => symbols.clone(),
            // For all we know, it is needed.
            (None, _) => Symbols { is_implicit: true, ..Symbols::default() },
        };
        Candidate { name: &unit.name, role: &unit.role, symbols }
    });
    let selection = select::select(&candidates.collect::<Vec<_>>(), options)?;
    for (index, name) in &selection.outranked {
        let module = units[*index].1.as_ref().map(ModuleView::new);
        module.and_then(|module| module.symbol(name)).inspect(|symbol| symbol.give_way());
    }
    let mut is_chosen = selection.is_chosen.iter();
    units.retain(|_| is_chosen.next() == Some(&true));
    Ok(selection.assumptions)
}

/// One line of printable text, whatever the file's name or LLVM's message holds.
fn blame(file: &str, cause: anyhow::Error) -> anyhow::Error {
    let cause = format!("{cause:#}");
    let cause: String =
        cause.lines().next().unwrap_or("").chars().take(MAX_MESSAGE_CHARS).collect();
    anyhow!("{}: {}", printable(file), printable(cause.trim_end()))
}

fn printable(text: &str) -> String {
    text.replace(char::is_control, "?")
}

/// Finds the usual reasons for a failed link while both files can still be named.
fn check_compatible(modules: &[(Module, &str)]) -> Result<()> {
    let pointer_bits = |module| ModuleView::new(module).layout().pointer_size() * 8;
    let mut definers = FxHashMap::default();
    for (module, path) in modules {
        let (first, other) = &modules[0];
        let (bits, first_bits) = (pointer_bits(module), pointer_bits(first));
        if bits != first_bits {
            let cause = anyhow!("has {bits}-bit pointers, but {other} has {first_bits}-bit ones");
            return Err(blame(path, cause));
        }
        for symbol in ModuleView::new(module).symbols().filter(|&symbol| is_strong(symbol)) {
            if let Some(other) = definers.insert(symbol.name(), path) {
                let name = String::from_utf8_lossy(symbol.name());
                return Err(blame(path, anyhow!("symbol `{name}` is already defined in {other}")));
            }
        }
    }
    Ok(())
}

/// Links in pairs, because each link scans the whole of its destination.
fn link<'c>(context: &'c Context, mut modules: Vec<(Module<'c>, &str)>) -> Result<Module<'c>> {
    while modules.len() > 1 {
        let mut unlinked = std::mem::take(&mut modules).into_iter();
        while let Some((module, path)) = unlinked.next() {
            if let Some((other, other_path)) = unlinked.next() {
                let result = module.link_in_module(other);
                api::silence_diagnostics(context);
                if let Err(error) = result {
                    let error = error.to_string_lossy();
                    return Err(blame(
                        other_path,
                        anyhow!("cannot be linked with {path}: {error}"),
                    ));
                }
            }
            modules.push((module, path));
        }
    }
    Ok(modules.swap_remove(0).0)
}
