//! A sound, fast points-to analyzer for C, C++ and Java, built on polymorphic unification.
//!
//! An [`Analyzer`] reads a program and gives a [`Solved`], which answers questions. Every
//! [`Answer`] is known, unknown or unreachable, so an empty set never means "could not tell".
//!
//! ```
//! use tig_pta::{Analyzer, Answer};
//!
//! let program = Analyzer::new("andersen")?.solve(["c-samples/callbacks.c"])?;
//! let Answer::Known(targets) = program.points_to("watched")? else { panic!("it is known") };
//! assert!(targets.iter().any(|object| object.name == "likes"));
//! # Ok::<(), tig_pta::Error>(())
//! ```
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
