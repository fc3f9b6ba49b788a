//! Which functions can run.

use super::classes::Dispatcher;
use crate::ir::*;
use crate::pta::sets::{SetId, SetPool};
use crate::pta::solution::Solution;
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

/// Starts from direct calls, which need no solver, and follows indirect ones when asked to.
pub struct Running {
    mentioned: Reachable,
    runs: IndexVec<FunctionId, bool>,
    is_complete: bool,
}

impl Running {
    pub fn new(program: &Program, solution: &dyn Solution) -> Self {
        let reached: Option<_> =
            program.functions.indices().map(|it| solution.reaches(it)).collect();
        let mut running = Self {
            mentioned: Reachable::find(program),
            is_complete: reached.is_some(),
            runs: reached.unwrap_or_else(|| index_vec![false; program.functions.len()]),
        };
        if !running.is_complete {
            running.search(program, |_, _, _| {});
        }
        running
    }

    pub fn runs(&self, function: FunctionId) -> bool {
        self.runs[function]
    }

    /// Whether the function may turn out to run once indirect calls are followed.
    pub fn is_undecided(&self, program: &Program, function: FunctionId) -> bool {
        !self.is_complete && !self.runs[function] && self.mentioned.has_function(program, function)
    }

    pub fn is_mentioned(&self, object: ObjectId) -> bool {
        self.mentioned.has_object(object)
    }

    /// The values whose targets [`Self::complete`] needs.
    pub fn called_pointers(&self, program: &Program) -> Vec<Value> {
        let mut pointers = Vec::new();
        for function in self.mentioned.functions(program) {
            let called = calls(program, function).filter_map(|call| program.called_pointer(call));
            pointers.extend(called.map(|(var, _)| Value { function, var }));
        }
        pointers
    }

    /// `targets` is parallel to `pointers`.
    pub fn complete(
        &mut self,
        program: &Program,
        dispatcher: &Dispatcher,
        pointers: &[Value],
        targets: &[SetId],
        pool: &SetPool,
    ) {
        let targets: FxHashMap<_, _> = pointers.iter().zip(targets).collect();
        let mut followed = FxHashSet::default();
        let mut found: IndexVec<FunctionId, _> = index_vec![false; program.functions.len()];
        self.search(program, |pointer, selector, pending| {
            let Some(&&set) = targets.get(&pointer) else { return };
            match selector {
                _ if !followed.insert((set, selector)) => {}
                Some(selector) => {
                    let callees =
                        dispatcher.callees(&pool[set], &program.types.selectors[selector], |it| {
                            !found[it]
                        });
                    pending.extend(
                        callees.into_iter().filter(|&it| !std::mem::replace(&mut found[it], true)),
                    );
                }
                None => {
                    pending.extend(pool[set].iter().filter_map(|id| program.objects[id].function))
                }
            }
        });
        self.is_complete = true;
    }

    fn search(
        &mut self,
        program: &Program,
        mut follow: impl FnMut(Value, Option<SelectorId>, &mut Vec<FunctionId>),
    ) {
        self.runs.raw.fill(false);
        let mut pending = program.roots.clone();
        while let Some(function) = pending.pop() {
            if std::mem::replace(&mut self.runs[function], true) {
                continue;
            }
            for call in calls(program, function) {
                match program.called_pointer(call) {
                    Some((var, selector)) => {
                        follow(Value { function, var }, selector, &mut pending)
                    }
                    None => pending.extend(program.known_callee(call.callee)),
                }
            }
        }
    }
}

fn calls(program: &Program, function: FunctionId) -> impl Iterator<Item = &Call> {
    program.body(function).calls.iter().filter(|call| call.kind != CallKind::Replaced)
}
