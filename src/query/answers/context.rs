//! Narrows answers to the calls made from one source line.

use crate::ir::{CallId, CallKind, Callee, FunctionId, FunctionKind, Program, Value};
use crate::query::names::Location;
use crate::sets::ObjectSet;
use crate::solution::Solution;
use anyhow::{Context as _, Result, ensure};

pub struct Context {
    text: String,
    calls: Vec<NamedCall>,
}

struct NamedCall {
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
                let callees = match call.callee {
                    _ if call.kind != CallKind::Plain || !location.has(call.origin.position) => {
                        continue;
                    }
                    Callee::Virtual(selector) => program.types.selectors[selector].functions(),
                    callee => callee.direct().into_iter().collect(),
                };
                let callees = callees
                    .into_iter()
                    .filter(|&it| program.functions[it].kind == FunctionKind::Defined);
                calls.extend(callees.map(|callee| NamedCall { caller, call: id, callee }));
            }
        }
        ensure!(
            !calls.is_empty(),
            "--context {text}: no function of the program is called directly there"
        );
        Ok(Self { text: text.to_owned(), calls })
    }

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
