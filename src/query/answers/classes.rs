//! What the classes of a set's objects decide: which fit a type, and what a virtual call runs.

use crate::ir::{FunctionId, ObjectId, Program, SelectorId, TypeId};
use crate::sets::{ObjectSet, SetId, SetPool};
use rustc_hash::FxHashMap;

/// The objects under each type.
#[derive(Default)]
pub struct Extents {
    members: FxHashMap<TypeId, Vec<ObjectId>>,
    /// Their class is not known, so they may be of any type.
    unknown: Vec<ObjectId>,
    any_arrays: Vec<ObjectId>,
    sets: FxHashMap<TypeId, ObjectSet>,
}

impl Extents {
    pub fn new(program: &Program) -> Self {
        let mut extents = Self::default();
        for (id, object) in program.objects.iter_enumerated() {
            let Some(class) = object.class else { continue };
            let lineage = &program.types.list[class].lineage;
            extents.unknown.extend(lineage.fits_anything.then_some(id));
            extents.any_arrays.extend(lineage.fits_any_array.then_some(id));
            for &supertype in lineage.supertypes.iter() {
                extents.members.entry(supertype).or_default().push(id);
            }
        }
        extents
    }

    /// The objects that may be of this type.
    pub fn of(&mut self, program: &Program, class: TypeId) -> &ObjectSet {
        self.sets.entry(class).or_insert_with(|| {
            let arrays = self.any_arrays.iter().filter(|_| program.types.list[class].is_array);
            let members = self.members.get(&class).into_iter().flatten();
            members.chain(&self.unknown).chain(arrays).copied().collect()
        })
    }
}

/// Remembers the classes in the sets of one pool.
#[derive(Default)]
pub struct Dispatcher(FxHashMap<SetId, Vec<TypeId>>);

impl Dispatcher {
    /// Sorted, without repeats.
    pub fn classes(&mut self, program: &Program, pool: &SetPool, set: SetId) -> &[TypeId] {
        self.0.entry(set).or_insert_with(|| {
            let mut classes: Vec<_> =
                pool[set].iter().filter_map(|object| program.objects[object].class).collect();
            classes.sort_unstable();
            classes.dedup();
            classes
        })
    }

    /// What the receivers in `set` run. It may repeat a function.
    pub fn callees(
        &mut self,
        program: &Program,
        pool: &SetPool,
        set: SetId,
        selector: SelectorId,
    ) -> Vec<FunctionId> {
        let (classes, selector) =
            (self.classes(program, pool, set), &program.types.selectors[selector]);
        if classes.len() < selector.targets.len() {
            classes.iter().filter_map(|&class| selector.target(class)).collect()
        } else {
            let targets = selector.targets.iter();
            targets.filter(|it| classes.binary_search(&it.0).is_ok()).map(|it| it.1).collect()
        }
    }
}
