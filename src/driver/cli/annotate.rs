//! The `annotate` command.

use super::flags::{AnalysisFlags, Switch};
use super::output::{self, Output};
use super::worker::Worker;
use super::{Failure, Status, idle, recorded, supervisor};
use crate::clients::annotate::{self, Counts, ModuleFacts};
use crate::driver::pipeline::{Pipeline, Progress, saved_among};
use crate::frontend::llvm::api::{self, ModuleView};
use crate::frontend::llvm::models::Models;
use crate::frontend::llvm::{self, LinkedModule};
use crate::frontend::{self, Scope};
use crate::report::phrases::counted;
use crate::report::{Head, printable};
use anyhow::{Result, bail, ensure};
use clap::{CommandFactory, FromArgMatches, Parser};
use rustc_hash::FxHashMap;
use std::convert::Infallible;
use std::io::Write;
use std::path::PathBuf;

/// Add alias metadata, for LLVM's optimizer
#[derive(Debug, Parser)]
#[command(name = "tig-pta annotate", args_override_self = true)]
#[command(override_usage = "tig-pta annotate INPUT... -o OUTPUT [OPTIONS]")]
struct Arguments {
    /// Bitcode, textual IR or source files, linked into one module
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Write the module here, whole or not at all: as text if it ends in .ll, else as bitcode
    #[arg(short, long, value_name = "OUTPUT")]
    output: PathBuf,
    /// Write textual IR, whatever OUTPUT is called
    #[arg(short = 'S')]
    as_text: bool,
    /// Make an indirect call direct if it has up to four known targets
    #[arg(long)]
    promote: bool,
    #[command(flatten)]
    analysis: AnalysisFlags,
}

pub fn command() -> clap::Command {
    Arguments::command()
        .after_help("Example:\n  tig-pta annotate in.bc -o out.bc --whole-program --promote")
        .mut_arg("library", |it| {
            it.help("Unseen code can reach every symbol that is not internal [default]")
        })
        .mut_arg("whole_program", |it| {
            it.help("Unseen code reaches only `main` and what is handed to it")
        })
        .mut_arg("types", |it| {
            it.help("Trust the types that memory and functions are used at [default: off]")
        })
        .mut_args(|it| {
            let is_hidden = it.get_id() == "assume" || it.get_help_heading() == Some("Java");
            it.hide(is_hidden)
        })
}

pub fn run() -> Result<u8, Failure> {
    let Some(matches) = super::parse(command(), std::env::args_os().skip(1))? else {
        return Ok(Status::Answered as u8);
    };
    let arguments = Arguments::from_arg_matches(&matches)?;
    let Arguments { inputs, analysis: flags, .. } = &arguments;
    let pipeline = pipeline(flags)?;
    let output = Output::open(Some(&arguments.output), inputs.iter().chain(flags.read_files()))?;
    supervisor::supervise(inputs, flags.resources.limits(), |worker| {
        work(&arguments, &pipeline, &output, worker)
    })
}

fn pipeline(flags: &AnalysisFlags) -> Result<Pipeline> {
    let mut pipeline = flags.pipeline(flags.analysis)?;
    ensure!(
        flags.assume.is_empty(),
        "annotate cannot take --assume: a wrong answer would break the program"
    );
    pipeline.frontend.scope.get_or_insert(Scope::Library);
    pipeline.frontend.side_effects = true;
    let trusts_types = flags.types == Some(Switch::On);
    pipeline.frontend.levers = annotate::levers(pipeline.frontend.levers, trusts_types);
    Ok(pipeline)
}

fn check_inputs(inputs: &[PathBuf]) -> Result<()> {
    if let Some(path) = saved_among(inputs) {
        bail!(
            "{}: annotate is not available for a saved file, which has no module",
            path.display()
        );
    }
    ensure!(
        !frontend::jvm::is_java(inputs)?,
        "{}: annotate is not available for Java; it writes LLVM modules",
        inputs[0].display()
    );
    Ok(())
}

fn work(
    arguments: &Arguments,
    pipeline: &Pipeline,
    output: &Output,
    worker: &Worker,
) -> Result<Infallible> {
    let resources = &arguments.analysis.resources;
    let options = &pipeline.frontend_options();
    let on_phase = |name, input: Option<&_>| worker.start_phase(name, input);
    check_inputs(&arguments.inputs)?;
    pipeline.check_for_optimizer()?;
    let flags = &arguments.analysis;
    idle::warn_of_analysis_flags(
        flags,
        idle::Run::new(&arguments.inputs, &[flags.analysis], false),
    );
    resources.start_threads()?;
    let models = Models::load_for_optimizer(&options.model_files)?;
    let context = api::new_context();
    let linked = llvm::read(&context, &arguments.inputs, options, &on_phase)?;
    let module = ModuleView::new(&linked.module);

    // Lowering promotes stack slots, so it gets a copy.
    on_phase("lower", None);
    let copy = LinkedModule {
        module: api::copy_of(&linked.module),
        scope: linked.scope,
        outside: linked.outside.clone(),
    };
    let originals: FxHashMap<_, _> =
        ModuleView::new(&copy.module).code().zip(module.code()).collect();
    let mut lowered = llvm::lower(&copy, &models, options);
    let partial = pipeline.run_passes(&mut lowered.program, worker);
    let program = &lowered.program;
    let solution = pipeline.solve(program, partial, worker)?;

    on_phase("annotate", None);
    let mut answers = pipeline.answers(program, &*solution, None);
    let facts = ModuleFacts::of(module, &lowered);
    let plan = annotate::plan(&mut answers, facts)?;
    let original = |value| originals.get(&value).copied();
    let changes = annotate::write(module, &plan, &lowered, original, arguments.promote);
    if let Err(error) = linked.module.verify() {
        panic!("the annotated module is invalid: {}", error.to_string_lossy());
    }

    on_phase("write", None);
    if arguments.as_text || arguments.output.extension().is_some_and(|suffix| suffix == "ll") {
        let text = linked.module.print_to_string();
        output.write(worker, |out| out.write_all(text.to_bytes()))?;
    } else {
        let bitcode = linked.module.write_bitcode_to_memory();
        output.write(worker, |out| out.write_all(bitcode.as_slice()))?;
    }
    let analysis = pipeline.solver.analysis.name;
    let given = [recorded::of_solver(pipeline.solver), recorded::of_program(flags)].concat();
    let head = Head::new(
        analysis,
        given,
        program,
        solution.widenings(),
        program.side_effect_assumptions.iter().collect(),
    );
    let summary =
        summary(changes.iter().map(|&(.., counts)| counts), head.caveats(None, flags.assumptions));
    if output.is_stdout() {
        eprint!("{summary}");
    } else {
        output::print(|out| out.write_all(summary.as_bytes()))?;
    }
    resources.finish(program, solution.statistics(), worker, Status::Answered)
}

fn summary(changes: impl ExactSizeIterator<Item = Counts>, caveats: Vec<String>) -> String {
    let functions = counted(changes.len(), "function");
    let mut total = Counts::default();
    changes.for_each(|counts| total += counts);
    let lines = [format!("{functions} changed: {total}"), String::new()];
    lines.into_iter().chain(caveats).map(|line| format!("{}\n", printable(&line))).collect()
}
