//! Turns a body into constraints over slots, giving one slot to variables that must be equal.
//!
//! A slot is an offset into the function's block of nodes, so a template can be laid down once
//! for each context.

use super::addresses::canonical;
use super::contexts::ContextId;
use crate::ir::*;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

dense_id!(Slot);

/// What is done with every address that reaches a node. It acts through a *port*: nodes that
/// nothing else writes, for a read, or reads, for a write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Read(Shift, u32),
    Write(Shift, u32),
    /// The port is the result, followed by this many arguments. Callees run in the context.
    Call(u32, ContextId),
}

impl Action {
    pub const READ_ALL: Self = Self::Read(Shift::ANY, 1);
    pub const WRITE_ALL: Self = Self::Write(Shift::ANY, 1);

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
            Self::Read(shift, size) => {
                let (shift, size) = blur(shift, size);
                Self::Read(shift, size)
            }
            Self::Write(shift, size) => {
                let (shift, size) = blur(shift, size);
                Self::Write(shift, size)
            }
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
}

/// Equal expressions have equal values, as the order of statements counts for nothing.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Expression {
    Address(ObjectId),
    Offset(Slot, Shift),
    Test(Slot, TestId),
    Port(Slot, Action),
}

struct Builder {
    template: Template,
    fields: bool,
    definitions: IndexVec<Var, u32>,
    known: FxHashMap<Expression, Slot>,
}

impl Template {
    pub fn of(program: &Program, body: &Body, fields: bool) -> Self {
        let slots = index_vec![None; body.vars.len()];
        let mut builder = Builder {
            template: Self { slots, slot_count: 0, constraints: Vec::new() },
            fields,
            definitions: index_vec![0; body.vars.len()],
            known: FxHashMap::default(),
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
        for &statement in &body.statements {
            builder.add(program, body, statement);
        }
        builder.template
    }
}

impl Builder {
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
            Expression::Test(from, test) => Constraint::Test { to, from, test },
            Expression::Port(on, action) => Constraint::Act { on, action, port: to },
        });
        to
    }

    fn port(&mut self, on: Var, action: Action) -> Slot {
        let on = self.slot(on);
        self.evaluate(Expression::Port(on, action.blurred(u32::from(!self.fields))))
    }

    fn external_port(&mut self, action: Action) -> Slot {
        let external = self.evaluate(Expression::Address(Program::EXTERNAL));
        self.evaluate(Expression::Port(external, action))
    }

    fn add(&mut self, program: &Program, body: &Body, statement: Statement) {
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
                let port = self.port(from.base, Action::Read(from.shift, from.size));
                self.define(to, port);
            }
            Statement::Store { to, from } => {
                let port = self.port(to.base, Action::Write(to.shift, to.size));
                let from = self.slot(from);
                self.copy(port, from);
            }
            Statement::CopyMemory { to, from, size } => {
                if self.fields && size > program.pointer_size {
                    let (to, from) = (self.slot(to), self.slot(from));
                    self.template.constraints.push(Constraint::CopyMemory { to, from, size });
                } else if size > 0 {
                    let read = self.port(from, Action::Read(Shift::NONE, size));
                    let written = self.port(to, Action::Write(Shift::NONE, size));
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
