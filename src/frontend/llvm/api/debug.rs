//! Debug information.

use super::source_types::{Node, SourceType};
use super::{ModuleView, Value, bytes};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::*;
use inkwell::llvm_sys::prelude::*;
use std::ffi::CStr;
use std::marker::PhantomData;

// The C API reads debug records only from LLVM 22 on, and then not a `#dbg_assign`'s address.
// These two methods of `llvm::Function` turn records into calls, which it can read, and back.
unsafe extern "C" {
    #[link_name = "_ZN4llvm8Function23convertFromNewDbgValuesEv"]
    fn records_to_calls(function: LLVMValueRef);
    #[link_name = "_ZN4llvm8Function21convertToNewDbgValuesEv"]
    fn calls_to_records(function: LLVMValueRef);
}

/// Where `DISubprogram` and `DIVariable` nodes keep their names.
const SUBPROGRAM_NAME: u32 = 2;
const VARIABLE_NAME: u32 = 1;
/// Where a `DILexicalBlock` keeps the scope around it.
const BLOCK_SCOPE: u32 = 1;
/// The fixed id of the `!dbg` attachment.
const DEBUG_ATTACHMENT: u32 = 0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct File<'m>(LLVMMetadataRef, PhantomData<&'m ()>);

#[derive(Clone, Copy)]
pub struct Location<'m> {
    pub file: File<'m>,
    pub line: u32,
    pub column: u32,
}

/// A function or variable of the source.
#[derive(Clone, Copy)]
pub struct Declaration<'m> {
    pub name: &'m [u8],
    pub location: Option<Location<'m>>,
    node: LLVMMetadataRef,
}

impl<'m> Declaration<'m> {
    /// `near` is any value of its module.
    pub fn source_type(self, near: Value<'m>) -> Option<SourceType<'m>> {
        unsafe { Node::new(near, self.node)?.source_type() }
    }
}

/// Ties a local variable of the source to a value.
pub struct VariableUse<'m> {
    pub variable: Declaration<'m>,
    pub value: Value<'m>,
    pub whereabouts: Whereabouts,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Whereabouts {
    /// The value is the variable, or a part of it.
    InValue,
    /// The value is the variable's address.
    InMemory,
}

impl<'m> ModuleView<'m> {
    /// The file that each compile unit was made from.
    pub fn compiled_files(self) -> Vec<File<'m>> {
        let name = c"llvm.dbg.cu".as_ptr();
        unsafe {
            let count = LLVMGetNamedMetadataNumOperands(self.0, name);
            let mut units = vec![std::ptr::null_mut(); count as usize];
            LLVMGetNamedMetadataOperands(self.0, name, units.as_mut_ptr());
            units.into_iter().filter_map(|it| File::of_scope(LLVMValueAsMetadata(it))).collect()
        }
    }
}

impl<'m> File<'m> {
    /// # Safety
    /// `scope` must be a `DIScope` of a module that lasts for `'m`.
    pub(super) unsafe fn of_scope(scope: LLVMMetadataRef) -> Option<Self> {
        location(unsafe { LLVMDIScopeGetFile(scope) }, 0, 0).map(|it| it.file)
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

fn location<'m>(file: LLVMMetadataRef, line: u32, column: u32) -> Option<Location<'m>> {
    (!file.is_null()).then_some(Location { file: File(file, PhantomData), line, column })
}

impl<'m> Value<'m> {
    /// Of an instruction.
    pub fn location(self) -> Option<Location<'m>> {
        unsafe {
            let at = LLVMInstructionGetDebugLoc(self.checked(LLVMIsAInstruction));
            if at.is_null() {
                return None;
            }
            let file = LLVMDIScopeGetFile(LLVMDILocationGetScope(at));
            location(file, LLVMDILocationGetLine(at), LLVMDILocationGetColumn(at))
        }
    }

    pub fn function_declaration(self) -> Option<Declaration<'m>> {
        unsafe {
            let subprogram = LLVMGetSubprogram(self.checked(LLVMIsAFunction));
            (!subprogram.is_null()).then(|| self.subprogram(subprogram))
        }
    }

    /// Of a global variable, with the function that it is a static local of.
    pub fn variable_declaration(self) -> Option<(Declaration<'m>, Option<Declaration<'m>>)> {
        use LLVMMetadataKind::*;
        unsafe {
            let mut count = 0;
            let all = LLVMGlobalCopyAllMetadata(self.checked(LLVMIsAGlobalVariable), &mut count);
            let expression = (0..count as u32)
                .find(|&index| LLVMValueMetadataEntriesGetKind(all, index) == DEBUG_ATTACHMENT)
                .map(|index| LLVMValueMetadataEntriesGetMetadata(all, index));
            LLVMDisposeValueMetadataEntries(all);
            let variable = LLVMDIGlobalVariableExpressionGetVariable(expression?);
            let mut scope = LLVMDIVariableGetScope(variable);
            let function = loop {
                match (!scope.is_null()).then(|| LLVMGetMetadataKind(scope)) {
                    Some(LLVMDISubprogramMetadataKind) => break Some(self.subprogram(scope)),
                    Some(LLVMDILexicalBlockMetadataKind | LLVMDILexicalBlockFileMetadataKind) => {
                        scope = LLVMValueAsMetadata(self.node_operand(scope, BLOCK_SCOPE)?.raw());
                    }
                    _ => break None,
                }
            };
            Some((self.variable(variable), function))
        }
    }

