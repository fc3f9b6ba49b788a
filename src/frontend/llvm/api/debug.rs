//! Debug information.

use super::files::{File, Location, location};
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
/// Where a `DIFile` keeps the sum of its text.
const FILE_CHECKSUM: u32 = 2;
/// The fixed id of the `!dbg` attachment.
const DEBUG_ATTACHMENT: u32 = 0;

/// A function or variable of the source.
#[derive(Clone, Copy)]
pub struct Declaration<'m> {
    pub name: &'m [u8],
    pub location: Option<Location<'m>>,
    node: LLVMMetadataRef,
}

impl<'m> Declaration<'m> {
    /// Tells it from another of its name.
    pub fn identity(self) -> usize {
        self.node as usize
    }

    /// Of a variable.
    pub fn scope(self) -> Option<SourceScope<'m>> {
        SourceScope::new(unsafe { LLVMDIVariableGetScope(self.node) })
    }

    /// `near` is any value of its module.
    pub fn source_type(self, near: Value<'m>) -> Option<SourceType<'m>> {
        unsafe { Node::new(near, self.node)?.source_type() }
    }
}

/// A function of the source, or a block in one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SourceScope<'m>(LLVMMetadataRef, PhantomData<&'m ()>);

impl<'m> SourceScope<'m> {
    fn new(node: LLVMMetadataRef) -> Option<Self> {
        (!node.is_null()).then_some(Self(node, PhantomData))
    }

    /// `None` for a function. `near` is any value of its module.
    pub fn outer(self, near: Value<'m>) -> Option<Self> {
        use LLVMMetadataKind::*;
        unsafe {
            let kind = LLVMGetMetadataKind(self.0);
            matches!(kind, LLVMDILexicalBlockMetadataKind | LLVMDILexicalBlockFileMetadataKind)
                .then_some(())?;
            Self::new(LLVMValueAsMetadata(near.node_operand(self.0, BLOCK_SCOPE)?.raw()))
        }
    }
}

