//! Lowers the instructions that end no block. A struct or vector in a value is kept in a record.

use super::control::RoutineLowerer;
use super::inputs::is_aggregate;
use crate::frontend::llvm::api::{AtomicOperation, Opcode, Predicate, Type, Value};
use crate::ir::ssa::*;

/// Intrinsics that return their first argument.
const IDENTITIES: [&str; 6] = [
    "expect",
    "threadlocal.address",
    "ptrmask",
    "launder.invariant",
    "strip.invariant",
    "ptr.annotation",
];
/// Of a landing pad, and of every type that a handler tests for: the first handler is taken to match.
const SELECTOR: Input = Input::Number(1);

impl<'m> RoutineLowerer<'_, 'm> {
    pub fn operation(&mut self, instruction: Value<'m>) {
        use Opcode::*;
        let operand = |index| instruction.operand(index);
        match instruction.opcode().expect("an instruction has an opcode") {
            LLVMGetElementPtr => self.step(instruction),
            LLVMPHI | LLVMFence => {}
            _ if self.shared.folded(instruction).is_some() => {}
            LLVMAlloca => {
                let to = self.temporary_of(instruction);
                self.push(Operation::Slot(to));
            }
            LLVMLoad => {
                let at = self.access(operand(0), instruction.ty());
                self.load(instruction, at);
            }
            LLVMStore => {
                let at = self.access(operand(1), operand(0).ty());
                self.store(at, operand(0));
            }
            LLVMExtractValue | LLVMExtractElement => match self.part(instruction, operand(0)) {
                Some(at) => self.load(instruction, at),
                None => self.define(instruction, Input::Unknown),
            },
            LLVMInsertValue | LLVMInsertElement => {
                let (from, to) = (self.input(operand(0)), self.record(instruction));
                self.copy_bytes(to, from, self.shared.size_of(instruction.ty()));
                match self.part(instruction, instruction) {
                    Some(at) => self.store(at, operand(1)),
                    None => self.give_away(instruction),
                }
            }
            LLVMLandingPad if instruction.ty().field_count() == 2 => {
                let pad = self.record(instruction);
                self.store_part(pad, instruction.ty(), 1, SELECTOR);
            }
            LLVMAtomicRMW => self.update(instruction),
            LLVMAtomicCmpXchg => self.exchange(instruction),
            LLVMICmp if !is_aggregate(instruction.ty()) => self.compare(instruction),
            opcode => match operator(opcode).zip(instruction.ty().integer_bits()) {
                Some((operator, ..=64)) => self.compute(instruction, operator),
                _ if is_aggregate(instruction.ty()) => self.give_away(instruction),
                _ => self.define(instruction, Input::Unknown),
            },
        }
    }

    pub fn intrinsic(&mut self, call: Value<'m>) {
        let is = |stem: &str| call.callee().name()[b"llvm.".len()..].starts_with(stem.as_bytes());
        let copies = ["memcpy", "memmove"].into_iter().any(is);
        if copies || is("memset") {
            let [to, from, size] = [0, 1, 2].map(|it| self.input(call.operand(it)));
            return self.push(match copies {
                true => Operation::CopyMemory { to, from, size },
                false => Operation::Fill { to, byte: from, size },
            });
        }
        if is("va_start") {
            let list = self.input(call.operand(0));
            return self.push(Operation::StartArguments(list));
        }
        if is("va_copy") {
            let [to, from] = [0, 1].map(|it| self.input(call.operand(it)));
            return self.push(Operation::CopyMemory { to, from, size: Input::Unknown });
        }
        let result = match () {
            _ if IDENTITIES.into_iter().any(is) => self.input(call.operand(0)),
            _ if is("eh.typeid.for") => SELECTOR,
            _ if is("is.constant") => Input::Number(0),
            _ => Input::Unknown,
        };
        self.define(call, result);
    }

    fn define(&mut self, instruction: Value<'m>, from: Input) {
        if instruction.users().next().is_some() {
            let to = self.temporary_of(instruction);
            self.push(Operation::Copy { to, from });
        }
    }

    /// For what is done to the lanes of vectors: the pointers in them are no longer followed.
    fn give_away(&mut self, instruction: Value<'m>) {
        for operand in instruction.operands().filter(|it| !it.is_constant()) {
            let at = MemoryAccess {
                address: Input::Unknown,
                size: 1,
                field: FieldKey::BYTES,
                is_pointer: true,
            };
            let value = self.input(operand);
            self.push(Operation::Store { at, value });
        }
        self.define(instruction, Input::Unknown);
    }

    fn step(&mut self, gep: Value<'m>) {
        let Some(steps) = self.shared.steps(gep) else { return self.give_away(gep) };
        let start = self.input(gep.operand(0));
        if let Some((offset, size)) = steps.buffer {
            self.push(Operation::Buffer { start: start.plus(offset), size });
        }
        let mut from = start.plus(steps.offset);
        for (count, &(index, scale)) in (1..).zip(&steps.subscripts) {
            let to = if count == steps.subscripts.len() {
                self.temporary_of(gep)
            } else {
                self.temporary()
            };
            let index = self.input(index);
            self.push(Operation::Index { to, from, index, scale });
            from = Input::Temporary(to, 0);
        }
    }

    fn access(&mut self, address: Value<'m>, ty: Type<'m>) -> MemoryAccess {
        let (field, size) = (self.shared.field(address, ty.is_pointer()), self.shared.size_of(ty));
        MemoryAccess { address: self.input(address), size, field, is_pointer: ty.is_pointer() }
    }

    fn access_within(&self, record: Input, (offset, ty): (i64, Type<'m>)) -> MemoryAccess {
        let (address, size) = (record.plus(offset), self.shared.size_of(ty));
        MemoryAccess { address, size, field: FieldKey::BYTES, is_pointer: ty.is_pointer() }
    }

    /// What an instruction that extracts or inserts selects in `whole`. `None` for a variable lane.
    fn part(&mut self, instruction: Value<'m>, whole: Value<'m>) -> Option<MemoryAccess> {
        let part = match instruction.opcode() {
            Some(Opcode::LLVMExtractValue | Opcode::LLVMInsertValue) => {
                instruction.indices().iter().fold((0, whole.ty()), |(start, ty), &index| {
                    let (offset, ty) = self.shared.part(ty, index.into());
                    (start + offset, ty)
                })
            }
            _ => self.shared.part(whole.ty(), instruction.operands().next_back()?.integer()?),
        };
        let record = self.input(whole);
        Some(self.access_within(record, part))
    }

    fn record(&mut self, instruction: Value<'m>) -> Input {
        let record = self.temporary_of(instruction);
        self.push(Operation::Record(record));
        Input::Temporary(record, 0)
    }

    fn store_part(&mut self, record: Input, ty: Type<'m>, index: i64, value: Input) {
        let at = self.access_within(record, self.shared.part(ty, index));
        self.push(Operation::Store { at, value });
    }

    fn load(&mut self, instruction: Value<'m>, at: MemoryAccess) {
        if is_aggregate(instruction.ty()) {
            let record = self.record(instruction);
            return self.copy_bytes(record, at.address, at.size);
        }
        let to = self.temporary_of(instruction);
        self.push(Operation::Load { to, at });
    }

    fn store(&mut self, at: MemoryAccess, stored: Value<'m>) {
        let value = self.input(stored);
        match is_aggregate(stored.ty()) {
            true => self.copy_bytes(at.address, value, at.size),
            false => self.push(Operation::Store { at, value }),
        }
    }

    fn update(&mut self, instruction: Value<'m>) {
        use AtomicOperation::*;
        let at = self.access(instruction.operand(0), instruction.ty());
        let (old, right) = (self.temporary_of(instruction), self.input(instruction.operand(1)));
        self.push(Operation::Load { to: old, at });
        let mut computed = |operator| {
            let (to, left, bits) =
                (self.temporary(), Input::Temporary(old, 0), bits_of(instruction.ty()));
            self.push(Operation::Compute { to, operator, left, right, bits });
            Input::Temporary(to, 0)
        };
        let value = match instruction.atomic_operation() {
            LLVMAtomicRMWBinOpXchg => right,
            LLVMAtomicRMWBinOpAdd => computed(Operator::Add),
            LLVMAtomicRMWBinOpSub => computed(Operator::Subtract),
            _ => Input::Unknown,
        };
        self.push(Operation::Store { at, value });
    }

    /// It is taken to succeed.
    fn exchange(&mut self, instruction: Value<'m>) {
        let at = self.access(instruction.operand(0), instruction.operand(2).ty());
        let (expected, result) = (self.input(instruction.operand(1)), self.record(instruction));
        self.store(at, instruction.operand(2));
        self.store_part(result, instruction.ty(), 0, expected);
        self.store_part(result, instruction.ty(), 1, Input::Number(1));
    }

    fn compare(&mut self, comparison: Value<'m>) {
        use {Operator::*, Predicate::*};
        let (operator, order) = match comparison.predicate() {
            LLVMIntEQ => (Equal, [0, 1]),
            LLVMIntNE => (NotEqual, [0, 1]),
            LLVMIntSLT => (Less, [0, 1]),
            LLVMIntSGT => (Less, [1, 0]),
            LLVMIntSGE => (NotLess, [0, 1]),
            LLVMIntSLE => (NotLess, [1, 0]),
            LLVMIntULT => (Below, [0, 1]),
            LLVMIntUGT => (Below, [1, 0]),
            LLVMIntUGE => (NotBelow, [0, 1]),
            LLVMIntULE => (NotBelow, [1, 0]),
        };
        let [left, right] = order.map(|it| self.input(comparison.operand(it)));
        let (to, bits) = (self.temporary_of(comparison), bits_of(comparison.operand(0).ty()));
        self.push(Operation::Compute { to, operator, left, right, bits });
    }

    fn compute(&mut self, instruction: Value<'m>, mut operator: Operator) {
        let mut inputs =
            Vec::from_iter(instruction.operands().map(|it| self.input(it))).into_iter();
        let (mut left, mut right) =
            (inputs.next().unwrap_or(Input::Unknown), inputs.next().unwrap_or(Input::Number(0)));
        let mut bits = bits_of(instruction.ty());
        match instruction.opcode() {
            Some(Opcode::LLVMZExt) => bits = bits_of(instruction.operand(0).ty()),
            // Only that of one bit is not folded.
            Some(Opcode::LLVMSExt) => (left, right) = (right, left),
            Some(Opcode::LLVMSub)
                if instruction.operand(1).opcode() == Some(Opcode::LLVMPtrToInt) =>
            {
                operator = Operator::Distance;
            }
            _ => {}
        }
        if let Some(character) =
            (operator == Operator::And).then(|| classified(instruction)).flatten()
        {
            let character = self.input(character);
            self.push(Operation::Classify(character));
        }
        let to = self.temporary_of(instruction);
        self.push(Operation::Compute { to, operator, left, right, bits });
    }
}

