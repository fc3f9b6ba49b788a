//! Runs one function on symbolic values, with the callees that matter, and notes the bugs on the way.

mod branching;
mod calls;
mod contracts;
mod entering;
mod excuses;
mod exporting;
mod library;
mod merging;
mod opaque;
mod operations;
mod ownership;
mod pace;
mod taint;

use super::effort::{self, GivenUp};
use super::exports::Exports;
use super::finding::{Check, Event, Finding};
use super::profiles::Profiles;
use super::schedule::Schedule;
use super::state::{Collector, Loss, PathState, Status, Tracked};
use super::story::{Ending, Storyteller};
use super::symbols::{Meaning, SymbolId, Symbols, Term};
use super::trail::{FrameId, Frames, Spot, Trails};
use crate::ir::ssa::*;
use crate::ir::{BlockId, FunctionId};
use excuses::Lead;
use pace::Distance;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::collections::BTreeSet;

/// One search.
pub struct Search<'a> {
    pub start: FunctionId,
    pub checks: &'a [Check],
    /// How many states that follow the same thing in the same way are kept apart.
    pub width: usize,
    /// Only the sources under this call are followed.
    pub focus: Option<(FunctionId, BlockId)>,
    /// These are entered whatever their size.
    pub through: &'a [FunctionId],
}

#[derive(Default)]
pub struct Searched {
    pub findings: Vec<Finding>,
    /// With the call of the first function that each lies under.
    pub given_up: BTreeSet<(GivenUp, BlockId)>,
    pub steps: usize,
    /// Of those. They have an allowance of their own, since they are many and seldom branch.
    pub library_steps: usize,
    pub exports: Exports,
}

type State = Box<PathState>;

/// How a call ends.
struct Outcome {
    state: State,
    /// `None` for an exception.
    result: Option<Term>,
}

type Outcomes = SmallVec<[Outcome; 2]>;

struct Explorer<'a> {
    profiles: &'a Profiles<'a>,
    search: &'a Search<'a>,
    symbols: Symbols,
    frames: Frames,
    trails: Trails,
    collector: Collector,
    /// The values that the running functions hold outside any state.
    pins: Vec<Term>,
    /// Of the operation that is being run.
    here: Spot,
    steps_allowed: usize,
    /// The count of steps when the first function made the current call.
    steps_at_call: usize,
    /// The steps that the states of each source have taken, and where each source has its count.
    accounts: Vec<usize>,
    account_of: FxHashMap<Spot, usize>,
    steps_of_source: usize,
    /// How many states the sources have started.
    forks: usize,
    /// The suspect has been confirmed.
    is_done: bool,
    /// The current call of the first function has taken too long, and is being given up.
    is_abandoning: bool,
    /// The first function is running a block that is far from the source of a suspect.
    is_far: bool,
    /// The callees that have been, each for a state that follows something or not.
    abandoned: FxHashSet<(FunctionId, bool)>,
    parameters: Vec<Term>,
    /// The branches on numbers among those.
    options: BTreeSet<Spot>,
    /// How many of the running calls want to know if their callees take the block over.
    watchers: usize,
    /// The sources whose characters the program tests.
    validated: FxHashSet<Spot>,
    /// The sources whose blocks the first function returns, and those whose blocks other code can reach.
    returned: FxHashSet<Spot>,
    shared: FxHashSet<Spot>,
    findings: Vec<(Lead, Finding)>,
    reported: FxHashMap<(Check, Spot, Spot), usize>,
    /// By a source, and by a branch or none: where its block is freed or kept soon after that branch.
    releases: FxHashMap<(Spot, Option<Spot>), Vec<Spot>>,
    searched: Searched,
}

/// One call of a routine, on one state.
struct Activation<'a> {
    frame: FrameId,
    depth: u32,
    function: FunctionId,
    routine: &'a Routine,
    schedule: &'a Schedule,
    /// By temporary, for the state that is being run.
    values: Vec<Term>,
    slots: Vec<SymbolId>,
    first_pin: usize,
    first_step: usize,
    /// By block. Empty unless the routine is one that the search is of.
    distances: Vec<Distance>,
    has_tainted_arguments: bool,
    /// The next is last.
    pending: Vec<Arrival>,
    loops: FxHashMap<(BlockId, Option<Spot>), merging::LoopVisits>,
    outcomes: Outcomes,
}

