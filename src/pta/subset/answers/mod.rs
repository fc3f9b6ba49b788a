//! Reads answers off the solved graph, with the contexts taken together.

mod explain;

use super::addresses::Addresses;
use super::blocks::Block;
use super::contexts::{ContextId, for_receiver};
use super::engine::FixedPoint;
use super::graph::Node;
use crate::ir::{CallId, FunctionId, ObjectId, ObjectKind, Program, Typing, Value};
use crate::pta::sets::{ObjectSet, SetPool};
use crate::pta::solution::{Arrivals, Goal, Pointee, SharedSets, Solution, Step};
use crate::pta::subset::locations::{Kind, Location};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::sync::OnceLock;

/// Sets handed to the threads at a time. Their objects wait in memory until they are shared.
const BATCH: usize = 2048;

/// What a value holds in its contexts: sorted, without repeats.
pub type Parts = SmallVec<[Addresses; 1]>;

pub struct SubsetSolution<'a> {
    pub program: &'a Program,
    pub solved: FixedPoint,
    /// For each numbering of locations, the object of each. It is far smaller than the locations.
    objects: [Vec<ObjectId>; 4],
    /// All that unseen code has, if its text is kept apart, and all that probes may touch. Any
    /// unknown pointer may point into it.
    handed: ObjectSet,
    /// What a probe points to, if the program has any.
    unseen_bytes: Option<Addresses>,
    /// What the spill area holds.
    spilled: OnceLock<ObjectSet>,
}

impl<'a> SubsetSolution<'a> {
    pub fn new(program: &'a Program, mut solved: FixedPoint) -> Self {
        let typing = program.typing.as_ref().filter(|_| solved.policy.heeds_types);
        let has_probes = typing.is_some_and(Typing::has_probes);
        let unseen_bytes = has_probes.then(|| solved.graph.space.foreign_text());
        let (handed, spilled) = Default::default();
        let space = &solved.graph.space;
        let object = |it: &Location| space.instances.object(it.instance);
        let objects = space.locations.each_ref().map(|it| it.iter().map(object).collect());
        let mut answers = Self { program, solved, objects, handed, unseen_bytes, spilled };
        if let Some(typing) = typing.filter(|it| it.foreign_text.is_some() || has_probes) {
            let holders =
                typing.exposed.filter(|_| has_probes).into_iter().chain([Program::EXTERNAL]);
            let cells = holders.clone().flat_map(|it| answers.cells(it));
            let stored = answers.objects_in(&answers.held_by(cells));
            let all = stored.iter().chain(holders.flat_map(|it| answers.initial_contents(it)));
            // A function that unseen code has is in each set that can get it.
            let data = all.filter(|&it| program.objects[it].kind != ObjectKind::Function);
            answers.handed = ObjectSet::from_many(data);
        }
        answers
    }

    pub fn addresses(&self, value: Value) -> Parts {
        let mut parts = self.held_by(self.solved.blocks.nodes(value));
        parts.extend(self.unseen_bytes.filter(|_| self.is_probe(value)));
        parts
    }

    /// Solving may have left it without the unseen memory that it points to.
    fn is_probe(&self, Value { function, var }: Value) -> bool {
        let typing = self.program.typing.as_ref().filter(|_| self.unseen_bytes.is_some());
        typing.is_some_and(|it| it.of(function).is_probe(var))
    }

    pub fn reached_values(&self) -> impl Iterator<Item = Value> {
        self.solved.blocks.reached_functions().flat_map(|function| {
            self.program.body(function).vars.indices().map(move |var| Value { function, var })
        })
    }

    /// How many objects each field of `object` may hold.
    pub fn field_sizes(&self, object: ObjectId) -> Vec<u64> {
        let space = &self.solved.graph.space;
        let size = |node| space.count(self.solved.graph.addresses(node)) as u64;
        self.cells(object).map(size).collect()
    }

    fn held_by(&self, nodes: impl Iterator<Item = Node>) -> Parts {
        let mut parts: Parts = nodes.map(|node| self.solved.graph.addresses(node)).collect();
        parts.sort_unstable();
        parts.dedup();
        parts
    }

    fn objects_in(&self, parts: &[Addresses]) -> ObjectSet {
        let pool = &self.solved.graph.space.pool;
        let parts = parts.iter().flat_map(|set| Kind::ALL.map(|kind| (kind, set[kind])));
        let objects = parts.flat_map(|(kind, set)| {
            let objects = &self.objects[kind.numbering() as usize];
            pool.members(set).map(|number| objects[number as usize])
        });
        let objects = ObjectSet::from_many(objects);
        if objects.contains(Program::EXTERNAL) { objects.union(&self.handed) } else { objects }
    }

