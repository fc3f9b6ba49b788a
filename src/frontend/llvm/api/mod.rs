//! A safe view of LLVM's values, and the frontend's only `unsafe` code.
//!
//! inkwell's value types panic on metadata and on some constants, and allocate as they go. These
//! are bare handles: each accessor checks what kind of value it has, and a handle cannot outlive
//! the module that it came from.
#![allow(unsafe_code)]

mod conditions;
mod debug;
mod edit;
mod files;
mod metadata;
mod module;
mod promotion;
mod source_types;
mod tbaa;
mod types;
mod value;

pub use debug::{Declaration, SourceScope, VariableChange, VariableUse, Whereabouts};
pub use edit::{Cursor, Editor};
pub use files::{File, Location};
pub use inkwell::llvm_sys::{
    LLVMAtomicRMWBinOp as AtomicOperation, LLVMIntPredicate as Predicate, LLVMLinkage as Linkage,
    LLVMOpcode as Opcode, LLVMTypeKind as TypeKind, LLVMValueKind as ValueKind,
};
pub use metadata::{Attachment, Metadata, MetadataEditor};
pub use module::{HostModule, MAIN_SYMBOLS, ModuleView, copy_of, new_context, silence_diagnostics};
pub use source_types::{Composition, Member, SourceType};
pub use tbaa::TbaaType;
pub use types::{Layout, Type};
pub use value::{Attribute, Value};

use std::ffi::c_char;

/// The bytes at `start`, which LLVM leaves null when there are none.
///
/// # Safety
/// Unless null, `start` must point to `length` bytes that last for `'a`.
unsafe fn bytes<'a>(start: *const c_char, length: usize) -> &'a [u8] {
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start.cast(), length) } }
}
