//! Why a path to a bug may be one that no run takes. Such a path is given up, and counted.

use super::Explorer;
use crate::flow::check::effort::GivenUp;
use crate::flow::check::finding::Check;
use crate::flow::check::schedule::{Schedule, reaches};
use crate::flow::check::state::PathState;
use crate::flow::check::symbols::{Meaning, SymbolId, Term};
use crate::flow::check::trail::{FrameId, Spot, Trail, Turn, TurnKind};
use crate::flow::check::usage::Uses;
use crate::ir::BlockId;
use crate::ir::ssa::{Input, Operation, Routine};
use rustc_hash::FxHashMap;

/// The end of a path to a bug.
pub struct Lead {
    pub source: Spot,
    /// The trail up to the source, and up to the bug.
    pub start: Trail,
    pub trail: Trail,
    /// On the way it was joined with a path that knew otherwise, for want of room.
    pub is_blurred: bool,
    pub is_out_of_memory: bool,
}

impl<'a> Explorer<'a> {
    /// Asked once the search has ended, when the other paths from the source are known.
    pub(super) fn excuse(&self, check: Check, lead: &Lead) -> Option<GivenUp> {
        match check {
            Check::Taint => self.validated.contains(&lead.source).then_some(GivenUp::Validated),
            _ if self.ignores_failure(lead) || self.changes_setting(lead) => {
                Some(GivenUp::Correlated)
            }
            Check::Leak
                if self.skips_release(lead)
                    || self.leaves_on_code(lead)
                    || self.strays_in_second_pass(lead) =>
            {
                Some(GivenUp::Correlated)
            }
            Check::Leak if lead.is_out_of_memory && self.is_released(lead) => {
                Some(GivenUp::OutOfMemory)
            }
            Check::Leak if lead.is_blurred && self.is_released(lead) => Some(GivenUp::Unconfirmed),
            _ => None,
        }
    }

    /// On some other path.
    pub(super) fn is_released(&self, lead: &Lead) -> bool {
        self.releases.contains_key(&(lead.source, None))
    }

