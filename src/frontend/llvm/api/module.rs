//! Contexts, and whole modules.

use super::{Layout, Value, bytes};
use inkwell::context::Context;
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::*;
use inkwell::llvm_sys::support::LLVMParseCommandLineOptions;
use inkwell::module::Module;
use std::ffi::{CStr, c_void};
use std::iter::successors;
use std::marker::PhantomData;
use std::ptr::{null, null_mut};
use std::sync::Once;

/// WebAssembly renames a `main` that takes arguments.
pub const MAIN_SYMBOLS: [&[u8]; 2] = [b"main", b"__main_argc_argv"];

unsafe extern "C" {
    /// Otherwise `new` throws, and the exception would unwind through Rust.
    #[link_name = "_ZN4llvm33install_out_of_memory_new_handlerEv"]
    fn end_when_new_fails();
}

/// A context whose readers leave verification to the caller, and which never prints or exits.
pub fn new_context() -> Context {
    // Without this flag the readers run the verifier themselves, and abort if it fails. LLVM's
    // flags belong to the process and can be set only once.
    static FLAGS: Once = Once::new();
    FLAGS.call_once(|| {
        let flags = [c"tig-pta".as_ptr(), c"-disable-auto-upgrade-debug-info".as_ptr()];
        unsafe { LLVMParseCommandLineOptions(2, flags.as_ptr(), null()) }
        unsafe { end_when_new_fails() }
    });
    let context = Context::create();
    silence_diagnostics(&context);
    context
}

/// Must follow every link too: inkwell leaves behind a handler that points into its own stack.
pub fn silence_diagnostics(context: &Context) {
    extern "C" fn ignore(_: LLVMDiagnosticInfoRef, _: *mut c_void) {}
    unsafe { LLVMContextSetDiagnosticHandler(context.raw(), Some(ignore), null_mut()) }
}

/// inkwell's `clone` verifies the module first.
pub fn copy_of<'c>(module: &Module<'c>) -> Module<'c> {
    unsafe { Module::new(LLVMCloneModule(module.as_mut_ptr())) }
}

/// A module that belongs to the compiler or linker that has loaded us.
pub struct HostModule(LLVMModuleRef);

impl HostModule {
    /// # Safety
    /// `module` must point to a valid `llvm::Module`, of the LLVM version that this was built for,
    /// which nothing else uses while the result exists.
    pub unsafe fn new(module: *mut c_void) -> Self {
        Self(module.cast())
    }

    /// The result must never be dropped.
    pub(crate) fn borrow_as_owned(&self) -> Module<'_> {
        unsafe { Module::new(self.0) }
    }
}

#[derive(Clone, Copy)]
pub struct ModuleView<'m>(pub(super) LLVMModuleRef, PhantomData<&'m ()>);

impl<'m> ModuleView<'m> {
    pub fn new(module: &'m Module) -> Self {
        Self(module.as_mut_ptr(), PhantomData)
    }

    pub fn functions(self) -> impl Iterator<Item = Value<'m>> {
        self.list(LLVMGetFirstFunction, LLVMGetNextFunction)
    }

    pub fn variables(self) -> impl Iterator<Item = Value<'m>> {
        self.list(LLVMGetFirstGlobal, LLVMGetNextGlobal)
    }

    pub fn aliases(self) -> impl Iterator<Item = Value<'m>> {
        self.list(LLVMGetFirstGlobalAlias, LLVMGetNextGlobalAlias)
    }

    pub fn ifuncs(self) -> impl Iterator<Item = Value<'m>> {
        self.list(LLVMGetFirstGlobalIFunc, LLVMGetNextGlobalIFunc)
    }

    pub fn symbols(self) -> impl Iterator<Item = Value<'m>> {
        self.functions().chain(self.variables()).chain(self.aliases()).chain(self.ifuncs())
    }

    /// Each function, followed by its instructions.
    pub fn code(self) -> impl Iterator<Item = Value<'m>> {
        self.functions()
            .flat_map(|it| [it].into_iter().chain(it.blocks().flat_map(Value::instructions)))
    }

    fn list(
        self,
        first: unsafe extern "C" fn(LLVMModuleRef) -> LLVMValueRef,
        next: unsafe extern "C" fn(LLVMValueRef) -> LLVMValueRef,
    ) -> impl Iterator<Item = Value<'m>> {
        let first = Value::new(unsafe { first(self.0) });
        successors(first, move |value| Value::new(unsafe { next(value.raw()) }))
    }

    /// The function, variable or alias with this linker's name.
    pub fn symbol(self, name: &[u8]) -> Option<Value<'m>> {
        let (length, name) = (name.len(), std::ffi::CString::new(name).ok()?);
        Value::new(unsafe { LLVMGetNamedFunction(self.0, name.as_ptr()) })
            .or_else(|| Value::new(unsafe { LLVMGetNamedGlobal(self.0, name.as_ptr()) }))
            .or_else(|| {
                Value::new(unsafe { LLVMGetNamedGlobalAlias(self.0, name.as_ptr(), length) })
            })
    }

    /// Of a table such as `llvm.used`: the entries that are not all zero.
    pub fn table_entries(self, name: &[u8]) -> impl Iterator<Item = Value<'m>> + use<'m> {
        let table = self.symbol(name).filter(|table| table.is_variable());
        let entries = table.and_then(Value::initializer).into_iter().flat_map(Value::operands);
        entries.filter(|entry| entry.is_global() || entry.operand_count() > 0)
    }

    pub fn main(self) -> Option<Value<'m>> {
        let mut symbols = MAIN_SYMBOLS.iter().filter_map(|name| self.symbol(name));
        symbols.find(|main| !main.is_declaration() && !main.is_variable())
    }

    pub fn layout(self) -> Layout<'m> {
        Layout::new(unsafe { inkwell::llvm_sys::target::LLVMGetModuleDataLayout(self.0) })
    }

    pub fn triple(self) -> String {
        unsafe { CStr::from_ptr(LLVMGetTarget(self.0)) }.to_string_lossy().into_owned()
    }

    pub fn assembly(self) -> &'m [u8] {
        let mut length = 0;
        unsafe { bytes(LLVMGetModuleInlineAsm(self.0, &mut length), length) }
    }

    /// Turns debug intrinsics into records, so that they do not count as instructions.
    pub fn use_debug_records(self) {
        unsafe { LLVMSetIsNewDbgInfoFormat(self.0, 1) }
    }
}
