//! A pool hands out one object for each purpose, in place of the memory that it takes them from.
//!
//! That memory is then an *arena*. Whatever is done to it, the pool's own header aside, is done to
//! every object carved out of it, and the other way round. Two carved objects never meet.

use crate::ir::*;
use crate::pta::subset::bits::Bits;
use crate::pta::subset::blocks::BlockId;
use crate::pta::subset::contexts::{Carving, ContextId, Element};
use crate::pta::subset::engine::Engine;
use crate::pta::subset::engine::watchers::Reaction;
use crate::pta::subset::graph::Node;
use crate::pta::subset::has_at_most;
use crate::pta::subset::instances::{Instance, Instances};
use crate::pta::subset::locations::{Kind, Location};
use crate::pta::subset::memory::{Area, Overlay};
use crate::pta::subset::template::Action;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// A pool that more sites than this seem to feed is fed by a set that is too large.
const MOST_FEEDERS: usize = 8;

#[derive(Default)]
pub struct Pools {
    pub carvings: IndexVec<Carving, (FunctionId, Purpose)>,
    /// Whether each is by a pool that lays its blocks end to end.
    is_bump: IndexVec<Carving, bool>,
    results: FxHashMap<(FunctionId, Purpose), Node>,
    /// By site: where its arenas' writes go, and where those of the objects carved from them do.
    families: FxHashMap<ObjectId, (Area, Area)>,
    pub arenas: FxHashSet<Instance>,
    /// What reaches a pool from elsewhere, and where its result goes.
    feeders: BTreeMap<Carving, (Node, BTreeSet<Instance>)>,
    /// The same for each function that cuts memory up for a free list.
    cuts: BTreeMap<FunctionId, BTreeSet<Instance>>,
    cut_sites: FxHashSet<ObjectId>,
    /// One of the three above has grown since the feeders were last admitted.
    has_news: bool,
    /// Those that have been given to a result.
    made: FxHashSet<(ObjectId, Carving)>,
}

impl Pools {
    /// A pointer that strays through a carved object may go on to the next. These are the areas
    /// that an access through it then touches too.
    pub fn siblings(
        &self,
        instances: &Instances,
        instance: Instance,
        action: Action,
    ) -> impl Iterator<Item = Area> + use<> {
        let strays = matches!(instances.context(instance), Element::Carved(it) if self.is_bump[it]);
        let family = strays.then(|| self.families[&instances.object(instance)]);
        let is_write = matches!(action, Action::Write(..));
        family.map(|(down, up)| if is_write { down } else { up }).into_iter()
    }
}

