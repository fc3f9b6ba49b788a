//! What each instruction does to pointers, exactly. One that is not understood is a barrier.

use super::{Emitter, is_followed, library};
use crate::frontend::llvm::api::{Attribute, Opcode, Value, ValueKind};
use crate::frontend::llvm::lower::address::Address;
use crate::frontend::llvm::lower::intrinsics::Intrinsic;
use crate::frontend::llvm::lower::promises;
use crate::frontend::llvm::lower::shapes::saturate;
use crate::frontend::llvm::promote::RETURN_TWICE;
use crate::ir::Instruction::{self, Exact};
use crate::ir::{CallKind, Place, Shift, Statement, Var};

/// Intrinsics that may be marked as writing, and change no memory that the program reads.
const IDLE_INTRINSICS: [&str; 12] = [
    "dbg.",
    "assume",
    "invariant.",
    "prefetch",
    "stacksave",
    "stackrestore",
    "var.annotation",
    "experimental.noalias.scope.decl",
    "fake.use",
    "trap",
    "ubsantrap",
    "va_end",
];

impl<'m> Emitter<'_, '_, 'm> {
    pub(super) fn instruction(&mut self, instruction: Value<'m>) {
        use Opcode::*;
        let is_defined = match instruction.opcode().expect("an instruction has an opcode") {
            LLVMLoad => self.load(instruction),
            LLVMStore => self.store(instruction),
            LLVMAlloca => self.allocate(instruction),
            LLVMGetElementPtr => self.step(instruction),
            LLVMCall | LLVMInvoke => self.call(instruction),
            LLVMRet => {
                let value = instruction.operands().next().and_then(|it| self.operand(it));
                self.emit(Instruction::Return(value))
            }
            LLVMAtomicRMW | LLVMAtomicCmpXchg | LLVMFence | LLVMVAArg | LLVMCallBr
            | LLVMCatchPad | LLVMCleanupPad | LLVMCatchSwitch | LLVMCatchRet | LLVMCleanupRet
            | LLVMUserOp1 | LLVMUserOp2 => self.barrier(),
            _ => false,
        };
        if !is_defined && let Some(to) = self.var(instruction) {
            self.push(Instruction::Opaque(to));
        }
    }

    /// This and the like return whether the value being lowered needs nothing more.
    fn emit(&mut self, instruction: Instruction) -> bool {
        self.push(instruction);
        true
    }

    fn barrier(&mut self) -> bool {
        self.push(Instruction::Barrier);
        false
    }

    /// A constant is worked out again at each use.
    pub(super) fn operand(&mut self, value: Value<'m>) -> Option<Var> {
        if !value.is_constant() || !is_followed(value) {
            return self.var(value);
        }
        if value.is_null() {
            return Some(Var::NULL);
        }
        let ((root, shift), to) = (self.root(value), self.temporary());
        let symbol = self.lowerer.module.symbols.get(&root).filter(|it| {
            !self.shared_objects.contains(&it.object)
                && (root.is_function() || root.is_variable() && !root.is_thread_local())
        });
        let Some(object) = symbol.map(|it| it.object) else {
            self.push(Instruction::Opaque(to));
            return Some(to);
        };
        self.push(Exact(Statement::AddressOf { to, object }));
        if shift != Shift::NONE {
            self.push(Exact(Statement::Offset { to, from: to, shift }));
        }
        Some(to)
    }

    /// Goes back through the steps that are constant.
    fn root(&mut self, pointer: Value<'m>) -> (Value<'m>, Shift) {
        let (mut steps, mut value) = (Vec::new(), pointer);
        let (root, mut shift) = loop {
            if let Some(&known) = self.roots.get(&value) {
                break known;
            }
            let is_step = value.opcode() == Some(Opcode::LLVMGetElementPtr)
                && is_followed(value)
                && value.operands().skip(1).all(|it| it.integer().is_some());
            let shapes = &mut self.lowerer.module.shapes;
            match is_step.then(|| Address::at(value.operand(0)).then(value, shapes).shift) {
                Some(step) if step.stride == 0 => steps.push((value, step)),
                _ => break (value, Shift::NONE),
            }
            value = value.operand(0);
        };
        for (link, step) in steps.into_iter().rev() {
            shift = shift.then(step);
            self.roots.insert(link, (root, shift));
        }
        (root, shift)
    }

    fn place(&mut self, pointer: Value<'m>, size: u32) -> Option<Place> {
        let (root, shift) = self.root(pointer);
        Some(Place { base: self.operand(root)?, shift, size })
    }

