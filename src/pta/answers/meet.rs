//! Whether two accesses may touch one byte.

use super::offsets::SpannedSet;
use super::{Answer, Answers};

/// What an access may touch.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub answer: Answer,
    pub spans: &'a SpannedSet,
}

/// Both are unknown, they share an object at overlapping bytes, or they know a wrapper's block by
/// two names.
pub fn meet(answers: &Answers, a: Target, b: Target) -> bool {
    let overlaps = |object| {
        let spans = a.spans.span(object).zip(b.spans.span(object));
        spans.is_none_or(|(a, b)| a.overlaps(b))
    };
    let sets = answers.sets();
    (a.answer.is_unknown() && b.answer.is_unknown())
        || sets[a.answer.set].shared(&sets[b.answer.set]).any(overlaps)
        || answers.meet_by_summary(a.answer, b.answer)
        || answers.meet_in_wrapper(a.answer, b.answer)
}
