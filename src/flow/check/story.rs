//! Tells a path as a few steps in the user's own code.

use super::finding::{Check, Event, Finding, StoryStep};
use super::profiles::Profiles;
use super::schedule::can_avoid;
use super::state::{Loss, Status, Tracked};
use super::trail::{FrameId, Frames, Spot, Trail, Trails, Turn, TurnKind};
use crate::ir::ssa::Routine;
use crate::ir::{BlockId, FunctionId, Position};

/// Before the source, and after it.
const MOST_BRANCHES: [usize; 2] = [2, 4];
const DOUBTS_OF_FAILURE: usize = 4;

pub struct Storyteller<'a> {
    pub profiles: &'a Profiles<'a>,
    pub frames: &'a Frames,
    pub trails: &'a Trails,
}

/// How a path ends.
pub struct Ending {
    pub check: Check,
    pub at: Spot,
    pub event: Event,
    /// The frame in which the bug is seen, if that is further out.
    pub seen_in: FrameId,
    /// Where the block was allocated, if the path has that.
    pub birth: Option<(Spot, FunctionId)>,
}

impl Storyteller<'_> {
    fn function(&self, frame: FrameId) -> FunctionId {
        self.frames.list[frame].function
    }

    fn routine(&self, frame: FrameId) -> &Routine {
        self.profiles.ssa.routines[self.function(frame)].as_ref().expect("it has been followed")
    }

    /// The calls from `floor` down to the spot, and then the spot. They stop short of the library and of
    /// shared functions, and then say which of those is called.
    fn descent(&self, spot: Spot, floor: FrameId) -> (Vec<Spot>, Option<FunctionId>) {
        let floor = self.frames.around(spot.frame, floor);
        let mut spots =
            Vec::from_iter(self.frames.outwards(spot).take_while(|it| it.frame >= floor));
        spots.reverse();
        let is_hidden = |it: &Spot| {
            self.routine(it.frame).is_library
                || self.profiles.of(self.function(it.frame)).is_shared()
        };
        let shown = 1 + spots[1..].iter().take_while(|it| !is_hidden(it)).count();
        let hidden = spots.get(shown).map(|it| self.function(it.frame));
        spots.truncate(shown);
        (spots, hidden)
    }

    fn step(&self, at: Spot, event: Event) -> StoryStep {
        StoryStep { function: self.function(at.frame), position: at.position, event }
    }

    /// Adds the event, and the calls that lead to it. Returns where it is shown.
    fn add(&self, steps: &mut Vec<StoryStep>, (at, event): (Spot, Event), floor: FrameId) -> Spot {
        let (spots, hidden) = self.descent(at, floor);
        steps.extend(
            spots.windows(2).map(|it| self.step(it[0], Event::Calls(self.function(it[1].frame)))),
        );
        let shown = spots[spots.len() - 1];
        steps.push(self.step(shown, hidden.map_or(event.clone(), |callee| by(event, callee))));
        shown
    }

    /// `None` if the library alone has both ends, which says more about the search than the program.
    pub fn tell(&self, tracked: &Tracked, trail: Trail, ending: Ending) -> Option<Finding> {
        let (source, callee) = tracked.source;
        let floor = self.frames.around(source.frame, ending.seen_in);
        let in_floor = self.frames.outwards(source).find(|it| it.frame == floor)?;
        (!self.routine(floor).is_library).then_some(())?;
        let mut steps = Vec::new();
        if let Some((at, allocator)) = ending.birth.filter(|it| it.0 != source) {
            let (spots, hidden) = self.descent(at, floor);
            steps.push(self.step(*spots.last()?, Event::Allocated(hidden.unwrap_or(allocator))));
        }
        let first = match (tracked.status, &tracked.origin) {
            (_, Some(origin)) => Event::Read(
                Some(callee).filter(|&it| it != self.function(source.frame)),
                origin.clone(),
            ),
            (Status::Allocated | Status::Lost, _) => Event::Allocated(callee),
            _ => Event::Freed(callee),
        };
        if matches!(first, Event::Freed(_)) {
            let leads_to_free = |turn: &&Turn| turn.at.frame >= floor && self.decides(turn, source);
            let turns = self.trails.since(tracked.start, None).take(64).filter(leads_to_free);
            self.add_turns(&mut steps, turns, floor, MOST_BRANCHES[0]);
        }
        self.add(&mut steps, (source, first), floor);
        let source_step = steps.len() - 1;
        let later = || self.trails.since(trail, tracked.start);
        let doubts = later().map(|turn| match turn.kind {
            TurnKind::Guess { fails_to_allocate: true, .. } => DOUBTS_OF_FAILURE,
            kind => usize::from(matches!(kind, TurnKind::Guess { .. })),
        });
        self.add_turns(&mut steps, later(), floor, MOST_BRANCHES[1]);
        let shown = self.add(&mut steps, (ending.at, ending.event.clone()), floor);
        let place = steps.len() - 1;
        let inner = self.frames.outwards(ending.at).find(|it| !self.routine(it.frame).is_library);
        if matches!(ending.event, Event::Used(_) | Event::Sink(..))
            && inner == Some(ending.at)
            && shown != ending.at
        {
            steps.push(self.step(ending.at, ending.event.clone()));
        }
        let mut callers =
            Vec::from_iter(self.frames.outwards(in_floor).map(|it| self.function(it.frame)));
        callers.reverse();
        let owner = (self.function(floor), in_floor.block);
        let cause = if ending.check == Check::Taint {
            (self.function(shown.frame), shown.block)
        } else {
            owner
        };
        let line = |at: Option<Position>| at.map(|it| (it.file, it.line));
        let skips_clean_up = match ending.event {
            Event::Lost(Loss::Returned) => later().next().and_then(|turn| {
                let TurnKind::Guess { to, .. } = turn.kind else { return None };
                let start = self.routine(turn.at.frame).blocks[to].first_position();
                (turn.at.frame == floor && line(start) == line(ending.at.position)).then_some(to)
            }),
            Event::Lost(Loss::Overwritten) if line(shown.position) == line(in_floor.position) => {
                self.profiles.schedules[owner.0].as_ref().and_then(|it| it.head(owner.1))
            }
            _ => None,
        };
        let dropped_by = match (&ending.event, self.routine(shown.frame).blocks[shown.block].call())
        {
            (Event::Lost(Loss::Discarded), Some(call)) if shown != in_floor => {
                call.callee.function()
            }
            _ => None,
        };
        let skips_clean_up =
            skips_clean_up.filter(|_| shown.position.is_some()).map(|it| (owner.0, it));
        Some(Finding {
            skips_clean_up: skips_clean_up.or(dropped_by.map(|it| (it, BlockId::new(0)))),
            check: ending.check,
            steps,
            source: source_step,
            place,
            doubts: doubts.sum(),
            owner,
            end: self.frames.block_in(floor, ending.at),
            callers,
            cause,
        })
    }

    /// Whether the other side of a branch could have kept the path from the spot.
    pub fn decides(&self, turn: &Turn, spot: Spot) -> bool {
        let frame = self.frames.around(turn.at.frame, spot.frame);
        let [from, to] = [turn.at, spot].map(|it| self.frames.block_in(frame, it));
        from.zip(to).is_some_and(|(from, to)| can_avoid(self.routine(frame), from, to))
    }

    /// `turns` has the latest first.
    fn add_turns<'t>(
        &self,
        steps: &mut Vec<StoryStep>,
        turns: impl Iterator<Item = &'t Turn>,
        floor: FrameId,
        most: usize,
    ) {
        let (first, mut branches, mut last) = (steps.len(), 0, None);
        for turn in turns {
            let (spots, hidden) = self.descent(turn.at, floor);
            let shown = spots[spots.len() - 1];
            let event = match turn.kind {
                TurnKind::Copy(callee) => Event::Copied(hidden.or(callee)),
                TurnKind::Guess { to, fails_to_allocate, .. }
                    if fails_to_allocate || hidden.is_none() && branches < most =>
                {
                    branches += 1;
                    let to = hidden
                        .is_none()
                        .then(|| self.routine(shown.frame).blocks[to].first_position())
                        .flatten();
                    Event::Branch { to, fails_to_allocate }
                }
                TurnKind::Guess { .. } => continue,
            };
            let line =
                (shown.position.map(|it| (it.file, it.line)), matches!(event, Event::Copied(_)));
            if last.replace(line) != Some(line) {
                steps.push(self.step(shown, event));
            }
        }
        steps[first..].reverse();
    }
}

/// The same event, as done by another function.
fn by(event: Event, callee: FunctionId) -> Event {
    match event {
        Event::Allocated(_) => Event::Allocated(callee),
        Event::Freed(_) => Event::Freed(callee),
        Event::FreedAgain(_) => Event::FreedAgain(callee),
        Event::Used(_) => Event::Used(Some(callee)),
        Event::Read(_, origin) => Event::Read(Some(callee), origin),
        Event::Sink(_, kind) => Event::Sink(crate::ir::Callee::Direct(callee), kind),
        other => other,
    }
}
