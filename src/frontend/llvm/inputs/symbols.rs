//! What a file defines and needs, as a linker sees it.

use crate::frontend::llvm::api::{Linkage, ModuleView, Value};
use crate::frontend::llvm::versions;

#[derive(Clone, Default)]
pub struct Symbols {
    pub defines: Vec<(Vec<u8>, Strength)>,
    pub needs: Vec<Vec<u8>>,
    /// It may matter though nothing names it, as a constructor or data in a named section does.
    pub is_implicit: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strength {
    /// A strong definition takes its place.
    Weak,
    /// One of several equal copies, as of an inline function.
    Copy,
    Strong,
}

pub fn of_module(module: ModuleView) -> Symbols {
    // Assembly may define any symbol, as `.symver` does.
    let mut symbols = Symbols { is_implicit: !module.assembly().is_empty(), ..Symbols::default() };
    for symbol in module.symbols() {
        let name = symbol.name();
        symbols.is_implicit |= matches!(name, b"llvm.global_ctors" | b"llvm.global_dtors")
            || symbol.is_variable()
                && !matches!(symbol.section(), b"" | b"llvm.metadata" | b".llvmbc" | b".llvmcmd");
        let strength = match symbol.linkage() {
            Linkage::LLVMInternalLinkage | Linkage::LLVMPrivateLinkage => continue,
            _ if name.is_empty() || name.starts_with(b"llvm.") => continue,
            Linkage::LLVMAvailableExternallyLinkage => None,
            _ if symbol.is_declaration() => None,
            _ if is_strong(symbol) => Some(Strength::Strong),
            Linkage::LLVMWeakAnyLinkage | Linkage::LLVMCommonLinkage => Some(Strength::Weak),
            _ => Some(Strength::Copy),
        };
        match strength {
            Some(strength) => symbols.defines.push((name.to_vec(), strength)),
            None => symbols.needs.push(name.to_vec()),
        }
    }
    symbols.defines.extend(versions::default_names(module).map(|it| (it.to_vec(), Strength::Weak)));
    symbols
}

pub fn is_strong(symbol: Value) -> bool {
    symbol.linkage() == Linkage::LLVMExternalLinkage
        && !symbol.is_declaration()
        && !symbol.is_in_comdat()
        && !symbol.name().is_empty()
}
