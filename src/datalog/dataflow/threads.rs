//! Starts this process's workers, and waits until they end or a peer is lost.

use super::Cluster;
use super::evaluate::{Rows, evaluate};
use super::link::{LONGEST_SILENCE, Link, Loss};
use super::plan::Plan;
use anyhow::{Context, Result, anyhow, bail};
use std::net::TcpStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::mpsc::{Sender, channel};
use std::time::Instant;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{Allocator, AllocatorBuilder, Hooks, initialize_from};
use timely::worker::{Config, Worker};

const NO_THREAD: &str = "cannot start a thread";

enum Event {
    Finished(Rows),
    Panicked,
    Lost(Loss),
}

/// Returns what this process's first worker gathered.
pub fn run(
    plan: Plan,
    rows_by_thread: Vec<Rows>,
    peers: Option<(&Cluster, Vec<Option<TcpStream>>)>,
) -> Result<Rows> {
    let (events, inbox) = channel();
    let threads = rows_by_thread.len();
    let hooks = Hooks::default();
    let local = ProcessBuilder::new_typed_vector(threads, hooks.refill.clone(), None);
    let (cluster, sockets) = peers.unzip();
    let links = open_links(sockets.unwrap_or_default(), &events).context("cannot set up a link")?;
    let (allocators, network_threads) = match cluster.map(Cluster::process) {
        Some(process) => {
            let (remote, network_threads) =
                initialize_networking_from_sockets(local, links.clone(), process, threads, hooks)
                    .context(NO_THREAD)?;
            (remote.into_iter().map(AllocatorBuilder::Tcp).collect(), Some(network_threads))
        }
        None => (local.into_iter().map(AllocatorBuilder::Process).collect(), None),
    };

    let rows_by_thread = Mutex::new(rows_by_thread);
    let panics = events.clone();
    let work = move |allocator: Allocator| {
        let thread = allocator.index() % threads;
        let rows = std::mem::take(&mut rows_by_thread.lock().expect("is held briefly")[thread]);
        // Without a clock, an idle worker spins and never parks.
        let mut worker = Worker::new(Config::default(), allocator, Some(Instant::now()));
        catch_unwind(AssertUnwindSafe(|| evaluate(&mut worker, &plan, rows)))
            .map_err(|_| panics.send(Event::Panicked))
            .ok()
    };
    let workers = initialize_from(allocators, Box::new(network_threads), work)
        .map_err(|cause| anyhow!("{NO_THREAD}: {cause}"))?;
    // Joining waits for every peer's goodbye, which a lost one never sends.
    let join = move || {
        let gathered = workers.join().swap_remove(0).ok().flatten();
        let _ = events.send(gathered.map_or(Event::Panicked, Event::Finished));
    };
    std::thread::Builder::new().spawn(join).context(NO_THREAD)?;

    match inbox.recv() {
        Ok(Event::Finished(gathered)) => Ok(gathered),
        Ok(Event::Lost(Loss { process, cause })) => {
            links.iter().flatten().for_each(|link| link.tell_of_loss(process));
            bail!("lost {}: {cause}", cluster.expect("only links report losses").name(process))
        }
        Ok(Event::Panicked) | Err(_) => bail!("internal error in a dataflow thread"),
    }
}

fn open_links(
    sockets: Vec<Option<TcpStream>>,
    events: &Sender<Event>,
) -> std::io::Result<Vec<Option<Link>>> {
    let open = |peer, socket| {
        let events = events.clone();
        let report = move |loss| drop(events.send(Event::Lost(loss)));
        Link::open(socket, peer, LONGEST_SILENCE, Box::new(report))
    };
    (sockets.into_iter().enumerate())
        .map(|(peer, socket)| socket.map(|socket| open(peer, socket)).transpose())
        .collect()
}
