//! Which states are joined where paths meet, and when a loop has been run enough.

use super::{Activation, Explorer, Outcome, Outcomes, State};
use crate::flow::check::effort::{self, GivenUp};
use crate::flow::check::join::join;
use crate::flow::check::state::PathState;
use crate::flow::check::symbols::Term;
use crate::ir::ssa::Terminator;
use rustc_hash::FxHasher;
use smallvec::SmallVec;
use std::hash::{Hash, Hasher};

type States = SmallVec<[State; 4]>;

/// How a state holds what it follows. Only states with the same key can be joined.
#[derive(Clone, Copy, Default, PartialEq)]
struct Key {
    /// The places alone, which another run of the same source may share.
    shape: u64,
    symbols: u64,
}

/// Of one source at one head.
#[derive(Default)]
pub struct LoopVisits {
    rounds: Vec<Round>,
    /// Of the rounds that came with a shape of their own.
    new_shapes: usize,
}

struct Round {
    key: Key,
    state: State,
    unrollings: usize,
    widenings: usize,
}

impl<'a> Explorer<'a> {
    /// Takes all that wait at the first block.
    pub(super) fn next_states(&mut self, call: &mut Activation<'a>) -> States {
        let block = call.pending[call.pending.len() - 1].block;
        let first = call.pending.iter().rposition(|it| it.block != block).map_or(0, |it| it + 1);
        let (mut entering, mut coming_round) = (States::new(), States::new());
        for arrival in call.pending.drain(first..) {
            if arrival.comes_round { &mut coming_round } else { &mut entering }.push(arrival.state);
        }
        // Each `return` jumps to one block, and keeps its own story only if they are not joined there.
        let is_end = matches!(call.routine.blocks[block].exit, Terminator::Return(_));
        if is_end && self.is_searched(call.frame) {
            return entering;
        }
        let width = self.width(call.frame);
        let mut states = self.merged(entering, width);
        if !call.schedule.is_head[block] {
            return states;
        }
        let source = |state: &PathState| (block, state.tracked.as_ref().map(|it| it.source.0));
        states.iter().for_each(|it| _ = call.loops.remove(&source(it)));
        for state in &mut states {
            self.collect(state);
            let round =
                Round { key: self.key(state), state: state.clone(), unrollings: 0, widenings: 0 };
            call.loops.entry(source(state)).or_default().rounds.push(round);
        }
        for mut state in self.merged(coming_round, width) {
            if state.tracked.is_some() && self.is_hurried(&state) {
                continue;
            }
            state.may_loop_long |= self.spent() - call.first_step > effort::UNROLLING_STEPS;
            states.extend(self.come_round(call.loops.entry(source(&state)).or_default(), state));
        }
        states.iter_mut().for_each(|it| it.may_loop_long = false);
        states
    }

    pub(super) fn merged_outcomes(&mut self, outcomes: Outcomes, width: usize) -> Outcomes {
        if outcomes.len() < 2 {
            return outcomes;
        }
        let (returned, thrown) =
            outcomes.into_iter().map(|it| it.state).partition(|it| !it.values.is_empty());
        let states = self.merged(returned, width).into_iter().chain(self.merged(thrown, width));
        states.map(|state| Outcome { result: state.values.first().copied(), state }).collect()
    }

    fn collect(&mut self, state: &mut PathState) {
        self.collector.collect(&self.symbols, state, &self.pins, self.search.focus.is_some());
    }

    fn merged(&mut self, mut states: States, width: usize) -> States {
        let source = |state: &State| state.tracked.as_ref().map(|it| it.source.0);
        if states.len() > 1 {
            states.sort_by_key(source);
        }
        let (mut merged, mut states) = (States::new(), states.into_iter().peekable());
        while let Some(mut state) = states.next() {
            let own = source(&state);
            if states.peek().is_none_or(|it| source(it) != own) {
                if state.memory.cells.len() + state.facts.0.len() > state.cells_allowed {
                    self.collect(&mut state);
                }
                merged.push(state);
                continue;
            }
            let mut kept = SmallVec::new();
            self.keep(&mut kept, state, width);
            while let Some(state) = states.next_if(|it| source(it) == own) {
                self.keep(&mut kept, state, width);
            }
            merged.extend(kept.into_iter().map(|it| it.1));
        }
        merged
    }

