//! The precision figures.

mod alias_rate;
mod formats;

use super::casts;
use crate::clients::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::Graphs;
use crate::graphs::calls::{CallAnswer, in_library};
use crate::ir::{FunctionId, FunctionKind, Program};
use crate::pta::answers::{Answers, Request, SiteAnswer, Summary, Verdict};
use crate::pta::solution::Coverage;
use crate::report::Format;
use alias_rate::{alias_rate, signature_callees};
use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use std::cmp::Reverse;

pub struct Metrics<'a> {
    pub summary: Summary,
    pub figures: Figures,
    /// Largest first.
    pub largest_sets: Vec<SharedSet<'a>>,
    /// Each of the user's functions, whether it runs, and its coverage if the analysis has one.
    pub functions: Vec<(FunctionId, bool, Option<Coverage>)>,
}

#[derive(Serialize)]
pub struct Figures {
    /// Of the reachable dereference sites.
    pub unknown_share: f64,
    pub functions: usize,
    pub reachable_functions: usize,
    /// Of the others, those that unresolved reflection may lead to. For a language with classes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unfollowed_functions: Option<usize>,
    /// Pairs of a call site and a callee.
    pub call_edges: usize,
    /// The reachable ones.
    pub indirect_calls: usize,
    /// Over the indirect calls that have a callee.
    pub mean_callees: f64,
    /// The same, were each to run every function of its signature whose address is taken.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signature_callees: Option<f64>,
    /// The share of pairs of a store and an access that meet. Not for a language with classes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alias_rate: Option<f64>,
    /// Of the reachable dereference sites.
    pub size_distribution: Vec<SizeRange>,
    /// Both are for a language with classes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub application: Option<Clients>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub everything: Option<Clients>,
    /// For the defensive analysis.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coverage: Option<Covered>,
}

/// How much of the user's code has answers that hold whatever other code does.
#[derive(Serialize)]
pub struct Covered {
    pub variables: usize,
    pub in_all_contexts: usize,
    pub in_some_context: usize,
    /// Over those that have a target in all contexts.
    pub mean_size: f64,
    /// The indirect calls that have one callee.
    pub direct_calls: usize,
}

