//! Reads and writes alias metadata, and makes indirect calls direct.

use super::{ModuleView, Value};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::*;
use inkwell::llvm_sys::prelude::*;
use std::ffi::c_char;
use std::marker::PhantomData;
use std::ptr::null_mut;

// The C API cannot split a block. These are from `llvm/Transforms/Utils/CallPromotionUtils.h`.
unsafe extern "C" {
    #[link_name = "_ZN4llvm16isLegalToPromoteERKNS_8CallBaseEPNS_8FunctionEPPKc"]
    fn is_legal_to_promote(
        call: LLVMValueRef,
        callee: LLVMValueRef,
        why: *mut *const c_char,
    ) -> bool;
    #[link_name = "_ZN4llvm11promoteCallERNS_8CallBaseEPNS_8FunctionEPPNS_8CastInstE"]
    fn promote_call(
        call: LLVMValueRef,
        callee: LLVMValueRef,
        cast: *mut LLVMValueRef,
    ) -> LLVMValueRef;
    #[link_name = "_ZN4llvm25promoteCallWithIfThenElseERNS_8CallBaseEPNS_8FunctionEPNS_6MDNodeE"]
    fn promote_call_if_equal(
        call: LLVMValueRef,
        callee: LLVMValueRef,
        weights: LLVMMetadataRef,
    ) -> LLVMValueRef;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Metadata<'m>(LLVMMetadataRef, PhantomData<&'m ()>);

#[derive(Clone, Copy)]
pub enum Attachment {
    AliasScope,
    NoAlias,
    Callees,
}

pub struct MetadataEditor<'m> {
    context: LLVMContextRef,
    /// LLVM's number for each [`Attachment`].
    kinds: [u32; 3],
    lifetime: PhantomData<&'m ()>,
}

impl<'m> MetadataEditor<'m> {
    pub fn new(module: ModuleView<'m>) -> Self {
        let context = unsafe { LLVMGetModuleContext(module.0) };
        let kinds = ["alias.scope", "noalias", "callees"].map(|name| unsafe {
            LLVMGetMDKindIDInContext(context, name.as_ptr().cast(), name.len() as u32)
        });
        Self { context, kinds, lifetime: PhantomData }
    }

    pub fn text(&self, text: &str) -> Metadata<'m> {
        wrap(unsafe { LLVMMDStringInContext2(self.context, text.as_ptr().cast(), text.len()) })
    }

    /// A node that starts with a reference to itself, and so equals no other.
    pub fn unique_node(&self, rest: &[Metadata<'m>]) -> Metadata<'m> {
        let placeholder = unsafe { LLVMTemporaryMDNode(self.context, null_mut(), 0) };
        let node = self.node([wrap(placeholder)].iter().chain(rest).copied());
        // This frees the placeholder too.
        unsafe { LLVMMetadataReplaceAllUsesWith(placeholder, node.0) };
        node
    }

    pub fn function_list(&self, functions: &[Value<'m>]) -> Metadata<'m> {
        self.node(
            functions
                .iter()
                .map(|it| wrap(unsafe { LLVMValueAsMetadata(it.checked(LLVMIsAFunction)) })),
        )
    }

    fn node(&self, operands: impl Iterator<Item = Metadata<'m>>) -> Metadata<'m> {
        let mut operands: Vec<_> = operands.map(|operand| operand.0).collect();
        wrap(unsafe { LLVMMDNodeInContext2(self.context, operands.as_mut_ptr(), operands.len()) })
    }

    /// Empty unless `node` is a node.
    fn operands(&self, node: Metadata<'m>) -> Vec<Option<Metadata<'m>>> {
        unsafe {
            if !matches!(LLVMGetMetadataKind(node.0), LLVMMetadataKind::LLVMMDTupleMetadataKind) {
                return Vec::new();
            }
            let node = LLVMMetadataAsValue(self.context, node.0);
            let mut operands = vec![null_mut(); LLVMGetMDNodeNumOperands(node) as usize];
            LLVMGetMDNodeOperands(node, operands.as_mut_ptr());
            let operand =
                |value: LLVMValueRef| (!value.is_null()).then(|| wrap(LLVMValueAsMetadata(value)));
            operands.into_iter().map(operand).collect()
        }
    }

    pub fn operand(&self, node: Metadata<'m>, index: usize) -> Option<Metadata<'m>> {
        *self.operands(node).get(index)?
    }

    pub fn attached(&self, instruction: Value<'m>, kind: Attachment) -> Option<Metadata<'m>> {
        unsafe {
            let found =
                LLVMGetMetadata(instruction.checked(LLVMIsAInstruction), self.kinds[kind as usize]);
            (!found.is_null()).then(|| wrap(LLVMValueAsMetadata(found)))
        }
    }

    /// `node` must be a node, not a string.
    pub fn attach(&self, instruction: Value<'m>, kind: Attachment, node: Option<Metadata<'m>>) {
        unsafe {
            let node = node.map_or(null_mut(), |node| LLVMMetadataAsValue(self.context, node.0));
            LLVMSetMetadata(
                instruction.checked(LLVMIsAInstruction),
                self.kinds[kind as usize],
                node,
            );
        }
    }

    pub fn list(&self, instruction: Value<'m>, kind: Attachment) -> Vec<Metadata<'m>> {
        let list = self.attached(instruction, kind);
        list.into_iter().flat_map(|list| self.operands(list)).flatten().collect()
    }

    pub fn set_list(&self, instruction: Value<'m>, kind: Attachment, list: &[Metadata<'m>]) {
        self.attach(instruction, kind, (!list.is_empty()).then(|| self.node(list.iter().copied())));
    }

    /// Replaces `call` by a choice among direct calls, unless any of them would differ from it in
    /// how it passes its arguments.
    pub fn make_direct(&self, call: Value<'m>, callees: &[Value<'m>]) -> bool {
        let Some((last, others)) = callees.split_last() else { return false };
        let fits = |callee: &Value<'m>| {
            callee.value_type() == call.called_type()
                && callee.calling_convention() == unsafe { LLVMGetInstructionCallConv(call.raw()) }
                && unsafe { is_legal_to_promote(call.raw(), callee.raw(), null_mut()) }
        };
        // A bundle, such as one that checks the callee's type, is about the pointer.
        if !callees.iter().all(fits) || unsafe { LLVMGetNumOperandBundles(call.raw()) } > 0 {
            return false;
        }
        unsafe {
            for callee in others {
                promote_call_if_equal(call.raw(), callee.raw(), null_mut());
            }
            promote_call(call.raw(), last.raw(), null_mut());
        }
        true
    }
}

fn wrap<'m>(raw: LLVMMetadataRef) -> Metadata<'m> {
    Metadata(raw, PhantomData)
}

impl Value<'_> {
    /// Of a load or store: volatile, or atomic.
    pub fn is_volatile(self) -> bool {
        use inkwell::llvm_sys::LLVMAtomicOrdering::LLVMAtomicOrderingNotAtomic;
        assert!(self.is(LLVMIsALoadInst) || self.is(LLVMIsAStoreInst));
        unsafe {
            LLVMGetVolatile(self.raw()) != 0
                || LLVMGetOrdering(self.raw()) != LLVMAtomicOrderingNotAtomic
        }
    }

    /// A `memcpy`, `memmove` or `memset`.
    pub fn is_memory_intrinsic(self) -> bool {
        self.is(LLVMIsAMemIntrinsic)
    }
}
