//! Introspection (Kastrinis, chapter 4): gives no context to what a run without contexts shows to
//! be costly.

use super::answers::SubsetSolution;
use super::contexts::Flavour;
use super::policy::Policy;
use crate::ir::{ObjectId, Value};
use crate::pta::solution::{SharedSets, Solution};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

// The thesis's K, L, M, P and Q.
const MOST_POINTED_BY: u64 = 100;
const MOST_IN_FLOW: u64 = 100;
const MOST_VAR_FIELD_TARGETS: u64 = 200;
const MOST_VOLUME: u64 = 10_000;
const MOST_OBJECT_WEIGHT: u64 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heuristic {
    A,
    B,
}

impl Policy {
    /// `first` is the result without contexts.
    pub fn introspective(
        flavour: &'static Flavour,
        heuristic: Heuristic,
        first: &SubsetSolution,
    ) -> Self {
        let program = first.program;
        let values: Vec<_> = first.reached_values().collect();
        let SharedSets { pool, sets } = first.targets_of_all(&values);
        let fields: IndexVec<ObjectId, Vec<u64>> =
            program.objects.indices().map(|object| first.field_sizes(object)).collect();
        let largest_field: IndexVec<ObjectId, u64> =
            fields.iter().map(|sizes| sizes.iter().copied().max().unwrap_or(0)).collect();

        let mut sharers = FxHashMap::default();
        sets.iter().for_each(|&set| *sharers.entry(set).or_insert(0) += 1);
        let mut pointed_by = index_vec![0; program.objects.len()];
        // Each set's size, and the largest field of any of its members.
        let mut figures = FxHashMap::default();
        for (&set, &count) in &sharers {
            pool[set].iter().for_each(|object: ObjectId| pointed_by[object] += count);
            let largest = pool[set].iter().map(|object| largest_field[object]).max();
            figures.insert(set, (pool[set].len() as u64, largest.unwrap_or(0)));
        }

        let mut policy = Self::everywhere(flavour);
        let is_costly = |&object: &ObjectId| match heuristic {
            Heuristic::A => pointed_by[object] > MOST_POINTED_BY,
            Heuristic::B => {
                fields[object].iter().sum::<u64>() * pointed_by[object] > MOST_OBJECT_WEIGHT
            }
        };
        policy.plain_objects = program.objects.indices().filter(is_costly).collect();
        let mut rest = &sets[..];
        for own in values.chunk_by(|a: &Value, b| a.function == b.function) {
            let function = own[0].function;
            let vars = rest.split_off(..own.len()).expect("one set for each value");
            let mut of_vars = vars.iter().map(|set| figures[set]);
            let is_costly = match heuristic {
                Heuristic::A => of_vars.any(|(_, largest)| largest > MOST_VAR_FIELD_TARGETS),
                Heuristic::B => of_vars.map(|(size, _)| size).sum::<u64>() > MOST_VOLUME,
            };
            policy.plain_functions.extend(is_costly.then_some(function));
            for (id, call) in program.body(function).calls.iter_enumerated() {
                // As in the thesis, the receiver is not an argument.
                let callee = call.callee.direct().map(|callee| program.body(callee));
                let has_receiver = callee.map_or(program.has_classes(), |body| body.has_receiver);
                let args = call.args.iter().skip(has_receiver.into()).flatten();
                let in_flow: u64 = args.map(|arg| figures[&vars[arg.index()]].0).sum();
                if heuristic == Heuristic::A && in_flow > MOST_IN_FLOW {
                    policy.plain_calls.insert((function, id));
                }
            }
        }
        policy
    }
}
