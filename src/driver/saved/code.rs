//! Ordered code, as version 3 spells it. A change to any list here needs a new version.

use super::codec::{Counts, Reader, Stored, choice, like, record};
use crate::ir::*;

/// No function that can be lowered has this many.
const MOST_LOCALS: usize = 1 << 28;

record!(Code { blocks, parameters, locals, source_locals, variables, lines, reads, assignments });
record!(Block { points, instructions, successors, handlers, if_null });
record!(SourceVariable { name, local, is_in_memory, class, source_type, scope });
like!(
    (Point, Var, Var) as (Point, (Var, Var)),
    |&(at, local, var)| (at, (local, var)),
    |(at, (local, var)), _| Some((at, local, var))
);
choice!(Instruction {
    0 => Exact(statement),
    1 => Opaque(to),
    2 => Clobber(place),
    3 => Call { callee, id, args, result },
    4 => Barrier,
    5 => Return(value),
    6 => Free(block),
    7 => StartLifetime(slot),
    8 => EndLifetime(slot),
    9 => Forget(local),
    10 => Release(first),
    11 => Observe { local, var, is_definition },
});

/// Variables are written by their dense numbers, which are short.
pub fn put(body: &Body, out: &mut Vec<u8>) {
    body.code.as_ref().map(|code| (code.blocks.len(), code.locals)).put(out);
    if let Some(code) = body.code.as_deref() {
        let mut numbered = code.clone();
        numbered.rename_vars(|var| Var::new(code.number_of(var)));
        numbered.put(out);
    }
}

/// The outer `None` is for a damaged file.
pub fn take(from: &mut Reader) -> Option<Option<Code>> {
    let Some((blocks, locals)) = from.take()? else { return Some(None) };
    let numbering = (locals <= MOST_LOCALS).then(|| Code { locals, ..Code::default() })?;
    from.counts.blocks = blocks;
    from.counts.vars = from.counts.vars.checked_add(numbering.own_vars())?;
    let mut code = from.take().filter(|it: &Code| it.locals == locals)?;
    code.rename_vars(|number| numbering.numbered(number.index()));
    Some(Some(code))
}
