//! Where the pointers come from that a function returns, or stores through a parameter.

use crate::ir::*;
use crate::support::Adjacency;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// Each source comes with how far the pointer is moved on the way.
#[derive(Clone, Default)]
pub struct Output {
    pub objects: BTreeMap<ObjectId, Shift>,
    pub calls: BTreeMap<CallId, Shift>,
    /// Some come from memory or from a global.
    pub is_mixed: bool,
    pub vars: Vec<Var>,
}

pub fn is_heap(program: &Program, object: ObjectId) -> bool {
    program.objects[object].kind == ObjectKind::Heap
}

/// A shift that covers both.
pub fn either(a: Option<Shift>, b: Shift) -> Shift {
    if a.is_none_or(|a| a == b) { b } else { Shift::ANY }
}

impl Output {
    pub fn of(program: &Program, typing: &FunctionTyping, function: FunctionId) -> Self {
        let body = program.body(function);
        let is_pointer = |&var: &Var| body.vars[var] == VarKind::Pointer;
        let mut pending: Vec<_> = body.result.into_iter().filter(is_pointer).collect();
        let is_procedure = pending.is_empty();
        let mut slots = FxHashSet::default();
        // What gives a variable its value, or fills the stack slot that it points to.
        let mut sources = Vec::new();
        for (id, statement) in body.statements.iter_enumerated() {
            let mut add = |var: Var| sources.push((var.raw(), id.raw()));
            match *statement {
                Statement::Allocate { to, object } if !is_heap(program, object) => {
                    slots.insert(to);
                }
                Statement::Store { to: Place { base, shift: Shift::NONE, .. }, from } => {
                    let view = typing.access(body.origins[id]);
                    let is_bare = view.is_none_or(|it| it.member == Member::BARE);
                    if is_procedure && is_bare && body.params.contains(&Some(base)) {
                        pending.extend(Some(from).filter(is_pointer));
                    }
                    slots.get(&base).copied().into_iter().for_each(add);
                }
                Statement::Call(call) => {
                    let Call { args, result, .. } = &body.calls[call];
                    let filled = args.iter().flatten().filter(|arg| slots.contains(arg));
                    filled.chain(result).copied().for_each(add);
                }
                _ => statement.defines().into_iter().for_each(&mut add),
            }
        }
        let mut output = Self { vars: pending.clone(), ..Self::default() };
        if pending.is_empty() {
            return output;
        }
        let sources = Adjacency::new(body.vars.len(), sources.into_iter());
        let mut pending: Vec<_> = pending.into_iter().map(|var| (var, Shift::NONE)).collect();
        let mut seen = FxHashMap::default();
        while let Some((var, moved)) = pending.pop() {
            let known = seen.get(&var).copied();
            let moved = either(known, moved);
            if seen.insert(var, moved) == Some(moved) {
                continue;
            }
            for &id in sources.of(var.raw()) {
                match body.statements[StatementId::from_raw(id)] {
                    Statement::Allocate { object, .. } => output.objects.extend([(object, moved)]),
                    Statement::Call(call) => output.calls.extend([(call, moved)]),
                    Statement::Load { from, .. } if slots.contains(&from.base) => {
                        pending.push((from.base, moved));
                    }
                    Statement::Copy { from, .. } | Statement::Store { from, .. } => {
                        pending.push((from, moved));
                    }
                    Statement::Offset { from, shift, .. } => {
                        pending.push((from, moved.then(shift)))
                    }
                    _ => output.is_mixed = true,
                }
            }
        }
        output
    }
}
