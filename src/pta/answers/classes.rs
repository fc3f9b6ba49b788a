//! What the classes of a set's objects decide: which fit a type, and what a virtual call runs.

use crate::ir::{FunctionId, ObjectId, ObjectKind, Program, Selector, TypeId};
use crate::pta::sets::ObjectSet;
use crate::support::Adjacency;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

/// The objects under each type.
#[derive(Default)]
pub struct Extents {
    members: FxHashMap<TypeId, Vec<ObjectId>>,
    /// Their class is not known, so they may be of any type.
    unknown: Vec<ObjectId>,
    any_arrays: Vec<ObjectId>,
    /// Those that may be of more types than they are sure to be.
    pub open: ObjectSet,
    sets: FxHashMap<TypeId, ObjectSet>,
}

impl Extents {
    pub fn new(program: &Program) -> Self {
        let (mut extents, mut open) = (Self::default(), Vec::new());
        for (id, object) in program.objects.iter_enumerated() {
            let Some(class) = object.class else { continue };
            let lineage = &program.types.list[class].lineage;
            extents.unknown.extend(lineage.fits_anything.then_some(id));
            extents.any_arrays.extend(lineage.fits_any_array.then_some(id));
            for &supertype in lineage.supertypes.iter() {
                extents.members.entry(supertype).or_default().push(id);
            }
            open.extend(
                (lineage.is_open() || program.types.bounds.contains_key(&class)).then_some(id),
            );
        }
        extents.open = open.into_iter().collect();
        extents
    }

    /// Each known object that stands for others of its type, with those.
    pub fn summaries(&mut self, program: &Program) -> Vec<(ObjectId, ObjectSet)> {
        let known = self.open.iter().filter(|&it| program.objects[it].kind != ObjectKind::External);
        let bound =
            |it: ObjectId| Some((it, *program.types.bounds.get(&program.objects[it].class?)?));
        let bounds = Vec::from_iter(known.filter_map(bound));
        bounds.into_iter().map(|(it, bound)| (it, self.of(program, bound).clone())).collect()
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

/// Finds what sets of receivers run.
pub struct Dispatcher {
    class_of: IndexVec<ObjectId, Option<TypeId>>,
    objects_of: Adjacency<u32>,
}

impl Dispatcher {
    pub fn new(program: &Program) -> Self {
        let class_of: IndexVec<ObjectId, _> = program.objects.iter().map(|it| it.class).collect();
        let pairs =
            class_of.iter_enumerated().filter_map(|(id, &class)| Some((class?.raw(), id.raw())));
        Self { objects_of: Adjacency::new(program.types.list.len(), pairs), class_of }
    }

    /// Sorted, without repeats.
    pub fn classes(&self, set: &ObjectSet) -> Vec<TypeId> {
        let mut classes: Vec<_> = set.iter().filter_map(|object| self.class_of[object]).collect();
        classes.sort_unstable();
        classes.dedup();
        classes
    }

    /// The `wanted` functions among those that the receivers run. It may repeat a function.
    pub fn callees(
        &self,
        receivers: &ObjectSet,
        selector: &Selector,
        wanted: impl Fn(FunctionId) -> bool,
    ) -> Vec<FunctionId> {
        if receivers.iter().nth(selector.targets.len()).is_none() {
            let callees = receivers.iter().filter_map(|it| selector.target(self.class_of[it]?));
            return callees.filter(|&callee| wanted(callee)).collect();
        }
        let has_class = |class: TypeId| {
            self.objects_of
                .of(class.raw())
                .iter()
                .any(|&it| receivers.contains(ObjectId::from_raw(it)))
        };
        let targets = selector.targets.iter();
        targets
            .filter(|&&(class, callee)| wanted(callee) && has_class(class))
            .map(|it| it.1)
            .collect()
    }
}
