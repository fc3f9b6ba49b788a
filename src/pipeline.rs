//! From inputs to a solution: the steps that the commands, the pass and the library share.

use crate::datalog::bdd;
use crate::frontend::jvm::{self, JavaProgram, Jvm};
use crate::frontend::{self, Scope};
use crate::ir::{Levers, Program};
use crate::query::{Answers, Context};
use crate::solution::Solution;
use crate::solver::{self, Analysis, Explored, FixedCallGraph};
use crate::{numbers, passes, saved};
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
    pub solver: solver::Options,
    pub engine: bdd::Options,
}

/// The part of the solver's work that has been done by the time a program is loaded.
pub enum HeadStart {
    Explored(Box<Explored>),
    Saved(saved::Sets),
}

impl Default for HeadStart {
    fn default() -> Self {
        Self::Explored(Box::default())
    }
}

impl Pipeline {
    pub fn new(analysis: Analysis) -> Self {
        Self {
            frontend: frontend::Options { levers: Levers::ALL, ..frontend::Options::default() },
            calls: None,
            passes: passes::Options { split_wrappers: true, ..passes::Options::default() },
            solver: solver::Options { analysis, fields: true, plain: false },
            engine: bdd::Options::default(),
        }
    }

    /// Reads the inputs and runs the passes. A saved file brings the options that it was solved with.
    pub fn load(
        &mut self,
        inputs: &[PathBuf],
        progress: &dyn Progress,
    ) -> Result<(Program, HeadStart)> {
        if let Some(path) = saved_among(inputs) {
            ensure!(
                inputs.len() == 1,
                "{}: a saved file cannot be linked with other inputs",
                path.display()
            );
            progress.start_phase("read", Some(path));
            let frontend::Options { names, side_effects, flow, .. } = self.frontend;
            let saved = saved::read(path, saved::Wanted { names, side_effects, flow })?;
            progress.inputs_are_loaded();
            self.solver = saved.options;
            return Ok((saved.program, HeadStart::Saved(saved.sets)));
        }
        if jvm::is_java(inputs)? {
            let (java, head_start) = self.explore(self.open_java(inputs, progress)?, progress)?;
            return Ok((java.program, head_start));
        }
        self.check_for_llvm()?;
        let on_phase = |name, input: Option<&_>| progress.start_phase(name, input);
        let mut program = frontend::load(inputs, &self.frontend_options(), &on_phase)?;
        let head_start = self.run_passes(&mut program, progress);
        Ok((program, head_start))
    }

    /// With no levers, unless the analysis has a use for them.
    pub fn frontend_options(&self) -> frontend::Options {
        let levers = if self.solver.takes_typing() { self.frontend.levers } else { Levers::NONE };
        frontend::Options { levers, ..self.frontend.clone() }
    }

    /// Refuses the options that mean nothing for C and C++.
    pub fn check_for_llvm(&self) -> Result<()> {
        let flags = [
            ("--jdk", self.frontend.jdk.is_some()),
            ("--whole-jdk", self.frontend.follows_whole_jdk),
            ("--callgraph", self.calls.is_some()),
        ];
        refuse(flags, "C and C++")?;
        ensure!(
            !self.solver.analysis.needs_receivers(),
            "the analysis {} is not available for C and C++, whose calls have no receiver object; \
             use 1call, 1call+H or 2call+H",
            self.solver.analysis.name()
        );
        Ok(())
    }

    /// Refuses the options that mean nothing for Java, and reads the application.
    pub fn open_java(&self, inputs: &[PathBuf], progress: &dyn Progress) -> Result<Jvm> {
        let mut options = self.frontend.clone();
        let flags = [
            ("--models", !options.model_files.is_empty()),
            ("--cflag", !options.compiler_flags.is_empty()),
            ("--keep-going", options.keeps_going),
        ];
        refuse(flags, "Java")?;
        if self.solver.analysis.is_defensive() {
            // It takes any method to be called from anywhere, so it needs no `main`.
            (options.flow, options.scope) = (true, Some(Scope::Library));
        }
        Jvm::open(inputs, &options, &|name, input| progress.start_phase(name, input))
    }

    /// Lowers all the code that the analysis reaches.
    pub fn explore(
        &self,
        mut jvm: Jvm,
        progress: &dyn Progress,
    ) -> Result<(JavaProgram, HeadStart)> {
        progress.inputs_are_loaded();
        progress.start_phase("explore", None);
        if self.calls.is_some() {
            jvm.ignore_receivers();
        }
        let explored = solver::explore(&mut jvm, self.solver, self.calls);
        progress.start_phase("lower", None);
        let mut java = jvm.finish()?;
        if let Analysis::Defensive(options) = self.solver.analysis {
            // It trusts no model, so what the models assume or lack has no bearing on it.
            java.program.assumptions = jvm::defensive_assumptions(options.trusts_shared_fields());
            java.program.unmodelled.clear();
            java.program.widenings.clear();
        }
        self.run_passes(&mut java.program, progress);
        // Otherwise the passes have removed statements that it was solved with.
        let explored = self.passes.are_sound().then(|| HeadStart::Explored(explored.into()));
        Ok((java, explored.unwrap_or_default()))
    }

    /// Which objects a program with a typing has is known only once that has been solved.
    pub fn run_passes(&self, program: &mut Program, progress: &dyn Progress) -> HeadStart {
        progress.inputs_are_loaded();
        progress.start_phase("passes", None);
        numbers::settle(program, !self.passes.assume_no_integer_pointers);
        passes::run(program, self.passes);
        if program.typing.is_some() {
            progress.start_phase("solve", None);
        }
        HeadStart::Explored(solver::explore_typed(program, self.solver).into())
    }

    pub fn solve<'a>(
        &self,
        program: &'a Program,
        head_start: HeadStart,
        progress: &dyn Progress,
    ) -> Result<Box<dyn Solution + 'a>> {
        match head_start {
            HeadStart::Saved(sets) => Ok(sets.into_solution(program)),
            HeadStart::Explored(explored) => {
                progress.start_phase("solve", None);
                solver::solve_explored(program, self.solver, *explored, &self.engine)
            }
        }
    }

    /// `None` if `solution` has offsets of its own, or none are wanted.
    pub fn offset_finder<'a>(
        &self,
        program: &'a Program,
        solution: &dyn Solution,
        progress: &dyn Progress,
    ) -> Option<Box<dyn Solution + 'a>> {
        if solution.has_offsets() || !self.solver.fields || self.solver.analysis.is_defensive() {
            return None;
        }
        progress.start_phase("solve", None);
        Some(solver::find_offsets(program, self.solver))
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
