//! Gives each variable of a rule a physical domain of its own, so that renaming costs little.

use super::order::{Layout, Physical, homes};
use crate::datalog::{Atom, Literal, RelationId, Rule, Rules, Term, VariableId};
use index_vec::IndexVec;

pub type Assignment = IndexVec<VariableId, Physical>;

/// A relation that is complete is renamed once; one that grows, in every round.
const COMPLETE_WEIGHT: u32 = 1;
const GROWING_WEIGHT: u32 = 16;
/// To swap interleaved neighbours is local work. To move past a block rebuilds the diagram.
const RENAME_COST: u32 = 1;
const SWAP_COST: u32 = 1;
const CROSSING_COST: u32 = 8;
const MOST_PASSES: usize = 4;

/// An atom's variables, each with the place where the relation keeps it.
struct Wish {
    weight: u32,
    homes: Vec<(VariableId, Physical)>,
}

pub fn assign(
    rules: &Rules,
    layout: &Layout,
    rule: &Rule,
    is_growing: impl Fn(RelationId) -> bool,
) -> Assignment {
    let wish = |atom: &Atom| {
        let columns = atom.terms.iter().zip(homes(rules, atom.relation));
        let homes = columns.filter_map(|(term, home)| Some((term.variable()?, home))).collect();
        Wish {
            weight: if is_growing(atom.relation) { GROWING_WEIGHT } else { COMPLETE_WEIGHT },
            homes,
        }
    };
    let atoms = rule.body.iter().filter_map(Literal::atom).chain([&rule.head]);
    let mut wishes: Vec<_> = atoms.map(wish).collect();
    wishes.sort_by_key(|wish| std::cmp::Reverse(wish.weight));
    let cost = |assignment: &Assignment| -> u32 {
        wishes.iter().map(|wish| wish.weight * renaming_cost(layout, wish, assignment)).sum()
    };

    let mut best = Assignment::new();
    for &domain in &rule.variables {
        best.push(Physical {
            domain,
            copy: best.iter().filter(|it| it.domain == domain).count() as u32,
        });
    }
    let mut lowest = cost(&best);
    let single_moves = rule.variables.iter_enumerated().flat_map(|(variable, &domain)| {
        (0..layout.copies(domain)).map(move |copy| vec![(variable, Physical { domain, copy })])
    });
    // An atom is spared its renaming only if all its variables move at once.
    let moves: Vec<_> = wishes.iter().map(|wish| wish.homes.clone()).chain(single_moves).collect();
    for _ in 0..MOST_PASSES {
        let before = lowest;
        for targets in &moves {
            let candidate = moved(best.clone(), targets);
            let candidate_cost = cost(&candidate);
            if candidate_cost < lowest {
                (best, lowest) = (candidate, candidate_cost);
            }
        }
        if lowest == before {
            break;
        }
    }
    best
}

/// Each variable trades places with whichever holds its target.
fn moved(mut assignment: Assignment, targets: &[(VariableId, Physical)]) -> Assignment {
    for &(variable, target) in targets {
        match assignment.position(|&it| it == target) {
            Some(holder) => assignment.swap(holder, variable),
            None => assignment[variable] = target,
        }
    }
    assignment
}

fn renaming_cost(layout: &Layout, wish: &Wish, assignment: &Assignment) -> u32 {
    if wish.homes.iter().all(|&(variable, home)| assignment[variable] == home) {
        return 0;
    }
    let blocks = |one, other| layout.block(one).cmp(&layout.block(other));
    let is_above = |one, other| layout.bits(one)[0] < layout.bits(other)[0];
    let mut cost = RENAME_COST;
    for (index, &(one, one_home)) in wish.homes.iter().enumerate() {
        for &(other, other_home) in &wish.homes[..index] {
            let (one, other) = (assignment[one], assignment[other]);
            if blocks(one, other) != blocks(one_home, other_home) {
                cost += CROSSING_COST;
            } else if is_above(one, other) != is_above(one_home, other_home) {
                cost += SWAP_COST;
            }
        }
    }
    cost
}

impl Term {
    pub(super) fn variable(&self) -> Option<VariableId> {
        if let Self::Variable(variable) = *self { Some(variable) } else { None }
    }
}
