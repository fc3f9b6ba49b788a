//! Keys tell apart the cells of one object by the type that they are used at.
//! `docs/internals/types.md` explains them.

use crate::ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    /// Meets every other.
    Any,
    /// Of unseen code: like [`Key::Any`], but it meets no private member.
    Unseen,
    /// As wide as a pointer, or wider.
    Member(Member),
    /// The same, for structs that start alike and have no header to show for it. It never spills.
    Kin(Member),
    /// A word that is no member of any struct.
    Word,
    /// A read under it sees whatever is written as [`Key::Kin`].
    Cast,
    /// Narrower than a pointer.
    Number,
    /// What is written under it, every read sees; a read under it sees every member. It is for
    /// what the types rule out but is cheap to allow, so it never spills.
    Guess,
    /// The cell holds the addresses, in the spill area, of the members that large sets have read
    /// in the object, or written.
    Spill,
    /// To copy a large set of objects: reads the addresses of all their members in the spill area.
    Spilled,
    /// The same: reads the words that are written as no member.
    Words,
    /// The same: reads what unseen code has written.
    LeftByUnseen,
    // No cell has one of the rest.
    /// A word, through a pointer to a pointer.
    Bare,
    /// The same, through what is visibly a pointer to a struct.
    First,
    /// The same, where the pointer has so many targets that a struct is among them by mistake.
    BareInLargeSet,
    /// As wide as a pointer, and found by counting in bytes.
    WideNumber,
    /// A number that may be part of a record that is being copied.
    Bytes,
    /// The member that the address was taken of, if any.
    Tagged,
}

/// What taking the address of a member adds to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tag {
    /// `None` if a bare access needs no help to find what the member holds.
    pub member: Option<Member>,
    /// The size of an array, within which the address may then move unseen; otherwise 0.
    pub extent: u32,
    /// It has been moved, and may have left the member.
    pub has_strayed: bool,
    /// The member of the struct in a union, where `member` is the union.
    pub inner: Option<Member>,
}

impl Tag {
    pub fn of(member: Member) -> Self {
        Self { member: Some(member), extent: 0, has_strayed: false, inner: None }
    }
}

#[derive(Default)]
pub struct Keys {
    representatives: Representatives,
    agreements: FxHashMap<(Member, Member), bool>,
    /// The representatives that stand for private members alone.
    pub private: FxHashSet<Member>,
}

impl Keys {
    pub fn find_private(&mut self, Typing { layouts, private_members, .. }: &Typing) {
        if private_members.is_empty() {
            return;
        }
        let members = layouts.list.iter_enumerated().flat_map(|(layout, it)| {
            (0..it.leaves.len() as u32).map(move |leaf| Member { layout, leaf })
        });
        let (private, public): (Vec<_>, _) = members.partition(|it| private_members.contains(it));
        self.private = private.into_iter().map(|it| self.representatives.of(layouts, it)).collect();
        for member in public {
            self.private.remove(&self.representatives.of(layouts, member));
        }
    }

    /// Those of a variable whose constant address has no tag to tell it from the variable's own.
    pub fn untagged_private(&mut self, typing: &Typing, layout: LayoutId) -> Vec<Key> {
        let leaves = (0..).zip(&typing.layouts.list[layout].leaves);
        let keys = leaves.filter_map(|(position, leaf)| {
            let member = Member { layout, leaf: position };
            let key = self.of_member(typing, member, leaf.size);
            let is_untagged =
                typing.layouts.is_first(member) || matches!(leaf.kind, LeafKind::Array { .. });
            (is_untagged && self.private.contains(&key.spilling()?)).then_some(key)
        });
        keys.collect()
    }

    /// For `size` bytes of the member.
    pub fn of_member(&mut self, typing: &Typing, member: Member, size: u32) -> Key {
        let (word, leaf) = (typing.layouts.leaf(Member::BARE).size, typing.layouts.leaf(member));
        let is_vague = typing.layouts.is_vague(member);
        match leaf.kind {
            _ if member == Member::BARE => match size {
                View::BYTES => Key::Bytes,
                View::NUMBERS => Key::Number,
                _ => Key::Bare,
            },
            LeafKind::Number | LeafKind::Array { element: 2.., .. } if size < word => Key::Number,
            _ if size < word => Key::Bytes,
            LeafKind::Array { element, of_pointers: false, .. } if element >= word => Key::Bare,
            LeafKind::Array { of_pointers: false, .. } => Key::Any,
            LeafKind::Union if is_vague && leaf.size > word => Key::Any,
            _ if is_vague => Key::Bare,
            _ => Key::Member(self.representatives.of(&typing.layouts, member)),
        }
    }

