//! What waits for addresses at a node, and what it does with those that are new.

use super::Engine;
use crate::ir::{CallId, Callee, FunctionId, Shift, SignatureId};
use crate::pta::subset::addresses::Addresses;
use crate::pta::subset::bits::Bits;
use crate::pta::subset::blocks::BlockId;
use crate::pta::subset::contexts::{Carving, ContextId};
use crate::pta::subset::graph::Node;
use crate::pta::subset::keys::{Key, Tag};
use crate::pta::subset::locations::{Kind, Location};
use crate::pta::subset::memory::{Area, Transfer};
use crate::pta::subset::region::Region;
use crate::pta::subset::template::{Action, in_large_set};
use rustc_hash::FxHashMap;

/// A call whose callee, or its context, depends on the receiver.
#[derive(Clone, Copy)]
pub struct Dispatch {
    pub caller: BlockId,
    pub call: CallId,
    pub pattern: ContextId,
    pub callee: Callee,
    pub arity: u32,
    /// Most new receivers go where the last ones went, and then the call need not be looked at.
    pub joined: Option<Junction>,
}

/// What a call's arguments and result are joined to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Junction {
    Callee(BlockId),
    Hub(Node),
}

/// Something that waits for addresses at a node.
#[derive(Clone, Copy)]
pub struct Watcher {
    pub reaction: Reaction,
    /// The addresses already dealt with.
    pub seen: Addresses,
}

#[derive(Clone, Copy)]
pub enum Reaction {
    Dispatch(Dispatch),
    Act {
        action: Action,
        port: Node,
    },
    CopyFrom {
        buffer: Area,
        size: u32,
    },
    CopyTo {
        buffer: Area,
        size: u32,
    },
    MemberAddress {
        to: Node,
        shift: Shift,
        tag: Option<Tag>,
    },
    MatchSignature {
        to: Node,
        call: SignatureId,
    },
    Carve {
        to: Node,
        carving: Carving,
    },
    Arena(FunctionId),
    /// Copies, but is no edge of a cycle, whose nodes would be made one.
    Relay {
        to: Node,
    },
}

/// Copying memory field by field is costly, and needless for a pointer that is blurred in the end,
/// so it waits until nothing else is left to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Early,
    Late,
}

