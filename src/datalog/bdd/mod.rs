//! Datalog on binary decision diagrams, after Whaley and Lam's bddbddb.

mod assign;
mod build;
mod diagram;
mod evaluate;
mod join;
mod order;
mod rule;
mod search;
mod simplify;
mod solved;
mod space;
#[cfg(test)]
mod tests;
mod transfer;
mod view;

pub use order::check_order;
pub use solved::Solved;
pub use space::OutOfNodes;

use super::{Cell, RelationId, Rules, Table, Tables};
use anyhow::{Result, ensure};
use evaluate::{Evaluation, Halt};
use order::{Layout, Order};
use std::time::Duration;

/// The order that asks for a search.
pub const SEARCH: &str = "search";
const DEFAULT_SEARCH_TIME: Duration = Duration::from_secs(30);

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Such as `F_V0xV1_H0_H1`, or [`SEARCH`]. It overrides `.bddvarorder`.
    pub order: Option<String>,
    pub search_time: Option<Duration>,
    /// The bytes that the node table and its cache may take. Past them comes [`OutOfNodes`].
    pub memory: Option<u64>,
}

/// Computes the outputs. `inputs` has a table for each relation.
pub fn solve(rules: &Rules, inputs: Tables, options: &Options) -> Result<Solved> {
    inputs.iter_enumerated().try_for_each(|(id, table)| check_table(rules, id, table))?;
    let affordable = options.memory.map_or(u64::MAX, |bytes| bytes / space::BYTES_PER_NODE);
    let most_nodes = affordable.clamp(1, space::LARGEST_CAPACITY as u64) as usize;
    let order = match options.order.as_deref() {
        Some(SEARCH) => {
            let start = Order::new(rules, rules.order.as_deref())?;
            let time = options.search_time.unwrap_or(DEFAULT_SEARCH_TIME);
            search::search(rules, &inputs, start, time, most_nodes)
        }
        given => Order::new(rules, given.or(rules.order.as_deref()))?,
    };
    let layout = Layout::new(rules, &order);
    let mut evaluation = Evaluation::new(rules, &layout, most_nodes);
    if let Err(Halt::OutOfNodes(error)) = evaluation.run(&inputs, &mut |_, _| true) {
        return Err(error.into());
    }
    drop(inputs);
    Ok(Solved::new(rules, &layout, order.text(rules), evaluation))
}

/// An element past its domain would lose its high bits, and silently become another.
fn check_table(rules: &Rules, id: RelationId, table: &Table) -> Result<()> {
    let relation = &rules.relations[id];
    let sizes: Vec<_> =
        relation.attributes.iter().map(|it| rules.domains[it.domain].size).collect();
    for row in table.elements.chunks(sizes.len()) {
        let fits = row.len() == sizes.len() && row.iter().zip(&sizes).all(|(it, size)| it < size);
        ensure!(fits, "{row:?} is outside the domains of `{}`", relation.name);
    }
    for pattern in &table.patterns {
        let cell_fits = |(&cell, &size): (&Cell, &u64)| match cell {
            Cell::Is(element) => element < size,
            Cell::Between(_, last) => last < size,
            Cell::Plus { column, constant } => match pattern.get(column) {
                Some(&Cell::Between(first, last)) if sizes[column] == size => [first, last]
                    .iter()
                    .all(|end| end.checked_add_signed(constant).is_some_and(|sum| sum < size)),
                _ => false,
            },
        };
        let fits = pattern.len() == sizes.len() && pattern.iter().zip(&sizes).all(cell_fits);
        ensure!(fits, "{pattern:?} is outside the domains of `{}`", relation.name);
    }
    Ok(())
}
