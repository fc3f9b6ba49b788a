//! Finds the bare words that may be any member of a struct.
//!
//! Those are reached by counting in bytes, or by counting in words from a struct or from one of
//! its members: a table of offsets, a header before a block, a struct walked as an array.

use crate::ir::*;
use crate::support::Adjacency;

/// What a variable may point to. It has a node for each.
#[derive(Clone, Copy)]
enum State {
    Struct,
    Member,
    /// Somewhere past one of those, or before it.
    Strayed,
}

const STATES: [State; 3] = [State::Struct, State::Member, State::Strayed];

pub fn forget_bare_views(program: &Program, functions: &[FunctionId], typing: &mut Typing) {
    let numbering = Numbering::of_all(program);
    let node = |function, var, state: State| {
        STATES.len() as u32 * numbering.of(function, var) + state as u32
    };
    let (mut sources, mut edges) = (Vec::new(), Vec::new());
    for &function in functions {
        let (body, own) = (program.body(function), typing.of(function));
        let is_struct =
            |&(_, layout): &(Var, LayoutId)| !typing.layouts.list[layout].structs.is_empty();
        let declared = super::declared_pointers(body, typing).filter(is_struct).map(|it| it.0);
        let viewed = super::struct_views(body, own).map(|it| it.0);
        sources.extend(declared.chain(viewed).map(|var| node(function, var, State::Struct)));
        let mut copy = |from: (FunctionId, Var), to: (FunctionId, Var), strays: bool| {
            let arrives = |state| if strays { State::Strayed } else { state };
            edges
                .extend(STATES.map(|it| (node(from.0, from.1, it), node(to.0, to.1, arrives(it)))));
        };
        for (statement, &origin) in body.statements.iter().zip(&body.origins) {
            match *statement {
                Statement::Copy { to, from } | Statement::Offset { to, from, .. } => {
                    let is_copy = matches!(statement, Statement::Copy { .. });
                    match own.move_at(origin) {
                        Some(Move::ToMember(view)) => {
                            let kind = typing.layouts.leaf(view.member).kind;
                            let is_array = matches!(kind, LeafKind::Array { .. });
                            sources.extend((!is_array).then(|| node(function, to, State::Member)));
                        }
                        Some(Move::ToStruct(_)) => sources.push(node(function, to, State::Struct)),
                        None if !is_copy => sources.push(node(function, to, State::Strayed)),
                        _ => copy((function, from), (function, to), !is_copy),
                    }
                }
                Statement::Call(id) => {
                    let call = &body.calls[id];
                    let Callee::Direct(callee) = call.callee else { continue };
                    for (end, var) in call.ends() {
                        let Some((var, inner)) = var.zip(program.body(callee).var_at(end)) else {
                            continue;
                        };
                        // How an allocator came by a block has no bearing on what it is used for.
                        match end {
                            End::Argument(_) => copy((function, var), (callee, inner), false),
                            _ if own.request(id).is_some() => {}
                            _ => copy((callee, inner), (function, var), false),
                        }
                    }
                }
                _ => {}
            }
        }
    }
    let reached = Adjacency::new(STATES.len() * numbering.len(), edges.into_iter()).reach(sources);
    for &function in functions {
        let (body, own) = (program.body(function), typing.functions.entry(function).or_default());
        let is = |var, state| reached[node(function, var, state) as usize];
        let mut puns = Vec::new();
        for (statement, &origin) in body.statements.iter().zip(&body.origins) {
            let (Statement::Load { from: place, .. } | Statement::Store { to: place, .. }) =
                *statement
            else {
                continue;
            };
            let is_in_struct = is(place.base, State::Struct) || is(place.base, State::Member);
            if is(place.base, State::Strayed) || is_in_struct && place.shift != Shift::NONE {
                puns.push(origin.instruction);
            } else if is(place.base, State::Struct)
                && matches!(statement, Statement::Store { .. })
                && own.access(origin).is_some_and(View::is_bare_word)
            {
                own.first_members.push(origin.instruction);
            }
        }
        own.first_members.sort_unstable();
        puns.sort_unstable();
        own.accesses.retain(|(at, it)| !it.is_bare_word() || puns.binary_search(at).is_err());
    }
}
