//! The types of the source, as debug information has them.

use super::{File, Value, bytes};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::LLVMMetadataKind;
use inkwell::llvm_sys::debuginfo::LLVMMetadataKind::*;
use inkwell::llvm_sys::debuginfo::*;
use inkwell::llvm_sys::prelude::*;

/// DWARF's tags.
const ARRAY: u16 = 0x01;
const ENUMERATION: u16 = 0x04;
const MEMBER: u16 = 0x0d;
const INHERITANCE: u16 = 0x1c;
const UNION: u16 = 0x17;
const POINTER: u16 = 0x0f;
const REFERENCES: [u16; 2] = [0x10, 0x42];
const STRUCTS: [u16; 2] = [0x02, 0x13];
/// `typedef`, `const`, `volatile`, `restrict` and `_Atomic`.
const TRANSPARENT: [u16; 5] = [0x16, 0x26, 0x35, 0x37, 0x47];
const COUNTS: [&[u8]; 6] = [b"size_t", b"ssize_t", b"ptrdiff_t", b"off_t", b"off64_t", b"time_t"];
/// Where the operands of a node start that LLVM's versions number differently.
const PAST_NAME: u32 = 3;
/// Damaged debug information may have a cycle.
const MOST_STEPS: usize = 32;

/// A `DIType`, with no `typedef` or qualifier around it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SourceType<'m> {
    node: Node<'m>,
    /// Its own, or else that of the nearest `typedef`.
    pub name: &'m [u8],
    /// One of those was the C library's name for a size, a position or a time.
    pub is_count: bool,
}

/// What a type is made of.
pub enum Composition<'m> {
    Pointer(Option<SourceType<'m>>),
    /// Of one dimension.
    Array(SourceType<'m>),
    /// Each member or base, with its name and offset.
    Record(Vec<(&'m [u8], u64, SourceType<'m>)>),
}

/// A node of metadata, as a value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Node<'m>(Value<'m>);

impl<'m> Node<'m> {
    /// # Safety
    /// `node` must be a node of the module of `near`.
    pub unsafe fn new(near: Value<'m>, node: LLVMMetadataRef) -> Option<Self> {
        let context = unsafe { LLVMGetTypeContext(LLVMTypeOf(near.raw())) };
        (!node.is_null())
            .then(|| unsafe { Value::new(LLVMMetadataAsValue(context, node)) })?
            .map(Self)
    }

    fn raw(self) -> LLVMMetadataRef {
        unsafe { LLVMValueAsMetadata(self.0.raw()) }
    }

    fn kind(self) -> LLVMMetadataKind {
        unsafe { LLVMGetMetadataKind(self.raw()) }
    }

    /// `None` for one that is no node.
    fn operands(self, first: u32) -> impl Iterator<Item = Option<Self>> {
        let count = unsafe { LLVMGetMDNodeNumOperands(self.0.raw()) };
        (first..count).map(move |index| unsafe {
            let operand = Value::new(LLVMGetOperand(self.0.raw(), index))?;
            let is_node = operand.is(LLVMIsAMDNode) && !operand.is(LLVMIsAValueAsMetadata);
            is_node.then_some(Self(operand))
        })
    }

    fn is_type(self) -> bool {
        matches!(
            self.kind(),
            LLVMDIBasicTypeMetadataKind
                | LLVMDIDerivedTypeMetadataKind
                | LLVMDICompositeTypeMetadataKind
                | LLVMDISubroutineTypeMetadataKind
        )
    }

    /// Of a type.
    fn tag(self) -> u16 {
        unsafe { LLVMGetDINodeTag(self.raw()) }
    }

    /// Of a type.
    fn name(self) -> &'m [u8] {
        let mut length = 0;
        unsafe { bytes(LLVMDITypeGetName(self.raw(), &mut length), length) }
    }

    /// Of a type, in bytes.
    fn size(self) -> u64 {
        unsafe { LLVMDITypeGetSizeInBits(self.raw()) / 8 }
    }

    /// Of a member, in bytes.
    fn offset(self) -> u64 {
        unsafe { LLVMDITypeGetOffsetInBits(self.raw()) / 8 }
    }

    fn members(self) -> impl Iterator<Item = Self> {
        self.elements().flatten().filter(|it| it.tag() == MEMBER)
    }

    fn base(self) -> Option<Self> {
        self.operands(PAST_NAME).flatten().find(|it| it.is_type())
    }

    /// A struct's members, or a function's result and parameters.
    fn elements(self) -> impl Iterator<Item = Option<Self>> {
        let mut operands = self.operands(PAST_NAME).flatten();
        let list = operands.find(|it| matches!(it.kind(), LLVMMDTupleMetadataKind));
        list.into_iter().flat_map(|it| it.operands(0)).map(|it| it.filter(|it| it.is_type()))
    }

    fn stripped(self) -> Option<SourceType<'m>> {
        let mut chain = std::iter::successors(Some(self), |it| it.base()).take(MOST_STEPS);
        let (mut name, mut is_count) = (&[][..], false);
        let node = chain.find(|it| {
            name = Some(it.name()).filter(|it| !it.is_empty()).unwrap_or(name);
            is_count |= COUNTS.contains(&name);
            !TRANSPARENT.contains(&it.tag())
        })?;
        Some(SourceType { node, name, is_count })
    }

    /// Of a variable, a function, a member, or what a pointer or an array is of.
    pub fn source_type(self) -> Option<SourceType<'m>> {
        self.base()?.stripped()
    }
}

