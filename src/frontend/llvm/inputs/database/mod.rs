//! Compiles the entries of a `compile_commands.json` to bitcode.

mod cache;
mod command;
mod compiler;
pub mod departures;
mod flag_files;
mod flags;
mod mentions;
mod options;
mod words;

use super::{Content, Role, Unit, native};
use crate::frontend::llvm::clang;
use crate::frontend::{Options, PhaseListener};
use anyhow::{Context, Result, ensure};
use bstr::ByteSlice;
use cache::{Cache, Compiled, Sources};
use command::{Entry, Job, Language};
use departures::Departure;
use flags::Flag;
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Output;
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
    let (extra_flags, real_clang) = (&options.compiler_flags, clang.canonicalize()?);
    let cache = options.cache.as_deref().map(|folder| Cache::new(folder, &clang, extra_flags));
    let builder = Builder { clang, cache, extra_flags, on_phase };
    let results: Vec<_> =
        jobs.par_iter().with_max_len(1).map(|job| builder.content_of(job)).collect();
    if let Some(cache) = &builder.cache {
        cache.trim(&jobs);
    }

    let (mut units, mut all_lost, mut all_refused) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
    for (job, result) in jobs.into_iter().zip(results) {
        let (content, refused) = result.unwrap_or_else(|error| match job.language {
            // clang's assembler lacks some of GNU's, and assembly is unseen code either way.
            Language::Assembly => (Content::Unreadable, Vec::new()),
            _ => {
                let mentions = options.keeps_going.then(|| builder.mentions(&job)).flatten();
                (Content::Failed { cause: format!("{error:#}"), mentions }, Vec::new())
            }
        });
        let mut departures = Vec::new();
        if matches!(content, Content::Bitcode(_) | Content::Native(_)) {
            departures.extend(Departure::of_compiler(&job.compiler, &real_clang));
            departures.extend(job.lost.iter().chain(&refused).cloned().map(Departure::FlagLeftOut));
            all_lost.extend(job.lost);
            all_refused.extend(refused);
        }
        let role = Role::Entry { source: job.source, output: job.output, departures };
        units.push(Unit { name: job.name, role, content });
    }
    for (what, flags) in [("clang refuses", all_refused), ("may change the code", all_lost)] {
        if !flags.is_empty() {
            eprintln!("warning: left out what {what}: {}", Vec::from_iter(flags).join(" "));
        }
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
        jobs.extend(job.filter(|job| seen.insert((job.invocation(), job.output.clone()))));
    }
    ensure!(!jobs.is_empty(), "is a compilation database that compiles no file");
    Ok(jobs)
}

struct Builder<'a> {
    clang: PathBuf,
    cache: Option<Cache>,
    extra_flags: &'a [String],
    on_phase: PhaseListener<'a>,
}

impl Builder<'_> {
    /// With the flags that clang refused.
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
        let rule = clang::temporary_file().context("cannot make a temporary file")?;
        let (mut flags, mut dropped, start) = (job.flags.clone(), Vec::new(), SystemTime::now());
        loop {
            let output = self.run_clang(job, &flags, rule.path(), &[])?;
            if output.status.success() {
                let compiled = Compiled { code: output.stdout, dropped };
                if let Some(cache) = &self.cache {
                    let rule = std::fs::read(rule.path()).unwrap_or_default();
                    let sources = Sources::of(job, self.extra_flags, &rule, &output.stderr);
                    cache.store(job, &compiled, sources, start);
                }
                return Ok(compiled);
            }
            let (messages, known) = (String::from_utf8_lossy(&output.stderr), dropped.len());
            let refused = flags.extract_if(.., |flag| flag.is_refused(&messages));
            dropped.extend(refused.map(|flag| flag.text()));
            ensure!(dropped.len() > known, "does not compile: {}", clang::first_error(&output));
        }
    }

    /// `None` if not even the preprocessor gets through it.
    fn mentions(&self, job: &Job) -> Option<Vec<Vec<u8>>> {
        let rule = clang::temporary_file().ok()?;
        let output = self.run_clang(job, &job.flags, rule.path(), &mentions::PREPROCESS).ok()?;
        mentions::mentions(&output.stdout).filter(|_| output.status.success())
    }

    fn run_clang(&self, job: &Job, flags: &[Flag], rule: &Path, mode: &[&str]) -> Result<Output> {
        let mut command = clang::command(&self.clang);
        command.envs(job.environment.iter().map(|(name, value)| (name, value.to_os_str_lossy())));
        command.current_dir(&job.directory).args(flags.iter().flat_map(Flag::arguments));
        match job.language {
            Language::Assembly => command.arg("-c"),
            _ => command.args(clang::TO_BITCODE),
        };
        command.args(mode);
        // gcc only warns about much that clang takes for an error.
        command.args(["-Wno-everything", "-Qunused-arguments"]).args(self.extra_flags);
        // For the cache: what it reads, and where it looks.
        command.args(["-Xclang", "-v", "-MD", "-MT", "unit", "-MF"]).arg(rule);
        let output = command.args(["-o", "-"]).arg(clang::as_argument(&job.spelled)).output();
        output.with_context(|| format!("cannot run {}", self.clang.display()))
    }
}
