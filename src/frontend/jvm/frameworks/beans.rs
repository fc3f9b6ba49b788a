//! Injection. A *bean* is an object that a framework makes or is given. Each class has one, and
//! what is injected is every bean of the type that is wanted.

use super::super::Jvm;
use super::super::code::Emitter;
use super::super::descriptor::{OBJECT, Signature};
use super::super::helpers::{Duty, Helper, Hook, Request};
use super::super::hierarchy::Role as ClassRole;
use super::super::resolve::Declared;
use super::rules::Role;
use super::{BEANS, COMPONENTS, SUPPLIED};
use crate::ir::{TypeId, Var};
use noak::AccessFlags;

const PROVIDED: &str = "<provided>";

impl Jvm {
    /// Those that a framework may choose.
    pub(super) fn bean_constructors(&mut self, class: TypeId) -> Vec<Declared> {
        let all = if self.class(class).is_application() {
            self.constructors(class, None)
        } else {
            Vec::new()
        };
        let mut marked = all.clone();
        marked.retain(|it| self.roles_of(it.file(), Some(it.method())).contains(&Role::Injected));
        let plain =
            Vec::from_iter(all.iter().filter(|it| *it.method().descriptor == *"()V").cloned());
        let is_own = self.is_own(class);
        [marked, plain].into_iter().find(|it| !it.is_empty()).unwrap_or(if is_own {
            all
        } else {
            Vec::new()
        })
    }

    pub(super) fn is_managed(&mut self, class: TypeId) -> bool {
        !self.methods_with_roles(class).is_empty() || !self.injected_fields(class).is_empty()
    }

    fn injected_fields(&mut self, class: TypeId) -> Vec<Declared> {
        let mut fields = self.fields_of_application(class);
        fields.retain(|it| self.roles_of(it.file(), Some(it.field())).contains(&Role::Injected));
        fields
    }
}

