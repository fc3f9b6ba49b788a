//! Searches each function that has a source. What one exports makes its callers have a source too.

use super::effort::GivenUp;
use super::explore::{self, Search, Searched};
use super::exports::Growth;
use super::finding::Check;
use super::loans;
use super::profiles::Profiles;
use crate::ir::FunctionId;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// Smaller functions settle first, so that the larger are seldom searched twice.
const SIZES: [usize; 4] = [24, 64, 200, 800];
const MOST_SEARCHES: usize = 4;

/// The last search of each. It goes in rounds, so the result does not depend on the threads.
pub fn survey(
    profiles: &mut Profiles,
    functions: &[FunctionId],
    checks: &[Check],
) -> BTreeMap<FunctionId, Searched> {
    let (mut callers, mut stale) = (FxHashMap::<_, Vec<_>>::default(), BTreeSet::new());
    let class = |profiles: &Profiles, function| {
        (SIZES.partition_point(|&it| it < profiles.of(function).size), function)
    };
    for &caller in functions {
        let calls = profiles.ssa.routines[caller].iter().flat_map(|it| it.calls());
        for callee in calls.flat_map(|(_, call)| profiles.targets(caller, call)) {
            callers.entry(callee).or_default().push(caller);
            stale.extend(profiles.is_source(callee).then(|| class(profiles, caller)));
        }
        stale.extend(
            profiles.ssa.behaviours[caller]
                .has_tainted_parameter()
                .then(|| class(profiles, caller)),
        );
    }
    let (mut results, mut counts) =
        (BTreeMap::<FunctionId, Searched>::new(), FxHashMap::<_, usize>::default());
    let mut knows_lending = false;
    loop {
        let smallest = stale.first().map_or(SIZES.len(), |it| it.0);
        // Allocators and release functions are seldom larger, so they are known by now.
        if smallest > 2 && !std::mem::replace(&mut knows_lending, true) {
            profiles.lending = loans::find(profiles, functions);
            let has_given_up = |it: &Searched| it.given_up.iter().any(|it| it.0 == GivenUp::Block);
            let again = results.iter().filter(|it| has_given_up(it.1));
            stale.extend(again.map(|it| class(profiles, *it.0)));
            continue;
        }
        if stale.is_empty() {
            return results;
        }
        let later = stale.split_off(&(smallest + 1, FunctionId::new(0)));
        let mut round =
            Vec::from_iter(std::mem::replace(&mut stale, later).into_iter().map(|it| it.1));
        round.sort_by_key(|&it| Reverse(profiles.of(it).size));
        let search = |&start: &FunctionId| {
            explore::run(profiles, &Search { start, checks, width: 1, focus: None, through: &[] })
        };
        let found: Vec<_> = round.par_iter().with_max_len(1).map(search).collect();
        round.iter().for_each(|&it| *counts.entry(it).or_default() += 1);
        for (function, searched) in round.into_iter().zip(found) {
            let profile = profiles.of_mut(function);
            profile.cost = searched.steps - searched.library_steps;
            let growth = profile.exports.absorb(&searched.exports);
            let is_due = |it: &&FunctionId| match (counts.get(it), growth) {
                (_, Growth::None) => false,
                (Some(_), Growth::Minor) if profiles.of(**it).size > SIZES[1] => false,
                (count, _) => count < Some(&MOST_SEARCHES),
            };
            let waiting = callers.get(&function).into_iter().flatten().filter(is_due);
            stale.extend(waiting.map(|&it| class(profiles, it)));
            results.insert(function, searched);
        }
    }
}
