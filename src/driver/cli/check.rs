//! The `check` command.

use super::flags::{AnalysisFlags, hide_flow_and_datalog};
use super::output::Output;
use super::worker::Worker;
use super::{Failure, Status, idle, recorded, supervisor};
use crate::clients::check::{self, Baseline, CheckReport};
use crate::clients::page;
use crate::driver::pipeline::{PartialSolution, Pipeline, Progress, saved_among};
use crate::flow::{self, check::Check};
use crate::frontend::{self, jvm, llvm, rules::Rules};
use crate::graphs::Graphs;
use crate::ir::Program;
use crate::ir::ssa::{SsaProgram, TextRules};
use crate::report::{self, Head, OPTION_MARK, Report, Sources, printable};
use anyhow::{Result, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{CommandFactory, FromArgMatches, Parser, ValueEnum};
use std::convert::Infallible;
use std::path::PathBuf;

/// Find uses after free, double frees, leaks and tainted data in C and C++, and injection in Java
#[derive(Debug, Parser)]
#[command(name = "tig-pta check", args_override_self = true)]
#[command(override_usage = "tig-pta check INPUT... [--checks LIST] [--format FORMAT] [OPTIONS]")]
struct Arguments {
    /// compile_commands.json, sources, bitcode, archives or binaries with bitcode; or jars and classes
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Run only these, with commas between [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = check_named())]
    checks: Vec<Check>,
    /// Add your own sources, sinks, sanitizers and allocators (repeatable)
    #[arg(long, value_name = "FILE")]
    taint: Vec<PathBuf>,
    /// Leave out the findings of this earlier SARIF report
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// The form of the report
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    format: Format,
    /// Write to FILE, whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Look here too for the sources, whose comments can silence findings (repeatable)
    #[arg(long, value_name = "DIR")]
    source_root: Vec<PathBuf>,
    #[command(flatten)]
    analysis: AnalysisFlags,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Format {
    Text,
    Json,
    Sarif,
    Html,
}

fn check_named() -> impl TypedValueParser<Value = Check> {
    let named = |name: String| Check::named(&name).expect("it is one of the possible values");
    PossibleValuesParser::new(Check::ALL.map(Check::name)).map(named)
}

pub fn command() -> clap::Command {
    let after = "The exit status is 1 if there is a finding.\n\nExample:\n  \
        tig-pta check build/compile_commands.json --format sarif -o findings.sarif";
    Arguments::command().after_help(after).mut_args(hide_flow_and_datalog)
}

pub fn run() -> Result<u8, Failure> {
    let Some(matches) = super::parse(command(), std::env::args_os().skip(1))? else {
        return Ok(Status::Answered as u8);
    };
    let arguments = Arguments::from_arg_matches(&matches)?;
    let Arguments { inputs, output, taint, baseline, analysis: flags, .. } = &arguments;
    let read_files = inputs.iter().chain(flags.read_files()).chain(taint).chain(baseline);
    let output = Output::open(output.as_deref(), read_files)?;
    supervisor::supervise(inputs, flags.resources.limits(), |worker| {
        work(&arguments, &output, worker)
    })
}

impl Arguments {
    fn is_asked(&self, check: Check) -> bool {
        self.checks.is_empty() || self.checks.contains(&check)
    }

    fn refuse_unfit(&self, is_java: bool) -> Result<()> {
        if let Some(path) = saved_among(&self.inputs) {
            bail!(
                "{}: check is not available for a saved file, which has no conditions; give it the program",
                path.display()
            );
        }
        let of_memory = self.checks.iter().find(|&&it| it != Check::Taint);
        if let (Some(check), true) = (of_memory, is_java) {
            bail!("the check `{}` is not available for Java, which frees no memory", check.name());
        }
        ensure!(
            !self.analysis.analysis.is_defensive(),
            "check is not available with the defensive analysis, which has no call graph; use poly or andersen"
        );
        match self.source_root.iter().find(|root| !root.is_dir()) {
            Some(root) => bail!("--source-root {}: it is not a folder", root.display()),
            None => Ok(()),
        }
    }
}

/// What the checks follow.
enum Subject {
    Paths(Box<SsaProgram>),
    Values(TextRules),
}

struct Loaded {
    program: Program,
    partial: PartialSolution,
    subject: Subject,
    /// The places of the user's rules that name no function.
    idle_rules: Vec<String>,
}

fn load_native(
    pipeline: &mut Pipeline,
    inputs: &[PathBuf],
    rules: &Rules,
    worker: &Worker,
) -> Result<Loaded> {
    pipeline.check_for_llvm()?;
    let on_phase = |name, input: Option<&_>| worker.start_phase(name, input);
    let (mut program, ssa) =
        frontend::load_with_ssa(inputs, &pipeline.frontend_options(), rules, &on_phase)?;
    let partial = pipeline.run_passes(&mut program, worker);
    let names = program
        .functions
        .iter()
        .flat_map(|it| [it.linker_name().to_owned(), llvm::ssa::plain_name(&it.name)]);
    let idle_rules = rules.idle_lines(names).into_iter().map(Into::into).collect();
    Ok(Loaded { program, partial, subject: Subject::Paths(ssa.into()), idle_rules })
}

fn load_java(
    pipeline: &mut Pipeline,
    inputs: &[PathBuf],
    rules: &Rules,
    worker: &Worker,
) -> Result<Loaded> {
    pipeline.frontend.follows_text = true;
    let (java, partial) = pipeline.explore(pipeline.open_java(inputs, worker)?, worker)?;
    let (rules, idle_rules) = java.text_rules(rules);
    Ok(Loaded { program: java.program, partial, subject: Subject::Values(rules), idle_rules })
}

fn work(arguments: &Arguments, output: &Output, worker: &Worker) -> Result<Infallible> {
    let Arguments { inputs, format, analysis: flags, .. } = arguments;
    let is_java = saved_among(inputs).is_none() && jvm::is_java(inputs)?;
    arguments.refuse_unfit(is_java)?;
    let mut pipeline = flags.pipeline(flags.analysis)?;
    pipeline.frontend.source_types = *format == Format::Html;
    idle::warn_of_analysis_flags(flags, idle::Run::new(inputs, &[flags.analysis], is_java));
    let rules = Rules::load(if is_java { jvm::RULES } else { llvm::ssa::RULES }, &arguments.taint)?;
    let baseline = arguments.baseline.as_deref().map(Baseline::read).transpose()?;
    flags.resources.start_threads()?;

    let load = if is_java { load_java } else { load_native };
    let Loaded { mut program, partial, subject, idle_rules } =
        load(&mut pipeline, inputs, &rules, worker)?;
    let given = recorded::of_program(flags).into_iter();
    let given = given.chain(arguments.taint.iter().map(|it| format!("--taint {}", it.display())));
    program.assumptions.extend(given.map(|it| [OPTION_MARK, &it].concat()));
    let solution = pipeline.solve(&program, partial, worker)?;

    worker.start_phase("check", None);
    let mut graphs = Graphs::new(pipeline.answers(&program, &*solution, None));
    let checks = Vec::from_iter(Check::ALL.into_iter().filter(|&it| arguments.is_asked(it)));
    let (checked, assumed) = match &subject {
        Subject::Paths(ssa) => {
            (flow::check::run(&mut graphs, ssa, &checks)?, &check::ASSUMPTIONS[..])
        }
        Subject::Values(rules) => {
            (flow::check::injection::run(&mut graphs, rules)?, &check::ASSUMPTIONS_ON_CLASSES[..])
        }
    };

    worker.start_phase("report", None);
    let warnings = check::warnings(&mut graphs, &checked, &idle_rules)?;
    let assumed = Vec::from_iter(assumed.iter().map(|&it| it.to_owned()));
    let head = || {
        let (analysis, options) = (flags.analysis.name, recorded::of_solver(pipeline.solver));
        Head::new(analysis, options, &program, solution.widenings(), assumed.iter().collect())
    };
    let sources = || Sources::new(&program, &arguments.source_root, inputs);
    let report = CheckReport::new(head(), &checked, (&sources(), baseline.as_ref()), warnings);
    report.warnings().iter().for_each(|it| eprintln!("warning: {}", printable(it)));
    match format {
        Format::Text => output.write(worker, |out| report.write_text(flags.assumptions, out)),
        Format::Json => output.write(worker, |out| report.write_json(out)),
        Format::Sarif => output.write(worker, |out| report.write_sarif(out)),
        Format::Html => {
            let page = Report {
                findings: &page::with_findings(&mut graphs, &report)?,
                head: head(),
                query: "check",
                context: None,
                notes: &[],
                sets: graphs.answers.sets(),
                sources: sources(),
                summary_only: false,
                lists_assumptions: true,
                top: 0,
            };
            output.write(worker, |out| page.write(report::Format::Html, out))
        }
    }?;
    let mut counts = solution.statistics();
    counts.push(("steps of the checks", checked.steps));
    let status = if report.entries.is_empty() { Status::Answered } else { Status::CheckFailed };
    flags.resources.finish(&program, counts, worker, status)
}
