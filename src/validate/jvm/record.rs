//! Runs a program on the JVM under a JVMTI agent that logs the calls of application methods.

#[cfg(test)]
mod tests;

use crate::frontend::llvm::run_clang;
use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashSet;
use std::ffi::OsString;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

const AGENT_START: &str = concat!(include_str!("agent/log.c"), include_str!("agent/methods.c"));
const AGENT_END: &str = include_str!("agent/start.c");
// The agent has these four too.
const CLASSES_FILE: &str = "classes";
const LOG_FILE: &str = "calls";
pub const FIELD_END: u8 = 0;
const RECORD_END: u8 = 0xff;
/// Where Linux distributions install JDKs.
const INSTALLED_JDKS: &str = "/usr/lib/jvm";

pub struct Recording<'a> {
    pub jdk_home: &'a Path,
    pub class_path: &'a [PathBuf],
    /// With dots.
    pub main_class: &'a str,
    /// Runs `-jar class_path[0]`, as a jar with a launcher of its own needs.
    pub is_executable_jar: bool,
    /// Internal names, such as `a/b/C`. Only their methods are recorded as callees.
    pub application_classes: &'a [&'a str],
    pub jvm_flags: &'a [OsString],
    /// An empty folder, which must last until the recording has been read.
    pub folder: &'a Path,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Frame {
    /// Such as `a.B$C.<init>(Ljava/lang/String;)V`.
    pub method: String,
    /// The bytecode offset in the class file, or 0 in a native method.
    pub instruction: u32,
}

/// A distinct pair of a method and its caller. The other fields describe its first sighting.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    /// The application method that was entered.
    pub method: String,
    /// The nearest frame below that is not part of a hidden class, a lambda's proxy or a method
    /// handle. `None` at the bottom of a thread.
    pub caller: Option<Frame>,
    /// The nearest frame below that is the application's.
    pub origin: Option<Frame>,
    /// The methods between `origin`, or the bottom of the stack, and `method`, outermost first and
    /// hidden ones included. Of more than 24, the 12 at each end.
    pub through: Vec<String>,
    /// How many entries were seen before this one.
    pub order: u32,
}

impl Recording<'_> {
    /// Builds the agent, and returns the `java` command, ready for the program's arguments.
    pub fn command(&self) -> Result<Command> {
        self.command_with(include_str!("agent/calls.c"))
    }

    /// The same, and the agent logs reflection too.
    pub fn command_with_reflection(&self) -> Result<Command> {
        self.command_with(concat!(
            include_str!("agent/reflection.c"),
            include_str!("agent/calls.c")
        ))
    }

    /// `part` is the source of what the agent does at a breakpoint.
    pub fn command_with(&self, part: &str) -> Result<Command> {
        let java = self.jdk_home.join("bin/java");
        ensure!(java.is_file(), "cannot run the program: there is no {}", java.display());
        let mut command = Command::new(java);
        // First, so that it sees what the program's own agents call.
        command.arg(self.build_agent(part)?).args(self.jvm_flags);
        if self.is_executable_jar {
            command.arg("-jar").arg(self.class_path.first().context("there is no jar to run")?);
        } else {
            let class_path = std::env::join_paths(self.class_path)
                .ok()
                .context("cannot run the program: a path in its class path contains `:`")?;
            command.arg("-cp").arg(class_path).arg(self.main_class);
        }
        Ok(command)
    }

    /// What was recorded, sorted and without repeats.
    pub fn read(&self) -> Result<Vec<Entry>> {
        parse(&self.log()?)
    }

    pub fn log(&self) -> Result<Vec<u8>> {
        let path = self.folder.join(LOG_FILE);
        match std::fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                bail!("the program never ran: the JVM ended before it loaded the recording agent")
            }
            log => log.with_context(|| format!("cannot read {}", path.display())),
        }
    }

    /// Returns the flag that loads it.
    fn build_agent(&self, part: &str) -> Result<OsString> {
        let unwritable = || format!("cannot write to {}", self.folder.display());
        let folder = std::path::absolute(self.folder).with_context(unwritable)?;
        ensure!(
            !folder.as_os_str().as_bytes().contains(&b'='),
            "the JVM cannot load an agent from {}, as the path contains `=`",
            folder.display()
        );
        let headers = find_headers(self.jdk_home)?;
        let [source, library] = ["agent.c", "agent.so"].map(|name| folder.join(name));
        let classes = self.application_classes.iter();
        let classes: Vec<u8> = classes.flat_map(|name| encode(name).chain([FIELD_END])).collect();
        std::fs::write(&source, [AGENT_START, part, AGENT_END].concat())
            .and_then(|()| std::fs::write(folder.join(CLASSES_FILE), classes))
            .with_context(unwritable)?;
        let output = run_clang("to build the recording agent", |command| {
            command.args(["-w", "-fno-color-diagnostics", "-fno-crash-diagnostics"]);
            command.args(["-O2", "-shared", "-fPIC"]).arg(&source).arg("-o").arg(&library);
            command.arg("-I").arg(&headers).arg("-I").arg(headers.join("linux"));
        })?;
        if !output.status.success() {
            let messages = String::from_utf8_lossy(&output.stderr);
            let first = messages.lines().find(|it| it.contains("error: ") || it.contains("ld: "));
            let ending = format!("clang ended with {}", output.status);
            bail!("cannot build the recording agent: {}", first.unwrap_or(&ending));
        }
        let mut flag = OsString::from("-agentpath:");
        flag.extend([library.as_os_str(), "=".as_ref(), folder.as_os_str()]);
        Ok(flag)
    }
}

