//! Bodies for the functions that the module does not define.

use super::Lowerer;
use crate::frontend::llvm::api::Value;
use crate::frontend::llvm::models::{self, Application, Model};
use crate::ir::{Body, BodyBuilder, CallKind, Callee, Cause, Statement, VarKind};

impl<'m> Lowerer<'m> {
    /// Must follow everything that can take a function's address.
    pub(super) fn add_declared_bodies(&mut self) {
        for ifunc in self.module.ifuncs() {
            let id = self.function_id(ifunc);
            self.program.functions[id].body = self.dispatcher(ifunc);
        }
        for function in Vec::from_iter(self.module.functions().filter(|&it| self.lacks_body(it))) {
            let Some(&symbol) = self.symbols.get(&function) else { continue };
            let body = match symbol.model {
                None => unseen_body(self.signature(function)),
                Some(model)
                    if self.address_taken.contains(&symbol.object)
                        || !function.is_declaration() =>
                {
                    self.modelled_body(function, symbol.carrier.unwrap_or(model))
                }
                Some(_) => continue,
            };
            let id = self.function_id(function);
            self.program.functions[id].body = body;
        }
    }

    pub(super) fn add_footprints(&mut self) {
        let mut strings = self.module.variables().filter_map(|it| it.initializer()?.byte_string());
        let formats_may_write = strings.any(models::format_writes);
        self.program
            .side_effect_assumptions
            .push("a printf format has %n only if one of the program's strings does".into());
        self.models.add_footprints(formats_may_write, &mut self.program, &mut self.library);
    }

    /// A body with the parameters and result of `function`, and no statements yet.
    fn signature(&mut self, function: Value<'m>) -> BodyBuilder {
        let mut out = BodyBuilder::default();
        let signature = function.value_type();
        let mut var = |ty| self.shapes.of(ty).kind.map(|kind| out.var(kind));
        let params = signature.params().into_iter().map(&mut var).collect();
        out.body.result = var(signature.result());
        out.body.params = params;
        out.body.rest = signature.is_variadic().then(|| out.pointer());
        out
    }

    fn modelled_body(&mut self, function: Value<'m>, model: &Model) -> Body {
        let mut out = self.signature(function);
        let name = self.program.functions[self.function_id(function)].name.clone();
        let args = out.body.params.clone();
        let application = Application {
            caller: &name,
            callee: &name,
            args: &args,
            constants: &vec![None; args.len()],
            strings: &vec![None; args.len()],
            rest: out.body.rest,
            result: out.body.result,
        };
        model.apply(&application, &mut out, &mut self.program, &mut self.library);
        out.finish()
    }

    /// An ifunc calls whatever its resolver returns.
    fn dispatcher(&mut self, ifunc: Value<'m>) -> Body {
        let mut out = self.signature(ifunc);
        let implementation = out.pointer();
        for resolver in self.functions_in(ifunc.operand(0)) {
            out.call(CallKind::Callback, Callee::Direct(resolver), [], Some(implementation));
        }
        let mut args = out.body.params.clone();
        args.extend(out.body.rest.map(Some));
        out.call(CallKind::Callback, Callee::Indirect(implementation), args, out.body.result);
        out.finish()
    }
}

pub fn unseen_body(mut out: BodyBuilder) -> Body {
    act_as_unseen_code(&mut out);
    out.finish()
}

/// Lets every argument escape and returns an unknown value, even if a call disagrees with the
/// signature that `out` has.
pub fn act_as_unseen_code(out: &mut BodyBuilder) {
    let rest = out.body.rest.unwrap_or_else(|| out.pointer());
    let to = out.body.result.unwrap_or_else(|| out.var(VarKind::Pointer));
    (out.body.rest, out.body.result) = (Some(rest), Some(to));
    for from in out.body.params.clone().into_iter().flatten().chain([rest]) {
        out.push(Statement::Escape { from });
    }
    out.push(Statement::Unknown { to, cause: Cause::UnseenCode });
}
