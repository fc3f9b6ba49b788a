//! The targets of every value.

use crate::ir::{Numbering, Program, Value};
use crate::pta::sets::{ObjectSet, SetId};
use crate::pta::solution::{SharedSets, Solution};

pub struct Sets {
    pub numbering: Numbering,
    shared: SharedSets,
}

/// A bit for each value.
pub struct ValueSet<'a> {
    numbering: &'a Numbering,
    words: Vec<u64>,
}

impl ValueSet<'_> {
    pub fn contains(&self, value: Value) -> bool {
        let number = self.numbering.of(value.function, value.var) as usize;
        self.words[number / 64] >> (number % 64) & 1 != 0
    }
}

impl Sets {
    pub fn of_values(&self, values: impl Iterator<Item = Value>) -> ValueSet<'_> {
        let mut words = vec![0; self.numbering.len().div_ceil(64)];
        for number in values.map(|it| self.numbering.of(it.function, it.var) as usize) {
            words[number / 64] |= 1 << (number % 64);
        }
        ValueSet { numbering: &self.numbering, words }
    }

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
