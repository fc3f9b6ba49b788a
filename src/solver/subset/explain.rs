//! Finds the statements that carry an address, by a search among the places that it reached.

use super::addresses::{Addresses, Kind};
use super::engine::Engine;
use super::region::Region;
use crate::ir::*;
use crate::solution::{Goal, Solution, Step};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

pub fn explain(engine: &Engine, goal: Goal, object: ObjectId) -> Option<Vec<Step>> {
    let arrivals = engine.arrivals(object);
    let values = arrivals.values.into_iter().map(Goal::Value);
    let members: FxHashSet<_> =
        values.chain(arrivals.holders.into_iter().map(Goal::Contents)).collect();
    if !members.contains(&goal) {
        return None;
    }
    // Where a bound made the solver blur fields, only a search that ignores them finds a chain.
    [true, false].into_iter().find_map(|by_field| {
        let mut search = Search { by_field, ..Search::new(engine, &members) };
        search.index(object);
        search.run(goal)
    })
}

/// The bytes that a load, store or copy may touch.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Bytes {
    Through(Addresses, Shift, u32),
    External,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Stop {
    Value(Value),
    Written(Bytes),
    Read(Bytes),
    /// An argument of the indirect calls that have these targets.
    Argument(Addresses, usize),
    Returned(Addresses),
}

/// Indexes [`Search::trail`].
type Mark = usize;

struct Search<'a> {
    engine: &'a Engine<'a>,
    members: &'a FxHashSet<Goal>,
    by_field: bool,
    moves: FxHashMap<Stop, Vec<(Stop, Option<Step>)>>,
    /// Each move made, and the one before it.
    trail: Vec<(Option<Mark>, Option<Step>)>,
    visited: FxHashMap<Stop, Mark>,
    queue: VecDeque<(Stop, Mark)>,
    /// The reads that have not met the address yet.
    reads: Vec<Bytes>,
    held: FxHashMap<ObjectId, Vec<(Region, Mark)>>,
    held_regions: FxHashSet<(ObjectId, Region)>,
}

impl<'a> Search<'a> {
    fn new(engine: &'a Engine<'a>, members: &'a FxHashSet<Goal>) -> Self {
        Self {
            engine,
            members,
            by_field: true,
            moves: FxHashMap::default(),
            trail: Vec::new(),
            visited: FxHashMap::default(),
            queue: VecDeque::new(),
            reads: Vec::new(),
            held: FxHashMap::default(),
            held_regions: FxHashSet::default(),
        }
    }

    /// Lists every move, and starts the search at each source of `object`.
    fn index(&mut self, object: ObjectId) {
        let engine = self.engine;
        for (holder, global) in engine.program.objects.iter_enumerated() {
            for entry in global.initializers.iter().filter(|entry| entry.target == object) {
                let mark = self.mark(None, Some(Step::Initializer(holder)));
                self.hold(holder, Region::of_bytes(entry.at, entry.size), mark);
            }
        }
        let mut linked = FxHashSet::default();
        for function in engine.reached_functions() {
            let body = engine.program.body(function);
            let value = |var| Stop::Value(Value { function, var });
            let bytes = |Place { base: var, shift, size }| {
                Bytes::Through(engine.addresses(Value { function, var }), shift, size)
            };
            for (id, &statement) in body.statements.iter_enumerated() {
                let step = Some(Step::Statement(function, id));
                let (from, to) = match statement {
                    Statement::Allocate { to, object: source }
                    | Statement::AddressOf { to, object: source } => {
                        if source == object {
                            self.visit(value(to), None, step);
                        }
                        continue;
                    }
                    Statement::Call(call) => {
                        self.index_call(function, &body.calls[call], step, &mut linked);
                        continue;
                    }
                    Statement::Copy { to, from } | Statement::Offset { to, from, .. } => {
                        (value(from), value(to))
                    }
                    Statement::Load { to, from } => (Stop::Read(bytes(from)), value(to)),
                    Statement::Store { to, from } => (value(from), Stop::Written(bytes(to))),
                    Statement::CopyMemory { to, from, size } => (
                        Stop::Read(bytes(Place::at(from, 0, size))),
                        Stop::Written(bytes(Place::at(to, 0, size))),
                    ),
                    Statement::Unknown { to, .. } => (Stop::Read(Bytes::External), value(to)),
                    Statement::Escape { from } => (value(from), Stop::Written(Bytes::External)),
                };
                self.add_move(Some(from), Some(to), step);
            }
        }
    }

