//! Calls that are not entered, and so go by their summaries.

use super::calls::Called;
use super::{Explorer, Outcome, Outcomes, State};
use crate::flow::check::effort::GivenUp;
use crate::flow::check::finding::Check;
use crate::flow::check::interval::Interval;
use crate::flow::check::memory::{Bases, MemoryCell};
use crate::flow::check::state::{PathState, Status};
use crate::flow::check::symbols::{Formula, Meaning, Symbols, Term};
use crate::flow::check::usage::{Usage, Uses};
use crate::ir::ssa::{Effect, FieldKey};
use smallvec::smallvec;

/// Of a call whose result is remembered.
const MOST_ARGUMENTS: usize = 3;

impl Explorer<'_> {
    pub(super) fn call_by_summary(&mut self, called: Called, mut state: State) -> Outcomes {
        let alias = match state.status() {
            Some(Status::Allocated) => self.pass_allocated(&mut state, called),
            Some(Status::Freed | Status::Used) => {
                self.pass_freed(&mut state, called).then_some(None)
            }
            Some(Status::Tainted) => Some(self.pass_tainted(&state, called)),
            _ => Some(None),
        };
        let Some(alias) = alias.filter(|_| !called.profile.never_returns) else {
            return Outcomes::new();
        };
        self.forget_written(&mut state, called);
        let result = match alias {
            _ if called.invocation.result.is_none() && self.effects(called).is_empty() => {
                Term::ZERO
            }
            Some(pointer) => self.uncertain_alias(pointer),
            None => self.result_of(&mut state, called),
        };
        smallvec![Outcome { state, result: Some(result) }]
    }

    fn has_code(&self, called: Called) -> bool {
        called.function.is_none_or(|it| self.profiles.ssa.routines[it].is_some())
    }

    fn usage(&self, called: Called, position: usize) -> Usage {
        match self.conversion(called, position) {
            Some(b's' | b'S') => Usage { own: Uses::READ, ..Usage::default() },
            Some(b'n') => Usage { own: Uses::WRITE, ..Usage::default() },
            Some(_) => Usage::default(),
            None => called.profile.summary.of_argument(position),
        }
    }

    /// `None` if the block is no longer followed. Otherwise what the result may point into.
    fn pass_allocated(&mut self, state: &mut PathState, called: Called) -> Option<Option<Term>> {
        let (carriers, mut alias) = (state.carriers(&self.symbols), None);
        let given =
            called.args.iter().position(|&it| Some(&self.symbols.base(it)) == carriers.first());
        let is_taken = given.is_some_and(|it| called.profile.exports.takes(it));
        let mut is_lost = is_taken || self.has_code(called) && self.is_shared(state);
        for (position, &arg) in called.args.iter().enumerate() {
            let (Usage { own, deep }, base) =
                (self.usage(called, position), self.symbols.base(arg));
            let moves = Uses::RETURN | Uses::STORE_THROUGH_ANY;
            let uses = match carriers.iter().position(|&it| it == base) {
                None => continue,
                Some(0) if self.is_lent(state, called, position) => own.only(Uses::RETURN),
                Some(0) => own,
                Some(_) => {
                    is_lost |= own.has(Uses::FREE | Uses::KEEP | Uses::STORE_THROUGH_ANY)
                        || carriers.len() > 2 && deep.has(moves);
                    alias = own.has(Uses::RETURN).then_some(arg).or(alias);
                    deep
                }
            };
            is_lost |= uses.has(Uses::FREE | Uses::KEEP);
            alias = uses.has(Uses::RETURN).then_some(Term::of(carriers[0])).or(alias);
            for (_, &holder) in called
                .args
                .iter()
                .enumerate()
                .filter(|it| uses.stores_through(it.0) && it.1.as_number().is_none())
            {
                self.store_somewhere(state, holder, Term::of(carriers[0]));
            }
        }
        if !is_lost {
            let is_stated = self
                .effects(called)
                .iter()
                .any(|it| matches!(it, Effect::Returns(_) | Effect::Finds(_)));
            return Some(alias.filter(|_| !is_stated));
        }
        if let Some(tracked) =
            state.tracked.as_ref().filter(|_| !self.is_shared(state) && !is_taken)
        {
            self.give_up(GivenUp::Block, tracked.source.0);
        }
        if self.is_shared(state) {
            self.note_exports(state, Term::ZERO);
        }
        self.hand_over(state).then_some(None)
    }

    /// Returns whether the path goes on.
    fn pass_freed(&mut self, state: &mut PathState, called: Called) -> bool {
        let block = state.block_if(&[Status::Freed, Status::Used]);
        for (position, &arg) in called.args.iter().enumerate() {
            if Some(self.symbols.base(arg)) != block {
                continue;
            }
            let members = self.profiles.known_members(called.profile);
            let all_do = |uses| {
                members
                    .iter()
                    .all(|&it| self.profiles.of(it).summary.of_argument(position).own.has(uses))
            };
            let does = |uses| self.usage(called, position).own.has(uses) && all_do(uses);
            let exports = &called.profile.exports;
            let frees = does(Uses::FREE) && exports.is_release() && exports.frees.has(position);
            let touches = does(Uses::READ | Uses::WRITE | Uses::FREE);
            let callee = called.function.or(members.first().copied());
            if let Some(callee) =
                callee.filter(|_| frees && self.search.checks.contains(&Check::DoubleFree))
            {
                self.free_again(state, callee);
                return false;
            }
            if touches && callee.is_some() && state.status() == Some(Status::Freed) {
                self.use_freed(state, called.function);
            }
        }
        true
    }

    /// What the result may point into.
    fn pass_tainted(&mut self, state: &PathState, called: Called) -> Option<Term> {
        self.effects(called).is_empty().then_some(())?;
        let (carriers, source) = (state.carriers(&self.symbols), state.tracked.as_ref()?.source.0);
        let given = called
            .args
            .iter()
            .enumerate()
            .filter(|it| carriers.contains(&self.symbols.base(*it.1)));
        let (first, returned) = (
            given.clone().next(),
            given.clone().find(|it| self.usage(called, it.0).own.has(Uses::RETURN)),
        );
        if first.is_some() && self.has_code(called) {
            self.give_up(GivenUp::Text, source);
        }
        returned.map(|it| *it.1)
    }

    /// A state that follows something keeps what it has only tested, so that a repeated condition goes the
    /// same way. The state that stands for all paths forgets it, and so still reaches all the code.
    fn forget_written(&mut self, state: &mut PathState, called: Called) {
        let (writes, mut written) = (&self.profiles.accesses(called.profile).writes, Bases::new());
        let has_code = self.has_code(called);
        for (position, &arg) in
            called.args.iter().enumerate().filter(|it| it.1.as_number().is_none())
        {
            let (Usage { own, deep }, base) =
                (self.usage(called, position), self.symbols.base(arg));
            let own = if own.has(Uses::KEEP) && self.is_lent(state, called, position) {
                own.without(Uses::KEEP)
            } else {
                own
            };
            let lets_out = Uses::KEEP | Uses::STORE_THROUGH_ANY | Uses::RETURN;
            if deep.has(Uses::WRITE | Uses::FREE | lets_out)
                && !state.memory.cells_at(base).is_empty()
            {
                let reached = state.memory.reached_from(&self.symbols, base);
                written.extend(
                    reached[1..].iter().copied().filter(|_| deep.has(Uses::WRITE | Uses::FREE)),
                );
                reached[1..]
                    .iter()
                    .filter(|_| deep.has(lets_out))
                    .for_each(|&it| state.memory.let_escape(&self.symbols, Term::of(it)));
            }
            if own.has(if has_code { lets_out } else { Uses::KEEP }) {
                state.memory.let_escape(&self.symbols, arg);
            }
            if own.has(Uses::OVERWRITE) {
                self.forget_from(state, arg);
            }
            if own.has(Uses::WRITE) {
                self.forget(state, |_, it| it.at == arg);
                written.push(base);
            }
        }
        if !has_code && written.is_empty() {
            return;
        }
        let (is_general, freed) =
            (state.tracked.is_none(), state.block_if(&[Status::Freed, Status::Used]));
        let dangling = if freed.is_some() { state.carriers(&self.symbols) } else { Bases::new() };
        let escaped = state.memory.escaped.clone();
        let is_unseen =
            called.function.is_none() && self.profiles.known_members(called.profile).is_empty();
        self.forget(state, |symbols, cell| {
            let base = symbols.base(cell.at);
            let is_open = has_code && (!symbols.is_made(base) || escaped.contains(&base));
            let is_dangling = dangling.contains(&symbols.base(cell.value));
            let is_named = writes.has(cell.field)
                || is_unseen
                || cell.field == FieldKey::BYTES && has_code
                || is_dangling
                    && (writes.has(FieldKey::POINTER)
                        || writes.has(FieldKey::BYTES)
                        || cell.field == FieldKey::POINTER);
            is_named && (is_open && (is_general || is_dangling) || written.contains(&base))
        });
    }

    /// After a write of bytes from the address on, which stays in its buffer if it has one.
    pub(super) fn forget_from(&mut self, state: &mut PathState, address: Term) {
        let (base, end) =
            (self.symbols.base(address), self.symbols.buffer(address).map_or(i64::MAX, |it| it.1));
        self.forget(state, |symbols, it| {
            symbols.base(it.at) == base
                && (it.at.symbol != base || it.end() > address.offset && it.at.offset < end)
        });
    }

    /// What holds an allocated block may still do so, and what holds untrusted text is taken to.
    fn forget(
        &mut self,
        state: &mut PathState,
        is_written: impl Fn(&Symbols, &MemoryCell) -> bool,
    ) {
        let (symbols, status) = (&self.symbols, state.status());
        if status.is_none() {
            return state.memory.cells.retain(|it| !is_written(symbols, it));
        }
        if !state.memory.cells.iter().any(|it| is_written(symbols, it)) {
            return;
        }
        let (carriers, mut blurred) = (state.carriers(symbols), Vec::new());
        state.memory.cells.retain(|cell| {
            match (status, carriers.contains(&symbols.base(cell.value))) {
                _ if !is_written(symbols, cell) => true,
                (_, false) => {
                    cell.is_initial
                        && !symbols.is_made(symbols.base(cell.at))
                        && status != Some(Status::Tainted)
                }
                (Some(Status::Allocated), true) => {
                    blurred.push(*cell);
                    false
                }
                _ => status == Some(Status::Tainted),
            }
        });
        blurred.into_iter().for_each(|it| self.store_somewhere(state, it.at, it.value));
    }

    fn result_of(&mut self, state: &mut PathState, called: Called) -> Term {
        let argument = |position: usize| called.args.get(position).copied();
        let mut within = None;
        for effect in self.effects(called) {
            match *effect {
                Effect::Returns(position) if position < called.args.len() => {
                    return called.args[position];
                }
                Effect::Finds(position) => within = argument(position),
                _ => {}
            }
        }
        let is_pure = !self.profiles.accesses(called.profile).has_effects
            && called.args.len() <= MOST_ARGUMENTS;
        let place = called.function.filter(|_| is_pure && called.invocation.result.is_some()).map(
            |function| {
                let start = self.symbols.address(Meaning::Function(function));
                called.args.iter().fold(start, |call, &arg| {
                    self.symbols.expression((Formula::Call, call, arg), Interval::ALL, None)
                })
            },
        );
        let earlier = place.and_then(|it| state.memory.read(it, 1, true)).filter(|&it| {
            !matches!(state.status(), None | Some(Status::Tainted))
                && !state.carriers(&self.symbols).contains(&self.symbols.base(it))
        });
        earlier.unwrap_or_else(|| {
            let value = self.symbols.within(within.unwrap_or(Term::ZERO), Interval::ALL);
            self.symbols[value.symbol].is_free = !is_pure && !self.has_code(called);
            if let Some(at) = place.filter(|_| within.is_none()) {
                state.memory.write(MemoryCell {
                    at,
                    value,
                    size: 1,
                    field: FieldKey::NUMBER,
                    is_initial: true,
                });
            }
            value
        })
    }
}
