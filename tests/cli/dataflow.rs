//! The dataflow engine, as real processes on loopback.

use crate::common::{Folder, assert_failure};
use std::collections::BTreeMap;
use std::io::{self, Read};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Output, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Duration;

const GRAPH: &str = "\
N 200

edge (from : N, to : N) inputtuples
path (from : N, to : N) outputtuples
oneWay (from : N, to : N) outputtuples

path(a, b) :- edge(a, b).
path(a, c) :- path(a, b), edge(b, c).
oneWay(a, b) :- path(a, b), !path(b, a), a < b.
";

fn graph() -> Folder {
    let folder = Folder::new();
    let mut random = fastrand::Rng::with_seed(1);
    let edges = (0..300).map(|_| format!("{} {}\n", random.u32(..200), random.u32(..200)));
    folder.write("edge.tuples", edges.collect::<String>());
    folder.write("rules.dl", GRAPH);
    folder
}

/// It counts to 2^48, one number each round, so it is always still running. `early` is an output
/// that is finished long before.
fn endless() -> Folder {
    let folder = Folder::new();
    let successors = (0..255).map(|digit| format!("{digit} {}\n", digit + 1));
    folder.write("next.tuples", successors.collect::<String>());
    let mut rules = "D 256\n\nnext (a : D, b : D) inputtuples\nearly (a : D) outputtuples\n\
        count (a : D, b : D, c : D, d : D, e : D, f : D) outputtuples\n\n\
        early(a) :- next(a, _).\ncount(a, a, a, a, a, a) :- early(a), a = 0.\n"
        .to_owned();
    for place in 0..6 {
        let higher = &"a, b, c, d, e, "[..3 * place];
        let [zeros, full] = [", 0", ", 255"].map(|digit| digit.repeat(5 - place));
        rules += &format!("count({higher}y{zeros}) :- count({higher}x{full}), next(x, y).\n");
    }
    folder.write("rules.dl", rules);
    folder
}

fn free_addresses<const COUNT: usize>() -> [SocketAddr; COUNT] {
    let listeners = [(); COUNT].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    listeners.each_ref().map(|listener| listener.local_addr().unwrap())
}

fn write_hosts(folder: &Folder, name: &str, addresses: &[SocketAddr]) {
    folder.write(name, addresses.iter().map(|address| format!("{address}\n")).collect::<String>());
}

/// Killed when dropped, so that a failed test leaves no endless run behind.
struct Process(Option<Child>);

impl Process {
    fn start(folder: &Folder, flags: &str) -> Self {
        let mut command = folder.command(&format!("datalog rules.dl --engine dataflow {flags}"));
        Self(Some(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()))
    }

