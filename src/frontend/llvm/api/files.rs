//! Source files, and places in them.

use super::bytes;
use inkwell::llvm_sys::debuginfo::*;
use inkwell::llvm_sys::prelude::*;
use std::marker::PhantomData;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct File<'m>(LLVMMetadataRef, PhantomData<&'m ()>);

#[derive(Clone, Copy)]
pub struct Location<'m> {
    pub file: File<'m>,
    pub line: u32,
    pub column: u32,
}

impl<'m> File<'m> {
    /// # Safety
    /// `scope` must be a `DIScope` of a module that lasts for `'m`.
    pub(super) unsafe fn of_scope(scope: LLVMMetadataRef) -> Option<Self> {
        location(unsafe { LLVMDIScopeGetFile(scope) }, 0, 0).map(|it| it.file)
    }

    pub(super) fn raw(self) -> LLVMMetadataRef {
        self.0
    }

    pub fn name(self) -> &'m [u8] {
        let mut length = 0;
        unsafe { bytes(LLVMDIFileGetFilename(self.0, &mut length), length as usize) }
    }

    pub fn directory(self) -> &'m [u8] {
        let mut length = 0;
        unsafe { bytes(LLVMDIFileGetDirectory(self.0, &mut length), length as usize) }
    }
}

pub(super) fn location<'m>(file: LLVMMetadataRef, line: u32, column: u32) -> Option<Location<'m>> {
    (!file.is_null()).then_some(Location { file: File(file, PhantomData), line, column })
}
