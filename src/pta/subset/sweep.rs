//! Propagation for a graph that grows a little at a time, as it does under virtual dispatch.
//!
//! A wave searches all that a changed node reaches, which is most of such a graph. A sweep visits
//! only the nodes that change, in an order that is renewed when the graph has grown enough.

use super::graph::cycles::CycleFinder;
use super::graph::{ConstraintGraph, Node};
use crate::support::{Adjacency, Limit};
use index_vec::IndexVec;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The order is renewed when this share of the edges is new.
const GROWTH_DIVISOR: u64 = 3;

#[derive(Default)]
pub struct Sweeper {
    /// Sources first. A node that is newer than the table ranks by its own number.
    ranks: IndexVec<Node, u32>,
    edges_when_ranked: u64,
    /// Pending nodes with large sets. They wait until the small ones have settled, so that each
    /// of them is sent fewer times.
    large: Vec<Node>,
}

/// A rank and its node in one word, which compares faster. The greatest comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Turn(Reverse<u64>);

impl Turn {
    fn new(rank: u32, node: Node) -> Self {
        Self(Reverse(u64::from(rank) << 32 | u64::from(node.raw())))
    }

    fn node(self) -> Node {
        Node::from_raw(self.0.0 as u32)
    }
}

impl Sweeper {
    pub fn is_idle(&self) -> bool {
        self.large.is_empty()
    }

    /// Returns the watched nodes that grew. Some may be left pending.
    pub fn sweep(&mut self, graph: &mut ConstraintGraph, finder: &mut CycleFinder) -> Vec<Node> {
        let takes_large = graph.is_settled();
        let growth = graph.edges_added - self.edges_when_ranked;
        let least_growth = graph.space.limits.most(Limit::EdgesBeforeReordering) as u64;
        let most_small_words = graph.space.limits.most(Limit::WordsInSmallSet);
        if growth > least_growth.max(graph.edges_added / GROWTH_DIVISOR) {
            self.renew_order(graph, finder);
        }
        if takes_large {
            graph.pending.append(&mut self.large);
        }
        let turn =
            |node: Node| Turn::new(self.ranks.get(node).copied().unwrap_or(node.raw()), node);
        let mut queue: BinaryHeap<_> = graph.pending.drain(..).map(turn).collect();
        let (mut grown, mut next) = (Vec::new(), Vec::new());
        while let Some(current) = queue.pop() {
            let node = current.node();
            if !takes_large && graph.word_count(node) > most_small_words {
                self.large.push(node);
            } else if graph.flush(node) {
                grown.push(node);
            }
            for changed in graph.pending.drain(..) {
                match turn(changed) {
                    later if later < current => queue.push(later),
                    _ => next.push(changed),
                }
            }
        }
        graph.pending = next;
        grown
    }

    /// Merges the cycles, and ranks the nodes in reverse postorder.
    fn renew_order(&mut self, graph: &mut ConstraintGraph, finder: &mut CycleFinder) {
        self.edges_when_ranked = graph.edges_added;
        let (successors, first_absorbed) = (graph.successors(), graph.absorbed.len());
        let nodes: Vec<_> = (0..graph.node_count()).map(Node::new).collect();
        let ((), ranks) = rayon::join(
            || finder.collapse(graph, &nodes).for_each(drop),
            || reverse_postorder(&successors),
        );
        self.ranks = ranks.into();
        // A cycle ranks as the node at which the search entered it.
        for at in first_absorbed..graph.absorbed.len() {
            let (node, root) = (graph.absorbed[at], graph.find(graph.absorbed[at]));
            self.ranks[root] = self.ranks[root].min(self.ranks[node]);
        }
    }
}

/// The rank of each node.
fn reverse_postorder(graph: &Adjacency) -> Vec<u32> {
    let (mut ranks, mut next_rank) = (vec![0; graph.nodes()], graph.nodes() as u32);
    let (mut is_seen, mut path) = (vec![false; graph.nodes()], Vec::new());
    let mut is_new = |node: u32| !std::mem::replace(&mut is_seen[node as usize], true);
    for start in 0..graph.nodes() as u32 {
        path.extend(is_new(start).then(|| (start, graph.of(start).iter())));
        while let Some((node, successors)) = path.last_mut() {
            if let Some(&next) = successors.find(|&&it| is_new(it)) {
                path.push((next, graph.of(next).iter()));
            } else {
                next_rank -= 1;
                ranks[*node as usize] = next_rank;
                path.pop();
            }
        }
    }
    ranks
}
