//! The defensive analysis of a language in which other code can write any memory: it bounds only
//! what never leaves the variables.

use crate::ir::*;
use crate::pta::sets::ObjectSet;
use crate::support::{Adjacency, Limit, Limits};
use rustc_hash::FxHashMap;

/// With `follows_results`, a direct call gives what its callee returns to any caller.
pub fn solve(
    program: &Program,
    follows_results: bool,
    limits: &Limits,
) -> FxHashMap<Value, ObjectSet> {
    let numbering = Numbering::of_all(program);
    let (mut edges, mut unknown, mut seeds) = (Vec::new(), Vec::new(), Vec::new());
    for (function, Function { body, .. }) in program.functions.iter_enumerated() {
        let number = |var: Var| numbering.of(function, var);
        unknown.extend(body.params.iter().chain([&body.rest]).flatten().copied().map(number));
        // Statements that only move an integer may have been dropped.
        unknown
            .extend(body.vars.indices().filter(|&var| body.vars[var] == VarKind::Data).map(number));
        for &statement in &body.statements {
            match statement {
                Statement::AddressOf { to, object }
                    if program.objects[object].kind == ObjectKind::External =>
                {
                    unknown.push(number(to))
                }
                Statement::Allocate { to, object } | Statement::AddressOf { to, object } => {
                    seeds.push((number(to), object))
                }
                Statement::Copy { to, from } | Statement::Offset { to, from, .. } => {
                    edges.push((number(from), number(to)))
                }
                Statement::Call(call) => {
                    let call = &body.calls[call];
                    let callee = call.callee.direct().filter(|_| follows_results);
                    let returned = callee.and_then(|callee| {
                        Some(numbering.of(callee, program.body(callee).result?))
                    });
                    match (returned, call.result.map(number)) {
                        (Some(from), Some(to)) => edges.push((from, to)),
                        (_, to) => unknown.extend(to),
                    }
                }
                _ => unknown.extend(statement.defines().map(number)),
            }
        }
    }
    let graph = Adjacency::new(numbering.len(), edges.into_iter());
    let is_unknown = graph.reach(unknown);
    let (mut sets, mut too_large) = (vec![Vec::new(); numbering.len()], Vec::new());
    while let Some((node, object)) = seeds.pop() {
        let set = &mut sets[node as usize];
        if !set.contains(&object) && limits.is_passed(Limit::DefensiveTargets, set.len() + 1) {
            too_large.push(node);
        } else if !is_unknown[node as usize] && !set.contains(&object) {
            set.push(object);
            seeds.extend(graph.of(node).iter().map(|&to| (to, object)));
        }
    }
    let is_too_large = graph.reach(too_large);
    let bounded = sets
        .into_iter()
        .zip(0..)
        .filter(|(set, node)| !set.is_empty() && !is_too_large[*node as usize]);
    bounded.map(|(set, node)| (numbering.value(node), set.into_iter().collect())).collect()
}

#[cfg(test)]
mod tests {
    use crate::pta::testing::{observe, random_program};

    #[test]
    fn a_bounded_set_holds_all_that_a_run_sees() {
        let mut checked = 0;
        for seed in 0..200 {
            let program = random_program(seed);
            let bounded = super::solve(&program, true, &program.limits);
            for &(value, object) in observe(&program, seed).targets.iter() {
                let Some(set) = bounded.get(&value) else { continue };
                assert!(set.contains(object), "seed {seed}: {value:?} lacks {object:?}");
                checked += 1;
            }
        }
        assert!(checked > 200, "{checked}");
    }
}
