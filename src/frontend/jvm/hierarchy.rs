//! Loads classes as they are needed, with their supertypes.

use super::Jvm;
use super::class_file::ClassFile;
use super::classpath::{ClassPath, Source};
use super::descriptor::{self, OBJECT};
use super::helpers::Scope;
use super::members::{Lookup, Mirrored, Pattern};
use crate::ir::{FieldId, Lineage, TestId, Type, TypeId};
use anyhow::{Result, anyhow, ensure};
use noak::AccessFlags;
use noak::reader::cpool::MethodKind;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// Of one class, itself included.
const MOST_SUPERTYPES: usize = 2000;
const ARRAY_INTERFACES: [&str; 2] = ["java/lang/Cloneable", "java/io/Serializable"];

/// Spring Boot puts it among the user's classes.
const LAUNCHER: &str = "org/springframework/boot/loader/";
/// Under these, each package is another project.
const SHARED_PREFIXES: [&str; 8] = [
    "com/fasterxml/",
    "com/github/",
    "com/google/",
    "com/sun/",
    "io/github/",
    "org/apache/",
    "org/eclipse/",
    "org/springframework/",
];

/// The start of its package, which says whose a class is.
fn owner_of(class: &str) -> &str {
    let package = descriptor::package_of(class);
    let parts = 2 + usize::from(SHARED_PREFIXES.iter().any(|it| class.starts_with(it)));
    package.match_indices('/').nth(parts - 1).map_or(package, |(end, _)| &package[..end])
}

fn parse_class(path: &ClassPath, name: &str) -> Result<Box<ClassFile>> {
    let file = ClassFile::parse(path.read(name)?);
    file.map(Box::new).map_err(|cause| anyhow!("{}: {cause}", path.describe(name)))
}

pub struct Class {
    pub role: Role,
    pub superclass: Option<TypeId>,
    pub interfaces: Vec<TypeId>,
    /// No supertype is missing.
    pub is_complete: bool,
}

/// Those after `Array` are ours. Reflection is virtual dispatch on such types, so it needs no rule
/// in any solver.
pub enum Role {
    File(Box<ClassFile>, Source),
    Missing,
    Array,
    Lambda(Rc<Lambda>),
    Proxy,
    /// Its methods run a method handle.
    HandleProxy,
    /// Stands for all the annotations of this interface.
    Annotation(TypeId),
    /// What a framework injects for a provider of beans.
    Provider,
    /// A `Class` object.
    Mirror(Mirrored),
    /// A computed string of which parts are known.
    Pattern(Pattern),
    /// A constant string that may name a member, or that names this class.
    Name(Rc<str>, Option<(TypeId, Scope)>),
    /// The token of the methods or fields that a look-up may give.
    Members(Mirrored, Lookup),
    /// Stands for all the classes that a reflective call may make, judging by a cast.
    CastTo(TypeId),
    /// An object of which only a supertype is known.
    Unknown,
    /// Of the objects that unseen code makes.
    Unseen,
    /// Has no behaviour of its own.
    Marker,
}

impl Class {
    pub fn file(&self) -> Option<&ClassFile> {
        match &self.role {
            Role::File(file, _) => Some(file),
            _ => None,
        }
    }

    pub fn is_application(&self) -> bool {
        matches!(self.role, Role::File(_, Source::Application))
    }

    pub fn is(&self, flags: AccessFlags) -> bool {
        self.file().is_some_and(|file| file.flags.intersects(flags))
    }
}

#[derive(Default)]
pub struct Hierarchy {
    ids: FxHashMap<Rc<str>, TypeId>,
    /// Each type's internal name, and its class once that is loaded.
    entries: index_vec::IndexVec<TypeId, (Rc<str>, Option<Rc<Class>>)>,
    /// The application's files, which are all read at once, until their classes are loaded.
    parsed: FxHashMap<String, Result<Box<ClassFile>>>,
    /// The application's concrete classes, under each of their supertypes.
    concrete_under: FxHashMap<TypeId, Vec<TypeId>>,
    known_under: FxHashMap<TypeId, Vec<TypeId>>,
    pub application: Vec<TypeId>,
    own: FxHashSet<TypeId>,
    /// Of the user's own code, and of the whole application.
    pub method_counts: [usize; 2],
}

