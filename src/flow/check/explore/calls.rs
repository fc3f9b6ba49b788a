//! Which callees are entered, and what comes back from them.

use super::{Activation, Explorer, Outcome, Outcomes, State};
use crate::flow::check::effort;
use crate::flow::check::profiles::{MOST_TARGETS, Profile};
use crate::flow::check::state::{PathState, Status};
use crate::flow::check::symbols::{Meaning, Term};
use crate::ir::FunctionId;
use crate::ir::ssa::{Effect, Invocation};
use smallvec::SmallVec;

/// A call that is being run.
#[derive(Clone, Copy)]
pub struct Called<'c> {
    /// `None` if there may be several.
    pub function: Option<FunctionId>,
    pub profile: &'c Profile,
    pub invocation: &'c Invocation,
    pub args: &'c [Term],
}

impl<'a> Explorer<'a> {
    pub(super) fn call(
        &mut self,
        call: &mut Activation<'a>,
        invocation: &Invocation,
        state: State,
    ) {
        let (here, profiles) = (self.here, self.profiles);
        if self.is_searched(call.frame) {
            self.steps_at_call = self.spent();
        }
        let args = SmallVec::<[_; 6]>::from_iter(
            invocation.args.iter().map(|&it| self.evaluate(call, it)),
        );
        let (target, profile) =
            (self.evaluate(call, invocation.callee), profiles.of_call(call.function, invocation));
        let of = |function| Called {
            function: Some(function),
            profile: profiles.of(function),
            invocation,
            args: &args,
        };
        let outcomes = match (self.symbols[target.symbol].meaning, profiles.known_members(profile))
        {
            _ if target == Term::ZERO => return,
            (Meaning::Function(function), _) | (_, &[function]) => {
                self.invoke(call, of(function), state)
            }
            (_, all) => {
                let chosen = self.chosen_callees(&state, target, invocation, all);
                if chosen.iter().any(|&it| self.tells_more(call, &state, of(it))) {
                    chosen.iter().flat_map(|&it| self.invoke(call, of(it), state.clone())).collect()
                } else {
                    let any = Called { function: None, profile, invocation, args: &args };
                    self.call_by_summary(any, state)
                }
            }
        };
        let edges = &call.routine.blocks[here.block].edges;
        for Outcome { state, result } in outcomes {
            self.here = here;
            match (result, edges.first()) {
                (None, _) => self.throw(call, edges.get(1), state),
                (Some(result), Some(edge)) => {
                    invocation.result.into_iter().for_each(|it| call.values[it.index()] = result);
                    self.follow(call, edge, state);
                }
                (Some(_), None) => {}
            }
        }
    }

    /// Those of an indirect call that are each followed, or none.
    fn chosen_callees(
        &self,
        state: &PathState,
        target: Term,
        invocation: &Invocation,
        all: &[FunctionId],
    ) -> SmallVec<[FunctionId; effort::CALLEES]> {
        let exports = |it: FunctionId| &self.profiles.of(it).exports;
        let fits = |&it: &FunctionId| invocation.returns_pointer || !exports(it).returns_block;
        let is_in_global = || {
            let mut holders = state.memory.cells.iter().filter(|it| it.value == target);
            holders.any(|it| {
                matches!(self.symbols[self.symbols.base(it.at)].meaning, Meaning::Global(_))
            })
        };
        if all.len() <= effort::CALLEES {
            // One that frees among others that do not is more likely a flaw of the call graph.
            let frees = |&it: &FunctionId| !exports(it).frees.is_empty();
            let is_credible = all.iter().all(frees)
                || !all.iter().any(frees)
                || is_in_global()
                || self.parameters.contains(&target);
            return all.iter().copied().filter(|_| is_credible && all.iter().all(fits)).collect();
        }
        // A global that may hold a plain `free` is the hook of an allocator, whatever else it seems to hold.
        let is_hook = all.len() <= MOST_TARGETS && invocation.result.is_none() && is_in_global();
        let is_free = |&it: &FunctionId| {
            is_hook && !exports(it).releases.is_empty() && exports(it).empties.is_empty()
        };
        all.iter()
            .copied()
            .filter(is_free)
            .min_by_key(|&it| self.profiles.of(it).weight)
            .into_iter()
            .collect()
    }

