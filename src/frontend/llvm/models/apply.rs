//! Turns one use of a model into statements.

use super::library::LibraryObjects;
use super::scan::{self, Stored};
use super::syntax::{self, Action, Amount, Expression, Model, multiply, shift_of};
use super::{Application, assume};
use crate::ir::{
    BodyBuilder, CallKind, Callee, Cause, Object, ObjectKind, Place, Program, Shift, Statement,
    Var, VarKind,
};
use smallvec::{SmallVec, smallvec};

/// Any of these addresses. Shifts wait until the value is used, so that places absorb them.
type Value = SmallVec<[(Var, Shift); 2]>;

/// An argument, or a named value.
#[derive(Clone, Default)]
struct Slot<'a> {
    value: Value,
    constant: Option<u64>,
    string: Option<&'a [u8]>,
}

struct Frame<'a> {
    slots: Vec<Slot<'a>>,
    /// The arguments past the model's parameters.
    extra: Vec<Slot<'a>>,
    /// Stands for any arguments past those.
    rest: Value,
    /// Whether the model's numbers hold on this target.
    exact: bool,
}

impl Frame<'_> {
    fn shift(&self, moves: &[Amount]) -> Shift {
        shift_of(moves, self.exact, |param| self.slots[param].constant)
    }

    fn size(&self, amount: &Amount) -> Option<u64> {
        match multiply(amount, self.exact, |param| self.slots[param].constant) {
            (size, false) => size.try_into().ok(),
            (_, true) => None,
        }
    }

    fn place_size(&self, amount: &Amount) -> u32 {
        self.size(amount).and_then(|size| size.try_into().ok()).unwrap_or(Place::OPEN_ENDED)
    }
}

fn value_of(var: Option<Var>) -> Value {
    var.into_iter().map(|var| (var, Shift::NONE)).collect()
}

pub struct Emitter<'a> {
    pub application: &'a Application<'a>,
    pub builder: &'a mut BodyBuilder,
    pub program: &'a mut Program,
    pub library: &'a mut LibraryObjects,
}

impl<'a> Emitter<'a> {
    pub fn apply(mut self, model: &Model) {
        let Application { args, constants, strings, rest, result, .. } = *self.application;
        let args = args.iter().enumerate().map(|(index, &arg)| Slot {
            value: value_of(arg),
            constant: constants.get(index).copied().flatten(),
            string: strings.get(index).and_then(Option::as_deref),
        });
        let returned = self.run(model, args.collect(), value_of(rest));
        if let Some(result) = result {
            // For all that we know of a user's function, the integer that it returns is an address.
            let is_foreign = !model.built_in
                && returned.is_empty()
                && self.builder.body.vars[result] == VarKind::Data;
            let returned = if is_foreign { self.number() } else { returned };
            self.assign(result, returned);
        }
    }

    fn run(&mut self, model: &Model, mut slots: Vec<Slot<'a>>, rest: Value) -> Value {
        let extra = slots.split_off(model.params.min(slots.len()));
        slots.resize(model.params, Slot { value: rest.clone(), ..Slot::default() });
        let exact = self.library.offsets_hold(model.built_in, self.program);
        let mut frame = Frame { slots, extra, rest, exact };
        let mut returned = Value::new();
        for action in &model.actions {
            match action {
                Action::Bind { value, recursive } => self.bind(value, *recursive, &mut frame),
                Action::Store { to, value } => {
                    // Nothing is allocated for an out-parameter that the caller leaves null.
                    let (size, to) = (self.size_of(to, &frame), self.evaluate(&to.address, &frame));
                    if !to.is_empty() || makes_calls(value) {
                        let value = self.evaluate(value, &frame);
                        self.store(to, size, value);
                    }
                }
                Action::Return(value) => returned.extend(self.evaluate(value, &frame)),
                Action::CopyMemory { to, from, size } => self.copy(to, from, size, &frame),
                Action::Escape(value) => {
                    for (from, _) in self.evaluate(value, &frame) {
                        self.builder.push(Statement::Escape { from });
                    }
                }
                Action::Scan { format } => self.scan(*format, &frame),
                Action::Assume(text) if !model.built_in => assume(self.program, text),
                Action::Assume(text) => returned.extend(self.assume(text)),
                Action::Evaluate(Expression::Callback(callee, args)) => {
                    self.call(callee, args, None, &frame);
                }
                Action::Evaluate(value) => drop(self.evaluate(value, &frame)),
            }
        }
        returned
    }

    fn bind(&mut self, value: &Expression, recursive: bool, frame: &mut Frame<'a>) {
        let var = recursive.then(|| self.builder.pointer());
        let slot = frame.slots.len();
        frame.slots.push(Slot { value: value_of(var), ..Slot::default() });
        let value = self.evaluate(value, frame);
        match var {
            Some(var) => self.assign(var, value),
            None => frame.slots[slot].value = value,
        }
    }

