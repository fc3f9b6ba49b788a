//! The `validate` command.

use super::flags::AnalysisFlags;
use super::output::{Output, write_together};
use super::resources::parse_seconds;
use super::worker::Worker;
use super::{Failure, Status, idle, os, recorded, supervisor};
use crate::clients::{lookup, must_alias};
use crate::driver::pipeline::{Pipeline, Progress, refuse, saved_among};
use crate::frontend::llvm::models::Models;
use crate::frontend::{self, jvm, llvm};
use crate::graphs::Graphs;
use crate::ir::Program;
use crate::pta::Analysis;
use crate::pta::answers::Answers;
use crate::validate::jvm::{Runnable, claims};
use crate::validate::{self, Check, Launch, Report, Subject, members};
use anyhow::{Context, Result, bail, ensure};
use clap::{ArgAction, CommandFactory, FromArgMatches, Parser, ValueEnum};
use std::collections::HashSet;
use std::convert::Infallible;
use std::ffi::OsString;
use std::io::Write;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

const EPILOGUE: &str = "\
Examples:
  tig-pta validate build/compile_commands.json --main server -- input.txt
  tig-pta validate app.jar --analysis poly,andersen

Exit status: 0 no miss, 1 a miss, 2 bad usage or input, 3 out of time or memory, 4 internal error.";

/// Run the program, and check the answers against what it touched and called
#[derive(Debug, Parser)]
#[command(name = "tig-pta validate", after_help = EPILOGUE, args_override_self = true)]
#[command(override_usage = "tig-pta validate INPUT... [OPTIONS] [-- ARG...]")]
struct Arguments {
    /// Bitcode, textual IR or C sources, or jars and classes: one program with a `main`
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// The program's arguments
    #[arg(value_name = "ARG", last = true)]
    program_arguments: Vec<OsString>,
    /// Pass a flag to clang when linking the program, such as -lz (repeatable)
    #[arg(long, value_name = "FLAG", allow_hyphen_values = true)]
    link_flag: Vec<OsString>,
    /// Pass a flag to java, such as -Dname=value (repeatable)
    #[arg(long, value_name = "FLAG", allow_hyphen_values = true)]
    jvm_flag: Vec<OsString>,
    /// Java: write the run's reflective calls to FILE, for --reflection-log
    #[arg(long, value_name = "FILE", conflicts_with = "must_alias")]
    write_reflection_log: Option<PathBuf>,
    /// Check that what must alias does, in place of the sets and the call graph
    #[arg(long)]
    must_alias: bool,
    /// Also check the writers and readers of this member or global (repeatable)
    #[arg(long, value_name = "FIELD", conflicts_with = "must_alias")]
    member: Vec<String>,
    /// The same for every member and global
    #[arg(long, conflicts_with_all = ["must_alias", "member"])]
    all_members: bool,
    /// Run FILE instead, with the program's path before the ARGs; every run that it makes counts
    #[arg(long, value_name = "FILE")]
    driver: Option<PathBuf>,
    /// Kill the program after this long, and check what it did until then
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    stop_after: Option<Duration>,
    /// With JSON on standard output, the program's output goes to standard error
    #[arg(long, default_value = "text")]
    format: Format,
    /// Write the report to FILE, whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    analysis: AnalysisFlags,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
}

/// What the supervisor prepares for its worker.
struct Job<'a> {
    arguments: Arguments,
    /// One for each analysis.
    pipelines: Vec<Pipeline>,
    output: Output,
    reflection_log: Option<Output>,
    folder: &'a Path,
    /// The user's own; the worker's leads to the supervisor.
    stderr: OwnedFd,
}

pub fn command() -> clap::Command {
    Arguments::command().mut_arg("analysis", |flag| {
        let help = "The analyses to check, separated by commas (repeatable)";
        flag.action(ArgAction::Append).value_delimiter(',').help(help)
    })
}

