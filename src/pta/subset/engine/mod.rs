//! The fixed point: waves over the graph, each followed by the edges that new addresses call for.

mod calls;
mod hubs;
pub mod typed;
mod watchers;

use super::addresses::AddressSpace;
use super::bits::Bits;
use super::blocks::{BlockId, Blocks};
use super::contexts::{ContextId, Contexts, Element};
use super::graph::cycles::CycleFinder;
use super::graph::{ConstraintGraph, Node};
use super::guards::Filter;
use super::instances::Instance;
use super::keys::Key;
use super::memory::{Area, Memory, Transfer};
use super::policy::Policy;
use super::records::Records;
use super::region::Region;
use super::routes::Routes;
use super::sweep::Sweeper;
use super::template::{Action, Constraint};
use crate::ir::{CallId, Callee, Levers, Linker, ObjectId, Shift};
use crate::pta::subset::locations::{Kind, Location};
use crate::support::Limit;
use crate::support::bits::Word;
use calls::Fanout;
use rustc_hash::{FxHashMap, FxHashSet};
use typed::{Handovers, Pools, SignatureFilter, Spills, Valves};
use watchers::{Reaction, Stage, Watcher};

/// What is left of an engine that has finished.
pub struct FixedPoint {
    pub(super) graph: ConstraintGraph,
    pub(super) memory: Memory,
    pub(super) records: Records,
    pub(super) blocks: Blocks,
    pub(super) contexts: Contexts,
    pub(super) policy: Policy,
    pub(super) pools: Pools,
    pub(super) waves: usize,
}

/// When to give up.
#[derive(Clone, Copy)]
pub struct Bounds {
    /// Functions in contexts.
    pub blocks: usize,
    pub edges: u64,
}

impl Bounds {
    pub const NONE: Self = Self { blocks: usize::MAX, edges: u64::MAX };
}

pub struct Engine<'a> {
    pub linker: &'a mut dyn Linker,
    pub fields: bool,
    pub has_classes: bool,
    pub policy: Policy,
    pub contexts: Contexts,
    pub graph: ConstraintGraph,
    pub memory: Memory,
    pub records: Records,
    pub pools: Pools,
    pub handovers: Handovers,
    pub signature_filter: SignatureFilter,
    pub spills: Spills,
    pub valves: Valves,
    pub blocks: Blocks,
    /// Blocks whose constraints are not yet in the graph.
    pub unbuilt: Vec<BlockId>,
    pub watchers: FxHashMap<Node, Vec<Watcher>>,
    /// Nodes with work for [`Stage::Late`].
    pub postponed: Vec<Node>,
    /// A *hub* is a port that acts on a fixed set of addresses, for all who need that.
    pub set_hubs: FxHashMap<(Kind, Bits, Action), Node>,
    pub word_hubs: FxHashMap<(Kind, Word, Action), Node>,
    /// By the receivers, the callee, the context's pattern and the count of arguments.
    pub fanouts: FxHashMap<(Bits, Callee, ContextId, u32), Fanout>,
    pub routes: Routes,
    /// By the callees and the count of arguments.
    pub call_hubs: FxHashMap<(Bits, u32), Node>,
    /// Each call that has been joined to a callee.
    pub linked: FxHashSet<(BlockId, CallId, BlockId)>,
}

impl<'a> Engine<'a> {
    pub fn solve(linker: &'a mut dyn Linker, fields: bool, policy: Policy) -> FixedPoint {
        Self::solve_within(linker, fields, policy, Bounds::NONE).expect("there is no bound")
    }

