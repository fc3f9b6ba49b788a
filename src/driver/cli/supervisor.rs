//! Runs the work in a child process, so that a crash or a limit ends in one clear line.

use super::leftovers::{self, TemporaryFiles};
use super::worker::{self, EVENT_MARK, Event, Worker};
use super::{Failure, Status, os};
use crate::frontend::llvm;
use crate::report::printable;
use std::convert::Infallible;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::time::{Duration, Instant};

/// How often limits are checked while the worker is silent. Its events wake us at once.
const CHECK_INTERVAL: Duration = Duration::from_millis(10);
const PROGRESS_WIDTH: usize = 64;
/// The most that is kept of the worker's standard error.
const KEPT_STDERR: usize = 1 << 20;
/// Reading bitcode may take this many bytes, plus the next constant times its size.
const READER_BASE_MEMORY: u64 = 512 << 20;
const READER_MEMORY_PER_BYTE: u64 = 500;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub time: Option<Duration>,
    pub memory: Option<u64>,
}

/// Returns the status that `work` gives to [`Worker::finish`]. Call it before any thread starts.
pub fn supervise(
    inputs: &[PathBuf],
    limits: Limits,
    work: impl FnOnce(&Worker) -> anyhow::Result<Infallible>,
) -> Result<u8, Failure> {
    let cannot_start =
        |error| Failure::new(Status::OutOfResources, format!("cannot start a process: {error}"));
    let (ours, theirs) = UnixStream::pair().map_err(cannot_start)?;
    let temporary = TemporaryFiles::new();
    os::defer_stop_signals();
    let Some(child) = os::fork().map_err(cannot_start)? else {
        drop(ours);
        temporary.folder.iter().cloned().for_each(llvm::keep_temporary_files_in);
        run_worker(theirs, work)
    };
    drop(theirs);
    let mut watch = Watch {
        inputs,
        limits,
        start: Instant::now(),
        phase: "start".to_owned(),
        suspects: inputs.to_vec(),
        reader_memory: None,
        stderr: String::new(),
        temporary,
        shows_progress: io::stderr().is_terminal(),
    };
    let ending = watch.follow(&child, &ours);
    watch.show_progress("");
    let status =
        if ending.is_ok() { child.wait() } else { leftovers::kill_with_descendants(child) };
    let status = status.map_err(cannot_start)?;
    match (ending?, status.code()) {
        (Ending::Finished, Some(code)) => {
            for line in watch.stderr.lines() {
                let _ = writeln!(io::stderr(), "{}", printable(line));
            }
            Ok(code as u8)
        }
        _ => Err(watch.explain_death(status)),
    }
}

fn run_worker(socket: UnixStream, work: impl FnOnce(&Worker) -> anyhow::Result<Infallible>) -> ! {
    let copies = socket.try_clone().and_then(|copy| Ok((copy, socket.try_clone()?)));
    let (Ok((for_panics, for_work)), Ok(())) = (copies, os::redirect_stderr(socket.as_fd())) else {
        worker::send(&socket, &Event::Failed(anyhow::anyhow!("too many open files").into()));
        os::exit_at_once(1)
    };
    std::panic::set_hook(Box::new(move |panic| {
        worker::send(&for_panics, &Event::Panicked(panic.to_string().replace('\n', " ")));
        os::exit_at_once(1)
    }));
    let Err(error) = work(&Worker::new(for_work));
    worker::send(&socket, &Event::Failed(error.into()));
    os::exit_at_once(1)
}

enum Ending {
    Finished,
    Died,
}

struct Watch<'a> {
    inputs: &'a [PathBuf],
    limits: Limits,
    start: Instant,
    phase: String,
    /// The inputs that a crash would be blamed on; none once they are loaded.
    suspects: Vec<PathBuf>,
    /// The peak past which the suspects are taken to be corrupt.
    reader_memory: Option<u64>,
    stderr: String,
    temporary: TemporaryFiles,
    shows_progress: bool,
}

