//! Guesses the class of a reflectively made object from the casts that it meets.

use super::super::Jvm;
use super::super::bytecode::{Bytecode, Op};
use super::super::call_site::CallSite;
use super::super::class_file::Reference;
use super::super::code::Emitter;
use super::super::descriptor::{CLASS, OBJECT, package_of};
use super::super::hierarchy::Role;
use super::super::resolve::Declared;
use super::super::symbols::Storage;
use super::reflection::CONSTRUCTOR;
use crate::ir::{FunctionId, TypeId};
use std::rc::Rc;

/// A cast is traced to a `newInstance` through this many methods.
const MOST_LAYERS: usize = 3;

impl Jvm {
    /// The methods whose `newInstance` this one may return the result of.
    fn factories(&mut self, method: &Declared, layers: usize) -> Rc<[FunctionId]> {
        let member = method.method();
        if !member.descriptor.ends_with(")Ljava/lang/Object;") || layers == 0 {
            return Rc::new([]);
        }
        let function = self.function_of(method);
        if let Some(known) = self.facts.factories.get(&function) {
            return known.clone();
        }
        let bytecode =
            Bytecode::decode(method.file(), member, false).ok().flatten().unwrap_or_default();
        let mut found = Vec::new();
        for instruction in &bytecode.instructions {
            let Op::Invoke(_, called) = &instruction.op else { continue };
            if called.name == "newInstance" && matches!(&*called.class, CLASS | CONSTRUCTOR) {
                found.push(function);
            } else if let Some(called) = self.possible_factory(called, &method.file().name) {
                found.extend(self.factories(&called, layers - 1).iter());
            }
        }
        found.sort_unstable();
        found.dedup();
        let found = Rc::<[_]>::from(found);
        if layers == MOST_LAYERS {
            self.facts.factories.insert(function, found.clone());
        }
        found
    }

    /// The JDK's are traced only within the package of the `caller`.
    fn possible_factory(&mut self, method: &Reference, caller: &str) -> Option<Declared> {
        if !method.descriptor.ends_with(")Ljava/lang/Object;") {
            return None;
        }
        let is_ours = self.path.source(&method.class)? == super::super::Source::Application;
        let class = (is_ours || package_of(&method.class) == package_of(caller))
            .then(|| self.type_named(&method.class))?;
        let found = self.resolve_method(class, &method.name, &method.descriptor)?;
        (found.class.is_application() || found.method().is(noak::AccessFlags::STATIC))
            .then_some(found)
    }

    /// The supertype of the tokens of casts.
    pub(super) fn cast_tokens(&mut self) -> TypeId {
        self.hidden_type("<cast>", Role::Marker, &[])
    }

    /// Holds a token for each cast that the function's reflectively made objects meet.
    pub(super) fn casts_cell(&mut self, maker: FunctionId) -> Storage {
        self.cell(&format!("<casts after {}>", self.program.functions[maker].name))
    }
}

impl Emitter<'_> {
    pub(super) fn pass_casts_to_factories(&mut self, call: &CallSite) {
        let Some(method) = self.jvm.possible_factory(call.method, &self.jvm.name_of(self.owner))
        else {
            return;
        };
        for &maker in self.jvm.factories(&method, MOST_LAYERS).iter() {
            self.offer_casts_of(maker, call);
        }
    }

    pub(super) fn offer_own_casts(&mut self, call: &CallSite) {
        self.offer_casts_of(self.function, call);
        // A class that reads the declarations of services itself may make any provider.
        let class = self.jvm.class(self.owner);
        if self.is_application
            && class.file().is_some_and(|it| it.has_text_with("META-INF/services"))
        {
            let providers: Vec<_> = self.jvm.facts.providers.values().flatten().cloned().collect();
            let providers = providers
                .iter()
                .filter(|it| self.jvm.path.source(it) == Some(super::super::Source::Application));
            Vec::from_iter(providers).into_iter().for_each(|it| self.offer_cast(self.function, it));
        }
    }

    /// With no cast here or at every call of this method, the object may be of any class.
    fn offer_casts_of(&mut self, maker: FunctionId, call: &CallSite) {
        let casts = call.casts();
        casts.iter().for_each(|cast| self.offer_cast(maker, cast));
        let is_traced = call.around.is_some_and(|it| {
            let member = it.method.method();
            self.jvm.factories(it.method, MOST_LAYERS).contains(&maker)
                && !member.is(noak::AccessFlags::SYNTHETIC)
                && self
                    .jvm
                    .members_named(it.method.owner, &member.name, true)
                    .iter()
                    .all(|other| other.owner == it.method.owner)
        });
        if casts.is_empty() && !is_traced && self.is_application {
            self.offer_cast(maker, OBJECT);
        }
    }

    fn offer_cast(&mut self, maker: FunctionId, cast: &str) {
        let class = self.jvm.type_named(cast);
        let is_made = cast != OBJECT && !self.jvm.concrete_application_subtypes(class).is_empty();
        if is_made || self.is_application {
            let parent = self.jvm.cast_tokens();
            let token =
                self.jvm.hidden_type(&format!("<cast to {cast}>"), Role::CastTo(class), &[parent]);
            let (cell, token) = (self.jvm.casts_cell(maker), self.shared(token));
            self.store(None, cell, Some(token));
            self.jvm.ledger.resolved_by_cast.extend(is_made.then_some(maker));
        }
    }
}
