//! Where a pointer may be, counted from the start of a record or variable.

use crate::ir::{Referent, Shift, gcd};
use std::ops::Range;

/// Stands for no bound. Sums of a few do not overflow.
const FAR: i64 = 1 << 40;

/// Any of `first`, `first + stride` and so on, up to `last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    pub first: i64,
    pub last: i64,
    stride: u32,
    /// Unless this is 0, it is in an array of this size that starts there, and stays in that
    /// however it is moved.
    pub array: u32,
    /// The bytes from here on belong to another record, which only starts as this one does.
    limit: u32,
    /// It got here by counting bytes, so an array that it meets does not confine it.
    is_counted: bool,
}

impl Position {
    pub const START: Self = Self::exact(0);
    pub const ANYWHERE: Self = Self { first: -FAR, last: FAR, stride: 1, ..Self::START };

    pub const fn exact(offset: i64) -> Self {
        Self {
            first: offset,
            last: offset,
            stride: 0,
            array: 0,
            limit: u32::MAX,
            is_counted: false,
        }
    }

    pub fn is_exact(self) -> bool {
        self.first == self.last && self.array == 0
    }

    /// It is the address of a member. A pointer to the very start may be one to the whole.
    pub fn is_named(self) -> bool {
        self.is_exact() && self.first > 0 && !self.is_counted
    }

    pub fn counted(self) -> Self {
        Self { is_counted: self.is_exact(), ..self }
    }

    pub fn is_confined(self) -> bool {
        self.array != 0
    }

    /// To so many bytes from here.
    pub fn limited_to(self, length: u32) -> Self {
        Self { limit: self.limit.min(length.saturating_add(self.first as u32)), ..self }
    }

    pub fn limited_as(self, other: Self) -> Self {
        Self { limit: other.limit, ..self }
    }

    /// The source names it, so there are only so many.
    pub fn is_of_member(self) -> bool {
        self.first == self.last && self.first >= 0 && !self.is_counted
    }

    pub fn is_limited(self) -> bool {
        self.limit != u32::MAX
    }

    pub fn is_past_limit(self) -> bool {
        self.first >= self.limit.into()
    }

    pub fn plus(self, offset: i64) -> Self {
        let (offset, stride) = (offset.clamp(-FAR, FAR), i64::from(self.stride.max(1)));
        // An end with no bound keeps only its place among the strides, so that a loop ends.
        let first = match self.first + offset {
            first if first <= -FAR / 2 => -FAR + (first + FAR).rem_euclid(stride),
            first => first,
        };
        let last = if self.last >= FAR / 2 { FAR } else { self.last + offset };
        Self { first, last, ..self }
    }

    /// Of a pointer whose [`Referent`] starts here.
    pub fn before(self, start: i32) -> Self {
        match start {
            Referent::FURTHER_ON => self.backwards(1, u64::MAX),
            _ => self.plus(-i64::from(start)),
        }
    }

    /// Anywhere in the array that has these bytes, counted from here.
    pub fn confined_to(self, bytes: Range<u64>) -> Self {
        let [start, end] = [bytes.start, bytes.end].map(|it| it.min(FAR as u64) as i64);
        if self.first <= -FAR / 2 && self.last >= FAR / 2 {
            return self;
        }
        Self { array: (end - start).clamp(1, u32::MAX.into()) as u32, ..self.plus(start) }
    }

    /// After any number of steps forwards.
    pub fn onwards(self, stride: u32) -> Self {
        Self { last: FAR, stride: self.stride_with(stride), is_counted: false, ..self }
    }

    /// Before up to `count` steps forwards.
    pub fn backwards(self, stride: u32, count: u64) -> Self {
        let count = count.min(FAR as u64 / u64::from(stride.max(1))) as i64;
        let first = self.first - count * i64::from(stride);
        let first = if self.first <= -FAR / 2 { self.first } else { first };
        Self {
            first,
            stride: if count == 0 { self.stride } else { self.stride_with(stride) },
            ..self
        }
    }

    /// With any number of strides, either way.
    pub fn shifted(self, Shift { offset, stride }: Shift) -> Self {
        let moved = self.plus(offset.into());
        if stride == 0 { moved } else { moved.backwards(stride, u64::MAX).onwards(stride) }
    }

    fn stride_with(self, stride: u32) -> u32 {
        gcd(self.stride.into(), stride.into()) as u32
    }
}

/// So many bytes, at each of some positions.
#[derive(Clone, Copy, Debug)]
pub struct Bytes {
    pub at: Position,
    pub size: u64,
}

impl Bytes {
    pub fn overlap(self, other: Self) -> bool {
        let [size, other_size] = [self.size, other.size].map(|it| it.min(FAR as u64) as i64);
        let (at, gap) = (self.at, other.at.first - self.at.first);
        let is_in_step = match i64::from(at.stride_with(other.at.stride)) {
            0 => true,
            stride => gap.rem_euclid(stride) < size || (-gap).rem_euclid(stride) < other_size,
        };
        at.first < other.at.last + other_size
            && other.at.first < (at.last + size).min(at.limit.into())
            && is_in_step
    }

    pub fn lie_within(self, other: Self) -> bool {
        let end = |it: Self| it.at.last.saturating_add_unsigned(it.size);
        other.at.is_exact() && other.at.first <= self.at.first && end(self) <= end(other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn no_shared_byte_is_missed_and_exact_positions_are_exact() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut some = || {
            let (last, stride, count) = (random.i64(-20..20), random.u32(1..9), random.u64(0..4));
            let size = random.u64(1..6);
            let starts = (0..=count as i64).map(|step| last - step * i64::from(stride));
            let bytes = BTreeSet::from_iter(starts.flat_map(|start| start..start + size as i64));
            (Bytes { at: Position::exact(last).backwards(stride, count), size }, bytes)
        };
        for _ in 0..5000 {
            let ((a, a_bytes), (b, b_bytes)) = (some(), some());
            let share = !a_bytes.is_disjoint(&b_bytes);
            assert!(!share || a.overlap(b), "{a:?} {b:?}");
            assert!(share || !a.overlap(b) || !a.at.is_exact() || !b.at.is_exact(), "{a:?} {b:?}");
        }
    }
}
