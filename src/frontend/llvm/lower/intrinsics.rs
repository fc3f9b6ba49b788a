//! LLVM's intrinsic functions.

use super::function::FunctionLowerer;
use super::shapes::saturate;
use crate::frontend::llvm::api::Value;
use crate::ir::{CallKind, Callee, Cause, FunctionKind, Place, Shift, Statement, VarKind};

#[derive(Clone, Copy)]
pub enum Intrinsic {
    /// Neither moves nor yields an address.
    Inert,
    /// Returns its first argument.
    Identity,
    /// Returns its first argument, moved within its object.
    Displace,
    /// Returns lanes of its arguments.
    Rearrange,
    Bitwise,
    Arithmetic,
    /// Counts bits, compares, or works on floating-point numbers.
    Numeric,
    /// Stands for this function of the C library.
    CopyMemory(&'static str),
    SetMemory,
    /// Fills an array with its second argument.
    SetPattern,
    /// Moves an integer to or from a register that other code may use for an address.
    Register,
    VaStart,
    VaCopy,
    /// Reads through its first argument. Lanes that it does not read come from its last.
    MaskedLoad,
    /// Writes its first argument through its second.
    MaskedStore,
    /// Reads an entry of the table that its first argument points to.
    TableLoad,
    Other,
}

/// Each name stands for itself and everything that follows it after a dot. The first match wins.
const INTRINSICS: &[(Intrinsic, &str)] = {
    use Intrinsic::*;
    &[
        (CopyMemory("memcpy"), "memcpy"),
        (CopyMemory("memmove"), "memmove"),
        (SetMemory, "memset"),
        (SetPattern, "experimental.memset.pattern"),
        (
            Register,
            "read_register read_volatile_register write_register x86.rdfsbase x86.rdgsbase \
             x86.wrfsbase x86.wrgsbase",
        ),
        (VaStart, "va_start"),
        (VaCopy, "va_copy"),
        (MaskedLoad, "masked.load masked.gather masked.expandload"),
        (MaskedStore, "masked.store masked.scatter masked.compressstore"),
        (TableLoad, "load.relative type.checked.load"),
        (
            Identity,
            "expect annotation ptr.annotation threadlocal.address launder.invariant.group \
             strip.invariant.group ssa.copy arithmetic.fence ptrauth.sign ptrauth.auth \
             ptrauth.strip ptrauth.resign",
        ),
        (Displace, "ptrmask preserve"),
        (
            Inert,
            "dbg lifetime invariant assume prefetch stacksave stackrestore va_end var.annotation \
             codeview.annotation objectsize is.constant eh.typeid.for eh.sjlj.setjmp type.test \
             public.type.test instrprof fake.use clear_cache experimental.noalias.scope.decl \
             stackprotector stackguard x86.sse.ldmxcsr x86.sse.stmxcsr x86.sse2.clflush \
             aarch64.prefetch",
        ),
        (
            Numeric,
            "ctpop ctlz cttz scmp ucmp experimental.constrained \
             sqrt pow powi exp exp2 exp10 log log2 log10 sin cos tan asin acos atan atan2 sinh \
             cosh tanh sincos ldexp frexp modf fma fmuladd floor ceil trunc rint \
             nearbyint round roundeven lround llround lrint llrint minnum maxnum minimum maximum \
             minimumnum maximumnum canonicalize fptosi.sat fptoui.sat vector.reduce.fadd \
             vector.reduce.fmul vector.reduce.fmin vector.reduce.fmax",
        ),
        (
            Arithmetic,
            "smin smax umin umax abs sadd uadd ssub usub smul umul sdiv udiv vector.reduce.add \
             vector.reduce.mul vector.reduce.smin vector.reduce.smax vector.reduce.umin \
             vector.reduce.umax",
        ),
        (Bitwise, "bswap bitreverse fshl fshr sshl ushl fabs copysign vector.reduce"),
        (Rearrange, "vector experimental.vector.compress experimental.vector.extract"),
    ]
};

fn classify(name: &[u8]) -> Intrinsic {
    let name = name.strip_prefix(b"llvm.").unwrap_or(name);
    let matches = |stem: &str| matches!(name.strip_prefix(stem.as_bytes()), Some([] | [b'.', ..]));
    let entry = INTRINSICS.iter().find(|(_, stems)| stems.split(' ').any(matches));
    entry.map_or(Intrinsic::Other, |&(intrinsic, _)| intrinsic)
}

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn lower_intrinsic(&mut self, call: Value<'m>) {
        let callee = call.callee();
        let known = self.module.intrinsics.entry(callee);
        let intrinsic = *known.or_insert_with(|| classify(callee.name()));
        match intrinsic {
            Intrinsic::Inert => {}
            Intrinsic::Identity => self.flow(call.operand(0), Shift::NONE),
            Intrinsic::Displace => self.flow(call.operand(0), Shift::ANY),
            Intrinsic::Rearrange => {
                for arg in call.args() {
                    self.flow(arg, Shift::NONE);
                }
            }
            Intrinsic::Arithmetic if !self.shape(call).is_wide => self.compute(call.args()),
            Intrinsic::Numeric => self.compute(call.args()),
            Intrinsic::Arithmetic | Intrinsic::Bitwise => self.mix(call.args()),
            Intrinsic::CopyMemory(function) => {
                let size = call.operand(2).unsigned().map_or(Place::OPEN_ENDED, saturate);
                if let [Some(to), Some(from), ..] = self.record_library_call(call, function)[..]
                    && size > 0
                {
                    self.out().push(Statement::CopyMemory { to, from, size });
                }
            }
            Intrinsic::SetMemory => {
                self.record_library_call(call, "memset");
                let size = call.operand(2).unsigned().map_or(Place::OPEN_ENDED, saturate);
                self.fill(call, Shift::NONE, size.max(1));
            }
            Intrinsic::SetPattern => {
                let pattern = self.shape(call.operand(1));
                self.fill(call, Shift::new(0, pattern.pitch.unwrap_or(1)), pattern.place_size());
            }
            Intrinsic::VaStart => self.lower_va_start(call.operand(0)),
            Intrinsic::VaCopy => self.lower_va_copy(call.operand(0), call.operand(1)),
            Intrinsic::MaskedLoad => {
                if let Some(place) = self.lanes_at(call.operand(0), call) {
                    self.load(place);
                }
                call.args().rev().take(1).for_each(|unread| self.flow(unread, Shift::NONE));
            }
            Intrinsic::MaskedStore => {
                if let Some(place) = self.lanes_at(call.operand(1), call.operand(0)) {
                    self.store(place, call.operand(0));
                }
            }
            Intrinsic::TableLoad => {
                if let Some(table) = self.var(call.operand(0)) {
                    self.load(match call.operand(1).integer() {
                        Some(offset) => Place::at(table, offset, 4),
                        None => Place::anywhere(table),
                    });
                }
            }
            Intrinsic::Register | Intrinsic::Other => {
                let mut values = call.args().chain([call]);
                if matches!(intrinsic, Intrinsic::Register)
                    || values.any(|value| self.shape(value).kind == Some(VarKind::Pointer))
                {
                    let name = String::from_utf8_lossy(callee.name());
                    self.widen(&name, Cause::UnmodelledInstruction, call.args());
                } else {
                    self.mix(call.args());
                }
            }
        }
    }

