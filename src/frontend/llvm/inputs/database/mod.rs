//! Compiles the entries of a `compile_commands.json` to bitcode.

mod cache;
mod command;
mod flags;

use super::{Content, Role, Unit, native};
use crate::frontend::llvm::clang;
use crate::frontend::{Options, PhaseListener};
use anyhow::{Context, Result, ensure};
use cache::{Cache, Compiled};
use command::{Entry, Job, Language};
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::SystemTime;

/// Errors do not name the database.
pub fn compile(
    path: &Path,
    text: &[u8],
    options: &Options,
    on_phase: PhaseListener,
) -> Result<Vec<Unit>> {
    let jobs = read_jobs(path, text)?;
    let clang = clang::find("to compile its entries")?;
    let extra_flags = &options.compiler_flags;
    let cache = options.cache.as_deref().map(|folder| Cache::new(folder, &clang, extra_flags));
    let compiler = Compiler { clang, cache, extra_flags, on_phase };
    let results: Vec<_> =
        jobs.par_iter().with_max_len(1).map(|job| compiler.content_of(job)).collect();

    let (mut units, mut dropped) = (Vec::new(), BTreeSet::new());
    for (job, result) in jobs.into_iter().zip(results) {
        let (content, flags) = result.unwrap_or_else(|error| match job.language {
            // clang's assembler lacks some of GNU's, and assembly is unseen code either way.
            Language::Assembly => (Content::Unreadable, Vec::new()),
            _ => (Content::Failed(format!("{error:#}")), Vec::new()),
        });
        dropped.extend(flags);
        let role = Role::Entry { source: job.source, output: job.output };
        units.push(Unit { name: job.name, role, content });
    }
    if !dropped.is_empty() {
        eprintln!("warning: left out what clang refuses: {}", Vec::from_iter(dropped).join(" "));
    }
    Ok(units)
}

fn read_jobs(path: &Path, text: &[u8]) -> Result<Vec<Job>> {
    let entries: Vec<Entry> =
        serde_json::from_slice(text).context("is not a valid compilation database")?;
    let home = std::path::absolute(path)?.with_file_name("");
    let (mut jobs, mut seen) = (Vec::new(), BTreeSet::new());
    for (number, entry) in (1..).zip(&entries) {
        let job = entry.job(&home).with_context(|| format!("entry {number} ({})", entry.file))?;
        jobs.extend(job.filter(|job| seen.insert(job.clone())));
    }
    ensure!(!jobs.is_empty(), "is a compilation database that compiles no file");
    Ok(jobs)
}

struct Compiler<'a> {
    clang: PathBuf,
    cache: Option<Cache>,
    extra_flags: &'a [String],
    on_phase: PhaseListener<'a>,
}

impl Compiler<'_> {
    /// With the flags that had to be left out.
    fn content_of(&self, job: &Job) -> Result<(Content, Vec<String>)> {
        ensure!(job.source.is_file(), "no such file (if it is generated, build the project first)");
        if job.language == Language::Foreign {
            return Ok((Content::Unreadable, Vec::new()));
        }
        let cached = self.cache.as_ref().and_then(|cache| cache.load(job));
        let Compiled { code, dropped } = cached.map_or_else(|| self.compile(job), Ok)?;
        let content = match job.language {
            Language::Assembly => native::contents(&code)?.swap_remove(0),
            _ => Content::Bitcode(code),
        };
        Ok((content, dropped))
    }

    /// Runs clang again without the flags that it refuses, until it has no more to refuse.
    fn compile(&self, job: &Job) -> Result<Compiled> {
        (self.on_phase)("compile", Some(&job.source));
        let included = tempfile::NamedTempFile::new().context("cannot make a temporary file")?;
        let (mut flags, mut dropped, start) = (job.flags.clone(), Vec::new(), SystemTime::now());
        loop {
            let mut command = Command::new(&self.clang);
            command.current_dir(&job.directory).stdin(Stdio::null()).args(flags.iter().flatten());
            match job.language {
                Language::Assembly => command.arg("-c"),
                _ => command.args(clang::TO_BITCODE),
            };
            // gcc only warns about much that clang takes for an error.
            command.args(clang::PLAIN_MESSAGES).args(["-Wno-everything", "-Qunused-arguments"]);
            command.args(self.extra_flags).args(["-MD", "-MT", "unit", "-MF"]).arg(included.path());
            let output = command.args(["-o", "-"]).arg(clang::as_argument(&job.spelled)).output();
            let output = output.with_context(|| format!("cannot run {}", self.clang.display()))?;
            if output.status.success() {
                let compiled = Compiled { code: output.stdout, dropped };
                if let Some(cache) = &self.cache {
                    let rule = std::fs::read(included.path()).unwrap_or_default();
                    cache.store(job, &compiled, &rule, start);
                }
                return Ok(compiled);
            }
            let (messages, known) = (String::from_utf8_lossy(&output.stderr), dropped.len());
            let refused = flags.extract_if(.., |flag| flags::is_refused(flag, &messages));
            dropped.extend(refused.map(|flag| flag.join(" ")));
            ensure!(dropped.len() > known, "does not compile: {}", clang::first_error(&output));
        }
    }
}
