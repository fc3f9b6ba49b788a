//! System calls that are made by number, through `syscall` or in assembly.

use super::calls::{Arguments, Operands};
use super::function::FunctionLowerer;
use super::numbers::is_address;
use super::{across_calls, mappings};
use crate::frontend::llvm::api::Value;
use crate::frontend::llvm::models::{self, SystemCall};
use crate::ir::{CallKind, Callee, ObjectKind, Shift, Statement};

const FUNCTION: &str = "syscall";
const COMPUTED: &str = "system call with a computed number";
const ASSUMPTION: &str = "a system call with a computed number moves no address through an argument that is not visibly a pointer";

impl<'m> FunctionLowerer<'_, 'm> {
    /// False if `call` is of another function, or is left to be one of unseen code.
    pub fn lower_call_of_syscall(&mut self, call: Value<'m>) -> bool {
        let callee = call.callee();
        callee.name() == FUNCTION.as_bytes()
            && callee.is_declaration()
            && self.lower_system_call(&call.args().collect::<Operands>())
    }

    /// The first operand is the number. False if the call is left to be one of unseen code.
    pub fn lower_system_call(&mut self, operands: &[Value<'m>]) -> bool {
        let numbering = self.module.target.system_calls();
        let numbering = numbering.filter(|_| !self.module.models.are_for_optimizer);
        let Some((numbering, (&number, operands))) = numbering.zip(operands.split_first()) else {
            return false;
        };
        let args: Arguments = operands.iter().map(|&it| self.as_pointer(it)).collect();
        match across_calls::constants(number, self.module.named_scope()) {
            Some(numbers) => {
                let is_plain = |it: &SystemCall| !mappings::may_generate_code(it.name, operands);
                let calls = numbers.into_iter().map(|it| numbering.call(it).filter(is_plain));
                let Some(calls) = calls.collect::<Option<Vec<_>>>() else { return false };
                for function in calls.into_iter().filter_map(|it| it.function) {
                    // The search for channels does not see these calls.
                    let carrier = self.module.models.carrier(function).map(|it| it.1);
                    let model = carrier.or_else(|| self.module.models.function(function));
                    let model = model.expect("the table names only functions with models");
                    let first = self.module.program.objects.next_idx();
                    self.apply_model(function, model, operands, &args);
                    // What it maps goes past the C library, where `validate` would see it.
                    let made = self.module.program.objects[first..].iter_mut();
                    made.filter(|it| it.kind == ObjectKind::Heap)
                        .for_each(|it| it.library_owned = true);
                }
            }
            None if operands.iter().any(|&it| it.ty().is_pointer() || is_address(it)) => {
                return false;
            }
            None => {
                self.module.count_widening(COMPUTED);
                models::assume(&mut self.module.program, ASSUMPTION);
                let from = self.out().foreign_number();
                self.flow_from(Some(from), Shift::NONE);
            }
        }
        let (callee, result) = (self.module.implied_function(FUNCTION), self.define());
        let args = [None].into_iter().chain(args);
        self.out().call(CallKind::Replaced, Callee::Direct(callee), args, result);
        true
    }

    /// The kernel takes any argument for an address that it needs one in.
    fn as_pointer(&mut self, operand: Value<'m>) -> Option<crate::ir::Var> {
        let from = self.var(operand)?;
        let to = self.out().pointer();
        self.out().push(Statement::Copy { to, from });
        Some(to)
    }
}
