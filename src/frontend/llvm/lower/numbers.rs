//! Pointers that are made from integers, and the numbers that could be addresses.

use super::across_calls;
use super::function::FunctionLowerer;
use crate::frontend::llvm::api::{Opcode, Value};
use crate::frontend::llvm::models::prints_address;
use crate::ir::{DoubtfulCast, Numbers, Program, Shift, Statement, Var};
use rustc_hash::FxHashSet;

/// How many instructions a search within one function looks at before it gives up.
const MOST_STEPS: usize = 48;
/// A count may be shifted this far, to make room for a tag.
const MOST_TAG_BITS: u64 = 3;
/// The intrinsics that count bits, and those that turn a float into an integer.
const BIT_COUNTS: [&str; 3] = ["ctpop", "ctlz", "cttz"];
const ROUNDINGS: [&str; 5] = ["fpto", "lround", "llround", "lrint", "llrint"];
/// A mask below this leaves only an offset of an address.
const SMALLEST_ADDRESS_MASK: u64 = 1 << 31;

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn cast_from_integer(&mut self, integer: Value<'m>, shift: Shift) {
        let Some(to) = self.define() else { return };
        self.flow(integer, shift);
        if is_address(integer) || self.is_too_small(integer) {
            self.out().push(Statement::AddressOf { to, object: Program::FROM_INTEGER });
        } else if integer.is_constant() || self.module.models.are_for_optimizer {
            self.make_from_number(to);
        } else {
            let (function, is_count) = (self.module.function_id(self.function), is_count(integer));
            let (module, out) = self.parts();
            module.library.make_from_number(to, out, &mut module.program);
            let cast = DoubtfulCast { at: (function, out.origin.instruction), is_count };
            module.program.numbers.doubtful_casts.push(cast);
        }
    }

    pub fn make_from_number(&mut self, to: Var) {
        let (module, out) = self.parts();
        module.count_widening(Numbers::WIDENING);
        module.library.make_from_number(to, out, &mut module.program);
    }

    pub fn cast_to_integer(&mut self, cast: Value<'m>) {
        self.flow(cast.operand(0), Shift::NONE);
        if may_be_let_out(cast) {
            self.expose(cast.operand(0));
        }
    }

    /// A variadic function that is given `%p` may turn its pointers into text.
    pub fn expose_printed(&mut self, call: Value<'m>) {
        let fixed = call.called_type().param_count();
        if call.args().len() > fixed
            && call
                .args()
                .take(fixed)
                .any(|arg| self.constant_string(arg).is_some_and(|text| prints_address(&text)))
        {
            call.args()
                .skip(fixed)
                .filter(|it| it.ty().is_pointer())
                .for_each(|it| self.expose(it));
        }
    }

    fn expose(&mut self, pointer: Value<'m>) {
        if let Some(from) = self.var(pointer) {
            let (module, out) = self.parts();
            let to = module.library.exposed(out, &mut module.program);
            out.push(Statement::Store { to, from });
        }
    }

    fn is_too_small(&self, integer: Value<'m>) -> bool {
        let target = &self.module.target;
        if let Some(number) = integer.integer() {
            return !target.could_be_address(number);
        }
        let is_extended = matches!(integer.opcode(), Some(Opcode::LLVMZExt | Opcode::LLVMSExt));
        let bits = if is_extended { integer.operand(0) } else { integer }.ty().integer_bits();
        // Programs keep a signed `int` in a pointer as a count, wherever their memory lies.
        let is_signed = integer.opcode() == Some(Opcode::LLVMSExt);
        is_signed && !self.module.models.are_for_optimizer
            || is_intrinsic(integer, &BIT_COUNTS)
            || bits.is_some_and(|bits| bits < self.module.least_address_bits)
    }
}

/// Whether `integer` is always an address, moved or tagged.
pub fn is_address(integer: Value) -> bool {
    let mut steps = MOST_STEPS;
    derives_from_address(integer, &mut Vec::new(), &mut steps)
}

