//! How addresses move through the code that runs, with the set at each stop.
//!
//! Every chain of `why` would be far too much to hand over, so a reader gets this to search.

use super::{Answers, Filter, Request};
use crate::ir::*;
use crate::sets::{ObjectSet, SetId, SetPool};
use crate::solution::Step;
use crate::value_graph::Numbering;
use anyhow::Result;
use rustc_hash::FxHashMap;

/// A variable that may hold an address, or a place where calls with the same callees meet.
pub type Stop = u32;

#[derive(Default)]
pub struct Moves {
    /// Of each stop; `None` where calls meet.
    pub sets: Vec<Option<SetId>>,
    pub births: Vec<(ObjectId, Stop, Step)>,
    /// From, to.
    pub copies: Vec<(Stop, Stop, Option<Step>)>,
    pub loads: Vec<(Bytes, Stop, Step)>,
    pub stores: Vec<(Bytes, Stop, Step)>,
    /// From, to.
    pub memory_copies: Vec<(SetId, SetId, Step)>,
    /// Of each variable that has one.
    stops: FxHashMap<Value, Stop>,
}

/// Somewhere in the objects of a set.
#[derive(Clone, Copy)]
pub struct Bytes {
    pub objects: SetId,
    /// From the pointer that is used, if it is exact.
    pub offset: Option<i32>,
}

pub fn find(answers: &mut Answers) -> Result<Moves> {
    let program = answers.program;
    let running: Vec<_> = program.functions.indices().filter(|&it| answers.runs(it)).collect();
    let requests = program.values().map(|value| Request { value, filter: Filter::NONE });
    let requests: Vec<_> = requests.collect();
    let found = answers.of_all(&requests)?;
    let mut moves = Moves::default();
    for (request, answer) in requests.iter().zip(&found).filter(|it| it.1.set != SetPool::EMPTY) {
        moves.stops.insert(request.value, moves.sets.len() as Stop);
        moves.sets.push(Some(answer.set));
    }

    let numbering = Numbering::of_all(program);
    let external = answers.exactly(ObjectSet::from_iter([Program::EXTERNAL])).set;
    let external = Bytes { objects: external, offset: None };
    let (mut calls, births) = (Vec::new(), crate::ir::Births::new(program));
    for function in running {
        let body = program.body(function);
        let set = |var: Var| found[numbering.of(function, var) as usize].set;
        let bytes = |Place { base, shift, .. }| Bytes {
            objects: set(base),
            offset: (shift.stride == 0).then_some(shift.offset),
        };
        for (id, &statement) in body.statements.iter_enumerated() {
            let step = Step::Statement(function, id);
            let stop = |var: Var| moves.stops.get(&Value { function, var }).copied();
            if let Some((to, born)) =
                births.at(program, function, statement).and_then(|it| Some((stop(it.0)?, it.1)))
            {
                moves.births.extend(born.iter().map(|&it| (it, to, Step::Birth(function, id, it))));
            }
            match statement {
                Statement::Allocate { to, object } | Statement::AddressOf { to, object } => {
                    moves.births.extend(stop(to).map(|to| (object, to, step)));
                }
                Statement::Copy { to, from }
                | Statement::Cast { to, from, .. }
                | Statement::Offset { to, from, .. } => {
                    moves
                        .copies
                        .extend(stop(from).zip(stop(to)).map(|(from, to)| (from, to, Some(step))));
                }
                Statement::Load { to, from } => {
                    moves.loads.extend(stop(to).map(|to| (bytes(from), to, step)))
                }
                Statement::Unknown { to, .. } => {
                    moves.loads.extend(stop(to).map(|to| (external, to, step)))
                }
                Statement::Store { to, from } => {
                    moves.stores.extend(stop(from).map(|from| (bytes(to), from, step)))
                }
                Statement::Escape { from } => {
                    moves.stores.extend(stop(from).map(|from| (external, from, step)))
                }
                Statement::CopyMemory { to, from, .. } => {
                    moves.memory_copies.push((set(from), set(to), step))
                }
                Statement::Call(call) => calls.push(((function, &body.calls[call]), step)),
            }
        }
    }
    let (calls, steps): (Vec<_>, Vec<_>) = calls.into_iter().unzip();
    let mut meetings = FxHashMap::default();
    for ((&(caller, call), callees), step) in calls.iter().zip(answers.callees(&calls)?).zip(steps)
    {
        for (end, var) in call.ends() {
            let Some(outer) = var.and_then(|var| moves.stop_of(Value { function: caller, var }))
            else {
                continue;
            };
            let inner = *meetings
                .entry((callees.set, end))
                .or_insert_with(|| moves.meeting(program, &answers.sets()[callees.set], end));
            moves.copies.extend(inner.map(|inner| orient(end, outer, inner, Some(step))));
        }
    }
    Ok(moves)
}

impl Moves {
    pub fn stop_of(&self, value: Value) -> Option<Stop> {
        self.stops.get(&value).copied()
    }

    /// The one stop through which calls reach this end of all the callees.
    fn meeting(&mut self, program: &Program, callees: &ObjectSet, end: End) -> Option<Stop> {
        let inner = callees.iter().filter_map(|callee| {
            let function = program.objects[callee].function?;
            self.stop_of(Value { function, var: program.body(function).var_at(end)? })
        });
        let inner: Vec<_> = inner.collect();
        if inner.len() < 2 {
            return inner.first().copied();
        }
        let meeting = self.sets.len() as Stop;
        self.sets.push(None);
        self.copies.extend(inner.into_iter().map(|inner| orient(end, meeting, inner, None)));
        Some(meeting)
    }
}

fn orient(end: End, outer: Stop, inner: Stop, step: Option<Step>) -> (Stop, Stop, Option<Step>) {
    if let End::Argument(_) = end { (outer, inner, step) } else { (inner, outer, step) }
}
