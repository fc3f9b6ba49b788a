//! Sorts each function's accesses into scopes, and finds the scopes that each access stays out of.

use super::ModuleFacts;
use crate::ir::{Access, Body, FunctionId, ObjectKind, Program, Statement, Var};
use crate::pta::answers::meet::{Target, meet};
use crate::pta::answers::offsets::{self, Offsets, SpannedSet};
use crate::pta::answers::{Answer, Answers, SiteAnswer, Verdict};
use crate::pta::sets::ObjectSet;
use crate::support::Limit;
use anyhow::Result;
use index_vec::{IndexVec, index_vec};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cmp::Reverse;

/// One bit for each scope of a function. LLVM walks the lists at every query, so they stay short.
pub type ScopeSet = u32;

/// Offsets cost time and memory for each target of each access, and seldom part two large sets.
const MOST_TARGETS_WITH_OFFSETS: usize = 64;

#[derive(Default)]
pub struct Scopes {
    pub count: u32,
    pub accesses: Vec<ScopedAccess>,
}

pub struct ScopedAccess {
    pub instruction: u32,
    pub scope: Option<u32>,
    pub apart_from: ScopeSet,
}

/// Instructions that touch the same bytes of the same objects.
struct Group<'a> {
    /// Two for a copy of memory.
    targets: SmallVec<[Target<'a>; 2]>,
    instructions: Vec<u32>,
    /// LLVM itself tells apart two accesses that name their objects.
    uses_pointer: bool,
}

pub fn find(answers: &mut Answers, module: ModuleFacts) -> Result<IndexVec<FunctionId, Scopes>> {
    let program = answers.program;
    let mut scopes: IndexVec<_, _> = program.functions.iter().map(|_| Scopes::default()).collect();
    let Some(in_doubt) = objects_in_doubt(answers, module) else { return Ok(scopes) };
    let writes = |body: &Body| body.accesses.iter().any(|site| site.access == Access::Store);
    let functions = program.defined_functions().filter(|(_, body)| writes(body));
    let sites = functions.flat_map(|(id, body)| body.accesses.iter().map(move |site| (id, site)));
    let sites = answers.of_sites(sites.collect())?;
    let Offsets { sets, of_sites } =
        offsets::find_within(&sites, answers, MOST_TARGETS_WITH_OFFSETS);

    let sites: Vec<_> = sites.iter().zip(of_sites).collect();
    let by_function: Vec<_> = sites.chunk_by(|a, b| a.0.function == b.0.function).collect();
    let answers = &*answers;
    let found = by_function.into_par_iter().map(|sites| {
        let groups = groups(answers, sites, &sets, &in_doubt);
        (sites[0].0.function, choose_scopes(answers, &groups))
    });
    for (function, found) in found.collect::<Vec<_>>() {
        scopes[function] = found;
    }
    Ok(scopes)
}

/// The objects whose bytes may be another object's too. `None` if any object's may.
fn objects_in_doubt(answers: &Answers, module: ModuleFacts) -> Option<ObjectSet> {
    let objects = answers.program.objects.iter_enumerated();
    let carved = objects.filter(|(_, it)| module.defines_allocator && it.kind == ObjectKind::Heap);
    let carved: ObjectSet = carved.map(|(id, _)| id).collect();
    let Some(remapped) = module.remapped else { return Some(carved) };
    let remapped = answers.solution.contents(remapped);
    let is_anywhere =
        remapped.contains(Program::EXTERNAL) || remapped.contains(Program::FROM_INTEGER);
    (!is_anywhere).then(|| carved.union(&remapped))
}

