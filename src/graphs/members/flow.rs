//! Follows the pointers to one record or variable to where they are no longer declared as such.
//!
//! It starts at the values that are, and goes back to where they came from and on from each place
//! that it passes. Calls are matched with their returns, by tabulation (Reps, Horwitz and Sagiv).

use super::cells::{Cell, Contents};
use super::index::{Around, Index};
use super::position::Position;
use super::whole::{Root, Whole};
use crate::ir::*;
use crate::support::Limit;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// An allocator's header lies no further before its block.
const LONGEST_HEADER: i64 = 256;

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
}

/// How a search came into a function. It leaves by the same calls.
type EntryId = u32;
/// It started within, and so leaves by any call.
const ANY_CALL: EntryId = 0;
const NO_CALL: EntryId = 1;

#[derive(Default)]
struct Entry {
    calls: Vec<(FunctionId, CallId, EntryId)>,
    exits: Vec<(End, State)>,
}

pub type Positions = FxHashMap<Value, SmallVec<[(Position, Route); 1]>>;

pub struct Flow<'a> {
    program: &'a Program,
    index: &'a Index,
    whole: Whole<'a>,
    around: &'a Around,
    /// The declared pointers. Nothing that arrives at one says more than it does itself.
    seeds: FxHashSet<Value>,
    /// No pointer that matters is further before the whole.
    least: i64,
    positions: Positions,
    seen: FxHashSet<(Value, State, EntryId)>,
    pending: Vec<(Value, State, EntryId)>,
    cells: FxHashSet<(Cell, State)>,
    /// The positions that are in any cell.
    in_memory: FxHashSet<Position>,
    entries: Vec<Entry>,
    entry_ids: FxHashMap<(Value, State), EntryId>,
    /// The other records that stand for the whole, and where.
    kin: FxHashSet<(SourceTypeId, Position)>,
}

impl<'a> Flow<'a> {
    /// `globals` are those that hold the whole, each with the position of its own start.
    pub fn follow(
        (program, index, whole, around): (&'a Program, &'a Index, Whole<'a>, &'a Around),
        seeds: &[(Value, Position)],
        globals: &[(ObjectId, Position)],
    ) -> Positions {
        let mut flow = Self {
            program,
            index,
            whole,
            around,
            seeds: seeds.iter().map(|it| it.0).collect(),
            least: seeds.iter().map(|it| it.1.first).min().unwrap_or(0) - LONGEST_HEADER,
            positions: Positions::default(),
            seen: FxHashSet::default(),
            pending: Vec::new(),
            cells: FxHashSet::default(),
            in_memory: FxHashSet::default(),
            entries: vec![Entry::default(), Entry::default()],
            entry_ids: FxHashMap::default(),
            kin: FxHashSet::default(),
        };
        let is_record = matches!(whole.root, Root::Record(_));
        for &(value, at) in seeds {
            let state = State { at, route: Route::Direct, is_backwards: is_record };
            flow.admit(value, state);
            flow.add(value, state, ANY_CALL);
        }
        for &(global, start) in globals {
            for &(cell, shift) in index.cells.starting_with(global) {
                let at = whole.moved(start, shift, None);
                flow.pass(cell, State { at, route: Route::Direct, is_backwards: false });
            }
        }
        while let Some((value, state, entry)) = flow.pending.pop() {
            flow.forwards(value, State { is_backwards: false, ..state }, entry);
            if state.is_backwards {
                flow.backwards(value, state, entry);
            }
        }
        flow.positions
    }

    fn add(&mut self, value: Value, state: State, entry: EntryId) {
        if self.seen.insert((value, state, entry)) {
            let known = self.positions.entry(value).or_default();
            if !known.contains(&(state.at, state.route)) {
                known.push((state.at, state.route));
            }
            self.pending.push((value, state, entry));
        }
    }

    fn arrive(&mut self, value: Value, state: State, entry: EntryId) {
        if let Some(state) = self.on_arrival(value, state) {
            self.add(value, state, entry);
        }
    }

    fn on_arrival(&mut self, value: Value, state: State) -> Option<State> {
        let at = state.at;
        if at.first > self.whole.size
            || at.last + i64::from(at.array) < self.least
            || self.seeds.contains(&value)
        {
            return None;
        }
        let mut state = self.admit(value, state)?;
        let known = self.positions.get(&value).map_or(&[][..], |it| it.as_slice());
        if known.len() >= self.program.limits.most(Limit::PositionsOfPointer)
            && known.iter().all(|it| it.0 != at)
        {
            let first = known.iter().map(|it| it.0.first).min().filter(|&it| it <= at.first);
            state.at = first.map_or(Position::ANYWHERE, |it| Position::exact(it).onwards(1));
        }
        Some(state)
    }

