//! The analyses that are Datalog rules on BDDs, after Whaley and Lam. `docs/guide/rules.md` has them.

use super::{Analysis, Family, Options, TypeUse, subset};
use crate::datalog::{Cell, Element, RelationId, bdd};
use crate::ir::{CallId, FunctionId, ObjectId, Program, Reachable, Value};
use crate::pta::facts::{CallEdges, Facts, Library, Packing, Paths, VirtualCalls};
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use crate::pta::solution::{Arrivals, Goal, SharedSets, Solution, Step};
use anyhow::Result;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::sync::{Mutex, OnceLock};

pub const BDD: Analysis = Analysis {
    type_use: TypeUse::None,
    ..Analysis::new("bdd", Family::Symbolic, |program, options, engine| {
        solve(program, options, None, engine)
    })
};

/// One context for each path of calls.
pub const CLONING: Analysis = Analysis {
    name: "bdd-cloning",
    has_contexts: true,
    explore: |linker, options| {
        let explored = Some(subset::explore(linker, options.fields));
        Some(Box::new(move |program, engine| solve(program, options, explored, engine)))
    },
    ..BDD
};

/// Each gives the relations that are read below.
const WITHOUT_CONTEXTS: &str = "
    output runs (method : M)
    output targets (variable : V, heap : H)
    output contents (base : H, target : H)
    runs(m) :- reachable(m).
    targets(v, h) :- vP(v, h).
    contents(h1, h2) :- hP(h1, _, h2).
    contents(h1, h2) :- hPany(h1, h2).
";
/// Algorithm 5 over what [`Facts::pack`] gives.
const PACKED: &str = r#"
    .include "result.dl"
    input assignC (destContext : C, dest : V, sourceContext : C, source : V)
    input receiverC (destContext : C, dest : V, sourceContext : C, source : V)
    input vC (variable : V, context : C)
    .include "clones.dl"
"#;
const WITH_CLONING: &str = "
    output runs (method : M)
    output targets (variable : V, heap : H)
    output contents (base : H, target : H)
    runs(m) :- reachable(m).
    targets(v, h) :- vPC(_, v, h).
    contents(h1, h2) :- hPC(h1, _, h2).
    contents(h1, h2) :- hPCany(h1, h2).
";
const IN_ONE_CALL: &str = "
    input asked (context : C, variable : V)
    output targets (variable : V, heap : H)
    targets(v, h) :- asked(c, v), vPC(c, v, h).
";

struct Symbolic<'a> {
    facts: Facts<'a>,
    engine: bdd::Options,
    runs: IndexVec<FunctionId, bool>,
    /// By the number of the variable.
    targets: Sets,
    /// By the number of the object. Few queries need them, so they stay a BDD until then.
    contents: (Mutex<bdd::Solved>, RelationId, OnceLock<Sets>),
    in_calls: Mutex<FxHashMap<(FunctionId, CallId), Sets>>,
    /// `None` without cloning.
    cloning: Option<(Paths, Packing)>,
    /// Andersen's analysis, which holds these sets and can say why.
    explainer: OnceLock<Box<dyn Solution + 'a>>,
}

fn solve<'a>(
    program: &'a Program,
    options: Options,
    explored: Option<subset::FixedPoint>,
    engine: &bdd::Options,
) -> Result<Box<dyn Solution + 'a>> {
    let (facts, cloning, main) = if options.analysis == CLONING {
        let first = Options { analysis: subset::ANDERSEN, ..options };
        let andersen = subset::solve(program, first, explored);
        let graph = call_graph(program, &*andersen);
        let mut facts = Facts::new(program, graph.running.clone(), VirtualCalls::AsWritten);
        facts.add_call_graph(&graph);
        let paths = facts.add_paths(&graph);
        // Andersen's sets bound those of the rules only if both treat fields alike.
        let bound =
            (options.fields == program.has_classes()).then_some(&*andersen as &dyn Solution);
        let packing = facts.pack(&graph, live_variables(&facts, bound));
        (facts, Some((paths, packing)), format!("{PACKED}{WITH_CLONING}"))
    } else {
        let (calls, file) = match program.types.ignores_receivers {
            true if options.plain => (VirtualCalls::ThroughStandIns, "plain.dl"),
            true => (VirtualCalls::ThroughStandIns, "filtered.dl"),
            false => (VirtualCalls::AsWritten, "on-the-fly.dl"),
        };
        let functions = Reachable::find(program).functions(program).collect();
        (
            Facts::new(program, functions, calls),
            None,
            format!(".include \"{file}\"{WITHOUT_CONTEXTS}"),
        )
    };
    let rules = Library { facts: &facts, main, others: None }.parse()?;
    let solved = bdd::solve(&rules, facts.inputs(&rules), engine)?;
    let relation = |name| rules.relation_named(name).expect("our own rules declare it");
    let mut runs = index_vec![false; program.functions.len()];
    solved
        .for_each(relation("runs"), |row| runs[facts.numbering.functions[row[0] as usize]] = true);
    let packing = cloning.as_ref().map(|it| &it.1);
    Ok(Box::new(Symbolic {
        targets: Sets::of_variables(&facts, &solved, relation("targets"), packing),
        contents: (Mutex::new(solved), relation("contents"), OnceLock::new()),
        in_calls: Mutex::default(),
        explainer: OnceLock::new(),
        engine: engine.clone(),
        facts,
        runs,
        cloning,
    }))
}

