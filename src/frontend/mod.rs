//! Lowers users' programs to the IR.

pub mod data_files;
pub mod jvm;
pub mod llvm;
pub mod rules;

use crate::ir::ssa::SsaProgram;
use crate::ir::{Levers, Program};
use inkwell::context::Context;
use llvm::models::Models;
use llvm::{LinkedModule, Lowered};
use std::path::PathBuf;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// `None` picks by whether there is a `main`.
    pub scope: Option<Scope>,
    /// The user's model files; they override the built-in ones.
    pub model_files: Vec<PathBuf>,
    /// Passed to clang when an input is a source file.
    pub compiler_flags: Vec<String>,
    /// Fills `Body::names`, and gives a variable to every pointer that has a name.
    pub names: bool,
    /// Fills `Body::accesses` and `Function::footprint`.
    pub side_effects: bool,
    /// Fills `Program::source_types` and `Body::source`.
    pub source_types: bool,
    /// Fills `Body::code`, and those two.
    pub ordered: bool,
    /// Remembers where each promoted variable was assigned, for the SSA form.
    pub keeps_assignments: bool,
    /// Unless it is none, fills `Program::typing`.
    pub levers: Levers,
    /// Lowers the module as it is, with no slot promoted or named.
    pub leaves_module_alone: bool,
    /// Where the bitcode of a compilation database's entries is kept; `None` keeps none.
    pub cache: Option<PathBuf>,
    /// An entry that does not compile is unseen code, and no error.
    pub keeps_going: bool,
    /// No code is loaded at run time.
    pub assumes_no_plugins: bool,
    /// The class, source file or build target whose `main` runs.
    pub main: Option<String>,
    /// For Java: the home of the JDK; `None` finds one.
    pub jdk: Option<PathBuf>,
    /// For Java: summarises no part of the JDK.
    pub follows_whole_jdk: bool,
    /// For Java: fills `Program::selection`.
    pub selects_contexts: bool,
    /// For Java: the methods that something outside the program calls.
    pub entries: Vec<String>,
    /// For Java: what reflection did in some runs.
    pub reflection_logs: Vec<PathBuf>,
    /// For Java: a concatenation is a call, so that text can be followed through it.
    pub follows_text: bool,
}

/// `TIG_PTA_CACHE`, or our folder among the user's caches.
pub fn default_cache() -> Option<PathBuf> {
    let folder = |name| std::env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
    let caches = || folder("XDG_CACHE_HOME").or_else(|| Some(folder("HOME")?.join(".cache")));
    folder("TIG_PTA_CACHE").or_else(|| Some(caches()?.join("tig-pta")))
}

/// What unseen code can reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Every symbol that is not internal.
    Library,
    /// The same, but for `main`: what is left open in a program that has been linked.
    Linked,
    /// Only `main` and what is handed to it.
    WholeProgram,
}

/// Called as each phase starts, with its name and the input that it is reading, if any.
pub type PhaseListener<'a> = &'a (dyn Fn(&'static str, Option<&std::path::Path>) + Sync);

/// Reads and links `inputs`. Every error is one line that names the file and the cause.
pub fn load(
    inputs: &[PathBuf],
    options: &Options,
    on_phase: PhaseListener,
) -> anyhow::Result<Program> {
    read_and_lower(inputs, options, on_phase, |_, lowered, _| Ok(lowered.program))
}

/// The same, with the SSA form that the checks read.
pub fn load_with_ssa(
    inputs: &[PathBuf],
    options: &Options,
    rules: &rules::Rules,
    on_phase: PhaseListener,
) -> anyhow::Result<(Program, SsaProgram)> {
    let options = Options { side_effects: true, keeps_assignments: true, ..options.clone() };
    read_and_lower(inputs, &options, on_phase, |module, lowered, models| {
        llvm::ssa::lower(module, lowered, models, rules)
    })
}

fn read_and_lower<T>(
    inputs: &[PathBuf],
    options: &Options,
    on_phase: PhaseListener,
    finish: impl for<'m> FnOnce((&Context, &'m LinkedModule), Lowered<'m>, &Models) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let models = Models::load(&options.model_files)?;
    let context = llvm::api::new_context();
    let module = llvm::read(&context, inputs, options, on_phase)?;
    on_phase("lower", None);
    llvm::warn_of_idle_models(llvm::api::ModuleView::new(&module.module), &models);
    let program = finish((&context, &module), llvm::lower(&module, &models, options), &models)?;
    // Freeing the module takes about as long as solving, so the two overlap. The context owns it.
    std::mem::forget(module);
    rayon::spawn(move || drop(context));
    Ok(program)
}
