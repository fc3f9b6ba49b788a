//! The LLVM frontend. `docs/llvm-frontend.md` says how each construct is lowered.

pub mod api;
mod clang;
mod input;
mod lower;
mod promote;
mod read;
#[cfg(test)]
mod tests;

pub use clang::run_clang;
pub use lower::{Lowered, lower, root_of};
pub use read::{LinkedModule, read};
