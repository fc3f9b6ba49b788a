//! What the type of a value makes of a pointer that arrives at it.

use super::{Flow, NO_CALL, Route, State};
use crate::graphs::members::position::Position;
use crate::graphs::members::whole::are_alike;
use crate::ir::*;

/// Before a record that is kept in an array of bytes with no size.
const MOST_PADDING: u64 = 64;

impl Flow<'_> {
    /// What becomes of a pointer in a value that is declared to point to something else.
    pub(super) fn admit(&mut self, value: Value, state: State) -> Option<State> {
        let (types, source) = (self.whole.types, &self.program.body(value.function).source);
        let (mut is_declared, mut agrees, mut is_to_scalars) = (false, false, false);
        for Referent { of_type, start } in source.pointees_of(value.var) {
            let of_type = of_type.filter(|_| start != Referent::FURTHER_ON);
            let Some(of_type) = of_type.map(|it| types.element(it)) else { continue };
            let at = state.at.plus(start.into());
            is_declared = true;
            if self.has(of_type, at) {
                agrees = true;
            } else if types.record(of_type).is_none() {
                is_to_scalars = true;
            } else if !self.around.contains_key(&of_type) {
                self.find_kin(of_type, State { at, ..state });
            }
        }
        match state.route {
            _ if agrees || !is_declared => Some(state),
            Route::Direct => Some(state),
            Route::TypedMemory => is_to_scalars.then_some(state),
            // That text was put in the same container says nothing of where the whole came from.
            _ => (is_to_scalars && !state.is_backwards)
                .then_some(State { route: Route::Retyped, ..state }),
        }
    }

    fn types_at(&mut self, at: Position) -> &[SourceTypeId] {
        self.types_at.entry(at.first).or_insert_with(|| self.whole.types_at(at).collect())
    }

    /// Whether the whole has something of this type there.
    fn has(&mut self, of_type: SourceTypeId, at: Position) -> bool {
        let whole = self.whole;
        whole.of_type.is_none()
            || self.types_at(at).iter().any(|&it| are_alike(whole.types, it, of_type))
    }

    pub(super) fn is_in_array(&mut self, at: Position) -> bool {
        let types = self.whole.types;
        at.first != at.last || self.types_at(at).iter().any(|&it| types.is_array(it))
    }

    /// Every pointer to `other` may be one to the whole if the two start alike, or if the whole is
    /// kept in its bytes.
    fn find_kin(&mut self, other: SourceTypeId, State { at, route, is_backwards, .. }: State) {
        if !at.is_exact() || at.is_limited() {
            return;
        }
        let types = self.whole.types;
        let is_storage = |it: &Part| {
            types.is_array(it.of_type)
                && types.is_byte(types.element(it.of_type))
                && it.inside < types.list[it.of_type].size.max(MOST_PADDING)
        };
        let stores_it = is_backwards
            && route == Route::Direct
            && u64::try_from(-at.first)
                .is_ok_and(|it| types.parts_at(other, it).iter().any(is_storage));
        if stores_it {
            return self.add_kin(other, at);
        }
        if at.first < 0 || !self.compared.insert((other, at.first, route == Route::Direct)) {
            return;
        }
        let [by_layout, by_name] = [false, true].map(|it| self.whole.common_start(at, other, it));
        if route == Route::Direct && by_layout > by_name {
            self.add_kin(other, at.limited_to(by_layout));
        }
        if by_name > 0 {
            self.add_kin(other, at.limited_to(by_name));
            self.add_holders_of_kin(other, at.limited_to(by_name));
        }
    }

    /// A header with the same names is meant to be shared, wherever its record lies.
    fn add_holders_of_kin(&mut self, other: SourceTypeId, at: Position) {
        for (outer, places) in self.index.types_around(self.whole.types, other) {
            for place in places.into_iter().filter(|it| it.is_exact() && outer != other) {
                for (value, start) in self.index.pointers_to(outer) {
                    self.record(value, at.plus(place.first).before(start), Route::Direct);
                }
            }
        }
    }

    pub(super) fn add_kin(&mut self, other: SourceTypeId, at: Position) {
        if self.kin.insert((other, at)) {
            for (value, start) in
                self.index.pointers_to(other).filter(|it| !self.seeds.contains(it.0))
            {
                self.add(value, State { is_storage: true, ..State::at(at.before(start)) }, NO_CALL);
            }
        }
    }
}
