mod answers;
mod network;

use super::*;
use std::net::TcpListener;
use std::time::Duration;

/// Long enough that no test meets it by chance.
const PATIENCE: Duration = Duration::from_secs(300);

fn options(threads: usize, cluster: Option<Cluster>) -> Options<'static> {
    Options { threads: threads.try_into().unwrap(), cluster, start_phase: &|_| () }
}

fn share<'a>(rules: &'a Rules, inputs: &Tables, options: &Options) -> Result<Share<'a>> {
    let mut share = Share::new(rules, options);
    inputs.iter_enumerated().try_for_each(|(relation, table)| share.add_table(relation, table))?;
    Ok(share)
}

fn run(rules: &Rules, inputs: &Tables, options: &Options) -> Result<Option<Tables>> {
    Ok(solve(rules, share(rules, inputs, options)?, options)?.map(|solved| solved.tables))
}

/// A hosts file of loopback ports that were free a moment ago.
fn free_hosts(count: usize) -> String {
    let listeners: Vec<_> = (0..count).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()).collect();
    listeners.iter().map(|listener| format!("{}\n", listener.local_addr().unwrap())).collect()
}

fn cluster(hosts: &str, process: usize) -> Option<Cluster> {
    Some(Cluster::parse("hosts", hosts, process, PATIENCE).unwrap())
}

/// Runs one thread in place of each process, with its rules, inputs and thread count.
fn run_together(jobs: &[(&Rules, &Tables, usize)]) -> Vec<Result<Option<Tables>>> {
    let hosts = &free_hosts(jobs.len());
    std::thread::scope(|scope| {
        let started = jobs.iter().enumerate().map(|(process, &(rules, inputs, threads))| {
            scope.spawn(move || run(rules, inputs, &options(threads, cluster(hosts, process))))
        });
        started.collect::<Vec<_>>().into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