    /// What becomes of a pointer in a value that is declared to point to something else.
    fn admit(&mut self, value: Value, state: State) -> Option<State> {
        let (types, source) = (self.whole.types, &self.program.body(value.function).source);
        let (mut is_declared, mut agrees, mut is_to_scalars) = (false, false, false);
        for Referent { of_type, start } in source.pointees_of(value.var) {
            let Some(of_type) = of_type.map(|it| types.element(it)) else { continue };
            let at = state.at.plus(start.into());
            is_declared = true;
            if at.is_confined() && types.is_byte(of_type) || self.whole.has(of_type, at) {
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
            _ => is_to_scalars.then_some(State { route: Route::Retyped, ..state }),
        }
    }

    /// Every pointer to `other` may be one to the whole if the two start alike, or if the whole is
    /// kept in its bytes.
    fn find_kin(&mut self, other: SourceTypeId, State { at, route, is_backwards }: State) {
        if !at.is_exact() || at.is_limited() {
            return;
        }
        let types = self.whole.types;
        let is_storage =
            |it: &Part| types.is_array(it.of_type) && types.is_byte(types.element(it.of_type));
        let stores_it = is_backwards
            && route == Route::Direct
            && u64::try_from(-at.first)
                .is_ok_and(|it| types.parts_at(other, it).iter().any(is_storage));
        let at = match at.first {
            _ if stores_it => at,
            0 => match self.whole.common_start(other, route != Route::Direct) {
                0 => return,
                length => at.limited_to(length),
            },
            _ => return,
        };
        if self.kin.insert((other, at)) {
            for (value, start) in self.index.pointers_to(other) {
                let state = State {
                    at: at.plus((-start).into()),
                    route: Route::Direct,
                    is_backwards: false,
                };
                if !self.seeds.contains(&value) {
                    self.add(value, state, NO_CALL);
                }
            }
        }
    }

    fn forwards(&mut self, value @ Value { function, var }: Value, state: State, entry: EntryId) {
        let body = self.program.body(function);
        for id in self.index.wiring.uses(self.program, value) {
            let path = || body.source.address(body.origins[id].instruction);
            let mut step = |to, shift| {
                let at = self.whole.moved(state.at, shift, path());
                self.arrive(Value { function, var: to }, State { at, ..state }, entry);
            };
            match body.statements[id] {
                Statement::Copy { to, .. } => step(to, Shift::NONE),
                Statement::Offset { to, shift, .. } => step(to, shift),
                _ if !self.may_leave(state) => {}
                Statement::Call(call) => {
                    for (end, _) in body.calls[call].ends().filter(|it| it.1 == Some(var)) {
                        if matches!(end, End::Argument(_)) {
                            self.enter((function, call, entry), end, state);
                        }
                    }
                }
                _ => self.through_memory(function, id, state),
            }
        }
        for end in [End::Result, End::Thrown] {
            if body.var_at(end) == Some(var) && self.may_leave(state) {
                self.leave(function, end, state, entry);
            }
        }
    }

    fn may_leave(&self, State { at, route, .. }: State) -> bool {
        route != Route::Retyped && !(at.is_confined() && at.last + i64::from(at.array) <= 0)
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
                    self.arrive(Value { function, var: from }, State { at, ..state }, entry);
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
                    self.pass(Cell::Origin(object), State { is_backwards: false, ..state });
                }
                Statement::Allocate { object, .. } => self.in_wrappers(object, state, entry),
                _ if program.typing.as_ref().is_some_and(|it| it.of(function).pool.is_some()) => {}
                _ => self.through_memory(function, id, state),
            }
        }
        if let Some(position) = body.params.iter().position(|&it| it == Some(var))
            && state.route != Route::Retyped
        {
            self.leave(function, End::Argument(position), state, entry);
        }
    }

    /// A wrapper whose statements were copied to its calls gives no result, yet makes their blocks.
    fn in_wrappers(&mut self, block: ObjectId, state: State, entry: EntryId) {
        let (cells, object) = (&self.index.cells, &self.program.objects[block]);
        let (site, state) =
            (Cell::Origin(self.program.site_of(block)), State { is_backwards: false, ..state });
        if object.copy_of.is_some() {
            cells.stored_in(site).for_each(|inner| self.arrive(inner, state, NO_CALL));
        }
        if object.has_copies && entry == ANY_CALL {
            let state = State { route: state.route.max(Route::TypedMemory), ..state };
            cells.loaded_from(site).for_each(|outer| self.arrive(outer, state, ANY_CALL));
        }
    }

    fn through_memory(&mut self, function: FunctionId, statement: StatementId, state: State) {
        let (program, body) = (self.program, self.program.body(function));
        let global = match body.statements[statement] {
            Statement::Load { from: place, .. } | Statement::Store { to: place, .. } => {
                let mut all =
                    self.index.wiring.definitions(program, Value { function, var: place.base });
                all.find_map(|it| match body.statements[it] {
                    Statement::AddressOf { object, .. } => Some(object),
                    _ => None,
                })
            }
            _ => None,
        };
        if let Some(cell) = self.index.cells.at(program, function, statement, global) {
            self.pass(cell, state);
        }
    }

    fn pass(&mut self, cell: Cell, state: State) {
        let route = match cell {
            Cell::Origin(_) => Route::Direct,
            _ if cell.is_opaque(self.whole.types) => Route::Opaque,
            _ => Route::TypedMemory,
        };
        let state = State { route: state.route.max(route), ..state };
        if !self.cells.insert((cell, state)) {
            return;
        }
        let (cells, onwards) = (&self.index.cells, State { is_backwards: false, ..state });
        cells.loaded_from(cell).for_each(|value| self.arrive(value, onwards, ANY_CALL));
        if state.is_backwards {
            cells.stored_in(cell).for_each(|value| self.arrive(value, state, ANY_CALL));
        }
        let untyped = Cell::Shared(Contents::Unknown);
        if cell == untyped {
            self.pass(Cell::Shared(Contents::ToVoid), onwards);
        } else if !matches!(cell, Cell::Origin(_)) && self.in_memory.insert(state.at) {
            // A load of no known type may be from any cell.
            let state = State { route: Route::Opaque, ..onwards };
            cells.loaded_from(untyped).for_each(|value| self.arrive(value, state, ANY_CALL));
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
                self.entries.push(Entry::default());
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
