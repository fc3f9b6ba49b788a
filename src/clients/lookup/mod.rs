//! Finds what users name on the command line.

pub mod context;
pub mod expression;
mod fields;
mod members;
pub mod names;
pub mod subject;
