//! Random programs, and an evaluator plain enough to hold the engines to.

mod generate;
mod naive;

pub use generate::random_program;
pub use naive::evaluate;
