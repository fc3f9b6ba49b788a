//! The solver on bare constraint systems: the traps of the printed algorithm, then random systems
//! against an independent checker and a literal closure of the paper's rules.

mod checker;
mod literal;

use super::*;
use crate::ir::ObjectId;
use crate::pta::unify::flow::{Crossing, FlowGraph, Parts};
use Constructor::{Function, Memory};
use Rule::*;
use std::collections::BTreeSet;

/// A constraint over numbered type variables.
#[derive(Clone, Copy, Debug)]
enum Rule {
    /// The first is the second, moved by some bytes.
    Equal(usize, usize, i64),
    /// The first has the last as its child, in the field with this start and size.
    Child(usize, Constructor, i64, u32, usize),
    Stride(usize, u64),
    Global(usize),
    /// The first instantiates to the second, at an index of its own.
    Instance(usize, usize),
    /// Solve what has been given so far.
    Solve,
}

fn holds(pointer: usize, content: usize) -> Rule {
    Child(pointer, Memory, 0, 8, content)
}

fn takes(function: usize, position: i64, argument: usize) -> Rule {
    Child(function, Function, RESULT_SLOT + 1 + position, 1, argument)
}

fn returns(function: usize, result: usize) -> Rule {
    Child(function, Function, RESULT_SLOT, 1, result)
}

const VARIABLES: usize = 20;

struct Solved {
    solver: Solver,
    /// Resolved.
    variables: Vec<Pointer>,
    /// Per variable, the variables that flow to it.
    flows: Vec<BTreeSet<usize>>,
}

impl Solved {
    fn new(rules: &[Rule], budget: u32) -> Self {
        let mut solver = Solver::new(true);
        let variables: Vec<_> = (0..VARIABLES).map(|_| solver.fresh()).collect();
        for &rule in rules {
            match rule {
                Equal(a, b, offset) => solver.equate(variables[a], variables[b].moved(offset)),
                Child(parent, constructor, start, size, child) => {
                    let field = Field { child: Some(variables[child]), ..Field::new(start, size) };
                    solver.require_field(variables[parent], constructor, field);
                }
                Stride(a, stride) => solver.add_stride(variables[a].node, stride),
                Global(a) => solver.make_monomorphic(variables[a]),
                Instance(a, b) => {
                    solver.instantiate(variables[a], variables[b], true, budget);
                }
                Solve => solver.solve(),
            }
        }
        solver.settle();
        let variables: Vec<_> =
            variables.iter().map(|&pointer| solver.types.resolve(pointer)).collect();
        let flows = flows(&solver.types, &variables);
        let solved = Self { solver, variables, flows };
        checker::check(rules, &solved);
        solved
    }

    fn same(&self, a: usize, b: usize) -> bool {
        self.variables[a].node == self.variables[b].node
    }

    fn flows(&self, from: usize, to: usize) -> bool {
        self.flows[to].contains(&from)
    }
}

fn flows(types: &Types, variables: &[Pointer]) -> Vec<BTreeSet<usize>> {
    let mut parts = Parts {
        global: (0..types.len()).map(|node| types.is_monomorphic(NodeId::new(node))).collect(),
        seeds: variables
            .iter()
            .enumerate()
            .map(|(n, pointer)| (pointer.node.raw(), ObjectId::new(n)))
            .collect(),
        ..Parts::default()
    };
    for root in types.structured() {
        for &Edge { index, target, polarity } in types.edges(root) {
            let crossing = Crossing {
                generic: root.raw(),
                instance: target.node.raw(),
                occurrence: index.raw(),
            };
            parts.cross(crossing, polarity.positive, polarity.negative);
        }
    }
    let graph = FlowGraph::new(parts);
    let all = graph.objects_at_each(
        &variables.iter().map(|pointer| Some(pointer.node.raw())).collect::<Vec<_>>(),
    );
    let one = |(pointer, &set): (&Pointer, _)| {
        assert_eq!(graph.objects_at([pointer.node.raw()]), all.pool[set]);
        all.pool[set].iter().map(ObjectId::index).collect()
    };
    variables.iter().zip(&all.sets).map(one).collect()
}

fn solve(rules: &[Rule]) -> Solved {
    Solved::new(rules, 1000)
}

#[test]
fn an_expanded_instance_gets_its_children_instantiated() {
    // 0 = ptr(ptr(2)) instantiates to a bare variable, whose parts are named only later.
    let solved =
        solve(&[holds(0, 1), holds(1, 2), Instance(0, 3), Solve, holds(3, 4), holds(4, 5)]);
    assert!(solved.flows(2, 5) && solved.flows(5, 2) && !solved.same(2, 5));
}

#[test]
fn an_edge_is_taken_up_again_when_its_generic_grows() {
    let solved = solve(&[Instance(0, 1), holds(1, 2), Solve, holds(0, 3)]);
    assert!(solved.flows(3, 2));
}

#[test]
fn an_edge_is_taken_up_again_when_its_polarity_rises() {
    // 1 is a function that 0 returns, and later also takes: its result then flows both ways.
    let returned =
        [returns(0, 1), returns(1, 2), returns(3, 4), returns(4, 5), Instance(0, 3), Solve];
    assert!(!solve(&returned).flows(5, 2));
    assert!(solve(&[&returned[..], &[takes(0, 0, 1)]].concat()).flows(5, 2));
}

