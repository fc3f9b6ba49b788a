//! The call graph of a program with classes: each virtual call has the targets that its own
//! receivers select, so that it unifies nothing with the other methods of its name.

use super::bounds::Bounds;
use crate::ir::*;
use crate::pta::answers::Dispatcher;
use crate::support::Limit;
use index_vec::{IndexVec, index_vec};
use rayon::prelude::*;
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
    pub bounds: Bounds,
}

impl Dispatch {
    pub fn new(program: &Program, numbering: &Numbering, bounds: Bounds) -> Self {
        let mut dispatch = Self {
            callees: FxHashMap::default(),
            hubs: index_vec![false; program.functions.len()],
            groups: Vec::new(),
            bounds,
        };
        dispatch.resolve_calls(program, numbering);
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
    fn resolve_calls(&mut self, program: &Program, numbering: &Numbering) {
        let (mut sites, selectors) = (Vec::new(), &program.types.selectors);
        for function in program.functions.indices().filter(|&it| self.bounds.has(it)) {
            for (id, call) in program.body(function).calls.iter_enumerated() {
                let Some((var, Some(selector))) = program.called_pointer(call) else { continue };
                let Selector { targets, stand_in, .. } = &selectors[selector];
                if call.kind != CallKind::Replaced && targets.first().map(|it| it.1) != *stand_in {
                    let receivers = self.bounds.id(numbering, Value { function, var });
                    sites.extend(receivers.map(|it| ((selector, it), (function, id))));
                }
            }
        }
        sites.par_sort_unstable();
        let (dispatcher, most) =
            (Dispatcher::new(program), program.limits.most(Limit::TargetsInstantiated));
        let resolved = sites.par_chunk_by(|a, b| a.0 == b.0).map(|same| {
            let (selector, receivers) = (&selectors[same[0].0.0], self.bounds.set(same[0].0.1));
            let mut callees = dispatcher.callees(receivers, selector, |_| true);
            callees.sort_unstable();
            callees.dedup();
            (same, (callees.len() <= most).then(|| Callees::from(callees)))
        });
        self.callees.reserve(sites.len());
        for (same, callees) in resolved.collect::<Vec<_>>() {
            let callees = callees.unwrap_or_else(|| {
                let stand_in = selectors[same[0].0.0].stand_in;
                stand_in.into_iter().inspect(|&it| self.hubs[it] = true).collect()
            });
            self.callees.extend(same.iter().map(|it| (it.1, callees.clone())));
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
