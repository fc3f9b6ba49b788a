//! The accesses of a field, in a language with classes, where each access names its own.

use super::reach::Evidence;
use super::touches::{Means, Touch};
use crate::graphs::calls::CallGraph;
use crate::ir::*;
use crate::pta::answers::{Answers, Request};
use crate::pta::sets::{ObjectSet, SetPool};
use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// The class that declares the field.
fn owner(types: &Types, field: FieldId) -> Option<TypeId> {
    let name = types.fields[field].name.rsplit_once('.')?.0;
    types.list.position(|it| it.name == name)
}

/// The variables that point to a static field's own object.
fn statics(program: &Program, body: &Body) -> FxHashMap<Var, ObjectId> {
    let addresses = body.statements.iter().filter_map(|statement| match *statement {
        Statement::AddressOf { to, object } if program.objects[object].class.is_none() => {
            Some((to, object))
        }
        _ => None,
    });
    addresses.collect()
}

/// In code that runs, and in all of the user's.
pub fn touches(
    answers: &mut Answers,
    calls: &CallGraph,
    field: FieldId,
    access: Access,
) -> Result<Vec<(Touch, Evidence)>> {
    let program = answers.program;
    let (cell, class) = (program.types.fields[field].cell, owner(&program.types, field));
    let functions = Vec::from_iter(program.functions.indices());
    let functions = functions
        .into_par_iter()
        .filter(|&it| calls.runs(it) || program.functions[it].kind == FunctionKind::Defined);
    let candidates = functions.flat_map_iter(|function| {
        let body = program.body(function);
        let statics = std::cell::LazyCell::new(|| statics(program, body));
        let means_it = |site: &&Site| match (site.shift.field(), cell) {
            (None, _) => true,
            (Some(own), None) => own == field,
            (Some(own), Some(cell)) => {
                own == FieldId::ELEMENT && statics.get(&site.base) == Some(&cell)
            }
        };
        let sites = body.accesses.iter().filter(|it| it.access == access).filter(means_it);
        Vec::from_iter(sites.map(|&site| {
            let model = body
                .calls
                .iter()
                .find(|it| it.origin == site.origin && it.kind == CallKind::Replaced);
            Touch::new(
                function,
                site,
                model.and_then(|it| it.callee.direct()).map_or(Means::Instruction, Means::Call),
            )
        }))
    });
    let candidates: Vec<_> = candidates.collect();
    let requests =
        Vec::from_iter(candidates.iter().map(|it| Request::of(it.function, it.site.base)));
    let mut found = Vec::new();
    for (touch, answer) in candidates.into_iter().zip(answers.of_all(&requests)?) {
        let fits = match (touch.site.shift.field(), cell, class) {
            (Some(_), ..) => true,
            // A static field is reached with no object.
            (None, Some(_), _) => calls.runs(touch.function) && answer.set == SetPool::EMPTY,
            (None, None, class) => {
                let set = answers.sets()[answer.set].clone();
                class.is_none_or(|class| answers.any_fits(&set, class))
            }
        };
        let is_written = touch.means == Means::Instruction
            && program.functions[touch.function].kind != FunctionKind::Bridge;
        found.extend(
            fits.then_some((touch, if is_written { Evidence::Named } else { Evidence::Pointer })),
        );
    }
    // What unseen code may do is no site.
    found.retain(|it| program.functions[it.0.function].kind != FunctionKind::Synthetic);
    Ok(at_callers(answers, calls, found))
}

/// Whether unseen code, or reflection that is not resolved, may make such an access.
pub fn escapes(answers: &mut Answers, calls: &CallGraph, field: FieldId, access: Access) -> bool {
    let (program, escaped) = (answers.program, answers.solution.contents(Program::EXTERNAL));
    let has_object = |answers: &mut Answers| {
        owner(&program.types, field).is_some_and(|it| answers.any_fits(&escaped, it))
    };
    let described = &program.types.fields[field];
    program.gaps.iter().any(|it| it.access == Some(access) && calls.runs(it.at.0))
        || described.is_defined
            && !escaped.is_empty()
            && (described.cell.is_some() || has_object(answers))
}

/// What a bridge does for reflection is shown at the calls that lead to it.
fn at_callers(
    answers: &Answers,
    calls: &CallGraph,
    found: Vec<(Touch, Evidence)>,
) -> Vec<(Touch, Evidence)> {
    let program = answers.program;
    let is_bridge = |it: FunctionId| program.functions[it].kind == FunctionKind::Bridge;
    let (mut hidden, mut shown): (Vec<_>, Vec<_>) =
        found.into_iter().partition(|it| is_bridge(it.0.function));
    let mut seen = FxHashSet::from_iter(hidden.iter().map(|it| it.0.function));
    while let Some(&(inner, _)) = hidden.first() {
        let bridges: ObjectSet =
            hidden.drain(..).map(|it| program.functions[it.0.function].object).collect();
        for &function in &calls.running {
            let body = program.body(function);
            for (id, call) in body.calls.iter_enumerated() {
                let Some(base) =
                    call.args.iter().flatten().nth(1).or(call.args.iter().flatten().next())
                else {
                    continue;
                };
                if !answers.sets()[calls.callees(function, id).set].intersects(&bridges) {
                    continue;
                }
                let written =
                    body.calls.iter().find(|it| it.origin == call.origin && it.kind.is_written());
                let means = written
                    .and_then(|it| it.callee.direct())
                    .map_or(Means::Instruction, Means::Call);
                let touch = Touch::new(
                    function,
                    Site { base: *base, origin: call.origin, ..inner.site },
                    means,
                );
                match is_bridge(function) {
                    true => {
                        hidden.extend(seen.insert(function).then_some((touch, Evidence::Pointer)))
                    }
                    false => shown.push((touch, Evidence::Pointer)),
                }
            }
        }
    }
    shown
}

/// The statements that may store in the field of some object.
pub fn stores(program: &Program, calls: &CallGraph, field: FieldId) -> Vec<Touch> {
    let found = calls.running.par_iter().flat_map_iter(|&function| {
        let body = program.body(function);
        body.statements.iter().zip(&body.origins).filter_map(move |(statement, &origin)| {
            let Statement::Store { to: Place { base, shift, size }, from } = *statement else {
                return None;
            };
            let site =
                Site { base, shift, access: Access::Store, size, least_object_size: 0, origin };
            shift
                .field()
                .is_none_or(|it| it == field)
                .then(|| Touch::new(function, site, Means::Store(from)))
        })
    });
    found.collect()
}