impl Jvm {
    /// Loads nothing.
    pub(super) fn type_named(&mut self, name: &str) -> TypeId {
        if let Some(&id) = self.hierarchy.ids.get(name) {
            return id;
        }
        let (shown, is_array) = (descriptor::source_name(name), name.starts_with('['));
        self.program.types.list.push(Type { name: shown, is_array, ..Type::default() });
        let name = Rc::<str>::from(name);
        let id = self.hierarchy.entries.push((name.clone(), None));
        self.hierarchy.ids.insert(name, id);
        id
    }

    /// `None` for a primitive.
    pub(super) fn type_of(&mut self, descriptor: &str) -> Option<TypeId> {
        descriptor::class_of(descriptor).map(|name| self.type_named(name))
    }

    pub(super) fn name_of(&self, id: TypeId) -> Rc<str> {
        self.hierarchy.entries[id].0.clone()
    }

    pub(super) fn test_for(&mut self, id: TypeId) -> TestId {
        self.program.types.test(id, &[])
    }

    pub(super) fn is_a(&mut self, id: TypeId, supertype: &str) -> bool {
        let supertype = self.type_named(supertype);
        self.is_subtype(id, supertype)
    }

    pub(super) fn is_subtype(&mut self, id: TypeId, of: TypeId) -> bool {
        if self.hierarchy.entries[id].1.is_none() {
            self.class(id);
        }
        self.program.types.is_subtype(id, of)
    }

    pub(super) fn supertypes(&mut self, id: TypeId) -> std::sync::Arc<[TypeId]> {
        self.class(id);
        self.program.types.list[id].lineage.supertypes.clone()
    }

    /// The class, then each of its superclasses.
    pub(super) fn chain(&mut self, id: TypeId) -> smallvec::SmallVec<[(TypeId, Rc<Class>); 6]> {
        let first = (id, self.class(id));
        let next = |(_, class): &(_, Rc<Class>)| class.superclass.map(|id| (id, self.class(id)));
        std::iter::successors(Some(first), next).collect()
    }

    pub(super) fn concrete_application_subtypes(&self, of: TypeId) -> Vec<TypeId> {
        self.hierarchy.concrete_under.get(&of).cloned().unwrap_or_default()
    }

    /// Whether its code names a field or method that is called any of these.
    pub(super) fn application_mentions(&mut self, names: &[&str]) -> bool {
        let classes = self.hierarchy.application.clone();
        classes.into_iter().any(|it| self.class(it).file().is_some_and(|it| it.mentions(names)))
    }

    pub(super) fn load_application(&mut self) {
        let names: Vec<String> =
            self.path.classes(Source::Application).into_iter().map(Into::into).collect();
        let path = &self.path;
        let files = names.par_iter().map(|name| (name.clone(), parse_class(path, name)));
        self.hierarchy.parsed = files.collect();
        for name in names {
            let id = self.type_named(&name);
            let class = self.class(id);
            self.hierarchy.application.extend(class.file().map(|_| id));
            if class.file().is_some_and(ClassFile::is_concrete) {
                for &supertype in self.supertypes(id).iter() {
                    self.hierarchy.concrete_under.entry(supertype).or_default().push(id);
                }
            }
        }
        self.find_own_code();
        for id in self.hierarchy.application.clone() {
            let count = self.class(id).file().map_or(0, |it| it.methods.len());
            self.hierarchy.method_counts[0] += if self.is_own(id) { count } else { 0 };
            self.hierarchy.method_counts[1] += count;
        }
    }

    /// Defines a type of our own, unless that has been done.
    pub(super) fn hidden_type(&mut self, name: &str, role: Role, parents: &[TypeId]) -> TypeId {
        // No class has a semicolon in its name.
        let id = self.type_named(&format!(";{name}"));
        if self.hierarchy.entries[id].1.is_none() {
            let (mut superclass, mut interfaces) = (self.type_named(OBJECT), Vec::new());
            for &parent in parents {
                match self.class(parent) {
                    class if class.is(AccessFlags::INTERFACE) => interfaces.push(parent),
                    _ => superclass = parent,
                }
            }
            self.class(superclass);
            self.define(id, role, Some(superclass), interfaces);
            let inherited = self.program.types.list[superclass].element;
            let it = &mut self.program.types.list[id];
            (it.name, it.is_hidden, it.element) = (name.to_owned(), true, inherited);
        }
        id
    }

