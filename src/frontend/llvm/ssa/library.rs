//! What each function does, from its rules, its model and its footprint.

use super::names::plain_name;
use crate::frontend::llvm::models::{Kept, Models};
use crate::frontend::rules::Rules;
use crate::ir::ssa::{ArgumentUse, Behaviour, Effect};
use crate::ir::{Function, FunctionId, FunctionKind, Program, Use};
use index_vec::IndexVec;

/// Later arguments are used as the last of these is.
const ARGUMENTS: usize = 8;

/// A function with a body has `arguments` only if its rules take the body's place.
pub fn behaviours(
    program: &Program,
    models: &Models,
    rules: &Rules,
) -> IndexVec<FunctionId, Behaviour> {
    program.functions.iter().map(|function| behaviour(function, models, rules)).collect()
}

fn behaviour(function: &Function, models: &Models, rules: &Rules) -> Behaviour {
    let (symbol, name) = (function.linker_name(), plain_name(&function.name));
    let has_body = function.kind == FunctionKind::Defined;
    // A program's own `getline` is not the library's, and the operators of iterators are not those of strings.
    let is_template = name.starts_with("std::")
        && (!name.starts_with("std::operator") || symbol.contains("basic_string"));
    let mut effects = rules.built_in([symbol, &name]).to_vec();
    effects.retain(|it| !has_body || is_template || matches!(it, Effect::Parameter(..)));
    let mut is_replaced = is_template && !effects.is_empty();
    let of_user = rules.of_user([symbol, &name]);
    is_replaced |= of_user.iter().any(Effect::is_of_ownership);
    effects.extend(of_user);
    if has_body && !is_replaced {
        return Behaviour { effects, arguments: Vec::new() };
    }
    let kept = models.function(symbol).map(Kept::by);
    let borrows = effects.iter().any(|it| *it == Effect::Borrows || it.is_of_ownership());
    let arguments = (0..ARGUMENTS).map(|position| {
        let footprint = function.footprint.as_ref().map(|it| it.of_argument(position));
        let Use { reads, writes } =
            footprint.unwrap_or(Use { reads: true, writes: !effects.contains(&Effect::Pure) });
        let keeps = !borrows && kept.as_ref().is_none_or(|it| it.holds(position));
        let may_return = !borrows && kept.as_ref().is_some_and(|it| it.returns(position));
        ArgumentUse {
            reads,
            writes,
            keeps,
            keeps_contents: keeps || !borrows && footprint.is_none(),
            may_return,
        }
    });
    Behaviour { arguments: arguments.collect(), effects }
}
