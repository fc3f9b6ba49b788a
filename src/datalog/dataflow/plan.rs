//! Turns rules into chains of scans, joins and lookups.

use super::mapping::{Mapping, Operand, Projection};
use super::order::{Condition, Goal, OrderedRule, order, variables};
use super::row::Layout;
use crate::datalog::{Comparison, RelationId, Rule, Rules, Term, VariableId};
use index_vec::IndexVec;

index_vec::define_index_type! { pub struct ScanId = u32; }

#[derive(Debug)]
pub struct Plan {
    /// No two are equal, so rules that read a relation in the same way share one arrangement.
    pub scans: IndexVec<ScanId, Scan>,
    pub stages: Vec<Stage>,
    pub outputs: Vec<RelationId>,
    /// The outputs of which only the size is wanted.
    pub counted: Vec<RelationId>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Scan {
    pub relation: RelationId,
    pub mapping: Mapping,
}

/// The part of a stratum that some output needs.
#[derive(Debug)]
pub struct Stage {
    pub relations: Vec<RelationId>,
    pub chains: Vec<Chain>,
}

/// One rule. Each link yields pairs keyed for the next; the last has the head's row as its key.
#[derive(Debug)]
pub struct Chain {
    pub head: RelationId,
    pub start: Start,
    pub steps: Vec<Step>,
}

#[derive(Debug)]
pub enum Start {
    Scan(ScanId),
    /// For a rule with no positive atom: one pair, made of constants.
    Constants(Mapping),
}

#[derive(Debug)]
pub struct Step {
    pub scan: ScanId,
    pub is_negated: bool,
    /// Of the key, the chain's value and the scan's value.
    pub then: Mapping,
}

impl Chain {
    pub fn scans(&self) -> impl Iterator<Item = ScanId> {
        self.first_scan().into_iter().chain(self.steps.iter().map(|step| step.scan))
    }

    /// The scans that are searched by key, and not merely read through.
    pub fn arranged_scans(&self) -> impl Iterator<Item = ScanId> {
        let starts_with_join = self.steps.first().is_some_and(|step| !step.is_negated);
        let first = self.first_scan().filter(|_| starts_with_join);
        first.into_iter().chain(self.steps.iter().map(|step| step.scan))
    }

    fn first_scan(&self) -> Option<ScanId> {
        match self.start {
            Start::Scan(scan) => Some(scan),
            Start::Constants(_) => None,
        }
    }
}

impl Plan {
    pub fn new(rules: &Rules) -> Self {
        let needed = rules.needed();
        let mut scans = IndexVec::new();
        let mut stages = Vec::new();
        for stratum in &rules.strata {
            let chains: Vec<Chain> = (stratum.rules.iter())
                .filter(|rule| needed[rule.head.relation])
                .filter_map(|rule| Some(Planner { rules, rule }.chain(order(rule)?, &mut scans)))
                .collect();
            let mut relations: Vec<_> = chains.iter().map(|chain| chain.head).collect();
            relations.sort_unstable();
            relations.dedup();
            if !chains.is_empty() {
                stages.push(Stage { relations, chains });
            }
        }
        let outputs = rules.relations.indices().filter(|&id| rules.relations[id].is_output);
        Self { scans, stages, outputs: outputs.collect(), counted: rules.counted.clone() }
    }
}

/// What a link of a chain hands on.
struct Shape {
    key: Vec<VariableId>,
    value: Vec<VariableId>,
}

struct Planner<'a> {
    rules: &'a Rules,
    rule: &'a Rule,
}

