//! Compiles a C or C++ file to bitcode.

use anyhow::{Context, Result, anyhow, bail};
use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::{Command, Output, Stdio};

const COMPILER_VARIABLE: &str = "TIG_PTA_CLANG";
const OLDEST_CLANG: u32 = 14;

/// `text` is the file's content, which a pipe cannot give twice. Errors do not name the file.
pub fn compile(path: &Path, text: &[u8], flags: &[String]) -> Result<Vec<u8>> {
    let copy = (!path.is_file() || path.starts_with("/dev"))
        .then(|| {
            let mut copy = tempfile::NamedTempFile::new()?;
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
    // clang would take a leading `-` for a flag, and a leading `@` for a file of flags.
    let is_ambiguous = source.to_string_lossy().starts_with(['-', '@']);
    let source = if is_ambiguous { Path::new(".").join(source) } else { source.to_owned() };
    run_clang("is not LLVM bitcode or IR; to compile it", |command| {
        command
            .args(["-c", "-emit-llvm", "-g", "-O0", "-Xclang", "-disable-O0-optnone"])
            // Keeps the file's name as the user spelled it.
            .arg("-fdebug-compilation-dir=.")
            .args(["-fno-color-diagnostics", "-fno-crash-diagnostics", "-x", language])
            .args(flags)
            .args(["-o", "-"])
            .arg(&source);
    })
}

/// Runs the newest clang that is no newer than our LLVM. `need` starts the error if there is none.
pub fn run_clang(need: &str, arguments: impl Fn(&mut Command)) -> Result<Output> {
    let chosen = std::env::var_os(COMPILER_VARIABLE).filter(|name| !name.is_empty());
    let (ours, ..) = inkwell::support::get_llvm_version();
    let compilers: Vec<OsString> = match &chosen {
        Some(compiler) => vec![compiler.clone()],
        None => {
            let versioned = (OLDEST_CLANG..=ours).rev().map(|major| format!("clang-{major}"));
            versioned.chain(["clang".to_owned()]).map(Into::into).collect()
        }
    };
    for compiler in compilers {
        let mut command = Command::new(&compiler);
        arguments(&mut command);
        let result = command.stdin(Stdio::null()).output();
        match result {
            Err(error) if error.kind() == ErrorKind::NotFound && chosen.is_none() => {}
            result => {
                return result
                    .map_err(|error| anyhow!("cannot run {}: {error}", compiler.display()));
            }
        }
    }
    bail!("{need}, install clang-{ours} or set {COMPILER_VARIABLE}")
}

fn first_error(output: &Output) -> String {
    let messages = String::from_utf8_lossy(&output.stderr);
    match messages.lines().find(|line| line.contains("error: ")) {
        Some(line) => line.to_owned(),
        None => format!("clang ended with {}", output.status),
    }
}