#[test]
fn an_edge_between_equal_types_still_binds_its_index() {
    // A recursive call passes the parameter on unchanged, so its result is that parameter too.
    let solved = solve(&[
        takes(0, 0, 1),
        takes(2, 0, 1),
        Instance(0, 2),
        Solve,
        returns(0, 1),
        returns(2, 3),
    ]);
    assert!(solved.same(1, 3));
}

#[test]
fn a_union_keeps_edges_and_merges_targets_of_one_index() {
    let before =
        [takes(0, 0, 1), takes(0, 1, 2), takes(3, 0, 4), takes(3, 1, 5), Instance(0, 3), Solve];
    assert!(!solve(&before).same(4, 5));
    for union in [Equal(1, 2, 0), Equal(2, 1, 0)] {
        let solved = solve(&[&before[..], &[union]].concat());
        assert!(solved.same(4, 5) && solved.flows(4, 2) && !solved.same(4, 2));
    }
}

#[test]
fn a_clash_of_constructors_is_a_sum() {
    let solved = solve(&[holds(0, 1), returns(2, 3), Equal(0, 2, 0), holds(2, 4), returns(0, 5)]);
    assert!(solved.same(1, 4) && solved.same(3, 5) && !solved.same(1, 3));
}

#[test]
fn what_one_call_stores_in_a_global_another_finds() {
    // 0 is the global; 3 stores its argument two levels below it, and 4 returns what is there.
    let functions = [holds(0, 1), holds(1, 2), takes(3, 0, 2), returns(4, 2)];
    let calls = [takes(5, 0, 6), Instance(3, 5), returns(7, 8), Instance(4, 7), Solve];
    assert!(!solve(&[&functions[..], &calls].concat()).flows(6, 8));
    assert!(solve(&[&functions[..], &calls, &[Global(0)]].concat()).flows(6, 8));
}

#[test]
fn the_occurs_check_folds_a_type_into_its_own_subterm() {
    let direct = solve(&[holds(0, 1), Instance(0, 1)]);
    assert!(direct.same(0, 1));
    let through_another = solve(&[holds(0, 1), Instance(0, 2), Instance(2, 1)]);
    assert!(through_another.same(0, 1));
    for solved in [direct, through_another] {
        assert!(solved.solver.occurs_check_folds > 0 && solved.solver.bound_hits == 0);
    }
}

#[test]
fn the_bound_ends_an_expansion_that_the_occurs_check_cannot_see() {
    // Two functions call each other, each time eight bytes further into the object.
    let solved = solve(&[holds(0, 1), Instance(0, 2), Equal(3, 0, 8), Instance(2, 3)]);
    assert!(solved.solver.bound_hits > 0);
    assert!(solved.same(0, 2));
}

#[test]
fn two_parameters_with_distinct_types_can_get_one_object() {
    let solved =
        solve(&[takes(0, 0, 1), takes(0, 1, 2), takes(3, 0, 4), takes(3, 1, 4), Instance(0, 3)]);
    assert!(!solved.same(1, 2) && solved.flows(4, 1) && solved.flows(4, 2));
}

fn random_rules(seed: u64, with_offsets: bool) -> Vec<Rule> {
    let mut random = fastrand::Rng::with_seed(seed);
    let rule = |random: &mut fastrand::Rng| {
        let (a, b) = (random.usize(..VARIABLES), random.usize(..VARIABLES));
        match random.u8(..24) {
            0..2 => Equal(a, b, if with_offsets { random.i64(-4..5) * 4 } else { 0 }),
            2..8 if with_offsets => {
                Child(a, Memory, random.i64(-4..12) * 4, 1 << random.u8(..5), b)
            }
            2..8 => Child(a, Memory, random.i64(0..2) * 8, 8, b),
            8..14 => Child(a, Function, random.i64(0..3), 1, b),
            14..19 => Instance(a, b),
            19 => Global(a),
            20..22 if with_offsets => Stride(a, random.u64(1..8) * 4),
            _ => Solve,
        }
    };
    (0..random.usize(4..36)).map(|_| rule(&mut random)).collect()
}

#[test]
fn random_systems_pass_the_checker_whatever_the_budget() {
    let (mut folds, mut bound_hits) = (0, 0);
    for seed in 0..3000 {
        let solved =
            Solved::new(&random_rules(seed, seed % 4 != 0), [0, 3, 100][seed as usize % 3]);
        folds += solved.solver.occurs_check_folds;
        bound_hits += solved.solver.bound_hits;
    }
    assert!(folds > 100 && bound_hits > 100, "{folds} folds, {bound_hits} bound hits");
}

#[test]
fn random_systems_flow_as_the_literal_closure_does() {
    let mut compared = 0;
    for seed in 0..1500 {
        let rules = random_rules(seed, false);
        let solved = solve(&rules);
        if solved.solver.occurs_check_folds + solved.solver.bound_hits == 0 {
            assert_eq!(solved.flows, literal::flows(&rules), "seed {seed}: {rules:?}");
            compared += 1;
        }
    }
    assert!(compared > 750, "only {compared} systems were compared");
}
