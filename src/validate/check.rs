//! Compares what a run did with one analysis's answers.

use super::Run;
use super::plan::{Probe, ProbeId, ProbeKind, is_probed};
use crate::ir::{FunctionKind, ObjectId, ObjectKind, Program};
use crate::query::{Answer, Answers, Verdict, callgraph, deref};
use crate::sets::{ObjectSet, SetId};
use anyhow::Result;
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Check {
    pub analysis: &'static str,
    pub misses: Vec<Miss>,
}

pub struct Miss {
    pub probe: Probe,
    /// `None` for memory in no tracked object, and for a function that was entered.
    pub object: Option<ObjectId>,
    pub verdict: Verdict,
    pub targets: usize,
}

impl Check {
    pub fn new(analysis: &'static str, run: &Run, answers: &mut Answers) -> Result<Self> {
        let by_probe = answers_by_probe(run, answers)?;
        let mut judge = Judge::new(run, answers.program);
        let mut misses = Vec::new();
        for &(id, tag) in &run.seen.pairs {
            let (probe, answer) = (run.plan.probes[id], by_probe[id]);
            let set = &answers.sets()[answer.set];
            let objects = judge.objects_with_tag(probe, tag);
            let is_covered = answer.verdict != Verdict::Unreachable
                && (probe.kind == ProbeKind::Entry || judge.covers(answer, set, &objects));
            if !is_covered {
                let object = objects.first().copied();
                misses.push(Miss { probe, object, verdict: answer.verdict, targets: set.len() });
            }
        }
        Ok(Self { analysis, misses })
    }
}

fn answers_by_probe(run: &Run, answers: &mut Answers) -> Result<IndexVec<ProbeId, Answer>> {
    let plan = &run.plan;
    let mut by_probe = index_vec![Answer::UNREACHABLE; plan.probes.len()];
    for found in deref::answer(answers)? {
        by_probe[plan.probe_at[&(found.function, found.site.origin.instruction)]] = found.answer;
    }
    let calls = callgraph::all_calls(answers.program).filter(|(_, call)| is_probed(call));
    for found in callgraph::callees_of(answers, calls.collect())? {
        by_probe[plan.probe_at[&(found.function, found.call.origin.instruction)]] = found.answer;
    }
    let entered = answers.exactly(ObjectSet::default());
    for (&function, &probe) in &plan.entries {
        if answers.runs(function) {
            by_probe[probe] = entered;
        }
    }
    Ok(by_probe)
}

struct Judge<'a> {
    run: &'a Run,
    program: &'a Program,
    library_owned: ObjectSet,
    /// The objects of calls that hand their blocks out through a parameter. The library's own
    /// blocks from such a call, like the stream buffer that `getline` makes, get the same tag.
    out_parameters: FxHashSet<ObjectId>,
    sites: FxHashMap<SetId, ObjectSet>,
}

impl<'a> Judge<'a> {
    fn new(run: &'a Run, program: &'a Program) -> Self {
        let objects = program.objects.iter_enumerated();
        let library_owned = objects.filter(|(_, it)| it.library_owned).map(|(id, _)| id).collect();
        let mut out_parameters = FxHashSet::default();
        for (function, body) in program.functions.indices().map(|id| (id, program.body(id))) {
            let returns_pointer = |var| body.vars[var] == crate::ir::VarKind::Pointer;
            for call in body.calls.iter().filter(|call| !call.result.is_some_and(returns_pointer)) {
                let spot = (function, call.origin.instruction);
                out_parameters.extend(run.plan.allocation_at.get(&spot));
            }
        }
        Self { run, program, library_owned, out_parameters, sites: FxHashMap::default() }
    }

    /// The objects that the run cannot tell apart; none for memory in no tracked object.
    fn objects_with_tag(&self, probe: Probe, tag: ObjectId) -> Vec<ObjectId> {
        let is_call = probe.kind == ProbeKind::IndirectCall;
        let is_library_function = self.is_library_function(tag);
        if tag == Program::EXTERNAL {
            return Vec::new();
        }
        let names = self.run.seen.aliases.get(&tag).into_iter().flatten().copied();
        let names = std::iter::once(tag).chain(names);
        if is_library_function && !is_call {
            let allocated = names.filter_map(|name| self.run.plan.allocations.get(&name));
            return allocated.flatten().copied().collect();
        }
        self.run
            .plan
            .allocations
            .get(&tag)
            .filter(|_| !is_library_function)
            .cloned()
            .unwrap_or_else(|| names.collect())
    }

    fn is_library_function(&self, object: ObjectId) -> bool {
        let function = self.program.objects[object].function;
        function.is_some_and(|id| {
            matches!(
                self.program.functions[id].kind,
                FunctionKind::Modelled | FunctionKind::Unmodelled
            )
        })
    }

    fn covers(&mut self, answer: Answer, set: &ObjectSet, objects: &[ObjectId]) -> bool {
        let program = self.program;
        let covers_untracked = answer.is_unknown() || set.intersects(&self.library_owned);
        let Some(&first) = objects.first() else { return covers_untracked };
        if objects.iter().any(|&object| set.contains(object)) {
            return true;
        }
        // A library can hand out the address of its own function without the program's help.
        if self.is_library_function(first) || self.out_parameters.contains(&first) {
            let is_code = |object: ObjectId| program.objects[object].kind == ObjectKind::Function;
            let owned = set.intersection(&self.library_owned);
            if answer.is_unknown() && is_code(first)
                || owned.iter().any(|object| is_code(object) == is_code(first))
            {
                return true;
            }
        }
        // The run did not see which call of a wrapper this block was for.
        let mut wrapped = objects.iter().filter(|&&object| program.objects[object].has_copies);
        wrapped.any(|&object| {
            let sites = || set.iter().map(|target| program.site_of(target)).collect();
            self.sites.entry(answer.set).or_insert_with(sites).contains(program.site_of(object))
        })
    }
}