impl<'m> SourceType<'m> {
    pub fn pointee(self) -> Option<Self> {
        (self.node.tag() == POINTER).then(|| self.node.source_type())?
    }

    /// Of a function's type: its result, and then its parameters.
    pub fn signature(self) -> Vec<Option<Self>> {
        let is_function = matches!(self.node.kind(), LLVMDISubroutineTypeMetadataKind);
        self.node.elements().filter(|_| is_function).map(|it| it?.stripped()).collect()
    }

    /// A struct or union, which may be passed as any number of values.
    pub fn is_composite(self) -> bool {
        matches!(self.node.kind(), LLVMDICompositeTypeMetadataKind)
            && self.node.tag() != ENUMERATION
    }

    pub fn size(self) -> u64 {
        self.node.size()
    }

    /// Plain, signed or unsigned. Other languages' bytes are not, as they stand for any memory.
    pub fn is_char(self) -> bool {
        matches!(self.node.kind(), LLVMDIBasicTypeMetadataKind)
            && self.node.name().ends_with(b"char")
    }

    pub fn is_struct(self) -> bool {
        STRUCTS.contains(&self.node.tag())
    }

    /// With the line.
    pub fn file(self) -> Option<(File<'m>, u32)> {
        let raw = self.node.raw();
        unsafe { Some((File::of_scope(raw)?, LLVMDITypeGetLine(raw))) }
    }

    /// Of a struct: where those members lie that are themselves pointers.
    pub fn pointer_offsets(self) -> Vec<u64> {
        let is_pointer = |it: Self| it.node.tag() == POINTER || REFERENCES.contains(&it.node.tag());
        let members = self.node.members().filter(|it| it.size() > 0);
        members.filter(|it| it.source_type().is_some_and(is_pointer)).map(Node::offset).collect()
    }

    /// `None` for a number or a function.
    pub fn composition(self) -> Option<Composition<'m>> {
        let (node, tag) = (self.node, self.node.tag());
        if tag == POINTER || REFERENCES.contains(&tag) {
            return Some(Composition::Pointer(node.source_type()));
        }
        if tag == ARRAY {
            return node
                .source_type()
                .filter(|_| node.elements().count() == 1)
                .map(Composition::Array);
        }
        let is_stored = |it: &Node| {
            let flags = unsafe { LLVMDITypeGetFlags(it.raw()) };
            matches!(it.tag(), MEMBER | INHERITANCE)
                && flags & (LLVMDIFlagStaticMember | LLVMDIFlagVirtual) == 0
        };
        let members = || node.elements().flatten().filter(is_stored);
        let described = |it: Node<'m>| Some((it.name(), it.offset(), it.source_type()?));
        (self.is_struct() || tag == UNION)
            .then(|| Composition::Record(members().filter_map(described).collect()))
    }

    /// The types that it is spelled with: of its members and bases, its target, or its parameters.
    pub fn parts(self) -> Vec<Self> {
        let members = self.node.elements().flatten().filter(|_| self.is_composite());
        let members = members.chain([self.node]).filter_map(Node::source_type);
        members.chain(self.signature().into_iter().flatten()).collect()
    }

    /// Each type around the byte that is `offset` bytes, and any multiple of `stride`, into an array
    /// of this one, outermost first, with how far into it that is. It leaves arrays out.
    pub fn around(mut self, mut offset: u64, mut stride: u64) -> Vec<(Self, u64)> {
        let mut found = Vec::new();
        for _ in 0..MOST_STEPS {
            let mut inner = Some(self.node);
            if self.node.tag() != ARRAY {
                let size = self.size();
                if size == 0 || !std::mem::take(&mut stride).is_multiple_of(size) {
                    break;
                }
                offset %= size;
                found.push((self, offset));
                let holds = |it: &Node| offset.wrapping_sub(it.offset()) < it.size();
                inner = self.is_struct().then(|| self.node.members().find(holds)).flatten();
                offset -= inner.map_or(0, Node::offset);
            }
            let Some(inner) = inner.and_then(Node::source_type) else { break };
            self = inner;
        }
        found
    }
}
