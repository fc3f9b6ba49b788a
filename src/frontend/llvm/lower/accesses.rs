//! Records every access to memory, for side effects and alias metadata.

use super::function::FunctionLowerer;
use super::intrinsics::Intrinsic;
use super::shapes::saturate;
use crate::frontend::llvm::api::{Opcode, Value};
use crate::ir::{Access, Place, Site};

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn record_accesses(&mut self, instruction: Value<'m>, opcode: Opcode) {
        use Access::{Load, Store};
        let operand = |index| instruction.operand(index);
        // Each is the operand that holds the address, and what is done there.
        let (size, uses): (_, &[_]) = match opcode {
            Opcode::LLVMLoad => (self.shape(instruction).size, &[(0, Load)]),
            Opcode::LLVMStore => (self.shape(operand(0)).size, &[(1, Store)]),
            Opcode::LLVMAtomicRMW | Opcode::LLVMAtomicCmpXchg => {
                (self.shape(operand(1)).size, &[(0, Load), (0, Store)])
            }
            Opcode::LLVMVAArg => (None, &[(0, Load), (0, Store)]),
            Opcode::LLVMCall | Opcode::LLVMInvoke => {
                match self.module.intrinsics.get(&instruction.callee()) {
                    Some(Intrinsic::CopyMemory(_)) => {
                        (operand(2).unsigned(), &[(0, Store), (1, Load)])
                    }
                    Some(Intrinsic::SetMemory) => (operand(2).unsigned(), &[(0, Store)]),
                    Some(Intrinsic::SetPattern) => (None, &[(0, Store)]),
                    Some(Intrinsic::VaStart) => (None, &[(0, Store)]),
                    Some(Intrinsic::VaCopy) => (None, &[(0, Store), (1, Load)]),
                    Some(Intrinsic::MaskedLoad | Intrinsic::TableLoad) => (None, &[(0, Load)]),
                    Some(Intrinsic::MaskedStore) => (None, &[(1, Store)]),
                    _ => return,
                }
            }
            _ => return,
        };
        for &(index, access) in uses {
            let address = self.address(operand(index));
            let Some(base) = self.base(operand(index), address.root) else { continue };
            let size = size.filter(|&size| size > 0).map(saturate);
            let least_object_size = size.map_or(0, |size| address.least_object_size(size));
            let (shift, size) = (address.shift, size.unwrap_or(Place::OPEN_ENDED));
            let out = self.out();
            let origin = out.origin;
            out.body.accesses.push(Site { base, shift, access, size, least_object_size, origin });
        }
    }
}
