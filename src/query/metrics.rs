//! The precision figures.

use super::deref::{self, SiteAnswer};
use super::{Answers, Summary, Verdict, callgraph, defined_functions};
use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use std::cmp::Reverse;

pub struct Metrics<'a> {
    pub summary: Summary,
    pub figures: Figures,
    /// Largest first.
    pub largest_sets: Vec<SharedSet<'a>>,
}

#[derive(Serialize)]
pub struct Figures {
    /// Of the reachable dereference sites.
    pub unknown_share: f64,
    pub functions: usize,
    pub reachable_functions: usize,
    /// Pairs of a call site and a callee.
    pub call_edges: usize,
    /// The reachable ones.
    pub indirect_calls: usize,
    /// Over the indirect calls that have a callee.
    pub mean_callees: f64,
    /// Of the reachable dereference sites.
    pub size_distribution: Vec<SizeRange>,
}

#[derive(Serialize)]
pub struct SizeRange {
    pub from: u32,
    pub to: u32,
    pub sites: usize,
}

pub struct SharedSet<'a> {
    /// The first site that has the set.
    pub first: SiteAnswer<'a>,
    pub sites: usize,
}

pub fn answer<'a>(answers: &mut Answers<'a>, top: usize) -> Result<Metrics<'a>> {
    let mut sites = deref::answer(answers)?;
    let summary = Summary::of(sites.iter().map(|site| site.answer));
    sites.retain(|site| site.answer.verdict != Verdict::Unreachable);
    let mut calls = callgraph::answer(answers)?;
    calls.retain(|call| call.answer.verdict != Verdict::Unreachable);
    let indirect = Summary::of(calls.iter().filter(|it| it.is_indirect()).map(|it| it.answer));
    let functions: Vec<_> = defined_functions(answers.program).map(|(id, _)| id).collect();
    let figures = Figures {
        unknown_share: summary.unknown as f64 / sites.len().max(1) as f64,
        functions: functions.len(),
        reachable_functions: functions.iter().filter(|&&function| answers.runs(function)).count(),
        call_edges: calls.iter().map(|call| call.answer.size as usize).sum(),
        indirect_calls: indirect.sites,
        mean_callees: indirect.mean,
        size_distribution: size_distribution(&sites),
    };
    Ok(Metrics { summary, figures, largest_sets: largest_sets(sites, top) })
}

/// In ranges that double: 0, 1, 2, 3 to 4, 5 to 8 and so on. Empty ranges are left out.
fn size_distribution(sites: &[SiteAnswer]) -> Vec<SizeRange> {
    let range_end = |size: u32| if size == 0 { 0 } else { size.next_power_of_two() };
    let mut ends: Vec<_> = sites.iter().map(|site| range_end(site.answer.size)).collect();
    ends.sort_unstable();
    let ranges = ends.chunk_by(|a, b| a == b).map(|same| {
        let to = same[0];
        SizeRange { from: to.min(to / 2 + 1), to, sites: same.len() }
    });
    ranges.collect()
}

fn largest_sets(mut sites: Vec<SiteAnswer>, top: usize) -> Vec<SharedSet> {
    let mut sharers = FxHashMap::default();
    for site in &sites {
        *sharers.entry(site.answer.set).or_default() += 1;
    }
    let mut seen = FxHashSet::default();
    sites.retain(|site| site.answer.size > 0 && seen.insert(site.answer.set));
    sites.sort_by_key(|site| Reverse(site.answer.size));
    let largest = sites.into_iter().take(top);
    largest.map(|first| SharedSet { sites: sharers[&first.answer.set], first }).collect()
}