impl Engine<'_> {
    pub fn find_header_keys(&mut self) {
        let Some(typing) = &self.linker.program().typing else { return };
        for function in typing.functions.values().filter(|it| it.pool.is_some()) {
            for &(_, View { member, size, .. }) in &function.accesses {
                let key = self.memory.keys.of_member(typing, member, size);
                self.memory.header_keys.insert(key);
            }
        }
    }

    /// What a call in `context` gets in place of the callee's result, if that is a pool.
    pub fn carved_result(&mut self, callee: BlockId, context: ContextId) -> Option<Node> {
        let (program, block) = (self.linker.program(), self.blocks.list[callee]);
        let typing = program.typing.as_ref().filter(|_| self.policy.heeds_types)?;
        let pool = typing.of(block.function).pool?;
        let request = match self.contexts.get(context)[0] {
            Element::Call(caller, call) => typing.of(caller).request(call),
            _ => None,
        };
        let key = (block.function, request.map_or(Purpose::Bytes, |it| it.purpose));
        if let Some(&known) = self.pools.results.get(&key) {
            return Some(known);
        }
        let result = self.blocks.node(block, program.body(block.function).result)?;
        let (taken, to) = (self.graph.add_nodes(1), self.graph.add_nodes(1));
        let carving = self.pools.carvings.push(key);
        self.pools.is_bump.push(pool != Pool::FreeList);
        self.pools.results.insert(key, to);
        self.watch(taken, Reaction::Carve { to, carving });
        self.graph.add_copy(result, taken);
        Some(to)
    }

    /// `part` is what the pool's code returns.
    pub fn carve(&mut self, part: (Kind, Bits), carving: Carving, to: Node) {
        let pool = self.pools.carvings[carving].0;
        for Location { instance, .. } in self.locations(part) {
            let (program, instances) = (self.linker.program(), &self.graph.space.instances);
            let (id, context) = (instances.object(instance), instances.context(instance));
            if context == Element::Text {
                // A pool makes structs of it.
                let all =
                    self.graph.space.address_of(program, (id, Element::Star), Shift::ANY, None);
                self.graph.add_addresses(to, all);
            } else if program.objects[id].kind == ObjectKind::External
                && context != Element::Spilled
            {
                let own = self.graph.space.address_of(program, (id, context), Shift::ANY, None);
                self.graph.add_addresses(to, own);
            } else if matches!(context, Element::Carved(it) if self.pools.carvings[it].0 == pool) {
                self.add_carved(id, carving, to);
            } else if self.is_made_in(pool, instance) {
                self.feed(instance, carving, to);
            } else if self.can_feed(instance) {
                let (_, feeders) =
                    self.pools.feeders.entry(carving).or_insert((to, BTreeSet::new()));
                self.pools.has_news |= feeders.insert(instance);
            }
        }
    }

    /// `part` is what `function` cuts up for a free list.
    pub fn add_cuts(&mut self, function: FunctionId, part: (Kind, Bits)) {
        for Location { instance, .. } in self.locations(part) {
            if self.is_made_in(function, instance) {
                self.cut_up(instance);
            } else if self.can_feed(instance) {
                self.pools.has_news |=
                    self.pools.cuts.entry(function).or_default().insert(instance);
            }
        }
    }

    /// A pool that many sites seem to feed hands their objects out as they are. But whatever a
    /// program may release reaches a free list, for all that the analysis knows, so one that has
    /// memory cut up for it is then taken to hold only that.
    pub fn admit_feeders(&mut self) {
        if !self.pools.has_news {
            return;
        }
        for cuts in self.pools.cuts.clone().into_values() {
            if self.are_few(&cuts) {
                cuts.into_iter().for_each(|instance| self.cut_up(instance));
            }
        }
        self.pools.has_news = false;
        for (carving, (to, feeders)) in self.pools.feeders.clone() {
            let (are_few, is_bump) = (self.are_few(&feeders), self.pools.is_bump[carving]);
            let is_cut =
                |it: Instance| !is_bump && self.pools.cut_sites.contains(&self.site_of(it));
            let (taken, others): (Vec<_>, Vec<_>) =
                feeders.into_iter().partition(|&it| are_few || is_cut(it));
            if taken.is_empty() {
                let whole = others.into_iter().map(|instance| Location {
                    instance,
                    at: Shift::ANY,
                    tag: None,
                });
                let whole = self.graph.space.set_of(whole);
                self.graph.add_addresses(to, whole);
            }
            taken.into_iter().for_each(|instance| self.feed(instance, carving, to));
        }
    }

    fn site_of(&self, instance: Instance) -> ObjectId {
        self.linker.program().site_of(self.graph.space.instances.object(instance))
    }

    fn are_few(&self, instances: &BTreeSet<Instance>) -> bool {
        has_at_most(MOST_FEEDERS, instances.iter().map(|&it| self.site_of(it)))
    }

    fn can_feed(&self, instance: Instance) -> bool {
        let object = &self.linker.program().objects[self.graph.space.instances.object(instance)];
        object.has_memory() && !object.read_only && object.kind != ObjectKind::External
    }

    fn is_made_in(&self, function: FunctionId, instance: Instance) -> bool {
        let (program, instances) = (self.linker.program(), &self.graph.space.instances);
        let id = instances.object(instance);
        let makes =
            |it: &Statement| matches!(*it, Statement::Allocate { object, .. } if object == id);
        program.objects[id].kind == ObjectKind::Heap
            && match instances.context(instance) {
                Element::Call(caller, _) => caller == function,
                _ => program.body(function).statements.iter().any(makes),
            }
    }

    fn feed(&mut self, instance: Instance, carving: Carving, to: Node) {
        if self.pools.is_bump[carving] {
            self.add_arena(instance);
        }
        self.add_carved(self.site_of(instance), carving, to);
    }

    fn cut_up(&mut self, instance: Instance) {
        self.pools.has_news |= self.pools.cut_sites.insert(self.site_of(instance));
        if !matches!(self.graph.space.instances.context(instance), Element::Carved(_)) {
            self.add_arena(instance);
        }
    }

    fn add_carved(&mut self, site: ObjectId, carving: Carving, to: Node) {
        if !self.pools.made.insert((site, carving)) {
            return;
        }
        self.learn_type(site, Element::Carved(carving));
        let (program, context) = (self.linker.program(), Element::Carved(carving));
        let address = self.graph.space.address_of(program, (site, context), Shift::NONE, None);
        self.graph.add_addresses(to, address);
        let instance = self.graph.space.instances.intern(site, context);
        let (down, up) = self.family(site);
        self.overlay(instance, Overlay { reads: down, writes: up, has_header: false });
    }

    fn add_arena(&mut self, instance: Instance) {
        if self.pools.arenas.insert(instance) {
            let site = self.linker.program().site_of(self.graph.space.instances.object(instance));
            let (down, up) = self.family(site);
            self.overlay(instance, Overlay { reads: up, writes: down, has_header: true });
        }
    }

    fn family(&mut self, site: ObjectId) -> (Area, Area) {
        let mut area = || self.memory.add_buffer(Place::OPEN_ENDED);
        *self.pools.families.entry(site).or_insert_with(|| (area(), area()))
    }

    fn overlay(&mut self, instance: Instance, overlay: Overlay) {
        let area = self.area_of(instance);
        self.memory.add_overlay(self.linker.program(), &mut self.graph, area, overlay);
    }
}
