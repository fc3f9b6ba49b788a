//! Which bytes of each target a dereference site touches.

use super::{Answers, SiteAnswer};
use crate::ir::*;
use crate::pta::sets::SetId;
use crate::pta::solution::Pointee;
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::fmt;

/// The `size` bytes at `start + k * stride`, for any `k` that stays within the object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Span {
    start: i32,
    size: u32,
    stride: u32,
    /// It stands for an array member, anywhere in which the access may start.
    #[serde(skip)]
    pub is_array: bool,
}

impl Span {
    pub fn new(start: i32, size: u32, stride: u32) -> Self {
        let least = i64::from(start).checked_rem_euclid(stride.into());
        Self { start: least.map_or(start, |least| least as i32), size, stride, is_array: false }
    }

    /// An access within an array that is a member spans the whole array.
    fn touched(pointee: Pointee, site: &Site, view: Option<(&Typing, View)>) -> Self {
        let span = |at: Shift, size| Self::new(at.offset, size, at.stride);
        let whole_array = |at, size| Self { is_array: true, ..span(at, size) };
        let member = view.filter(|(typing, it)| typing.levers.members && it.member != Member::BARE);
        let array = member.map(|(typing, it)| (it.at, typing.layouts.leaf(it.member)));
        let array = array.filter(|(_, leaf)| matches!(leaf.kind, LeafKind::Array { .. }));
        match (pointee.extent, array) {
            (0, Some((at, leaf))) if site.shift.stride != at.stride => {
                whole_array(pointee.at.then(at), leaf.extent())
            }
            (0, _) => span(pointee.at.then(site.shift), site.size),
            (extent, _) if member.is_none() && site.shift.offset >= 0 => {
                whole_array(pointee.at, extent)
            }
            _ => span(Shift::ANY, 1),
        }
    }

    /// The narrowest span that covers both.
    pub fn either(self, other: Self) -> Self {
        let stride = gcd(self.stride.into(), other.stride.into());
        let stride = gcd(stride, self.start.abs_diff(other.start).into());
        let both = Self::new(self.start, self.size.max(other.size), stride as u32);
        Self { is_array: self.is_array || other.is_array, ..both }
    }

    /// Whether each access of `other` starts where one of these does, and is no longer.
    pub fn covers(self, other: Self) -> bool {
        self.either(other) == self
    }

    /// Whether the accesses of `other` could all lie within these bytes. A stride has no bounds, so
    /// one of its accesses is enough.
    pub fn may_contain(self, other: Self) -> bool {
        let last = other.start.saturating_add_unsigned(other.size.saturating_sub(1));
        [other.start, last].iter().all(|&start| self.overlaps(Self { start, size: 1, ..other }))
    }

    pub fn overlaps(self, other: Self) -> bool {
        let gap = i64::from(other.start) - i64::from(self.start);
        let (size, other_size) = (i64::from(self.size), i64::from(other.size));
        match gcd(self.stride.into(), other.stride.into()) as i64 {
            0 => gap < size && -gap < other_size,
            stride => gap.rem_euclid(stride) < size || (-gap).rem_euclid(stride) < other_size,
        }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.size {
            Place::OPEN_ENDED => write!(out, "the bytes from offset {}", self.start)?,
            1 => write!(out, "1 byte at offset {}", self.start)?,
            size => write!(out, "{size} bytes at offset {}", self.start)?,
        }
        if self.stride == 0 { Ok(()) } else { write!(out, " + {}k", self.stride) }
    }
}

/// A set, and the span within each of its members that has one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SpannedSet {
    pub set: SetId,
    spans: Vec<(ObjectId, Span)>,
}

impl SpannedSet {
    /// `None` if any byte may be touched.
    pub fn span(&self, object: ObjectId) -> Option<Span> {
        let found = self.spans.binary_search_by_key(&object, |&(object, _)| object);
        found.ok().map(|position| self.spans[position].1)
    }
}

pub struct Offsets {
    /// Distinct, in order of first use.
    pub sets: Vec<SpannedSet>,
    /// Into `sets`, for each site.
    pub of_sites: Vec<u32>,
}

pub fn find(sites: &[SiteAnswer], answers: &Answers) -> Offsets {
    find_within(sites, answers, usize::MAX)
}

/// A site with more than `most_targets` may touch any byte of each.
pub fn find_within(sites: &[SiteAnswer], answers: &Answers, most_targets: usize) -> Offsets {
    let mut sets = Vec::new();
    let mut numbers = FxHashMap::default();
    let of_sites = sites.iter().map(|&SiteAnswer { function, site, answer }| {
        let mut offsets = Vec::new();
        if answer.size as usize <= most_targets {
            offsets = answers
                .solution
                .offsets(Value { function, var: site.base }, &answers.sets()[answer.set]);
        }
        // A library's object may stand for several, each with its own layout.
        offsets.retain(|it| !answers.program.objects[it.object].library_owned);
        offsets.sort_unstable_by_key(|it| it.object);
        let typing = answers.program.typing.as_ref().filter(|_| answers.trusts_types);
        let view = typing.and_then(|it| Some((it, it.of(function).access(site.origin)?)));
        let spans = offsets.chunk_by(|a, b| a.object == b.object).filter_map(|of_object| {
            let spans = of_object.iter().map(|&pointee| Span::touched(pointee, site, view));
            let span = spans.reduce(Span::either)?;
            (span.stride != 1).then_some((of_object[0].object, span))
        });
        let set = SpannedSet { set: answer.set, spans: spans.collect() };
        *numbers.entry(set).or_insert_with_key(|set| {
            sets.push(set.clone());
            sets.len() as u32 - 1
        })
    });
    Offsets { of_sites: of_sites.collect(), sets }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn spans_overlap_exactly_when_they_share_a_byte() {
        let mut random = fastrand::Rng::with_seed(1);
        let bytes = |Span { start, size, stride, .. }| -> BTreeSet<i32> {
            let starts = (-40..40).map(|step| start + step * stride as i32);
            starts.flat_map(|start| start..start + size as i32).collect()
        };
        for _ in 0..2000 {
            let [a, b] = [(); 2].map(|()| Span {
                start: random.i32(-20..20),
                size: random.u32(1..6),
                stride: random.u32(0..5) * 4,
                is_array: false,
            });
            assert_eq!(a.overlaps(b), !bytes(a).is_disjoint(&bytes(b)), "{a:?} {b:?}");
        }
    }

    #[test]
    fn a_span_covers_the_accesses_that_start_on_its_stride_and_are_no_longer() {
        let (field, column) = (Span::new(8, 4, 0), Span::new(24, 4, 16));
        assert!(field.covers(Span::new(8, 2, 0)) && !field.covers(Span::new(8, 8, 0)));
        assert!(!field.covers(Span::new(12, 4, 0)) && !field.covers(column));
        assert!(column.covers(field) && column.covers(Span::new(40, 4, 32)));
        assert!(!column.covers(Span::new(8, 4, 8)) && !column.covers(Span::new(16, 4, 16)));
    }
}
