//! Turns a body into constraints over slots, giving one slot to variables that must be equal.
//!
//! A slot is an offset into the function's block of nodes, so a template can be laid down once
//! for each context.

use super::addresses::canonical;
use super::contexts::ContextId;
use super::keys::{Key, Tag};
use super::views::Views;
use crate::ir::*;
use crate::support::dense_id;
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

dense_id!(Slot);

/// What is done with every address that reaches a node. It acts through a *port*: nodes that
/// nothing else writes, for a read, or reads, for a write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Read(Shift, u32, Key),
    Write(Shift, u32, Key),
    /// The port is the result, followed by this many arguments. Callees run in the context.
    Call(u32, ContextId),
}

impl Action {
    pub const READ_ALL: Self = Self::Read(Shift::ANY, 1, Key::Any);
    pub const WRITE_ALL: Self = Self::Write(Shift::ANY, 1, Key::Any);

    pub fn port_size(self) -> usize {
        match self {
            Self::Read(..) | Self::Write(..) => 1,
            Self::Call(arguments, _) => 1 + arguments as usize,
        }
    }

    /// The same action on addresses that are known only up to a multiple of `stride`.
    pub fn blurred(self, stride: u32) -> Self {
        let blur = |shift: Shift, size: u32| {
            let shift = canonical(shift.then(Shift { offset: 0, stride }));
            if shift.stride != 0 && size >= shift.stride { (Shift::ANY, 1) } else { (shift, size) }
        };
        match self {
            Self::Read(shift, size, key) => {
                let (shift, size) = blur(shift, size);
                Self::Read(shift, size, key)
            }
            Self::Write(shift, size, key) => {
                let (shift, size) = blur(shift, size);
                Self::Write(shift, size, key)
            }
            Self::Call(..) => self,
        }
    }

    pub fn key(self) -> Key {
        match self {
            Self::Read(.., key) | Self::Write(.., key) => key,
            Self::Call(..) => Key::Any,
        }
    }

