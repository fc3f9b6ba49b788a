//! A sound, fast points-to analyzer for C, C++ and Java, built on polymorphic unification.
//!
//! An [`Analyzer`] reads a program and gives a [`Solved`], which answers questions. Every
//! [`Answer`] is known, unknown or unreachable, so an empty set never means "could not tell".
//!
// The example is built and run as one. A doctest would link the plugin's empty stand-in for LLVM.
#![doc = concat!("```ignore\n", include_str!("../examples/indirect_targets.rs"), "```")]
#![warn(missing_docs)]

mod clients;
mod datalog;
mod driver;
mod flow;
mod frontend;
mod graphs;
mod ir;
mod passes;
mod pta;
mod report;
mod support;
mod validate;

pub use driver::api::{
    Access, Analyzer, Answer, Call, CallPath, Error, Found, Location, Object, OwnedAnswer,
    Relation, Site, Solved, Step, Targets,
};
pub use driver::cli::run;

/// For the pass plugin alone; it may change in any release.
#[doc(hidden)]
pub mod for_plugin {
    pub use crate::driver::pass::{Remark, run_pass};

    pub use crate::frontend::llvm::api::HostModule;
}