/// Whether each variable may hold an object.
fn live_variables(facts: &Facts, bound: Option<&dyn Solution>) -> Vec<bool> {
    let mut is_live = vec![true; facts.numbering.variable_count() as usize];
    let Some(bound) = bound else { return is_live };
    let values = (0..facts.numbering.variable_count()).map(|it| (it, facts.numbering.value(it)));
    let (variables, values): (Vec<_>, Vec<_>) =
        values.filter(|(_, it)| it.var < facts.program.body(it.function).vars.next_idx()).unzip();
    for (variable, set) in variables.into_iter().zip(bound.targets_of_all(&values).sets) {
        is_live[variable as usize] = set != SetPool::EMPTY;
    }
    is_live
}

fn call_graph(program: &Program, solution: &dyn Solution) -> CallEdges {
    let running: Vec<_> =
        program.functions.indices().filter(|&it| solution.reaches(it) == Some(true)).collect();
    let calls = CallEdges::calls(program, &running);
    let pointer = |&(function, call): &(FunctionId, CallId)| {
        let (var, selector) = program.called_pointer(&program.body(function).calls[call])?;
        Some((Value { function, var }, selector))
    };
    let pointers: Vec<_> = calls.iter().filter_map(pointer).map(|(value, _)| value).collect();
    let SharedSets { pool, sets } = solution.targets_of_all(&pointers);
    let (mut sets, mut known, mut edges) = (sets.into_iter(), FxHashMap::default(), Vec::new());
    for site @ &(caller, call) in &calls {
        let Some((_, selector)) = pointer(site) else {
            let callee = program.known_callee(program.body(caller).calls[call].callee);
            edges.extend(callee.map(|callee| (caller, call, callee)));
            continue;
        };
        let set = sets.next().expect("one set for each pointer");
        let callees = known.entry((set, selector)).or_insert_with(|| {
            let mut callees: Vec<_> =
                pool[set].iter().filter_map(|it| program.callee_through(it, selector)).collect();
            callees.sort_unstable();
            callees.dedup();
            callees
        });
        edges.extend(callees.iter().map(|&callee| (caller, call, callee)));
    }
    CallEdges { running, edges }
}

/// A relation of two attributes, whose second is an object.
struct Sets {
    pool: SetPool,
    ids: Vec<SetId>,
}

impl Sets {
    fn read(facts: &Facts, solved: &bdd::Solved, relation: RelationId, keys: Element) -> Self {
        let mut members = vec![Vec::new(); keys as usize];
        solved.for_each(relation, |row| {
            members[row[0] as usize].push(facts.numbering.objects[row[1] as usize])
        });
        let mut pool = SetPool::default();
        let ids = members
            .into_iter()
            .map(|it| pool.intern(ObjectSet::from_many(it.into_iter())))
            .collect();
        Self { pool, ids }
    }

    fn of_variables(
        facts: &Facts,
        solved: &bdd::Solved,
        relation: RelationId,
        packing: Option<&Packing>,
    ) -> Self {
        let mut sets = Self::read(facts, solved, relation, facts.numbering.variable_count());
        if let Some(packing) = packing {
            sets.ids = packing.stand_ins.iter().map(|&it| sets.ids[it as usize]).collect();
        }
        sets
    }

    fn id(&self, key: Option<Element>) -> SetId {
        key.map_or(SetPool::EMPTY, |key| self.ids[key as usize])
    }

    fn get(&self, key: Option<Element>) -> &ObjectSet {
        &self.pool[self.id(key)]
    }
}

