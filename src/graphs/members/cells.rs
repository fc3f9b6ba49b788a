//! Memory as the types of the source divide it: one cell for each member, whatever the object.
//!
//! A member or variable whose address is taken shares one cell with all others of its type.

use super::exposed::{Exposed, globals_of};
use super::position::Position;
use super::sets::Sets;
use super::whole::Whole;
use crate::ir::*;
use crate::pta::sets::{SetId, SetPool};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Cell {
    Member(MemberId),
    Union(SourceTypeId),
    Variable(ObjectId),
    Shared(Contents),
    /// The same in a local variable that is one pointer, where the objects tell the variables apart.
    InVariable(Contents),
    /// Not memory: it joins the places that take one global's address.
    Origin(ObjectId),
}

/// What a cell is declared to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Contents {
    /// A pointer to a number of this size.
    ToScalar(u64),
    /// With the record that this leads to.
    ToPointer(Option<SourceTypeId>),
    ToRecord(SourceTypeId),
    ToVoid,
    /// Nothing says, or it is declared as no pointer.
    Unknown,
}

type Move = (Cell, Value, SetId);
type Moves = FxHashMap<Cell, Vec<(SetId, Vec<Value>)>>;

#[derive(Default)]
pub struct Cells {
    /// The values that are loaded, and those that are stored, by the objects that hold the cell.
    loads: Moves,
    stores: Moves,
    /// By its target: the cell that starts with an address, and how far in that points.
    initializers: FxHashMap<ObjectId, Vec<(Cell, Shift)>>,
    exposed: Exposed,
    /// By set: each of its objects is a local variable that is one pointer.
    are_plain: Vec<bool>,
}

/// Those whose holders pass the test.
fn in_cell(table: &Moves, cell: Cell, test: impl Fn(SetId) -> bool) -> impl Iterator<Item = Value> {
    let groups = table.get(&cell).into_iter().flatten();
    groups.filter(move |it| test(it.0)).flat_map(|it| &it.1).copied()
}

fn grouped(all: Vec<Vec<Move>>) -> Moves {
    let mut groups = FxHashMap::<_, Vec<_>>::default();
    all.into_iter()
        .flatten()
        .for_each(|(cell, value, holders)| groups.entry((cell, holders)).or_default().push(value));
    let mut moves = Moves::default();
    groups.into_iter().for_each(|((cell, holders), values)| {
        moves.entry(cell).or_default().push((holders, values))
    });
    // The order of a search decides where it widens, and must not depend on how sets are numbered.
    moves.values_mut().for_each(|groups| groups.sort_unstable_by_key(|it| it.1[0]));
    moves
}

impl Cells {
    pub fn new(program: &Program, running: &[FunctionId], sets: &Sets) -> Self {
        let types = &program.source_types;
        let is_plain = |it: ObjectId| {
            program.objects[it].kind == ObjectKind::Stack
                && types
                    .of_objects
                    .get(&it)
                    .is_some_and(|&it| matches!(types.list[it].kind, SourceKind::Pointer(_)))
        };
        let are_plain =
            (0..sets.len()).map(|it| sets.get(SetId::new(it)).iter().all(is_plain)).collect();
        let mut cells =
            Self { exposed: Exposed::find(program, running), are_plain, ..Self::default() };
        let seen =
            running.par_iter().filter(|&&it| program.functions[it].kind != FunctionKind::Synthetic);
        let (loads, stores): (Vec<_>, Vec<_>) =
            seen.map(|&it| cells.moves_of(program, sets, it)).unzip();
        (cells.loads, cells.stores) = rayon::join(|| grouped(loads), || grouped(stores));
        for (holder, object) in program.objects.iter_enumerated() {
            let is_data = |it: &&Initializer| {
                !program.objects[it.target].read_only || types.of_objects.contains_key(&it.target)
            };
            for &Initializer { at, target, shift, .. } in object.initializers.iter().filter(is_data)
            {
                let cell = cells.initialized(types, holder, at);
                cells.initializers.entry(target).or_default().push((cell, shift));
            }
        }
        cells
    }

    /// `test` is given the targets of the pointer that a value is loaded through.
    pub fn loaded_from(
        &self,
        cell: Cell,
        test: impl Fn(SetId) -> bool,
    ) -> impl Iterator<Item = Value> {
        in_cell(&self.loads, cell, test)
    }

    pub fn stored_in(
        &self,
        cell: Cell,
        test: impl Fn(SetId) -> bool,
    ) -> impl Iterator<Item = Value> {
        in_cell(&self.stores, cell, test)
    }

    pub fn starting_with(&self, target: ObjectId) -> &[(Cell, Shift)] {
        self.initializers.get(&target).map_or(&[], Vec::as_slice)
    }

    fn moves_of(
        &self,
        program: &Program,
        sets: &Sets,
        function: FunctionId,
    ) -> (Vec<Move>, Vec<Move>) {
        let (body, (mut loads, mut stores)) = (program.body(function), (Vec::new(), Vec::new()));
        // What a pool takes from its list starts a new life.
        let is_pool = program.typing.as_ref().is_some_and(|it| it.of(function).pool.is_some());
        let globals = globals_of(body);
        for (id, &statement) in body.statements.iter_enumerated() {
            let (all, var, base) = match statement {
                Statement::Load { to, from } if !is_pool => (&mut loads, to, from.base),
                Statement::Store { to, from } => (&mut stores, from, to.base),
                Statement::AddressOf { to, object }
                    if program.objects[object].kind == ObjectKind::Global =>
                {
                    loads.push((Cell::Origin(object), Value { function, var: to }, SetPool::EMPTY));
                    continue;
                }
                _ => continue,
            };
            let found = self.at((program, sets), function, id, globals.get(&base).copied());
            all.extend(found.map(|(cell, holders)| (cell, Value { function, var }, holders)));
        }
        (loads, stores)
    }

