//! The call graph of a program with classes: each virtual call has the targets that its own
//! receivers select, so that it unifies nothing with the other methods of its name.

use crate::ir::*;
use crate::pta::answers::Dispatcher;
use crate::pta::solution::{SharedSets, Solution};
use crate::support::Limit;
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub type Callees = SmallVec<[FunctionId; 2]>;

pub struct Dispatch {
    /// Of the virtual calls whose selector has several targets.
    callees: FxHashMap<(FunctionId, CallId), Callees>,
    /// They are monomorphic, so no cycle of occurrences passes through them.
    hubs: IndexVec<FunctionId, bool>,
    /// The functions that run, each after those whose types it instantiates.
    pub groups: Vec<Vec<FunctionId>>,
}

impl Dispatch {
    pub fn new(program: &Program, filter: &dyn Solution) -> Self {
        let mut dispatch = Self {
            callees: FxHashMap::default(),
            hubs: index_vec![false; program.functions.len()],
            groups: Vec::new(),
        };
        dispatch.resolve_calls(program, filter);
        dispatch.group(program);
        dispatch
    }

    pub fn callees(&self, program: &Program, caller: FunctionId, id: CallId) -> Callees {
        let callee = program.body(caller).calls[id].callee;
        let own = callee.direct().is_none().then(|| self.callees.get(&(caller, id))).flatten();
        own.cloned().unwrap_or_else(|| program.known_callee(callee).into_iter().collect())
    }

    pub fn is_hub(&self, function: FunctionId) -> bool {
        self.hubs[function]
    }

    /// A call with many targets goes through its selector's stand-in, which is a hub.
    fn resolve_calls(&mut self, program: &Program, filter: &dyn Solution) {
        let (mut sites, mut receivers) = (Vec::new(), Vec::new());
        let selectors = &program.types.selectors;
        for function in program.functions.indices().filter(|&it| filter.reaches(it) != Some(false))
        {
            for (id, call) in program.body(function).calls.iter_enumerated() {
                let Some((var, Some(selector))) = program.called_pointer(call) else { continue };
                let Selector { targets, stand_in, .. } = &selectors[selector];
                if call.kind != CallKind::Replaced && targets.first().map(|it| it.1) != *stand_in {
                    sites.push((function, id, selector));
                    receivers.push(Value { function, var });
                }
            }
        }
        let (SharedSets { pool, sets }, dispatcher) =
            (filter.targets_of_all(&receivers), Dispatcher::new(program));
        let mut known = FxHashMap::default();
        for ((function, id, selector), set) in sites.into_iter().zip(sets) {
            let callees = known.entry((selector, set)).or_insert_with(|| {
                let selector = &selectors[selector];
                let mut callees = dispatcher.callees(&pool[set], selector, |_| true);
                callees.sort_unstable();
                callees.dedup();
                if callees.len() > program.limits.most(Limit::TargetsInstantiated) {
                    callees = selector.stand_in.into_iter().collect();
                    callees.iter().for_each(|&it| self.hubs[it] = true);
                }
                Callees::from(callees)
            });
            self.callees.insert((function, id), callees.clone());
        }
    }

    /// A large cycle is broken at all its functions but those that gain most from polymorphism.
    fn group(&mut self, program: &Program) {
        let (runs, calls) = self.search(program);
        let order = |hubs: &IndexVec<FunctionId, bool>| {
            let mut groups = callees_first(program, calls.iter().copied().filter(|it| !hubs[it.1]));
            groups.retain(|functions| runs[functions[0]]);
            groups
        };
        self.groups = order(&self.hubs);
        let most = program.limits.most(Limit::FunctionsInCycle);
        let mut cycles = self.groups.iter().filter(|it| it.len() > most).peekable();
        if cycles.peek().is_some() {
            let is_generic = generic_functions(program, &runs);
            cycles.flatten().for_each(|&it| self.hubs[it] = !is_generic(it));
            self.groups = order(&self.hubs);
        }
    }

    /// Which functions run, and the pairs of a caller and a callee between which a value passes.
    fn search(
        &self,
        program: &Program,
    ) -> (IndexVec<FunctionId, bool>, Vec<(FunctionId, FunctionId)>) {
        let mut runs = index_vec![false; program.functions.len()];
        let (mut pending, mut passing) = (program.roots.clone(), Vec::new());
        while let Some(caller) = pending.pop() {
            if std::mem::replace(&mut runs[caller], true) {
                continue;
            }
            let calls = program.body(caller).calls.iter_enumerated();
            for (id, call) in calls.filter(|it| it.1.kind != CallKind::Replaced) {
                let has_operands = call.args.iter().chain([&call.result]).any(Option::is_some);
                for callee in self.callees(program, caller, id) {
                    pending.extend((!runs[callee]).then_some(callee));
                    passing.extend(has_operands.then_some((caller, callee)));
                }
            }
        }
        (runs, passing)
    }
}

/// A function that returns an erased type, as a container's do, and the others of its class.
fn generic_functions(
    program: &Program,
    runs: &IndexVec<FunctionId, bool>,
) -> impl Fn(FunctionId) -> bool {
    let class_of =
        |body: &Body| body.declared_type(body.receiver(0).filter(|_| body.has_receiver)?);
    let returns_erased = |body: &Body| {
        let class = body.result.and_then(|it| body.declared_type(it));
        class.is_some_and(|it| program.types.is_erased(it))
    };
    let bodies = program.functions.indices().filter(|&it| runs[it]).map(|it| program.body(it));
    let classes = FxHashSet::from_iter(bodies.filter(|it| returns_erased(it)).filter_map(class_of));
    move |function| {
        let body = program.body(function);
        returns_erased(body) || class_of(body).is_some_and(|it| classes.contains(&it))
    }
}
