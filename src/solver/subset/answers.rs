//! Reads answers off the solved graph.

use super::addresses::Addresses;
use super::engine::Engine;
use crate::ir::{FunctionId, ObjectId, Shift, Value};
use crate::sets::{ObjectSet, SetPool};
use crate::solution::{Arrivals, Goal, SharedSets, Solution, Step};
use rustc_hash::{FxHashMap, FxHashSet};

impl Engine<'_> {
    pub fn addresses(&self, value: Value) -> Addresses {
        self.node_of(value).map_or(Addresses::EMPTY, |node| self.graph.addresses(node))
    }

    pub fn reached_functions(&self) -> impl Iterator<Item = FunctionId> {
        self.blocks.indices().filter(|&function| self.blocks[function].is_some())
    }

    fn stored_in(&self, holder: ObjectId) -> impl Iterator<Item = Addresses> {
        self.memory.written_nodes(holder).map(|node| self.graph.addresses(node))
    }

    fn initial_contents(&self, holder: ObjectId) -> impl Iterator<Item = ObjectId> {
        self.program.objects[holder].initializers.iter().map(|initializer| initializer.target)
    }
}

impl Solution for Engine<'_> {
    fn targets(&self, value: Value) -> ObjectSet {
        self.graph.space.objects(self.addresses(value)).collect()
    }

    fn targets_of_all(&self, values: &[Value]) -> SharedSets {
        let mut pool = SetPool::default();
        let mut known = FxHashMap::default();
        let sets = values.iter().map(|&value| {
            *known.entry(self.addresses(value)).or_insert_with(|| pool.intern(self.targets(value)))
        });
        SharedSets { sets: sets.collect(), pool }
    }

    fn offsets(&self, value: Value) -> Vec<(ObjectId, Shift)> {
        let fields = self.graph.space.fields_not_whole(self.addresses(value));
        fields.map(|location| (location.object, location.at)).collect()
    }

    fn contents(&self, object: ObjectId) -> ObjectSet {
        let distinct: FxHashSet<_> = self.stored_in(object).collect();
        let stored = distinct.into_iter().flat_map(|set| self.graph.space.objects(set));
        stored.chain(self.initial_contents(object)).collect()
    }

    fn arrivals(&self, object: ObjectId) -> Arrivals {
        let mut known = FxHashMap::default();
        let mut has_object =
            |set| *known.entry(set).or_insert_with(|| self.graph.space.points_into(set, object));
        let values = self.reached_functions().flat_map(|function| {
            self.program.body(function).vars.indices().map(move |var| Value { function, var })
        });
        let values = values.filter(|&value| has_object(self.addresses(value))).collect();
        let holders = self.program.objects.indices().filter(|&holder| {
            self.initial_contents(holder).any(|held| held == object)
                || self.stored_in(holder).any(&mut has_object)
        });
        Arrivals { values, holders: holders.collect() }
    }

    fn explain(&self, goal: Goal, object: ObjectId) -> Option<Vec<Step>> {
        super::explain::explain(self, goal, object)
    }

    fn statistics(&self) -> Vec<(&'static str, u64)> {
        let sizes = [
            ("functions reached", self.reached_functions().count()),
            ("nodes", self.graph.node_count()),
            ("nodes merged", self.graph.merged_count()),
            ("edges", self.graph.edge_count()),
            ("locations", self.graph.space.location_count()),
            ("cells", self.memory.cell_count()),
            ("stored sets", self.graph.space.pool.len()),
        ];
        let sizes = sizes.into_iter().map(|(name, size)| (name, size as u64));
        sizes.chain([("waves", self.waves)]).collect()
    }

    fn widenings(&self) -> Vec<(&'static str, u64)> {
        vec![
            ("too many offsets into one object", self.graph.space.widened_offsets),
            ("too many fields in one object", self.memory.widened_cells),
        ]
    }
}
