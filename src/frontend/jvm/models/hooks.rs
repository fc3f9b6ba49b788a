//! The operations that reflection asks of names, classes and objects, and what each of them does.

use super::super::Jvm;
use super::super::bytecode::Invocation;
use super::super::class_file::Reference;
use super::super::code::Emitter;
use super::super::descriptor::{CLASS, Signature};
use super::super::helpers::{Action, Helper, Hook};
use super::super::hierarchy::Role;
use super::super::resolve::Declared;
use crate::ir::{CallKind, FunctionId, TypeId, Var};
use noak::AccessFlags;
use std::rc::Rc;

impl Jvm {
    pub(in super::super) fn answer_hook(&mut self, id: TypeId, hook: Hook) -> Option<Helper> {
        let class = self.class(id);
        Some(match (hook, &class.role) {
            (Hook::ClassOf, _) => Helper::Mirror(self.is_told_apart(id).then_some(id)),
            (Hook::Use, Role::File(..) | Role::Lambda(_)) => Helper::UseObject(id),
            (Hook::ClassNamed(from), Role::Name(_, Some((class, scope)))) => {
                (scope.is_none() || *scope == from).then_some(Helper::Load(*class))?
            }
            (Hook::ClassNamed(_), _) | (Hook::NoClassNamed(_), Role::Name(_, Some((_, None)))) => {
                return None;
            }
            (Hook::NoClassNamed(site), _) => {
                self.ledger.sites[site].meets_unknown = true;
                Helper::Mirror(None)
            }
            (Hook::MemberNamed { is_method }, Role::Name(name, _)) => {
                (!name.contains('.')).then(|| Helper::PassName(is_method, name.clone()))?
            }
            (Hook::Member { is_method, name }, &Role::Mirror(class)) => {
                let has_it = self.has_member(class, &name, is_method);
                has_it.then(|| {
                    Helper::Token(Some((self.last_to_declare(class, &name, is_method), name)))
                })?
            }
            (Hook::MemberNamed { .. } | Hook::Member { .. }, _) => Helper::Token(None),
            (Hook::UseMember(_, action), Role::Member(class, name)) => {
                Helper::UseMember(*class, action, name.clone())
            }
            (Hook::UseMember(site, _), _) => {
                self.ledger.sites[site].meets_unknown = true;
                Helper::Unresolved(self.ledger.sites[site].stand_in?)
            }
            (Hook::Construct { with_arguments, only }, &Role::Mirror(class)) => {
                let fits = only.is_none_or(|only| self.is_subtype(class, only));
                let is_made =
                    fits && !self.constructors(class, (!with_arguments).then_some(0)).is_empty();
                is_made.then_some(Helper::Construct(class, with_arguments))?
            }
            (Hook::Construct { with_arguments, .. }, &Role::CastTo(class)) => {
                Helper::ConstructSubtypes(class, with_arguments)
            }
            (Hook::Construct { .. }, _) | (Hook::ConstructUnknown { .. }, Role::Mirror(_)) => {
                return None;
            }
            (Hook::ConstructUnknown { site, with_arguments }, _) => {
                let site = &mut self.ledger.sites[site];
                site.meets_unknown = true;
                Helper::ConstructByCast(site.function, with_arguments)
            }
            (Hook::Superclass, &Role::Mirror(class)) => {
                let parent = self.class(class).superclass?;
                Helper::Mirror(self.is_told_apart(parent).then_some(parent))
            }
            (Hook::Superclass, _) => Helper::Mirror(None),
            (Hook::Providers, &Role::Mirror(service)) => self
                .facts
                .providers
                .contains_key(&*self.name_of(service))
                .then_some(Helper::Providers(service))?,
            (Hook::EnumConstants, &Role::Mirror(class)) => {
                self.class(class).is(AccessFlags::ENUM).then_some(Helper::EnumConstants(class))?
            }
            (Hook::Use | Hook::Providers | Hook::EnumConstants, _) => return None,
        })
    }

    /// Whether `getClass` gives the class its own object.
    fn is_told_apart(&mut self, id: TypeId) -> bool {
        let class = self.class(id);
        class.is_application() || class.is(AccessFlags::ENUM)
    }

