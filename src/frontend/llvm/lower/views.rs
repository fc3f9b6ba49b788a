//! Records the types that a function uses memory and function pointers at.

use super::address::Address;
use super::function::FunctionLowerer;
use super::shapes::Shape;
use crate::frontend::llvm::api::{Opcode, Value};
use crate::ir::{Move, View};
use std::collections::BTreeSet;

/// How many uses of a pointer are looked at.
const MOST_USERS: usize = 16;

impl<'m> FunctionLowerer<'_, 'm> {
    /// The member that holds the `size` bytes at `address`, if the code names one.
    fn view(&mut self, address: Address<'m>, size: u32) -> Option<View> {
        let within = address.view?;
        let types = self.module.types.as_mut()?;
        let member = types.member(within.ty, (within.offset, size), &mut self.module.shapes)?;
        let inner = address.innermost.filter(|it| within.is_in_union && it.ty != within.ty);
        let inner =
            inner.and_then(|it| types.member(it.ty, (it.offset, size), &mut self.module.shapes));
        Some(View { member, inner, start: within.start, at: within.member, size })
    }

    fn has_types(&self, address: Address<'m>) -> bool {
        self.trusts_address_types && (address.root.is_global() || !address.root.is_constant())
    }

    fn counts_in_words(&self, address: Address<'m>) -> bool {
        address.narrowest_step >= self.module.program.pointer_size
    }

    pub fn record_access_view(&mut self, pointer: Value<'m>, address: Address<'m>, shape: Shape) {
        let size = shape.place_size();
        if self.module.target.is_in_segment(pointer) {
            return;
        }
        if !self.has_types(address) {
            return self.record_tagged_view(address, shape);
        }
        if is_in_argument_list(pointer) {
            return;
        }
        let is_bare = size == self.module.program.pointer_size && self.counts_in_words(address);
        let bare = View::of_bare(address.shift, size);
        if let Some(view) = self.view(address, size).or(is_bare.then_some(bare)) {
            let instruction = self.out().origin.instruction;
            self.typing.accesses.push((instruction, view));
        }
    }

    pub fn record_move(&mut self, address: Address<'m>) {
        if !self.has_types(address) {
            return self.record_untagged_move(address);
        }
        let found = if address.is_of_one_member() && address.view.is_some() {
            self.view(address, 1).map(Move::ToMember)
        } else if address.is_of_struct() {
            if let Some((types, ty)) = self.module.types.as_mut().zip(address.pointee()) {
                types.note_union(ty, &mut self.module.shapes);
            }
            Some(Move::ToStruct(self.view(address, 1)))
        } else {
            self.counts_in_words(address).then_some(Move::ToElement)
        };
        let instruction = self.out().origin.instruction;
        self.typing.moves.extend(found.map(|it| (instruction, it)));
    }

    pub fn record_distance(&mut self, difference: Value<'m>) {
        if self.module.types.is_some()
            && difference.operands().all(|it| it.opcode() == Some(Opcode::LLVMPtrToInt))
        {
            let instruction = self.out().origin.instruction;
            self.typing.moves.push((instruction, Move::Distance));
        }
    }

    /// One of them may be the size of the struct that the call allocates.
    pub fn record_sizes(&mut self, call: Value<'m>) {
        if !self.trusts_address_types || !call.ty().is_pointer() {
            return;
        }
        let factors = call.args().flat_map(|arg| {
            let is_cast = matches!(
                arg.opcode(),
                Some(Opcode::LLVMTrunc | Opcode::LLVMZExt | Opcode::LLVMSExt)
            );
            let arg = if is_cast { arg.operand(0) } else { arg };
            let is_product = arg.opcode() == Some(Opcode::LLVMMul);
            if is_product { [arg.operand(0), arg.operand(1)] } else { [arg; 2] }
        });
        let sizes = factors.filter_map(|it| u32::try_from(it.unsigned()?).ok());
        let instruction = self.out().origin.instruction;
        self.typing
            .sizes
            .extend(sizes.collect::<BTreeSet<_>>().into_iter().map(|size| (instruction, size)));
    }

    pub fn record_call_signature(&mut self, call: Value<'m>) {
        let instruction = self.out().origin.instruction;
        // A thunk passes on arguments that it does not name.
        if let Some(types) = self.module.types.as_mut().filter(|_| !call.is_must_tail_call()) {
            let signature = types.signature(call.ty(), call.args().map(Value::ty), false);
            self.typing.calls.push((instruction, signature));
        }
    }
}

/// A `va_list` has the shape of many a program's own structs, and is best kept apart from them.
/// It shows by the test of whether its registers are used up.
fn is_in_argument_list(pointer: Value) -> bool {
    let is_member = |it: &Value| it.opcode() == Some(Opcode::LLVMGetElementPtr);
    let is_tested =
        |member: Value| member.users().flat_map(Value::users).any(Value::is_unsigned_at_most);
    is_member(&pointer)
        && pointer
            .indexed_type()
            .struct_name()
            .is_some_and(|it| it.starts_with(b"struct.__va_list_tag"))
        && pointer.operand(0).users().filter(is_member).take(MOST_USERS).any(is_tested)
}
