//! Finds the arguments and results of calls that are text or plain numbers.

use super::function::{FunctionLowerer, Variables};
use super::numbers::is_address;
use super::{Lowerer, promises};
use crate::frontend::Scope;
use crate::frontend::llvm::api::{Opcode, SourceType, Type, TypeKind, Value, Whereabouts};
use crate::ir::{FunctionKind, TextAtCall};

/// How many loads and moves the search for a value's type goes back through.
const MOST_STEPS: usize = 6;

fn is_text(ty: Option<SourceType>) -> bool {
    ty.and_then(SourceType::pointee).is_some_and(SourceType::is_char)
}

fn is_plain(ty: Option<SourceType>) -> bool {
    is_text(ty) || ty.is_some_and(|it| it.is_count)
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
    fn confines_text(&self) -> bool {
        self.module.types.as_ref().is_some_and(|it| it.typing.foreign_text.is_some())
    }

    /// For when unseen code calls the function.
    pub fn record_own_text(&mut self) {
        if !self.confines_text() {
            return;
        }
        let mut declared = signature_of(self.function);
        // Otherwise the source's parameters need not be those of the code.
        if declared.len() != 1 + self.function.params().count()
            || declared.iter().flatten().any(|it| it.is_composite())
        {
            declared.clear();
        }
        let is_declared = |index: usize| declared.get(index).is_some_and(|&it| is_plain(it));
        for (position, param) in (0..u32::BITS).zip(self.function.params()) {
            let is_text = self.is_narrow(param.ty()) || is_declared(1 + position as usize);
            self.typing.own_text.args |= u32::from(is_text) << position;
        }
        self.typing.own_text.result =
            self.is_narrow(self.function.value_type().result()) || is_declared(0);
    }

    /// For a call that may run unseen code.
    pub fn record_text(&mut self, call: Value<'m>) {
        if !self.confines_text() {
            return;
        }
        self.record_first_struct(call);
        let mut text = TextAtCall::default();
        for (position, arg) in (0..u32::BITS).zip(call.args()) {
            let is_text = match arg.ty().is_pointer() {
                true => self.pointee_of(arg).is_some_and(SourceType::is_char),
                false => self.is_count(arg, MOST_STEPS),
            };
            text.args |= u32::from(is_text) << position;
        }
        text.result = self.is_narrow(call.ty()) || self.is_kept_plainly(call);
        if call.callee().is_function() {
            let params = (0..u32::BITS).zip(call.callee().value_type().params());
            let lent = params.filter(|it| promises::only_reads(call.callee(), it.0));
            text.lent = lent.fold(0, |bits, it| bits | 1 << it.0);
            text.is_pure = self.is_narrow(call.ty()) && promises::writes_nothing(call.callee());
        }
        if text != TextAtCall::default() {
            let instruction = self.out().origin.instruction;
            self.typing.texts.push((instruction, text));
        }
    }

    fn is_narrow(&self, ty: Type<'m>) -> bool {
        let is_real =
            matches!(ty.kind(), TypeKind::LLVMFloatTypeKind | TypeKind::LLVMDoubleTypeKind);
        is_real || ty.integer_bits().is_some_and(|it| it < self.module.least_address_bits)
    }

    fn is_count(&mut self, number: Value<'m>, steps: usize) -> bool {
        use Opcode::*;
        let is_declared = |ty: Option<SourceType>| ty.is_some_and(|it| it.is_count);
        match number.opcode() {
            _ if self.is_narrow(number.ty()) || number.integer().is_some() => true,
            _ if steps == 0 || is_address(number) => false,
            Some(LLVMSub) if number.operands().all(is_address) => true,
            Some(LLVMSExt | LLVMZExt | LLVMAdd | LLVMSub | LLVMMul | LLVMShl) => {
                number.operands().all(|it| self.is_count(it, steps - 1))
            }
            _ => is_declared(self.type_of(number, steps)),
        }
    }

    /// Whether all the variables, members and results that get the value are text or counts.
    fn is_kept_plainly(&mut self, value: Value<'m>) -> bool {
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
        !types.is_empty() && types.into_iter().all(is_plain)
    }

    fn variables_of(
        &mut self,
        value: Value<'m>,
        whereabouts: Whereabouts,
    ) -> &[Option<SourceType<'m>>] {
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

    /// A value that has several types is plain only if all are.
    fn type_of(&mut self, value: Value<'m>, steps: usize) -> Option<SourceType<'m>> {
        let steps = steps.checked_sub(1).filter(|_| !value.is_constant())?;
        let types = self.variables_of(value, Whereabouts::InValue);
        if let Some(&ty) = types.iter().find(|&&it| !is_plain(it)).or(types.first()) {
            return ty;
        }
        match value.opcode()? {
            Opcode::LLVMLoad => self.type_at(value.operand(0), steps),
            Opcode::LLVMGetElementPtr if value.indexed_type().integer_bits() == Some(8) => {
                self.type_of(value.operand(0), steps).filter(|&it| is_text(Some(it)))
            }
            _ if value.is_call() && value.callee().is_function() => result_of(value.callee()),
            _ => None,
        }
    }

    /// Of what lies at the address.
    fn type_at(&mut self, pointer: Value<'m>, steps: usize) -> Option<SourceType<'m>> {
        Some(self.types_around(pointer, steps)?.pop()?.0)
    }

    /// Of a variable or member whose address it is, or else as the pointer is declared.
    pub fn pointee_of(&mut self, pointer: Value<'m>) -> Option<SourceType<'m>> {
        if let Some(ty) = self.type_of(pointer, MOST_STEPS) {
            return ty.pointee();
        }
        // A constant address counts in bytes, whatever it is of.
        let pointee = self.address(pointer).pointee().filter(|_| !pointer.is_constant());
        let size = pointee.and_then(|it| self.module.shapes.of(it).pitch);
        let fits =
            |it: &(SourceType, u64)| it.1 == 0 && size.is_none_or(|size| it.0.size() <= size);
        Some(self.types_around(pointer, MOST_STEPS)?.into_iter().find(fits)?.0)
    }

    fn types_around(
        &mut self,
        pointer: Value<'m>,
        steps: usize,
    ) -> Option<Vec<(SourceType<'m>, u64)>> {
        let address = self.address(pointer);
        let root = address.root;
        let whole = if root.is_variable() {
            root.variable_declaration()?.0.source_type(root)
        } else if let Some(&ty) = self.variables_of(root, Whereabouts::InMemory).first() {
            ty
        } else {
            self.type_of(root, steps)?.pointee()
        };
        Some(whole?.around(address.shift.offset.try_into().ok()?, address.shift.stride.into()))
    }
}

pub fn signature_of(function: Value<'_>) -> Vec<Option<SourceType<'_>>> {
    let ty = function.function_declaration().and_then(|it| it.source_type(function));
    ty.map(SourceType::signature).unwrap_or_default()
}

fn result_of(function: Value<'_>) -> Option<SourceType<'_>> {
    *signature_of(function).first()?
}
