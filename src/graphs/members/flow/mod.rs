//! Follows the pointers to one record or variable to where they are no longer declared as such.
//!
//! It starts at the values that are, and goes back to where they came from and on from each place
//! that it passes. Calls are matched with their returns, by tabulation (Reps, Horwitz and Sagiv).

mod calls;
mod memory;
mod steps;
mod types;

use super::cells::Cell;
use super::index::Index;
use super::position::Position;
use super::sets::ValueSet;
use super::whole::{Around, Naming, Root, Whole};
use crate::ir::*;
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use crate::support::Limit;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::collections::VecDeque;

/// What a pointer has been through. The later, the more likely that it is another pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Route {
    /// Only values and calls, so every cast on the way is one that the program shows.
    Direct,
    TypedMemory,
    /// Memory or a call that pointers of any type share.
    Opaque,
    /// The same, and then a pointer to other scalars than lie there. It is followed no further
    /// than its function, and counts only for copies and fills.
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

    /// The positions of all but the seeds, and whether the search came to its end. `globals` are
    /// those that hold the whole, each with the position of its own start.
    pub fn follow(
        mut self,
        seeds: &[(Value, Position)],
        globals: &[(ObjectId, Position)],
        most_states: usize,
    ) -> (Positions, bool) {
        let is_record = matches!(self.whole.root, Root::Record(_));
        for &(value, at) in seeds {
            let state = State { is_backwards: is_record, ..State::at(at) };
            // It may be declared as something else too.
            let mut declared = self.program.body(value.function).source.pointees_of(value.var);
            if declared.nth(usize::from(is_record)).is_some() {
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
            self.record(value, state.at, state.route);
            self.pending.push_back((value, state, entry));
        }
    }

    fn record(&mut self, value: Value, at: Position, route: Route) {
        let known = self.positions.entry(value).or_default();
        if !known.contains(&(at, route)) {
            known.push((at, route));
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
                // The positions that came first have gone back already.
                (state.at, state.is_backwards) = (Position::ANYWHERE.limited_as(at), false);
            }
        }
        Some(state)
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
}
