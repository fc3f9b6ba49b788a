//! Code that may run in place of another: replaced definitions, the program's own allocator, and
//! generated code.

use super::Lowerer;
use super::channels::calls_of;
use crate::frontend::Scope;
use crate::frontend::llvm::api::{Linkage, Opcode, Value};
use crate::frontend::models::Allocator;
use crate::ir::FunctionId;
use rustc_hash::FxHashSet;

/// Each takes the protection as its third argument.
const MEMORY_PROTECTORS: [&str; 4] = ["mmap", "mmap64", "mprotect", "pkey_mprotect"];
const PROT_EXEC: u64 = 4;
const MAP_32BIT: u64 = 0x40;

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

    /// The calls that may make memory executable.
    pub(super) fn find_code_generators(&self) -> FxHashSet<Value<'m>> {
        let calls = self.library_calls(&MEMORY_PROTECTORS);
        let assumes_nothing = self.models.are_for_optimizer;
        calls.filter(|&call| may_have_flag(call, 2, PROT_EXEC, assumes_nothing)).collect()
    }

    /// Whether the program chooses where a mapping goes, or asks for a low one.
    pub(super) fn places_mappings(&self) -> bool {
        self.library_calls(&MEMORY_PROTECTORS[..2]).any(|call| {
            call.args().next().is_some_and(|wanted| !wanted.is_null())
                || may_have_flag(call, 3, MAP_32BIT, false)
        })
    }

    fn library_calls(&self, names: &[&str]) -> impl Iterator<Item = Value<'m>> {
        let symbols = names.iter().filter_map(|it| self.module.symbol(it.as_bytes()));
        symbols.filter(|it| it.is_declaration()).flat_map(calls_of)
    }
}

/// `if_computed` is the answer for an argument that is not made of constants.
fn may_have_flag(call: Value, argument: usize, flag: u64, if_computed: bool) -> bool {
    let (mut pending, mut seen) = (Vec::from_iter(call.args().nth(argument)), FxHashSet::default());
    while let Some(flags) = pending.pop() {
        match flags.opcode() {
            Some(opcode @ (Opcode::LLVMOr | Opcode::LLVMSelect | Opcode::LLVMPHI)) => {
                let inputs = flags.operands().skip((opcode == Opcode::LLVMSelect).into());
                pending.extend(inputs.filter(|&input| seen.insert(input)));
            }
            _ if flags.unsigned().map_or(if_computed, |flags| flags & flag != 0) => return true,
            _ => {}
        }
    }
    false
}