pub fn run() -> Result<u8, Failure> {
    let Some(matches) = super::parse(command(), std::env::args_os().skip(1))? else {
        return Ok(Status::Answered as u8);
    };
    let mut analyses = Vec::new();
    for &analysis in matches.get_many::<Analysis>("analysis").into_iter().flatten() {
        if !analyses.contains(&analysis) {
            analyses.push(analysis);
        }
    }
    let arguments = Arguments::from_arg_matches(&matches)?;
    let pipelines = analyses.into_iter().map(|analysis| arguments.analysis.pipeline(analysis));
    let pipelines = pipelines.collect::<Result<_>>()?;
    let read_files = arguments.inputs.iter().chain(arguments.analysis.read_files());
    let output = Output::open(arguments.output.as_deref(), read_files.clone())?;
    let log =
        arguments.write_reflection_log.as_deref().map(|it| Output::open(Some(it), read_files));
    let reflection_log = log.transpose()?;
    if reflection_log.as_ref().is_some_and(|it| it.is_same(&output)) {
        return Err(anyhow::anyhow!("--write-reflection-log: the report goes there too").into());
    }
    let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
    let stderr = std::io::stderr().as_fd().try_clone_to_owned().context("standard error")?;
    let job = Job { arguments, pipelines, output, reflection_log, folder: folder.path(), stderr };
    let Arguments { inputs, analysis, .. } = &job.arguments;
    supervisor::supervise(inputs, analysis.resources.limits(), |worker| job.work(worker))
}