    pub(super) fn routine_of(&self, frame: FrameId) -> &'a Routine {
        let routine = &self.profiles.ssa.routines[self.frames.list[frame].function];
        routine.as_ref().expect("it has been entered")
    }

    fn schedule_of(&self, frame: FrameId) -> &'a Schedule {
        let schedule = &self.profiles.schedules[self.frames.list[frame].function];
        schedule.as_ref().expect("it has been entered")
    }

    /// Whether it skips a release whose condition may, for all that is known, be that of the allocation.
    fn skips_release(&self, &Lead { source, trail, .. }: &Lead) -> bool {
        self.trails.since(trail, None).any(|turn| {
            let TurnKind::Guess { to, is_free: false, .. } = turn.kind else { return false };
            let Some(releases) = self.releases.get(&(source, Some(turn.at))) else { return false };
            let Spot { frame, block: branch, .. } = turn.at;
            let routine = self.routine_of(frame);
            let rejoins = |&release: &Spot| {
                self.frames
                    .block_in(frame, release)
                    .is_some_and(|it| reaches(routine, it, to, Some(branch)))
            };
            let is_optional = |block: BlockId| {
                let call = routine.blocks[block].call();
                let callee =
                    call.map(|it| self.profiles.of_call(self.frames.list[frame].function, it));
                callee.is_some_and(|it| !it.exports.fills.is_empty() && it.size > 0)
                    || reaches(routine, BlockId::new(0), branch, Some(block))
            };
            releases.iter().any(rejoins)
                && self.frames.block_in(frame, source).is_some_and(is_optional)
        })
    }

    /// Whether it leaves the block at once, on a code that the allocator has written beside its result.
    fn leaves_on_code(&self, lead: &Lead) -> bool {
        self.trails.since(lead.trail, lead.start).any(|turn| {
            let TurnKind::Guess { to, .. } = turn.kind else { return false };
            let (frame, routine) = (turn.at.frame, self.routine_of(turn.at.frame));
            let function = self.frames.list[frame].function;
            let before = self.frames.block_in(frame, lead.source).map(|it| &routine.blocks[it]);
            let before =
                before.filter(|it| it.edges.first().is_some_and(|it| it.to == turn.at.block));
            let Some(call) = before.and_then(|it| it.call()) else { return false };
            let summary = &self.profiles.of_call(function, call).summary;
            let is_output = |address| {
                let position = call.args.iter().position(|&it| it == address);
                position.is_some_and(|it| summary.of_argument(it).own.has(Uses::WRITE))
            };
            let mut operations = routine.blocks[turn.at.block].operations.iter();
            let mut live = self.schedule_of(frame).live(to);
            call.result.is_some_and(|block| live.all(|it| it != block))
                && operations
                    .any(|it| matches!(it.0, Operation::Load { at, .. } if is_output(at.address)))
        })
    }

    /// Whether an allocation fails in a callee, and the caller then tests a flag that may record so.
    fn ignores_failure(&self, lead: &Lead) -> bool {
        let mut later: Option<&Turn> = None;
        self.trails.since(lead.trail, None).any(|turn| {
            let TurnKind::Guess { fails_to_allocate, .. } = turn.kind else { return false };
            let depth = |it: &Turn| self.frames.list[it.at.frame].depth;
            let is_flag = |it: &Turn| {
                matches!(it.kind, TurnKind::Guess { loaded_from, .. } if loaded_from != Term::NO_SYMBOL.raw())
            };
            let Some(next) = later.filter(|it| depth(it) < depth(turn)) else {
                later = Some(turn);
                return false;
            };
            fails_to_allocate && is_flag(next)
        })
    }

    /// Whether one test of a global goes both ways, in two rounds of a loop.
    fn changes_setting(&self, lead: &Lead) -> bool {
        let mut taken = FxHashMap::default();
        self.trails.since(lead.trail, None).any(|turn| {
            let TurnKind::Guess { to, loaded_from, is_count: false, .. } = turn.kind else {
                return false;
            };
            let schedule = self.schedule_of(turn.at.frame);
            let mut edges = self.routine_of(turn.at.frame).blocks[turn.at.block].edges.iter();
            matches!(self.symbols[SymbolId::from_raw(loaded_from)].meaning, Meaning::Global(_))
                && edges.all(|it| !schedule.leaves_loop(turn.at.block, it.to))
                && *taken.entry(turn.at).or_insert(to) != to
        })
    }

    /// For a loop that measures in one pass and fills in the next: whether the path leaves it at a test
    /// that the pass which allocated has come through.
    fn strays_in_second_pass(&self, lead: &Lead) -> bool {
        self.trails.since(lead.trail, lead.start).any(|&Turn { at, kind, .. }| {
            let (routine, schedule) = (self.routine_of(at.frame), self.schedule_of(at.frame));
            let (TurnKind::Guess { to, .. }, Some(source)) =
                (kind, self.frames.block_in(at.frame, lead.source))
            else {
                return false;
            };
            let counts_passes = |head: BlockId| {
                matches!(
                    routine.blocks[head].operations.last(),
                    Some((
                        Operation::Compute {
                            left: Input::Temporary(..),
                            right: Input::Number(2),
                            ..
                        } | Operation::Compute { left: Input::Number(2), .. },
                        _
                    ))
                )
            };
            schedule.leaves_loop(source, to)
                && !schedule.leaves_loop(source, at.block)
                && schedule.head(source).is_some_and(counts_passes)
                && !reaches(routine, BlockId::new(0), source, Some(at.block))
        })
    }

    /// For an allocation that fails here.
    pub(super) fn note_failure(&self, state: &mut PathState) {
        if let Some(tracked) = &mut state.tracked {
            let floor = self.frames.around(tracked.source.0.frame, self.here.frame);
            tracked.is_out_of_memory |= floor != self.here.frame;
        }
    }

    /// Whether the callee that is running has guessed its way here. It may then have passed by the code
    /// that frees what the block's holder owns.
    pub(super) fn is_astray_in_callee(&self, state: &PathState) -> bool {
        let Some(tracked) = &state.tracked else { return false };
        let floor = self.frames.around(tracked.source.0.frame, self.here.frame);
        let call = self.frames.block_in(floor, self.here);
        let turns = self.trails.since(state.trail, tracked.start);
        let mut turns =
            turns.filter(|it| !matches!(it.kind, TurnKind::Guess { tests_block: true, .. }));
        let outermost = self.frames.outwards(self.here).take_while(|it| it.frame != floor).last();
        let empties = |it: Spot| {
            !self.profiles.of(self.frames.list[it.frame].function).exports.empties.is_empty()
        };
        outermost.is_some_and(|it| empties(it) && self.is_shared(state))
            || outermost.is_some()
                && turns.next().is_some_and(|it| {
                    it.at.frame != floor && self.frames.block_in(floor, it.at) == call
                })
    }
}
