//! Tries a suspected bug again with more paths kept apart, and then from its function's callers.

use super::effort::{self, GivenUp};
use super::explore::{self, Search};
use super::finding::Finding;
use super::profiles::{MOST_CALLERS, Profiles};
use crate::ir::FunctionId;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

pub enum Verdict {
    Confirmed(Finding),
    Refuted,
    CutShort,
}

/// Each list has the suspects with one cause. A search starts at its function's entry, so in a huge
/// function with very many suspects, the later ones stand as the survey found them.
pub fn all(profiles: &Profiles, causes: impl Iterator<Item = Vec<Finding>>) -> Vec<Verdict> {
    let mut searched_sizes = FxHashMap::<_, usize>::default();
    let causes = Vec::from_iter(causes.map(|mut suspects| {
        suspects.sort_by_key(|it| (it.callers.len(), it.doubts));
        suspects.dedup_by(|a, b| (a.owner, &a.callers) == (b.owner, &b.callers));
        let start = suspects[0].callers[0];
        let total = searched_sizes.entry(start).or_default();
        *total += profiles.of(start).size;
        (suspects, *total <= effort::CONFIRMING_SIZE)
    }));
    let judge = |(mut suspects, has_room): (Vec<_>, bool)| {
        if has_room {
            any(profiles, &suspects)
        } else {
            Verdict::Confirmed(suspects.swap_remove(0))
        }
    };
    causes.into_par_iter().with_max_len(1).map(judge).collect()
}

fn any(profiles: &Profiles, suspects: &[Finding]) -> Verdict {
    let mut verdict = Verdict::Refuted;
    for suspect in suspects.iter().take(effort::CONFIRMING_TRIES) {
        match search(profiles, suspect, &suspect.callers) {
            Verdict::Confirmed(finding) if callers_allow(profiles, suspect) => {
                return Verdict::Confirmed(finding);
            }
            Verdict::CutShort => verdict = Verdict::CutShort,
            _ => {}
        }
    }
    verdict
}

/// `chain` has the functions from the start of the search to the suspect's owner.
fn search(profiles: &Profiles, suspect: &Finding, chain: &[FunctionId]) -> Verdict {
    let is_small =
        chain.iter().map(|&it| profiles.of(it).size).sum::<usize>() <= effort::SMALL_CHAIN;
    let width = if is_small || chain == suspect.callers { effort::CONFIRMING_WIDTH } else { 1 };
    let search = Search {
        start: chain[0],
        checks: &[suspect.check],
        width,
        focus: Some(suspect.owner),
        through: &chain[1..],
    };
    let searched = explore::run(profiles, &search);
    let is_cut_short = searched
        .given_up
        .iter()
        .any(|it| matches!(it.0, GivenUp::Function | GivenUp::States | GivenUp::Unconfirmed));
    let same = searched
        .findings
        .into_iter()
        .filter(|it| (it.check, it.cause) == (suspect.check, suspect.cause));
    match same.min_by_key(|it| it.doubts) {
        Some(finding) => Verdict::Confirmed(finding),
        None if is_cut_short => Verdict::CutShort,
        None => Verdict::Refuted,
    }
}

/// False only if all callers are known, and none of them leads to the bug.
fn callers_allow(profiles: &Profiles, suspect: &Finding) -> bool {
    let (mut pending, mut searches) = (vec![suspect.callers.clone()], 0);
    while let Some(chain) = pending.pop() {
        let profile = profiles.of(chain[0]);
        let mut callers = profile.callers.clone();
        callers.sort_unstable();
        callers.dedup();
        searches += callers.len();
        let is_unknown = |it: &FunctionId| {
            chain.contains(it) || profiles.ssa.routines[*it].as_ref().is_none_or(|it| it.is_library)
        };
        let has_all = !profile.is_entry
            && !profile.is_dispatched
            && (1..=MOST_CALLERS).contains(&callers.len())
            && !callers.iter().any(is_unknown);
        if !has_all
            || chain.iter().map(|&it| profiles.of(it).size).sum::<usize>() > effort::LARGE_CHAIN
            || chain.len() > effort::CONFIRMING_DEPTH
            || searches > effort::CONFIRMING_SEARCHES
        {
            return true;
        }
        for caller in callers {
            let longer = [&[caller], &chain[..]].concat();
            match search(profiles, suspect, &longer) {
                Verdict::Confirmed(_) => pending.push(longer),
                Verdict::CutShort => return true,
                Verdict::Refuted => {}
            }
        }
    }
    false
}
