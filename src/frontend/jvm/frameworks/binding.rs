//! Data binding: objects that are filled from outside data, and objects that are written out.

use super::super::annotations::{Element, type_arguments};
use super::super::code::Emitter;
use super::super::descriptor::{self, OBJECT, STRING, Signature};
use super::super::helpers::{Duty, Hook, Request};
use super::super::resolve::Declared;
use super::rules::Role;
use super::{FILLED, SUPPLIED, WRITTEN};
use crate::ir::{TypeId, Var};
use noak::AccessFlags;

const ADD: &str = "java/util/Collection.add(Ljava/lang/Object;)Z";
const PUT: &str = "java/util/Map.put(Ljava/lang/Object;Ljava/lang/Object;)Ljava/lang/Object;";
/// What a framework makes for a collection's interface: the first that fits.
const COLLECTIONS: [&str; 6] = [
    "java/util/ArrayList",
    "java/util/LinkedHashSet",
    "java/util/LinkedHashMap",
    "java/util/TreeSet",
    "java/util/TreeMap",
    "java/util/LinkedList",
];

impl Emitter<'_> {
    /// A value of this type. If that is a collection, it holds those that the signature names.
    pub(super) fn contained(
        &mut self,
        class: TypeId,
        signature: &str,
        duty: fn(TypeId) -> Duty,
    ) -> Var {
        let name = self.jvm.name_of(class);
        if let Some(element) = name.strip_prefix('[').and_then(|it| self.jvm.type_of(it)) {
            let (array, element) = (self.allocate(class), self.contained(element, signature, duty));
            self.store_element(Some(array), Some(element));
            return array;
        }
        if self.collection_for(class).is_none() && *name != *"java/util/Optional" {
            return self.perform(duty(class));
        }
        let elements = self.type_arguments(signature, duty);
        self.collection(class, elements)
    }

    /// A value of each type that is an argument in the signature, however deeply.
    pub(super) fn type_arguments(&mut self, signature: &str, duty: fn(TypeId) -> Duty) -> Var {
        let (values, mut names) = (self.var(None), type_arguments(signature));
        names.extend(names.is_empty().then_some(OBJECT));
        for name in names {
            let class = self.jvm.type_named(name);
            let value = match self.collection_for(class) {
                Some(_) => self.collection(class, values),
                None => self.perform(duty(class)),
            };
            self.copy(Some(values), Some(value));
        }
        values
    }

    fn collection_for(&mut self, wanted: TypeId) -> Option<&'static str> {
        let is_collection =
            ["java/lang/Iterable", "java/util/Map"].iter().any(|it| self.jvm.is_a(wanted, it));
        COLLECTIONS.into_iter().filter(|_| is_collection).find(|it| {
            let class = self.jvm.type_named(it);
            self.jvm.is_subtype(class, wanted)
        })
    }

    fn collection(&mut self, wanted: TypeId, elements: Var) -> Var {
        let made = match self.collection_for(wanted) {
            None => self.call_named(
                "java/util/Optional.ofNullable(Ljava/lang/Object;)Ljava/util/Optional;",
                &[Some(elements)],
            ),
            Some(class) => {
                let made = self.construct(class, "()V", &[]);
                self.add_elements(class, made, elements);
                made
            }
        };
        made.unwrap_or_else(|| self.var(None))
    }

    fn add_elements(&mut self, class: &str, collection: Option<Var>, elements: Var) {
        if class.ends_with("Map") {
            let key = self.shared_named(STRING);
            self.call_named(PUT, &[collection, Some(key), Some(elements)]);
            self.call_named(PUT, &[collection, Some(elements), Some(elements)]);
        } else {
            self.call_named(ADD, &[collection, Some(elements)]);
        }
    }

    pub(super) fn read(&mut self, wanted: TypeId) {
        let (_, result) = self.start_helper(0);
        let (class, name) = (self.jvm.class(wanted), self.jvm.name_of(wanted));
        let mut values = Vec::new();
        if class.is(AccessFlags::ENUM) {
            values.push(self.constants_of(wanted));
        }
        if *name == *OBJECT {
            for plain in descriptor::PRIMITIVES.iter().map(|it| it.2).chain([STRING]) {
                values.push(self.shared_named(plain));
            }
            for collection in ["java/util/List", "java/util/Map"] {
                let collection = self.jvm.type_named(collection);
                values.push(self.collection(collection, result));
            }
        } else if self.collection_for(wanted).is_some()
            || name.starts_with("[L")
            || name.starts_with("[[")
        {
            values.push(self.contained(wanted, "", Duty::Read));
        } else {
            let mut classes = self.jvm.concrete_application_subtypes(wanted);
            classes.retain(|&it| self.jvm.is_own(wanted) || it == wanted);
            values.extend(classes.iter().map(|&it| self.perform(Duty::Fill(it))));
            if values.is_empty() {
                values.push(self.unknown(wanted));
            }
        }
        values.into_iter().for_each(|value| self.copy(Some(result), Some(value)));
    }

    /// For a class whose superclass has the wanted type as its argument.
    pub(super) fn read_as(&mut self, token: TypeId) {
        let (_, result) = self.start_helper(0);
        let signature =
            self.jvm.class(token).file().and_then(|it| it.signature(None)).unwrap_or_default();
        let outermost = self.jvm.type_of_token(token);
        let inner = signature.split_once('<').map_or("", |it| it.1);
        let value = outermost.map(|it| self.contained(it, inner, Duty::Read));
        self.copy(Some(result), value);
    }

    /// Fills the objects that it is given, and a new one.
    pub(super) fn fill(&mut self, class: TypeId) {
        let (params, result) = self.start_helper(1);
        self.cast_into(result, params[0], class);
        for helper in self.named_in_annotations(class) {
            self.fill_by(helper, (result, class));
        }
        let constructors = self.jvm.constructors(class, None);
        if !constructors.is_empty() {
            let object = Some(self.instantiate(class));
            for constructor in constructors {
                let args = self.read_arguments(&constructor);
                self.call_method(&constructor, [object].into_iter().chain(args), None);
            }
            self.copy(Some(result), object);
        }
        for field in self.jvm.fields_of_application(class) {
            let member = field.field();
            let is_data =
                !member.is(AccessFlags::STATIC | AccessFlags::TRANSIENT | AccessFlags::SYNTHETIC);
            if let Some(wanted) = self.jvm.type_of(&member.descriptor).filter(|_| is_data) {
                let value = self.read_value(wanted, field.file().signature(Some(member)));
                self.access_found(&field, result, Some(value));
            }
        }
        for method in self.accessors(class, &["set", "valueOf", "fromString"], 1) {
            let (member, mut args) = (method.method(), self.read_arguments(&method));
            if !member.is(AccessFlags::STATIC) {
                args.insert(0, Some(result));
            }
            let made = member.is(AccessFlags::STATIC).then(|| self.var(None));
            self.call_declared(&method, &args, made);
            made.into_iter().for_each(|made| self.cast_into(result, made, class));
        }
        // A collection that has no setter is filled through its getter.
        for getter in self.accessors(class, &["get"], 0) {
            let member = getter.method();
            let returns = self.jvm.type_of(Signature::of(&member.descriptor).result);
            let Some(made) = returns.and_then(|it| self.collection_for(it)) else { continue };
            if !member.is(AccessFlags::STATIC) {
                let signature = getter.file().signature(Some(member)).unwrap_or_default();
                let (collection, elements) =
                    (Some(self.var(returns)), self.type_arguments(&signature, Duty::Read));
                self.call_declared(&getter, &[Some(result)], collection);
                self.add_elements(made, collection, elements);
            }
        }
        let cell = self.jvm.cell(FILLED);
        self.store(None, cell, Some(result));
    }

    /// The user's classes that a binding framework's annotations name, on the class or its members.
    fn named_in_annotations(&mut self, id: TypeId) -> Vec<TypeId> {
        let (class, rules) = (self.jvm.class(id), self.jvm.frameworks.rules.clone());
        let Some(file) = class.file() else { return Vec::new() };
        let members = file.fields.iter().chain(&file.methods).map(Some).chain([None]);
        let annotations =
            members.flat_map(|it| file.annotations(it)).filter(|it| rules.binds(&it.class));
        let named = annotations.flat_map(|it| it.elements).filter_map(|(_, value)| match value {
            Element::Class(descriptor) => self.jvm.type_of(&descriptor),
            _ => None,
        });
        let mut named = Vec::from_iter(named);
        named.retain(|&it| it != id && self.jvm.is_own(it));
        named
    }

    /// The framework makes a helper that an annotation names. One that has a method which returns
    /// the class is its builder, and any of its methods may be given data.
    fn fill_by(&mut self, helper: TypeId, (result, class): (Var, TypeId)) {
        let (object, rules) = (self.perform(Duty::Fill(helper)), self.jvm.frameworks.rules.clone());
        let supertypes = self.jvm.supertypes(helper);
        if supertypes.iter().any(|&it| rules.binds(&self.jvm.name_of(it))) {
            return;
        }
        let mut methods =
            Vec::from_iter(supertypes.iter().flat_map(|&it| self.jvm.own_methods(it)));
        methods.retain(|it| {
            let member = it.method();
            it.class.is_application()
                && !member.is(AccessFlags::STATIC)
                && !member.name.starts_with('<')
        });
        let mut returned = methods.iter().map(|it| Signature::of(&it.method().descriptor).result);
        if returned.any(|it| self.jvm.type_of(it).is_some_and(|it| self.jvm.is_subtype(it, class)))
        {
            let (builders, values) = (self.var(Some(helper)), self.var(None));
            self.copy(Some(builders), Some(object));
            for method in &methods {
                let args = [vec![Some(builders)], self.read_arguments(method)].concat();
                self.call_declared(method, &args, Some(values));
            }
            self.cast_into(builders, values, helper);
            self.cast_into(result, values, class);
        }
    }

    fn read_arguments(&mut self, method: &Declared) -> Vec<Option<Var>> {
        let signature = method.file().signature(Some(method.method()));
        let params = Signature::of(&method.method().descriptor).params.into_iter();
        params
            .map(|it| self.jvm.type_of(it).map(|it| self.read_value(it, signature.clone())))
            .collect()
    }

    fn read_value(&mut self, wanted: TypeId, signature: Option<String>) -> Var {
        let (value, made) = (
            self.var(Some(wanted)),
            self.contained(wanted, &signature.unwrap_or_default(), Duty::Read),
        );
        self.copy(Some(value), Some(made));
        // The application's own deserializers hand their objects to the framework.
        if !self.jvm.is_plentiful(wanted) && self.collection_for(wanted).is_none() {
            let supplied = self.read_cell(SUPPLIED);
            self.cast_into(value, supplied, wanted);
        }
        value
    }

    /// Those that start so and have that many parameters, and the annotated ones that take as much.
    fn accessors(&mut self, class: TypeId, prefixes: &[&str], arity: usize) -> Vec<Declared> {
        let marked = self.jvm.methods_with_roles(class);
        let marked = marked.iter().filter(|it| it.1 == Role::Property).map(|it| it.0.clone());
        let count = |it: &Declared| Signature::of(&it.method().descriptor).params.len();
        let mut found = Vec::from_iter(marked.filter(|it| count(it).min(1) == arity));
        let is_record = self.jvm.is_a(class, "java/lang/Record");
        for &owner in self.jvm.supertypes(class).iter() {
            found.extend(self.jvm.own_methods(owner).into_iter().filter(|it| {
                let name = &it.method().name;
                let is_component =
                    is_record && arity == 0 && it.file().fields.iter().any(|it| it.name == *name);
                it.class.is_application()
                    && count(it) == arity
                    && (is_component || prefixes.iter().any(|it| name.starts_with(it)))
            }));
        }
        found
    }

    /// Returns all that is written with the value.
    pub(super) fn write(&mut self, value: Option<Var>) -> Var {
        let cell = self.jvm.cell(WRITTEN);
        self.store(None, cell, value);
        let (written, parts) = (self.read_cell(WRITTEN), self.var(None));
        self.ask(OBJECT, Hook::Framework(Request::Write), &[Some(written)], Some(parts));
        self.store(None, cell, Some(parts));
        parts
    }

    pub(super) fn properties(&mut self, class: TypeId) {
        let (params, result) = self.start_helper(1);
        let (this, mut parts) = (Some(params[0]), Vec::new());
        self.named_in_annotations(class)
            .into_iter()
            .for_each(|it| _ = self.perform(Duty::Fill(it)));
        let mut collection = this.filter(|_| self.jvm.is_a(class, "java/util/Collection"));
        if self.jvm.is_a(class, "java/util/Map") {
            collection = self.call_named("java/util/Map.values()Ljava/util/Collection;", &[this]);
        }
        let array = collection.and_then(|it| {
            self.call_named("java/util/Collection.toArray()[Ljava/lang/Object;", &[Some(it)])
        });
        parts.push(Some(self.elements(array.or(this))));
        for field in self.jvm.fields_of_application(class) {
            if !field
                .field()
                .is(AccessFlags::STATIC | AccessFlags::TRANSIENT | AccessFlags::SYNTHETIC)
            {
                parts.push(self.access_found(&field, params[0], None));
            }
        }
        for method in self
            .accessors(class, &["get", "is"], 0)
            .iter()
            .filter(|it| !it.method().is(AccessFlags::STATIC))
        {
            let returns = Signature::of(&method.method().descriptor).result;
            let value = self.var_for(returns);
            self.call_declared(method, &[this], value);
            parts.push(self.boxed(value, returns));
        }
        parts.into_iter().for_each(|part| self.copy(Some(result), part));
    }
}
