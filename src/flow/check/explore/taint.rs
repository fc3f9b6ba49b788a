//! Untrusted text: where it comes in, how it is copied, and where it must not go.

use super::calls::Called;
use super::{Explorer, Outcome, Outcomes, State};
use crate::flow::check::finding::{Check, Event};
use crate::flow::check::formats;
use crate::flow::check::state::{Mark, PathState, Status};
use crate::flow::check::symbols::Term;
use crate::flow::check::trail::TurnKind;
use crate::ir::FunctionId;
use crate::ir::ssa::{Effect, Port, Proof};
use smallvec::SmallVec;

/// What matters to a shell, to SQL, in a format and in a path.
const SPECIAL_CHARACTERS: &[u8] = b";|&$`'%/";
/// A program that compares a character with one of these is looking for what does not belong.
const TESTED_CHARACTERS: &[u8] = b";|&$`'zZ9";
const SHORTEST_ALLOW_LIST: usize = 10;

/// Where a call writes text, whether that is untrusted, and whether it adds to what is there.
pub type Flows = SmallVec<[(Port, bool, bool); 2]>;

impl<'a> Explorer<'a> {
    fn marks<'s>(&self, state: &'s PathState) -> &'s [Mark] {
        state.tracked.as_ref().map_or(&[], |it| &it.marks)
    }

    pub(super) fn is_marked(&self, state: &PathState, pointer: Term) -> bool {
        let marks = self.marks(state);
        !marks.is_empty() && marks.iter().any(|it| it.covers(Mark::at(&self.symbols, pointer)))
    }

    /// Of a character or of a pointer to text.
    pub(super) fn is_tainted(&self, state: &PathState, value: Term) -> bool {
        state.status() == Some(Status::Tainted)
            && (self.symbols[value.symbol].is_tainted || self.is_marked(state, value))
    }

    fn add_mark(&mut self, state: &mut PathState, mark: Mark, callee: Option<Option<FunctionId>>) {
        let Some(tracked) = state
            .tracked
            .as_mut()
            .filter(|it| it.status == Status::Tainted && mark.base != Term::NO_SYMBOL)
        else {
            return;
        };
        if let Err(place) = tracked.marks.binary_search(&mark) {
            tracked.marks.insert(place, mark);
            if let Some(callee) = callee {
                self.trails.extend(&mut state.trail, self.here, TurnKind::Copy(callee));
                tracked.anchor = state.trail;
            }
        }
    }

    /// For a write of text. Trusted text cleans only what it overwrites from the start.
    pub(super) fn set_taint(
        &mut self,
        state: &mut PathState,
        to: Term,
        is_tainted: bool,
        callee: Option<FunctionId>,
    ) {
        if state.status() != Some(Status::Tainted) {
            return;
        }
        let mark = Mark::at(&self.symbols, to);
        if is_tainted {
            self.add_mark(state, mark, Some(callee));
        } else if to.symbol == mark.base && to.offset == mark.buffer.unwrap_or(0) {
            state.tracked.iter_mut().for_each(|it| it.marks.retain(|it| !it.covers(mark)));
        }
    }

    /// For a copy of bytes, which may have several buffers among them.
    pub(super) fn copy_taint(
        &mut self,
        state: &mut PathState,
        to: Term,
        from: Term,
        size: Option<u32>,
    ) {
        let copied = from.offset + 1..from.offset.saturating_add(size.map_or(0, i64::from));
        let inner = self.marks(state).iter().filter(|it| it.base == self.symbols.base(from));
        let inner =
            Vec::from_iter(inner.filter_map(|it| it.buffer.filter(|start| copied.contains(start))));
        let own = self.symbols.buffer(from).filter(|it| it.0 == from.offset && it.1 < copied.end);
        for start in inner.iter().copied().chain(own.map(|it| it.0)) {
            let (base, moved) = (self.symbols.base(to), to.offset.wrapping_sub(from.offset));
            let bounds = self
                .symbols
                .buffer(Term { offset: start, ..from })
                .map(|it| (it.0.wrapping_add(moved), it.1.wrapping_add(moved)));
            self.symbols.buffers.entry(base).or_default().extend(bounds);
        }
        self.set_taint(state, to, self.is_marked(state, from), None);
        inner
            .into_iter()
            .for_each(|start| self.set_taint(state, to.plus(start - from.offset), true, None));
    }

    /// For a pointer that has just been loaded.
    pub(super) fn load_from_table(&mut self, state: &mut PathState, address: Term, pointer: Term) {
        if self.marks(state).iter().any(|it| it.is_table && it.base == self.symbols.base(address)) {
            self.add_mark(state, Mark::at(&self.symbols, pointer), None);
        }
    }

    pub(super) fn is_still_tainted(&self, state: &mut PathState) -> bool {
        let PathState { tracked: Some(tracked), facts, .. } = state else { return false };
        for (mark, value, wanted) in std::mem::take(&mut tracked.proofs) {
            match facts.truth(&self.symbols, value) {
                Some(holds) => tracked.marks.retain(|it| holds != wanted || !it.covers(mark)),
                None => tracked.proofs.push((mark, value, wanted)),
            }
        }
        let mut values = state
            .values
            .iter()
            .chain(&self.pins)
            .chain(state.memory.cells.iter().map(|it| &it.value));
        self.is_in_reach(state) || values.any(|it| self.symbols[it.symbol].is_tainted)
    }

    pub(super) fn note_test_of_character(&mut self, state: &PathState, value: Term, number: i64) {
        if u8::try_from(number).is_ok_and(|it| TESTED_CHARACTERS.contains(&it)) {
            self.note_validation(state, value);
        }
    }

    /// What a loop over the characters allows cannot be told, so it is taken to allow only what is harmless.
    pub(super) fn note_validation(&mut self, state: &PathState, character: Term) {
        if self.symbols[character.symbol].is_tainted {
            self.validated.extend(state.tracked.as_ref().map(|it| it.source.0));
        }
    }

    pub(super) fn text(&self, pointer: Term) -> Option<&'a [u8]> {
        self.constant_data(pointer)?.text_from(pointer.offset)
    }

    /// The letter with which a constant format takes the argument, or `-` if it does not take it.
    pub(super) fn conversion(&self, called: Called, position: usize) -> Option<u8> {
        let format = self.effects(called).iter().find_map(|it| {
            if let Effect::Formats { format, .. } = *it { Some(format) } else { None }
        })?;
        let index = position.checked_sub(format + 1)?;
        formats::conversion(self.text(called.args[format])?, index)
    }

    fn is_tainted_at(&self, state: &PathState, called: Called, port: Port) -> bool {
        let is_tainted = |&it: &Term| self.is_tainted(state, it);
        match port {
            Port::Argument(position) => called.args.get(position).is_some_and(is_tainted),
            Port::From(position) => called.args.iter().skip(position).any(is_tainted),
            Port::Through(position) => {
                called.args.get(position).map(|&it| self.symbols.base(it)).is_some_and(|base| {
                    let mut cells =
                        state.memory.cells.iter().filter(|it| self.symbols.base(it.at) == base);
                    cells.any(|it| is_tainted(&it.value))
                        || self.marks(state).iter().any(|it| it.is_table && it.base == base)
                })
            }
            Port::Result => false,
        }
    }

    pub(super) fn check_sinks(&mut self, state: &PathState, called: Called) {
        let Some(callee) = called.function.filter(|_| state.status() == Some(Status::Tainted))
        else {
            return;
        };
        for effect in self.effects(called) {
            let Effect::Sink { at, kind, shell } = effect else { continue };
            let program = shell.and_then(|it| self.text(*called.args.get(it)?));
            if self.is_tainted_at(state, called, *at)
                && program.is_none_or(|it| it.ends_with(b"sh"))
            {
                self.report(
                    state,
                    Check::Taint,
                    (self.here, Event::Sink(crate::ir::Callee::Direct(callee), kind.clone())),
                );
            }
        }
    }

    /// Worked out before the call changes anything.
    pub(super) fn flows(&self, state: &PathState, called: Called) -> Flows {
        let effects =
            self.effects(called).iter().filter(|_| state.status() == Some(Status::Tainted));
        let flow = |effect: &Effect| match *effect {
            Effect::Copies { from, to, appends } => {
                Some((to, self.is_tainted_at(state, called, from), appends))
            }
            Effect::Formats { format, to } => {
                let is_text = |position| {
                    self.conversion(called, position).is_none_or(|it| b"sScC".contains(&it))
                };
                let mut printed = called.args.iter().enumerate().skip(format);
                Some((
                    to?,
                    printed
                        .any(|(position, &arg)| self.is_tainted(state, arg) && is_text(position)),
                    false,
                ))
            }
            _ => None,
        };
        effects.filter_map(flow).collect()
    }

    fn values_at(
        &mut self,
        outcome: &mut Outcome,
        called: Called,
        port: Port,
    ) -> SmallVec<[Term; 2]> {
        match port {
            Port::Result => outcome.result.into_iter().collect(),
            Port::Argument(position) => called.args.get(position).copied().into_iter().collect(),
            Port::From(position) => called.args.iter().skip(position).copied().collect(),
            Port::Through(position) => called
                .args
                .get(position)
                .map(|&it| self.load_pointer(&mut outcome.state, it))
                .into_iter()
                .collect(),
        }
    }

    /// The result is made new, since other states share the old one.
    fn taint_result(&mut self, outcome: &mut Outcome, called: Called) {
        let is_constant = |it: Term| it.as_number().is_some() || self.constant_data(it).is_some();
        if !called.invocation.returns_pointer || outcome.result.is_some_and(is_constant) {
            let result = self.symbols.unknown();
            self.symbols[result.symbol].is_tainted = !called.invocation.returns_pointer;
            outcome.result = outcome.result.map(|_| result);
        }
    }

    pub(super) fn apply_taint_rules(
        &mut self,
        called: Called,
        flows: &Flows,
        outcomes: &mut Outcomes,
    ) {
        let Some(callee) =
            called.function.filter(|_| self.effects(called).iter().any(Effect::is_of_taint))
        else {
            return;
        };
        let mut started = Outcomes::new();
        for outcome in outcomes.iter_mut().filter(|it| it.result.is_some()) {
            for &(port, is_tainted, _) in flows.iter().filter(|it| it.1 || !it.2) {
                if port == Port::Result && is_tainted {
                    self.taint_result(outcome, called);
                }
                for to in self
                    .values_at(outcome, called, port)
                    .into_iter()
                    .filter(|_| port != Port::Result || called.invocation.returns_pointer)
                {
                    self.set_taint(&mut outcome.state, to, is_tainted, Some(callee));
                }
            }
            for effect in self.effects(called) {
                match effect {
                    Effect::Sanitizer(port, proof)
                        if outcome.state.status() == Some(Status::Tainted) =>
                    {
                        self.sanitize(outcome, called, *port, *proof)
                    }
                    Effect::Source(port, origin) => {
                        let Some(state) =
                            self.fork(&outcome.state, Status::Tainted, callee, Term::NO_SYMBOL)
                        else {
                            continue;
                        };
                        let mut new = Outcome { state, result: outcome.result };
                        new.state
                            .tracked
                            .iter_mut()
                            .for_each(|it| it.origin = Some(origin.clone()));
                        if *port == Port::Result {
                            self.taint_result(&mut new, called);
                        }
                        for text in self
                            .values_at(&mut new, called, *port)
                            .into_iter()
                            .filter(|_| *port != Port::Result || called.invocation.returns_pointer)
                        {
                            new.state.facts.assume(&self.symbols, text, true);
                            self.add_mark(&mut new.state, Mark::at(&self.symbols, text), None);
                        }
                        started.push(new);
                    }
                    _ => {}
                }
            }
        }
        outcomes.extend(started);
    }

    fn sanitize(&mut self, outcome: &mut Outcome, called: Called, port: Port, proof: Proof) {
        let text_at = |position: usize| called.args.get(position).and_then(|&it| self.text(it));
        let has_special = |position: usize| {
            let character = called
                .args
                .get(position)
                .and_then(|it| u8::try_from(it.as_number()?).ok())
                .map(|it| [it]);
            let text =
                text_at(position).or(character.as_ref().map(|it| &it[..])).unwrap_or_default();
            (text.starts_with(b"..") || text.iter().any(|it| SPECIAL_CHARACTERS.contains(it)))
                && !text.iter().any(u8::is_ascii_alphanumeric)
        };
        let wanted = match proof {
            Proof::Always => None,
            Proof::Spans(list)
                if text_at(list).is_some_and(|it| it.len() >= SHORTEST_ALLOW_LIST) =>
            {
                None
            }
            Proof::ResultIsZero => Some(false),
            Proof::ResultIsNotZero => Some(true),
            Proof::Equals(other)
                if !self.is_tainted_at(&outcome.state, called, Port::Argument(other)) =>
            {
                Some(false)
            }
            Proof::Lacks(characters) if has_special(characters) => Some(false),
            _ => return,
        };
        for value in self.values_at(outcome, called, port) {
            self.note_validation(&outcome.state, value);
            if port == Port::Result && self.is_marked(&outcome.state, value) {
                outcome.result = Some(self.symbols.unknown());
            }
            let (mark, is_marked) =
                (Mark::at(&self.symbols, value), self.is_marked(&outcome.state, value));
            let Some(tracked) =
                outcome.state.tracked.as_mut().filter(|_| is_marked && port != Port::Result)
            else {
                continue;
            };
            match wanted.zip(outcome.result) {
                Some((wanted, result)) => tracked.proofs.push((mark, result, wanted)),
                None => tracked.marks.retain(|it| !it.covers(mark)),
            }
        }
    }

    /// One state for each parameter of the first function that comes from outside.
    pub(super) fn tainted_parameters(&mut self, args: &[Term]) -> Vec<State> {
        let (start, mut states) = (self.search.start, Vec::new());
        for effect in &self.profiles.ssa.behaviours[start].effects {
            let Effect::Parameter(
                port @ (Port::Argument(position) | Port::Through(position) | Port::From(position)),
                origin,
            ) = effect
            else {
                continue;
            };
            let count = if matches!(port, Port::From(_)) { args.len() } else { 1 };
            for &arg in args.iter().skip(*position).take(count) {
                let Some(mut state) =
                    self.fork(&PathState::default(), Status::Tainted, start, Term::NO_SYMBOL)
                else {
                    continue;
                };
                state.tracked.iter_mut().for_each(|it| it.origin = Some(origin.clone()));
                self.add_mark(
                    &mut state,
                    Mark {
                        is_table: matches!(port, Port::Through(_)),
                        ..Mark::at(&self.symbols, arg)
                    },
                    None,
                );
                states.push(state);
            }
        }
        states
    }
}
