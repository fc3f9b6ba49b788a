//! The flavours of context on random programs: against the thesis's rules, against each other, and
//! against concrete runs.

use super::rules::{Relations, UNROLLED, derive};
use super::typed_programs::typed_program;
use crate::ir::Program;
use crate::pta::solution::Solution;
use crate::pta::subset::contexts::FLAVOURS;
use crate::pta::testing::{all_values, assert_sound, random_program, solve};
use crate::pta::{Options, subset, unify};
use std::collections::BTreeSet;

const SEEDS: u64 = 120;

/// Each first one has all the context of the second, and more.
const REFINEMENTS: [(&str, &str); 7] = [
    ("U-1obj", "1obj"),
    ("U-2obj+H", "2obj+H"),
    ("U-2type+H", "2type+H"),
    ("SB-1obj", "1obj"),
    ("2obj+H", "1obj"),
    ("1call+H", "1call"),
    ("2call+H", "1call+H"),
];

fn solved<'a>(program: &'a Program, name: &str) -> Box<dyn Solution + 'a> {
    let mut all =
        [unify::POLY, unify::MONO, subset::ANDERSEN].into_iter().chain(subset::with_contexts());
    let analysis = all.find(|it| it.name == name).unwrap();
    solve(program, Options::of(analysis))
}

fn relations(program: &Program, name: &str) -> Relations {
    let (solution, mut found) = (solved(program, name), Relations::default());
    for value in all_values(program) {
        found.targets.extend(solution.targets(value).iter().map(|object| (value, object)));
    }
    for holder in program.objects.indices() {
        found.contents.extend(solution.contents(holder).iter().map(|object| (holder, object)));
    }
    found
}

fn subset_analyses() -> impl Iterator<Item = &'static str> + Clone {
    ["andersen"].into_iter().chain(FLAVOURS.iter().map(|flavour| flavour.name))
}

#[test]
fn each_flavour_equals_its_rules() {
    let mut told_apart = BTreeSet::new();
    // Few programs tell the deepest flavours apart.
    for seed in 0..10 * SEEDS {
        let program = typed_program(seed);
        let all: Vec<_> = subset_analyses().map(|it| (it, relations(&program, it))).collect();
        for (name, found) in &all {
            assert_eq!(*found, derive(&program, name), "seed {seed}: {name}");
            let others = all.iter().filter(|(_, other)| other != found);
            told_apart.extend(others.map(|(other, _)| (*name, *other)));
        }
    }
    // Otherwise one flavour could pass with the rules of another.
    let pairs = subset_analyses().flat_map(|a| subset_analyses().map(move |b| (a, b)));
    let alike: Vec<_> =
        pairs.filter(|pair| pair.0 < pair.1 && !told_apart.contains(pair)).collect();
    assert_eq!(alike, []);
}

#[test]
fn more_context_never_adds_a_target() {
    let within_andersen = FLAVOURS.iter().map(|flavour| (flavour.name, "andersen"));
    for (finer, coarser) in within_andersen.chain(REFINEMENTS) {
        for seed in 0..SEEDS {
            let program = typed_program(seed);
            let is_within = relations(&program, finer).is_within(&relations(&program, coarser));
            assert!(is_within, "seed {seed}: {finer} is not within {coarser}");
        }
    }
}

#[test]
fn every_analysis_covers_the_unrolled_program() {
    for seed in 0..SEEDS {
        let program = typed_program(seed);
        let least = derive(&program, UNROLLED);
        for name in subset_analyses().chain(["poly", "mono"]) {
            assert!(least.is_within(&relations(&program, name)), "seed {seed}: {name}");
        }
    }
}

#[test]
fn call_site_flavours_are_sound_and_within_andersen_without_classes() {
    for flavour in FLAVOURS.iter().filter(|flavour| !flavour.needs_receivers()) {
        let mut narrower = 0;
        for seed in 0..SEEDS {
            let program = random_program(seed);
            assert_sound(&program, &*solved(&program, flavour.name), seed);
            let [found, andersen] = [flavour.name, "andersen"].map(|it| relations(&program, it));
            assert!(found.is_within(&andersen), "seed {seed}: {}", flavour.name);
            narrower += u64::from(found != andersen);
        }
        assert!(narrower > SEEDS / 10, "{} gains in only {narrower} programs", flavour.name);
    }
}