    fn keep(&mut self, kept: &mut SmallVec<[(Key, State); 2]>, mut state: State, width: usize) {
        let is_narrow = self.is_hurried(&state) || self.is_far && state.tracked.is_none();
        let width = if is_narrow { 1 } else { width };
        if width > 1 || state.tracked.is_some() {
            self.collect(&mut state);
        }
        let key = self.key(&state);
        let alike = (0..kept.len()).filter(|&it| kept[it].0 == key);
        let nearest = alike
            .clone()
            .map(|it| (if width > 1 { distance(&kept[it].1, &state) } else { 0 }, it))
            .min();
        if let Some((_, nearest)) = nearest.filter(|it| it.0 == 0 || alike.count() >= width) {
            if let Some(tracked) = state.tracked.as_mut().filter(|_| self.search.width > 1) {
                tracked.is_blurred |= is_narrow;
            }
            kept[nearest].1 = self.joined(&kept[nearest].1, &state, false).0;
            return;
        }
        // A later run of the source has started from a state that stands for more.
        let block = |state: &PathState| state.tracked.as_ref().map(|it| it.block);
        let rivals = (0..kept.len())
            .filter(|&it| kept[it].0.shape == key.shape && block(&kept[it].1) != block(&state));
        if let Some(oldest) =
            rivals.clone().min_by_key(|&it| block(&kept[it].1)).filter(|_| rivals.count() >= width)
        {
            if block(&kept[oldest].1) < block(&state) {
                kept[oldest] = (key, state);
            }
        } else if kept.len() < effort::STATES_OF_SOURCE + 2 * width {
            kept.push((key, state));
        } else if let Some(tracked) = &state.tracked {
            self.give_up(GivenUp::States, tracked.source.0);
        }
    }

    fn joined(&mut self, a: &PathState, b: &PathState, widens: bool) -> (State, bool) {
        let (mut state, has_grown) = join(&mut self.symbols, [a, b], widens);
        state.trail =
            self.trails.shared(a.trail, b.trail).max(a.tracked.as_ref().and_then(|it| it.anchor));
        (Box::new(state), has_grown)
    }

    /// The state to run the loop again with, if there is news.
    fn come_round(&mut self, visits: &mut LoopVisits, mut state: State) -> Option<State> {
        self.collect(&mut state);
        let key = self.key(&state);
        let alike = visits.rounds.iter_mut().filter(|it| it.key.shape == key.shape);
        let Some(round) = alike.min_by_key(|it| (it.key != key, distance(&it.state, &state)))
        else {
            visits.new_shapes += if state.may_loop_long { effort::UNROLLING / 4 } else { 1 };
            visits.rounds.push(Round { key, state: state.clone(), unrollings: 0, widenings: 0 });
            return (visits.new_shapes <= effort::UNROLLING).then_some(state);
        };
        if !state.may_loop_long && round.widenings == 0 && round.unrollings < effort::UNROLLING {
            round.unrollings += 1;
        } else if round.widenings >= effort::WIDENINGS {
            return None;
        } else {
            round.widenings += 1;
            if round.key == key {
                let has_grown;
                (state, has_grown) = self.joined(&round.state, &state, true);
                (has_grown || round.widenings == 1).then_some(())?;
            }
        }
        (round.key, round.state) = (self.key(&state), state.clone());
        Some(state)
    }

    fn key(&self, state: &PathState) -> Key {
        let Some(tracked) = &state.tracked else { return Key::default() };
        let (carriers, mut shape, mut symbols) =
            (state.carriers(&self.symbols), FxHasher::default(), FxHasher::default());
        (tracked.status, tracked.marks.len(), tracked.counted_in).hash(&mut shape);
        (&tracked.marks, carriers.first()).hash(&mut symbols);
        let carrier =
            |value: Term| Some(self.symbols.base(value)).filter(|it| carriers.contains(it));
        for (place, &value) in state.values.iter().enumerate() {
            if carrier(value).is_some() || self.symbols[value.symbol].is_tainted {
                place.hash(&mut shape);
                carrier(value).hash(&mut symbols);
            }
        }
        for cell in state.memory.cells.iter().filter(|it| carrier(it.value).is_some()) {
            cell.at.offset.hash(&mut shape);
            (cell.at.symbol, carrier(cell.value)).hash(&mut symbols);
        }
        Key { shape: shape.finish(), symbols: symbols.finish() }
    }
}

/// A measure of what a join would forget. Constants weigh most, since they are the flags and error codes.
fn distance(a: &PathState, b: &PathState) -> usize {
    let between = |x: Term, y: Term| match (x.as_number(), y.as_number()) {
        _ if x == y => 0,
        (None, None) => 1,
        _ => 4,
    };
    let values = a.values.iter().zip(&b.values).map(|(&x, &y)| between(x, y));
    let cells = a.memory.cells.iter().filter_map(|cell| {
        let other =
            b.memory.cells.get(b.memory.cells.binary_search_by_key(&cell.at, |it| it.at).ok()?)?;
        Some(between(cell.value, other.value).min(3))
    });
    let facts = a.facts.0.iter().map(|&(symbol, range)| match b.facts.get(symbol) {
        Some(other) if other == range => 0,
        Some(_) => 2,
        None => 0,
    });
    values.chain(cells).chain(facts).sum()
}
