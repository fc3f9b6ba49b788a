//! Turns a solver's raw sets into answers: known, unknown or unreachable.

mod by_class;
mod callees;
mod cause;
mod classes;
mod context;
mod culprit;
mod filter;
pub mod meet;
pub mod offsets;
mod running;
mod sites;
mod summary;

pub use cause::Cause;
pub use classes::Dispatcher;
pub use context::{Context, NamedCall};
pub use culprit::{Culprit, Source};
pub use filter::Filter;
pub use sites::SiteAnswer;
pub use summary::Summary;

use crate::ir::*;
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use crate::pta::solution::{Goal, SharedSets, Solution};
use anyhow::Result;
use classes::Extents;
use filter::{Mask, MaskSweep, holders_of};
use index_vec::{IndexVec, index_vec};
use rayon::prelude::*;
use running::Running;
use rustc_hash::FxHashMap;

/// Up to this many values are looked up one by one, which touches only what they depend on.
const MOST_ON_DEMAND: usize = 16;
/// Sets are shared among threads in runs of at least this many.
const LEAST_SETS_PER_TASK: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Answer {
    pub verdict: Verdict,
    /// In [`Answers::sets`]. Empty if unreachable.
    pub set: SetId,
    /// The count of distinct allocation sites.
    pub size: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Known,
    Unknown(Cause),
    Unreachable,
}

impl Answer {
    pub const UNREACHABLE: Self =
        Self { verdict: Verdict::Unreachable, set: SetPool::EMPTY, size: 0 };

    pub const UNFOLLOWED: Self =
        Self { verdict: Verdict::Unknown(Cause::Unfollowed), ..Self::UNREACHABLE };

    pub fn is_unknown(self) -> bool {
        matches!(self.verdict, Verdict::Unknown(_))
    }
}

/// A pointer, and the use that it is put to.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub value: Value,
    pub filter: Filter,
}

impl Request {
    pub fn of(function: FunctionId, var: Var) -> Self {
        Self { value: Value { function, var }, filter: Filter::NONE }
    }

    pub fn of_site(program: &Program, function: FunctionId, site: &Site) -> Self {
        let filter = Filter::of_site(program, function, site);
        Self { value: Value { function, var: site.base }, filter }
    }
}

pub struct Answers<'a> {
    pub program: &'a Program,
    pub solution: &'a dyn Solution,
    /// Whether an access's set leaves out the objects that it cannot touch.
    pub filters_accesses: bool,
    /// Whether it leaves out those of the wrong type too.
    pub trusts_types: bool,
    /// Whether the lists of calls and casts have all those of the language's library too.
    pub includes_library: bool,
    /// The functions that reports list, if not all. Sorted.
    pub only: Option<Vec<FunctionId>>,
    /// Of each unknown value or cell, once that has been looked into.
    pub culprits: FxHashMap<Goal, Culprit>,
    extents: Extents,
    dispatcher: Dispatcher,
    /// The objects that make an answer unknown.
    unseen: ObjectSet,
    /// Each known object that stands for others of its type, with those.
    summaries: Vec<(ObjectId, ObjectSet)>,
    context: Option<Context>,
    context_is_used: bool,
    running: Running,
    sets: SetPool,
    /// Of each set in `sets`, once [`Self::measure_new_sets`] has run.
    sizes: IndexVec<SetId, u32>,
    /// Every object but the integer marker.
    shown: Mask,
    copies: Mask,
    originals: Mask,
    /// Both of those.
    wrapped: Mask,
}

impl<'a> Answers<'a> {
    pub fn new(program: &'a Program, solution: &'a dyn Solution, context: Option<Context>) -> Self {
        let is_unseen = |&id: &ObjectId| {
            program.objects[id].kind == ObjectKind::External && id != Program::FROM_INTEGER
        };
        let mut extents = Extents::new(program);
        Self {
            summaries: extents.summaries(program),
            program,
            solution,
            includes_library: false,
            only: None,
            culprits: FxHashMap::default(),
            extents,
            dispatcher: Dispatcher::new(program),
            unseen: program.objects.indices().filter(is_unseen).collect(),
            filters_accesses: true,
            trusts_types: true,
            context,
            context_is_used: false,
            running: Running::new(program, solution),
            sets: SetPool::default(),
            sizes: index_vec![0],
            shown: Mask::of(program, |id, _| id != Program::FROM_INTEGER),
            copies: Mask::of(program, |_, object| object.copy_of.is_some()),
            originals: Mask::of(program, |_, object| object.has_copies),
            wrapped: Mask::of(program, |_, it| it.has_copies || it.copy_of.is_some()),
        }
    }

