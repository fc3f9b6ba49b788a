//! Lowers a module to the IR.

mod accesses;
mod across_calls;
mod address;
mod assembly;
mod buffers;
mod calls;
mod channels;
mod constants;
mod declared;
mod foreign_code;
mod function;
mod instructions;
mod intrinsics;
mod layouts;
mod mappings;
mod memory;
mod names;
mod numbers;
mod ordered;
mod own_files;
mod own_structs;
mod pairs;
mod pools;
mod positions;
mod promises;
mod prune;
mod roots;
mod shapes;
mod source;
mod subscripts;
mod symbols;
mod system_calls;
mod tagged_views;
mod tbaa;
mod text;
mod varargs;
mod views;

pub use address::root_of;
pub use assembly::MODEL_SUFFIX;
pub use ordered::Binding;
pub use positions::Positions;
pub use symbols::{demangle, linker_name, model_name};

use super::api::{Attribute, ModuleView, Value};
use super::promote::{self, Assignments, ReplacedLoads};
use super::{LinkedModule, Outside};
use crate::frontend::llvm::models::{LibraryObjects, Model, Models};
use crate::frontend::llvm::target::Target;
use crate::frontend::{Options, Scope};
use crate::ir::{FunctionId, FunctionKind, Levers, Name, ObjectId, Program};
use rustc_hash::{FxHashMap, FxHashSet};

const LOADERS: [&[u8]; 3] = [b"dlopen", b"dlmopen", b"dlsym"];
/// In bits, on a target with wider pointers.
const NARROWEST_ADDRESS: u32 = 32;

pub struct Lowered<'m> {
    pub program: Program,
    /// The function, variable, stack slot or `byval` parameter behind each object that has one.
    /// A heap object is known by the origin of its `Allocate` statement instead.
    pub values: Vec<(ObjectId, Value<'m>)>,
    /// For the optimizer: holds each address that a mapping may be laid over.
    pub remapped: Option<ObjectId>,
    /// Of each function that has ordered code: where its source's variables get their values.
    pub bindings: FxHashMap<FunctionId, Vec<Binding<'m>>>,
    /// Those that promotion removed, if they were asked for.
    pub assignments: Assignments<'m>,
    pub positions: Positions<'m>,
}

/// Promotes the module's stack slots in place, then lowers it. An origin's instruction index
/// counts through the promoted function's `blocks()` and their `instructions()`.
pub fn lower<'m>(linked: &'m LinkedModule, models: &'m Models, options: &Options) -> Lowered<'m> {
    let module = ModuleView::new(&linked.module);
    if !models.are_for_optimizer && !options.leaves_module_alone {
        super::versions::bind(module);
    }
    let (replaced_loads, mut assignments) = if options.leaves_module_alone {
        Default::default()
    } else {
        promote::run(module, options.names, options.ordered || options.keeps_assignments)
    };
    let (layout, target) = (module.layout(), Target::new(module.triple()));
    // Loaded code can call whatever the linker leaves visible.
    let loads_code = || LOADERS.iter().any(|name| module.symbol(name).is_some());
    let scope = match linked.scope {
        Scope::WholeProgram if models.are_for_optimizer && loads_code() => Scope::Linked,
        scope => scope,
    };
    let program = Program::new(layout.pointer_size());
    let mut lowerer = Lowerer {
        module,
        models,
        scope,
        outside: &linked.outside,
        side_effects: options.side_effects,
        assumes_no_plugins: options.assumes_no_plugins,
        names_slots: !options.leaves_module_alone,
        replaced_loads: options.names.then_some(replaced_loads),
        byval: Attribute::named("byval"),
        naked: Attribute::named("naked"),
        target,

        values: Vec::new(),
        library: LibraryObjects::default(),
        shapes: shapes::Shapes::new(layout, program.limits.clone()),
        program,
        types: (options.levers != Levers::NONE)
            .then(|| layouts::TypeTables::new(module, options.levers)),
        positions: positions::Positions::default(),
        symbols: FxHashMap::default(),
        labels: FxHashMap::default(),
        most_parameters: None,
        intrinsics: FxHashMap::default(),
        implied_functions: FxHashMap::default(),
        static_locals: FxHashMap::default(),
        address_taken: FxHashSet::default(),
        has_undefined_variable: false,
        uses_exceptions: false,
        replaceable: FxHashSet::default(),
        code_generators: mappings::code_generators(module, models.are_for_optimizer),
        catches_out_of_sight: false,
        channels: channels::Channels::default(),
        least_address_bits: (layout.pointer_size() * 8).min(NARROWEST_ADDRESS),
        exposed_symbols: Vec::new(),
        visitors: own_structs::Visitors::default(),
        source: None,
        ordering: options.ordered.then(|| ordered::Ordering::new(std::mem::take(&mut assignments))),
    };
    let interposes = linked.module.get_flag("SemanticInterposition").is_some();
    lowerer.replaceable = lowerer.find_replaceable(interposes);
    lowerer.library.has_other_layouts = !lowerer.target.has_glibc();
    lowerer.library.assumes_nothing = models.are_for_optimizer;
    lowerer.library.has_elastic_blocks = module.symbol(b"malloc_usable_size").is_some();
    if !models.are_for_optimizer {
        lowerer.channels = lowerer.find_channels();
        // A system puts all of a position-independent program beyond the reach of narrow integers.
        let is_movable = linked.module.get_flag("PIC Level").is_some();
        if is_movable
            && lowerer.target.is_hosted()
            && !mappings::are_placed(module, lowerer.named_scope())
        {
            lowerer.least_address_bits = layout.pointer_size() * 8;
        }
    }
    lowerer.declare_symbols();
    let has_plugins = loads_code() && !options.assumes_no_plugins;
    lowerer.confine_text(has_plugins);
    lowerer.find_own_allocators();
    lowerer.lower_initializers();
    if options.source_types || options.ordered {
        lowerer.read_source_types();
    }
    lowerer.start_ordering();
    let mut scratch = function::Scratch::default();
    for function in module.functions().filter(|function| !function.is_declaration()) {
        lowerer.lower_embedded_data(function);
        if !lowerer.lacks_body(function) {
            function::lower(&mut lowerer, &mut scratch, function);
        }
    }
    lowerer.add_start_up();
    lowerer.add_declared_bodies();
    if options.side_effects {
        lowerer.add_footprints();
    }
    lowerer.add_unseen_world();
    lowerer.find_own_structs(has_plugins);
    lowerer.join_pairs_called_indirectly();
    let bindings = lowerer.finish_ordering();
    lowerer.positions.describe_files(module, &mut lowerer.program);
    lowerer.program.typing = lowerer.types.map(|it| it.typing);
    let remapped = lowerer.library.mentioned("remapped_memory");
    let Lowerer { program, values, positions, .. } = lowerer;
    Lowered { program, values, remapped, bindings, assignments, positions }
}

