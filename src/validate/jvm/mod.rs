//! Runs a Java program, and checks the call graph against the calls that it made.

mod causes;
mod check;
mod record;
mod report;

pub use check::Check;
pub use report::Report;

use super::native::await_ending;
use super::{Ending, Launch};
use crate::frontend::jvm::Jvm;
use crate::frontend::jvm::classpath::Source;
use anyhow::{Context, Result, ensure};
use record::{Entry, Recording};
use std::ffi::OsString;

/// What one run did.
pub struct Run {
    /// In the order in which they were first seen.
    entries: Vec<Entry>,
    ending: Ending,
}

pub fn run(jvm: &Jvm, jvm_flags: &[OsString], launch: Launch) -> Result<Run> {
    let main_class =
        jvm.main_class().context("there is no `main` to run; add a test driver to the inputs")?;
    let class_path = jvm.path.launch_path();
    let recording = Recording {
        jdk_home: &jvm.path.jdk().home,
        class_path: &class_path,
        main_class: &main_class,
        is_executable_jar: jvm.path.needs_launcher(&main_class.replace('.', "/")),
        application_classes: &jvm.path.classes(Source::Application),
        jvm_flags,
        folder: launch.folder,
    };
    let mut command = recording.command()?;
    (launch.prepare)(&mut command);
    let ending = await_ending(command.spawn().context("cannot run java")?, launch.time_limit)?;
    let mut entries = recording.read()?;
    ensure!(!entries.is_empty(), "the program never ran: the JVM {ending}");
    entries.sort_by_key(|entry| entry.order);
    Ok(Run { entries, ending })
}

/// `a.B` of `a.B.c(I)V`, and `c`.
fn class_and_name(method: &str) -> (&str, &str) {
    let path = method.split_once('(').map_or(method, |(path, _)| path);
    path.rsplit_once('.').unwrap_or(("", path))
}
