//! Datalog on differential dataflow, across threads and processes.

mod evaluate;
mod handshake;
mod hosts;
mod link;
mod mapping;
mod operators;
mod order;
mod plan;
mod row;
mod share;
#[cfg(test)]
mod tests;
mod threads;

pub use hosts::Cluster;
pub use share::Share;

use super::{Element, RelationId, Rules, Table, Tables};
use anyhow::Result;
use handshake::Job;
use index_vec::IndexVec;
use plan::Plan;
use row::{Layout, Row, digest};
use std::num::NonZeroUsize;

/// Raise the number when what processes send each other changes.
const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), " protocol 1");

pub struct Options<'a> {
    /// In each process.
    pub threads: NonZeroUsize,
    /// Without one, no socket is opened.
    pub cluster: Option<Cluster>,
    /// Told the name of each phase as it starts.
    pub start_phase: &'a dyn Fn(&'static str),
}

#[derive(Debug, Default)]
pub struct Solved {
    /// The outputs, sorted. Those that are only counted are never gathered, and are empty here.
    pub tables: Tables,
    /// How many tuples each output has.
    pub sizes: IndexVec<RelationId, u64>,
}

/// The answer on process 0, and `None` on the others. `inputs` must have been made for the
/// same rules and options.
///
/// The loss of a peer leaves this run's threads asleep for good, so the process should then end.
pub fn solve(rules: &Rules, inputs: Share, options: &Options) -> Result<Option<Solved>> {
    let plan = Plan::new(rules);
    let cluster = options.cluster.as_ref().filter(|cluster| cluster.processes() > 1);
    let mut peers = None;
    if let Some(cluster) = cluster {
        (options.start_phase)("await peers");
        let job = Job {
            version: text_digest(VERSION),
            threads: options.threads.get() as u64,
            rules: rules_digest(rules, &plan),
            inputs: inputs.digest,
        };
        peers = Some((cluster, handshake::meet(cluster, job)?));
    }
    (options.start_phase)("solve");
    let gathered = threads::run(plan, inputs.rows_by_thread, peers)?;
    if cluster.is_some_and(|cluster| cluster.process() != 0) {
        return Ok(None);
    }
    let mut solved = Solved::default();
    for (relation, rows) in gathered.into_iter_enumerated() {
        let (size, elements) = if rules.counted.contains(&relation) {
            (unpack(&rows, &Layout::of_count()).iter().sum(), Vec::new())
        } else {
            (rows.len() as u64, unpack(&rows, &Layout::of_relation(rules, relation)))
        };
        solved.sizes.push(size);
        solved.tables.push(Table { elements, patterns: Vec::new() });
    }
    Ok(Some(solved))
}

fn unpack(rows: &[Row], layout: &Layout) -> Vec<Element> {
    let mut elements = Vec::with_capacity(rows.len() * layout.columns());
    rows.iter().for_each(|row| layout.unpack(row, &mut elements));
    elements
}

/// Of the plan and not the text, so that paths, comments and line endings may differ.
fn rules_digest(rules: &Rules, plan: &Plan) -> u64 {
    let sizes: Vec<_> = rules.domains.iter().map(|domain| domain.size).collect();
    text_digest(&format!("{sizes:?} {:?} {plan:?}", rules.relations))
}

fn text_digest(text: &str) -> u64 {
    digest(text.bytes().map(u64::from))
}