    /// Whether the class declares or inherits a method, or else a field, of this name.
    fn has_member(&mut self, id: TypeId, name: &Rc<str>, is_method: bool) -> bool {
        if self.facts.indexed.insert(id) {
            for &supertype in self.supertypes(id).iter() {
                let class = self.class(supertype);
                let Some(file) = class.file() else { continue };
                for (members, owners) in
                    [&file.fields, &file.methods].into_iter().zip(&mut self.facts.owners)
                {
                    members.iter().for_each(|it| {
                        _ = owners.entry(Rc::from(&*it.name)).or_default().insert(id)
                    });
                }
            }
        }
        self.facts.owners[usize::from(is_method)]
            .get(name)
            .is_some_and(|owners| owners.contains(&id))
    }

    /// The highest class that has all the members of this name, so that its heirs share one token.
    fn last_to_declare(&mut self, id: TypeId, name: &str, is_method: bool) -> TypeId {
        let members = self.members_named(id, name, is_method);
        let chain = self.chain(id).into_iter().map(|(class, _)| class);
        let has_all = |&class: &TypeId| {
            members.iter().all(|it| self.program.types.is_subtype(class, it.owner))
        };
        chain.take_while(has_all).last().unwrap_or(id)
    }

    /// The supertype of the tokens of members. One of just this type stands for any member.
    pub(super) fn member_tokens(&mut self) -> TypeId {
        self.hidden_type("<member>", Role::Marker, &[])
    }

    pub(super) fn constructors(&mut self, id: TypeId, arity: Option<u8>) -> Vec<Declared> {
        let class = self.class(id);
        let is_makeable =
            class.file().is_some_and(|it| it.is_concrete()) && !class.is(AccessFlags::ENUM);
        let mut found = if is_makeable { self.own_methods(id) } else { Vec::new() };
        found.retain(|it| {
            *it.method().name == *"<init>" && (arity.is_none() || *it.method().descriptor == *"()V")
        });
        found
    }

    /// The supertype of the tokens of casts.
    pub(super) fn cast_tokens(&mut self) -> TypeId {
        self.hidden_type("<cast>", Role::Marker, &[])
    }
}

