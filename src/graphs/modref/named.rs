//! The members that each function names, with those that its callees do.

use crate::graphs::calls::CallGraph;
use crate::ir::*;
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

pub struct NamedMembers {
    /// Sorted. A set has positions in this in the place of objects.
    names: Vec<String>,
    sets: SetPool,
    /// Of each function, and then of each set of callees: what is read, and what is written.
    totals: Vec<[SetId; 2]>,
    of_callees: FxHashMap<SetId, NodeIndex>,
}

impl NamedMembers {
    /// Of a program that was lowered with its side effects. Only the user's code counts as naming.
    pub fn build(program: &Program, calls: &CallGraph, callee_sets: &SetPool) -> Self {
        let named = |function| {
            let accesses = program.body(function).accesses.iter();
            let accesses =
                accesses.filter(move |_| program.functions[function].kind == FunctionKind::Defined);
            accesses.filter_map(move |it| {
                let name = program.member_accessed(function, it.shift, it.origin.instruction)?;
                name.contains('.').then_some((function, it.access, name))
            })
        };
        let named = Vec::from_iter(calls.running.iter().flat_map(|&it| named(it)));
        let names =
            Vec::from_iter(BTreeSet::from_iter(named.iter().map(|it| &it.2)).into_iter().cloned());
        let mut graph = DiGraph::<[Vec<ObjectId>; 2], ()>::new();
        program.functions.iter().for_each(|_| _ = graph.add_node(Default::default()));
        let node = |it: FunctionId| NodeIndex::new(it.index());
        for (function, access, name) in &named {
            graph[node(*function)][*access as usize]
                .extend(names.binary_search(name).ok().map(ObjectId::new));
        }
        let mut of_callees = FxHashMap::default();
        for &caller in &calls.running {
            for call in program.body(caller).calls.indices() {
                let callees =
                    *of_callees.entry(calls.callees(caller, call).set).or_insert_with_key(|&set| {
                        let all = graph.add_node(Default::default());
                        let functions =
                            callee_sets[set].iter().filter_map(|it| program.objects[it].function);
                        functions.for_each(|it| _ = graph.add_edge(all, node(it), ()));
                        all
                    });
                graph.add_edge(node(caller), callees, ());
            }
        }
        let mut sets = SetPool::default();
        let graph = graph.map(
            |_, own| {
                own.each_ref().map(|it| vec![sets.intern(ObjectSet::from_many(it.iter().copied()))])
            },
            |_, _| (),
        );
        Self { totals: super::totals(&graph, &mut sets), names, sets, of_callees }
    }

    pub fn of_function(&self, function: FunctionId) -> [SetId; 2] {
        self.totals[function.index()]
    }

    pub fn of_callees(&self, callees: SetId) -> [SetId; 2] {
        self.of_callees.get(&callees).map_or([SetPool::EMPTY; 2], |it| self.totals[it.index()])
    }

    pub fn names(&self, set: SetId) -> (impl Iterator<Item = &str>, usize) {
        (self.sets[set].iter().map(|it| &*self.names[it.index()]), self.sets[set].len())
    }
}
