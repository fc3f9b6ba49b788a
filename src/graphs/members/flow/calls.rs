//! Into functions and out of them, by the calls that the search came in by.

use super::{ANY_CALL, Entry, EntryId, Flow, NO_CALL, Route, State};
use crate::ir::*;

impl Flow<'_> {
    pub(super) fn enter(
        &mut self,
        from @ (caller, call, _): (FunctionId, CallId, EntryId),
        end: End,
        state: State,
    ) {
        let state = self.across(caller, call, state);
        for &function in self.index.wiring.callees(caller, call) {
            let Some(var) = self.program.body(function).var_at(end) else { continue };
            let value = Value { function, var };
            let Some(state) = self.on_arrival(value, state) else { continue };
            let entry = *self.entry_ids.entry((value, state)).or_insert_with(|| {
                self.entries.push(Entry { is_backwards: state.is_backwards, ..Entry::default() });
                self.entries.len() as EntryId - 1
            });
            self.entries[entry as usize].calls.push(from);
            self.add(value, state, entry);
            for (end, state) in self.entries[entry as usize].exits.clone() {
                self.come_back(from, end, state);
            }
        }
    }

    pub(super) fn leave(&mut self, function: FunctionId, end: End, state: State, entry: EntryId) {
        if entry == ANY_CALL {
            let at =
                if state.is_backwards { state.at } else { self.whole.kept_in_member(state.at) };
            let state = State { at, ..state };
            for (caller, call) in self.index.wiring.callers(function) {
                self.come_back((caller, call, ANY_CALL), end, state);
            }
        } else if !self.entries[entry as usize].exits.contains(&(end, state)) && entry != NO_CALL {
            self.entries[entry as usize].exits.push((end, state));
            for from in self.entries[entry as usize].calls.clone() {
                self.come_back(from, end, state);
            }
        }
    }

    fn come_back(
        &mut self,
        (function, call, entry): (FunctionId, CallId, EntryId),
        end: End,
        state: State,
    ) {
        let mut ends = self.program.body(function).calls[call].ends();
        if let Some((_, Some(var))) = ends.find(|it| it.0 == end) {
            self.arrive(Value { function, var }, self.across(function, call, state), entry);
        }
    }

    /// A call with several callees passes on pointers that are meant for only one of them.
    fn across(&self, caller: FunctionId, call: CallId, state: State) -> State {
        let is_shared = self.index.wiring.callees(caller, call).len() > 1;
        State {
            route: state.route.max(if is_shared { Route::Opaque } else { Route::Direct }),
            ..state
        }
    }

    /// A wrapper whose statements were copied to its calls gives no result, yet makes their blocks.
    pub(super) fn in_wrappers(
        &mut self,
        (function, origin): (FunctionId, Origin),
        block: ObjectId,
        state: State,
        entry: EntryId,
    ) {
        let (program, wiring) = (self.program, &self.index.wiring);
        let (object, site) = (&program.objects[block], program.site_of(block));
        let blocks_in = |function| {
            let body = program.body(function);
            body.statements.iter().zip(&body.origins).filter_map(move |(statement, origin)| {
                match *statement {
                    Statement::Allocate { to, object } if program.site_of(object) == site => {
                        Some((Value { function, var: to }, origin.instruction, object))
                    }
                    _ => None,
                }
            })
        };
        if object.copy_of.is_some() {
            let calls = program.body(function).calls.iter_enumerated();
            let calls = calls.filter(|it| it.1.origin.instruction == origin.instruction);
            for &wrapper in calls.flat_map(|it| wiring.callees(function, it.0)) {
                let inner = blocks_in(wrapper).filter(|it| program.objects[it.2].has_copies);
                inner.for_each(|it| self.arrive(it.0, state, NO_CALL));
            }
        }
        if object.has_copies && entry == ANY_CALL {
            for (caller, call) in wiring.callers(function) {
                let at = program.body(caller).calls[call].origin.instruction;
                let outer = blocks_in(caller).filter(|it| it.1 == at);
                outer.for_each(|it| self.arrive(it.0, self.across(caller, call, state), ANY_CALL));
            }
        }
    }
}
