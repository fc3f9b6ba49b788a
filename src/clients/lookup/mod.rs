//! Finds what users name on the command line.

pub mod callable;
pub mod context;
pub mod expression;
pub mod field;
mod fields;
mod members;
pub mod names;
pub mod only;
mod selection;
pub mod subject;
