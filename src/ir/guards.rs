//! Which objects an access to a struct can be to.

use super::{LayoutId, Layouts, LeafKind, Member, ObjectType, Shift, Typing, View};

/// What must lie where a pointer points, for an access through it to be to the object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Guard {
    /// The last member of the shortest header that has the one touched.
    pub member: Member,
    /// From the pointer to the start of its struct.
    pub start: Shift,
}

impl Layouts {
    /// `None` if the view says too little.
    pub fn guard(&self, View { member, start, .. }: View) -> Option<Guard> {
        let header =
            |leaf| self.headers().positions(Member { leaf, ..member }).first().map(|it| it.sharers);
        let own = header(member.leaf).filter(|_| !self.is_vague(member))?;
        let leaves = &self.list[member.layout].leaves;
        let rest = (member.leaf..leaves.len() as u32).take_while(|&it| header(it) == Some(own));
        let last = rest
            .filter(|&it| !matches!(leaves[it as usize].kind, LeafKind::Repeat { .. }))
            .last()?;
        Some(Guard { member: Member { leaf: last, ..member }, start })
    }

    /// For a pointer that is `at` bytes into an object.
    pub fn admits(&self, object: ObjectType, at: Shift, Guard { member, start }: Guard) -> bool {
        let (outer, wanted) = (&self.list[object.layout], self.leaf(member));
        let at = at.then(start).then(Shift::exact(-i64::from(object.start)));
        if self.are_joined(object.layout, member.layout) || outer.size == 0 {
            return true;
        }
        // The struct starts `inside` bytes into this leaf.
        let is_storage_for = |leaf: u32, inside: u32| {
            let leaf = outer.leaves[leaf as usize];
            let is_array = matches!(leaf.kind, LeafKind::Array { .. });
            (leaf.is_storage() || is_array && (leaf.is_open() || outer.leaves.len() == 1))
                && (leaf.is_open() || inside.saturating_add(wanted.offset) < leaf.size)
        };
        let is_one =
            |leaf: u32, member| self.may_be_one(Member { layout: object.layout, leaf }, member);
        let is_repeated = object.is_closed && at.stride.is_multiple_of(outer.size);
        if at.stride != 0 && !is_repeated || outer.is_loose {
            let mut leaves = 0..outer.leaves.len() as u32;
            return !object.is_closed
                || leaves.any(|it| is_storage_for(it, 0))
                || self.may_be_in(member, object.layout);
        }
        let is_open = outer.leaves.last().is_some_and(|it| it.is_open());
        let offset = match u32::try_from(at.offset) {
            Ok(offset) if offset < outer.size || is_open => offset,
            _ if object.is_closed && at.stride != 0 => {
                at.offset.rem_euclid(outer.size as i32) as u32
            }
            Ok(offset) if object.is_closed => offset % outer.size,
            _ => return true,
        };
        let Some((first, inside)) = outer.leaf_at(offset) else { return !object.is_closed };
        let found = outer.leaf_at(offset.saturating_add(wanted.offset));
        let is_header = || {
            self.may_be_one(
                Member { layout: object.layout, leaf: first },
                Member { leaf: 0, ..member },
            )
        };
        is_storage_for(first, inside)
            || found.is_some_and(|(leaf, _)| is_one(leaf, member))
            || !object.is_closed
                && is_header()
                && self.continues(object.layout, offset, member.layout)
    }

    /// Whether the object has the member by its type, and not just room for it.
    pub fn has_member(&self, object: ObjectType, member: Member) -> bool {
        let starts_it = || {
            self.may_be_one(Member { layout: object.layout, leaf: 0 }, Member { leaf: 0, ..member })
                && self.continues(object.layout, 0, member.layout)
        };
        !self.list[object.layout].leaves.is_empty() && !object.is_closed && starts_it()
            || self.may_be_in(member, object.layout)
    }

    /// Whether `whole` could start with all that `header` has from `offset` on.
    fn continues(&self, header: LayoutId, offset: u32, whole: LayoutId) -> bool {
        let rest = self.list[header].leaves.iter().filter(|it| it.offset >= offset);
        self.list[header].size - offset.min(self.list[header].size) <= self.list[whole].size
            && rest.into_iter().all(|&leaf| self.list[whole].could_be(leaf.offset - offset, leaf))
    }
}

impl Typing {
    pub fn guard(&self, view: View) -> Option<Guard> {
        // A tag does not say which element of an array member is meant, nor so where its struct is.
        let is_guarded = self.levers.filters
            && !self.is_optimized
            && !self.pool_headers.contains(&view.member.layout);
        is_guarded.then(|| self.layouts.guard(view))?
    }
}
