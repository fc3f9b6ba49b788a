//! The analyses that heed order. They run on a body's ordered code.

mod alias_graph;
pub mod check;
pub mod defensive;
mod forward;
pub mod must;
mod registers;

pub use registers::Register;
