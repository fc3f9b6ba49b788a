//! Lowers each kind of instruction, or hands it to the module that does.

use super::address::{indexes_null, previous_link};
use super::constants::may_hold_address;
use super::function::FunctionLowerer;
use super::numbers::is_address;
use crate::frontend::llvm::api::{Opcode, Value};
use crate::ir::{Cause, Place, Shift, Statement};
use smallvec::SmallVec;

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn lower_instruction(&mut self, instruction: Value<'m>) {
        use Opcode::*;
        let opcode = instruction.opcode().expect("an instruction has an opcode");
        match opcode {
            LLVMBr | LLVMSwitch | LLVMIndirectBr | LLVMUnreachable | LLVMFence | LLVMICmp
            | LLVMFCmp | LLVMCleanupRet | LLVMCatchRet | LLVMCatchSwitch => {}
            LLVMURem | LLVMSRem | LLVMFAdd | LLVMFSub | LLVMFMul | LLVMFDiv | LLVMFRem
            | LLVMFPToUI | LLVMFPToSI | LLVMUIToFP | LLVMSIToFP | LLVMFPTrunc | LLVMFPExt => {
                self.compute(instruction.operands());
            }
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
                self.record_move(address);
                self.flow(address.root, address.shift);
            }
            LLVMIntToPtr => self.cast_from_integer(instruction.operand(0), Shift::NONE),
            #[cfg(feature = "llvm22")]
            LLVMPtrToAddr => self.cast_to_integer(instruction),
            LLVMPtrToInt => self.cast_to_integer(instruction),
            LLVMTrunc | LLVMZExt | LLVMSExt | LLVMBitCast | LLVMAddrSpaceCast | LLVMFreeze => {
                self.flow(instruction.operand(0), Shift::NONE);
            }
            LLVMSelect => {
                instruction.operands().skip(1).for_each(|arm| self.flow(arm, Shift::NONE))
            }
            LLVMInsertElement | LLVMInsertValue | LLVMShuffleVector => {
                instruction.operands().take(2).for_each(|part| self.flow(part, Shift::NONE));
            }
            LLVMExtractElement | LLVMExtractValue => self.lower_extract(instruction),
            LLVMShl | LLVMLShr | LLVMAShr | LLVMFNeg => {
                self.flow(instruction.operand(0), Shift::ANY);
            }
            LLVMAnd | LLVMXor => self.mix(instruction.operands()),
            LLVMOr => {
                self.mix(instruction.operands());
                self.add_fixed_base(instruction);
            }
            LLVMAdd | LLVMSub | LLVMMul | LLVMUDiv | LLVMSDiv => {
                self.lower_arithmetic(instruction, opcode);
            }
            LLVMRet => instruction.operands().for_each(|value| self.lower_return(value)),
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
                self.module.catches_out_of_sight = true;
                let construct = format!("{opcode:?}").replacen("LLVM", "", 1).to_lowercase();
                self.widen(&construct, Cause::UnmodelledInstruction, instruction.operands());
            }
        }
        if self.module.side_effects {
            self.record_accesses(instruction, opcode);
        }
    }

    /// The result may be any operand, moved anywhere within its object. A number there is a mask or
    /// a factor.
    pub fn mix(&mut self, operands: impl Iterator<Item = Value<'m>>) {
        let operands = operands.filter(|operand| may_hold_address(operand.kind()));
        operands.for_each(|operand| self.flow(operand, Shift::ANY));
    }

    /// An operation that reports take to end an address. LLVM does not.
    pub fn compute(&mut self, operands: impl Iterator<Item = Value<'m>>) {
        if self.module.models.are_for_optimizer {
            self.mix(operands);
        }
    }

    /// A large constant that is added to no address may be one itself.
    fn add_fixed_base(&mut self, sum: Value<'m>) {
        if sum.operands().any(|term| self.module.is_fixed_address(term)) && !is_address(sum) {
            let from = self.out().foreign_number();
            self.flow_from(Some(from), Shift::NONE);
        }
    }

    fn lower_arithmetic(&mut self, instruction: Value<'m>, opcode: Opcode) {
        let shape = self.shape(instruction);
        if opcode == Opcode::LLVMAdd
            || opcode == Opcode::LLVMSub && instruction.operand(0).is_constant()
        {
            self.add_fixed_base(instruction);
        }
        if !shape.is_wide {
            return self.compute(instruction.operands());
        }
        if opcode == Opcode::LLVMSub {
            self.record_distance(instruction);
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
            let object = self.allocate(to, slot, size);
            // A calling convention's own type says nothing of the struct that it carries.
            let ty = slot.allocated_type();
            if size == pitch && (!ty.is_struct() || ty.struct_name().is_some()) {
                self.module.declare_type(object, ty);
            }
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

    fn exception_slot(&mut self) -> Place {
        let (module, out) = self.parts();
        module.uses_exceptions = true;
        module.exception_slot(out)
    }
}
