//! The facts of what an analysis found.

use super::Facts;
use crate::datalog::Element;
use crate::ir::{CallId, CallKind, FunctionId, ObjectId, Program, Value};
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct CallEdges {
    /// The functions that may run, sorted.
    pub running: Vec<FunctionId>,
    /// Each caller, call and callee, sorted.
    pub edges: Vec<(FunctionId, CallId, FunctionId)>,
}

impl CallEdges {
    /// Every call that a statement makes in `functions`.
    pub fn calls(program: &Program, functions: &[FunctionId]) -> Vec<(FunctionId, CallId)> {
        let calls = functions.iter().flat_map(|&function| {
            let calls = program.body(function).calls.iter_enumerated();
            calls
                .filter(|(_, call)| call.kind != CallKind::Replaced)
                .map(move |(id, _)| (function, id))
        });
        calls.collect()
    }
}

impl Facts<'_> {
    pub fn add_call_graph(&mut self, graph: &CallEdges) {
        for &function in &graph.running {
            self.numbering
                .function(function)
                .into_iter()
                .for_each(|method| self.add("reachable", &[method]));
        }
        for &(caller, call, callee) in &graph.edges {
            if let Some((site, method)) =
                self.numbering.call(caller, call).zip(self.numbering.function(callee))
            {
                self.add("IE", &[site, method]);
            }
        }
    }

    /// Each value has its set, and whether it is unknown. `running` is as in the call graph.
    pub fn add_values(
        &mut self,
        values: impl Iterator<Item = (Value, SetId, bool)>,
        pool: &SetPool,
        running: &[FunctionId],
    ) {
        let mut numbers = FxHashMap::default();
        for (Value { function, var }, set, is_unknown) in values {
            let variable = self.variable(function, var);
            if is_unknown {
                self.add("unknown", &[variable]);
            }
            if set != SetPool::EMPTY {
                let number = *numbers.entry(set).or_insert_with(|| self.add_set(&pool[set]));
                self.add("setOf", &[variable, number]);
            }
        }
        let unseen = self.add_set(&[Program::EXTERNAL].into_iter().collect());
        for &function in running {
            let spare = self.variable(function, self.program.body(function).vars.next_idx());
            self.add("setOf", &[spare, unseen]);
        }
    }

    fn add_set(&mut self, set: &ObjectSet) -> Element {
        self.sets += 1;
        for object in set.iter() {
            self.numbering
                .object(object)
                .into_iter()
                .for_each(|heap| self.add("member", &[self.sets - 1, heap]));
        }
        self.sets - 1
    }

    /// `objects` may each start a thread.
    pub fn add_threads(&mut self, objects: impl Iterator<Item = ObjectId>) {
        for object in objects {
            let Some(heap) = self.numbering.object(object) else { continue };
            (self.threads..self.threads + 2)
                .for_each(|context| self.add("thread", &[context, heap]));
            self.threads += 2;
        }
    }
}
