//! Lowers a module to SSA form, once it has been lowered to statements.

mod constants;
mod control;
mod inputs;
mod library;
mod names;
mod operations;

pub use names::plain_name;

/// The rules for C and C++ that every check starts with.
pub const RULES: &str = include_str!("library.rules");

use super::api::{Layout, ModuleView, Type, Value};
use super::lower::{Lowered, Positions};
use super::models::Models;
use super::promote::Assignments;
use super::{LinkedModule, parse};
use crate::frontend::rules::Rules;
use crate::ir::ssa::{FieldKey, Input, SsaProgram};
use crate::ir::{FunctionKind, Program};
use anyhow::Result;
use index_vec::IndexVec;
use inkwell::context::Context;
use rustc_hash::FxHashMap;

/// The module must have been lowered with its side effects.
pub fn lower<'m>(
    (context, linked): (&Context, &'m LinkedModule),
    lowered: Lowered<'m>,
    models: &Models,
    rules: &Rules,
) -> Result<(Program, SsaProgram)> {
    let stand_ins = parse::text(context, include_bytes!("stand_ins.ll"), "stand_ins.ll")?;
    let (module, stand_ins) = (ModuleView::new(&linked.module), ModuleView::new(&stand_ins));
    let Lowered { program, values, assignments, positions, .. } = lowered;
    let globals = values.iter().filter(|it| it.1.is_global());
    let symbols = globals.clone().map(|&(object, value)| match program.objects[object].function {
        Some(function) => (value, Input::Function(function)),
        None => (value, Input::Global(object, 0)),
    });
    let mut shared = Shared {
        symbols: symbols.collect(),
        layout: module.layout(),
        fields: FxHashMap::default(),
        program,
        assignments,
        positions,
    };
    let helpers =
        Vec::from_iter(stand_ins.functions().filter(|it| it.is_internal()).map(|helper| {
            let name = String::from_utf8_lossy(helper.name());
            let id = shared.program.add_function(&name, FunctionKind::Synthetic);
            shared.symbols.insert(helper, Input::Function(id));
            (id, helper)
        }));
    let behaviours = library::behaviours(&shared.program, models, rules);
    let mut routines = IndexVec::from_iter(behaviours.iter().map(|_| None));
    for (id, helper) in helpers {
        routines[id] = Some(control::lower(&mut shared, id, helper));
    }
    let mut constants = FxHashMap::default();
    for &(object, value) in globals {
        let Some(id) = shared.program.objects[object].function else {
            constants.extend(constants::of_variable(&shared, value).map(|it| (object, it)));
            continue;
        };
        let code = match shared.program.functions[id].kind {
            _ if !value.is_function()
                || !behaviours[id].arguments.is_empty() && !value.is_declaration() =>
            {
                None
            }
            FunctionKind::Defined => Some(value),
            _ => stand_ins.symbol(value.name()),
        };
        routines[id] = code.map(|code| control::lower(&mut shared, id, code));
    }
    let Shared { mut program, positions, layout, .. } = shared;
    positions.describe_files(module, &mut program);
    let (pointer_size, is_little_endian) = (layout.pointer_size(), layout.is_little_endian());
    Ok((program, SsaProgram { routines, behaviours, constants, pointer_size, is_little_endian }))
}

/// What the functions of a module share.
struct Shared<'m> {
    program: Program,
    layout: Layout<'m>,
    symbols: FxHashMap<Value<'m>, Input>,
    fields: FxHashMap<(Owner<'m>, i64), FieldKey>,
    assignments: Assignments<'m>,
    positions: Positions<'m>,
}

/// What an access names a part of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Owner<'m> {
    Struct(Type<'m>),
    Global(Value<'m>),
    /// Optimized code has only the offset.
    Unnamed,
}
