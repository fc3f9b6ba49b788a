//! Runs a function's steps on what must alias. A callee's registers follow its caller's.

use super::effects::{self, Changes};
use super::{Aliases, May, Options, Path};
use crate::ir::flow::{Flow, Forward, Register, Step};
use crate::ir::{BlockId, Callee, FunctionId, Program, Value};
use crate::sets::SetId;
use smallvec::SmallVec;

/// A callee with more steps than this is known only by the fields that it may change.
const LARGEST_CALLEE: usize = 400;

/// In a block, before an instruction; or at its end, if the instruction is past that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub block: BlockId,
    pub before: u32,
}

pub struct Must<'a> {
    program: &'a Program,
    may: &'a May,
    options: Options,
    changes: Vec<Changes>,
    /// The steps of each function that is small enough to be run for a call.
    small: Vec<Option<&'a Flow>>,
}

#[derive(Clone, PartialEq)]
struct State<A> {
    aliases: A,
    /// What registers may point to, sorted.
    targets: Vec<(Register, SetId)>,
}

struct Frame<'m, A> {
    must: &'m Must<'m>,
    function: FunctionId,
    flow: &'m Flow,
    /// Added to the function's own registers.
    base: usize,
    depth: usize,
    /// Of the caller: it gets what is returned.
    result: Option<Register>,
    exits: Vec<(BlockId, State<A>)>,
}

impl<'a> Must<'a> {
    pub fn new(program: &'a Program, may: &'a May, options: Options) -> Self {
        let flows = program.functions.iter().map(|function| function.body.flow.as_deref());
        let small = flows.map(|it| it.filter(|flow| flow.steps().count() <= LARGEST_CALLEE));
        Self {
            program,
            may,
            options,
            changes: effects::of_all(program, may),
            small: small.collect(),
        }
    }

    /// Shows what holds, whoever calls the function, at each of the sorted points that is reached.
    pub fn visit<A: Aliases>(
        &self,
        function: FunctionId,
        points: &[Point],
        mut visit: impl FnMut(Point, &A),
    ) {
        let Some(flow) = &self.program.body(function).flow else { return };
        let mut frame = Frame {
            must: self,
            function,
            flow,
            base: 0,
            depth: 0,
            result: None,
            exits: Vec::new(),
        };
        let start = State { aliases: A::new(self.options.most_fields), targets: Vec::new() };
        let mut entries = flow.solve(&mut frame, start);
        for points in points.chunk_by(|a, b| a.block == b.block) {
            let mut state = entries[points[0].block].take();
            let mut steps = flow.blocks[points[0].block].steps.iter().peekable();
            for &point in points {
                while let Some((_, step)) = steps.next_if(|(at, _)| *at < point.before) {
                    state = state.and_then(|state| frame.step(state, step));
                }
                state.iter().for_each(|state| visit(point, &state.aliases));
            }
        }
    }
}

impl<A: Aliases> State<A> {
    fn target(&self, register: Register) -> Option<SetId> {
        self.targets.iter().find(|it| it.0 == register).map(|it| it.1)
    }

    fn set_target(&mut self, register: Register, set: Option<SetId>) {
        match (self.targets.binary_search_by_key(&register, |it| it.0), set) {
            (Ok(position), Some(set)) => self.targets[position].1 = set,
            (Ok(position), None) => _ = self.targets.remove(position),
            (Err(position), Some(set)) => self.targets.insert(position, (register, set)),
            (Err(_), None) => {}
        }
    }

    fn forget(&mut self, registers: std::ops::Range<usize>) {
        self.targets.retain(|it| !registers.contains(&it.0.index()));
        self.aliases.forget(registers);
    }

    fn forget_one(&mut self, register: Register) {
        self.forget(register.index()..register.index() + 1);
    }

    fn copy(&mut self, to: Register, from: Register) {
        self.aliases.assign(to, &Path::of(from));
        self.set_target(to, self.target(from));
    }

    fn join(&self, other: &Self) -> Self {
        let targets =
            self.targets.iter().filter(|it| other.targets.contains(it)).copied().collect();
        Self { aliases: self.aliases.join(&other.aliases), targets }
    }
}

