//! Finds the addresses in a constant.

use super::Lowerer;
use super::address::{Address, previous_link, root_of};
use crate::frontend::llvm::api::{Opcode, Type, Value, ValueKind};
use crate::ir::{Initializer, Numbers, Object, ObjectId, ObjectKind, Program, Shift};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

/// False for numbers, null, and the packed arrays that LLVM keeps plain data in.
pub fn may_hold_address(kind: ValueKind) -> bool {
    use ValueKind::*;
    match kind {
        LLVMFunctionValueKind
        | LLVMGlobalAliasValueKind
        | LLVMGlobalIFuncValueKind
        | LLVMGlobalVariableValueKind
        | LLVMBlockAddressValueKind
        | LLVMConstantExprValueKind
        | LLVMConstantArrayValueKind
        | LLVMConstantStructValueKind
        | LLVMConstantVectorValueKind
        | LLVMConstantPtrAuthValueKind
        | LLVMArgumentValueKind
        | LLVMInstructionValueKind => true,
        LLVMUndefValueValueKind
        | LLVMPoisonValueKind
        | LLVMConstantAggregateZeroValueKind
        | LLVMConstantDataArrayValueKind
        | LLVMConstantDataVectorValueKind
        | LLVMConstantIntValueKind
        | LLVMConstantFPValueKind
        | LLVMConstantPointerNullValueKind
        | LLVMConstantTokenNoneValueKind
        | LLVMConstantTargetNoneValueKind
        | LLVMBasicBlockValueKind
        | LLVMMemoryUseValueKind
        | LLVMMemoryDefValueKind
        | LLVMMemoryPhiValueKind
        | LLVMMetadataAsValueValueKind
        | LLVMInlineAsmValueKind => false,
    }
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
                if !part.is_operand && self.is_fixed_address(value) {
                    add(Program::FROM_INTEGER, Shift::NONE);
                }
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
                    // A `getelementptr` that is no link indexes null.
                    (Opcode::LLVMIntToPtr | Opcode::LLVMGetElementPtr, _) => {
                        add(Program::FROM_INTEGER, Shift::NONE);
                        let is_address = |it: i64| self.target.could_be_address(it);
                        let is_fixed = |it: Value| {
                            it.ty().address_space().is_none()
                                && it.opcode().is_none()
                                && it.integer().is_none_or(is_address)
                        };
                        if value.operands().any(is_fixed) {
                            add(Program::EXTERNAL, Shift::NONE);
                            self.count_widening(Numbers::WIDENING);
                        }
                        let shift = if opcode == Opcode::LLVMIntToPtr { shift } else { Shift::ANY };
                        value.operands().for_each(|operand| follow(operand, shift));
                    }
                    // An entry of a relative table: its target, less the table's own address.
                    (Opcode::LLVMTrunc, _) if first.opcode() == Some(Opcode::LLVMSub) => {
                        let target = first.operand(0);
                        let is_cast = target.opcode() == Some(Opcode::LLVMPtrToInt);
                        follow(if is_cast { target.operand(0) } else { target }, shift);
                    }
                    (Opcode::LLVMAdd, Some(offset)) => {
                        follow(first, Shift::exact(offset).then(shift));
                    }
                    (Opcode::LLVMPtrToInt, _) => {
                        self.exposed_symbols
                            .extend(self.symbols.get(&root_of(first)).map(|it| it.object));
                        follow(first, shift);
                    }
                    _ if value.operand_count() == 1 => follow(first, shift),
                    _ => value.operands().for_each(|operand| follow(operand, Shift::ANY)),
                }
            } else if value.kind() == ValueKind::LLVMConstantPtrAuthValueKind {
                follow(value.operand(0), shift);
            } else if value.kind() == ValueKind::LLVMBlockAddressValueKind {
                add(self.labels_of(value.labelled_function()), Shift::ANY);
            } else if value.is_unnamed_constant() {
                add(Program::EXTERNAL, Shift::NONE);
                self.count_widening("constant of an unknown kind");
            } else {
                for (index, member) in value.operands().enumerate().rev() {
                    if may_hold_address(member.kind()) || self.is_fixed_address(member) {
                        pending.push(self.member_part(part, index, member));
                    }
                }
            }
        }
        found
    }

    /// Whether `constant` is an integer that could be an address, or a table with one in it.
    pub(super) fn is_fixed_address(&self, constant: Value<'m>) -> bool {
        use ValueKind::*;
        let is_wide = |ty: Type| ty.integer_bits().is_some_and(|it| it >= self.least_address_bits);
        let is_mapped = |it: Value| it.integer().is_some_and(|it| self.target.could_be_mapped(it));
        match constant.kind() {
            LLVMConstantIntValueKind => is_mapped(constant) && is_wide(constant.ty()),
            LLVMConstantDataArrayValueKind | LLVMConstantDataVectorValueKind => {
                constant.ty().element().is_some_and(is_wide)
                    && (0..).map_while(|index| constant.element(index)).any(is_mapped)
            }
            _ => false,
        }
    }

    /// Not the function's own object, since a label is no target for a call.
    fn labels_of(&mut self, function: Value<'m>) -> ObjectId {
        let (objects, owner) = (&mut self.program.objects, self.symbols[&function].object);
        *self.labels.entry(function).or_insert_with(|| {
            let Object { name, position, .. } = &objects[owner];
            let labels = Object::new(format!("{name}:<labels>"), ObjectKind::Global);
            objects.push(Object { position: *position, read_only: true, ..labels })
        })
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
