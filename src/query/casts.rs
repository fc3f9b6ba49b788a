//! Which checked casts may fail.

use super::{Answer, Answers, Filter, Request, Verdict, defined_functions};
use crate::ir::{CheckedCast, FunctionId, Value};
use anyhow::Result;
use rustc_hash::FxHashMap;

pub struct CastAnswer<'a> {
    pub function: FunctionId,
    pub cast: &'a CheckedCast,
    /// The objects that may arrive and fail it.
    pub failing: Answer,
}

impl CastAnswer<'_> {
    pub fn may_fail(&self) -> bool {
        self.failing.size > 0
    }
}

pub fn answer<'a>(answers: &mut Answers<'a>) -> Result<Vec<CastAnswer<'a>>> {
    let mut functions: Vec<_> = defined_functions(answers.program).map(|(id, _)| id).collect();
    if answers.includes_library {
        functions.extend(super::running_library(answers));
    }
    of_functions(answers, &functions)
}

pub fn of_functions<'a>(
    answers: &mut Answers<'a>,
    functions: &[FunctionId],
) -> Result<Vec<CastAnswer<'a>>> {
    let program = answers.program;
    let casts =
        functions.iter().flat_map(|&id| program.body(id).casts.iter().map(move |it| (id, it)));
    let requests = casts.clone().map(|(function, cast)| Request {
        value: Value { function, var: cast.from },
        filter: Filter::NONE,
    });
    let arriving = answers.of_all(&requests.collect::<Vec<_>>())?;
    let mut known = FxHashMap::default();
    let casts = casts.zip(arriving).map(|((function, cast), arriving)| {
        let new = || answers.misfitting(arriving, cast.to);
        let failing = match arriving.verdict {
            Verdict::Unreachable => arriving,
            _ => *known.entry((arriving.set, cast.to)).or_insert_with(new),
        };
        let verdict = if failing.is_unknown() { arriving.verdict } else { failing.verdict };
        CastAnswer { function, cast, failing: Answer { verdict, ..failing } }
    });
    Ok(casts.collect())
}