    pub fn sets(&self) -> &SetPool {
        &self.sets
    }

    pub fn reports(&self, function: FunctionId) -> bool {
        self.only.as_ref().is_none_or(|only| only.binary_search(&function).is_ok())
    }

    /// Those of the user's own that reports list.
    pub fn reported_functions(&self) -> Vec<(FunctionId, &'a Body)> {
        self.program.defined_functions().filter(|it| self.reports(it.0)).collect()
    }

    pub fn runs(&mut self, function: FunctionId) -> bool {
        if self.running.is_undecided(self.program, function) {
            self.raw_sets(Vec::new(), true);
        }
        self.running.runs(function)
    }

    /// Sorted.
    pub fn running(&mut self) -> Vec<FunctionId> {
        self.program.functions.indices().filter(|&it| self.runs(it)).collect()
    }

    /// The answers, in the order of the requests.
    pub fn of_all(&mut self, requests: &[Request]) -> Result<Vec<Answer>> {
        let undecided = |it: &Request| self.running.is_undecided(self.program, it.value.function);
        let follow_pointers = requests.iter().any(undecided);
        let values = requests.iter().map(|request| request.value).collect();
        let mut raw = self.raw_sets(values, follow_pointers);
        let mut keys: Vec<_> = (requests.iter().zip(&raw.sets))
            .map(|(it, &set)| self.running.runs(it.value.function).then_some((it.filter, set)))
            .collect();
        self.narrow_to_context(requests, &mut keys, &mut raw.pool)?;
        self.narrow_to_types(requests, &mut keys, &mut raw.pool);

        let typing = self.program.typing.as_ref().filter(|_| self.trusts_types);
        let mut representatives = Representatives::default();
        for (filter, _) in keys.iter_mut().flatten() {
            let member = filter.member.zip(typing);
            filter.member = member.map(|(it, typing)| representatives.of(&typing.layouts, it));
            if !self.filters_accesses && *filter != Filter::CALLEE {
                *filter = Filter::NONE;
            }
        }

        let by_key = self.filter_all(keys.iter().flatten().copied().collect(), &raw.pool);
        let mut causes = FxHashMap::default();
        let answers = requests.iter().zip(keys).map(|(&Request { value, .. }, key)| {
            let Some(key) = key else { return self.of_idle(value.function) };
            let mut answer = by_key[&key];
            if self.program.functions[value.function].kind == FunctionKind::Defined {
                answer = self.doubting_emptiness(answer);
            }
            if answer.verdict == Verdict::Unknown(Cause::UnseenCode) {
                let causes = causes
                    .entry(value.function)
                    .or_insert_with(|| cause::causes(self.program, value.function));
                let cause = causes[value.var].unwrap_or(Cause::UnseenCode);
                answer.verdict = Verdict::Unknown(self.traced(cause, Goal::Value(value)));
            }
            answer
        });
        Ok(answers.collect())
    }

    /// For anything in a function that the analysis does not reach.
    pub fn of_idle(&self, function: FunctionId) -> Answer {
        let may_run = self.program.unfollowed.has(function) && !self.running.runs(function);
        if may_run { Answer::UNFOLLOWED } else { Answer::UNREACHABLE }
    }

    fn doubting_emptiness(&self, answer: Answer) -> Answer {
        let is_in_doubt = self.program.unfollowed.has_writes && answer.set == SetPool::EMPTY;
        if is_in_doubt { Answer::UNFOLLOWED } else { answer }
    }

    /// As [`Self::of_all`], over all calls even if a context is given.
    pub fn in_any_context(&mut self, requests: &[Request]) -> Result<Vec<Answer>> {
        let context = self.context.take();
        let found = self.of_all(requests);
        self.context = context;
        found
    }

    /// What any of an answer's objects holds.
    pub fn held_by(&mut self, holders: Answer) -> Answer {
        let objects = Vec::from_iter(self.sets[holders.set].iter());
        let SharedSets { pool, mut sets } = self.solution.contents_of_all(&objects);
        sets.sort_unstable();
        sets.dedup();
        let raw = ObjectSet::union_of(&Vec::from_iter(sets.into_iter().map(|it| &pool[it])));
        let shown = self.shown.apply(&raw);
        let verdict = match (holders.verdict, self.verdict_on(&raw, &shown)) {
            (Verdict::Known, Verdict::Unknown(Cause::UnseenCode)) => {
                Verdict::Unknown(Cause::Stored)
            }
            (Verdict::Known, verdict) | (verdict, _) => verdict,
        };
        self.intern(verdict, shown)
    }

