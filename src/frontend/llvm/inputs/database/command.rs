//! One entry of a compilation database, taken apart. Its command is never run.

use super::flags::{self, Flag};
use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use std::path::{Path, PathBuf};

const LAUNCHERS: [&str; 7] = ["ccache", "sccache", "distcc", "icecc", "buildcache", "env", "time"];
const SHELL_OPERATORS: [&str; 4] = ["&&", "||", ";", "|"];
/// Of one command; this also ends a cycle of them.
const MOST_RESPONSE_FILES: usize = 1000;
const LARGEST_RESPONSE_TEXT: u64 = 64 << 20;

#[derive(Deserialize)]
pub struct Entry {
    directory: PathBuf,
    pub file: String,
    arguments: Option<Vec<String>>,
    command: Option<String>,
    output: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Job {
    /// The source, as messages show it.
    pub name: String,
    /// The source, as the entry has it.
    pub spelled: PathBuf,
    pub source: PathBuf,
    pub directory: PathBuf,
    pub output: PathBuf,
    pub language: Language,
    pub flags: Vec<Flag>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Language {
    /// Or C++, or Objective-C.
    C,
    Assembly,
    Foreign,
}

impl Entry {
    /// `None` if the entry makes no code, as for a header or a link. `home` has the database.
    pub fn job(&self, home: &Path) -> Result<Option<Job>> {
        let directory = home.join(&self.directory);
        let words = self.words()?;
        let is_launcher = |word: &&String| {
            LAUNCHERS.contains(&base_name(word)) || word.contains('=') && !word.starts_with('-')
        };
        let mut words = words.iter().skip_while(is_launcher);
        let Some(compiler) = words.next().map(|word| base_name(word)) else { return Ok(None) };
        ensure!(
            !matches!(compiler.trim_end_matches(".exe"), "cl" | "clang-cl"),
            "has MSVC's flags, and only those of gcc and clang are understood"
        );
        ensure!(directory.is_dir(), "its directory {} does not exist", directory.display());
        let words = expand(words.cloned().collect(), &directory)?;
        let flags::Sorted { mut kept, output, language } = flags::sort(&words);

        let suffix = Path::new(&self.file).extension().unwrap_or_default().to_string_lossy();
        let is_cxx = compiler.contains("++") && suffix == "c";
        let named = language.or(is_cxx.then_some("c++"));
        let language = match named.unwrap_or(&suffix) {
            // clang's driver runs its own front end, which a tracer records too.
            _ if words.first().is_some_and(|word| word.starts_with("-cc1")) => return Ok(None),
            name if name.ends_with("header") => return Ok(None),
            "h" | "hh" | "hpp" | "hxx" => return Ok(None),
            "c" | "i" | "C" | "cc" | "cp" | "cpp" | "CPP" | "cxx" | "c++" | "ii" | "m" | "mm"
            | "objective-c" | "objective-c++" => Language::C,
            "s" | "S" | "sx" | "assembler" | "assembler-with-cpp" => Language::Assembly,
            "asm" | "nasm" | "go" | "rs" | "swift" | "zig" => Language::Foreign,
            _ if words.iter().any(|word| word == "-c") => Language::Foreign,
            _ => return Ok(None),
        };
        kept.splice(..0, target_of(compiler).map(|target| vec![format!("--target={target}")]));
        kept.extend(named.map(|name| vec!["-x".to_owned(), name.to_owned()]));

        let source = directory.join(&self.file);
        let source = source.canonicalize().unwrap_or(source);
        let here = std::env::current_dir().unwrap_or_default();
        Ok(Some(Job {
            name: source.strip_prefix(here).unwrap_or(&source).display().to_string(),
            spelled: self.file.clone().into(),
            // CMake has had `output` relative to other folders than `directory`.
            output: directory.join(output.or(self.output.as_deref()).unwrap_or(&self.file)),
            source,
            directory,
            language,
            flags: kept,
        }))
    }

    fn words(&self) -> Result<Vec<String>> {
        let command = match (&self.arguments, &self.command) {
            (Some(arguments), _) => return Ok(arguments.clone()),
            (None, Some(command)) => split(command).context("its command has an open quote")?,
            (None, None) => bail!("has neither `command` nor `arguments`"),
        };
        let parts = || command.split(|word| SHELL_OPERATORS.contains(&word.as_str()));
        let compiles = parts().find(|part| part.iter().any(|word| word == "-c"));
        Ok(compiles.or(parts().next()).unwrap_or_default().to_vec())
    }
}

fn base_name(word: &str) -> &str {
    word.rsplit(['/', '\\']).next().unwrap_or(word)
}

/// A cross compiler is named for its target, as `arm-linux-gnueabi-gcc-12` is.
fn target_of(compiler: &str) -> Option<&str> {
    let ends = ["-gcc", "-g++", "-cc", "-c++", "-clang"];
    let target = &compiler[..ends.iter().filter_map(|end| compiler.find(end)).min()?];
    target.contains('-').then_some(target)
}

fn split(text: &str) -> Option<Vec<String>> {
    shlex::split(&text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// Puts the words of each `@FILE` in its place.
fn expand(mut pending: Vec<String>, directory: &Path) -> Result<Vec<String>> {
    let (mut words, mut files, mut bytes) = (Vec::new(), 0, 0);
    pending.reverse();
    while let Some(word) = pending.pop() {
        // CMake's map of C++ modules exists only once the file has been built.
        let Some(name) = word.strip_prefix('@').filter(|name| !name.ends_with(".modmap")) else {
            words.push(word);
            continue;
        };
        let path = directory.join(name);
        let size = path.metadata().ok().filter(|it| it.is_file()).map(|it| it.len());
        bytes += size.with_context(|| format!("its response file {name} does not exist"))?;
        files += 1;
        ensure!(
            files <= MOST_RESPONSE_FILES && bytes <= LARGEST_RESPONSE_TEXT,
            "its response files pass the limit of {MOST_RESPONSE_FILES} files or {} MiB; does {name} include itself?",
            LARGEST_RESPONSE_TEXT >> 20
        );
        let text = std::fs::read_to_string(&path).with_context(|| format!("cannot read {name}"))?;
        let inner = split(&text).with_context(|| format!("{name} has an open quote"))?;
        pending.extend(inner.into_iter().rev());
    }
    Ok(words)
}
