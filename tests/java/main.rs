//! Java, end to end.

mod assembler;
mod audit;
mod bad_input;
mod bytecode;
#[allow(dead_code, reason = "some of it is for C alone")]
#[path = "../common/mod.rs"]
mod common;
mod defensive;
mod escape;
mod flavours;
mod frameworks;
mod gaps;
mod injection;
mod ir;
mod lecture;
mod must_alias;
mod queries;
mod random_containers;
mod random_flows;
mod reflection;
mod rules;
mod samples;
mod selective;
mod support;
mod symbolic;
