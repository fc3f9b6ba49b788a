//! The layout of one struct.

use super::Place;
use crate::support::dense_id;

dense_id!(LayoutId);

/// A type, flattened.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Layout {
    pub name: String,
    pub size: u32,
    /// In order. Padding has none.
    pub leaves: Vec<Leaf>,
    /// The start and end of each struct within it, itself included, in order of their starts.
    pub structs: Vec<(u32, u32)>,
    /// It is an initializer's own type, which only resembles the variable's.
    pub is_loose: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Leaf {
    pub offset: u32,
    pub size: u32,
    pub kind: LeafKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LeafKind {
    Pointer,
    Number,
    /// May hold anything.
    Union,
    /// A string literal.
    Text,
    /// Of pointers or numbers. One that ends its struct is `open`: programs run past it.
    Array {
        element: u32,
        of_pointers: bool,
        open: bool,
    },
    /// The later elements of an array of structs, each like the `pitch` bytes before the leaf.
    Repeat {
        pitch: u32,
    },
}

/// A leaf of a layout, by its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Member {
    pub layout: LayoutId,
    pub leaf: u32,
}

impl Member {
    /// What a pointer to a pointer points to: the only member of a struct, in effect.
    pub const BARE: Self = Self { layout: LayoutId::from_raw_unchecked(0), leaf: 0 };
}

impl Leaf {
    pub fn is_open(self) -> bool {
        matches!(self.kind, LeafKind::Array { open: true, .. })
    }

    /// The size of a place that covers all of it.
    pub fn extent(self) -> u32 {
        if self.is_open() { Place::OPEN_ENDED } else { self.size }
    }

    /// For a struct that starts no later than it does.
    pub(super) fn is_within(self, (start, end): (u32, u32)) -> bool {
        self.offset < end || start == 0 && self.is_open()
    }

    /// Programs keep records of any type in it.
    pub fn is_storage(self) -> bool {
        matches!(self.kind, LeafKind::Union | LeafKind::Array { of_pointers: false, .. })
    }

    /// The size of its scalars, and whether they are pointers.
    pub(super) fn scalar(self) -> (u32, bool) {
        match self.kind {
            LeafKind::Array { element, of_pointers, .. } => (element, of_pointers),
            LeafKind::Text => (1, false),
            _ => (self.size, self.kind == LeafKind::Pointer),
        }
    }
}

impl Layout {
    /// Whether every member is text, or a number narrower than `word` bytes.
    pub fn is_plain(&self, word: u32) -> bool {
        let is_plain = |leaf: &Leaf| match leaf.kind {
            LeafKind::Repeat { .. } => true,
            LeafKind::Union => false,
            _ => leaf.scalar().0 < word,
        };
        !self.leaves.is_empty() && self.leaves.iter().all(is_plain)
    }

    /// The position of the leaf that holds the byte at `offset`, and how far into it that is.
    pub fn leaf_at(&self, mut offset: u32) -> Option<(u32, u32)> {
        loop {
            let position = self.leaves.partition_point(|it| it.offset <= offset).checked_sub(1)?;
            let leaf = self.leaves[position];
            let inside = offset - leaf.offset;
            match leaf.kind {
                _ if inside >= leaf.size && !leaf.is_open() => return None,
                LeafKind::Repeat { pitch } => {
                    offset = leaf.offset.checked_sub(pitch)? + inside.checked_rem(pitch)?;
                }
                _ => return Some((position as u32, inside)),
            }
        }
    }

    /// Whether the bytes at `offset` could be `leaf`.
    pub(super) fn could_be(&self, offset: u32, leaf: Leaf) -> bool {
        let Some((position, inside)) = self.leaf_at(offset) else { return true };
        let own = self.leaves[position as usize];
        match (own.kind, leaf.kind) {
            (_, LeafKind::Repeat { .. }) => true,
            (LeafKind::Text, _) => leaf.scalar().0 == 1 || leaf.kind == LeafKind::Union,
            _ if own.is_storage() || leaf.is_storage() => true,
            _ => own.scalar() == leaf.scalar() && inside.is_multiple_of(own.scalar().0),
        }
    }
}