    /// What `object` holds. `owner` is the function that it is a variable of, if any.
    pub fn of_contents(&mut self, object: ObjectId, owner: Option<FunctionId>) -> Answer {
        let is_used = self.solution.is_open_world() || self.running.is_mentioned(object);
        if !owner.map_or(is_used, |owner| self.runs(owner)) {
            return self.doubting_emptiness(Answer::UNREACHABLE);
        }
        let mut raw = self.solution.contents(object);
        let types = &self.program.types;
        let field = types.fields.iter().find(|field| field.cell == Some(object));
        if let Some(test) = field.and_then(|field| field.holds) {
            raw = raw.intersection(self.extents.of(self.program, types.tests[test].is));
        }
        let shown = self.shown.apply(&raw);
        let verdict = match self.verdict_on(&raw, &shown) {
            Verdict::Unknown(Cause::UnseenCode) => {
                Verdict::Unknown(self.traced(Cause::Stored, Goal::Contents(object)))
            }
            verdict => verdict,
        };
        let answer = self.intern(verdict, shown);
        self.doubting_emptiness(answer)
    }

    fn traced(&self, cause: Cause, goal: Goal) -> Cause {
        let culprit = self.culprits.get(&goal).filter(|_| cause.is_vague());
        culprit.map_or(cause, |&it| Cause::Traced(it))
    }

    /// The answer for something that is plain from the program, such as a direct call's callee.
    pub fn exactly(&mut self, objects: ObjectSet) -> Answer {
        self.intern(Verdict::Known, objects)
    }

    /// The answer for a pointer that may be any of `parts`.
    pub fn merge(&mut self, parts: &[Answer]) -> Answer {
        if parts.iter().all(|part| part.verdict == Verdict::Unreachable) {
            return Answer::UNREACHABLE;
        }
        let unknown = parts.iter().find(|part| part.is_unknown());
        let sets: Vec<_> = parts.iter().map(|part| &self.sets[part.set]).collect();
        let union = ObjectSet::union_of(&sets);
        self.intern(unknown.map_or(Verdict::Known, |part| part.verdict), union)
    }

    pub fn may_alias(&self, a: Answer, b: Answer) -> bool {
        // A number can spell the address of any object.
        let is_number = |it: Answer| it.verdict == Verdict::Unknown(Cause::Integer);
        let both_run = a.verdict != Verdict::Unreachable && b.verdict != Verdict::Unreachable;
        // An object of a class can reach unknown code by ways that no set shows.
        let is_open = self.program.has_classes() && both_run && (a.is_unknown() || b.is_unknown());
        (a.is_unknown() && b.is_unknown())
            || is_open && self.may_be_one(a, b)
            || self.meet_by_summary(a, b)
            || (is_number(a) || is_number(b)) && both_run
            || self.sets[a.set].intersects(&self.sets[b.set])
            || self.meet_in_wrapper(a, b)
    }

    /// A wrapper's own object is the same memory as its callers' copies of it.
    pub fn meet_in_wrapper(&self, a: Answer, b: Answer) -> bool {
        let overlaps_copy = |of: SetId, other: SetId| {
            let originals = self.originals.apply(&self.sets[of]);
            let is_other_name = |object: ObjectId| {
                let site = self.program.site_of(object);
                originals.iter().any(|it| it != object && self.program.site_of(it) == site)
            };
            !originals.is_empty() && self.wrapped.apply(&self.sets[other]).iter().any(is_other_name)
        };
        overlaps_copy(a.set, b.set) || overlaps_copy(b.set, a.set)
    }

    /// Fails if there is a context and it had no bearing on any answer.
    pub fn check_context_was_used(&self) -> Result<()> {
        match &self.context {
            Some(context) if !self.context_is_used => Err(context.unused_error(self.program)),
            _ => Ok(()),
        }
    }

