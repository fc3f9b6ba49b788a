//! Guesses the class of a reflectively made object from the casts that it meets.

use super::super::Jvm;
use super::super::bytecode::{Bytecode, Op};
use super::super::call_site::CallSite;
use super::super::class_file::Reference;
use super::super::code::Emitter;
use super::super::descriptor::{CLASS, OBJECT};
use super::super::hierarchy::Role;
use super::super::resolve::Declared;
use super::super::symbols::Storage;
use super::reflection::CONSTRUCTOR;
use crate::ir::FunctionId;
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
            } else if let Some(called) = self.application_method(called) {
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

    fn application_method(&mut self, method: &Reference) -> Option<Declared> {
        if !method.descriptor.ends_with(")Ljava/lang/Object;") {
            return None;
        }
        self.path.source(&method.class).filter(|&it| it == super::super::Source::Application)?;
        let class = self.type_named(&method.class);
        self.resolve_method(class, &method.name, &method.descriptor)
            .filter(|it| it.class.is_application())
    }

    /// Holds a token for each cast that the function's reflectively made objects meet.
    pub(super) fn casts_cell(&mut self, maker: FunctionId) -> Storage {
        self.cell(&format!("<casts after {}>", self.program.functions[maker].name))
    }
}

impl Emitter<'_> {
    pub(super) fn pass_casts_to_factories(&mut self, call: &CallSite) {
        let Some(method) = self.jvm.application_method(call.method) else { return };
        for &maker in self.jvm.factories(&method, MOST_LAYERS).iter() {
            self.offer_casts(maker, &call.casts());
        }
    }

    pub(super) fn offer_casts(&mut self, maker: FunctionId, casts: &[&str]) {
        for cast in casts.iter().filter(|&&cast| cast != OBJECT) {
            let class = self.jvm.type_named(cast);
            if self.jvm.concrete_application_subtypes(class).is_empty() {
                continue;
            }
            let parent = self.jvm.cast_tokens();
            let token =
                self.jvm.hidden_type(&format!("<cast to {cast}>"), Role::CastTo(class), &[parent]);
            let (cell, token) = (self.jvm.casts_cell(maker), self.shared(token));
            self.store(None, cell, Some(token));
            self.jvm.ledger.resolved_by_cast.insert(maker);
        }
    }
}
