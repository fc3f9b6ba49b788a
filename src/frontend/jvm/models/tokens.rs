//! A `Method`, a `Field` or a handle holds *tokens*, each of which stands for some members of a
//! class. Using it asks them to act.

use super::super::Jvm;
use super::super::bytecode::Invocation;
use super::super::call_site::CallSite;
use super::super::class_file::Reference;
use super::super::code::Emitter;
use super::super::descriptor::{CLASS, Signature};
use super::super::helpers::{Arity, Helper, Hook};
use super::super::hierarchy::Role;
use super::super::ledger::{SiteId, Witness};
use super::super::members::*;
use super::super::resolve::Declared;
use crate::ir::{Access, CallKind, Callee, TypeId, Var};
use noak::AccessFlags;
use std::rc::Rc;

/// The field of ours in which a method, field or handle has its tokens.
pub const TOKENS: &str = "<members>";

impl Jvm {
    /// The supertype of the tokens of one name in one class, or else of all the others.
    pub(super) fn member_tokens(&mut self, are_exact: bool) -> TypeId {
        self.hidden_type(if are_exact { "<member>" } else { "<some members>" }, Role::Marker, &[])
    }

    pub(super) fn token_for(&mut self, owner: Mirrored, mut lookup: Lookup) -> Option<Helper> {
        let is_method = lookup.kind != MemberKind::Field;
        let Mirrored::Class(class) = owner else { return Some(Helper::Token(owner, lookup)) };
        if lookup.is_exact() {
            let has_it = self.has_member(class, &lookup.name, is_method);
            let class = has_it.then(|| self.last_to_declare(class, &lookup.name, is_method))?;
            return Some(Helper::Token(
                Mirrored::Class(class),
                Lookup::of(lookup.kind, &lookup.name),
            ));
        }
        if self.class(class).is_application() {
            if !self.is_worth_a_token(class, &lookup) {
                return Some(Helper::Token(Mirrored::Any, lookup));
            }
            if let Some(class) = self.last_to_match(class, &lookup) {
                return Some(Helper::Token(Mirrored::Class(class), lookup));
            }
            if !lookup.is_blind && !self.inherits_from_jdk(class, &lookup) {
                return None;
            }
        }
        // The JDK has none of the application's annotations.
        let is_ours = |jvm: &Self, it: &Filter| matches!(it, Filter::Annotation(class) if jvm.path.source(class) != Some(super::super::Source::Library));
        let has_none =
            !lookup.filters.is_empty() && lookup.filters.iter().all(|it| is_ours(self, it));
        lookup = Lookup::of(lookup.kind, ANY_NAME);
        (!has_none).then_some(Helper::Token(Mirrored::OfJdk, lookup))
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
        if name == "<init>" {
            return id;
        }
        let members = self.members_named(id, name, is_method);
        let chain = self.chain(id).into_iter().map(|(class, _)| class);
        let has_all = |&class: &TypeId| {
            members.iter().all(|it| self.program.types.is_subtype(class, it.owner))
        };
        chain.take_while(has_all).last().unwrap_or(id)
    }

    /// The same for a name that is not known. `None` if no member fits.
    fn last_to_match(&mut self, id: TypeId, lookup: &Lookup) -> Option<TypeId> {
        let mut owners =
            if lookup.reach == Reach::Declared { vec![id] } else { self.supertypes(id).to_vec() };
        let named = self.named_by(lookup);
        owners.retain(|it| named.contains_key(it));
        let chain = self.chain(id).into_iter().map(|it| it.0);
        let has_all =
            |&class: &TypeId| owners.iter().all(|&it| self.program.types.is_subtype(class, it));
        chain.take_while(has_all).last().filter(|_| !owners.is_empty())
    }