    /// A type of our own that stands for many, and so passes for each of the `others` too.
    pub(super) fn wide_type(
        &mut self,
        name: &str,
        role: Role,
        parent: &str,
        others: Vec<TypeId>,
    ) -> TypeId {
        let parent = self.type_named(parent);
        let id = self.hidden_type(name, role, &[parent]);
        let mut supertypes = FxHashSet::from_iter(self.supertypes(id).to_vec());
        others.into_iter().for_each(|it| supertypes.extend(self.supertypes(it).iter()));
        let mut supertypes = Vec::from_iter(supertypes);
        supertypes.sort_unstable();
        self.program.types.list[id].lineage.supertypes = supertypes.into();
        id
    }

    /// The application's classes of this type, and those of the JDK that the application names.
    pub(super) fn known_subtypes(&mut self, of: TypeId) -> Vec<TypeId> {
        if self.hierarchy.known_under.is_empty() {
            let mut known = std::collections::BTreeSet::new();
            for id in self.hierarchy.application.clone() {
                let class = self.class(id);
                known.extend(
                    class
                        .file()
                        .iter()
                        .flat_map(|it| it.classes_named())
                        .map(|it| self.type_named(&it)),
                );
            }
            for class in known {
                for &supertype in self.supertypes(class).iter() {
                    self.hierarchy.known_under.entry(supertype).or_default().push(class);
                }
            }
        }
        self.hierarchy.known_under.get(&of).cloned().unwrap_or_default()
    }

    pub(super) fn known_interfaces(&mut self, under: &str) -> Vec<TypeId> {
        let bound = self.type_named(under);
        let mut known = self.known_subtypes(bound);
        known.retain(|&it| self.class(it).is(AccessFlags::INTERFACE));
        known
    }

    /// Whether it is the user's own code, and not that of a library among the inputs.
    pub(super) fn is_own(&self, id: TypeId) -> bool {
        self.hierarchy.own.contains(&id)
    }

    /// The primary classes, and those whose packages start as theirs do.
    fn find_own_code(&mut self) {
        let named =
            Vec::from_iter(self.hierarchy.application.iter().map(|&it| (it, self.name_of(it))));
        let primary =
            named.iter().filter(|it| self.path.is_primary(&it.1) && !it.1.starts_with(LAUNCHER));
        let owners = FxHashSet::from_iter(primary.map(|it| owner_of(&it.1)));
        self.hierarchy.own =
            named.iter().filter(|it| owners.contains(owner_of(&it.1))).map(|it| it.0).collect();
    }

    pub(super) fn class(&mut self, id: TypeId) -> Rc<Class> {
        // Supertypes first, without recursion. Each file waits here with its parents.
        let mut waiting: Vec<(TypeId, Role, Vec<TypeId>)> = Vec::new();
        loop {
            if let Some(class) = &self.hierarchy.entries[id].1 {
                return class.clone();
            }
            let is_unloaded = |&parent: &TypeId| self.hierarchy.entries[parent].1.is_none();
            let next = waiting.last().map_or(Some(id), |it| it.2.iter().copied().find(is_unloaded));
            let Some(next) = next else {
                let (id, role, mut interfaces) = waiting.pop().expect("it has no unloaded parent");
                let superclass = (!interfaces.is_empty()).then(|| interfaces.remove(0));
                self.define(id, role, superclass, interfaces);
                continue;
            };
            let name = self.name_of(next);
            if waiting.len() > MOST_SUPERTYPES || waiting.iter().any(|it| it.0 == next) {
                self.fail_in(
                    &name,
                    anyhow!("inherits from itself, or from more than {MOST_SUPERTYPES} types"),
                );
                waiting.last_mut().expect("it is some class's parent").2.retain(|&it| it != next);
            } else if name.starts_with('[') {
                self.define_array(next, &name);
            } else {
                let role = self.read_class(&name).unwrap_or_else(|cause| {
                    self.failure.get_or_insert(cause);
                    Role::Missing
                });
                let mut parents = vec![OBJECT];
                if let Role::File(file, _) = &role {
                    parents[0] = file.superclass.as_deref().unwrap_or(OBJECT);
                    parents.extend(file.interfaces.iter().map(String::as_str));
                }
                parents.retain(|_| *name != *OBJECT);
                let parents = parents.into_iter().map(|parent| self.type_named(parent)).collect();
                waiting.push((next, role, parents));
            }
        }
    }

