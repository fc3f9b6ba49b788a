//! The values that a number may have: a range, less at most one within it.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub least: i64,
    pub most: i64,
    /// [`NO_HOLE`], or strictly between the ends.
    hole: i64,
}

const NO_HOLE: i64 = i64::MIN;

impl Interval {
    pub const ALL: Self = Self::new(i64::MIN, i64::MAX);
    pub const BOOLEAN: Self = Self::new(0, 1);
    pub const NATURAL: Self = Self::new(0, i64::MAX);
    pub const POSITIVE: Self = Self::new(1, i64::MAX);
    pub const ZERO: Self = Self::only(0);
    pub const NOT_ZERO: Self = Self::all_but(0);

    pub const fn new(least: i64, most: i64) -> Self {
        Self { least, most, hole: NO_HOLE }
    }

    pub const fn only(number: i64) -> Self {
        Self::new(number, number)
    }

    pub const fn all_but(hole: i64) -> Self {
        Self { hole, ..Self::ALL }
    }

    pub fn single(self) -> Option<i64> {
        (self.least == self.most).then_some(self.least)
    }

    pub fn has(self, number: i64) -> bool {
        self.least <= number && number <= self.most && (number != self.hole || self.hole == NO_HOLE)
    }

    pub fn covers(self, other: Self) -> bool {
        self.least <= other.least
            && other.most <= self.most
            && (self.hole == NO_HOLE || !other.has(self.hole))
    }

    /// An end that is open stays so.
    pub fn plus(self, more: i64) -> Self {
        let moved =
            |it: i64| if it == i64::MIN || it == i64::MAX { it } else { it.saturating_add(more) };
        Self { least: moved(self.least), most: moved(self.most), hole: moved(self.hole) }
    }

    /// `None` if they have nothing in common. Of two holes, it keeps zero, or else the other's.
    pub fn meet(self, other: Self) -> Option<Self> {
        let (mut least, mut most) = (self.least.max(other.least), self.most.min(other.most));
        let holes = [self.hole, other.hole];
        for hole in holes.into_iter().chain(holes).filter(|&it| it != NO_HOLE) {
            if least == hole && most == hole {
                return None;
            }
            least = least.saturating_add((least == hole).into());
            most = most.saturating_sub((most == hole).into());
        }
        let inside = holes.into_iter().filter(|&it| least < it && it < most);
        let hole = inside.rev().min_by_key(|&it| it != 0).unwrap_or(NO_HOLE);
        (least <= most).then_some(Self { least, most, hole })
    }

    pub fn join(self, other: Self) -> Self {
        self.with_hole(other, self.least.min(other.least), self.most.max(other.most))
    }

    /// As [`Self::join`], but an end that moves goes to a flag's bound, or else opens.
    pub fn widen(self, next: Self) -> Self {
        let least = match next.least {
            least if least >= self.least => self.least,
            least @ -1..=1 => least,
            _ => i64::MIN,
        };
        self.with_hole(next, least, if next.most > self.most { i64::MAX } else { self.most })
    }

    fn with_hole(self, other: Self, least: i64, most: i64) -> Self {
        let is_hole = |&it: &i64| least < it && it < most && !self.has(it) && !other.has(it);
        Self {
            least,
            most,
            hole: [0, self.hole, other.hole].into_iter().find(is_hole).unwrap_or(NO_HOLE),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_operation_loses_a_number() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut any = || loop {
            let ends = Interval::new(random.i64(-4..=1), random.i64(-1..=4));
            if let Some(it) = ends.meet(Interval::all_but(random.i64(-5..=5))) {
                break it;
            }
        };
        for _ in 0..5000 {
            let (a, b) = (any(), any());
            let met = a.meet(b);
            assert_eq!(met.is_some(), (-6..=6).any(|it| a.has(it) && b.has(it)), "{a:?} {b:?}");
            assert_eq!(a.covers(b), (-6..=6).all(|it| a.has(it) || !b.has(it)), "{a:?} {b:?}");
            for it in -6..=6 {
                assert!(!(a.has(it) && b.has(it)) || met.is_some_and(|met| met.has(it)));
                assert!(!(a.has(it) || b.has(it)) || a.join(b).has(it) && a.widen(b).has(it));
                assert_eq!(a.plus(3).has(it + 3), a.has(it));
            }
        }
    }
}
