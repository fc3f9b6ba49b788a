//! The command line: flags in, one report or one line of error out.

mod annotate;
mod arguments;
mod dataflow;
mod datalog;
mod export;
mod os;
mod output;
mod pipeline;
mod plugin;
mod supervisor;
mod validate;
mod worker;

use crate::datalog::bdd::OutOfNodes;
use crate::datalog::{Engine, SourceError};
use crate::frontend;
use crate::query::{self, Findings, Query, Settings, offsets};
use crate::report::{Report, printable};
use arguments::Arguments;
use clap::CommandFactory;
use output::Output;
use serde::{Deserialize, Serialize};
use std::convert::Infallible;
use std::io::Write;
use std::process::ExitCode;
use worker::Worker;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Status {
    Answered = 0,
    CheckFailed = 1,
    BadInput = 2,
    OutOfResources = 3,
    InternalError = 4,
}

#[derive(Debug, Serialize, Deserialize)]
struct Failure {
    status: Status,
    message: String,
    /// Lines to show under the message.
    excerpt: Vec<String>,
}

impl Failure {
    fn new(status: Status, message: String) -> Self {
        Self { status, message, excerpt: Vec::new() }
    }
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        let status =
            if error.is::<OutOfNodes>() { Status::OutOfResources } else { Status::BadInput };
        let excerpt = error.downcast_ref().map_or("", SourceError::excerpt);
        let text = format!("{error:#}");
        let message = text.strip_suffix(excerpt).unwrap_or(&text).to_owned();
        Self { status, message, excerpt: excerpt.lines().skip(1).map(str::to_owned).collect() }
    }
}

impl From<clap::Error> for Failure {
    /// Joins the cause and the tips into one line, and drops the usage text that follows them.
    fn from(error: clap::Error) -> Self {
        let text = error.to_string();
        let parts = text.trim_start_matches("error: ").split("\n\n");
        let parts =
            parts.filter(|part| !part.starts_with("Usage:") && !part.starts_with("For more"));
        let parts = parts.map(|part| part.lines().map(str::trim).collect::<Vec<_>>().join(" "));
        Self::new(Status::BadInput, parts.collect::<Vec<_>>().join("; "))
    }
}

/// Runs `tig-pta` on the process's arguments. It forks, so call it before starting any thread.
pub fn run() -> ExitCode {
    ExitCode::from(run_command().unwrap_or_else(|failure| {
        let _ = writeln!(std::io::stderr(), "tig-pta: {}", printable(failure.message.trim_end()));
        for line in &failure.excerpt {
            let _ = writeln!(std::io::stderr(), "{}", printable(line));
        }
        failure.status as u8
    }))
}

fn run_command() -> Result<u8, Failure> {
    let first = std::env::args_os().nth(1).unwrap_or_default();
    match first.to_str() {
        Some("annotate") => return annotate::run(),
        Some("validate") => return validate::run(),
        Some("plugin-path") => return plugin::print_path(),
        Some("datalog") => return datalog::run(),
        _ => {}
    }
    let Some(matches) = parse(Arguments::command(), std::env::args_os())? else {
        return Ok(Status::Answered as u8);
    };
    let (arguments, query) = Arguments::read(&matches)?;
    let rules = if let Query::Rules(file) = &query { Some(file.path()) } else { None };
    let read_files = arguments.inputs.iter().chain(&arguments.analysis.models).chain(rules);
    let output = Output::open(arguments.output.as_deref(), read_files)?;
    supervisor::supervise(&arguments.inputs, arguments.analysis.limits(), |worker| {
        answer(&arguments, &query, &output, worker)
    })
}

/// `None` if the words asked for help, which has been printed.
fn parse(
    command: clap::Command,
    words: impl Iterator<Item = std::ffi::OsString>,
) -> Result<Option<clap::ArgMatches>, Failure> {
    match command.try_get_matches_from(words) {
        Ok(matches) => Ok(Some(matches)),
        Err(error) if error.use_stderr() => Err(error.into()),
        Err(help) => {
            let _ = help.print();
            Ok(None)
        }
    }
}

fn answer(
    arguments: &Arguments,
    query: &Query,
    output: &Output,
    worker: &Worker,
) -> anyhow::Result<Infallible> {
    let flags = &arguments.analysis;
    let options = flags.frontend_options(query.needs_names() || arguments.emit_facts.is_some());
    let (side_effects, flow) =
        (matches!(query, Query::ModRef(_)), matches!(query, Query::MustAlias(..)));
    let options = frontend::Options { side_effects, flow, ..options };
    let (mut program, explored) = flags.load(&arguments.inputs, &options, worker)?;
    program
        .assumptions
        .extend(crate::must::ASSUMPTIONS.into_iter().filter(|_| flow).map(String::from));
    anyhow::ensure!(
        !(arguments.offsets && program.is_typed()),
        "--offsets is not available for Java, where each site names its `field`"
    );
    // Names are looked up first, so that a wrong one does not wait for the solver.
    let question = query.resolve(&program)?;
    let context = arguments.context.as_deref().map(|at| query::Context::find(&program, at));
    let context = context.transpose()?;
    let solution = flags.solve(&program, explored, worker)?;

    worker.start_phase("query", None);
    let mut answers = flags.answers(&program, &*solution, context);
    answers.includes_library = arguments.include_library;
    let engine = match arguments.engine {
        datalog::Engine::Bdd => Engine::Bdd(flags.bdd_options()),
        datalog::Engine::Dataflow => Engine::Dataflow { threads: datalog::threads(flags.threads) },
    };
    let on_phase = |name| worker.start_phase(name, None);
    let settings = Settings { top: arguments.top, engine, ..flags.settings(&on_phase) };
    let findings = question.answer(&mut answers, &settings)?;
    if let Some(folder) = &arguments.emit_facts {
        let format = match arguments.facts_format {
            datalog::OutputFormat::Tuples => crate::datalog::formats::Format::Tuples,
            datalog::OutputFormat::Tsv => crate::datalog::formats::Format::Tsv,
        };
        export::write(
            &query::relations::facts(&mut answers)?,
            folder,
            format,
            &arguments.inputs,
            worker,
        )?;
    }
    let offsets = match &findings {
        Findings::Deref(sites) if arguments.offsets => {
            let finder = flags.offset_finder(&program, worker);
            Some(offsets::find(sites, answers.sets(), finder.as_deref().unwrap_or(&*solution)))
        }
        _ => None,
    };

    worker.start_phase("report", None);
    let report = Report {
        head: flags.head(&program, &*solution),
        query,
        context: arguments.context.as_deref(),
        findings: &findings,
        sets: answers.sets(),
        offsets: offsets.as_ref(),
        summary_only: arguments.summary,
        top: arguments.top,
    };
    output.write(worker, |out| report.write(arguments.format, out))?;
    flags.finish(&program, solution.statistics(), worker, Status::Answered as u8)
}
