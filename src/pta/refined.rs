//! An analysis that ignores the typing, narrowed by the one that heeds it.
//!
//! Both are sound, so a target that either lacks is none. The typed one tells more objects apart:
//! each of those is kept if the other has the object that it was made for.

use crate::ir::*;
use crate::pta::sets::{ObjectSet, SetPool};
use crate::pta::solution::*;
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Refined<'a> {
    program: &'a Program,
    base: Box<dyn Solution + 'a>,
    typed: Box<dyn Solution + 'a>,
    /// If these are given, every other value only gains the finer objects.
    narrowed: Option<FxHashSet<Value>>,
    /// The other names that the typed analysis may have for an object of the statements.
    finer: FxHashMap<ObjectId, ObjectSet>,
    has_finer: ObjectSet,
}

impl<'a> Refined<'a> {
    /// With `only_callees`, the sets of what is not called stay as coarse as `base` has them.
    pub fn new(
        program: &'a Program,
        (base, typed): (Box<dyn Solution + 'a>, Box<dyn Solution + 'a>),
        only_callees: bool,
    ) -> Self {
        let narrowed = only_callees.then(|| {
            let calls = program.functions.iter_enumerated().flat_map(|(function, it)| {
                let pointers = it.body.calls.iter().filter_map(|it| program.called_pointer(it));
                pointers.map(move |(var, _)| Value { function, var })
            });
            calls.collect()
        });
        let finer = finer_names(program);
        let has_finer = ObjectSet::from_many(finer.keys().copied());
        Self { program, base, typed, narrowed, finer, has_finer }
    }

    fn with_finer_names(&self, set: &ObjectSet) -> ObjectSet {
        let finer = set.shared(&self.has_finer).map(|object| &self.finer[&object]);
        ObjectSet::union_of(&finer.chain([set]).collect::<Vec<_>>())
    }

    fn is_narrowed(&self, value: Value) -> bool {
        self.narrowed.as_ref().is_none_or(|it| it.contains(&value))
    }

    fn combine(&self, base: &ObjectSet, typed: Option<ObjectSet>) -> ObjectSet {
        let base = self.with_finer_names(base);
        typed.map_or_else(|| base.clone(), |typed| narrow(&base, &typed))
    }

    fn combine_all(
        &self,
        (base, typed): (SharedSets, SharedSets),
        is_narrowed: impl Fn(usize) -> bool,
    ) -> SharedSets {
        let mut pool = SetPool::default();
        let (mut widened, mut known) = (FxHashMap::default(), FxHashMap::default());
        let pairs = base.sets.iter().zip(typed.sets).enumerate();
        let sets = pairs.map(|(index, (&own, other))| {
            let other = is_narrowed(index).then_some(other);
            *known.entry((own, other)).or_insert_with(|| {
                let own =
                    widened.entry(own).or_insert_with(|| self.with_finer_names(&base.pool[own]));
                pool.intern(other.map_or_else(|| own.clone(), |it| narrow(own, &typed.pool[it])))
            })
        });
        SharedSets { sets: sets.collect(), pool }
    }

    /// What the statements call `object`.
    fn coarser_names(&self, object: ObjectId) -> Vec<ObjectId> {
        let others = self.has_finer.iter().filter(|it| self.finer[it].contains(object));
        others.chain([object]).collect()
    }
}

/// Where the typed analysis has only the mark of a number, it has lost track of the pointer.
fn narrow(base: &ObjectSet, typed: &ObjectSet) -> ObjectSet {
    let is_lost = typed.len() == 1 && typed.contains(Program::FROM_INTEGER);
    if is_lost { base.clone() } else { base.intersection(typed) }
}

/// The main statistics of the solve that narrows another.
pub fn typed_sizes(typed: &dyn Solution) -> Vec<(&'static str, u64)> {
    let renamed = typed.statistics().into_iter().filter_map(|(name, size)| match name {
        "nodes" => Some(("typed nodes", size)),
        "edges" => Some(("typed edges", size)),
        "cells" => Some(("typed cells", size)),
        "locations" => Some(("typed locations", size)),
        "waves" => Some(("typed waves", size)),
        _ => None,
    });
    renamed.collect()
}

fn finer_names(program: &Program) -> FxHashMap<ObjectId, ObjectSet> {
    let Some(typing) = &program.typing else { return FxHashMap::default() };
    let mut by_object: FxHashMap<_, Vec<_>> = FxHashMap::default();
    let mut by_site: FxHashMap<_, _> = typing.arenas.iter().map(|&it| (it, vec![it])).collect();
    for (&(object, context), &copy) in &typing.copies {
        let is_carved = matches!(context, HeapContext::Carved(..));
        if is_carved { &mut by_site } else { &mut by_object }.entry(object).or_default().push(copy);
    }
    for object in program.objects.indices() {
        if let Some(names) = by_site.get(&program.site_of(object)) {
            by_object.entry(object).or_default().extend(names);
        }
    }
    by_object.into_iter().map(|(it, names)| (it, ObjectSet::from_many(names.into_iter()))).collect()
}

