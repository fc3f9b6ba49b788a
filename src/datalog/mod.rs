//! Stratified Datalog, on BDDs or on dataflow. It knows nothing of pointers.

pub mod bdd;
pub mod dataflow;
pub mod formats;
mod names;
mod parse;
mod rules;
mod source;
mod table;
#[cfg(test)]
pub mod testing;

pub use names::{Maps, Names};
pub use parse::parse;
pub use rules::*;
pub use source::{Files, SourceError};
pub use table::{Cell, Table, Tables};
