//! How a mark on a pointer spreads through the program: that it is unknown, or that its set is large.

use crate::ir::*;
use crate::pta::sets::{SetId, SetPool};
use crate::pta::solution::SharedSets;
use crate::support::Adjacency;
use rustc_hash::{FxHashMap, FxHashSet};

pub type Node = u32;

/// Each is a node of the graph.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Fact {
    Marked(Value),
    /// The object holds a marked pointer.
    Holds(ObjectId),
    Escapes(ObjectId),
    // The rest stand for all the objects of a set, which many statements share.
    AnyHolds(SetId),
    AllHold(SetId),
    AllEscape(SetId),
    Passed(SetId, End),
}

/// What the answers have marked. A mark spreads to nothing else.
pub struct Marks {
    /// By the value's number.
    pub values: Vec<bool>,
    pub holders: FxHashSet<ObjectId>,
}

/// The sets that a mark spreads along.
pub struct Paths<'a> {
    pub numbering: &'a Numbering,
    /// By the value's number.
    pub targets: &'a SharedSets,
    /// By object.
    pub contents: &'a SharedSets,
}

pub struct Spread<'a> {
    program: &'a Program,
    paths: Paths<'a>,
    marks: &'a Marks,
    /// What passes through a marked pointer escapes.
    follows_escapes: bool,
    pool: SetPool,
    /// The sets of `paths.targets`, and then those of `paths.contents`, in `pool`.
    imported: [FxHashMap<SetId, SetId>; 2],
    nodes: FxHashMap<Fact, Node>,
    /// Those whose own edges have yet to be added.
    pending: Vec<Fact>,
    edges: Vec<(Node, Node)>,
}

impl<'a> Spread<'a> {
    pub fn new(
        program: &'a Program,
        paths: Paths<'a>,
        marks: &'a Marks,
        follows_escapes: bool,
    ) -> Self {
        Self {
            program,
            paths,
            marks,
            follows_escapes,
            pool: SetPool::default(),
            imported: Default::default(),
            nodes: FxHashMap::default(),
            pending: Vec::new(),
            edges: Vec::new(),
        }
    }

    fn import(&mut self, side: usize, index: usize) -> SetId {
        let from = [self.paths.targets, self.paths.contents][side];
        let set = from.sets[index];
        *self.imported[side].entry(set).or_insert_with(|| self.pool.intern(from.pool[set].clone()))
    }

    pub fn targets(&mut self, Value { function, var }: Value) -> SetId {
        self.import(0, self.paths.numbering.of(function, var) as usize)
    }

    fn may_hold(&self, fact: Fact) -> bool {
        match fact {
            Fact::Marked(it) => {
                self.marks.values[self.paths.numbering.of(it.function, it.var) as usize]
            }
            Fact::Holds(object) => self.marks.holders.contains(&object),
            Fact::Escapes(object) => {
                self.marks.holders.contains(&object) || self.program.objects[object].read_only
            }
            Fact::AllEscape(set) => self.follows_escapes && set != SetPool::EMPTY,
            Fact::AnyHolds(set) | Fact::AllHold(set) | Fact::Passed(set, _) => {
                set != SetPool::EMPTY
            }
        }
    }

    /// `None` if the answers rule the fact out.
    pub fn node(&mut self, fact: Fact) -> Option<Node> {
        let next = self.nodes.len() as Node;
        self.may_hold(fact).then(|| {
            *self.nodes.entry(fact).or_insert_with(|| {
                self.pending.push(fact);
                next
            })
        })
    }

    fn imply(&mut self, from: Fact, to: Fact) {
        if self.may_hold(from) && self.may_hold(to) {
            let edge = self.node(from).zip(self.node(to));
            self.edges.extend(edge);
        }
    }

