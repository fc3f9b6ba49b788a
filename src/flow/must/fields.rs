//! Memory that is fields of objects, where a store changes only the field that it names.

use super::effects::Changes;
use super::interpreter::{FrameLayout, Memory};
use super::paths::{Aliases, FieldAliases, Path};
use crate::flow::Register;
use crate::graphs::Graphs;
use crate::ir::Instruction::Exact;
use crate::ir::*;
use crate::pta::answers::{Answers, Request};
use crate::pta::sets::{SetId, SetPool};
use anyhow::Result;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;

pub struct Fields<'a, 'p, A> {
    answers: &'a Answers<'p>,
    changes: &'a [Changes],
    /// Only the sets that are known and have a member. An empty one rests wholly on what the
    /// may-analysis assumes away.
    targets: FxHashMap<Value, SetId>,
    nothing: A,
}

#[derive(Clone, PartialEq)]
pub struct State<A> {
    aliases: A,
    /// What registers may point to, sorted.
    targets: Vec<(Register, SetId)>,
}

impl<A> State<A> {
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
}

impl<'a, 'p, A: FieldAliases> Fields<'a, 'p, A> {
    pub fn new(
        graphs: &'a mut Graphs<'p>,
        changes: &'a [Changes],
        most_fields: usize,
    ) -> Result<Self> {
        let (answers, mut requests) = (&mut graphs.answers, Vec::new());
        for function in answers.running() {
            for instruction in
                answers.program.body(function).code.iter().flat_map(|it| it.instructions())
            {
                if let Instruction::Observe { var, .. } = *instruction {
                    requests.push(Request::of(function, var));
                }
            }
        }
        let found = requests.iter().zip(answers.of_all(&requests)?);
        let usable =
            found.filter(|(_, answer)| !answer.is_unknown() && answer.set != SetPool::EMPTY);
        let targets = usable.map(|(request, answer)| (request.value, answer.set)).collect();
        Ok(Self { answers, changes, targets, nothing: A::new(most_fields) })
    }

    /// The registers that the may-analysis tells from `base`, or from one that must alias it.
    fn apart_from(&self, state: &State<A>, base: Register) -> Vec<Register> {
        let (pool, base) = (self.answers.sets(), Path::of(base));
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
        let fields = &self.answers.program.types.fields;
        state.aliases.invalidate(&|field| match changes {
            Some(changed) => changed.binary_search(&field).is_ok(),
            None => fields[field].writers.is_empty(),
        });
    }
}

impl<A: FieldAliases> Memory for Fields<'_, '_, A> {
    type State = State<A>;

    fn prepare(&self, code: &Arc<Code>) -> Arc<Code> {
        code.clone()
    }

    fn start(&self) -> State<A> {
        State { aliases: self.nothing.clone(), targets: Vec::new() }
    }

    fn aliases(state: &State<A>) -> &dyn Aliases {
        &state.aliases
    }

    fn forget(state: &mut State<A>, registers: Range<usize>) {
        state.targets.retain(|it| !registers.contains(&it.0.index()));
        state.aliases.forget(registers);
    }

    fn copy(state: &mut State<A>, to: Register, from: Register) {
        state.aliases.assign(to, &Path::of(from));
        state.set_target(to, state.target(from));
    }

    fn run(&self, state: &mut State<A>, frame: FrameLayout, _: Point, instruction: &Instruction) {
        let field_of = |place: Place| place.shift.field().expect("the code was verified");
        match *instruction {
            // An address is that of any of the objects that its object stands for.
            Exact(Statement::Allocate { to, .. } | Statement::AddressOf { to, .. }) => {
                let to = frame.register(to).index();
                Self::forget(state, to..to + 1);
            }
            Exact(Statement::Load { to, from }) => {
                let path = Path::of(frame.register(from.base)).then(&[field_of(from)]);
                state.aliases.assign(frame.register(to), &path);
                state.set_target(frame.register(to), None);
            }
            Exact(Statement::Store { to, from }) => {
                let base = frame.register(to.base);
                let apart = self.apart_from(state, base);
                state.aliases.store(base, field_of(to), frame.register(from), &apart);
            }
            Instruction::Observe { local, var, .. }
                if state.target(frame.register(local)).is_none() =>
            {
                let set = self.targets.get(&Value { function: frame.function, var });
                state.set_target(frame.register(local), set.copied());
            }
            Instruction::Observe { .. } | Exact(Statement::Escape { .. }) => {}
            _ => self.invalidate(state, &None),
        }
    }

    fn skip(&self, state: &mut State<A>, _: FunctionId, _: CallId, callees: Option<&[FunctionId]>) {
        match callees {
            Some(callees) => {
                callees.iter().for_each(|it| self.invalidate(state, &self.changes[it.index()]))
            }
            None => self.invalidate(state, &None),
        }
    }

    /// An exception empties the stack.
    fn unwind(state: &mut State<A>, frame: FrameLayout) {
        Self::forget(state, frame.from(Var::local(frame.code.source_locals)));
        state.aliases.invalidate(&|_| true);
    }

    fn join(a: &State<A>, b: &State<A>) -> State<A> {
        let targets = a.targets.iter().filter(|it| b.targets.contains(it)).copied().collect();
        State { aliases: a.aliases.join(&b.aliases), targets }
    }

    fn tidy(state: &mut State<A>) {
        state.aliases.tidy();
    }
}
