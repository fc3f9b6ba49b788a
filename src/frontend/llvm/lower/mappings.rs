//! What a program asks of `mmap` and `mprotect`.

use super::across_calls::{calls_of, constants};
use crate::frontend::Scope;
use crate::frontend::llvm::api::{ModuleView, Opcode, Value};
use rustc_hash::FxHashSet;

const MAPPERS: [&str; 2] = ["mmap", "mmap64"];
const PROTECTORS: [&str; 2] = ["mprotect", "pkey_mprotect"];

/// Each is an argument's position, and a bit of it.
const PROT_WRITE: (usize, u64) = (2, 2);
const PROT_EXEC: (usize, u64) = (2, 4);
const MAP_SHARED: (usize, u64) = (3, 1);
const MAP_32BIT: (usize, u64) = (3, 0x40);

/// The calls that may make memory executable. `if_computed` is as for [`may_have`].
pub fn code_generators(module: ModuleView<'_>, if_computed: bool) -> FxHashSet<Value<'_>> {
    let all = calls(module, MAPPERS).chain(calls(module, PROTECTORS));
    all.filter(|&call| may_have(call, PROT_EXEC, if_computed)).collect()
}

/// Whether a system call of this name and these arguments may make memory executable.
pub fn may_generate_code(name: &str, operands: &[Value]) -> bool {
    let (argument, bit) = PROT_EXEC;
    (MAPPERS.contains(&name) || PROTECTORS.contains(&name))
        && operands.get(argument).and_then(|it| it.unsigned()).is_none_or(|it| it & bit != 0)
}

/// Whether the program chooses where a mapping goes, or asks for a low one.
pub fn are_placed(module: ModuleView, scope: Scope) -> bool {
    let is_null =
        |wanted| constants(wanted, scope).is_some_and(|all| all.iter().all(|&it| it == 0));
    calls(module, MAPPERS).any(|call| {
        call.args().next().is_some_and(|wanted| !is_null(wanted))
            || may_have(call, MAP_32BIT, false)
    })
}

/// Whether the program writes to a file through a mapping.
pub fn shares_a_file(module: ModuleView) -> bool {
    let has_both = |call| [MAP_SHARED, PROT_WRITE].into_iter().all(|it| may_have(call, it, false));
    calls(module, MAPPERS).any(|call| !is_anonymous(call) && has_both(call))
}

/// Whether `call` makes a mapping, and of no file.
pub fn is_anonymous(call: Value) -> bool {
    MAPPERS.iter().any(|name| name.as_bytes() == call.callee().name())
        && call.args().nth(4).and_then(Value::integer) == Some(-1)
}

fn calls<'m>(module: ModuleView<'m>, names: [&str; 2]) -> impl Iterator<Item = Value<'m>> {
    let symbols = names.into_iter().filter_map(move |name| module.symbol(name.as_bytes()));
    symbols.filter(|it| it.is_declaration()).flat_map(calls_of)
}

/// `if_computed` is the answer for an argument that is not made of constants.
fn may_have(call: Value, (argument, bit): (usize, u64), if_computed: bool) -> bool {
    let (mut pending, mut seen) = (Vec::from_iter(call.args().nth(argument)), FxHashSet::default());
    while let Some(flags) = pending.pop() {
        match flags.opcode() {
            Some(opcode @ (Opcode::LLVMOr | Opcode::LLVMSelect | Opcode::LLVMPHI)) => {
                let inputs = flags.operands().skip((opcode == Opcode::LLVMSelect).into());
                pending.extend(inputs.filter(|&input| seen.insert(input)));
            }
            _ if flags.unsigned().map_or(if_computed, |flags| flags & bit != 0) => return true,
            _ => {}
        }
    }
    false
}
