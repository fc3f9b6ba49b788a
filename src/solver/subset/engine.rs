//! The fixed point: waves over the graph, each followed by the edges that new addresses call for.

use super::addresses::{AddressSpace, Addresses, Kind, Location};
use super::bits::{Bits, Word};
use super::blocks::{BlockId, Blocks};
use super::calls::{Dispatch, Ends, Fanout};
use super::contexts::{Carving, ContextId, Contexts, Element};
use super::cycles::CycleFinder;
use super::graph::{Graph, Node};
use super::instances::Instance;
use super::keys::{Key, Tag};
use super::memory::{Area, Memory, Transfer};
use super::policy::Policy;
use super::records::{Record, Records};
use super::region::Region;
use super::routes::Routes;
use super::sweep::Sweeper;
use super::template::{Action, Constraint};
use super::typed::{Pools, Sifter, Spills, Valves, in_large_set};
use crate::ir::{CallId, Callee, FunctionId, Levers, Linker, ObjectId, Shift, SignatureId};
use rustc_hash::{FxHashMap, FxHashSet};

/// What is left of an engine that has finished.
pub struct Solved {
    pub(super) graph: Graph,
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

/// Something that waits for addresses at a node.
#[derive(Clone, Copy)]
struct Watcher {
    duty: Duty,
    /// The addresses already dealt with.
    seen: Addresses,
}

#[derive(Clone, Copy)]
pub enum Duty {
    Dispatch(Dispatch),
    Act { action: Action, port: Node },
    CopyFrom { buffer: Area, size: u32 },
    CopyTo { buffer: Area, size: u32 },
    MemberAddress { to: Node, shift: Shift, tag: Option<Tag> },
    Sift { to: Node, call: SignatureId },
    Carve { to: Node, carving: Carving },
    Arena(FunctionId),
}

/// Copying memory field by field is costly, and needless for a pointer that is blurred in the end,
/// so it waits until nothing else is left to do.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Early,
    Late,
}

pub struct Engine<'a> {
    pub linker: &'a mut dyn Linker,
    pub fields: bool,
    has_classes: bool,
    pub policy: Policy,
    pub contexts: Contexts,
    pub graph: Graph,
    pub memory: Memory,
    records: Records,
    pub pools: Pools,
    pub sifter: Sifter,
    pub spills: Spills,
    pub valves: Valves,
    pub blocks: Blocks,
    /// Blocks whose constraints are not yet in the graph.
    pub unbuilt: Vec<BlockId>,
    watchers: FxHashMap<Node, Vec<Watcher>>,
    /// Nodes with work for [`Stage::Late`].
    postponed: Vec<Node>,
    /// A *hub* is a port that acts on a fixed set of addresses, for all who need that.
    set_hubs: FxHashMap<(Kind, Bits, Action), Node>,
    word_hubs: FxHashMap<(Kind, Word, Action), Node>,
    /// By the receivers, the callee, the context's pattern and the count of arguments.
    pub fanouts: FxHashMap<(Bits, Callee, ContextId, u32), Fanout>,
    pub routes: Routes,
    /// By the callees and the count of arguments.
    pub call_hubs: FxHashMap<(Bits, u32), Node>,
    /// Each call that has been joined to a callee.
    pub linked: FxHashSet<(BlockId, CallId, BlockId)>,
}

impl<'a> Engine<'a> {
    pub fn solve(linker: &'a mut dyn Linker, fields: bool, policy: Policy) -> Solved {
        Self::solve_within(linker, fields, policy, Bounds::NONE).expect("there is no bound")
    }

