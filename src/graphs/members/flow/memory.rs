//! From the stores of a cell to its loads, and back.

use super::{ANY_CALL, EntryId, Flow, Frame, NO_CALL, Route, State};
use crate::graphs::members::cells::{Cell, Contents};
use crate::graphs::members::index::Index;
use crate::graphs::members::position::Position;
use crate::ir::*;
use crate::pta::sets::{SetId, SetPool};

impl Flow<'_> {
    pub(super) fn through_memory(
        &mut self,
        function: FunctionId,
        statement: StatementId,
        state: State,
        entry: EntryId,
    ) {
        let (program, body) = (self.program, self.program.body(function));
        let global = match body.statements[statement] {
            Statement::Load { from: place, .. } | Statement::Store { to: place, .. } => {
                self.global_at(Value { function, var: place.base })
            }
            _ => None,
        };
        if let Some(place) =
            self.index.cells.at((program, &self.index.sets), function, statement, global)
        {
            self.pass(place, state, Some((function, entry)));
        }
    }

    /// `holders` are the objects that the cell may be in, or the empty set if that is not known.
    pub(super) fn pass(
        &mut self,
        (cell, holders): (Cell, SetId),
        state: State,
        from: Option<Frame>,
    ) {
        match cell {
            Cell::Shared(contents) | Cell::InVariable(contents) => {
                let among = if cell == Cell::Shared(contents) { SetPool::EMPTY } else { holders };
                self.visit((Cell::Shared(contents), among), state, None);
                self.visit((Cell::InVariable(contents), holders), state, from);
            }
            _ => self.visit((cell, holders), state, None),
        }
        if !state.is_backwards
            && self.whole.kept_in_member(state.at).is_confined()
            && !matches!(cell, Cell::Origin(_))
        {
            // A load of no known type may be from any cell.
            self.visit(
                (Cell::Shared(Contents::Unknown), holders),
                State { route: Route::Retyped, ..state },
                None,
            );
        }
    }

    /// A local variable belongs to one call of its function, so there the search keeps its entry.
    fn visit(&mut self, (cell, holders): (Cell, SetId), state: State, from: Option<Frame>) {
        let Some(state) = self.kept_in(cell, state) else { return };
        if !self.cells.insert((cell, holders, state, from)) {
            return;
        }
        let (Index { cells, sets, .. }, seeds) = (self.index, self.seeds);
        let goes_back =
            state.is_backwards && (state.at.is_exact() || matches!(cell, Cell::InVariable(_)));
        let stays = from.is_some_and(|(_, entry)| {
            entry == NO_CALL || self.entries[entry as usize].is_backwards
        });
        let entry_in = |function| match from {
            Some((own, entry)) if own == function => entry,
            _ if stays => NO_CALL,
            _ => ANY_CALL,
        };
        let meets =
            |other| holders == SetPool::EMPTY || sets.get(holders).intersects(sets.get(other));
        for value in cells.loaded_from(cell, meets).filter(|&it| !seeds.contains(it)) {
            self.arrive(value, State { is_backwards: false, ..state }, entry_in(value.function));
        }
        if goes_back {
            cells
                .stored_in(cell, meets)
                .for_each(|it| self.arrive(it, state, entry_in(it.function)));
        }
    }

    /// What becomes of a pointer that is put in the cell, or was.
    fn kept_in(&self, cell: Cell, state: State) -> Option<State> {
        let State { at, route, .. } = state;
        let is_at_a_part = at.is_exact() || at.is_confined();
        let is_lost = match cell {
            Cell::Origin(_) | Cell::InVariable(_) => return Some(state),
            _ if at.is_limited() => true,
            _ if state.is_storage && route != Route::Direct => true,
            // It may be any pointer that a container holds, until its type says otherwise.
            _ => route == Route::Opaque && !(is_at_a_part && cell.may_point_at(self.whole, at)),
        };
        let own = match cell.contents(self.whole.types) {
            // What is stored there is cast to the whole's own type.
            Contents::ToRecord(it) if state.is_backwards && self.around.contains_key(&it) => {
                Route::Direct
            }
            _ if cell.is_opaque(self.whole.types) => Route::Opaque,
            _ => Route::TypedMemory,
        };
        let at = match is_at_a_part {
            true if state.is_backwards => at,
            true => self.whole.kept_in_member(at),
            false => Position::ANYWHERE,
        };
        if is_lost || at.is_confined() && !self.whole.matters(at) {
            return None;
        }
        let is_disguised =
            at.is_confined() && at.first == at.last && !cell.may_point_at(self.whole, at);
        Some(State {
            is_storage: state.is_storage || is_disguised,
            at,
            route: route.max(own),
            ..state
        })
    }
}
