//! Where each variable of the user's code is used and defined, and who calls each function.

use crate::graphs::Graphs;
use crate::graphs::calls::CallGraph;
use crate::ir::ssa::TextRules;
use crate::ir::*;
use crate::pta::answers::Answers;
use crate::pta::sets::{ObjectSet, SetId};
use crate::pta::solution::SharedSets;
use anyhow::Result;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::Arc;

/// A statement or a call, in its function.
#[derive(Clone, Copy)]
pub enum Use {
    Statement(StatementId),
    Argument(CallId, usize),
    Result(CallId),
}

/// A field of some objects; or a static one, as the object that holds it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Cell {
    Field(FieldId),
    Static(ObjectId),
}

pub struct Uses<'a> {
    pub program: &'a Program,
    calls: Arc<CallGraph>,
    /// The user's functions that run, and the bridges that pass calls on to them.
    pub functions: Vec<FunctionId>,
    of_variables: FxHashMap<FunctionId, Rc<FxHashMap<Var, Vec<Use>>>>,
    pub loads: FxHashMap<Cell, Vec<(FunctionId, StatementId)>>,
    pub allocations: FxHashMap<ObjectId, Value>,
    /// For each class that stands for a function, such as a lambda's: what the library calls on it.
    pub callbacks: FxHashMap<TypeId, Vec<FunctionId>>,
    /// For each class: the method of the user's that turns its objects into text.
    pub to_text: FxHashMap<TypeId, FunctionId>,
    /// Calls share their sets of callees, so each function lists the sets that have it.
    sets_with: FxHashMap<FunctionId, Vec<SetId>>,
    calls_with: FxHashMap<SetId, Vec<(FunctionId, CallId)>>,
}

/// The sets of all the variables of some functions, since a batch costs little more than one.
pub struct Targets {
    starts: FxHashMap<FunctionId, usize>,
    sets: SharedSets,
}

impl Targets {
    pub fn of(answers: &Answers, functions: &[FunctionId]) -> Self {
        let (mut starts, mut values) = (FxHashMap::default(), Vec::new());
        for &function in functions {
            starts.insert(function, values.len());
            values.extend(
                answers.program.body(function).vars.indices().map(|var| Value { function, var }),
            );
        }
        Self { starts, sets: answers.solution.targets_of_all(&values) }
    }

    pub fn at(&self, value: Value) -> &ObjectSet {
        &self.sets.pool[self.sets.sets[self.starts[&value.function] + value.var.index()]]
    }
}

pub fn is_followed(function: &Function) -> bool {
    matches!(function.kind, FunctionKind::Defined | FunctionKind::Bridge)
}

fn callbacks(program: &Program, rules: &TextRules) -> FxHashMap<TypeId, Vec<FunctionId>> {
    let mut found = FxHashMap::<_, Vec<_>>::default();
    for selector in
        program.types.selectors.iter().filter(|it| rules.functional.contains(&it.receiver))
    {
        for &(class, function) in
            selector.targets.iter().filter(|it| is_followed(&program.functions[it.1]))
        {
            found.entry(class).or_default().push(function);
        }
    }
    found
}

impl<'a> Uses<'a> {
    pub fn new(graphs: &mut Graphs<'a>, rules: &TextRules) -> Result<Self> {
        let (program, calls) = (graphs.answers.program, graphs.calls()?);
        let mut functions = calls.running.clone();
        functions.retain(|&it| is_followed(&program.functions[it]));
        let (of_variables, loads, allocations, sets_with, calls_with) = Default::default();
        let callbacks = callbacks(program, rules);
        let to_text = rules.to_text.iter().flat_map(|&it| &program.types.selectors[it].targets);
        let to_text = to_text.copied().filter(|it| is_followed(&program.functions[it.1])).collect();
        let mut uses = Self {
            to_text,
            program,
            calls,
            functions,
            callbacks,
            of_variables,
            loads,
            allocations,
            sets_with,
            calls_with,
        };
        for function in uses.functions.clone() {
            let body = program.body(function);
            for (id, statement) in body.statements.iter_enumerated() {
                match *statement {
                    Statement::Load { from, .. } => {
                        let cell = uses.cell_at(function, from);
                        cell.into_iter()
                            .for_each(|it| uses.loads.entry(it).or_default().push((function, id)));
                    }
                    Statement::Allocate { to, object } => {
                        _ = uses.allocations.insert(object, Value { function, var: to })
                    }
                    _ => {}
                }
            }
            for (call, _) in
                body.calls.iter_enumerated().filter(|it| it.1.kind != CallKind::Replaced)
            {
                uses.calls_with
                    .entry(uses.calls.callees(function, call).set)
                    .or_default()
                    .push((function, call));
            }
        }
        let mut sets = Vec::from_iter(uses.calls_with.keys().copied());
        sets.sort_unstable();
        for set in sets {
            for callee in
                graphs.answers.sets()[set].iter().filter_map(|it| program.objects[it].function)
            {
                uses.sets_with.entry(callee).or_default().push(set);
            }
        }
        Ok(uses)
    }

    /// `None` for an array's elements, which count as the array's own content.
    pub fn cell_at(&mut self, function: FunctionId, place: Place) -> Option<Cell> {
        let body = self.program.body(function);
        if body.declared_type(place.base).is_none() {
            let uses = self.in_function(function);
            let holder = uses.get(&place.base).into_iter().flatten().find_map(|it| match *it {
                Use::Statement(id) => match body.statements[id] {
                    Statement::AddressOf { object, .. } => Some(object),
                    _ => None,
                },
                _ => None,
            });
            if let Some(holder) = holder {
                return Some(Cell::Static(holder));
            }
        }
        place.shift.field().filter(|&it| it != FieldId::ELEMENT).map(Cell::Field)
    }

    pub fn in_function(&mut self, function: FunctionId) -> Rc<FxHashMap<Var, Vec<Use>>> {
        let body = self.program.body(function);
        let index = || {
            let mut uses = FxHashMap::<_, Vec<_>>::default();
            for (id, statement) in body.statements.iter_enumerated() {
                statement.with_vars(|var| {
                    uses.entry(var).or_default().push(Use::Statement(id));
                    var
                });
            }
            for (id, call) in body.calls.iter_enumerated() {
                let args =
                    call.args.iter().enumerate().map(|(at, &var)| (var, Use::Argument(id, at)));
                for (var, used) in args.chain([(call.result, Use::Result(id))]) {
                    var.into_iter().for_each(|var| uses.entry(var).or_default().push(used));
                }
            }
            Rc::new(uses)
        };
        self.of_variables.entry(function).or_insert_with(index).clone()
    }

    pub fn callees(
        &self,
        answers: &Answers,
        function: FunctionId,
        call: CallId,
    ) -> Vec<FunctionId> {
        let objects = answers.sets()[self.calls.callees(function, call).set].iter();
        objects.filter_map(|it| self.program.objects[it].function).collect()
    }

    pub fn callers(&self, callee: FunctionId) -> Vec<(FunctionId, CallId)> {
        let sets = self.sets_with.get(&callee).into_iter().flatten();
        sets.flat_map(|it| &self.calls_with[it]).copied().collect()
    }
}
