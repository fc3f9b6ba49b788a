//! What each function and each call may read and write, callees included.

mod closure;
mod named;
mod touches;

pub use named::NamedMembers;

use super::calls::CallGraph;
use crate::ir::*;
use crate::pta::answers::{Answer, Answers, Cause, Verdict};
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use anyhow::Result;
use closure::Closure;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;
use touches::{Touch, Touches};

pub struct ModRef {
    nodes: FxHashMap<Part, NodeIndex>,
    totals: Vec<[SetId; 2]>,
    sets: SetPool,
}

impl ModRef {
    pub(super) fn build(answers: &mut Answers, calls: &CallGraph) -> Result<Self> {
        let mut graph = EffectGraph::new(answers.program);
        graph.add_touches(answers, &Touches::find(answers.program, &calls.running))?;
        graph.add_calls(answers, calls);
        graph.add_library_and_unseen_code(answers, &calls.running);
        Ok(Self {
            totals: totals(&graph.graph, &mut graph.pool),
            nodes: graph.nodes,
            sets: graph.pool,
        })
    }

    /// What a function that runs may read, and what it may write.
    pub fn of_function(&self, function: FunctionId) -> [SetId; 2] {
        self.of(Part::Whole(function))
    }

    pub fn of_call(&self, caller: FunctionId, call: &Call) -> [SetId; 2] {
        self.of(Part::Call(caller, call.origin.instruction))
    }

    pub fn answer(&self, set: SetId, answers: &mut Answers) -> Answer {
        let is_unknown = self.sets[set].contains(Program::EXTERNAL);
        let verdict =
            if is_unknown { Verdict::Unknown(Cause::UnseenMemory) } else { Verdict::Known };
        answers.intern(verdict, self.sets[set].clone())
    }

    fn of(&self, part: Part) -> [SetId; 2] {
        self.nodes.get(&part).map_or([SetPool::EMPTY; 2], |node| self.totals[node.index()])
    }
}

/// Something that has effects. An edge leads to each part whose effects it includes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    /// What a function does in any call of it.
    Whole(FunctionId),
    /// The same, less what it does to its parameters' own targets, which each direct call adds.
    Fixed(FunctionId),
    Call(FunctionId, u32),
    /// Any of the functions in a set of the answers.
    Callees(SetId),
    /// What a modelled function does to the library's own memory; `None` for the most that any can.
    Library(Option<FunctionId>),
    UnseenCode,
}

struct EffectGraph<'a> {
    program: &'a Program,
    /// Each node has the sets that it reads, and those that it writes, by itself.
    graph: DiGraph<[Vec<SetId>; 2], ()>,
    nodes: FxHashMap<Part, NodeIndex>,
    pool: SetPool,
    closure: Closure,
}

impl<'a> EffectGraph<'a> {
    fn new(program: &'a Program) -> Self {
        let (graph, nodes, pool, closure) = Default::default();
        Self { program, graph, nodes, pool, closure }
    }

    fn node(&mut self, part: Part) -> NodeIndex {
        *self.nodes.entry(part).or_insert_with(|| self.graph.add_node(Default::default()))
    }

    fn include(&mut self, part: Part, included: Part) {
        let (from, to) = (self.node(part), self.node(included));
        self.graph.add_edge(from, to, ());
    }

    /// The instruction at `origin`, and so its function, has the effects of `included`.
    fn include_at(&mut self, function: FunctionId, origin: Origin, included: Part) {
        self.include(Part::Call(function, origin.instruction), included);
        self.include(Part::Fixed(function), included);
    }

    fn add(&mut self, part: Part, access: Access, set: SetId) {
        let node = self.node(part);
        self.graph[node][access as usize].push(set);
    }

    /// Leaves out what cannot be touched so: code, and constants if it is a store.
    fn touchable(&mut self, objects: impl Iterator<Item = ObjectId>, access: Access) -> SetId {
        let objects = objects.filter(|&id| {
            let object = &self.program.objects[id];
            let is_data = id != Program::FROM_INTEGER && object.kind != ObjectKind::Function;
            is_data && (access == Access::Load || !object.read_only)
        });
        self.pool.intern(objects.collect())
    }

    fn add_both(&mut self, part: Part, objects: &ObjectSet) {
        for access in [Access::Load, Access::Store] {
            let set = self.touchable(objects.iter(), access);
            self.add(part, access, set);
        }
    }

    fn add_touches(&mut self, answers: &mut Answers, touches: &[Touch]) -> Result<()> {
        let requests: Vec<_> = touches.iter().map(|touch| touch.request).collect();
        let mut known = FxHashMap::default();
        for (touch, answer) in touches.iter().zip(answers.of_all(&requests)?) {
            let key = (answer.set, answer.is_unknown(), touch.access, touch.is_deep);
            let set = *known.entry(key).or_insert_with(|| {
                let mut objects = answers.sets()[answer.set].clone();
                if touch.is_deep {
                    objects = self.closure.of(&objects, answers);
                }
                let unseen = answer.is_unknown().then_some(Program::EXTERNAL);
                self.touchable(objects.iter().chain(unseen), touch.access)
            });
            let function = touch.request.value.function;
            let call = touch.call.map(|origin| Part::Call(function, origin.instruction));
            for part in touch.part.into_iter().chain(call) {
                self.add(part, touch.access, set);
            }
        }
        Ok(())
    }

