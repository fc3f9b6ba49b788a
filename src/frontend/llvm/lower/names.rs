//! Names a function's stack objects and, if they are wanted, its variables and values.

use super::function::FunctionLowerer;
use crate::frontend::llvm::api::{Value, VariableUse, Whereabouts};
use crate::frontend::llvm::promote;
use crate::ir::{Holder, Name, ObjectId, Place, Position, VarKind};
use rustc_hash::{FxHashMap, FxHashSet};

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn attach_names(&mut self) {
        let wants_all = self.module.replaced_loads.is_some();
        if self.slots.is_empty() && !wants_all || !self.module.names_slots {
            return;
        }
        let slots: FxHashMap<_, _> = self.slots.iter().copied().collect();
        let variables = self.function.local_variables(!wants_all);
        self.name_slots(&slots, &variables);
        if wants_all {
            self.name_variables(&slots, &variables);
            self.name_values();
        }
    }

    fn name_slots(&mut self, slots: &FxHashMap<Value, ObjectId>, variables: &[VariableUse<'m>]) {
        let function = &self.name;
        for used in variables.iter().filter(|used| used.whereabouts == Whereabouts::InMemory) {
            if let Some(&object) = slots.get(&used.value)
                && self.module.program.objects[object].name.is_empty()
                && !used.variable.name.is_empty()
            {
                let position = self.module.position_of(used.variable);
                let object = &mut self.module.program.objects[object];
                object.name = format!("{function}:{}", String::from_utf8_lossy(used.variable.name));
                object.position = position;
            }
        }
        // Promotion has named the slots of every function that it changed.
        let objects = &self.module.program.objects;
        if self
            .slots
            .iter()
            .any(|&(slot, id)| objects[id].name.is_empty() && slot.name().is_empty())
        {
            promote::name_values(self.function, false, self.module.byval);
        }
        let start =
            self.module.program.objects[self.module.symbols[&self.function].object].position;
        for &(slot, object) in &self.slots {
            let object = &mut self.module.program.objects[object];
            if object.name.is_empty() {
                let name = String::from_utf8_lossy(slot.name());
                let is_number = name.starts_with(|first: char| first.is_ascii_digit());
                object.name = format!("{function}:{}{name}", if is_number { "%" } else { "" });
                object.position = object.position.or(start);
            }
        }
    }

    fn name_variables(
        &mut self,
        slots: &FxHashMap<Value, ObjectId>,
        variables: &[VariableUse<'m>],
    ) {
        let mut seen = FxHashSet::default();
        for &VariableUse { variable, value, whereabouts } in variables {
            if variable.name.is_empty() || !seen.insert((variable.name, value, whereabouts)) {
                continue;
            }
            let holder = match (whereabouts, slots.get(&value)) {
                (Whereabouts::InValue, _) => self.holder_of(value),
                (Whereabouts::InMemory, Some(&object)) => Some(Holder::Memory(object)),
                // Built in place, in memory that the caller provides.
                (Whereabouts::InMemory, None) => (self.place(value, Place::OPEN_ENDED))
                    .map(|place| Holder::Var(self.out().load(place, VarKind::Pointer))),
            };
            let position = self.module.position_of(variable);
            self.add_name(String::from_utf8_lossy(variable.name).into_owned(), holder, position);
        }
        if let Some(function) = self.function.function_declaration() {
            let key = (function.name, function.location.map(|at| at.line));
            let statics = self.module.static_locals.get(&key).cloned();
            self.out().body.names.extend(statics.into_iter().flatten());
        }
    }

    fn name_values(&mut self) {
        let replaced =
            self.module.replaced_loads.as_mut().and_then(|all| all.remove(&self.function));
        for index in 0..self.scratch.locals.len() {
            let value = self.scratch.locals[index].value;
            if !value.name().is_empty() {
                let location = value.opcode().and_then(|_| value.location());
                let position =
                    self.module.positions.convert(location, &mut self.module.program.files);
                let holder = self.holder_of(value);
                let name = format!("%{}", String::from_utf8_lossy(value.name()));
                self.add_name(name, holder, position);
            }
        }
        for (name, replacement) in replaced.into_iter().flatten() {
            let holder = self.holder_of(replacement);
            self.add_name(format!("%{name}"), holder, None);
        }
    }

    /// Values narrower than a pointer get no name, so that they can still be pruned.
    fn holder_of(&mut self, value: Value<'m>) -> Option<Holder> {
        self.shape(value).is_wide.then(|| self.var_or_null(value)).flatten().map(Holder::Var)
    }

    fn add_name(&mut self, text: String, holder: Option<Holder>, position: Option<Position>) {
        if let Some(holder) = holder {
            self.out().body.names.push(Name { text, holder, declared: None, position });
        }
    }
}
