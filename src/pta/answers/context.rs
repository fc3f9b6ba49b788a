//! Narrows answers to the calls made from one source line.

use crate::ir::{CallId, FunctionId, Program, Value};
use crate::pta::sets::ObjectSet;
use crate::pta::solution::Solution;
use anyhow::{Context as _, Result};

pub struct Context {
    pub text: String,
    pub calls: Vec<NamedCall>,
}

pub struct NamedCall {
    pub caller: FunctionId,
    pub call: CallId,
    pub callee: FunctionId,
}

impl Context {
    /// Each with its caller; none if `callee` is not called here.
    pub(super) fn calls_of(
        &self,
        callee: FunctionId,
    ) -> impl Iterator<Item = (FunctionId, CallId)> {
        self.calls.iter().filter(move |it| it.callee == callee).map(|it| (it.caller, it.call))
    }

    pub(super) fn covers(&self, function: FunctionId) -> bool {
        self.calls_of(function).next().is_some()
    }

    pub(super) fn targets(&self, solution: &dyn Solution, value: Value) -> Result<ObjectSet> {
        let mut targets = ObjectSet::default();
        for (caller, call) in self.calls_of(value.function) {
            let found = solution.targets_in_call(value, caller, call).context(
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