    pub(super) fn use_exact(
        &mut self,
        (class, lookup): (TypeId, &Lookup),
        action: Action,
        arity: Arity,
    ) -> Option<Helper> {
        let is_method = lookup.kind != MemberKind::Field;
        if is_method != (action == Action::Invoke) {
            return None;
        }
        if *lookup.name == *"<init>" {
            return Some(Helper::Construct(class, None));
        }
        let mut members = self.members_named(class, &lookup.name, is_method);
        if let Some(arity) = arity.filter(|_| is_method) {
            members.retain(|it| Signature::of(&it.method().descriptor).params.len() == arity);
        }
        if lookup.kind == MemberKind::Special {
            members.retain(|it| {
                let member = it.method();
                let selected = self.resolve_method(class, &member.name, &member.descriptor);
                selected.is_some_and(|selected| selected.owner == it.owner)
            });
        }
        using(&members, lookup.kind, action)
    }

    pub(super) fn use_some(
        &mut self,
        id: SiteId,
        owner: Mirrored,
        lookup: &Lookup,
    ) -> Option<Helper> {
        let site = &self.ledger.sites[id];
        if site.is_closed() || !site.is_application {
            return None;
        }
        let (usage, witness) = (site.usage.clone(), site.witness);
        let breadth = match witness {
            Some(_) => super::candidates::Breadth::Nothing,
            None => self.breadth_of(id, owner, lookup),
        };
        let is_whole = match owner {
            Mirrored::Class(class) => self.follows(breadth, class),
            _ => breadth == super::candidates::Breadth::All,
        };
        if !is_whole && matches!(owner, Mirrored::Class(_) | Mirrored::Any) {
            self.ledger.sites[id].skip(Skipped::Members(owner, lookup.clone()));
            if owner != Mirrored::Any || breadth == super::candidates::Breadth::Nothing {
                return None;
            }
        }
        let mut members = self.candidates(owner, lookup, &usage);
        members.retain(|it| is_whole || self.is_own(it.owner) || !it.class.is_application());
        using(&members, lookup.kind, usage.action)
    }

    /// What the members that a token may stand for, and that are not followed, return.
    pub(super) fn unresolved(
        &mut self,
        id: SiteId,
        owner: Mirrored,
        lookup: &Lookup,
    ) -> Option<Helper> {
        let site = &self.ledger.sites[id];
        let is_for_action =
            (lookup.kind != MemberKind::Field) == (site.usage.action == Action::Invoke);
        if site.is_closed() || !is_for_action {
            return None;
        }
        if let (Mirrored::Class(class), true) =
            (owner, site.is_application && site.witness.is_none())
        {
            let breadth = self.breadth_of(id, owner, lookup);
            if self.follows(breadth, class)
                && !lookup.is_blind
                && !self.inherits_from_jdk(class, lookup)
            {
                return None;
            }
        }
        let site = &mut self.ledger.sites[id];
        site.meets_unknown = true;
        let gives_unknown =
            !site.stand_ins.is_empty() && site.witness != Some(Witness::PartialModel);
        gives_unknown.then(|| Helper::Unresolved(site.stand_ins.clone()))
    }

    /// Whether the look-up may give a member that the class has from the JDK, `Object` aside.
    fn inherits_from_jdk(&mut self, class: TypeId, lookup: &Lookup) -> bool {
        let is_annotated = |it: &Filter| matches!(it, Filter::Annotation(_));
        lookup.reach != Reach::Declared
            && (lookup.filters.is_empty() || !lookup.filters.iter().all(is_annotated))
            && self
                .chain(class)
                .iter()
                .any(|it| !it.1.is_application() && it.1.superclass.is_some())
    }
}

impl Declared {
    fn invocation(&self) -> Invocation {
        if self.method().is(AccessFlags::STATIC) { Invocation::Static } else { Invocation::Virtual }
    }

    fn reference(&self) -> Reference<'_> {
        Reference::new(&self.file().name, &self.method().name, &self.method().descriptor)
    }
}