impl Solution for Refined<'_> {
    fn targets(&self, value: Value) -> ObjectSet {
        let typed = self.is_narrowed(value).then(|| self.typed.targets(value));
        self.combine(&self.base.targets(value), typed)
    }

    fn targets_of_all(&self, values: &[Value]) -> SharedSets {
        let both =
            rayon::join(|| self.base.targets_of_all(values), || self.typed.targets_of_all(values));
        self.combine_all(both, |index| self.is_narrowed(values[index]))
    }

    fn targets_in_call(&self, value: Value, caller: FunctionId, call: CallId) -> Option<ObjectSet> {
        let typed = self.is_narrowed(value).then(|| self.typed.targets(value));
        Some(self.combine(&self.base.targets_in_call(value, caller, call)?, typed))
    }

    fn reaches(&self, function: FunctionId) -> Option<bool> {
        match self.base.reaches(function) {
            Some(false) => Some(false),
            _ => self.typed.reaches(function),
        }
    }

    fn has_offsets(&self) -> bool {
        true
    }

    fn offsets(&self, value: Value, among: &ObjectSet) -> Vec<Pointee> {
        let (own, mut typed) = (self.base.offsets(value, among), self.typed.offsets(value, among));
        let counts = |all: &[Pointee]| {
            let mut counts = FxHashMap::default();
            all.iter().for_each(|it| *counts.entry(it.object).or_insert(0) += 1);
            counts
        };
        let (own_counts, typed_counts) = (counts(&own), counts(&typed));
        let prefers_own = |it: &Pointee| {
            let own = own_counts.get(&it.object);
            own.is_some_and(|own| typed_counts.get(&it.object).is_none_or(|typed| own <= typed))
        };
        typed.retain(|it| !prefers_own(it));
        typed.extend(own.into_iter().filter(prefers_own));
        typed
    }

    fn contents(&self, object: ObjectId) -> ObjectSet {
        let mut all = self.contents_of_all(&[object]);
        all.pool[all.sets.remove(0)].clone()
    }

    /// The other analysis knows nothing of the finer objects' own contents.
    fn contents_of_all(&self, objects: &[ObjectId]) -> SharedSets {
        let typed = self.typed.contents_of_all(objects);
        let finer = ObjectSet::union_of(&self.finer.values().collect::<Vec<_>>());
        let own: Vec<_> = (objects.iter().zip(&typed.sets))
            .map(|(&object, &set)| finer.contains(object).then(|| typed.pool[set].clone()))
            .collect();
        let both = (self.base.contents_of_all(objects), typed);
        let mut combined = self.combine_all(both, |_| self.narrowed.is_none());
        for (set, own) in combined.sets.iter_mut().zip(own) {
            *set = own.map_or(*set, |it| combined.pool.intern(it));
        }
        combined
    }

    fn arrivals(&self, object: ObjectId) -> Arrivals {
        let mut found = Arrivals::default();
        for name in self.coarser_names(object) {
            let Arrivals { values, holders } = self.base.arrivals(name);
            found.values.extend(values);
            found.holders.extend(holders);
        }
        let typed = self.typed.arrivals(object);
        found.values.retain(|&it| !self.is_narrowed(it) || typed.values.binary_search(&it).is_ok());
        found.values.sort_unstable();
        found.values.dedup();
        let mut holders = self.with_finer_names(&ObjectSet::from_many(found.holders.into_iter()));
        if self.narrowed.is_none() {
            holders = holders.intersection(&typed.holders.into_iter().collect());
        }
        Arrivals { values: found.values, holders: holders.iter().collect() }
    }

    fn explain(&self, goal: Goal, object: ObjectId) -> Option<Vec<Step>> {
        let (own, narrowed) = match goal {
            Goal::Value(value) => (self.base.targets(value), self.targets(value)),
            Goal::Contents(holder) => (self.base.contents(holder), self.contents(holder)),
        };
        if !narrowed.contains(object) {
            return None;
        }
        let coarser =
            || self.coarser_names(object).into_iter().find_map(|it| self.base.explain(goal, it));
        let typed = || self.typed.explain(goal, object);
        // The other's chain may take a path that the types rule out, or explain what is unknown by
        // itself.
        if own == narrowed && object != Program::EXTERNAL {
            coarser().or_else(typed)
        } else {
            typed().or_else(coarser)
        }
    }

    fn statistics(&self) -> Vec<(&'static str, u64)> {
        let mut sizes = self.base.statistics();
        sizes.extend(typed_sizes(&*self.typed));
        let made = self.program.typing.as_ref().map_or(0, |typing| typing.copies.len());
        sizes.push(("objects of allocators and pools", made as u64));
        sizes
    }

    fn widenings(&self) -> Vec<(&str, u64)> {
        [self.base.widenings(), self.typed.widenings()].concat()
    }

    fn type_graph(&self) -> Option<TypeGraph> {
        self.base.type_graph()
    }
}
