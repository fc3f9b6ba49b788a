//! The command line: flags in, one report or one line of error out.

mod annotate;
mod arguments;
mod check;
mod dataflow;
mod datalog;
mod export;
mod flags;
mod idle;
mod leftovers;
mod manifest;
mod manual;
mod models;
mod os;
mod output;
mod plugin;
mod query;
mod recorded;
mod resources;
mod supervisor;
mod validate;
mod worker;

use crate::datalog::SourceError;
use crate::datalog::bdd::OutOfNodes;
use crate::frontend;
use crate::report::printable;
use serde::{Deserialize, Serialize};
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

type Subcommand = (&'static str, fn() -> clap::Command, fn() -> Result<u8, Failure>);

/// Any other first word is an input or a flag of a query.
const SUBCOMMANDS: [Subcommand; 8] = [
    ("check", check::command, check::run),
    ("validate", validate::command, validate::run),
    ("annotate", annotate::command, annotate::run),
    ("models", models::command, models::run),
    ("datalog", datalog::command, datalog::run),
    ("plugin-path", plugin::command, plugin::print_path),
    ("completions", manual::completions_command, manual::print_completions),
    ("man", manual::page_command, manual::print_page),
];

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
    let result = run_command();
    os::obey_stop_signal();
    ExitCode::from(result.unwrap_or_else(|failure| {
        let _ = writeln!(std::io::stderr(), "tig-pta: {}", printable(failure.message.trim_end()));
        for line in &failure.excerpt {
            let _ = writeln!(std::io::stderr(), "{}", printable(line));
        }
        failure.status as u8
    }))
}

fn run_command() -> Result<u8, Failure> {
    let first = std::env::args_os().nth(1).unwrap_or_default();
    // An input could have these names before there were such commands.
    let is_input = (first == "models" || first == "check") && is_input(Path::new(&first));
    match SUBCOMMANDS.iter().find(|(name, ..)| first == *name && !is_input) {
        Some((.., run)) => run(),
        None => query::run(),
    }
}

fn is_input(path: &Path) -> bool {
    path.is_file()
        || path.join(frontend::llvm::DATABASE_NAME).is_file()
        || frontend::jvm::is_java(&[path.into()]).unwrap_or(false)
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
            output::print(|_| help.print())?;
            Ok(None)
        }
    }
}
