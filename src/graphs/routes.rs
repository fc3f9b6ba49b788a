//! Walks the call graph: around some functions, and from some to others.

use super::calls::{CallAnswer, CallGraph};
use crate::ir::*;
use crate::pta::answers::{Answers, Verdict};
use crate::pta::sets::{ObjectSet, SetId};
use anyhow::Result;
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The functions that one name stands for.
#[derive(Default)]
pub struct Callable {
    pub functions: Vec<FunctionId>,
    /// The virtual calls that name it, which may have no callee.
    pub selectors: Vec<SelectorId>,
}

/// Every call of every function, with bridges looked through.
pub struct Routes<'a> {
    program: &'a Program,
    /// In the order of their functions.
    calls: Vec<CallAnswer<'a>>,
    /// Of each call. In code that never runs, that is the function that it names.
    callees: Vec<SetId>,
}

/// A call near the functions that were asked about.
#[derive(Clone, Copy)]
pub struct Nearby<'a> {
    pub call: CallAnswer<'a>,
    /// From 1.
    pub depth: u32,
    /// Its callees that make it so.
    pub callees: SetId,
}

/// `call` is `None` where unseen code makes it.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub caller: FunctionId,
    pub call: Option<CallAnswer<'a>>,
    pub callee: FunctionId,
}

fn objects_of(program: &Program, functions: impl IntoIterator<Item = FunctionId>) -> ObjectSet {
    ObjectSet::from_many(functions.into_iter().map(|it| program.functions[it].object))
}

/// Its body says what unseen code may do, and so its calls are not the program's.
fn is_unseen_code(function: &Function) -> bool {
    let takes_escaped =
        |it: &Statement| matches!(it, Statement::Unknown { cause: Cause::UnseenCode, .. });
    function.kind == FunctionKind::Unmodelled
        || function.kind == FunctionKind::Synthetic
            && function.body.statements.iter().any(takes_escaped)
}

impl<'a> Routes<'a> {
    pub fn new(answers: &mut Answers<'a>, graph: &CallGraph) -> Result<Self> {
        let program = answers.program;
        let is_listed = |&it: &FunctionId| match program.functions[it].kind {
            FunctionKind::Bridge => false,
            kind => kind == FunctionKind::Defined || graph.runs(it),
        };
        let calls =
            graph.of_functions(answers, program.functions.indices().filter(is_listed).collect())?;
        let mut named = FxHashMap::default();
        let callees = calls.iter().map(|it| match it.call.callee.direct() {
            Some(callee) if it.answer.verdict == Verdict::Unreachable => *named
                .entry(callee)
                .or_insert_with(|| answers.exactly(objects_of(program, [callee])).set),
            _ => it.answer.set,
        });
        Ok(Self { program, callees: callees.collect(), calls })
    }

    fn calls_of(&self, function: FunctionId) -> std::ops::Range<usize> {
        let end = |last: FunctionId| self.calls.partition_point(|it| it.function < last);
        end(function)..end(function + 1)
    }

    /// Whether a report has the call, given those of its callees that matter.
    fn is_shown(&self, answers: &Answers, call: &CallAnswer, callees: &ObjectSet) -> bool {
        let kind = |it: FunctionId| self.program.functions[it].kind;
        let is_own = |it: ObjectId| {
            self.program.objects[it].function.is_some_and(|it| kind(it) == FunctionKind::Defined)
        };
        match kind(call.function) {
            FunctionKind::Defined => true,
            FunctionKind::Synthetic | FunctionKind::Unmodelled => false,
            _ => answers.includes_library || callees.iter().any(is_own),
        }
    }