    /// The cell that a statement loads a pointer from or stores one in, and the targets of its base.
    pub fn at(
        &self,
        (program, sets): (&Program, &Sets),
        function: FunctionId,
        statement: StatementId,
        global: Option<ObjectId>,
    ) -> Option<(Cell, SetId)> {
        let body = program.body(function);
        let (Statement::Load { to: moved, from: place }
        | Statement::Store { to: place, from: moved }) = body.statements[statement]
        else {
            return None;
        };
        (body.vars[moved] == VarKind::Pointer).then_some(())?;
        let holders = sets.id_of(Value { function, var: place.base });
        let cell = self.of(
            &program.source_types,
            body,
            (place.base, global),
            moved,
            body.origins[statement],
        );
        Some(match cell {
            Cell::Shared(contents) if self.are_plain[holders.index()] => {
                (Cell::InVariable(contents), holders)
            }
            Cell::Shared(_) => (cell, holders),
            _ => (cell, SetPool::EMPTY),
        })
    }

    fn of(
        &self,
        types: &SourceTypes,
        body: &Body,
        (base, global): (Var, Option<ObjectId>),
        moved: Var,
        origin: Origin,
    ) -> Cell {
        if let Some(path) = body.source.access(origin.instruction) {
            return self.of_member(types, &types.paths[path].steps);
        }
        if let Some(cell) = global.and_then(|it| self.of_variable(types, it)) {
            return cell;
        }
        let declared = body.source.pointees_of(base).filter_map(|it| it.of_type);
        let declared =
            declared.map(|it| contents_of(types, it)).find(|&it| it != Contents::Unknown);
        let own = || body.source.pointees_of(moved).next().map(|it| pointer_to(types, it.of_type));
        Cell::Shared(declared.or_else(own).unwrap_or(Contents::Unknown))
    }

    fn of_member(&self, types: &SourceTypes, steps: &[MemberId]) -> Cell {
        let last = steps[steps.len() - 1];
        let held = types.element(types.member(last).of_type);
        let mut records = steps.iter().map(|it| it.record).chain([held]);
        match records.find(|&it| types.is_union(it)) {
            Some(union) => Cell::Union(union),
            None if self.exposed.members.contains(&last) || types.record(held).is_some() => {
                Cell::Shared(contents_of(types, held))
            }
            None => Cell::Member(last),
        }
    }

    fn of_variable(&self, types: &SourceTypes, global: ObjectId) -> Option<Cell> {
        let declared = types.of_objects.get(&global).map(|&it| types.element(it));
        match declared {
            Some(union) if types.is_union(union) => Some(Cell::Union(union)),
            Some(record) if types.record(record).is_some() => None,
            _ if !self.exposed.globals.contains(&global) => Some(Cell::Variable(global)),
            _ => declared.map(|it| Cell::Shared(contents_of(types, it))),
        }
    }

    fn initialized(&self, types: &SourceTypes, holder: ObjectId, offset: u64) -> Cell {
        let steps = types.of_objects.get(&holder).and_then(|&it| types.steps_at(it, offset));
        let cell = steps.map(|it| self.of_member(types, &it));
        // A table with no type, such as a compound literal, is read at its members all the same.
        let cell = cell.or_else(|| {
            self.of_variable(types, holder).filter(|_| types.of_objects.contains_key(&holder))
        });
        cell.unwrap_or(Cell::Shared(Contents::Unknown))
    }
}

impl Cell {
    pub fn contents(self, types: &SourceTypes) -> Contents {
        match self {
            Self::Member(member) => contents_of(types, types.member(member).of_type),
            Self::Variable(it) => {
                types.of_objects.get(&it).map_or(Contents::Unknown, |&it| contents_of(types, it))
            }
            Self::Shared(contents) | Self::InVariable(contents) => contents,
            Self::Union(_) | Self::Origin(_) => Contents::Unknown,
        }
    }

    /// Whether its type says nothing of what its pointers are to.
    pub fn is_opaque(self, types: &SourceTypes) -> bool {
        matches!(self.contents(types), Contents::ToVoid | Contents::Unknown)
    }

    /// Whether the whole has something there that its pointers are declared to be to.
    pub fn may_point_at(self, whole: Whole, at: Position) -> bool {
        let own = self.contents(whole.types);
        let is_it = |it: &Part| it.inside == 0 && pointer_to(whole.types, Some(it.of_type)) == own;
        self.is_opaque(whole.types)
            || whole.of_type.is_none()
            || whole.parts_at(at).iter().any(is_it)
    }
}

fn contents_of(types: &SourceTypes, cell: SourceTypeId) -> Contents {
    match types.list[types.element(cell)].kind {
        SourceKind::Pointer(to) => pointer_to(types, to),
        _ => Contents::Unknown,
    }
}

fn pointer_to(types: &SourceTypes, pointee: Option<SourceTypeId>) -> Contents {
    match pointee.map(|it| types.element(it)) {
        Some(record) if types.record(record).is_some() => Contents::ToRecord(record),
        Some(scalar) => match types.list[scalar].kind {
            SourceKind::Pointer(to) => {
                Contents::ToPointer(to.filter(|&it| types.record(it).is_some()))
            }
            _ => Contents::ToScalar(types.list[scalar].size),
        },
        None => Contents::ToVoid,
    }
}
