//! Leaves one finding for each cause, the most certain first.

use super::finding::{Check, Event, Finding, StoryStep};
use super::profiles::Profiles;
use std::collections::{BTreeMap, BTreeSet};

pub fn distinct(profiles: &Profiles, mut findings: Vec<Finding>) -> Vec<Finding> {
    // What a block holds is lost if it is freed too early, which is one bug.
    let early = findings.iter().filter(|it| it.check == Check::UseAfterFree);
    let freed_early = BTreeSet::from_iter(early.filter_map(|it| it.steps[it.source].position));
    findings.retain(|it| {
        it.check != Check::Leak
            || it.steps[it.place].position.is_none_or(|at| !freed_early.contains(&at))
    });
    // A second release often reads the block first, and a use may go on to free it.
    let ends = |it: &Finding| (it.cause, it.steps[it.place].position);
    let used =
        BTreeSet::from_iter(findings.iter().filter(|it| it.check == Check::UseAfterFree).map(ends));
    findings.retain(|it| match it.steps[it.place].event {
        Event::FreedAgain(callee) => {
            profiles.of(callee).exports.is_release() || !used.contains(&ends(it))
        }
        _ => true,
    });
    let released =
        BTreeSet::from_iter(findings.iter().filter(|it| it.check == Check::DoubleFree).map(ends));
    findings.retain(|it| it.check != Check::UseAfterFree || !released.contains(&ends(it)));
    // Otherwise the use is the first sign of a free that came too early.
    let uses = findings.iter().filter(|it| it.check == Check::UseAfterFree);
    let uses = BTreeMap::from_iter(uses.map(|it| (it.cause, it.end)));
    findings.retain(|it| {
        it.check != Check::DoubleFree || uses.get(&it.cause).is_none_or(|&end| end == it.end)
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
