//! The subterms of one type constructor: disjoint ranges on a line, or on a circle under a stride.

use super::Pointer;

/// The bytes `start..end` of an object, or one slot of a signature.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub start: i64,
    pub end: i64,
    /// The type of what it holds; `None` until a pointer is known to pass through.
    pub child: Option<Pointer>,
}

impl Field {
    pub fn new(start: i64, size: u32) -> Self {
        Self { start, end: start + i64::from(size), child: None }
    }

    pub fn moved(self, by: i64) -> Self {
        Self { start: self.start + by, end: self.end + by, ..self }
    }

    /// Moves the start into `0..stride`. The end may pass the stride and so wrap around.
    fn folded(self, stride: u32) -> Self {
        let stride = i64::from(stride);
        if stride == 0 {
            self
        } else if self.end - self.start >= stride {
            Self { start: 0, end: stride, ..self }
        } else {
            self.moved(self.start.rem_euclid(stride) - self.start)
        }
    }
}

/// Sorted by start.
#[derive(Debug, Default)]
pub struct Fields(Vec<Field>);

impl Fields {
    /// The position of the field that holds `point`.
    pub fn find(&self, point: i64, stride: u32) -> Option<usize> {
        let probe = Field::new(point, 1).folded(stride);
        self.overlap(probe, stride).map(|(found, _)| found.start)
    }

    /// Makes one field cover `new`, merging those that it overlaps, and reports the children that
    /// must therefore be equal. Returns that field's position, and whether anything changed.
    pub fn cover(
        &mut self,
        new: Field,
        stride: u32,
        mut equate: impl FnMut(Pointer, Pointer),
    ) -> (usize, bool) {
        let mut new = new.folded(stride);
        let mut join = |kept: Option<Pointer>, other: Option<Pointer>| {
            if let (Some(kept), Some(other)) = (kept, other) {
                equate(kept, other);
            }
            kept.or(other)
        };
        let mut changed = false;
        while let Some((found, turn)) = self.overlap(new, stride) {
            let first = &mut self.0[found.start];
            let whole_circle = stride != 0 && first.end - first.start == i64::from(stride);
            if whole_circle || (first.start <= new.start + turn && new.end + turn <= first.end) {
                changed |= first.child.is_none() && new.child.is_some();
                first.child = join(first.child, new.child);
                return (found.start, changed);
            }
            for old in self.0.drain(found) {
                let old = old.moved(-turn);
                let child = join(old.child, new.child);
                new = Field { start: new.start.min(old.start), end: new.end.max(old.end), child };
            }
            new = new.folded(stride);
            changed = true;
        }
        let position = self.0.partition_point(|field| field.start < new.start);
        if self.0.capacity() == 0 {
            // Most constructors have one field; the default first capacity is four.
            self.0.reserve_exact(1);
        }
        self.0.insert(position, new);
        (position, true)
    }

    /// A run of fields that `probe` overlaps once it is moved by the returned turn of the circle.
    fn overlap(&self, probe: Field, stride: u32) -> Option<(std::ops::Range<usize>, i64)> {
        let turns = [0, i64::from(stride), -i64::from(stride)];
        turns[..if stride == 0 { 1 } else { 3 }].iter().find_map(|&turn| {
            let first = self.0.partition_point(|field| field.end <= probe.start + turn);
            let count = self.0[first..].iter().take_while(|f| f.start < probe.end + turn).count();
            (count > 0).then_some((first..first + count, turn))
        })
    }
}

impl std::ops::Deref for Fields {
    type Target = [Field];

    fn deref(&self) -> &[Field] {
        &self.0
    }
}

impl std::ops::DerefMut for Fields {
    fn deref_mut(&mut self) -> &mut [Field] {
        &mut self.0
    }
}
