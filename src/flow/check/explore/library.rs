//! Calls of functions whose rules say what they do with memory.

use super::calls::Called;
use super::operations::TO_THE_END;
use super::{Explorer, Outcome, Outcomes, State};
use crate::flow::check::interval::Interval;
use crate::flow::check::memory::MemoryCell;
use crate::flow::check::state::{PathState, Status};
use crate::flow::check::symbols::{Meaning, Term};
use crate::flow::check::trail::TurnKind;
use crate::ir::FunctionId;
use crate::ir::ssa::{Effect, FieldKey, Input, MemoryAccess, Port};
use smallvec::smallvec;

fn returning(state: State, result: Term) -> Outcome {
    Outcome { state, result: Some(result) }
}

impl Explorer<'_> {
    pub(super) fn call_by_rules(&mut self, called: Called, mut state: State) -> Outcomes {
        let Some(callee) = called.function else { return self.call_by_summary(called, state) };
        for effect in self.effects(called) {
            let goes_on = match (effect, called.args) {
                (&Effect::Frees(position), args) if position < args.len() => {
                    return self
                        .free(state, args[position], callee)
                        .into_iter()
                        .map(|it| returning(it, Term::ZERO))
                        .collect();
                }
                (&Effect::Reallocates(position), args) if position + 1 < args.len() => {
                    return self.reallocate(state, args[position], args[position + 1], callee);
                }
                (&Effect::Allocates { to: Port::Result, .. }, _)
                    if !called.invocation.returns_pointer =>
                {
                    continue;
                }
                (&Effect::Allocates { to, without }, _)
                    if without.is_none_or(|it| self.is_null(&mut state, called, it)) =>
                {
                    let outcome = self.call_by_summary(called, state).pop();
                    return outcome.map(|it| self.allocate(it, called, to)).unwrap_or_default();
                }
                (Effect::MovesBytes, &[to, from, size, ..]) => {
                    self.copy_memory(&mut state, to, from, size)
                }
                (Effect::FillsBytes, &[to, byte, size, ..]) => {
                    self.fill(&mut state, to, byte, size)
                }
                _ => continue,
            };
            return Outcomes::from_iter(goes_on.then(|| returning(state, called.args[0])));
        }
        if self.profiles.ssa.routines[callee].is_some() {
            self.call_by_contract(called, callee, state)
        } else {
            self.call_by_summary(called, state)
        }
    }

    fn pointer_access(&self) -> MemoryAccess {
        MemoryAccess {
            address: Input::Unknown,
            size: self.profiles.ssa.pointer_size,
            field: FieldKey::POINTER,
            is_pointer: true,
        }
    }

    pub(super) fn load_pointer(&mut self, state: &mut PathState, address: Term) -> Term {
        self.load(state, address, self.pointer_access())
    }

    fn is_null(&mut self, state: &mut PathState, called: Called, port: Port) -> bool {
        let value = match port {
            Port::Argument(position) => called.args.get(position).copied(),
            Port::Through(position) => {
                called.args.get(position).map(|&it| self.load_pointer(state, it))
            }
            Port::Result | Port::From(_) => None,
        };
        value.is_some_and(|it| state.facts.truth(&self.symbols, it) == Some(false))
    }

    fn new_block(&mut self, range: Interval, allocator: FunctionId) -> Term {
        let block = self.symbols.add(Meaning::Block, range);
        self.symbols.births.insert(block.symbol, (self.here, allocator));
        block
    }

    pub(super) fn allocate(
        &mut self,
        Outcome { mut state, mut result }: Outcome,
        called: Called,
        to: Port,
    ) -> Outcomes {
        let (effects, Some(callee)) = (self.effects(called), called.function) else {
            return Outcomes::new();
        };
        let block = self.new_block(
            if effects.contains(&Effect::NeverFails) {
                Interval::POSITIVE
            } else {
                Interval::NATURAL
            },
            callee,
        );
        if effects.contains(&Effect::Zeroes) || called.profile.exports.zeroes {
            state.memory.write(MemoryCell {
                at: block,
                value: Term::ZERO,
                size: TO_THE_END,
                field: FieldKey::BYTES,
                is_initial: false,
            });
        }
        // A function that makes text returns its length, and any other an error code.
        let mut on_success = Interval::POSITIVE;
        match to {
            Port::Through(position) if position < called.args.len() => {
                self.store(&mut state, called.args[position], block, self.pointer_access());
                on_success = if effects.iter().any(Effect::is_of_taint) {
                    on_success
                } else {
                    Interval::ZERO
                };
            }
            _ => result = Some(block),
        }
        let mut outcomes = Outcomes::new();
        if let Some(mut state) = self.fork(&state, Status::Allocated, callee, block.symbol) {
            state.facts.assume(&self.symbols, block, true);
            result
                .into_iter()
                .for_each(|it| _ = state.facts.restrict(&self.symbols, it, on_success));
            outcomes.push(Outcome { state, result });
        }
        outcomes.push(Outcome { state, result });
        outcomes
    }

    fn reallocate(
        &mut self,
        mut state: State,
        old: Term,
        size: Term,
        callee: FunctionId,
    ) -> Outcomes {
        let old = state.facts.settled(&self.symbols, old);
        if state.facts.settled(&self.symbols, size) == Term::ZERO {
            return self
                .free(state, old, callee)
                .into_iter()
                .map(|it| returning(it, Term::ZERO))
                .collect();
        }
        let mut outcomes = Outcomes::new();
        if state.block_if(&[Status::Freed, Status::Used]) != Some(self.symbols.base(old)) {
            let mut failed = state.clone();
            let failure = TurnKind::Guess {
                to: self.here.block,
                loaded_from: 0,
                fails_to_allocate: true,
                is_count: false,
                tests_block: true,
                is_free: true,
            };
            self.trails.extend(&mut failed.trail, self.here, failure);
            if failed.block_if(&[Status::Allocated]) != Some(self.symbols.base(old)) {
                self.note_failure(&mut failed);
            }
            outcomes = smallvec![returning(failed, Term::ZERO)];
        }
        let new = self.new_block(Interval::POSITIVE, callee);
        let cells = state.memory.cells.iter().filter(|it| {
            old.as_number().is_none() && self.symbols.base(it.at) == self.symbols.base(old)
        });
        let carriers = state.carriers(&self.symbols);
        for cell in Vec::from_iter(cells.filter(|it| it.size < TO_THE_END / 2).copied()) {
            if cell.at.symbol == old.symbol {
                state.memory.write(MemoryCell {
                    at: new.plus(cell.at.offset.wrapping_sub(old.offset)),
                    ..cell
                });
            } else if carriers.contains(&self.symbols.base(cell.value))
                && state.status() != Some(Status::Freed)
            {
                self.store_somewhere(&mut state, new, cell.value);
            }
        }
        self.copy_taint(&mut state, new, old, None);
        for state in self.free(state, old, callee) {
            outcomes.extend(
                self.fork(&state, Status::Allocated, callee, new.symbol)
                    .map(|it| returning(it, new)),
            );
            outcomes.push(returning(state, new));
        }
        outcomes
    }
}