    /// `None` for a narrow number.
    pub fn tag(&mut self, typing: &Typing, member: Member) -> Option<Tag> {
        let leaf = typing.layouts.leaf(member);
        let extent = match leaf.kind {
            LeafKind::Array { .. } => leaf.extent(),
            _ => 0,
        };
        let member = match self.of_member(typing, member, leaf.size) {
            Key::Member(member) => Some(member),
            _ => None,
        };
        (member.is_some() || extent > 0).then_some(Tag {
            member,
            extent,
            has_strayed: false,
            inner: None,
        })
    }

    /// For a constant address. It may as well be that of a struct that starts at the same place.
    pub fn tag_in_variable(&mut self, typing: &Typing, object: ObjectId, at: Shift) -> Option<Tag> {
        let member = typing.declared_member(object, at.offset.into()).filter(|_| at.stride == 0)?;
        self.tag(typing, member).filter(|tag| !typing.layouts.is_first(member) && tag.extent == 0)
    }

    /// For the word at `offset` in a variable, going by its declaration.
    pub fn in_variable(&mut self, typing: &Typing, object: ObjectId, offset: i64) -> Key {
        let member = typing.declared_member(object, offset);
        member.map_or(Key::Any, |it| self.of_member(typing, it, typing.layouts.leaf(it).size))
    }

    /// Whether a read sees what is written, in bytes that they share.
    pub fn meet(&mut self, program: &Program, written: Key, read: Key) -> bool {
        match (written, read) {
            (Key::Member(a), Key::Member(b)) => {
                let Some(Typing { layouts, .. }) = &program.typing else { return true };
                let pair = (a.min(b), a.max(b));
                a == b || *self.agreements.entry(pair).or_insert_with(|| layouts.may_be_one(a, b))
            }
            (Key::Kin(a), Key::Kin(b)) => {
                program.typing.as_ref().is_some_and(|it| it.layouts.headers().are_kin(a, b))
            }
            (_, Key::LeftByUnseen) => written == Key::Unseen,
            (Key::Unseen, Key::Member(member)) | (Key::Member(member), Key::Unseen) => {
                !self.private.contains(&member)
            }
            (_, Key::Words) => matches!(written, Key::Any | Key::Word | Key::BARE_CELL),
            (Key::Word, Key::Member(other)) | (Key::Member(other), Key::Word) => {
                other == Member::BARE
            }
            (_, Key::Cast) => matches!(written, Key::Kin(_)),
            (Key::Kin(_), _) | (_, Key::Kin(_)) => false,
            (Key::Number, _) => matches!(read, Key::Number | Key::Any | Key::Unseen),
            (Key::Any | Key::Unseen | Key::Word | Key::Member(_), Key::Number) => false,
            _ => true,
        }
    }
}

impl Key {
    /// Meets the first member of any struct.
    pub const BARE_CELL: Self = Self::Member(Member::BARE);

    /// The member that it names, if it is one that has a cell in the spill area.
    pub fn spilling(self) -> Option<Member> {
        match self {
            Self::Member(member) if member != Member::BARE => Some(member),
            _ => None,
        }
    }

    /// Two keys that meet have a bit of this in common, which is quicker to see.
    pub fn fingerprint(self, program: &Program) -> u64 {
        match (self, &program.typing) {
            (Self::Member(member), Some(Typing { layouts, .. }))
                if layouts.leaf(member).kind != LeafKind::Union
                    && !layouts.is_joined(member.layout) =>
            {
                let bits = layouts.distances(member).map(|it| 1 << (it / 8 % 64));
                bits.reduce(|a, b| a | b).unwrap_or(u64::MAX)
            }
            _ => u64::MAX,
        }
    }
}
