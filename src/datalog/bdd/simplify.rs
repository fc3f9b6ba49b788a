//! Rewrites a rule so that each variable left in it takes part in a join.

use crate::datalog::{Comparison, Literal, Rule, Term};

/// Solves the equations, and turns each variable that occurs once into `_`.
pub fn simplify(rule: &Rule) -> Rule {
    let mut rule = rule.clone();
    while let Some((index, variable, value)) = find_equation(&rule) {
        rule.body.remove(index);
        replace(&mut rule, variable, value);
    }
    for variable in rule.variables.indices().map(Term::Variable) {
        if terms(&mut rule).filter(|term| **term == variable).count() == 1 {
            replace(&mut rule, variable, Term::Any);
        }
    }
    rule
}

fn find_equation(rule: &Rule) -> Option<(usize, Term, Term)> {
    rule.body.iter().enumerate().find_map(|(index, literal)| match *literal {
        Literal::Compare(variable @ Term::Variable(_), Comparison::Equal, value)
        | Literal::Compare(value, Comparison::Equal, variable @ Term::Variable(_)) => {
            Some((index, variable, value))
        }
        _ => None,
    })
}

fn replace(rule: &mut Rule, old: Term, new: Term) {
    terms(rule).filter(|term| **term == old).for_each(|term| *term = new);
}

fn terms(rule: &mut Rule) -> impl Iterator<Item = &mut Term> {
    let body = rule.body.iter_mut().flat_map(|literal| match literal {
        Literal::Positive(atom) | Literal::Negative(atom) => atom.terms.iter_mut().collect(),
        Literal::Compare(left, _, right) => vec![left, right],
    });
    rule.head.terms.iter_mut().chain(body)
}
