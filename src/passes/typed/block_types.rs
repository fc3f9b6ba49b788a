//! What is known of the type of a block that a call or an allocation gives.

use super::outputs::either;
use crate::ir::*;

/// What a block is, from where its pointer points.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Content {
    #[default]
    Unused,
    Struct {
        layout: LayoutId,
        is_closed: bool,
    },
    Various,
}

/// Where in its object the pointer to a block points; `None` if no object is of that kind.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Starts {
    pub fresh: Option<Shift>,
    pub carved: Option<Shift>,
}

impl Starts {
    pub fn add(&mut self, other: Self, moved: Shift) {
        for (own, other) in [(&mut self.fresh, other.fresh), (&mut self.carved, other.carved)] {
            *own = other.map(|it| either(*own, it.then(moved))).or(*own);
        }
    }
}

impl Content {
    /// For a block that is one or the other.
    pub fn or(self, other: Self) -> Self {
        match (self, other) {
            (
                Self::Struct { layout, is_closed },
                Self::Struct { layout: second, is_closed: also },
            ) if layout == second => Self::Struct { layout, is_closed: is_closed && also },
            _ if self == other => self,
            _ => Self::Various,
        }
    }

    /// A caller takes the block for `outer`. What its maker knew may be a header of that, or more.
    pub fn then(self, outer: Self, layouts: &Layouts) -> Self {
        match (self, outer) {
            (Self::Unused, only) | (only, Self::Unused) => only,
            (Self::Struct { layout: a, is_closed }, Self::Struct { layout: b, .. })
                if a == b || layouts.start_alike(a, b) =>
            {
                let is_longer = layouts.list[b].size > layouts.list[a].size;
                if is_longer && !is_closed { outer } else { self }
            }
            _ => Self::Various,
        }
    }

    pub fn at(self, start: Option<Shift>) -> Option<ObjectType> {
        let (Self::Struct { layout, is_closed }, Some(Shift { offset, stride: 0 })) = (self, start)
        else {
            return None;
        };
        Some(ObjectType { layout, start: offset.try_into().ok()?, is_closed })
    }
}
