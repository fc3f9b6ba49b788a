//! What is known of each function before any path is followed.

use super::effort;
use super::exports::Exports;
use super::fields::{self, FieldSet};
use super::lending::Lending;
use super::schedule::Schedule;
use super::usage::{self, Pointee, Pointees, Summary};
use crate::graphs::calls::CallGraph;
use crate::ir::ssa::*;
use crate::ir::{CallId, FunctionId, FunctionKind, Program};
use crate::pta::sets::SetPool;
use index_vec::IndexVec;
use petgraph::graph::{DiGraph, NodeIndex};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// A function with this many calls is taken to be an interface, with a contract of its own.
const CALLS_OF_SHARED: usize = 3;
/// One with this many is seldom worth entering, since what it does for one caller it does for all.
const CALLS_OF_POPULAR: usize = 12;
/// How many times a block in a loop counts towards a function's weight.
const ROUNDS: usize = 3;
/// Of a function whose findings are tried in each caller.
pub const MOST_CALLERS: usize = 8;
/// Of an indirect call, one of which a path may turn out to call.
pub const MOST_TARGETS: usize = 32;
/// How many calls away from a sink of taint a function is still followed for it.
const REACH_OF_TAINT: u8 = 6;

/// Of a function with all that it calls, outside their own slots.
#[derive(Clone, Default)]
pub struct Accesses {
    pub reads: FieldSet,
    pub writes: FieldSet,
    /// Another call with the same arguments may give another result.
    pub has_effects: bool,
    /// It allocates, frees, or reads input.
    pub has_sources: bool,
}

/// Of a function, or of all the callees of an indirect call.
#[derive(Default)]
pub struct Profile {
    pub summary: Summary,
    accesses: usize,
    pub never_returns: bool,
    pub size: usize,
    /// Its size with those of all that it calls, and more for loops.
    pub weight: usize,
    /// How many calls lead to the nearest sink of taint.
    sink_distance: Option<u8>,
    pub exports: Exports,
    /// The steps that its search took.
    pub cost: usize,
    /// Only a group has them.
    pub members: Vec<FunctionId>,
    has_unseen_member: bool,
    /// One entry for each call.
    pub callers: Vec<FunctionId>,
    /// The library, or code that is not seen, may call it too.
    pub is_entry: bool,
    /// It is one of so many callees of a call that no search enters it from there.
    pub is_dispatched: bool,
}

impl Profile {
    pub fn is_shared(&self) -> bool {
        self.callers.len() >= CALLS_OF_SHARED
    }

    pub fn is_popular(&self) -> bool {
        self.callers.len() >= CALLS_OF_POPULAR
    }

    /// Whether it is cheap enough to be entered at each of its calls.
    pub fn is_affordable(&self) -> bool {
        self.cost <= effort::WRAPPER_STEPS
            || self.cost * self.callers.len() <= effort::STEPS_IN_ALL_CALLERS
    }

    pub fn reaches_sink(&self) -> bool {
        self.sink_distance.is_some()
    }
}

pub struct Profiles<'a> {
    pub program: &'a Program,
    pub ssa: &'a SsaProgram,
    pub schedules: IndexVec<FunctionId, Option<Schedule>>,
    pub lending: Lending,
    /// The members that the program counts up or down somewhere.
    pub counters: FieldSet,
    /// Those of the functions, then of the groups. The first group is unseen code.
    list: Vec<Profile>,
    groups: FxHashMap<(FunctionId, CallId), usize>,
    accesses: Vec<Accesses>,
}

impl<'a> Profiles<'a> {
    pub fn build(
        program: &'a Program,
        ssa: &'a SsaProgram,
        (calls, sets): (&CallGraph, &SetPool),
    ) -> Self {
        let schedules = ssa.routines.raw.par_iter().map(|it| it.as_ref().map(Schedule::of));
        let list = ssa.routines.iter().zip(&ssa.behaviours).map(|(routine, behaviour)| Profile {
            summary: if routine.is_some() {
                Summary::default()
            } else {
                Summary::of_behaviour(behaviour)
            },
            size: routine.as_ref().map_or(0, Routine::size),
            sink_distance: behaviour.is_sink().then_some(0),
            exports: Exports::of_behaviour(behaviour),
            ..Profile::default()
        });
        let (schedules, list) = (schedules.collect::<Vec<_>>().into(), list.collect());
        let mut profiles = Self {
            program,
            ssa,
            schedules,
            lending: Lending::default(),
            counters: fields::counters(ssa),
            list,
            groups: FxHashMap::default(),
            accesses: Vec::new(),
        };
        profiles.find_groups(calls, sets);
        let callees = profiles.callees();
        profiles.find_callers(calls, sets, &callees);
        profiles.find_accesses(&callees);
        profiles.settle(&callees);
        profiles
    }

