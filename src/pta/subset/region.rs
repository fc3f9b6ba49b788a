//! Sets of bytes within one object.

use crate::ir::{Place, Shift, gcd};
use crate::support::{Limit, Limits};
use smallvec::{SmallVec, smallvec};

/// Beyond every offset; the end of a region that has none.
const FAR: i64 = 1 << 60;

/// The bytes `start..end`, repeated in both directions every `stride` bytes unless that is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Region {
    start: i64,
    end: i64,
    stride: u32,
}

impl Region {
    pub const ALL: Self = Self { start: 0, end: 1, stride: 1 };

    fn new(start: i64, end: i64, stride: u32) -> Self {
        if stride == 0 {
            return Self { start, end: if end > FAR / 2 { FAR } else { end }, stride };
        }
        if end - start >= i64::from(stride) {
            return Self::ALL;
        }
        let first = start.rem_euclid(stride.into());
        Self { start: first, end: first + (end - start), stride }
    }

    pub fn of_bytes(start: u64, size: u32) -> Self {
        if start > FAR as u64 / 4 {
            return Self::ALL;
        }
        let size = if size == Place::OPEN_ENDED { FAR } else { size.into() };
        Self::new(start as i64, start as i64 + size, 0)
    }

    pub fn of_access(at: Shift, size: u32) -> Self {
        Self::of_bytes(0, size).moved(at)
    }

    pub fn moved(self, shift: Shift) -> Self {
        let offset = i64::from(shift.offset);
        Self::new(self.start + offset, self.end + offset, self.common_stride(shift.stride))
    }

    pub fn is_exact(self) -> bool {
        self.stride == 0 && self.end < FAR
    }

    /// The same bytes of every word.
    pub fn in_every_word(self, word: u32) -> Self {
        Self::new(self.start, self.end, self.common_stride(word))
    }

    fn common_stride(self, stride: u32) -> u32 {
        gcd(self.stride.into(), stride.into()) as u32
    }

    pub fn overlaps(self, other: Self) -> bool {
        if self.stride == 0 && other.stride == 0 {
            return self.start < other.end && other.start < self.end;
        }
        let stride = i64::from(self.common_stride(other.stride));
        let gap = (other.start - self.start).rem_euclid(stride);
        gap < self.end - self.start || stride - gap < other.end - other.start
    }

    /// The part inside an object of this size, if any.
    pub fn within(self, size: Option<u64>) -> Option<Self> {
        let Some(size) = size.filter(|&size| size < FAR as u64 / 4 && self != Self::ALL) else {
            return Some(self);
        };
        let object = Self::new(0, size as i64, 0);
        let inside = if self.stride == 0 { self.clamped(object) } else { self };
        self.overlaps(object).then_some(if inside == object { Self::ALL } else { inside })
    }

    fn clamped(self, bounds: Self) -> Self {
        Self::new(self.start.max(bounds.start), self.end.min(bounds.end), 0)
    }

    /// Where these bytes lie in a copy of the `size` bytes that start `at`.
    pub fn in_copy(self, at: Shift, size: u32, limits: &Limits) -> SmallVec<[Self; 2]> {
        let window = Self::of_bytes(0, size);
        let moved = self.moved(Shift { offset: -at.offset, ..at });
        let stride = i64::from(moved.stride);
        if !moved.overlaps(window) {
            SmallVec::new()
        } else if stride == 0 {
            smallvec![moved.clamped(window)]
        } else if moved == Self::ALL {
            smallvec![window]
        } else if limits.is_passed(Limit::PiecesOfCopy, (window.end / stride) as usize) {
            smallvec![moved]
        } else {
            (-1..=window.end / stride)
                .map(|index| Self::new(moved.start + index * stride, moved.end + index * stride, 0))
                .filter(|piece| piece.overlaps(window))
                .map(|piece| piece.clamped(window))
                .collect()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn has(region: Region, byte: i64) -> bool {
        match i64::from(region.stride) {
            0 => (region.start..region.end).contains(&byte),
            stride => (byte - region.start).rem_euclid(stride) < region.end - region.start,
        }
    }

    #[test]
    fn operations_agree_with_single_bytes() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut access = || {
            let stride = [0, 0, 0, 1, 4, 6, 8, 24][random.usize(..8)];
            let size = [1, 3, 4, 8, 20, 100, Place::OPEN_ENDED][random.usize(..7)];
            (Shift::new(random.i64(-30..30), stride), size)
        };
        for _ in 0..1000 {
            let ((at, size), (other_at, other_size)) = (access(), access());
            let (a, b) = (Region::of_access(at, size), Region::of_access(other_at, other_size));
            assert_eq!(a.overlaps(b), (-200..200).any(|byte| has(a, byte) && has(b, byte)));
            for byte in 0..24 {
                assert_eq!(a.within(Some(24)).is_some_and(|part| has(part, byte)), has(a, byte));
            }
            let pieces = a.in_copy(other_at, other_size, &Limits::default());
            for byte in 0..i64::from(other_size.min(120)) {
                let source = |k| byte + i64::from(other_at.offset) + k * i64::from(other_at.stride);
                let is_copied = (-200..200).any(|k| has(a, source(k)));
                assert_eq!(pieces.iter().any(|&piece| has(piece, byte)), is_copied);
            }
        }
    }
}