/// What the usual clients of an analysis get from it, in some of the reachable methods.
#[derive(Serialize)]
pub struct Clients {
    /// Over the variables that point to something.
    pub objects_per_variable: f64,
    pub reachable_methods: usize,
    pub call_edges: usize,
    pub virtual_calls: usize,
    /// Those with several callees, or an unknown one.
    pub polymorphic_calls: usize,
    pub casts: usize,
    pub may_fail_casts: usize,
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

pub const QUERY: Query = Query {
    formats: Query::WITH_HTML,
    needs: &[Need::MainCauses],
    takes: &[
        Takes::Context,
        Takes::Only,
        Takes::CsvSummary,
        Takes::Top(Format::Text),
        Takes::Top(Format::Json),
    ],
    ..Query::new("metrics", "", "precision figures", ask)
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    question(|graphs| {
        let sites = graphs.answers.dereferences()?;
        let rate = (!program.has_classes()).then(|| alias_rate(&graphs.answers, &sites));
        let mut metrics = of_sites(graphs, sites, asked.top)?;
        metrics.figures.alias_rate = rate;
        Ok(metrics)
    })
}

/// `sites` is the answer of `deref`.
pub fn of_sites<'a>(
    graphs: &mut Graphs<'a>,
    mut sites: Vec<SiteAnswer<'a>>,
    top: usize,
) -> Result<Metrics<'a>> {
    let summary = Summary::of(sites.iter().map(|site| site.answer));
    sites.retain(|site| site.answer.verdict != Verdict::Unreachable);
    let (call_graph, answers) = (graphs.calls()?, &mut graphs.answers);
    let (program, mut calls) = (answers.program, call_graph.with_library(answers)?);
    calls.retain(|call| {
        call.answer.verdict != Verdict::Unreachable && call_graph.runs(call.function)
    });
    let clients = program.has_classes().then(|| clients(answers, &calls)).transpose()?;
    let (application, everything) = clients.map(|[own, all]| (own, all)).unzip();
    calls.retain(|call| program.functions[call.function].kind == FunctionKind::Defined);
    let indirect = Summary::of(calls.iter().filter(|it| it.is_indirect()).map(|it| it.answer));
    let functions = (answers.reported_functions().into_iter())
        .map(|(id, _)| (id, answers.runs(id), answers.solution.coverage(id)));
    let functions: Vec<_> = functions.collect();
    let sum = |part: fn(Coverage) -> usize| {
        functions.iter().filter_map(|it| it.2).map(part).sum::<usize>()
    };
    let coverage = functions.iter().any(|it| it.2.is_some()).then(|| Covered {
        variables: sum(|it| it.variables),
        in_all_contexts: sum(|it| it.always),
        in_some_context: sum(|it| it.somewhere),
        mean_size: sum(|it| it.targets) as f64 / sum(|it| it.pointing).max(1) as f64,
        direct_calls: calls.iter().filter(|call| call.could_be_direct()).count(),
    });
    let figures = Figures {
        unknown_share: summary.unknown as f64 / sites.len().max(1) as f64,
        functions: functions.len(),
        reachable_functions: functions.iter().filter(|it| it.1).count(),
        unfollowed_functions: program
            .has_classes()
            .then(|| functions.iter().filter(|it| !it.1 && program.unfollowed.has(it.0)).count()),
        call_edges: calls.iter().map(|call| call.answer.size as usize).sum(),
        indirect_calls: indirect.sites,
        mean_callees: indirect.mean,
        signature_callees: signature_callees(answers, &calls),
        alias_rate: None,
        size_distribution: size_distribution(&sites),
        application,
        everything,
        coverage,
    };
    Ok(Metrics { summary, figures, largest_sets: largest_sets(sites, top), functions })
}

/// For the user's code alone, and with the library.
fn clients(answers: &mut Answers, calls: &[CallAnswer]) -> Result<[Clients; 2]> {
    let program = answers.program;
    let mut methods: Vec<_> = answers.reported_functions().iter().map(|it| it.0).collect();
    methods.retain(|&method| answers.runs(method));
    methods.extend(in_library(program, &answers.running()).filter(|&it| answers.reports(it)));
    let casts = casts::of_functions(answers, &methods)?;
    let requests = methods.iter().flat_map(|&function| {
        let request = move |var| Request::of(function, var);
        program.body(function).vars.indices().map(request)
    });
    let requests: Vec<_> = requests.collect();
    let variables = answers.of_all(&requests)?;
    Ok([false, true].map(|with_library| {
        let counts =
            |id: FunctionId| with_library || program.functions[id].kind == FunctionKind::Defined;
        let sizes = requests
            .iter()
            .zip(&variables)
            .filter(|(it, found)| counts(it.value.function) && found.size > 0);
        let (count, total) =
            sizes.fold((0, 0), |(count, total), (_, it)| (count + 1, total + u64::from(it.size)));
        let calls = calls.iter().filter(|it| counts(it.function));
        let virtual_calls =
            calls.clone().filter(|it| it.is_indirect() && it.call.kind.is_written());
        let casts = casts.iter().filter(|it| counts(it.function));
        Clients {
            objects_per_variable: total as f64 / f64::from(count.max(1)),
            reachable_methods: methods.iter().filter(|&&method| counts(method)).count(),
            call_edges: calls.map(|it| it.answer.size as usize).sum(),
            virtual_calls: virtual_calls.clone().count(),
            polymorphic_calls: virtual_calls
                .filter(|it| it.answer.size > 1 || it.answer.is_unknown())
                .count(),
            casts: casts.clone().count(),
            may_fail_casts: casts.filter(|it| it.may_fail()).count(),
        }
    }))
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
