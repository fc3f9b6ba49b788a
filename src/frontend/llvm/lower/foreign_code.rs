//! Code that may run in place of the module's own: replaced definitions and generated code.

use super::Lowerer;
use crate::frontend::Scope;
use crate::frontend::llvm::api::{Linkage, Opcode, Value};
use rustc_hash::FxHashSet;

/// Each takes the protection as its third argument.
const MEMORY_PROTECTORS: [&str; 4] = ["mmap", "mmap64", "mprotect", "pkey_mprotect"];
const PROT_EXEC: u64 = 4;

impl<'m> Lowerer<'m> {
    /// The definitions that unseen code may replace with others that behave differently.
    pub(super) fn find_replaceable(&self, interposes: bool) -> FxHashSet<Value<'m>> {
        let is_replaceable = |symbol: &Value| {
            let is_exported =
                symbol.linkage() == Linkage::LLVMExternalLinkage && !symbol.is_declaration();
            symbol.is_weak() || interposes && is_exported
        };
        let symbols = self.module.symbols().filter(|_| self.scope != Scope::WholeProgram);
        symbols.filter(is_replaceable).map(super::address::root_of).collect()
    }

    pub(super) fn asks_for_executable_memory(&self) -> bool {
        let protectors =
            MEMORY_PROTECTORS.iter().filter_map(|it| self.module.symbol(it.as_bytes()));
        let calls = protectors.filter(|it| it.is_declaration()).flat_map(|protector| {
            protector.users().filter(move |user| user.is_call() && user.callee() == protector)
        });
        let mut pending: Vec<_> = calls.filter_map(|call| call.args().nth(2)).collect();
        let mut seen = FxHashSet::default();
        while let Some(flags) = pending.pop() {
            if flags.unsigned().is_some_and(|flags| flags & PROT_EXEC != 0) {
                return true;
            }
            let combines = matches!(
                flags.opcode(),
                Some(Opcode::LLVMOr | Opcode::LLVMSelect | Opcode::LLVMPHI)
            );
            if combines && seen.insert(flags) {
                pending.extend(flags.operands());
            }
        }
        false
    }
}
