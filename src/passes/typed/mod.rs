//! Completes a program's typing with what takes more than one instruction to see.

mod allocators;
mod block_types;
mod casts;
mod free_lists;
mod kinship;
mod outputs;
mod own_structs;
mod probes;
mod puns;
mod purposes;

use crate::ir::*;
use crate::support::Limit;
use rustc_hash::FxHashMap;

const ASSUMPTION: &str = "memory and functions keep to their types, but for visible casts, and a loop over an array member stays within it (--types on)";

const TEXT_ASSUMPTION: &str = "text and numbers that pass to or from unseen code hold no address, unless the program shows it (--types on)";

const PROBE_ASSUMPTION: &str = "a pointer that is made from a number, may point to many objects and is used only for numbers moves no address (--types on)";

pub fn complete(program: &mut Program) {
    let Some(mut typing) = program.typing.take() else { return };
    if program.limits.is_passed(Limit::TypedInstructions, program.instructions as usize) {
        return;
    }
    let reachable = Reachable::find(program);
    let functions: Vec<_> = reachable.functions(program).collect();
    if typing.levers.trust_types() {
        program.assumptions.push(ASSUMPTION.into());
        probes::find(program, &reachable, &mut typing);
        program.assumptions.extend(typing.has_probes().then(|| PROBE_ASSUMPTION.into()));
        program.assumptions.extend(typing.foreign_text.map(|_| TEXT_ASSUMPTION.into()));
        kinship::find(program, &functions, &mut typing);
        casts::join_layouts(program, &functions, &mut typing);
        own_structs::confirm(program, &functions, &mut typing);
    }
    allocators::find(program, &functions, &mut typing);
    if typing.levers.trust_types() {
        puns::forget_bare_views(program, &functions, &mut typing);
        free_lists::unlink(program, &functions, &mut typing);
    }
    if typing.levers.signatures {
        for &function in &functions {
            name_callees(&mut program.functions[function].body, typing.of(function));
        }
    }
    for &function in &functions {
        let first = guard_sites(&mut program.functions[function].body, &typing, function);
        typing.functions.entry(function).or_default().first_guarded = first;
    }
    program.typing = Some(typing);
}

/// Gives each site of a struct a variable of its own, to hold the objects that may be one.
fn guard_sites(body: &mut Body, typing: &Typing, function: FunctionId) -> Option<Var> {
    let (first, mut known) = (body.vars.next_idx(), FxHashMap::default());
    for site in &mut body.sites {
        let view = typing.of(function).access(site.origin);
        let Some(guard) = view.and_then(|it| typing.guard(it)) else { continue };
        site.base = *known.entry((site.base, guard)).or_insert_with(|| {
            let to = body.vars.push(VarKind::Pointer);
            body.statements.push(Statement::Copy { to, from: site.base });
            body.origins.push(site.origin);
            to
        });
    }
    (!known.is_empty()).then_some(first)
}

/// Gives each indirect call a variable of its own, to hold the functions that it may run.
fn name_callees(body: &mut Body, typing: &FunctionTyping) {
    for call in &mut body.calls {
        if let Callee::Indirect(pointer) = &mut call.callee
            && call.kind == CallKind::Plain
            && typing.call(call.origin).is_some()
        {
            let to = body.vars.push(VarKind::Pointer);
            body.statements.push(Statement::Copy { to, from: std::mem::replace(pointer, to) });
            body.origins.push(call.origin);
        }
    }
}

/// Each variable that is taken for a pointer to a struct, and where.
fn struct_views<'a>(
    body: &'a Body,
    typing: &'a FunctionTyping,
) -> impl Iterator<Item = (Var, View, Origin)> + 'a {
    let statements = body.statements.iter().zip(&body.origins);
    let of_statements = statements.filter_map(|(statement, &origin)| match *statement {
        Statement::Load { from: place, .. } | Statement::Store { to: place, .. } => {
            Some((place.base, typing.access(origin)?, origin))
        }
        Statement::Copy { from, .. } | Statement::Offset { from, .. } => {
            Some((from, typing.move_at(origin)?.view()?, origin))
        }
        _ => None,
    });
    let of_sites =
        body.sites.iter().filter_map(|it| Some((it.base, typing.access(it.origin)?, it.origin)));
    of_statements.chain(of_sites).filter(|it| it.1.member != Member::BARE)
}

/// The variables that hold the address of a declared variable, with its layout.
fn declared_pointers<'a>(
    body: &'a Body,
    typing: &'a Typing,
) -> impl Iterator<Item = (Var, LayoutId)> + 'a {
    body.statements.iter().filter_map(|statement| match *statement {
        Statement::Allocate { to, object } | Statement::AddressOf { to, object } => {
            Some((to, *typing.declared.get(&object)?))
        }
        _ => None,
    })
}
