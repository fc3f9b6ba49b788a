//! Accesses that name no struct, and may yet be to one.
//!
//! The types allow a bare word to be no member but a first, and bytes to be only copied. Programs
//! do more, and where few addresses are at stake it costs little to follow them. So each such
//! access has a second path, which ignores keys and which only a small set may take.

use crate::ir::{Member, ObjectType};
use crate::pta::subset::addresses::{AddressSpace, Addresses};
use crate::pta::subset::engine::Engine;
use crate::pta::subset::engine::watchers::Reaction;
use crate::pta::subset::graph::{ConstraintGraph, Node};
use crate::pta::subset::keys::Key;
use crate::pta::subset::locations::{Kind, Location};
use crate::pta::subset::template::Action;

pub const MOST_TARGETS: usize = 8;
const MOST_VALUES: usize = 16;

#[derive(Default)]
pub struct Valves {
    accesses: Vec<Valve>,
    guards: Vec<Bypass>,
    /// Those whose sets are large.
    shut_guards: Vec<Bypass>,
    trickles: Vec<Bypass>,
}

#[derive(Clone, Copy)]
struct Bypass {
    from: Node,
    to: Node,
    passed: Addresses,
}

struct Valve {
    on: Node,
    action: Action,
    port: Node,
    /// The port of the second path.
    guess: Option<Node>,
    /// The targets that it has been joined to.
    seen: Addresses,
    /// The values that it has let through.
    passed: Addresses,
}

impl Valves {
    pub fn seen(&self) -> impl Iterator<Item = Addresses> {
        let of_guards = self.guards.iter().chain(&self.trickles).map(|it| it.passed);
        self.accesses.iter().flat_map(|valve| [valve.seen, valve.passed]).chain(of_guards)
    }

    pub fn add_guard(&mut self, from: Node, to: Node) {
        self.guards.push(Bypass { from, to, passed: Addresses::EMPTY });
    }

    pub fn add_trickle(&mut self, from: Node, to: Node) {
        self.trickles.push(Bypass { from, to, passed: Addresses::EMPTY });
    }
}

impl Bypass {
    /// False once the addresses are too many.
    fn pass(
        &mut self,
        graph: &mut ConstraintGraph,
        are_few: fn(&AddressSpace, Addresses) -> bool,
    ) -> bool {
        let all = graph.addresses(self.from);
        if std::mem::replace(&mut self.passed, all) == all {
            return true;
        }
        let is_small = are_few(&graph.space, all);
        if is_small {
            graph.add_addresses(self.to, all);
        }
        is_small
    }
}

impl Engine<'_> {
    pub fn add_access(&mut self, on: Node, mut action: Action, port: Node) {
        if matches!(action.key(), Key::Member(_) | Key::Bare | Key::First | Key::Bytes) {
            let seen = Addresses::EMPTY;
            self.valves.accesses.push(Valve { on, action, port, guess: None, seen, passed: seen });
        }
        if action.key() == Key::Bytes {
            action = action.with_key(Key::Number);
        }
        let port = self.without_unseen_text(action, port);
        self.watch(on, Reaction::Act { action, port });
    }

    pub fn open_guards(&mut self) {
        let (graph, Valves { guards, shut_guards, .. }) = (&mut self.graph, &mut self.valves);
        shut_guards.extend(guards.extract_if(.., |it| {
            !it.pass(graph, |space, all| space.has_few_objects(all, MOST_TARGETS))
        }));
    }

    pub fn open_valves(&mut self) {
        self.valves.trickles.retain_mut(|it| {
            it.pass(&mut self.graph, |space, all| space.count(all) <= MOST_VALUES)
        });
        let mut valves = std::mem::take(&mut self.valves.accesses);
        valves.retain_mut(|valve| self.open(valve));
        self.valves.accesses = valves;
    }

    /// An access that none of its targets fits is through a cast.
    pub fn open_empty_guards(&mut self) {
        let mut empty = std::mem::take(&mut self.valves.shut_guards);
        empty.retain(|it| self.graph.space.data_count(self.graph.addresses(it.to)) == 0);
        empty.into_iter().for_each(|it| self.graph.add_copy(it.from, it.to));
    }

    /// False once the valve has nothing more to do.
    fn open(&mut self, valve: &mut Valve) -> bool {
        let targets = self.graph.addresses(valve.on);
        let is_read = matches!(valve.action, Action::Read(..));
        let source = if is_read { valve.guess } else { Some(valve.port) };
        let values = source.map_or(Addresses::EMPTY, |node| self.graph.addresses(node));
        let count = self.graph.space.data_count(targets);
        if count == 0 || !is_read && values == Addresses::EMPTY {
            return true;
        }
        // A member of the same shape is far likelier to be the one meant than any word is.
        let (space, is_member) = (&self.graph.space, valve.action.key().spilling().is_some());
        let is_small = match is_member {
            true => space.has_few_objects(targets, MOST_TARGETS),
            false => count <= MOST_TARGETS && space.count(values) <= MOST_VALUES,
        };
        if is_small {
            let guess = self.extend_second_path(valve, targets);
            if std::mem::replace(&mut valve.passed, values) != values {
                self.graph.add_addresses(if is_read { valve.port } else { guess }, values);
            }
        }
        is_small
    }

    /// The member that the object's own type has there, if one struct is the start of the other.
    fn kin_in(&mut self, location: Location, action: Action) -> Option<Key> {
        let (Action::Read(shift, size, key) | Action::Write(shift, size, key)) = action else {
            return None;
        };
        let typing = self.linker.program().typing.as_ref()?;
        let ObjectType { layout, start, .. } =
            (*self.graph.space.guards.types.get(location.instance)?)?;
        let (at, own) = (location.at.then(shift), &typing.layouts.list[layout]);
        let offset =
            u32::try_from(at.offset).ok()?.checked_sub(start).filter(|_| at.stride != 1)?;
        let member = Member { layout, leaf: own.leaf_at(offset)?.0 };
        let used = key.spilling()?;
        let is_kin =
            member.leaf == used.leaf && own.is_headed_like(&typing.layouts.list[used.layout]);
        let own = self.memory.keys.of_member(typing, member, size);
        (is_kin && own != key && own.spilling().is_some()).then_some(own)
    }

    fn extend_second_path(&mut self, valve: &mut Valve, targets: Addresses) -> Node {
        let guess = *valve.guess.get_or_insert_with(|| self.graph.add_nodes(1));
        if targets == valve.seen {
            return guess;
        }
        // Where one object is all there is, or its own type finds nothing, the read is of a union.
        let is_cast = matches!(valve.action, Action::Read(..))
            && (self.graph.space.data_count(targets) == 1
                || self.graph.addresses(valve.port) == Addresses::EMPTY);
        for kind in [Kind::Whole, Kind::Field] {
            let new = self.graph.space.pool.difference(targets[kind], valve.seen[kind]);
            for location in self.locations((kind, new)) {
                if let Some(own) = self.kin_in(location, valve.action) {
                    self.act(location, valve.action.with_key(own), guess);
                }
                let area = self.area_of(location.instance);
                if !self.memory.is_secluded(area) {
                    continue;
                }
                let is_named =
                    location.tag.is_some_and(|it| it.member.is_some() && !it.has_strayed);
                let key = match valve.action.key() {
                    Key::Member(_) if is_cast && location.at.stride != 1 => Key::Cast,
                    Key::Member(member) => Key::Kin(member),
                    Key::Bare | Key::First if is_named => continue,
                    _ => Key::Guess,
                };
                self.act(location, valve.action.with_key(key), guess);
            }
        }
        valve.seen = targets;
        guess
    }
}