    fn step(&mut self, step: Value<'m>) -> bool {
        let (root, shift) = self.root(step);
        let is_folded = |user: Value<'m>| match user.opcode() {
            Some(Opcode::LLVMLoad) => true,
            Some(Opcode::LLVMStore) => user.operand(0) != step,
            _ => false,
        };
        if root == step || step.users().all(is_folded) && !self.variables.is_assigned(step) {
            return root != step;
        }
        let Some((from, to)) = self.operand(root).zip(self.var(step)) else { return false };
        self.emit(Exact(if shift == Shift::NONE {
            Statement::Copy { to, from }
        } else {
            Statement::Offset { to, from, shift }
        }))
    }

    fn allocate(&mut self, instruction: Value<'m>) -> bool {
        let made = self.var(instruction).zip(self.objects.get(&self.instruction).copied());
        made.is_some_and(|(to, object)| self.emit(Exact(Statement::Allocate { to, object })))
    }

    fn load(&mut self, load: Value<'m>) -> bool {
        if !load.is_plain_access() {
            return self.barrier();
        }
        let Some(to) = self.var(load) else { return true };
        let from = self.place(load.operand(0), self.lowerer.module.program.pointer_size);
        from.is_some_and(|from| self.emit(Exact(Statement::Load { to, from })))
    }

    fn store(&mut self, store: Value<'m>) -> bool {
        let (value, size) = (store.operand(0), self.lowerer.shape(store.operand(0)).place_size());
        let Some(to) =
            store.is_plain_access().then(|| self.place(store.operand(1), size)).flatten()
        else {
            return self.barrier();
        };
        let from = self.operand(value);
        self.emit(
            from.map_or(Instruction::Clobber(to), |from| Exact(Statement::Store { to, from })),
        )
    }

    fn call(&mut self, call: Value<'m>) -> bool {
        let callee = call.callee();
        if callee.is_intrinsic() {
            return self.intrinsic(call);
        }
        let id = self.calls.get(&self.instruction).copied();
        let Some(id) = id.filter(|_| callee.kind() != ValueKind::LLVMInlineAsmValueKind) else {
            return self.barrier();
        };
        let is_library_call = self.body.calls[id].kind == CallKind::Replaced;
        let role = is_library_call.then(|| self.lowerer.module.library_role(callee));
        if role == Some(library::Role::Allocates) && self.allocate(call) {
            return true;
        }
        if role == Some(library::Role::Frees)
            && let Some(block) = call.args().next().and_then(|it| self.operand(it))
        {
            return self.emit(Instruction::Free(block));
        }
        // It returns again from a later time, when any memory may have changed.
        if callee.is_function()
            && (callee.has_attribute(Attribute::named("returns_twice"))
                || RETURN_TWICE.iter().any(|it| it.as_bytes() == callee.name()))
        {
            self.barrier();
        }
        let (args, result) = (call.args().map(|it| self.operand(it)).collect(), self.var(call));
        self.push(Instruction::Call { callee: self.body.calls[id].callee, id, args, result });
        if role == Some(library::Role::MaySynchronize) {
            self.barrier();
        }
        true
    }

    fn intrinsic(&mut self, call: Value<'m>) -> bool {
        let callee = call.callee();
        let is = |stem: &str| callee.name()[b"llvm.".len()..].starts_with(stem.as_bytes());
        if is("lifetime.") {
            let Some(slot) = call.args().next_back().and_then(|it| self.operand(it)) else {
                return false;
            };
            return self.emit(if is("lifetime.start") {
                Instruction::StartLifetime(slot)
            } else {
                Instruction::EndLifetime(slot)
            });
        }
        let kind = self.lowerer.module.intrinsics.get(&callee).copied();
        let size = match kind {
            Some(Intrinsic::CopyMemory(_) | Intrinsic::SetMemory) => {
                call.operand(2).unsigned().map(saturate)
            }
            Some(Intrinsic::VaStart | Intrinsic::VaCopy) => None,
            _ if promises::writes_nothing(callee) || IDLE_INTRINSICS.into_iter().any(is) => {
                return false;
            }
            _ => return self.barrier(),
        };
        if let (Some(Intrinsic::CopyMemory(_)), Some(size)) =
            (kind, size.filter(|&it| it < Place::OPEN_ENDED))
            && let Some((to, from)) =
                self.operand(call.operand(0)).zip(self.operand(call.operand(1)))
        {
            return self.emit(Exact(Statement::CopyMemory { to, from, size }));
        }
        match self.place(call.operand(0), size.unwrap_or(Place::OPEN_ENDED).max(1)) {
            Some(place) => self.emit(Instruction::Clobber(place)),
            None => self.barrier(),
        }
    }
}