    /// Nearest first.
    pub fn callers(&self, answers: &mut Answers, of: &Callable, most: u32) -> Vec<Nearby<'a>> {
        let (mut found, mut seen) =
            (Vec::new(), FxHashSet::from_iter(of.functions.iter().copied()));
        let mut newest = of.functions.clone();
        for depth in 1..=most {
            let (wanted, mut known) =
                (objects_of(self.program, newest.drain(..)), FxHashMap::default());
            for (&call, &all) in self.calls.iter().zip(&self.callees) {
                let callees = *known.entry(all).or_insert_with(|| {
                    let shared = answers.sets()[all].intersection(&wanted);
                    (!shared.is_empty()).then(|| answers.exactly(shared).set)
                });
                let names_it = depth == 1
                    && matches!(call.call.callee, Callee::Virtual(it) if of.selectors.contains(&it));
                let Some(callees) = callees.or(names_it.then_some(all)) else { continue };
                if self.is_shown(answers, &call, &answers.sets()[callees]) {
                    found.push(Nearby { call, depth, callees });
                    newest.extend(seen.insert(call.function).then_some(call.function));
                }
            }
            if newest.is_empty() {
                break;
            }
        }
        // A call with several callees may be found again further out.
        let mut listed = FxHashSet::default();
        found.retain(|it| listed.insert(std::ptr::from_ref(it.call.call)));
        found
    }

    /// Nearest first.
    pub fn callees(&self, answers: &Answers, of: &Callable, most: u32) -> Vec<Nearby<'a>> {
        let (mut found, mut seen) =
            (Vec::new(), FxHashSet::from_iter(of.functions.iter().copied()));
        let (mut newest, mut followed) = (of.functions.clone(), FxHashSet::default());
        for depth in 1..=most {
            newest.sort_unstable();
            for index in std::mem::take(&mut newest).into_iter().flat_map(|it| self.calls_of(it)) {
                let (call, callees) = (self.calls[index], self.callees[index]);
                let is_asked =
                    depth == 1 && !is_unseen_code(&self.program.functions[call.function]);
                if !is_asked && !self.is_shown(answers, &call, &answers.sets()[callees]) {
                    continue;
                }
                found.push(Nearby { call, depth, callees });
                if followed.insert(callees) {
                    newest
                        .extend(self.functions_in(answers, callees).filter(|&it| seen.insert(it)));
                }
            }
            if newest.is_empty() {
                break;
            }
        }
        found
    }

    fn functions_in<'s>(
        &'s self,
        answers: &'s Answers,
        set: SetId,
    ) -> impl Iterator<Item = FunctionId> + 's {
        answers.sets()[set].iter().filter_map(|it| self.program.objects[it].function)
    }

    pub fn runs_unseen_code(&self, answers: &Answers, near: &Nearby) -> bool {
        let at = (near.call.function, near.call.call.origin.instruction);
        near.call.answer.is_unknown()
            || self.program.gaps.iter().any(|it| it.at == at && it.access.is_none())
            || self
                .functions_in(answers, near.callees)
                .any(|it| is_unseen_code(&self.program.functions[it]))
    }

    /// Each with its callees, less those that stand for what unseen code may do.
    pub fn seen_calls(&self) -> impl Iterator<Item = (&CallAnswer<'a>, SetId)> {
        let all = self.calls.iter().zip(self.callees.iter().copied());
        all.filter(|it| !is_unseen_code(&self.program.functions[it.0.function]))
    }

    pub fn may_run_unseen_code(&self, id: FunctionId) -> bool {
        let is_unseen = |it: &Statement| match *it {
            Statement::Unknown { cause, .. } => cause != Cause::IntegerAddress,
            Statement::Escape { .. } => true,
            _ => false,
        };
        let function = &self.program.functions[id];
        is_unseen_code(function)
            || self.calls[self.calls_of(id)].iter().any(|it| it.answer.is_unknown())
            || function.body.statements.iter().any(is_unseen)
    }

    /// The functions that unseen code may call. Sorted.
    pub fn called_by_unseen_code(&self, answers: &Answers) -> Vec<FunctionId> {
        let functions = &self.program.functions;
        let mut pending =
            Vec::from_iter(functions.indices().filter(|&it| is_unseen_code(&functions[it])));
        let (mut seen, mut found) = (FxHashSet::from_iter(pending.iter().copied()), Vec::new());
        while let Some(function) = pending.pop() {
            for callee in
                self.calls_of(function).flat_map(|it| self.functions_in(answers, self.callees[it]))
            {
                if seen.insert(callee) {
                    let is_ours = functions[callee].kind == FunctionKind::Synthetic;
                    if is_ours { &mut pending } else { &mut found }.push(callee);
                }
            }
        }
        found.sort_unstable();
        found
    }

    /// A shortest chain of at least one call, and of those one with the fewest indirect calls. With
    /// `through_unseen`, it passes through unseen code at least once.
    pub fn path(
        &self,
        answers: &Answers,
        from: &Callable,
        to: &Callable,
        through_unseen: bool,
    ) -> Option<Vec<Step<'a>>> {
        let mut search = Search {
            routes: self,
            answers,
            to,
            through_unseen,
            pending: BinaryHeap::new(),
            trails: Vec::new(),
            visited: index_vec![[false; 2]; self.program.functions.len()],
            followed: FxHashMap::default(),
        };
        from.functions.iter().for_each(|&it| search.leave(it, Cost::default(), None));
        search.run()
    }
}

