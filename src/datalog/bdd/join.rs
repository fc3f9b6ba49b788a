//! The order in which a body's literals are joined, and when each variable is dropped.

use crate::datalog::{Literal, Rule, Term, VariableId};

pub struct Step {
    pub literal: usize,
    /// No later step needs these, nor does the head.
    pub dropped: Vec<VariableId>,
}

fn variables(literal: &Literal) -> Vec<VariableId> {
    match literal {
        Literal::Positive(atom) | Literal::Negative(atom) => {
            atom.terms.iter().filter_map(Term::variable).collect()
        }
        Literal::Compare(left, _, right) => {
            left.variable().into_iter().chain(right.variable()).collect()
        }
    }
}

/// Starts at `first` and keeps the written order, with two exceptions: a literal whose variables
/// are all bound goes at once, and an atom that shares none of them waits.
pub fn plan(rule: &Rule, first: Option<usize>) -> Vec<Step> {
    let variables: Vec<_> = rule.body.iter().map(variables).collect();
    let mut waiting: Vec<_> = (0..rule.body.len()).collect();
    let mut bound: Vec<VariableId> = Vec::new();
    let mut steps = Vec::new();
    let urgency = |literal: usize, bound: &[VariableId]| {
        let shared = variables[literal].iter().filter(|it| bound.contains(it)).count();
        match rule.body[literal] {
            _ if Some(literal) == first => 0,
            _ if shared == variables[literal].len() => 1,
            Literal::Positive(_) if shared > 0 => 2,
            Literal::Positive(_) => 3,
            _ => 4,
        }
    };
    while let Some(&literal) = waiting.iter().min_by_key(|&&it| urgency(it, &bound)) {
        waiting.retain(|&it| it != literal);
        bound.extend(&variables[literal]);
        let is_needed = |variable: &VariableId| {
            rule.head.terms.contains(&Term::Variable(*variable))
                || waiting.iter().any(|&it| variables[it].contains(variable))
        };
        let mut dropped: Vec<_> =
            variables[literal].iter().copied().filter(|it| !is_needed(it)).collect();
        dropped.sort_unstable();
        dropped.dedup();
        steps.push(Step { literal, dropped });
    }
    steps
}
