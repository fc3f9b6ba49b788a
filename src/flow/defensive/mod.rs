//! The defensive analysis of Kastrinis's thesis, chapter 7. `docs/internals/flow.md` describes it.

mod calls;
mod frame;
mod heap;
mod labels;
mod summaries;
mod variables;

use crate::ir::*;
use crate::pta::sets::{ObjectSet, SetPool};
use crate::pta::solution::{self, Arrivals, Coverage, Goal, SharedSets, Solution};
use crate::pta::{Analysis, Family, FlowOptions, TypeUse, Variant};
use labels::{Label, Member};
use rustc_hash::{FxHashMap, FxHashSet};
use summaries::{Analyser, Observed, SummaryId};

pub const DEFENSIVE: Analysis = Analysis {
    has_contexts: true,
    type_use: TypeUse::None,
    explore: |linker, options| {
        let bounds = explore(linker, options.flow);
        Some(Box::new(|program, _| Ok(solution(program, bounds))))
    },
    ..Analysis::new("defensive", Family::Defensive, |program, options, _| {
        Ok(solution(program, explore(&mut { program }, options.flow)))
    })
};

/// What the analysis bounded in the user's code.
#[derive(Default)]
struct Bounds {
    always: FxHashMap<Value, ObjectSet>,
    in_calls: FxHashMap<(FunctionId, CallId, Value), ObjectSet>,
    coverage: FxHashMap<FunctionId, Coverage>,
    summaries: usize,
    widenings: Vec<(&'static str, u64)>,
}

/// Has `linker` load only the callees that are certain.
fn explore(linker: &mut dyn Linker, options: FlowOptions) -> Bounds {
    let program = linker.program();
    if !program.has_classes() {
        return of_variables(program, options);
    }
    let own: Vec<_> = program
        .functions
        .indices()
        .filter(|&it| program.functions[it].kind == FunctionKind::Defined)
        .collect();
    let mut analyser = Analyser::new(linker, options);
    let roots: Vec<_> =
        own.iter().filter_map(|&function| analyser.for_any_caller(function)).collect();
    let mut bounds = Bounds { summaries: analyser.summaries.len(), ..Bounds::default() };
    let somewhere = bounded_somewhere(&analyser, &roots);
    for root in roots {
        let (function, summary) = analyser.summaries[root].clone();
        let sets = sets_of(&mut analyser, &summary.record.observed, &[]);
        bounds.always.extend(sets.into_iter().map(|(var, set)| (Value { function, var }, set)));
        for entered in &summary.record.calls {
            let (callee, inner) = analyser.summaries[entered.summary].clone();
            let sets = sets_of(&mut analyser, &inner.record.observed, &entered.passed).into_iter();
            bounds.in_calls.extend(sets.map(|(var, set)| {
                ((function, entered.call, Value { function: callee, var }), set)
            }));
        }
        let definitions = summary.record.observed.iter().filter(|it| it.definition.is_some());
        let sizes: Vec<_> =
            definitions.filter_map(|it| Some(analyser.labels.members(it.label?).len())).collect();
        let coverage = bounds.coverage.entry(function).or_default();
        (coverage.always, coverage.targets) = (sizes.len(), sizes.iter().sum());
        coverage.pointing = sizes.iter().filter(|&&size| size > 0).count();
        coverage.somewhere = somewhere.get(&function).map_or(0, FxHashSet::len);
    }
    for function in own {
        select_callees(analyser.linker, function, &bounds);
        let body = analyser.linker.program().body(function);
        let is_definition =
            |it: &&Instruction| matches!(it, Instruction::Observe { is_definition: true, .. });
        let count = body
            .code
            .as_ref()
            .map_or(body.vars.len(), |code| code.instructions().filter(is_definition).count());
        bounds.coverage.entry(function).or_default().variables = count;
    }
    bounds.widenings = analyser.labels.limits.widenings();
    bounds
}

/// The call graph lists what has been selected, and steps skip that for a call that has a model.
fn select_callees(linker: &mut dyn Linker, function: FunctionId, bounds: &Bounds) {
    let (program, mut wanted) = (linker.program(), Vec::new());
    for call in &program.body(function).calls {
        let Some((var, Some(selector))) = program.called_pointer(call) else { continue };
        let receivers =
            bounds.always.get(&Value { function, var }).into_iter().flat_map(ObjectSet::iter);
        wanted.extend(receivers.filter_map(|it| Some((program.objects[it].class?, selector))));
    }
    wanted.into_iter().for_each(|(class, selector)| _ = linker.select(class, selector));
}

fn of_variables(program: &Program, options: FlowOptions) -> Bounds {
    let limits = program.limits.without_hits();
    let always = variables::solve(program, options.variant != Variant::Intraprocedural, &limits);
    let coverage = program.functions.iter_enumerated().map(|(function, it)| {
        let pointers = it.body.vars.indices().filter(|&var| it.body.vars[var] == VarKind::Pointer);
        let sizes: Vec<_> = pointers
            .clone()
            .filter_map(|var| Some(always.get(&Value { function, var })?.len()))
            .collect();
        let (always, targets) = (sizes.len(), sizes.iter().sum());
        (
            function,
            Coverage {
                variables: pointers.count(),
                always,
                somewhere: always,
                pointing: always,
                targets,
            },
        )
    });
    Bounds {
        coverage: coverage.collect(),
        always,
        widenings: limits.widenings(),
        ..Bounds::default()
    }
}

/// For each function, the definitions that have a set in some context that the roots lead to.
fn bounded_somewhere(
    analyser: &Analyser,
    roots: &[SummaryId],
) -> FxHashMap<FunctionId, FxHashSet<(u32, Var)>> {
    let (mut pending, mut seen) = (roots.to_vec(), FxHashSet::default());
    let mut found = FxHashMap::<_, FxHashSet<_>>::default();
    while let Some(id) = pending.pop() {
        let (function, summary) = &analyser.summaries[id];
        if seen.insert(id) {
            pending.extend(summary.record.calls.iter().map(|entered| entered.summary));
            let bounded = summary.record.observed.iter().filter(|it| it.label.is_some());
            found
                .entry(*function)
                .or_default()
                .extend(bounded.filter_map(|it| Some((it.definition?, it.var))));
        }
    }
    found
}

/// The variables that are bounded wherever they are observed.
fn sets_of(
    analyser: &mut Analyser,
    observed: &[Observed],
    passed: &[Option<Label>],
) -> Vec<(Var, ObjectSet)> {
    let (labels, mut of_vars) = (&mut analyser.labels, FxHashMap::default());
    for it in observed {
        let known = of_vars.entry(it.var).or_insert(it.label);
        *known = labels.union(*known, it.label);
    }
    let sets = of_vars.into_iter().filter_map(|(var, label)| {
        let label = labels.in_caller(analyser.linker.program(), label?, passed)?;
        let object = |member: &Member| {
            if let Member::Object(object) = *member { Some(object) } else { None }
        };
        Some((var, labels.members(label).iter().map(object).collect::<Option<_>>()?))
    });
    sets.collect()
}

struct Defensive<'a> {
    program: &'a Program,
    bounds: Bounds,
    /// What an unknown value may be.
    anything: ObjectSet,
}

