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
    /// Stands for this function of the C library.
    CopyMemory(&'static str),
    SetMemory,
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
             experimental.constrained stackprotector stackguard ctpop ctlz cttz scmp ucmp \
             x86.sse.ldmxcsr x86.sse.stmxcsr x86.sse2.clflush aarch64.prefetch \
             sqrt pow powi exp exp2 exp10 log log2 log10 sin cos tan asin acos atan atan2 sinh \
             cosh tanh sincos ldexp frexp modf fma fmuladd fabs copysign floor ceil trunc rint \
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
        (Bitwise, "bswap bitreverse fshl fshr sshl ushl vector.reduce"),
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
            Intrinsic::Arithmetic if !self.shape(call).is_wide => {}
            Intrinsic::Arithmetic | Intrinsic::Bitwise => self.mix(call.args()),
            Intrinsic::CopyMemory(function) => {
                let size = call.operand(2).unsigned().map_or(Place::OPEN_ENDED, saturate);
                if let [Some(to), Some(from), ..] = self.record_library_call(call, function)[..]
                    && size > 0
                {
                    self.out().push(Statement::CopyMemory { to, from, size });
                }
            }
            Intrinsic::SetMemory => drop(self.record_library_call(call, "memset")),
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
            Intrinsic::Other => {
                let mut values = call.args().chain([call]);
                if values.any(|value| self.shape(value).kind == Some(VarKind::Pointer)) {
                    let name = String::from_utf8_lossy(callee.name());
                    self.widen(&name, Cause::UnmodelledInstruction, call.args());
                } else {
                    self.mix(call.args());
                }
            }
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
        let module = &mut *self.module;
        let function = module.implied_functions.get(name).copied().unwrap_or_else(|| {
            let function = match module.module.symbol(name.as_bytes()) {
                Some(declared) if declared.is_function() => module.function_id(declared),
                _ => module.program.add_function(name, FunctionKind::Modelled),
            };
            module.implied_functions.insert(name, function);
            function
        });
        let args = self.arguments(call);
        let written = args.iter().copied().take(3);
        self.out().call(CallKind::Replaced, Callee::Direct(function), written, None);
        args
    }
}
