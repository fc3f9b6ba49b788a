//! Polymorphic unification (Fähndrich, Rehof and Das); `docs/internals/unification.md` explains it.

mod answers;
mod bounds;
mod constraints;
mod dispatch;
mod drawing;
mod explain;
mod filtered;
mod flow;
mod generator;
mod inference;
mod layout;
mod semi;
#[cfg(test)]
mod tests;

use super::{Analysis, Family, Options, TypeUse, subset};
use crate::ir::{ObjectId, Program, VarKind};
use crate::pta::solution::Solution;
use crate::support::Limit;
use constraints::{Constraint, Constraints};
use filtered::Filtered;
use flow::{FlowGraph, Node, Reached};
use inference::Inference;
use layout::{Layout, Numbers};

pub const POLY: Analysis = Analysis {
    start: |program, options| {
        let unified = Unified::solve(program, options, None);
        Some(Box::new(|program, _| Ok(unified.into_solution(program))))
    },
    explore: |linker, options| {
        if !is_filtered(linker.program(), options) {
            return super::explore_quickly(linker, options);
        }
        let explored = subset::explore(linker, options.fields);
        Some(Box::new(move |program, _| Ok(solve_filtered(program, options, Some(explored)))))
    },
    ..Analysis::new("poly", Family::Unification, |program, options, _| {
        Ok(match is_filtered(program, options) {
            true => solve_filtered(program, options, None),
            false => solve(program, options),
        })
    })
};

/// Steensgaard's analysis.
pub const MONO: Analysis = Analysis { name: "mono", type_use: TypeUse::Callees, ..POLY };

/// An equality cannot say that a cast or a virtual call lets only some classes through.
fn is_filtered(program: &Program, options: Options) -> bool {
    options.analysis == POLY
        && !options.plain
        && program.has_classes()
        && !program.types.ignores_receivers
}

/// The solve that found the code gives each call its targets, and each filter its bound.
fn solve_filtered(
    program: &Program,
    options: Options,
    explored: Option<subset::FixedPoint>,
) -> Box<dyn Solution + '_> {
    let filter = subset::solve(
        program,
        Options { fields: options.fields, ..Options::of(subset::ANDERSEN) },
        explored,
    );
    let unified = Unified::solve(program, options, Some(&*filter));
    Box::new(Filtered::new(Unification { program, unified }, filter))
}

pub fn solve(program: &Program, options: Options) -> Box<dyn Solution + '_> {
    Unified::solve(program, options, None).into_solution(program)
}

/// It does not hold on to its program, which may gain objects before it is asked anything.
struct Unified {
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
    pub fn solve(program: &Program, options: Options, filter: Option<&dyn Solution>) -> Self {
        let polymorphic = options.analysis == POLY;
        let directional = polymorphic && !options.plain;
        let constraints = Constraints::generate(program, options.plain, filter);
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
                constraints.limits.record(constraints.budget(), inference.solver.bound_hits);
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
            let is_last = rounds == constraints.limits.most(Limit::IntegerRounds) as u64;
            constraints.limits.record(Limit::IntegerRounds, is_last.into());
            let mut newly_typed = vec![false; roles.len()];
            for (variable, carries) in untyped.into_iter().map(|it| it as usize).zip(carries) {
                newly_typed[variable] = carries || is_last && roles[variable].used;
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
