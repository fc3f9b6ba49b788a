//! Narrows answers to the calls made from one source line.

use crate::ir::{CallId, CallKind, Callee, FunctionId, FunctionKind, Program, Value};
use crate::query::names::Location;
use crate::sets::ObjectSet;
use crate::solution::Solution;
use anyhow::{Context as _, Result, ensure};

pub struct Context {
    text: String,
    calls: Vec<DirectCall>,
}

struct DirectCall {
    caller: FunctionId,
    call: CallId,
    callee: FunctionId,
}

impl Context {
    pub fn find(program: &Program, text: &str) -> Result<Self> {
        let location = Location::parse(program, text)
            .with_context(|| format!("--context takes FILE:LINE, not `{text}`"))??;
        let mut calls = Vec::new();
        for (caller, function) in program.functions.iter_enumerated() {
            for (id, call) in function.body.calls.iter_enumerated() {
                if let Callee::Direct(callee) = call.callee
                    && call.kind == CallKind::Plain
                    && program.functions[callee].kind == FunctionKind::Defined
                    && location.has(call.origin.position)
                {
                    calls.push(DirectCall { caller, call: id, callee });
                }
            }
        }
        ensure!(
            !calls.is_empty(),
            "--context {text}: no function of the program is called directly there"
        );
        Ok(Self { text: text.to_owned(), calls })
    }

    /// The functions that make the calls of `callee`; none if it is not called here.
    pub(super) fn callers(&self, callee: FunctionId) -> impl Iterator<Item = FunctionId> {
        self.calls.iter().filter(move |call| call.callee == callee).map(|call| call.caller)
    }

    pub(super) fn covers(&self, function: FunctionId) -> bool {
        self.callers(function).next().is_some()
    }

    pub(super) fn targets(&self, solution: &dyn Solution, value: Value) -> Result<ObjectSet> {
        let mut targets = ObjectSet::default();
        for call in self.calls.iter().filter(|call| call.callee == value.function) {
            let found = solution.targets_in_call(value, call.caller, call.call).context(
                "--context is not available with this analysis, which does not tell calls apart",
            )?;
            targets = targets.union(&found);
        }
        Ok(targets)
    }

    pub(super) fn unused_error(&self, program: &Program) -> anyhow::Error {
        let callee = &program.functions[self.calls[0].callee].name;
        anyhow::anyhow!("--context {} calls `{callee}`, where the query has no pointer", self.text)
    }
}
