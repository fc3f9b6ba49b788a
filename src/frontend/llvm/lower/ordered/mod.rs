//! Lowers a function to ordered code, once its statements have their variables and calls.

mod dominance;
mod instructions;
mod library;
mod variables;

use super::Lowerer;
use super::function::FunctionLowerer;
use crate::frontend::llvm::api::{Location, Opcode, SourceScope, Value};
use crate::frontend::llvm::promote::Assignments;
use crate::ir::{
    Block, BlockId, Body, CallId, Code, FunctionId, Instruction, ObjectId, Point, Position, Shift,
    Statement, Var,
};
use crate::support::Adjacency;
use rustc_hash::{FxHashMap, FxHashSet};

const ASSUMPTION: &str = "there is no data race: what another thread or a signal handler writes is seen only after \
    a volatile or atomic access, inline assembly, or a call of a library function that is not for strings or allocation";

/// What the functions of a module share.
#[derive(Default)]
pub struct Ordering<'m> {
    assignments: Assignments<'m>,
    /// The objects that stand for several symbols, and so for several addresses.
    shared_objects: FxHashSet<ObjectId>,
    bindings: FxHashMap<FunctionId, Vec<Binding<'m>>>,
}

impl<'m> Ordering<'m> {
    pub fn new(assignments: Assignments<'m>) -> Self {
        Self { assignments, ..Self::default() }
    }
}

/// At this point, the local of a source variable gets the value.
pub struct Binding<'m> {
    pub point: Point,
    pub local: Var,
    pub value: Value<'m>,
}

impl<'m> Lowerer<'m> {
    pub(super) fn start_ordering(&mut self) {
        let Some(ordering) = &mut self.ordering else { return };
        let mut seen = FxHashSet::default();
        ordering
            .shared_objects
            .extend(self.symbols.values().map(|it| it.object).filter(|&it| !seen.insert(it)));
    }

    pub(super) fn finish_ordering(&mut self) -> FxHashMap<FunctionId, Vec<Binding<'m>>> {
        let Some(ordering) = self.ordering.take() else { return FxHashMap::default() };
        if self.runs_alone() {
            library::drop_barriers(&mut self.program);
        }
        self.program.flow_assumptions = self.program.side_effect_assumptions.clone();
        self.program.flow_assumptions.push(ASSUMPTION.to_owned());
        ordering.bindings
    }
}

impl<'m> FunctionLowerer<'_, 'm> {
    /// `None` too for a function whose body may not be the code that runs.
    pub fn lower_in_order(&mut self, body: &Body) -> Option<Code> {
        self.module.ordering.as_ref()?;
        if self.module.replaceable.contains(&self.function)
            || self.function.has_attribute(self.module.naked)
        {
            return None;
        }
        let mut ordering = self.module.ordering.take()?;
        let variables = variables::Variables::find(self, body, &mut ordering);
        let calls = body.calls.iter_enumerated().filter(|(_, call)| call.kind.is_written());
        let objects =
            body.statements.iter().zip(&body.origins).filter_map(|(statement, origin)| {
                let Statement::Allocate { object, .. } = *statement else { return None };
                Some((origin.instruction, object))
            });
        let mut emitter = Emitter {
            body,
            shared_objects: &ordering.shared_objects,
            calls: calls.map(|(id, call)| (call.origin.instruction, id)).collect(),
            objects: objects.collect(),
            code: Code {
                locals: variables.count(),
                source_locals: variables.count(),
                ..Code::default()
            },
            variables,
            lowerer: self,
            block: Block::default(),
            point: 0,
            instruction: 0,
            line: None,
            temporaries: FxHashMap::default(),
            roots: FxHashMap::default(),
            phi_inputs: FxHashMap::default(),
        };
        emitter.function();
        let Emitter { mut code, variables, point: end, .. } = emitter;
        let bindings;
        (code.variables, bindings) = variables.finish(self.function, end);
        code.blocks.shrink_to_fit();
        code.lines.shrink_to_fit();
        code.assignments.shrink_to_fit();
        code.variables.shrink_to_fit();
        ordering.bindings.insert(self.module.function_id(self.function), bindings);
        self.module.ordering = Some(ordering);
        Some(code)
    }
}

struct Emitter<'e, 'a, 'm> {
    lowerer: &'e mut FunctionLowerer<'a, 'm>,
    body: &'e Body,
    shared_objects: &'e FxHashSet<ObjectId>,
    /// The call that is written at each instruction, and the last object that each allocates.
    calls: FxHashMap<u32, CallId>,
    objects: FxHashMap<u32, ObjectId>,
    variables: variables::Variables<'m>,
    code: Code,
    block: Block,
    point: Point,
    instruction: u32,
    /// Of the run that is being emitted.
    line: Option<Position>,
    /// For the values that have no variable of the body's.
    temporaries: FxHashMap<Value<'m>, Var>,
    /// Where each chain of constant steps starts, and how far it goes.
    roots: FxHashMap<Value<'m>, (Value<'m>, Shift)>,
    /// By the block that they come from. A phi reads a temporary that each of those has written.
    phi_inputs: FxHashMap<Value<'m>, Vec<(Var, Value<'m>)>>,
}

fn is_invoke(block: Value) -> bool {
    block.terminator().is_some_and(|it| it.opcode() == Some(Opcode::LLVMInvoke))
}