    /// Stores the second argument of `call` through the first.
    fn fill(&mut self, call: Value<'m>, shift: Shift, size: u32) {
        if let Some(from) = self.var(call.operand(1))
            && let Some(start) = self.place(call.operand(0), size)
        {
            let to = Place { shift: start.shift.then(shift), ..start };
            self.out().push(Statement::Store { to, from });
        }
    }

    /// A vector of pointers addresses one lane each; a single pointer addresses them all.
    fn lanes_at(&mut self, pointers: Value<'m>, lanes: Value<'m>) -> Option<Place> {
        let ty = lanes.ty();
        let moved = if pointers.ty().is_pointer() { ty } else { ty.element()? };
        let size = self.module.shapes.of(moved).place_size();
        self.place(pointers, size)
    }

    /// The source called `name`, so queries about that function's calls should see this one.
    fn record_library_call(
        &mut self,
        call: Value<'m>,
        name: &'static str,
    ) -> super::calls::Arguments {
        let function = self.module.implied_function(name);
        let args: super::calls::Arguments = call.args().map(|arg| self.base(arg, arg)).collect();
        let written = args.iter().copied().take(3);
        // The code generator calls the function by name, and the program may have its own.
        let is_own = self.module.program.functions[function].kind == FunctionKind::Defined;
        let kind = if is_own { CallKind::Plain } else { CallKind::Replaced };
        self.out().call(kind, Callee::Direct(function), written, None);
        args
    }
}