impl Emitter<'_> {
    pub(super) fn return_mirror(&mut self, class: Option<TypeId>) {
        let (_, result) = self.start_helper(0);
        let mirror = match class {
            Some(class) => self.jvm.mirror(class),
            None => self.jvm.type_named(CLASS),
        };
        let mirror = self.shared(mirror);
        self.copy(Some(result), Some(mirror));
    }

    pub(super) fn construct_any(&mut self, class: TypeId, with_arguments: bool) {
        let (params, result) = self.start_helper(2);
        let object = self.instantiate(class);
        for constructor in self.jvm.constructors(class, (!with_arguments).then_some(0)) {
            let args = self.spread(params[1], &constructor.method().descriptor);
            self.call_method(&constructor, [Some(object)].into_iter().chain(args), None);
        }
        self.copy(Some(result), Some(object));
    }

    pub(super) fn construct_subtypes(&mut self, of: TypeId, with_arguments: bool) {
        let (params, result) = self.start_helper(2);
        for class in self.jvm.concrete_application_subtypes(of) {
            if !self.jvm.constructors(class, (!with_arguments).then_some(0)).is_empty() {
                self.call_helper(
                    Helper::Construct(class, with_arguments),
                    &[None, Some(params[1])],
                    Some(result),
                );
            }
        }
    }

    pub(super) fn construct_by_cast(&mut self, maker: FunctionId, with_arguments: bool) {
        let (params, result) = self.start_helper(2);
        let (cell, class) = (self.jvm.casts_cell(maker), self.jvm.cast_tokens());
        let tokens = self.load(None, cell, Some(class));
        let hook = Hook::Construct { with_arguments, only: None };
        self.ask(CLASS, hook, &[Some(tokens), Some(params[1])], Some(result));
    }

    pub(super) fn pass_name(&mut self, is_method: bool, name: Rc<str>) {
        let (params, result) = self.start_helper(2);
        self.ask(CLASS, Hook::Member { is_method, name }, &[Some(params[1])], Some(result));
    }

    pub(super) fn return_token(&mut self, member: Option<(TypeId, Rc<str>)>) {
        let (_, result) = self.start_helper(0);
        let any = self.jvm.member_tokens();
        let token = member.map_or(any, |(class, name)| {
            let shown = format!("<member {}.{name}>", self.jvm.program.types.list[class].name);
            self.jvm.hidden_type(&shown, Role::Member(class, name), &[any])
        });
        let token = self.shared(token);
        self.copy(Some(result), Some(token));
    }

    pub(super) fn use_member(&mut self, class: TypeId, action: Action, name: &str) {
        let (params, result) = self.start_helper(3);
        let (receiver, values) = (params[1], params[2]);
        if name == "<init>" {
            return self.call_helper(
                Helper::Construct(class, true),
                &[None, Some(values)],
                Some(result),
            );
        }
        for member in self.jvm.members_named(class, name, action == Action::Invoke) {
            let value = match action {
                Action::Invoke => self.invoke_found(&member, receiver, values),
                Action::Get | Action::Set => {
                    self.access_found(&member, receiver, (action == Action::Set).then_some(values))
                }
            };
            self.copy(Some(result), value);
        }
    }

    fn invoke_found(&mut self, method: &Declared, receiver: Var, values: Var) -> Option<Var> {
        let member = method.method();
        let mut args = self.spread(values, &member.descriptor);
        let mut invocation = Invocation::Static;
        if !member.is(AccessFlags::STATIC) {
            invocation = Invocation::Virtual;
            args.insert(0, Some(self.cast(receiver, method.owner)));
        }
        let returns = Signature::of(&member.descriptor).result;
        let result = self.var_for(returns);
        let called = Reference::new(&method.file().name, &member.name, &member.descriptor);
        self.call(CallKind::Callback, invocation, &called, &args, result);
        self.boxed(result, returns)
    }

    fn access_found(
        &mut self,
        field: &Declared,
        receiver: Var,
        stored: Option<Var>,
    ) -> Option<Var> {
        let descriptor = &field.field().descriptor;
        self.initialize(field.owner);
        let class = self.jvm.type_of(descriptor);
        if class.is_none() && !self.jvm.options.side_effects {
            return self.boxed(None, descriptor);
        }
        let (base, storage) = (Some(self.cast(receiver, field.owner)), self.jvm.storage_of(field));
        let place = self.place(base, storage)?;
        let access =
            if stored.is_some() { crate::ir::Access::Store } else { crate::ir::Access::Load };
        self.touch(Some(place.base), place.shift, access);
        let Some(class) = class else { return self.boxed(None, descriptor) };
        let Some(stored) = stored else {
            let (loaded, hidden) =
                (self.load(base, storage, Some(class)), self.written_by_jvm(field, class));
            self.copy(Some(loaded), hidden);
            return Some(loaded);
        };
        let value = self.cast(stored, class);
        self.store(base, storage, Some(value));
        None
    }

    pub(super) fn providers(&mut self, service: TypeId) {
        let (_, result) = self.start_helper(0);
        for provider in self.jvm.facts.providers[&*self.jvm.name_of(service)].clone() {
            let class = self.jvm.type_named(&provider);
            self.jvm.note_missing(class);
            let mut factories = self.jvm.members_named(class, "provider", true);
            factories.retain(|it| {
                it.method().is(AccessFlags::STATIC) && it.method().descriptor.starts_with("()L")
            });
            factories.iter().for_each(|factory| self.call_method(factory, [], Some(result)));
            if !self.jvm.constructors(class, Some(0)).is_empty() {
                self.call_helper(Helper::Construct(class, false), &[], Some(result));
            }
        }
    }

    pub(super) fn enum_constants(&mut self, class: TypeId) {
        let (_, result) = self.start_helper(0);
        let name = self.jvm.name_of(class);
        if let Some(values) = self.jvm.own_method(class, "values", &format!("()[L{name};")) {
            self.call_method(&values, [], Some(result));
        }
    }
}
