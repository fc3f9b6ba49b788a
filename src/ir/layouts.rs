//! The layouts of structs, and when two of them can describe the same bytes.
//!
//! Layouts are compared by shape and never by name, since linking merges the types of one shape.

use super::headers::{Headers, Position};
use super::{Place, dense_id};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::OnceLock;

dense_id!(LayoutId);

/// Of the leaves before a member, this many are compared. Fewer only makes more layouts agree.
const MOST_COMPARED: usize = 24;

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
    fn is_within(self, (start, end): (u32, u32)) -> bool {
        self.offset < end || start == 0 && self.is_open()
    }

    /// Programs keep records of any type in it.
    pub fn is_storage(self) -> bool {
        matches!(self.kind, LeafKind::Union | LeafKind::Array { of_pointers: false, .. })
    }

    /// The size of its scalars, and whether they are pointers.
    fn scalar(self) -> (u32, bool) {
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

#[derive(Clone, Debug)]
pub struct Layouts {
    pub list: IndexVec<LayoutId, Layout>,
    /// The pairs, lesser first, that the program visibly casts between.
    pub joined: BTreeSet<(LayoutId, LayoutId)>,
    /// The pairs that start alike, and that the program uses one pointer as.
    pub kin: BTreeSet<(LayoutId, LayoutId)>,
    /// Of the whole list, and its kin, so it is not asked for until those are complete.
    pub headers: OnceLock<Headers>,
}

impl Layouts {
    pub fn new(pointer_size: u32) -> Self {
        let (size, kind) = (pointer_size, LeafKind::Pointer);
        let (leaves, structs) = (vec![Leaf { offset: 0, size, kind }], vec![(0, size)]);
        let bare = Layout { name: String::new(), size, leaves, structs, is_loose: false };
        Self {
            list: index_vec![bare],
            joined: BTreeSet::new(),
            kin: BTreeSet::new(),
            headers: OnceLock::new(),
        }
    }

    pub fn headers(&self) -> &Headers {
        self.headers.get_or_init(|| Headers::new(&self.list, &self.kin))
    }

    pub fn leaf(&self, member: Member) -> Leaf {
        self.list[member.layout].leaves[member.leaf as usize]
    }

    pub fn join(&mut self, a: LayoutId, b: LayoutId) {
        self.joined.insert((a.min(b), a.max(b)));
    }

    /// Whether a cast between the two needs no [`Self::join`] to be followed.
    pub fn start_alike(&self, a: LayoutId, b: LayoutId) -> bool {
        let (short, long) = if self.list[a].size <= self.list[b].size { (a, b) } else { (b, a) };
        let (longer, word) = (&self.list[long], self.leaf(Member::BARE).size);
        (0..).zip(&self.list[short].leaves).all(|(position, &leaf)| {
            let is_one = |(other, _)| {
                let other = Member { layout: long, leaf: other };
                let is_array = |it: Leaf| it.is_storage() && it.kind != LeafKind::Union;
                let own = Member { layout: short, leaf: position };
                [own, other].iter().any(|&it| is_array(self.leaf(it)) || self.is_vague(it))
                    || self.may_be_one(own, other)
            };
            longer.could_be(leaf.offset, leaf)
                && (leaf.size < word || longer.leaf_at(leaf.offset).is_none_or(is_one))
        })
    }

    pub fn is_joined(&self, layout: LayoutId) -> bool {
        self.joined.iter().any(|&(a, b)| a == layout || b == layout)
    }

    pub(super) fn are_joined(&self, a: LayoutId, b: LayoutId) -> bool {
        self.joined.contains(&(a.min(b), a.max(b)))
    }

    /// Whether the leaves of `member`'s struct, from offset `from` up to the member, could lie in
    /// `outer` from `at` on.
    fn agrees(&self, outer: LayoutId, at: u32, member: Member, from: u32) -> bool {
        let leaves = &self.list[member.layout].leaves[..=member.leaf as usize];
        let leaves = leaves.iter().rev().take_while(|leaf| leaf.offset >= from);
        let outer = &self.list[outer];
        leaves
            .take(MOST_COMPARED)
            .all(|&leaf| outer.could_be(at.saturating_add(leaf.offset - from), leaf))
    }

    /// Whether `member` can be touched in an object of layout `outer`.
    pub fn holds(&self, outer: LayoutId, member: Member) -> bool {
        let Layout { leaves, size, .. } = &self.list[outer];
        let is_open = leaves.last().is_some_and(|it| it.is_open());
        let room = if is_open { u32::MAX } else { size.saturating_sub(self.leaf(member).offset) };
        let mut starts = leaves.iter().map(|it| it.offset).take_while(|&it| it < room);
        starts.any(|at| self.agrees(outer, at, member, 0)) || self.are_joined(outer, member.layout)
    }

    /// Whether what is stored in one member can be loaded from the other.
    pub fn may_be_one(&self, a: Member, b: Member) -> bool {
        let (first, second) = (self.leaf(a), self.leaf(b));
        let is_first = |bare: Member, member: Member| bare == Member::BARE && self.is_first(member);
        let is_loose = self.list[a.layout].is_loose || self.list[b.layout].is_loose;
        // A table's layout has a struct for each entry, so it is searched and not walked.
        let struct_count = |it: Member| self.list[it.layout].structs.len();
        let (simple, other) = if struct_count(a) <= struct_count(b) { (a, b) } else { (b, a) };
        let start_alike = |distance: u32| {
            let [at, from] = [first, second].map(|it| it.offset.wrapping_sub(distance));
            self.is_at(other, distance)
                && (self.agrees(a.layout, at, b, from) || self.agrees(b.layout, from, a, at))
        };
        let holds = |outer: Member, inner: Leaf| {
            self.list[outer.layout].leaf_at(inner.offset).is_some_and(|it| it.0 == outer.leaf)
        };
        a == b
            || is_first(a, b)
            || is_first(b, a)
            || self.headers().share_header(a, b)
            || is_loose && self.distances(simple).any(start_alike)
            || self.are_joined(a.layout, b.layout) && (holds(a, second) || holds(b, first))
    }

    /// Whether it [may be one](Self::may_be_one) with any member of `layout`.
    pub fn may_be_in(&self, member: Member, layout: LayoutId) -> bool {
        let is_irregular = |it: LayoutId| it == Member::BARE.layout || self.list[it].is_loose;
        let mut leaves = 0..self.list[layout].leaves.len() as u32;
        member.layout == layout
            || self.headers().is_shared_with(member, layout)
            || (is_irregular(layout)
                || is_irregular(member.layout)
                || self.are_joined(layout, member.layout))
                && leaves.any(|leaf| self.may_be_one(Member { layout, leaf }, member))
    }

    /// Whether a struct starts with it.
    pub fn is_first(&self, member: Member) -> bool {
        self.is_at(member, 0)
    }

    /// Whether that is one of its [`Self::distances`].
    fn is_at(&self, member: Member, distance: u32) -> bool {
        let (leaf, structs) = (self.leaf(member), &self.list[member.layout].structs);
        leaf.offset.checked_sub(distance).is_some_and(|start| {
            let later = &structs[structs.partition_point(|it| it.0 < start)..];
            later.iter().take_while(|it| it.0 == start).any(|&it| leaf.is_within(it))
        })
    }

    /// Whether its layout says too little to tell it from the members of other structs.
    pub fn is_vague(&self, member: Member) -> bool {
        let Layout { leaves, is_loose, .. } = &self.list[member.layout];
        leaves.len() == 1
            || *is_loose && self.leaf(member).kind == LeafKind::Union
            || self.distances(member).next().is_none()
    }

    /// How far the member is from the start of each struct around it.
    pub fn distances(&self, member: Member) -> impl Iterator<Item = u32> + '_ {
        let leaf = self.leaf(member);
        let structs = self.list[member.layout].structs.iter();
        let before = structs.take_while(move |it| it.0 <= leaf.offset);
        before.filter(move |&&it| leaf.is_within(it)).map(move |it| leaf.offset - it.0)
    }
}

/// Picks one member to stand for all those that no comparison tells apart.
#[derive(Default)]
pub struct Representatives {
    known: FxHashMap<Member, Member>,
    by_positions: FxHashMap<(Leaf, Vec<Position>), Member>,
}

impl Representatives {
    pub fn of(&mut self, layouts: &Layouts, member: Member) -> Member {
        *self.known.entry(member).or_insert_with(|| {
            let positions = layouts.headers().positions(member);
            if positions.is_empty() || layouts.is_vague(member) || layouts.is_joined(member.layout)
            {
                return member;
            }
            *self.by_positions.entry((layouts.leaf(member), positions.to_vec())).or_insert(member)
        })
    }
}
