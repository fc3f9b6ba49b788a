//! The supervised process's side: it does the work and tells its supervisor how that goes.

use super::{Failure, os};
use crate::driver::pipeline::Progress;
use serde::{Deserialize, Serialize};
use std::fmt::Write as _;
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Mutex;
use std::time::Instant;

/// Events share a socket with standard error, which keeps the two in order. This starts one.
pub const EVENT_MARK: &str = "\0event ";

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Event {
    Phase {
        name: String,
        /// The bytes of a path, which need not be Unicode.
        input: Option<Vec<u8>>,
    },
    /// The inputs are read, so a later crash is not their fault.
    Loaded,
    /// Output is about to become visible. The worker waits for a byte in reply.
    Commit {
        /// The temporary name that it is about to get.
        staged: Option<Vec<u8>>,
    },
    Failed(Failure),
    Panicked(String),
    Finished,
}

pub struct Worker {
    socket: UnixStream,
    phases: Mutex<Phases>,
}

struct Phases {
    /// In order of first start. A phase that runs once for each input is summed.
    costs: Vec<PhaseCost>,
    current: Option<(usize, Instant)>,
}

struct PhaseCost {
    name: &'static str,
    seconds: f64,
    peak_memory: u64,
}

impl Phases {
    fn end_current(&mut self) {
        if let Some((index, start)) = self.current.take() {
            self.costs[index].seconds += start.elapsed().as_secs_f64();
            self.costs[index].peak_memory = os::own_peak_memory();
        }
    }
}

pub(super) fn send(mut socket: &UnixStream, event: &Event) {
    let json = serde_json::to_string(event).expect("events are plain data");
    if socket.write_all(format!("{EVENT_MARK}{json}\n").as_bytes()).is_err() {
        os::exit_at_once(1);
    }
}

fn bytes_of(path: &Path) -> Vec<u8> {
    path.as_os_str().as_bytes().to_vec()
}

impl Worker {
    pub fn new(socket: UnixStream) -> Self {
        Self { socket, phases: Mutex::new(Phases { costs: Vec::new(), current: None }) }
    }

    /// Once this returns, no limit ends the run, so what is written next is written whole.
    /// The supervisor removes the file `staged` if it is still there at the end.
    pub fn commit(&self, staged: Option<&Path>) {
        send(&self.socket, &Event::Commit { staged: staged.map(bytes_of) });
        if (&self.socket).read_exact(&mut [0]).is_err() {
            os::exit_at_once(1);
        }
    }

    /// Ends the last phase and prints what each cost, then the counts.
    pub fn print_statistics(&self, counts: &[(&str, u64)]) {
        let mut phases = self.phases.lock().expect("a panic ends the process");
        phases.end_current();
        let total = PhaseCost {
            name: "total",
            seconds: phases.costs.iter().map(|cost| cost.seconds).sum(),
            peak_memory: os::own_peak_memory(),
        };
        let word = |name: &str| name.replace(' ', "_");
        let mut text = String::new();
        for cost in phases.costs.iter().chain([&total]) {
            let mebibytes = cost.peak_memory as f64 / f64::from(1 << 20);
            let name = word(cost.name);
            let _ = writeln!(text, "phase {name:<12} {:8.3} s {mebibytes:8.1} MiB", cost.seconds);
        }
        for (name, count) in counts {
            let _ = writeln!(text, "count {:<24} {count}", word(name));
        }
        eprint!("{text}");
    }

    /// Ends the process with `status`, leaving its memory for the kernel to take back.
    pub fn finish(&self, status: u8) -> ! {
        send(&self.socket, &Event::Finished);
        os::exit_at_once(status)
    }
}

impl Progress for Worker {
    fn start_phase(&self, name: &'static str, input: Option<&Path>) {
        let mut phases = self.phases.lock().expect("a panic ends the process");
        phases.end_current();
        let index = phases.costs.iter().position(|cost| cost.name == name).unwrap_or_else(|| {
            phases.costs.push(PhaseCost { name, seconds: 0.0, peak_memory: 0 });
            phases.costs.len() - 1
        });
        phases.current = Some((index, Instant::now()));
        send(&self.socket, &Event::Phase { name: name.to_owned(), input: input.map(bytes_of) });
    }

    fn inputs_are_loaded(&self) {
        send(&self.socket, &Event::Loaded);
    }
}
