//! Where in an object an address points, and which bytes an access touches.

use super::{FieldId, Var};

/// Moves an address by `offset + k * stride` bytes, for any integer `k`, within its object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shift {
    pub offset: i32,
    /// 0 where the offset is exact.
    pub stride: u32,
}

impl Shift {
    pub const NONE: Self = Self { offset: 0, stride: 0 };
    pub const ANY: Self = Self { offset: 0, stride: 1 };
    /// Larger offsets and strides are widened, so that sums of a few never overflow.
    const LIMIT: u64 = 1 << 30;

    pub fn new(offset: i64, stride: u64) -> Self {
        if offset.unsigned_abs() > Self::LIMIT || stride > Self::LIMIT {
            return Self::ANY;
        }
        Self { offset: offset as i32, stride: stride as u32 }
    }

    pub fn exact(offset: i64) -> Self {
        Self::new(offset, 0)
    }

    /// In an object with a class, each field is one byte, at the offset of its id.
    pub fn to_field(field: FieldId) -> Self {
        Self::exact(field.raw().into())
    }

    /// `None` if it may be any field.
    pub fn field(self) -> Option<FieldId> {
        (self.stride == 0).then(|| FieldId::from_raw(self.offset as u32))
    }

    /// This shift followed by `next`.
    pub fn then(self, next: Self) -> Self {
        let offset = i64::from(self.offset) + i64::from(next.offset);
        Self::new(offset, gcd(self.stride.into(), next.stride.into()))
    }
}

pub fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// The `size` bytes that start at `base` moved by `shift`. An access touches some of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub base: Var,
    pub shift: Shift,
    /// Never 0.
    pub size: u32,
}

impl Place {
    /// The size of a place that runs to the end of its object.
    pub const OPEN_ENDED: u32 = u32::MAX;

    pub fn at(base: Var, offset: i64, size: u32) -> Self {
        Self { base, shift: Shift::exact(offset), size }
    }

    pub fn field(base: Var, field: FieldId) -> Self {
        Self { base, shift: Shift::to_field(field), size: 1 }
    }

    /// Any byte of the object that `base` points into.
    pub fn anywhere(base: Var) -> Self {
        Self { base, shift: Shift::ANY, size: 1 }
    }
}
