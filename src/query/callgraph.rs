//! Each call site's callees.

use super::{Answer, Answers, Verdict, defined_functions};
use crate::ir::{Call, FunctionId, FunctionKind, Program};
use crate::sets::{ObjectSet, SetId};
use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};

pub struct CallAnswer<'a> {
    pub function: FunctionId,
    pub call: &'a Call,
    pub answer: Answer,
}

impl CallAnswer<'_> {
    pub fn could_be_direct(&self) -> bool {
        self.is_indirect()
            && self.call.kind.is_written()
            && self.answer.verdict == Verdict::Known
            && self.answer.size == 1
    }

    pub fn is_indirect(&self) -> bool {
        self.call.callee.direct().is_none()
    }
}

/// The calls of the user's code, then those of the library that may lead back into it.
pub fn answer<'a>(answers: &mut Answers<'a>) -> Result<Vec<CallAnswer<'a>>> {
    let program = answers.program;
    let defined: ObjectSet =
        defined_functions(program).map(|(id, _)| program.functions[id].object).collect();
    let mut calls = with_library(answers)?;
    calls.retain(|it| {
        program.functions[it.function].kind == FunctionKind::Defined
            || answers.includes_library
            || answers.sets()[it.answer.set].intersects(&defined)
    });
    Ok(calls)
}

/// The calls of the user's code, then all that the library makes.
pub fn with_library<'a>(answers: &mut Answers<'a>) -> Result<Vec<CallAnswer<'a>>> {
    let program = answers.program;
    let library = super::running_library(answers);
    let calls = all_calls(program).chain(calls_in(program, library));
    let mut calls = callees_of(answers, calls.collect())?;
    // A model's call that leads to no method says nothing about the program.
    calls.retain(|it| !program.has_classes() || it.call.kind.is_written() || it.answer.size > 0);
    Ok(calls)
}

pub fn all_calls(program: &Program) -> impl Iterator<Item = (FunctionId, &Call)> {
    calls_in(program, defined_functions(program).map(|(function, _)| function))
}

fn calls_in(
    program: &Program,
    functions: impl IntoIterator<Item = FunctionId>,
) -> impl Iterator<Item = (FunctionId, &Call)> {
    let calls = |function| program.body(function).calls.iter().map(move |call| (function, call));
    functions.into_iter().flat_map(calls)
}

pub fn callees_of<'a>(
    answers: &mut Answers<'a>,
    calls: Vec<(FunctionId, &'a Call)>,
) -> Result<Vec<CallAnswer<'a>>> {
    let found = answers.callees(&calls)?;
    let mut bridges = Bridges::find(answers)?;
    let calls = calls.into_iter().zip(found).map(|((function, call), answer)| CallAnswer {
        function,
        call,
        answer: bridges.look_through(answers, answer),
    });
    Ok(calls.collect())
}

/// The functions that only pass a call on.
#[derive(Default)]
struct Bridges {
    objects: ObjectSet,
    callees: FxHashMap<FunctionId, Vec<Answer>>,
    known: FxHashMap<SetId, Answer>,
}

impl Bridges {
    fn find(answers: &mut Answers) -> Result<Self> {
        let program = answers.program;
        let is_bridge = |&id: &FunctionId| program.functions[id].kind == FunctionKind::Bridge;
        let functions = program.functions.indices().filter(is_bridge);
        let objects = functions.clone().map(|id| program.functions[id].object).collect();
        let mut bridges = Self { objects, ..Self::default() };
        let calls: Vec<_> = calls_in(program, functions).collect();
        for (&(bridge, _), answer) in calls.iter().zip(answers.callees(&calls)?) {
            bridges.callees.entry(bridge).or_default().push(answer);
        }
        Ok(bridges)
    }

    /// Puts the callees of each bridge in its place.
    fn look_through(&mut self, answers: &mut Answers, answer: Answer) -> Answer {
        if !answers.sets()[answer.set].intersects(&self.objects) {
            return answer;
        }
        let found = *self.known.entry(answer.set).or_insert_with(|| {
            let (mut pending, mut seen) = (vec![answer.set], FxHashSet::from_iter([answer.set]));
            let (mut callees, mut verdict) = (Vec::new(), Verdict::Known);
            while let Some(set) = pending.pop() {
                for object in answers.sets()[set].iter() {
                    if !self.objects.contains(object) {
                        callees.push(object);
                        continue;
                    }
                    let bridge = answers.program.objects[object].function;
                    for next in bridge.and_then(|it| self.callees.get(&it)).into_iter().flatten() {
                        verdict = if next.is_unknown() { next.verdict } else { verdict };
                        pending.extend(seen.insert(next.set).then_some(next.set));
                    }
                }
            }
            answers.intern(verdict, ObjectSet::from_many(callees.into_iter()))
        });
        Answer {
            verdict: if answer.is_unknown() { answer.verdict } else { found.verdict },
            ..found
        }
    }
}
