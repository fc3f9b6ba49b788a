//! The names of a method's variables: those of the source where `javac -g` kept them, and `%3` for
//! the local in slot 3.

use super::bytecode::Op;
use super::descriptor::{self, Signature};
use super::method::Lowering;
use super::ssa::Source;
use crate::ir::{Holder, Name, TypeId};
use rustc_hash::FxHashMap;

impl Lowering<'_, '_> {
    pub fn add_names(&mut self) {
        let mut in_slot = FxHashMap::<_, Vec<_>>::default();
        for local in &self.bytecode.locals {
            in_slot.entry(local.slot).or_default().push(local);
        }
        for Assignment { slot, source, offset, next_offset, declared } in self.assignments() {
            // A variable's scope starts after the store that gives it its first value.
            let mut locals = in_slot.get(&slot).into_iter().flatten();
            let local =
                locals.find(|it| it.scope.contains(&next_offset) || it.scope.contains(&offset));
            let is_receiver =
                source == Source::Parameter(0) && slot == 0 && self.code.out.body.has_receiver;
            let named = match local {
                _ if is_receiver => Some(("this".to_owned(), None)),
                Some(local) => {
                    Some((local.name.to_string(), self.code.jvm.type_of(&local.descriptor)))
                }
                None => None,
            };
            let numbered = (format!("%{slot}"), declared.filter(|_| named.is_none()));
            let (holder, position) = (Holder::Var(self.var(source)), self.position_at(offset));
            let names = named.into_iter().chain([numbered]);
            let names = names.map(|(text, declared)| Name { text, holder, declared, position });
            self.code.out.body.names.extend(names);
        }
    }

    /// Of the parameters, then of each store of a reference.
    fn assignments(&mut self) -> Vec<Assignment> {
        let mut found = Vec::new();
        let receiver = self.code.out.body.has_receiver.then_some("Ljava/lang/Object;");
        let mut slot = 0_u16;
        for param in
            receiver.into_iter().chain(Signature::of(&self.method.method().descriptor).params)
        {
            if let declared @ Some(_) = self.code.jvm.type_of(param) {
                let source = Source::Parameter(slot);
                found.push(Assignment { slot, source, offset: 0, next_offset: 0, declared });
            }
            slot = slot.saturating_add(descriptor::slots(param) as u16);
        }
        let instructions = &self.bytecode.instructions;
        let running = self.ssa.blocks.iter().filter(|block| block.height.is_some());
        for position in running.flat_map(|block| block.range.clone()) {
            if let Op::Store(slot) = instructions[position].op {
                let (source, offset) =
                    (self.ssa.operands(self.bytecode, position)[0], instructions[position].offset);
                let next_offset = instructions.get(position + 1).map_or(offset, |next| next.offset);
                found.push(Assignment { slot, source, offset, next_offset, declared: None });
            }
        }
        found
    }
}

struct Assignment {
    slot: u16,
    source: Source,
    offset: u32,
    next_offset: u32,
    declared: Option<TypeId>,
}