    /// `None` if it passes one of the bounds.
    pub fn solve_within(
        linker: &'a mut dyn Linker,
        fields: bool,
        policy: Policy,
        bounds: Bounds,
    ) -> Option<Solved> {
        let program = linker.program();
        let roots = program.roots.clone();
        let typing = program.typing.as_ref().filter(|_| policy.heeds_types);
        let levers = typing.map_or(Levers::NONE, |it| it.levers);
        let mut engine = Self {
            fields,
            has_classes: program.has_classes(),
            policy,
            contexts: Contexts::default(),
            graph: Graph::new(AddressSpace::new(program.pointer_size, fields)),
            memory: Memory::new(fields, levers.members),
            pools: Pools::default(),
            sifter: Sifter::default(),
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
        Some(Solved { graph, memory, records, blocks, contexts, policy, pools, waves })
    }

    /// Returns how many waves it took.
    fn run(&mut self, bounds: Bounds) -> Option<usize> {
        let (mut finder, mut sweeper) = (CycleFinder::default(), Sweeper::default());
        let mut waves = 0;
        loop {
            while let Some(block) = self.unbuilt.pop() {
                self.build(block);
            }
            if self.graph.is_settled() {
                for node in std::mem::take(&mut self.postponed) {
                    self.notify(node, Stage::Late);
                }
                self.run_transfers();
            }
            // What is allowed depends on how large sets are, so it waits until they have grown.
            let relaxations = [
                Self::admit_feeders,
                Self::open_guards,
                Self::cross_bridges,
                Self::open_valves,
                Self::admit_cast_callees,
                Self::open_empty_guards,
            ];
            for relax in relaxations {
                if self.policy.heeds_types && self.graph.is_settled() {
                    relax(self);
                    self.run_transfers();
                }
            }
            if self.graph.is_settled() && sweeper.is_idle() {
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
            if self.graph.space.pool.wants_collection() {
                let watchers = self.watchers.values().flatten();
                let seen = watchers
                    .map(|watcher| watcher.seen)
                    .chain(self.valves.seen())
                    .chain(self.spills.seen());
                self.graph.collect_garbage(seen);
                self.set_hubs.clear();
                self.spills.unions.clear();
                self.fanouts.clear();
                self.call_hubs.clear();
            }
        }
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
                let context = self.policy.record(object, self.contexts.get(block.context));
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
                self.watch(node(from), Duty::MemberAddress { to: node(to), shift, tag });
            }
            Constraint::Guard { to, from, guard } => {
                self.valves.add_guard(node(from), node(to));
                self.graph.add_guard(node(from), node(to), guard);
            }
            Constraint::Trickle { to, from } => self.valves.add_trickle(node(from), node(to)),
            Constraint::Sift { to, from, call } => {
                self.sifter.add(node(from), node(to), call);
                self.watch(node(from), Duty::Sift { to: node(to), call });
            }
            Constraint::Arena(blocks) => self.watch(node(blocks), Duty::Arena(block.function)),
            Constraint::Act { on, action, port } => self.add_access(node(on), action, node(port)),
            Constraint::CopyMemory { to, from, size } => {
                let buffer = self.memory.add_buffer(size);
                self.watch(node(from), Duty::CopyFrom { buffer, size });
                self.watch(node(to), Duty::CopyTo { buffer, size });
            }
            Constraint::Call(call) => self.build_call(id, call),
            Constraint::IndirectCall { call, on, port } => {
                let arity = self.linker.program().body(block.function).calls[call].args.len();
                let action = Action::Call(arity as u32, self.merge(block, call, false));
                self.watch(node(on), Duty::Act { action, port: node(port) });
            }
        }
    }

