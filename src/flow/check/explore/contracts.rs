//! Calls of the program's own allocators and release functions, when they are not entered.

use super::calls::Called;
use super::{Explorer, Outcome, Outcomes, State};
use crate::flow::check::effort;
use crate::flow::check::lending::Parameter;
use crate::flow::check::state::{PathState, Status};
use crate::flow::check::symbols::{Meaning, Term};
use crate::flow::check::usage::Uses;
use crate::ir::FunctionId;
use crate::ir::ssa::{Input, Port};
use smallvec::smallvec;

impl Explorer<'_> {
    /// Whether its contract is to be preferred to its body.
    pub(super) fn is_wrapper(&self, called: Called) -> bool {
        let (profile, exports) = (called.profile, &called.profile.exports);
        let is_costly = profile.cost > effort::WRAPPER_STEPS;
        let is_like_free = called.args.len() == 1 && exports.empties.is_empty();
        if exports.is_allocator() {
            !exports.shares && (is_costly || profile.is_popular())
        } else if exports.returns_block {
            !exports.shares && profile.cost > effort::CONSTRUCTOR_STEPS
        } else {
            !exports.releases.is_empty() && (is_costly || profile.is_popular() && is_like_free)
        }
    }

    /// Whether it has another way than its result to say if it has allocated.
    pub(super) fn has_output(&self, called: Called) -> bool {
        called.args.iter().enumerate().any(|(position, &arg)| {
            self.symbols[self.symbols.base(arg)].meaning == Meaning::Slot
                && called.profile.summary.of_argument(position).own.has(Uses::WRITE)
        })
    }

    pub(super) fn is_lent(&self, state: &PathState, called: Called, position: usize) -> bool {
        let is_given = |position: usize, constant| {
            let Some(&arg) = called.args.get(position) else { return false };
            match (constant, state.facts.settled(&self.symbols, arg).as_number()) {
                (Input::Function(function), _) => {
                    self.symbols[arg.symbol].meaning == Meaning::Function(function)
                }
                (_, Some(number)) => constant == Input::Number(number),
                (_, None) => !matches!(self.symbols[arg.symbol].meaning, Meaning::Function(_)),
            }
        };
        let callee =
            called.function.and_then(|it| Some((it, self.profiles.ssa.routines[it].as_ref()?)));
        let parameter =
            callee.map(|it| Parameter::at(it, position, |at| self.text(called.args[at])));
        parameter.is_some_and(|it| self.profiles.lending.is_lent(it, is_given))
    }

    pub(super) fn call_by_contract(
        &mut self,
        called: Called,
        callee: FunctionId,
        state: State,
    ) -> Outcomes {
        let exports = &called.profile.exports;
        let Some(Outcome { state, result }) = self.call_by_summary(called, state).pop() else {
            return Outcomes::new();
        };
        let given = |position: usize| called.args.get(position).copied();
        let is_zero = |it: Term| state.facts.truth(&self.symbols, it) == Some(false);
        // It may return one of its arguments instead.
        let is_alias = result.is_some_and(|it| self.symbols[it.symbol].is_uncertain);
        let allocates = exports.returns_block
            && called.invocation.returns_pointer
            && !is_alias
            && (called.invocation.result.is_some() || !exports.is_optional)
            && !exports.shares
            && !exports.needs.iter().filter_map(given).any(is_zero);
        let mut outcomes = if allocates {
            self.allocate(Outcome { state, result }, called, Port::Result)
        } else {
            smallvec![Outcome { state, result }]
        };
        let resized = exports.resizes.iter().filter(|_| allocates);
        for block in exports.releases.iter().chain(resized).filter_map(given) {
            let freed = std::mem::take(&mut outcomes).into_iter().flat_map(|it| {
                let states = self.free(it.state, block, callee);
                states.into_iter().map(move |state| Outcome { state, result: it.result })
            });
            outcomes = freed.collect();
        }
        for Outcome { state, result } in outcomes.iter_mut().filter(|_| allocates) {
            if let Some(new) = result.filter(|_| state.status() == Some(Status::Freed))
                && state.tracked.as_ref().is_some_and(|it| it.source.0 == self.here)
            {
                state.facts.assume(&self.symbols, new, true);
            }
        }
        outcomes
    }
}