struct Arrival {
    rank: u32,
    block: BlockId,
    comes_round: bool,
    state: State,
}

pub fn run<'a>(profiles: &'a Profiles<'a>, search: &'a Search<'a>) -> Searched {
    let mut frames = Frames::default();
    let position =
        profiles.program.objects[profiles.program.functions[search.start].object].position;
    let here = Spot { frame: frames.enter(None, search.start), block: BlockId::new(0), position };
    let size: usize =
        search.through.iter().chain([&search.start]).map(|&it| profiles.of(it).size).sum();
    let mut explorer = Explorer {
        profiles,
        search,
        frames,
        here,
        symbols: Symbols::new(),
        trails: Trails::default(),
        collector: Collector::default(),
        pins: Vec::new(),
        steps_allowed: effort::STEPS_OF_FUNCTION + effort::STEPS_PER_OPERATION * size,
        steps_at_call: 0,
        accounts: Vec::new(),
        account_of: FxHashMap::default(),
        steps_of_source: (effort::STEPS_OF_SOURCE + effort::SOURCE_STEPS_PER_OPERATION * size)
            * if search.focus.is_some() { search.width + 2 } else { 1 },
        forks: 0,
        is_done: false,
        is_abandoning: false,
        is_far: false,
        abandoned: FxHashSet::default(),
        parameters: Vec::new(),
        options: BTreeSet::new(),
        watchers: 0,
        validated: FxHashSet::default(),
        returned: FxHashSet::default(),
        shared: FxHashSet::default(),
        findings: Vec::new(),
        reported: FxHashMap::default(),
        releases: FxHashMap::default(),
        searched: Searched::default(),
    };
    let count = profiles.ssa.routines[search.start].as_ref().map_or(0, |it| it.parameters);
    let args = Vec::from_iter((0..count).map(|_| explorer.symbols.unknown()));
    args.iter()
        .for_each(|it| explorer.symbols[it.symbol].is_free = profiles.of(search.start).is_entry);
    explorer.pins.extend(&args);
    explorer.parameters.extend(&args);
    for state in explorer.tainted_parameters(&args).into_iter().chain([State::default()]) {
        explorer.enter(here.frame, &args, state);
    }
    for (lead, mut finding) in std::mem::take(&mut explorer.findings) {
        finding.skips_clean_up.take_if(|_| !explorer.is_released(&lead));
        match explorer.excuse(finding.check, &lead) {
            Some(excuse) => explorer.give_up(excuse, lead.source),
            None => explorer.searched.findings.push(finding),
        }
    }
    explorer.searched.exports.shares = !explorer.returned.is_disjoint(&explorer.shared);
    explorer.searched
}

impl<'a> Explorer<'a> {
    fn enter(&mut self, frame: FrameId, args: &[Term], mut state: State) -> Outcomes {
        let (function, depth) = (self.frames.list[frame].function, self.frames.list[frame].depth);
        let (routine, schedule) =
            (&self.profiles.ssa.routines[function], &self.profiles.schedules[function]);
        let (routine, schedule) =
            routine.as_ref().zip(schedule.as_ref()).expect("only routines are entered");
        let mut values = vec![Term::ZERO; routine.temporaries];
        for (position, value) in values[..routine.parameters].iter_mut().enumerate() {
            *value = args.get(position).copied().unwrap_or_else(|| self.symbols.unknown());
        }
        let has_tainted_arguments =
            args.iter().skip(routine.parameters).any(|&it| self.is_tainted(&state, it));
        let mut call = Activation {
            frame,
            depth,
            function,
            routine,
            schedule,
            values,
            has_tainted_arguments,
            slots: Vec::new(),
            first_pin: self.pins.len(),
            first_step: self.spent(),
            distances: self.distances_to_sources(frame, routine),
            pending: Vec::new(),
            loops: FxHashMap::default(),
            outcomes: Outcomes::new(),
        };
        state.values.clear();
        self.run_block(&mut call, BlockId::new(0), state);
        while let Some(block) = call.pending.last().map(|it| it.block) {
            if self.must_stop(&call) {
                break;
            }
            if let Some(&distance) = call.distances.get(block.index()) {
                self.is_far = distance == Distance::Far;
            }
            for state in self.next_states(&mut call) {
                self.run_block(&mut call, block, state);
            }
        }
        self.pins.truncate(call.first_pin);
        self.merged_outcomes(call.outcomes, self.width(frame))
    }

