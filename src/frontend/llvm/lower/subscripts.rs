//! What a variable subscript is a multiple of. Optimized code scales its subscripts itself.

use crate::frontend::llvm::api::{Opcode, Value};
use crate::ir::Shift;

const MOST_OPERATIONS: u32 = 4;

/// How far `index` moves an address, among elements that are `pitch` bytes apart.
pub fn shift_by(index: Value, pitch: u64) -> Shift {
    scaled(values_of(index, MOST_OPERATIONS), pitch.try_into().unwrap_or(i64::MAX))
}

/// `integer` is `offset + k * stride` for some `k`.
fn values_of(integer: Value, operations: u32) -> Shift {
    use Opcode::*;
    if let Some(constant) = integer.integer() {
        return Shift::exact(constant);
    }
    let Some(opcode @ (LLVMAdd | LLVMMul | LLVMShl | LLVMAnd | LLVMZExt | LLVMSExt)) =
        integer.opcode().filter(|_| operations > 0)
    else {
        return Shift::ANY;
    };
    let operand = |index| values_of(integer.operand(index), operations - 1);
    let values = match (opcode, integer.operands().nth(1).and_then(Value::integer)) {
        (LLVMAdd, _) => operand(0).then(operand(1)),
        (LLVMMul, Some(factor)) => scaled(operand(0), factor),
        (LLVMShl, Some(bits @ 0..32)) => scaled(operand(0), 1 << bits),
        (LLVMAnd, Some(mask)) => Shift::new(0, 1 << mask.trailing_zeros().min(8)),
        (LLVMZExt | LLVMSExt, _) => wrapped(operand(0), integer.operand(0)),
        _ => Shift::ANY,
    };
    wrapped(values, integer)
}

/// A narrow integer may overflow or be read as unsigned, which keeps only its low bits.
fn wrapped(values: Shift, integer: Value) -> Shift {
    match integer.ty().integer_bits() {
        Some(64) => values,
        Some(bits) => {
            Shift::new(values.offset.into(), 1 << values.stride.trailing_zeros().min(bits))
        }
        None => Shift::ANY,
    }
}

fn scaled(values: Shift, factor: i64) -> Shift {
    let stride = u64::from(values.stride).saturating_mul(factor.unsigned_abs());
    Shift::new(i64::from(values.offset).saturating_mul(factor), stride)
}
