//! Follows the pointers to one record or variable to where they are no longer declared as such.
//!
//! It starts at the values that are, and goes back to where they came from and on from each place
//! that it passes. Calls are matched with their returns, by tabulation (Reps, Horwitz and Sagiv).

use super::cells::{Cell, Contents};
use super::index::Index;
use super::position::Position;
use super::sets::ValueSet;
use super::whole::{Around, Naming, Root, Whole, are_alike};
use crate::ir::*;
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use crate::support::Limit;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::collections::VecDeque;

/// Before a record that is kept in an array of bytes with no size.
const MOST_PADDING: u64 = 64;

/// What a pointer has been through. The later, the more likely that it is another pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Route {
    /// Only values and calls, so every cast on the way is one that the program shows.
    Direct,
    TypedMemory,
    /// Memory or a call that pointers of any type share.
    Opaque,
    /// The same, and then a pointer to other scalars than lie there. It is followed no further
    /// than its function, and counts only for library calls.
    Retyped,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct State {
    at: Position,
    route: Route,
    /// It also goes back to where the value came from.
    is_backwards: bool,
    /// It is the storage that the whole may be kept in, found by going back; or a member's address,
    /// taken as bytes. Merged values make much look so, and it is followed through memory only once.
    is_storage: bool,
}

impl State {
    fn at(at: Position) -> Self {
        Self { at, route: Route::Direct, is_backwards: false, is_storage: false }
    }
}

/// How a search came into a function. It leaves by the same calls.
type EntryId = u32;
/// It started within, and so leaves by any call.
const ANY_CALL: EntryId = 0;
const NO_CALL: EntryId = 1;

type Frame = (FunctionId, EntryId);

#[derive(Default)]
struct Entry {
    is_backwards: bool,
    calls: Vec<(FunctionId, CallId, EntryId)>,
    exits: Vec<(End, State)>,
}

pub type Positions = FxHashMap<Value, SmallVec<[(Position, Route); 1]>>;

pub struct Flow<'a> {
    program: &'a Program,
    index: &'a Index,
    whole: Whole<'a>,
    around: &'a Around,
    /// The objects that may hold the whole, and the sets that are known to have one or not.
    holders: &'a ObjectSet,
    meets_holders: Vec<Option<bool>>,
    /// By offset: the types of what starts there.
    types_at: FxHashMap<i64, SmallVec<[SourceTypeId; 2]>>,
    /// The declared pointers. Nothing that arrives at one says more than it does itself.
    seeds: &'a ValueSet<'a>,
    positions: Positions,
    seen: FxHashSet<(Value, State, EntryId)>,
    /// Nearest first, so that a search that is cut short has those.
    pending: VecDeque<(Value, State, EntryId)>,
    cells: FxHashSet<(Cell, SetId, State, Option<Frame>)>,
    entries: Vec<Entry>,
    entry_ids: FxHashMap<(Value, State), EntryId>,
    /// The other records that stand for the whole, and where.
    kin: FxHashSet<(SourceTypeId, Position)>,
    compared: FxHashSet<(SourceTypeId, i64, bool)>,
}

impl<'a> Flow<'a> {
    pub fn new(
        (program, index, whole, around): (&'a Program, &'a Index, Whole<'a>, &'a Around),
        holders: &'a ObjectSet,
        seeds: &'a ValueSet,
    ) -> Self {
        Self {
            program,
            index,
            whole,
            around,
            holders,
            meets_holders: vec![None; index.sets.len()],
            types_at: FxHashMap::default(),
            seeds,
            positions: Positions::default(),
            seen: FxHashSet::default(),
            pending: VecDeque::new(),
            cells: FxHashSet::default(),
            entries: vec![Entry::default(), Entry::default()],
            entry_ids: FxHashMap::default(),
            kin: FxHashSet::default(),
            compared: FxHashSet::default(),
        }
    }

    /// The positions of all but the seeds, and whether the search came to its end. `globals` are those that hold the whole, each with the
    /// position of its own start.
    pub fn follow(
        mut self,
        seeds: &[(Value, Position)],
        globals: &[(ObjectId, Position)],
        most_states: usize,
    ) -> (Positions, bool) {
        let is_record = matches!(self.whole.root, Root::Record(_));
        for &(value, at) in seeds {
            let state = State { is_backwards: is_record, ..State::at(at) };
            if self
                .program
                .body(value.function)
                .source
                .pointees_of(value.var)
                .nth(usize::from(is_record))
                .is_some()
            {
                self.admit(value, state);
            }
            self.spread(value, state, ANY_CALL);
        }
        // A pointer to an arm of a union may be one to the union.
        self.whole.arms().for_each(|arm| self.add_kin(arm, Position::START));
        for &(global, start) in globals {
            for &(cell, shift) in self.index.cells.starting_with(global) {
                let at = self.whole.moved(start, shift, Naming::Variable);
                self.pass((cell, SetPool::EMPTY), State::at(at), None);
            }
        }
        while self.seen.len() <= most_states
            && let Some((value, state, entry)) = self.pending.pop_front()
        {
            self.spread(value, state, entry);
        }
        (self.positions, self.pending.is_empty())
    }

