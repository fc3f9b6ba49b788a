//! PosNeg reachability: an address travels along positive edges, then along negative ones.
//!
//! Every node has two states, one for each half of such a path, so that plain reachability between
//! states is PosNeg reachability between nodes.

mod between;
mod components;
mod condense;
mod summaries;
#[cfg(test)]
mod tests;

use crate::ir::ObjectId;
use crate::pta::sets::ObjectSet;
use crate::support::Adjacency;
pub use between::Reached;
pub use condense::Condensation;
use rustc_hash::FxHashSet;
pub use summaries::Crossing;

pub type Node = u32;

/// A node, and whether the path to it may already have taken a negative edge.
pub type State = u32;

fn rising(node: Node) -> State {
    node << 1
}

fn falling(node: Node) -> State {
    node << 1 | 1
}

/// The parts of a flow graph, before matched calls and returns are connected.
#[derive(Debug, Default)]
pub struct Parts {
    /// Per node. A global node belongs to no function, so a path may start rising again from it.
    pub global: Vec<bool>,
    pub seeds: Vec<(Node, ObjectId)>,
    /// `(from, to)` within one function.
    pub level: Vec<(Node, Node)>,
    /// From an instance into its generic.
    pub negative: Vec<Crossing>,
    /// From a generic out to an instance.
    pub positive: Vec<Crossing>,
}

impl Parts {
    pub fn cross(&mut self, crossing: Crossing, positive: bool, negative: bool) {
        // A global node is its own instance.
        if !self.global[crossing.generic as usize] {
            self.positive.extend(positive.then_some(crossing));
            self.negative.extend(negative.then_some(crossing));
        }
    }
}

/// A type filter. An equality cannot say that only some classes pass a cast, so the flow graph
/// does: no more leaves such a node than its *bound*, a set that is known to cover it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Bound {
    #[default]
    None,
    /// It has the part of its bound that reaches it.
    Filters,
    /// It has all of its bound, so nothing before it is searched.
    Given,
}

pub struct FlowGraph {
    global: Vec<bool>,
    /// Sorted.
    seeds: Vec<(Node, ObjectId)>,
    seeded: Vec<bool>,
    /// For each state, the states that flow into it.
    sources: Adjacency<State>,
    /// Per node. Those past its end have none.
    pub bounds: Vec<Bound>,
    pub summary_edges: usize,
}

impl FlowGraph {
    pub fn new(parts: Parts) -> Self {
        let summaries = summaries::find(&parts);
        let Parts { global, mut seeds, level, negative, positive } = parts;
        let high = |node: Node| if global[node as usize] { falling(node) } else { rising(node) };

        // A falling state takes in its rising one, so only what could be new needs an edge.
        let level = level.iter().chain(&summaries);
        let lower = |&&(from, to): &&(Node, Node)| global[to as usize] || !global[from as usize];
        let upper = |&&(_, to): &&(Node, Node)| !global[to as usize];
        let local = (0..global.len() as Node).filter(|&node| !global[node as usize]);
        let edges = (level.clone().filter(lower).map(|&(from, to)| (falling(to), falling(from))))
            .chain(level.filter(upper).map(|&(from, to)| (rising(to), high(from))))
            .chain(negative.iter().map(|edge| (falling(edge.generic), falling(edge.instance))))
            .chain(positive.iter().map(|edge| (high(edge.instance), high(edge.generic))))
            .chain(local.map(|node| (falling(node), rising(node))));
        let sources = Adjacency::new(global.len() * 2, edges);

        seeds.sort_unstable();
        seeds.dedup();
        let mut seeded = vec![false; global.len()];
        seeds.iter().for_each(|&(node, _)| seeded[node as usize] = true);
        Self { global, seeds, seeded, sources, bounds: Vec::new(), summary_edges: summaries.len() }
    }

    pub fn nodes(&self) -> usize {
        self.global.len()
    }

    /// The objects that reach any of `nodes`.
    pub fn objects_at(&self, nodes: impl IntoIterator<Item = Node>) -> ObjectSet {
        self.objects_before(nodes.into_iter().map(falling).collect())
    }

    /// The states whose objects reach `node` when its function is entered only by the `allowed` negative
    /// edges, and not by its `other` ones. Both hold `(from, to)`.
    pub fn states_entering(
        &self,
        node: Node,
        other: &FxHashSet<(Node, Node)>,
        allowed: &FxHashSet<(Node, Node)>,
    ) -> Vec<State> {
        let mut unrestricted = Vec::new();
        let mut seen = FxHashSet::from_iter([node]);
        let mut inside = vec![node];
        while let Some(to) = inside.pop() {
            if self.global[to as usize] {
                unrestricted.push(falling(to));
                continue;
            }
            for &source in self.sources.of(falling(to)) {
                let from = source >> 1;
                if source == rising(to) || allowed.contains(&(from, to)) {
                    unrestricted.push(source);
                } else if !other.contains(&(from, to)) && seen.insert(from) {
                    inside.push(from);
                }
            }
        }
        unrestricted
    }

    /// Per node, whether an object that `wanted` accepts reaches it.
    pub fn reached_by(&self, wanted: impl Fn(ObjectId) -> bool) -> Vec<bool> {
        let reached = self.states_reached_by(wanted);
        (0..self.nodes() as Node).map(|node| reached[falling(node) as usize]).collect()
    }

    fn states_reached_by(&self, wanted: impl Fn(ObjectId) -> bool) -> Vec<bool> {
        let targets =
            Adjacency::new(self.sources.nodes(), self.sources.pairs().map(|(to, from)| (from, to)));
        let seeds = self.seeds.iter().filter(|&&(_, object)| wanted(object));
        targets.reach(seeds.map(|&(node, _)| self.first_state(node)).collect())
    }

    pub fn objects_before(&self, mut pending: Vec<State>) -> ObjectSet {
        let mut seen = FxHashSet::default();
        let mut objects = Vec::new();
        while let Some(state) = pending.pop() {
            if seen.insert(state) {
                objects.extend(self.seeds_of(state));
                pending.extend_from_slice(self.sources.of(state));
            }
        }
        objects.into_iter().collect()
    }

    fn bound(&self, state: State) -> Bound {
        self.bounds.get((state >> 1) as usize).copied().unwrap_or_default()
    }

    fn followed_sources(&self, state: State) -> &[State] {
        if self.bound(state) == Bound::Given { &[] } else { self.sources.of(state) }
    }

    /// Where an object that starts at `node` starts.
    fn first_state(&self, node: Node) -> State {
        if self.global[node as usize] { falling(node) } else { rising(node) }
    }

    fn seeds_of(&self, state: State) -> impl Iterator<Item = ObjectId> {
        let node = state >> 1;
        let first = if self.seeded[node as usize] && state == self.first_state(node) {
            self.seeds.partition_point(|&(other, _)| other < node)
        } else {
            self.seeds.len()
        };
        self.seeds[first..]
            .iter()
            .take_while(move |&&(other, _)| other == node)
            .map(|&(_, object)| object)
    }
}
