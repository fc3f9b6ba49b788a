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
pub use parse::parse;
pub use rules::*;
pub use source::{Files, SourceError};
pub use table::{Cell, Table, Tables};

/// What solves rules within this process.
pub enum Engine {
    Bdd(bdd::Options),
}

impl Engine {
    /// The outputs, sorted.
    pub fn solve(&self, rules: &Rules, inputs: Tables) -> anyhow::Result<Tables> {
        let Self::Bdd(options) = self;
        let solved = bdd::solve(rules, inputs, options)?;
        let table = |(id, it): (_, &Relation)| {
            if it.is_output { solved.table(id) } else { Ok(Table::default()) }
        };
        rules.relations.iter_enumerated().map(table).collect()
    }
}