    pub fn add_function(&mut self, function: FunctionId) {
        let body = self.program.body(function);
        let value = |var| Value { function, var };
        let marked = |var| Fact::Marked(value(var));
        let typing = self.program.typing.as_ref().map(|it| it.of(function));
        let is_probe = |var| typing.is_some_and(|it| it.is_probe(var));
        for &statement in &body.statements {
            match statement {
                // Where much is unknown, a probe has too many targets to move an address.
                Statement::Load { from: Place { base, .. }, .. } if is_probe(base) => {}
                Statement::Store { to: Place { base: to, .. }, from }
                | Statement::CopyMemory { to, from, .. }
                    if is_probe(to) || is_probe(from) => {}
                Statement::Copy { to, from }
                | Statement::Cast { to, from, .. }
                | Statement::Offset { to, from, .. } => self.imply(marked(from), marked(to)),
                Statement::Load { to, from } => {
                    let read = self.targets(value(from.base));
                    self.imply(Fact::AnyHolds(read), marked(to));
                    self.imply(marked(from.base), marked(to));
                }
                Statement::Store { to, from } => {
                    let [written, stored] = [to.base, from].map(|it| self.targets(value(it)));
                    self.imply(marked(from), Fact::AllHold(written));
                    self.imply(marked(to.base), Fact::AllEscape(stored));
                }
                Statement::CopyMemory { to, from, .. } => {
                    let [written, read] = [to, from].map(|it| self.targets(value(it)));
                    self.imply(Fact::AnyHolds(read), Fact::AllHold(written));
                    self.imply(marked(from), Fact::AllHold(written));
                    self.imply(marked(to), Fact::AllEscape(read));
                }
                Statement::Call(call) => self.add_call(function, &body.calls[call]),
                _ => {}
            }
        }
    }

    fn add_call(&mut self, function: FunctionId, call: &Call) {
        for (end, var) in call.ends() {
            let Some(outer) = var.map(|var| Value { function, var }) else { continue };
            match call.callee {
                Callee::Direct(callee) => self.link(Fact::Marked(outer), callee, end),
                Callee::Indirect(var) => {
                    let pointer = Value { function, var };
                    let passed = Fact::Passed(self.targets(pointer), end);
                    if let End::Argument(position) = end {
                        self.imply(Fact::Marked(outer), passed);
                        if !is_text(self.program, function, call, position) {
                            let handed = self.targets(outer);
                            self.imply(Fact::Marked(pointer), Fact::AllEscape(handed));
                        }
                    } else {
                        self.imply(passed, Fact::Marked(outer));
                        self.imply(Fact::Marked(pointer), Fact::Marked(outer));
                    }
                }
                Callee::Virtual(_) => {}
            }
        }
    }

    fn link(&mut self, outer: Fact, function: FunctionId, end: End) {
        let Some(var) = self.program.body(function).var_at(end) else { return };
        let inner = Fact::Marked(Value { function, var });
        if let End::Argument(_) = end { self.imply(outer, inner) } else { self.imply(inner, outer) }
    }

    fn add_edges_of(&mut self, fact: Fact) {
        let program = self.program;
        let members = |spread: &Self, set: SetId| spread.pool[set].iter().collect::<Vec<_>>();
        match fact {
            Fact::Marked(_) | Fact::Holds(_) => {}
            Fact::AnyHolds(set) => {
                members(self, set).into_iter().for_each(|it| self.imply(Fact::Holds(it), fact))
            }
            Fact::AllHold(set) => {
                members(self, set).into_iter().for_each(|it| self.imply(fact, Fact::Holds(it)))
            }
            Fact::AllEscape(set) => {
                members(self, set).into_iter().for_each(|it| self.imply(fact, Fact::Escapes(it)))
            }
            Fact::Passed(set, end) => {
                let callees =
                    members(self, set).into_iter().filter_map(|it| program.objects[it].function);
                callees.for_each(|callee| self.link(fact, callee, end));
            }
            Fact::Escapes(object) => {
                let held = self.import(1, object.index());
                self.imply(fact, Fact::Holds(object));
                self.imply(fact, Fact::AllEscape(held));
                let Some(function) = program.objects[object].function else { return };
                let body = program.body(function);
                for &var in body.params.iter().flatten().chain(&body.rest) {
                    self.imply(fact, Fact::Marked(Value { function, var }));
                }
                if let Some(var) = body.result {
                    let returned = self.targets(Value { function, var });
                    self.imply(fact, Fact::AllEscape(returned));
                }
            }
        }
    }

    pub fn finish(mut self) -> (Adjacency, FxHashMap<Fact, Node>) {
        while let Some(fact) = self.pending.pop() {
            self.add_edges_of(fact);
        }
        (Adjacency::new(self.nodes.len(), self.edges.iter().copied()), self.nodes)
    }
}

/// Whether unseen code would get the argument as text, which leads nowhere.
pub fn is_text(program: &Program, function: FunctionId, call: &Call, position: usize) -> bool {
    let typing = program.typing.as_ref().filter(|it| it.foreign_text.is_some());
    typing.is_some_and(|it| it.of(function).text_at(call.origin).has_argument(position))
}
