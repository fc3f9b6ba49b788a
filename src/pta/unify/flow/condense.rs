//! All answers at once: condense the states, then build one shared set per component.

use super::{FlowGraph, Node, State, falling};
use crate::ir::ObjectId;
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use crate::pta::solution::SharedSets;
use crate::support::Adjacency;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// A set to compute: its own objects, and those of earlier components.
#[derive(Default)]
struct Component {
    seeds: Vec<ObjectId>,
    inputs: Vec<u32>,
    /// One more than its deepest input's, so that equal depths are independent.
    depth: u32,
}

/// The component of every state that nothing reaches.
const EMPTY: u32 = 0;
const OPEN: u32 = u32::MAX;
/// Unions handed to the threads at a time. Their results wait in memory until they are shared.
const BATCH: usize = 1024;

impl FlowGraph {
    /// `None` stands for a node that nothing reaches.
    pub fn objects_at_each(&self, nodes: &[Option<Node>]) -> SharedSets {
        let mut condensation = Condensation::new(self);
        let wanted: Vec<_> = nodes
            .iter()
            .map(|node| node.map_or(EMPTY, |node| condensation.component(falling(node))))
            .collect();
        let (pool, sets) = evaluate(&{ condensation }.components);
        SharedSets {
            pool,
            sets: wanted.iter().map(|&component| sets[component as usize]).collect(),
        }
    }
}

/// Tarjan's algorithm, backwards from the states asked for and without recursion.
struct Condensation<'a> {
    graph: &'a FlowGraph,
    components: Vec<Component>,
    component_of: Vec<u32>,
    /// While a state is open: the lowest position in `open` that it reaches, counted from 1.
    low: Vec<u32>,
    open: Vec<State>,
}

impl<'a> Condensation<'a> {
    fn new(graph: &'a FlowGraph) -> Self {
        let states = graph.sources.nodes();
        Self {
            graph,
            components: vec![Component::default()],
            component_of: vec![OPEN; states],
            low: vec![0; states],
            open: Vec::new(),
        }
    }

    fn component(&mut self, start: State) -> u32 {
        let mut path = Vec::new();
        if self.low[start as usize] == 0 {
            path.push(self.enter(start));
        }
        while let Some((state, position, sources)) = path.last_mut() {
            let Some(&source) = sources.first() else {
                if self.low[*state as usize] == *position {
                    self.close(*position as usize - 1);
                }
                path.pop();
                continue;
            };
            if self.low[source as usize] == 0 {
                path.push(self.enter(source));
                continue;
            }
            if self.component_of[source as usize] == OPEN {
                self.low[*state as usize] =
                    self.low[*state as usize].min(self.low[source as usize]);
            }
            *sources = &sources[1..];
        }
        self.component_of[start as usize]
    }

    fn enter(&mut self, state: State) -> (State, u32, &'a [State]) {
        self.open.push(state);
        self.low[state as usize] = self.open.len() as u32;
        (state, self.open.len() as u32, self.graph.sources.of(state))
    }

    /// Makes one component of the states from `first` on. Most only pass one input along, and
    /// become that input.
    fn close(&mut self, first: usize) {
        let mut new = Component::default();
        let mut only_input = EMPTY;
        for &state in &self.open[first..] {
            new.seeds.extend(self.graph.seeds_of(state));
            for &source in self.graph.sources.of(state) {
                match self.component_of[source as usize] {
                    OPEN | EMPTY => {}
                    input if only_input == EMPTY || only_input == input => only_input = input,
                    input => new.inputs.push(input),
                }
            }
        }
        let mut component = only_input;
        if !new.seeds.is_empty() || !new.inputs.is_empty() {
            new.inputs.push(only_input);
            new.inputs.sort_unstable();
            new.inputs.dedup();
            new.depth = 1 + new
                .inputs
                .iter()
                .map(|&input| self.components[input as usize].depth)
                .max()
                .unwrap_or(0);
            component = self.components.len() as u32;
            self.components.push(new);
        }
        self.open.drain(first..).for_each(|state| self.component_of[state as usize] = component);
    }
}

fn evaluate(components: &[Component]) -> (SetPool, Vec<SetId>) {
    let depths = components.iter().zip(0..).map(|(component, id)| (component.depth, id));
    let deepest = components.iter().map(|component| component.depth).max().unwrap_or(0);
    let by_depth = Adjacency::<u32>::new(deepest as usize + 1, depths);

    let mut pool = SetPool::default();
    let mut sets = vec![SetPool::EMPTY; components.len()];
    let mut known_unions = FxHashMap::<Vec<SetId>, u32>::default();
    for batch in (1..=deepest).flat_map(|depth| by_depth.of(depth).chunks(BATCH)) {
        let (mut unions, mut repeats) = (Vec::new(), Vec::new());
        for &id in batch {
            let component = &components[id as usize];
            let mut inputs: Vec<_> =
                component.inputs.iter().map(|&input| sets[input as usize]).collect();
            inputs.push(pool.intern(component.seeds.iter().copied().collect()));
            inputs.retain(|&set| set != SetPool::EMPTY);
            inputs.sort_unstable();
            inputs.dedup();
            if let [only] = inputs[..] {
                sets[id as usize] = only;
            } else if let Some(&same) = known_unions.get(&inputs) {
                repeats.push((id, same));
            } else {
                known_unions.insert(inputs.clone(), id);
                unions.push((id, inputs));
            }
        }
        let results: Vec<_> = unions
            .par_iter()
            .with_min_len(32)
            .map(|(_, inputs)| {
                ObjectSet::union_of(&inputs.iter().map(|&set| &pool[set]).collect::<Vec<_>>())
            })
            .collect();
        for ((id, _), set) in unions.iter().zip(results) {
            sets[*id as usize] = pool.intern(set);
        }
        repeats.into_iter().for_each(|(id, same)| sets[id as usize] = sets[same as usize]);
    }
    (pool, sets)
}
