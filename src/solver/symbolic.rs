//! The analyses that are Datalog rules on BDDs, after Whaley and Lam. `docs/rules.md` has them.

use super::{Analysis, Explored, Options, subset};
use crate::datalog::{Element, RelationId, bdd};
use crate::facts::{CallGraph, Facts, Library, Paths, VirtualCalls};
use crate::ir::{CallId, FunctionId, ObjectId, Program, Reachable, Value};
use crate::sets::{ObjectSet, SetId, SetPool};
use crate::solution::{Arrivals, Goal, SharedSets, Solution, Step};
use anyhow::Result;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::sync::{Mutex, OnceLock};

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
const WITH_CLONING: &str = r#"
    .include "cloning.dl"
    output runs (method : M)
    output targets (variable : V, heap : H)
    output contents (base : H, target : H)
    runs(m) :- reachable(m).
    targets(v, h) :- vPC(_, v, h).
    contents(h1, h2) :- hPC(h1, _, h2).
    contents(h1, h2) :- hPCany(h1, h2).
"#;
const IN_ONE_CALL: &str = r#"
    .include "cloning.dl"
    input asked (invoke : I)
    output targets (variable : V, heap : H)
    targets(v, h) :- asked(i), IEC(_, i, c, m), mV(m, v), vPC(c, v, h).
"#;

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
    paths: Option<Paths>,
    /// Andersen's analysis, which holds these sets and can say why.
    explainer: OnceLock<Box<dyn Solution + Send + 'a>>,
    options: Options,
}

pub fn solve<'a>(
    program: &'a Program,
    options: Options,
    explored: Explored,
    engine: &bdd::Options,
) -> Result<Box<dyn Solution + 'a>> {
    let (facts, paths, main) = if options.analysis == Analysis::Cloning {
        let first = Options { analysis: Analysis::Andersen, ..options };
        let graph = call_graph(program, &*subset::solve(program, first, explored.0));
        let mut facts = Facts::new(program, graph.running.clone(), VirtualCalls::AsWritten);
        facts.add_call_graph(&graph);
        let paths = facts.add_paths(&graph);
        (facts, Some(paths), WITH_CLONING.to_owned())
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
    Ok(Box::new(Symbolic {
        targets: Sets::read(&facts, &solved, relation("targets"), facts.numbering.variable_count()),
        contents: (Mutex::new(solved), relation("contents"), OnceLock::new()),
        in_calls: Mutex::default(),
        explainer: OnceLock::new(),
        engine: engine.clone(),
        facts,
        runs,
        paths,
        options,
    }))
}

fn call_graph(program: &Program, solution: &dyn Solution) -> CallGraph {
    let running: Vec<_> =
        program.functions.indices().filter(|&it| solution.reaches(it) == Some(true)).collect();
    let calls = CallGraph::calls(program, &running);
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
    CallGraph { running, edges }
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
    fn solve_in_call(&self, site: Option<Element>) -> Result<Sets> {
        let rules =
            Library { facts: &self.facts, main: IN_ONE_CALL.to_owned(), others: None }.parse()?;
        let relation = |name| rules.relation_named(name).expect("our own rules declare it");
        let mut inputs = self.facts.inputs(&rules);
        inputs[relation("asked")].elements.extend(site);
        let solved = bdd::solve(&rules, inputs, &self.engine)?;
        Ok(Sets::read(
            &self.facts,
            &solved,
            relation("targets"),
            self.facts.numbering.variable_count(),
        ))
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
        self.paths?;
        let mut known = self.in_calls.lock().expect("a panic ends the process");
        if let Entry::Vacant(entry) = known.entry((caller, call)) {
            entry.insert(self.solve_in_call(self.facts.numbering.call(caller, call)).ok()?);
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
        let options =
            Options { analysis: Analysis::Andersen, fields: program.is_typed(), ..self.options };
        is_member.then(|| {
            self.explainer
                .get_or_init(|| subset::solve(program, options, None))
                .explain(goal, object)
        })?
    }

    fn statistics(&self) -> Vec<(&'static str, u64)> {
        let mut sizes = self.contents.0.lock().expect("a panic ends the process").statistics();
        sizes.push(("functions reached", self.runs.iter().filter(|&&runs| runs).count() as u64));
        if let Some(paths) = self.paths {
            // The count itself can pass 2^64.
            sizes.push(("call paths log10 x100", (100.0 * paths.count.log10()).round() as u64));
            sizes.push(("most contexts", paths.most_contexts));
        }
        sizes
    }

    fn widenings(&self) -> Vec<(&'static str, u64)> {
        let merged = self.paths.map(|paths| paths.merged_methods);
        merged
            .map(|count| ("methods with more call paths than contexts", count))
            .into_iter()
            .collect()
    }
}
