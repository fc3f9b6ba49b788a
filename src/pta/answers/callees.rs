//! The functions that each call may run.

use super::{Answer, Answers, Cause, Filter, Request, Verdict};
use crate::ir::{Call, Callee, FunctionId, Value};
use crate::pta::sets::{ObjectSet, SetPool};
use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};

impl Answers<'_> {
    /// In the order of the calls. A set has the objects of the callees.
    pub fn callees(&mut self, calls: &[(FunctionId, &Call)]) -> Result<Vec<Answer>> {
        let program = self.program;
        let requests = calls.iter().filter_map(|&(function, call)| {
            let (var, selector) = program.called_pointer(call)?;
            let filter = if selector.is_some() { Filter::NONE } else { Filter::CALLEE };
            Some(Request { value: Value { function, var }, filter })
        });
        let mut pointers = self.of_all(&requests.collect::<Vec<_>>())?.into_iter();
        let objects = |functions: Vec<FunctionId>| {
            ObjectSet::from_many(functions.into_iter().map(|it| program.functions[it].object))
        };
        let gaps = program.gaps.iter().filter(|it| it.access.is_none());
        let unresolved = FxHashSet::from_iter(gaps.map(|it| it.at));
        let mut known = FxHashMap::default();
        let answers = calls.iter().map(|&(function, call)| {
            let pointer = program.called_pointer(call).and_then(|_| pointers.next());
            if pointer == Some(Answer::UNREACHABLE) || !self.runs(function) {
                return self.of_idle(function);
            }
            // A model's call has nothing to ask when all that it could ask is known.
            let pointer =
                pointer.map(|it| match it == Answer::UNFOLLOWED && !call.kind.is_written() {
                    true => Answer { verdict: Verdict::Known, ..it },
                    false => it,
                });
            let sealed = match call.callee {
                Callee::Virtual(selector) => program.types.selectors[selector].sealed,
                _ => None,
            };
            let has_receiver =
                pointer.is_some_and(|it| it.is_unknown() || it.set != SetPool::EMPTY);
            if let Some(only) = sealed.filter(|_| has_receiver) {
                return self.exactly(objects(vec![only]));
            }
            let key = (call.callee, pointer.map(|pointer| pointer.set));
            let callees = match (call.callee, pointer) {
                (Callee::Indirect(_), _) => return pointer.expect("one answer for each request"),
                (callee, pointer) => *known.entry(key).or_insert_with(|| {
                    let functions = match (callee, pointer) {
                        (Callee::Virtual(selector), Some(receivers)) => self.dispatcher.callees(
                            &self.sets[receivers.set],
                            &program.types.selectors[selector],
                            |_| true,
                        ),
                        (Callee::Virtual(selector), None) => {
                            program.types.selectors[selector].functions()
                        }
                        _ => callee.direct().into_iter().collect(),
                    };
                    self.exactly(objects(functions))
                }),
            };
            let verdict = match unresolved.contains(&(function, call.origin.instruction)) {
                true => Verdict::Unknown(Cause::Reflection),
                false => pointer.map_or(callees.verdict, |it| it.verdict),
            };
            Answer { verdict, ..callees }
        });
        Ok(answers.collect())
    }
}