impl<'m> Emitter<'_, '_, 'm> {
    fn function(&mut self) {
        let (function, byval) = (self.lowerer.function, self.lowerer.module.byval);
        // A handler sees a block as it starts, so a call that may throw gets a block of its own.
        let ids = function.blocks().scan(BlockId::new(0), |next, block| {
            Some((block, std::mem::replace(next, *next + 1 + usize::from(is_invoke(block)))))
        });
        let ids: FxHashMap<_, _> = ids.collect();
        let edges = self.body.outline.iter_enumerated().flat_map(|(id, block)| {
            block.successors.iter().chain(&block.handlers).map(move |to| (id.raw(), to.raw()))
        });
        let is_reached = Adjacency::new(self.body.outline.len(), edges).reach(vec![0]);
        let phis: FxHashMap<_, _> = function
            .blocks()
            .flat_map(Value::instructions)
            .filter_map(|it| self.add_phi(it))
            .collect();
        for (index, param) in function.params().enumerate() {
            // The caller's struct is not the callee's copy of it.
            let var = self.var(param).filter(|_| function.type_attribute(index, byval).is_none());
            self.code.parameters.push(var);
        }
        for (block, is_reached) in function.blocks().zip(is_reached) {
            if is_reached {
                self.reached_block(block, &ids, &phis);
                continue;
            }
            let count = block.instructions().count() as u32;
            (self.point, self.instruction) = (self.point + count, self.instruction + count);
            (0..=usize::from(is_invoke(block))).for_each(|_| self.end_block());
        }
    }

    fn add_phi(&mut self, phi: Value<'m>) -> Option<(Value<'m>, Var)> {
        (phi.opcode() == Some(Opcode::LLVMPHI) && is_followed(phi)).then_some(())?;
        let temporary = self.temporary();
        phi.incoming().for_each(|(input, from)| {
            self.phi_inputs.entry(from).or_default().push((temporary, input))
        });
        Some((phi, temporary))
    }

    fn reached_block(
        &mut self,
        block: Value<'m>,
        ids: &FxHashMap<Value<'m>, BlockId>,
        phis: &FxHashMap<Value<'m>, Var>,
    ) {
        let last = block.terminator().expect("verified IR ends each block");
        let inputs = self.phi_inputs.remove(&block).unwrap_or_default();
        let (of_last, inputs): (Vec<_>, Vec<_>) = inputs.into_iter().partition(|it| it.1 == last);
        for instruction in block.instructions() {
            self.assign_variables(instruction);
            if instruction == last {
                inputs.iter().for_each(|&(to, input)| self.copy(to, input));
            }
            if instruction == last && is_invoke(block) {
                self.block.successors.push(ids[&block] + 1);
                self.end_block();
            }
            match phis.get(&instruction) {
                Some(&from) => {
                    let to = self.var(instruction).expect("it is a pointer");
                    self.push(Instruction::Exact(Statement::Copy { to, from }));
                }
                None if instruction.opcode() == Some(Opcode::LLVMPHI) => {}
                None => {
                    // Nothing can be put before a landing pad, to look at the start of its line.
                    let is_pad = instruction.opcode() == Some(Opcode::LLVMLandingPad);
                    self.locate(instruction.own_location().filter(|_| !is_pad));
                    self.instruction(instruction);
                }
            }
            if instruction == last {
                of_last.iter().for_each(|&(to, input)| self.copy(to, input));
            }
            (self.point, self.instruction) = (self.point + 1, self.instruction + 1);
        }
        self.block.successors.extend(last.successors().map(|it| ids[&it]));
        if is_invoke(block) {
            self.block.handlers.extend(self.block.successors.pop());
        }
        self.block.successors.sort_unstable();
        self.block.successors.dedup();
        let test =
            last.null_test().filter(|it| self.block.successors.len() == 2 && !it.0.is_constant());
        self.block.if_null = test.and_then(|(pointer, to)| Some((self.var(pointer)?, ids[&to])));
        self.end_block();
    }

    fn end_block(&mut self) {
        let next = Block { points: self.point..self.point, ..Block::default() };
        let mut block = std::mem::replace(&mut self.block, next);
        block.points.end = self.point;
        block.instructions.shrink_to_fit();
        self.code.blocks.push(block);
        self.line = None;
    }

    fn assign_variables(&mut self, before: Value<'m>) {
        for change in self.variables.changes_before(before) {
            self.locate(change.location);
            if let Some(local) = change.local {
                match change.value {
                    Some(value) => self.copy(local, value),
                    None => self.push(Instruction::Forget(local)),
                }
                self.variables.record(self.point, local, change.value);
            }
            self.code.assignments.push(self.point);
            self.point += 1;
        }
    }

    fn locate(&mut self, at: Option<(Location<'m>, SourceScope<'m>)>) {
        let module = &mut *self.lowerer.module;
        let Some((location, scope)) = at else { return };
        self.variables.enter(scope, self.point);
        let Some(position) = module.positions.convert(Some(location), &mut module.program.files)
        else {
            return;
        };
        if self
            .line
            .replace(position)
            .is_none_or(|it| (it.file, it.line) != (position.file, position.line))
        {
            self.code.lines.push((self.point, position));
        }
    }

    fn push(&mut self, instruction: Instruction) {
        self.block.instructions.push((self.point, instruction));
    }

    fn temporary(&mut self) -> Var {
        self.code.locals += 1;
        Var::local(self.code.locals - 1)
    }

    /// Of a parameter or an instruction.
    fn var(&mut self, value: Value<'m>) -> Option<Var> {
        is_followed(value).then_some(())?;
        let known = self.lowerer.final_var(value).or_else(|| self.temporaries.get(&value).copied());
        known.or_else(|| {
            let temporary = self.temporary();
            self.temporaries.insert(value, temporary);
            Some(temporary)
        })
    }

    fn copy(&mut self, to: Var, value: Value<'m>) {
        let from = self.operand(value);
        self.push(from.map_or(Instruction::Opaque(to), |from| {
            Instruction::Exact(Statement::Copy { to, from })
        }));
    }
}

/// A pointer in the usual address space.
fn is_followed(value: Value) -> bool {
    value.ty().address_space() == Some(0)
}
