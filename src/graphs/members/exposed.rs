//! The members and globals whose addresses are used as values.

use crate::ir::*;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub struct Exposed {
    pub members: FxHashSet<MemberId>,
    pub globals: FxHashSet<ObjectId>,
}

/// The variables that have the address of a global or a function.
pub fn globals_of(body: &Body) -> FxHashMap<Var, ObjectId> {
    let addresses = body.statements.iter().filter_map(|statement| match *statement {
        Statement::AddressOf { to, object } => Some((to, object)),
        _ => None,
    });
    addresses.collect()
}

impl Exposed {
    pub fn find(program: &Program, running: &[FunctionId]) -> Self {
        let (mut exposed, types) = (Self::default(), &program.source_types);
        let of_code = running.par_iter().map(|&function| addresses_used(program.body(function)));
        let (in_globals, paths): (Vec<_>, Vec<_>) = of_code.unzip();
        let held = program.objects.iter().flat_map(|it| &it.initializers);
        let addresses =
            in_globals.into_iter().flatten().chain(held.map(|it| (it.target, it.shift.offset)));
        let addresses = addresses
            .filter(|it| !program.objects[it.0].read_only || types.of_objects.contains_key(&it.0));
        for (global, offset) in FxHashSet::from_iter(addresses) {
            exposed.globals.insert(global);
            let steps = types.of_objects.get(&global).zip(offset.try_into().ok());
            let steps = steps.and_then(|(&whole, offset)| types.steps_at(whole, offset));
            exposed.members.extend(steps.as_ref().and_then(|it| it.last()));
        }
        exposed
            .members
            .extend(paths.iter().flatten().filter_map(|&it| types.paths[it].steps.last()));
        exposed
    }
}

/// Those in globals, and those of members, that are used for more than to load and store there.
fn addresses_used(body: &Body) -> (Vec<(ObjectId, i32)>, Vec<PathId>) {
    let takes_address = |origin: &Origin| body.source.address(origin.instruction);
    let mut is_used = index_vec::index_vec![false; body.vars.len()];
    let args = body.calls.iter().flat_map(|it| it.args.iter().flatten());
    args.chain(&body.result).for_each(|&var| is_used[var] = true);
    for (statement, origin) in body.statements.iter().zip(&body.origins) {
        match *statement {
            Statement::Copy { .. } if takes_address(origin).is_some() => {}
            Statement::Copy { from, .. }
            | Statement::Store { from, .. }
            | Statement::Escape { from } => {
                is_used[from] = true;
            }
            _ => {}
        }
    }
    let (globals, mut in_globals, mut paths) = (globals_of(body), Vec::new(), Vec::new());
    for (statement, origin) in body.statements.iter().zip(&body.origins) {
        let (to, from, offset) = match *statement {
            Statement::AddressOf { to, .. } => (to, to, 0),
            Statement::Copy { to, from } => (to, from, 0),
            Statement::Offset { to, from, shift } => (to, from, shift.offset),
            _ => continue,
        };
        if is_used[to] {
            in_globals.extend(globals.get(&from).map(|&it| (it, offset)));
            paths.extend(takes_address(origin));
        }
    }
    (in_globals, paths)
}
