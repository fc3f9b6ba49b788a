//! Folds casts and constant steps into the values that they start from.

use super::{Owner, Shared};
use crate::frontend::llvm::api::{Opcode, Type, TypeKind, Value, ValueKind};
use crate::ir::ssa::{FieldKey, Input};
use smallvec::SmallVec;

/// Only code that never runs has a longer chain, which may be a circle.
const LONGEST_CHAIN: usize = 64;

/// One `getelementptr`.
#[derive(Default)]
pub struct Steps<'m> {
    pub offset: i64,
    /// Each variable subscript, with the size of what it counts.
    pub subscripts: SmallVec<[(Value<'m>, u32); 1]>,
    /// The last array of characters or string object that it reaches by constant steps, and its size.
    pub buffer: Option<(i64, u32)>,
    /// The last member that it selects.
    member: Option<(Type<'m>, u32)>,
}

pub fn is_aggregate(ty: Type) -> bool {
    ty.is_struct() || ty.element().is_some()
}

/// One bit is 0 or 1.
pub fn number(constant: Value) -> Option<i64> {
    constant.integer().map(|it| if constant.ty().integer_bits() == Some(1) { it & 1 } else { it })
}

impl<'m> Shared<'m> {
    pub fn size_of(&self, ty: Type<'m>) -> u32 {
        if has_fixed_size(ty) {
            self.layout.store_size(ty).try_into().unwrap_or(u32::MAX)
        } else {
            0
        }
    }

    pub fn pitch_of(&self, ty: Type<'m>) -> u32 {
        let pitch = has_fixed_size(ty).then(|| self.layout.allocation_size(ty));
        pitch.map_or(0, |it| it.try_into().unwrap_or(u32::MAX))
    }

    /// The offset and type of a member or element.
    pub fn part(&self, of: Type<'m>, index: i64) -> (i64, Type<'m>) {
        match of.element() {
            Some(element) => (index.wrapping_mul(self.pitch_of(element).into()), element),
            None if has_fixed_size(of) => {
                (self.layout.field_offset(of, index as u32) as i64, of.field(index as u32))
            }
            None => (0, of.field(index as u32)),
        }
    }

    /// `None` for one of vectors.
    pub fn steps(&self, gep: Value<'m>) -> Option<Steps<'m>> {
        gep.ty().is_pointer().then_some(())?;
        let (mut steps, mut ty) = (Steps::default(), gep.indexed_type());
        for (depth, index) in gep.operands().skip(1).enumerate() {
            if depth > 0 && ty.is_struct() {
                let field = index.integer()?;
                steps.member = Some((ty, field as u32));
                let (offset, member) = self.part(ty, field);
                (steps.offset, ty) = (steps.offset.wrapping_add(offset), member);
            } else {
                ty = if depth > 0 { ty.element()? } else { ty };
                match index.integer() {
                    Some(count) => {
                        let moved = count.wrapping_mul(self.pitch_of(ty).into());
                        steps.offset = steps.offset.wrapping_add(moved);
                    }
                    None => steps.subscripts.push((index, self.pitch_of(ty))),
                }
            }
            if steps.subscripts.is_empty() && holds_text(ty) {
                steps.buffer = Some((steps.offset, self.pitch_of(ty)));
            }
        }
        Some(steps)
    }

    /// The value that this one is a constant distance from.
    pub fn folded(&self, value: Value<'m>) -> Option<(Value<'m>, i64)> {
        use Opcode::*;
        let Some(opcode) = value.opcode() else {
            let is_alias = value.kind() == ValueKind::LLVMGlobalAliasValueKind;
            return is_alias.then(|| (value.operand(0), 0));
        };
        let offset = match opcode {
            LLVMGetElementPtr => self.steps(value).filter(|it| it.subscripts.is_empty())?.offset,
            LLVMSExt if value.operand(0).ty().integer_bits() > Some(1) => 0,
            LLVMZExt if value.operand(0).ty().integer_bits() == Some(1) => 0,
            LLVMPtrToInt | LLVMIntToPtr | LLVMAddrSpaceCast | LLVMFreeze => 0,
            LLVMBitCast if is_aggregate(value.ty()) == is_aggregate(value.operand(0).ty()) => 0,
            _ => return None,
        };
        Some((value.operand(0), offset))
    }

    pub fn root(&self, mut value: Value<'m>) -> (Value<'m>, i64) {
        let mut total = 0_i64;
        for _ in 0..LONGEST_CHAIN {
            let Some((from, offset)) = self.folded(value) else { break };
            (value, total) = (from, total.wrapping_add(offset));
        }
        (value, total)
    }

    /// Of a constant that is not folded.
    pub fn constant(&self, root: Value<'m>) -> Input {
        match root {
            _ if root.is_null() => Input::Number(0),
            _ if root.is_global() => self.symbols.get(&root).copied().unwrap_or(Input::Unknown),
            _ => number(root).map_or(Input::Unknown, Input::Number),
        }
    }

    pub fn field(&mut self, address: Value<'m>, is_pointer: bool) -> FieldKey {
        let is_step = address.opcode() == Some(Opcode::LLVMGetElementPtr);
        let steps = is_step.then(|| self.steps(address)).flatten();
        let key = match (steps, self.root(address)) {
            (Some(Steps { member: Some((ty, index)), .. }), _) if !address.is_constant() => {
                (Owner::Struct(ty), index.into())
            }
            (_, (root, offset)) if root.is_global() => (Owner::Global(root), offset),
            (Some(steps), _)
                if steps.offset > 0 && address.indexed_type().integer_bits() == Some(8) =>
            {
                (Owner::Unnamed, steps.offset)
            }
            _ => return if is_pointer { FieldKey::POINTER } else { FieldKey::NUMBER },
        };
        let earlier = self.fields.len();
        *self.fields.entry(key).or_insert_with(|| FieldKey::named(earlier))
    }
}

fn has_fixed_size(ty: Type) -> bool {
    let scales = |it: Type| it.kind() == TypeKind::LLVMScalableVectorTypeKind;
    let is_tuple = ty.field_count() > 0 && scales(ty.field(0));
    ty.is_sized()
        && !scales(ty)
        && !is_tuple
        && !ty.element().is_some_and(scales)
        && ty.kind() != TypeKind::LLVMTargetExtTypeKind
}

fn holds_text(ty: Type) -> bool {
    let is_string =
        |name: &[u8]| name.starts_with(b"class.std::") && name.ends_with(b"basic_string");
    ty.element().is_some_and(|it| it.integer_bits().is_some())
        || ty.struct_name().is_some_and(is_string)
}
