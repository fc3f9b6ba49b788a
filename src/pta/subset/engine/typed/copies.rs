//! Copies of memory, which keep each cell's key.

use crate::ir::{Place, Shift};
use crate::pta::subset::bits::Bits;
use crate::pta::subset::engine::Engine;
use crate::pta::subset::keys::Key;
use crate::pta::subset::locations::{Kind, Location};
use crate::pta::subset::memory::{Area, Transfer};
use crate::pta::subset::region::Region;
use crate::pta::subset::template::Action;

impl Engine<'_> {
    pub fn copy_from(&mut self, part: (Kind, Bits), buffer: Area, size: u32, is_large: bool) {
        if self.has_members(part) {
            self.read_into(
                part,
                Key::Tagged,
                (buffer, if is_large { Key::Word } else { Key::BARE_CELL }),
            );
        }
        for (read, written) in self.carried().into_iter().filter(|_| is_large) {
            self.read_into(part, read, (buffer, written));
        }
        for location in self.copied_apart(part, is_large) {
            let (source, size, destination) = span(location, size);
            let area = self.area_of(location.instance);
            self.transfer(area, Transfer { source, size, to: buffer, destination });
        }
    }

    pub fn copy_to(&mut self, part: (Kind, Bits), buffer: Area, size: u32, is_large: bool) {
        if self.has_members(part) {
            self.write_from(part, Key::Tagged, (buffer, Key::BARE_CELL));
        }
        for (read, written) in self.carried().into_iter().filter(|_| is_large) {
            self.write_from(part, written, (buffer, read));
        }
        for location in self.copied_apart(part, is_large) {
            let (destination, size, source) = span(location, size);
            let to = self.area_of(location.instance);
            self.transfer(buffer, Transfer { source, size, to, destination });
        }
    }

    /// What is copied for all the objects of a large set at once: a key that is read, and the one
    /// that it is written under. A word that was no member in one object does not become one in
    /// another, unless the code is optimized and names too few.
    fn carried(&self) -> [(Key, Key); 4] {
        let is_optimized = self.linker.program().typing.as_ref().is_some_and(|it| it.is_optimized);
        let word = if is_optimized { Key::Any } else { Key::Word };
        [
            (Key::Spilled, Key::Spill),
            (Key::Words, word),
            (Key::Number, Key::Number),
            (Key::LeftByUnseen, Key::Unseen),
        ]
    }

    fn read_into(&mut self, (kind, set): (Kind, Bits), read: Key, (buffer, key): (Area, Key)) {
        if let Some(port) = self.writer((buffer, Region::ALL, key)) {
            self.act_on_set(kind, set, Action::READ_ALL.with_key(read), port);
        }
    }

    fn write_from(&mut self, (kind, set): (Kind, Bits), written: Key, (buffer, key): (Area, Key)) {
        if let Some(port) = self.reader((buffer, Region::ALL, key)) {
            self.act_on_set(kind, set, Action::WRITE_ALL.with_key(written), port);
        }
    }

    /// A member that is copied through its own address travels as a bare word.
    fn has_members(&self, (kind, set): (Kind, Bits)) -> bool {
        let space = &self.graph.space;
        let mut tags = space.pool.members(set).filter_map(|it| space.location(kind, it).tag);
        kind == Kind::Field && tags.any(|tag| tag.member.is_some())
    }

    fn copied_apart(&mut self, part: (Kind, Bits), is_large: bool) -> Vec<Location> {
        let mut locations = if is_large { Vec::new() } else { self.locations(part) };
        let spill = self.graph.space.spill();
        locations.retain(|it| it.instance != spill);
        locations
    }
}

/// Where a copy of `size` bytes starts in the object, its size there, and where that is in the copy.
fn span(Location { at, tag, .. }: Location, size: u32) -> (Shift, u32, Shift) {
    match tag.map_or(0, |tag| tag.extent) {
        0 => (at, size, Shift::NONE),
        extent if size <= extent || size == Place::OPEN_ENDED => (at, extent, Shift::ANY),
        _ => (Shift::ANY, size, Shift::NONE),
    }
}