    fn run_block(&mut self, call: &mut Activation<'a>, id: BlockId, mut state: State) {
        let block = &call.routine.blocks[id];
        call.schedule
            .live(id)
            .zip(&state.values)
            .for_each(|(it, &value)| call.values[it.index()] = value);
        if !self.charge(call, &state, block.operations.len() + 1) {
            return;
        }
        self.here = Spot { frame: call.frame, block: id, position: None };
        for &(operation, position) in &block.operations {
            self.here.position = position;
            if !self.operation(call, &mut state, operation) {
                return;
            }
        }
        self.here.position = block.position;
        match &block.exit {
            Terminator::Jump if block.edges.len() == 1 => self.follow(call, &block.edges[0], state),
            Terminator::Jump => {
                block.edges.iter().for_each(|edge| self.follow(call, edge, state.clone()))
            }
            Terminator::Branch(condition) => {
                let condition = self.evaluate(call, *condition);
                self.branch(call, condition, state);
            }
            Terminator::Switch(value, cases) => {
                let value = self.evaluate(call, *value);
                self.switch(call, value, cases, state);
            }
            Terminator::Call(invocation) => self.call(call, invocation, state),
            Terminator::Return(value) => {
                let result = Some(self.evaluate(call, *value));
                self.leave(call, Outcome { state, result });
            }
            Terminator::Throw => self.throw(call, block.edges.first(), state),
        }
    }

    fn throw(&mut self, call: &mut Activation<'a>, handler: Option<&Edge>, state: State) {
        match handler {
            Some(edge) => self.follow(call, edge, state),
            None => self.leave(call, Outcome { state, result: None }),
        }
    }

    fn evaluate(&mut self, call: &Activation, input: Input) -> Term {
        match input {
            Input::Temporary(temporary, offset) => call.values[temporary.index()].plus(offset),
            Input::Number(number) => Term::number(number),
            _ => self.constant(input),
        }
    }

    fn constant(&mut self, input: Input) -> Term {
        match input {
            Input::Number(number) => Term::number(number),
            Input::Global(object, offset) => {
                self.symbols.address(Meaning::Global(object)).plus(offset)
            }
            Input::Function(function) => self.symbols.address(Meaning::Function(function)),
            Input::Temporary(..) | Input::Unknown => self.symbols.unknown(),
        }
    }

    fn follow(&mut self, call: &mut Activation<'a>, edge: &Edge, mut state: State) {
        let rank = call.schedule.ranks[edge.to];
        let comes_round = rank <= call.schedule.ranks[self.here.block];
        let distance = call.distances.get(edge.to.index()).filter(|_| state.tracked.is_none());
        let has_enough = self.search.focus.is_some() && self.forks >= effort::CONFIRMING_FORKS;
        if distance.is_some_and(|&it| it == Distance::Past || has_enough && comes_round) {
            return;
        }
        state.values.clear();
        for temporary in call.schedule.live(edge.to) {
            let moved = edge.moves.iter().find(|it| it.0 == temporary);
            state
                .values
                .push(moved.map_or(call.values[temporary.index()], |it| self.evaluate(call, it.1)));
        }
        let goes_on = match state.status() {
            None | Some(Status::HandedOver) => true,
            Some(Status::Lost) => self.is_report_put_off(call, &mut state, comes_round),
            Some(Status::Allocated) => self.is_still_owned(call, edge.to, &mut state),
            Some(Status::Used) if self.has_been_told(call, &state) => false,
            Some(Status::Freed | Status::Used) => self.is_in_reach(&state),
            Some(Status::Tainted) => self.is_still_tainted(&mut state),
        };
        if goes_on {
            let place = call.pending.partition_point(|it| it.rank >= rank);
            call.pending.insert(place, Arrival { rank, block: edge.to, comes_round, state });
        }
    }