    fn spread(&mut self, value: Value, state: State, entry: EntryId) {
        self.forwards(value, State { is_backwards: false, ..state }, entry);
        if state.is_backwards {
            self.backwards(value, State { is_storage: true, ..state }, entry);
        }
    }

    fn add(&mut self, value: Value, state: State, entry: EntryId) {
        if self.seen.insert((value, state, entry)) {
            let known = self.positions.entry(value).or_default();
            if !known.contains(&(state.at, state.route)) {
                known.push((state.at, state.route));
            }
            self.pending.push_back((value, state, entry));
        }
    }

    fn arrive(&mut self, value: Value, state: State, entry: EntryId) {
        if let Some(state) = self.on_arrival(value, state) {
            self.add(value, state, entry);
        }
    }

    fn on_arrival(&mut self, value: Value, state: State) -> Option<State> {
        let at = state.at;
        if self.seeds.contains(value)
            || at.first > self.whole.size
            || at.is_confined() && !self.whole.matters(at)
            || at.is_past_limit()
            || !self.may_hold_it(value, state.route)
        {
            return None;
        }
        let mut state = self.admit(value, state)?;
        let known = self.positions.get(&value).map_or(&[][..], |it| it.as_slice());
        let most = self.program.limits.most(Limit::PositionsOfPointer);
        if known.len() >= most && !at.is_of_member() {
            let others = known.iter().map(|it| it.0).filter(|it| !it.is_of_member());
            if others.clone().any(|it| it == Position::ANYWHERE)
                || others.filter(|&it| it != at).count() >= most
            {
                state.at = Position::ANYWHERE.limited_as(at);
            }
        }
        Some(state)
    }

    fn types_at(&mut self, at: Position) -> &[SourceTypeId] {
        self.types_at.entry(at.first).or_insert_with(|| self.whole.types_at(at).collect())
    }

    fn is_in_array(&mut self, at: Position) -> bool {
        let types = self.whole.types;
        at.first != at.last || self.types_at(at).iter().any(|&it| types.is_array(it))
    }

    /// Whether the whole has something of this type there.
    fn has(&mut self, of_type: SourceTypeId, at: Position) -> bool {
        let whole = self.whole;
        whole.of_type.is_none()
            || self.types_at(at).iter().any(|&it| are_alike(whole.types, it, of_type))
    }

    fn may_hold_it(&mut self, value: Value, route: Route) -> bool {
        let function = &self.program.functions[value.function];
        if function.body.vars[value.var] == VarKind::Data {
            return route == Route::Direct;
        }
        let (index, set) = (self.index, self.index.sets.id_of(value));
        function.kind != FunctionKind::Synthetic
            && *self.meets_holders[set.index()]
                .get_or_insert_with(|| index.sets.get(set).intersects(self.holders))
    }

    /// What becomes of a pointer in a value that is declared to point to something else.
    fn admit(&mut self, value: Value, state: State) -> Option<State> {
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
        if at.first >= 0 && self.compared.insert((other, at.first, route == Route::Direct)) {
            match self.whole.common_start(at, other, route != Route::Direct) {
                0 => {}
                length => self.add_kin(other, at.limited_to(length)),
            }
        }
    }

    fn add_kin(&mut self, other: SourceTypeId, at: Position) {
        if !self.kin.insert((other, at)) {
            return;
        }
        let mut around = Vec::from_iter(self.index.types_around(self.whole.types, other));
        around.sort_by_key(|it| it.0);
        for (outer, places) in around {
            for ((value, start), place) in
                self.index.pointers_to(outer).flat_map(|it| places.iter().map(move |at| (it, at)))
            {
                let state =
                    State { is_storage: true, ..State::at(at.plus(place.first).before(start)) };
                if place.is_exact() && !self.seeds.contains(value) {
                    self.add(value, state, NO_CALL);
                }
            }
        }
    }

    fn forwards(&mut self, value @ Value { function, var }: Value, state: State, entry: EntryId) {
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

    fn backwards(&mut self, value @ Value { function, var }: Value, state: State, entry: EntryId) {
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

    /// A wrapper whose statements were copied to its calls gives no result, yet makes their blocks.
    fn in_wrappers(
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

    fn global_at(&self, value: Value) -> Option<ObjectId> {
        let statements = &self.program.body(value.function).statements;
        self.index.wiring.definitions(self.program, value).find_map(|it| match statements[it] {
            Statement::AddressOf { object, .. } => Some(object),
            _ => None,
        })
    }

    fn through_memory(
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

    /// `holders` are the objects that the cell may be in, or the empty set if that is not known.
    fn pass(&mut self, (cell, holders): (Cell, SetId), state: State, from: Option<Frame>) {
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

    /// A call with several callees passes on pointers that are meant for only one of them.
    fn across(&self, caller: FunctionId, call: CallId, state: State) -> State {
        let is_shared = self.index.wiring.callees(caller, call).len() > 1;
        State {
            route: state.route.max(if is_shared { Route::Opaque } else { Route::Direct }),
            ..state
        }
    }

    fn enter(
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

    fn leave(&mut self, function: FunctionId, end: End, state: State, entry: EntryId) {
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
}
