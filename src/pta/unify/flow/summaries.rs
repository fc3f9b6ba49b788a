//! Summary edges: where a callee carries an input to an output, so does each call of it.
//!
//! Between unified nodes the solver has already merged such pairs. Between directional ones they
//! are found here, by following each entry of a function until it leaves or meets a global node.

use super::{Node, Parts};
use crate::support::Adjacency;
use rustc_hash::FxHashSet;

/// A flow edge between a function and one of its occurrences.
#[derive(Clone, Copy, Debug, Default)]
pub struct Crossing {
    pub generic: Node,
    pub instance: Node,
    pub occurrence: u32,
}

/// Returns `(from, to)` pairs.
pub fn find(parts: &Parts) -> Vec<(Node, Node)> {
    let nodes = parts.global.len();
    let local = |node: Node| !parts.global[node as usize];
    let by_generic = |edges: &[Crossing]| {
        let mut lists = Adjacency::new(
            nodes,
            edges.iter().map(|edge| (edge.generic, (edge.occurrence, edge.instance))),
        );
        lists.sort_each();
        lists
    };
    let (level, (inputs, outputs)) = rayon::join(
        || {
            Adjacency::new(
                nodes,
                parts.level.iter().copied().filter(|&(from, to)| local(from) && local(to)),
            )
        },
        || (by_generic(&parts.negative), by_generic(&parts.positive)),
    );

    let mut summaries = Lists::new(nodes);
    // Per node, the entries that reach it; they follow any summary that is found later.
    let mut arrivals = Lists::new(nodes);
    let mut first_arrivals = vec![None; nodes];
    // Most nodes are reached by one entry at most, and are spared the table.
    let mut seen = FxHashSet::default();
    for start in (0..nodes as Node).filter(|&node| !inputs.of(node).is_empty()) {
        let mut pending = vec![(start, start)];
        while let Some((entry, node)) = pending.pop() {
            let is_repeat = |first| first == entry || !seen.insert((entry, node));
            if !local(node) || first_arrivals[node as usize].is_some_and(is_repeat) {
                continue;
            }
            first_arrivals[node as usize].get_or_insert(entry);
            arrivals.push(node, entry);
            pending.extend(
                level.of(node).iter().copied().chain(summaries.of(node)).map(|to| (entry, to)),
            );
            // An occurrence has one instance of each node, so that summary would be a loop.
            if entry == node {
                continue;
            }
            for &(occurrence, to) in outputs.of(node) {
                let inputs = inputs.of(entry);
                let Ok(found) = inputs.binary_search_by_key(&occurrence, |input| input.0) else {
                    continue;
                };
                let from = inputs[found].1;
                if from != to {
                    summaries.push(from, to);
                    pending.extend(arrivals.of(from).map(|entry| (entry, to)));
                }
            }
        }
    }
    (0..nodes as Node).flat_map(|from| summaries.of(from).map(move |to| (from, to))).collect()
}

/// A growing list for each node, linked through one array.
struct Lists {
    last: Vec<Option<std::num::NonZeroU32>>,
    links: Vec<(Node, Option<std::num::NonZeroU32>)>,
}

impl Lists {
    fn new(nodes: usize) -> Self {
        Self { last: vec![None; nodes], links: Vec::new() }
    }

    fn push(&mut self, node: Node, item: Node) {
        self.links.push((item, self.last[node as usize]));
        self.last[node as usize] = std::num::NonZeroU32::new(self.links.len() as u32);
    }

    fn of(&self, node: Node) -> impl Iterator<Item = Node> {
        let mut next = self.last[node as usize];
        std::iter::from_fn(move || {
            let (item, earlier) = self.links[next?.get() as usize - 1];
            next = earlier;
            Some(item)
        })
    }
}
