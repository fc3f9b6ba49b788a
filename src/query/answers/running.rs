//! Which functions can run.

use crate::ir::{CallKind, Callee, FunctionId, ObjectId, Program, Reachable, Value};
use crate::sets::{SetId, SetPool};
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

/// Starts from direct calls, which need no solver, and follows indirect ones when asked to.
pub struct Running {
    mentioned: Reachable,
    runs: IndexVec<FunctionId, bool>,
    is_complete: bool,
}

impl Running {
    pub fn by_direct_calls(program: &Program) -> Self {
        let mut running = Self {
            mentioned: Reachable::find(program),
            runs: index_vec![false; program.functions.len()],
            is_complete: false,
        };
        running.search(program, |_, _| {});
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
            for callee in callees(program, function) {
                if let Callee::Indirect(var) = callee {
                    pointers.push(Value { function, var });
                }
            }
        }
        pointers
    }

    /// `targets` is parallel to `pointers`.
    pub fn complete(
        &mut self,
        program: &Program,
        pointers: &[Value],
        targets: &[SetId],
        pool: &SetPool,
    ) {
        let targets: FxHashMap<_, _> = pointers.iter().zip(targets).collect();
        let mut followed = FxHashSet::default();
        self.search(program, |pointer, pending| {
            if let Some(&&set) = targets.get(&pointer)
                && followed.insert(set)
            {
                pending.extend(pool[set].iter().filter_map(|id| program.objects[id].function));
            }
        });
        self.is_complete = true;
    }

    fn search(&mut self, program: &Program, mut follow: impl FnMut(Value, &mut Vec<FunctionId>)) {
        self.runs.raw.fill(false);
        let mut pending = program.roots.clone();
        while let Some(function) = pending.pop() {
            if std::mem::replace(&mut self.runs[function], true) {
                continue;
            }
            for callee in callees(program, function) {
                match callee {
                    Callee::Direct(callee) => pending.push(callee),
                    Callee::Indirect(var) => follow(Value { function, var }, &mut pending),
                }
            }
        }
    }
}

fn callees(program: &Program, function: FunctionId) -> impl Iterator<Item = Callee> {
    let calls = program.body(function).calls.iter();
    calls.filter(|call| call.kind != CallKind::Replaced).map(|call| call.callee)
}