    /// Called pointers are solved in the same batch, since a batch has a large fixed cost.
    fn raw_sets(&mut self, mut values: Vec<Value>, follow_pointers: bool) -> SharedSets {
        let asked = values.len();
        if follow_pointers {
            values.extend(self.running.called_pointers(self.program));
        }
        let mut raw = if values.len() <= MOST_ON_DEMAND {
            let mut pool = SetPool::default();
            let sets = values.iter().map(|&it| pool.intern(self.solution.targets(it))).collect();
            SharedSets { pool, sets }
        } else {
            self.solution.targets_of_all(&values)
        };
        if follow_pointers {
            let (pointers, targets) = (&values[asked..], &raw.sets[asked..]);
            self.running.complete(self.program, &self.dispatcher, pointers, targets, &raw.pool);
        }
        raw.sets.truncate(asked);
        raw
    }

    fn narrow_to_context(
        &mut self,
        requests: &[Request],
        keys: &mut [Option<(Filter, SetId)>],
        pool: &mut SetPool,
    ) -> Result<()> {
        let Some(context) = self.context.take() else { return Ok(()) };
        for (&Request { value, filter }, key) in requests.iter().zip(keys) {
            if context.covers(value.function) {
                self.context_is_used = true;
                let set = pool.intern(context.targets(self.solution, value)?);
                let mut is_called = false;
                for (caller, call) in context.calls_of(value.function) {
                    let call = (caller, &self.program.body(caller).calls[call]);
                    let callees = self.callees(&[call])?[0].set;
                    is_called |=
                        self.sets[callees].contains(self.program.functions[value.function].object);
                }
                *key = is_called.then_some((filter, set));
            }
        }
        self.context = Some(context);
        Ok(())
    }

    /// Works once on each distinct pair of a filter and a raw set.
    fn filter_all(
        &mut self,
        mut keys: Vec<(Filter, SetId)>,
        raw: &SetPool,
    ) -> FxHashMap<(Filter, SetId), Answer> {
        keys.par_sort_unstable();
        keys.dedup();
        let mut sweep = MaskSweep::new(self.program);
        let mut filtered = Vec::with_capacity(keys.len());
        for group in keys.chunk_by(|a, b| a.0 == b.0) {
            let mask = sweep.advance(group[0].0);
            let sets = group.par_iter().with_min_len(LEAST_SETS_PER_TASK).map(|&(filter, set)| {
                let mut kept = mask.apply(&raw[set]);
                // An access that fits none of its targets is a bug that the user will want to see.
                if kept.is_empty() && filter != Filter::CALLEE {
                    kept = self.shown.apply(&raw[set]);
                }
                let typed = filter.member.zip(self.program.typing.as_ref());
                let typed = typed.and_then(|(member, typing)| holders_of(member, &kept, typing));
                let typed = typed.filter(|it| !it.is_empty());
                let kept = typed.unwrap_or(kept);
                (self.verdict_on(&raw[set], &kept), kept)
            });
            let sets: Vec<_> = sets.collect();
            filtered
                .extend(sets.into_iter().map(|(verdict, set)| (verdict, self.sets.intern(set))));
        }
        self.measure_new_sets();
        let answer = |(verdict, set)| Answer { verdict, set, size: self.sizes[set] };
        keys.into_iter().zip(filtered.into_iter().map(answer)).collect()
    }

    pub fn intern(&mut self, verdict: Verdict, set: ObjectSet) -> Answer {
        let set = self.sets.intern(set);
        self.measure_new_sets();
        Answer { verdict, set, size: self.sizes[set] }
    }

    fn measure_new_sets(&mut self) {
        let new = (self.sizes.len()..self.sets.len()).into_par_iter();
        let sizes = new.with_min_len(LEAST_SETS_PER_TASK).map(|index| {
            let set = &self.sets[SetId::new(index)];
            let copies = self.copies.apply(set);
            let sites = self.sites(&copies);
            (set.len() - copies.len() + sites.len() - sites.intersection_len(set)) as u32
        });
        let sizes: Vec<_> = sizes.collect();
        self.sizes.extend(sizes);
    }

    fn sites(&self, set: &ObjectSet) -> ObjectSet {
        let mut sites: Vec<_> = set.iter().map(|object| self.program.site_of(object)).collect();
        sites.dedup();
        sites.into_iter().collect()
    }

    fn verdict_on(&self, raw: &ObjectSet, shown: &ObjectSet) -> Verdict {
        if raw.intersects(&self.unseen) {
            Verdict::Unknown(Cause::UnseenCode)
        } else if shown.is_empty() && raw.contains(Program::FROM_INTEGER) {
            Verdict::Unknown(Cause::Integer)
        } else {
            Verdict::Known
        }
    }
}
