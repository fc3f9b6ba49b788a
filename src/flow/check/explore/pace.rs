//! How much room a search has left, and where it spends it.

use super::{Activation, Explorer};
use crate::flow::check::effort::{self, GivenUp};
use crate::flow::check::state::PathState;
use crate::flow::check::trail::FrameId;
use crate::ir::ssa::Routine;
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

impl Explorer<'_> {
    pub(super) fn spent(&self) -> usize {
        self.searched.steps - self.searched.library_steps
    }

    pub(super) fn patience(&self) -> usize {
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
        let steps = steps * (1 + state.memory.cells.len() / effort::CELLS_PER_STEP).pow(2);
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

    /// Whether the call that is being run is that of a suspect's source, or lies under it.
    pub(super) fn is_under_focus(&self) -> bool {
        let mut calls = self.frames.outwards(self.here);
        self.search.focus.is_some_and(|focus| {
            calls.any(|it| (self.frames.list[it.frame].function, it.block) == focus)
        })
    }
}
