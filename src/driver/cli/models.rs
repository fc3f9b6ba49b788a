//! The `models` command.

use super::flags::{AnalysisFlags, hide_unless_for_llvm};
use super::output::Output;
use super::worker::Worker;
use super::{Failure, Status, idle, supervisor};
use crate::driver::pipeline::{Progress, saved_among};
use crate::frontend;
use crate::frontend::llvm::models::Models;
use crate::frontend::llvm::{self, api};
use anyhow::{Result, bail, ensure};
use clap::{CommandFactory, FromArgMatches, Parser};
use std::convert::Infallible;
use std::io::Write;
use std::path::PathBuf;

/// Write a models file to fill in, for what is unmodelled
#[derive(Debug, Parser)]
#[command(name = "tig-pta models", args_override_self = true)]
#[command(override_usage = "tig-pta models INPUT... [-o FILE] [OPTIONS]")]
struct Arguments {
    /// compile_commands.json, sources, bitcode, archives or binaries with bitcode
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Write to FILE, whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    analysis: AnalysisFlags,
}

pub fn command() -> clap::Command {
    Arguments::command()
        .after_help("Example:\n  tig-pta models build/compile_commands.json -o my.models")
        .mut_args(hide_unless_for_llvm)
}

pub fn run() -> Result<u8, Failure> {
    let Some(matches) = super::parse(command(), std::env::args_os().skip(1))? else {
        return Ok(Status::Answered as u8);
    };
    let arguments = Arguments::from_arg_matches(&matches)?;
    let Arguments { inputs, output, analysis: flags } = &arguments;
    let output = Output::open(output.as_deref(), inputs.iter().chain(&flags.models))?;
    supervisor::supervise(inputs, flags.resources.limits(), |worker| {
        work(&arguments, &output, worker)
    })
}

fn work(arguments: &Arguments, output: &Output, worker: &Worker) -> Result<Infallible> {
    let Arguments { inputs, analysis: flags, .. } = arguments;
    if let Some(path) = saved_among(inputs) {
        bail!(
            "{}: models is not available for a saved file, which has no declarations",
            path.display()
        );
    }
    ensure!(
        !frontend::jvm::is_java(inputs)?,
        "{}: models is not available for Java, which takes no models file",
        inputs[0].display()
    );
    let pipeline = flags.pipeline(flags.analysis)?;
    pipeline.check_for_llvm()?;
    idle::warn_of_analysis_flags(flags, idle::Run::new(inputs, &[flags.analysis], false));
    flags.resources.start_threads()?;
    let (options, context) = (&pipeline.frontend_options(), api::new_context());
    let models = Models::load(&options.model_files)?;
    let linked =
        llvm::read(&context, inputs, options, &|name, input| worker.start_phase(name, input))?;
    worker.start_phase("lower", None);
    llvm::warn_of_idle_models(api::ModuleView::new(&linked.module), &models);
    let lowered = llvm::lower(&linked, &models, options);
    worker.inputs_are_loaded();
    output.write(worker, |out| out.write_all(llvm::skeleton(&lowered).as_bytes()))?;
    flags.resources.finish(&lowered.program, Vec::new(), worker, Status::Answered)
}
