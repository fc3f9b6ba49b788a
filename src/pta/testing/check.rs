//! What every solution must satisfy.

use super::observe;
use crate::ir::*;
use crate::pta::sets::ObjectSet;
use crate::pta::solution::{Goal, Solution, Step};

/// Explanations are slow, so only this many members and as many other pairs are tried.
const EXPLANATIONS: usize = 8;

/// Sorted.
pub fn all_values(program: &Program) -> Vec<Value> {
    let values_of =
        |function| program.body(function).vars.indices().map(move |var| Value { function, var });
    program.functions.indices().flat_map(values_of).collect()
}

/// Panics unless `solution` covers runs of `program`, and its methods agree with each other.
/// `seed` picks the runs, and is shown in each message.
pub fn assert_sound(program: &Program, solution: &dyn Solution, seed: u64) {
    let values = all_values(program);
    let shared = solution.targets_of_all(&values);
    let mut answers = Vec::new();
    for (&value, &set) in values.iter().zip(&shared.sets) {
        let targets = solution.targets(value);
        assert_eq!(targets, shared.pool[set], "seed {seed}: {value:?}, alone and with others");
        answers.push((Goal::Value(value), targets));
    }
    answers.extend(program.objects.indices().map(|id| (Goal::Contents(id), solution.contents(id))));

    assert_covers_runs(program, solution, &answers, seed);
    assert_arrivals_agree(program, solution, &answers, seed);
    assert_explains_members(program, solution, &answers, seed);
}

type Answers = [(Goal, ObjectSet)];

fn assert_covers_runs(program: &Program, solution: &dyn Solution, answers: &Answers, seed: u64) {
    let seen = observe(program, seed);
    let targets = seen.targets.iter().map(|&(value, object)| (Goal::Value(value), object));
    let contents = seen.contents.iter().map(|&(holder, object)| (Goal::Contents(holder), object));
    for (goal, object) in targets.chain(contents) {
        let covered = answers.iter().any(|(other, set)| *other == goal && set.contains(object));
        assert!(covered, "seed {seed}: {goal:?} misses object {object:?} in\n{}", listing(program));
    }
    for &(value, caller, call, object) in &seen.targets_in_calls {
        assert!(
            solution.targets_in_call(value, caller, call).is_none_or(|set| set.contains(object)),
            "seed {seed}: {value:?} misses object {object:?} in call {call:?} of {caller:?} in\n{}",
            listing(program)
        );
    }
}

fn assert_arrivals_agree(program: &Program, solution: &dyn Solution, answers: &Answers, seed: u64) {
    for object in program.objects.indices() {
        let arrivals = solution.arrivals(object);
        let values = arrivals.values.into_iter().map(Goal::Value);
        let found: Vec<_> =
            values.chain(arrivals.holders.into_iter().map(Goal::Contents)).collect();
        let members = answers.iter().filter(|(_, set)| set.contains(object));
        let expected: Vec<_> = members.map(|&(goal, _)| goal).collect();
        assert_eq!(found, expected, "seed {seed}: arrivals of object {object:?}");
    }
}

fn assert_explains_members(
    program: &Program,
    solution: &dyn Solution,
    answers: &Answers,
    seed: u64,
) {
    let mut random = fastrand::Rng::with_seed(seed);
    let pairs = answers.iter().flat_map(|(goal, set)| {
        program.objects.indices().map(move |object| (*goal, object, set.contains(object)))
    });
    let (members, others): (Vec<_>, Vec<_>) = pairs.partition(|&(_, _, is_member)| is_member);
    let sample = [members, others].map(|pairs| random.choose_multiple(pairs, EXPLANATIONS));
    for (goal, object, is_member) in sample.into_iter().flatten() {
        let chain = solution.explain(goal, object);
        let starts_well = |chain: &Vec<Step>| {
            chain.first().is_some_and(|&first| is_source(program, first, object))
        };
        assert_eq!(
            chain.as_ref().map(starts_well),
            is_member.then_some(true),
            "seed {seed}: {chain:?} explains object {object:?} at {goal:?} in\n{}",
            listing(program)
        );
    }
}

fn is_source(program: &Program, step: Step, wanted: ObjectId) -> bool {
    match step {
        Step::Initializer(global) => {
            program.objects[global].initializers.iter().any(|entry| entry.target == wanted)
        }
        Step::Statement(function, statement) => matches!(
            program.body(function).statements[statement],
            Statement::Allocate { object, .. } | Statement::AddressOf { object, .. }
                if object == wanted
        ),
        Step::Birth(.., object) => object == wanted,
        Step::Merged(..) => false,
    }
}

fn listing(program: &Program) -> String {
    let mut lines = Vec::new();
    for (id, object) in program.objects.iter_enumerated() {
        let Object { kind, size, read_only, function, initializers, .. } = object;
        lines.push(format!(
            "object {id:?}: {kind:?} size {size:?} read-only {read_only} {function:?} {initializers:?}"
        ));
    }
    for function in program.functions.indices() {
        let Body { params, rest, result, statements, calls, vars, .. } = program.body(function);
        let data: Vec<_> = vars.indices().filter(|&var| vars[var] == VarKind::Data).collect();
        lines.push(format!(
            "function {function:?} {params:?} {rest:?} -> {result:?}, data {data:?}"
        ));
        lines.extend(statements.iter_enumerated().map(|(id, statement)| match *statement {
            Statement::Call(call) => {
                let Call { callee, args, result, .. } = &calls[call];
                format!("  {id:?}: {result:?} = {callee:?} {args:?}")
            }
            _ => format!("  {id:?}: {statement:?}"),
        }));
    }
    lines.join("\n")
}