/// From here on, a debugger finds a variable of the source in this value.
pub struct VariableChange<'m> {
    pub variable: Declaration<'m>,
    /// `None` if it is no longer just one value.
    pub value: Option<(Value<'m>, Whereabouts)>,
    pub before: Value<'m>,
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
        let file = |unit: Value| unsafe { File::of_scope(LLVMValueAsMetadata(unit.raw())) };
        self.compile_units().into_iter().filter_map(file).collect()
    }

    /// Those that the compile units list apart from any variable's.
    pub fn retained_types(self) -> Vec<SourceType<'m>> {
        self.compile_units().into_iter().flat_map(|unit| Node(unit).retained_types()).collect()
    }

    /// The sum of its text when it was compiled, in hexadecimal. Empty if that was not recorded.
    pub fn checksum(self, file: File<'m>) -> &'m [u8] {
        let context = unsafe { LLVMGetModuleContext(self.0) };
        let node = Value::new(unsafe { LLVMMetadataAsValue(context, file.raw()) });
        node.map_or(&[], |it| Node(it).text(FILE_CHECKSUM))
    }

    fn compile_units(self) -> Vec<Value<'m>> {
        let name = c"llvm.dbg.cu".as_ptr();
        unsafe {
            let count = LLVMGetNamedMetadataNumOperands(self.0, name);
            let mut units = vec![std::ptr::null_mut(); count as usize];
            LLVMGetNamedMetadataOperands(self.0, name, units.as_mut_ptr());
            units.into_iter().filter_map(Value::new).collect()
        }
    }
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

    /// Of an instruction, in its own function: inlined code is where it is called.
    pub fn own_location(self) -> Option<(Location<'m>, SourceScope<'m>)> {
        unsafe {
            let at = std::ptr::NonNull::new(LLVMInstructionGetDebugLoc(
                self.checked(LLVMIsAInstruction),
            ));
            let callers = std::iter::successors(at, |it| {
                std::ptr::NonNull::new(LLVMDILocationGetInlinedAt(it.as_ptr()))
            });
            let at = callers.last()?.as_ptr();
            let scope = LLVMDILocationGetScope(at);
            let place = location(
                LLVMDIScopeGetFile(scope),
                LLVMDILocationGetLine(at),
                LLVMDILocationGetColumn(at),
            );
            place.zip(SourceScope::new(scope))
        }
    }

    /// Of a function's own variables, in order.
    pub fn variable_changes(self) -> Vec<VariableChange<'m>> {
        let function = self.checked(LLVMIsAFunction);
        if unsafe { LLVMGetSubprogram(function) }.is_null() {
            return Vec::new();
        }
        let (mut found, mut placed) = (Vec::new(), 0);
        let no_expression = self.empty_expression();
        let is_empty =
            |expression: Self| unsafe { LLVMValueAsMetadata(expression.raw()) } == no_expression;
        unsafe { records_to_calls(function) };
        for call in self.blocks().flat_map(Self::instructions) {
            let kind =
                call.is_call().then(|| call.callee().name().strip_prefix(b"llvm.dbg.")).flatten();
            let whereabouts = match kind {
                Some(b"declare") => Whereabouts::InMemory,
                Some(b"value" | b"assign") => Whereabouts::InValue,
                Some(_) => continue,
                None => {
                    found[placed..].iter_mut().for_each(|it: &mut VariableChange| it.before = call);
                    placed = found.len();
                    continue;
                }
            };
            let at = unsafe { LLVMInstructionGetDebugLoc(call.raw()) };
            if !at.is_null() && unsafe { LLVMDILocationGetInlinedAt(at) }.is_null() {
                // A variable whose stores are tracked may be in memory, where a write leaves no record.
                let is_plain = is_empty(call.operand(2)) && kind != Some(b"assign");
                let value = call
                    .variable_use(0, whereabouts)
                    .filter(|_| is_plain)
                    .map(|it| (it.value, whereabouts));
                let variable = unsafe { self.variable(LLVMValueAsMetadata(call.operand(1).raw())) };
                found.push(VariableChange { variable, value, before: self });
            }
        }
        unsafe { calls_to_records(function) };
        found
    }

    /// Of a function: its own variables and those of inlined code, where one is just a value or
    /// lies just at an address.
    pub fn whole_variables(self) -> Vec<VariableUse<'m>> {
        let function = self.checked(LLVMIsAFunction);
        if unsafe { LLVMGetSubprogram(function) }.is_null() {
            return Vec::new();
        }
        let (mut found, no_expression) = (Vec::new(), self.empty_expression());
        unsafe { records_to_calls(function) };
        for call in self.blocks().flat_map(Self::instructions).filter(|value| value.is_call()) {
            // Each is the operand with the value, and the one with its expression.
            let uses: &[_] = match call.callee().name() {
                b"llvm.dbg.value" => &[(0, 2, Whereabouts::InValue)],
                b"llvm.dbg.declare" => &[(0, 2, Whereabouts::InMemory)],
                b"llvm.dbg.assign" => {
                    &[(0, 2, Whereabouts::InValue), (4, 5, Whereabouts::InMemory)]
                }
                _ => continue,
            };
            for &(value, expression, whereabouts) in uses {
                if unsafe { LLVMValueAsMetadata(call.operand(expression).raw()) } == no_expression {
                    found.extend(call.variable_use(value, whereabouts));
                }
            }
        }
        unsafe { calls_to_records(function) };
        found
    }

    /// Of a function's module.
    fn empty_expression(self) -> LLVMMetadataRef {
        unsafe {
            let module = LLVMGetGlobalParent(self.checked(LLVMIsAFunction));
            let builder = LLVMCreateDIBuilderDisallowUnresolved(module);
            let empty = LLVMDIBuilderCreateExpression(builder, std::ptr::null_mut(), 0);
            LLVMDisposeDIBuilder(builder);
            empty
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
