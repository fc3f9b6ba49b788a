//! From inputs to a solution: the steps that the commands, the pass and the library share.

use crate::datalog::bdd;
use crate::driver::saved;
use crate::frontend::jvm::{self, JavaProgram, Jvm};
use crate::frontend::{self, Scope};
use crate::ir::{Levers, Program};
use crate::passes;
use crate::pta::answers::{Answers, Context};
use crate::pta::solution::Solution;
use crate::pta::{self, Analysis, FixedCallGraph, Started, numbers};
use anyhow::{Result, bail, ensure};
use std::path::{Path, PathBuf};

/// Hears how a run goes.
pub trait Progress: Sync {
    fn start_phase(&self, _name: &'static str, _input: Option<&Path>) {}

    /// A later crash is not the inputs' fault.
    fn inputs_are_loaded(&self) {}
}

impl Progress for () {}

#[derive(Clone, Debug)]
pub struct Pipeline {
    pub frontend: frontend::Options,
    /// For Java: `None` finds the call graph on the fly.
    pub calls: Option<FixedCallGraph>,
    pub passes: passes::Options,
    pub solver: pta::Options,
    pub engine: bdd::Options,
    /// Where memory has no fields, they need the side effects.
    pub finds_must_aliases: bool,
}

/// The part of the solver's work that has been done by the time a program is loaded.
pub enum PartialSolution {
    Started(Started),
    Saved(saved::Sets),
}

impl Default for PartialSolution {
    fn default() -> Self {
        Self::Started(Started::default())
    }
}

impl Pipeline {
    pub fn new(analysis: Analysis) -> Self {
        Self {
            frontend: frontend::Options { levers: Levers::ALL, ..frontend::Options::default() },
            calls: None,
            passes: passes::Options { split_wrappers: true, ..passes::Options::default() },
            solver: pta::Options::of(analysis),
            engine: bdd::Options::default(),
            finds_must_aliases: false,
        }
    }

    /// Reads the inputs and runs the passes. A saved file brings the options that it was solved with.
    pub fn load(
        &mut self,
        inputs: &[PathBuf],
        progress: &dyn Progress,
    ) -> Result<(Program, PartialSolution)> {
        if let Some(path) = saved_among(inputs) {
            ensure!(
                inputs.len() == 1,
                "{}: a saved file cannot be linked with other inputs",
                path.display()
            );
            progress.start_phase("read", Some(path));
            let frontend::Options { names, side_effects, source_types, ordered, .. } =
                self.frontend;
            let side_effects = side_effects || self.finds_must_aliases;
            let saved =
                saved::read(path, saved::Wanted { names, side_effects, source_types, ordered })?;
            progress.inputs_are_loaded();
            self.solver = saved.options;
            return Ok((saved.program, PartialSolution::Saved(saved.sets)));
        }
        if jvm::is_java(inputs)? {
            let (java, partial) = self.explore(self.open_java(inputs, progress)?, progress)?;
            return Ok((java.program, partial));
        }
        self.check_for_llvm()?;
        let on_phase = |name, input: Option<&_>| progress.start_phase(name, input);
        let mut program = frontend::load(inputs, &self.frontend_options(), &on_phase)?;
        let partial = self.run_passes(&mut program, progress);
        Ok((program, partial))
    }

    /// With no levers, unless the analysis has a use for them.
    pub fn frontend_options(&self) -> frontend::Options {
        let levers = if self.solver.takes_typing() { self.frontend.levers } else { Levers::NONE };
        let side_effects = self.frontend.side_effects || self.finds_must_aliases;
        frontend::Options { levers, side_effects, ..self.frontend.clone() }
    }

    /// Refuses the options that mean nothing for C and C++.
    pub fn check_for_llvm(&self) -> Result<()> {
        let flags = [
            ("--jdk", self.frontend.jdk.is_some()),
            ("--whole-jdk", self.frontend.follows_whole_jdk),
            ("--callgraph", self.calls.is_some()),
            ("--entry", !self.frontend.entries.is_empty()),
            ("--reflection-log", !self.frontend.reflection_logs.is_empty()),
        ];
        refuse(flags, "C and C++")?;
        let Analysis { flavour, is_selective, .. } = self.solver.analysis;
        ensure!(
            !is_selective && !flavour.is_some_and(|it| it.needs_receivers()),
            "the analysis {} is not available for C and C++, whose calls have no receiver object; \
             use 1call, 1call+H or 2call+H",
            self.solver.analysis.name
        );
        Ok(())
    }

