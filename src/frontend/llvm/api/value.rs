//! Constants, globals, blocks and instructions.

use super::{AtomicOperation, Linkage, Opcode, Type, ValueKind, bytes};
use inkwell::llvm_sys::LLVMAttributeFunctionIndex;
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::*;
use std::ffi::CStr;
use std::iter::successors;
use std::marker::PhantomData;
use std::ptr::NonNull;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value<'m>(NonNull<inkwell::llvm_sys::LLVMValue>, PhantomData<&'m ()>);

/// A kind of attribute, such as `byval`.
#[derive(Clone, Copy)]
pub struct Attribute(u32);

impl Attribute {
    pub fn named(name: &str) -> Self {
        let kind = unsafe { LLVMGetEnumAttributeKindForName(name.as_ptr().cast(), name.len()) };
        assert_ne!(kind, 0, "LLVM has no attribute {name}");
        Self(kind)
    }
}

/// One of the `LLVMIsA...` functions.
type KindTest = unsafe extern "C" fn(LLVMValueRef) -> LLVMValueRef;

impl<'m> Value<'m> {
    pub(super) fn new(raw: LLVMValueRef) -> Option<Self> {
        NonNull::new(raw).map(|raw| Self(raw, PhantomData))
    }

    pub(super) fn present(raw: LLVMValueRef) -> Self {
        Self::new(raw).expect("verified IR has no missing values")
    }

    pub fn raw(self) -> LLVMValueRef {
        self.0.as_ptr()
    }

    #[inline(always)]
    pub(super) fn is(self, test: KindTest) -> bool {
        !unsafe { test(self.raw()) }.is_null()
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn checked(self, test: KindTest) -> LLVMValueRef {
        assert!(self.is(test), "unexpected kind of LLVM value: {:?}", self.kind());
        self.raw()
    }

    /// The C API calls whatever it has no name for an instruction: see [`Self::is_unnamed_constant`].
    pub fn kind(self) -> ValueKind {
        unsafe { LLVMGetValueKind(self.raw()) }
    }

    pub fn ty(self) -> Type<'m> {
        Type::new(unsafe { LLVMTypeOf(self.raw()) })
    }

    pub fn name(self) -> &'m [u8] {
        let mut length = 0;
        unsafe { bytes(LLVMGetValueName2(self.raw(), &mut length), length) }
    }

    /// Names a value that has no name, so no slice from [`Self::name`] is left dangling.
    pub fn give_name(self, name: &str) {
        assert!(self.name().is_empty());
        unsafe { LLVMSetValueName2(self.raw(), name.as_ptr().cast(), name.len()) }
    }

    pub fn users(self) -> impl Iterator<Item = Self> {
        let first = NonNull::new(unsafe { LLVMGetFirstUse(self.raw()) });
        successors(first, |used| NonNull::new(unsafe { LLVMGetNextUse(used.as_ptr()) }))
            .map(|used| Self::present(unsafe { LLVMGetUser(used.as_ptr()) }))
    }

    /// Of an instruction or a constant expression.
    pub fn opcode(self) -> Option<Opcode> {
        match self.kind() {
            ValueKind::LLVMInstructionValueKind => {
                self.is(LLVMIsAInstruction).then(|| unsafe { LLVMGetInstructionOpcode(self.raw()) })
            }
            ValueKind::LLVMConstantExprValueKind => Some(unsafe { LLVMGetConstOpcode(self.raw()) }),
            _ => None,
        }
    }

    pub fn operand_count(self) -> u32 {
        unsafe { LLVMGetNumOperands(self.checked(LLVMIsAUser)) as u32 }
    }

    pub fn operand(self, index: u32) -> Self {
        assert!(index < self.operand_count());
        Self::present(unsafe { LLVMGetOperand(self.raw(), index) })
    }

    pub fn operands(self) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator {
        (0..self.operand_count())
            .map(move |index| Self::present(unsafe { LLVMGetOperand(self.raw(), index) }))
    }
}

/// Constants.
impl<'m> Value<'m> {
    pub fn is_constant(self) -> bool {
        self.is(LLVMIsAConstant)
    }

    pub fn is_null(self) -> bool {
        self.is(LLVMIsAConstantPointerNull)
    }

