//! Which arguments are only lent, going by how the program's own calls treat them.
//!
//! A large function's summary says that it may keep nearly anything. But if one caller hands it a local
//! buffer, or always frees the block afterwards, then it does not take that argument over, unless
//! other callers count on it to.

use super::lending::{Lending, Parameter, Witness, Witnesses};
use super::profiles::Profiles;
use super::usage::{Pointee, Pointees, Uses};
use crate::ir::ssa::{Input, Invocation, Operation, Routine, Terminator};
use crate::ir::{BlockId, FunctionId};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

/// That are searched for the release that follows a call.
const MOST_BLOCKS: usize = 200;
/// For one parameter.
const MOST_WITNESSES: usize = 16;
/// So many calls that count on a callee to take a block over outweigh any loan. A single one may be the bug.
const GIFTS: usize = 2;

pub fn find(profiles: &Profiles, functions: &[FunctionId]) -> Lending {
    let routines = || functions.par_iter().filter_map(|&it| profiles.ssa.routines[it].as_ref());
    let given = routines().flat_map_iter(|it| gifts(profiles, it)).collect();
    let given = spread(profiles, given, |_, _| true);
    let is_unopposed = |parameter, loan: &Witness| {
        let differs =
            |gift: &Witness| gift.iter().any(|a| loan.iter().any(|b| a.0 == b.0 && a.1 != b.1));
        given.get(&parameter).into_iter().flatten().filter(|it| !differs(it)).count() < GIFTS
    };
    let lent = routines().flat_map_iter(|it| loans(profiles, it)).collect();
    let mut lent = spread(profiles, lent, is_unopposed);
    // A constant in which the loans differ is no flag of ownership.
    for (&parameter, loans) in &mut lent {
        let mut common = loans.first().cloned().unwrap_or_default();
        common.retain(|it| loans.iter().all(|loan| loan.contains(it)));
        if !loans.is_empty() && is_unopposed(parameter, &common) {
            *loans = vec![common];
        }
    }
    Lending(lent)
}

/// What holds of a parameter holds of those that it is always passed on to.
fn spread<'a>(
    profiles: &Profiles<'a>,
    mut pending: Vec<Argument<'a>>,
    counts: impl Fn(Parameter, &Witness) -> bool,
) -> Witnesses {
    let mut found = Witnesses::default();
    while let Some(Argument { parameter, call, .. }) = pending.pop() {
        let (known, witness) = (found.entry(parameter).or_default(), witness(parameter, call));
        let is_full = known.len() >= MOST_WITNESSES
            || known.iter().filter(|it| **it == witness).count() >= GIFTS;
        if is_full || !counts(parameter, &witness) {
            continue;
        }
        if let Parameter::Named(function, position) = parameter
            && let Some(routine) =
                profiles.ssa.routines[function].as_ref().filter(|_| known.len() < GIFTS)
        {
            pending.extend(kept_arguments(profiles, routine).filter(|arg| {
                arg.value.temporary().is_some_and(|it| it.index() == position)
                    && always_reaches(routine, BlockId::new(0), arg.value, |it| it == arg.block)
            }));
        }
        known.push(witness);
    }
    found
}

fn witness(parameter: Parameter, call: &Invocation) -> Witness {
    let is_flag = |it: &(usize, Input)| matches!(it.1, Input::Number(_) | Input::Function(_));
    let args = call.args.iter().filter(|_| matches!(parameter, Parameter::Named(..)));
    args.copied().enumerate().filter(is_flag).collect()
}

struct Argument<'a> {
    block: BlockId,
    call: &'a Invocation,
    value: Input,
    parameter: Parameter,
}

