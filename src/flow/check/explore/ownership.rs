//! Blocks that are freed, used again, or lost.

use super::{Activation, Explorer, Outcomes, State};
use crate::flow::check::effort::{self, GivenUp};
use crate::flow::check::finding::{Check, Event};
use crate::flow::check::state::{Loss, PathState, Status, Tracked};
use crate::flow::check::symbols::{Meaning, SymbolId, Term};
use crate::flow::check::trail::{Spot, TurnKind};
use crate::flow::check::usage::Uses;
use crate::ir::ssa::{Operation, Terminator};
use crate::ir::{BlockId, FunctionId};
use smallvec::SmallVec;

/// Stands for the variables of a routine that does not say what they are.
const ANY_VARIABLE: u32 = u32::MAX;
/// That are searched for the test of a reference count.
const RECENT_TURNS: usize = 24;
/// Before a release, that count as its conditions.
const BRANCHES_TO_RELEASE: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Hold {
    Held,
    Lost,
    /// A block that holds it has leaked too, and is the cause. Of a circle, the oldest is.
    LostWithHolder,
}

impl Explorer<'_> {
    /// The states after the call. One of them follows the freed block, if none did before.
    pub(super) fn free(
        &mut self,
        mut state: State,
        pointer: Term,
        callee: FunctionId,
    ) -> SmallVec<[State; 2]> {
        let (pointer, mut states) = (state.facts.settled(&self.symbols, pointer), SmallVec::new());
        let block = self.symbols.base(pointer);
        // A member is freed only if it is the first, or has a header of its own before it.
        let is_member =
            pointer.symbol == block && pointer.offset > 0 && !self.symbols.is_made(block);
        if pointer.as_number().is_some()
            || is_member && state.tracked.is_none()
            || matches!(self.symbols[block].meaning, Meaning::Slot | Meaning::Global(_))
        {
            return SmallVec::from_elem(state, 1);
        }
        if state.block_if(&[Status::Freed, Status::Used]) == Some(block) {
            self.free_again(&state, callee);
            return states;
        }
        if state.block_if(&[Status::Allocated]) == Some(block) && !self.hand_over(&mut state) {
            return states;
        }
        if state.status() == Some(Status::Allocated)
            && state.carriers(&self.symbols).contains(&block)
        {
            self.note_loss(&mut state, Loss::HolderFreed);
        }
        state.memory.cells.retain(|it| self.symbols.base(it.at) != block);
        if let Some(mut freed) = self.fork(&state, Status::Freed, callee, block)
            && freed.facts.assume(&self.symbols, Term::of(block), true)
            && let Some(tracked) = &mut freed.tracked
        {
            tracked.counted_in = self.depth_of_count(&state, block);
            self.note_export_of_free(block);
            states.push(freed);
        }
        states.push(state);
        states
    }

    /// The depth of the callee that frees the block here because of what it holds, as with a reference count
    /// that is not known. Its caller may know better, so the free is not held against it.
    fn depth_of_count(&self, state: &PathState, block: SymbolId) -> Option<u32> {
        let storyteller = self.storyteller();
        let turns = self.trails.since(state.trail, None).take(RECENT_TURNS);
        let of_block = turns.filter(|it| matches!(it.kind, TurnKind::Guess { loaded_from, is_count: true, .. } if loaded_from == block.raw()));
        let depths = of_block.map(|turn| {
            (turn, self.frames.list[self.frames.around(turn.at.frame, self.here.frame)].depth)
        });
        depths.filter(|it| storyteller.decides(it.0, self.here)).map(|it| it.1).max()
    }

    pub(super) fn free_again(&mut self, state: &PathState, callee: FunctionId) {
        self.report(state, Check::DoubleFree, (self.here, Event::FreedAgain(callee)));
    }

    pub(super) fn use_freed(&mut self, state: &mut PathState, callee: Option<FunctionId>) {
        self.report(state, Check::UseAfterFree, (self.here, Event::Used(callee)));
        state.tracked.iter_mut().for_each(|it| it.status = Status::Used);
    }

    /// Whether the call that used the freed block has ended. A later free would be the same bug.
    pub(super) fn has_been_told(&self, call: &Activation, state: &PathState) -> bool {
        let is_within =
            |it: &Tracked| self.frames.around(it.source.0.frame, call.frame) == call.frame;
        self.search.checks.contains(&Check::UseAfterFree)
            && (!self.search.checks.contains(&Check::DoubleFree)
                || state.tracked.as_deref().is_some_and(is_within))
    }

    /// Whether the code can still come by what the state follows.
    pub(super) fn is_in_reach(&self, state: &PathState) -> bool {
        let block = state.block_if(&[Status::Freed, Status::Used]);
        if state.values.iter().any(|&it| Some(self.symbols.base(it)) == block) {
            return true;
        }
        let carriers = state.carriers(&self.symbols);
        carriers.iter().any(|&it| matches!(self.symbols[it].meaning, Meaning::Global(_)))
            || state
                .values
                .iter()
                .chain(self.pins.iter().rev())
                .any(|&it| carriers.contains(&self.symbols.base(it)))
    }

    /// The block is no longer this path's to free. Returns whether the path is still of interest.
    pub(super) fn hand_over(&mut self, state: &mut PathState) -> bool {
        if let Some(tracked) = &state.tracked {
            // What a callee decides on the way is its own affair.
            let turns = self.trails.since(state.trail, tracked.start).map(|it| it.at);
            let own =
                turns.filter(|it| self.frames.around(it.frame, tracked.source.0.frame) == it.frame);
            for branch in own.take(BRANCHES_TO_RELEASE).map(Some).chain([None]) {
                let known = self.releases.entry((tracked.source.0, branch)).or_default();
                known.extend((!known.contains(&self.here)).then_some(self.here));
            }
        }
        state.tracked.iter_mut().for_each(|it| it.status = Status::HandedOver);
        self.watchers > 0
    }

    /// Whether other code may reach the block.
    pub(super) fn is_shared(&self, state: &PathState) -> bool {
        state
            .carriers(&self.symbols)
            .iter()
            .skip(1)
            .any(|&it| !state.memory.is_private(&self.symbols, it))
    }

    /// If a callee takes the block over on some paths, the others count only where the caller can tell them apart.
    pub(super) fn drop_ambiguous(&self, outcomes: &mut Outcomes, has_result: bool) {
        let is_taken =
            |state: &PathState| state.status() == Some(Status::HandedOver) || self.is_shared(state);
        let range = |state: &PathState, result: Option<Term>| {
            result.map(|it| state.facts.range(&self.symbols, it))
        };
        let taken = Vec::from_iter(
            outcomes
                .iter()
                .filter(|it| is_taken(&it.state))
                .filter_map(|it| range(&it.state, it.result)),
        );
        outcomes.retain(|it| match (it.state.status(), range(&it.state, it.result)) {
            (Some(Status::HandedOver), _) => self.watchers > 0,
            (_, Some(own)) => {
                is_taken(&it.state)
                    || taken.iter().all(|other| has_result && own.meet(*other).is_none())
            }
            (_, None) => true,
        });
    }

    pub(super) fn note_loss(&self, state: &mut PathState, loss: Loss) {
        let is_astray = self.is_astray_in_callee(state);
        if let Some(tracked) = &mut state.tracked {
            (tracked.last_loss, tracked.is_astray) = (Some((self.here, loss)), is_astray);
        }
    }

    pub(super) fn assign(&self, state: &mut PathState, variable: (u32, u32), value: Term) {
        if state.status() != Some(Status::Allocated) {
            return;
        }
        let base = self.symbols.base(value);
        let holds =
            self.symbols.is_made(base) && state.block_if(&[Status::Allocated]) == Some(base);
        let Some(tracked) = &mut state.tracked else { return };
        match (tracked.variables.iter().position(|&it| it == variable), holds) {
            (None, true) => tracked.variables.push(variable),
            (Some(place), false) => {
                tracked.variables.remove(place);
                tracked.last_loss = Some((self.here, Loss::Overwritten));
            }
            _ => {}
        }
    }

    /// `pins` counts those that still hold.
    fn hold(&self, state: &PathState, pins: usize) -> Hold {
        let Some(tracked) = state.tracked.as_deref().filter(|it| it.variables.is_empty()) else {
            return Hold::Held;
        };
        if state.values.iter().any(|&it| self.symbols.base(it) == tracked.block) {
            return Hold::Held;
        }
        let carriers = state.carriers(&self.symbols);
        let is_root = |it: &Term| carriers.contains(&self.symbols.base(*it));
        let is_open = |&it: &SymbolId| {
            !state.memory.is_private(&self.symbols, it) || self.symbols[it].meaning == Meaning::Slot
        };
        if carriers[1..].iter().any(is_open)
            || state.values.iter().chain(&self.pins[..pins]).any(is_root)
        {
            return Hold::Held;
        }
        let own = state.memory.reached_from(&self.symbols, tracked.block);
        let is_cause = |&it: &SymbolId| {
            self.symbols[it].meaning == Meaning::Block && (!own.contains(&it) || it < tracked.block)
        };
        if carriers[1..].iter().any(is_cause) { Hold::LostWithHolder } else { Hold::Lost }
    }

    /// Reports a lost block, unless a callee is still running. Returns whether it has.
    pub(super) fn report_lost(&mut self, call: &Activation, state: &PathState) -> bool {
        let tracked =
            state.tracked.as_ref().filter(|it| call.depth <= self.frames.list[it.lost_in].depth);
        let loss = tracked.and_then(|it| it.last_loss);
        loss.into_iter()
            .for_each(|(at, loss)| self.report(state, Check::Leak, (at, Event::Lost(loss))));
        tracked.is_some()
    }

    /// At an edge. The program may be about to end, and then the block is no leak.
    pub(super) fn is_report_put_off(
        &mut self,
        call: &Activation,
        state: &mut PathState,
        comes_round: bool,
    ) -> bool {
        let has_waited = state.tracked.as_mut().is_some_and(|tracked| {
            tracked.idle_edges += 1;
            tracked.idle_edges > effort::LOST_EDGES
        });
        let is_due = comes_round || has_waited && !self.profiles.of(call.function).never_returns;
        !is_due || !self.report_lost(call, state)
    }

    /// At an edge into `next`.
    pub(super) fn is_still_owned(
        &mut self,
        call: &Activation,
        next: BlockId,
        state: &mut PathState,
    ) -> bool {
        let hold = self.hold(state, self.pins.len());
        if hold == Hold::Held && self.has_long_been_shared(call, state) {
            self.note_exports(state, Term::ZERO);
            return self.hand_over(state);
        }
        let Some(tracked) = &mut state.tracked else { return false };
        match hold {
            Hold::Held => {}
            Hold::LostWithHolder => return false,
            Hold::Lost if !call.routine.has_variables => {
                tracked.variables.push((call.depth, ANY_VARIABLE))
            }
            Hold::Lost => {
                let loss = tracked
                    .last_loss
                    .filter(|it| it.1 != Loss::Returned)
                    .unwrap_or((self.here, Loss::Discarded));
                (tracked.status, tracked.last_loss) = (Status::Lost, Some(loss));
                // The library does not end the program for its caller's sake.
                let is_own = |it: &Spot| !self.routine_of(it.frame).is_library;
                tracked.lost_in =
                    self.frames.outwards(self.here).find(is_own).map_or(call.frame, |it| it.frame);
                return call.schedule.ranks[next] > call.schedule.ranks[self.here.block]
                    || !self.report_lost(call, state);
            }
        }
        if !tracked.variables.is_empty() {
            tracked.last_loss = None;
        }
        // All of a function's `return`s jump to one block, which has the line of the closing brace.
        let (from, to) = (&call.routine.blocks[self.here.block], &call.routine.blocks[next]);
        let only_returns = matches!(to.exit, Terminator::Return(_))
            && to.operations.iter().all(|it| matches!(it.0, Operation::Assign { .. }));
        if only_returns && matches!(from.exit, Terminator::Jump) && self.here.position.is_some() {
            tracked.last_loss = Some((self.here, Loss::Returned));
        }
        true
    }

    /// A block that other code can reach is followed only a little further, in case it is overwritten.
    fn has_long_been_shared(&self, call: &Activation, state: &mut PathState) -> bool {
        let has_escaped =
            state.tracked.as_ref().is_some_and(|it| state.memory.escaped.contains(&it.block));
        let is_shared = has_escaped && !call.routine.is_library && self.is_shared(state);
        state.tracked.as_mut().is_some_and(|tracked| {
            tracked.idle_edges += usize::from(is_shared);
            tracked.idle_edges > effort::SHARED_EDGES
        })
    }

    /// Where the path cannot tell where in a container it is, it might pass the block by. The container
    /// is the one that the two pointers point into, or else any that the library has made.
    pub(super) fn is_lost_in_container(
        &mut self,
        state: &PathState,
        ends: Option<[Term; 2]>,
    ) -> bool {
        let Some(tracked) = state.tracked.as_deref().filter(|it| it.status == Status::Allocated)
        else {
            return false;
        };
        let is_of_library = |it: &SymbolId| {
            let maker = self.symbols.births.get(it).map(|it| self.frames.list[it.0.frame].function);
            maker.is_some_and(|it| self.profiles.is_library(it))
        };
        let is_lost = match ends {
            Some([a, b])
                if a.symbol == b.symbol || self.symbols.base(a) != self.symbols.base(b) =>
            {
                false
            }
            Some([a, _]) => state.carriers(&self.symbols)[1..].contains(&self.symbols.base(a)),
            None => state.carriers(&self.symbols).iter().any(is_of_library),
        };
        if is_lost {
            self.give_up(GivenUp::Block, tracked.source.0);
        }
        is_lost
    }

    /// For a loop whose count is not known. It may be the one that frees the elements of an array.
    pub(super) fn is_lost_in_array(&mut self, call: &Activation, state: &PathState) -> bool {
        let tracked = state.tracked.as_deref().filter(|it| it.status == Status::Allocated);
        let is_lost = tracked.is_some_and(|it| it.variables.is_empty())
            && state.carriers(&self.symbols)[1..].iter().any(|&it| self.symbols[it].is_array)
            && call.routine.calls().any(|(block, invocation)| {
                let uses = &self.profiles.of_call(call.function, invocation).summary.arguments;
                !call.schedule.leaves_loop(self.here.block, block)
                    && uses.iter().any(|it| it.all().has(Uses::FREE | Uses::KEEP))
            });
        if let Some(tracked) = tracked.filter(|_| is_lost && !self.is_shared(state)) {
            self.give_up(GivenUp::Block, tracked.source.0);
            return true;
        }
        false
    }

    /// Whether one is the block that is followed, and the other is not known to be.
    pub(super) fn are_told_apart(&self, state: &PathState, pointers: [Term; 2]) -> bool {
        let block = state.block_if(&[Status::Allocated, Status::Freed, Status::Used]);
        let [a, b] = pointers.map(|it| Some(self.symbols.base(it)) == block);
        a != b && pointers.iter().all(|it| it.as_number().is_none())
    }

    /// Whether something holds the block once the routine has ended.
    pub(super) fn outlives(
        &mut self,
        call: &Activation,
        state: &mut PathState,
        loss: Loss,
    ) -> bool {
        let Some(tracked) = &mut state.tracked else { return true };
        tracked.variables.retain(|it| it.0 < call.depth);
        let jump = tracked
            .last_loss
            .take_if(|it| it.1 == Loss::Returned)
            .filter(|it| it.0.frame == call.frame);
        let hold = self.hold(state, call.first_pin);
        if hold == Hold::Lost {
            self.report(state, Check::Leak, (jump.map_or(self.here, |it| it.0), Event::Lost(loss)));
        }
        hold == Hold::Held
    }
}