    pub fn of(&self, function: FunctionId) -> &Profile {
        &self.list[function.index()]
    }

    pub fn of_mut(&mut self, function: FunctionId) -> &mut Profile {
        &mut self.list[function.index()]
    }

    /// The functions that a call may run. Unless it is direct, only a few can be followed.
    pub fn targets(
        &self,
        caller: FunctionId,
        call: &Invocation,
    ) -> impl Iterator<Item = FunctionId> {
        let direct = call.callee.function();
        let members = &self.of_call(caller, call).members;
        direct.into_iter().chain(members.iter().copied().filter(|_| members.len() <= MOST_TARGETS))
    }

    pub fn is_library(&self, function: FunctionId) -> bool {
        self.ssa.routines[function].as_ref().is_some_and(|it| it.is_library)
    }

    /// Whether a call of it may give a search something to follow.
    pub fn is_source(&self, function: FunctionId) -> bool {
        !self.of(function).exports.is_empty()
            || self.is_library(function) && self.accesses(self.of(function)).has_sources
    }

    pub fn of_call(&self, caller: FunctionId, call: &Invocation) -> &Profile {
        &self.list[self.index_of(caller, call)]
    }

    pub fn accesses(&self, profile: &Profile) -> &Accesses {
        &self.accesses[profile.accesses]
    }

