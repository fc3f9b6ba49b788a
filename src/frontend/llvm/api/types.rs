//! Types and their sizes.

use super::TypeKind;
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::*;
use inkwell::llvm_sys::target::*;
use std::marker::PhantomData;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type<'m>(LLVMTypeRef, PhantomData<&'m ()>);

impl<'m> Type<'m> {
    pub(super) fn new(raw: LLVMTypeRef) -> Self {
        assert!(!raw.is_null());
        Self(raw, PhantomData)
    }

    pub fn kind(self) -> TypeKind {
        unsafe { LLVMGetTypeKind(self.0) }
    }

    pub fn is_pointer(self) -> bool {
        self.kind() == TypeKind::LLVMPointerTypeKind
    }

    /// Of a pointer.
    pub fn address_space(self) -> Option<u32> {
        self.is_pointer().then(|| unsafe { LLVMGetPointerAddressSpace(self.0) })
    }

    pub fn is_struct(self) -> bool {
        self.kind() == TypeKind::LLVMStructTypeKind
    }

    /// `None` unless this is a struct that has a name.
    pub fn struct_name(self) -> Option<&'m [u8]> {
        let name = self.is_struct().then(|| unsafe { LLVMGetStructName(self.0) });
        name.filter(|it| !it.is_null()).map(|it| unsafe { std::ffi::CStr::from_ptr(it) }.to_bytes())
    }

    pub fn is_array(self) -> bool {
        self.kind() == TypeKind::LLVMArrayTypeKind
    }

    pub fn is_sized(self) -> bool {
        unsafe { LLVMTypeIsSized(self.0) != 0 }
    }

    pub fn integer_bits(self) -> Option<u32> {
        (self.kind() == TypeKind::LLVMIntegerTypeKind)
            .then(|| unsafe { LLVMGetIntTypeWidth(self.0) })
    }

    /// Of an array or vector.
    pub fn element(self) -> Option<Self> {
        use TypeKind::*;
        matches!(self.kind(), LLVMArrayTypeKind | LLVMVectorTypeKind | LLVMScalableVectorTypeKind)
            .then(|| Self::new(unsafe { LLVMGetElementType(self.0) }))
    }

    /// 0 unless this is a struct.
    pub fn field_count(self) -> u32 {
        if self.is_struct() { unsafe { LLVMCountStructElementTypes(self.0) } } else { 0 }
    }

    pub fn field(self, index: u32) -> Self {
        assert!(index < self.field_count());
        Self::new(unsafe { LLVMStructGetTypeAtIndex(self.0, index) })
    }

    pub fn param_count(self) -> usize {
        unsafe { LLVMCountParamTypes(self.signature()) as usize }
    }

    pub fn params(self) -> Vec<Self> {
        let mut params = vec![std::ptr::null_mut(); self.param_count()];
        unsafe { LLVMGetParamTypes(self.signature(), params.as_mut_ptr()) };
        params.into_iter().map(Self::new).collect()
    }

    pub fn result(self) -> Self {
        Self::new(unsafe { LLVMGetReturnType(self.signature()) })
    }

    pub fn is_variadic(self) -> bool {
        unsafe { LLVMIsFunctionVarArg(self.signature()) != 0 }
    }

    fn signature(self) -> LLVMTypeRef {
        assert_eq!(self.kind(), TypeKind::LLVMFunctionTypeKind);
        self.0
    }
}

/// Sizes in bytes. LLVM ends the process if it is asked for the size of a scalable type.
#[derive(Clone, Copy)]
pub struct Layout<'m>(LLVMTargetDataRef, PhantomData<&'m ()>);

impl<'m> Layout<'m> {
    pub(super) fn new(raw: LLVMTargetDataRef) -> Self {
        Self(raw, PhantomData)
    }

    pub fn pointer_size(self) -> u32 {
        unsafe { LLVMPointerSize(self.0) }
    }

    pub fn is_little_endian(self) -> bool {
        matches!(unsafe { LLVMByteOrder(self.0) }, LLVMByteOrdering::LLVMLittleEndian)
    }

    /// What a store writes.
    pub fn store_size(self, of: Type<'m>) -> u64 {
        assert!(of.is_sized());
        unsafe { LLVMStoreSizeOfType(self.0, of.0) }
    }

    /// The distance between two elements of an array.
    pub fn allocation_size(self, of: Type<'m>) -> u64 {
        assert!(of.is_sized());
        unsafe { LLVMABISizeOfType(self.0, of.0) }
    }

    pub fn field_offset(self, of: Type<'m>, index: u32) -> u64 {
        assert!(index < of.field_count());
        unsafe { LLVMOffsetOfElement(self.0, of.0, index) }
    }
}
