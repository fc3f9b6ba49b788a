//! Tells which bit-field of a storage unit an access is for, by the masks and shifts around it.

use crate::frontend::llvm::api::{Opcode, Value};

/// The lowest bit that a load or store of an integer means, counted from its least significant.
pub fn first_bit(access: Value) -> Option<u32> {
    match access.opcode()? {
        Opcode::LLVMLoad => first_bit_read(access),
        Opcode::LLVMStore => first_bit_written(access.operand(0), access.operand(1)),
        _ => None,
    }
}

fn constant_operand(operation: Value) -> Option<u64> {
    operation.operands().nth(1)?.unsigned()
}

fn only_user(value: Value<'_>) -> Option<Value<'_>> {
    let mut users = value.users();
    users.next().filter(|_| users.next().is_none())
}

/// `(unit >> first) & mask`, or for a signed one `unit << above >> (above + first)`.
fn first_bit_read(load: Value) -> Option<u32> {
    use Opcode::*;
    let user = only_user(load)?;
    let amount = constant_operand(user)?;
    match user.opcode()? {
        LLVMLShr | LLVMAShr => amount.try_into().ok(),
        LLVMShl => {
            let down = only_user(user).filter(|it| it.opcode() == Some(LLVMAShr))?;
            constant_operand(down)?.checked_sub(amount)?.try_into().ok()
        }
        // This load keeps the others, for a store of the one that it clears.
        LLVMAnd if is_stored_back(user, load.operand(0)) => None,
        LLVMAnd => Some(amount.trailing_zeros()),
        _ => None,
    }
}

fn is_stored_back(kept: Value, unit: Value) -> bool {
    let stores = |it: Value| it.opcode() == Some(Opcode::LLVMStore) && it.operand(1) == unit;
    kept.users()
        .any(|it| stores(it) || it.opcode() == Some(Opcode::LLVMOr) && it.users().any(stores))
}

/// `unit & !mask | value`, of which an optimizer may leave one half.
fn first_bit_written(value: Value, unit: Value) -> Option<u32> {
    use Opcode::*;
    let is_unit = |it: Value| it.opcode() == Some(LLVMLoad) && it.operand(0) == unit;
    let cleared = |it: Value| {
        (it.opcode() == Some(LLVMAnd) && is_unit(it.operand(0))).then(|| constant_operand(it))?
    };
    let kept = match value.opcode()? {
        LLVMOr if is_unit(value.operand(0)) => !constant_operand(value)?,
        LLVMOr => value.operands().find_map(cleared)?,
        _ => cleared(value)?,
    };
    Some(kept.trailing_ones())
}