    fn add_calls(&mut self, answers: &Answers, calls: &CallGraph) {
        for &function in &calls.running {
            self.include(Part::Whole(function), Part::Fixed(function));
            let own = self.program.body(function).calls.iter_enumerated();
            for (id, call) in own.filter(|(_, it)| it.kind != CallKind::Replaced) {
                if let Some(callee) = call.callee.direct() {
                    self.include_at(function, call.origin, Part::Fixed(callee));
                    continue;
                }
                let answer = calls.callees(function, id);
                let callees = Part::Callees(answer.set);
                if !self.nodes.contains_key(&callees) {
                    self.include_functions(callees, &answers.sets()[answer.set]);
                }
                self.include_at(function, call.origin, callees);
                if answer.is_unknown() {
                    self.include_at(function, call.origin, Part::UnseenCode);
                }
            }
        }
    }

    fn include_functions(&mut self, part: Part, objects: &ObjectSet) {
        for function in objects.iter().filter_map(|object| self.program.objects[object].function) {
            self.include(part, Part::Whole(function));
        }
    }

    fn add_library_and_unseen_code(&mut self, answers: &Answers, running: &[FunctionId]) {
        let program = self.program;
        let state_of = |function: FunctionId| {
            Part::Library(program.functions[function].footprint.is_some().then_some(function))
        };
        for &function in running {
            let body = program.body(function);
            if program.functions[function].kind == FunctionKind::Modelled {
                self.include(Part::Fixed(function), state_of(function));
            }
            for call in body.calls.iter().filter(|call| call.kind == CallKind::Replaced) {
                let callee = call.callee.direct().expect("only direct calls are replaced");
                self.include_at(function, call.origin, state_of(callee));
            }
            for (statement, &origin) in body.statements.iter().zip(&body.origins) {
                match *statement {
                    Statement::Unknown { cause: crate::ir::Cause::IntegerAddress, .. } => {}
                    Statement::Unknown { .. } | Statement::Escape { .. } => {
                        self.include_at(function, origin, Part::UnseenCode);
                    }
                    // The call that makes a block may fill it.
                    Statement::Allocate { object, .. }
                        if program.objects[object].kind == ObjectKind::Heap =>
                    {
                        let set = self.pool.intern([object].into_iter().collect());
                        self.add(Part::Call(function, origin.instruction), Access::Store, set);
                        self.add(Part::Fixed(function), Access::Store, set);
                    }
                    _ => {}
                }
            }
        }

        for (id, function) in program.functions.iter_enumerated() {
            if let Some(footprint) = &function.footprint {
                let state = self.closure.of(&footprint.state.iter().copied().collect(), answers);
                self.add_both(state_of(id), &state);
            }
        }
        let owned = program.objects.indices().filter(|&id| program.objects[id].library_owned);
        let state = self.closure.of(&owned.collect(), answers);
        self.add_both(Part::Library(None), &state);
        // An event loop runs the callbacks that other calls have left with it.
        self.include_functions(Part::Library(None), &state);
        let escaped = self.closure.of(&[Program::EXTERNAL].into_iter().collect(), answers);
        self.add_both(Part::UnseenCode, &escaped);
        self.include_functions(Part::UnseenCode, &escaped);
        self.include(Part::UnseenCode, Part::Library(None));
    }
}

/// For each node, all that it reads and all that it writes.
fn totals(graph: &DiGraph<[Vec<SetId>; 2], ()>, pool: &mut SetPool) -> Vec<[SetId; 2]> {
    let mut totals = vec![[SetPool::EMPTY; 2]; graph.node_count()];
    let mut unions = FxHashMap::default();
    // Each component comes after those that it includes.
    for component in petgraph::algo::kosaraju_scc(graph) {
        let total = [0, 1].map(|side| {
            let own = component.iter().flat_map(|&node| &graph[node][side]).copied();
            let included = component.iter().flat_map(|&node| graph.neighbors(node));
            let mut sets: Vec<_> =
                own.chain(included.map(|node| totals[node.index()][side])).collect();
            sets.sort_unstable();
            sets.dedup();
            *unions.entry(sets).or_insert_with_key(|sets| {
                let sets: Vec<_> = sets.iter().map(|&set| &pool[set]).collect();
                pool.intern(ObjectSet::union_of(&sets))
            })
        });
        component.iter().for_each(|node| totals[node.index()] = total);
    }
    totals
}
