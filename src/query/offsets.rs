//! Which bytes of each target a dereference site touches.

use super::deref::SiteAnswer;
use crate::ir::{ObjectId, Shift, Value, gcd};
use crate::sets::{SetId, SetPool};
use crate::solution::Solution;
use rustc_hash::FxHashMap;
use serde::Serialize;

/// The `size` bytes at `start + k * stride`, for any `k` that stays within the object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Span {
    start: i32,
    size: u32,
    stride: u32,
}

impl Span {
    pub fn overlaps(self, other: Self) -> bool {
        let gap = i64::from(other.start) - i64::from(self.start);
        let (size, other_size) = (i64::from(self.size), i64::from(other.size));
        match gcd(self.stride.into(), other.stride.into()) as i64 {
            0 => gap < size && -gap < other_size,
            stride => gap.rem_euclid(stride) < size || (-gap).rem_euclid(stride) < other_size,
        }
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

/// `solution` need not be the one behind the sets, as what any sound analysis says of offsets holds.
pub fn find(sites: &[SiteAnswer], pool: &SetPool, solution: &dyn Solution) -> Offsets {
    let mut sets = Vec::new();
    let mut numbers = FxHashMap::default();
    let of_sites = sites.iter().map(|&SiteAnswer { function, site, answer }| {
        let mut offsets = solution.offsets(Value { function, var: site.base });
        offsets.retain(|&(object, _)| pool[answer.set].contains(object));
        offsets.sort_unstable_by_key(|&(object, _)| object);
        let spans = offsets.chunk_by(|a, b| a.0 == b.0).filter_map(|of_object| {
            let at = of_object.iter().map(|&(_, at)| at).reduce(either)?.then(site.shift);
            let start = at.offset.checked_rem_euclid(at.stride as i32).unwrap_or(at.offset);
            let span = Span { start, size: site.size, stride: at.stride };
            (at.stride != 1).then_some((of_object[0].0, span))
        });
        let set = SpannedSet { set: answer.set, spans: spans.collect() };
        *numbers.entry(set).or_insert_with_key(|set| {
            sets.push(set.clone());
            sets.len() as u32 - 1
        })
    });
    Offsets { of_sites: of_sites.collect(), sets }
}

/// The narrowest shift that covers both.
fn either(a: Shift, b: Shift) -> Shift {
    let stride = gcd(a.stride.into(), b.stride.into());
    Shift::new(a.offset.into(), gcd(stride, a.offset.abs_diff(b.offset).into()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn spans_overlap_exactly_when_they_share_a_byte() {
        let mut random = fastrand::Rng::with_seed(1);
        let bytes = |Span { start, size, stride }| -> BTreeSet<i32> {
            let starts = (-40..40).map(|step| start + step * stride as i32);
            starts.flat_map(|start| start..start + size as i32).collect()
        };
        for _ in 0..2000 {
            let [a, b] = [(); 2].map(|()| Span {
                start: random.i32(-20..20),
                size: random.u32(1..6),
                stride: random.u32(0..5) * 4,
            });
            assert_eq!(a.overlaps(b), !bytes(a).is_disjoint(&bytes(b)), "{a:?} {b:?}");
        }
    }
}