    fn finish(mut self) -> Output {
        self.0.take().unwrap().wait_with_output().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

/// Empty if there is no such folder.
fn files(folder: &Folder, name: &str) -> BTreeMap<String, Vec<u8>> {
    let entries = std::fs::read_dir(folder.path(name)).into_iter().flatten().map(Result::unwrap);
    entries
        .map(|entry| {
            (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap())
        })
        .collect()
}

#[test]
fn three_processes_give_the_answer_of_one() {
    let folder = graph();
    folder.text("datalog rules.dl --engine dataflow --threads 1 -o one");
    let expected = files(&folder, "one");
    assert!(expected.len() == 2 && expected.values().all(|file| file.len() > 1000));
    folder.text("datalog rules.dl --engine bdd -o bdd");
    assert!(files(&folder, "bdd") == expected);

    write_hosts(&folder, "hosts", &free_addresses::<3>());
    let processes = [2, 0, 1].map(|index| {
        let flags = format!("--threads 2 --hosts hosts --process {index} -o out{index}");
        Process::start(&folder, &flags)
    });
    for output in processes.map(Process::finish) {
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
    assert!(files(&folder, "out0") == expected);
    assert!(!folder.path("out1").exists() && !folder.path("out2").exists());
}

/// Far more than a greeting and heartbeats, so the rounds have begun.
const BYTES_TO_MIDWAY: u64 = 30_000;

/// Forwards one connection to `target`. Midway, it hands out that connection's two sockets.
fn relay(listener: TcpListener, target: SocketAddr) -> Receiver<[TcpStream; 2]> {
    fn forward(mut from: &TcpStream, mut to: &TcpStream) {
        let _ = io::copy(&mut from, &mut to);
        let _ = to.shutdown(Shutdown::Write);
    }
    let (midway, reached) = channel();
    thread::spawn(move || {
        let caller = listener.accept().unwrap().0;
        let callee = loop {
            match TcpStream::connect(target) {
                Ok(socket) if socket.local_addr().unwrap() != target => break socket,
                _ => thread::sleep(Duration::from_millis(10)),
            }
        };
        let sockets = [&caller, &callee].map(|socket| socket.try_clone().unwrap());
        sockets.iter().for_each(|socket| socket.set_nodelay(true).unwrap());
        thread::scope(|scope| {
            scope.spawn(|| forward(&callee, &caller));
            let _ = io::copy(&mut (&caller).take(BYTES_TO_MIDWAY), &mut &callee);
            let _ = midway.send(sockets);
            forward(&caller, &callee);
        });
    });
    reached
}

/// Three processes in the midst of a run, and the connection between the first and the last.
fn midway(folder: &Folder) -> ([Process; 3], [TcpStream; 2]) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let addresses = free_addresses::<3>();
    write_hosts(folder, "hosts0", &addresses);
    write_hosts(folder, "hosts1", &addresses);
    write_hosts(folder, "hosts2", &[listener.local_addr().unwrap(), addresses[1], addresses[2]]);
    let reached = relay(listener, addresses[0]);
    let processes = [0, 1, 2].map(|index| {
        let flags = format!("--threads 1 --hosts hosts{index} --process {index} -o out");
        Process::start(folder, &flags)
    });
    (processes, reached.recv_timeout(Duration::from_secs(300)).expect("the run never began"))
}

#[test]
fn a_killed_process_stops_the_others_with_no_output() {
    for victim in [1, 0] {
        let folder = endless();
        let mut processes = Vec::from(midway(&folder).0);
        drop(processes.remove(victim));
        for process in processes {
            assert_failure(&process.finish(), 2, &[&format!("lost process {victim} (")], "killed");
        }
        assert!(files(&folder, "out").is_empty());
    }
}

#[test]
fn a_cut_connection_stops_every_process_with_no_output() {
    let folder = endless();
    let (processes, sockets) = midway(&folder);
    for socket in sockets {
        let _ = socket.shutdown(Shutdown::Both);
    }
    for process in processes {
        assert_failure(&process.finish(), 2, &["lost process"], "cut");
    }
    assert!(files(&folder, "out").is_empty());
}

#[test]
fn processes_with_different_facts_both_refuse() {
    let (folder, other) = (graph(), graph());
    other.write("edge.tuples", "1 2\n");
    let addresses = free_addresses::<2>();
    let processes = [(&folder, 0), (&other, 1)].map(|(folder, index)| {
        write_hosts(folder, "hosts", &addresses);
        Process::start(folder, &format!("--hosts hosts --process {index} -o out"))
    });
    for process in processes {
        assert_failure(&process.finish(), 2, &["has different input tuples"], "facts");
    }
    assert!(files(&folder, "out").is_empty());
}

#[test]
fn a_missing_peer_ends_the_wait_or_the_time() {
    let folder = graph();
    write_hosts(&folder, "hosts", &free_addresses::<2>());
    let run = "datalog rules.dl --engine dataflow --hosts hosts --process 0";
    folder.fails(&format!("{run} --peer-wait 0.1"), 2, &["process 1", "did not come within 0.1 s"]);
    folder.fails(&format!("{run} --timeout 0.2"), 3, &["out of time"]);
}

#[test]
fn wrong_cluster_flags_are_explained() {
    let folder = graph();
    write_hosts(&folder, "hosts", &free_addresses::<2>());
    for (flags, part) in [
        ("--engine dataflow --hosts hosts", "--process"),
        ("--engine dataflow --process 0", "--hosts"),
        ("--engine dataflow --hosts hosts --process 2", "lists processes 0 to 1"),
        ("--engine dataflow --hosts absent --process 0", "cannot read absent"),
        ("--engine dataflow --hosts rules.dl --process 0", "rules.dl:1: expected host:port"),
        ("--hosts hosts --process 0", "--engine dataflow"),
    ] {
        folder.fails(&format!("datalog rules.dl {flags}"), 2, &[part]);
    }
}

#[test]
fn a_long_file_of_facts_is_read_whole_and_its_errors_have_their_lines() {
    let folder = Folder::new();
    folder.write("rules.dl", "N 100000\n\nseen (a : N) inputtuples outputtuples\n");
    let facts: String = (0..100_000).map(|number| format!("{number}\r\n")).collect();
    folder.write("seen.tuples", format!("\u{feff}{facts}"));
    let run = "datalog rules.dl --engine dataflow";
    assert!(folder.text(run).lines().skip(1).eq(facts.lines()));

    folder.write("seen.tuples", format!("{facts}\r\n100000\r\n"));
    let output = folder.run(run);
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("seen.tuples:100002:1:"),
        "{output:?}"
    );
}