/// Leaves out each instruction of which any target is in doubt.
fn groups<'a>(
    answers: &Answers,
    sites: &[(&SiteAnswer, u32)],
    spans: &'a [SpannedSet],
    in_doubt: &ObjectSet,
) -> Vec<Group<'a>> {
    let program = answers.program;
    let is_named = named_objects(program, program.body(sites[0].0.function));
    let is_sure = |answer: Answer| {
        let set = &answers.sets()[answer.set];
        answer.verdict == Verdict::Known && !set.is_empty() && !set.intersects(in_doubt)
    };
    let mut groups = Vec::new();
    let mut numbers = FxHashMap::default();
    for parts in sites.chunk_by(|a, b| a.0.site.origin.instruction == b.0.site.origin.instruction) {
        if !parts.iter().all(|(part, _)| is_sure(part.answer)) {
            continue;
        }
        let key: SmallVec<[_; 2]> = parts.iter().map(|&(_, set)| set).collect();
        let number = *numbers.entry(key).or_insert_with(|| {
            let target = |&(part, set): &(&SiteAnswer, u32)| Target {
                answer: part.answer,
                spans: &spans[set as usize],
            };
            let targets = parts.iter().map(target).collect();
            groups.push(Group { targets, instructions: Vec::new(), uses_pointer: false });
            groups.len() - 1
        });
        groups[number].instructions.push(parts[0].0.site.origin.instruction);
        groups[number].uses_pointer |= parts.iter().any(|(part, _)| !is_named[part.site.base]);
    }
    groups
}

/// Per variable, whether it is the address of one global or stack slot.
fn named_objects(program: &Program, body: &Body) -> IndexVec<Var, bool> {
    let mut is_named = index_vec![false; body.vars.len()];
    for statement in &body.statements {
        if let Statement::Allocate { to, object } | Statement::AddressOf { to, object } = *statement
        {
            is_named[to] =
                matches!(program.objects[object].kind, ObjectKind::Stack | ObjectKind::Global);
        }
    }
    is_named
}

fn choose_scopes(answers: &Answers, groups: &[Group]) -> Scopes {
    let size = |&group: &usize| groups[group].instructions.len();
    let mut candidates: Vec<_> = (0..groups.len()).filter(|&it| groups[it].uses_pointer).collect();
    candidates.sort_by_key(|group| Reverse(size(group)));
    let limits = &answers.program.limits;
    if limits.is_passed(Limit::ScopesTried, candidates.len()) {
        candidates.truncate(limits.most(Limit::ScopesTried));
    }

    // Each is the groups that a scope is apart from, and the groups in it.
    let mut scopes: Vec<(Vec<usize>, Vec<usize>)> = Vec::new();
    for candidate in candidates {
        let is_apart = |&other: &usize| are_apart(answers, &groups[candidate], &groups[other]);
        let apart: Vec<_> = (0..groups.len()).filter(is_apart).collect();
        match scopes.iter_mut().find(|(others, _)| *others == apart) {
            Some((_, members)) => members.push(candidate),
            None if apart.is_empty() => {}
            None => scopes.push((apart, vec![candidate])),
        }
    }
    let total = |groups: &[usize]| groups.iter().map(size).sum::<usize>();
    scopes.sort_by_cached_key(|(apart, members)| Reverse(total(apart) * total(members)));
    scopes.truncate(ScopeSet::BITS as usize);

    let mut labels = vec![(None, 0); groups.len()];
    for (scope, (apart, members)) in (0..).zip(&scopes) {
        members.iter().for_each(|&group| labels[group].0 = Some(scope));
        apart.iter().for_each(|&group| labels[group].1 |= 1 << scope);
    }
    let labelled = groups.iter().zip(labels).filter(|(_, label)| *label != (None, 0));
    let accesses = labelled.flat_map(|(group, (scope, apart_from))| {
        let access = move |&instruction| ScopedAccess { instruction, scope, apart_from };
        group.instructions.iter().map(access)
    });
    Scopes { count: scopes.len() as u32, accesses: accesses.collect() }
}

fn are_apart(answers: &Answers, a: &Group, b: &Group) -> bool {
    a.targets.iter().all(|&a| b.targets.iter().all(|&b| !meet(answers, a, b)))
}
