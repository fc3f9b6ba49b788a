//! Adds the library's own objects and functions to a program.

use super::Application;
use super::syntax::{LibraryFunction, LibraryObject, Target, shift_of};
use crate::ir::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The library's own objects, made as models first mention them.
#[derive(Default)]
pub struct LibraryObjects {
    /// The target's C library may lay out its structs otherwise than glibc does.
    pub has_other_layouts: bool,
    /// A model that would assume something acts as unseen code instead.
    pub assumes_nothing: bool,
    /// The program may use more of a block than it asked for.
    pub has_elastic_blocks: bool,
    /// What the program defines in place of `malloc`, and of `operator new`.
    pub own_malloc: Option<Allocator>,
    pub own_new: Option<Allocator>,
    /// The cells that unseen code shares with the program, if any runs.
    unseen_cells: Vec<(ObjectId, u64)>,
    objects: FxHashMap<String, ObjectId>,
    functions: FxHashMap<String, ObjectId>,
    /// The program's globals and functions by the linker's name, among its first `indexed` objects.
    symbols: FxHashMap<Vec<u8>, Vec<ObjectId>>,
    indexed: usize,
    shared_state: Vec<ObjectId>,
}

#[derive(Clone)]
pub struct Allocator {
    pub allocate: Vec<FunctionId>,
    pub release: Vec<FunctionId>,
}

impl Allocator {
    /// Returns a block that has been allocated, and may have been resized and released.
    pub fn call(&self, out: &mut BodyBuilder) -> Var {
        let block = out.pointer();
        for &function in &self.allocate {
            out.call(CallKind::Callback, Callee::Direct(function), [], Some(block));
        }
        for &function in &self.release {
            out.call(CallKind::Callback, Callee::Direct(function), [Some(block)], Some(block));
        }
        block
    }
}

impl LibraryObjects {
    /// Gives `to` any address that a number can spell: memory that the analysis cannot see, or an
    /// object whose address has been exposed.
    pub fn make_from_number(&mut self, to: Var, out: &mut BodyBuilder, program: &mut Program) {
        let from = self.exposed(out, program);
        out.push(Statement::AddressOf { to, object: Program::FROM_INTEGER });
        out.push(Statement::Unknown { to, cause: Cause::IntegerAddress });
        let from = out.load(from, VarKind::Pointer);
        out.push(Statement::Offset { to, from, shift: Shift::ANY });
    }

    /// The cell that holds every address which the program has let out as a number.
    pub fn exposed(&mut self, out: &mut BodyBuilder, program: &mut Program) -> Place {
        let object = LibraryObject { name: "<exposed_addresses>".into(), layout: Arc::default() };
        let object = self.object(&object, program);
        Place::at(out.address_of(object), 0, program.pointer_size)
    }

    pub fn unseen_cells(&self) -> Vec<(ObjectId, u64)> {
        self.unseen_cells.clone()
    }

    /// The built-in object `<name>`, if anything has mentioned it.
    pub fn mentioned(&self, name: &str) -> Option<ObjectId> {
        self.objects.get(&format!("<{name}>")).copied()
    }

    /// Built-in models give the offsets of 64-bit glibc; users give those of their own targets.
    pub(super) fn offsets_hold(&self, built_in: bool, program: &Program) -> bool {
        !built_in || program.pointer_size == 8 && !self.has_other_layouts
    }

    /// The objects in which any user of the library can leave an address for another.
    pub fn shared_state(&self) -> impl Iterator<Item = ObjectId> {
        self.shared_state.iter().copied()
    }

    pub(super) fn object(&mut self, object: &LibraryObject, program: &mut Program) -> ObjectId {
        if let Some(&id) = self.objects.get(&object.name) {
            return id;
        }
        let id = program.objects.push(Object {
            read_only: object.layout.read_only,
            library_owned: true,
            ..Object::new(&object.name, ObjectKind::Global)
        });
        self.adopt(object, id, program);
        id
    }

    /// Gives `id` the contents of `object`, and makes it stand for that unless another does.
    pub(super) fn adopt(&mut self, object: &LibraryObject, id: ObjectId, program: &mut Program) {
        let layout = &object.layout;
        self.objects.entry(object.name.clone()).or_insert(id);
        let is_variable = !object.name.starts_with('<');
        let is_filled_by_library = layout.built_in
            && !layout.members.is_empty()
            && !layout
                .members
                .iter()
                .any(|member| matches!(member.target, Target::Unknown | Target::Unseen));
        if !layout.read_only && (is_variable || !is_filled_by_library) {
            self.shared_state.push(id);
        }

        let exact = self.offsets_hold(layout.built_in, program);
        for member in &layout.members {
            let target = match &member.target {
                Target::Itself => id,
                Target::Unknown => Program::EXTERNAL,
                Target::Unseen => {
                    let offsets = member.offsets.iter().map(|at| at.filter(|_| exact));
                    self.unseen_cells
                        .extend(offsets.map(|at| (id, at.unwrap_or(Initializer::ANYWHERE))));
                    continue;
                }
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
    }

    pub(super) fn function(
        &mut self,
        function: &LibraryFunction,
        program: &mut Program,
    ) -> ObjectId {
        let LibraryFunction { name, is_symbol, model } = function;
        if let Some(&object) = self.functions.get(name) {
            return object;
        }
        let symbols = if *is_symbol { self.symbols(name.as_bytes(), program) } else { &[] };
        let named = symbols.iter().find_map(|&object| program.objects[object].function);
        let id = named.unwrap_or_else(|| program.add_function(name, FunctionKind::Modelled));
        let object = program.functions[id].object;
        self.functions.insert(name.clone(), object);
        if program.functions[id].kind != FunctionKind::Modelled {
            return object;
        }
        program.objects[object].library_owned = true;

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
