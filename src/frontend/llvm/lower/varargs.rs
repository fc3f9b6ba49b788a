//! Variadic arguments. They all live in one stack object, which each `va_list` points into.

use super::function::FunctionLowerer;
use crate::frontend::llvm::api::Value;
use crate::ir::{Object, ObjectKind, Place, Shift, Statement, Var, VarKind};
use std::ops::Range;

/// LLVM's numbers for `sysv_abi` and `ms_abi` functions.
const SYSTEM_V_CONVENTION: u32 = 78;
const WINDOWS_CONVENTION: u32 = 79;

/// Architectures whose `va_list` is always a single pointer, by the start of their names.
const POINTER_LISTS: [&str; 12] = [
    "i386",
    "i486",
    "i586",
    "i686",
    "arm",
    "thumb",
    "riscv",
    "wasm",
    "mips",
    "powerpc64",
    "loongarch",
    "sparc",
];

/// The bytes of a `va_list` that hold pointers, and its size.
fn list_layout(triple: &str, convention: u32, word: u32) -> (Range<u32>, u32) {
    let is_windows = ["windows", "cygwin", "uefi"].iter().any(|system| triple.contains(system));
    let is_windows =
        convention == WINDOWS_CONVENTION || is_windows && convention != SYSTEM_V_CONVENTION;
    let is_arm64 = triple.starts_with("aarch64") || triple.starts_with("arm64");
    if is_windows || is_arm64 && triple.contains("apple") {
        (0..word, word)
    } else if triple.starts_with("x86_64") {
        (8..8 + 2 * word, 8 + 2 * word)
    } else if is_arm64 {
        (0..3 * word, 3 * word + 8)
    } else if POINTER_LISTS.iter().any(|architecture| triple.starts_with(architecture)) {
        (0..word, word)
    } else {
        // No target's list is longer than four words.
        (0..4 * word, 4 * word)
    }
}

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn lower_va_start(&mut self, list: Value<'m>) {
        let (Some(list), Some(from)) = (self.var(list), self.variadic_area()) else { return };
        for to in self.pointers_in(list) {
            self.out().push(Statement::Store { to, from });
        }
    }

    pub fn lower_va_copy(&mut self, to: Value<'m>, from: Value<'m>) {
        if let (Some(to), Some(from)) = (self.var(to), self.var(from)) {
            let (_, size) = self.list_layout();
            self.out().push(Statement::CopyMemory { to, from, size });
        }
    }

    pub fn lower_va_arg(&mut self, list: Value<'m>) {
        let Some(list) = self.var(list) else { return };
        for pointer in self.pointers_in(list) {
            let area = self.out().load(pointer, VarKind::Pointer);
            self.load(Place::anywhere(area));
        }
    }

    fn variadic_area(&mut self) -> Option<Var> {
        if self.variadic_area.is_none() {
            let name = format!("{}:...", self.name);
            let (module, out) = self.parts();
            let (from, position) = (out.body.rest?, out.origin.position);
            let object = Object { position, ..Object::new(name, ObjectKind::Stack) };
            let (to, object) = (out.pointer(), module.program.objects.push(object));
            out.push(Statement::Allocate { to, object });
            out.push(Statement::Store { to: Place::anywhere(to), from });
            self.variadic_area = Some(out.shifted(to, Shift::ANY));
        }
        self.variadic_area
    }

    fn pointers_in(&self, list: Var) -> Vec<Place> {
        let word = self.module.program.pointer_size;
        let offsets = self.list_layout().0.step_by(word as usize);
        offsets.map(|offset| Place::at(list, offset.into(), word)).collect()
    }

    fn list_layout(&self) -> (Range<u32>, u32) {
        let (triple, word) = (self.module.module.triple(), self.module.program.pointer_size);
        list_layout(&triple, self.function.calling_convention(), word)
    }
}
