//! Compiles the instrumented module with the runtime, and runs it.

use crate::frontend::llvm::api::ModuleView;
use crate::frontend::llvm::{LinkedModule, run_clang};
use anyhow::{Context, Result, ensure};
use std::ffi::OsString;
use std::fmt;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Output};
use std::time::{Duration, Instant};

pub const RUNTIME: &str = concat!(
    include_str!("runtime/system.c"),
    include_str!("runtime/shadow.c"),
    include_str!("runtime/log.c"),
    include_str!("runtime/observations.c"),
    include_str!("runtime/histories.c"),
    include_str!("runtime/heap.c"),
    include_str!("runtime/hooks.c"),
);
/// How often a run with a time limit is looked at.
const CHECK_INTERVAL: Duration = Duration::from_millis(5);
/// Symbols that only the C++ library defines start like this.
const CXX_PREFIXES: [&[u8]; 3] = [b"_Z", b"__cxa_", b"__gxx_"];

pub struct Launch<'a> {
    /// An empty folder for the build. It is removed once the program has started, unless a driver
    /// may start it again.
    pub folder: &'a Path,
    pub link_flags: &'a [OsString],
    /// Runs in the program's place, and gets the program's path as its first argument.
    pub driver: Option<&'a Path>,
    /// Sets the arguments and streams.
    pub prepare: Box<dyn FnOnce(&mut Command) + 'a>,
    pub time_limit: Option<Duration>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Exited(i32),
    Signalled(i32),
    Stopped,
}

impl fmt::Display for Ending {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Exited(status) => write!(out, "exited with status {status}"),
            Self::Signalled(signal) => write!(out, "was killed by signal {signal}"),
            Self::Stopped => write!(out, "was stopped by --stop-after"),
        }
    }
}

pub fn check_runnable(linked: &LinkedModule) -> Result<()> {
    let module = ModuleView::new(&linked.module);
    ensure!(
        module.symbol(b"main").is_some_and(|main| !main.is_declaration()),
        "there is no `main` to run; add a test driver to the inputs"
    );
    let triple = module.triple();
    let is_native = triple.starts_with("x86_64") && triple.contains("linux");
    ensure!(
        is_native || triple.is_empty(),
        "the program is built for {triple}; validate runs x86-64 Linux programs only"
    );
    Ok(())
}

pub fn compile(
    linked: &LinkedModule,
    source: &str,
    log_path: &str,
    launch: &Launch,
) -> Result<PathBuf> {
    let [bitcode, runtime, object, executable] =
        ["program.bc", "runtime.c", "runtime.o", "program"].map(|name| launch.folder.join(name));
    std::fs::write(&bitcode, linked.module.write_bitcode_to_memory().as_slice())
        .and_then(|()| std::fs::write(&runtime, source))
        .with_context(|| format!("cannot write to {}", launch.folder.display()))?;
    clang("compile the runtime", |command| {
        command.args(["-c", "-O1", "-fno-builtin", &format!("-DLOG_PATH=\"{log_path}\"")]);
        command.arg(&runtime).arg("-o").arg(&object);
    })?;
    let is_cxx = ModuleView::new(&linked.module).symbols().any(|symbol| {
        symbol.is_declaration() && CXX_PREFIXES.iter().any(|it| symbol.name().starts_with(it))
    });
    clang("build the program", |command| {
        // A fixed load address suits code that was compiled for one, and code that was not.
        command.args(["-O0", "-Xclang", "-disable-llvm-passes", "-fPIC", "-no-pie", "-rdynamic"]);
        command.arg(&bitcode).arg(&object).arg("-o").arg(&executable).args(launch.link_flags);
        command.args(is_cxx.then_some("-lstdc++")).args(["-lm", "-ldl", "-lpthread"]);
    })?;
    Ok(executable)
}

fn clang(job: &str, arguments: impl Fn(&mut Command)) -> Result<()> {
    let output = run_clang(&format!("to {job}"), |command| {
        arguments(command.arg("-w"));
        // The linker's messages are searched below.
        command.env("LC_ALL", "C");
    })?;
    ensure!(output.status.success(), "cannot {job}: {}", complaint(&output));
    Ok(())
}

fn complaint(output: &Output) -> String {
    let messages = String::from_utf8_lossy(&output.stderr);
    let after = |marks: &[&str]| {
        let start = |line: &str| marks.iter().find_map(|mark| line.find(mark));
        messages.lines().find_map(|line| Some(&line[start(line)?..]))
    };
    if let Some(missing) = after(&["undefined reference", "undefined symbol"]) {
        return format!("{missing}; add its file to the inputs, or its library with --link-flag");
    }
    let first = after(&["ld: ", "error: "]);
    first.map_or_else(|| format!("clang ended with {}", output.status), str::to_owned)
}

pub fn execute(executable: PathBuf, launch: Launch) -> Result<Ending> {
    // A bare name is a file here, as an input is, and not a command to search for.
    let started = launch.driver.map_or(executable.clone(), |driver| Path::new(".").join(driver));
    let mut command = Command::new(&started);
    command.args(launch.driver.map(|_| &executable));
    (launch.prepare)(&mut command);
    let child = command.spawn().with_context(|| format!("cannot run {}", started.display()))?;
    if launch.driver.is_none() {
        // An interrupt is most likely from now on, and would leave these files behind.
        let _ = std::fs::remove_dir_all(launch.folder);
    }
    await_ending(child, launch.time_limit)
}

pub fn await_ending(child: Child, time_limit: Option<Duration>) -> Result<Ending> {
    let status = wait(child, time_limit).context("cannot wait for the program")?;
    Ok(status.map_or(Ending::Stopped, |status| match status.code() {
        Some(code) => Ending::Exited(code),
        None => Ending::Signalled(status.signal().unwrap_or(0)),
    }))
}

/// `None` if the time ran out.
fn wait(mut child: Child, limit: Option<Duration>) -> std::io::Result<Option<ExitStatus>> {
    let Some(limit) = limit else { return child.wait().map(Some) };
    let start = Instant::now();
    while start.elapsed() < limit {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        std::thread::sleep(CHECK_INTERVAL);
    }
    child.kill()?;
    child.wait().map(|_| None)
}