    /// One of the packed numbers of a constant array or vector.
    pub fn element(self, index: u32) -> Option<Self> {
        Self::new(unsafe { LLVMGetAggregateElement(self.checked(LLVMIsAConstant), index) })
    }

    /// A constant of a kind that the C API does not know, such as `no_cfi @f`.
    pub fn is_unnamed_constant(self) -> bool {
        self.kind() == ValueKind::LLVMInstructionValueKind && self.is_constant()
    }

    /// The function that a label's address lies in.
    pub fn labelled_function(self) -> Self {
        Self::present(unsafe { LLVMGetBlockAddressFunction(self.checked(LLVMIsABlockAddress)) })
    }

    /// A scalar integer constant of at most 64 bits, sign-extended.
    pub fn integer(self) -> Option<i64> {
        self.is_small_integer().then(|| unsafe { LLVMConstIntGetSExtValue(self.raw()) })
    }

    /// A scalar integer constant of at most 64 bits, zero-extended.
    pub fn unsigned(self) -> Option<u64> {
        self.is_small_integer().then(|| unsafe { LLVMConstIntGetZExtValue(self.raw()) })
    }

    fn is_small_integer(self) -> bool {
        self.is(LLVMIsAConstantInt) && self.ty().integer_bits().is_some_and(|bits| bits <= 64)
    }

    /// The contents of a constant array of bytes.
    pub fn byte_string(self) -> Option<&'m [u8]> {
        let mut length = 0;
        (self.is(LLVMIsAConstantDataArray) && unsafe { LLVMIsConstantString(self.raw()) } != 0)
            .then(|| unsafe { bytes(LLVMGetAsString(self.raw(), &mut length), length) })
    }

    pub fn assembly_template(self) -> &'m [u8] {
        let (assembly, mut length) = (self.checked(LLVMIsAInlineAsm), 0);
        unsafe { bytes(LLVMGetInlineAsmAsmString(assembly, &mut length), length) }
    }

    pub fn assembly_constraints(self) -> &'m [u8] {
        let (assembly, mut length) = (self.checked(LLVMIsAInlineAsm), 0);
        unsafe { bytes(LLVMGetInlineAsmConstraintString(assembly, &mut length), length) }
    }
}

/// Functions, variables, aliases and ifuncs.
impl<'m> Value<'m> {
    pub fn is_global(self) -> bool {
        self.is(LLVMIsAGlobalValue)
    }

    pub fn is_function(self) -> bool {
        self.is(LLVMIsAFunction)
    }

    pub fn is_variable(self) -> bool {
        self.is(LLVMIsAGlobalVariable)
    }

    pub fn is_intrinsic(self) -> bool {
        self.is_function() && self.name().starts_with(b"llvm.")
    }

    pub fn is_declaration(self) -> bool {
        unsafe { LLVMIsDeclaration(self.checked(LLVMIsAGlobalValue)) != 0 }
    }

    pub fn linkage(self) -> Linkage {
        unsafe { LLVMGetLinkage(self.checked(LLVMIsAGlobalValue)) }
    }

    pub fn has_locally_unnamed_address(self) -> bool {
        let mark = unsafe { LLVMGetUnnamedAddress(self.checked(LLVMIsAGlobalValue)) };
        mark == inkwell::llvm_sys::LLVMUnnamedAddr::LLVMLocalUnnamedAddr
    }

    pub fn is_internal(self) -> bool {
        matches!(self.linkage(), Linkage::LLVMInternalLinkage | Linkage::LLVMPrivateLinkage)
    }

    /// Whether the linker may put a definition that differs in its place.
    pub fn is_weak(self) -> bool {
        matches!(self.linkage(), Linkage::LLVMWeakAnyLinkage | Linkage::LLVMLinkOnceAnyLinkage)
    }

    /// Makes a definition linkable beside another of its name, as one in a shared library is.
    pub fn give_way(self) {
        use inkwell::llvm_sys::LLVMVisibility::LLVMHiddenVisibility;
        unsafe {
            let symbol = self.checked(LLVMIsAGlobalValue);
            let is_hidden = LLVMGetVisibility(symbol) == LLVMHiddenVisibility;
            let linkage =
                if is_hidden { Linkage::LLVMInternalLinkage } else { Linkage::LLVMWeakAnyLinkage };
            LLVMSetLinkage(symbol, linkage);
        }
    }