    /// The callees of a group, if all are known.
    pub fn known_members<'p>(&self, group: &'p Profile) -> &'p [FunctionId] {
        if group.has_unseen_member { &[] } else { &group.members }
    }

    fn index_of(&self, caller: FunctionId, call: &Invocation) -> usize {
        match call.callee {
            Input::Function(function) => function.index(),
            _ => call
                .id
                .and_then(|id| self.groups.get(&(caller, id)).copied())
                .unwrap_or(self.ssa.routines.len()),
        }
    }

    fn routines(&self) -> impl Iterator<Item = (FunctionId, &'a Routine)> + use<'a> {
        self.ssa.routines.iter_enumerated().filter_map(|(id, it)| Some((id, it.as_ref()?)))
    }

    fn find_groups(&mut self, calls: &CallGraph, sets: &SetPool) {
        let unseen = || Profile {
            summary: Summary::of_unseen_code(),
            has_unseen_member: true,
            ..Profile::default()
        };
        self.list.push(unseen());
        let mut known = FxHashMap::default();
        for (caller, routine) in self.routines() {
            let indirect = routine.calls().filter(|it| !matches!(it.1.callee, Input::Function(_)));
            for id in indirect.filter_map(|it| it.1.id) {
                let answer = calls.callees(caller, id);
                let group = *known.entry((answer.set, answer.is_unknown())).or_insert_with(|| {
                    let members = Vec::from_iter(
                        sets[answer.set].iter().filter_map(|it| self.program.objects[it].function),
                    );
                    let start = if answer.is_unknown() || members.is_empty() {
                        unseen()
                    } else {
                        Profile::default()
                    };
                    self.list.push(Profile { members, ..start });
                    self.list.len() - 1
                });
                self.groups.insert((caller, id), group);
            }
        }
    }

    /// For each profile, with one entry for each call.
    fn callees(&self) -> Vec<Vec<usize>> {
        let mut all = Vec::from_iter(
            self.list.iter().map(|it| Vec::from_iter(it.members.iter().map(|it| it.index()))),
        );
        for (caller, routine) in self.routines() {
            all[caller.index()]
                .extend(routine.calls().map(|(_, call)| self.index_of(caller, call)));
        }
        all
    }

    fn find_callers(&mut self, calls: &CallGraph, sets: &SetPool, callees: &[Vec<usize>]) {
        for &caller in &calls.running {
            for &callee in &callees[caller.index()] {
                self.list[callee].callers.push(caller);
            }
            let is_own = self.program.functions[caller].kind == FunctionKind::Defined;
            for (id, _) in self
                .program
                .body(caller)
                .calls
                .iter_enumerated()
                .filter(|it| !is_own || !it.1.kind.is_written())
            {
                let objects = sets[calls.callees(caller, id).set].iter();
                objects
                    .filter_map(|it| self.program.objects[it].function)
                    .for_each(|it| self.list[it.index()].is_entry = true);
            }
        }
        for (group, members) in callees.iter().enumerate().skip(self.ssa.routines.len()) {
            let is_wide = members.len() > effort::CALLEES;
            members.iter().for_each(|&it| self.list[it].is_dispatched |= is_wide);
            let callers =
                Vec::from_iter(self.list[group].callers.iter().copied().take(MOST_CALLERS + 1));
            members.iter().for_each(|&it| self.list[it].callers.extend(&callers));
        }
    }

    fn find_accesses(&mut self, callees: &[Vec<usize>]) {
        let mut graph = DiGraph::<(), ()>::new();
        self.list.iter().for_each(|_| _ = graph.add_node(()));
        for (caller, all) in callees.iter().enumerate() {
            all.iter()
                .for_each(|&it| _ = graph.add_edge(NodeIndex::new(caller), NodeIndex::new(it), ()));
        }
        for component in petgraph::algo::kosaraju_scc(&graph) {
            let (mut found, own) = (Accesses::default(), self.accesses.len());
            component.iter().for_each(|it| self.list[it.index()].accesses = own);
            for member in component.iter().map(|it| it.index()) {
                let is_recursive = component.len() > 1 || callees[member].contains(&member);
                self.list[member].weight =
                    if is_recursive { usize::MAX } else { self.weight(member, &callees[member]) };
                self.add_own_accesses(member, &mut found);
                found.has_sources |= !self.list[member].exports.is_empty();
                for other in callees[member]
                    .iter()
                    .filter_map(|&it| self.accesses.get(self.list[it].accesses))
                {
                    found.reads.absorb(&other.reads);
                    found.writes.absorb(&other.writes);
                    found.has_effects |= other.has_effects;
                    found.has_sources |= other.has_sources;
                }
            }
            self.accesses.push(found);
        }
    }

    fn weight(&self, index: usize, callees: &[usize]) -> usize {
        let weights = callees.iter().map(|&it| self.list[it].weight);
        let schedule = self.schedules.raw.get(index).and_then(Option::as_ref);
        let has_loop = schedule.is_some_and(|it| it.is_head.contains(&true));
        let whole = weights.fold(self.list[index].size, usize::saturating_add);
        whole.saturating_mul(if has_loop { ROUNDS } else { 1 })
    }

    fn add_own_accesses(&self, index: usize, found: &mut Accesses) {
        let Some(Some(routine)) = self.ssa.routines.raw.get(index) else {
            let behaviour = self.ssa.behaviours.raw.get(index);
            found.has_effects |=
                behaviour.map_or(self.list[index].has_unseen_member, |it| !it.has(&Effect::Pure));
            return;
        };
        let pointees = Pointees::of(routine);
        let is_outside = |address| !matches!(pointees.get(address), Pointee::Local(_));
        for (operation, _) in routine.blocks.iter().flat_map(|it| &it.operations) {
            let written = match *operation {
                Operation::Load { at, .. } if is_outside(at.address) => {
                    found.reads.insert(at.field);
                    continue;
                }
                Operation::Store { at, .. } if is_outside(at.address) => at.field,
                Operation::CopyMemory { to, .. } | Operation::Fill { to, .. } if is_outside(to) => {
                    FieldKey::BYTES
                }
                _ => continue,
            };
            found.writes.insert(written);
            found.has_effects = true;
        }
    }

    /// In rounds, so that the result does not depend on the threads.
    fn settle(&mut self, callees: &[Vec<usize>]) {
        let mut stale = Vec::from_iter(0..self.list.len());
        while !stale.is_empty() {
            let mut has_changed = vec![false; self.list.len()];
            for (index, found) in
                stale.par_iter().map(|&it| (it, self.assess(it, &callees[it]))).collect::<Vec<_>>()
            {
                let profile = &mut self.list[index];
                has_changed[index] = found
                    != (profile.summary.clone(), profile.never_returns, profile.sink_distance);
                (profile.summary, profile.never_returns, profile.sink_distance) = found;
            }
            stale = (0..self.list.len())
                .filter(|&it| callees[it].iter().any(|&callee| has_changed[callee]))
                .collect();
        }
    }

    fn assess(&self, index: usize, callees: &[usize]) -> (Summary, bool, Option<u8>) {
        let mut summary = self.list[index].summary.clone();
        let further = callees.iter().filter_map(|&it| Some(self.list[it].sink_distance? + 1));
        let nearest =
            further.chain(self.list[index].sink_distance).min().filter(|&it| it <= REACH_OF_TAINT);
        let Some(Some(routine)) = self.ssa.routines.raw.get(index) else {
            callees.iter().for_each(|&it| summary.absorb(&self.list[it].summary));
            return (summary, false, nearest);
        };
        let profile_of = |call: &Invocation| self.of_call(FunctionId::new(index), call);
        let summary =
            usage::summarize(routine, self.ssa.pointer_size, |call| &profile_of(call).summary);
        let (mut pending, mut seen) = (vec![0], vec![false; routine.blocks.len()]);
        while let Some(block) = pending.pop().map(|it| &routine.blocks[it]) {
            if matches!(block.exit, Terminator::Return(_)) {
                return (summary, false, nearest);
            }
            let skipped = usize::from(block.call().is_some_and(|it| profile_of(it).never_returns));
            let next = block.edges.iter().skip(skipped).map(|it| it.to.index());
            pending.extend(next.filter(|&it| !std::mem::replace(&mut seen[it], true)));
        }
        (summary, true, nearest)
    }
}
