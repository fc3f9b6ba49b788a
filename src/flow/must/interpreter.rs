//! Runs a function's code on what must alias. A callee's registers follow its caller's.

use super::effects::{Callees, is_library_call};
use super::paths::Aliases;
use crate::flow::Register;
use crate::flow::forward::{self, Forward};
use crate::ir::*;
use crate::support::{Limit, Limits};
use index_vec::IndexVec;
use std::cell::OnceCell;
use std::ops::Range;
use std::sync::Arc;

/// In a block, before a point; or at its end, if the point is past that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CodePoint {
    pub block: BlockId,
    pub before: Point,
}

/// How one kind of memory keeps what must alias.
pub trait Memory {
    type State: Clone + PartialEq;

    /// The code as it is run.
    fn prepare(&self, code: &Arc<Code>) -> Arc<Code>;
    fn start(&self) -> Self::State;
    fn aliases(state: &Self::State) -> &dyn Aliases;
    fn forget(state: &mut Self::State, registers: Range<usize>);
    fn copy(state: &mut Self::State, to: Register, from: Register);
    /// For the instructions that do more than move values between registers.
    fn run(
        &self,
        state: &mut Self::State,
        frame: FrameLayout,
        point: Point,
        instruction: &Instruction,
    );
    /// Of a call that is not followed. `callees` is `None` unless they are all known.
    fn skip(
        &self,
        state: &mut Self::State,
        caller: FunctionId,
        call: CallId,
        callees: Option<&[FunctionId]>,
    );
    /// On the way to a handler.
    fn unwind(state: &mut Self::State, frame: FrameLayout);
    fn join(a: &Self::State, b: &Self::State) -> Self::State;
    /// Drops what says nothing.
    fn tidy(state: &mut Self::State);
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub program: &'a Program,
    pub callees: &'a Callees,
    pub limits: &'a Limits,
    /// How many calls deep a callee is run.
    pub depth: usize,
}

pub struct Interpreter<'a, M> {
    context: Context<'a>,
    memory: M,
    prepared: IndexVec<FunctionId, OnceCell<Arc<Code>>>,
    /// Whether each function's code is small enough to be run for a call.
    is_small: IndexVec<FunctionId, OnceCell<bool>>,
}

/// Where one run of a function keeps its variables.
#[derive(Clone, Copy)]
pub struct FrameLayout<'a> {
    pub function: FunctionId,
    pub code: &'a Code,
    /// Added to the function's own registers.
    base: usize,
}

impl FrameLayout<'_> {
    pub fn register(self, var: Var) -> Register {
        let register = Register::of(self.code, var);
        if register < Register::FIRST_LOCAL { register } else { register + self.base }
    }

    /// The variable's register, and those of all later variables and frames.
    pub fn from(self, var: Var) -> Range<usize> {
        self.register(var).index()..usize::MAX
    }
}

struct Frame<'a, M: Memory> {
    interpreter: &'a Interpreter<'a, M>,
    layout: FrameLayout<'a>,
    depth: usize,
    /// Of the caller: it gets what is returned.
    result: Option<Register>,
    exits: Vec<(BlockId, M::State)>,
}

impl<'a, M: Memory> Interpreter<'a, M> {
    pub fn new(context: Context<'a>, memory: M) -> Self {
        let functions = context.program.functions.indices();
        let prepared = functions.clone().map(|_| OnceCell::new()).collect();
        Self { context, memory, prepared, is_small: functions.map(|_| OnceCell::new()).collect() }
    }

    fn code(&self, function: FunctionId) -> Option<&Code> {
        let code = self.context.program.body(function).code.as_ref()?;
        Some(self.prepared[function].get_or_init(|| self.memory.prepare(code)))
    }

    fn small_code(&self, function: FunctionId) -> Option<&Code> {
        let Context { program, limits, .. } = self.context;
        let code = program.body(function).code.as_ref()?;
        let is_small = || !limits.is_passed(Limit::CalleeInstructions, code.instructions().count());
        self.is_small[function].get_or_init(is_small).then(|| self.code(function))?
    }

