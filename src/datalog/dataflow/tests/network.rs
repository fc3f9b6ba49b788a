use super::*;
use crate::datalog::testing::{evaluate, random_program};
use link::{Link, Loss};
use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::mpsc::{Receiver, channel};
use timely::communication::allocator::zero_copy::stream::Stream;

#[test]
fn a_hosts_file_reads_the_same_however_it_was_saved() {
    let text = "\u{feff}# two racks\r\n\r\n  a.example:1 # first\r\n\t[::1]:2\r\n \r\n127.0.0.1:3";
    let cluster = cluster(text, 2).unwrap();
    let addresses: Vec<_> = (0..cluster.processes()).map(|index| cluster.address(index)).collect();
    assert_eq!(addresses, ["a.example:1", "[::1]:2", "127.0.0.1:3"]);
}

#[test]
fn a_bad_hosts_file_is_explained() {
    for (text, expected) in [
        ("a:1\n\nb\n", "hosts:3: expected host:port"),
        (":1", "hosts:1: expected host:port"),
        ("::1:2", "hosts:1: expected host:port"),
        ("a:1 b:2", "hosts:1: expected host:port"),
        ("a:0", "hosts:1: the port of `a:0`"),
        ("a:65536", "hosts:1: the port of `a:65536`"),
        ("a:1\na:1", "hosts:2: a:1 is already the address of process 0"),
        ("# none\n", "hosts: no addresses"),
        ("a:1", "--process is 1, but hosts lists processes 0 to 0"),
    ] {
        let error = format!("{:#}", Cluster::parse("hosts", text, 1, PATIENCE).unwrap_err());
        assert!(error.starts_with(expected), "{error}");
    }
}

fn error_alone(hosts: &str, process: usize) -> String {
    let (rules, inputs) = random_program(0);
    let cluster = Cluster::parse("hosts", hosts, process, Duration::from_millis(50)).unwrap();
    format!("{:#}", run(&rules, &inputs, &options(1, Some(cluster))).unwrap_err())
}

#[test]
fn a_peer_that_never_comes_is_named() {
    let hosts = free_hosts(2);
    for (absent, address) in hosts.lines().enumerate() {
        let error = error_alone(&hosts, 1 - absent);
        let expected = format!("process {absent} ({address}) did not come within 0.05 s");
        assert!(error.starts_with(&expected), "{error}");
    }
}

#[test]
fn a_process_listens_on_its_own_address_and_no_other() {
    // Listening on every address would collide with this.
    let neighbour = TcpListener::bind("127.0.0.2:0").unwrap();
    let port = neighbour.local_addr().unwrap().port();
    let error = error_alone(&format!("127.0.0.1:{port}\n{}", free_hosts(1)), 0);
    assert!(error.contains("did not come"), "{error}");
    let error = error_alone(&format!("127.0.0.2:{port}\n{}", free_hosts(1)), 0);
    assert!(error.starts_with(&format!("cannot listen on 127.0.0.2:{port}")), "{error}");
}

#[test]
fn stray_callers_do_not_end_the_run() {
    let (rules, inputs) = random_program(0);
    let hosts = free_hosts(2);
    let run = |process| run(&rules, &inputs, &options(1, cluster(&hosts, process))).unwrap();
    let call = || loop {
        match TcpStream::connect(hosts.lines().next().unwrap()) {
            Ok(socket) => return socket,
            Err(_) => std::thread::sleep(Duration::from_millis(5)),
        }
    };
    std::thread::scope(|scope| {
        let first = scope.spawn(|| run(0));
        let (_silent, mut talker) = (call(), call());
        talker.write_all(b"GET /health HTTP/1.0\r\n\r\n").unwrap();
        run(1);
        assert_eq!(first.join().unwrap(), Some(evaluate(&rules, &inputs)));
    });
}

fn socket_pair() -> (TcpStream, TcpStream) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let caller = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    (caller, listener.accept().unwrap().0)
}

fn link_to(peer: usize, socket: TcpStream, silence: Duration) -> (Link, Receiver<Loss>) {
    let (losses, reported) = channel();
    let report = Box::new(move |loss| drop(losses.send(loss)));
    (Link::open(socket, peer, silence, report).unwrap(), reported)
}

fn loss_on(socket: TcpStream, silence: Duration) -> (usize, String) {
    let (mut link, reported) = link_to(1, socket, silence);
    std::thread::spawn(move || link.read_to_end(&mut Vec::new()));
    let Loss { process, cause } = reported.recv().unwrap();
    (process, cause)
}

#[test]
fn a_link_carries_bytes_up_to_a_goodbye() {
    let (near, far) = socket_pair();
    let ((mut near, reported), (mut far, _)) =
        (link_to(1, near, PATIENCE), link_to(0, far, PATIENCE));
    let sent: Vec<u8> = (0..300_000).map(|index| (index % 251) as u8).collect();
    let mut received = Vec::new();
    std::thread::scope(|scope| {
        scope.spawn(|| far.write_all(&sent).and_then(|()| far.shutdown(Shutdown::Write)));
        near.read_to_end(&mut received).unwrap();
    });
    assert!(received == sent && reported.try_recv().is_err());
}

#[test]
fn a_link_reports_a_close_a_silence_and_a_loss_elsewhere() {
    let (near, far) = socket_pair();
    drop(far);
    assert_eq!(loss_on(near, PATIENCE), (1, "its connection closed".to_owned()));

    let (near, _far) = socket_pair();
    assert_eq!(loss_on(near, Duration::from_millis(50)), (1, "it sent nothing for 0.05 s".into()));

    let (near, far) = socket_pair();
    link_to(0, far, PATIENCE).0.tell_of_loss(2);
    assert_eq!(loss_on(near, PATIENCE), (2, "reported by process 1".to_owned()));
}

#[test]
fn an_idle_link_keeps_sending() {
    let (near, mut far) = socket_pair();
    let _link = link_to(1, near, Duration::from_millis(15));
    far.set_read_timeout(Some(PATIENCE)).unwrap();
    far.read_exact(&mut [0; 50]).unwrap();
}