    fn evaluate(&mut self, expression: &Expression, frame: &Frame<'a>) -> Value {
        match expression {
            Expression::Nothing => Value::new(),
            Expression::Slot(slot) => frame.slots[*slot].value.clone(),
            Expression::Rest => frame
                .extra
                .iter()
                .flat_map(|slot| &slot.value)
                .chain(&frame.rest)
                .copied()
                .collect(),
            Expression::Unknown => self.unknown(),
            Expression::Number => self.number(),
            Expression::Object(object) => {
                let object = self.library.object(object, self.program);
                value_of(Some(self.builder.address_of(object)))
            }
            Expression::Function(function) => {
                let object = self.library.function(function, self.program);
                value_of(Some(self.builder.address_of(object)))
            }
            Expression::New { size, library_owned } => {
                self.allocate(frame.size(size), *library_owned)
            }
            Expression::Symbol(param) => self.symbol(frame.slots[*param].string),
            Expression::Printed(format) => self.printed(*format, frame),
            Expression::Load(from) => {
                let kind = if from.size.is_some() { VarKind::Data } else { VarKind::Pointer };
                let (size, from) = (self.size_of(from, frame), self.evaluate(&from.address, frame));
                let load = |(base, shift)| {
                    (self.builder.load(Place { base, shift, size }, kind), Shift::NONE)
                };
                from.into_iter().map(load).collect()
            }
            Expression::Moved(base, moves) => {
                let further = frame.shift(moves);
                let base = self.evaluate(base, frame);
                base.into_iter().map(|(var, shift)| (var, shift.then(further))).collect()
            }
            Expression::Either(choices) => {
                let all = choices.iter().flat_map(|choice| self.evaluate(choice, frame)).collect();
                value_of(self.merge(all))
            }
            Expression::Callback(callee, args) => {
                let result = self.builder.pointer();
                self.call(callee, args, Some(result), frame);
                smallvec![(result, Shift::NONE)]
            }
            Expression::Expand(model, args) => {
                let args = args.iter().map(|arg| match arg {
                    Expression::Slot(slot) => frame.slots[*slot].clone(),
                    _ => Slot { value: self.evaluate(arg, frame), ..Slot::default() },
                });
                let args = args.collect();
                let returned = self.run(model, args, Value::new());
                value_of(self.merge(returned))
            }
        }
    }

    fn variable(&mut self, expression: &Expression, frame: &Frame<'a>) -> Option<Var> {
        let value = self.evaluate(expression, frame);
        self.merge(value)
    }

    fn merge(&mut self, value: Value) -> Option<Var> {
        match value[..] {
            [] => None,
            [(var, shift)] => Some(self.builder.shifted(var, shift)),
            _ => {
                let is_data =
                    |&(var, _): &(Var, Shift)| self.builder.body.vars[var] == VarKind::Data;
                let kind = if value.iter().all(is_data) { VarKind::Data } else { VarKind::Pointer };
                let var = self.builder.var(kind);
                self.assign(var, value);
                Some(var)
            }
        }
    }

    fn assign(&mut self, to: Var, value: Value) {
        for (from, shift) in value {
            self.builder.push(match shift {
                Shift::NONE => Statement::Copy { to, from },
                _ => Statement::Offset { to, from, shift },
            });
        }
    }

    fn size_of(&self, place: &syntax::Place, frame: &Frame) -> u32 {
        place.size.as_ref().map_or(self.program.pointer_size, |size| frame.place_size(size).max(1))
    }

    fn store(&mut self, to: Value, size: u32, value: Value) {
        let Some(from) = self.merge(value) else { return };
        for (base, shift) in to {
            self.builder.push(Statement::Store { to: Place { base, shift, size }, from });
        }
    }

    fn copy(&mut self, to: &Expression, from: &Expression, size: &Amount, frame: &Frame<'a>) {
        let size = frame.place_size(size);
        if let (Some(to), Some(from), 1..) =
            (self.variable(to, frame), self.variable(from, frame), size)
        {
            self.builder.push(Statement::CopyMemory { to, from, size });
        }
    }

    fn call(
        &mut self,
        callee: &Expression,
        args: &[Expression],
        result: Option<Var>,
        frame: &Frame<'a>,
    ) {
        let callee = self.variable(callee, frame);
        let args: Vec<_> = args.iter().map(|arg| self.variable(arg, frame)).collect();
        if let Some(callee) = callee {
            self.builder.call(CallKind::Callback, Callee::Indirect(callee), args, result);
        }
    }

