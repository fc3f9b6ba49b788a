//! Gives the IR's ids to methods, fields and constants, as code turns out to need them.

use super::descriptor::{self, CLASS, STRING, Signature};
use super::helpers::{Helper, Scope};
use super::hierarchy::Role;
use super::members::Mirrored;
use super::resolve::Declared;
use super::{Jvm, Source};
use crate::ir::*;
use index_vec::IndexVec;
use noak::AccessFlags;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// How a function's body is made.
pub enum Recipe {
    Method(Declared),
    Helper(Helper),
}

/// Where a field's value lives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Instance(FieldId),
    Static(ObjectId),
}

#[derive(Default)]
pub struct Symbols {
    /// `None` once the body is made.
    pub recipes: IndexVec<FunctionId, Option<Recipe>>,
    methods: FxHashMap<(TypeId, usize), FunctionId>,
    helpers: FxHashMap<Helper, FunctionId>,
    fields: FxHashMap<(TypeId, usize), Storage>,
    statics: FxHashMap<ObjectId, FieldId>,
    hidden_fields: FxHashMap<String, FieldId>,
    cells: FxHashMap<String, ObjectId>,
    shared: FxHashMap<TypeId, ObjectId>,
    initializers: FxHashMap<TypeId, Rc<[FunctionId]>>,
    files: FxHashMap<String, FileId>,
    sources: FxHashMap<TypeId, FileId>,
}

impl Jvm {
    pub(super) fn function_of(&mut self, method: &Declared) -> FunctionId {
        if let Some(&known) = self.symbols.methods.get(&(method.owner, method.index)) {
            return known;
        }
        let member = method.method();
        let owner = &self.program.types.list[method.owner].name;
        let name = format!("{owner}.{}{}", member.name, member.descriptor);
        let kind = match (method.class.is_application(), member.is(AccessFlags::NATIVE)) {
            (true, false) => FunctionKind::Defined,
            (true, true) => FunctionKind::Unmodelled,
            (false, false) => FunctionKind::Library,
            (false, true) => FunctionKind::Modelled,
        };
        let function = self.declare(name, kind, Recipe::Method(method.clone()));
        self.program.functions[function].body.has_receiver = !member.is(AccessFlags::STATIC);
        self.symbols.methods.insert((method.owner, method.index), function);
        function
    }

    pub(super) fn helper(&mut self, helper: Helper) -> FunctionId {
        if let Some(&known) = self.symbols.helpers.get(&helper) {
            return known;
        }
        let (name, kind) = helper.describe(self);
        let function = self.declare(name, kind, Recipe::Helper(helper.clone()));
        self.symbols.helpers.insert(helper, function);
        function
    }

    fn declare(&mut self, name: String, kind: FunctionKind, recipe: Recipe) -> FunctionId {
        self.symbols.recipes.push(Some(recipe));
        self.program.declare_function(name, kind)
    }

    pub(super) fn storage_of(&mut self, field: &Declared) -> Storage {
        if let Some(&known) = self.symbols.fields.get(&(field.owner, field.index)) {
            return known;
        }
        let member = field.field();
        let name = format!("{}.{}", self.program.types.list[field.owner].name, member.name);
        let new_cell = || self.program.objects.push(Object::new(&name, ObjectKind::Global));
        let cell = member.is(AccessFlags::STATIC).then(new_cell);
        let holds = self.type_of(&member.descriptor).map(|class| self.test_for(class));
        let is_defined = field.class.is_application() && !member.is(AccessFlags::SYNTHETIC);
        let id = self.program.types.fields.push(Field {
            name,
            holds,
            is_defined,
            cell,
            writers: Vec::new(),
        });
        self.symbols.statics.extend(cell.map(|cell| (cell, id)));
        let storage = cell.map_or(Storage::Instance(id), Storage::Static);
        self.symbols.fields.insert((field.owner, field.index), storage);
        storage
    }

    /// The static field whose object this is.
    pub(super) fn field_in(&self, cell: ObjectId) -> FieldId {
        self.symbols.statics[&cell]
    }

    /// A field that no class file declares.
    pub(super) fn hidden_field(&mut self, name: &str) -> FieldId {
        let types = &mut self.program.types;
        *self.symbols.hidden_fields.entry(name.to_owned()).or_insert_with(|| {
            types.fields.push(Field {
                name: name.into(),
                holds: types.anything,
                is_defined: false,
                cell: None,
                writers: Vec::new(),
            })
        })
    }

    /// A static field that no class file declares.
    pub(super) fn cell(&mut self, name: &str) -> Storage {
        let new = || self.program.objects.push(Object::new(name, ObjectKind::Global));
        Storage::Static(*self.symbols.cells.entry(name.to_owned()).or_insert_with(new))
    }

    /// The one object that stands for all of this class that have no allocation site of their own.
    pub(super) fn shared_object(&mut self, id: TypeId) -> ObjectId {
        if let Some(&known) = self.symbols.shared.get(&id) {
            return known;
        }
        let (class, shown) = (self.class(id), &self.program.types.list[id]);
        let name = if shown.is_hidden {
            shown.name.clone()
        } else {
            format!("<any {} of the JDK>", shown.name)
        };
        let kind =
            if let Role::Unknown = class.role { ObjectKind::External } else { ObjectKind::Heap };
        let object =
            self.program.objects.push(Object { class: Some(id), ..Object::new(name, kind) });
        self.symbols.shared.insert(id, object);
        object
    }

