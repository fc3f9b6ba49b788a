//! Annotations as objects. One stands for all those of its interface, and each element gives every
//! value that the application writes for it.

use super::super::Jvm;
use super::super::annotations::{Annotation, Element};
use super::super::call_site::CallSite;
use super::super::class_file::Constant;
use super::super::code::Emitter;
use super::super::descriptor::{self, Signature};
use super::super::helpers::Helper;
use super::super::hierarchy::Role;
use super::super::members::{MemberId, Mirrored};
use super::calls::Rest;
use crate::ir::{TypeId, Var};
use noak::AccessFlags;
use std::collections::BTreeMap;
use std::rc::Rc;

/// For each interface, the values of its elements.
pub type Uses = BTreeMap<String, BTreeMap<String, Vec<Element>>>;

fn note(uses: &mut Uses, annotation: Annotation) {
    let mut pending = vec![annotation];
    while let Some(Annotation { class, elements }) = pending.pop() {
        let known = uses.entry(class).or_default();
        for (name, element) in elements {
            let parts = match element {
                Element::Array(parts) => parts,
                only => vec![only],
            };
            for part in parts {
                match part {
                    Element::Annotation(inner) => pending.push(inner),
                    part => known.entry(name.clone()).or_default().push(part),
                }
            }
        }
    }
}

impl Jvm {
    fn annotation_uses(&mut self) -> Rc<Uses> {
        if self.facts.annotations.is_none() {
            let mut uses = Uses::new();
            for id in self.hierarchy.application.clone() {
                let class = self.class(id);
                let Some(file) = class.file() else { continue };
                let members = file.fields.iter().chain(&file.methods).map(Some).chain([None]);
                let all = members.flat_map(|it| file.annotations(it));
                let all =
                    all.chain(file.methods.iter().flat_map(|it| file.parameter_annotations(it)));
                all.for_each(|it| note(&mut uses, it));
                for method in file.methods.iter().filter(|_| class.is(AccessFlags::ANNOTATION)) {
                    let elements = Vec::from_iter(
                        file.default_element(method).map(|it| (method.name.to_string(), it)),
                    );
                    note(&mut uses, Annotation { class: file.name.clone(), elements });
                }
            }
            self.facts.annotations = Some(uses.into());
        }
        self.facts.annotations.clone().unwrap_or_default()
    }
}

impl Emitter<'_> {
    pub(super) fn read_annotations(&mut self, call: &CallSite) -> Option<Rest> {
        let (class, name) = (&*call.method.class, &*call.method.name);
        let is_element = class.starts_with("java/lang/reflect/")
            || matches!(class, "java/lang/Class" | "java/lang/Package" | "java/lang/Module");
        let kind = name.strip_prefix("get").map_or(name, |it| it.trim_start_matches("Declared"));
        let kinds = [
            "Annotation",
            "Annotations",
            "AnnotationsByType",
            "ParameterAnnotations",
            "isAnnotationPresent",
        ];
        if !is_element || !kinds.contains(&kind) {
            return None;
        }
        let any = self.jvm.type_named("java/lang/annotation/Annotation");
        let mut found = self.var(Some(any));
        self.call_helper(Helper::Annotations, &[], Some(found));
        let asked = call.arg(1).and_then(|it| self.out.body.types[it]).map(|it| self.jvm.class(it));
        if let Some(&Role::Mirror(Mirrored::Class(asked))) = asked.as_ref().map(|it| &it.role) {
            found = self.annotation(asked);
        }
        let result = Signature::of(&call.method.descriptor).result;
        for _ in result.matches('[') {
            let array = self.any_array();
            self.store_element(Some(array), Some(std::mem::replace(&mut found, array)));
        }
        self.copy(call.result, Some(found));
        Some(Rest::Nothing)
    }

    fn annotation(&mut self, interface: TypeId) -> Var {
        let name = format!("@{}", self.jvm.program.types.list[interface].name);
        let class = self.jvm.hidden_type(&name, Role::Annotation(interface), &[interface]);
        self.shared(class)
    }

    /// The JDK parses all of a member's annotations at once, and so looks up their enums' constants.
    pub(super) fn annotations(&mut self) {
        let (_, result) = self.start_helper(0);
        for (interface, elements) in self.jvm.annotation_uses().iter() {
            let interface = self.jvm.type_named(interface);
            if self.jvm.class(interface).is(AccessFlags::ANNOTATION) {
                let object = self.annotation(interface);
                self.copy(Some(result), Some(object));
            }
            let enums = elements.values().flatten().filter_map(|it| match it {
                Element::Constant(class, _) => Some(class),
                _ => None,
            });
            for class in std::collections::BTreeSet::from_iter(enums) {
                let class = self.jvm.type_named(class);
                self.constants_of(class);
            }
        }
    }

    pub(super) fn element(&mut self, id: MemberId) {
        let ((_, result), method) = (self.start_helper(0), self.jvm.declared(id));
        let returns = Signature::of(&method.method().descriptor).result;
        let values = match descriptor::class_of(returns).filter(|it| it.starts_with('[')) {
            Some(array) => {
                let (array, values) = (self.allocate_named(array), self.var(None));
                self.store_element(Some(array), Some(values));
                self.copy(Some(result), Some(array));
                values
            }
            None => result,
        };
        let Some(class) = self.jvm.type_of(returns.trim_start_matches('[')) else { return };
        if self.jvm.class(class).is(AccessFlags::ANNOTATION) {
            let inner = self.annotation(class);
            return self.copy(Some(values), Some(inner));
        }
        let uses = self.jvm.annotation_uses();
        let written = uses.get(&method.file().name).and_then(|it| it.get(&*method.method().name));
        for element in written.into_iter().flatten() {
            let value = self.value_of(element);
            self.copy(Some(values), value);
        }
        if !method.class.is_application() {
            // The JDK's own uses of it are not read.
            let is_enum = self.jvm.class(class).is(AccessFlags::ENUM);
            let any = if is_enum { self.constants_of(class) } else { self.fresh(class) };
            self.copy(Some(values), Some(any));
        }
    }

    fn value_of(&mut self, element: &Element) -> Option<Var> {
        match element {
            Element::Text(text) => self.constant(&Constant::String(text.into())),
            Element::Class(class) => match descriptor::class_of(class) {
                Some(class) => self.constant(&Constant::Class(class.into())),
                None => Some(self.shared_named(descriptor::CLASS)),
            },
            Element::Constant(class, name) => {
                let id = self.jvm.type_named(class);
                let field = self.jvm.resolve_field(id, name, &format!("L{class};"))?;
                let storage = self.jvm.storage_of(&field);
                self.initialize(id);
                Some(self.load(None, storage, Some(id)))
            }
            Element::Number | Element::Annotation(_) | Element::Array(_) => None,
        }
    }
}
