//! Unification for a program with classes, whose flow graph has type filters.

use super::constraints::Constraints;
use super::flow::{Bound, Condensation, Node};
use super::{Unification, Unified};
use crate::ir::{CallId, FunctionId, ObjectId, Program, Statement, Value};
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use crate::pta::solution::*;
use rustc_hash::FxHashMap;
use std::sync::OnceLock;

pub struct Filtered<'a> {
    unification: Unification<'a>,
    filter: Box<dyn Solution + 'a>,
    /// The set of each variable. Many answers depend on most of the graph, so it is evaluated once.
    all: OnceLock<SharedSets>,
}

impl<'a> Filtered<'a> {
    pub(super) fn new(mut unification: Unification<'a>, filter: Box<dyn Solution + 'a>) -> Self {
        let (program, Unified { constraints, graph, .. }) =
            (unification.program, &mut unification.unified);
        graph.bounds = bounds(program, constraints);
        Self { unification, filter, all: OnceLock::new() }
    }

    fn find(&self, values: &[Value]) -> SharedSets {
        let nodes = Vec::from_iter(values.iter().map(|&it| self.unification.node(it)));
        let (sets, bounds) =
            self.evaluate(self.unification.unified.graph.condense_nodes(&nodes), values);
        narrow(sets, &bounds)
    }

    fn find_all(&self) -> SharedSets {
        let Unified { constraints, graph, .. } = &self.unification.unified;
        let SharedSets { pool, sets: own } = &constraints.bounds().sets;
        let nodes = Vec::from_iter((0..own.len() as Node).map(Some));
        let (pool, flow) = rayon::join(|| pool.clone(), || graph.condense_nodes(&nodes));
        let bounds = Vec::from_iter(flow.bounded.iter().map(|&node| own[node as usize]));
        narrow(flow.evaluate(pool, &bounds), own)
    }

    /// The sets that `flow` is for, and then the bounds of `values`, in the same pool.
    fn evaluate(&self, flow: Condensation, values: &[Value]) -> (SharedSets, Vec<SetId>) {
        let numbering = &self.unification.unified.constraints.numbering;
        let bounded = flow.bounded.iter().map(|&node| numbering.value(node));
        let all = Vec::from_iter(bounded.chain(values.iter().copied()));
        let SharedSets { pool, mut sets } = self.filter.targets_of_all(&all);
        let own = sets.split_off(flow.bounded.len());
        (flow.evaluate(pool, &sets), own)
    }
}

/// A variable with a declared class is a filter, unless it only copies another.
fn bounds(program: &Program, constraints: &Constraints) -> Vec<Bound> {
    let mut bounds = vec![Bound::None; constraints.numbering.len()];
    for &function in constraints.groups.iter().flat_map(|it| &it.functions) {
        let body = program.body(function);
        let defined = body.statements.iter().filter_map(|statement| match *statement {
            Statement::Cast { to, .. } | Statement::Load { to, .. } => Some(to),
            Statement::Call(call) => body.calls[call].result,
            _ => None,
        });
        for var in defined.chain(body.params.iter().flatten().copied()) {
            if body.declared_type(var).is_some_and(|it| !program.types.is_erased(it)) {
                bounds[constraints.numbering.of(function, var) as usize] = Bound::Filters;
            }
        }
    }
    let given = bounds.iter_mut().zip(&constraints.given).filter(|it| *it.1);
    given.for_each(|(bound, _)| *bound = Bound::Given);
    bounds
}

/// Each set within the bound at its position.
fn narrow(SharedSets { mut pool, mut sets }: SharedSets, bounds: &[SetId]) -> SharedSets {
    let mut known = FxHashMap::default();
    for (set, &bound) in sets.iter_mut().zip(bounds).filter(|(set, bound)| *set != *bound) {
        let new = || pool.intern(pool[*set].intersection(&pool[bound]));
        *set = *known.entry((*set, bound)).or_insert_with(new);
    }
    SharedSets { pool, sets }
}

fn only(sets: SharedSets) -> ObjectSet {
    sets.pool[sets.sets[0]].clone()
}

impl Solution for Filtered<'_> {
    fn targets(&self, value: Value) -> ObjectSet {
        only(if self.all.get().is_some() {
            self.targets_of_all(&[value])
        } else {
            self.find(&[value])
        })
    }

    fn targets_of_all(&self, values: &[Value]) -> SharedSets {
        let numbering = &self.unification.unified.constraints.numbering;
        let all = self.all.get_or_init(|| self.find_all());
        let sets = values
            .iter()
            .map(|&it| numbering.get(it).map_or(SetPool::EMPTY, |it| all.sets[it as usize]));
        let mut pool = SetPool::default();
        SharedSets { sets: pool.adopt(&all.pool, sets), pool }
    }

    fn targets_in_call(&self, value: Value, caller: FunctionId, call: CallId) -> Option<ObjectSet> {
        let in_any_call = self.targets(value);
        let Some(states) = self.unification.states_in_call(value, caller, call) else {
            return Some(in_any_call);
        };
        let flow = self.unification.unified.graph.condense_states(&states);
        let (SharedSets { pool, sets }, _) = self.evaluate(flow, &[]);
        let parts = Vec::from_iter(sets.into_iter().map(|it| &pool[it]));
        Some(ObjectSet::union_of(&parts).intersection(&in_any_call))
    }

    fn reaches(&self, function: FunctionId) -> Option<bool> {
        self.filter.reaches(function)
    }

    fn has_offsets(&self) -> bool {
        self.filter.has_offsets()
    }

    fn offsets(&self, value: Value, among: &ObjectSet) -> Vec<Pointee> {
        self.filter.offsets(value, among)
    }

    fn contents(&self, object: ObjectId) -> ObjectSet {
        only(self.contents_of_all(&[object]))
    }

    fn contents_of_all(&self, objects: &[ObjectId]) -> SharedSets {
        let mut own = self.unification.contents_by(objects, |nodes| {
            self.evaluate(self.unification.unified.graph.condense_nodes(nodes), &[]).0
        });
        let SharedSets { pool, sets } = self.filter.contents_of_all(objects);
        let bounds = own.pool.adopt(&pool, sets);
        narrow(own, &bounds)
    }

    fn arrivals(&self, object: ObjectId) -> Arrivals {
        fn having<T>(
            items: Vec<T>,
            SharedSets { pool, sets }: SharedSets,
            object: ObjectId,
        ) -> Vec<T> {
            items
                .into_iter()
                .zip(sets)
                .filter(|it| pool[it.1].contains(object))
                .map(|it| it.0)
                .collect()
        }
        let Arrivals { values, holders } = self.filter.arrivals(object);
        let (targets, contents) = (self.targets_of_all(&values), self.contents_of_all(&holders));
        Arrivals {
            values: having(values, targets, object),
            holders: having(holders, contents, object),
        }
    }

    fn explain(&self, goal: Goal, object: ObjectId) -> Option<Vec<Step>> {
        let set = match goal {
            Goal::Value(value) => self.targets(value),
            Goal::Contents(holder) => self.contents(holder),
        };
        set.contains(object).then(|| self.filter.explain(goal, object))?
    }

    fn statistics(&self) -> Vec<(&'static str, u64)> {
        [self.unification.statistics(), crate::pta::refined::typed_sizes(&*self.filter)].concat()
    }

    fn widenings(&self) -> Vec<(&str, u64)> {
        [self.unification.widenings(), self.filter.widenings()].concat()
    }

    fn type_graph(&self) -> Option<TypeGraph> {
        self.unification.type_graph()
    }
}
