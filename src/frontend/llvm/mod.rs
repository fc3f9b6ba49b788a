//! The LLVM frontend. `docs/llvm-frontend.md` says how each construct is lowered.

pub mod api;
mod clang;
mod inputs;
mod link;
mod lower;
mod outside;
mod parse;
mod promote;
#[cfg(test)]
mod tests;
mod unmodelled;
mod versions;

pub use clang::{keep_temporary_files_in, run_clang};
pub use inputs::{Compilation, DATABASE_NAME, compilation_of};
pub use link::{LinkedModule, read};
pub use lower::{Lowered, Target, lower, root_of};
pub use outside::Outside;
pub use unmodelled::{skeleton, warn_of_idle_models};
