//! Each call site's callees.

use super::{Answer, Answers, Filter, Request, defined_functions};
use crate::ir::{Call, Callee, FunctionId, Program, Value};
use anyhow::Result;

pub struct CallAnswer<'a> {
    pub function: FunctionId,
    pub call: &'a Call,
    pub answer: Answer,
}

impl CallAnswer<'_> {
    pub fn is_indirect(&self) -> bool {
        matches!(self.call.callee, Callee::Indirect(_))
    }
}

pub fn answer<'a>(answers: &mut Answers<'a>) -> Result<Vec<CallAnswer<'a>>> {
    callees_of(answers, all_calls(answers.program).collect())
}

pub fn all_calls(program: &Program) -> impl Iterator<Item = (FunctionId, &Call)> {
    defined_functions(program)
        .flat_map(|(function, body)| body.calls.iter().map(move |call| (function, call)))
}

pub fn callees_of<'a>(
    answers: &mut Answers<'a>,
    calls: Vec<(FunctionId, &'a Call)>,
) -> Result<Vec<CallAnswer<'a>>> {
    let requests = calls.iter().filter_map(|&(function, call)| match call.callee {
        Callee::Indirect(var) => {
            Some(Request { value: Value { function, var }, filter: Filter::CALLEE })
        }
        Callee::Direct(_) => None,
    });
    let mut indirect = answers.of_all(&requests.collect::<Vec<_>>())?.into_iter();
    let calls = calls.into_iter().map(|(function, call)| {
        let answer = match call.callee {
            Callee::Indirect(_) => indirect.next().expect("one answer for each request"),
            Callee::Direct(callee) if answers.runs(function) => {
                answers.exactly([answers.program.functions[callee].object].into_iter().collect())
            }
            Callee::Direct(_) => Answer::UNREACHABLE,
        };
        CallAnswer { function, call, answer }
    });
    Ok(calls.collect())
}
