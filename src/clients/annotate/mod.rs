//! Alias metadata for LLVM's optimizer. `docs/guide/optimizer.md` is the manual.

mod callees;
mod scopes;
mod write;

pub use write::{Counts, write};

use crate::frontend::llvm::Lowered;
use crate::frontend::llvm::api::ModuleView;
use crate::ir::{FunctionId, Levers, ObjectId};
use crate::pta::answers::Answers;
use anyhow::Result;
use index_vec::IndexVec;

/// What to attach to each function. Instructions are named by their index.
pub type Plan = IndexVec<FunctionId, FunctionPlan>;

pub struct FunctionPlan {
    scopes: scopes::Scopes,
    calls: Vec<callees::KnownCall>,
}

/// Types are trusted only if the user says so. A pool may hand out the same bytes as two objects,
/// with no call between their uses that would keep LLVM from reordering them.
pub fn levers(wanted: Levers, trusts_types: bool) -> Levers {
    let assuming_nothing = Levers { allocators: wanted.allocators, ..Levers::NONE };
    if trusts_types { Levers { pools: false, ..wanted } } else { assuming_nothing }
}

pub fn plan(answers: &mut Answers, module: ModuleFacts) -> Result<Plan> {
    let scopes = scopes::find(answers, module)?;
    let calls = callees::find(answers)?;
    Ok(scopes
        .into_iter()
        .zip(calls)
        .map(|(scopes, calls)| FunctionPlan { scopes, calls })
        .collect())
}

/// What planning needs to know of the module itself.
#[derive(Clone, Copy)]
pub struct ModuleFacts {
    /// The library then carves its blocks out of the program's objects.
    defines_allocator: bool,
    remapped: Option<ObjectId>,
}

impl ModuleFacts {
    pub fn of(module: ModuleView, lowered: &Lowered) -> Self {
        let allocators = ["malloc", "calloc", "realloc", "_Znwm", "_Znam", "_Znwj", "_Znaj"];
        let mut symbols = allocators.iter().filter_map(|name| module.symbol(name.as_bytes()));
        let defines_allocator = symbols.any(|symbol| !symbol.is_declaration());
        Self { defines_allocator, remapped: lowered.remapped }
    }
}