impl<A: Aliases> Frame<'_, A> {
    fn own(&self, register: Register) -> Register {
        if register < Register::FIRST_LOCAL { register } else { register + self.base }
    }

    /// `None` if the step never completes.
    fn step(&mut self, mut state: State<A>, step: &Step) -> Option<State<A>> {
        match *step {
            Step::New { to, .. }
            | Step::Existing { to, .. }
            | Step::Unknown(to)
            | Step::Forget(to) => {
                state.forget_one(self.own(to));
            }
            Step::Move { to, from } => state.copy(self.own(to), self.own(from)),
            Step::Load { to, base, field } => {
                state.aliases.assign(self.own(to), &Path::of(self.own(base)).then(&[field]));
                state.set_target(self.own(to), None);
            }
            Step::Store { base, field, from } => {
                let apart = self.apart_from(&state, self.own(base));
                state.aliases.store(self.own(base), field, self.own(from), &apart);
            }
            Step::Call { callee, id, ref args, result } => {
                let callees = match callee {
                    Callee::Direct(ref callee) => Some(std::slice::from_ref(callee)),
                    _ => self.must.may.callees.get(&(self.function, id)).map(|callees| &**callees),
                };
                return self.call(state, callees, args, result.map(|it| self.own(it)));
            }
            Step::Barrier => self.invalidate(&mut state, &None),
            Step::Return(value) => match (self.result, value) {
                (Some(to), Some(from)) => state.copy(to, self.own(from)),
                (to, _) => to.into_iter().for_each(|to| state.forget_one(to)),
            },
            Step::Release(first) => state.forget(self.own(first).index()..usize::MAX),
            Step::Observe { register, var, .. } if state.target(self.own(register)).is_none() => {
                let set = self.must.may.targets.get(&Value { function: self.function, var });
                state.set_target(self.own(register), set.copied());
            }
            Step::Observe { .. } | Step::Publish(_) => {}
        }
        Some(state)
    }

    /// The registers that the may-analysis tells from `base`, or from one that must alias it.
    fn apart_from(&self, state: &State<A>, base: Register) -> Vec<Register> {
        let (pool, base) = (&self.must.may.pool, Path::of(base));
        let (same, others): (SmallVec<[_; 8]>, SmallVec<[_; 8]>) = state
            .targets
            .iter()
            .copied()
            .partition(|it| state.aliases.must_alias(&Path::of(it.0), &base));
        let is_apart = |other: &(Register, SetId)| {
            same.iter().any(|it| !pool[it.1].intersects(&pool[other.1]))
        };
        others.into_iter().filter(is_apart).map(|(register, _)| register).collect()
    }

    fn invalidate(&self, state: &mut State<A>, changes: &Changes) {
        let fields = &self.must.program.types.fields;
        state.aliases.invalidate(&|field| match changes {
            Some(changed) => changed.binary_search(&field).is_ok(),
            None => fields[field].writers.is_empty(),
        });
    }

    fn call(
        &mut self,
        mut state: State<A>,
        callees: Option<&[FunctionId]>,
        args: &[Option<Register>],
        result: Option<Register>,
    ) -> Option<State<A>> {
        let must = self.must;
        if let Some(&[function]) = callees
            && self.depth < must.options.depth
            && let Some(flow) = must.small[function.index()]
        {
            let base = self.base + self.flow.registers;
            let mut callee = Frame {
                must,
                function,
                flow,
                base,
                depth: self.depth + 1,
                result,
                exits: Vec::new(),
            };
            for (&param, &arg) in flow.parameters.iter().zip(args) {
                param
                    .zip(arg)
                    .into_iter()
                    .for_each(|(param, arg)| state.copy(callee.own(param), self.own(arg)));
            }
            state.aliases.tidy();
            flow.solve(&mut callee, state);
            return callee.exits.into_iter().map(|(_, exit)| exit).reduce(|a, b| a.join(&b));
        }
        match callees {
            Some(callees) => {
                callees.iter().for_each(|it| self.invalidate(&mut state, &must.changes[it.index()]))
            }
            None => self.invalidate(&mut state, &None),
        }
        result.into_iter().for_each(|result| state.forget_one(result));
        Some(state)
    }
}

impl<A: Aliases> Forward for Frame<'_, A> {
    type State = State<A>;

    fn run_block(&mut self, block: BlockId, state: State<A>) -> Option<State<A>> {
        let steps = &self.flow.blocks[block].steps;
        let mut state = steps.iter().try_fold(state, |state, (_, step)| self.step(state, step))?;
        let returns = steps.iter().rev().any(|(_, step)| matches!(step, Step::Return(_)));
        if returns {
            state.forget(self.own(Register::FIRST_LOCAL).index()..usize::MAX);
        }
        state.aliases.tidy();
        if !returns {
            return Some(state);
        }
        self.exits.retain(|exit| exit.0 != block);
        self.exits.push((block, state));
        None
    }

    fn caught(&mut self, block: BlockId, state: &State<A>) -> State<A> {
        let mut state = state.clone();
        state.forget(self.base + self.flow.locals_end..usize::MAX);
        self.flow.blocks[block]
            .forgotten()
            .for_each(|register| state.forget_one(self.own(register)));
        state.aliases.invalidate(&|_| true);
        state.aliases.tidy();
        state
    }

    fn join(&mut self, a: &State<A>, b: &State<A>) -> State<A> {
        a.join(b)
    }
}