    pub fn replace_uses(self, other: Self) {
        assert!(self.ty() == other.ty());
        unsafe { LLVMReplaceAllUsesWith(self.raw(), other.raw()) }
    }

    pub fn is_in_comdat(self) -> bool {
        use inkwell::llvm_sys::comdat::LLVMGetComdat;
        self.is(LLVMIsAGlobalObject) && !unsafe { LLVMGetComdat(self.raw()) }.is_null()
    }

    /// Empty unless the program chose one.
    pub fn section(self) -> &'m [u8] {
        let section = unsafe { LLVMGetSection(self.checked(LLVMIsAGlobalValue)) };
        if section.is_null() { &[] } else { unsafe { CStr::from_ptr(section) }.to_bytes() }
    }

    /// A variable's contents, or a function's signature.
    pub fn value_type(self) -> Type<'m> {
        Type::new(unsafe { LLVMGlobalGetValueType(self.checked(LLVMIsAGlobalValue)) })
    }

    pub fn initializer(self) -> Option<Self> {
        Self::new(unsafe { LLVMGetInitializer(self.checked(LLVMIsAGlobalVariable)) })
    }

    pub fn is_read_only(self) -> bool {
        unsafe { LLVMIsGlobalConstant(self.checked(LLVMIsAGlobalVariable)) != 0 }
    }

    pub fn is_externally_initialized(self) -> bool {
        unsafe { LLVMIsExternallyInitialized(self.checked(LLVMIsAGlobalVariable)) != 0 }
    }

    pub fn params(self) -> impl Iterator<Item = Self> {
        let count = unsafe { LLVMCountParams(self.checked(LLVMIsAFunction)) };
        (0..count).map(move |index| Self::present(unsafe { LLVMGetParam(self.raw(), index) }))
    }

    /// What the unwinder calls for this function's frames.
    pub fn personality(self) -> Option<Self> {
        let function = self.checked(LLVMIsAFunction);
        unsafe { (LLVMHasPersonalityFn(function) != 0).then(|| LLVMGetPersonalityFn(function)) }
            .map(Self::present)
    }

    /// The constants that lie just before a function's code, and at its start.
    pub fn embedded_data(self) -> impl Iterator<Item = Self> {
        let function = self.checked(LLVMIsAFunction);
        let parts = unsafe {
            [
                (LLVMHasPrefixData(function) != 0).then(|| LLVMGetPrefixData(function)),
                (LLVMHasPrologueData(function) != 0).then(|| LLVMGetPrologueData(function)),
            ]
        };
        parts.into_iter().flatten().map(Self::present)
    }

    pub fn calling_convention(self) -> u32 {
        unsafe { LLVMGetFunctionCallConv(self.checked(LLVMIsAFunction)) }
    }

    pub fn has_attribute(self, attribute: Attribute) -> bool {
        let function = self.checked(LLVMIsAFunction);
        !unsafe { LLVMGetEnumAttributeAtIndex(function, LLVMAttributeFunctionIndex, attribute.0) }
            .is_null()
    }

    /// What a function's attribute says, of its parameter or else of itself. It is 0 for one that
    /// has no value. A name that this LLVM does not know finds nothing.
    pub fn attribute_value(self, parameter: Option<u32>, name: &str) -> Option<u64> {
        let index = parameter.map_or(LLVMAttributeFunctionIndex, |it| it + 1);
        unsafe {
            let kind = LLVMGetEnumAttributeKindForName(name.as_ptr().cast(), name.len());
            let function = self.checked(LLVMIsAFunction);
            let found = (kind != 0).then(|| LLVMGetEnumAttributeAtIndex(function, index, kind))?;
            (!found.is_null()).then(|| LLVMGetEnumAttributeValue(found))
        }
    }

    pub fn set_attribute(self, attribute: Attribute, present: bool) {
        let function = self.checked(LLVMIsAFunction);
        unsafe {
            if present {
                let context = LLVMGetTypeContext(LLVMTypeOf(function));
                let attribute = LLVMCreateEnumAttribute(context, attribute.0, 0);
                LLVMAddAttributeAtIndex(function, LLVMAttributeFunctionIndex, attribute);
            } else {
                LLVMRemoveEnumAttributeAtIndex(function, LLVMAttributeFunctionIndex, attribute.0);
            }
        }
    }

    /// The `T` of an attribute such as `byval(T)` on a function's parameter or a call's argument.
    pub fn type_attribute(self, index: usize, attribute: Attribute) -> Option<Type<'m>> {
        let index = index as u32 + 1;
        unsafe {
            let found = if self.is_function() {
                LLVMGetEnumAttributeAtIndex(self.raw(), index, attribute.0)
            } else {
                LLVMGetCallSiteEnumAttribute(self.call(), index, attribute.0)
            };
            (!found.is_null() && LLVMIsTypeAttribute(found) != 0)
                .then(|| Type::new(LLVMGetTypeAttributeValue(found)))
        }
    }

    pub fn blocks(self) -> impl Iterator<Item = Self> {
        let first = NonNull::new(unsafe { LLVMGetFirstBasicBlock(self.checked(LLVMIsAFunction)) });
        successors(first, |block| NonNull::new(unsafe { LLVMGetNextBasicBlock(block.as_ptr()) }))
            .map(|block| Self::present(unsafe { LLVMBasicBlockAsValue(block.as_ptr()) }))
    }
}

