//! Compiles a C or C++ file to bitcode.

use anyhow::{Context, Result, anyhow, bail};
use std::fs::DirBuilder;
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::OnceLock;
use tempfile::NamedTempFile;

const COMPILER_VARIABLE: &str = "TIG_PTA_CLANG";
const OLDEST_CLANG: u32 = 14;

pub const TO_BITCODE: [&str; 6] =
    ["-c", "-emit-llvm", "-g", "-O0", "-Xclang", "-disable-O0-optnone"];
const PLAIN_MESSAGES: [&str; 2] = ["-fno-color-diagnostics", "-fno-crash-diagnostics"];

static SCRATCH_FOLDER: OnceLock<PathBuf> = OnceLock::new();

/// For a process that may be killed, so that another can clean up after it and its clangs. The
/// folder is made when it is first needed.
pub fn keep_temporary_files_in(folder: PathBuf) {
    SCRATCH_FOLDER.get_or_init(|| folder);
}

fn temporary_folder() -> io::Result<PathBuf> {
    let Some(folder) = SCRATCH_FOLDER.get() else { return Ok(std::env::temp_dir()) };
    match DirBuilder::new().mode(0o700).create(folder) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(error),
        _ => Ok(folder.clone()),
    }
}

pub fn temporary_file() -> io::Result<NamedTempFile> {
    NamedTempFile::new_in(temporary_folder()?)
}

pub fn command(clang: &Path) -> Command {
    let mut command = Command::new(clang);
    command.args(PLAIN_MESSAGES).stdin(Stdio::null());
    // Most runs make no temporary file, and so can do without the folder.
    command.envs(temporary_folder().ok().map(|folder| ("TMPDIR", folder)));
    command
}

/// `text` is the file's content, which a pipe cannot give twice. Errors do not name the file.
pub fn compile(path: &Path, text: &[u8], flags: &[String]) -> Result<Vec<u8>> {
    let copy = (!path.is_file() || path.starts_with("/dev"))
        .then(|| {
            let mut copy = temporary_file()?;
            copy.write_all(text).map(|()| copy)
        })
        .transpose()
        .context("cannot be copied to a temporary file")?;
    let source = copy.as_ref().map_or(path, |copy| copy.path());

    // Much C is valid C++ too, so the suffix breaks the tie.
    let (languages, failure): (&[&str], _) = match path.extension().and_then(|end| end.to_str()) {
        Some("c" | "i") => (&["c"], "does not compile"),
        Some("C" | "cc" | "cp" | "cpp" | "cxx" | "c++" | "ii") => (&["c++"], "does not compile"),
        _ => (&["c", "c++"], "is not LLVM bitcode or IR, and does not compile as C or C++"),
    };
    let mut complaint = None;
    for language in languages {
        let output = run(source, language, flags)?;
        if output.status.success() {
            return Ok(output.stdout);
        }
        complaint.get_or_insert_with(|| first_error(&output));
    }
    bail!("{failure}: {}", complaint.unwrap_or_default())
}

fn run(source: &Path, language: &str, flags: &[String]) -> Result<Output> {
    run_clang("is not LLVM bitcode or IR; to compile it", |command| {
        command
            .args(TO_BITCODE)
            // Keeps the file's name as the user spelled it.
            .arg("-fdebug-compilation-dir=.")
            .args(["-x", language])
            .args(flags)
            .args(["-o", "-"])
            .arg(as_argument(source));
    })
}

/// clang would take a leading `-` for a flag, and a leading `@` for a file of flags.
pub fn as_argument(source: &Path) -> PathBuf {
    let is_ambiguous = source.to_string_lossy().starts_with(['-', '@']);
    if is_ambiguous { Path::new(".").join(source) } else { source.to_owned() }
}

/// `need` starts the error if there is no clang.
pub fn run_clang(need: &str, arguments: impl Fn(&mut Command)) -> Result<Output> {
    let clang = find(need)?;
    let mut command = command(&clang);
    arguments(&mut command);
    command.output().map_err(|error| anyhow!("cannot run {}: {error}", clang.display()))
}

/// The newest clang that is no newer than our LLVM, or the one that the user has chosen.
pub fn find(need: &str) -> Result<PathBuf> {
    let (ours, ..) = inkwell::support::get_llvm_version();
    let found = match std::env::var_os(COMPILER_VARIABLE).filter(|name| !name.is_empty()) {
        Some(chosen) => {
            let (chosen, is_path) = (Path::new(&chosen), chosen.as_encoded_bytes().contains(&b'/'));
            let found =
                if is_path { chosen.is_file().then(|| chosen.into()) } else { on_path(chosen) };
            found.with_context(|| {
                let name = chosen.display();
                format!("cannot run {name}, which {COMPILER_VARIABLE} names; install clang-{ours}")
            })?
        }
        None => {
            let versioned = (OLDEST_CLANG..=ours).rev().map(|major| format!("clang-{major}"));
            let mut names = versioned.chain(["clang".to_owned()]);
            names.find_map(|name| on_path(name.as_ref())).with_context(|| {
                format!("{need}, install clang-{ours} (`apt install clang-{ours}`) or set {COMPILER_VARIABLE}")
            })?
        }
    };
    Ok(std::path::absolute(found)?)
}

pub fn on_path(name: &Path) -> Option<PathBuf> {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&folders).map(|it| it.join(name)).find(|path| path.is_file())
}

pub fn first_error(output: &Output) -> String {
    let messages = String::from_utf8_lossy(&output.stderr);
    match messages.lines().find(|line| line.contains("error: ")) {
        Some(line) => line.to_owned(),
        None => format!("clang ended with {}", output.status),
    }
}
