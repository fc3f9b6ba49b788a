//! One entry of a compilation database, taken apart. Its command is never run.

use super::compiler::Compiler;
use super::flag_files::FlagFiles;
use super::flags::{self, Flag, Sorted};
use super::options::Fate;
use super::words::{self, Quoting};
use anyhow::{Context, Result, bail, ensure};
use bstr::{BString, ByteSlice};
use serde::Deserialize;
use std::path::{Path, PathBuf};

const LAUNCHERS: [&str; 7] = ["ccache", "sccache", "distcc", "icecc", "buildcache", "env", "time"];
const SHELL_OPERATORS: [&str; 4] = ["&&", "||", ";", "|"];
/// They add to the compilers' search path or macros.
pub const VARIABLES: [&str; 7] = [
    "CPATH",
    "C_INCLUDE_PATH",
    "CPLUS_INCLUDE_PATH",
    "OBJC_INCLUDE_PATH",
    "OBJCPLUS_INCLUDE_PATH",
    "SDKROOT",
    "SOURCE_DATE_EPOCH",
];

/// Build systems copy the bytes of paths and flags into it, whatever their encoding.
#[derive(Deserialize)]
pub struct Entry {
    directory: BString,
    pub file: BString,
    arguments: Option<Vec<BString>>,
    command: Option<BString>,
    output: Option<BString>,
}

pub struct Job {
    /// The source, as messages show it.
    pub name: String,
    /// The source, as clang is given it.
    pub spelled: PathBuf,
    pub source: PathBuf,
    /// Where the compiler runs.
    pub directory: PathBuf,
    pub output: PathBuf,
    pub language: Language,
    pub compiler: Compiler,
    /// Those of [`VARIABLES`] that the command sets.
    pub environment: Vec<(&'static str, BString)>,
    pub flags: Vec<Flag>,
    /// The flags that are left out though they may change the code.
    pub lost: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    /// Or C++, or Objective-C.
    C,
    Assembly,
    Foreign,
}

impl Entry {
    /// `None` if the entry makes no code, as for a header or a link. `home` has the database.
    pub fn job(&self, home: &Path) -> Result<Option<Job>> {
        let (base, file) = (home.join(self.directory.to_path_lossy()), self.file.to_path_lossy());
        let (words, moves) = self.words()?;
        let directory = moves.iter().fold(base.clone(), |at, to| at.join(to.to_path_lossy()));
        let (launchers, words) = words.split_at(words.iter().take_while(|it| launches(it)).count());
        let Some((compiler, words)) = words.split_first() else { return Ok(None) };
        let compiler = Compiler::find(&compiler.to_path_lossy(), &directory);
        refuse_msvc(compiler.mode().as_bytes())?;
        ensure!(directory.is_dir(), "its directory {} does not exist", directory.display());
        // clang's driver runs its own front end, which a tracer records too.
        if words.first().is_some_and(|word| word.starts_with(b"-cc1")) {
            return Ok(None);
        }
        let sorted = sort_with_files(words, &compiler, &directory)?;
        let mode = sorted.last(Fate::DriverMode).unwrap_or(compiler.mode().as_bytes());
        refuse_msvc(mode)?;

        let suffix = file.extension().unwrap_or_default().as_encoded_bytes();
        let as_cxx = match (mode, suffix) {
            (b"g++", b"c") => Some(&b"c++"[..]),
            (b"g++", b"i") => Some(&b"c++-cpp-output"[..]),
            _ => None,
        };
        let is_source = |word: &[u8]| word.to_path_lossy().file_name() == file.file_name();
        let named = sorted.language_of(is_source).or(as_cxx);
        let compiles = sorted.last(Fate::Compile).is_some();
        let Some(language) = Language::of(&named.unwrap_or(suffix).to_str_lossy(), compiles) else {
            return Ok(None);
        };
        let target = compiler.target().map(|target| Flag::new([format!("--target={target}")]));
        let flags = target.into_iter().chain(sorted.kept.iter().cloned());
        let flags = flags.chain(named.map(|name| Flag::new([b"-x", name]))).collect();

        let directory = match sorted.last(Fate::WorkingFolder) {
            Some(folder) => directory.join(folder.to_path_lossy()),
            None => directory,
        };
        let source = base.join(&file);
        let spelled = if directory == base { file.into_owned() } else { source.clone() };
        let source = source.canonicalize().unwrap_or(source);
        // CMake has had `output` relative to other folders than `directory`.
        let output =
            sorted.last(Fate::Output).unwrap_or(self.output.as_ref().unwrap_or(&self.file));
        let here = std::env::current_dir().unwrap_or_default();
        Ok(Some(Job {
            name: source.strip_prefix(here).unwrap_or(&source).display().to_string(),
            output: directory.join(output.to_path_lossy()),
            environment: launchers.iter().filter_map(|word| assignment(word)).collect(),
            lost: sorted.lost,
            spelled,
            source,
            directory,
            language,
            compiler,
            flags,
        }))
    }

