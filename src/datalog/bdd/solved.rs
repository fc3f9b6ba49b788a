//! The outputs of a run, still as diagrams. Any other relation reads as empty.

use super::diagram::{Diagram, Position, positions};
use super::evaluate::{Evaluation, RuleCost};
use super::order::{Layout, homes};
use crate::datalog::{Element, RelationId, Rules, Table};
use anyhow::{Result, ensure};
use index_vec::IndexVec;
use rayon::slice::ParallelSliceMut;

/// A table of this many elements takes 2 GiB.
const MOST_ELEMENTS: usize = 1 << 28;

#[derive(Debug)]
pub struct Solved {
    outputs: IndexVec<RelationId, Output>,
    order: String,
    statistics: Vec<(&'static str, u64)>,
    costs: Vec<RuleCost>,
}

#[derive(Debug)]
struct Output {
    name: String,
    arity: usize,
    diagram: Diagram,
    positions: Vec<Position>,
}

impl Solved {
    pub(super) fn new(
        rules: &Rules,
        layout: &Layout,
        order: String,
        evaluation: Evaluation,
    ) -> Self {
        let Evaluation { mut space, relations, costs, applications, .. } = evaluation;
        let outputs = rules.relations.iter_enumerated().map(|(id, relation)| {
            let (diagram, positions) = if relation.is_output {
                let columns = homes(rules, id).into_iter().map(|home| layout.bits(home));
                (space.export(&relations[id]), positions(columns.enumerate()))
            } else {
                Default::default()
            };
            Output {
                name: relation.name.clone(),
                arity: relation.attributes.len(),
                diagram,
                positions,
            }
        });
        let outputs = outputs.collect();
        space.collect();
        let usage = space.usage();
        let statistics = vec![
            ("bdd variables", layout.levels.into()),
            ("peak nodes", usage.peak_nodes),
            ("created nodes", usage.created_nodes),
            ("node table", usage.capacity as u64),
            ("collections", usage.collections),
            ("rule applications", applications),
        ];
        Self { outputs, order, statistics, costs }
    }

    /// Visits each tuple once, in no stated order.
    pub fn for_each(&self, relation: RelationId, mut visit: impl FnMut(&[Element])) {
        let Output { arity, diagram, positions, .. } = &self.outputs[relation];
        diagram.for_each(diagram.root, positions, &mut vec![0; *arity], &mut visit);
    }

    /// The tuples, sorted. Fails past 2^28 elements in all.
    pub fn table(&self, relation: RelationId) -> Result<Table> {
        let Output { name, arity, .. } = &self.outputs[relation];
        let (count, most) = (self.count(relation), MOST_ELEMENTS / arity);
        ensure!(
            count <= most as f64,
            "`{name}` has {count} tuples, and at most {most} can be listed; `printsize` counts them"
        );
        let mut elements = Vec::with_capacity(count as usize * arity);
        self.for_each(relation, |row| elements.extend_from_slice(row));
        sort_rows(&mut elements, *arity);
        Ok(Table { elements, patterns: Vec::new() })
    }

    /// Exact up to 2^53.
    pub fn count(&self, relation: RelationId) -> f64 {
        self.outputs[relation].diagram.count(&self.outputs[relation].positions)
    }

    pub fn statistics(&self) -> Vec<(&'static str, u64)> {
        self.statistics.clone()
    }

    /// The order that was used, in full.
    pub fn order(&self) -> &str {
        &self.order
    }

    pub fn rule_costs(&self) -> &[RuleCost] {
        &self.costs
    }
}

/// Narrow rows are sorted in place.
fn sort_rows(elements: &mut Vec<Element>, arity: usize) {
    match arity {
        1 => elements.par_sort_unstable(),
        2 => elements.as_chunks_mut::<2>().0.par_sort_unstable(),
        3 => elements.as_chunks_mut::<3>().0.par_sort_unstable(),
        _ => {
            let mut rows: Vec<_> = elements.chunks(arity).collect();
            rows.par_sort_unstable();
            *elements = rows.concat();
        }
    }
}