    fn index_call(
        &mut self,
        caller: FunctionId,
        call: &Call,
        step: Option<Step>,
        linked: &mut FxHashSet<Stop>,
    ) {
        let engine = self.engine;
        let value = |function, var: Option<Var>| Some(Stop::Value(Value { function, var: var? }));
        // The result is numbered `None`.
        let end_in = |callee, index: Option<usize>| {
            let body = engine.program.body(callee);
            value(callee, index.map_or(body.result, |index| body.receiver(index)))
        };
        let args = call.args.iter().enumerate().map(|(index, &arg)| (Some(index), arg));
        for (index, var) in args.chain([(None, call.result)]) {
            let mut link = |outer, inner, step| match index {
                Some(_) => self.add_move(outer, inner, step),
                None => self.add_move(inner, outer, step),
            };
            let pointer = match call.callee {
                Callee::Direct(callee) => {
                    link(value(caller, var), end_in(callee, index), step);
                    continue;
                }
                Callee::Indirect(var) => Value { function: caller, var },
            };
            let mut targets = Addresses::EMPTY;
            targets[Kind::Code] = engine.addresses(pointer)[Kind::Code];
            let shared = index.map_or(Stop::Returned(targets), |at| Stop::Argument(targets, at));
            link(value(caller, var), Some(shared), step);
            if linked.insert(shared) {
                let objects = engine.graph.space.objects(targets);
                for callee in objects.filter_map(|id| engine.program.objects[id].function) {
                    link(Some(shared), end_in(callee, index), None);
                }
            }
        }
    }

    fn add_move(&mut self, from: Option<Stop>, to: Option<Stop>, step: Option<Step>) {
        let is_member = |stop: &Stop| match *stop {
            Stop::Value(value) => self.members.contains(&Goal::Value(value)),
            _ => true,
        };
        let (Some(from), Some(to)) = (from.filter(is_member), to.filter(is_member)) else { return };
        let moves = self.moves.entry(from).or_default();
        if let (Stop::Read(bytes), true) = (from, moves.is_empty()) {
            self.reads.push(bytes);
        }
        moves.push((to, step));
    }

    /// Goes through memory only when nothing else is left, so chains do so as seldom as they can.
    fn run(&mut self, goal: Goal) -> Option<Vec<Step>> {
        loop {
            while let Some((stop, mark)) = self.queue.pop_front() {
                if let Stop::Written(bytes) = stop {
                    for (holder, region) in regions(self.engine, bytes) {
                        if !self.engine.program.objects[holder].read_only {
                            self.hold(holder, region, mark);
                        }
                    }
                }
                for (to, step) in self.moves.remove(&stop).unwrap_or_default() {
                    self.visit(to, Some(mark), step);
                }
            }
            let found = match goal {
                Goal::Value(value) => self.visited.get(&Stop::Value(value)).copied(),
                Goal::Contents(holder) => self.held.get(&holder).map(|cells| cells[0].1),
            };
            if let Some(mark) = found {
                return Some(self.chain_to(mark));
            }
            for bytes in std::mem::take(&mut self.reads) {
                match self.write_seen_by(bytes) {
                    Some(mark) => self.visit(Stop::Read(bytes), Some(mark), None),
                    None => self.reads.push(bytes),
                }
            }
            if self.queue.is_empty() {
                return None;
            }
        }
    }

    fn write_seen_by(&self, bytes: Bytes) -> Option<Mark> {
        regions(self.engine, bytes).find_map(|(holder, region)| {
            let mut cells = self.held.get(&holder)?.iter();
            cells.find(|(written, _)| written.overlaps(region)).map(|&(_, mark)| mark)
        })
    }

    fn mark(&mut self, previous: Option<Mark>, step: Option<Step>) -> Mark {
        self.trail.push((previous, step));
        self.trail.len() - 1
    }

    fn visit(&mut self, stop: Stop, previous: Option<Mark>, step: Option<Step>) {
        if !self.visited.contains_key(&stop) {
            let mark = self.mark(previous, step);
            self.visited.insert(stop, mark);
            self.queue.push_back((stop, mark));
        }
    }

    fn hold(&mut self, holder: ObjectId, region: Region, mark: Mark) {
        let size = self.engine.program.objects[holder].size;
        let region = if self.by_field { region.within(size) } else { Some(Region::ALL) };
        if let Some(region) = region
            && self.members.contains(&Goal::Contents(holder))
            && self.held_regions.insert((holder, region))
        {
            self.held.entry(holder).or_default().push((region, mark));
        }
    }

    fn chain_to(&self, last: Mark) -> Vec<Step> {
        let marks = std::iter::successors(Some(last), |&mark| self.trail[mark].0);
        let mut chain: Vec<_> = marks.filter_map(|mark| self.trail[mark].1).collect();
        chain.reverse();
        chain
    }
}

fn regions(engine: &Engine, bytes: Bytes) -> impl Iterator<Item = (ObjectId, Region)> {
    let (set, shift, size, external) = match bytes {
        Bytes::Through(set, shift, size) => (set, shift, size, None),
        Bytes::External => {
            (Addresses::EMPTY, Shift::ANY, 1, Some((Program::EXTERNAL, Region::ALL)))
        }
    };
    [Kind::Field, Kind::Whole]
        .into_iter()
        .flat_map(move |kind| engine.graph.space.locations(set, kind))
        .map(move |location| (location.object, Region::of_access(location.at.then(shift), size)))
        .chain(external)
}
