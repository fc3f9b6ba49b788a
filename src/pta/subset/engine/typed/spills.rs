//! Large sets of addresses, whose objects share one cell for each member in the *spill area*.
//!
//! A cell in each object would cost too much, and the objects of a large set are seldom apart.

use crate::ir::{LeafKind, ObjectType, Shift, Typing};
use crate::pta::subset::addresses::Addresses;
use crate::pta::subset::bits::Bits;
use crate::pta::subset::engine::Engine;
use crate::pta::subset::graph::Node;
use crate::pta::subset::has_at_most;
use crate::pta::subset::keys::{Key, Tag};
use crate::pta::subset::locations::Kind;
use crate::pta::subset::memory::{Area, Bridge};
use crate::pta::subset::region::Region;
use crate::pta::subset::template::Action;
use crate::pta::subset::verdicts::Verdicts;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// An object that large sets take for more structs than this is taken to be none but its own.
const MOST_STRUCTS: usize = 8;

#[derive(Default)]
pub struct Spills {
    /// Each holds one member's address in the spill area.
    addresses: FxHashMap<Tag, Node>,
    pub unions: FxHashMap<Bits, Vec<Tag>>,
    /// Which members cross a bridge, by the type that must have them and the key of its cell.
    bridged: FxHashMap<(Option<ObjectType>, Key), Vec<Verdicts>>,
    /// Each with the members that it has been crossed for.
    bridges: Vec<(Bridge, Bits)>,
}

impl Spills {
    pub fn seen(&self) -> impl Iterator<Item = Addresses> {
        self.bridges.iter().map(|it| Addresses::of_part((Kind::Field, it.1)))
    }
}

impl Engine<'_> {
    pub fn is_large(&self, set: Addresses) -> bool {
        self.memory.has_keys && self.graph.space.is_large(set)
    }

    pub fn act_in_spill_area(&mut self, part: (Kind, Bits), action: Action, port: Node) {
        self.join_cell((Area::SPILL, Region::ALL, action.key()), action, port);
        let Some(member) = action.key().spilling() else { return };
        self.mark(part, action, Tag::of(member));
        for tag in self.unions_in(part) {
            if let Some(union) = self.union_around(Some(tag), member) {
                self.join_cell((Area::SPILL, Region::ALL, union), action, port);
                self.mark(part, action, tag);
            }
        }
    }

    /// Those that have their address in the set.
    fn unions_in(&mut self, (kind, set): (Kind, Bits)) -> Vec<Tag> {
        let (space, typing) = (&self.graph.space, self.linker.program().typing.as_ref());
        let find = || {
            let members =
                space.pool.members(set).filter_map(|it| space.location(kind, it).tag?.member);
            let unions = members.filter(|&it| {
                typing.is_some_and(|typing| typing.layouts.leaf(it).kind == LeafKind::Union)
            });
            unions.collect::<BTreeSet<_>>().into_iter().map(Tag::of).collect()
        };
        if kind == Kind::Field {
            self.spills.unions.entry(set).or_insert_with(find).clone()
        } else {
            Vec::new()
        }
    }

    /// Tells each object that the member is read or written in the spill area.
    fn mark(&mut self, (kind, set): (Kind, Bits), action: Action, tag: Tag) {
        let graph = &mut self.graph;
        let member = *self.spills.addresses.entry(tag).or_insert_with(|| {
            let (node, address) = (graph.add_nodes(1), graph.space.spilled(tag));
            graph.add_addresses(node, address);
            node
        });
        self.act_on_set(kind, set, action.with_key(Key::Spill).blurred(1), member);
    }

    pub fn take_spilled_address(
        &mut self,
        part @ (kind, set): (Kind, Bits),
        tag: Tag,
    ) -> Addresses {
        let objects = if kind == Kind::Field { self.graph.space.wholes_of(set) } else { set };
        if tag.member.is_none() {
            return Addresses::of_part((Kind::Whole, objects));
        }
        let tag = Tag { extent: 0, ..tag };
        self.mark(part, Action::READ_ALL, tag);
        self.mark(part, Action::WRITE_ALL, tag);
        let mut addresses = self.graph.space.spilled(tag);
        addresses[Kind::Inside] = objects;
        addresses
    }

    pub fn cross_bridges(&mut self) {
        let mut bridges = std::mem::take(&mut self.spills.bridges);
        bridges.extend(self.memory.bridges.drain(..).map(|it| (it, Bits::EMPTY)));
        let mut known = FxHashMap::default();
        for (bridge @ Bridge { key, of_type, .. }, seen) in
            &mut bridges.iter_mut().map(|it| (it.0, &mut it.1))
        {
            let members = self.graph.addresses(bridge.members)[Kind::Field];
            if std::mem::replace(seen, members) == members {
                continue;
            }
            let kept = *known
                .entry((members, key, of_type))
                .or_insert_with(|| self.bridged(bridge, members));
            let action = if bridge.is_written { Action::Write } else { Action::Read };
            if kept != Bits::EMPTY {
                self.act_on_set(Kind::Field, kept, action(Shift::ANY, 1, Key::Tagged), bridge.cell);
            }
        }
        self.spills.bridges = bridges;
    }

    fn bridged(&mut self, Bridge { key, of_type, .. }: Bridge, members: Bits) -> Bits {
        let (space, typing) = (&mut self.graph.space, self.linker.program().typing.as_ref());
        let Some(&Typing { ref layouts, is_optimized, .. }) = typing else { return members };
        let locations = &space.locations[Kind::Field as usize];
        let member_at = |number: usize| locations[number].tag?.member;
        let structs = || space.pool.members(members).filter_map(|it| member_at(it as usize));
        // Optimized code names no member where it is given the address of one.
        let are_few = is_optimized || has_at_most(MOST_STRUCTS, structs().map(|it| it.layout));
        if !are_few && of_type.is_none() && key != Key::Unseen {
            return Bits::EMPTY;
        }
        let owner = of_type.filter(|_| !are_few);
        let verdicts = self.spills.bridged.entry((owner, key)).or_default();
        Verdicts::sift(verdicts, &mut space.pool, members, |number| {
            member_at(number).is_some_and(|member| {
                (key != Key::BARE_CELL || layouts.is_first(member))
                    && (key != Key::Unseen || !self.memory.keys.private.contains(&member))
                    && owner.is_none_or(|it| layouts.has_member(it, member))
            })
        })
    }
}