    /// The source variables of a function. With `in_memory_only`, those in values may be left out.
    pub fn local_variables(self, in_memory_only: bool) -> Vec<VariableUse<'m>> {
        let function = self.checked(LLVMIsAFunction);
        if unsafe { LLVMGetSubprogram(function) }.is_null() {
            return Vec::new();
        }
        #[cfg(feature = "llvm22")]
        if in_memory_only && let Some(found) = self.declared_variables() {
            return found;
        }
        let mut found = Vec::new();
        unsafe { records_to_calls(function) };
        for call in self.blocks().flat_map(Self::instructions).filter(|value| value.is_call()) {
            let Some(kind) = call.callee().name().strip_prefix(b"llvm.dbg.") else { continue };
            let mut add = |operand, whereabouts| {
                found.extend(call.variable_use(operand, whereabouts));
            };
            if matches!(kind, b"value" | b"assign") && !in_memory_only {
                let dereferences = call.operand(2).prints_with("DW_OP_deref");
                add(0, if dereferences { Whereabouts::InMemory } else { Whereabouts::InValue });
            }
            match kind {
                b"declare" => add(0, Whereabouts::InMemory),
                b"assign" => add(4, Whereabouts::InMemory),
                _ => {}
            }
        }
        unsafe { calls_to_records(function) };
        found
    }

    /// Reads `#dbg_declare` records in place. Gives up at a `#dbg_assign`.
    #[cfg(feature = "llvm22")]
    fn declared_variables(self) -> Option<Vec<VariableUse<'m>>> {
        use inkwell::llvm_sys::LLVMDbgRecordKind::*;
        let mut found = Vec::new();
        for instruction in self.blocks().flat_map(Self::instructions) {
            unsafe {
                let mut record = LLVMGetFirstDbgRecord(instruction.raw());
                while !record.is_null() {
                    let kind = LLVMDbgRecordGetKind(record);
                    if matches!(kind, LLVMDbgRecordAssign) {
                        return None;
                    }
                    if matches!(kind, LLVMDbgRecordDeclare)
                        && let Some(value) = Self::new(LLVMDbgVariableRecordGetValue(record, 0))
                    {
                        let variable = self.variable(LLVMDbgVariableRecordGetVariable(record));
                        found.push(VariableUse {
                            variable,
                            value,
                            whereabouts: Whereabouts::InMemory,
                        });
                    }
                    record = LLVMGetNextDbgRecord(record);
                }
            }
        }
        Some(found)
    }

    /// Of a call to a debug intrinsic, unless that operand is a list of values or empty.
    fn variable_use(self, operand: u32, whereabouts: Whereabouts) -> Option<VariableUse<'m>> {
        let wrapped = self.operand(operand);
        if !wrapped.is(LLVMIsAValueAsMetadata) {
            return None;
        }
        unsafe {
            let value = Self::new(LLVMGetOperand(wrapped.raw(), 0))?;
            let variable = self.variable(LLVMValueAsMetadata(self.operand(1).raw()));
            Some(VariableUse { variable, value, whereabouts })
        }
    }

    /// Printing is the only way that the C API shows a `DIExpression`.
    fn prints_with(self, word: &str) -> bool {
        unsafe {
            let text = LLVMPrintValueToString(self.raw());
            let found = CStr::from_ptr(text).to_string_lossy().contains(word);
            LLVMDisposeMessage(text);
            found
        }
    }

    /// # Safety
    /// `node` must be a `DISubprogram` of this value's module.
    unsafe fn subprogram(self, node: LLVMMetadataRef) -> Declaration<'m> {
        unsafe {
            let location = location(LLVMDIScopeGetFile(node), LLVMDISubprogramGetLine(node), 0);
            Declaration { name: self.node_text(node, SUBPROGRAM_NAME), location, node }
        }
    }

    /// # Safety
    /// `node` must be a `DIVariable` of this value's module.
    unsafe fn variable(self, node: LLVMMetadataRef) -> Declaration<'m> {
        unsafe {
            let location = location(LLVMDIVariableGetFile(node), LLVMDIVariableGetLine(node), 0);
            Declaration { name: self.node_text(node, VARIABLE_NAME), location, node }
        }
    }

    /// # Safety
    /// As for [`Self::node_operand`].
    unsafe fn node_text(self, node: LLVMMetadataRef, index: u32) -> &'m [u8] {
        let Some(text) = (unsafe { self.node_operand(node, index) }) else { return &[] };
        let mut length = 0;
        unsafe { bytes(LLVMGetMDString(text.raw(), &mut length), length as usize) }
    }

    /// # Safety
    /// `node` must be a node of this value's module with an operand at `index`.
    unsafe fn node_operand(self, node: LLVMMetadataRef, index: u32) -> Option<Self> {
        unsafe {
            let context = LLVMGetTypeContext(LLVMTypeOf(self.raw()));
            Self::new(LLVMGetOperand(LLVMMetadataAsValue(context, node), index))
        }
    }
}
