//! The analyses on BDDs, against the subset solver and against concrete runs.

use super::andersen;
use super::clones::{Clones, clones};
use super::rules::{Relations, UNROLLED, derive};
use super::typed_programs::typed_program;
use crate::ir::*;
use crate::pta::solution::Solution;
use crate::pta::subset::ANDERSEN;
use crate::pta::symbolic::{BDD, CLONING};
use crate::pta::testing::{all_values, assert_sound, random_program, solve};
use crate::pta::{Analysis, Options};
use std::collections::{BTreeMap, BTreeSet};

const SEEDS: u64 = 200;
const MOST_COPIES: usize = 2000;
type Generator = fn(u64) -> Program;

/// Cloning filters a receiver by the method that it enters, and not by the call's selector. The two
/// are the same if no selectors share a method.
fn with_distinct_methods(seed: u64) -> Program {
    let mut program = typed_program(seed);
    for (selector, first) in program.types.selectors.iter_mut().zip([0, 3]) {
        for (_, method) in &mut selector.targets {
            *method = FunctionId::new(first + method.index() % 3);
        }
    }
    program
}

fn solved(program: &Program, analysis: Analysis) -> Box<dyn Solution + '_> {
    solve(program, Options { fields: program.has_classes(), ..Options::of(analysis) })
}

fn relations(program: &Program, solution: &dyn Solution) -> Relations {
    let mut found = Relations::default();
    for value in all_values(program) {
        found.targets.extend(solution.targets(value).iter().map(|object| (value, object)));
    }
    for holder in program.objects.indices() {
        found.contents.extend(solution.contents(holder).iter().map(|object| (holder, object)));
    }
    found
}

#[track_caller]
fn assert_same(found: &Relations, expected: &Relations, case: &str) {
    for (word, left, right) in [("missing", expected, found), ("extra", found, expected)] {
        let targets = Vec::from_iter(left.targets.difference(&right.targets));
        let contents = Vec::from_iter(left.contents.difference(&right.contents));
        assert!(left.is_within(right), "{case}: {word}: {targets:?} {contents:?}");
    }
}

#[test]
fn bdd_equals_andersen() {
    for (kind, generate) in [("untyped", random_program as Generator), ("typed", typed_program)] {
        for seed in 0..SEEDS {
            let (program, case) = (generate(seed), format!("{kind} seed {seed}"));
            let [found, expected] = [BDD, ANDERSEN].map(|analysis| solved(&program, analysis));
            assert_same(&relations(&program, &*found), &relations(&program, &*expected), &case);
            for function in program.functions.indices() {
                assert_eq!(found.reaches(function), expected.reaches(function), "{case}");
            }
        }
    }
}

/// The sets of the copies, under the names of their originals.
fn merged(clones: &Clones, solution: &dyn Solution) -> Relations {
    let originals: BTreeMap<_, _> =
        clones.copies.iter().map(|(key, &copy)| (copy, key.0)).collect();
    let Relations { targets, contents } = relations(&clones.program, solution);
    let original = |value: Value| Value { function: originals[&value.function], ..value };
    Relations { targets: targets.into_iter().map(|it| (original(it.0), it.1)).collect(), contents }
}

#[test]
fn cloning_equals_explicit_cloning() {
    for (kind, generate) in
        [("untyped", random_program as Generator), ("typed", with_distinct_methods)]
    {
        let (mut compared, mut narrower) = (0, 0);
        for seed in 0..SEEDS {
            let Some(clones) = clones(generate(seed), MOST_COPIES) else { continue };
            let (program, case) = (generate(seed), format!("{kind} seed {seed}"));
            let found = relations(&program, &*solved(&program, CLONING));
            let expected = merged(&clones, &*andersen(&clones.program, program.has_classes()));
            assert_same(&found, &expected, &case);
            let plain = relations(&program, &*solved(&program, ANDERSEN));
            assert!(found.is_within(&plain), "{case}");
            compared += 1;
            narrower += u64::from(found != plain);
        }
        // Otherwise an analysis without contexts could pass.
        assert!(compared > SEEDS / 2 && narrower >= 5, "{kind}: {narrower} of {compared}");
    }
}

#[test]
fn one_call_has_the_sets_of_the_copies_that_it_enters() {
    let mut narrower = 0;
    for seed in 0..SEEDS / 4 {
        let Some(clones) = clones(with_distinct_methods(seed), MOST_COPIES) else { continue };
        let program = with_distinct_methods(seed);
        let (found, explicit) = (solved(&program, CLONING), andersen(&clones.program, true));
        let mut expected = BTreeMap::<_, BTreeSet<_>>::new();
        for &(edge, copy) in &clones.entered {
            for var in program.body(edge.2).vars.indices() {
                let targets = explicit.targets(Value { function: copy, var });
                expected.entry((edge, var)).or_default().extend(targets.iter());
            }
        }
        for (((caller, call, function), var), expected) in expected {
            let value = Value { function, var };
            let in_call = found.targets_in_call(value, caller, call).unwrap();
            let case = format!("seed {seed}: {value:?} in {caller:?} {call:?}");
            assert!(expected.iter().all(|&object| in_call.contains(object)), "{case}");
            // Callees in one cycle may share a variable, which then has the sets of them all.
            let mut edges = clones.entered.iter().map(|it| it.0);
            if !edges.any(|edge| (edge.0, edge.1) == (caller, call) && edge.2 != function) {
                assert!(in_call.iter().eq(expected), "{case}");
            }
            narrower += u64::from(in_call != found.targets(value));
        }
    }
    assert!(narrower > 0);
}

#[test]
fn cloning_covers_unrolled_calls() {
    for seed in 0..SEEDS / 2 {
        let program = typed_program(seed);
        let found = relations(&program, &*solved(&program, CLONING));
        assert!(derive(&program, UNROLLED).is_within(&found), "seed {seed}");
    }
}

#[test]
fn both_cover_concrete_runs() {
    for seed in 0..SEEDS / 4 {
        let program = random_program(seed);
        for analysis in [BDD, CLONING] {
            assert_sound(&program, &*solved(&program, analysis), seed);
        }
    }
}