impl Emitter<'_> {
    pub(super) fn enter(&mut self) {
        for class in self.jvm.frameworks.components.clone() {
            self.perform(Duty::Make(class));
        }
        for entry in self.jvm.frameworks.entries.clone() {
            let member = entry.method.method();
            if *member.name == *"<init>" {
                let (this, args) =
                    (self.instantiate(entry.class), self.given_arguments(&entry.method, false));
                self.call_method(&entry.method, [Some(this)].into_iter().chain(args), None);
                continue;
            }
            let mut args = self.given_arguments(&entry.method, entry.serves_requests);
            if !member.is(AccessFlags::STATIC) {
                let this = match self.jvm.bean_constructors(entry.class).is_empty() {
                    true => self.instantiate(entry.class),
                    false => self.perform(Duty::Make(entry.class)),
                };
                args.insert(0, Some(this));
            }
            let result = self.var_for(Signature::of(&member.descriptor).result);
            self.call_declared(&entry.method, &args, result);
            if entry.serves_requests {
                self.write(result);
            }
        }
    }

    /// What a caller outside the program passes.
    fn given_arguments(&mut self, method: &Declared, is_request: bool) -> Vec<Option<Var>> {
        let member = method.method();
        let signature = method.file().signature(Some(member)).unwrap_or_default();
        let params = Signature::of(&member.descriptor).params.into_iter();
        let args = params.map(|param| {
            let class = self.jvm.type_of(param)?;
            Some(match is_request {
                true => self.contained(class, &signature, Duty::Read),
                false => self.unknown_with_elements(class),
            })
        });
        args.collect()
    }

    fn unknown_with_elements(&mut self, class: TypeId) -> Var {
        match self.jvm.program.types.list[class].is_array && !self.jvm.is_plentiful(class) {
            true => self.contained(class, "", Duty::Read),
            false => self.unknown(class),
        }
    }

    pub(super) fn add_bean(&mut self, bean: Option<Var>) {
        let cell = self.jvm.cell(BEANS);
        self.store(None, cell, bean);
        self.run_once(Helper::Framework(Duty::ManageAll));
    }

    /// An object that provides beans is a module, however it reaches the framework.
    pub fn adopt_module(&mut self, class: TypeId, object: Var) {
        let provides =
            |it: &(Declared, Role)| it.1 == Role::Provides && *it.0.method().name != *"get";
        if self.jvm.is_own(class) && self.jvm.methods_with_roles(class).iter().any(provides) {
            self.add_bean(Some(object));
        }
    }

    pub(super) fn manage_all(&mut self) {
        let beans = self.read_cell(BEANS);
        self.ask(OBJECT, Hook::Framework(Request::Manage), &[Some(beans)], None);
    }

    pub(super) fn make_bean(&mut self, class: TypeId) {
        let ((_, result), bean) = (self.start_helper(0), Some(self.instantiate(class)));
        for constructor in self.jvm.bean_constructors(class) {
            let args = self.injected_arguments(&constructor);
            self.call_method(&constructor, [bean].into_iter().chain(args), None);
        }
        let cell = self.jvm.cell(COMPONENTS);
        self.store(None, cell, bean);
        self.add_bean(bean);
        self.copy(Some(result), bean);
    }

    /// Returns what its methods provide.
    pub(super) fn manage(&mut self, class: TypeId) {
        let (params, provided) = self.start_helper(1);
        for field in self.jvm.injected_fields(class) {
            let signature = field.file().signature(Some(field.field())).unwrap_or_default();
            if let Some(wanted) = self.jvm.type_of(&field.field().descriptor) {
                let value = self.injected(wanted, &signature);
                self.access_found(&field, params[0], Some(value));
            }
        }
        for (method, role) in self.jvm.methods_with_roles(class).iter() {
            let member = method.method();
            if !matches!(role, Role::Injected | Role::Callback | Role::Provides) {
                continue;
            }
            let mut args = self.injected_arguments(method);
            if !member.is(AccessFlags::STATIC) {
                args.insert(0, Some(params[0]));
            }
            let result = self.var_for(Signature::of(&member.descriptor).result);
            self.call_declared(method, &args, result);
            if *role == Role::Provides {
                self.add_bean(result);
                self.copy(Some(provided), result);
            }
        }
        if self.jvm.frameworks.entries.iter().any(|it| it.class == class) {
            // So that the framework's own call of an entry leads to it.
            self.perform(Duty::Enter);
        }
    }

    fn injected_arguments(&mut self, method: &Declared) -> Vec<Option<Var>> {
        let signature = method.file().signature(Some(method.method())).unwrap_or_default();
        let params = Signature::of(&method.method().descriptor).params.into_iter();
        params.map(|it| self.jvm.type_of(it).map(|it| self.injected(it, &signature))).collect()
    }

    fn injected(&mut self, wanted: TypeId, signature: &str) -> Var {
        let (value, beans) = (self.var(Some(wanted)), self.read_cell(BEANS));
        self.cast_into(value, beans, wanted);
        let made = if self.jvm.has_role(wanted, Role::Provider)
            && self.jvm.class(wanted).file().is_none_or(|it| !it.is_concrete())
        {
            let name = format!("injected {}", self.jvm.program.types.list[wanted].name);
            let class = self.jvm.hidden_type(&name, ClassRole::Provider, &[wanted]);
            let (provider, field) = (self.allocate(class), self.field_named(OBJECT, PROVIDED));
            let provided = self.type_arguments(signature, Duty::Supply);
            self.store(Some(provider), field, Some(provided));
            provider
        } else {
            self.contained(wanted, signature, Duty::Supply)
        };
        self.copy(Some(value), Some(made));
        value
    }

    pub(super) fn provide(&mut self) {
        let (params, result) = self.start_helper(1);
        let provided = self.part_of(Some(params[0]), OBJECT, PROVIDED);
        self.copy(Some(result), provided);
    }

    /// A framework makes a class that nothing is bound to, if it can.
    pub(super) fn supply(&mut self, wanted: TypeId) {
        let ((_, result), beans) = (self.start_helper(0), self.read_cell(BEANS));
        if *self.jvm.name_of(wanted) != *OBJECT {
            self.cast_into(result, beans, wanted);
        }
        let is_supplied =
            self.jvm.frameworks.supplied.contains(&wanted) && !self.jvm.is_plentiful(wanted);
        let mut classes = match self.jvm.is_own(wanted) && !is_supplied {
            true => self.jvm.concrete_application_subtypes(wanted),
            false => Vec::new(),
        };
        if !self.jvm.bean_constructors(wanted).is_empty()
            && (!is_supplied || self.jvm.is_managed(wanted))
        {
            classes = vec![wanted];
        }
        classes.retain(|&it| !self.jvm.bean_constructors(it).is_empty());
        for &class in &classes {
            let bean = self.perform(Duty::Make(class));
            self.copy(Some(result), Some(bean));
        }
        if classes.is_empty() && !is_supplied {
            let (unknown, supplied) = (self.unknown(wanted), self.read_cell(SUPPLIED));
            self.copy(Some(result), Some(unknown));
            self.cast_into(result, supplied, wanted);
        }
    }

    pub(super) fn extend(&mut self, class: TypeId) {
        let ((_, result), object) = (self.start_helper(0), self.instantiate(class));
        let supplied = self.read_cell(SUPPLIED);
        for constructor in
            self.jvm.members_named(class, "<init>", true).iter().filter(|it| it.owner == class)
        {
            let args = self.spread(supplied, &constructor.method().descriptor);
            self.call_method(constructor, [Some(object)].into_iter().chain(args), None);
        }
        self.copy(Some(result), Some(object));
    }
}