pub fn using(members: &[Declared], kind: MemberKind, action: Action) -> Option<Helper> {
    let action = if kind == MemberKind::Special { Action::InvokeSpecial } else { action };
    let ids = members.iter().map(|it| (it.owner, it.index));
    (!members.is_empty()).then(|| Helper::UseMembers(ids.collect(), action))
}

impl Emitter<'_> {
    pub(super) fn pass_name(&mut self, lookup: Lookup) {
        let (params, result) = self.start_helper(2);
        self.ask(CLASS, Hook::Member(lookup), &[Some(params[1])], Some(result));
    }

    pub(super) fn return_token(&mut self, owner: Mirrored, lookup: Lookup) {
        let (_, result) = self.start_helper(0);
        let parent =
            self.jvm.member_tokens(matches!(owner, Mirrored::Class(_)) && lookup.is_exact());
        // Each helper is lowered once, so its number tells the token from those that read alike.
        let name = format!("<members {} of {}>", lookup.name, self.function.index());
        let token = self.jvm.hidden_type(&name, Role::Members(owner, lookup), &[parent]);
        let token = self.shared(token);
        self.copy(Some(result), Some(token));
    }

    pub(super) fn use_members(&mut self, members: &[MemberId], action: Action) {
        let (params, result) = self.start_helper(3);
        let (receiver, values) = (params[1], params[2]);
        for &id in members {
            let member = self.jvm.declared(id);
            let value = match action {
                Action::Invoke | Action::InvokeSpecial => {
                    self.invoke_found(&member, action, receiver, values)
                }
                Action::Get | Action::Set => {
                    self.access_found(&member, receiver, (action == Action::Set).then_some(values))
                }
            };
            self.copy(Some(result), value);
        }
    }

    fn invoke_found(
        &mut self,
        method: &Declared,
        action: Action,
        receiver: Var,
        values: Var,
    ) -> Option<Var> {
        let member = method.method();
        let mut args = self.spread(values, &member.descriptor);
        // A handle to it collects the last values into an array.
        if let Some(&Some(last)) = args.last().filter(|_| member.is(AccessFlags::VARARGS))
            && let Some(class) = self.out.body.types[last]
        {
            let array = Some(self.allocate(class));
            self.store_element(array, Some(values));
            self.copy(Some(last), array);
        }
        if !member.is(AccessFlags::STATIC) {
            args.insert(0, Some(self.cast(receiver, method.owner)));
        }
        let returns = Signature::of(&member.descriptor).result;
        let result = self.var_for(returns);
        if action == Action::InvokeSpecial {
            let callee = Callee::Direct(self.jvm.function_of(method));
            self.out.call(CallKind::Callback, callee, args, result);
        } else if !method.class.is_application() {
            // It may have a model.
            let (invocation, method) = (method.invocation(), &method.reference());
            self.invoke(&CallSite { invocation, method, args: &args, result, around: None });
        } else {
            self.call_declared(method, &args, result);
        }
        self.boxed(result, returns)
    }

    /// Calls the method as the source would: by its receiver, unless it is static.
    pub fn call_declared(&mut self, method: &Declared, args: &[Option<Var>], result: Option<Var>) {
        self.call(CallKind::Callback, method.invocation(), &method.reference(), args, result);
    }

    pub(in super::super) fn access_found(
        &mut self,
        field: &Declared,
        receiver: Var,
        stored: Option<Var>,
    ) -> Option<Var> {
        let descriptor = &field.field().descriptor;
        if field.field().is(AccessFlags::STATIC) {
            self.initialize(field.owner);
        }
        let class = self.jvm.type_of(descriptor);
        if class.is_none() && !self.jvm.options.side_effects {
            return self.boxed(None, descriptor);
        }
        let (base, storage) = (Some(self.cast(receiver, field.owner)), self.jvm.storage_of(field));
        let place = self.place(base, storage)?;
        let access = if stored.is_some() { Access::Store } else { Access::Load };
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
}
