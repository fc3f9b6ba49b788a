//! From a command line, or a call of the library, to a report.

mod analyses;
pub mod api;
pub mod cli;
pub mod pass;
mod pipeline;
mod saved;