/// `open` has the choices being looked at, which a loop leads back to.
fn derives_from_address<'m>(
    value: Value<'m>,
    open: &mut Vec<Value<'m>>,
    steps: &mut usize,
) -> bool {
    use Opcode::*;
    let Some(opcode) = value.opcode().filter(|_| *steps > 0) else { return false };
    *steps -= 1;
    let mut operand = |index| derives_from_address(value.operand(index), open, steps);
    match opcode {
        LLVMPtrToInt => true,
        LLVMZExt | LLVMFreeze => operand(0),
        LLVMAnd if value.operand(1).unsigned().is_some_and(|it| it < SMALLEST_ADDRESS_MASK) => {
            false
        }
        LLVMAdd | LLVMAnd | LLVMOr => operand(0) || operand(1),
        LLVMSub | LLVMXor => operand(0) && !operand(1) && *steps > 0,
        LLVMPHI | LLVMSelect if open.contains(&value) => true,
        LLVMPHI | LLVMSelect => {
            open.push(value);
            let mut choices = value.operands().skip((opcode == LLVMSelect).into());
            let is_address = choices.all(|it| derives_from_address(it, open, steps));
            open.pop();
            is_address
        }
        _ => false,
    }
}

/// Whether `integer` is made as a count or an index is, as far as a short search can see. To build
/// an address takes a product, a long shift or a conversion.
fn is_count(integer: Value) -> bool {
    use Opcode::*;
    let (mut pending, mut seen) = (vec![integer], FxHashSet::default());
    while let Some(value) = pending.pop().filter(|_| seen.len() < MOST_STEPS) {
        if !seen.insert(value) {
            continue;
        }
        let constant = || value.operand(1).unsigned();
        match value.opcode() {
            Some(LLVMShl)
                if constant().is_some_and(|it| it <= MOST_TAG_BITS) && !is_repeated(value) =>
            {
                pending.push(value.operand(0));
            }
            Some(LLVMShl | LLVMMul | LLVMFPToUI | LLVMFPToSI) => return false,
            Some(LLVMAdd | LLVMSub | LLVMOr | LLVMXor | LLVMAnd | LLVMPHI | LLVMSelect) => {
                pending.extend(value.operands());
            }
            Some(LLVMCall) if is_intrinsic(value, &ROUNDINGS) => return false,
            _ => pending.extend(across_calls::inputs(value, MOST_STEPS)),
        }
    }
    true
}

fn is_intrinsic(value: Value, stems: &[&str]) -> bool {
    let name = value.is_call().then(|| value.callee().name().strip_prefix(b"llvm.")).flatten();
    name.is_some_and(|name| stems.iter().any(|stem| name.starts_with(stem.as_bytes())))
}

/// As in a loop that gathers a number digit by digit.
fn is_repeated(shift: Value) -> bool {
    let number = shift.operand(0);
    number.opcode() == Some(Opcode::LLVMPHI)
        && number.operands().any(|it| it.opcode().is_some() && it.operands().any(|it| it == shift))
}

/// False if the address is only compared, subtracted from another, or made a pointer again.
fn may_be_let_out(cast: Value) -> bool {
    use Opcode::*;
    let (mut pending, mut seen) = (vec![cast], FxHashSet::default());
    while let Some(value) = pending.pop() {
        for user in value.users().filter(|&user| seen.insert(user)) {
            match user.opcode() {
                Some(LLVMICmp | LLVMIntToPtr) => {}
                Some(LLVMSub) if user.operands().all(is_address) => {}
                Some(LLVMAdd | LLVMSub | LLVMAnd | LLVMOr | LLVMXor | LLVMPHI | LLVMSelect) => {
                    pending.push(user);
                }
                _ => return true,
            }
        }
        if seen.len() > MOST_STEPS {
            return true;
        }
    }
    false
}