impl Planner<'_> {
    fn chain(&self, rule: OrderedRule, scans: &mut IndexVec<ScanId, Scan>) -> Chain {
        let OrderedRule { head, body, mut conditions } = rule;
        let mut share = |relation, mapping| {
            let scan = Scan { relation, mapping };
            scans.position(|known| *known == scan).unwrap_or_else(|| scans.push(scan))
        };
        let is_live = |variable, later: &[Goal], conditions: &[Condition]| {
            let term = Term::Variable(variable);
            head.terms.contains(&term)
                || later.iter().any(|goal| goal.atom.terms.contains(&term))
                || conditions.iter().any(|&(left, _, right)| left == term || right == term)
        };
        // Makes a link's mapping from the terms in its columns, and says what it hands on.
        let link = |inputs, columns: &[Term], tests, later: &[Goal], conditions: &[Condition]| {
            let next = later.first().map_or(&[][..], |goal| &goal.atom.terms);
            let key = distinct(next, |name| columns.contains(&Term::Variable(name)));
            let value = distinct(columns, |name| {
                !later.is_empty() && !key.contains(&name) && is_live(name, later, conditions)
            });
            let shape = Shape { key, value };
            let mut mapping = self.mapping(inputs, columns, tests, &shape);
            if later.is_empty() {
                mapping.key = Projection {
                    operands: head.terms.iter().map(|&term| operand(columns, term)).collect(),
                    layout: Layout::of_relation(self.rules, head.relation),
                };
            }
            (mapping, shape)
        };

        let (start, mut shape, mut later) = match body.split_first() {
            Some((first, later)) if !first.is_negated => {
                let inputs = vec![Layout::of_relation(self.rules, first.atom.relation)];
                let (mapping, shape) =
                    link(inputs, &first.atom.terms, own_tests(first), later, &conditions);
                (Start::Scan(share(first.atom.relation, mapping)), shape, later)
            }
            _ => {
                let (mapping, shape) = link(Vec::new(), &[], Vec::new(), &body, &conditions);
                (Start::Constants(mapping), shape, &body[..])
            }
        };
        let mut steps = Vec::new();
        while let Some((goal, rest)) = later.split_first() {
            later = rest;
            let terms = &goal.atom.terms;
            let added = distinct(terms, |name| {
                !shape.key.contains(&name) && is_live(name, later, &conditions)
            });
            let scanned = Shape { key: shape.key.clone(), value: added };
            let inputs = vec![Layout::of_relation(self.rules, goal.atom.relation)];
            let mapping = self.mapping(inputs, terms, own_tests(goal), &scanned);
            let scan = share(goal.atom.relation, mapping);

            let parts = [&shape.key, &shape.value, &scanned.value];
            let columns: Vec<_> =
                parts.into_iter().flatten().copied().map(Term::Variable).collect();
            let decided = conditions.extract_if(.., |&mut (left, _, right)| {
                variables(&[left, right]).all(|name| columns.contains(&Term::Variable(name)))
            });
            let tests = decided.map(|condition| test(&columns, condition)).collect();
            let inputs = parts.map(|part| self.layout(part)).into();
            let (then, next_shape) = link(inputs, &columns, tests, later, &conditions);
            steps.push(Step { scan, is_negated: goal.is_negated, then });
            shape = next_shape;
        }
        Chain { head: head.relation, start, steps }
    }

    fn mapping(
        &self,
        inputs: Vec<Layout>,
        columns: &[Term],
        tests: Vec<(Operand, Comparison, Operand)>,
        shape: &Shape,
    ) -> Mapping {
        let project = |names: &[VariableId]| Projection {
            operands: names.iter().map(|&name| operand(columns, Term::Variable(name))).collect(),
            layout: self.layout(names),
        };
        Mapping { inputs, tests, key: project(&shape.key), value: project(&shape.value) }
    }

    fn layout(&self, names: &[VariableId]) -> Layout {
        Layout::new(self.rules, names.iter().map(|&name| self.rule.variables[name]))
    }
}

/// The variables that `keep` accepts, each once, in order of first use.
fn distinct(terms: &[Term], keep: impl Fn(VariableId) -> bool) -> Vec<VariableId> {
    let mut found = Vec::new();
    for variable in variables(terms) {
        if !found.contains(&variable) && keep(variable) {
            found.push(variable);
        }
    }
    found
}

fn operand(columns: &[Term], term: Term) -> Operand {
    if let Term::Constant(element) = term {
        return Operand::Constant(element);
    }
    Operand::Column(columns.iter().position(|&held| held == term).expect("the rule is safe"))
}

fn test(columns: &[Term], (left, comparison, right): Condition) -> (Operand, Comparison, Operand) {
    (operand(columns, left), comparison, operand(columns, right))
}

/// What an atom's constants, repeated variables and conditions ask of a tuple.
fn own_tests(goal: &Goal) -> Vec<(Operand, Comparison, Operand)> {
    let terms = &goal.atom.terms;
    let matches = (terms.iter().enumerate())
        .filter(|&(_, &term)| term != Term::Any)
        .map(|(column, &term)| (Operand::Column(column), Comparison::Equal, operand(terms, term)))
        .filter(|(column, _, wanted)| column != wanted);
    matches.chain(goal.conditions.iter().map(|&condition| test(terms, condition))).collect()
}