    /// The type of a `Class` object.
    pub(super) fn mirror(&mut self, of: Mirrored) -> TypeId {
        let class = self.type_named(CLASS);
        let name = match of {
            Mirrored::Class(id) => format!("{}.class", self.program.types.list[id].name),
            Mirrored::Any => return class,
            Mirrored::OfJdk => "<the Class of a class of the JDK>".into(),
            Mirrored::Outside => "<the Class of a generated or missing class>".into(),
        };
        let named = self.named_mirrors();
        let foreign =
            self.hidden_type("<a known class outside the inputs>", Role::Marker, &[named]);
        let parent = match of {
            Mirrored::Class(id) if self.is_of_inputs(id) => named,
            Mirrored::Class(_) => foreign,
            _ => class,
        };
        let mirror = self.hidden_type(&name, Role::Mirror(of), &[parent]);
        // `getClass` does not tell these classes apart, though their literals do.
        self.program.types.bounds.extend((parent == class).then_some((mirror, foreign)));
        self.program.types.bounds.insert(class, class);
        mirror
    }

    /// The supertype of the `Class` objects that each stand for one class.
    pub(super) fn named_mirrors(&mut self) -> TypeId {
        let class = self.type_named(CLASS);
        self.hidden_type("<a known class>", Role::Marker, &[class])
    }

    fn is_of_inputs(&self, class: TypeId) -> bool {
        self.path.source(&self.name_of(class)) == Some(Source::Application)
    }

    /// Its one object stands for any interned string, and so for each name too.
    pub(super) fn constant_strings(&mut self) -> TypeId {
        let string = self.type_named(STRING);
        let class = self.hidden_type("<a constant String>", Role::Marker, &[string]);
        self.program.types.bounds.insert(class, class);
        class
    }

    /// The type of a constant string that is kept apart from the others.
    pub(super) fn name_type(&mut self, text: &str, scope: Scope) -> TypeId {
        let (constant, path) = (self.constant_strings(), text.replace('.', "/"));
        let class = self.path.source(&path).map(|_| (self.type_named(&path), scope));
        let shown = match &class {
            Some((_, Some(package))) => format!("\"{text}\" in {}", package.replace('/', ".")),
            _ => format!("\"{text}\""),
        };
        self.hidden_type(&shown, Role::Name(text.into(), class), &[constant])
    }

    /// What runs before the class is first used (JVMS 5.5).
    pub(super) fn initializers(&mut self, id: TypeId) -> Rc<[FunctionId]> {
        if let Some(known) = self.symbols.initializers.get(&id) {
            return known.clone();
        }
        let is_interface = self.class(id).is(AccessFlags::INTERFACE);
        let mut found = Vec::new();
        for &supertype in self.supertypes(id).iter() {
            let Some(method) = self.own_method(supertype, "<clinit>", "()V") else { continue };
            let no_default = AccessFlags::ABSTRACT | AccessFlags::STATIC;
            let is_due = !method.class.is(AccessFlags::INTERFACE)
                || method.file().methods.iter().any(|it| !it.is(no_default));
            if supertype == id || (is_due && !is_interface) {
                found.push(self.function_of(&method));
            }
        }
        self.symbols.initializers.entry(id).or_insert(found.into()).clone()
    }

    /// The source's path from the root of its package.
    pub(super) fn source_of(&mut self, method: &Declared) -> FileId {
        if let Some(&known) = self.symbols.sources.get(&method.owner) {
            return known;
        }
        let file = method.file();
        let (package, class) = file.name.rsplit_once('/').unwrap_or(("", &file.name));
        let guess = || format!("{}.java", class.split('$').next().unwrap_or(class));
        let name = file.source_file.clone().unwrap_or_else(guess);
        let path = if package.is_empty() { name } else { format!("{package}/{name}") };
        let new = |path: &String| self.program.files.push(path.clone());
        let source = *self.symbols.files.entry(path).or_insert_with_key(new);
        *self.symbols.sources.entry(method.owner).or_insert(source)
    }

    /// The type of each parameter, the receiver included; `None` for a primitive.
    pub(super) fn parameter_types(&mut self, method: &Declared) -> Vec<Option<TypeId>> {
        let member = method.method();
        let receiver = (!member.is(AccessFlags::STATIC)).then_some(Some(method.owner));
        let params = Signature::of(&member.descriptor).params.into_iter();
        receiver.into_iter().chain(params.map(|param| self.type_of(param))).collect()
    }

    /// Whether all the objects of this class that the JDK makes are one. They hold little or
    /// nothing, and would otherwise be most of every large set.
    pub(super) fn is_plentiful(&mut self, id: TypeId) -> bool {
        let name = self.name_of(id);
        matches!(&*name, STRING | "java/lang/StringBuilder" | "java/lang/StringBuffer")
            || name.strip_prefix('[').is_some_and(|element| element.len() == 1)
            || descriptor::PRIMITIVES.iter().any(|primitive| *primitive.2 == *name)
            || self.is_a(id, descriptor::THROWABLE)
    }
}
