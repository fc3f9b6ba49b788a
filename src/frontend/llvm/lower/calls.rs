//! Calls of functions, with or without a model.

use super::function::FunctionLowerer;
use crate::frontend::llvm::api::{Value, ValueKind};
use crate::frontend::models::{Application, Model};
use crate::ir::{CallKind, Callee, Cause, FunctionId, Shift, Statement, Var};
use smallvec::SmallVec;

pub type Arguments = SmallVec<[Option<Var>; 8]>;

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn lower_call(&mut self, call: Value<'m>) {
        let target = call.callee();
        if target.kind() == ValueKind::LLVMInlineAsmValueKind {
            return self.lower_assembly(call);
        }
        if target.is_function() && !self.module.symbols.contains_key(&target) {
            return self.lower_intrinsic(call);
        }
        let (args, result) = (self.arguments(call), self.define());
        let address = self.address(target);
        let direct = (self.module.symbols.get(&address.root))
            .filter(|_| address.shift == Shift::NONE && !address.root.is_variable())
            .map(|symbol| (self.module.function_id(address.root), symbol.model));
        let (kind, callee) = match direct {
            Some((function, Some(model))) => {
                self.apply_model(call, function, model, &args);
                (CallKind::Replaced, Callee::Direct(function))
            }
            Some((function, None)) => (CallKind::Plain, Callee::Direct(function)),
            None => {
                let mut pointer = self.var(target).unwrap_or_else(|| self.out().pointer());
                if self.module.generates_code {
                    self.module.count_widening("indirect call in a program with executable memory");
                    let to = self.out().pointer();
                    self.out().push(Statement::Copy { to, from: pointer });
                    self.out().push(Statement::Unknown { to, cause: Cause::UnseenCode });
                    pointer = to;
                }
                (CallKind::Plain, Callee::Indirect(pointer))
            }
        };
        self.out().call(kind, callee, args, result);
    }

    pub fn arguments(&mut self, call: Value<'m>) -> Arguments {
        let mut args: Arguments = call.args().map(|arg| self.var_or_null(arg)).collect();
        // `va_arg` reads a struct straight from the arguments, not through a pointer to it.
        for index in call.called_type().param_count()..args.len() {
            if let Some(ty) = call.type_attribute(index, self.module.byval) {
                let shape = self.module.shapes.of(ty);
                let place = self.place(call.operand(index as u32), shape.place_size());
                args[index] = place.zip(shape.kind).map(|(from, kind)| self.out().load(from, kind));
            }
        }
        // A thunk passes its own variadic arguments on without naming them.
        if let Some(rest) = self.out().body.rest.filter(|_| call.is_must_tail_call()) {
            args.push(Some(rest));
        }
        args
    }

    fn apply_model(
        &mut self,
        call: Value<'m>,
        function: FunctionId,
        model: &Model,
        args: &[Option<Var>],
    ) {
        let mut constants: SmallVec<[_; 8]> = call.args().map(Value::unsigned).collect();
        constants.resize(args.len(), None);
        let mut strings = Vec::new();
        if model.reads_strings() {
            strings.extend(call.args().map(|arg| self.constant_string(arg)));
            strings.resize(args.len(), None);
        }
        let callee = self.module.program.functions[function].name.clone();
        let (caller, result) = (std::mem::take(&mut self.name), self.define());
        let application = Application {
            caller: &caller,
            callee: &callee,
            args,
            constants: &constants,
            strings: &strings,
            rest: None,
            result,
        };
        let (module, out) = self.parts();
        let first = out.body.statements.len();
        model.apply(&application, out, &mut module.program, &mut module.library);
        let is_unseen =
            |it: &Statement| matches!(it, Statement::Unknown { .. } | Statement::Escape { .. });
        if out.body.statements.raw[first..].iter().any(is_unseen) {
            module.count_widening(&format!("unseen code reached through {callee}"));
        }
        self.name = caller;
    }

    /// Without its terminating NUL.
    fn constant_string(&mut self, pointer: Value<'m>) -> Option<Vec<u8>> {
        let address = self.address(pointer);
        let variable =
            Some(address.root).filter(|root| root.is_variable() && root.is_read_only())?;
        let start = usize::try_from(address.shift.offset).ok();
        let start = start.filter(|_| address.shift.stride == 0)?;
        let text = variable.initializer()?.byte_string()?.get(start..)?;
        Some(text[..text.iter().position(|&byte| byte == 0)?].to_vec())
    }
}
