//! All answers at once: condense the states, then build one shared set per component.

use super::components::{Components, Marks};
use super::{Bound, FlowGraph, Node, State, falling};
use crate::ir::ObjectId;
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use crate::pta::solution::SharedSets;
use crate::support::Adjacency;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;

/// A set to compute from those of earlier components.
enum Component {
    /// Of these runs of `seeds` and `inputs`.
    Union { seeds: Range<u32>, inputs: Range<u32> },
    /// The part of the input, if there is one, within the bound at this position of `bounded`.
    Within { bound: u32, input: Option<u32> },
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Operation {
    Union(SmallVec<[SetId; 4]>),
    Intersection([SetId; 2]),
}

/// The component of every state that nothing reaches.
const EMPTY: u32 = 0;
/// Operations handed to the threads at a time. Their results wait in memory until they are shared.
const BATCH: usize = 1024;

/// What it takes to find the sets of some states.
pub struct Condensation {
    components: Vec<Component>,
    seeds: Vec<ObjectId>,
    inputs: Vec<u32>,
    /// One more than each component's deepest input's, so that equal depths are independent.
    depths: Vec<u32>,
    wanted: Vec<u32>,
    /// The nodes whose bounds it needs.
    pub bounded: Vec<Node>,
}

impl FlowGraph {
    /// For a graph without bounds. `None` stands for a node that nothing reaches.
    pub fn objects_at_each(&self, nodes: &[Option<Node>]) -> SharedSets {
        self.condense_nodes(nodes).evaluate(SetPool::default(), &[])
    }

    pub fn condense_nodes(&self, nodes: &[Option<Node>]) -> Condensation {
        self.condense(nodes.iter().map(|node| node.map(falling)))
    }

    pub fn condense_states(&self, states: &[State]) -> Condensation {
        self.condense(states.iter().copied().map(Some))
    }

    fn condense(&self, states: impl Iterator<Item = Option<State>>) -> Condensation {
        let mut found = Condensation {
            components: vec![Component::Union { seeds: 0..0, inputs: 0..0 }],
            seeds: Vec::new(),
            inputs: Vec::new(),
            depths: vec![0],
            wanted: Vec::new(),
            bounded: Vec::new(),
        };
        let mut search = Components::new(self);
        for start in states {
            let component = start.map_or(EMPTY, |start| {
                search.visit(start, |states, marks| found.close(self, states, marks));
                search.marks.outcome(start).expect("a visit closes its start")
            });
            found.wanted.push(component);
        }
        found
    }
}

impl Condensation {
    /// Makes one component of the states. Most only pass one input along, and become that input.
    fn close(&mut self, graph: &FlowGraph, states: &[State], marks: &mut Marks) {
        let (first_seed, mut component) = (self.seeds.len() as u32, EMPTY);
        let mut inputs = SmallVec::<[u32; 8]>::new();
        for &state in states {
            self.seeds.extend(graph.seeds_of(state));
            for &source in graph.followed_sources(state) {
                match marks.outcome(source).unwrap_or(EMPTY) {
                    EMPTY => {}
                    input if component == EMPTY || component == input => component = input,
                    input => inputs.push(input),
                }
            }
        }
        let seeds = first_seed..self.seeds.len() as u32;
        if !seeds.is_empty() || !inputs.is_empty() {
            inputs.push(component);
            inputs.sort_unstable();
            inputs.dedup();
            let deepest = inputs.iter().map(|&input| self.depths[input as usize]).max();
            let first_input = self.inputs.len() as u32;
            self.inputs.extend(inputs);
            let inputs = first_input..self.inputs.len() as u32;
            component = self.add(Component::Union { seeds, inputs }, deepest.unwrap_or(0));
        }
        for &state in states {
            let outcome = match graph.bound(state) {
                Bound::Given => self.within(state, None),
                Bound::Filters if component != EMPTY => self.within(state, Some(component)),
                _ => component,
            };
            marks.close(state, outcome);
        }
    }

    fn within(&mut self, state: State, input: Option<u32>) -> u32 {
        let bound = self.bounded.len() as u32;
        self.bounded.push(state >> 1);
        self.add(Component::Within { bound, input }, self.depths[input.unwrap_or(EMPTY) as usize])
    }

    fn add(&mut self, component: Component, deepest_input: u32) -> u32 {
        self.components.push(component);
        self.depths.push(deepest_input + 1);
        self.components.len() as u32 - 1
    }

    /// `bounds` are in `pool`, and parallel to [`Self::bounded`].
    pub fn evaluate(self, mut pool: SetPool, bounds: &[SetId]) -> SharedSets {
        let deepest = self.depths.iter().copied().max().unwrap_or(0);
        let by_depth =
            Adjacency::<u32>::new(deepest as usize + 1, self.depths.iter().copied().zip(0..));

        let mut sets = vec![SetPool::EMPTY; self.components.len()];
        let mut known = FxHashMap::<Operation, u32>::default();
        for batch in (1..=deepest).flat_map(|depth| by_depth.of(depth).chunks(BATCH)) {
            let (mut operations, mut repeats) = (Vec::new(), Vec::new());
            for &id in batch {
                match self.operation(id, &sets, bounds, &mut pool) {
                    Ok(set) => sets[id as usize] = set,
                    Err(operation) => match known.get(&operation) {
                        Some(&same) => repeats.push((id, same)),
                        None => {
                            known.insert(operation.clone(), id);
                            operations.push((id, operation));
                        }
                    },
                }
            }
            let results = operations.par_iter().with_min_len(32).map(|it| it.1.apply(&pool));
            for ((id, _), set) in operations.iter().zip(results.collect::<Vec<_>>()) {
                sets[*id as usize] = pool.intern(set);
            }
            repeats.into_iter().for_each(|(id, same)| sets[id as usize] = sets[same as usize]);
        }
        SharedSets { pool, sets: self.wanted.iter().map(|&it| sets[it as usize]).collect() }
    }

    /// A component's set, if that is one of its operands, or else what computes it.
    fn operation(
        &self,
        component: u32,
        sets: &[SetId],
        bounds: &[SetId],
        pool: &mut SetPool,
    ) -> Result<SetId, Operation> {
        let run = |range: &Range<u32>| range.start as usize..range.end as usize;
        match &self.components[component as usize] {
            &Component::Within { bound, input } => {
                let bound = bounds[bound as usize];
                let input = input.map(|it| sets[it as usize]).filter(|&it| it != bound);
                input.map_or(Ok(bound), |input| Err(Operation::Intersection([input, bound])))
            }
            Component::Union { seeds, inputs } => {
                let inputs = self.inputs[run(inputs)].iter().map(|&it| sets[it as usize]);
                let mut inputs = SmallVec::from_iter(inputs);
                if !seeds.is_empty() {
                    inputs.push(pool.intern(self.seeds[run(seeds)].iter().copied().collect()));
                }
                inputs.retain(|set| *set != SetPool::EMPTY);
                inputs.sort_unstable();
                inputs.dedup();
                if let [only] = inputs[..] { Ok(only) } else { Err(Operation::Union(inputs)) }
            }
        }
    }
}

impl Operation {
    fn apply(&self, pool: &SetPool) -> ObjectSet {
        match self {
            Self::Union(sets) => {
                ObjectSet::union_of(&Vec::from_iter(sets.iter().map(|&it| &pool[it])))
            }
            &Self::Intersection([a, b]) => pool[a].intersection(&pool[b]),
        }
    }
}
