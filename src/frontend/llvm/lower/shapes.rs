//! What lowering needs to know of a type, worked out once.

use crate::frontend::llvm::api::{Layout, Type, TypeKind};
use crate::ir::{Place, VarKind};
use crate::support::Limits;
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub struct Shape {
    /// `None` if a value of the type cannot hold any of an address.
    pub kind: Option<VarKind>,
    /// Whether any scalar in it is at least as wide as a pointer.
    pub is_wide: bool,
    /// What a store writes. `None` for a type with no size, or one that scales with the processor.
    pub size: Option<u64>,
    /// The distance between two of them in an array.
    pub pitch: Option<u64>,
}

impl Shape {
    /// The size of a place that holds one value.
    pub fn place_size(self) -> u32 {
        self.size.map_or(Place::OPEN_ENDED, |size| saturate(size).max(1))
    }
}

pub fn saturate(size: u64) -> u32 {
    size.try_into().unwrap_or(Place::OPEN_ENDED)
}

pub struct Shapes<'m> {
    pub layout: Layout<'m>,
    /// The program's.
    pub limits: Arc<Limits>,
    known: FxHashMap<Type<'m>, Shape>,
}

impl<'m> Shapes<'m> {
    pub fn new(layout: Layout<'m>, limits: Arc<Limits>) -> Self {
        Self { layout, limits, known: FxHashMap::default() }
    }

    pub fn of(&mut self, ty: Type<'m>) -> Shape {
        match self.known.get(&ty) {
            Some(&shape) => shape,
            None => self.learn(ty),
        }
    }

    #[cold]
    fn learn(&mut self, outer: Type<'m>) -> Shape {
        let mut pending = vec![outer];
        while let Some(&ty) = pending.last() {
            let before = pending.len();
            // An unsized struct may contain itself.
            if ty.is_sized() && !self.known.contains_key(&ty) {
                pending.extend(parts(ty).filter(|part| !self.known.contains_key(part)));
            }
            if pending.len() == before {
                pending.pop();
                if !self.known.contains_key(&ty) {
                    self.known.insert(ty, self.combine(ty));
                }
            }
        }
        self.known[&outer]
    }

    /// The shapes of `ty`'s parts are known.
    fn combine(&self, ty: Type<'m>) -> Shape {
        use TypeKind::*;
        if !ty.is_sized() {
            return Shape { kind: None, is_wide: false, size: None, pitch: None };
        }
        let parts = || parts(ty).map(|part| self.known[&part]);
        let is_fixed = !matches!(ty.kind(), LLVMScalableVectorTypeKind | LLVMTargetExtTypeKind)
            && parts().all(|part| part.size.is_some());
        let size = is_fixed.then(|| self.layout.store_size(ty));
        let pitch = is_fixed.then(|| self.layout.allocation_size(ty));
        let (kind, is_wide) = if ty.is_struct() || ty.element().is_some() {
            let has = |kind| parts().any(|part| part.kind == Some(kind)).then_some(kind);
            (has(VarKind::Pointer).or(has(VarKind::Data)), parts().any(|part| part.is_wide))
        } else if ty.is_pointer() {
            (Some(VarKind::Pointer), true)
        } else {
            let is_wide = size.is_none_or(|size| size >= self.layout.pointer_size().into());
            ((ty.integer_bits() != Some(1)).then_some(VarKind::Data), is_wide)
        };
        Shape { kind, is_wide, size, pitch }
    }

    /// Where member `index` of a struct, array or vector starts, if that is a fixed whole byte.
    pub fn member_offset(&mut self, ty: Type<'m>, index: u64) -> Option<u64> {
        let Some(element) = ty.element() else {
            self.of(ty).size?;
            return Some(self.layout.field_offset(ty, index as u32));
        };
        let shape = self.of(element);
        if ty.is_array() {
            return shape.pitch?.checked_mul(index);
        }
        let is_whole_bytes = element.integer_bits().is_none_or(|bits| bits % 8 == 0);
        shape.size.filter(|_| is_whole_bytes)?.checked_mul(index)
    }
}

fn parts(ty: Type<'_>) -> impl Iterator<Item = Type<'_>> {
    (0..ty.field_count()).map(move |index| ty.field(index)).chain(ty.element())
}
