//! Looks through the functions that only pass a call on, as the class of a lambda does.

use crate::ir::{FunctionId, FunctionKind};
use crate::pta::answers::{Answer, Answers, Verdict};
use crate::pta::sets::{ObjectSet, SetId};
use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub struct Bridges {
    objects: ObjectSet,
    callees: FxHashMap<FunctionId, Vec<Answer>>,
    known: FxHashMap<SetId, Answer>,
}

impl Bridges {
    pub fn find(answers: &mut Answers) -> Result<Self> {
        let program = answers.program;
        let is_bridge = |&id: &FunctionId| program.functions[id].kind == FunctionKind::Bridge;
        let functions = program.functions.indices().filter(is_bridge);
        let objects = functions.clone().map(|id| program.functions[id].object).collect();
        let mut bridges = Self { objects, ..Self::default() };
        let calls: Vec<_> = program.calls_in(functions).collect();
        for (&(bridge, _), answer) in calls.iter().zip(answers.callees(&calls)?) {
            bridges.callees.entry(bridge).or_default().push(answer);
        }
        Ok(bridges)
    }

    /// Puts the callees of each bridge in its place.
    pub fn look_through(&mut self, answers: &mut Answers, answer: Answer) -> Answer {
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