    /// Fails if the answers cannot be handed to the optimizer.
    pub fn check_for_optimizer(&self) -> Result<()> {
        self.check_for_llvm()?;
        ensure!(
            !self.solver.analysis.is_defensive(),
            "annotate is not available with the defensive analysis, which cannot tell side effects; use poly or andersen"
        );
        Ok(())
    }

    /// Refuses the options that mean nothing for Java, and reads the application.
    pub fn open_java(&self, inputs: &[PathBuf], progress: &dyn Progress) -> Result<Jvm> {
        let mut options = self.frontend.clone();
        let flags = [
            ("--cflag", !options.compiler_flags.is_empty()),
            ("--keep-going", options.keeps_going),
        ];
        refuse(flags, "Java")?;
        options.selects_contexts = self.solver.analysis.is_selective;
        if self.solver.analysis.is_defensive() {
            // It takes any method to be called from anywhere, so it needs no `main`.
            (options.ordered, options.scope) = (true, Some(Scope::Library));
        }
        Jvm::open(inputs, &options, &|name, input| progress.start_phase(name, input))
    }

    /// Lowers all the code that the analysis reaches.
    pub fn explore(
        &self,
        mut jvm: Jvm,
        progress: &dyn Progress,
    ) -> Result<(JavaProgram, PartialSolution)> {
        progress.inputs_are_loaded();
        progress.start_phase("explore", None);
        if self.calls.is_some() {
            jvm.ignore_receivers();
        }
        let explored = pta::explore(&mut jvm, self.solver, self.calls);
        progress.start_phase("lower", None);
        let mut java = jvm.finish()?;
        if self.solver.analysis.is_defensive() {
            // It trusts no model, so what the models assume or lack has no bearing on it.
            java.program.assumptions =
                jvm::defensive_assumptions(self.solver.flow.trusts_shared_fields());
            java.program.unfollowed = Default::default();
            java.program.unmodelled.clear();
            java.program.widenings.clear();
        }
        self.run_passes(&mut java.program, progress);
        // Otherwise the passes have removed statements that it was solved with.
        let explored = self.passes.are_sound().then(|| PartialSolution::Started(explored));
        Ok((java, explored.unwrap_or_default()))
    }

    /// Which objects a program with a typing has is known only once that has been solved.
    pub fn run_passes(&self, program: &mut Program, progress: &dyn Progress) -> PartialSolution {
        progress.inputs_are_loaded();
        progress.start_phase("passes", None);
        numbers::settle(program, !self.passes.assume_no_integer_pointers);
        passes::run(program, self.passes);
        if program.typing.is_some() {
            progress.start_phase("solve", None);
        }
        let started = pta::explore_typed(program, self.solver);
        passes::type_blocks(program);
        program.count_limits();
        PartialSolution::Started(started)
    }

    pub fn solve<'a>(
        &self,
        program: &'a Program,
        partial: PartialSolution,
        progress: &dyn Progress,
    ) -> Result<Box<dyn Solution + 'a>> {
        let sets = match partial {
            PartialSolution::Saved(sets) => sets.into_solution(program),
            PartialSolution::Started(started) => {
                progress.start_phase("solve", None);
                pta::solve(program, self.solver, started, &self.engine)?
            }
        };
        Ok(pta::with_offsets(program, self.solver, sets))
    }

    pub fn answers<'a>(
        &self,
        program: &'a Program,
        solution: &'a dyn Solution,
        context: Option<Context>,
    ) -> Answers<'a> {
        let mut answers = Answers::new(program, solution, context);
        answers.filters_accesses = !self.solver.plain;
        answers.trusts_types = self.solver.takes_typing();
        answers
    }
}

pub fn saved_among(inputs: &[PathBuf]) -> Option<&Path> {
    inputs.iter().map(PathBuf::as_path).find(|path| saved::is_saved(path))
}

/// Fails if any of the flags is given.
pub fn refuse<const N: usize>(flags: [(&str, bool); N], language: &str) -> Result<()> {
    match flags.into_iter().find(|&(_, is_given)| is_given) {
        Some((flag, _)) => bail!("{flag} is not available for {language}"),
        None => Ok(()),
    }
}
