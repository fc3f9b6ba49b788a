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
const CLASS: u16 = 0x02;
const STRUCT: u16 = 0x13;
/// `typedef`, `const`, `volatile`, `restrict` and `_Atomic`.
const TRANSPARENT: [u16; 5] = [0x16, 0x26, 0x35, 0x37, 0x47];
const COUNTS: [&[u8]; 6] = [b"size_t", b"ssize_t", b"ptrdiff_t", b"off_t", b"off64_t", b"time_t"];
/// Where types and namespaces keep these.
const SCOPE: u32 = 1;
const NAME: u32 = 2;
/// Where a compile unit lists the types that no variable has, such as those of casts.
const RETAINED_TYPES: u32 = 5;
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
    /// The name that it is written with, which may be that of the furthest `typedef`.
    pub written: &'m [u8],
    /// One of those was the C library's name for a size, a position or a time.
    pub is_count: bool,
}

/// What a type is made of.
pub enum Composition<'m> {
    Integer,
    Real,
    Function,
    Pointer(Option<SourceType<'m>>),
    /// With its count of dimensions.
    Array(Option<SourceType<'m>>, usize),
    /// With its keyword.
    Record(&'static str),
}

/// A member or a base.
pub struct Member<'m> {
    pub name: &'m [u8],
    pub offset_in_bits: u64,
    /// Of a bit-field.
    pub width: Option<u64>,
    pub of_type: SourceType<'m>,
}

/// A node of metadata, as a value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Node<'m>(pub Value<'m>);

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

    /// Empty unless that operand is a string.
    pub fn text(self, index: u32) -> &'m [u8] {
        let (node, mut length) = (self.0.raw(), 0);
        unsafe {
            let has_it = index < LLVMGetMDNodeNumOperands(node);
            let Some(text) = has_it.then(|| Value::new(LLVMGetOperand(node, index))).flatten()
            else {
                return &[];
            };
            bytes(LLVMGetMDString(text.raw(), &mut length), length as usize)
        }
    }

    /// Of a compile unit.
    pub fn retained_types(self) -> Vec<SourceType<'m>> {
        let list = self.operands(RETAINED_TYPES).next().flatten();
        let nodes = list.into_iter().flat_map(|it| it.operands(0)).flatten();
        nodes.filter(|it| it.is_type()).filter_map(Self::stripped).collect()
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
        let (mut name, mut written, mut is_count) = (&[][..], &[][..], false);
        let node = chain.find(|it| {
            name = Some(it.name()).filter(|it| !it.is_empty()).unwrap_or(name);
            written = if written.is_empty() { name } else { written };
            is_count |= COUNTS.contains(&name);
            !TRANSPARENT.contains(&it.tag())
        })?;
        Some(SourceType { node, name, written, is_count })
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
        matches!(self.node.tag(), CLASS | STRUCT)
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

    pub fn composition(self) -> Composition<'m> {
        let (node, tag) = (self.node, self.node.tag());
        let is_real = |name: &[u8]| name.ends_with(b"float") || name.ends_with(b"double");
        match tag {
            _ if tag == POINTER || REFERENCES.contains(&tag) => {
                Composition::Pointer(node.source_type())
            }
            ARRAY => Composition::Array(node.source_type(), node.elements().count()),
            CLASS => Composition::Record("class"),
            STRUCT => Composition::Record("struct"),
            UNION => Composition::Record("union"),
            _ if matches!(node.kind(), LLVMDISubroutineTypeMetadataKind) => Composition::Function,
            _ if is_real(node.name()) => Composition::Real,
            _ => Composition::Integer,
        }
    }

    /// Of a record. Static members and virtual bases lie elsewhere.
    pub fn members(self) -> Vec<Member<'m>> {
        let described = |it: Node<'m>| {
            let flags = unsafe { LLVMDITypeGetFlags(it.raw()) };
            let is_stored = matches!(it.tag(), MEMBER | INHERITANCE)
                && flags & (LLVMDIFlagStaticMember | LLVMDIFlagVirtual) == 0;
            Some(Member {
                name: it.name(),
                offset_in_bits: unsafe { LLVMDITypeGetOffsetInBits(it.raw()) },
                width: (flags & LLVMDIFlagBitField != 0)
                    .then(|| unsafe { LLVMDITypeGetSizeInBits(it.raw()) }),
                of_type: it.source_type().filter(|_| is_stored)?,
            })
        };
        self.node.elements().flatten().filter_map(described).collect()
    }

    /// Of a record whose members are not given.
    pub fn is_only_declared(self) -> bool {
        unsafe { LLVMDITypeGetFlags(self.node.raw()) & LLVMDIFlagFwdDecl != 0 }
    }

    /// Its own name, after those of the namespaces and classes around it. Empty if it has none.
    pub fn qualified_name(self) -> Vec<u8> {
        let is_scope = |it: &Node| {
            matches!(it.kind(), LLVMDINamespaceMetadataKind | LLVMDICompositeTypeMetadataKind)
        };
        let outer = |it: &Node<'m>| it.operands(SCOPE).next().flatten().filter(is_scope);
        let names = std::iter::successors(Some(self.node), outer).take(MOST_STEPS);
        let mut names = Vec::from_iter(names.map(|it| it.text(NAME)).filter(|it| !it.is_empty()));
        names.reverse();
        if self.node.name().is_empty() { Vec::new() } else { names.join(&b"::"[..]) }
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
