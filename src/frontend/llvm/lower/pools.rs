//! Recognises a function that takes what it returns out of memory that it keeps.
//!
//! A cache or an interning table returns an old object too, but leaves it where it was. A pool
//! overwrites the place that led to it: it moves a cursor on, or unlinks the head of a list.

use super::address::{previous_link, root_of};
use super::function::FunctionLowerer;
use crate::frontend::llvm::api::{Opcode, Value, ValueKind};
use crate::ir::Pool;
use crate::support::{Limit, Limits};

/// How many operations two addresses are compared through.
const MOST_STEPS: usize = 24;

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn find_pool(&mut self) -> Option<Pool> {
        use Opcode::*;
        let locals = &self.scratch.locals;
        if !self.function.value_type().result().is_pointer()
            || self.module.program.limits.is_passed(Limit::PoolInstructions, locals.len())
        {
            return None;
        }
        let all =
            |opcode| locals.iter().map(|it| it.value).filter(move |it| it.opcode() == Some(opcode));
        let results: Vec<_> = all(LLVMRet).map(|it| it.operand(0)).collect();
        let sources = slice(&self.module.program.limits, results.clone(), is_computation)?;
        let loads: Vec<_> = sources.iter().filter(|it| it.opcode() == Some(LLVMLoad)).collect();
        if loads.is_empty() || sources.iter().any(|it| it.is_variable() && it.is_read_only()) {
            return None;
        }
        let returned = slice(&self.module.program.limits, results, |it| {
            matches!(it.opcode(), Some(LLVMPHI | LLVMSelect))
        })?;
        if returned.iter().any(|it| it.kind() == ValueKind::LLVMArgumentValueKind) {
            return None;
        }
        let stores: Vec<_> = all(LLVMStore).collect();
        let overwrites =
            |store: &Value| loads.iter().any(|load| are_alike(load.operand(0), store.operand(1)));
        let is_handed_on = |call: Value| {
            !(call.callee().is_function() && call.callee().is_declaration())
                && call.args().any(|arg| returned.contains(&root_of(arg)) && !arg.is_constant())
        };
        if all(LLVMCall).chain(all(LLVMInvoke)).any(is_handed_on) {
            return None;
        }
        let (taking, others): (Vec<_>, Vec<_>) = stores.into_iter().partition(overwrites);
        let pool = taking.iter().find_map(|&store| self.taken_by(store, &sources))?;

        // The caller would not find an address that was put in the block or in a bare header.
        for store in others.into_iter().filter(|it| it.operand(0).ty().is_pointer()) {
            let address = self.address(store.operand(1));
            let is_bare = address.view.is_none() && store.tbaa_member().is_none();
            let is_in_block =
                returned.contains(&address.root) || is_bare && sources.contains(&address.root);
            if is_in_block && !address.root.is_global() && !store.operand(0).is_null() {
                return None;
            }
        }
        Some(pool)
    }

    /// `store` overwrites a place from which one of `sources` was loaded.
    fn taken_by(&mut self, store: Value<'m>, sources: &[Value<'m>]) -> Option<Pool> {
        let (new, place) = (store.operand(0), store.operand(1));
        let is_old =
            |it: Value| it.opcode() == Some(Opcode::LLVMLoad) && are_alike(it.operand(0), place);
        if new.opcode() == Some(Opcode::LLVMLoad) && new.ty().is_pointer() {
            let link = self.address(new.operand(0));
            let is_link = is_old(link.root) && link.shift.stride == 0;
            return is_link.then_some(Pool::FreeList);
        }
        // Sizes are often rounded up by a function.
        let terms = slice(&self.module.program.limits, vec![new], |it| {
            is_computation(it) || it.is_call() && !it.ty().is_pointer()
        })?;
        let is_size = |it: &Value| {
            it.kind() == ValueKind::LLVMArgumentValueKind && it.ty().integer_bits().is_some()
        };
        let is_in_bytes = sources.iter().chain(&terms).all(|it| {
            it.opcode() != Some(Opcode::LLVMGetElementPtr)
                || !it.indexed_type().is_struct()
                || it.operands().skip(1).all(Value::is_constant)
        });
        let is_static = sources.iter().any(|it| it.is_variable());
        (is_in_bytes && terms.iter().any(|&it| is_old(it)) && terms.iter().any(is_size))
            .then_some(Pool::Bump { is_static })
    }
}

fn is_computation(value: Value) -> bool {
    use Opcode::*;
    matches!(
        value.opcode(),
        Some(
            LLVMPHI
                | LLVMSelect
                | LLVMGetElementPtr
                | LLVMIntToPtr
                | LLVMPtrToInt
                | LLVMAdd
                | LLVMSub
                | LLVMMul
                | LLVMShl
                | LLVMAnd
                | LLVMOr
                | LLVMZExt
                | LLVMSExt
                | LLVMTrunc
        )
    )
}

/// `values`, and the operands of each that `is_followed`.
fn slice<'m>(
    limits: &Limits,
    mut values: Vec<Value<'m>>,
    is_followed: impl Fn(Value<'m>) -> bool,
) -> Option<Vec<Value<'m>>> {
    let mut next = 0;
    while let Some(&value) = values.get(next) {
        next += 1;
        let skipped = usize::from(value.opcode() == Some(Opcode::LLVMSelect));
        if is_followed(value) {
            for operand in value.operands().skip(skipped) {
                if !values.contains(&operand) && operand.integer().is_none() {
                    values.push(operand);
                }
            }
        }
        if limits.is_passed(Limit::PoolValues, values.len()) {
            return None;
        }
    }
    Some(values)
}

/// Whether two values are written as the same expression. Unoptimized code computes one twice.
fn are_alike<'m>(a: Value<'m>, b: Value<'m>) -> bool {
    let mut pending = vec![(a, b)];
    for _ in 0..MOST_STEPS {
        let Some((a, b)) = pending.pop() else { return true };
        // An optimizer moves a load up into the branches that lead to the store.
        if a == b || b.opcode() == Some(Opcode::LLVMPHI) && b.operands().any(|it| it == a) {
            continue;
        }
        let is_pure = previous_link(a).is_some()
            || a.opcode() == Some(Opcode::LLVMLoad)
            || is_computation(a) && a.opcode() != Some(Opcode::LLVMPHI);
        if !is_pure || a.opcode() != b.opcode() || a.operand_count() != b.operand_count() {
            return false;
        }
        pending.extend(a.operands().zip(b.operands()).filter(|(a, b)| a != b));
    }
    false
}