    pub fn visit(
        &self,
        function: FunctionId,
        points: &[CodePoint],
        visit: &mut dyn FnMut(CodePoint, &dyn Aliases),
    ) {
        let Some(code) = self.code(function) else { return };
        let layout = FrameLayout { function, code, base: 0 };
        let mut frame =
            Frame { interpreter: self, layout, depth: 0, result: None, exits: Vec::new() };
        let mut entries = forward::solve(code, &mut frame, self.memory.start());
        for points in points.chunk_by(|a, b| a.block == b.block) {
            let mut state = entries[points[0].block].take();
            let mut rest = code.blocks[points[0].block].instructions.iter().peekable();
            for &point in points {
                while let Some(next) = rest.next_if(|(at, _)| *at < point.before) {
                    state = state.and_then(|state| frame.step(state, next));
                }
                state.iter().for_each(|state| visit(point, M::aliases(state)));
            }
        }
    }
}

fn only(register: Register) -> Range<usize> {
    register.index()..register.index() + 1
}

impl<M: Memory> Frame<'_, M> {
    /// `None` if the instruction never completes.
    fn step(
        &mut self,
        mut state: M::State,
        (point, instruction): &(Point, Instruction),
    ) -> Option<M::State> {
        let layout = self.layout;
        match *instruction {
            Instruction::Opaque(var) | Instruction::Forget(var) => {
                M::forget(&mut state, only(layout.register(var)))
            }
            Instruction::Release(first) => M::forget(&mut state, layout.from(first)),
            Instruction::Exact(Statement::Copy { to, from }) => {
                M::copy(&mut state, layout.register(to), layout.register(from));
            }
            Instruction::Return(value) => match (self.result, value) {
                (Some(to), Some(from)) => M::copy(&mut state, to, layout.register(from)),
                (to, _) => to.into_iter().for_each(|to| M::forget(&mut state, only(to))),
            },
            Instruction::Call { ref callee, id, ref args, result } => {
                return self.call(state, (callee, id), args, result.map(|it| layout.register(it)));
            }
            _ => self.interpreter.memory.run(&mut state, layout, *point, instruction),
        }
        Some(state)
    }

    fn call(
        &mut self,
        mut state: M::State,
        (callee, id): (&Callee, CallId),
        args: &[Option<Var>],
        result: Option<Register>,
    ) -> Option<M::State> {
        let (interpreter, caller) = (self.interpreter, self.layout);
        let Context { program, callees, depth, .. } = interpreter.context;
        let (body, callees) =
            (program.body(caller.function), callees.of(caller.function, id, callee));
        if let Some(&[function]) = callees
            && self.depth < depth
            && !is_library_call(program, &body.calls[id])
            && let Some(code) = interpreter.small_code(function)
        {
            let base = caller.base + caller.code.own_vars() + body.vars.len();
            let layout = FrameLayout { function, code, base };
            let passed =
                code.parameters.iter().zip(args).filter_map(|(&param, &arg)| param.zip(arg));
            passed.for_each(|(param, arg)| {
                M::copy(&mut state, layout.register(param), caller.register(arg))
            });
            M::tidy(&mut state);
            let mut callee =
                Frame { interpreter, layout, depth: self.depth + 1, result, exits: Vec::new() };
            forward::solve(code, &mut callee, state);
            return callee.exits.into_iter().map(|(_, exit)| exit).reduce(|a, b| M::join(&a, &b));
        }
        interpreter.memory.skip(&mut state, caller.function, id, callees);
        result.into_iter().for_each(|result| M::forget(&mut state, only(result)));
        Some(state)
    }
}

impl<M: Memory> Forward for Frame<'_, M> {
    type State = M::State;

    fn run_block(&mut self, block: BlockId, state: M::State) -> Option<M::State> {
        let instructions = &self.layout.code.blocks[block].instructions;
        let mut state =
            instructions.iter().try_fold(state, |state, next| self.step(state, next))?;
        let returns = instructions.iter().rev().any(|it| matches!(it.1, Instruction::Return(_)));
        if returns {
            M::forget(&mut state, self.layout.from(Var::FIRST_LOCAL));
        }
        M::tidy(&mut state);
        if !returns {
            return Some(state);
        }
        self.exits.retain(|exit| exit.0 != block);
        self.exits.push((block, state));
        None
    }

    fn caught(&mut self, block: BlockId, state: &M::State) -> M::State {
        let mut state = state.clone();
        for var in self.layout.code.blocks[block].forgotten() {
            M::forget(&mut state, only(self.layout.register(var)));
        }
        M::unwind(&mut state, self.layout);
        M::tidy(&mut state);
        state
    }

    fn join(&mut self, a: &M::State, b: &M::State) -> M::State {
        M::join(a, b)
    }
}
