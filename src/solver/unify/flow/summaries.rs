//! Summary edges: where a callee carries an input to an output, so does each call of it.
//!
//! Between unified nodes the solver has already merged such pairs. Between directional ones they
//! are found here, by pushing through each function the set of its entries that reach a node.

use super::{Node, Parts};
use crate::graph::Adjacency;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::VecDeque;

/// A flow edge between a function and one of its occurrences.
#[derive(Clone, Copy, Debug, Default)]
pub struct Crossing {
    pub generic: Node,
    pub instance: Node,
    pub occurrence: u32,
    /// Numbers the function that `generic` belongs to.
    pub function: u32,
}

/// Bit `n` stands for the function's `n`th entry.
type Entries = SmallVec<[u64; 2]>;

const NONE: u32 = u32::MAX;

/// Returns `(from, to)` pairs.
pub fn find(parts: &Parts) -> Vec<(Node, Node)> {
    let nodes = parts.global.len();
    let local = |node: Node| !parts.global[node as usize];
    let level = parts.level.iter().copied().filter(|&(from, to)| local(from) && local(to));
    let level = Adjacency::new(nodes, level);
    let exits = Adjacency::new(
        nodes,
        parts.positive.iter().map(|e| (e.generic, (e.occurrence, e.instance))),
    );

    let mut search = Search {
        reached: vec![Entries::new(); nodes],
        queue: VecDeque::new(),
        queued: vec![false; nodes],
    };
    let mut entry_counts = FxHashMap::<u32, u32>::default();
    let mut bit_of = vec![NONE; nodes];
    for edge in &parts.negative {
        let bit = &mut bit_of[edge.generic as usize];
        if *bit == NONE && local(edge.generic) {
            let count = entry_counts.entry(edge.function).or_default();
            *bit = *count;
            *count += 1;
            let mut entries = Entries::from_elem(0, *bit as usize / 64);
            entries.push(1 << (*bit % 64));
            search.add(edge.generic, &entries);
        }
    }
    let occurrences =
        parts.negative.iter().chain(&parts.positive).map(|e| e.occurrence as usize + 1).max();
    let mut inputs: Vec<_> = parts
        .negative
        .iter()
        .map(|e| (e.occurrence, (bit_of[e.generic as usize], e.instance)))
        .collect();
    inputs.sort_unstable();
    let inputs = Adjacency::new(occurrences.unwrap_or(0), inputs.into_iter());

    let mut summaries: Vec<(Node, Node)> = Vec::new();
    // The summaries out of a node form a list: its first, then each one's next.
    let (mut first, mut next) = (vec![NONE; nodes], Vec::new());
    let mut summarized = FxHashMap::<Node, Entries>::default();
    while let Some(node) = search.queue.pop_front() {
        search.queued[node as usize] = false;
        let entries = search.reached[node as usize].clone();
        level.of(node).iter().for_each(|&to| search.add(to, &entries));
        let mut summary = first[node as usize];
        while summary != NONE {
            search.add(summaries[summary as usize].1, &entries);
            summary = next[summary as usize];
        }
        if exits.of(node).is_empty() {
            continue;
        }
        let done = summarized.insert(node, entries.clone()).unwrap_or_default();
        for bit in new_bits(&entries, &done) {
            // Every occurrence has one instance of a node, so that summary would be a loop.
            if bit == bit_of[node as usize] {
                continue;
            }
            for &(occurrence, to) in exits.of(node) {
                let inputs = inputs.of(occurrence);
                let inputs = &inputs[inputs.partition_point(|input| input.0 < bit)..];
                for &(_, from) in inputs.iter().take_while(|input| input.0 == bit) {
                    if from == to {
                        continue;
                    }
                    next.push(NONE);
                    if local(from) && local(to) {
                        next[summaries.len()] =
                            std::mem::replace(&mut first[from as usize], summaries.len() as u32);
                        search.add(to, &search.reached[from as usize].clone());
                    }
                    summaries.push((from, to));
                }
            }
        }
    }
    summaries
}

struct Search {
    reached: Vec<Entries>,
    queue: VecDeque<Node>,
    queued: Vec<bool>,
}

impl Search {
    fn add(&mut self, node: Node, entries: &[u64]) {
        let known = &mut self.reached[node as usize];
        if known.len() < entries.len() {
            known.resize(entries.len(), 0);
        }
        let mut grew = false;
        for (known, &word) in known.iter_mut().zip(entries) {
            grew |= word & !*known != 0;
            *known |= word;
        }
        if grew && !std::mem::replace(&mut self.queued[node as usize], true) {
            self.queue.push_back(node);
        }
    }
}

fn new_bits<'a>(now: &'a [u64], before: &'a [u64]) -> impl Iterator<Item = u32> + 'a {
    now.iter().enumerate().flat_map(|(position, word)| {
        let mut bits = word & !before.get(position).unwrap_or(&0);
        std::iter::from_fn(move || {
            let bit = (bits != 0).then(|| bits.trailing_zeros())?;
            bits &= bits - 1;
            Some(position as u32 * 64 + bit)
        })
    })
}
