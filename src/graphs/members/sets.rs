//! The targets of every value.

use crate::ir::{Numbering, Program, Value};
use crate::pta::sets::{ObjectSet, SetId};
use crate::pta::solution::{SharedSets, Solution};

pub struct Sets {
    pub numbering: Numbering,
    shared: SharedSets,
}

impl Sets {
    pub fn new(program: &Program, solution: &dyn Solution) -> Self {
        let shared = solution.targets_of_all(&Vec::from_iter(program.values()));
        Self { numbering: Numbering::of_all(program), shared }
    }

    /// How many distinct ones there are.
    pub fn len(&self) -> usize {
        self.shared.pool.len()
    }

    pub fn id_of(&self, value: Value) -> SetId {
        self.shared.sets[self.numbering.of(value.function, value.var) as usize]
    }

    pub fn get(&self, id: SetId) -> &ObjectSet {
        &self.shared.pool[id]
    }

    pub fn of(&self, value: Value) -> &ObjectSet {
        self.get(self.id_of(value))
    }
}