/// The character, if this is the `and` of glibc's macro for `isalnum` or the like.
fn classified(and: Value<'_>) -> Option<Value<'_>> {
    /// Of `alnum`, `upper`, `lower`, `alpha`, `digit` and `xdigit`, on a little-endian target.
    const CLASSES: i64 = 0x1f08;
    let is = |opcode| move |it: &Value| it.opcode() == Some(opcode);
    and.operand(1).integer().filter(|mask| mask & CLASSES != 0)?;
    let entry = Some(and.operand(0))
        .filter(is(Opcode::LLVMZExt))
        .map_or(and.operand(0), |it| it.operand(0));
    let place = Some(Some(entry).filter(is(Opcode::LLVMLoad))?.operand(0))
        .filter(is(Opcode::LLVMGetElementPtr))?;
    let table = Some(place.operand(0)).filter(is(Opcode::LLVMLoad))?.operand(0);
    (table.is_call() && table.callee().name() == b"__ctype_b_loc")
        .then(|| place.operands().next_back())?
}

/// 0 for a pointer.
fn bits_of(ty: Type) -> u8 {
    ty.integer_bits().map_or(0, |it| it.min(64) as u8)
}

fn operator(opcode: Opcode) -> Option<Operator> {
    use {Opcode::*, Operator::*};
    Some(match opcode {
        LLVMAdd => Add,
        LLVMSub | LLVMSExt => Subtract,
        LLVMMul => Multiply,
        LLVMSDiv => Divide,
        LLVMUDiv => DivideUnsigned,
        LLVMSRem => Remainder,
        LLVMURem => RemainderUnsigned,
        LLVMAnd => And,
        LLVMOr => Or,
        LLVMXor => Xor,
        LLVMShl => ShiftLeft,
        LLVMAShr => ShiftRight,
        LLVMLShr => ShiftRightUnsigned,
        LLVMTrunc => Truncate,
        LLVMZExt => ZeroExtend,
        _ => return None,
    })
}
