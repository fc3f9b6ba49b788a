//! Turns local variables into SSA values, and keeps the names that the input's text gives them.

use super::api::{Attribute, ModuleView, Opcode, TypeKind, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// By function: the name of each load that promotion removed, and the value that took its place.
pub type ReplacedLoads<'m> = FxHashMap<Value<'m>, Vec<(String, Value<'m>)>>;

/// Functions that return twice, for IR that lacks the attribute.
const RETURN_TWICE: [&str; 7] =
    ["setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp", "getcontext", "vfork", "llvm.eh.sjlj.setjmp"];

/// `mem2reg` takes quadratic time on a chain of slots that each get the value of the last.
const MOST_SLOTS_PROMOTED_DIRECTLY: usize = 1000;

/// Names the slots of each function that it changes, and with `name_all` every value of all.
pub fn run(module: ModuleView<'_>, name_all: bool) -> ReplacedLoads<'_> {
    let (optnone, byval) = (Attribute::named("optnone"), Attribute::named("byval"));
    let jump_targets = functions_that_set_jumps(module);
    let mut loads = Vec::new();
    let mut links = Vec::new();
    let mut wanted = Vec::new();
    for function in module.functions().filter(|function| !function.is_declaration()) {
        let promote = has_promotable_slot(function) && !jump_targets.contains(&function);
        if promote || name_all {
            name_values(function, name_all, byval);
        }
        if promote && name_all {
            loads.extend(function.blocks().flat_map(Value::instructions).filter(loads_slot));
        }
        if promote && slots_of(function).nth(MOST_SLOTS_PROMOTED_DIRECTLY).is_some() {
            let instructions = function.blocks().flat_map(Value::instructions);
            links.extend(instructions.filter(copies_between_slots));
        }
        wanted.push((function, promote));
    }
    if !wanted.iter().any(|&(_, promote)| promote) {
        return ReplacedLoads::default();
    }

    // The pass manager skips `optnone` functions, so that attribute picks the ones to promote.
    wanted.retain(|&(function, promote)| function.has_attribute(optnone) == promote);
    wanted.iter().for_each(|&(function, promote)| function.set_attribute(optnone, !promote));
    let described: Vec<_> = (loads.iter())
        .map(|load| (load.function(), String::from_utf8_lossy(load.name()).into_owned()))
        .collect();
    let replacements = module.promote_stack_slots(loads, &links);
    wanted.iter().for_each(|&(function, promote)| function.set_attribute(optnone, promote));

    let mut replaced = ReplacedLoads::default();
    for ((function, name), value) in described.into_iter().zip(replacements) {
        if value.name() != name.as_bytes() || value.is_global() {
            replaced.entry(function).or_default().push((name, value));
        }
    }
    replaced
}

/// After a `longjmp` a slot holds its latest value, which no edge of the flow graph brings there.
fn functions_that_set_jumps(module: ModuleView<'_>) -> FxHashSet<Value<'_>> {
    let returns_twice = Attribute::named("returns_twice");
    let setters = module.functions().filter(|function| {
        function.has_attribute(returns_twice)
            || RETURN_TWICE.iter().any(|name| name.as_bytes() == function.name())
    });
    setters.flat_map(Value::users).filter(|user| user.is_call()).map(Value::function).collect()
}

/// Numbers unnamed values as LLVM's printer does, before promotion leaves gaps.
pub fn name_values(function: Value, name_all: bool, byval: Attribute) {
    let mut number = 0u32;
    let mut visit = |value: Value, wanted: bool| {
        if value.name().is_empty() && value.ty().kind() != TypeKind::LLVMVoidTypeKind {
            if wanted {
                value.give_name(&number.to_string());
            }
            number += 1;
        }
    };
    for (index, param) in function.params().enumerate() {
        visit(param, name_all || function.type_attribute(index, byval).is_some());
    }
    for block in function.blocks() {
        visit(block, false);
        block.instructions().for_each(|value| visit(value, name_all || is_slot(value)));
    }
}

fn is_slot(value: Value) -> bool {
    value.opcode() == Some(Opcode::LLVMAlloca)
}

fn loads_slot(instruction: &Value) -> bool {
    instruction.opcode() == Some(Opcode::LLVMLoad) && is_slot(instruction.operand(0))
}

fn slots_of(function: Value) -> impl Iterator<Item = Value> {
    function.blocks().take(1).flat_map(Value::instructions).filter(|&value| is_slot(value))
}

fn copies_between_slots(load: &Value) -> bool {
    let stores_to_slot =
        |user: Value| user.opcode() == Some(Opcode::LLVMStore) && is_slot(user.operand(1));
    loads_slot(load) && load.users().any(stores_to_slot)
}

/// Errs towards yes: the pass has the last word.
fn has_promotable_slot(function: Value) -> bool {
    let allows = |slot, user: Value| match user.opcode() {
        Some(Opcode::LLVMLoad | Opcode::LLVMBitCast | Opcode::LLVMAddrSpaceCast) => true,
        Some(Opcode::LLVMStore) => user.operand(0) != slot,
        Some(Opcode::LLVMCall) => user.callee().name().starts_with(b"llvm.lifetime."),
        _ => false,
    };
    slots_of(function).any(|slot| slot.users().all(|user| allows(slot, user)))
}