    fn read_class(&mut self, name: &str) -> Result<Role> {
        let Some(source) = self.path.source(name) else { return Ok(Role::Missing) };
        let parsed = self.hierarchy.parsed.remove(name);
        let file = parsed.unwrap_or_else(|| parse_class(&self.path, name))?;
        ensure!(name != OBJECT || file.name == name, "the JDK has no java.lang.Object");
        // The JVM too refuses a class that is filed under another's name.
        Ok(if file.name == name { Role::File(file, source) } else { Role::Missing })
    }

    /// Recurs at most once for each of 255 dimensions.
    fn define_array(&mut self, id: TypeId, name: &str) {
        let object = self.type_named(OBJECT);
        let interfaces = ARRAY_INTERFACES.map(|name| self.type_named(name));
        [object].iter().chain(&interfaces).for_each(|&parent| drop(self.class(parent)));
        self.define(id, Role::Array, Some(object), interfaces.into());
        let Some(element) = self.type_of(&name[1..]) else { return };
        let mut supertypes = self.supertypes(id).to_vec();
        for &supertype in self.supertypes(element).iter() {
            supertypes.push(self.type_named(&descriptor::array_of(&self.name_of(supertype))));
        }
        supertypes.sort_unstable();
        supertypes.dedup();
        self.program.types.list[id].lineage.supertypes = supertypes.into();
        self.program.types.list[id].element = Some(self.test_for(element));
    }

    /// The parents are loaded.
    fn define(
        &mut self,
        id: TypeId,
        role: Role,
        superclass: Option<TypeId>,
        interfaces: Vec<TypeId>,
    ) {
        let (mut supertypes, mut is_complete) = (vec![id], !matches!(role, Role::Missing));
        for &parent in superclass.iter().chain(&interfaces) {
            supertypes.extend(self.program.types.list[parent].lineage.supertypes.iter());
            is_complete &=
                self.hierarchy.entries[parent].1.as_ref().is_some_and(|it| it.is_complete);
        }
        supertypes.sort_unstable();
        supertypes.dedup();
        if supertypes.len() > MOST_SUPERTYPES {
            self.fail_in(
                &self.name_of(id),
                anyhow!("inherits from more than {MOST_SUPERTYPES} types"),
            );
            supertypes = vec![id];
        }
        self.program.types.list[id].lineage =
            Lineage { supertypes: supertypes.into(), ..Lineage::default() };
        self.hierarchy.entries[id].1 =
            Some(Rc::new(Class { role, superclass, interfaces, is_complete }));
    }

    /// Lists the missing classes among the type's supertypes, as code that runs has need of it.
    pub(super) fn note_missing(&mut self, id: TypeId) {
        if self.class(id).is_complete {
            return;
        }
        for &supertype in self.supertypes(id).iter() {
            if matches!(self.class(supertype).role, Role::Missing) {
                self.ledger.missing.insert(self.program.types.list[supertype].name.clone());
            }
        }
    }
}

/// The class that the JVM would spin for one lambda or method reference.
pub struct Lambda {
    /// The class whose code has it.
    pub host: TypeId,
    pub name: String,
    pub descriptors: Vec<String>,
    /// What the parameters are cast to.
    pub instantiated: String,
    pub kind: MethodKind,
    pub target: [String; 3],
    /// `None` for a primitive.
    pub captures: Vec<Option<(FieldId, TypeId)>>,
}
