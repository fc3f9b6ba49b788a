//! Runs a Java program, and checks the call graph against the calls that it made.

mod check;
pub mod claims;
mod record;
mod reflection;
mod report;

pub use check::Check;
pub use report::Report;

use super::native::await_ending;
use super::{Ending, Launch};
use crate::frontend::jvm::Jvm;
use crate::frontend::jvm::classpath::{ClassPath, Source};
use anyhow::{Context, Result, ensure};
use record::{Entry, Recording};
use std::ffi::OsString;
use std::process::Command;

/// What one run did.
pub struct Run {
    /// In the order in which they were first seen.
    entries: Vec<Entry>,
    ending: Ending,
    reflected: Vec<reflection::Reflected>,
}

impl Run {
    pub fn reflection_log(&self, jvm: &mut Jvm) -> std::collections::BTreeSet<String> {
        reflection::lines(&self.reflected, jvm)
    }
}

/// What the JVM needs to run the program.
pub struct Runnable<'a> {
    pub path: &'a ClassPath,
    pub main_class: Option<&'a str>,
    pub jvm_flags: &'a [OsString],
}

impl Runnable<'_> {
    /// Runs the command that `start` makes, and then `read`.
    fn record<T>(
        &self,
        launch: Launch,
        start: impl FnOnce(&Recording) -> Result<Command>,
        read: impl FnOnce(&Recording) -> Result<T>,
    ) -> Result<(T, Ending)> {
        let main_class = self.main_class.context(
            "there is no `main` to run; add a test driver to the inputs, or choose with --main",
        )?;
        let recording = Recording {
            jdk_home: &self.path.jdk().home,
            class_path: &self.path.launch_path(),
            main_class,
            is_executable_jar: self.path.needs_launcher(&main_class.replace('.', "/")),
            application_classes: &self.path.classes(Source::Application),
            jvm_flags: self.jvm_flags,
            folder: launch.folder,
        };
        let mut command = start(&recording)?;
        (launch.prepare)(&mut command);
        let ending = await_ending(command.spawn().context("cannot run java")?, launch.time_limit)?;
        Ok((read(&recording)?, ending))
    }
}

pub fn run(runnable: &Runnable, launch: Launch, logs_reflection: bool) -> Result<Run> {
    let start =
        |it: &Recording| if logs_reflection { it.command_with_reflection() } else { it.command() };
    let read = |it: &Recording| Ok((it.read()?, reflection::read(&it.log()?)?));
    let ((mut entries, reflected), ending) = runnable.record(launch, start, read)?;
    ensure!(!entries.is_empty(), "the program never ran: the JVM {ending}");
    entries.sort_by_key(|entry| entry.order);
    Ok(Run { entries, ending, reflected })
}
