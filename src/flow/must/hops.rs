//! The edges of an alias graph whose nodes are addresses of bytes.

use crate::ir::{FieldId, ObjectId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hop {
    /// To the pointer that is held this many bytes on. Only this kind ever changes.
    Load(i32),
    /// To the address this many bytes on.
    Offset(i32),
    /// From the statics to the address of a global or function.
    Address(ObjectId),
}

const KIND_BITS: u32 = 2;

impl Hop {
    /// As the label of an edge. `None` if its number is too large for one.
    pub fn field(self) -> Option<FieldId> {
        let (kind, number) = match self {
            Self::Load(offset) => (0, offset),
            Self::Offset(offset) => (1, offset),
            Self::Address(object) => (2, object.raw().try_into().ok()?),
        };
        Some(FieldId::from_raw(number.checked_mul(1 << KIND_BITS)?.cast_unsigned() | kind))
    }

    pub fn of(field: FieldId) -> Self {
        let number = field.raw().cast_signed() >> KIND_BITS;
        match field.raw() % (1 << KIND_BITS) {
            0 => Self::Load(number),
            1 => Self::Offset(number),
            _ => Self::Address(ObjectId::from_raw(number.cast_unsigned())),
        }
    }
}
