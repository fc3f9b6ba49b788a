//! Numbers the variables of all functions in one sequence.

use super::{FunctionId, Program, Value, Var};
use index_vec::{IndexVec, index_vec};

/// Of the functions that are reachable.
pub struct Numbering {
    /// One entry more than there are functions.
    first: IndexVec<FunctionId, u32>,
}

impl Numbering {
    pub(super) fn new(program: &Program, is_reached: impl Fn(FunctionId) -> bool) -> Self {
        let mut first = index_vec![0];
        for function in program.functions.indices() {
            let vars = if is_reached(function) { program.body(function).vars.len() } else { 0 };
            first.push(first[function] + vars as u32);
        }
        Self { first }
    }

    /// Takes every function as reachable.
    pub fn of_all(program: &Program) -> Self {
        Self::new(program, |_| true)
    }

    pub fn len(&self) -> usize {
        self.first.last().map_or(0, |&end| end as usize)
    }

    pub(super) fn has(&self, function: FunctionId) -> bool {
        self.first[function] < self.first[function + 1]
    }

    /// For a variable of a reachable function.
    pub fn of(&self, function: FunctionId, var: Var) -> u32 {
        self.first[function] + var.raw()
    }

    /// `None` if the value's function is not reachable.
    pub fn get(&self, value: Value) -> Option<u32> {
        Some(self.of(value.function, value.var))
            .filter(|&number| number < self.first[value.function + 1])
    }

    /// In the order of their numbers.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.first.raw.windows(2).enumerate().flat_map(|(function, range)| {
            let function = FunctionId::new(function);
            (0..range[1] - range[0]).map(move |var| Value { function, var: Var::from_raw(var) })
        })
    }

    pub fn value(&self, number: u32) -> Value {
        let function =
            FunctionId::new(self.first.raw.partition_point(|&first| first <= number) - 1);
        Value { function, var: Var::from_raw(number - self.first[function]) }
    }
}
