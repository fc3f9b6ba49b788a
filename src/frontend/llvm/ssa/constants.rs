//! The contents of the globals that nothing writes.

use super::Shared;
use super::inputs::is_aggregate;
use crate::frontend::llvm::api::{Opcode, Value, ValueKind};
use crate::ir::ssa::{ConstantData, Input};
use rustc_hash::FxHashSet;

/// In bytes. A larger table is hardly read at a constant index.
const LARGEST: u32 = 4096;

pub fn of_variable<'m>(shared: &Shared<'m>, variable: Value<'m>) -> Option<ConstantData> {
    let is_fixed = variable.is_variable() && !variable.is_externally_initialized();
    let initializer = is_fixed.then(|| variable.initializer())??;
    let ty = initializer.ty();
    if shared.size_of(ty) > LARGEST || !variable.is_read_only() && may_be_written(variable) {
        return None;
    }
    let character_size = ty.element().and_then(|it| it.integer_bits()).map(|bits| bits / 8);
    if let Some(size @ (1 | 4)) = character_size {
        let characters =
            (0..shared.size_of(ty) / size).map(|it| initializer.element(it)?.unsigned());
        let text = match initializer.byte_string() {
            Some(bytes) => Some(bytes.into()),
            None => characters.map(|it| u8::try_from(it?).ok().filter(u8::is_ascii)).collect(),
        };
        if let Some(text) = text {
            return Some(ConstantData { text, character_size: size as u8, scalars: Vec::new() });
        }
    }
    Some(ConstantData { scalars: scalars(shared, initializer), ..ConstantData::default() })
}

/// Those that are not zero, in order.
pub fn scalars<'m>(shared: &Shared<'m>, constant: Value<'m>) -> Vec<(i64, u32, Input)> {
    let (mut pending, mut found) = (vec![(0, constant)], Vec::new());
    while let Some((start, value)) = pending.pop() {
        let (ty, size) = (value.ty(), shared.size_of(value.ty()));
        if value.kind() == ValueKind::LLVMConstantAggregateZeroValueKind || size == 0 {
            continue;
        }
        if is_aggregate(ty) && size <= LARGEST && value.element(0).is_some() {
            let count =
                ty.element().map_or(ty.field_count(), |it| size / shared.pitch_of(it).max(1));
            let part =
                |index| Some((start + shared.part(ty, i64::from(index)).0, value.element(index)?));
            pending.extend((0..count).rev().filter_map(part));
            continue;
        }
        let (root, offset) = shared.root(value);
        let input = shared.constant(root).plus(offset);
        found.extend((input != Input::Number(0)).then_some((start, size, input)));
    }
    found
}

/// Anything but a plain load counts, since the address may then go anywhere.
fn may_be_written(variable: Value) -> bool {
    let (mut pending, mut seen) = (vec![variable], FxHashSet::default());
    while let Some(address) = pending.pop() {
        for user in address.users() {
            match user.opcode() {
                Some(Opcode::LLVMLoad) if user.is_plain_access() => {}
                Some(Opcode::LLVMGetElementPtr) => {
                    pending.extend(seen.insert(user).then_some(user))
                }
                _ => return true,
            }
        }
    }
    false
}
