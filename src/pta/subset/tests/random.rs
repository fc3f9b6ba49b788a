//! Random programs, against a slow reference and against concrete runs.

use super::andersen;
use crate::ir::*;
use crate::pta::testing::{all_values, assert_sound, random_program};
use std::collections::{BTreeMap, BTreeSet};

const SEEDS: u64 = 300;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cell {
    Value(Value),
    Contents(ObjectId),
}

/// Applies the textbook's rules, without fields, until nothing changes.
fn reference(program: &Program) -> BTreeMap<Cell, BTreeSet<ObjectId>> {
    let mut sets: BTreeMap<Cell, BTreeSet<ObjectId>> = BTreeMap::new();
    for (id, object) in program.objects.iter_enumerated() {
        sets.insert(Cell::Contents(id), object.initializers.iter().map(|it| it.target).collect());
    }
    sets.extend(all_values(program).into_iter().map(|value| (Cell::Value(value), BTreeSet::new())));
    let mut reached: BTreeSet<_> = program.roots.iter().copied().collect();
    loop {
        let (old, old_reached) = (sets.clone(), reached.clone());
        for &function in &old_reached {
            let body = program.body(function);
            let cell_in = |function, var| Cell::Value(Value { function, var });
            let var = |var| vec![cell_in(function, var)];
            let objects = |var| old[&cell_in(function, var)].iter().copied();
            let memory = |var| objects(var).map(Cell::Contents).collect::<Vec<_>>();
            let external = || vec![Cell::Contents(Program::EXTERNAL)];
            let mut flows = Vec::new();
            for &statement in &body.statements {
                match statement {
                    Statement::Allocate { to, object } | Statement::AddressOf { to, object } => {
                        sets.entry(cell_in(function, to)).or_default().insert(object);
                    }
                    Statement::Copy { to, from }
                    | Statement::Cast { to, from, .. }
                    | Statement::Offset { to, from, .. } => {
                        flows.push((var(from), var(to)));
                    }
                    Statement::Load { to, from } => flows.push((memory(from.base), var(to))),
                    Statement::Store { to, from } => flows.push((var(from), memory(to.base))),
                    Statement::CopyMemory { to, from, .. } => {
                        flows.push((memory(from), memory(to)))
                    }
                    Statement::Unknown { to, .. } => flows.push((external(), var(to))),
                    Statement::Escape { from } => flows.push((var(from), external())),
                    Statement::Call(call) => {
                        let call = &body.calls[call];
                        let callees: Vec<_> = match call.callee {
                            Callee::Direct(callee) => vec![callee],
                            Callee::Indirect(pointer) => objects(pointer)
                                .filter_map(|object| program.objects[object].function)
                                .collect(),
                            Callee::Virtual(_) => unreachable!("these programs have no classes"),
                        };
                        for callee in callees {
                            reached.insert(callee);
                            let Body { params, rest, result, .. } = program.body(callee);
                            let inner = |var| vec![cell_in(callee, var)];
                            for (index, arg) in call.args.iter().enumerate() {
                                let param = params.get(index).unwrap_or(rest);
                                flows.extend(arg.map(var).zip(param.map(inner)));
                            }
                            flows.extend(result.map(inner).zip(call.result.map(var)));
                        }
                    }
                }
            }
            for (sources, destinations) in flows {
                let moved: BTreeSet<_> = sources.iter().flat_map(|source| &old[source]).collect();
                for to in destinations {
                    if !matches!(to, Cell::Contents(id) if program.objects[id].read_only) {
                        sets.entry(to).or_default().extend(moved.iter().copied());
                    }
                }
            }
        }
        if sets == old && reached == old_reached {
            return sets;
        }
    }
}

#[test]
fn equals_the_reference_without_fields_and_is_within_it_with_them() {
    let mut narrower = 0;
    for seed in 0..SEEDS {
        let program = random_program(seed);
        let solutions = [false, true].map(|fields| andersen(&program, fields));
        for (cell, expected) in reference(&program) {
            let [without, with] = solutions.each_ref().map(|solution| match cell {
                Cell::Value(value) => solution.targets(value),
                Cell::Contents(object) => solution.contents(object),
            });
            assert!(without.iter().eq(expected), "seed {seed}");
            assert!(with.is_subset(&without), "seed {seed}");
            narrower += u64::from(with != without);
        }
    }
    assert!(narrower > SEEDS);
}

#[test]
fn covers_concrete_runs() {
    for seed in 0..SEEDS {
        let program = random_program(seed);
        assert_sound(&program, &*andersen(&program, true), seed);
        if seed % 4 == 0 {
            assert_sound(&program, &*andersen(&program, false), seed);
        }
    }
}
