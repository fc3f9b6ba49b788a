//! What the solve that found a Java program's code says of each variable. It has applied the casts
//! and the virtual calls, so its sets are the bounds of the flow graph's type filters.

use crate::ir::{FunctionId, Numbering, ObjectId, Program, Value};
use crate::pta::sets::{ObjectSet, SetId};
use crate::pta::solution::{SharedSets, Solution};
use index_vec::IndexVec;

pub struct Bounds {
    /// By the number of the variable.
    pub sets: SharedSets,
    /// False also for a function that was added after the solve.
    solved: IndexVec<FunctionId, bool>,
}

impl Bounds {
    pub fn new(program: &Program, numbering: &Numbering, filter: &dyn Solution) -> Self {
        let solved = program.functions.indices().map(|it| filter.reaches(it) != Some(false));
        let sets = filter.targets_of_all(&Vec::from_iter(numbering.values()));
        Self { sets, solved: solved.collect() }
    }

    pub fn has(&self, function: FunctionId) -> bool {
        self.solved[function]
    }

    pub fn id(&self, numbering: &Numbering, value: Value) -> Option<SetId> {
        Some(self.sets.sets[numbering.get(value)? as usize]).filter(|_| self.has(value.function))
    }

    pub fn set(&self, id: SetId) -> &ObjectSet {
        &self.sets.pool[id]
    }

    /// For each set, its one object, if it has exactly one.
    pub fn only_objects(&self) -> IndexVec<SetId, Option<ObjectId>> {
        let sets = (0..self.sets.pool.len()).map(|id| self.set(SetId::new(id)).iter());
        sets.map(|mut objects| objects.next().filter(|_| objects.next().is_none())).collect()
    }
}
