//! Stratified Datalog, on BDDs or on dataflow. It knows nothing of pointers.

pub mod bdd;
pub mod dataflow;
pub mod formats;
mod names;
mod parse;
mod rules;
mod source;
mod table;
#[cfg(test)]
pub mod testing;

pub use names::{Maps, Names};
pub use parse::{included, parse};
pub use rules::*;
pub use source::{Files, SourceError};
pub use table::{Cell, Table, Tables};

use anyhow::{Context, Result};
use std::num::NonZeroUsize;

/// What solves rules within this process.
pub enum Engine {
    Bdd(bdd::Options),
    Dataflow { threads: NonZeroUsize },
}

impl Engine {
    /// The outputs, sorted. Those that are only counted are empty.
    pub fn solve(&self, rules: &Rules, inputs: Tables) -> Result<dataflow::Solved> {
        match *self {
            Self::Bdd(ref options) => {
                let solved = bdd::solve(rules, inputs, options)?;
                let mut outputs = dataflow::Solved::default();
                for (id, relation) in rules.relations.iter_enumerated() {
                    let is_listed = relation.is_output && !rules.counted.contains(&id);
                    outputs.tables.push(if is_listed {
                        solved.table(id)?
                    } else {
                        Table::default()
                    });
                    outputs.sizes.push(if relation.is_output {
                        solved.count(id) as u64
                    } else {
                        0
                    });
                }
                Ok(outputs)
            }
            Self::Dataflow { threads } => {
                let options = dataflow::Options { threads, cluster: None, start_phase: &|_| () };
                let mut share = dataflow::Share::new(rules, &options);
                for (id, table) in inputs.into_iter_enumerated() {
                    share.add_table(id, &table)?;
                }
                dataflow::solve(rules, share, &options)?.context("a lone process has the answer")
            }
        }
    }
}
