//! Which callees are worth entering.

use super::calls::Called;
use super::{Activation, Explorer};
use crate::flow::check::effort;
use crate::flow::check::profiles::Profile;
use crate::flow::check::state::{PathState, Status};
use crate::flow::check::symbols::{Meaning, SymbolId, Term};
use crate::flow::check::usage::Uses;
use crate::ir::FunctionId;
use crate::ir::ssa::{Effect, FieldKey, Routine};

impl<'a> Explorer<'a> {
    pub(super) fn tells_more(
        &self,
        call: &Activation<'a>,
        state: &PathState,
        called: Called,
    ) -> bool {
        self.effects(called).iter().any(Effect::is_of_taint)
            || !called.profile.exports.is_empty()
            || self.enters(call, state, called)
    }

    /// Otherwise the call goes by its rules and its summary.
    pub(super) fn enters(&self, call: &Activation<'a>, state: &PathState, called: Called) -> bool {
        let routine =
            called.function.and_then(|it| Some((it, self.profiles.ssa.routines[it].as_ref()?)));
        let Some((function, routine)) = routine else { return false };
        let is_next = self.is_searched(call.frame)
            && self.search.through.get(call.depth as usize) == Some(&function);
        let can_enter = !self.is_hurried(state)
            && !self.is_abandoning
            && call.depth < effort::DEPTH
            && !self.abandoned.contains(&(function, state.tracked.is_some()));
        let is_wanted = is_next
            || can_enter
                && self.is_worth_entering(call, state, called, routine)
                && self.may_recur(function, called, routine);
        // Variadic arguments are not followed, and only taint can do without them.
        let rest = called
            .args
            .get(routine.parameters..)
            .filter(|it| is_wanted && !it.is_empty() && state.status() != Some(Status::Tainted));
        let loses_block = rest.is_some_and(|rest| {
            let carriers = state.carriers(&self.symbols);
            rest.iter().any(|&it| carriers.contains(&self.symbols.base(it)))
        });
        is_wanted && !loses_block
    }

    fn may_recur(&self, function: FunctionId, called: Called, routine: &Routine) -> bool {
        let is_known = |&it: &Term| {
            self.symbols[self.symbols.base(it)].meaning == Meaning::Block
                || it.as_number() > Some(0)
        };
        let most = if routine.is_library || called.args.iter().any(is_known) {
            effort::RECURSION
        } else {
            1
        };
        self.frames
            .outwards(self.here)
            .filter(|it| self.frames.list[it.frame].function == function)
            .count()
            < most
    }

    fn is_worth_entering(
        &self,
        call: &Activation<'a>,
        state: &PathState,
        called: Called,
        routine: &Routine,
    ) -> bool {
        let (profile, spent) = (called.profile, self.spent() - self.steps_at_call);
        let patience = self.patience();
        match state.status() {
            _ if routine.is_library => true,
            _ if profile.size > effort::CALLEE * patience
                || spent >= effort::CALL_STEPS * patience =>
            {
                false
            }
            None if self.is_far => profile.weight <= effort::TINY_CALLEE,
            _ if spent < effort::SMALL_CALL_STEPS && self.is_cheap_and_telling(state, called) => {
                true
            }
            None if self.is_under_focus() => self.may_refute_source(call, state, called),
            None => {
                profile.cost <= effort::EXPORTER_STEPS
                    && profile.is_affordable()
                    && self.exports_here(call, state, called)
            }
            Some(Status::HandedOver | Status::Lost) => false,
            // So that a failure to grow an array is known for what it is.
            Some(Status::Allocated)
                if self.search.focus.is_some()
                    && called.invocation.result.is_some()
                    && !profile.exports.fills.is_empty()
                    && profile.weight <= effort::SMALL_CALL_STEPS =>
            {
                true
            }
            Some(_) => self.concerns(state, called),
        }
    }

    /// Whether it is small, and its result or what it writes may decide a later branch.
    fn is_cheap_and_telling(&self, state: &PathState, called: Called) -> bool {
        let Profile { size, weight, cost, .. } = *called.profile;
        if size > effort::SMALL_CALLEE || cost > effort::SMALL_CALL_STEPS || self.is_wrapper(called)
        {
            return false;
        }
        let has_effects = self.profiles.accesses(called.profile).has_effects;
        let is_own = |&it: &Term| state.memory.is_private(&self.symbols, self.symbols.base(it));
        let is_given_own = called.args.iter().any(is_own);
        let is_telling = called.invocation.result.is_some()
            || has_effects && (state.tracked.is_none() || is_given_own || weight <= effort::SETTER);
        let has_room = is_given_own || self.spent() < effort::UNHURRIED_STEPS;
        let heaviest = if has_room { effort::SMALL_CALL_STEPS } else { effort::LIGHT_CALLEE };
        is_telling && (weight <= heaviest || is_given_own && has_effects)
    }

    /// For a call that leads to a suspect's source: whether its body may say more than its contract.
    fn may_refute_source(&self, call: &Activation<'a>, state: &PathState, called: Called) -> bool {
        let (profile, exports) = (called.profile, &called.profile.exports);
        let is_nested = !self.is_searched(call.frame);
        if !exports.returns_block {
            let is_beside =
                is_nested && exports.releases.is_empty() && !self.exports_here(call, state, called);
            return !exports.is_empty() && !is_beside;
        }
        let is_plain = (exports.is_allocator() || !exports.resizes.is_empty())
            && (profile.is_popular() || is_nested)
            && !self.has_output(called);
        exports.shares || !is_plain && profile.cost <= effort::CONSTRUCTOR_STEPS
    }