    /// `None` if it passes one of the bounds.
    pub fn solve_within(
        linker: &'a mut dyn Linker,
        fields: bool,
        policy: Policy,
        bounds: Bounds,
    ) -> Option<FixedPoint> {
        let program = linker.program();
        let roots = program.roots.clone();
        let typing = program.typing.as_ref().filter(|_| policy.heeds_types);
        let levers = typing.map_or(Levers::NONE, |it| it.levers);
        let mut engine = Self {
            fields,
            has_classes: program.has_classes(),
            policy,
            contexts: Contexts::default(),
            graph: ConstraintGraph::new(AddressSpace::new(
                program.pointer_size,
                fields,
                program.limits.without_hits(),
            )),
            memory: Memory::new(fields, levers.members, program.limits.most(Limit::CellsInObject)),
            pools: Pools::default(),
            handovers: Handovers::default(),
            signature_filter: SignatureFilter::default(),
            spills: Spills::default(),
            valves: Valves::default(),
            records: Records::default(),
            blocks: Blocks::default(),
            unbuilt: Vec::new(),
            watchers: FxHashMap::default(),
            postponed: Vec::new(),
            set_hubs: FxHashMap::default(),
            word_hubs: FxHashMap::default(),
            fanouts: FxHashMap::default(),
            routes: Routes::default(),
            call_hubs: FxHashMap::default(),
            linked: FxHashSet::default(),
            linker,
        };
        engine.graph.defers_large_sets = engine.policy.heeds_types;
        engine.start_typing();
        for root in roots {
            engine.reach(root, ContextId::ROOT);
        }
        let waves = engine.run(bounds)?;
        let Self { mut graph, memory, records, blocks, contexts, policy, pools, .. } = engine;
        graph.shorten_paths();
        graph.space.limits.record(Limit::CellsInObject, memory.widened_cells);
        Some(FixedPoint { graph, memory, records, blocks, contexts, policy, pools, waves })
    }

    /// Returns how many waves it took.
    fn run(&mut self, bounds: Bounds) -> Option<usize> {
        let (mut finder, mut sweeper) = (CycleFinder::default(), Sweeper::default());
        let (mut waves, mut has_grown) = (0, false);
        loop {
            while let Some(block) = self.unbuilt.pop() {
                self.build(block);
            }
            has_grown |= self.graph.is_settled() && self.postponed.is_empty();
            if self.is_calm(has_grown) {
                for node in std::mem::take(&mut self.postponed) {
                    self.notify(node, Stage::Late);
                }
                self.run_transfers();
            }
            // What is allowed depends on how large sets are, so it waits until they have grown.
            let relaxations = [
                Self::admit_feeders,
                Self::hand_over,
                Self::open_guards,
                Self::cross_bridges,
                Self::open_valves,
                Self::admit_cast_callees,
            ];
            for relax in relaxations {
                if self.policy.heeds_types && self.is_calm(has_grown) {
                    relax(self);
                    self.run_transfers();
                }
            }
            if self.policy.heeds_types && self.is_settled() {
                self.open_empty_guards();
            }
            // A wave must not reach a block before its watchers are there.
            if !self.unbuilt.is_empty() {
                continue;
            }
            if self.is_settled() && sweeper.is_idle() {
                return Some(waves);
            }
            if self.blocks.list.len() > bounds.blocks || self.graph.edges_added > bounds.edges {
                return None;
            }
            waves += 1;
            // A cycle that moves addresses must be found before it is gone round.
            let grown = if self.has_classes {
                sweeper.sweep(&mut self.graph, &mut finder)
            } else {
                self.graph.propagate(&mut finder)
            };
            self.regroup_watchers();
            grown.into_iter().for_each(|node| self.notify(node, Stage::Early));
            let AddressSpace { pool, limits, .. } = &self.graph.space;
            if pool.wants_collection(limits.most(Limit::WordsBeforeCollection)) {
                let watchers = self.watchers.values().flatten();
                let seen = watchers
                    .map(|watcher| watcher.seen)
                    .chain(self.valves.seen())
                    .chain(self.handovers.seen())
                    .chain(self.spills.seen());
                self.graph.collect_garbage(seen);
                self.set_hubs.clear();
                self.spills.unions.clear();
                self.fanouts.clear();
                self.call_hubs.clear();
            }
        }
    }

    fn is_settled(&self) -> bool {
        self.graph.is_settled() && self.unbuilt.is_empty()
    }

    /// Once the large sets have grown, little depends on what more they gain.
    fn is_calm(&self, has_grown: bool) -> bool {
        self.is_settled()
            || has_grown && self.graph.are_small_sets_settled() && self.unbuilt.is_empty()
    }

    fn run_transfers(&mut self) {
        self.memory.run_transfers(self.linker.program(), &mut self.graph);
    }

