//! The system calls that the standard library lacks. Linux only.
#![allow(unsafe_code)]

use std::ffi::CString;
use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::sync::atomic::{AtomicI32, Ordering};

const STOP_SIGNALS: [libc::c_int; 4] = [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM];

/// The last of them that was caught, or 0.
static STOP_SIGNAL: AtomicI32 = AtomicI32::new(0);

fn checked(result: libc::c_int) -> io::Result<libc::c_int> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

/// A child that has not been waited for, so its id cannot name another process.
#[derive(PartialEq, Eq)]
pub struct Child(libc::pid_t);

/// Returns `None` in the child, which dies with its parent. Call it before any thread starts.
pub fn fork() -> io::Result<Option<Child>> {
    let parent = std::process::id();
    // SAFETY: there is one thread, so the child inherits no held lock. The other calls take
    // plain numbers.
    unsafe {
        // If our caller ignored this signal, the child's status would be thrown away.
        libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        let id = checked(libc::fork())?;
        if id != 0 {
            return Ok(Some(Child(id)));
        }
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong);
        // Corrupt input is expected to crash the reader, and should leave no core file.
        libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
    }
    if std::os::unix::process::parent_id() != parent {
        exit_at_once(1);
    }
    Ok(None)
}

impl Child {
    /// False if it has become another user's.
    pub fn kill(&self) -> bool {
        // SAFETY: takes plain numbers.
        unsafe { libc::kill(self.0, libc::SIGKILL) == 0 }
    }

    pub fn wait(self) -> io::Result<ExitStatus> {
        let mut status = 0;
        // SAFETY: `status` outlives the call.
        while let Err(error) = checked(unsafe { libc::waitpid(self.0, &mut status, 0) }) {
            if error.kind() != io::ErrorKind::Interrupted {
                return Err(error);
            }
        }
        Ok(ExitStatus::from_raw(status))
    }

    pub fn peak_memory(&self) -> u64 {
        peak_memory_of(&self.0.to_string())
    }
}

pub fn children() -> Vec<Child> {
    let ours = std::process::id();
    let ids = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    let ids = ids.filter_map(|entry| entry.file_name().to_str()?.parse::<libc::pid_t>().ok());
    ids.filter(|id| status_of(&id.to_string(), "PPid:") == Some(ours.into())).map(Child).collect()
}

/// From now on, a descendant whose parent dies becomes our child.
pub fn adopt_orphans() {
    // SAFETY: takes plain numbers.
    unsafe { libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1 as libc::c_ulong) };
}

/// Makes the signals that ask us to stop wait for [`obey_stop_signal`]. A process that we fork
/// passes them on to us, since its children could not be found if it died first.
pub fn defer_stop_signals() {
    static RECEIVER: AtomicI32 = AtomicI32::new(0);
    extern "C" fn note(signal: libc::c_int) {
        STOP_SIGNAL.store(signal, Ordering::Relaxed);
        let receiver = RECEIVER.load(Ordering::Relaxed);
        if receiver != std::process::id().cast_signed() {
            // SAFETY: takes plain numbers.
            unsafe { libc::kill(receiver, signal) };
        }
    }
    RECEIVER.store(std::process::id().cast_signed(), Ordering::Relaxed);
    for signal in STOP_SIGNALS {
        // SAFETY: the handler uses only atomics, and calls that are safe in one.
        unsafe {
            // One that was ignored, as under `nohup`, stays so.
            if libc::signal(signal, note as *const () as libc::sighandler_t) == libc::SIG_IGN {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
}

pub fn is_asked_to_stop() -> bool {
    STOP_SIGNAL.load(Ordering::Relaxed) != 0
}

/// Dies of the signal that was deferred, if any, so that our caller sees why.
pub fn obey_stop_signal() {
    let signal = STOP_SIGNAL.load(Ordering::Relaxed);
    if signal != 0 {
        // SAFETY: both take plain numbers.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
}

/// Makes the process that `command` starts die when the calling thread does.
pub fn end_with_us(command: &mut Command) {
    // SAFETY: the closure makes one system call, which takes plain numbers.
    unsafe {
        command.pre_exec(|| {
            checked(libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong)).map(drop)
        })
    };
}

pub fn own_peak_memory() -> u64 {
    peak_memory_of("self")
}

/// The most resident bytes so far; 0 once the process has ended.
fn peak_memory_of(process: &str) -> u64 {
    status_of(process, "VmHWM:").unwrap_or(0) * 1024
}

fn status_of(process: &str, key: &str) -> Option<u64> {
    let status = std::fs::read(format!("/proc/{process}/status")).ok()?;
    let status = String::from_utf8_lossy(&status);
    status.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok())
}

pub fn redirect_stderr(to: BorrowedFd) -> io::Result<()> {
    // SAFETY: `to` is open, and standard error stays a valid descriptor throughout.
    checked(unsafe { libc::dup2(to.as_raw_fd(), libc::STDERR_FILENO) }).map(drop)
}

/// Runs no destructor, ours or LLVM's.
pub fn exit_at_once(status: u8) -> ! {
    // SAFETY: takes a plain number.
    unsafe { libc::_exit(status.into()) }
}

/// Gives a name to a file that was opened with `O_TMPFILE`.
pub fn link(file: &File, name: &Path) -> io::Result<()> {
    let from = CString::new(format!("/proc/self/fd/{}", file.as_raw_fd()))?;
    let to = CString::new(name.as_os_str().as_bytes())?;
    let here = libc::AT_FDCWD;
    // SAFETY: both strings end in a zero and outlive the call.
    checked(unsafe {
        libc::linkat(here, from.as_ptr(), here, to.as_ptr(), libc::AT_SYMLINK_FOLLOW)
    })
    .map(drop)
}

/// Whether `ulimit -v` or `ulimit -d` is in force.
pub fn address_space_is_limited() -> bool {
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().any(|resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: `limit` outlives the call.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur != libc::RLIM_INFINITY
    })
}
