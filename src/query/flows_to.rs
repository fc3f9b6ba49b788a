//! Where an object's address can arrive.

use super::{Answer, Answers, Filter, Request, defined_functions};
use crate::ir::{FunctionId, Holder, Name, ObjectId, Origin, Program, Statement, Value, Var};
use crate::sets::ObjectSet;
use anyhow::Result;
use rustc_hash::FxHashSet;

pub struct Flows<'a> {
    pub objects: ObjectSet,
    pub variables: Vec<(FunctionId, &'a Name)>,
    /// The objects that may hold the address.
    pub holders: ObjectSet,
    /// The holders that have it from the start.
    pub initializers: ObjectSet,
    pub stores: Vec<Store>,
    /// Whether unseen code may have it.
    pub escapes: bool,
}

pub struct Store {
    pub function: FunctionId,
    pub origin: Origin,
    /// A copy of memory that holds the address, rather than a store of the address itself.
    pub is_copy: bool,
    pub into: Answer,
}

pub fn answer<'a>(answers: &mut Answers<'a>, objects: &ObjectSet) -> Result<Flows<'a>> {
    let program = answers.program;
    let mut values = FxHashSet::default();
    let mut holders = FxHashSet::default();
    for object in objects.iter() {
        let arrivals = answers.solution.arrivals(object);
        values.extend(arrivals.values);
        holders.extend(arrivals.holders);
    }
    values.retain(|it: &Value| {
        let class = program.body(it.function).declared_type(it.var);
        class.is_none_or(|class| answers.any_fits(objects, class))
    });
    holders.remove(&Program::FROM_INTEGER);
    let holders: ObjectSet = holders.into_iter().collect();
    let starts_with_it = |&holder: &ObjectId| {
        program.objects[holder].initializers.iter().any(|it| objects.contains(it.target))
    };
    Ok(Flows {
        objects: objects.clone(),
        variables: variables(answers, &values, &holders),
        initializers: holders.iter().filter(starts_with_it).collect(),
        stores: stores(answers, &values, &holders)?,
        escapes: holders.contains(Program::EXTERNAL),
        holders,
    })
}

/// By their names in the source, or as `%5` where there is no debug information.
fn variables<'a>(
    answers: &mut Answers<'a>,
    values: &FxHashSet<Value>,
    holders: &ObjectSet,
) -> Vec<(FunctionId, &'a Name)> {
    let program = answers.program;
    let mut listed = FxHashSet::default();
    let mut variables = Vec::new();
    for (function, body) in defined_functions(program) {
        let has_source = program.objects[program.functions[function].object].position.is_some();
        for name in body.names.iter().filter(|name| !has_source || name.is_from_source()) {
            let has_it = match name.holder {
                Holder::Var(var) => values.contains(&Value { function, var }),
                Holder::Memory(object) => holders.contains(object),
            };
            if has_it && answers.runs(function) && listed.insert((function, &name.text)) {
                variables.push((function, name));
            }
        }
    }
    variables
}

fn stores(
    answers: &mut Answers,
    values: &FxHashSet<Value>,
    holders: &ObjectSet,
) -> Result<Vec<Store>> {
    let mut candidates = Vec::new();
    let mut requests = Vec::new();
    for (function, body) in defined_functions(answers.program) {
        let request = |var: Var| Request { value: Value { function, var }, filter: Filter::NONE };
        for (statement, &origin) in body.statements.iter().zip(&body.origins) {
            let (to, from, is_copy) = match *statement {
                Statement::Store { to, from }
                    if values.contains(&Value { function, var: from }) =>
                {
                    (to.base, from, false)
                }
                Statement::CopyMemory { to, from, .. } if !holders.is_empty() => (to, from, true),
                _ => continue,
            };
            candidates.push((function, origin, is_copy));
            requests.extend([request(to), request(from)]);
        }
    }
    let found = answers.of_all(&requests)?;
    let has_holder = |answer: Answer| answers.sets()[answer.set].intersects(holders);
    let stores = candidates.into_iter().zip(found.chunks(2));
    let stores = stores.filter_map(|((function, origin, is_copy), ends)| {
        let (into, from) = (ends[0], ends[1]);
        let moves_it = has_holder(into) && (!is_copy || has_holder(from));
        moves_it.then_some(Store { function, origin, is_copy, into })
    });
    Ok(stores.collect())
}
