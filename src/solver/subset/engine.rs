//! The fixed point: waves over the graph, each followed by the edges that new addresses call for.

use super::addresses::{AddressSpace, Addresses, Kind, Location};
use super::bits::{Bits, Word};
use super::cycles::CycleFinder;
use super::graph::{Graph, Node};
use super::memory::{Area, Memory, Transfer};
use super::region::Region;
use super::template::{Action, Constraint, Slot, Template};
use crate::ir::{FunctionId, Program, Shift, Value, Var};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

/// The nodes of a function that may run.
pub struct Block {
    base: Node,
    slots: IndexVec<Var, Option<Slot>>,
}

/// Something that waits for addresses at a node.
#[derive(Clone, Copy)]
struct Watcher {
    duty: Duty,
    /// The addresses already dealt with.
    seen: Addresses,
}

#[derive(Clone, Copy)]
enum Duty {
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
    pub program: &'a Program,
    fields: bool,
    pub graph: Graph<'a>,
    pub memory: Memory<'a>,
    pub blocks: IndexVec<FunctionId, Option<Block>>,
    /// The constraints of functions that have a block but are not yet in the graph.
    unbuilt: Vec<(FunctionId, Node, Vec<Constraint>)>,
    watchers: FxHashMap<Node, Vec<Watcher>>,
    /// Nodes with work for [`Stage::Late`].
    postponed: Vec<Node>,
    /// A *hub* is a port that acts on a fixed set of addresses, for all who need that.
    set_hubs: FxHashMap<(Kind, Bits, Action), Node>,
    word_hubs: FxHashMap<(Kind, Word, Action), Node>,
    pub waves: u64,
}

impl<'a> Engine<'a> {
    pub fn solve(program: &'a Program, fields: bool) -> Self {
        let mut engine = Self {
            program,
            fields,
            graph: Graph::new(AddressSpace::new(program, fields)),
            memory: Memory::new(program, fields),
            blocks: program.functions.iter().map(|_| None).collect(),
            unbuilt: Vec::new(),
            watchers: FxHashMap::default(),
            postponed: Vec::new(),
            set_hubs: FxHashMap::default(),
            word_hubs: FxHashMap::default(),
            waves: 0,
        };
        program.roots.iter().for_each(|&root| engine.reach(root));
        engine.run();
        engine.graph.shorten_paths();
        engine
    }

    fn run(&mut self) {
        let mut finder = CycleFinder::default();
        loop {
            while let Some((function, base, constraints)) = self.unbuilt.pop() {
                constraints.into_iter().for_each(|each| self.build(function, base, each));
            }
            if self.graph.is_settled() {
                for node in std::mem::take(&mut self.postponed) {
                    self.notify(node, Stage::Late);
                }
                self.memory.run_transfers(&mut self.graph);
            }
            if self.graph.is_settled() {
                return;
            }
            self.waves += 1;
            let grown = self.graph.propagate(&mut finder);
            self.regroup_watchers();
            grown.into_iter().for_each(|node| self.notify(node, Stage::Early));
            if self.graph.space.pool.wants_collection() {
                let watchers = self.watchers.values().flatten();
                self.graph.collect_garbage(watchers.map(|watcher| watcher.seen));
                self.set_hubs.clear();
            }
        }
    }

    /// `None` where the value can hold nothing.
    pub fn node_of(&self, value: Value) -> Option<Node> {
        let block = self.blocks[value.function].as_ref()?;
        Some(block.base + block.slots[value.var]?.index())
    }

    fn node(&self, function: FunctionId, var: Option<Var>) -> Option<Node> {
        self.node_of(Value { function, var: var? })
    }

    fn reach(&mut self, function: FunctionId) {
        if self.blocks[function].is_none() {
            let template = Template::of(self.program, self.program.body(function), self.fields);
            let base = self.graph.add_nodes(template.slot_count);
            self.blocks[function] = Some(Block { base, slots: template.slots });
            self.unbuilt.push((function, base, template.constraints));
        }
    }

