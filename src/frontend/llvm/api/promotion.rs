//! Runs `mem2reg`.

use super::{ModuleView, Value};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::*;
use inkwell::llvm_sys::transforms::pass_builder::*;
use rustc_hash::FxHashMap;
use std::ptr::null_mut;

/// What is left of a store, once promotion may have removed it.
pub struct Stored<'m> {
    pub value: Value<'m>,
    /// The first instruction after it.
    pub before: Value<'m>,
}

impl<'m> ModuleView<'m> {
    /// Runs `promote`, and says what became of each of `stores`, which are in their functions' order.
    pub fn tracking_stores<T>(
        self,
        stores: &[Value<'m>],
        promote: impl FnOnce() -> T,
    ) -> (T, Vec<Stored<'m>>) {
        // A use of the stored value follows it through replacement, and keeps the store's place.
        let builder = unsafe { LLVMCreateBuilderInContext(LLVMGetModuleContext(self.0)) };
        let mark = |store: &Value<'m>| unsafe {
            LLVMPositionBuilderBeforeInstrAndDbgRecords(
                builder,
                LLVMGetNextInstruction(store.checked(LLVMIsAStoreInst)),
            );
            Value::present(LLVMBuildFreeze(builder, store.operand(0).raw(), c"".as_ptr()))
        };
        let marks: Vec<_> = stores.iter().map(mark).collect();
        unsafe { LLVMDisposeBuilder(builder) };
        let result = promote();
        let remove = |mark: Value<'m>| unsafe {
            let stored = Stored {
                value: mark.operand(0),
                before: Value::present(LLVMGetNextInstruction(mark.raw())),
            };
            LLVMInstructionEraseFromParent(mark.raw());
            stored
        };
        let mut found: Vec<_> = marks.into_iter().rev().map(remove).collect();
        found.reverse();
        (result, found)
    }

    /// Promotes the slots of every function that is not `optnone`. Handles to stack slots and to
    /// their loads and stores must not be kept across it.
    ///
    /// Returns what each of `watched` has been replaced by, or the load itself if it is still there.
    /// The users of the loads in `links` are set aside meanwhile, so that each is moved only once.
    pub fn promote_stack_slots(
        self,
        watched: Vec<Value<'m>>,
        links: &[Value<'m>],
    ) -> Vec<Value<'m>> {
        unsafe {
            // A use of a load follows it through replacement.
            let builder = LLVMCreateBuilderInContext(LLVMGetModuleContext(self.0));
            let watchers: Vec<_> = watched.iter().map(|&load| copy_of(load, builder)).collect();
            let stand_in = |&load: &Value<'m>| {
                let copy = copy_of(load, builder);
                LLVMReplaceAllUsesWith(load.raw(), copy.raw());
                LLVMSetOperand(copy.raw(), 0, load.raw());
                copy
            };
            let stand_ins: Vec<_> = links.iter().map(stand_in).collect();
            LLVMDisposeBuilder(builder);

            // inkwell's `run_passes` would need a target machine, which this pass does not.
            let options = LLVMCreatePassBuilderOptions();
            let error = LLVMRunPasses(self.0, c"mem2reg".as_ptr(), null_mut(), options);
            LLVMDisposePassBuilderOptions(options);
            assert!(error.is_null(), "only a pipeline that does not parse is an error");

            for (copy, source) in stand_ins.iter().zip(sources(&stand_ins)) {
                LLVMReplaceAllUsesWith(copy.raw(), source.raw());
                LLVMInstructionEraseFromParent(copy.raw());
            }
            let replacement = |watcher: Value<'m>| {
                let value = watcher.operand(0);
                LLVMInstructionEraseFromParent(watcher.raw());
                value
            };
            watchers.into_iter().map(replacement).collect()
        }
    }
}

/// # Safety
/// `builder` must belong to the context of `load`.
unsafe fn copy_of(load: Value<'_>, builder: LLVMBuilderRef) -> Value<'_> {
    let load = load.checked(LLVMIsALoadInst);
    unsafe {
        LLVMPositionBuilderBeforeInstrAndDbgRecords(builder, LLVMGetNextInstruction(load));
        Value::present(LLVMBuildFreeze(builder, load, c"".as_ptr()))
    }
}

/// For each of `copies`, the first value up its chain that is not one of them.
fn sources<'m>(copies: &[Value<'m>]) -> Vec<Value<'m>> {
    let mut copied: FxHashMap<_, _> = copies.iter().map(|&copy| (copy, copy.operand(0))).collect();
    let source_of = |&copy: &Value<'m>| {
        let (mut source, mut chain) = (copy, Vec::new());
        while let Some(next) = copied.remove(&source) {
            chain.push(std::mem::replace(&mut source, next));
        }
        // Only code that never runs can copy in a circle.
        if chain.contains(&source) {
            source = Value::present(unsafe { LLVMGetPoison(LLVMTypeOf(copy.raw())) });
        }
        copied.extend(chain.into_iter().map(|link| (link, source)));
        source
    };
    copies.iter().map(source_of).collect()
}