/// Blocks and instructions.
impl<'m> Value<'m> {
    /// Of a block.
    pub fn instructions(self) -> impl Iterator<Item = Self> {
        let block = unsafe { LLVMValueAsBasicBlock(self.checked(LLVMIsABasicBlock)) };
        let first = Self::new(unsafe { LLVMGetFirstInstruction(block) });
        successors(first, |last| Self::new(unsafe { LLVMGetNextInstruction(last.raw()) }))
    }

    /// Of a block.
    pub fn terminator(self) -> Option<Self> {
        let block = unsafe { LLVMValueAsBasicBlock(self.checked(LLVMIsABasicBlock)) };
        Self::new(unsafe { LLVMGetBasicBlockTerminator(block) })
    }

    /// The function that a parameter belongs to.
    pub fn owner(self) -> Self {
        Self::present(unsafe { LLVMGetParamParent(self.checked(LLVMIsAArgument)) })
    }

    /// The function that an instruction is in.
    pub fn function(self) -> Self {
        let block = unsafe { LLVMGetInstructionParent(self.checked(LLVMIsAInstruction)) };
        Self::present(unsafe { LLVMGetBasicBlockParent(block) })
    }

    /// The blocks that a terminator can go to.
    pub fn successors(self) -> impl Iterator<Item = Self> {
        let count = unsafe { LLVMGetNumSuccessors(self.checked(LLVMIsATerminatorInst)) };
        (0..count).map(move |index| {
            Self::present(unsafe { LLVMBasicBlockAsValue(LLVMGetSuccessor(self.raw(), index)) })
        })
    }