    pub fn with_key(self, key: Key) -> Self {
        match self {
            Self::Read(shift, size, _) => Self::Read(shift, size, key),
            Self::Write(shift, size, _) => Self::Write(shift, size, key),
            Self::Call(..) => self,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Constraint {
    Address {
        to: Slot,
        object: ObjectId,
    },
    Allocate {
        to: Slot,
        object: ObjectId,
    },
    Copy {
        to: Slot,
        from: Slot,
    },
    Test {
        to: Slot,
        from: Slot,
        test: TestId,
    },
    Offset {
        to: Slot,
        from: Slot,
        shift: Shift,
    },
    MemberAddress {
        to: Slot,
        from: Slot,
        shift: Shift,
        tag: Option<Tag>,
    },
    Guard {
        to: Slot,
        from: Slot,
        guard: Guard,
    },
    /// Copies while there are few addresses.
    Trickle {
        to: Slot,
        from: Slot,
    },
    /// Copies the functions that the call may run.
    MatchSignature {
        to: Slot,
        from: Slot,
        call: SignatureId,
    },
    /// A free list's blocks are cut from these objects.
    Arena(Slot),
    Act {
        on: Slot,
        action: Action,
        port: Slot,
    },
    CopyMemory {
        to: Slot,
        from: Slot,
        size: u32,
    },
    /// A direct or virtual call.
    Call(CallId),
    IndirectCall {
        call: CallId,
        on: Slot,
        port: Slot,
    },
}

pub struct Template {
    /// `None` for a variable that nothing mentions.
    pub slots: IndexVec<Var, Option<Slot>>,
    pub slot_count: usize,
    pub constraints: Vec<Constraint>,
    pub interface: Interface,
}

/// The slots that calls are joined to, kept together since each call needs them all.
#[derive(Default)]
pub struct Interface {
    params: SmallVec<[Option<Slot>; 4]>,
    rest: Option<Slot>,
    pub result: Option<Slot>,
    pub thrown: Option<Slot>,
}

impl Interface {
    /// The slot that gets the argument at `position`.
    pub fn receiver(&self, position: usize) -> Option<Slot> {
        self.params.get(position).copied().unwrap_or(self.rest)
    }
}

/// Equal expressions have equal values, as the order of statements counts for nothing.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Expression {
    Address(ObjectId),
    Offset(Slot, Shift),
    MemberAddress(Slot, Shift, Option<Tag>),
    Guard(Slot, Guard),
    MatchSignature(Slot, SignatureId),
    Test(Slot, TestId),
    Port(Slot, Action),
}

struct Builder<'a> {
    template: Template,
    views: Option<Views<'a>>,
    address_parts: FxHashSet<Var>,
    fields: bool,
    definitions: IndexVec<Var, u32>,
    known: FxHashMap<Expression, Slot>,
    /// All that each may point to.
    probes: FxHashMap<Var, Slot>,
}

impl Template {
    pub fn of(program: &Program, body: &Body, fields: bool, mut views: Option<Views>) -> Self {
        let slots = index_vec![None; body.vars.len()];
        let mut builder = Builder {
            template: Self {
                slots,
                slot_count: 0,
                constraints: Vec::new(),
                interface: Interface::default(),
            },
            address_parts: views.as_mut().map(|it| it.address_parts(body)).unwrap_or_default(),
            views,
            fields,
            definitions: index_vec![0; body.vars.len()],
            known: FxHashMap::default(),
            probes: FxHashMap::default(),
        };
        for var in body.statements.iter().filter_map(Statement::defines) {
            builder.definitions[var] += 1;
        }
        // Calls write these, so none of them can borrow another's slot.
        let results = body.calls.iter().filter(|call| call.kind != CallKind::Replaced);
        let inputs = body.params.iter().copied().chain([body.rest]);
        for var in inputs.chain(results.flat_map(|call| [call.result, call.thrown])).flatten() {
            builder.slot(var);
        }
        for (&statement, &origin) in body.statements.iter().zip(&body.origins) {
            if !builder.add_probe(statement, origin) && !builder.add_typed(statement, origin) {
                builder.add(program, body, statement, origin);
            }
        }
        for (to, from) in builder.views.as_mut().map(|it| it.byte_copies(body)).unwrap_or_default()
        {
            let mut start = |place: Place| {
                let base = builder.slot(place.base);
                builder.evaluate(Expression::Offset(base, place.shift))
            };
            let (size, to, from) = (to.size.max(from.size), start(to), start(from));
            builder.template.constraints.push(Constraint::CopyMemory { to, from, size });
        }
        for &var in builder.views.as_ref().map_or(&[][..], Views::arenas) {
            let arena = Constraint::Arena(builder.slot(var));
            builder.template.constraints.push(arena);
        }
        let slot = |var: Option<Var>| builder.template.slots[var?];
        let [rest, result, thrown] = [body.rest, body.result, body.thrown].map(slot);
        let params = body.params.iter().copied().map(slot).collect();
        Self { interface: Interface { params, rest, result, thrown }, ..builder.template }
    }
}

impl Builder<'_> {
    fn new_slots(&mut self, count: usize) -> Slot {
        self.template.slot_count += count;
        Slot::new(self.template.slot_count - count)
    }

    fn slot(&mut self, var: Var) -> Slot {
        let slot = self.template.slots[var].unwrap_or_else(|| self.new_slots(1));
        *self.template.slots[var].insert(slot)
    }

    fn copy(&mut self, to: Slot, from: Slot) {
        self.template.constraints.push(Constraint::Copy { to, from });
    }

    fn define(&mut self, var: Var, from: Slot) {
        if self.definitions[var] == 1 && self.template.slots[var].is_none() {
            self.template.slots[var] = Some(from);
        } else {
            let to = self.slot(var);
            self.copy(to, from);
        }
    }

