//! Calls of functions, with or without a model.

use super::function::FunctionLowerer;
use super::symbols::linker_name;
use super::{Symbol, channels};
use crate::frontend::llvm::api::{Opcode, Value, ValueKind};
use crate::frontend::llvm::models::{Application, Model};
use crate::ir::{CallKind, Callee, Cause, FunctionId, FunctionKind, Place, Shift, Statement, Var};
use smallvec::SmallVec;

/// The operand bundles that only check or place a call. Any other hands its operands to a runtime.
const INERT_BUNDLES: [&str; 5] = ["funclet", "kcfi", "ptrauth", "convergencectrl", "cfguardtarget"];

pub type Arguments = SmallVec<[Option<Var>; 8]>;
pub type Operands<'m> = SmallVec<[Value<'m>; 8]>;

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn lower_call(&mut self, call: Value<'m>) {
        let target = call.callee();
        if target.kind() == ValueKind::LLVMInlineAsmValueKind {
            return self.lower_assembly(call);
        }
        if target.is_function() && !self.module.symbols.contains_key(&target) {
            return self.lower_intrinsic(call);
        }
        let bundled = call.bundled_operands(&INERT_BUNDLES);
        if !bundled.is_empty() {
            self.let_escape("operand bundle", bundled.into_iter());
        }
        let (args, result) = (self.arguments(call), self.define());
        let result = result.or_else(|| self.forwarded_result(call));
        let address = self.address(target);
        let direct = (self.module.symbols.get(&address.root))
            .filter(|_| address.shift == Shift::NONE && !address.root.is_variable())
            .map(|&symbol| (self.module.function_id(address.root), symbol));
        self.record_sizes(call);
        self.expose_printed(call);
        if self.module.code_generators.contains(&call) {
            self.module.count_widening("executable memory");
            // The code that is put there can use any address that is put there with it.
            for from in args.first().copied().into_iter().chain([result]).flatten() {
                self.out().push(Statement::Escape { from });
            }
        }
        let (kind, callee) = match direct {
            Some((function, Symbol { model: Some(model), carrier, .. })) => {
                self.record_loading(call);
                let carrier = carrier.filter(|carrier| !channels::is_text(call, carrier));
                let model = carrier.or_else(|| self.loader_model(call)).unwrap_or(model);
                let callee = self.module.program.functions[function].name.clone();
                self.apply_model(&callee, model, &call.args().collect::<Operands>(), &args);
                (CallKind::Replaced, Callee::Direct(function))
            }
            Some(_) if self.lower_call_of_syscall(call) => return,
            Some((function, _)) => (CallKind::Plain, Callee::Direct(function)),
            None => {
                self.record_call_signature(call);
                let pointer = self.var(target).unwrap_or_else(|| self.out().pointer());
                (CallKind::Plain, Callee::Indirect(self.with_generated_code(pointer)))
            }
        };
        let is_unmodelled =
            |it: FunctionId| self.module.program.functions[it].kind == FunctionKind::Unmodelled;
        if callee.direct().is_none_or(is_unmodelled) {
            self.record_text(call);
        }
        self.out().call(kind, callee, args, result);
        if kind == CallKind::Plain && direct.is_some() {
            self.receive_pair(call, address.root);
        }
    }

    /// Executable memory has escaped, and so holds the address of unseen code. A call of it is a
    /// call of that.
    fn with_generated_code(&mut self, from: Var) -> Var {
        if self.module.code_generators.is_empty() {
            return from;
        }
        let to = self.out().pointer();
        self.out().push(Statement::Copy { to, from });
        if self.module.models.are_for_optimizer {
            self.out().push(Statement::Unknown { to, cause: Cause::UnseenCode });
        } else {
            self.out().push(Statement::Load { to, from: Place::anywhere(from) });
        }
        to
    }

    /// A constant path or handle may name the process itself, whose libraries are loaded anyway.
    fn loader_model(&self, call: Value<'m>) -> Option<&'m Model> {
        let is_process = |it: Value| it.is_null() || it.opcode() == Some(Opcode::LLVMIntToPtr);
        call.args().next().filter(|&it| self.module.assumes_no_plugins && !is_process(it))?;
        self.module.models.without_plugins(&linker_name(call.callee()))
    }

    pub fn arguments(&mut self, call: Value<'m>) -> Arguments {
        let mut args: Arguments = call.args().map(|arg| self.var_or_null(arg)).collect();
        // `va_arg` reads a struct straight from the arguments, not through a pointer to it.
        for index in call.called_type().param_count()..args.len() {
            if let Some(ty) = call.type_attribute(index, self.module.byval) {
                let (shape, address) = (self.module.shapes.of(ty), args[index]);
                let place = self.place(call.operand(index as u32), shape.place_size());
                args[index] = place.zip(shape.kind).map(|(from, kind)| self.out().load(from, kind));
                if !self.module.target.copies_variadic_structs() {
                    let to = self.out().pointer();
                    for from in [args[index].replace(to), address].into_iter().flatten() {
                        self.out().push(Statement::Copy { to, from });
                    }
                }
            }
        }
        // A thunk passes its own variadic arguments on without naming them.
        if let Some(rest) = self.out().body.rest.filter(|_| call.is_must_tail_call()) {
            let functions = self.module.module.functions();
            let counts = functions.map(|function| function.value_type().param_count());
            let most = self.module.most_parameters.get_or_insert_with(|| counts.max().unwrap_or(0));
            args.resize(args.len().max(*most) + 1, Some(rest));
        }
        args
    }

    /// A thunk is declared to return nothing, and yet returns whatever its callee does.
    fn forwarded_result(&mut self, call: Value<'m>) -> Option<Var> {
        if !call.is_must_tail_call() {
            return None;
        }
        let out = self.out();
        let result = out.body.result.unwrap_or_else(|| out.pointer());
        Some(*out.body.result.insert(result))
    }

    pub fn apply_model(
        &mut self,
        callee: &str,
        model: &Model,
        operands: &[Value<'m>],
        args: &[Option<Var>],
    ) {
        let mut constants: SmallVec<[_; 8]> = operands.iter().map(|it| it.unsigned()).collect();
        constants.resize(args.len(), None);
        self.bound_buffer(operands, model, &mut constants);
        let mut strings = Vec::new();
        if model.reads_strings() {
            strings.extend(operands.iter().map(|&arg| self.constant_string(arg)));
            strings.resize(args.len(), None);
        }
        let (caller, result) = (std::mem::take(&mut self.name), self.define());
        let application = Application {
            caller: &caller,
            callee,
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

    /// A buffer of unknown size that is an array member ends where the next member starts.
    fn bound_buffer(
        &mut self,
        operands: &[Value<'m>],
        model: &Model,
        constants: &mut [Option<u64>],
    ) {
        let [bytes, size, count] = model.buffer().map(|it| it.filter(|&it| it < operands.len()));
        if let (Some(bytes), Some(size)) = (bytes, size)
            && [Some(size), count].into_iter().flatten().any(|it| constants[it].is_none())
            && let Some(length) = self.address(operands[bytes]).array_size(&mut self.module.shapes)
        {
            constants[size] = Some(length);
            count.into_iter().for_each(|count| constants[count] = Some(1));
        }
    }

    /// Without its terminating NUL.
    pub fn constant_string(&mut self, pointer: Value<'m>) -> Option<Vec<u8>> {
        let address = self.address(pointer);
        let variable =
            Some(address.root).filter(|root| root.is_variable() && root.is_read_only())?;
        let start = usize::try_from(address.shift.offset).ok();
        let start = start.filter(|_| address.shift.stride == 0)?;
        let text = variable.initializer()?.byte_string()?.get(start..)?;
        Some(text[..text.iter().position(|&byte| byte == 0)?].to_vec())
    }
}