/// Those that a callee with a body seems to keep.
fn kept_arguments<'a>(
    profiles: &Profiles,
    routine: &'a Routine,
) -> impl Iterator<Item = Argument<'a>> {
    let direct = routine.calls().filter_map(|(block, call)| match call.callee {
        Input::Function(id) => Some((block, call, (id, profiles.ssa.routines[id].as_ref()?))),
        _ => None,
    });
    direct.flat_map(move |(block, call, callee)| {
        let uses = move |position| profiles.of(callee.0).summary.of_argument(position).own;
        let text = move |position: usize| match call.args[position] {
            Input::Global(object, offset) => profiles.ssa.constants.get(&object)?.text_from(offset),
            _ => None,
        };
        let kept = (0..call.args.len()).filter(move |&it| uses(it).has(Uses::KEEP | Uses::FREE));
        kept.map(move |it| Argument {
            block,
            call,
            value: call.args[it],
            parameter: Parameter::at(callee, it, text),
        })
    })
}

fn released(profiles: &Profiles, call: &Invocation) -> impl Iterator<Item = Input> {
    let callee = call.callee.function().map(|it| profiles.of(it));
    let positions = callee.into_iter().flat_map(|it| it.exports.releases.iter());
    positions.filter_map(|it| call.args.get(it).copied())
}

/// The new blocks that the routine only passes on.
fn gifts<'a>(profiles: &Profiles, routine: &'a Routine) -> impl Iterator<Item = Argument<'a>> {
    let allocates = |it: &&Invocation| {
        it.callee.function().is_some_and(|it| profiles.of(it).exports.returns_block)
    };
    let calls = || routine.calls().map(|it| it.1);
    let mut unfreed = FxHashSet::from_iter(calls().filter(allocates).filter_map(|it| it.result));
    let edges = routine.blocks.iter().flat_map(|it| &it.edges);
    let moved = edges.flat_map(|it| &it.moves).map(|it| it.1);
    let returned =
        routine.blocks.iter().filter(|it| it.call().is_none()).flat_map(|it| it.last_inputs());
    let operations = routine.blocks.iter().flat_map(|it| &it.operations);
    let stored = operations.filter_map(|it| {
        if let Operation::Store { value, .. } = it.0 { Some(value) } else { None }
    });
    for value in
        calls().flat_map(|it| released(profiles, it)).chain(moved).chain(returned).chain(stored)
    {
        value.temporary().map(|it| unfreed.remove(&it));
    }
    let given = kept_arguments(profiles, routine);
    given.filter(move |it| it.value.temporary().is_some_and(|it| unfreed.contains(&it)))
}

fn loans<'a>(profiles: &Profiles, routine: &'a Routine) -> Vec<Argument<'a>> {
    let pointees = Pointees::of(routine);
    let releases = |block: BlockId, value: Input| {
        routine.blocks[block]
            .call()
            .is_some_and(|call| released(profiles, call).any(|it| it == value))
    };
    let lent = kept_arguments(profiles, routine).filter(
        |&Argument { block, value, parameter, .. }| {
            let next = routine.blocks[block].edges.first();
            matches!(pointees.get(value), Pointee::Local(_))
            // A format's letter either frees or it does not, and a constant cannot be freed.
            || matches!((parameter, value), (Parameter::Variadic(_, Some(_)), Input::Global(..)))
            || value.temporary().is_some()
                && next.is_some_and(|next| {
                    always_reaches(routine, next.to, value, |it| releases(it, value))
                })
        },
    );
    lent.collect()
}

/// Before a return or a new value of `pointer`, wherever that is not null. It must have one way there.
fn always_reaches(
    routine: &Routine,
    from: BlockId,
    pointer: Input,
    is_goal: impl Fn(BlockId) -> bool,
) -> bool {
    let (mut seen, mut next, mut is_reached) = (vec![from], 0, false);
    while let Some(&id) = seen.get(next) {
        next += 1;
        let block = &routine.blocks[id];
        let edges = match block.exit {
            _ if is_goal(id) => {
                is_reached = true;
                continue;
            }
            _ if next > MOST_BLOCKS => return false,
            Terminator::Return(_) => return false,
            _ if pointer.temporary().is_some_and(|it| block.defines(it)) => return false,
            Terminator::Call(_) => &block.edges[..block.edges.len().min(1)],
            _ => block.edge_unless_null(pointer).map_or(&block.edges[..], std::slice::from_ref),
        };
        for edge in edges {
            seen.extend((!seen.contains(&edge.to)).then_some(edge.to));
        }
    }
    is_reached
}