    /// The words of the command that compiles, and the folder of each `cd` before it.
    fn words(&self) -> Result<(Vec<BString>, Vec<BString>)> {
        let command = match (&self.arguments, &self.command) {
            (Some(arguments), _) => return Ok((arguments.clone(), Vec::new())),
            (None, Some(command)) => words::split(command, Quoting::Command),
            (None, None) => bail!("has neither `command` nor `arguments`"),
        };
        let command = command.context("its command has an open quote")?;
        let parts: Vec<_> =
            command.split(|word| SHELL_OPERATORS.iter().any(|it| word == it)).collect();
        let folder_of = |part: &&[BString]| match part {
            [program, folder] if program == "cd" => Some(folder.clone()),
            _ => None,
        };
        let compiles = parts.iter().position(|part| part.iter().any(|word| word == "-c"));
        let at = compiles.or(parts.iter().position(|part| folder_of(part).is_none())).unwrap_or(0);
        Ok((parts[at].to_vec(), parts[..at].iter().filter_map(folder_of).collect()))
    }
}

impl Job {
    /// All that clang is told.
    pub fn invocation(&self) -> String {
        format!("{:?}", (&self.directory, &self.spelled, &self.environment, &self.flags))
    }
}

impl Language {
    /// `name` is a suffix, or what `-x` takes. `compiles` tells a foreign source from an object.
    fn of(name: &str, compiles: bool) -> Option<Self> {
        match name {
            _ if name.ends_with("header") => None,
            "h" | "hh" | "hpp" | "hxx" => None,
            "c" | "i" | "C" | "cc" | "cp" | "cpp" | "CPP" | "cxx" | "c++" | "ii" | "m" | "mm"
            | "objective-c" | "objective-c++" | "cpp-output" | "c++-cpp-output" => Some(Self::C),
            "s" | "S" | "sx" | "assembler" | "assembler-with-cpp" => Some(Self::Assembly),
            "asm" | "nasm" | "go" | "rs" | "swift" | "zig" => Some(Self::Foreign),
            _ => compiles.then_some(Self::Foreign),
        }
    }
}

fn refuse_msvc(driver_mode: &[u8]) -> Result<()> {
    ensure!(
        driver_mode != b"cl",
        "has MSVC's flags, and only those of gcc and clang are understood"
    );
    Ok(())
}

/// Whether it may stand before the compiler.
fn launches(word: &[u8]) -> bool {
    LAUNCHERS.iter().any(|name| word.to_path_lossy().ends_with(name))
        || word.contains(&b'=') && !word.starts_with(b"-")
}

fn assignment(word: &[u8]) -> Option<(&'static str, BString)> {
    let (name, value) = word.split_once_str("=")?;
    Some((VARIABLES.into_iter().find(|it| it.as_bytes() == name)?, value.into()))
}

fn sort_with_files(words: &[BString], compiler: &Compiler, directory: &Path) -> Result<Sorted> {
    let mut files = FlagFiles::default();
    let words = files.expand(words.to_vec(), directory)?;
    let sorted = flags::sort(&words, compiler.is_clang());
    if sorted.last(Fate::Config).is_none() {
        return Ok(sorted);
    }
    let named = sorted.all(Fate::ConfigFolder).map(|folder| directory.join(folder.to_path_lossy()));
    let folders: Vec<_> =
        named.chain(compiler.path.iter().map(|it| it.with_file_name(""))).collect();
    // clang puts their flags before those of the command.
    let mut all = Vec::new();
    for name in sorted.all(Fate::Config) {
        all.extend(files.configuration(name, directory, &folders)?);
    }
    all.extend(words);
    Ok(flags::sort(&all, compiler.is_clang()))
}