/// The agent asks for a version of JVMTI that every JDK has, so any JDK's headers do.
fn find_headers(jdk_home: &Path) -> Result<PathBuf> {
    let installed = std::fs::read_dir(INSTALLED_JDKS).into_iter().flatten().flatten();
    // JDK 8 keeps its JRE in a folder of its own.
    [jdk_home.to_owned(), jdk_home.join("..")]
        .into_iter()
        .chain(std::env::var_os("JAVA_HOME").map(PathBuf::from))
        .chain(installed.map(|entry| entry.path()))
        .map(|home| home.join("include"))
        .find(|headers| headers.join("jvmti.h").is_file())
        .with_context(|| {
            format!("{} has no include/jvmti.h; install a full JDK to validate", jdk_home.display())
        })
}

/// The fields of each record.
pub fn records(log: &[u8]) -> Result<Vec<Vec<&[u8]>>> {
    // A kill may have cut the last record short.
    let records = log.split_inclusive(|&byte| byte == RECORD_END);
    let records = records.filter_map(|record| record.strip_suffix(&[FIELD_END, RECORD_END]));
    let records =
        records.map(|record| match Vec::from_iter(record.split(|&byte| byte == FIELD_END)) {
            fields if fields.len() == 1 => bail!("the recording failed: {}", decode(fields[0])),
            fields => Ok(fields),
        });
    records.collect()
}

fn parse(log: &[u8]) -> Result<Vec<Entry>> {
    let mut seen = FxHashSet::default();
    let mut entries = Vec::new();
    for fields in records(log)? {
        match fields[..] {
            [b"", ..] => {}
            [method, caller, caller_offset, origin, origin_offset, ref through @ ..] => {
                if seen.insert((method, caller, caller_offset)) {
                    entries.push(Entry {
                        method: decode(method),
                        caller: parse_frame(caller, caller_offset)?,
                        origin: parse_frame(origin, origin_offset)?,
                        through: through.iter().map(|name| decode(name)).collect(),
                        order: entries.len() as u32,
                    });
                }
            }
            _ => bail!("the recording is damaged: a record lacks fields"),
        }
    }
    entries.sort_unstable();
    Ok(entries)
}

fn parse_frame(method: &[u8], offset: &[u8]) -> Result<Option<Frame>> {
    let instruction =
        decode(offset).parse().ok().context("the recording is damaged: an offset is no number")?;
    Ok((!method.is_empty()).then(|| Frame { method: decode(method), instruction }))
}

/// To the JVM's modified UTF-8, which encodes each UTF-16 unit alone and has no zero byte.
pub fn encode(text: &str) -> impl Iterator<Item = u8> {
    text.encode_utf16().flat_map(|unit| {
        let tail = |shift: u16| 0x80 | ((unit >> shift) as u8 & 0x3f);
        let (bytes, length) = match unit {
            1..0x80 => ([unit as u8, 0, 0], 1),
            0 | 0x80..0x800 => ([0xc0 | (unit >> 6) as u8, tail(0), 0], 2),
            _ => ([0xe0 | (unit >> 12) as u8, tail(6), tail(0)], 3),
        };
        bytes.into_iter().take(length)
    })
}

pub fn decode(bytes: &[u8]) -> String {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.to_owned();
    }
    let mut units: Vec<u16> = Vec::new();
    for &byte in bytes {
        match (byte, units.last_mut()) {
            (0x80..0xc0, Some(unit)) => *unit = (*unit << 6) | u16::from(byte & 0x3f),
            (0xc0.., _) => units.push(u16::from(byte & 0x1f)),
            _ => units.push(u16::from(byte)),
        }
    }
    String::from_utf16_lossy(&units)
}