    fn build(&mut self, function: FunctionId, base: Node, constraint: Constraint) {
        let node = |slot: Slot| base + slot.index();
        match constraint {
            Constraint::Address { to, object } => {
                let address = self.graph.space.address_of(object, Shift::NONE);
                self.graph.add_addresses(node(to), address);
            }
            Constraint::Copy { to, from } => self.graph.add_copy(node(from), node(to)),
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
            Constraint::DirectCall { call, callee } => {
                let call = &self.program.body(function).calls[call];
                let args: Vec<_> = call.args.iter().map(|&arg| self.node(function, arg)).collect();
                self.call(callee, args, self.node(function, call.result));
            }
        }
    }

    fn call(
        &mut self,
        callee: FunctionId,
        args: impl IntoIterator<Item = Option<Node>>,
        result: Option<Node>,
    ) {
        self.reach(callee);
        let body = self.program.body(callee);
        for (position, arg) in args.into_iter().enumerate() {
            self.copy(arg, self.node(callee, body.receiver(position)));
        }
        self.copy(self.node(callee, body.result), result);
    }

    fn copy(&mut self, from: Option<Node>, to: Option<Node>) {
        if let (Some(from), Some(to)) = (from, to) {
            self.graph.add_copy(from, to);
        }
    }

    /// `node` has not been through a wave yet, so the watcher misses nothing.
    fn watch(&mut self, node: Node, duty: Duty) {
        self.watchers.entry(node).or_default().push(Watcher { duty, seen: Addresses::EMPTY });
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
                Duty::Act { action: Action::Call(_), .. } => &[Kind::Code],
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
            (Duty::Act { action, port }, Kind::Whole) => {
                self.act_on_set(kind, set, action.blurred(1), port);
            }
            (Duty::Act { action, port }, _) => self.act_on_set(kind, set, action, port),
            (Duty::CopyFrom { buffer, .. }, Kind::Whole) => {
                if let Some(port) = self.memory.writer(&mut self.graph, buffer, Region::ALL) {
                    self.act_on_set(kind, set, Action::READ_ALL, port);
                }
            }
            (Duty::CopyTo { buffer, .. }, Kind::Whole) => {
                if let Some(port) = self.memory.reader(&mut self.graph, buffer, Region::ALL) {
                    self.act_on_set(kind, set, Action::WRITE_ALL, port);
                }
            }
            (Duty::CopyFrom { buffer, size }, _) => {
                for Location { object, at } in self.fields_in(set) {
                    let inward =
                        Transfer { source: at, size, to: buffer, destination: Shift::NONE };
                    self.memory.add_transfer(&mut self.graph, Memory::area_of(object), inward);
                }
            }
            (Duty::CopyTo { buffer, size }, _) => {
                for Location { object, at } in self.fields_in(set) {
                    let to = Memory::area_of(object);
                    let outward = Transfer { source: Shift::NONE, size, to, destination: at };
                    self.memory.add_transfer(&mut self.graph, buffer, outward);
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
            Action::Read(..) | Action::Call(_) => self.graph.add_copy(hub, port),
        }
        (1..action.port_size()).for_each(|index| self.graph.add_copy(port + index, hub + index));
    }

    fn act(&mut self, Location { object, at }: Location, action: Action, port: Node) {
        let area = Memory::area_of(object);
        match action {
            Action::Read(shift, size) => {
                let region = Region::of_access(at.then(shift), size);
                let cell = self.memory.reader(&mut self.graph, area, region);
                self.copy(cell, Some(port));
            }
            Action::Write(shift, size) => {
                let region = Region::of_access(at.then(shift), size);
                let cell = self.memory.writer(&mut self.graph, area, region);
                self.copy(Some(port), cell);
            }
            Action::Call(_) => {
                if let Some(callee) = self.program.objects[object].function {
                    let args = (1..action.port_size()).map(|index| Some(port + index));
                    self.call(callee, args, Some(port));
                }
            }
        }
    }
}
