//! Runs a program, and checks the answers against what it did. `docs/guide/validate.md` is the manual.

mod accesses;
mod check;
mod claims;
mod histories;
mod instrument;
mod judge;
pub mod jvm;
mod log;
pub mod members;
pub mod must_alias;
mod native;
mod plan;
mod report;
#[cfg(test)]
mod tests;
mod types;

pub use check::Check;
pub use claims::Checked;
pub use native::{Ending, Launch};
pub use report::Report;

use crate::frontend::PhaseListener;
use crate::frontend::llvm::LinkedModule;
use crate::frontend::llvm::api::Value;
use crate::frontend::llvm::models::{Model, Models};
use crate::ir::{FunctionId, ObjectId, Program};
use anyhow::Result;
use log::{Log, Seen};
use plan::Plan;

/// A module, and the program that was lowered from it, with side effects, and then rewritten.
pub struct Subject<'m, 'c> {
    pub linked: &'m LinkedModule<'c>,
    pub models: &'m Models,
    pub program: &'m Program,
    /// As in [`crate::frontend::llvm::Lowered`].
    pub values: &'m [(ObjectId, Value<'m>)],
    /// Also watch the accesses that name a variable or its member, and so are no sites.
    pub watches_members: bool,
}

impl<'m> Subject<'m, '_> {
    fn model(&self, function: FunctionId) -> Option<&'m Model> {
        self.models.function(self.program.functions[function].linker_name())
    }

    fn users_model(&self, function: FunctionId) -> Option<&'m Model> {
        self.model(function).filter(|model| model.overrides_body())
    }
}

/// What one run did.
pub struct Run {
    plan: Plan,
    seen: Seen,
    ending: Ending,
}

/// Instruments the subject's module in place, compiles it and runs it.
pub fn run(subject: &Subject, launch: Launch, on_phase: PhaseListener) -> Result<Run> {
    on_phase("instrument", None);
    native::check_runnable(subject.linked)?;
    let plan = Plan::new(subject);
    instrument::instrument(subject, &plan);
    let log = Log::create(plan.probes.len())?;
    on_phase("compile", None);
    let executable = native::compile(subject.linked, native::RUNTIME, &log.path(), &launch)?;
    on_phase(RUN_PHASE, None);
    let ending = native::execute(executable, launch)?;
    Ok(Run { plan, seen: log.read(ending)?, ending })
}

/// The phase in which the terminal is the program's.
pub const RUN_PHASE: &str = "run";