impl Engine<'_> {
    /// `node` has not been through a wave yet, so the watcher misses nothing.
    pub fn watch(&mut self, node: Node, reaction: Reaction) {
        self.graph.watch(node);
        let watchers = self.watchers.entry(node).or_insert_with(|| Vec::with_capacity(1));
        watchers.push(Watcher { reaction, seen: Addresses::EMPTY });
    }

    /// Hands the watchers of merged nodes to their roots. Those that then do the same become one,
    /// which merges their ports in turn.
    pub fn regroup_watchers(&mut self) {
        while !self.graph.absorbed.is_empty() {
            let mut roots = Vec::new();
            for node in std::mem::take(&mut self.graph.absorbed) {
                if let Some(moved) = self.watchers.remove(&node) {
                    let root = self.graph.find(node);
                    self.watchers.entry(root).or_default().extend(moved);
                    roots.push(root);
                }
            }
            roots.sort_unstable();
            roots.dedup();
            roots.into_iter().for_each(|root| self.merge_equal_watchers(root));
        }
    }

    fn merge_equal_watchers(&mut self, root: Node) {
        let stride = self.graph.stride(root);
        let mut ports = FxHashMap::default();
        self.watchers.entry(root).or_default().retain(|watcher| {
            let Reaction::Act { action, port } = watcher.reaction else { return true };
            let first = *ports.entry(action.blurred(stride)).or_insert(port);
            (0..action.port_size()).for_each(|index| self.graph.merge(first + index, port + index));
            first == port
        });
    }

    pub fn notify(&mut self, node: Node, stage: Stage) {
        let root = self.graph.find(node);
        let Some(mut watchers) = self.watchers.get_mut(&root).map(std::mem::take) else { return };
        let addresses = self.graph.addresses(root);
        for watcher in &mut watchers {
            let kinds: &[Kind] = match watcher.reaction {
                Reaction::Act { action: Action::Call(..), .. } => &[Kind::Code],
                Reaction::Dispatch(_) => &[Kind::Whole],
                Reaction::CopyFrom { .. } | Reaction::CopyTo { .. } if stage == Stage::Early => {
                    if self.postponed.last() != Some(&root) {
                        self.postponed.push(root);
                    }
                    if self.memory.has_keys { &[] } else { &[Kind::Whole] }
                }
                Reaction::MatchSignature { .. } => &[Kind::Inert, Kind::Code],
                Reaction::MemberAddress { .. }
                | Reaction::Carve { .. }
                | Reaction::Relay { .. } => &Kind::ALL,
                Reaction::Act { action, .. } if action.key() == Key::Bare => {
                    &[Kind::Whole, Kind::Field]
                }
                _ => &[Kind::Whole, Kind::Field, Kind::Inside],
            };
            self.catch_up(watcher, addresses, kinds);
        }
        self.watchers.insert(root, watchers);
    }

    fn catch_up(
        &mut self,
        Watcher { reaction, seen }: &mut Watcher,
        all: Addresses,
        kinds: &[Kind],
    ) {
        for &kind in kinds {
            let new = self.graph.space.pool.difference(all[kind], seen[kind]);
            seen[kind] = all[kind];
            if new == Bits::EMPTY {
                continue;
            }
            if let Reaction::Dispatch(dispatch) = reaction {
                self.dispatch(dispatch, new);
            } else {
                let kind =
                    if let Reaction::Relay { .. } = reaction { kind } else { kind.numbering() };
                self.perform(*reaction, (kind, new), self.is_large(all));
            }
        }
    }

    /// `is_large` is of the whole set that the addresses are new in.
    fn perform(
        &mut self,
        mut reaction: Reaction,
        part @ (kind, set): (Kind, Bits),
        is_large: bool,
    ) {
        if let Reaction::Act { action, .. } = &mut reaction
            && is_large
        {
            *action = in_large_set(*action);
        }
        match (reaction, kind) {
            (Reaction::Dispatch(_), _) => unreachable!("it is done in place"),
            (Reaction::MatchSignature { to, call }, _) => self.sift(part, call, to),
            (Reaction::Carve { to, carving }, _) => self.carve(part, carving, to),
            (Reaction::Relay { to }, _) => self.graph.add_addresses(to, Addresses::of_part(part)),
            (Reaction::Arena(function), _) => self.add_cuts(function, part),
            (Reaction::MemberAddress { to, shift, tag }, _) => {
                let members = match (kind, tag) {
                    (Kind::Inert | Kind::Code, _) | (Kind::Whole, None) => Addresses::of_part(part),
                    (_, Some(tag)) if is_large => self.take_spilled_address(part, tag),
                    _ => self.take_member_address(part, shift, tag),
                };
                self.graph.add_addresses(to, members);
            }
            (Reaction::Act { action, port }, _)
                if is_large && action.key().spilling().is_some() =>
            {
                self.act_in_spill_area(part, action, port);
            }
            (Reaction::CopyFrom { buffer, size }, _) if self.memory.has_keys => {
                self.copy_from(part, buffer, size, is_large);
            }
            (Reaction::CopyTo { buffer, size }, _) if self.memory.has_keys => {
                self.copy_to(part, buffer, size, is_large);
            }
            (Reaction::Act { action, port }, Kind::Whole) if !self.has_classes => {
                self.act_on_set(kind, set, action.blurred(1), port);
            }
            (Reaction::Act { action, port }, _) => self.act_on_set(kind, set, action, port),
            (Reaction::CopyFrom { buffer, .. }, Kind::Whole) => {
                if let Some(port) = self.writer((buffer, Region::ALL, Key::Any)) {
                    self.act_on_set(kind, set, Action::READ_ALL, port);
                }
            }
            (Reaction::CopyTo { buffer, .. }, Kind::Whole) => {
                if let Some(port) = self.reader((buffer, Region::ALL, Key::Any)) {
                    self.act_on_set(kind, set, Action::WRITE_ALL, port);
                }
            }
            (Reaction::CopyFrom { buffer, size }, _) => {
                for Location { instance, at, .. } in self.locations(part) {
                    let (area, destination) = (self.area_of(instance), Shift::NONE);
                    self.transfer(area, Transfer { source: at, size, to: buffer, destination });
                }
            }
            (Reaction::CopyTo { buffer, size }, _) => {
                for Location { instance, at, .. } in self.locations(part) {
                    let (to, source) = (self.area_of(instance), Shift::NONE);
                    self.transfer(buffer, Transfer { source, size, to, destination: at });
                }
            }
        }
    }
}
