//! The LLVM frontend. `docs/internals/llvm-frontend.md` says how each construct is lowered.

pub mod api;
mod assembly_text;
mod clang;
mod inputs;
mod link;
mod lower;
pub mod models;
mod outside;
mod parse;
mod promote;
pub mod ssa;
mod target;
#[cfg(test)]
mod tests;
mod unmodelled;
mod versions;

pub use clang::{keep_temporary_files_in, run_clang};
pub use inputs::{Compilation, DATABASE_NAME, compilation_of};
pub use link::{LinkedModule, read};
pub use lower::{Binding, Lowered, lower, root_of};
pub use outside::Outside;
pub use target::Target;
pub use unmodelled::{skeleton, warn_of_idle_models};
