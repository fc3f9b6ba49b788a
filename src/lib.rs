//! A points-to analyzer built on polymorphic unification. `docs/architecture.md` is the map.

mod alias_graph;
mod annotate;
mod cli;
mod datalog;
mod facts;
mod frontend;
mod graph;
mod ir;
mod must;
mod passes;
mod query;
mod report;
mod sets;
mod solution;
mod solver;
mod validate;
mod value_graph;

pub use cli::run;

/// For the pass plugin alone; it may change in any release.
#[doc(hidden)]
pub mod for_plugin {
    pub use crate::annotate::{Remark, run_pass};
    pub use crate::frontend::llvm::api::HostModule;
}