    /// Whether it allocates, frees or reads something that matters to this caller.
    fn exports_here(&self, call: &Activation<'a>, state: &PathState, called: Called) -> bool {
        let (exports, base) = (&called.profile.exports, |it: Term| self.symbols.base(it));
        let given = |position: usize| {
            called.args.get(position).filter(|it| it.as_number().is_none()).map(|&it| base(it))
        };
        let is_private = |it| {
            state.memory.is_private(&self.symbols, it) || self.symbols[it].meaning == Meaning::Slot
        };
        let is_named =
            |field| exports.empties.iter().any(|it| it.0 == field) || field == FieldKey::BYTES;
        let mut held = state.memory.cells.iter().filter(|it| {
            !exports.empties.is_empty() && it.value.as_number().is_none() && is_named(it.field)
        });
        let empties_known = held.any(|cell| {
            self.live_across(call, called)
                .chain(self.pins.iter().copied())
                .any(|it| base(it) == base(cell.value))
        });
        let has_own = exports.returns_block
            || exports.frees.iter().any(|it| given(it).is_some())
            || exports.dangles;
        let holds_blocks =
            |base| {
                is_private(base)
                    && state.memory.cells_at(base).iter().any(|it| {
                        self.symbols[self.symbols.base(it.value)].meaning == Meaning::Block
                    })
            };
        empties_known
            || !exports.empties.is_empty()
                && (0..called.args.len()).filter_map(given).any(holds_blocks)
            || exports.fills.iter().filter_map(given).any(is_private)
            || !self.is_wrapper(called) && (has_own || exports.fills_global)
            || exports.reads_input.is_some()
    }

    /// Whether it may do something to what the state follows that its summary leaves open.
    fn concerns(&self, state: &PathState, called: Called) -> bool {
        let (carriers, accesses) =
            (state.carriers(&self.symbols), self.profiles.accesses(called.profile));
        let is_global = |it| matches!(self.symbols[it].meaning, Meaning::Global(_));
        let is_released = |position| {
            (self.search.focus.is_none() || called.profile.is_popular())
                && self.is_wrapper(called)
                && called.profile.exports.takes(position)
        };
        let is_given = called.args.iter().enumerate().any(|(position, &arg)| {
            let (usage, base) =
                (called.profile.summary.of_argument(position), self.symbols.base(arg));
            let moves = Uses::FREE | Uses::KEEP | Uses::RETURN | Uses::STORE_THROUGH_ANY;
            match state.status() {
                Some(Status::Tainted) if self.is_tainted(state, arg) => true,
                _ if !carriers.contains(&base) => false,
                Some(Status::Tainted) => {
                    called.profile.reaches_sink()
                        || self.symbols.is_made(base)
                            && called.profile.size <= 2 * effort::SMALL_CALLEE
                }
                _ if base == carriers[0] && is_released(position) => false,
                Some(Status::Used) if !usage.all().has(Uses::FREE | Uses::WRITE) => false,
                Some(Status::Allocated) if base == carriers[0] => {
                    let moves =
                        if self.is_lent(state, called, position) { Uses::RETURN } else { moves };
                    usage.own.has(moves)
                }
                Some(Status::Allocated) => {
                    called.profile.is_affordable()
                        && !self.is_shared(state)
                        && (usage.all().has(moves) || usage.own.has(Uses::WRITE))
                }
                _ if base == carriers[0] => usage.own != Uses::default(),
                _ => {
                    // A variable that a large callee writes and does not free is one of its results.
                    let is_result = usage.own.has(Uses::WRITE)
                        && !usage.deep.has(Uses::FREE)
                        && state
                            .memory
                            .cells_at(base)
                            .iter()
                            .all(|it| it.field == FieldKey::POINTER);
                    usage.deep != Uses::default()
                        && !is_result
                        && self.reads_holder(state, called, &carriers)
                }
            }
        });
        let is_in_global = carriers.iter().any(|&it| is_global(it));
        let holders = state.memory.cells.iter().filter(|it| {
            is_global(self.symbols.base(it.at)) && carriers.contains(&self.symbols.base(it.value))
        });
        is_given
            || is_in_global
                && state.status() == Some(Status::Tainted)
                && called.profile.reaches_sink()
            || is_in_global
                && called.profile.size <= 2 * effort::SMALL_CALLEE
                && holders
                    .into_iter()
                    .any(|it| accesses.reads.has(it.field) || accesses.writes.has(it.field))
    }

    fn reads_holder(&self, state: &PathState, called: Called, carriers: &[SymbolId]) -> bool {
        let reads = &self.profiles.accesses(called.profile).reads;
        let mut holders =
            state.memory.cells.iter().filter(|it| self.symbols.base(it.value) == carriers[0]);
        holders.any(|it| {
            reads.has(it.field)
                || self.symbols.is_made(self.symbols.base(it.at))
                || it.field == FieldKey::POINTER
        })
    }
}
