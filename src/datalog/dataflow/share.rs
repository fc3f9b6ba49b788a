//! The input tuples that one process keeps.

use super::Options;
use super::evaluate::Rows;
use super::row::{Layout, digest};
use crate::datalog::{Cell, Element, RelationId, Rules, Table};
use anyhow::{Result, ensure};
use index_vec::IndexVec;

/// The most tuples that the patterns of one relation may stand for.
pub const MOST_EXPANDED_TUPLES: u64 = 100_000_000;

/// Every process is shown every input tuple, and keeps those that hash to one of its threads.
pub struct Share<'a> {
    rules: &'a Rules,
    /// `None` for a relation that no output needs.
    layouts: IndexVec<RelationId, Option<Layout>>,
    expanded: IndexVec<RelationId, u64>,
    first_worker: usize,
    workers: usize,
    pub(super) rows_by_thread: Vec<Rows>,
    /// Of all the tuples shown, in whatever order.
    pub(super) digest: u64,
}

impl<'a> Share<'a> {
    pub fn new(rules: &'a Rules, options: &Options) -> Self {
        let needed = rules.needed();
        let layouts = (needed.iter_enumerated())
            .map(|(relation, is_needed)| is_needed.then(|| Layout::of_relation(rules, relation)));
        let threads = options.threads.get();
        let (process, processes) = (options.cluster.as_ref())
            .map_or((0, 1), |cluster| (cluster.process(), cluster.processes()));
        Self {
            rules,
            layouts: layouts.collect(),
            expanded: needed.iter().map(|_| 0).collect(),
            first_worker: process * threads,
            workers: processes * threads,
            rows_by_thread: vec![needed.iter().map(|_| Vec::new()).collect(); threads],
            digest: 0,
        }
    }

    pub fn add_tuple(&mut self, relation: RelationId, tuple: &[Element]) {
        let Some(layout) = &self.layouts[relation] else { return };
        let row = layout.pack(tuple.iter().copied());
        let spread = row.spread();
        self.digest = self.digest.wrapping_add(digest([relation.raw().into(), spread]));
        let worker = (spread % self.workers as u64) as usize;
        if let Some(rows) = self.rows_by_thread.get_mut(worker.wrapping_sub(self.first_worker)) {
            rows[relation].push(row);
        }
    }

    pub fn add_table(&mut self, relation: RelationId, table: &Table) -> Result<()> {
        let Some(layout) = &self.layouts[relation] else { return Ok(()) };
        for tuple in table.elements.chunks_exact(layout.columns()) {
            self.add_tuple(relation, tuple);
        }
        let sizes = table.patterns.iter().map(|pattern| tuple_count(pattern));
        self.expanded[relation] = sizes.fold(self.expanded[relation], u64::saturating_add);
        ensure!(
            self.expanded[relation] <= MOST_EXPANDED_TUPLES,
            "the ranges in `{}` stand for more than {MOST_EXPANDED_TUPLES} tuples, which is the \
             most that the dataflow engine lists; use --engine bdd",
            self.rules.relations[relation].name
        );
        for pattern in &table.patterns {
            self.expand(relation, pattern, &mut Vec::new());
        }
        Ok(())
    }

    /// How many tuples are kept, repeats included.
    pub fn kept(&self) -> usize {
        self.rows_by_thread.iter().flatten().map(Vec::len).sum()
    }

    fn expand(&mut self, relation: RelationId, pattern: &[Cell], prefix: &mut Vec<Element>) {
        let choices = match pattern.get(prefix.len()) {
            None => return self.add_tuple(relation, prefix),
            Some(&Cell::Is(element)) => element..=element,
            Some(&Cell::Between(first, last)) => first..=last,
            Some(&Cell::Plus { column, constant }) => {
                let sum = prefix[column].wrapping_add_signed(constant);
                sum..=sum
            }
        };
        for element in choices {
            prefix.push(element);
            self.expand(relation, pattern, prefix);
            prefix.pop();
        }
    }
}

fn tuple_count(pattern: &[Cell]) -> u64 {
    pattern.iter().fold(1, |count, cell| match *cell {
        Cell::Between(first, last) => count.saturating_mul((last + 1).saturating_sub(first)),
        _ => count,
    })
}