    fn evaluate(&mut self, expression: Expression) -> Slot {
        if let Some(&slot) = self.known.get(&expression) {
            return slot;
        }
        let to = self.new_slots(match expression {
            Expression::Port(_, action) => action.port_size(),
            _ => 1,
        });
        self.known.insert(expression, to);
        self.template.constraints.push(match expression {
            Expression::Address(object) => Constraint::Address { to, object },
            Expression::Offset(from, shift) => Constraint::Offset { to, from, shift },
            Expression::MemberAddress(from, shift, tag) => {
                Constraint::MemberAddress { to, from, shift, tag }
            }
            Expression::Guard(from, guard) => Constraint::Guard { to, from, guard },
            Expression::MatchSignature(from, call) => Constraint::MatchSignature { to, from, call },
            Expression::Test(from, test) => Constraint::Test { to, from, test },
            Expression::Port(on, action) => Constraint::Act { on, action, port: to },
        });
        to
    }

    fn port(&mut self, on: Var, action: Action, origin: Origin) -> Slot {
        let has_keys = self.views.as_ref().is_some_and(Views::has_keys);
        let on = if has_keys { self.guarded(on, origin) } else { self.slot(on) };
        self.evaluate(Expression::Port(on, action.blurred(u32::from(!self.fields))))
    }

    fn external_port(&mut self, action: Action) -> Slot {
        let external = self.evaluate(Expression::Address(Program::EXTERNAL));
        let has_keys = self.views.as_ref().is_some_and(Views::has_keys);
        let action = if has_keys { action.with_key(Key::Unseen) } else { action };
        self.evaluate(Expression::Port(external, action))
    }

    /// False if the types make no difference to where the statement takes an address.
    fn add_typed(&mut self, statement: Statement, origin: Origin) -> bool {
        let (to, from, shift) = match statement {
            Statement::Copy { to, from } => (to, from, Shift::NONE),
            Statement::Offset { to, from, shift } => (to, from, shift),
            _ => return false,
        };
        let Some(views) = &mut self.views else { return false };
        let value = if let Some(call) = views.call_through(to, origin) {
            let from = self.slot(from);
            self.evaluate(Expression::MatchSignature(from, call))
        } else if views.move_at(origin) == Some(Move::Distance) {
            let (few, from) = (self.new_slots(1), self.slot(from));
            self.template.constraints.push(Constraint::Trickle { to: few, from });
            self.evaluate(Expression::Offset(few, shift))
        } else if views.is_guarded_pointer(to) {
            self.guarded(from, origin)
        } else {
            let (guard, tagged) = (views.guard(origin), views.member_address(from, shift, origin));
            if tagged.is_none() && (guard.is_none() || views.move_at(origin).is_none()) {
                return false;
            }
            let from = self.guarded(from, origin);
            self.evaluate(Expression::MemberAddress(
                from,
                tagged.map_or(shift, |it| it.0),
                tagged.map(|it| it.1),
            ))
        };
        self.define(to, value);
        true
    }

    /// A probe has its targets only while they are few. False if the statement gives it none.
    fn add_probe(&mut self, statement: Statement, origin: Origin) -> bool {
        if self.views.as_ref().and_then(|it| it.move_at(origin)) != Some(Move::Probe) {
            return false;
        }
        let (probe, from) = match statement {
            Statement::Unknown { to, .. } => (to, self.external_port(Action::READ_ALL)),
            Statement::Offset { to, from, shift } => {
                let from = self.slot(from);
                (to, self.evaluate(Expression::Offset(from, shift)))
            }
            _ => return false,
        };
        let all = self.probes.get(&probe).copied().unwrap_or_else(|| {
            let (all, to) = (self.new_slots(1), self.slot(probe));
            self.probes.insert(probe, all);
            self.template.constraints.push(Constraint::Trickle { to, from: all });
            all
        });
        self.copy(all, from);
        true
    }

    /// The addresses in `pointer` that the instruction can take for its struct.
    fn guarded(&mut self, pointer: Var, origin: Origin) -> Slot {
        let (from, guard) =
            (self.slot(pointer), self.views.as_ref().and_then(|it| it.guard(origin)));
        guard.map_or(from, |guard| self.evaluate(Expression::Guard(from, guard)))
    }

    fn cells(&mut self, place: Place, kind: VarKind, origin: Origin) -> (Place, [Option<Key>; 2]) {
        let Some(views) = &mut self.views else { return (place, [Some(Key::Any), None]) };
        let keys = [Some(views.key(place, kind, origin)), views.second_key(origin)];
        (views.narrowed(place, origin), keys)
    }

