//! The functions that each call may run.

use super::{Answer, Answers, Cause, Filter, LEAST_SETS_PER_TASK, Request, Verdict};
use crate::ir::{Call, Callee, FunctionId, Program, SelectorId, Value};
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use anyhow::Result;
use rayon::prelude::*;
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
        let pointers = self.of_all(&requests.collect::<Vec<_>>())?;
        let selectors = calls.iter().filter_map(|it| program.called_pointer(it.1)).map(|it| it.1);
        let asked = selectors.zip(&pointers).filter_map(|(it, pointer)| Some((it?, pointer.set)));
        let mut known = self.dispatch_all(asked.collect());
        let mut pointers = pointers.into_iter();
        let objects = |functions| objects_of(program, functions);
        let gaps = program.gaps.iter().filter(|it| it.access.is_none());
        let unresolved = FxHashSet::from_iter(gaps.map(|it| it.at));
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
                (callee, _) => *known.entry(key).or_insert_with(|| {
                    let functions = match callee {
                        Callee::Virtual(selector) => program.types.selectors[selector].functions(),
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

    /// What each selector runs on its set of receivers.
    fn dispatch_all(
        &mut self,
        mut asked: Vec<(SelectorId, SetId)>,
    ) -> FxHashMap<(Callee, Option<SetId>), Answer> {
        asked.par_sort_unstable();
        asked.dedup();
        let Self { program, dispatcher, sets, .. } = &*self;
        let callees = asked.par_iter().with_min_len(LEAST_SETS_PER_TASK).map(|&(selector, set)| {
            let selector = &program.types.selectors[selector];
            objects_of(program, dispatcher.callees(&sets[set], selector, |_| true))
        });
        let answers = callees.collect::<Vec<_>>().into_iter().map(|it| self.exactly(it));
        asked.into_iter().map(|(it, set)| (Callee::Virtual(it), Some(set))).zip(answers).collect()
    }
}

fn objects_of(program: &Program, functions: Vec<FunctionId>) -> ObjectSet {
    ObjectSet::from_many(functions.into_iter().map(|it| program.functions[it].object))
}
