//! Memory as the types of the source divide it: one cell for each member, whatever the object.
//!
//! A member or variable whose address is taken shares one cell with all others of its type.

use crate::ir::*;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Cell {
    Member(MemberId),
    Union(SourceTypeId),
    Variable(ObjectId),
    Shared(Contents),
    /// Not memory: it joins the places that take one global's address, or make one site's block.
    Origin(ObjectId),
}

/// What a cell is declared to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Contents {
    /// A pointer to a scalar of this size.
    ToScalar(u64),
    ToRecord(SourceTypeId),
    ToVoid,
    Number,
    /// Nothing says, so it may be any other cell.
    Unknown,
}

#[derive(Default)]
pub struct Cells {
    /// Both are sorted. They have the values that are loaded, and those that are stored.
    loads: Vec<(Cell, Value)>,
    stores: Vec<(Cell, Value)>,
    /// By its target: the cell that starts with an address, and how far in that points.
    initializers: FxHashMap<ObjectId, Vec<(Cell, Shift)>>,
    exposed: Exposed,
}

/// The members and globals whose addresses are used as values.
#[derive(Default)]
struct Exposed {
    members: FxHashSet<MemberId>,
    globals: FxHashSet<ObjectId>,
}

fn in_cell(table: &[(Cell, Value)], cell: Cell) -> impl Iterator<Item = Value> {
    let later = &table[table.partition_point(|it| it.0 < cell)..];
    later.iter().take_while(move |it| it.0 == cell).map(|it| it.1)
}

fn globals_of(body: &Body) -> FxHashMap<Var, ObjectId> {
    let addresses = body.statements.iter().filter_map(|statement| match *statement {
        Statement::AddressOf { to, object } => Some((to, object)),
        _ => None,
    });
    addresses.collect()
}

