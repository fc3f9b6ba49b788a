//! The fixed point: waves over the graph, each followed by the edges that new addresses call for.

use super::addresses::{AddressSpace, Addresses, Kind, Location};
use super::bits::{Bits, Word};
use super::blocks::{BlockId, Blocks};
use super::calls::{Dispatch, Ends, Fanout};
use super::contexts::{ContextId, Contexts, Element};
use super::cycles::CycleFinder;
use super::graph::{Graph, Node};
use super::memory::{Area, Memory, Transfer};
use super::policy::Policy;
use super::records::{Record, Records};
use super::region::Region;
use super::routes::Routes;
use super::sweep::Sweeper;
use super::template::{Action, Constraint};
use crate::ir::{CallId, Callee, Linker, ObjectId, Shift};
use rustc_hash::{FxHashMap, FxHashSet};

/// What is left of an engine that has finished.
pub struct Solved {
    pub(super) graph: Graph,
    pub(super) memory: Memory,
    pub(super) records: Records,
    pub(super) blocks: Blocks,
    pub(super) contexts: Contexts,
    pub(super) policy: Policy,
    pub(super) waves: usize,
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
    is_typed: bool,
    pub policy: Policy,
    pub contexts: Contexts,
    pub graph: Graph,
    memory: Memory,
    records: Records,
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
        Self::solve_within(linker, fields, policy, usize::MAX).expect("there is no bound")
    }

    /// `None` if it reaches more than `most_blocks` functions in contexts.
    pub fn solve_within(
        linker: &'a mut dyn Linker,
        fields: bool,
        policy: Policy,
        most_blocks: usize,
    ) -> Option<Solved> {
        let program = linker.program();
        let roots = program.roots.clone();
        let mut engine = Self {
            fields,
            is_typed: program.is_typed(),
            policy,
            contexts: Contexts::default(),
            graph: Graph::new(AddressSpace::new(program.pointer_size, fields)),
            memory: Memory::new(program.pointer_size, fields),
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
        for root in roots {
            engine.reach(root, ContextId::ROOT);
        }
        let waves = engine.run(most_blocks)?;
        let Self { mut graph, memory, records, blocks, contexts, policy, .. } = engine;
        graph.shorten_paths();
        Some(Solved { graph, memory, records, blocks, contexts, policy, waves })
    }

    /// Returns how many waves it took.
    fn run(&mut self, most_blocks: usize) -> Option<usize> {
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
                self.memory.run_transfers(&mut self.graph);
            }
            if self.graph.is_settled() && sweeper.is_idle() {
                return Some(waves);
            }
            if self.blocks.list.len() > most_blocks {
                return None;
            }
            waves += 1;
            // A cycle that moves addresses must be found before it is gone round.
            let grown = if self.is_typed {
                sweeper.sweep(&mut self.graph, &mut finder)
            } else {
                self.graph.propagate(&mut finder)
            };
            self.regroup_watchers();
            grown.into_iter().for_each(|node| self.notify(node, Stage::Early));
            if self.graph.space.pool.wants_collection() {
                let watchers = self.watchers.values().flatten();
                self.graph.collect_garbage(watchers.map(|watcher| watcher.seen));
                self.set_hubs.clear();
                self.fanouts.clear();
                self.call_hubs.clear();
            }
        }
    }

    fn build(&mut self, id: BlockId) {
        let block = self.blocks.list[id];
        let mut position = 0;
        while let Some(&constraint) = self.blocks.template(block).constraints.get(position) {
            self.add(id, constraint);
            position += 1;
        }
        // Without contexts, a template is laid down only once.
        if let (None, Some(reached)) =
            (self.policy.flavour, &mut self.blocks.functions[block.function])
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
            Constraint::Act { on, action, port } => {
                self.watch(node(on), Duty::Act { action, port: node(port) });
            }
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
        let program = self.linker.program();
        let address = self.graph.space.address_of(program, (object, context), Shift::NONE);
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
        for Watcher { duty, seen } in &mut watchers {
            let kinds: &[Kind] = match duty {
                Duty::Act { action: Action::Call(..), .. } => &[Kind::Code],
                Duty::Dispatch(_) => &[Kind::Whole],
                Duty::CopyFrom { .. } | Duty::CopyTo { .. } if stage == Stage::Early => {
                    if self.postponed.last() != Some(&root) {
                        self.postponed.push(root);
                    }
                    &[Kind::Whole]
                }
                _ => &[Kind::Whole, Kind::Field],
            };
            for &kind in kinds {
                let new = self.graph.space.pool.difference(addresses[kind], seen[kind]);
                seen[kind] = addresses[kind];
                if new != Bits::EMPTY {
                    self.perform(*duty, kind, new);
                }
            }
        }
        self.watchers.insert(root, watchers);
    }

    fn perform(&mut self, duty: Duty, kind: Kind, set: Bits) {
        match (duty, kind) {
            (Duty::Dispatch(dispatch), _) => self.dispatch(dispatch, set),
            (Duty::Act { action, port }, Kind::Whole) if !self.is_typed => {
                self.act_on_set(kind, set, action.blurred(1), port);
            }
            (Duty::Act { action, port }, _) => self.act_on_set(kind, set, action, port),
            (Duty::CopyFrom { buffer, .. }, Kind::Whole) => {
                if let Some(port) = self.memory.writer(&mut self.graph, buffer, Region::ALL) {
                    self.act_on_set(kind, set, Action::READ_ALL, port);
                }
            }
            (Duty::CopyTo { buffer, .. }, Kind::Whole) => {
                if let Some(port) =
                    self.memory.reader(self.linker.program(), &mut self.graph, buffer, Region::ALL)
                {
                    self.act_on_set(kind, set, Action::WRITE_ALL, port);
                }
            }
            (Duty::CopyFrom { buffer, size }, _) => {
                for Location { instance, at } in self.fields_in(set) {
                    let program = self.linker.program();
                    let area = self.memory.area_of(program, &self.graph, instance);
                    let inward =
                        Transfer { source: at, size, to: buffer, destination: Shift::NONE };
                    self.memory.add_transfer(program, &mut self.graph, area, inward);
                }
            }
            (Duty::CopyTo { buffer, size }, _) => {
                for Location { instance, at } in self.fields_in(set) {
                    let program = self.linker.program();
                    let area = self.memory.area_of(program, &self.graph, instance);
                    let outward = Transfer { source: Shift::NONE, size, to: area, destination: at };
                    self.memory.add_transfer(program, &mut self.graph, buffer, outward);
                }
            }
        }
    }

    fn fields_in(&self, set: Bits) -> Vec<Location> {
        let space = &self.graph.space;
        space.pool.members(set).map(|number| space.location(Kind::Field, number)).collect()
    }

    fn act_on_set(&mut self, kind: Kind, set: Bits, action: Action, port: Node) {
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
            Action::Write(..) => self.graph.add_copy(port, hub),
            Action::Read(..) | Action::Call(..) => self.graph.add_copy(hub, port),
        }
        (1..action.port_size()).for_each(|index| self.graph.add_copy(port + index, hub + index));
    }

    fn act(&mut self, Location { instance, at }: Location, action: Action, port: Node) {
        let program = self.linker.program();
        let object = &program.objects[self.graph.space.instances.object(instance)];
        let record =
            object.class.map(|it| Record { program, instance, class: &program.types.list[it] });
        let graph = &mut self.graph;
        match (action, record) {
            (Action::Read(field, _), Some(record)) => {
                self.records.read(graph, &record, field, port)
            }
            (Action::Write(field, _), Some(record)) => {
                self.records.write(graph, &record, field, port)
            }
            (Action::Read(shift, size), None) => {
                let area = self.memory.area_of(program, graph, instance);
                let region = Region::of_access(at.then(shift), size);
                let cell = self.memory.reader(program, graph, area, region);
                self.copy(cell, Some(port));
            }
            (Action::Write(shift, size), None) => {
                let area = self.memory.area_of(program, graph, instance);
                let cell = self.memory.writer(graph, area, Region::of_access(at.then(shift), size));
                self.copy(Some(port), cell);
            }
            (Action::Call(_, context), _) => {
                if let Some(callee) = object.function {
                    let args = (1..action.port_size()).map(|index| Some(port + index)).collect();
                    let callee = self.reach(callee, context);
                    self.link(&Ends { args, result: Some(port), thrown: None }, callee);
                }
            }
        }
    }
}
