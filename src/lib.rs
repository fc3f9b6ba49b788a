//! A sound, fast points-to analyzer for C, C++ and Java, built on polymorphic unification.
//!
//! An [`Analyzer`] reads a program and gives a [`Solved`], which answers questions. Every
//! [`Answer`] is known, unknown or unreachable, so an empty set never means "could not tell".
//!
// The example is built and run as one. A doctest would link the plugin's empty stand-in for LLVM.
#![doc = concat!("```ignore\n", include_str!("../examples/indirect_targets.rs"), "```")]
#![warn(missing_docs)]

mod alias_graph;
mod annotate;
mod api;
mod cli;
mod datalog;
mod facts;
mod frontend;
mod graph;
mod ir;
mod must;
mod numbers;
mod passes;
mod pipeline;
mod query;
mod report;
mod saved;
mod sets;
mod solution;
mod solver;
mod validate;
mod value_graph;

pub use api::{Analyzer, Answer, Error, Location, Object, Site, Solved, Targets};
pub use cli::run;

/// For the pass plugin alone; it may change in any release.
#[doc(hidden)]
pub mod for_plugin {
    pub use crate::annotate::{Remark, run_pass};
    pub use crate::frontend::llvm::api::HostModule;
}
