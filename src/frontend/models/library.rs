//! Adds the library's own objects and functions to a program.

use super::Application;
use super::apply::shift_of;
use super::syntax::{LibraryFunction, LibraryObject, Target};
use crate::ir::{
    BodyBuilder, FunctionKind, Initializer, Object, ObjectId, ObjectKind, Place, Program,
};
use rustc_hash::FxHashMap;

/// The library's own objects, made as models first mention them.
#[derive(Default)]
pub struct LibraryObjects {
    objects: FxHashMap<String, ObjectId>,
    functions: FxHashMap<String, ObjectId>,
    /// The program's globals and functions by the linker's name, among its first `indexed` objects.
    symbols: FxHashMap<Vec<u8>, Vec<ObjectId>>,
    indexed: usize,
    shared_state: Vec<ObjectId>,
}

impl LibraryObjects {
    /// The objects in which any user of the library can leave an address for another.
    pub fn shared_state(&self) -> impl Iterator<Item = ObjectId> {
        self.shared_state.iter().copied()
    }

    pub(super) fn object(&mut self, object: &LibraryObject, program: &mut Program) -> ObjectId {
        if let Some(&id) = self.objects.get(&object.name) {
            return id;
        }
        let layout = &object.layout;
        let id = program.objects.push(Object {
            read_only: layout.read_only,
            library_owned: true,
            ..Object::new(&object.name, ObjectKind::Global)
        });
        self.objects.insert(object.name.clone(), id);
        let is_variable = !object.name.starts_with('<');
        let is_filled_by_library = layout.built_in
            && !layout.members.is_empty()
            && !layout
                .members
                .iter()
                .any(|member| matches!(member.target, Target::Unknown | Target::Number));
        if !layout.read_only && (is_variable || !is_filled_by_library) {
            self.shared_state.push(id);
        }

        let exact = offsets_hold(layout.built_in, program);
        for member in &layout.members {
            let target = match &member.target {
                Target::Itself => id,
                Target::Unknown => Program::EXTERNAL,
                Target::Number => Program::FROM_INTEGER,
                Target::Object(object) => self.object(object, program),
                Target::Function(function) => self.function(function, program),
            };
            let shift = shift_of(&member.moves, exact, |_| None);
            for &offset in &member.offsets {
                let (at, size) = match offset {
                    Some(at) if exact || at == 0 => (at, program.pointer_size),
                    _ => (0, Place::OPEN_ENDED),
                };
                program.objects[id].initializers.push(Initializer { at, size, target, shift });
            }
        }
        id
    }

    pub(super) fn function(
        &mut self,
        function: &LibraryFunction,
        program: &mut Program,
    ) -> ObjectId {
        let LibraryFunction { name, model } = function;
        if let Some(&object) = self.functions.get(name) {
            return object;
        }
        let id = program.add_function(name, FunctionKind::Modelled);
        let object = program.functions[id].object;
        program.objects[object].library_owned = true;
        self.functions.insert(name.clone(), object);

        let mut builder = BodyBuilder::default();
        let args: Vec<_> = (0..model.params).map(|_| Some(builder.pointer())).collect();
        let (rest, result) = (Some(builder.pointer()), Some(builder.pointer()));
        let application = Application {
            caller: name,
            callee: name,
            args: &args,
            constants: &[],
            strings: &[],
            rest,
            result,
        };
        model.apply(&application, &mut builder, program, self);
        (builder.body.params, builder.body.rest, builder.body.result) = (args, rest, result);
        program.functions[id].body = builder.finish();
        object
    }

    /// The globals and functions that the linker knows as `name`.
    pub(super) fn symbols(&mut self, name: &[u8], program: &Program) -> &[ObjectId] {
        for (id, object) in program.objects.iter_enumerated().skip(self.indexed) {
            if matches!(object.kind, ObjectKind::Global | ObjectKind::Function) {
                let symbol = object.function.and_then(|id| program.functions[id].symbol.as_ref());
                let symbol = symbol.unwrap_or(&object.name);
                self.symbols.entry(symbol.as_bytes().to_vec()).or_default().push(id);
            }
        }
        self.indexed = program.objects.len();
        self.symbols.get(name).map_or(&[], Vec::as_slice)
    }
}

/// Built-in models give the offsets of 64-bit targets; users give those of their own.
pub(super) fn offsets_hold(built_in: bool, program: &Program) -> bool {
    !built_in || program.pointer_size == 8
}