/// What all of a module's functions share while they are lowered.
struct Lowerer<'m> {
    module: ModuleView<'m>,
    models: &'m Models,
    scope: Scope,
    outside: &'m Outside,
    side_effects: bool,
    assumes_no_plugins: bool,
    names_slots: bool,
    /// Present only if names are wanted.
    replaced_loads: Option<ReplacedLoads<'m>>,
    byval: Attribute,
    naked: Attribute,
    target: Target,
    program: Program,
    values: Vec<(ObjectId, Value<'m>)>,
    library: LibraryObjects,
    shapes: shapes::Shapes<'m>,
    types: Option<layouts::TypeTables<'m>>,
    positions: positions::Positions<'m>,
    /// Every function, variable and ifunc, but no intrinsic.
    symbols: FxHashMap<Value<'m>, Symbol<'m>>,
    /// By function: the object that stands for all its labels.
    labels: FxHashMap<Value<'m>, ObjectId>,
    /// Of any function; found when a thunk first needs it.
    most_parameters: Option<usize>,
    intrinsics: FxHashMap<Value<'m>, intrinsics::Intrinsic>,
    /// Library functions that the module calls only through intrinsics, such as `memcpy`.
    implied_functions: FxHashMap<&'static str, FunctionId>,
    /// By the name and line of their function.
    static_locals: FxHashMap<(&'m [u8], Option<u32>), Vec<Name>>,
    address_taken: FxHashSet<ObjectId>,
    /// One with no model either.
    has_undefined_variable: bool,
    uses_exceptions: bool,
    replaceable: FxHashSet<Value<'m>>,
    /// The calls that may make memory executable.
    code_generators: FxHashSet<Value<'m>>,
    /// A handler gets its exception from the runtime, and not from a landing pad.
    catches_out_of_sight: bool,
    channels: channels::Channels<'m>,
    /// A narrower integer is not a whole address.
    least_address_bits: u32,
    /// Those whose addresses a constant turns into integers.
    exposed_symbols: Vec<ObjectId>,
    visitors: own_structs::Visitors<'m>,
    /// Present only if the source's types are wanted.
    source: Option<source::SourceTables<'m>>,
    /// Present only if ordered code is wanted.
    ordering: Option<ordered::Ordering<'m>>,
}

#[derive(Clone, Copy)]
struct Symbol<'m> {
    object: ObjectId,
    /// Replaces direct calls.
    model: Option<&'m Model>,
    /// Takes the model's place at the calls that may move an address as bytes.
    carrier: Option<&'m Model>,
}

impl<'m> Lowerer<'m> {
    fn function_id(&self, function: Value<'m>) -> FunctionId {
        let object = &self.program.objects[self.symbols[&function].object];
        object.function.expect("a function's object has its code")
    }

    /// Or a model takes its place.
    fn lacks_body(&self, function: Value<'m>) -> bool {
        function.is_declaration()
            || self.program.functions[self.function_id(function)].kind == FunctionKind::Modelled
    }

    /// A library function that the code runs, and that the module need not declare.
    fn implied_function(&mut self, name: &'static str) -> FunctionId {
        self.implied_functions.get(name).copied().unwrap_or_else(|| {
            let function = match self.module.symbol(name.as_bytes()) {
                Some(declared) if declared.is_function() => self.function_id(declared),
                _ => self.program.add_function(name, FunctionKind::Modelled),
            };
            self.implied_functions.insert(name, function);
            function
        })
    }

    /// As far as calls by name go, which a file with no bitcode may make too.
    fn named_scope(&self) -> Scope {
        if self.outside.files > 0 { Scope::Library } else { self.scope }
    }

    fn count_widening(&mut self, construct: &str) {
        *self.program.widenings.entry(construct.to_owned()).or_default() += 1;
    }
}
