//! Lowers each kind of instruction, or hands it to the module that does.

use super::address::{indexes_null, previous_link};
use super::constants::FIXED_ADDRESS;
use super::function::FunctionLowerer;
use crate::frontend::llvm::api::{Opcode, Value};
use crate::ir::{Cause, Place, Program, Shift, Statement};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn lower_instruction(&mut self, instruction: Value<'m>) {
        use Opcode::*;
        let opcode = instruction.opcode().expect("an instruction has an opcode");
        match opcode {
            LLVMBr | LLVMSwitch | LLVMIndirectBr | LLVMUnreachable | LLVMFence | LLVMICmp
            | LLVMFCmp | LLVMURem | LLVMSRem | LLVMFNeg | LLVMFAdd | LLVMFSub | LLVMFMul
            | LLVMFDiv | LLVMFRem | LLVMFPToUI | LLVMFPToSI | LLVMUIToFP | LLVMSIToFP
            | LLVMFPTrunc | LLVMFPExt | LLVMCleanupRet | LLVMCatchRet | LLVMCatchSwitch => {}
            LLVMLoad => self.lower_load(instruction),
            LLVMStore => self.lower_store(instruction),
            LLVMAtomicRMW => self.lower_read_modify_write(instruction),
            LLVMAtomicCmpXchg => self.lower_compare_exchange(instruction),
            LLVMCall | LLVMInvoke | LLVMCallBr => self.lower_call(instruction),
            LLVMVAArg => self.lower_va_arg(instruction.operand(0)),
            LLVMAlloca => self.lower_alloca(instruction),
            LLVMPHI => self.lower_phi(instruction),
            LLVMGetElementPtr if indexes_null(instruction) => {
                for index in instruction.operands().skip(1) {
                    self.cast_from_integer(index, Shift::ANY);
                }
            }
            LLVMGetElementPtr => {
                let address = self.address(instruction);
                self.flow(address.root, address.shift);
            }
            LLVMIntToPtr => self.cast_from_integer(instruction.operand(0), Shift::NONE),
            #[cfg(feature = "llvm22")]
            LLVMPtrToAddr => self.flow(instruction.operand(0), Shift::NONE),
            LLVMTrunc | LLVMZExt | LLVMSExt | LLVMPtrToInt | LLVMBitCast | LLVMAddrSpaceCast
            | LLVMFreeze => self.flow(instruction.operand(0), Shift::NONE),
            LLVMSelect => {
                instruction.operands().skip(1).for_each(|arm| self.flow(arm, Shift::NONE))
            }
            LLVMInsertElement | LLVMInsertValue | LLVMShuffleVector => {
                instruction.operands().take(2).for_each(|part| self.flow(part, Shift::NONE));
            }
            LLVMExtractElement | LLVMExtractValue => self.lower_extract(instruction),
            LLVMShl | LLVMLShr | LLVMAShr => self.flow(instruction.operand(0), Shift::ANY),
            LLVMAnd | LLVMOr | LLVMXor => self.mix(instruction.operands()),
            LLVMAdd | LLVMSub | LLVMMul | LLVMUDiv | LLVMSDiv => {
                self.lower_arithmetic(instruction, opcode);
            }
            LLVMRet => {
                if let Some(from) = instruction.operands().next().and_then(|value| self.var(value))
                    && let Some(to) = self.out().body.result
                {
                    self.out().push(Statement::Copy { to, from });
                }
            }
            LLVMLandingPad => {
                let from = self.exception_slot();
                if let Some(to) = self.define() {
                    self.out().push(Statement::Load { to, from });
                }
            }
            LLVMResume => {
                if let Some(from) = self.var(instruction.operand(0)) {
                    let to = self.exception_slot();
                    self.out().push(Statement::Store { to, from });
                }
            }
            LLVMCleanupPad => {}
            LLVMCatchPad | LLVMUserOp1 | LLVMUserOp2 => {
                let construct = format!("{opcode:?}").replacen("LLVM", "", 1).to_lowercase();
                self.widen(&construct, Cause::UnmodelledInstruction, instruction.operands());
            }
        }
        if self.module.side_effects {
            self.record_accesses(instruction, opcode);
        }
    }

    /// The result may be any operand, moved anywhere within its object.
    pub fn mix(&mut self, operands: impl Iterator<Item = Value<'m>>) {
        operands.for_each(|operand| self.flow(operand, Shift::ANY));
    }

    fn lower_arithmetic(&mut self, instruction: Value<'m>, opcode: Opcode) {
        let shape = self.shape(instruction);
        if !shape.is_wide {
            return;
        }
        let (left, right) = (instruction.operand(0), instruction.operand(1));
        let is_pointer_width = shape.size == Some(self.module.program.pointer_size.into());
        match (opcode, left.integer(), right.integer()) {
            _ if !is_pointer_width => self.mix(instruction.operands()),
            (Opcode::LLVMAdd, _, Some(offset)) => self.flow(left, Shift::exact(offset)),
            (Opcode::LLVMAdd, Some(offset), _) => self.flow(right, Shift::exact(offset)),
            (Opcode::LLVMSub, _, Some(offset)) => {
                self.flow(left, Shift::exact(offset.saturating_neg()));
            }
            _ => self.mix(instruction.operands()),
        }
    }

    fn lower_alloca(&mut self, slot: Value<'m>) {
        let pitch = self.module.shapes.of(slot.allocated_type()).pitch;
        let size = pitch.zip(slot.operand(0).unsigned()).and_then(|(a, b)| a.checked_mul(b));
        if let Some(to) = self.define() {
            self.allocate(to, slot, size);
        }
    }

    /// A pointer that steps from its own last value is its first value with a stride.
    fn lower_phi(&mut self, phi: Value<'m>) {
        if !phi.ty().is_pointer() {
            return phi.operands().for_each(|input| self.flow(input, Shift::NONE));
        }
        let mut steps = Shift::NONE;
        let mut starts = SmallVec::<[_; 4]>::new();
        for input in phi.operands() {
            if input == phi || previous_link(input).is_some() && self.address(input).root == phi {
                let step = self.address(input).shift;
                steps = steps.then(Shift::new(0, step.offset.unsigned_abs().into()));
                steps = steps.then(Shift { offset: 0, ..step });
            } else if starts.last() != Some(&input) {
                starts.push(input);
            }
        }
        starts.into_iter().for_each(|start| self.flow(start, steps));
    }

    fn cast_from_integer(&mut self, integer: Value<'m>, shift: Shift) {
        let Some(to) = self.define() else { return };
        self.flow(integer, shift);
        self.out().push(Statement::AddressOf { to, object: Program::FROM_INTEGER });
        if self.module.first_address.admits(integer) || self.is_foreign(integer) {
            self.module.count_widening(FIXED_ADDRESS);
            self.out().push(Statement::Unknown { to, cause: Cause::IntegerAddress });
        }
    }

    /// Whether `integer` comes from the result of a library function, such as `strtoul`, or is one
    /// of several alternatives of which one is a fixed address.
    fn is_foreign(&mut self, integer: Value<'m>) -> bool {
        if self.foreign_integers.is_none() {
            self.foreign_integers = Some(self.find_foreign_integers());
        }
        self.foreign_integers.as_ref().is_some_and(|found| found.contains(&integer))
    }

    fn find_foreign_integers(&mut self) -> FxHashSet<Value<'m>> {
        use Opcode::*;
        let pointer_bits = self.module.program.pointer_size * 8;
        let values = self.scratch.locals.iter().map(|local| local.value);
        let words = values.filter(|value| value.ty().integer_bits() == Some(pointer_bits));
        let is_library_call = |value: &Value| {
            let callee = value.is_call().then(|| value.callee());
            callee.is_some_and(|it| it.is_function() && it.is_declaration() && !it.is_intrinsic())
        };
        let chooses = |opcode| matches!(opcode, LLVMPHI | LLVMSelect | LLVMFreeze);
        let computes = |opcode| {
            matches!(opcode, LLVMTrunc | LLVMZExt | LLVMSExt | LLVMShl | LLVMLShr | LLVMAShr)
                || matches!(opcode, LLVMAdd | LLVMSub | LLVMMul | LLVMUDiv | LLVMSDiv)
                || matches!(opcode, LLVMAnd | LLVMOr | LLVMXor)
        };
        let mut found = derived_from(words.clone().filter(is_library_call), |opcode| {
            chooses(opcode) || computes(opcode)
        });
        // In arithmetic, a large constant is a size or a mask.
        let chooses_address = |value: &Value| {
            value.opcode().is_some_and(chooses)
                && value.operands().any(|it| self.module.first_address.admits(it))
        };
        found.extend(derived_from(words.filter(chooses_address), chooses));
        found
    }

    fn exception_slot(&mut self) -> Place {
        let (module, out) = self.parts();
        module.uses_exceptions = true;
        module.exception_slot(out)
    }
}

/// `sources`, and every value that instructions of the given kinds make from them.
fn derived_from<'m>(
    sources: impl Iterator<Item = Value<'m>>,
    passes_on: impl Fn(Opcode) -> bool,
) -> FxHashSet<Value<'m>> {
    let mut pending: Vec<_> = sources.collect();
    let mut found: FxHashSet<_> = pending.iter().copied().collect();
    while let Some(value) = pending.pop() {
        let users = value.users().filter(|user| user.opcode().is_some_and(&passes_on));
        pending.extend(users.filter(|&user| found.insert(user)));
    }
    found
}
