//! Connects every process to every other, and checks that they have the same job.

use super::Cluster;
use anyhow::{Context, Result, anyhow, bail, ensure};
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

const MAGIC: u64 = u64::from_be_bytes(*b"tig-pta\n");
const GREETING_BYTES: usize = 7 * size_of::<u64>();
const POLL_INTERVAL: Duration = Duration::from_millis(10);
const DIAL_INTERVAL: Duration = Duration::from_millis(100);
const DIAL_TIMEOUT: Duration = Duration::from_secs(2);
/// Once the run is known to fail, this long is left for the others to come and learn why.
const GRACE: Duration = Duration::from_secs(3);
/// Beyond one for each process. More, and the oldest connection that has not greeted is dropped.
const MOST_STRANGERS: usize = 64;

/// What all processes must agree on. All but `threads` are digests.
#[derive(Clone, Copy)]
pub struct Job {
    pub version: u64,
    pub threads: u64,
    pub rules: u64,
    pub inputs: u64,
}

/// What each end of a new connection sends.
struct Greeting {
    process: u64,
    processes: u64,
    job: Job,
}

impl Greeting {
    fn to_bytes(&self) -> Vec<u8> {
        let Job { version, threads, rules, inputs } = self.job;
        let words = [MAGIC, version, self.process, self.processes, threads, rules, inputs];
        words.map(u64::to_be_bytes).concat()
    }

    /// `None` until all of it has come.
    fn receive(mut socket: &TcpStream) -> io::Result<Option<Self>> {
        let mut bytes = [0; GREETING_BYTES];
        let count = peek(socket, &mut bytes)?;
        if !bytes[..count].iter().zip(MAGIC.to_be_bytes()).all(|(&byte, magic)| byte == magic) {
            return Err(io::Error::other("what answers there is not tig-pta"));
        }
        if count < GREETING_BYTES {
            return Ok(None);
        }
        socket.read_exact(&mut bytes)?;
        let words = bytes.as_chunks().0;
        let [_, version, process, processes, threads, rules, inputs] =
            std::array::from_fn(|index| u64::from_be_bytes(words[index]));
        Ok(Some(Self { process, processes, job: Job { version, threads, rules, inputs } }))
    }

    fn difference(&self, ours: &Self) -> Option<String> {
        Some(if self.job.version != ours.job.version {
            "runs another version of tig-pta".to_owned()
        } else if self.processes != ours.processes {
            format!("has {} hosts in its file, and this one has {}", self.processes, ours.processes)
        } else if self.job.threads != ours.job.threads {
            format!("has --threads {}, and this one has {}", self.job.threads, ours.job.threads)
        } else if self.job.rules != ours.job.rules {
            "runs different rules".to_owned()
        } else if self.job.inputs != ours.job.inputs {
            "has different input tuples".to_owned()
        } else {
            return None;
        })
    }
}

/// How many bytes are waiting. A closed connection is an error.
fn peek(socket: &TcpStream, bytes: &mut [u8]) -> io::Result<usize> {
    match socket.peek(bytes) {
        Ok(0) => Err(io::Error::other("its connection closed")),
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(0),
        other => other,
    }
}

/// A socket for each process but this one. Nothing listens once this returns.
pub fn meet(cluster: &Cluster, job: Job) -> Result<Vec<Option<TcpStream>>> {
    let address = cluster.address(cluster.process());
    let listener =
        TcpListener::bind(address).with_context(|| format!("cannot listen on {address}"))?;
    listener.set_nonblocking(true)?;
    let mut meeting = Meeting {
        cluster,
        ours: Greeting {
            process: cluster.process() as u64,
            processes: cluster.processes() as u64,
            job,
        },
        peers: (0..cluster.processes()).map(|_| None).collect(),
        ungreeted: Vec::new(),
        dial_errors: (0..cluster.processes()).map(|_| None).collect(),
        failure: None,
    };
    let start = Instant::now();
    let mut next_dial = start;
    loop {
        while let Ok((socket, _)) = listener.accept() {
            // A caller that has gone already will call again, or be missed.
            let _ = meeting.greet(socket, None);
        }
        if Instant::now() >= next_dial {
            meeting.dial_earlier_processes();
            next_dial = Instant::now() + DIAL_INTERVAL;
        }
        meeting.hear_greetings()?;
        let Some(missing) = meeting.missing().next() else { break };
        meeting.notice_losses();
        if meeting.failure.as_ref().is_some_and(|(_, since)| since.elapsed() > GRACE) {
            break;
        }
        if start.elapsed() > cluster.wait {
            meeting.fail(meeting.absence(missing));
            break;
        }
        std::thread::sleep(POLL_INTERVAL);
    }
    meeting.failure.map_or(Ok(meeting.peers), |(error, _)| Err(error))
}