    fn add(&mut self, program: &Program, body: &Body, statement: Statement, origin: Origin) {
        match statement {
            Statement::Allocate { to, object } => {
                let new = self.new_slots(1);
                self.template.constraints.push(Constraint::Allocate { to: new, object });
                self.define(to, new);
            }
            Statement::Cast { to, from, test } => {
                let from = self.slot(from);
                let passed = self.evaluate(Expression::Test(from, test));
                self.define(to, passed);
            }
            Statement::AddressOf { to, object } => {
                let address = self.evaluate(Expression::Address(object));
                self.define(to, address);
            }
            Statement::Offset { to, from, shift } if self.fields && shift != Shift::NONE => {
                let from = self.slot(from);
                let moved = self.evaluate(Expression::Offset(from, shift));
                self.define(to, moved);
            }
            Statement::Copy { to, from } | Statement::Offset { to, from, .. } => {
                let from = self.slot(from);
                self.define(to, from);
            }
            Statement::Load { to, from } => {
                let (from, keys) = self.cells(from, body.vars[to], origin);
                self.definitions[to] += u32::from(keys[1].is_some());
                for key in keys.into_iter().flatten() {
                    let port =
                        self.port(from.base, Action::Read(from.shift, from.size, key), origin);
                    self.define(to, port);
                }
            }
            Statement::Store { to, from } => {
                let (to, keys) = self.cells(to, body.vars[from], origin);
                for key in keys.into_iter().flatten() {
                    let port = self.port(to.base, Action::Write(to.shift, to.size, key), origin);
                    let is_narrow = matches!(key, Key::Number | Key::Bytes)
                        && !self.address_parts.contains(&from);
                    let (to, from) = (port, self.slot(from));
                    let copy = if is_narrow {
                        Constraint::Trickle { to, from }
                    } else {
                        Constraint::Copy { to, from }
                    };
                    self.template.constraints.push(copy);
                }
            }
            Statement::CopyMemory { to, from, size } => {
                let has_keys = self.views.as_ref().is_some_and(Views::has_keys);
                if self.fields && size > if has_keys { 0 } else { program.pointer_size } {
                    let (to, from) = (self.slot(to), self.slot(from));
                    self.template.constraints.push(Constraint::CopyMemory { to, from, size });
                } else if size > 0 {
                    let read = self.port(from, Action::Read(Shift::NONE, size, Key::Any), origin);
                    let written = self.port(to, Action::Write(Shift::NONE, size, Key::Any), origin);
                    self.copy(written, read);
                }
            }
            Statement::Unknown { to, .. } => {
                let port = self.external_port(Action::READ_ALL);
                self.define(to, port);
            }
            Statement::Escape { from } => {
                let (port, from) = (self.external_port(Action::WRITE_ALL), self.slot(from));
                self.copy(port, from);
            }
            Statement::Call(call) => self.add_call(call, &body.calls[call]),
        }
    }

    fn add_call(&mut self, id: CallId, call: &Call) {
        let Callee::Indirect(pointer) = call.callee else {
            return self.template.constraints.push(Constraint::Call(id));
        };
        let (on, port) = (self.slot(pointer), self.new_slots(1 + call.args.len()));
        self.template.constraints.push(Constraint::IndirectCall { call: id, on, port });
        if let Some(result) = call.result {
            let result = self.slot(result);
            self.copy(result, port);
        }
        for (index, &arg) in call.args.iter().enumerate() {
            if let Some(arg) = arg {
                let arg = self.slot(arg);
                self.copy(port + 1 + index, arg);
            }
        }
    }
}

/// What an access that names no member comes to.
pub fn in_large_set(action: Action) -> Action {
    match action.key() {
        Key::Bare if matches!(action, Action::Read(..)) => action,
        Key::Bare | Key::WideNumber => action.with_key(Key::BareInLargeSet),
        Key::Number => action.blurred(1),
        _ => action,
    }
}
