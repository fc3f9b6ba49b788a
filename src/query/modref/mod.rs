//! What each function and each call may read and write, callees included.

mod closure;
mod touches;

use super::answers::Cause;
use super::{Answer, Answers, Verdict, defined_functions};
use crate::ir::*;
use crate::sets::{ObjectSet, SetId, SetPool};
use anyhow::Result;
use closure::Closure;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;
use touches::{Touch, Touches};

pub struct ModRef<'a> {
    pub functions: Vec<(FunctionId, Effects)>,
    pub calls: Vec<(FunctionId, &'a Call, Effects)>,
}

#[derive(Clone, Copy)]
pub struct Effects {
    pub reads: Answer,
    pub writes: Answer,
}

/// Of the functions in `only`, or else of all, and of the calls that they make.
pub fn answer<'a>(answers: &mut Answers<'a>, only: Option<&[FunctionId]>) -> Result<ModRef<'a>> {
    let program = answers.program;
    let running: Vec<_> = program.functions.indices().filter(|&id| answers.runs(id)).collect();
    let mut graph = Graph::new(program);
    graph.add_touches(answers, &Touches::find(program, &running))?;
    graph.add_calls(answers, &running)?;
    graph.add_library_and_unseen_code(answers, &running);
    let totals = graph.totals();

    let mut known = FxHashMap::default();
    let mut effects = |function: FunctionId, node: Option<NodeIndex>| {
        let runs = running.binary_search(&function).is_ok();
        let [reads, writes] =
            node.map_or([SetPool::EMPTY; 2], |node| totals[node.index()]).map(|set| {
                let new = || {
                    let set = graph.pool[set].clone();
                    let is_unknown = set.contains(Program::EXTERNAL);
                    let unknown = Verdict::Unknown(Cause::UnseenMemory);
                    answers.intern(if is_unknown { unknown } else { Verdict::Known }, set)
                };
                if runs { *known.entry(set).or_insert_with(new) } else { Answer::UNREACHABLE }
            });
        Effects { reads, writes }
    };
    let mut found = ModRef { functions: Vec::new(), calls: Vec::new() };
    let is_wanted = |id: &FunctionId| only.is_none_or(|only| only.contains(id));
    for (function, body) in defined_functions(program).filter(|(id, _)| is_wanted(id)) {
        found.functions.push((function, effects(function, graph.existing(Part::Whole(function)))));
        for call in body.calls.iter().filter(|call| call.kind.is_written()) {
            let node = graph.existing(Part::Call(function, call.origin.instruction));
            found.calls.push((function, call, effects(function, node)));
        }
    }
    Ok(found)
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

struct Graph<'a> {
    program: &'a Program,
    /// Each node has the sets that it reads, and those that it writes, by itself.
    graph: DiGraph<[Vec<SetId>; 2], ()>,
    nodes: FxHashMap<Part, NodeIndex>,
    pool: SetPool,
    closure: Closure,
}

impl<'a> Graph<'a> {
    fn new(program: &'a Program) -> Self {
        let (graph, nodes, pool, closure) = Default::default();
        Self { program, graph, nodes, pool, closure }
    }

    fn existing(&self, part: Part) -> Option<NodeIndex> {
        self.nodes.get(&part).copied()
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

    fn add_calls(&mut self, answers: &mut Answers, running: &[FunctionId]) -> Result<()> {
        let program = self.program;
        let mut indirect = Vec::new();
        for &function in running {
            self.include(Part::Whole(function), Part::Fixed(function));
            for call in
                program.body(function).calls.iter().filter(|it| it.kind != CallKind::Replaced)
            {
                match call.callee.direct() {
                    Some(callee) => self.include_at(function, call.origin, Part::Fixed(callee)),
                    None => indirect.push((function, call)),
                }
            }
        }
        for (&(function, &Call { origin, .. }), answer) in
            indirect.iter().zip(answers.callees(&indirect)?)
        {
            let callees = Part::Callees(answer.set);
            if self.existing(callees).is_none() {
                self.include_functions(callees, &answers.sets()[answer.set]);
            }
            self.include_at(function, origin, callees);
            if answer.is_unknown() {
                self.include_at(function, origin, Part::UnseenCode);
            }
        }
        Ok(())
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

    /// For each node, all that it reads and all that it writes.
    fn totals(&mut self) -> Vec<[SetId; 2]> {
        let mut totals = vec![[SetPool::EMPTY; 2]; self.graph.node_count()];
        let mut unions = FxHashMap::default();
        // Each component comes after those that it includes.
        for component in petgraph::algo::kosaraju_scc(&self.graph) {
            let total = [0, 1].map(|side| {
                let own = component.iter().flat_map(|&node| &self.graph[node][side]).copied();
                let included = component.iter().flat_map(|&node| self.graph.neighbors(node));
                let mut sets: Vec<_> =
                    own.chain(included.map(|node| totals[node.index()][side])).collect();
                sets.sort_unstable();
                sets.dedup();
                *unions.entry(sets).or_insert_with_key(|sets| {
                    let sets: Vec<_> = sets.iter().map(|&set| &self.pool[set]).collect();
                    self.pool.intern(ObjectSet::union_of(&sets))
                })
            });
            component.iter().for_each(|node| totals[node.index()] = total);
        }
        totals
    }
}
