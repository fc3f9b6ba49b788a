//! Tries every value of every variable in every rule, until nothing is new.

use crate::datalog::{
    Atom, Cell, DomainId, Element, Literal, RelationId, Rule, Rules, Table, Tables, Term,
};
use index_vec::IndexVec;
use std::collections::BTreeSet;

type Tuples = BTreeSet<Vec<Element>>;

/// The outputs, sorted and without repeats. The tables of other relations are empty.
pub fn evaluate(rules: &Rules, inputs: &Tables) -> Tables {
    let mut known: IndexVec<RelationId, Tuples> = (inputs.iter().zip(&rules.relations))
        .map(|(table, relation)| tuples_of(table, relation.attributes.len()))
        .collect();
    for stratum in &rules.strata {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for rule in &stratum.rules {
                for tuple in derive(rules, rule, &known) {
                    has_grown |= known[rule.head.relation].insert(tuple);
                }
            }
        }
    }
    (known.into_iter().zip(&rules.relations))
        .map(|(tuples, relation)| Table {
            elements: tuples.into_iter().flatten().filter(|_| relation.is_output).collect(),
            patterns: Vec::new(),
        })
        .collect()
}

fn tuples_of(table: &Table, arity: usize) -> Tuples {
    let expanded = table.patterns.iter().flat_map(|pattern| expand(pattern));
    table.elements.chunks(arity).map(<[_]>::to_vec).chain(expanded).collect()
}

fn expand(pattern: &[Cell]) -> Vec<Vec<Element>> {
    let extend = |cell: Cell, start: Vec<Element>| {
        let choices = match cell {
            Cell::Is(element) => element..=element,
            Cell::Between(first, last) => first..=last,
            Cell::Plus { column, constant } => {
                let sum = start[column].wrapping_add_signed(constant);
                sum..=sum
            }
        };
        choices.map(move |element| [&start[..], &[element]].concat())
    };
    pattern.iter().fold(vec![Vec::new()], |rows, &cell| {
        rows.into_iter().flat_map(|row| extend(cell, row)).collect()
    })
}

fn derive(rules: &Rules, rule: &Rule, known: &IndexVec<RelationId, Tuples>) -> Vec<Vec<Element>> {
    let whole = |&domain: &DomainId| Cell::Between(0, rules.domains[domain].size - 1);
    let assignments = expand(&rule.variables.iter().map(whole).collect::<Vec<_>>());
    let derive_one = |values: Vec<Element>| {
        let value = |term: &Term| match *term {
            Term::Variable(variable) => Some(values[variable.index()]),
            Term::Constant(element) => Some(element),
            Term::Any => None,
        };
        let matches = |atom: &Atom| match atom.terms.iter().map(value).collect::<Option<Vec<_>>>() {
            Some(tuple) => known[atom.relation].contains(&tuple),
            None => known[atom.relation].iter().any(|tuple| {
                atom.terms.iter().zip(tuple).all(|(term, &it)| value(term).is_none_or(|v| v == it))
            }),
        };
        let holds = |literal: &Literal| match literal {
            Literal::Positive(atom) => matches(atom),
            Literal::Negative(atom) => !matches(atom),
            Literal::Compare(left, comparison, right) => {
                comparison.holds(value(left).unwrap(), value(right).unwrap())
            }
        };
        rule.body.iter().all(holds).then(|| rule.head.terms.iter().filter_map(value).collect())
    };
    assignments.into_iter().filter_map(derive_one).collect()
}
