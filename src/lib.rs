//! A points-to analyzer built on polymorphic unification. `docs/architecture.md` is the map.

mod cli;
mod frontend;
mod graph;
mod ir;
mod passes;
mod query;
mod report;
mod sets;
mod solution;
mod solver;
mod validate;
mod value_graph;

pub use cli::run;
