//! Stratified Datalog, on BDDs or on dataflow. It knows nothing of pointers.

pub mod dataflow;
mod rules;
mod table;
#[cfg(test)]
pub mod testing;

pub use rules::*;
pub use table::{Cell, Table, Tables};
