//! The statements that a pointer passes, in either direction.

use super::{EntryId, Flow, NO_CALL, Route, State};
use crate::graphs::members::cells::Cell;
use crate::graphs::members::position::Position;
use crate::graphs::members::whole::{Naming, Root};
use crate::ir::*;
use crate::pta::sets::SetPool;

impl Flow<'_> {
    pub(super) fn forwards(
        &mut self,
        value @ Value { function, var }: Value,
        state: State,
        entry: EntryId,
    ) {
        let body = self.program.body(function);
        for id in self.index.wiring.uses(self.program, value) {
            match body.statements[id] {
                Statement::Copy { to, .. } => self.step(value, id, (to, Shift::NONE), state, entry),
                Statement::Offset { to, shift, .. } => {
                    self.step(value, id, (to, shift), state, entry)
                }
                _ if !self.may_leave(state) => {}
                Statement::Call(call) => {
                    for (end, _) in body.calls[call].ends().filter(|it| it.1 == Some(var)) {
                        if matches!(end, End::Argument(_)) {
                            self.enter((function, call, entry), end, state);
                        }
                    }
                }
                _ => self.through_memory(function, id, state, entry),
            }
        }
        for end in [End::Result, End::Thrown] {
            // A search that came in by the result knows already what that is.
            let is_known = self.entries[entry as usize].is_backwards;
            if body.var_at(end) == Some(var) && self.may_leave(state) && !is_known {
                self.leave(function, end, state, entry);
            }
        }
    }

    fn step(
        &mut self,
        from: Value,
        statement: StatementId,
        (var, shift): (Var, Shift),
        state: State,
        entry: EntryId,
    ) {
        let (body, to) = (self.program.body(from.function), Value { var, ..from });
        if self.seeds.contains(to) {
            return;
        }
        let at = match body.source.address(body.origins[statement].instruction) {
            Some(path) => self.selected(state, shift, path),
            None if shift == Shift::NONE => Some(state.at),
            None if state.at.is_confined() && !self.is_in_array(state.at) => {
                // It is filled piece by piece, and goes no further than the calls that do so.
                let route = state.route.max(Route::TypedMemory);
                return self.arrive(to, State { route, is_storage: true, ..state }, NO_CALL);
            }
            None if self.global_at(from).is_some() => {
                Some(self.whole.moved(state.at, shift, Naming::Variable))
            }
            None => Some(self.whole.moved(state.at, shift, Naming::None)),
        };
        if let Some(at) = at {
            self.arrive(to, State { at, ..state }, entry);
        }
    }

    /// `None` if the member that the path names has none of the whole.
    fn selected(&self, state: State, shift: Shift, path: PathId) -> Option<Position> {
        let (types, steps) = (self.whole.types, &self.whole.types.paths[path].steps);
        let by_position = self.whole.moved(state.at, shift, Naming::Member(path));
        if self.whole.root != Root::Record(steps[0].record)
            && self.around.contains_key(&steps[0].record)
        {
            let first = steps.iter().position(|it| self.whole.root == Root::Record(it.record));
            return match first.map(|first| types.extent_of(&steps[first..])) {
                Some((extent, true)) => Some(Position::START.confined_to(extent)),
                Some((extent, false)) => Some(Position::exact(extent.start as i64)),
                None => (!self.whole.is_beside(steps, self.around)).then_some(by_position),
            };
        }
        // Another record that is somewhere in the same block keeps its members to itself.
        let is_placed =
            state.at.first == state.at.last || self.whole.element() == Some(steps[0].record);
        (is_placed || state.is_storage && types.extent_of(steps).1).then_some(by_position)
    }

    fn may_leave(&self, State { at, route, .. }: State) -> bool {
        // What follows the whole in its block is something else.
        let is_after = at.first >= self.whole.size && !self.whole.runs_on();
        route != Route::Retyped && !is_after
    }

    pub(super) fn backwards(
        &mut self,
        value @ Value { function, var }: Value,
        state: State,
        entry: EntryId,
    ) {
        let (program, body) = (self.program, self.program.body(function));
        for id in self.index.wiring.definitions(program, value) {
            match body.statements[id] {
                Statement::Copy { from, .. } => {
                    self.arrive(Value { function, var: from }, state, entry)
                }
                Statement::Offset { from, shift: Shift { offset, stride }, .. } => {
                    let steps = if stride == 0 { 0 } else { u64::MAX };
                    let at = state.at.plus(-i64::from(offset)).backwards(stride, steps);
                    // A step back from a member, as by `container_of`, leads to no other storage.
                    if at.first <= 0 {
                        self.arrive(Value { function, var: from }, State { at, ..state }, entry);
                    }
                }
                _ if state.route == Route::Retyped => {}
                Statement::Call(call) => {
                    let end = if body.calls[call].result == Some(var) {
                        End::Result
                    } else {
                        End::Thrown
                    };
                    self.enter((function, call, entry), end, state);
                }
                Statement::AddressOf { object, .. } if program.objects[object].read_only => {}
                Statement::AddressOf { object, .. } => {
                    self.pass(
                        (Cell::Origin(object), SetPool::EMPTY),
                        State { is_backwards: false, ..state },
                        None,
                    );
                }
                Statement::Allocate { object, .. } => {
                    self.in_wrappers((function, body.origins[id]), object, state, entry)
                }
                _ if program.typing.as_ref().is_some_and(|it| it.of(function).pool.is_some()) => {}
                _ => self.through_memory(function, id, state, entry),
            }
        }
        if let Some(position) = body.params.iter().position(|&it| it == Some(var))
            && state.route != Route::Retyped
        {
            self.leave(function, End::Argument(position), state, entry);
        }
    }

    pub(super) fn global_at(&self, value: Value) -> Option<ObjectId> {
        let statements = &self.program.body(value.function).statements;
        self.index.wiring.definitions(self.program, value).find_map(|it| match statements[it] {
            Statement::AddressOf { object, .. } => Some(object),
            _ => None,
        })
    }
}
