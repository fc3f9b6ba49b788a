//! Finds the addresses in a constant.

use super::Lowerer;
use super::address::{Address, indexes_null, previous_link};
use crate::frontend::llvm::api::{Opcode, Value, ValueKind};
use crate::ir::{Initializer, Program, Shift};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

/// An integer this close to 0 is a marker such as `SIG_IGN`, or a number kept in a pointer.
#[derive(Clone, Copy)]
pub struct FirstAddress(u64);

impl FirstAddress {
    /// An operating system keeps at least the lowest 32 KiB unmapped.
    pub fn on(triple: &str) -> Self {
        let is_hosted = ["linux", "apple", "windows"].iter().any(|name| triple.contains(name));
        Self(if is_hosted { 32 << 10 } else { 4 << 10 })
    }

    pub fn admits(self, integer: Value) -> bool {
        integer.kind() == ValueKind::LLVMConstantIntValueKind
            && integer.integer().is_none_or(|value| value.unsigned_abs() > self.0)
    }
}

pub const FIXED_ADDRESS: &str = "address made from a number";

/// False for numbers, null, and the packed arrays that LLVM keeps plain data in.
pub fn may_hold_address(kind: ValueKind) -> bool {
    use ValueKind::*;
    matches!(
        kind,
        LLVMFunctionValueKind
            | LLVMGlobalAliasValueKind
            | LLVMGlobalIFuncValueKind
            | LLVMGlobalVariableValueKind
            | LLVMConstantExprValueKind
            | LLVMConstantArrayValueKind
            | LLVMConstantStructValueKind
            | LLVMConstantVectorValueKind
            | LLVMConstantPtrAuthValueKind
    )
}

/// A constant, and the bytes of the outermost constant that it ends up in.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Part<'m> {
    value: Value<'m>,
    at: u64,
    size: u32,
    shift: Shift,
    /// Inside an expression, which may move an aggregate's members about.
    is_operand: bool,
}

impl<'m> Lowerer<'m> {
    /// [`Program::EXTERNAL`] stands for an address that is unknown.
    pub(super) fn addresses_in(&mut self, constant: Value<'m>) -> Vec<Initializer> {
        let mut found = Vec::new();
        let size = self.shapes.of(constant.ty()).place_size();
        let whole = Part { value: constant, at: 0, size, shift: Shift::NONE, is_operand: false };
        let mut pending = SmallVec::<[_; 4]>::from_slice(&[whole]);
        // Expressions share operands, so as a tree one can be exponentially large.
        let mut expanded = FxHashSet::default();
        while let Some(part) = pending.pop() {
            let Part { value, at, size, shift, .. } = part;
            let mut add = |target, shift| found.push(Initializer { at, size, target, shift });
            let mut follow = |value, shift| {
                pending.push(Part { value, shift, is_operand: true, ..part });
            };
            if !may_hold_address(value.kind()) {
                continue;
            }
            if let Some(previous) = previous_link(value) {
                follow(
                    previous,
                    Address::at(previous).then(value, &mut self.shapes).shift.then(shift),
                );
            } else if value.is_global() {
                if let Some(symbol) = self.symbols.get(&value) {
                    add(symbol.object, shift);
                    if value.is_function() {
                        self.address_taken.insert(symbol.object);
                    }
                }
            } else if let Some(opcode) = value.opcode() {
                if part.is_operand && !expanded.insert(part) {
                    continue;
                }
                let first = value.operand(0);
                let constant = value.operands().nth(1).and_then(Value::integer);
                match (opcode, constant) {
                    (Opcode::LLVMIntToPtr, _) => {
                        add(Program::FROM_INTEGER, Shift::NONE);
                        if self.first_address.admits(first) {
                            add(Program::EXTERNAL, Shift::NONE);
                            self.count_widening(FIXED_ADDRESS);
                        }
                        follow(first, shift);
                    }
                    (Opcode::LLVMGetElementPtr, _) if indexes_null(value) => {
                        add(Program::FROM_INTEGER, Shift::NONE);
                        value.operands().for_each(|index| follow(index, Shift::ANY));
                    }
                    // An entry of a relative table: its target, less the table's own address.
                    (Opcode::LLVMTrunc, _) if first.opcode() == Some(Opcode::LLVMSub) => {
                        follow(first.operand(0), shift);
                    }
                    (Opcode::LLVMAdd, Some(offset)) => {
                        follow(first, Shift::exact(offset).then(shift));
                    }
                    _ if value.operand_count() == 1 => follow(first, shift),
                    _ => value.operands().for_each(|operand| follow(operand, Shift::ANY)),
                }
            } else if value.kind() == ValueKind::LLVMConstantPtrAuthValueKind {
                follow(value.operand(0), shift);
            } else {
                for (index, member) in value.operands().enumerate().rev() {
                    if may_hold_address(member.kind()) {
                        pending.push(self.member_part(part, index, member));
                    }
                }
            }
        }
        found
    }

    fn member_part(&mut self, whole: Part<'m>, index: usize, member: Value<'m>) -> Part<'m> {
        match self.shapes.member_offset(whole.value.ty(), index as u64) {
            Some(offset) if !whole.is_operand => {
                let size = self.shapes.of(member.ty()).place_size();
                Part { value: member, at: whole.at + offset, size, ..whole }
            }
            _ => Part { value: member, is_operand: true, ..whole },
        }
    }
}