impl Symbolic<'_> {
    fn all_contents(&self) -> &Sets {
        let (solved, relation, sets) = &self.contents;
        sets.get_or_init(|| {
            let solved = solved.lock().expect("a panic ends the process");
            Sets::read(
                &self.facts,
                &solved,
                *relation,
                self.facts.numbering.objects.len() as Element,
            )
        })
    }

    /// Solves again, as the contexts were projected away.
    fn solve_in_call(&self, site: Option<Element>, packing: &Packing) -> Result<Sets> {
        let main = format!("{PACKED}{IN_ONE_CALL}");
        let rules = Library { facts: &self.facts, main, others: None }.parse()?;
        let relation = |name| rules.relation_named(name).expect("our own rules declare it");
        let mut inputs = self.facts.inputs(&rules);
        for &(_, callee, contexts) in packing.entries.iter().filter(|it| Some(it.0) == site) {
            let stand_ins =
                self.facts.numbering.variables(callee).map(|it| packing.stand_ins[it as usize]);
            inputs[relation("asked")]
                .patterns
                .extend(stand_ins.map(|it| vec![contexts, Cell::Is(it)]));
        }
        let solved = bdd::solve(&rules, inputs, &self.engine)?;
        Ok(Sets::of_variables(&self.facts, &solved, relation("targets"), Some(packing)))
    }
}

impl Solution for Symbolic<'_> {
    fn targets(&self, value: Value) -> ObjectSet {
        self.targets.get(self.facts.numbering.variable(value)).clone()
    }

    fn targets_of_all(&self, values: &[Value]) -> SharedSets {
        let (mut pool, mut known) = (SetPool::default(), FxHashMap::default());
        let sets = values.iter().map(|&value| {
            let id = self.targets.id(self.facts.numbering.variable(value));
            *known.entry(id).or_insert_with(|| pool.intern(self.targets.pool[id].clone()))
        });
        SharedSets { sets: sets.collect(), pool }
    }

    fn targets_in_call(&self, value: Value, caller: FunctionId, call: CallId) -> Option<ObjectSet> {
        let (_, packing) = self.cloning.as_ref()?;
        let mut known = self.in_calls.lock().expect("a panic ends the process");
        if let Entry::Vacant(entry) = known.entry((caller, call)) {
            entry
                .insert(self.solve_in_call(self.facts.numbering.call(caller, call), packing).ok()?);
        }
        Some(known[&(caller, call)].get(self.facts.numbering.variable(value)).clone())
    }

    fn reaches(&self, function: FunctionId) -> Option<bool> {
        Some(self.runs[function])
    }

    fn contents(&self, object: ObjectId) -> ObjectSet {
        self.all_contents().get(self.facts.numbering.object(object)).clone()
    }

    fn arrivals(&self, object: ObjectId) -> Arrivals {
        let (program, numbering) = (self.facts.program, &self.facts.numbering);
        let variables = (0..numbering.variable_count())
            .filter(|&it| self.targets.get(Some(it)).contains(object));
        let is_real = |it: &Value| it.var < program.body(it.function).vars.next_idx();
        let holds =
            |&holder: &ObjectId| self.all_contents().get(numbering.object(holder)).contains(object);
        Arrivals {
            values: variables.map(|variable| numbering.value(variable)).filter(is_real).collect(),
            holders: program.objects.indices().filter(holds).collect(),
        }
    }

    fn explain(&self, goal: Goal, object: ObjectId) -> Option<Vec<Step>> {
        let is_member = match goal {
            Goal::Value(value) => self.targets(value).contains(object),
            Goal::Contents(holder) => self.contents(holder).contains(object),
        };
        let program = self.facts.program;

        is_member.then(|| {
            self.explainer
                .get_or_init(|| subset::solve_without_contexts(program, program.has_classes()))
                .explain(goal, object)
        })?
    }

    fn statistics(&self) -> Vec<(&'static str, u64)> {
        let mut sizes = self.contents.0.lock().expect("a panic ends the process").statistics();
        sizes.push(("functions reached", self.runs.iter().filter(|&&runs| runs).count() as u64));
        if let Some((paths, packing)) = &self.cloning {
            // The count itself can pass 2^64.
            sizes.push(("call paths log10 x100", (100.0 * paths.count.log10()).round() as u64));
            sizes.push(("most contexts", paths.most_contexts));
            sizes.push(("most packed contexts", packing.contexts));
        }
        sizes
    }

    fn widenings(&self) -> Vec<(&str, u64)> {
        let merged = self.cloning.as_ref().map(|(_, packing)| packing.merged_methods);
        merged
            .map(|count| ("methods with more call paths than contexts", count))
            .into_iter()
            .collect()
    }
}
