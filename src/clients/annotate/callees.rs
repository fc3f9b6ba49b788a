//! The calls whose targets are all known.

use crate::ir::{CallKind, Callee, FunctionId, ObjectId};
use crate::pta::answers::{Answers, Request, Verdict};
use anyhow::Result;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// All distinct lists together hold at most this many callees, plus one for each instruction.
const BASE_BUDGET: u64 = 1024;

pub struct KnownCall {
    pub instruction: u32,
    /// Calls with equal lists share one.
    pub callees: Arc<[ObjectId]>,
}

pub fn find(answers: &mut Answers) -> Result<IndexVec<FunctionId, Vec<KnownCall>>> {
    let program = answers.program;
    let (mut places, mut requests) = (Vec::new(), Vec::new());
    let mut known: IndexVec<_, _> = program.functions.iter().map(|_| Vec::new()).collect();
    for (function, call) in program.own_calls().filter(|(_, it)| it.kind != CallKind::Callback) {
        let instruction = call.origin.instruction;
        match call.callee {
            Callee::Indirect(var) => {
                places.push((function, instruction));
                requests.push(Request::of(function, var));
            }
            Callee::Virtual(_) => {}
            // It may have been indirect until the slots were promoted.
            Callee::Direct(callee) => {
                let callees = Arc::new([program.functions[callee].object]);
                known[function].push(KnownCall { instruction, callees });
            }
        }
    }
    let mut calls: Vec<_> = places.into_iter().zip(answers.of_all(&requests)?).collect();
    calls.retain(|(_, answer)| answer.verdict == Verdict::Known);
    calls.sort_by_key(|(_, answer)| answer.size);

    let mut budget = BASE_BUDGET + program.instructions;
    let mut lists = FxHashMap::default();
    for ((function, instruction), answer) in calls {
        let list = lists.entry(answer.set).or_insert_with(|| {
            let set = &answers.sets()[answer.set];
            // Memory that can be written may hold generated code.
            set.iter().all(|object| program.objects[object].read_only).then_some(())?;
            let is_code = |object: &ObjectId| program.objects[*object].function.is_some();
            let callees: Arc<[_]> = set.iter().filter(is_code).collect();
            budget = budget.checked_sub(callees.len() as u64)?;
            Some(callees).filter(|callees| !callees.is_empty())
        });
        known[function].extend(list.clone().map(|callees| KnownCall { instruction, callees }));
    }
    Ok(known)
}
