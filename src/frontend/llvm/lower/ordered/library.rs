//! What the order of events needs to know of library functions, beyond their models.

use crate::frontend::Scope;
use crate::frontend::llvm::api::Value;
use crate::frontend::llvm::lower::{Lowerer, linker_name};
use crate::ir::{FunctionKind, Instruction, Program, Statement};
use std::sync::Arc;

const ALLOCATORS: [&str; 7] =
    ["malloc", "calloc", "aligned_alloc", "_Znwm", "_Znam", "_Znwj", "_Znaj"];
const DEALLOCATORS: [&str; 7] =
    ["free", "_ZdlPv", "_ZdaPv", "_ZdlPvm", "_ZdaPvm", "_ZdlPvj", "_ZdaPvj"];
/// How the names start of the others that wait for no thread.
const QUIET: [&str; 6] = ["str", "mem", "realloc", "snprintf", "__ctype_", "__errno_location"];
/// They call back at once or at exit, in the same thread.
const SYNCHRONOUS: [&str; 5] = ["qsort", "qsort_r", "bsearch", "atexit", "__cxa_atexit"];
/// They share memory with another process, or go on somewhere else.
const SHARING: [&str; 8] =
    ["mmap", "mmap64", "shmat", "syscall", "clone", "vfork", "swapcontext", "setcontext"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Returns a new block, and does nothing else.
    Allocates,
    Frees,
    Quiet,
    /// After it, the writes of another thread or of a signal handler may be seen.
    MaySynchronize,
}

impl<'m> Lowerer<'m> {
    pub(super) fn library_role(&self, callee: Value<'m>) -> Role {
        let name = linker_name(callee);
        let is_users = self.models.function(&name).is_none_or(|it| it.overrides_body());
        // A failed allocation runs the handler, and the program's own allocator may take a lock.
        let has_hooks = self.library.own_malloc.is_some()
            || self.library.own_new.is_some()
            || self.module.symbol(b"_ZSt15set_new_handlerPFvvE").is_some();
        match &*name {
            _ if is_users || has_hooks => Role::MaySynchronize,
            name if ALLOCATORS.contains(&name) => Role::Allocates,
            name if DEALLOCATORS.contains(&name) => Role::Frees,
            name if QUIET.iter().any(|start| name.starts_with(start)) => Role::Quiet,
            _ => Role::MaySynchronize,
        }
    }

    /// Whether nothing can run beside the program's one thread, nor interrupt it.
    pub(super) fn runs_alone(&self) -> bool {
        let program = &self.program;
        let is_synchronous = |name: &str| SYNCHRONOUS.contains(&name);
        let calls_back = program.functions.iter().any(|function| match function.kind {
            FunctionKind::Synthetic => false,
            FunctionKind::Unmodelled => true,
            _ if is_synchronous(function.linker_name()) => false,
            _ => function.body.calls.raw.chunk_by(|a, b| a.origin == b.origin).any(|calls| {
                let mut callees = calls.iter().filter_map(|it| it.callee.direct());
                calls.iter().any(|it| !it.kind.is_written())
                    && !callees.any(|it| is_synchronous(program.functions[it].linker_name()))
            }),
        });
        let mut own = program.functions.iter().filter(|it| it.kind != FunctionKind::Synthetic);
        self.named_scope() == Scope::WholeProgram
            && !calls_back
            && !own.any(|it| {
                it.body.statements.iter().any(|it| matches!(it, Statement::Escape { .. }))
            })
            && SHARING.iter().all(|name| self.module.symbol(name.as_bytes()).is_none())
    }
}

/// Takes out those that follow calls of the library.
pub fn drop_barriers(program: &mut Program) {
    let codes = program.functions.iter_mut().filter_map(|it| it.body.code.as_mut());
    for block in codes.flat_map(|code| &mut Arc::make_mut(code).blocks) {
        block.instructions.dedup_by(|next, call| {
            next.0 == call.0
                && matches!((&call.1, &next.1), (Instruction::Call { .. }, Instruction::Barrier))
        });
    }
}
