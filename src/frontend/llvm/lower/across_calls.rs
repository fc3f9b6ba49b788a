//! Follows values through direct calls, for the searches that look at a module before any solver.

use crate::frontend::Scope;
use crate::frontend::llvm::api::{Opcode, Value, ValueKind};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

const MOST_STEPS: usize = 256;

pub fn calls_of<'m>(function: Value<'m>) -> impl Iterator<Item = Value<'m>> {
    function.users().filter(move |user| user.is_call() && user.callee() == function)
}

/// What a parameter is passed, or what a call's function returns; at most `most` of them.
pub fn inputs(value: Value<'_>, most: usize) -> Vec<Value<'_>> {
    if value.kind() == ValueKind::LLVMArgumentValueKind {
        let function = value.owner();
        let index = function.params().position(|param| param == value);
        calls_of(function).filter_map(|call| call.args().nth(index?)).take(most).collect()
    } else if value.is_call() && value.callee().is_function() {
        let ends = value.callee().blocks().take(most).filter_map(Value::terminator);
        ends.filter(|it| it.opcode() == Some(Opcode::LLVMRet)).flat_map(Value::operands).collect()
    } else {
        Vec::new()
    }
}

/// Every value that an integer may have, if a short search finds that all are constants. A null
/// pointer is 0.
pub fn constants(integer: Value<'_>, scope: Scope) -> Option<BTreeSet<u64>> {
    let (mut pending, mut seen, mut found) = (vec![integer], FxHashSet::default(), BTreeSet::new());
    while let Some(value) = pending.pop() {
        if !seen.insert(value) {
            continue;
        }
        match value.opcode() {
            _ if seen.len() > MOST_STEPS => return None,
            Some(Opcode::LLVMPHI | Opcode::LLVMSExt | Opcode::LLVMZExt) => {
                pending.extend(value.operands());
            }
            Some(Opcode::LLVMSelect) => pending.extend(value.operands().skip(1)),
            _ if value.kind() == ValueKind::LLVMArgumentValueKind => {
                let function = value.owner();
                let is_closed = function.is_internal()
                    || scope == Scope::WholeProgram && function.name() != b"main";
                if !is_closed || calls_of(function).count() < function.users().count() {
                    return None;
                }
                pending.extend(inputs(value, usize::MAX));
            }
            _ => found.extend([if value.is_null() { 0 } else { value.unsigned()? }]),
        }
    }
    Some(found)
}
