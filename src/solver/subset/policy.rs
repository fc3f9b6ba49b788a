//! Which calls and objects get a context. Introspection (Kastrinis, chapter 4) leaves out those
//! that a run without contexts shows to be costly.

use super::answers::Answers;
use super::contexts::{Context, Element, Flavour};
use crate::ir::{CallId, FunctionId, ObjectId, Program, Value};
use crate::solution::{SharedSets, Solution};
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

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

#[derive(Default)]
pub struct Policy {
    pub flavour: Option<&'static Flavour>,
    /// Follows the program's typing, and gives contexts to its allocators alone.
    pub heeds_types: bool,
    plain_objects: FxHashSet<ObjectId>,
    plain_calls: FxHashSet<(FunctionId, CallId)>,
    plain_functions: FxHashSet<FunctionId>,
}

impl Policy {
    pub fn everywhere(flavour: &'static Flavour) -> Self {
        Self { flavour: Some(flavour), ..Self::default() }
    }

    pub fn typed() -> Self {
        Self { heeds_types: true, ..Self::default() }
    }

    pub fn record(&self, object: ObjectId, context: Context) -> Element {
        if self.heeds_types {
            return context[0];
        }
        let flavour = self.flavour.filter(|_| !self.plain_objects.contains(&object));
        flavour.map_or(Element::Star, |flavour| (flavour.record)(context))
    }

    /// `None` where the call gets no context.
    pub fn merge(
        &self,
        program: &Program,
        (caller, call): (FunctionId, CallId),
        context: Context,
        has_receiver: bool,
    ) -> Option<Context> {
        if self.heeds_types {
            let request = program.typing.as_ref()?.of(caller).request(call)?;
            let inherits = request.is_passed_on && context[0] != Element::Star;
            let own = [Element::Call(caller, call), Element::Star, Element::Star];
            return Some(if inherits { context } else { own });
        }
        let flavour = self.flavour.filter(|_| !self.plain_calls.contains(&(caller, call)))?;
        let merge = if has_receiver { flavour.merge } else { flavour.merge_static };
        Some(merge(Element::Call(caller, call), context))
    }

    pub fn refines_function(&self, program: &Program, function: FunctionId) -> bool {
        match program.typing.as_ref().filter(|_| self.heeds_types) {
            Some(typing) => typing.of(function).is_allocator,
            None => self.flavour.is_some() && !self.plain_functions.contains(&function),
        }
    }

    pub fn statistics(&self) -> [(&'static str, usize); 3] {
        [
            ("objects not refined", self.plain_objects.len()),
            ("calls not refined", self.plain_calls.len()),
            ("functions not refined", self.plain_functions.len()),
        ]
    }

    /// `first` is the result without contexts.
    pub fn introspective(flavour: &'static Flavour, heuristic: Heuristic, first: &Answers) -> Self {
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
