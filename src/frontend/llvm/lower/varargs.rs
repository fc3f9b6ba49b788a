//! Variadic arguments. They all live in one stack object, which each `va_list` points into.

use super::function::FunctionLowerer;
use crate::frontend::llvm::api::{Attribute, Value};
use crate::ir::{Object, ObjectKind, Place, Shift, Statement, Var, VarKind};
use std::ops::Range;

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn lower_va_start(&mut self, list: Value<'m>) {
        let (Some(list), Some(from)) = (self.var(list), self.variadic_area()) else { return };
        for to in self.pointers_in(list) {
            self.out().push(Statement::Store { to, from });
        }
    }

    pub fn lower_va_copy(&mut self, to: Value<'m>, from: Value<'m>) {
        if let (Some(to), Some(from)) = (self.var(to), self.var(from)) {
            let (_, size) = self.list_layout();
            self.out().push(Statement::CopyMemory { to, from, size });
        }
    }

    pub fn lower_va_arg(&mut self, list: Value<'m>) {
        let Some(list) = self.var(list) else { return };
        for pointer in self.pointers_in(list) {
            let area = self.out().load(pointer, VarKind::Pointer);
            self.load(Place::anywhere(area));
        }
    }

    fn variadic_area(&mut self) -> Option<Var> {
        if self.variadic_area.is_none() {
            let name = format!("{}:...", self.name);
            let (module, out) = self.parts();
            let (from, position) = (out.body.rest?, out.origin.position);
            let object = Object { position, ..Object::new(name, ObjectKind::Stack) };
            let (to, object) = (out.pointer(), module.program.objects.push(object));
            out.push(Statement::Allocate { to, object });
            out.push(Statement::Store { to: Place::anywhere(to), from });
            let area = out.shifted(to, Shift::ANY);
            // With `inalloca`, the caller lays out all the arguments in one block.
            let (function, packed) = (self.function, Attribute::named("inalloca"));
            for (index, block) in function.params().enumerate() {
                if let Some(from) = function.type_attribute(index, packed).and(self.var(block)) {
                    self.out().push(Statement::Offset { to: area, from, shift: Shift::ANY });
                }
            }
            self.variadic_area = Some(area);
        }
        self.variadic_area
    }

    fn pointers_in(&self, list: Var) -> Vec<Place> {
        let word = self.module.program.pointer_size;
        let offsets = self.list_layout().0.step_by(word as usize);
        offsets.map(|offset| Place::at(list, offset.into(), word)).collect()
    }

    fn list_layout(&self) -> (Range<u32>, u32) {
        let word = self.module.program.pointer_size;
        self.module.target.list_layout(self.function.calling_convention(), word)
    }
}