    fn build(&mut self, id: BlockId) {
        let block = self.blocks.list[id];
        let mut position = 0;
        while let Some(&constraint) = self.blocks.template(block).constraints.get(position) {
            self.add(id, constraint);
            position += 1;
        }
        // Without contexts, a template is laid down only once.
        if !self.policy.refines_function(self.linker.program(), block.function)
            && let Some(reached) = &mut self.blocks.functions[block.function]
        {
            reached.template.constraints = Vec::new();
        }
    }

    fn add(&mut self, id: BlockId, constraint: Constraint) {
        let block = self.blocks.list[id];
        let node = |slot| block.node(slot);
        match constraint {
            Constraint::Address { to, object } => self.add_object(node(to), object, Element::Star),
            Constraint::Allocate { to, object } => {
                let context = self.policy.record(
                    self.linker.program(),
                    object,
                    self.contexts.get(block.context),
                );
                self.add_object(node(to), object, context);
            }
            Constraint::Copy { to, from } => self.graph.add_copy(node(from), node(to)),
            Constraint::Test { to, from, test } => {
                self.graph.add_test(node(from), node(to), test, &self.linker.program().types);
            }
            Constraint::Offset { to, from, shift } => {
                self.graph.add_offset(node(from), node(to), shift);
            }
            Constraint::MemberAddress { to, from, shift, tag } => {
                self.watch(node(from), Reaction::MemberAddress { to: node(to), shift, tag });
            }
            Constraint::Guard { to, from, guard } => {
                let from = self.without_unseen_memory(node(from), guard);
                self.valves.add_guard(from, node(to));
                self.graph.add_guard(from, node(to), Filter::Struct(guard));
            }
            Constraint::Trickle { to, from } => self.valves.add_trickle(node(from), node(to)),
            Constraint::MatchSignature { to, from, call } => {
                self.signature_filter.add(node(from), node(to), call);
                self.watch(node(from), Reaction::MatchSignature { to: node(to), call });
            }
            Constraint::Arena(blocks) => self.watch(node(blocks), Reaction::Arena(block.function)),
            Constraint::Act { on, action, port } => self.add_access(node(on), action, node(port)),
            Constraint::CopyMemory { to, from, size } => {
                let buffer = self.memory.add_buffer(size);
                self.watch(node(from), Reaction::CopyFrom { buffer, size });
                self.watch(node(to), Reaction::CopyTo { buffer, size });
            }
            Constraint::Call(call) => self.build_call(id, call),
            Constraint::IndirectCall { call, on, port } if self.is_unseen_code(block.function) => {
                self.handovers.add_callbacks(id, call, node(on), node(port));
            }
            Constraint::IndirectCall { call, on, port } => {
                let arity = self.linker.program().body(block.function).calls[call].args.len();
                let action = Action::Call(arity as u32, self.merge(block, call, false));
                self.watch(node(on), Reaction::Act { action, port: node(port) });
                self.handovers.add_indirect_call(id, call, node(on));
            }
        }
    }

    pub fn add_object(&mut self, to: Node, object: ObjectId, context: Element) {
        if self.policy.heeds_types {
            self.learn_type(object, context);
        }
        let program = self.linker.program();
        let address = self.graph.space.address_of(program, (object, context), Shift::NONE, None);
        self.graph.add_addresses(to, address);
    }

    pub fn copy(&mut self, from: Option<Node>, to: Option<Node>) {
        if let (Some(from), Some(to)) = (from, to) {
            self.graph.add_copy(from, to);
        }
    }

    pub fn locations(&self, (kind, set): (Kind, Bits)) -> Vec<Location> {
        let space = &self.graph.space;
        space.pool.members(set).map(|number| space.location(kind, number)).collect()
    }

    pub fn area_of(&mut self, instance: Instance) -> Area {
        self.memory.area_of(self.linker.program(), &self.graph, instance)
    }

    pub fn reader(&mut self, cell: (Area, Region, Key)) -> Option<Node> {
        self.memory.reader(self.linker.program(), &mut self.graph, cell)
    }

    pub fn writer(&mut self, cell: (Area, Region, Key)) -> Option<Node> {
        self.memory.writer(self.linker.program(), &mut self.graph, cell)
    }

    pub fn transfer(&mut self, from: Area, transfer: Transfer) {
        self.memory.add_transfer(self.linker.program(), &mut self.graph, from, transfer);
    }
}
