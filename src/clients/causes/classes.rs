//! The causes of unknown answers in a language with classes: reflection, and code that is missing.

use super::Blame;
use crate::ir::*;
use crate::pta::answers::{Answer, Answers, Culprit, Request, SiteAnswer, Source};
use crate::pta::sets::ObjectSet;
use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};

/// Each call is blamed for the sites that have an unknown object of the kind that it gives, and for
/// those of the methods that it may call and that are not followed.
pub fn rank(answers: &mut Answers, sites: &[SiteAnswer]) -> Result<Vec<Blame>> {
    let program = answers.program;
    let mut sharers = FxHashMap::<_, usize>::default();
    let unknown =
        sites.iter().filter(|it| it.answer.is_unknown() && it.answer != Answer::UNFOLLOWED);
    unknown.for_each(|it| *sharers.entry(it.answer.set).or_default() += 1);
    let is_unseen = |&it: &ObjectId| program.objects[it].kind == ObjectKind::External;
    let unseen = ObjectSet::from_iter(program.objects.indices().filter(is_unseen));

    let suspect = |source, at, sites| Blame { culprit: Culprit { source, at: Some(at) }, sites };
    let reflective = program.unfollowed.calls.iter().zip(0..).map(|(it, index)| {
        suspect(Source::Reflection(index), (it.function, it.origin), it.sites as usize)
    });
    let is_unmodelled = |&it: &FunctionId| program.functions[it].kind == FunctionKind::Unmodelled;
    let written = program.own_calls().filter(|it| it.1.kind == CallKind::Plain);
    let missing = written.filter_map(|(function, call)| {
        let callee = call.callee.direct().filter(is_unmodelled)?;
        Some(suspect(Source::Calls(callee), (function, call.origin), 0))
    });
    let (mut suspects, mut seen) =
        (Vec::from_iter(reflective.chain(missing)), FxHashSet::default());
    suspects.retain(|it| {
        it.culprit.at.is_some_and(|(function, origin)| {
            answers.runs(function) && seen.insert((function, origin.instruction))
        })
    });
    let places =
        suspects.iter().enumerate().filter_map(|(index, it)| Some((index, it.culprit.at?)));
    let results = places.flat_map(|(index, (function, origin))| {
        let calls = program
            .body(function)
            .calls
            .iter()
            .filter(move |it| it.origin == origin && it.kind.is_written());
        calls.filter_map(move |it| Some((index, Request::of(function, it.result?))))
    });
    let (indices, requests): (Vec<_>, Vec<_>) = results.unzip();
    for (index, result) in indices.into_iter().zip(answers.in_any_context(&requests)?) {
        let given = answers.sets()[result.set].intersection(&unseen);
        let touched = sharers.iter().filter(|it| answers.sets()[*it.0].intersects(&given));
        suspects[index].sites += touched.map(|it| it.1).sum::<usize>();
    }
    suspects.sort_by_key(|it| std::cmp::Reverse(it.sites));
    suspects.retain(|it| it.sites > 0 || matches!(it.culprit.source, Source::Reflection(_)));
    Ok(suspects)
}