impl Watch<'_> {
    fn follow(&mut self, child: &os::Child, mut socket: &UnixStream) -> Result<Ending, Failure> {
        let _ = socket.set_read_timeout(Some(CHECK_INTERVAL));
        let mut reader = BufReader::new(socket);
        let mut line = Vec::new();
        loop {
            let read = reader.read_until(b'\n', &mut line);
            self.check_limits(child)?;
            match read {
                Ok(0) => return Ok(Ending::Died),
                Ok(_) => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => continue,
                Err(_) => return Ok(Ending::Died),
            }
            match self.take_event(&std::mem::take(&mut line)) {
                None => {}
                Some(Event::Phase { name, input }) => {
                    self.start_phase(name, input.map(path_of), child)
                }
                Some(Event::Loaded) => (self.suspects, self.reader_memory) = (Vec::new(), None),
                Some(Event::Commit { staged }) => {
                    self.temporary.staged.extend(staged.map(path_of));
                    self.limits = Limits { time: None, memory: None };
                    self.show_progress("");
                    self.shows_progress = false;
                    let _ = socket.write_all(&[0]);
                }
                Some(Event::Failed(failure)) => return Err(failure),
                Some(Event::Panicked(message)) => {
                    // The verifier has passed the module by now, so the input is not to blame.
                    if self.phase == "lower" {
                        self.suspects.clear();
                    }
                    return Err(self.crash(&message));
                }
                Some(Event::Finished) => return Ok(Ending::Finished),
            }
        }
    }

    /// Keeps whatever in `line` is not an event.
    fn take_event(&mut self, line: &[u8]) -> Option<Event> {
        let line = String::from_utf8_lossy(line);
        let (text, event) = line.rsplit_once(EVENT_MARK).unwrap_or((&line, ""));
        if self.stderr.len() < KEPT_STDERR {
            self.stderr.push_str(text);
        }
        serde_json::from_str(event).ok()
    }

    fn start_phase(&mut self, name: String, input: Option<PathBuf>, child: &os::Child) {
        let file = input.as_deref().and_then(Path::file_name).unwrap_or_default().to_string_lossy();
        let file: String = printable(&file).chars().take(40).collect();
        self.show_progress(&format!("[{:.1} s] {name} {file}", self.start.elapsed().as_secs_f64()));
        if name == crate::validate::RUN_PHASE {
            self.show_progress("");
            self.shows_progress = false;
        }
        self.phase = name;
        if !self.suspects.is_empty() {
            self.suspects = input.map_or_else(|| self.inputs.to_vec(), |input| vec![input]);
            let size: Option<u64> = self.suspects.iter().map(|path| bitcode_size(path)).sum();
            self.reader_memory = size.map(|size| {
                child.peak_memory() + READER_BASE_MEMORY + size * READER_MEMORY_PER_BYTE
            });
        }
    }

    fn show_progress(&self, text: &str) {
        if self.shows_progress {
            // Spaces clear the line on any terminal, with no escape sequence.
            let _ = write!(io::stderr(), "\r{:PROGRESS_WIDTH$}\r{text}", "");
        }
    }

    fn check_limits(&self, child: &os::Child) -> Result<(), Failure> {
        let exceeded = |what: String| {
            Err(Failure::new(Status::OutOfResources, format!("{what} (phase: {})", self.phase)))
        };
        if os::is_asked_to_stop() {
            return exceeded("stopped by a signal".to_owned());
        }
        if let Some(limit) = self.limits.time.filter(|&limit| self.start.elapsed() > limit) {
            return exceeded(format!("out of time: --timeout is {} s", limit.as_secs_f64()));
        }
        let is_over = |limit: &u64| child.peak_memory() > *limit;
        if let Some(limit) = self.limits.memory.filter(is_over) {
            let mebibytes = limit as f64 / f64::from(1 << 20);
            return exceeded(format!("out of memory: --max-memory is {mebibytes:.1} MiB"));
        }
        if self.reader_memory.is_some_and(|limit| is_over(&limit)) {
            return Err(self.crash("reading it takes far more memory than its size can need"));
        }
        Ok(())
    }

    fn explain_death(&self, status: ExitStatus) -> Failure {
        let fatal = self.stderr.lines().find_map(|line| line.strip_prefix("LLVM ERROR: "));
        let allocation_failed = ["memory allocation of", "out of memory", "bad_alloc"]
            .iter()
            .any(|sign| self.stderr.contains(sign));
        if status.signal() == Some(libc::SIGKILL) {
            let message = format!("killed, most likely for lack of memory (phase: {})", self.phase);
            return Failure::new(Status::OutOfResources, message);
        }
        // With memory to spare, a refused request is an absurd size that the input asked for.
        if allocation_failed && (self.suspects.is_empty() || os::address_space_is_limited()) {
            let message = format!("out of memory (phase: {})", self.phase);
            return Failure::new(Status::OutOfResources, message);
        }
        match fatal {
            _ if allocation_failed => self.crash("it asks for an impossible amount of memory"),
            Some(message) => self.crash(&format!("LLVM gave up: {message}")),
            None if self.suspects.is_empty() => self.crash(&status.to_string()),
            None => self.crash(&format!("the reader crashed with {status}")),
        }
    }

    fn crash(&self, cause: &str) -> Failure {
        let files = match &self.suspects[..] {
            [] => {
                let message = format!("internal error (phase: {}): {cause}", self.phase);
                return Failure::new(Status::InternalError, message);
            }
            [only] => only.display().to_string(),
            [first, rest @ ..] => format!("{} or one of {} more", first.display(), rest.len()),
        };
        Failure::new(Status::BadInput, format!("{files}: corrupt or unsupported input: {cause}"))
    }
}

fn path_of(bytes: Vec<u8>) -> PathBuf {
    OsString::from_vec(bytes).into()
}

/// `None` for anything else, such as a source file, whose size says nothing of the program's.
fn bitcode_size(path: &Path) -> Option<u64> {
    let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
    let mut magic = [0; 4];
    File::open(path).ok()?.read_exact(&mut magic).ok()?;
    matches!(&magic, b"BC\xc0\xde" | b"\xde\xc0\x17\x0b" | b"!<ar" | b"\x7fELF")
        .then_some(metadata.len())
}
