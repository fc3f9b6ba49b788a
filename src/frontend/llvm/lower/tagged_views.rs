//! Views in optimized code, which computes addresses in bytes. Only the tags of its accesses
//! name structs, and none names an array member.

use super::address::Address;
use super::function::{FunctionLowerer, Tagged};
use super::shapes::Shape;
use super::tbaa;
use crate::frontend::llvm::api::Value;
use crate::ir::{Layouts, Member, Move, Shift, View};

impl<'m> Tagged<'m> {
    /// The array member that starts `offset` bytes after `root`.
    fn array_at(&self, layouts: &Layouts, root: Value<'m>, offset: i32) -> Option<View> {
        let &(layout, start) = self.roots.get(&root)?;
        let inside = u32::try_from(offset.checked_sub(start)?).ok()?;
        let (leaf, 0) = layouts.list[layout].leaf_at(inside)? else { return None };
        let member = Member { layout, leaf };
        let (start, at) = (Shift::exact(start.into()), Shift::exact(offset.into()));
        // The first member of a struct may be on the way to the rest of it.
        (layouts.leaf(member).is_storage() && !layouts.is_first(member)).then_some(View {
            member,
            inner: None,
            start,
            at,
            size: 1,
        })
    }
}

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn record_tagged_view(&mut self, address: Address<'m>, shape: Shape) {
        if !self.module.types.as_ref().is_some_and(|it| it.typing.is_optimized) {
            return;
        }
        let view = self.tagged_view(address, shape.place_size());
        let view = view.or_else(|| (!shape.is_wide).then(|| self.narrow_view(address)));
        let instruction = self.out().origin.instruction;
        self.typing.accesses.extend(view.map(|it| (instruction, it)));
    }

    fn tagged_view(&mut self, Address { root, shift, .. }: Address<'m>, size: u32) -> Option<View> {
        let word = self.module.program.pointer_size;
        // A struct that is walked as an array keeps the tag of the member where the walk starts.
        let is_one_member = size <= word && !(1..=word).contains(&shift.stride);
        let (ty, offset) = self.current().value.tbaa_member().filter(|_| is_one_member)?;
        let member =
            self.module.types.as_mut()?.tagged_member(ty, offset, &self.module.program.limits)?;
        let start = shift.then(Shift::exact(-(offset as i64)));
        if start.stride == 0 {
            self.tagged.roots.entry(root).or_insert((member.layout, start.offset));
        }
        Some(View { member, inner: None, start, at: shift, size })
    }

    /// For a number that is narrower than a pointer, or a vector of them.
    fn narrow_view(&mut self, address @ Address { shift, .. }: Address<'m>) -> View {
        if self.current().value.tbaa_accessed().is_some_and(tbaa::is_number) {
            return View::of_bare(shift, View::NUMBERS);
        }
        if shift.stride == 1 {
            self.tagged.subscripts.push((self.typing.accesses.len(), address));
        }
        View::of_bare(shift, View::BYTES)
    }

    pub fn record_untagged_move(&mut self, address: Address<'m>) {
        if self.module.types.is_some() && address.shift.stride == 0 {
            let instruction = self.out().origin.instruction;
            self.tagged.moves.push((instruction, address.root, address.shift.offset));
        }
    }

    /// An array member shows only by where it lies in a struct, so this waits for all the tags.
    pub fn record_array_members(&mut self) {
        let Some(types) = &self.module.types else { return };
        let array_at = |root, offset| self.tagged.array_at(&types.typing.layouts, root, offset);
        for &(instruction, root, offset) in &self.tagged.moves {
            let found = array_at(root, offset);
            self.typing.moves.extend(found.map(|it| (instruction, Move::ToMember(it))));
        }
        self.typing.moves.sort_by_key(|it| it.0);
        for &(position, Address { root, shift, fixed_offset, .. }) in &self.tagged.subscripts {
            // An unrolled loop adds a constant after the subscript.
            let is_in = |it: &View| {
                let inside = u32::try_from(i64::from(shift.offset) - i64::from(fixed_offset));
                inside.is_ok_and(|inside| inside < types.typing.layouts.leaf(it.member).size)
            };
            let found = array_at(root, shift.offset);
            let found = found.or_else(|| array_at(root, fixed_offset).filter(is_in));
            let (_, view) = &mut self.typing.accesses[position];
            *view = found.unwrap_or(*view);
        }
    }
}
