//! The few changes that instrumenting a module takes.

use super::{Linkage, Opcode, Value};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::*;
use inkwell::llvm_sys::{LLVMTailCallKind, LLVMUnnamedAddr, LLVMVisibility};
use inkwell::module::Module;
use std::ffi::CStr;
use std::marker::PhantomData;
use std::ptr::null_mut;

/// Adds instructions and symbols. It removes none, so every handle stays valid.
pub struct Editor<'m> {
    module: LLVMModuleRef,
    context: LLVMContextRef,
    builder: LLVMBuilderRef,
    lifetime: PhantomData<&'m ()>,
}

impl<'m> Editor<'m> {
    pub fn new(module: &'m Module) -> Self {
        let module = module.as_mut_ptr();
        let context = unsafe { LLVMGetModuleContext(module) };
        let builder = unsafe { LLVMCreateBuilderInContext(context) };
        Self { module, context, builder, lifetime: PhantomData }
    }

    pub fn before(&self, instruction: Value<'m>) -> Cursor<'_, 'm> {
        unsafe { LLVMPositionBuilderBefore(self.builder, instruction.checked(LLVMIsAInstruction)) };
        Cursor(self)
    }

    /// Adds a function that takes, does and returns nothing, and points into it.
    pub fn add_function(&self, name: &CStr) -> Cursor<'_, 'm> {
        let end = unsafe {
            let signature = LLVMFunctionType(LLVMVoidTypeInContext(self.context), null_mut(), 0, 0);
            let function = LLVMAddFunction(self.module, name.as_ptr(), signature);
            let block = LLVMAppendBasicBlockInContext(self.context, function, c"".as_ptr());
            LLVMPositionBuilderAtEnd(self.builder, block);
            LLVMBuildRetVoid(self.builder)
        };
        self.before(Value::present(end))
    }

    /// 64 bits wide.
    pub fn number(&self, number: u64) -> Value<'m> {
        Value::present(unsafe { LLVMConstInt(self.word(), number, 0) })
    }

    /// Whether `value` is a pointer in the usual address space.
    pub fn is_plain_pointer(&self, value: Value<'m>) -> bool {
        unsafe { LLVMTypeOf(value.raw()) == LLVMPointerTypeInContext(self.context, 0) }
    }

    /// Stops the compiler and linker from giving `symbol` the address of an equal one.
    pub fn keep_distinct(&self, symbol: Value<'m>) {
        let symbol = symbol.checked(LLVMIsAGlobalValue);
        unsafe { LLVMSetUnnamedAddress(symbol, LLVMUnnamedAddr::LLVMNoUnnamedAddr) }
    }

    /// Makes the module use its own copy of a definition that a library may have too, and leaves
    /// the library to use its own.
    pub fn keep_private(&self, definition: Value<'m>) {
        unsafe {
            if definition.linkage() == Linkage::LLVMAvailableExternallyLinkage {
                LLVMSetLinkage(definition.raw(), Linkage::LLVMInternalLinkage);
            } else {
                LLVMSetVisibility(definition.raw(), LLVMVisibility::LLVMHiddenVisibility);
            }
        }
    }

    fn word(&self) -> LLVMTypeRef {
        unsafe { LLVMInt64TypeInContext(self.context) }
    }
}

impl Drop for Editor<'_> {
    fn drop(&mut self) {
        unsafe { LLVMDisposeBuilder(self.builder) }
    }
}

/// Adds instructions, in order, at the place that the editor was last pointed to.
pub struct Cursor<'e, 'm>(&'e Editor<'m>);

impl<'m> Cursor<'_, 'm> {
    /// Calls a function that returns nothing, and declares it if need be.
    pub fn call(&self, name: &CStr, args: &[Value<'m>]) {
        let Editor { module, context, builder, .. } = *self.0;
        let mut args: Vec<_> = args.iter().map(|arg| arg.raw()).collect();
        let count = args.len() as u32;
        unsafe {
            let mut params: Vec<_> = args.iter().map(|&arg| LLVMTypeOf(arg)).collect();
            let nothing = LLVMVoidTypeInContext(context);
            let signature = LLVMFunctionType(nothing, params.as_mut_ptr(), count, 0);
            let mut callee = LLVMGetNamedFunction(module, name.as_ptr());
            if callee.is_null() {
                callee = LLVMAddFunction(module, name.as_ptr(), signature);
            }
            LLVMBuildCall2(builder, signature, callee, args.as_mut_ptr(), count, c"".as_ptr());
        }
    }

    /// A stack slot of so many 64-bit words.
    pub fn slot(&self, words: u64) -> Value<'m> {
        Value::present(unsafe {
            LLVMBuildAlloca(self.0.builder, LLVMArrayType2(self.0.word(), words), c"".as_ptr())
        })
    }

    /// `number` times each of the unsigned integers `factors`, in 64 bits.
    pub fn product(&self, number: u64, factors: &[Value<'m>]) -> Value<'m> {
        let (builder, unnamed) = (self.0.builder, c"".as_ptr());
        factors.iter().fold(self.0.number(number), |product, factor| {
            assert!(factor.ty().integer_bits().is_some());
            Value::present(unsafe {
                let factor = LLVMBuildIntCast2(builder, factor.raw(), self.0.word(), 0, unnamed);
                LLVMBuildMul(builder, product.raw(), factor, unnamed)
            })
        })
    }
}

/// What decides where instructions may be added.
impl Value<'_> {
    pub fn is_thread_local(self) -> bool {
        self.is_variable() && unsafe { LLVMIsThreadLocal(self.raw()) } != 0
    }

    /// Nothing may come between such a call and the return that follows it.
    pub fn is_forced_tail_call(self) -> bool {
        self.opcode() == Some(Opcode::LLVMCall)
            && unsafe { LLVMGetTailCallKind(self.raw()) }
                == LLVMTailCallKind::LLVMTailCallKindMustTail
    }
}