struct Meeting<'a> {
    cluster: &'a Cluster,
    ours: Greeting,
    peers: Vec<Option<TcpStream>>,
    /// Each with the process that was dialled, unless the call came in.
    ungreeted: Vec<(TcpStream, Option<usize>)>,
    dial_errors: Vec<Option<io::Error>>,
    /// The first, and when it was found.
    failure: Option<(anyhow::Error, Instant)>,
}

impl Meeting<'_> {
    fn missing(&self) -> impl Iterator<Item = usize> {
        (0..self.peers.len())
            .filter(|&process| process != self.cluster.process() && self.peers[process].is_none())
    }

    fn fail(&mut self, error: anyhow::Error) {
        self.failure.get_or_insert((error, Instant::now()));
    }

    fn absence(&self, process: usize) -> anyhow::Error {
        let (name, seconds) = (self.cluster.name(process), self.cluster.wait.as_secs_f64());
        let others = match self.missing().count() - 1 {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        let cause = self.dial_errors[process].as_ref().map(|error| format!(": {error}"));
        anyhow!("{name}{others} did not come within {seconds} s{}", cause.unwrap_or_default())
    }

    fn greet(&mut self, mut socket: TcpStream, dialled: Option<usize>) -> io::Result<()> {
        socket.set_nodelay(true)?;
        socket.write_all(&self.ours.to_bytes())?;
        socket.set_nonblocking(true)?;
        if self.ungreeted.len() >= self.peers.len() + MOST_STRANGERS {
            self.ungreeted.remove(0);
        }
        self.ungreeted.push((socket, dialled));
        Ok(())
    }

    fn dial_earlier_processes(&mut self) {
        for process in 0..self.cluster.process() {
            let is_ringing = self.ungreeted.iter().any(|(_, dialled)| *dialled == Some(process));
            if self.peers[process].is_none() && !is_ringing {
                let socket = dial(self.cluster.address(process));
                let greeted = socket.and_then(|socket| self.greet(socket, Some(process)));
                self.dial_errors[process] = greeted.err();
            }
        }
    }

    fn hear_greetings(&mut self) -> Result<()> {
        for (socket, dialled) in std::mem::take(&mut self.ungreeted) {
            match (Greeting::receive(&socket), dialled) {
                (Ok(None), _) => self.ungreeted.push((socket, dialled)),
                (Ok(Some(theirs)), _) => self.admit(socket, &theirs, dialled)?,
                (Err(error), Some(process)) => self.dial_errors[process] = Some(error),
                // A stray caller, such as a health check, should not end the run.
                (Err(_), None) => {}
            }
        }
        Ok(())
    }

    fn admit(
        &mut self,
        socket: TcpStream,
        theirs: &Greeting,
        dialled: Option<usize>,
    ) -> Result<()> {
        let process = theirs.process as usize;
        let name = self.cluster.name(process);
        if let Some(difference) = theirs.difference(&self.ours) {
            // With another list of hosts, there is no telling who else will come.
            ensure!(theirs.processes == self.ours.processes, "{name} {difference}");
            self.fail(anyhow!("{name} {difference}"));
        }
        if let Some(dialled) = dialled.filter(|&dialled| dialled != process) {
            let address = self.cluster.address(dialled);
            bail!("{address} answers as process {process}, not {dialled}; compare the hosts files");
        }
        let is_awaited = self.missing().any(|missing| missing == process);
        ensure!(is_awaited, "two processes were started with --process {process}");
        self.peers[process] = Some(socket);
        Ok(())
    }

    fn notice_losses(&mut self) {
        for process in 0..self.peers.len() {
            if let Some(Err(error)) = self.peers[process].as_ref().map(|peer| peek(peer, &mut [0]))
            {
                self.fail(anyhow!("lost {}: {error}", self.cluster.name(process)));
            }
        }
    }
}

fn dial(address: &str) -> io::Result<TcpStream> {
    let mut failure = io::Error::from(ErrorKind::AddrNotAvailable);
    for address in address.to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, DIAL_TIMEOUT) {
            // TCP lets a call to a free local port reach itself.
            Ok(socket) if socket.local_addr()? == socket.peer_addr()? => {}
            Ok(socket) => return Ok(socket),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}