    fn cells(&self, holder: ObjectId) -> impl Iterator<Item = Node> {
        let FixedPoint { graph, memory, records, .. } = &self.solved;
        graph.space.instances.of(holder).iter().flat_map(|&instance| {
            memory.written_nodes(instance).chain(records.cells_of(instance).map(|cell| cell.1))
        })
    }

    fn has_spilled(&self, holder: ObjectId) -> bool {
        let instances = self.solved.graph.space.instances.of(holder);
        instances.iter().any(|&it| self.solved.memory.has_spilled(it))
    }

    fn shared_sets(&self, lists: impl Iterator<Item = Parts>) -> SharedSets {
        let (mut parts, mut part_ids) = (Vec::new(), FxHashMap::default());
        let mut number = |part| {
            *part_ids.entry(part).or_insert_with(|| {
                parts.push(part);
                parts.len() as u32 - 1
            })
        };
        let (mut numbers, mut lengths) = (Vec::new(), Vec::new());
        for list in lists {
            lengths.push(list.len() as u32);
            numbers.extend(list.into_iter().map(&mut number));
        }
        let (mut pool, mut of_part) = (SetPool::default(), Vec::new());
        for batch in parts.chunks(BATCH) {
            let sets = batch.par_iter().with_min_len(32).map(|&it| self.objects_in(&[it]));
            of_part.extend(sets.collect::<Vec<_>>().into_iter().map(|it| pool.intern(it)));
        }
        let (mut numbers, mut of_parts) = (numbers.into_iter(), FxHashMap::default());
        let sets = lengths.into_iter().map(|length| {
            let parts = numbers.by_ref().take(length as usize).map(|it| of_part[it as usize]);
            let mut parts: SmallVec<[_; 2]> = parts.collect();
            parts.sort_unstable();
            parts.dedup();
            if let [only] = parts[..] {
                return only;
            }
            *of_parts.entry(parts).or_insert_with_key(|parts| {
                let parts: Vec<_> = parts.iter().map(|&part| &pool[part]).collect();
                pool.intern(ObjectSet::union_of(&parts))
            })
        });
        SharedSets { sets: sets.collect(), pool }
    }

    fn initial_contents(&self, holder: ObjectId) -> impl Iterator<Item = ObjectId> {
        self.program.objects[holder].initializers.iter().map(|initializer| initializer.target)
    }

    /// The contexts in which `callee` may run when `caller` makes `call`.
    fn contexts_entered(&self, caller: Block, call: CallId, callee: FunctionId) -> Vec<ContextId> {
        let FixedPoint { graph, blocks, contexts, policy, .. } = &self.solved;
        let (context, has_receiver) =
            (contexts.get(caller.context), self.program.body(callee).has_receiver);
        let merged = policy.merge(self.program, (caller.function, call), context, has_receiver);
        let Some(pattern) = merged.filter(|_| policy.refines_function(self.program, callee)) else {
            return vec![ContextId::ROOT];
        };
        if !has_receiver {
            return contexts.find(pattern).into_iter().collect();
        }
        let receiver = blocks.node(caller, self.program.body(caller.function).calls[call].args[0]);
        let receivers = receiver.map_or(Addresses::EMPTY, |node| graph.addresses(node));
        let filled = graph.space.locations(receivers, Kind::Whole).filter_map(|location| {
            let instances = &graph.space.instances;
            let object = instances.object(location.instance);
            let made_in = policy.maker(self.program, object);
            contexts.find(for_receiver(
                pattern,
                object,
                made_in,
                instances.context(location.instance),
            ))
        });
        filled.collect()
    }
}