fn solution(program: &Program, bounds: Bounds) -> Box<dyn Solution + '_> {
    let is_data = |&id: &ObjectId| !program.has_classes() || program.objects[id].class.is_some();
    let anything = program.objects.indices().filter(is_data).collect();
    Box::new(Defensive { program, bounds, anything })
}

impl Solution for Defensive<'_> {
    fn targets(&self, value: Value) -> ObjectSet {
        self.bounds.always.get(&value).unwrap_or(&self.anything).clone()
    }

    fn targets_of_all(&self, values: &[Value]) -> SharedSets {
        let mut pool = SetPool::default();
        let anything = pool.intern(self.anything.clone());
        let sets = values
            .iter()
            .map(|it| self.bounds.always.get(it).map_or(anything, |set| pool.intern(set.clone())));
        SharedSets { sets: sets.collect(), pool }
    }

    fn targets_in_call(&self, value: Value, caller: FunctionId, call: CallId) -> Option<ObjectSet> {
        Some(
            self.bounds
                .in_calls
                .get(&(caller, call, value))
                .cloned()
                .unwrap_or_else(|| self.targets(value)),
        )
    }

    fn is_open_world(&self) -> bool {
        true
    }

    /// Code that we cannot see may call any function.
    fn reaches(&self, function: FunctionId) -> Option<bool> {
        let Function { kind, body, .. } = &self.program.functions[function];
        Some(*kind != FunctionKind::Library || !body.vars.is_empty())
    }

    fn contents(&self, _: ObjectId) -> ObjectSet {
        self.anything.clone()
    }

    fn arrivals(&self, object: ObjectId) -> Arrivals {
        Arrivals {
            values: self
                .program
                .values()
                .filter(|it| self.bounds.always.get(it).is_none_or(|set| set.contains(object)))
                .collect(),
            holders: self
                .program
                .objects
                .indices()
                .filter(|&it| self.program.objects[it].has_memory())
                .collect(),
        }
    }

    fn explain(&self, _: Goal, _: ObjectId) -> Option<Vec<solution::Step>> {
        None
    }

    fn coverage(&self, function: FunctionId) -> Option<Coverage> {
        self.bounds.coverage.get(&function).copied()
    }

    fn statistics(&self) -> Vec<(&'static str, u64)> {
        vec![
            ("summaries", self.bounds.summaries as u64),
            ("bounded variables", self.bounds.always.len() as u64),
        ]
    }

    fn widenings(&self) -> Vec<(&str, u64)> {
        self.bounds.widenings.clone()
    }
}
