//! The facts of statements, methods and calls.

use super::{Facts, VirtualCalls};
use crate::datalog::Element;
use crate::ir::*;
use rustc_hash::FxHashMap;

/// Finds the field that each access of one function touches.
pub struct Fields<'a> {
    program: &'a Program,
    /// The variables that point to a static field's own object.
    statics: FxHashMap<Var, FieldId>,
}

impl<'a> Fields<'a> {
    pub fn of_statics(program: &Program) -> FxHashMap<ObjectId, FieldId> {
        let fields = program.types.fields.iter_enumerated();
        fields.filter_map(|(id, field)| Some((field.cell?, id))).collect()
    }

    pub fn new(program: &'a Program, body: &Body, statics: &FxHashMap<ObjectId, FieldId>) -> Self {
        let statics = body.statements.iter().filter_map(|statement| match *statement {
            Statement::AddressOf { to, object } => Some((to, *statics.get(&object)?)),
            _ => None,
        });
        Self { program, statics: statics.collect() }
    }

    /// `None` if it may be any. Memory without a class is one field.
    pub fn of(&self, place: Place) -> Option<Element> {
        let field = match self.statics.get(&place.base) {
            Some(&field) => field,
            None if self.program.has_classes() => place.shift.field()?,
            None => FieldId::ELEMENT,
        };
        Some(field.raw().into())
    }
}

impl Facts<'_> {
    pub(super) fn add_statements(&mut self, calls: VirtualCalls) {
        let (program, functions) = (self.program, self.numbering.functions.clone());
        for body in functions.iter().map(|&function| program.body(function)) {
            let counts = body.calls.iter().map(|call| call.args.len()).chain([body.params.len()]);
            self.positions = counts.fold(self.positions, |most, count| most.max(count as Element));
        }
        let statics = Fields::of_statics(program);
        for (&function, method) in functions.iter().zip(0..) {
            self.add_method(function, method);
            let fields = Fields::new(program, program.body(function), &statics);
            for &statement in &program.body(function).statements {
                match statement {
                    Statement::Call(call) => self.add_call(function, call, calls),
                    _ => self.add_statement(function, statement, &fields),
                }
            }
        }
        for (id, heap) in self.numbering.objects.clone().into_iter().zip(0..) {
            let object = &program.objects[id];
            if let Some(method) = object.function.and_then(|it| self.numbering.function(it)) {
                self.add("code", &[heap, method]);
            }
            for initializer in &object.initializers {
                self.add("hP0", &[heap, 0, self.heap(initializer.target)]);
            }
        }
    }

    pub(super) fn variable(&self, function: FunctionId, var: Var) -> Element {
        self.numbering.variable(Value { function, var }).expect("its function is in the facts")
    }

    fn heap(&self, object: ObjectId) -> Element {
        self.numbering.object(object).expect("every object that is mentioned has a number")
    }

    fn add_method(&mut self, function: FunctionId, method: Element) {
        let (program, body) = (self.program, self.program.body(function));
        let first = self.variable(function, Var::new(0));
        let number = |var: Var| first + Element::from(var.raw());
        if program.roots.contains(&function) {
            self.add("root", &[method]);
        }
        if program.functions[function].kind == FunctionKind::Defined {
            self.add("application", &[method]);
        }
        (first..=number(body.vars.next_idx()))
            .for_each(|variable| self.add("mV", &[method, variable]));
        let positions =
            if body.rest.is_some() { self.positions as usize } else { body.params.len() };
        for position in 0..positions {
            if let Some(param) = body.receiver(position) {
                self.add("formal", &[method, position as Element, number(param)]);
            }
        }
        for (var, position) in [body.result, body.thrown].into_iter().zip(0..) {
            var.into_iter().for_each(|var| self.add("returned", &[method, position, number(var)]));
        }
        body.locks.iter().for_each(|lock| self.add("syncs", &[number(lock.on)]));
    }

    fn add_statement(&mut self, function: FunctionId, statement: Statement, fields: &Fields) {
        let first = self.variable(function, Var::new(0));
        let number = |var: Var| first + Element::from(var.raw());
        let mut access = |names: [&'static str; 2], place: Place, value: Var| match fields.of(place)
        {
            Some(field) => self.add(names[0], &[number(place.base), field, number(value)]),
            None => self.add(names[1], &[number(place.base), number(value)]),
        };
        let (load, store) = (["load", "loadAny"], ["store", "storeAny"]);
        let outside = Place::anywhere(fields.program.body(function).vars.next_idx());
        match statement {
            Statement::Load { to, from } => access(load, from, to),
            Statement::Store { to, from } => access(store, to, from),
            Statement::Unknown { to, .. } => access(load, outside, to),
            Statement::Escape { from } => access(store, outside, from),
            Statement::Allocate { to, object } | Statement::AddressOf { to, object } => {
                self.add("vP0", &[number(to), self.heap(object)]);
            }
            Statement::Copy { to, from } | Statement::Offset { to, from, .. } => {
                self.add("move", &[number(to), number(from)]);
            }
            Statement::Cast { to, from, test } => {
                self.add("cast", &[number(to), number(from), test.raw().into()]);
            }
            Statement::CopyMemory { size: 0, .. } | Statement::Call(_) => {}
            Statement::CopyMemory { to, from, .. } => {
                self.add("copyMemory", &[number(to), number(from)])
            }
        }
        match statement {
            Statement::Allocate { to, object } => self.add("new", &[number(to), self.heap(object)]),
            Statement::Unknown { .. } | Statement::Escape { .. } => {
                self.add("vP0", &[number(outside.base), self.heap(Program::EXTERNAL)]);
            }
            _ => {}
        }
    }

    fn add_call(&mut self, caller: FunctionId, id: CallId, calls: VirtualCalls) {
        let (program, call) = (self.program, &self.program.body(caller).calls[id]);
        let method = self.numbering.function(caller).expect("it is in the facts");
        let site = self.numbering.call(caller, id).expect("it is in the facts");
        self.add("mI", &[method, site]);
        for (relation, vars) in
            [("actual", &call.args[..]), ("result", &[call.result, call.thrown])]
        {
            for (var, position) in vars.iter().zip(0..) {
                var.iter().for_each(|&var| {
                    self.add(relation, &[site, position, self.variable(caller, var)])
                });
            }
        }
        if call.kind == CallKind::Spawn {
            self.add("spawn", &[site]);
        }
        match call.callee {
            Callee::Indirect(pointer) => {
                self.add("indirect", &[site, self.variable(caller, pointer)])
            }
            Callee::Virtual(selector) if calls == VirtualCalls::AsWritten => {
                self.add("virtual", &[site, selector.raw().into()]);
            }
            callee => {
                if let Some(target) =
                    program.known_callee(callee).and_then(|it| self.numbering.function(it))
                {
                    self.add("IE0", &[site, target]);
                }
            }
        }
    }
}
