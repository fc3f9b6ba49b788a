//! Which callees are worth entering, and when the search has gone on long enough.

use super::calls::Called;
use super::{Activation, Explorer};
use crate::flow::check::effort::{self, GivenUp};
use crate::flow::check::state::{PathState, Status};
use crate::flow::check::symbols::{Meaning, SymbolId, Term};
use crate::flow::check::trail::FrameId;
use crate::flow::check::usage::Uses;
use crate::ir::FunctionId;
use crate::ir::ssa::{Effect, FieldKey, Routine};
use crate::support::Adjacency;
use std::collections::VecDeque;

/// From a block to the next source.
#[derive(Clone, Copy, PartialEq)]
pub enum Distance {
    Near,
    Far,
    /// None can follow, so the state that stands for all paths has nothing more to do.
    Past,
}

impl<'a> Explorer<'a> {
    pub(super) fn spent(&self) -> usize {
        self.searched.steps - self.searched.library_steps
    }

    fn patience(&self) -> usize {
        if self.search.focus.is_some() { effort::WIDTH_IN_CALLEES } else { 1 }
    }

    /// How many states that follow the same thing in the same way are kept apart here.
    pub(super) fn width(&self, frame: FrameId) -> usize {
        if self.is_searched(frame) {
            self.search.width
        } else {
            self.search.width.min(effort::WIDTH_IN_CALLEES)
        }
    }

    /// Counts the steps of a block, and returns whether the state may take them.
    pub(super) fn charge(&mut self, call: &Activation, state: &PathState, steps: usize) -> bool {
        self.searched.steps += steps;
        if call.routine.is_library
            && self.searched.library_steps < effort::LIBRARY_STEPS_OF_FUNCTION
        {
            self.searched.library_steps += steps;
        } else if let Some(tracked) = &state.tracked {
            self.accounts[tracked.account] += steps;
            if self.accounts[tracked.account] > 3 * self.steps_of_source {
                self.give_up(GivenUp::States, tracked.source.0);
                return false;
            }
        }
        true
    }

    /// The state then enters no more callees, and goes round no more loops.
    pub(super) fn is_hurried(&self, state: &PathState) -> bool {
        self.spent() > self.steps_allowed * if state.tracked.is_some() { 2 } else { 1 }
            || state
                .tracked
                .as_ref()
                .is_some_and(|it| self.accounts[it.account] > self.steps_of_source)
    }

    /// Whether it is that of the first function, or of one that the search must go through.
    pub(super) fn is_searched(&self, frame: FrameId) -> bool {
        let frame = &self.frames.list[frame];
        frame
            .depth
            .checked_sub(1)
            .is_none_or(|it| self.search.through.get(it as usize) == Some(&frame.function))
    }

    pub(super) fn must_stop(&mut self, call: &Activation) -> bool {
        if self.is_done {
            return true;
        }
        if !self.is_searched(call.frame) {
            self.is_abandoning |=
                self.spent() - self.steps_at_call > 2 * effort::EXPORTER_STEPS * self.patience();
            return self.is_abandoning;
        }
        if self.spent() > self.steps_allowed {
            self.give_up(GivenUp::Function, self.here);
        }
        self.spent() > 4 * self.steps_allowed
    }

    /// By block. Only a suspect's source has blocks that are far from it.
    pub(super) fn distances_to_sources(&self, frame: FrameId, routine: &Routine) -> Vec<Distance> {
        if !self.is_searched(frame) {
            return Vec::new();
        }
        let (function, depth) = (self.frames.list[frame].function, self.frames.list[frame].depth);
        let sources = routine.calls().filter(|&(block, call)| {
            let mut targets = self.profiles.targets(function, call);
            match (self.search.through.get(depth as usize), self.search.focus) {
                (Some(&next), _) => {
                    targets.any(|it| it == next)
                        || self.profiles.of_call(function, call).members.contains(&next)
                }
                (None, Some(focus)) => focus == (function, block),
                (None, None) => targets.any(|it| self.profiles.is_source(it)),
            }
        });
        let edges = routine
            .blocks
            .iter_enumerated()
            .flat_map(|(from, it)| it.edges.iter().map(move |edge| (edge.to.raw(), from.raw())));
        let predecessors = Adjacency::new(routine.blocks.len(), edges);
        let mut distances = vec![Distance::Past; routine.blocks.len()];
        let (mut pending, mut met) = (VecDeque::from_iter(sources.map(|it| it.0.raw())), 0);
        while let Some(block) = pending.pop_front() {
            if distances[block as usize] == Distance::Past {
                let is_near = met < effort::NEAR_BLOCKS || self.search.focus.is_none();
                distances[block as usize] = if is_near { Distance::Near } else { Distance::Far };
                pending.extend(predecessors.of(block));
                met += 1;
            }
        }
        distances
    }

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
        // To confirm a finding, what is done to its own block is looked at in full.
        let is_at = |focus| {
            self.frames
                .outwards(self.here)
                .any(|it| (self.frames.list[it.frame].function, it.block) == focus)
        };
        let patience = self.patience();
        let is_small = || {
            let (has_effects, has_result) =
                (self.profiles.accesses(profile).has_effects, called.invocation.result.is_some());
            let is_given_own = called
                .args
                .iter()
                .any(|&it| state.memory.is_private(&self.symbols, self.symbols.base(it)));
            let is_light = profile.weight <= effort::LIGHT_CALLEE;
            // What is followed needs results and its own memory, and little of what is written elsewhere.
            let says_more = (has_result
                || has_effects
                    && (state.tracked.is_none()
                        || is_given_own
                        || profile.weight <= effort::TINY_CALLEE * 2))
                && (is_given_own && (has_effects || profile.weight <= effort::SMALL_CALL_STEPS)
                    || is_light
                    || self.spent() < effort::UNHURRIED_STEPS
                        && profile.weight <= effort::SMALL_CALL_STEPS);
            profile.size <= effort::SMALL_CALLEE
                && profile.cost <= effort::SMALL_CALL_STEPS
                && spent < effort::SMALL_CALL_STEPS
                && says_more
                && !self.is_wrapper(called)
        };
        match state.status() {
            _ if routine.is_library => true,
            _ if profile.size > effort::CALLEE * patience
                || spent >= effort::CALL_STEPS * patience =>
            {
                false
            }
            None if self.is_far => profile.weight <= effort::TINY_CALLEE,
            _ if is_small() => true,
            None if self.search.focus.is_some_and(is_at) => {
                let is_plain = (profile.exports.is_allocator()
                    || !profile.exports.resizes.is_empty())
                    && !profile.exports.shares
                    && (profile.is_popular() || !self.is_searched(call.frame))
                    && !self.has_output(called);
                let is_plain = is_plain
                    || self.is_wrapper(called)
                        && profile.exports.returns_block
                        && profile.cost > effort::CONSTRUCTOR_STEPS;
                let is_beside = !self.is_searched(call.frame)
                    && !self.exports_here(call, state, called)
                    && !profile.exports.returns_block
                    && profile.exports.releases.is_empty();
                !profile.exports.is_empty() && !is_plain && !is_beside
            }
            None => {
                profile.cost <= effort::EXPORTER_STEPS && self.exports_here(call, state, called)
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
                    !self.is_shared(state) && (usage.all().has(moves) || usage.own.has(Uses::WRITE))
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
