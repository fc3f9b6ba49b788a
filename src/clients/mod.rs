//! What users do with a solved program: one file for each query, `annotate` and `check`.

pub mod accesses;
pub mod alias;
pub mod annotate;
mod args;
pub mod callers;
mod callgraph;
mod casts;
pub mod causes;
pub mod check;
pub mod deref;
mod escape;
pub mod facts;
mod flows_to;
pub mod frees;
mod graph;
pub mod lookup;
mod metrics;
mod modref;
pub mod must_alias;
pub mod page;
pub mod path;
pub mod points_to;
mod query;
pub mod rules;
mod types;
mod why;
pub mod writers;

pub use query::{Asked, Need, Query, Question, Takes};

/// What `--query` takes, in the order of `--help`.
pub const QUERIES: &[Query] = &[
    deref::QUERY,
    points_to::QUERY,
    alias::QUERY,
    must_alias::QUERY,
    args::QUERY,
    callgraph::QUERY,
    callers::CALLERS,
    callers::CALLEES,
    path::QUERY,
    writers::WRITERS,
    writers::READERS,
    frees::QUERY,
    flows_to::QUERY,
    why::QUERY,
    modref::QUERY,
    casts::QUERY,
    types::QUERY,
    escape::QUERY,
    metrics::QUERY,
    causes::QUERY,
    graph::QUERY,
];
