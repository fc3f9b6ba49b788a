//! Leaves one finding for each cause, the most certain first.

use super::finding::{Check, Event, Finding, StoryStep};
use std::collections::{BTreeMap, BTreeSet};

pub fn distinct(mut findings: Vec<Finding>) -> Vec<Finding> {
    // What a block holds is lost if it is freed too early, which is one bug.
    let early = findings.iter().filter(|it| it.check == Check::UseAfterFree);
    let freed_early = BTreeSet::from_iter(early.filter_map(|it| it.steps[it.source].position));
    findings.retain(|it| {
        it.check != Check::Leak
            || it.steps[it.place].position.is_none_or(|at| !freed_early.contains(&at))
    });
    // A second release often reads the block first, and is better called what it is.
    let twice = findings.iter().filter(|it| it.check == Check::DoubleFree);
    let freed_again = BTreeSet::from_iter(twice.map(|it| (it.cause, it.steps[it.place].position)));
    findings.retain(|it| {
        it.check != Check::UseAfterFree
            || !freed_again.contains(&(it.cause, it.steps[it.place].position))
    });
    findings.sort_by_key(|it| (it.doubts, it.check, it.steps[it.place].position, it.cause));

    let (mut distinct, mut by_branch) = (Vec::<Finding>::new(), BTreeMap::new());
    let mut places = BTreeSet::new();
    for finding in findings {
        if matches!(finding.check, Check::UseAfterFree | Check::DoubleFree) {
            let place = finding.steps[finding.place].position;
            let is_new = place.is_none_or(|it| places.insert((finding.check, it)));
            distinct.extend(is_new.then_some(finding));
            continue;
        }
        let first = finding.skips_clean_up.map(|it| *by_branch.entry(it).or_insert(distinct.len()));
        match first.and_then(|it| distinct.get_mut(it)) {
            Some(first) => {
                let allocation = &finding.steps[finding.source];
                first.steps.push(StoryStep { event: Event::AlsoLost, ..*allocation });
            }
            None => distinct.push(finding),
        }
    }
    distinct
}
