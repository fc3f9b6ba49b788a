//! Which cells a load or store touches, and addresses of members.

use crate::ir::{LeafKind, Member, Shift};
use crate::pta::subset::addresses::Addresses;
use crate::pta::subset::bits::Bits;
use crate::pta::subset::contexts::Element;
use crate::pta::subset::engine::Engine;
use crate::pta::subset::graph::Node;
use crate::pta::subset::keys::{Key, Tag};
use crate::pta::subset::locations::{Kind, Location};
use crate::pta::subset::memory::Area;
use crate::pta::subset::region::Region;
use crate::pta::subset::template::Action;
use smallvec::{SmallVec, smallvec};

type Cells = SmallVec<[(Area, Region, Key); 2]>;

impl Engine<'_> {
    pub fn access(&mut self, location: Location, action: Action, port: Node) {
        let port = self.without_exposed_unknown(location, action, port);
        for cell in self.cells_touched(location, action) {
            self.join_cell(cell, action, port);
        }
        if action.key() == Key::Unseen && !self.memory.keys.private.is_empty() {
            self.hand_to_library(location, action, port);
        }
    }

    pub fn join_cell(&mut self, cell: (Area, Region, Key), action: Action, port: Node) {
        let port = Some(port);
        let (from, to) = match action {
            Action::Write(..) => (port, self.writer(cell)),
            _ if cell.2 == Key::Spill => (port, self.reader(cell)),
            _ => (self.reader(cell), port),
        };
        self.copy(from, to);
    }

    fn cells_touched(&mut self, Location { instance, at, tag }: Location, action: Action) -> Cells {
        let (Action::Read(shift, size, key) | Action::Write(shift, size, key)) = action else {
            return Cells::new();
        };
        let key = match key {
            Key::WideNumber => Key::Any,
            Key::First => Key::Bare,
            key => key,
        };
        let is_in_large_set = key == Key::BareInLargeSet;
        let (key, bare) =
            if is_in_large_set { (Key::Bare, Key::Word) } else { (key, Key::BARE_CELL) };
        let tagged = tag.and_then(|tag| tag.member).map(Key::Member);
        let named = tagged.into_iter().chain(tag.and_then(|tag| tag.inner).map(Key::Member));
        let context = self.graph.space.instances.context(instance);
        if context == Element::Spilled {
            let keys =
                named.filter(|_| matches!(key, Key::Bare | Key::Any | Key::Unseen | Key::Tagged));
            let keys = keys.chain(key.spilling().and_then(|it| self.union_around(tag, it)));
            return keys.map(|key| (Area::SPILL, Region::ALL, key)).collect();
        }
        let (area, start) = (self.area_of(instance), at.then(shift));
        if matches!(key, Key::Spill | Key::Spilled) {
            return smallvec![(area, Region::ALL, key)];
        }
        let (region, is_in_member) = match tag {
            Some(Tag { extent: extent @ 1.., .. }) => {
                let stays =
                    !matches!(key, Key::Member(_) | Key::Kin(_) | Key::Cast) && shift.offset >= 0;
                (if stays { Region::of_access(at, extent) } else { Region::ALL }, stays)
            }
            _ => (Region::of_access(start, size), shift == Shift::NONE),
        };
        let program = self.linker.program();
        let is_one_word = size == program.pointer_size;
        let keys: SmallVec<[Key; 2]> = match (key, tagged) {
            (Key::Tagged, _) => named.collect(),
            (Key::Unseen, _) => named.chain([key]).collect(),
            (Key::Bare, Some(_)) => {
                let stays = is_in_member && tag.is_some_and(|tag| !tag.has_strayed);
                named.chain((!stays).then_some(bare)).collect()
            }
            (Key::Any, Some(_)) if is_in_member && is_one_word && region.is_exact() => {
                named.collect()
            }
            (Key::Bare | Key::Any, None) if self.memory.has_keys => {
                let object = self.graph.space.instances.object(instance);
                let is_known = tag.is_none() && start.stride == 0 && is_one_word;
                let typing = program.typing.as_ref();
                let typing = typing.filter(|_| {
                    is_known && !is_in_large_set && !matches!(context, Element::Carved(_))
                });
                let keys = &mut self.memory.keys;
                let declared = typing.map(|it| keys.in_variable(it, object, start.offset.into()));
                let declared = declared.filter(|it| it.spilling().is_some());
                smallvec![declared.unwrap_or(if key == Key::Bare { bare } else { key })]
            }
            (Key::Member(member), _) => {
                self.union_around(tag, member).into_iter().chain([key]).collect()
            }
            _ => smallvec![key],
        };
        let mut cells: Cells = keys.into_iter().map(|key| (area, region, key)).collect();
        if matches!(key, Key::Member(_)) && at.stride == 1 && tag.is_none() {
            let siblings = self.pools.siblings(&self.graph.space.instances, instance, action);
            cells.extend(siblings.map(|area| (area, Region::ALL, key)));
        }
        cells
    }

    /// If the address is that of a union which has room for the member's struct.
    pub fn union_around(&self, tag: Option<Tag>, member: Member) -> Option<Key> {
        let layouts = &self.linker.program().typing.as_ref()?.layouts;
        let has_room = |&it: &Member| {
            let leaf = layouts.leaf(it);
            leaf.kind == LeafKind::Union
                && it != member
                && layouts.list[member.layout].size <= leaf.size
        };
        tag?.member.filter(has_room).map(Key::Member)
    }

    /// With no tag, the member is a struct or a narrow number.
    pub fn take_member_address(
        &mut self,
        part: (Kind, Bits),
        shift: Shift,
        tag: Option<Tag>,
    ) -> Addresses {
        let (spill, word) = (self.graph.space.spill(), self.linker.program().pointer_size);
        let locations =
            self.locations(part).into_iter().filter(|it| it.instance != spill || tag.is_none());
        // A member of a member could otherwise be taken again without end.
        let members = locations.map(|it| {
            let is_nested = it.at != Shift::NONE && self.graph.space.is_crowded(it.instance);
            let shift = if is_nested && shift != Shift::NONE { Shift::ANY } else { shift };
            match tag {
                None if it.instance == spill => it,
                None => it.moved(shift, word),
                Some(_) if it.tag.is_some() => Location { at: Shift::ANY, tag, ..it },
                Some(_) => Location { at: it.at.then(shift), tag, ..it },
            }
        });
        let members: Vec<_> = members.collect();
        self.graph.space.set_of(members)
    }
}