    pub(super) fn effects(&self, called: Called) -> &'a [Effect] {
        called.function.map_or(&[], |it| &self.profiles.ssa.behaviours[it].effects)
    }

    fn invoke(&mut self, call: &Activation<'a>, called: Called, state: State) -> Outcomes {
        let here = self.here;
        self.check_sinks(&state, called);
        let goes_by_rules = state.status() == Some(Status::Tainted)
            && self.effects(called).iter().any(Effect::is_of_taint);
        let flows = self.flows(&state, called);
        let mut outcomes = match called.function {
            Some(function) if !goes_by_rules && self.enters(call, &state, called) => {
                self.try_inline(call, function, called, state)
            }
            _ => self.call_unentered(called, state),
        };
        self.here = here;
        self.apply_taint_rules(called, &flows, &mut outcomes);
        outcomes
    }

    fn call_unentered(&mut self, called: Called, state: State) -> Outcomes {
        self.pass_on_exports(&state, called);
        self.call_by_rules(called, state)
    }

    /// A call that takes too long goes by its summary after all.
    fn try_inline(
        &mut self,
        call: &Activation<'a>,
        function: FunctionId,
        called: Called,
        state: State,
    ) -> Outcomes {
        let (here, before) = (self.here, self.is_searched(call.frame).then(|| state.clone()));
        let outcomes = self.call_inline(call, function, called, state);
        let Some(state) = before.filter(|_| self.is_abandoning) else { return outcomes };
        (self.here, self.is_abandoning) = (here, false);
        self.abandoned.insert((function, state.tracked.is_some()));
        self.call_unentered(called, state)
    }

    /// What the caller has that it needs after the call.
    pub(super) fn live_across(
        &self,
        call: &Activation<'a>,
        called: Called,
    ) -> impl Iterator<Item = Term> + use<> {
        let mut values = SmallVec::<[_; 16]>::new();
        for edge in &call.routine.blocks[self.here.block].edges {
            let unmoved = call
                .schedule
                .live(edge.to)
                .filter(|&it| edge.moves.iter().all(|moved| moved.0 != it));
            let needed = unmoved.chain(edge.moves.iter().filter_map(|it| it.1.temporary()));
            values.extend(
                needed
                    .filter(|&it| Some(it) != called.invocation.result)
                    .map(|it| call.values[it.index()]),
            );
        }
        values.into_iter()
    }

    fn call_inline(
        &mut self,
        call: &Activation<'a>,
        function: FunctionId,
        called: Called,
        state: State,
    ) -> Outcomes {
        let first_pin = self.pins.len();
        self.pins.extend(self.live_across(call, called));
        self.pins.extend(called.args);
        let is_interface = called.profile.is_shared() || self.profiles.is_library(function);
        let watches =
            is_interface && state.status() == Some(Status::Allocated) && !self.is_shared(&state);
        let (frame, may_loop_long) =
            (self.frames.enter(Some(self.here), function), state.may_loop_long);
        let (trail, is_general) = (state.trail, state.tracked.is_none());
        self.watchers += usize::from(watches);
        let mut outcomes = self.enter(frame, called.args, state);
        self.watchers -= usize::from(watches);
        self.pins.truncate(first_pin);
        if watches {
            self.drop_ambiguous(&mut outcomes, called.invocation.result.is_some());
        }
        // A size that is not known is taken not to be zero, so one that returns null has failed and freed nothing.
        if is_general && is_interface && called.profile.exports.is_reallocator() {
            let is_null = |it: &Outcome| {
                it.result.is_some_and(|result| {
                    it.state.facts.truth(&self.symbols, result) == Some(false)
                })
            };
            outcomes.retain(|it| {
                it.state.status() != Some(Status::Freed) || !is_null(it) || it.state.trail == trail
            });
        }
        outcomes.iter_mut().for_each(|it| it.state.may_loop_long = may_loop_long);
        outcomes
    }
}
