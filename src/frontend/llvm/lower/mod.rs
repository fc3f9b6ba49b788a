//! Lowers a module to the IR.

mod accesses;
mod address;
mod assembly;
mod calls;
mod constants;
mod declared;
mod foreign_code;
mod function;
mod instructions;
mod intrinsics;
mod memory;
mod names;
mod positions;
mod prune;
mod roots;
mod shapes;
mod subscripts;
mod symbols;
mod varargs;

pub use address::root_of;

use super::api::{Attribute, ModuleView, Value};
use super::promote::{self, ReplacedLoads};
use super::{LinkedModule, Outside};
use crate::frontend::models::{LibraryObjects, Model, Models};
use crate::frontend::{Options, Scope};
use crate::ir::{FunctionId, Name, ObjectId, Program};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Lowered<'m> {
    pub program: Program,
    /// The function, variable, stack slot or `byval` parameter behind each object that has one.
    /// A heap object is known by the origin of its `Allocate` statement instead.
    pub values: Vec<(ObjectId, Value<'m>)>,
}

/// Promotes the module's stack slots in place, then lowers it. An origin's instruction index
/// counts through the promoted function's `blocks()` and their `instructions()`.
pub fn lower<'m>(linked: &'m LinkedModule, models: &'m Models, options: &Options) -> Lowered<'m> {
    let module = ModuleView::new(&linked.module);
    let replaced_loads = if options.leaves_module_alone {
        ReplacedLoads::default()
    } else {
        promote::run(module, options.names)
    };
    let layout = module.layout();
    let mut lowerer = Lowerer {
        module,
        models,
        scope: linked.scope,
        outside: &linked.outside,
        side_effects: options.side_effects,
        names_slots: !options.leaves_module_alone,
        replaced_loads: options.names.then_some(replaced_loads),
        byval: Attribute::named("byval"),
        first_address: constants::FirstAddress::on(&module.triple()),
        program: Program::new(layout.pointer_size()),
        values: Vec::new(),
        library: LibraryObjects::default(),
        shapes: shapes::Shapes::new(layout),
        positions: positions::Positions::default(),
        symbols: FxHashMap::default(),
        intrinsics: FxHashMap::default(),
        implied_functions: FxHashMap::default(),
        static_locals: FxHashMap::default(),
        address_taken: FxHashSet::default(),
        uses_exceptions: false,
        replaceable: FxHashSet::default(),
        generates_code: false,
    };
    let interposes = linked.module.get_flag("SemanticInterposition").is_some();
    lowerer.replaceable = lowerer.find_replaceable(interposes);
    lowerer.generates_code = lowerer.asks_for_executable_memory();
    lowerer.declare_symbols();
    lowerer.lower_initializers();
    let mut scratch = function::Scratch::default();
    for function in module.functions().filter(|function| !function.is_declaration()) {
        function::lower(&mut lowerer, &mut scratch, function);
    }
    lowerer.add_start_up();
    lowerer.add_declared_bodies();
    if options.side_effects {
        lowerer.add_footprints();
    }
    lowerer.add_unseen_world();
    lowerer.program.file_paths = lowerer.positions.into_paths();
    Lowered { program: lowerer.program, values: lowerer.values }
}

/// What all of a module's functions share while they are lowered.
struct Lowerer<'m> {
    module: ModuleView<'m>,
    models: &'m Models,
    scope: Scope,
    outside: &'m Outside,
    side_effects: bool,
    names_slots: bool,
    /// Present only if names are wanted.
    replaced_loads: Option<ReplacedLoads<'m>>,
    byval: Attribute,
    first_address: constants::FirstAddress,
    program: Program,
    values: Vec<(ObjectId, Value<'m>)>,
    library: LibraryObjects,
    shapes: shapes::Shapes<'m>,
    positions: positions::Positions<'m>,
    /// Every function, variable and ifunc, but no intrinsic.
    symbols: FxHashMap<Value<'m>, Symbol<'m>>,
    intrinsics: FxHashMap<Value<'m>, intrinsics::Intrinsic>,
    /// Library functions that the module calls only through intrinsics, such as `memcpy`.
    implied_functions: FxHashMap<&'static str, FunctionId>,
    /// By the name and line of their function.
    static_locals: FxHashMap<(&'m [u8], Option<u32>), Vec<Name>>,
    address_taken: FxHashSet<ObjectId>,
    uses_exceptions: bool,
    replaceable: FxHashSet<Value<'m>>,
    /// Any indirect call may then run code that the program made.
    generates_code: bool,
}

#[derive(Clone, Copy)]
struct Symbol<'m> {
    object: ObjectId,
    /// Replaces direct calls.
    model: Option<&'m Model>,
}

impl<'m> Lowerer<'m> {
    fn function_id(&self, function: Value<'m>) -> FunctionId {
        let object = &self.program.objects[self.symbols[&function].object];
        object.function.expect("a function's object has its code")
    }

    fn count_widening(&mut self, construct: &str) {
        *self.program.widenings.entry(construct.to_owned()).or_default() += 1;
    }
}
