//! The layouts of structs, and when two of them can describe the same bytes.
//!
//! Layouts are compared by shape and never by name, since linking merges the types of one shape.

use super::headers::{HeaderPosition, Headers};
use super::layout::*;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::OnceLock;

/// Of the leaves before a member, this many are compared. Fewer only makes more layouts agree.
const MOST_COMPARED: usize = 24;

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
    by_positions: FxHashMap<(Leaf, Vec<HeaderPosition>), Member>,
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