    fn allocate(&mut self, size: Option<u64>, library_owned: bool) -> Value {
        let Application { caller, callee, .. } = self.application;
        let origin = self.builder.origin;
        let name = match origin.position {
            Some(position) => format!("{caller}:{callee}@{}", position.line),
            None => format!("{caller}:{callee}#{}", origin.instruction),
        };
        let object = self.program.objects.push(Object {
            position: origin.position,
            size: size
                .map(|size| if self.library.has_elastic_blocks { usable(size) } else { size }),
            library_owned,
            ..Object::new(name, ObjectKind::Heap)
        });
        let to = self.builder.pointer();
        self.builder.push(Statement::Allocate { to, object });
        let mut block = value_of(Some(to));
        block.extend(value_of(self.call_own_allocator()));
        block
    }

    /// The library gets its memory from the program, if that replaces the allocator.
    fn call_own_allocator(&mut self) -> Option<Var> {
        let LibraryObjects { own_malloc, own_new, .. } = &*self.library;
        let callee = self.application.callee;
        let is_cxx = callee.starts_with("std::") || callee.starts_with("operator");
        let is_mapping = callee.starts_with("mmap") || callee == "mremap";
        let allocator = own_new.as_ref().filter(|_| is_cxx).or(own_malloc.as_ref());
        Some(allocator.filter(|_| !is_mapping)?.call(self.builder))
    }

    /// Where nothing may be assumed, the call is one of unseen code. Returns what that adds to
    /// its result.
    fn assume(&mut self, text: &str) -> Value {
        if !self.library.assumes_nothing {
            assume(self.program, text);
            return Value::new();
        }
        for &from in self.application.args.iter().chain([&self.application.rest]).flatten() {
            self.builder.push(Statement::Escape { from });
        }
        self.unknown()
    }

    fn number(&mut self) -> Value {
        value_of(Some(self.builder.foreign_number()))
    }

    fn unknown(&mut self) -> Value {
        let to = self.builder.pointer();
        self.builder.push(Statement::Unknown { to, cause: Cause::UnseenCode });
        value_of(Some(to))
    }

    fn symbol(&mut self, name: Option<&[u8]>) -> Value {
        let Some(name) = name else {
            return self.assume("a symbol looked up by a computed name is not the program's own");
        };
        let symbols = self.library.symbols(name, self.program);
        symbols.iter().map(|&object| (self.builder.address_of(object), Shift::NONE)).collect()
    }

    fn printed(&mut self, format: usize, frame: &Frame<'a>) -> Value {
        let format = frame.slots[format].string;
        let has = |letter| format.is_none_or(|it| scan::conversions(it).any(|it| it == letter));
        let mut bytes = Value::new();
        for &(base, shift) in frame.extra.iter().flat_map(|slot| &slot.value).chain(&frame.rest) {
            let is_pointer = self.builder.body.vars[base] == VarKind::Pointer;
            if is_pointer && has(b's') {
                let text = Place { base, shift, size: Place::OPEN_ENDED };
                bytes.push((self.builder.load(text, VarKind::Data), Shift::NONE));
            }
            if format.is_none() || !is_pointer && has(b'c') {
                let to = self.builder.var(VarKind::Data);
                self.assign(to, smallvec![(base, shift)]);
                bytes.push((to, Shift::NONE));
            }
        }
        bytes
    }

    fn scan(&mut self, format: usize, frame: &Frame<'a>) {
        let Some(format) = frame.slots[format].string else {
            self.assume("a scanf format that is not constant has no %p or %m");
            for out in &frame.extra {
                let number = self.number();
                self.store(out.value.clone(), 1, number);
            }
            return;
        };
        for (index, stored) in scan::stored_addresses(format) {
            let Some(out) = frame.extra.get(index) else { continue };
            let value = match stored {
                Stored::Allocation => self.allocate(None, false),
                Stored::Number => self.number(),
                Stored::Parsed => {
                    let to = self.builder.pointer();
                    self.library.make_from_number(to, self.builder, self.program);
                    value_of(Some(to))
                }
            };
            let size = if stored == Stored::Number { 1 } else { self.program.pointer_size };
            self.store(out.value.clone(), size, value);
        }
    }
}

/// More than an allocator rounds a request up to.
fn usable(size: u64) -> u64 {
    size.saturating_mul(2).saturating_add(64)
}

fn makes_calls(expression: &Expression) -> bool {
    match expression {
        Expression::Callback(..) | Expression::Expand(..) => true,
        Expression::Load(place) => makes_calls(&place.address),
        Expression::Moved(inner, _) => makes_calls(inner),
        Expression::Either(choices) => choices.iter().any(makes_calls),
        _ => false,
    }
}
