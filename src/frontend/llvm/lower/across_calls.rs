//! Follows values through direct calls, for the searches that look at a module before any solver.

use crate::frontend::llvm::api::{Opcode, Value, ValueKind};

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
