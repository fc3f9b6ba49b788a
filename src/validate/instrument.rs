//! Adds the calls of the runtime's hooks to a module.

use super::Subject;
use super::accesses::{Length, Operands};
use super::plan::{Plan, ProbeId};
use crate::frontend::llvm::api::{
    Attribute, Cursor, Editor, Layout, Linkage, ModuleView, Opcode, Value,
};
use crate::frontend::llvm::models::Model;
use crate::ir::{CallKind, FunctionId, FunctionKind, ObjectId, Pool, Program, Spot};
use rustc_hash::{FxHashMap, FxHashSet};

/// The size of the runtime's `struct frame`.
const FRAME_WORDS: u64 = 3;
/// An argument on the stack is padded to at most this alignment.
const ARGUMENT_ALIGNMENT: u64 = 16;
/// Its result lies past a header, within the block that it allocates.
const EXCEPTION_ALLOCATOR: &str = "__cxa_allocate_exception";

pub fn instrument(subject: &Subject, plan: &Plan) {
    // Added calls would otherwise need positions, and the compiler is quicker without.
    subject.linked.module.strip_debug_info();
    let module = ModuleView::new(&subject.linked.module);
    let instrumenter = Instrumenter {
        subject,
        plan,
        editor: Editor::new(&subject.linked.module),
        layout: module.layout(),
        objects: subject.values.iter().map(|&(object, value)| (value, object)).collect(),
        variadic_bytes: most_variadic_bytes(module),
    };
    instrumenter.add_symbols();
    // A resolver runs before the runtime can, and a naked function has no frame.
    let resolvers: FxHashSet<_> = module.ifuncs().map(|ifunc| ifunc.operand(0)).collect();
    let naked = Attribute::named("naked");
    for &(object, value) in subject.values {
        if let Some(id) = subject.program.objects[object].function
            && subject.program.functions[id].kind == FunctionKind::Defined
            && !resolvers.contains(&value)
            && !value.has_attribute(naked)
        {
            instrumenter.add_hooks(id, value);
        }
    }
}

struct Instrumenter<'a, 'm, 'c> {
    subject: &'a Subject<'m, 'c>,
    plan: &'a Plan,
    editor: Editor<'m>,
    layout: Layout<'m>,
    objects: FxHashMap<Value<'m>, ObjectId>,
    variadic_bytes: u64,
}

/// One function, as it was before any hook was added.
struct Body<'m> {
    id: FunctionId,
    instructions: Vec<Value<'m>>,
    /// Each block's first instruction that others may precede.
    starts: FxHashMap<Value<'m>, Value<'m>>,
    frame: Value<'m>,
    variadic_area: Option<ObjectId>,
    /// The functions that models stand in for, by the index of the call.
    replaced: FxHashMap<u32, FunctionId>,
}

impl<'m> Instrumenter<'_, 'm, '_> {
    fn program(&self) -> &Program {
        self.subject.program
    }

