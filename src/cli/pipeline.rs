//! The flags and steps that every command shares: inputs in, a solved program out.

use super::supervisor::Limits;
use super::worker::Worker;
use crate::datalog::{Engine, bdd};
use crate::frontend::jvm::{self, JavaProgram, Jvm};
use crate::frontend::{self, Scope};
use crate::ir::{FunctionKind, Program};
use crate::query::{Answers, Context, Settings};
use crate::solution::Solution;
use crate::solver::{
    self, Analysis, Explored, FixedCallGraph, Heuristic, NamedAnalysis, defensive,
};
use crate::{must, passes, report};
use anyhow::{Context as _, Result, bail};
use clap::{Args, ValueEnum};
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args, Debug)]
#[command(next_help_heading = "Analysis")]
pub struct AnalysisFlags {
    /// poly (polymorphic unification), mono (Steensgaard), andersen (subset-based), or andersen
    /// with contexts: 1call, 1call+H, 2call+H and, for Java, 1obj, 2obj+H, 2type+H, U-1obj,
    /// U-2obj+H, U-2type+H, SA-1obj, SB-1obj, S-2obj+H, S-2type+H; or bdd and
    /// bdd-cloning (Datalog, without contexts and with one for each call path); or defensive
    /// (sound whatever code is loaded later)
    #[arg(long, value_name = "NAME", default_value = "poly", value_parser = solver::named)]
    analysis: NamedAnalysis,
    /// Give no context to what a first run shows to be costly; A leaves out more than B
    #[arg(long, value_name = "A|B", hide_possible_values = true, ignore_case = true)]
    introspective: Option<Introspection>,
    /// Keep the fields of an object apart
    #[arg(long, value_name = "on|off", default_value = "on", hide_possible_values = true)]
    fields: Switch,
    /// Unseen code can reach every symbol that is not internal [default without `main`]
    #[arg(long, conflicts_with = "whole_program")]
    library: bool,
    /// Unseen code reaches only `main` and what is handed to it [default with `main`]
    #[arg(long)]
    whole_program: bool,
    /// Unification as published, with none of the refinements; or bdd with no type filter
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

    /// The class whose `main` runs [default: the manifest's, or the only one]
    #[arg(long, value_name = "CLASS", help_heading = "Java")]
    main: Option<String>,
    /// The JDK whose library the program uses [default: JAVA_HOME, or `java` on the PATH]
    #[arg(long, value_name = "HOME", help_heading = "Java")]
    jdk: Option<PathBuf>,
    /// Follow even the parts of the JDK that its default settings keep from the application
    #[arg(long, help_heading = "Java")]
    whole_jdk: bool,
    /// Resolve virtual calls by types alone, to compare with the call graph found on the fly
    #[arg(long, value_name = "cha|rta", hide_possible_values = true, help_heading = "Java")]
    callgraph: Option<CallGraph>,

    /// How many calls deep what is known is passed on [default: 5 for defensive, 2 for must-alias]
    #[arg(long, value_name = "N", help_heading = "Flow", value_parser = clap::value_parser!(u8).range(..=16))]
    context_depth: Option<u8>,
    /// The most fields in an access path
    #[arg(long, value_name = "N", default_value_t = 3, help_heading = "Flow", value_parser = clap::value_parser!(u8).range(1..=8))]
    path_length: u8,
    /// What defensive trusts: objects of one thread, any object if there is no data race, or no field
    #[arg(
        long,
        value_name = "thread-local|main|intraprocedural",
        hide_possible_values = true,
        help_heading = "Flow"
    )]
    variant: Option<Variant>,
    /// Keep must-aliases as explicit pairs, to compare with alias graphs
    #[arg(long, help_heading = "Flow")]
    explicit_pairs: bool,

    /// The BDD variable order, such as N_F_I_M_V_C_T_H0_H1, or `search`
    #[arg(long, help_heading = "Datalog")]
    order: Option<String>,

    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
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

