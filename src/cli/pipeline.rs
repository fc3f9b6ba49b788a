//! The flags and steps that every command shares: inputs in, a solved program out.

use super::supervisor::Limits;
use super::worker::Worker;
use crate::frontend::{self, Scope};
use crate::ir::{FunctionKind, Program};
use crate::query::{Answers, Context, Query};
use crate::solution::Solution;
use crate::solver::{self, Analysis, NamedAnalysis};
use crate::{passes, report};
use anyhow::{Context as _, Result};
use clap::{Args, ValueEnum};
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args, Debug)]
#[command(next_help_heading = "Analysis")]
pub struct AnalysisFlags {
    /// poly (polymorphic unification), mono (Steensgaard) or andersen (subset-based)
    #[arg(long, value_name = "NAME", default_value = "poly", value_parser = solver::named)]
    analysis: NamedAnalysis,
    /// Keep the fields of an object apart
    #[arg(long, value_name = "on|off", default_value = "on", hide_possible_values = true)]
    fields: Switch,
    /// Unseen code can reach every symbol that is not internal [default without `main`]
    #[arg(long, conflicts_with = "whole_program")]
    library: bool,
    /// Unseen code reaches only `main` and what is handed to it [default with `main`]
    #[arg(long)]
    whole_program: bool,
    /// Unification as published, with none of the refinements
    #[arg(long)]
    plain: bool,
    /// Do not give each call of an allocation wrapper an object of its own
    #[arg(long)]
    no_split_wrappers: bool,
    /// Add your own function models (repeatable)
    #[arg(long, value_name = "FILE")]
    pub models: Vec<PathBuf>,
    /// Give up soundness, to compare with tools that do (repeatable)
    #[arg(long, value_name = "WHAT")]
    assume: Vec<Assumption>,
    /// Pass a flag to clang when compiling source inputs (repeatable)
    #[arg(long, value_name = "FLAG", allow_hyphen_values = true)]
    cflag: Vec<String>,

    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// End with status 3 after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, help_heading = "Resources")]
    timeout: Option<Duration>,
    /// End with status 3 past this much resident memory, such as 500M or 8G
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Resources")]
    max_memory: Option<u64>,
    /// Print time and memory for each phase, and the solver's sizes, on standard error
    #[arg(long, help_heading = "Resources")]
    stats: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Switch {
    On,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Assumption {
    NoIntegerPointers,
    NoUnseenCode,
}

impl AnalysisFlags {
    pub fn limits(&self) -> Limits {
        Limits { time: self.timeout, memory: self.max_memory }
    }

    pub fn is_sound(&self) -> bool {
        self.assume.is_empty()
    }

    /// Starts the thread pool, reads the inputs and runs the passes.
    pub fn load(&self, inputs: &[PathBuf], query: &Query, worker: &Worker) -> Result<Program> {
        self.start_threads()?;
        let on_phase = |name, input: Option<&_>| worker.start_phase(name, input);
        let options = self.frontend_options(query.needs_names());
        let options =
            frontend::Options { side_effects: matches!(query, Query::ModRef(_)), ..options };
        let mut program = frontend::load(inputs, &options, &on_phase)?;
        self.run_passes(&mut program, worker);
        Ok(program)
    }

    pub fn start_threads(&self) -> Result<()> {
        let threads = self.threads.map_or(0, usize::from);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
        pool.context("cannot start threads")
    }

    pub fn frontend_options(&self, names: bool) -> frontend::Options {
        frontend::Options {
            scope: match (self.library, self.whole_program) {
                (true, _) => Some(Scope::Library),
                (_, true) => Some(Scope::WholeProgram),
                _ => None,
            },
            model_files: self.models.clone(),
            compiler_flags: self.cflag.clone(),
            names,
            ..frontend::Options::default()
        }
    }

    pub fn run_passes(&self, program: &mut Program, worker: &Worker) {
        worker.inputs_are_loaded();
        worker.start_phase("passes", None);
        let options = passes::Options {
            assume_no_integer_pointers: self.assume.contains(&Assumption::NoIntegerPointers),
            assume_no_unseen_code: self.assume.contains(&Assumption::NoUnseenCode),
            split_wrappers: !self.plain && !self.no_split_wrappers,
        };
        passes::run(program, options);
    }

    pub fn solve<'a>(&self, program: &'a Program, worker: &Worker) -> Box<dyn Solution + 'a> {
        self.solve_with(self.analysis.1, program, worker)
    }

    pub fn solve_with<'a>(
        &self,
        analysis: Analysis,
        program: &'a Program,
        worker: &Worker,
    ) -> Box<dyn Solution + 'a> {
        worker.start_phase("solve", None);
        let fields = self.fields == Switch::On;
        solver::solve(program, solver::Options { analysis, fields, plain: self.plain })
    }

    /// `None` if the analysis has offsets of its own, or none are wanted.
    pub fn offset_finder<'a>(
        &self,
        program: &'a Program,
        worker: &Worker,
    ) -> Option<Box<dyn Solution + 'a>> {
        let finder = self.analysis.1.offset_finder().filter(|_| self.fields == Switch::On);
        finder.map(|analysis| self.solve_with(analysis, program, worker))
    }

    pub fn answers<'a>(
        &self,
        program: &'a Program,
        solution: &'a dyn Solution,
        context: Option<Context>,
    ) -> Answers<'a> {
        let mut answers = Answers::new(program, solution, context);
        answers.filters_accesses = !self.plain;
        answers
    }

    pub fn head<'a>(&self, program: &'a Program, solution: &dyn Solution) -> report::Head<'a> {
        report::Head::new(self.analysis.0, program, solution)
    }

    /// Prints the statistics, if they were asked for, and ends the worker.
    pub fn finish(
        &self,
        program: &Program,
        solver_counts: Vec<(&'static str, u64)>,
        worker: &Worker,
        status: u8,
    ) -> ! {
        if self.stats {
            let functions = program.functions.iter();
            let defined = functions.clone().filter(|it| it.kind == FunctionKind::Defined);
            let mut counts = vec![
                ("instructions", program.instructions),
                ("functions", defined.count() as u64),
                ("statements", functions.map(|it| it.body.statements.len() as u64).sum()),
                ("objects", program.objects.len() as u64),
            ];
            counts.extend(solver_counts);
            worker.print_statistics(&counts);
        }
        worker.finish(status)
    }
}

pub fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.filter(|seconds| !seconds.is_zero()).ok_or("expected a number of seconds above zero")
}

fn parse_size(text: &str) -> Result<u64, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let shift = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        "t" | "tb" | "tib" => Some(40),
        _ => None,
    };
    let number = number.trim().parse::<f64>().ok();
    let bytes = number.zip(shift).map(|(number, shift)| (number * (1u64 << shift) as f64) as u64);
    bytes.filter(|&bytes| bytes > 0).ok_or("expected a size such as 500M or 8G")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_binary_units() {
        assert_eq!(parse_size("4096"), Ok(4096));
        assert_eq!(parse_size("500M"), Ok(500 << 20));
        assert_eq!(parse_size("1.5 GiB"), Ok(3 << 29));
        for wrong in ["", "G", "0", "-1G", "8 apples", "nan", "inf"] {
            assert!(parse_size(wrong).is_err(), "{wrong}");
        }
    }
}
