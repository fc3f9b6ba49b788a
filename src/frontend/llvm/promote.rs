//! Turns local variables into SSA values, and keeps the names that the input's text gives them.

use super::api::{
    Attribute, Declaration, Location, ModuleView, Opcode, SourceScope, TypeKind, Value, Whereabouts,
};
use rustc_hash::{FxHashMap, FxHashSet};

/// By function: the name of each load that promotion removed, and the value that took its place.
pub type ReplacedLoads<'m> = FxHashMap<Value<'m>, Vec<(String, Value<'m>)>>;

/// By function, in order. Promotion leaves no instruction, and so no line, for `p = q`.
pub type Assignments<'m> = FxHashMap<Value<'m>, Vec<Assignment<'m>>>;

/// A store to a slot that was promoted.
pub struct Assignment<'m> {
    /// The slot's name, and its variable in the source.
    pub slot: (String, Option<Declaration<'m>>),
    pub value: Value<'m>,
    pub before: Value<'m>,
    pub location: Option<(Location<'m>, SourceScope<'m>)>,
}

/// Functions that return twice, for IR that lacks the attribute.
pub const RETURN_TWICE: [&str; 7] =
    ["setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp", "getcontext", "vfork", "llvm.eh.sjlj.setjmp"];

/// `mem2reg` takes quadratic time on a chain of slots that each get the value of the last.
const MOST_SLOTS_PROMOTED_DIRECTLY: usize = 1000;

/// Names the slots of each function that it changes, and with `name_all` every value of all.
pub fn run(
    module: ModuleView<'_>,
    name_all: bool,
    keeps_assignments: bool,
) -> (ReplacedLoads<'_>, Assignments<'_>) {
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
        return Default::default();
    }

    let changed =
        Vec::from_iter(wanted.iter().filter(|it| it.1 && keeps_assignments).map(|it| it.0));
    let (stores, assigned): (Vec<_>, Vec<_>) =
        changed.iter().flat_map(|&it| stores_to_slots(it)).unzip();

    // The pass manager skips `optnone` functions, so that attribute picks the ones to promote.
    wanted.retain(|&(function, promote)| function.has_attribute(optnone) == promote);
    wanted.iter().for_each(|&(function, promote)| function.set_attribute(optnone, !promote));
    let described: Vec<_> = (loads.iter())
        .map(|load| (load.function(), String::from_utf8_lossy(load.name()).into_owned()))
        .collect();
    let (replacements, stored) =
        module.tracking_stores(&stores, || module.promote_stack_slots(loads, &links));
    wanted.iter().for_each(|&(function, promote)| function.set_attribute(optnone, promote));

    let mut replaced = ReplacedLoads::default();
    for ((function, name), value) in described.into_iter().zip(replacements) {
        if value.name() != name.as_bytes() || value.is_global() {
            replaced.entry(function).or_default().push((name, value));
        }
    }
    let kept: FxHashSet<_> = changed.iter().flat_map(|&it| slots_of(it)).collect();
    let mut assignments = Assignments::default();
    for ((slot, assignment), stored) in assigned.into_iter().zip(stored) {
        if !kept.contains(&slot) {
            let assignment =
                Assignment { value: stored.value, before: stored.before, ..assignment };
            assignments.entry(stored.before.function()).or_default().push(assignment);
        }
    }
    (replaced, assignments)
}

/// Each with its slot, and as an assignment that is not yet in its final place.
fn stores_to_slots(function: Value<'_>) -> Vec<(Value<'_>, (Value<'_>, Assignment<'_>))> {
    let uses = function
        .local_variables(true)
        .into_iter()
        .filter(|it| it.whereabouts == Whereabouts::InMemory);
    let variables: FxHashMap<_, _> = uses.map(|it| (it.value, it.variable)).collect();
    let slots: FxHashSet<_> = slots_of(function).collect();
    let stores = function
        .blocks()
        .flat_map(Value::instructions)
        .filter(|it| it.opcode() == Some(Opcode::LLVMStore) && slots.contains(&it.operand(1)));
    let described = stores.map(|store| {
        let (value, slot) = (store.operand(0), store.operand(1));
        let names =
            (String::from_utf8_lossy(slot.name()).into_owned(), variables.get(&slot).copied());
        (
            store,
            (
                slot,
                Assignment { slot: names, value, before: store, location: store.own_location() },
            ),
        )
    });
    described.collect()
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
