//! What comparisons test, and where switches go.

use super::{Opcode, Predicate, Value};
use inkwell::llvm_sys::core::*;

impl Value<'_> {
    /// Of an `icmp`.
    pub fn predicate(self) -> Predicate {
        assert_eq!(self.opcode(), Some(Opcode::LLVMICmp));
        unsafe { LLVMGetICmpPredicate(self.raw()) }
    }

    /// Of a `switch`: the value that leads to each successor after the first.
    pub fn cases(self) -> impl Iterator<Item = Self> {
        let switch = self.checked(LLVMIsASwitchInst);
        // From LLVM 22 on they are not operands.
        #[cfg(feature = "llvm22")]
        let case = move |index| Self::present(unsafe { LLVMGetSwitchCaseValue(switch, index) });
        #[cfg(not(feature = "llvm22"))]
        let case = move |index| self.operand(2 * index);
        (1..unsafe { LLVMGetNumSuccessors(switch) }).map(case)
    }
}