impl Cells {
    pub fn new(program: &Program, running: &[FunctionId]) -> Self {
        let mut cells = Self { exposed: Exposed::find(program, running), ..Self::default() };
        let moves = running.par_iter().map(|&function| cells.moves_of(program, function));
        let (loads, stores): (Vec<_>, Vec<_>) = moves.unzip();
        (cells.loads, cells.stores) = (loads.concat(), stores.concat());
        rayon::join(|| cells.loads.sort_unstable(), || cells.stores.sort_unstable());
        let types = &program.source_types;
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

    pub fn loaded_from(&self, cell: Cell) -> impl Iterator<Item = Value> {
        in_cell(&self.loads, cell)
    }

    pub fn stored_in(&self, cell: Cell) -> impl Iterator<Item = Value> {
        in_cell(&self.stores, cell)
    }

    pub fn starting_with(&self, target: ObjectId) -> &[(Cell, Shift)] {
        self.initializers.get(&target).map_or(&[], Vec::as_slice)
    }

    fn moves_of(
        &self,
        program: &Program,
        function: FunctionId,
    ) -> (Vec<(Cell, Value)>, Vec<(Cell, Value)>) {
        let (body, (mut loads, mut stores)) =
            (program.body(function), <(Vec<_>, Vec<_>)>::default());
        // What a pool takes from its list starts a new life.
        let is_pool = program.typing.as_ref().is_some_and(|it| it.of(function).pool.is_some());
        let globals = globals_of(body);
        for (statement, &origin) in body.statements.iter().zip(&body.origins) {
            let value = |var| Value { function, var };
            let cell = |place: Place, var| {
                self.of(
                    &program.source_types,
                    body,
                    (place.base, globals.get(&place.base).copied()),
                    var,
                    origin,
                )
            };
            match *statement {
                Statement::Load { to, from } if !is_pool => loads.push((cell(from, to), value(to))),
                Statement::Store { to, from } => stores.push((cell(to, from), value(from))),
                Statement::Unknown { to, .. } => loads.push((Cell::UNSEEN, value(to))),
                Statement::Escape { from } => stores.push((Cell::UNSEEN, value(from))),
                Statement::AddressOf { to, object }
                    if program.objects[object].kind == ObjectKind::Global =>
                {
                    loads.push((Cell::Origin(object), value(to)));
                }
                Statement::Allocate { to, object }
                    if program.objects[object].has_copies
                        || program.objects[object].copy_of.is_some() =>
                {
                    let all =
                        if program.objects[object].has_copies { &mut stores } else { &mut loads };
                    all.push((Cell::Origin(program.site_of(object)), value(to)));
                }
                _ => {}
            }
        }
        (loads, stores)
    }

    /// The cell that a statement loads `moved` from, or stores it in.
    pub fn at(
        &self,
        program: &Program,
        function: FunctionId,
        statement: StatementId,
        global: Option<ObjectId>,
    ) -> Option<Cell> {
        let body = program.body(function);
        let (place, moved) = match body.statements[statement] {
            Statement::Load { to, from } => (from, to),
            Statement::Store { to, from } => (to, from),
            Statement::Unknown { .. } | Statement::Escape { .. } => return Some(Cell::UNSEEN),
            _ => return None,
        };
        Some(self.of(
            &program.source_types,
            body,
            (place.base, global),
            moved,
            body.origins[statement],
        ))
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
        let declared = declared
            .map(|it| contents_of(types, it))
            .find(|&it| it != Contents::Number && it != Contents::Unknown);
        let own = || body.source.pointees_of(moved).next().map(|it| pointer_to(types, it.of_type));
        Cell::Shared(match body.vars[moved] {
            VarKind::Data => declared.unwrap_or(Contents::Number),
            VarKind::Pointer => declared.or_else(own).unwrap_or(Contents::Unknown),
        })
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
    const UNSEEN: Self = Self::Variable(Program::EXTERNAL);

    /// Whether its type says nothing of what its pointers are to.
    pub fn is_opaque(self, types: &SourceTypes) -> bool {
        let contents = match self {
            Self::Member(member) => contents_of(types, types.member(member).of_type),
            Self::Variable(it) => {
                types.of_objects.get(&it).map_or(Contents::Unknown, |&it| contents_of(types, it))
            }
            Self::Shared(contents) => contents,
            Self::Union(_) => Contents::Unknown,
            Self::Origin(_) => return false,
        };
        !matches!(contents, Contents::ToScalar(_) | Contents::ToRecord(_))
    }
}

fn contents_of(types: &SourceTypes, cell: SourceTypeId) -> Contents {
    match types.list[types.element(cell)].kind {
        SourceKind::Pointer(to) => pointer_to(types, to),
        SourceKind::Record(_) => Contents::Unknown,
        _ => Contents::Number,
    }
}

fn pointer_to(types: &SourceTypes, pointee: Option<SourceTypeId>) -> Contents {
    match pointee.map(|it| types.element(it)) {
        Some(record) if types.record(record).is_some() => Contents::ToRecord(record),
        Some(scalar) => Contents::ToScalar(types.list[scalar].size),
        None => Contents::ToVoid,
    }
}

impl Exposed {
    fn find(program: &Program, running: &[FunctionId]) -> Self {
        let (mut exposed, types) = (Self::default(), &program.source_types);
        let of_code =
            running.par_iter().flat_map_iter(|&function| addresses_used(program.body(function)));
        let mut addresses: Vec<_> = of_code.collect();
        let held = program.objects.iter().flat_map(|it| &it.initializers);
        addresses.extend(held.map(|it| (it.target, it.shift.offset)));
        addresses
            .retain(|it| !program.objects[it.0].read_only || types.of_objects.contains_key(&it.0));
        for (global, offset) in FxHashSet::from_iter(addresses) {
            exposed.globals.insert(global);
            let steps = types.of_objects.get(&global).zip(offset.try_into().ok());
            let steps = steps.and_then(|(&whole, offset)| types.steps_at(whole, offset));
            exposed.members.extend(steps.as_ref().and_then(|it| it.last()));
        }
        let paths = running.iter().flat_map(|&it| &program.body(it).source.addresses);
        exposed.members.extend(paths.filter_map(|it| types.paths[it.1].steps.last()));
        exposed
    }
}

/// The addresses in globals that are used for more than to load and store there.
fn addresses_used(body: &Body) -> Vec<(ObjectId, i32)> {
    let globals = globals_of(body);
    let of_statements = body.statements.iter().filter_map(|statement| match *statement {
        Statement::Offset { from, shift, .. } => Some((from, shift.offset)),
        Statement::Copy { from, .. }
        | Statement::Store { from, .. }
        | Statement::Escape { from } => Some((from, 0)),
        _ => None,
    });
    let args = body.calls.iter().flat_map(|it| it.args.iter().flatten()).map(|&var| (var, 0));
    of_statements
        .chain(args)
        .filter_map(|(var, offset)| Some((*globals.get(&var)?, offset)))
        .collect()
}
