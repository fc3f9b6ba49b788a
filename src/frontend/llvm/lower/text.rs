//! Finds the arguments and results of calls that the source declares as `char *`.

use super::function::FunctionLowerer;
use crate::frontend::llvm::api::{Opcode, SourceType, Value, Whereabouts};
use crate::frontend::Scope;
use super::Lowerer;
use crate::ir::{FunctionKind, TextAtCall};
use rustc_hash::FxHashMap;

/// How many loads and moves the search for a value's type goes back through.
const MOST_STEPS: usize = 6;

/// The types of a function's variables, by the values that hold them or their addresses.
pub type Variables<'m> = FxHashMap<(Value<'m>, Whereabouts), Vec<Option<SourceType<'m>>>>;

fn is_text(ty: Option<SourceType>) -> bool {
    ty.and_then(SourceType::pointee).is_some_and(SourceType::is_char)
}

impl Lowerer<'_> {
    /// To look up types takes time, so a program that calls no unseen code is spared it.
    pub(super) fn confine_text(&mut self, loads_code: bool) {
        let functions = &self.program.functions;
        let calls_unseen_code = loads_code
            || self.scope != Scope::WholeProgram
            || !self.code_generators.is_empty()
            || functions.iter().any(|it| it.kind == FunctionKind::Unmodelled);
        if let Some(types) = &mut self.types
            && types.typing.levers.members
            && types.typing.levers.filters
            && calls_unseen_code
            && !self.models.are_for_optimizer
        {
            types.typing.foreign_text = Some(types.text_layout());
        }
    }
}

impl<'m> FunctionLowerer<'_, 'm> {
    /// For a call that may run unseen code.
    pub fn record_text(&mut self, call: Value<'m>) {
        if self.module.types.as_ref().is_none_or(|it| it.typing.foreign_text.is_none()) {
            return;
        }
        let mut text = TextAtCall::default();
        for (position, arg) in (0..u32::BITS).zip(call.args()) {
            let is_text = arg.ty().is_pointer() && is_text(self.type_of(arg, MOST_STEPS));
            text.args |= u32::from(is_text) << position;
        }
        text.result = call.ty().is_pointer() && self.is_kept_as_text(call);
        if text != TextAtCall::default() {
            let instruction = self.out().origin.instruction;
            self.typing.texts.push((instruction, text));
        }
    }

    /// Whether every variable, member and result that gets the value is text, and some does.
    fn is_kept_as_text(&mut self, value: Value<'m>) -> bool {
        let mut types = self.variables_of(value, Whereabouts::InValue).to_vec();
        for user in value.users() {
            match user.opcode() {
                Some(Opcode::LLVMStore) if user.operand(0) == value => {
                    types.push(self.type_at(user.operand(1), MOST_STEPS));
                }
                Some(Opcode::LLVMRet) => types.push(result_of(self.function)),
                _ => {}
            }
        }
        !types.is_empty() && types.into_iter().all(is_text)
    }

    fn variables_of(&mut self, value: Value<'m>, whereabouts: Whereabouts) -> &[Option<SourceType<'m>>] {
        let function = self.function;
        let variables = self.variables.get_or_insert_with(|| {
            let mut variables = Variables::default();
            for it in function.local_variables(false) {
                let types = variables.entry((it.value, it.whereabouts)).or_default();
                types.push(it.variable.source_type(function));
            }
            variables
        });
        variables.get(&(value, whereabouts)).map_or(&[], Vec::as_slice)
    }

    /// Of a pointer. One that has several types is text only if all are.
    fn type_of(&mut self, pointer: Value<'m>, steps: usize) -> Option<SourceType<'m>> {
        let steps = steps.checked_sub(1).filter(|_| !pointer.is_constant())?;
        let types = self.variables_of(pointer, Whereabouts::InValue);
        if let Some(&ty) = types.iter().find(|&&it| !is_text(it)).or(types.first()) {
            return ty;
        }
        match pointer.opcode()? {
            Opcode::LLVMLoad => self.type_at(pointer.operand(0), steps),
            Opcode::LLVMGetElementPtr if pointer.indexed_type().integer_bits() == Some(8) => {
                self.type_of(pointer.operand(0), steps).filter(|&it| is_text(Some(it)))
            }
            _ if pointer.is_call() && pointer.callee().is_function() => result_of(pointer.callee()),
            _ => None,
        }
    }

    /// Of what lies at the address.
    fn type_at(&mut self, pointer: Value<'m>, steps: usize) -> Option<SourceType<'m>> {
        let address = self.address(pointer);
        let root = address.root;
        let whole = if root.is_variable() {
            root.variable_declaration()?.0.source_type(root)
        } else if let Some(&ty) = self.variables_of(root, Whereabouts::InMemory).first() {
            ty
        } else {
            self.type_of(root, steps)?.pointee()
        };
        let is_aligned = address.shift.stride.is_multiple_of(self.module.program.pointer_size);
        whole.filter(|_| is_aligned)?.at(address.fixed_offset.try_into().ok()?)
    }
}

fn result_of(function: Value<'_>) -> Option<SourceType<'_>> {
    function.function_declaration()?.source_type(function)?.result()
}
