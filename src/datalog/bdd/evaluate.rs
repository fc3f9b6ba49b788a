//! Runs the strata to their fixed points.

use super::build::table_parts;
use super::order::{Layout, homes};
use super::rule::{ReadyRule, Relations, Views};
use super::space::{OutOfNodes, Outcome, Space, Usage};
use crate::datalog::{Literal, RelationId, Rule, Rules, Stratum, Table, Tables, Term};
use index_vec::IndexVec;
use std::time::{Duration, Instant};

/// What one rule cost.
#[derive(Clone, Debug, Default)]
pub struct RuleCost {
    /// `file:line`
    pub place: String,
    pub head: String,
    pub applications: u64,
    pub time: Duration,
}

pub enum Halt {
    OutOfNodes(OutOfNodes),
    /// The caller asked for it.
    Stopped,
}

impl From<OutOfNodes> for Halt {
    fn from(error: OutOfNodes) -> Self {
        Self::OutOfNodes(error)
    }
}

/// Is told the number of applications so far after each one, and says whether to go on. That
/// sequence of applications is the same under every order.
pub type Watcher<'a> = &'a mut dyn FnMut(u64, Usage) -> bool;

pub struct Evaluation<'a> {
    rules: &'a Rules,
    layout: &'a Layout,
    pub space: Space,
    pub relations: Relations,
    pub costs: Vec<RuleCost>,
    pub applications: u64,
}

impl<'a> Evaluation<'a> {
    pub fn new(rules: &'a Rules, layout: &'a Layout, most_nodes: usize) -> Self {
        let mut space = Space::new(layout.levels, most_nodes);
        let relations = index_vec::index_vec![space.constant(false); rules.relations.len()];
        Self { rules, layout, space, relations, costs: Vec::new(), applications: 0 }
    }

    pub fn run(&mut self, inputs: &Tables, watcher: Watcher) -> Result<(), Halt> {
        let needed = self.rules.needed();
        let mut readers: IndexVec<RelationId, usize> =
            self.rules.relations.iter().map(|relation| relation.is_output.into()).collect();
        let rules_of =
            |stratum: &'a Stratum| stratum.rules.iter().filter(|it| needed[it.head.relation]);
        self.rules.strata.iter().flat_map(rules_of).flat_map(reads).for_each(|it| readers[it] += 1);
        for (relation, table) in inputs.iter_enumerated().filter(|it| needed[it.0]) {
            self.load(relation, table)?;
        }
        for stratum in &self.rules.strata {
            let (facts, rules): (Vec<_>, Vec<_>) =
                rules_of(stratum).partition(|it| it.body.is_empty());
            self.load_facts(facts)?;
            self.saturate(stratum, &rules, watcher)?;
            for relation in rules.into_iter().flat_map(reads) {
                readers[relation] -= 1;
                if readers[relation] == 0 {
                    self.relations[relation] = self.space.constant(false);
                }
            }
        }
        Ok(())
    }

    fn load(&mut self, relation: RelationId, table: &Table) -> Outcome<()> {
        let homes = homes(self.rules, relation);
        let columns: Vec<_> = homes.into_iter().map(|home| self.layout.bits(home)).collect();
        for part in table_parts(table, &columns) {
            let tuples = self.space.import(&part)?;
            self.relations[relation] = self.space.or(&self.relations[relation], &tuples)?;
        }
        Ok(())
    }

    fn load_facts(&mut self, mut facts: Vec<&Rule>) -> Outcome<()> {
        facts.sort_by_key(|fact| fact.head.relation);
        for group in facts.chunk_by(|one, other| one.head.relation == other.head.relation) {
            let elements = group.iter().flat_map(|fact| &fact.head.terms).map(|term| match *term {
                Term::Constant(element) => element,
                _ => unreachable!("a safe rule with no body has no variables"),
            });
            let table = Table { elements: elements.collect(), patterns: Vec::new() };
            self.load(group[0].head.relation, &table)?;
        }
        Ok(())
    }

    /// Goes round the rules in their written order. One that feeds itself repeats until it is done.
    fn saturate(
        &mut self,
        stratum: &Stratum,
        rules: &[&Rule],
        watcher: Watcher,
    ) -> Result<(), Halt> {
        let mut growing = stratum.relations.clone();
        growing.sort_unstable();
        let mut views = Views::new(self.rules, self.layout);
        let ready =
            rules.iter().map(|it| ReadyRule::new(&mut self.space, &mut views, it, &growing));
        let mut ready = ready.collect::<Outcome<Vec<_>>>()?;
        let first_cost = self.costs.len();
        self.costs.extend(rules.iter().map(|rule| RuleCost {
            place: rule.place.clone(),
            head: self.rules.relations[rule.head.relation].name.clone(),
            ..RuleCost::default()
        }));
        let mut is_due = vec![true; rules.len()];
        while is_due.contains(&true) {
            for (index, rule) in rules.iter().enumerate() {
                while std::mem::take(&mut is_due[index]) {
                    let start = Instant::now();
                    let head = rule.head.relation;
                    let derived =
                        ready[index].apply(&mut self.space, &mut views, &self.relations)?;
                    let all = self.space.or(&self.relations[head], &derived)?;
                    if !self.space.are_equal(&all, &self.relations[head]) {
                        self.relations[head] = all;
                        for (is_due, reader) in is_due.iter_mut().zip(rules) {
                            *is_due |= reads(reader).any(|it| it == head);
                        }
                    }
                    let cost = &mut self.costs[first_cost + index];
                    cost.time += start.elapsed();
                    cost.applications += 1;
                    self.applications += 1;
                    if !watcher(self.applications, self.space.usage()) {
                        return Err(Halt::Stopped);
                    }
                }
            }
        }
        Ok(())
    }
}

fn reads(rule: &Rule) -> impl Iterator<Item = RelationId> {
    rule.body.iter().filter_map(Literal::atom).map(|atom| atom.relation)
}