    pub fn allocated_type(self) -> Type<'m> {
        Type::new(unsafe { LLVMGetAllocatedType(self.checked(LLVMIsAAllocaInst)) })
    }

    /// The type that a `getelementptr` steps through.
    pub fn indexed_type(self) -> Type<'m> {
        assert_eq!(self.opcode(), Some(Opcode::LLVMGetElementPtr));
        Type::new(unsafe { LLVMGetGEPSourceElementType(self.raw()) })
    }

    pub fn is_in_bounds(self) -> bool {
        assert_eq!(self.opcode(), Some(Opcode::LLVMGetElementPtr));
        unsafe { LLVMIsInBounds(self.raw()) != 0 }
    }

    /// Of an `extractvalue` or `insertvalue`.
    pub fn indices(self) -> &'m [u32] {
        assert!(self.is(LLVMIsAExtractValueInst) || self.is(LLVMIsAInsertValueInst));
        unsafe {
            let count = LLVMGetNumIndices(self.raw()) as usize;
            std::slice::from_raw_parts(LLVMGetIndices(self.raw()), count)
        }
    }

    /// The input lane that a `shufflevector` puts in `lane`, unless it is undefined.
    pub fn shuffled_lane(self, lane: u32) -> Option<u32> {
        let shuffle = self.checked(LLVMIsAShuffleVectorInst);
        assert!(lane < unsafe { LLVMGetNumMaskElements(shuffle) });
        unsafe { LLVMGetMaskValue(shuffle, lane) }.try_into().ok()
    }

    pub fn atomic_operation(self) -> AtomicOperation {
        unsafe { LLVMGetAtomicRMWBinOp(self.checked(LLVMIsAAtomicRMWInst)) }
    }

    /// Of a load or a store: it is neither volatile nor atomic.
    pub fn is_plain_access(self) -> bool {
        use inkwell::llvm_sys::LLVMAtomicOrdering::LLVMAtomicOrderingNotAtomic;
        assert!(self.is(LLVMIsALoadInst) || self.is(LLVMIsAStoreInst));
        unsafe {
            LLVMGetVolatile(self.raw()) == 0
                && LLVMGetOrdering(self.raw()) == LLVMAtomicOrderingNotAtomic
        }
    }

    /// Of a phi: each input, and the block that it comes from.
    pub fn incoming(self) -> impl Iterator<Item = (Self, Self)> {
        let phi = self.checked(LLVMIsAPHINode);
        let block = move |index| {
            Self::present(unsafe { LLVMBasicBlockAsValue(LLVMGetIncomingBlock(phi, index)) })
        };
        self.operands().zip((0..).map(block).take(self.operand_count() as usize))
    }

    /// Of a branch on whether a pointer is null: the pointer, and where it goes if it is.
    pub fn null_test(self) -> Option<(Self, Self)> {
        use inkwell::llvm_sys::LLVMIntPredicate::{LLVMIntEQ, LLVMIntNE};
        let is_conditional = self.opcode() == Some(Opcode::LLVMBr) && self.operand_count() == 3;
        let test = is_conditional.then(|| self.operand(0)).filter(|it| it.is(LLVMIsAICmpInst))?;
        let side = test.operands().position(Self::is_null)?;
        let way = [LLVMIntEQ, LLVMIntNE]
            .iter()
            .position(|&it| it == unsafe { LLVMGetICmpPredicate(test.raw()) })?;
        Some((test.operand(1 - side as u32), self.successors().nth(way)?))
    }

    pub fn is_unsigned_at_most(self) -> bool {
        self.opcode() == Some(Opcode::LLVMICmp)
            && unsafe { LLVMGetICmpPredicate(self.raw()) }
                == inkwell::llvm_sys::LLVMIntPredicate::LLVMIntULE
    }

    /// A `call`, `invoke` or `callbr`.
    pub fn is_call(self) -> bool {
        self.is(LLVMIsACallInst) || self.is(LLVMIsAInvokeInst) || self.is(LLVMIsACallBrInst)
    }

    fn call(self) -> LLVMValueRef {
        assert!(self.is_call());
        self.raw()
    }

    pub fn is_must_tail_call(self) -> bool {
        use inkwell::llvm_sys::LLVMTailCallKind::LLVMTailCallKindMustTail;
        self.is(LLVMIsACallInst)
            && unsafe { LLVMGetTailCallKind(self.raw()) } == LLVMTailCallKindMustTail
    }

    pub fn callee(self) -> Self {
        Self::present(unsafe { LLVMGetCalledValue(self.call()) })
    }

    pub fn called_type(self) -> Type<'m> {
        Type::new(unsafe { LLVMGetCalledFunctionType(self.call()) })
    }

    /// The operands of the call's bundles, but for the bundles with one of these tags.
    pub fn bundled_operands(self, but_for: &[&str]) -> Vec<Self> {
        let mut operands = Vec::new();
        for index in 0..unsafe { LLVMGetNumOperandBundles(self.call()) } {
            unsafe {
                let (bundle, mut length) = (LLVMGetOperandBundleAtIndex(self.raw(), index), 0);
                let tag = bytes(LLVMGetOperandBundleTag(bundle, &mut length), length);
                if but_for.iter().all(|it| it.as_bytes() != tag) {
                    let operand = |at| Self::present(LLVMGetOperandBundleArgAtIndex(bundle, at));
                    operands.extend((0..LLVMGetNumOperandBundleArgs(bundle)).map(operand));
                }
                LLVMDisposeOperandBundle(bundle);
            }
        }
        operands
    }

    pub fn args(self) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator {
        self.operands().take(unsafe { LLVMGetNumArgOperands(self.call()) } as usize)
    }
}
