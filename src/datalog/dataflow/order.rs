//! Rids a rule of its equalities, and picks the order in which its atoms are joined.

use crate::datalog::{Atom, Comparison, Literal, Rule, Term, VariableId};
use index_vec::IndexVec;
use std::cmp::Reverse;

pub type Condition = (Term, Comparison, Term);

/// A rule in which every variable occurs in a positive atom.
pub struct OrderedRule {
    pub head: Atom,
    /// The first is positive if any is. A negated one comes as soon as its variables are bound.
    pub body: Vec<Goal>,
    /// Those that no one atom can decide.
    pub conditions: Vec<Condition>,
}

pub struct Goal {
    pub atom: Atom,
    pub is_negated: bool,
    /// On this atom's variables alone.
    pub conditions: Vec<Condition>,
}

pub fn variables<'a>(
    terms: impl IntoIterator<Item = &'a Term>,
) -> impl Iterator<Item = VariableId> {
    terms.into_iter().filter_map(|term| match term {
        Term::Variable(variable) => Some(*variable),
        _ => None,
    })
}

/// `None` if the rule's comparisons can never hold.
pub fn order(rule: &Rule) -> Option<OrderedRule> {
    let meanings = solve_equalities(rule)?;
    let rewrite = |atom: &Atom| Atom {
        relation: atom.relation,
        terms: atom.terms.iter().map(|&term| meaning(&meanings, term)).collect(),
    };
    let mut goals = Vec::new();
    let mut conditions = Vec::new();
    for literal in &rule.body {
        match *literal {
            Literal::Positive(ref atom) | Literal::Negative(ref atom) => {
                let is_negated = matches!(literal, Literal::Negative(_));
                goals.push(Goal { atom: rewrite(atom), is_negated, conditions: Vec::new() });
            }
            Literal::Compare(left, comparison, right) => {
                match (meaning(&meanings, left), meaning(&meanings, right)) {
                    (Term::Constant(left), Term::Constant(right)) => {
                        comparison.holds(left, right).then_some(())?;
                    }
                    (left, right) if left == right => comparison.holds(0, 0).then_some(())?,
                    (left, right) => conditions.push((left, comparison, right)),
                }
            }
        }
    }
    conditions.retain(|&(left, comparison, right)| {
        let decider = goals.iter_mut().find(|goal| {
            let has = |variable| goal.atom.terms.contains(&Term::Variable(variable));
            !goal.is_negated && variables(&[left, right]).all(has)
        });
        decider.map(|goal| goal.conditions.push((left, comparison, right))).is_none()
    });
    Some(OrderedRule { head: rewrite(&rule.head), body: join_order(goals), conditions })
}

fn meaning(meanings: &IndexVec<VariableId, Term>, term: Term) -> Term {
    match term {
        Term::Variable(variable) => meanings[variable],
        _ => term,
    }
}

/// The one variable or constant that stands for each class of equal variables.
fn solve_equalities(rule: &Rule) -> Option<IndexVec<VariableId, Term>> {
    let mut meanings: IndexVec<_, _> = rule.variables.indices().map(Term::Variable).collect();
    for literal in &rule.body {
        let Literal::Compare(left, Comparison::Equal, right) = *literal else { continue };
        match (meaning(&meanings, left), meaning(&meanings, right)) {
            (old @ Term::Variable(_), new) | (new, old @ Term::Variable(_)) => {
                meanings.iter_mut().filter(|term| **term == old).for_each(|term| *term = new);
            }
            (left, right) => (left == right).then_some(())?,
        }
    }
    Some(meanings)
}

/// Greedy, and blind to sizes, so that every process makes the same plan. Ties go as written.
fn join_order(mut goals: Vec<Goal>) -> Vec<Goal> {
    let mut ordered: Vec<Goal> = Vec::new();
    let mut bound = Vec::new();
    let merit = |goal: &Goal, bound: &[VariableId], is_first: bool| {
        let shared = variables(&goal.atom.terms).filter(|name| bound.contains(name)).count();
        let only_filters = shared == variables(&goal.atom.terms).count();
        let is_ready = !goal.is_negated || (only_filters && !is_first);
        let has_constant = goal.atom.terms.iter().any(|term| matches!(term, Term::Constant(_)));
        (is_ready, only_filters, shared, has_constant)
    };
    while let Some(best) = (0..goals.len())
        .min_by_key(|&index| Reverse(merit(&goals[index], &bound, ordered.is_empty())))
    {
        bound.extend(variables(&goals[best].atom.terms));
        ordered.push(goals.remove(best));
    }
    ordered
}
