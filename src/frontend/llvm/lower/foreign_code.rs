//! Code that may run in place of another: replaced definitions, and the program's own allocator.

use super::Lowerer;
use crate::frontend::Scope;
use crate::frontend::llvm::api::{Linkage, Value};
use crate::frontend::llvm::models::Allocator;
use crate::ir::FunctionId;
use rustc_hash::FxHashSet;

/// The functions that allocate, and those that are given a block.
const MALLOC: [&[&str]; 2] =
    [&["malloc", "calloc", "memalign", "aligned_alloc", "valloc"], &["realloc", "free"]];
const NEW: [&[&str]; 2] = [
    &["_Znwm", "_Znam", "_Znwj", "_Znaj", "_Znwy", "_Znay"],
    &["_ZdlPv", "_ZdaPv", "_ZdlPvm", "_ZdaPvm", "_ZdlPvj", "_ZdaPvj", "_ZdlPvy", "_ZdaPvy"],
];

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

    pub(super) fn find_own_allocators(&mut self) {
        [self.library.own_malloc, self.library.own_new] = [MALLOC, NEW].map(|names| {
            let [allocate, release] = names.map(|names| self.own_definitions(names));
            (!allocate.is_empty()).then_some(Allocator { allocate, release })
        });
    }

    fn own_definitions(&self, names: &[&str]) -> Vec<FunctionId> {
        let symbols = names.iter().filter_map(|name| self.module.symbol(name.as_bytes()));
        let shared = symbols.filter(|it| !it.is_declaration() && !it.is_internal());
        let functions = shared.map(super::address::root_of).filter(|it| it.is_function());
        let bodies = functions.filter(|it| self.symbols[it].model.is_none());
        bodies.map(|function| self.function_id(function)).collect()
    }
}