    fn add_object(&mut self, to: Node, object: ObjectId, context: Element) {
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

    /// `node` has not been through a wave yet, so the watcher misses nothing.
    pub fn watch(&mut self, node: Node, duty: Duty) {
        let watchers = self.watchers.entry(node).or_insert_with(|| Vec::with_capacity(1));
        watchers.push(Watcher { duty, seen: Addresses::EMPTY });
    }

    /// Hands the watchers of merged nodes to their roots. Those that then do the same become one,
    /// which merges their ports in turn.
    fn regroup_watchers(&mut self) {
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
            let Duty::Act { action, port } = watcher.duty else { return true };
            let first = *ports.entry(action.blurred(stride)).or_insert(port);
            (0..action.port_size()).for_each(|index| self.graph.merge(first + index, port + index));
            first == port
        });
    }

    fn notify(&mut self, node: Node, stage: Stage) {
        let root = self.graph.find(node);
        let Some(mut watchers) = self.watchers.get_mut(&root).map(std::mem::take) else { return };
        let addresses = self.graph.addresses(root);
        for watcher in &mut watchers {
            let kinds: &[Kind] = match watcher.duty {
                Duty::Act { action: Action::Call(..), .. } => &[Kind::Code],
                Duty::Dispatch(_) => &[Kind::Whole],
                Duty::CopyFrom { .. } | Duty::CopyTo { .. } if stage == Stage::Early => {
                    if self.postponed.last() != Some(&root) {
                        self.postponed.push(root);
                    }
                    if self.memory.has_keys { &[] } else { &[Kind::Whole] }
                }
                Duty::Sift { .. } => &[Kind::Inert, Kind::Code],
                Duty::MemberAddress { .. } | Duty::Carve { .. } => &Kind::ALL,
                Duty::Act { action, .. } if action.key() == Key::Bare => {
                    &[Kind::Whole, Kind::Field]
                }
                _ => &[Kind::Whole, Kind::Field, Kind::Inside],
            };
            self.catch_up(watcher, addresses, kinds);
        }
        self.watchers.insert(root, watchers);
    }

    fn catch_up(&mut self, Watcher { duty, seen }: &mut Watcher, all: Addresses, kinds: &[Kind]) {
        for &kind in kinds {
            let new = self.graph.space.pool.difference(all[kind], seen[kind]);
            seen[kind] = all[kind];
            if new != Bits::EMPTY {
                self.perform(*duty, (kind.numbering(), new), self.is_large(all));
            }
        }
    }

    /// `is_large` is of the whole set that the addresses are new in.
    fn perform(&mut self, mut duty: Duty, part @ (kind, set): (Kind, Bits), is_large: bool) {
        if let Duty::Act { action, .. } = &mut duty
            && is_large
        {
            *action = in_large_set(*action);
        }
        match (duty, kind) {
            (Duty::Dispatch(dispatch), _) => self.dispatch(dispatch, set),
            (Duty::Sift { to, call }, _) => self.sift(part, call, to),
            (Duty::Carve { to, carving }, _) => self.carve(part, carving, to),
            (Duty::Arena(function), _) => self.add_cuts(function, part),
            (Duty::MemberAddress { to, shift, tag }, _) => {
                let members = match (kind, tag) {
                    (Kind::Inert | Kind::Code, _) | (Kind::Whole, None) => Addresses::of_part(part),
                    (_, Some(tag)) if is_large => self.take_spilled_address(part, tag),
                    _ => self.take_member_address(part, shift, tag),
                };
                self.graph.add_addresses(to, members);
            }
            (Duty::Act { action, port }, _) if is_large && action.key().spilling().is_some() => {
                self.act_in_spill_area(part, action, port);
            }
            (Duty::CopyFrom { buffer, size }, _) if self.memory.has_keys => {
                self.copy_from(part, buffer, size, is_large);
            }
            (Duty::CopyTo { buffer, size }, _) if self.memory.has_keys => {
                self.copy_to(part, buffer, size, is_large);
            }
            (Duty::Act { action, port }, Kind::Whole) if !self.has_classes => {
                self.act_on_set(kind, set, action.blurred(1), port);
            }
            (Duty::Act { action, port }, _) => self.act_on_set(kind, set, action, port),
            (Duty::CopyFrom { buffer, .. }, Kind::Whole) => {
                if let Some(port) = self.writer((buffer, Region::ALL, Key::Any)) {
                    self.act_on_set(kind, set, Action::READ_ALL, port);
                }
            }
            (Duty::CopyTo { buffer, .. }, Kind::Whole) => {
                if let Some(port) = self.reader((buffer, Region::ALL, Key::Any)) {
                    self.act_on_set(kind, set, Action::WRITE_ALL, port);
                }
            }
            (Duty::CopyFrom { buffer, size }, _) => {
                for Location { instance, at, .. } in self.locations(part) {
                    let (area, destination) = (self.area_of(instance), Shift::NONE);
                    self.transfer(area, Transfer { source: at, size, to: buffer, destination });
                }
            }
            (Duty::CopyTo { buffer, size }, _) => {
                for Location { instance, at, .. } in self.locations(part) {
                    let (to, source) = (self.area_of(instance), Shift::NONE);
                    self.transfer(buffer, Transfer { source, size, to, destination: at });
                }
            }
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

    pub fn act_on_set(&mut self, kind: Kind, set: Bits, action: Action, port: Node) {
        if let [word] = *self.graph.space.pool.words(set) {
            return self.act_on_word(kind, word, action, port);
        }
        let hub = self.set_hubs.get(&(kind, set, action)).copied().unwrap_or_else(|| {
            let hub = self.graph.add_nodes(action.port_size());
            self.set_hubs.insert((kind, set, action), hub);
            for word in self.graph.space.pool.words(set).to_vec() {
                self.act_on_word(kind, word, action, hub);
            }
            hub
        });
        self.join(action, port, hub);
    }

    /// Sets that differ a little still share most of their words.
    fn act_on_word(&mut self, kind: Kind, word: Word, action: Action, port: Node) {
        if let Some(number) = word.only_member() {
            return self.act(self.graph.space.location(kind, number), action, port);
        }
        let hub = self.word_hubs.get(&(kind, word, action)).copied().unwrap_or_else(|| {
            let hub = self.graph.add_nodes(action.port_size());
            self.word_hubs.insert((kind, word, action), hub);
            for number in word.members() {
                self.act(self.graph.space.location(kind, number), action, hub);
            }
            hub
        });
        self.join(action, port, hub);
    }

    fn join(&mut self, action: Action, port: Node, hub: Node) {
        match action {
            Action::Write(..) | Action::Read(.., Key::Spill) => self.graph.add_copy(port, hub),
            Action::Read(..) | Action::Call(..) => self.graph.add_copy(hub, port),
        }
        (1..action.port_size()).for_each(|index| self.graph.add_copy(port + index, hub + index));
    }

    pub fn act(&mut self, location: Location, action: Action, port: Node) {
        let (program, instance) = (self.linker.program(), location.instance);
        let object = &program.objects[self.graph.space.instances.object(instance)];
        let record =
            object.class.map(|it| Record { program, instance, class: &program.types.list[it] });
        let graph = &mut self.graph;
        match (action, record) {
            (Action::Read(field, ..), Some(record)) => {
                self.records.read(graph, &record, field, port)
            }
            (Action::Write(field, ..), Some(record)) => {
                self.records.write(graph, &record, field, port)
            }
            (Action::Read(..) | Action::Write(..), None) => self.access(location, action, port),
            (Action::Call(_, context), _) => {
                if let Some(callee) = object.function {
                    let args = (1..action.port_size()).map(|index| Some(port + index)).collect();
                    self.enter(Ends { args, result: Some(port), thrown: None }, callee, context);
                }
            }
        }
    }
}
