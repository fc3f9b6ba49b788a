//! Finds the nodes that lie on a path from an object to a sink, in one graph after another.

use super::{FlowGraph, Node, State, falling};
use crate::ir::ObjectId;
use crate::support::Adjacency;

/// The states that an object reached in an earlier graph. Flow only grows, so they need no search.
pub struct Reached(Vec<bool>);

impl Reached {
    /// Only the first `nodes` keep their numbers from one graph to the next.
    pub fn among_first(nodes: usize) -> Self {
        Self(vec![false; nodes * 2])
    }
}

impl FlowGraph {
    /// For each of `nodes`, whether an object that `wanted` accepts reaches it, and it reaches one
    /// of `sinks`.
    pub fn between(
        &self,
        nodes: &[Node],
        wanted: impl Fn(ObjectId) -> bool + Send,
        sinks: impl Iterator<Item = Node> + Send,
        earlier: &mut Reached,
    ) -> Vec<bool> {
        let (reached, leading) = rayon::join(
            || self.search_back(nodes, wanted, earlier),
            || self.sources.reach(sinks.map(falling).collect()),
        );
        // Inside a matched call and return, a node is entered falling and left rising.
        let leads = nodes.iter().map(|&node| leading[self.first_state(node) as usize]);
        reached.into_iter().zip(leads).map(|(reached, leads)| reached && leads).collect()
    }

    /// Which of `nodes` an object that `wanted` accepts reaches.
    fn search_back(
        &self,
        nodes: &[Node],
        wanted: impl Fn(ObjectId) -> bool,
        reached: &mut Reached,
    ) -> Vec<bool> {
        let mut part = Part { states: Vec::new(), numbers: vec![0; self.sources.nodes()] };
        let asked: Vec<_> = nodes.iter().map(|&node| part.number(falling(node))).collect();
        let (mut starts, mut edges) = (Vec::new(), Vec::new());
        let mut next = 0;
        while let Some(&state) = part.states.get(next as usize) {
            if reached.0.get(state as usize) == Some(&true) || self.seeds_of(state).any(&wanted) {
                starts.push(next);
            } else {
                edges.extend(self.sources.of(state).iter().map(|&from| (part.number(from), next)));
            }
            next += 1;
        }
        let found = Adjacency::new(part.states.len(), edges.iter().copied()).reach(starts);
        for (&state, &is_reached) in part.states.iter().zip(&found) {
            if let Some(known) = reached.0.get_mut(state as usize) {
                *known = is_reached;
            }
        }
        asked.into_iter().map(|number| found[number as usize]).collect()
    }
}

/// The states that a search has met, numbered in that order.
struct Part {
    states: Vec<State>,
    /// One more than each state's number, or 0.
    numbers: Vec<u32>,
}

impl Part {
    fn number(&mut self, state: State) -> u32 {
        if self.numbers[state as usize] == 0 {
            self.states.push(state);
            self.numbers[state as usize] = self.states.len() as u32;
        }
        self.numbers[state as usize] - 1
    }
}