    fn leave(&mut self, call: &mut Activation<'a>, Outcome { mut state, result }: Outcome) {
        state.values.clear();
        state.values.extend(result);
        if !call.slots.is_empty() {
            state
                .memory
                .cells
                .retain(|it| call.slots.binary_search(&self.symbols.base(it.at)).is_err());
        }
        let loss = if result.is_some() { Loss::Returned } else { Loss::Thrown };
        let goes_on = match state.tracked.as_deref() {
            Some(Tracked { status: Status::Allocated, .. }) => {
                self.outlives(call, &mut state, loss)
            }
            Some(Tracked { status: Status::Lost, .. }) => !self.report_lost(call, &state),
            Some(tracked) => tracked.counted_in != Some(call.depth) || call.depth == 0,
            None => true,
        };
        match result {
            _ if !goes_on => {}
            Some(result) if call.depth == 0 => self.note_exports(&state, result),
            _ => call.outcomes.push(Outcome { state, result }),
        }
    }

    /// A copy of a state that stands for all paths, which follows what the callee has just given or taken.
    fn fork(
        &mut self,
        state: &PathState,
        status: Status,
        callee: FunctionId,
        block: SymbolId,
    ) -> Option<State> {
        let checks: &[_] = match status {
            Status::Allocated => &[Check::Leak],
            Status::Tainted => &[Check::Taint],
            _ => &[Check::UseAfterFree, Check::DoubleFree],
        };
        // The survey follows blocks whatever is asked, since that is how it finds the allocators.
        let is_asked = checks.iter().any(|it| self.search.checks.contains(it));
        let is_wanted = self
            .search
            .focus
            .map_or(is_asked || status != Status::Tainted, |_| is_asked && self.is_under_focus());
        (state.tracked.is_none() && is_wanted).then_some(())?;
        self.forks += 1;
        let account = *self.account_of.entry(self.here).or_insert(self.accounts.len());
        self.accounts.resize(self.accounts.len().max(account + 1), 0);
        let tracked = Tracked {
            account,
            idle_edges: 0,
            status,
            source: (self.here, callee),
            start: state.trail,
            anchor: state.trail,
            block,
            variables: SmallVec::new(),
            last_loss: None,
            is_astray: false,
            is_out_of_memory: false,
            is_blurred: false,
            lost_in: self.here.frame,
            counted_in: None,
            marks: SmallVec::new(),
            origin: None,
            proofs: SmallVec::new(),
        };
        Some(Box::new(PathState { tracked: Some(Box::new(tracked)), ..state.clone() }))
    }

    fn storyteller(&self) -> Storyteller<'_> {
        Storyteller { profiles: self.profiles, frames: &self.frames, trails: &self.trails }
    }

    fn report(&mut self, state: &PathState, check: Check, (at, event): (Spot, Event)) {
        let Some(tracked) =
            state.tracked.as_deref().filter(|_| self.search.checks.contains(&check))
        else {
            return;
        };
        if tracked.is_astray && matches!(event, Event::Lost(Loss::HolderFreed | Loss::Overwritten))
        {
            return self.give_up(GivenUp::Block, tracked.source.0);
        }
        let count = self.reported.entry((check, tracked.source.0, at)).or_default();
        *count += 1;
        if *count <= effort::PATHS_TO_FINDING {
            let birth = self.symbols.births.get(&tracked.block).copied();
            let ending = Ending { check, at, event, seen_in: self.here.frame, birth };
            let finding = self.storyteller().tell(tracked, state.trail, ending);
            let (source, is_blurred) = (
                tracked.source.0,
                tracked.is_blurred || self.search.width > 1 && self.is_hurried(state),
            );
            let lead = Lead {
                source,
                start: tracked.start,
                trail: state.trail,
                is_blurred,
                is_out_of_memory: tracked.is_out_of_memory,
            };
            self.is_done |= finding.as_ref().is_some_and(|it| Some(it.cause) == self.search.focus)
                && matches!(check, Check::UseAfterFree | Check::DoubleFree)
                && self.excuse(check, &lead).is_none();
            self.findings.extend(finding.map(|it| (lead, it)));
        }
    }

    /// Counts once for each call of the first function that `at` lies under.
    fn give_up(&mut self, what: GivenUp, at: Spot) {
        let outermost = self.frames.outwards(at).last().filter(|_| what != GivenUp::Function);
        self.searched.given_up.insert((what, outermost.map_or(BlockId::new(0), |it| it.block)));
    }
}
