//! Turns the inputs into one verified module.

use super::api::{self, Linkage, ModuleView, Value};
use super::clang;
use super::input::{self, Input};
use crate::frontend::{Options, PhaseListener, Scope};
use anyhow::{Result, anyhow, bail};
use inkwell::context::Context;
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::Module;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

const MAX_MESSAGE_CHARS: usize = 400;

pub struct LinkedModule<'c> {
    pub module: Module<'c>,
    pub scope: Scope,
}

/// `context` comes from [`api::new_context`].
pub fn read<'c>(
    context: &'c Context,
    inputs: &[PathBuf],
    options: &Options,
    on_phase: PhaseListener,
) -> Result<LinkedModule<'c>> {
    let mut modules = Vec::new();
    for path in inputs {
        on_phase("read", Some(path));
        let module = read_one(context, path, options).map_err(|error| blame(path, error))?;
        modules.push((module, path.as_path()));
    }
    if modules.len() > 1 {
        on_phase("link", None);
        check_compatible(&modules)?;
    }
    let module = link(context, modules)?;
    let has_main = ModuleView::new(&module).main().is_some();
    let scope = match options.scope {
        Some(Scope::WholeProgram) if !has_main => {
            let cause = anyhow!("there is no `main`, so this is not a whole program");
            return Err(blame(&inputs[0], cause));
        }
        Some(scope) => scope,
        None if has_main => Scope::WholeProgram,
        None => Scope::Library,
    };
    Ok(LinkedModule { module, scope })
}

/// One line of printable text, whatever the file's name or LLVM's message holds.
fn blame(path: &Path, cause: anyhow::Error) -> anyhow::Error {
    let cause = format!("{cause:#}");
    let cause: String =
        cause.lines().next().unwrap_or("").chars().take(MAX_MESSAGE_CHARS).collect();
    anyhow!("{}: {}", printable(&path.to_string_lossy()), printable(cause.trim_end()))
}

fn printable(text: &str) -> String {
    text.replace(char::is_control, "?")
}

fn read_one<'c>(context: &'c Context, path: &Path, options: &Options) -> Result<Module<'c>> {
    let module = match input::open(path)? {
        Input::Bitcode(bitcode) => parse_bitcode(context, &bitcode)?,
        Input::TextualIr(text) => parse_text(context, &text, path)?,
        Input::Source(text) => {
            parse_bitcode(context, &clang::compile(path, &text, &options.compiler_flags)?)?
        }
    };
    ModuleView::new(&module).use_debug_records();
    if module.verify().is_err() {
        // LLVM's own tools, too, carry on without debug information that is broken.
        module.strip_debug_info();
        module.verify().map_err(|error| anyhow!("invalid IR: {}", error.to_string_lossy()))?;
    }
    Ok(module)
}

fn parse_bitcode<'c>(context: &'c Context, bitcode: &[u8]) -> Result<Module<'c>> {
    let buffer = MemoryBuffer::create_from_memory_range(bitcode, "");
    Module::parse_bitcode_from_buffer(&buffer, context).map_err(|error| {
        let (ours, ..) = inkwell::support::get_llvm_version();
        let error = error.to_string_lossy();
        match producer_version(&error) {
            Some(theirs) if theirs > ours => {
                anyhow!(
                    "was written by LLVM {theirs}, which is newer than this build's LLVM {ours}"
                )
            }
            _ => anyhow!("truncated or corrupt bitcode: {error}"),
        }
    })
}

/// The reader ends its messages with `(Producer: 'LLVM23.1.0' Reader: ...)`.
fn producer_version(message: &str) -> Option<u32> {
    message.split_once("Producer: 'LLVM")?.1.split('.').next()?.trim().parse().ok()
}

fn parse_text<'c>(context: &'c Context, text: &[u8], path: &Path) -> Result<Module<'c>> {
    // The parser needs the terminating NUL that only a copy has.
    let buffer = MemoryBuffer::create_from_memory_range_copy(text, "line");
    let module = context.create_module_from_ir(buffer).map_err(|error| {
        let error =
            error.to_string_lossy().replacen("line:", "line ", 1).replacen(" error:", "", 1);
        anyhow!("invalid IR: {error}")
    })?;
    // The buffer's name suits the parser's messages, but not a module that is written out again.
    module.set_name("");
    if module.get_source_file_name() == c"line" {
        module.set_source_file_name(&path.to_string_lossy());
    }
    Ok(module)
}

/// Finds the usual reasons for a failed link while both files can still be named.
fn check_compatible(modules: &[(Module, &Path)]) -> Result<()> {
    let pointer_bits = |module| ModuleView::new(module).layout().pointer_size() * 8;
    let mut definers = FxHashMap::default();
    for (module, path) in modules {
        let (first, first_path) = &modules[0];
        let (bits, first_bits) = (pointer_bits(module), pointer_bits(first));
        if bits != first_bits {
            let other = first_path.display();
            let cause = anyhow!("has {bits}-bit pointers, but {other} has {first_bits}-bit ones");
            return Err(blame(path, cause));
        }
        for symbol in ModuleView::new(module).symbols().filter(|&symbol| is_strong(symbol)) {
            if let Some(other) = definers.insert(symbol.name(), path) {
                let (name, other) = (String::from_utf8_lossy(symbol.name()), other.display());
                return Err(blame(path, anyhow!("symbol `{name}` is already defined in {other}")));
            }
        }
    }
    Ok(())
}

fn is_strong(symbol: Value) -> bool {
    symbol.linkage() == Linkage::LLVMExternalLinkage
        && !symbol.is_declaration()
        && !symbol.is_in_comdat()
        && !symbol.name().is_empty()
}

/// Links in pairs, because each link scans the whole of its destination.
fn link<'c>(context: &'c Context, mut modules: Vec<(Module<'c>, &Path)>) -> Result<Module<'c>> {
    while modules.len() > 1 {
        let mut unlinked = std::mem::take(&mut modules).into_iter();
        while let Some((module, path)) = unlinked.next() {
            if let Some((other, other_path)) = unlinked.next() {
                let result = module.link_in_module(other);
                api::silence_diagnostics(context);
                if let Err(error) = result {
                    let (path, error) = (path.display(), error.to_string_lossy());
                    return Err(blame(
                        other_path,
                        anyhow!("cannot be linked with {path}: {error}"),
                    ));
                }
            }
            modules.push((module, path));
        }
    }
    let Some((module, _)) = modules.pop() else { bail!("no input files") };
    Ok(module)
}
