//! Polymorphic unification (Fähndrich, Rehof and Das); `docs/unification.md` explains it.

mod answers;
mod constraints;
mod drawing;
mod explain;
mod flow;
mod inference;
mod layout;
mod semi;
#[cfg(test)]
mod tests;

use super::{Analysis, Options};
use crate::ir::{ObjectId, Program, VarKind};
use crate::solution::Solution;
use constraints::{Constraint, Constraints};
use flow::{FlowGraph, Node, Reached};
use inference::Inference;
use layout::{Layout, Numbers};

/// Each round finds the integers that carry an address one dereference deeper than the last.
/// After this many, every integer is taken to carry one.
const MOST_ROUNDS: u64 = 8;

pub fn solve(program: &Program, options: Options) -> Box<dyn Solution + '_> {
    Unified::solve(program, options).into_solution(program)
}

/// It does not hold on to its program, which may gain objects before it is asked anything.
pub struct Unified {
    constraints: Constraints,
    inference: Inference,
    numbers: Numbers,
    graph: FlowGraph,
    polymorphic: bool,
    directional: bool,
    rounds: u64,
}

struct Unification<'a> {
    program: &'a Program,
    unified: Unified,
}

impl Unified {
    pub fn solve(program: &Program, options: Options) -> Self {
        let polymorphic = options.analysis == Analysis::Poly;
        let directional = polymorphic && !options.plain;
        let constraints = Constraints::generate(program, options.plain);
        let roles = &constraints.roles;
        let typed =
            roles.iter().map(|role| role.kind == VarKind::Pointer && (role.used || !directional));
        let mut inference =
            Inference::new(&constraints, typed.collect(), polymorphic, options.fields);

        let (mut rounds, mut reached) = (0, Reached::among_first(roles.len()));
        loop {
            rounds += 1;
            let numbers = Numbers::new(&inference);
            let layout = Layout::new(&constraints, &inference, &numbers, directional);
            let graph = FlowGraph::new(layout.parts());

            let dereferenced = constraints.list.iter().filter_map(|constraint| match constraint {
                Constraint::Load { from: cell, .. } | Constraint::Store { to: cell, .. } => {
                    Some(layout.variable(cell.base))
                }
                _ => None,
            });
            let is_untyped = |&variable: &Node| !inference.typed[variable as usize];
            let untyped: Vec<_> = (0..roles.len() as Node).filter(is_untyped).collect();
            let can_hold_addresses = |object: ObjectId| !program.objects[object].is_inert();
            let nodes: Vec<_> = untyped.iter().map(|&variable| layout.variable(variable)).collect();
            let carries = match program.has_classes() {
                true => Vec::new(),
                false => graph.between(&nodes, can_hold_addresses, dereferenced, &mut reached),
            };
            if !carries.contains(&true) {
                return Self {
                    constraints,
                    inference,
                    numbers,
                    graph,
                    polymorphic,
                    directional,
                    rounds,
                };
            }
            let mut newly_typed = vec![false; roles.len()];
            for (variable, carries) in untyped.into_iter().map(|it| it as usize).zip(carries) {
                newly_typed[variable] = carries || rounds == MOST_ROUNDS && roles[variable].used;
            }
            drop(graph);
            inference.extend(&constraints, &newly_typed);
        }
    }

    pub fn into_solution(self, program: &Program) -> Box<dyn Solution + '_> {
        Box::new(Unification { program, unified: self })
    }
}

impl Unification<'_> {
    fn layout(&self) -> Layout<'_> {
        let Unified { constraints, inference, numbers, directional, .. } = &self.unified;
        Layout::new(constraints, inference, numbers, *directional)
    }
}
