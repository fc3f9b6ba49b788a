//! The call graph: the functions that may run, and the callees of each call.

use super::bridges::Bridges;
use crate::ir::{Call, CallId, FunctionId, FunctionKind, Program};
use crate::pta::answers::{Answer, Answers, Verdict};
use crate::pta::facts::CallEdges;
use crate::pta::sets::ObjectSet;
use anyhow::Result;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

pub struct CallGraph {
    /// Sorted.
    pub running: Vec<FunctionId>,
    /// Where each function's calls start in `callees`.
    starts: IndexVec<FunctionId, u32>,
    /// Into `distinct`, since most calls share their answer.
    callees: Vec<u32>,
    distinct: Vec<Answer>,
}

/// A call as reports show it, with bridges looked through.
#[derive(Clone, Copy)]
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

impl CallGraph {
    pub(super) fn build(answers: &mut Answers) -> Result<Self> {
        let program = answers.program;
        let calls: Vec<_> = program.calls_in(program.functions.indices()).collect();
        let (mut distinct, mut known) = (Vec::new(), FxHashMap::default());
        let callees = answers.callees(&calls)?.into_iter().map(|answer| {
            let index =
                known.entry((answer.set, answer.verdict == Verdict::Known)).or_insert(u32::MAX);
            if distinct.get(*index as usize) != Some(&answer) {
                *index = distinct.len() as u32;
                distinct.push(answer);
            }
            *index
        });
        let starts = program.functions.iter().scan(0, |next, function| {
            Some(std::mem::replace(next, *next + function.body.calls.len() as u32))
        });
        Ok(Self {
            callees: callees.collect(),
            distinct,
            starts: starts.collect(),
            running: answers.running(),
        })
    }

    pub fn runs(&self, function: FunctionId) -> bool {
        self.running.binary_search(&function).is_ok()
    }

    /// The set has the objects of the callees.
    pub fn callees(&self, caller: FunctionId, call: CallId) -> Answer {
        self.distinct[self.callees[self.starts[caller] as usize + call.index()] as usize]
    }

    pub fn edges(&self, answers: &Answers) -> CallEdges {
        let (program, mut edges) = (answers.program, Vec::new());
        for (caller, call) in CallEdges::calls(program, &self.running) {
            let objects = answers.sets()[self.callees(caller, call).set].iter();
            edges.extend(
                objects.filter_map(|it| Some((caller, call, program.objects[it].function?))),
            );
        }
        CallEdges { running: self.running.clone(), edges }
    }

    /// The calls of the user's code, then those of the library that may lead back into it.
    pub fn reported<'a>(&self, answers: &mut Answers<'a>) -> Result<Vec<CallAnswer<'a>>> {
        let program = answers.program;
        let defined: ObjectSet =
            program.defined_functions().map(|(id, _)| program.functions[id].object).collect();
        let mut calls = self.with_library(answers)?;
        calls.retain(|it| {
            program.functions[it.function].kind == FunctionKind::Defined
                || answers.includes_library
                || answers.sets()[it.answer.set].intersects(&defined)
        });
        Ok(calls)
    }

    /// The calls of the user's code, then all that the library makes.
    pub fn with_library<'a>(&self, answers: &mut Answers<'a>) -> Result<Vec<CallAnswer<'a>>> {
        let program = answers.program;
        let own = program.defined_functions().map(|(function, _)| function);
        let listed = Vec::from_iter(
            own.chain(in_library(program, &self.running)).filter(|&it| answers.reports(it)),
        );
        self.of_functions(answers, listed)
    }

    pub fn of_functions<'a>(
        &self,
        answers: &mut Answers<'a>,
        functions: Vec<FunctionId>,
    ) -> Result<Vec<CallAnswer<'a>>> {
        let (program, mut bridges, mut calls) =
            (answers.program, Bridges::find(answers)?, Vec::new());
        for function in functions {
            for (id, call) in program.body(function).calls.iter_enumerated() {
                let answer = bridges.look_through(answers, self.callees(function, id));
                // A model's call that leads to no method says nothing about the program.
                if !program.has_classes() || call.kind.is_written() || answer.size > 0 {
                    calls.push(CallAnswer { function, call, answer });
                }
            }
        }
        Ok(calls)
    }
}

/// The methods of the language's own library. Its natives are among them.
pub fn in_library(program: &Program, functions: &[FunctionId]) -> impl Iterator<Item = FunctionId> {
    functions.iter().copied().filter(|&id| match program.functions[id].kind {
        FunctionKind::Library => true,
        FunctionKind::Modelled => program.has_classes(),
        _ => false,
    })
}

/// For a few calls, which need not wait for the whole graph.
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