impl Job<'_> {
    fn work(&self, worker: &Worker) -> Result<Infallible> {
        let Arguments { inputs, analysis: flags, format, .. } = &self.arguments;
        let on_phase = |name, input: Option<&_>| worker.start_phase(name, input);
        flags.resources.start_threads()?;
        if let Some(path) = saved_among(inputs) {
            bail!(
                "{}: validate is not available for a saved file, which cannot be run",
                path.display()
            );
        }
        let analyses = Vec::from_iter(self.pipelines.iter().map(|it| it.solver.analysis));
        let run = idle::Run::new(inputs, &analyses, jvm::is_java(inputs)?);
        let finds_must_aliases = self.arguments.must_alias;
        idle::warn_of_analysis_flags(flags, idle::Run { finds_must_aliases, ..run });
        if run.is_java {
            return self.work_on_java(worker);
        }
        let flags_for_java = [
            ("--jvm-flag", !self.arguments.jvm_flag.is_empty()),
            ("--write-reflection-log", self.reflection_log.is_some()),
        ];
        refuse(flags_for_java, "C and C++")?;
        self.pipelines.iter().try_for_each(Pipeline::check_for_llvm)?;
        if finds_must_aliases {
            return self.check_native_claims(worker);
        }
        let first_typed = self.pipelines.iter().find(|it| it.solver.takes_typing());
        let leader = first_typed.unwrap_or(&self.pipelines[0]);
        let options = leader.frontend_options();
        let watches_members = self.arguments.all_members || !self.arguments.member.is_empty();
        if watches_members {
            analyses.iter().try_for_each(|it| it.check_knows_all_code())?;
        }
        let options =
            &frontend::Options { side_effects: true, source_types: watches_members, ..options };
        let models = Models::load(&options.model_files)?;
        let context = llvm::api::new_context();
        let linked = llvm::read(&context, inputs, options, &on_phase)?;
        on_phase("lower", None);
        let llvm::Lowered { mut program, values, .. } = llvm::lower(&linked, &models, options);
        let mut partial = leader.run_passes(&mut program, worker);
        let members = self.members(&program)?;

        let subject = Subject {
            linked: &linked,
            models: &models,
            program: &program,
            values: &values,
            watches_members,
        };
        let run = validate::run(&subject, self.launch(self.arguments.driver.is_none())?, &on_phase)
            .with_context(|| inputs[0].display().to_string())?;
        let mut checks = Vec::new();
        for pipeline in &self.pipelines {
            let is_typed = pipeline.solver.takes_typing();
            let partial = if is_typed { std::mem::take(&mut partial) } else { Default::default() };
            let solution = pipeline.solve(&program, partial, worker)?;
            on_phase("check", None);
            let mut answers = Answers::new(&program, &*solution, None);
            answers.trusts_types = is_typed;
            let mut check = Check::new(pipeline.solver.analysis.name, &run, &mut answers)?;
            if watches_members {
                members::check(&mut check, &run, &mut Graphs::new(answers), &members)?;
            }
            checks.push(check);
        }

        on_phase("report", None);
        let report = Report { program: &program, run: &run, checks: &checks };
        self.output.write(worker, |out| match format {
            Format::Text => report.write_text(&self.options(), flags.assumptions, out),
            Format::Json => report.write_json(&self.options(), out),
        })?;
        let status = if report.misses() == 0 { Status::Answered } else { Status::CheckFailed };
        flags.resources.finish(&program, Vec::new(), worker, status)
    }

    fn members(&self, program: &Program) -> Result<Vec<members::Named>> {
        let named = self.arguments.member.iter();
        match self.arguments.all_members {
            true => Ok(members::all(program)),
            false => named.map(|it| Ok((it.clone(), lookup::field::find(program, it)?))).collect(),
        }
    }

    /// Each analysis lowers the code that it reaches, and so has a program of its own.
    fn work_on_java(&self, worker: &Worker) -> Result<Infallible> {
        let Arguments { inputs, analysis: flags, link_flag, driver, jvm_flag, .. } =
            &self.arguments;
        let flags_for_c = [
            ("--link-flag", !link_flag.is_empty()),
            ("--driver", driver.is_some()),
            ("--member", !self.arguments.member.is_empty()),
            ("--all-members", self.arguments.all_members),
        ];
        refuse(flags_for_c, "Java")?;
        if self.arguments.must_alias
            || self.pipelines.iter().any(|it| it.solver.analysis.is_defensive())
        {
            refuse([("--write-reflection-log", self.reflection_log.is_some())], "defensive")?;
            return self.check_claims(worker);
        }
        let mut jvm = self.pipelines[0].open_java(inputs, worker)?;
        worker.start_phase(validate::RUN_PHASE, None);
        let run = validate::jvm::run(
            &Runnable {
                path: &jvm.path,
                main_class: jvm.main_class().as_deref(),
                jvm_flags: jvm_flag,
            },
            self.launch(false)?,
            self.reflection_log.is_some(),
        )
        .with_context(|| inputs[0].display().to_string())?;
        let log = run.reflection_log(&mut jvm);
        let (mut opened, mut checks, mut last) = (Some(jvm), Vec::new(), None);
        for pipeline in &self.pipelines {
            let jvm = opened.take().map_or_else(|| pipeline.open_java(inputs, worker), Ok)?;
            let (java, partial) = pipeline.explore(jvm, worker)?;
            let (java, name) = (&*last.insert(java), pipeline.solver.analysis.name);
            let solution = pipeline.solve(&java.program, partial, worker)?;
            worker.start_phase("check", None);
            let mut graphs = Graphs::new(Answers::new(&java.program, &*solution, None));
            checks.push(validate::jvm::Check::new(name, &run, java, &mut graphs)?);
        }
        worker.start_phase("report", None);
        let report = validate::jvm::Report { run: &run, checks: &checks };
        let outputs = [&self.output].into_iter().chain(&self.reflection_log);
        write_together(outputs, worker, |index, out| match self.arguments.format {
            _ if index > 0 => log.iter().try_for_each(|line| writeln!(out, "{line}")),
            Format::Text => report.write_text(&self.options(), flags.assumptions, out),
            Format::Json => report.write_json(&self.options(), out),
        })?;
        let status = if report.misses() == 0 { Status::Answered } else { Status::CheckFailed };
        flags.resources.finish(
            &last.expect("there is an analysis").program,
            Vec::new(),
            worker,
            status,
        )
    }

    /// The run must know what to look at, so here the analysis comes first.
    fn check_claims(&self, worker: &Worker) -> Result<Infallible> {
        let Arguments { inputs, analysis: flags, jvm_flag, must_alias, .. } = &self.arguments;
        let pipeline = self.pipeline_for_claims()?;
        let analysis = pipeline.solver.analysis;
        let jvm = pipeline.open_java(inputs, worker)?;
        let main_class = jvm.main_class();
        let (mut java, partial) = pipeline.explore(jvm, worker)?;
        if *must_alias {
            java.program.assumptions.append(&mut java.program.flow_assumptions);
        }
        let program = &java.program;
        let solution = pipeline.solve(program, partial, worker)?;
        let (mut graphs, on_phase) =
            (Graphs::new(Answers::new(program, &*solution, None)), |name| {
                worker.start_phase(name, None)
            });
        let (name, claims) = if *must_alias {
            let listing = must_alias::listing(&mut graphs, flags.must_options(), &on_phase)?;
            ("must-alias", claims::of_aliases(program, &listing.lines))
        } else {
            (analysis.name, claims::of_sets(&mut graphs.answers)?)
        };
        on_phase(validate::RUN_PHASE);
        let runnable =
            Runnable { path: &java.path, main_class: main_class.as_deref(), jvm_flags: jvm_flag };
        let checked = claims::check(program, name, &claims, &runnable, self.launch(false)?)
            .with_context(|| inputs[0].display().to_string())?;
        self.report_claims(&checked, worker)
    }

    fn check_native_claims(&self, worker: &Worker) -> Result<Infallible> {
        let Arguments { inputs, analysis: flags, driver, .. } = &self.arguments;
        let on_phase = |name, input: Option<&_>| worker.start_phase(name, input);
        let pipeline = self.pipeline_for_claims()?;
        let (options, context) = (&pipeline.frontend_options(), llvm::api::new_context());
        let models = Models::load(&options.model_files)?;
        let linked = llvm::read(&context, inputs, options, &on_phase)?;
        on_phase("lower", None);
        let mut lowered = llvm::lower(&linked, &models, options);
        let program = &mut lowered.program;
        must_alias::check(program, flags.must_options())?;
        let partial = pipeline.run_passes(program, worker);
        program.assumptions.append(&mut program.flow_assumptions);
        let solution = pipeline.solve(&lowered.program, partial, worker)?;
        let mut graphs = Graphs::new(pipeline.answers(&lowered.program, &*solution, None));
        let listing =
            must_alias::listing(&mut graphs, flags.must_options(), &|name| on_phase(name, None))?;
        let launch = self.launch(driver.is_none())?;
        let checked =
            validate::must_alias::check(&linked, &lowered, &listing.lines, launch, &on_phase)
                .with_context(|| inputs[0].display().to_string())?;
        self.report_claims(&checked, worker)
    }

    fn pipeline_for_claims(&self) -> Result<Pipeline> {
        let [pipeline] = &self.pipelines[..] else {
            bail!("defensive and --must-alias each need a run of their own; give one analysis");
        };
        let mut pipeline =
            Pipeline { finds_must_aliases: self.arguments.must_alias, ..pipeline.clone() };
        ensure!(
            !(pipeline.finds_must_aliases && pipeline.solver.analysis.is_defensive()),
            "--must-alias is not available with the defensive analysis; use andersen"
        );
        pipeline.frontend.ordered = true;
        Ok(pipeline)
    }

    fn report_claims(&self, checked: &validate::Checked, worker: &Worker) -> Result<Infallible> {
        let flags = &self.arguments.analysis;
        worker.start_phase("report", None);
        self.output.write(worker, |out| match self.arguments.format {
            Format::Text => checked.write_text(&self.options(), flags.assumptions, out),
            Format::Json => checked.write_json(&self.options(), out),
        })?;
        let status = if checked.misses.is_empty() { Status::Answered } else { Status::CheckFailed };
        flags.resources.finish(checked.program, Vec::new(), worker, status)
    }

    fn options(&self) -> Vec<String> {
        let flags = &self.arguments.analysis;
        let mut options = recorded::of_program(flags);
        options.extend(self.pipelines.iter().flat_map(|it| recorded::of_solver(it.solver)));
        options.extend(
            recorded::of_must_alias(flags).into_iter().filter(|_| self.arguments.must_alias),
        );
        let mut seen = HashSet::new();
        options.retain(|option| seen.insert(option.clone()));
        options
    }

    fn launch(&self, takes_name_of_input: bool) -> Result<Launch<'_>> {
        let Arguments { inputs, program_arguments, format, driver, .. } = &self.arguments;
        let stderr = self.stderr.try_clone()?;
        let diverts_stdout = *format == Format::Json && self.output.is_stdout();
        let stdout = diverts_stdout.then(|| stderr.try_clone()).transpose()?;
        let prepare = move |command: &mut Command| {
            if takes_name_of_input {
                command.arg0(inputs[0].with_extension(""));
            }
            command.args(program_arguments).stderr(stderr);
            if let Some(stdout) = stdout {
                command.stdout(stdout);
            }
            os::end_with_us(command);
        };
        Ok(Launch {
            folder: self.folder,
            link_flags: &self.arguments.link_flag,
            driver: driver.as_deref(),
            prepare: Box::new(prepare),
            time_limit: self.arguments.stop_after,
        })
    }
}