    fn tag(&self, object: ObjectId) -> Value<'m> {
        self.editor.number(object.raw().into())
    }

    fn probe(&self, probe: ProbeId) -> Value<'m> {
        self.editor.number(probe.raw().into())
    }

    fn add_symbols(&self) {
        use Linkage::*;
        let symbols = self.subject.values.iter().filter(|(object, value)| {
            // An address that is never taken needs no tag, and might not link.
            let takes_address = |user: Value| !user.is_call() || user.args().any(|it| it == *value);
            value.is_global()
                && !self.program().objects[*object].library_owned
                && (!value.is_declaration() || value.users().any(takes_address))
        });
        let (per_thread, shared): (Vec<_>, Vec<_>) =
            symbols.partition(|(_, value)| value.is_thread_local());
        for (name, symbols) in
            [(c"__tig_add_globals", shared), (c"__tig_add_thread_locals", per_thread)]
        {
            let at = self.editor.add_function(name);
            for &(object, symbol) in symbols {
                self.editor.keep_distinct(symbol);
                // A link-time optimizer turns the first into the second.
                let is_inline =
                    matches!(symbol.linkage(), LLVMLinkOnceODRLinkage | LLVMWeakODRLinkage);
                if symbol.linkage() == LLVMAvailableExternallyLinkage
                    || is_inline && symbol.is_function()
                {
                    self.editor.keep_private(symbol);
                }
                if !symbol.is_variable() {
                    at.call(c"__tig_function", &[symbol, self.tag(object)]);
                } else if symbol.value_type().is_sized() && self.editor.is_plain_pointer(symbol) {
                    let size = self.editor.number(self.layout.allocation_size(symbol.value_type()));
                    at.call(c"__tig_variable", &[symbol, size, self.tag(object)]);
                }
            }
        }
    }

    fn add_hooks(&self, id: FunctionId, function: Value<'m>) {
        let instructions: Vec<_> = function.blocks().flat_map(Value::instructions).collect();
        let starts = function.blocks().filter_map(|block| {
            let leads =
                |it: &Value| matches!(it.opcode(), Some(Opcode::LLVMPHI | Opcode::LLVMLandingPad));
            Some((block, block.instructions().find(|it| !leads(it))?))
        });
        let starts = starts.collect();
        let variadic_area = (0..).zip(&instructions).find_map(|(index, &instruction)| {
            let starts_list = calls_intrinsic(instruction, b"llvm.va_start");
            self.plan.stack_object_at.get(&(id, index)).filter(|_| starts_list).copied()
        });
        let calls = self.program().body(id).calls.iter();
        let replaced = (calls.filter(|call| call.kind == CallKind::Replaced))
            .filter_map(|call| Some((call.origin.instruction, call.callee.direct()?)))
            .collect();

        let at = self.editor.before(instructions[0]);
        let frame = at.slot(FRAME_WORDS);
        at.call(c"__tig_enter", &[frame, self.probe(self.plan.entries[&id])]);
        let byval = Attribute::named("byval");
        for (index, param) in function.params().enumerate() {
            if let Some(ty) = function.type_attribute(index, byval) {
                let size = self.editor.number(self.layout.allocation_size(ty));
                at.call(c"__tig_slot", &[frame, param, size, self.tag(self.objects[&param])]);
            }
        }
        let body = Body { id, instructions, starts, frame, variadic_area, replaced };
        // Where two meet, the hooks that follow one instruction precede those of the next.
        (0..body.instructions.len()).for_each(|index| self.add_hooks_after(&body, index));
        (0..body.instructions.len()).for_each(|index| self.add_hooks_before(&body, index));
    }

    fn add_hooks_before(&self, body: &Body<'m>, index: usize) {
        let (instruction, spot) = (body.instructions[index], (body.id, index as u32));
        let at = self.editor.before(instruction);
        if !instruction.is_call() {
            self.watch_accesses(&at, instruction, spot);
        } else if let Some(&probe) = self.plan.call_at.get(&spot)
            && self.editor.is_plain_pointer(instruction.callee())
        {
            at.call(c"__tig_indirect_call", &[self.probe(probe), instruction.callee()]);
        }
        let follows_tail_call = index > 0 && body.instructions[index - 1].is_forced_tail_call();
        let returns = instruction.opcode() == Some(Opcode::LLVMRet) && !follows_tail_call;
        if returns {
            self.end_pooled_lifetime(&at, body, instruction);
        }
        if returns || instruction.is_forced_tail_call() {
            at.call(c"__tig_leave", &[body.frame]);
        }
        if let Some((object, is_replaced)) = self.modelled_call(body, spot) {
            let is_replaced = self.editor.number(is_replaced.into());
            at.call(c"__tig_modelled_call", &[self.tag(object), is_replaced]);
        }
        if self.plan.copies_at.contains_key(&spot) {
            at.call(c"__tig_wrapper_call", &[]);
        }
    }

    /// The size of a pool's block is taken to be the largest number that the pool is given.
    fn end_pooled_lifetime(&self, at: &Cursor<'_, 'm>, body: &Body<'m>, ret: Value<'m>) {
        let Some(pool) = self.program().typing.as_ref().and_then(|it| it.of(body.id).pool) else {
            return;
        };
        let numbers = ret
            .function()
            .params()
            .filter(|it| it.ty().integer_bits().is_some_and(|bits| bits > 1));
        let sizes = numbers.map(|it| at.product(1, &[it])).chain([self.editor.number(0)]);
        let has_slots = self.editor.number((pool == Pool::FreeList).into());
        for size in sizes.filter(|_| self.editor.is_plain_pointer(ret.operand(0))) {
            at.call(c"__tig_handed_out", &[ret.operand(0), size, has_slots]);
        }
    }

    fn watch_accesses(&self, at: &Cursor<'_, 'm>, instruction: Value<'m>, spot: Spot) {
        for &probe in self.plan.accesses_at.get(&spot).into_iter().flatten() {
            if let Some(site) = self.plan.probes[probe].kind.access()
                && let Some(operands) = Operands::of(instruction, site.access, self.layout)
                && let address = instruction.operand(operands.address)
                && self.editor.is_plain_pointer(address)
            {
                let size = match operands.length {
                    Length::Bytes(size) => self.editor.number(size),
                    Length::Operand(position) => at.product(1, &[instruction.operand(position)]),
                };
                at.call(c"__tig_access", &[self.probe(probe), address, size]);
            }
        }
    }

    /// Starts a lifetime of the stack slot.
    fn add_slot(&self, at: &Cursor<'_, 'm>, body: &Body<'m>, slot: Value<'m>) {
        if slot.opcode() == Some(Opcode::LLVMAlloca) && self.editor.is_plain_pointer(slot) {
            let pitch = self.layout.allocation_size(slot.allocated_type());
            let size = at.product(pitch, &[slot.operand(0)]);
            at.call(c"__tig_slot", &[body.frame, slot, size, self.tag(self.objects[&slot])]);
        }
    }

    fn add_hooks_after(&self, body: &Body<'m>, index: usize) {
        let instruction = body.instructions[index];
        let next = || self.editor.before(body.instructions[index + 1]);
        match instruction.opcode() {
            Some(Opcode::LLVMAlloca) => self.add_slot(&next(), body, instruction),
            Some(Opcode::LLVMCall) if calls_intrinsic(instruction, b"llvm.lifetime.start") => {
                self.add_slot(&next(), body, instruction.operand(0));
            }
            Some(Opcode::LLVMLandingPad) => next().call(c"__tig_unwound", &[body.frame]),
            Some(Opcode::LLVMCall) if !instruction.is_forced_tail_call() => {
                self.add_hooks_after_call(body, index, body.instructions[index + 1], true);
            }
            Some(Opcode::LLVMInvoke) => {
                let block = instruction.successors().next().expect("an invoke has successors");
                let has_result = block.users().nth(1).is_none();
                self.add_hooks_after_call(body, index, body.starts[&block], has_result);
            }
            _ => {}
        }
    }

    /// `has_result` is false if other paths lead to `next` too.
    fn add_hooks_after_call(
        &self,
        body: &Body<'m>,
        index: usize,
        next: Value<'m>,
        has_result: bool,
    ) {
        let (call, spot) = (body.instructions[index], (body.id, index as u32));
        let (at, callee) = (self.editor.before(next), call.callee());
        let returns_twice =
            callee.is_function() && callee.has_attribute(Attribute::named("returns_twice"));
        if returns_twice || calls_intrinsic(call, b"llvm.stackrestore") {
            at.call(c"__tig_unwound", &[body.frame]);
        } else if self.plan.call_at.contains_key(&spot) || self.modelled_call(body, spot).is_some()
        {
            at.call(c"__tig_returned", &[body.frame]);
        }
        if let Some(area) = body.variadic_area.filter(|_| calls_intrinsic(call, b"llvm.va_start")) {
            let most = self.editor.number(self.variadic_bytes);
            at.call(c"__tig_variadic", &[body.frame, call.operand(0), most, self.tag(area)]);
        }
        if !has_result {
            return;
        }
        // Before the call, a wild length would have us use up the memory in place of a crash.
        self.watch_accesses(&at, call, spot);
        if !self.editor.is_plain_pointer(call) {
            return;
        }
        if let Some(&object) = self.plan.allocation_at.get(&spot)
            && let Some(model) = self.carver(body, spot).filter(|model| model.returns_new())
        {
            if let Some((number, params)) = model.result_size()
                && let Some(factors) = integer_arguments(call, params)
            {
                at.call(c"__tig_carved", &[call, at.product(number, &factors), self.tag(object)]);
            } else {
                at.call(c"__tig_carved_rest", &[call, self.tag(object)]);
            }
        }
        let copies = self.plan.copies_at.get(&spot).map_or(&[][..], Vec::as_slice);
        for &copy in copies {
            let site = self.program().site_of(copy);
            let of_site = copies.iter().filter(|&&other| self.program().site_of(other) == site);
            if of_site.count() == 1
                && self.plan.allocations.get(&site).is_some_and(|it| it.len() == 1)
            {
                at.call(c"__tig_wrapped", &[call, self.tag(site), self.tag(copy)]);
            }
        }
    }

    /// The tag for the blocks that the call allocates, and whether it runs a body that the
    /// analysis did not follow.
    fn modelled_call(&self, body: &Body, spot: Spot) -> Option<(ObjectId, bool)> {
        let object = self.plan.allocation_at.get(&spot).copied();
        let is_replaced = body.replaced.get(&spot.1).is_some_and(|&callee| {
            self.program().functions[callee].kind == FunctionKind::Defined
                && self.subject.users_model(callee).is_some()
        });
        (object.is_some() || is_replaced)
            .then(|| (object.unwrap_or(Program::EXTERNAL), is_replaced))
    }

    /// The callee's model, if its result may be other than a whole block of the C library's.
    fn carver(&self, body: &Body, spot: Spot) -> Option<&'m Model> {
        let callee = *body.replaced.get(&spot.1)?;
        let adds_header = self.program().functions[callee].linker_name() == EXCEPTION_ALLOCATOR;
        self.subject.model(callee).filter(|model| model.overrides_body() || adds_header)
    }
}

fn calls_intrinsic(instruction: Value, prefix: &[u8]) -> bool {
    instruction.is_call() && instruction.callee().name().starts_with(prefix)
}

fn integer_arguments<'m>(call: Value<'m>, positions: &[usize]) -> Option<Vec<Value<'m>>> {
    let integer =
        |&position| call.args().nth(position).filter(|it| it.ty().integer_bits().is_some());
    positions.iter().map(integer).collect()
}

/// No call passes more variadic arguments on the stack than this.
fn most_variadic_bytes(module: ModuleView) -> u64 {
    let byval = Attribute::named("byval");
    let instructions = module.functions().flat_map(Value::blocks).flat_map(Value::instructions);
    let calls = instructions.filter(|it| it.is_call() && it.called_type().is_variadic());
    let bytes = |call: Value| {
        let types = (call.args().enumerate())
            .map(|(index, arg)| call.type_attribute(index, byval).unwrap_or(arg.ty()));
        let sizes = types.filter(|ty| ty.is_sized()).map(|ty| module.layout().allocation_size(ty));
        sizes.map(|size| size.next_multiple_of(ARGUMENT_ALIGNMENT)).sum()
    };
    calls.map(bytes).max().unwrap_or(0)
}
