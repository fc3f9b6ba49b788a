//! Keeps private only those members of the program's own structs that the program itself fills.

use crate::ir::*;
use rustc_hash::FxHashSet;

const ASSUMPTION: &str = "a linked library does not look inside the structs of the program's own files, unless it is handed a member's address (--types on)";

pub fn confirm(program: &mut Program, functions: &[FunctionId], typing: &mut Typing) {
    let world = functions.iter().copied().find(|&it| typing.of(it).is_unseen_code);
    let Some(world) = world.filter(|&world| {
        !typing.private_members.is_empty()
            && !functions.iter().any(|&it| it != world && has_stray_pointer(program.body(it)))
    }) else {
        return typing.open_own_structs();
    };
    let filled = filled_members(program, functions, typing);
    let Typing { layouts, own_structs, private_members, .. } = typing;
    let filled: FxHashSet<_> =
        filled.iter().flat_map(|&it| layouts.headers().positions(it)).collect();
    let is_filled = |it| layouts.headers().positions(it).iter().any(|it| filled.contains(it));
    let holds_pointers = |it| {
        matches!(
            layouts.leaf(it).kind,
            LeafKind::Pointer | LeafKind::Array { of_pointers: true, .. }
        )
    };
    own_structs.retain(|&layout| {
        let members = private_members.range(Member { layout, leaf: 0 }..);
        let members = members.copied().take_while(|it| it.layout == layout);
        let mut pointers = members.filter(|&it| holds_pointers(it)).peekable();
        pointers.peek().is_none() || pointers.any(is_filled)
    });
    private_members.retain(|&it| !holds_pointers(it) || is_filled(it));
    if private_members.is_empty() {
        return typing.open_own_structs();
    }
    program.assumptions.push(ASSUMPTION.into());
    add_library_memory(program, world);
}

/// One that is unknown though no library gave it, and so may point to anything.
fn has_stray_pointer(body: &Body) -> bool {
    body.statements.iter().any(|statement| match *statement {
        Statement::Unknown { cause, .. } => cause != Cause::UnseenCode,
        Statement::AddressOf { object, .. } => object == Program::EXTERNAL,
        _ => false,
    })
}

/// Those that are stored to, have their address taken, or are initialized.
fn filled_members(program: &Program, functions: &[FunctionId], typing: &Typing) -> Vec<Member> {
    let views = functions.iter().flat_map(|&function| {
        let (body, own) = (program.body(function), typing.of(function));
        body.statements.iter().zip(&body.origins).filter_map(|(statement, &origin)| {
            match (statement, own.move_at(origin)) {
                (Statement::Store { .. }, _) => own.access(origin),
                (_, Some(Move::ToMember(view))) => Some(view),
                _ => None,
            }
        })
    });
    let initialized = program.objects.iter_enumerated().flat_map(|(id, object)| {
        object.initializers.iter().filter_map(move |it| typing.declared_member(id, it.at as i64))
    });
    views.flat_map(|it| it.inner.into_iter().chain([it.member])).chain(initialized).collect()
}

/// It stands for the blocks that libraries give the program to keep its own structs in.
fn add_library_memory(program: &mut Program, world: FunctionId) {
    let object =
        Object { library_owned: true, ..Object::new("<library memory>", ObjectKind::Global) };
    let object = program.objects.push(object);
    let body = &mut program.functions[world].body;
    let to = body.vars.push(VarKind::Pointer);
    body.statements.extend([Statement::AddressOf { to, object }, Statement::Escape { from: to }]);
    body.origins.resize(body.statements.len(), Origin::default());
}
