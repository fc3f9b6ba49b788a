//! A result of two words, such as a struct in registers, is returned as two values.
//!
//! The second takes the place that an exception has in other languages, since these have none.

use super::Lowerer;
use super::function::FunctionLowerer;
use crate::frontend::llvm::api::Value;
use crate::ir::*;

impl<'m> Lowerer<'m> {
    pub(super) fn returns_pair(&mut self, function: Value<'m>) -> bool {
        let is_plain =
            |it: Value| it.is_function() && !it.is_declaration() && !it.has_attribute(self.naked);
        if self.types.is_none() || !is_plain(function) || self.replaceable.contains(&function) {
            return false;
        }
        let shape = self.shapes.of(function.value_type().result());
        shape.kind.is_some() && shape.size == Some(2 * u64::from(self.program.pointer_size))
    }

    /// A call through a pointer takes one result, which must then have both words.
    pub(super) fn join_pairs_called_indirectly(&mut self) {
        for function in self.program.address_taken_functions() {
            let body = &mut self.program.functions[function].body;
            if let Some(from) = body.thrown {
                let to = *body.result.get_or_insert_with(|| body.vars.push(VarKind::Pointer));
                body.statements.push(Statement::Copy { to, from });
                body.origins.push(Origin { instruction: 0, position: None });
            }
        }
    }
}

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn lower_return(&mut self, value: Value<'m>) {
        let Body { result, thrown: second, .. } = self.out().body;
        let parts = match second {
            Some(_) => [0, 1].map(|word| self.word_in(value, word)),
            None => [self.var(value), None],
        };
        for (to, from) in [result, second].into_iter().zip(parts) {
            if let Some((to, from)) = to.zip(from) {
                self.out().push(Statement::Copy { to, from });
            }
        }
    }

    /// Makes the call that was just added take both words of `callee`'s result.
    pub fn receive_pair(&mut self, call: Value<'m>, callee: Value<'m>) {
        let id = self.out().body.calls.last_idx();
        let Some(to) =
            self.out().body.calls[id].result.filter(|_| self.module.returns_pair(callee))
        else {
            return;
        };
        let out = self.out();
        let words = [(); 2].map(|()| out.var(out.body.vars[to]));
        (out.body.calls[id].result, out.body.calls[id].thrown) = (Some(words[0]), Some(words[1]));
        words.into_iter().for_each(|from| out.push(Statement::Copy { to, from }));
        if call.ty() == callee.value_type().result() {
            self.current().words = Some(words[0]);
        }
    }
}