#[derive(Clone, Copy, Debug, ValueEnum)]
#[value(rename_all = "UPPER")]
enum Introspection {
    A,
    B,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum CallGraph {
    Cha,
    Rta,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Variant {
    ThreadLocal,
    Main,
    Intraprocedural,
}

impl AnalysisFlags {
    pub fn limits(&self) -> Limits {
        Limits { time: self.timeout, memory: self.max_memory }
    }

    pub fn is_sound(&self) -> bool {
        self.assume.is_empty()
    }

    /// Starts the thread pool, reads the inputs and runs the passes.
    pub fn load(
        &self,
        inputs: &[PathBuf],
        options: &frontend::Options,
        worker: &Worker,
    ) -> Result<(Program, Explored)> {
        self.start_threads()?;
        let on_phase = |name, input: Option<&_>| worker.start_phase(name, input);
        if jvm::is_java(inputs)? {
            let jvm = self.open_java(inputs, options, self.analysis.1, worker)?;
            let (java, explored) = self.explore(jvm, self.analysis.1, worker)?;
            return Ok((java.program, explored));
        }
        self.check_for_llvm(self.analysis.1)?;
        let mut program = frontend::load(inputs, options, &on_phase)?;
        self.run_passes(&mut program, worker);
        Ok((program, Explored::default()))
    }

    /// Refuses the flags that mean nothing for C and C++.
    pub fn check_for_llvm(&self, analysis: Analysis) -> Result<()> {
        let flags = [
            ("--main", self.main.is_some()),
            ("--jdk", self.jdk.is_some()),
            ("--whole-jdk", self.whole_jdk),
            ("--callgraph", self.callgraph.is_some()),
        ];
        refuse(flags, "C and C++")?;
        self.solver_options(analysis)?.analysis.check_without_classes()
    }

    /// Refuses the flags that mean nothing for Java, and reads the application.
    pub fn open_java(
        &self,
        inputs: &[PathBuf],
        options: &frontend::Options,
        analysis: Analysis,
        worker: &Worker,
    ) -> Result<Jvm> {
        refuse(
            [("--models", !self.models.is_empty()), ("--cflag", !self.cflag.is_empty())],
            "Java",
        )?;
        self.solver_options(analysis)?;
        let mut options = options.clone();
        if analysis.is_defensive() {
            // It takes any method to be called from anywhere, so it needs no `main`.
            (options.flow, options.scope) = (true, Some(Scope::Library));
        }
        Jvm::open(inputs, &options, &|name, input| worker.start_phase(name, input))
    }

    /// Lowers all the code that the analysis reaches.
    pub fn explore(
        &self,
        mut jvm: Jvm,
        analysis: Analysis,
        worker: &Worker,
    ) -> Result<(JavaProgram, Explored)> {
        worker.inputs_are_loaded();
        worker.start_phase("explore", None);
        let calls = self.callgraph.map(|kind| match kind {
            CallGraph::Cha => FixedCallGraph::Cha,
            CallGraph::Rta => FixedCallGraph::Rta,
        });
        if calls.is_some() {
            jvm.ignore_receivers();
        }
        let mut explored = solver::explore(&mut jvm, self.solver_options(analysis)?, calls);
        worker.start_phase("lower", None);
        let mut java = jvm.finish()?;
        if let Analysis::Defensive(options) = self.solver_options(analysis)?.analysis {
            // It trusts no model, so what the models assume or lack has no bearing on it.
            java.program.assumptions = options.assumptions();
            java.program.unmodelled.clear();
            java.program.widenings.clear();
        }
        self.run_passes(&mut java.program, worker);
        if !self.is_sound() {
            // The passes have removed statements that it was solved with.
            explored = Explored::default();
        }
        Ok((java, explored))
    }

    fn solver_options(&self, analysis: Analysis) -> Result<solver::Options> {
        anyhow::ensure!(
            self.variant.is_none() || analysis.is_defensive(),
            "--variant is not available here; it needs --analysis defensive"
        );
        let heuristic = self.introspective.map(|heuristic| match heuristic {
            Introspection::A => Heuristic::A,
            Introspection::B => Heuristic::B,
        });
        let analysis = match analysis {
            Analysis::Contexts(..) | Analysis::Cloning | Analysis::Defensive(_)
                if self.callgraph.is_some() =>
            {
                bail!("--callgraph is not available with contexts; use poly, mono, andersen or bdd")
            }
            Analysis::Bdd if self.plain && self.callgraph.is_none() => {
                bail!(
                    "--plain is not available for bdd without a call graph; add --callgraph cha or rta"
                )
            }
            Analysis::Contexts(flavour, _) => Analysis::Contexts(flavour, heuristic),
            _ if heuristic.is_some() => {
                bail!(
                    "--introspective is not available without contexts; add --analysis 2obj+H or the like"
                )
            }
            Analysis::Defensive(default) => Analysis::Defensive(defensive::Options {
                variant: match self.variant {
                    None | Some(Variant::ThreadLocal) => defensive::Variant::ThreadLocal,
                    Some(Variant::Main) => defensive::Variant::Main,
                    Some(Variant::Intraprocedural) => defensive::Variant::Intraprocedural,
                },
                depth: self.context_depth.map_or(default.depth, usize::from),
                most_fields: self.path_length.into(),
            }),
            _ => analysis,
        };
        Ok(solver::Options { analysis, fields: self.fields == Switch::On, plain: self.plain })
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
            main_class: self.main.clone(),
            jdk: self.jdk.clone(),
            follows_whole_jdk: self.whole_jdk,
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

    pub fn bdd_options(&self) -> bdd::Options {
        // The rest is for the program and its facts.
        bdd::Options {
            order: self.order.clone(),
            search_time: None,
            memory: self.max_memory.map(|bytes| bytes / 4 * 3),
        }
    }

    pub fn settings<'a>(&self, on_phase: &'a dyn Fn(&'static str)) -> Settings<'a> {
        let depth = self.context_depth.map_or(must::DEFAULT_DEPTH, usize::from);
        let must = must::Options { most_fields: self.path_length.into(), depth };
        Settings {
            top: 0,
            engine: Engine::Bdd(self.bdd_options()),
            must,
            lists_pairs: self.explicit_pairs,
            on_phase,
        }
    }

    pub fn analysis(&self) -> Analysis {
        self.analysis.1
    }

    pub fn solve<'a>(
        &self,
        program: &'a Program,
        explored: Explored,
        worker: &Worker,
    ) -> Result<Box<dyn Solution + 'a>> {
        self.solve_with(self.analysis.1, program, explored, worker)
    }

    pub fn solve_with<'a>(
        &self,
        analysis: Analysis,
        program: &'a Program,
        explored: Explored,
        worker: &Worker,
    ) -> Result<Box<dyn Solution + 'a>> {
        worker.start_phase("solve", None);
        solver::solve_explored(
            program,
            self.solver_options(analysis)?,
            explored,
            &self.bdd_options(),
        )
    }

    /// `None` if the analysis has offsets of its own, or none are wanted.
    pub fn offset_finder<'a>(
        &self,
        program: &'a Program,
        worker: &Worker,
    ) -> Option<Box<dyn Solution + 'a>> {
        let finder = self.analysis.1.offset_finder().filter(|_| self.fields == Switch::On);
        finder.map(|analysis| {
            worker.start_phase("solve", None);
            solver::solve(program, solver::Options { analysis, fields: true, plain: self.plain })
        })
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

/// Fails if any of the flags is given.
pub fn refuse<const N: usize>(flags: [(&str, bool); N], language: &str) -> Result<()> {
    match flags.into_iter().find(|&(_, is_given)| is_given) {
        Some((flag, _)) => bail!("{flag} is not available for {language}"),
        None => Ok(()),
    }
}

pub fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.filter(|seconds| !seconds.is_zero()).ok_or("expected a number of seconds above zero")
}

pub fn parse_size(text: &str) -> Result<u64, &'static str> {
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
