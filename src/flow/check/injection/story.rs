//! Tells how untrusted text came to a sink.

use super::Search;
use super::facts::{Cause, FactId, Hit, Step};
use crate::flow::check::{Check, Event, Finding, StoryStep};
use crate::ir::BlockId;

impl Search<'_, '_> {
    pub(super) fn finding(&self, hit: &Hit) -> Finding {
        let mut steps = self.history(hit.fact);
        let place = steps.len();
        for (index, &(function, call)) in hit.calls.iter().enumerate() {
            let call = &self.program.body(function).calls[call];
            if self.program.functions[function].kind != crate::ir::FunctionKind::Defined
                && index + 1 < hit.calls.len()
            {
                continue;
            }
            let event = match hit.calls.get(index + 1) {
                Some(next) => Event::Calls(next.0),
                None => Event::Sink(call.callee, hit.kind.clone()),
            };
            steps.push(StoryStep { function, position: call.origin.position, event });
        }
        let owner = (hit.calls[0].0, BlockId::new(0));
        Finding {
            check: Check::Taint,
            doubts: steps.len(),
            steps,
            source: 0,
            place,
            owner,
            end: None,
            callers: Vec::new(),
            cause: owner,
            skips_clean_up: None,
        }
    }

    /// From the source on. A callee that the text only passed through is one step.
    fn history(&self, last: FactId) -> Vec<StoryStep> {
        let is_own = |function| self.is_own(function);
        let facts = std::iter::successors(Some(last), |&it| self.facts[it].1.previous);
        let steps = facts.filter_map(|id| {
            let (fact, Cause { step, at, .. }) = &self.facts[id];
            let event = match step {
                Step::Read { by, from } => Event::Read(*by, from.clone()),
                Step::Entered if is_own(fact.function) && is_own(at.0) => {
                    Event::Calls(fact.function)
                }
                Step::Copied(by) if is_own(at.0) => Event::Copied(*by),
                Step::Returned(exit) if is_own(at.0) => {
                    Event::Copied(Some(self.facts[*exit].0.function).filter(|&it| is_own(it)))
                }
                _ => return None,
            };
            Some(StoryStep { function: at.0, position: at.1.position, event })
        });
        let mut steps = Vec::from_iter(steps);
        steps.reverse();
        steps.dedup_by(|later, earlier| {
            let are_copies =
                [&later, &earlier].iter().all(|it| matches!(it.event, Event::Copied(_)));
            are_copies && later.position == earlier.position
        });
        steps
    }
}
