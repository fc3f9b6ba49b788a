//! Finds the statements that carry an address, by a search among the places that it reached.

use super::{Parts, SubsetSolution};
use crate::ir::*;
use crate::pta::solution::{Goal, Solution, Step};
use crate::pta::subset::locations::Kind;
use crate::pta::subset::region::Region;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

pub fn explain(answers: &SubsetSolution, goal: Goal, object: ObjectId) -> Option<Vec<Step>> {
    let arrivals = answers.arrivals(object);
    let values = arrivals.values.into_iter().map(Goal::Value);
    let members: FxHashSet<_> =
        values.chain(arrivals.holders.into_iter().map(Goal::Contents)).collect();
    if !members.contains(&goal) {
        return None;
    }
    // Where a bound made the solver blur fields, only a search that ignores them finds a chain.
    [true, false].into_iter().find_map(|by_field| {
        let mut search = Search {
            by_field,
            explains_unknown: object == Program::EXTERNAL,
            ..Search::new(answers, &members)
        };
        search.index(object);
        search.run(goal)
    })
}

/// The bytes that a load, store or copy may touch.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Bytes {
    /// Through this value, or another with the same addresses.
    Through(Value, Shift, u32),
    External,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Stop {
    Value(Value),
    Written(Bytes),
    Read(Bytes),
    /// Of the calls that are made through this value, or another with the same addresses.
    Passed(Value, Option<SelectorId>, End),
}

/// Indexes [`Search::trail`].
type Mark = usize;

struct Search<'a> {
    answers: &'a SubsetSolution<'a>,
    members: &'a FxHashSet<Goal>,
    by_field: bool,
    explains_unknown: bool,
    first_with: FxHashMap<Parts, Value>,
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
    fn new(answers: &'a SubsetSolution<'a>, members: &'a FxHashSet<Goal>) -> Self {
        Self {
            answers,
            members,
            by_field: true,
            explains_unknown: false,
            first_with: FxHashMap::default(),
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
        let answers = self.answers;
        for (holder, global) in answers.program.objects.iter_enumerated() {
            for entry in global.initializers.iter().filter(|entry| entry.target == object) {
                let mark = self.mark(None, Some(Step::Initializer(holder)));
                self.hold(holder, Region::of_bytes(entry.at, entry.size), mark);
            }
        }
        let births = Births::new(answers.program);
        let mut linked = FxHashSet::default();
        for function in answers.solved.blocks.reached_functions() {
            let body = answers.program.body(function);
            let value = |var| Stop::Value(Value { function, var });
            let bytes = |search: &mut Self, Place { base: var, shift, size }| {
                Bytes::Through(search.alike(Value { function, var }), shift, size)
            };
            for (id, &statement) in body.statements.iter_enumerated() {
                let step = Some(Step::Statement(function, id));
                if let Some((var, born)) = births.at(answers.program, function, statement)
                    && born.contains(&object)
                    && self.members.contains(&Goal::Value(Value { function, var }))
                {
                    self.visit(value(var), None, Some(Step::Birth(function, id, object)));
                }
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
                    Statement::Copy { to, from }
                    | Statement::Cast { to, from, .. }
                    | Statement::Offset { to, from, .. } => (value(from), value(to)),
                    Statement::Load { to, from } => {
                        if self.explains_unknown {
                            self.add_move(Some(value(from.base)), Some(value(to)), step);
                        }
                        (Stop::Read(bytes(self, from)), value(to))
                    }
                    Statement::Store { to, from } => (value(from), Stop::Written(bytes(self, to))),
                    Statement::CopyMemory { to, from, size } => {
                        let written = Stop::Written(bytes(self, Place::at(to, 0, size)));
                        if self.explains_unknown {
                            self.add_move(Some(value(from)), Some(written), step);
                        }
                        (Stop::Read(bytes(self, Place::at(from, 0, size))), written)
                    }
                    Statement::Unknown { to, .. } => (Stop::Read(Bytes::External), value(to)),
                    Statement::Escape { from } => (value(from), Stop::Written(Bytes::External)),
                };
                self.add_move(Some(from), Some(to), step);
            }
        }
    }

    /// The first value that was seen to hold the same addresses.
    fn alike(&mut self, value: Value) -> Value {
        *self.first_with.entry(self.answers.addresses(value)).or_insert(value)
    }

    fn index_call(
        &mut self,
        caller: FunctionId,
        call: &Call,
        step: Option<Step>,
        linked: &mut FxHashSet<Stop>,
    ) {
        let (answers, program) = (self.answers, self.answers.program);
        let value = |function, var: Option<Var>| Some(Stop::Value(Value { function, var: var? }));
        let end_in = |callee, end| value(callee, program.body(callee).var_at(end));
        let (pointer, selector) = program.called_pointer(call).unzip();
        let selector = selector.flatten();
        let pointer = pointer.map(|var| self.alike(Value { function: caller, var }));
        for (end, var) in call.ends() {
            let mut link = |outer, inner, step| match end {
                End::Argument(_) => self.add_move(outer, inner, step),
                End::Result | End::Thrown => self.add_move(inner, outer, step),
            };
            let Some(pointer) = pointer else {
                let inner = program.known_callee(call.callee).and_then(|it| end_in(it, end));
                link(value(caller, var), inner, step);
                continue;
            };
            let shared = Stop::Passed(pointer, selector, end);
            link(value(caller, var), Some(shared), step);
            if var.is_some() && linked.insert(shared) {
                for object in answers.targets(pointer).iter() {
                    let callee = program.callee_through(object, selector);
                    link(Some(shared), callee.and_then(|callee| end_in(callee, end)), None);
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
                    for (holder, region) in regions(self.answers, bytes) {
                        if !self.answers.program.objects[holder].read_only {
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
        // That a pointer leads to unseen memory cannot be the reason why it does.
        let is_circular = |holder| {
            self.explains_unknown && holder == Program::EXTERNAL && bytes != Bytes::External
        };
        regions(self.answers, bytes).filter(|it| !is_circular(it.0)).find_map(|(holder, region)| {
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
        let size = self.answers.program.objects[holder].size;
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

fn regions(answers: &SubsetSolution, bytes: Bytes) -> impl Iterator<Item = (ObjectId, Region)> {
    let (parts, shift, size, external) = match bytes {
        Bytes::Through(value, shift, size) => (answers.addresses(value), shift, size, None),
        Bytes::External => (Parts::new(), Shift::ANY, 1, Some((Program::EXTERNAL, Region::ALL))),
    };
    let space = &answers.solved.graph.space;
    let locations = parts.into_iter().flat_map(move |set| {
        [Kind::Field, Kind::Whole, Kind::Inside]
            .into_iter()
            .flat_map(move |kind| space.locations(set, kind))
    });
    let regions = locations.map(move |location| {
        let object = space.instances.object(location.instance);
        let has_class = answers.program.objects[object].class.is_some();
        (object, Region::of_access(if has_class { shift } else { location.at.then(shift) }, size))
    });
    regions.chain(external)
}