/// In order of weight.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Cost {
    calls: u32,
    indirect_calls: u32,
    has_passed_unseen_code: bool,
}

/// How a search comes to some functions.
#[derive(Clone, Copy)]
struct Trail {
    caller: FunctionId,
    by: Means,
    /// The trail to the caller.
    before: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Means {
    Call(usize),
    UnseenCode,
    /// Reflection that is not resolved, which may run anything.
    Gap,
}

/// Dijkstra's algorithm, in which all the callees of a call share one entry of the queue.
struct Search<'s, 'a> {
    routes: &'s Routes<'a>,
    answers: &'s Answers<'s>,
    to: &'s Callable,
    through_unseen: bool,
    pending: BinaryHeap<Reverse<(Cost, usize)>>,
    trails: Vec<Trail>,
    /// Before unseen code, and after it.
    visited: IndexVec<FunctionId, [bool; 2]>,
    /// The least cost at which each set of callees is in the queue. `None` is unseen code's.
    followed: FxHashMap<(Option<SetId>, bool), Cost>,
}

impl<'a> Search<'_, 'a> {
    fn run(&mut self) -> Option<Vec<Step<'a>>> {
        let (routes, functions) = (self.routes, &self.routes.program.functions);
        while let Some(Reverse((cost, trail))) = self.pending.pop() {
            let callees = match self.trails[trail].by {
                Means::Call(call) => {
                    routes.functions_in(self.answers, routes.callees[call]).collect()
                }
                Means::UnseenCode => routes.called_by_unseen_code(self.answers),
                Means::Gap => self
                    .to
                    .functions
                    .iter()
                    .copied()
                    .filter(|&it| functions[it].kind == FunctionKind::Defined)
                    .collect(),
            };
            for callee in callees {
                if cost.has_passed_unseen_code == self.through_unseen
                    && self.to.functions.contains(&callee)
                {
                    return Some(self.steps(trail, callee));
                }
                if !std::mem::replace(
                    &mut self.visited[callee][usize::from(cost.has_passed_unseen_code)],
                    true,
                ) {
                    self.leave(callee, cost, Some(trail));
                }
            }
        }
        None
    }

    fn leave(&mut self, caller: FunctionId, cost: Cost, before: Option<usize>) {
        let (routes, function) = (self.routes, &self.routes.program.functions[caller]);
        for call in routes.calls_of(caller).filter(|_| !is_unseen_code(function)) {
            let it = &routes.calls[call];
            let indirect_calls = cost.indirect_calls + u32::from(it.is_indirect());
            let cost = Cost { calls: cost.calls + 1, indirect_calls, ..cost };
            self.queue(
                Some(routes.callees[call]),
                cost,
                Trail { caller, by: Means::Call(call), before },
            );
        }
        if !self.through_unseen {
            return;
        }
        let cost = Cost {
            calls: cost.calls + 1,
            indirect_calls: cost.indirect_calls + 1,
            has_passed_unseen_code: true,
        };
        if routes.may_run_unseen_code(caller) {
            self.queue(None, cost, Trail { caller, by: Means::UnseenCode, before });
        }
        if routes.program.gaps.iter().any(|it| it.at.0 == caller && it.access.is_none()) {
            self.push(cost, Trail { caller, by: Means::Gap, before });
        }
    }

    fn queue(&mut self, callees: Option<SetId>, cost: Cost, trail: Trail) {
        let key = (callees, cost.has_passed_unseen_code);
        if self.followed.get(&key).is_none_or(|&known| cost < known) {
            self.followed.insert(key, cost);
            self.push(cost, trail);
        }
    }

    fn push(&mut self, cost: Cost, trail: Trail) {
        self.pending.push(Reverse((cost, self.trails.len())));
        self.trails.push(trail);
    }

    fn steps(&self, last: usize, mut callee: FunctionId) -> Vec<Step<'a>> {
        let trails =
            std::iter::successors(Some(self.trails[last]), |it| Some(self.trails[it.before?]));
        let steps = trails.map(|Trail { caller, by, .. }| {
            let call =
                if let Means::Call(call) = by { Some(self.routes.calls[call]) } else { None };
            Step { caller, call, callee: std::mem::replace(&mut callee, caller) }
        });
        let mut steps: Vec<_> = steps.collect();
        steps.reverse();
        steps
    }
}
