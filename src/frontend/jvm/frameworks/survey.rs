//! Finds the classes and members of the application that the models give a role.

use super::super::Jvm;
use super::super::class_file::{ClassFile, Member};
use super::super::descriptor::Signature;
use super::super::members::matches;
use super::super::resolve::Declared;
use super::rules::{Role, Rules};
use crate::ir::TypeId;
use anyhow::{Result, ensure};
use noak::AccessFlags;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// An annotation has the roles of those on its interface, through this many.
const MOST_LAYERS: usize = 4;

/// A method that something outside the program calls, on an object of this class.
#[derive(Clone)]
pub struct Entry {
    pub class: TypeId,
    pub method: Declared,
    pub serves_requests: bool,
    /// An annotation or a flag names it, and not only its supertypes.
    pub is_declared: bool,
}

#[derive(Default)]
pub struct Frameworks {
    pub rules: Rc<Rules>,
    pub entries: Vec<Entry>,
    /// Those that are not followed, since there is a `main`.
    pub idle_entries: Vec<Entry>,
    pub components: Vec<TypeId>,
    /// The types of which the application plainly supplies a bean.
    pub supplied: FxHashSet<TypeId>,
    of_annotations: FxHashMap<String, Vec<Role>>,
    with_roles: FxHashMap<TypeId, Rc<[(Declared, Role)]>>,
}

impl Jvm {
    pub(in super::super) fn survey_frameworks(&mut self) -> Result<()> {
        self.frameworks.rules = Rules::load(&self.options.model_files)?.into();
        let mut own = self.hierarchy.application.clone();
        own.retain(|&it| self.is_own(it));
        let rules = self.frameworks.rules.clone();
        let registers = |role| matches!(role, Role::Makes(_) | Role::Adopts(_));
        let registrars =
            Vec::from_iter(rules.calls.values().flatten().filter(|it| registers(it.role)));
        let mut beans = Vec::new();
        for id in own {
            let class = self.class(id);
            let Some(file) = class.file() else { continue };
            if file.classes_named().any(|name| registrars.iter().any(|it| it.class == name)) {
                let named = Vec::from_iter(file.classes_named().map(|it| self.type_named(&it)));
                beans.extend(
                    named
                        .into_iter()
                        .filter(|&it| self.class(it).file().is_some_and(ClassFile::is_concrete)),
                );
            }
            if !file.is_concrete() {
                continue;
            }
            if self.has_role(id, Role::Component) {
                self.frameworks.components.push(id);
                beans.push(id);
            }
            for (method, role) in self.methods_with_roles(id).iter().cloned() {
                match role {
                    Role::Entry | Role::Request => {
                        let is_declared = [(file, None), (method.file(), Some(method.method()))]
                            .iter()
                            .any(|it| !it.0.annotations(it.1).is_empty());
                        self.frameworks.entries.push(Entry {
                            class: id,
                            method,
                            serves_requests: role == Role::Request,
                            is_declared,
                        })
                    }
                    Role::Provides => beans
                        .extend(self.type_of(Signature::of(&method.method().descriptor).result)),
                    _ => {}
                }
            }
        }
        for bean in beans {
            let supertypes = self.supertypes(bean);
            self.frameworks.supplied.extend(supertypes.iter());
        }
        self.options.entries.clone().iter().try_for_each(|name| self.add_entry(name))
    }

    fn add_entry(&mut self, name: &str) -> Result<()> {
        let (path, descriptor) = name.split_at(name.find('(').unwrap_or(name.len()));
        let (class, method) = path.rsplit_once('.').unwrap_or_default();
        let class = class.replace('.', "/");
        ensure!(
            self.path.source(&class) == Some(super::super::Source::Application),
            "--entry {name}: expected `pkg.Class.method`, of a class among the inputs"
        );
        let class = self.type_named(&class);
        let mut methods = self.members_named(class, method, true);
        methods.retain(|it| {
            it.method().descriptor.starts_with(descriptor)
                && (it.owner == class || !method.starts_with('<'))
        });
        ensure!(!methods.is_empty(), "--entry {name}: its class has no such method");
        let mut classes = self.concrete_application_subtypes(class);
        if classes.is_empty() || classes.contains(&class) {
            classes = vec![class];
        }
        for class in classes {
            let entries = methods.iter().map(|it| Entry {
                class,
                method: it.clone(),
                serves_requests: false,
                is_declared: true,
            });
            self.frameworks.entries.extend(entries);
        }
        Ok(())
    }

    pub(super) fn has_role(&mut self, class: TypeId, role: Role) -> bool {
        let rules = self.frameworks.rules.clone();
        rules.classes.iter().any(|it| it.1 == role && self.is_a(class, &it.0))
            || self.class(class).file().is_some_and(|it| self.roles_of(it, None).contains(&role))
    }

    /// Of a member, or else of the class, by its annotations.
    pub(super) fn roles_of(&mut self, file: &ClassFile, member: Option<&Member>) -> Vec<Role> {
        file.annotations(member).iter().flat_map(|it| self.roles_of_annotation(&it.class)).collect()
    }

    fn roles_of_annotation(&mut self, name: &str) -> Vec<Role> {
        if let Some(known) = self.frameworks.of_annotations.get(name) {
            return known.clone();
        }
        let (mut roles, mut layer) = (Vec::new(), vec![name.to_owned()]);
        for _ in 0..MOST_LAYERS {
            for name in std::mem::take(&mut layer) {
                roles.extend(self.frameworks.rules.annotations.get(&name).into_iter().flatten());
                let id = self.type_named(&name);
                let class = Some(self.class(id)).filter(|it| it.is_application());
                let outer = class.as_ref().and_then(|it| it.file()).map(|it| it.annotations(None));
                layer.extend(outer.into_iter().flatten().map(|it| it.class));
            }
            layer.sort_unstable();
            layer.dedup();
        }
        self.frameworks.of_annotations.insert(name.to_owned(), roles.clone());
        roles
    }

    /// Those that the class declares or inherits, constructors aside.
    pub(super) fn methods_with_roles(&mut self, class: TypeId) -> Rc<[(Declared, Role)]> {
        if let Some(known) = self.frameworks.with_roles.get(&class) {
            return known.clone();
        }
        let (rules, mut found) = (self.frameworks.rules.clone(), Vec::new());
        let named = Vec::from_iter(rules.methods.iter().filter(|it| self.is_a(class, &it.class)));
        for &owner in self.supertypes(class).iter() {
            let is_read = self.class(owner).is_application();
            for method in self.own_methods(owner).into_iter().filter(|_| is_read) {
                let member = method.method();
                let mut roles = self.roles_of(method.file(), Some(member));
                let is_visible = !member.is(AccessFlags::PRIVATE | AccessFlags::STATIC);
                roles.extend(
                    named
                        .iter()
                        .filter(|it| is_visible && matches(&it.name, &member.name))
                        .map(|it| it.role),
                );
                roles.retain(|_| !member.name.starts_with('<'));
                roles.dedup();
                found.extend(roles.into_iter().map(|role| (method.clone(), role)));
            }
        }
        self.frameworks.with_roles.entry(class).or_insert(found.into()).clone()
    }

    /// Those of the class and of its superclasses in the application.
    pub(super) fn fields_of_application(&mut self, class: TypeId) -> Vec<Declared> {
        let owners = self.chain(class).into_iter().filter(|it| it.1.is_application());
        owners.flat_map(|it| self.own_fields(it.0)).collect()
    }
}