impl Solution for SubsetSolution<'_> {
    fn targets(&self, value: Value) -> ObjectSet {
        self.objects_in(&self.addresses(value))
    }

    fn targets_of_all(&self, values: &[Value]) -> SharedSets {
        self.shared_sets(values.iter().map(|&value| self.addresses(value)))
    }

    fn targets_in_call(&self, value: Value, caller: FunctionId, call: CallId) -> Option<ObjectSet> {
        self.solved.policy.flavour?;
        let blocks = &self.solved.blocks;
        let entered =
            blocks.of(caller).flat_map(|it| self.contexts_entered(it, call, value.function));
        let entered: FxHashSet<_> = entered.collect();
        let callees = blocks.of(value.function).filter(|block| entered.contains(&block.context));
        let nodes = callees.filter_map(|block| blocks.node(block, Some(value.var)));
        Some(self.objects_in(&self.held_by(nodes)))
    }

    fn reaches(&self, function: FunctionId) -> Option<bool> {
        Some(self.solved.blocks.of(function).next().is_some())
    }

    fn has_offsets(&self) -> bool {
        true
    }

    fn offsets(&self, value: Value, among: &ObjectSet) -> Vec<Pointee> {
        let space = &self.solved.graph.space;
        let parts = self.addresses(value);
        let object = |instance| space.instances.object(instance);
        let of_kind =
            |kind| parts.iter().flat_map(move |&set| space.locations_in(set, kind, among));
        let whole = of_kind(Kind::Whole).chain(of_kind(Kind::Inside));
        let whole = ObjectSet::from_many(whole.map(|location| object(location.instance)));
        let fields = of_kind(Kind::Field).map(|Location { instance, at, tag }| Pointee {
            object: object(instance),
            at,
            extent: tag.map_or(0, |tag| tag.extent),
        });
        let is_unknown = parts.iter().any(|&set| space.points_into(set, Program::EXTERNAL));
        let is_anywhere = |it| whole.contains(it) || is_unknown && self.handed.contains(it);
        fields.filter(|it| !is_anywhere(it.object)).collect()
    }

    fn contents(&self, object: ObjectId) -> ObjectSet {
        let SharedSets { pool, sets } = self.contents_of_all(&[object]);
        pool[sets[0]].clone()
    }

    fn contents_of_all(&self, objects: &[ObjectId]) -> SharedSets {
        let SharedSets { mut pool, mut sets } =
            self.shared_sets(objects.iter().map(|&it| self.held_by(self.cells(it))));
        let spilled = || self.objects_in(&self.held_by(self.solved.memory.spilled_nodes()));
        let mut with_spilled = FxHashMap::default();
        for (set, &object) in sets.iter_mut().zip(objects) {
            if self.has_spilled(object) {
                let new = || pool.intern(pool[*set].union(self.spilled.get_or_init(spilled)));
                *set = *with_spilled.entry(*set).or_insert_with(new);
            }
            if self.initial_contents(object).next().is_some() {
                *set = pool.intern(pool[*set].union(&self.initial_contents(object).collect()));
            }
        }
        SharedSets { pool, sets }
    }

    fn arrivals(&self, object: ObjectId) -> Arrivals {
        let graph = &self.solved.graph;
        let mut known = FxHashMap::default();
        let mut has_object = |node| {
            let set = graph.addresses(node);
            *known.entry(set).or_insert_with(|| {
                graph.space.points_into(set, object)
                    || self.handed.contains(object)
                        && graph.space.points_into(set, Program::EXTERNAL)
            })
        };
        let values = self.reached_values();
        let is_probed = object == Program::EXTERNAL || self.handed.contains(object);
        let values = values.filter(|&it| {
            self.solved.blocks.nodes(it).any(&mut has_object) || is_probed && self.is_probe(it)
        });
        let values = values.collect();
        let is_spilled = self.solved.memory.spilled_nodes().any(&mut has_object);
        let holders = self.program.objects.indices().filter(|&holder| {
            self.initial_contents(holder).any(|held| held == object)
                || self.cells(holder).any(&mut has_object)
                || is_spilled && self.has_spilled(holder)
        });
        Arrivals { values, holders: holders.collect() }
    }

    fn explain(&self, goal: Goal, object: ObjectId) -> Option<Vec<Step>> {
        explain::explain(self, goal, object)
    }

    fn statistics(&self) -> Vec<(&'static str, u64)> {
        let FixedPoint { graph, memory, records, blocks, contexts, policy, waves, .. } =
            &self.solved;
        let mut sizes = vec![
            ("functions reached", blocks.reached_functions().count()),
            ("nodes", graph.node_count()),
            ("nodes merged", graph.merged_count()),
            ("edges", graph.edge_count()),
            ("locations", graph.space.location_count()),
            ("cells", memory.cell_count() + records.cell_count()),
            ("stored sets", graph.space.pool.len()),
            ("waves", *waves),
        ];
        if policy.flavour.is_some() || policy.heeds_types {
            sizes.push(("contexts", contexts.len()));
            sizes.push(("functions in contexts", blocks.list.len()));
            sizes.push(("objects in contexts", graph.space.instances.len()));
        }
        if policy.flavour.is_some() {
            sizes.extend(policy.statistics());
        }
        sizes.into_iter().map(|(name, size)| (name, size as u64)).collect()
    }

    fn widenings(&self) -> Vec<(&str, u64)> {
        self.solved.graph.space.limits.widenings()
    }
}
