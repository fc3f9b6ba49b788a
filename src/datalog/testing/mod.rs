//! Random programs, and an evaluator plain enough to hold the engines to.

mod generate;
mod naive;
mod print;

pub use generate::random_program;
pub use naive::evaluate;
pub use print::print;
