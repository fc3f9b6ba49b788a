//! The program, in terms that every language shares.

mod births;
mod body;
mod builder;
mod code;
mod copy_graph;
mod footprint;
mod guards;
mod headers;
mod ids;
mod layout;
mod layouts;
mod linker;
mod numbering;
mod order;
mod place;
mod print;
mod reachable;
mod selection;
mod source_types;
pub mod ssa;
mod statement;
mod types;
mod typing;
mod unfollowed;
mod verify;

pub use births::Births;
pub use body::*;
pub use builder::BodyBuilder;
pub use code::*;
pub use copy_graph::CopyGraph;
pub use footprint::{Footprint, Use};
pub use guards::Guard;
pub use ids::*;
pub use layout::*;
pub use layouts::*;
pub use linker::Linker;
pub use numbering::Numbering;
pub use order::callees_first;
pub use place::{Place, Shift, gcd};
pub use print::print;
pub use reachable::Reachable;
pub use selection::Selection;
pub use source_types::*;
pub use statement::*;
pub use types::*;
pub use typing::*;
pub use unfollowed::{Unfollowed, UnresolvedCall};
pub use verify::{verify, verify_code};

use crate::support::Limits;
use index_vec::IndexVec;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// A variable, named from outside its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value {
    pub function: FunctionId,
    pub var: Var,
}

/// A place in the source. A column of 0 means that only the line is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    pub file: FileId,
    pub line: std::num::NonZeroU32,
    pub column: u32,
}

#[derive(Clone, Debug)]
pub struct Program {
    pub functions: IndexVec<FunctionId, Function>,
    pub objects: IndexVec<ObjectId, Object>,
    /// As reports name them.
    pub files: IndexVec<FileId, String>,
    /// Where each of those was when it was compiled. Empty if the input does not say.
    pub file_paths: IndexVec<FileId, String>,
    /// The MD5 sum that each had then, in hexadecimal, if the input says.
    pub file_sums: BTreeMap<FileId, String>,
    /// Empty for a language whose objects have no class.
    pub types: Types,
    /// `None` if nothing is made of the types of a language that does not enforce them.
    pub typing: Option<Typing>,
    /// Filled only when it is wanted, for a language without classes.
    pub source_types: SourceTypes,
    /// Filled only for the selective analysis.
    pub selection: Selection,
    /// Where execution starts. Roots take no arguments: start-up code is a synthetic function.
    pub roots: Vec<FunctionId>,
    /// In bytes.
    pub pointer_size: u32,
    /// How many instructions the input has, for `--stats`.
    pub instructions: u64,
    /// Functions with neither a body nor a model.
    pub unmodelled: BTreeSet<String>,
    /// Variables with neither a definition nor a model.
    pub unmodelled_variables: BTreeSet<ObjectId>,
    /// The uses of reflection in the user's code that meet a name or class that is not known.
    pub gaps: Vec<Gap>,
    pub unfollowed: Unfollowed,
    /// What the answers take for granted; every report lists them.
    pub assumptions: Vec<String>,
    /// What only the answers about side effects do.
    pub side_effect_assumptions: Vec<String>,
    /// What only the answers that heed order do.
    pub flow_assumptions: Vec<String>,
    /// How often each construct that is not modelled exactly made an answer wider.
    pub widenings: BTreeMap<String, u64>,
    /// Empty once the passes have run.
    pub numbers: Numbers,
    /// It counts the hits of the frontend and the passes, until [`Self::count_limits`].
    pub limits: Arc<Limits>,
}

/// An instruction, by its index within its function.
pub type Spot = (FunctionId, u32);

/// The answers take it to do nothing.
#[derive(Clone, Copy, Debug)]
pub struct Gap {
    pub at: Spot,
    /// What it may do to any field. `None` if it may run any code.
    pub access: Option<Access>,
}

/// What is left to decide about pointers that are made from integers.
#[derive(Clone, Debug, Default)]
pub struct Numbers {
    /// Holds every address that the program lets out as a number.
    pub exposed: Option<ObjectId>,
    pub doubtful_casts: Vec<DoubtfulCast>,
}

/// It has a [`Statement::Unknown`] and a load from [`Numbers::exposed`], which it may not need.
#[derive(Clone, Copy, Debug)]
pub struct DoubtfulCast {
    pub at: Spot,
    /// If its integer is no address, that looks like a count rather than like a lost address.
    pub is_count: bool,
}

impl Numbers {
    pub const WIDENING: &str = "address made from a number";
}

impl Program {
    /// The memory and code that the analysis cannot see. It holds every escaped address: see
    /// [`Statement::Escape`]. A set with this object in it is an *unknown* answer.
    pub const EXTERNAL: ObjectId = ObjectId::from_raw_unchecked(0);
    /// Marks a pointer made from an integer, and a number that could be an address. It is never shown as a target; a set with nothing
    /// else in it is *unknown*.
    pub const FROM_INTEGER: ObjectId = ObjectId::from_raw_unchecked(1);

    pub fn new(pointer_size: u32) -> Self {
        let mut objects = IndexVec::new();
        objects.push(Object::new("<external>", ObjectKind::External));
        objects.push(Object { read_only: true, ..Object::new("<integer>", ObjectKind::External) });
        Self {
            functions: IndexVec::new(),
            objects,
            files: IndexVec::new(),
            file_paths: IndexVec::new(),
            file_sums: BTreeMap::new(),
            types: Types::default(),
            typing: None,
            source_types: SourceTypes::default(),
            selection: Selection::default(),
            roots: Vec::new(),
            pointer_size,
            instructions: 0,
            unmodelled: BTreeSet::new(),
            unmodelled_variables: BTreeSet::new(),
            gaps: Vec::new(),
            unfollowed: Unfollowed::default(),
            assumptions: Vec::new(),
            side_effect_assumptions: Vec::new(),
            flow_assumptions: Vec::new(),
            widenings: BTreeMap::new(),
            numbers: Numbers::default(),
            limits: Arc::default(),
        }
    }

    /// Adds a function with an empty body, and the object that its address points to.
    pub fn add_function(&mut self, name: &str, kind: FunctionKind) -> FunctionId {
        let function = self.declare_function(name.to_owned(), kind);
        self.give_address(function);
        function
    }

    /// Adds a function that has no object until [`Self::give_address`] is called. Adding those
    /// last keeps the other objects' numbers, and so the sets of them, dense.
    pub fn declare_function(&mut self, name: String, kind: FunctionKind) -> FunctionId {
        self.functions.push(Function::new(name, kind))
    }

    pub fn give_address(&mut self, function: FunctionId) {
        self.functions[function].object = self.objects.push(Object {
            function: Some(function),
            read_only: true,
            ..Object::new(&self.functions[function].name, ObjectKind::Function)
        });
    }

    /// Objects have classes that the language enforces, and addresses never pass through integers.
    pub fn has_classes(&self) -> bool {
        !self.types.list.is_empty()
    }

    /// The function that a call runs, or that stands in for all those that it may.
    pub fn known_callee(&self, callee: Callee) -> Option<FunctionId> {
        match callee {
            Callee::Virtual(selector) => self.types.selectors[selector].stand_in,
            _ => callee.direct(),
        }
    }

    /// A method's name without its descriptor.
    pub fn short_name(&self, function: FunctionId) -> &str {
        let name = &self.functions[function].name;
        name.split_once('(').filter(|_| self.has_classes()).map_or(name, |(name, _)| name)
    }

    /// What the call names; `None` for a call through a pointer.
    pub fn callee_name(&self, callee: Callee) -> Option<&str> {
        match callee {
            Callee::Direct(function) => Some(&self.functions[function].name),
            Callee::Virtual(selector) => Some(&self.types.selectors[selector].name),
            Callee::Indirect(_) => None,
        }
    }

    pub fn address_taken_functions(&self) -> BTreeSet<FunctionId> {
        let statements = self.functions.iter().flat_map(|it| &it.body.statements);
        let in_code = statements.filter_map(|statement| match *statement {
            Statement::AddressOf { object, .. } => Some(object),
            _ => None,
        });
        let in_data = self.objects.iter().flat_map(|it| &it.initializers).map(|it| it.target);
        in_code.chain(in_data).filter_map(|it| self.objects[it].function).collect()
    }

    /// Those that [`Self::unmodelled`] names. Overloads share a name, so some may never be called.
    pub fn unmodelled_functions(&self) -> impl Iterator<Item = &Function> {
        let is_listed = |it: &&Function| self.unmodelled.contains(&it.name);
        self.functions.iter().filter(|it| it.kind == FunctionKind::Unmodelled).filter(is_listed)
    }

    /// Takes out all that unseen code does with addresses.
    pub fn ignore_unseen_code(&mut self) {
        for object in &mut self.objects {
            object.initializers.retain(|initializer| initializer.target != Self::EXTERNAL);
        }
        for function in &mut self.functions {
            function.body.retain(|statement| {
                !matches!(statement, Statement::Unknown { .. } | Statement::Escape { .. })
            });
        }
    }

    /// For the object that one call of an allocator has to itself.
    pub fn name_of_call(&self, caller: FunctionId, callee: &str, origin: Origin) -> String {
        let line = origin.position.map(|position| position.line.to_string());
        let line = line.unwrap_or_else(|| format!("%{}", origin.instruction));
        format!("{}:{callee}@{line}", self.functions[caller].name)
    }

    /// The variable whose targets choose the callee, with the selector of a virtual call.
    pub fn called_pointer(&self, call: &Call) -> Option<(Var, Option<SelectorId>)> {
        match call.callee {
            Callee::Indirect(var) => Some((var, None)),
            Callee::Virtual(it) if !self.types.ignores_receivers => Some((call.args[0]?, Some(it))),
            Callee::Virtual(_) | Callee::Direct(_) => None,
        }
    }

    /// What runs when `object` is called, or with a selector, when it is the receiver.
    pub fn callee_through(
        &self,
        object: ObjectId,
        selector: Option<SelectorId>,
    ) -> Option<FunctionId> {
        match selector.zip(self.objects[object].class) {
            Some((selector, class)) => self.types.selectors[selector].target(class),
            None => self.objects[object].function,
        }
    }

    /// Adds the limits that have been passed to the widenings.
    pub fn count_limits(&mut self) {
        for (name, count) in self.limits.widenings() {
            *self.widenings.entry(name.to_owned()).or_default() += count;
        }
        self.limits = self.limits.without_hits().into();
    }

    /// The user's own code, which is all that reports list.
    pub fn defined_functions(&self) -> impl Iterator<Item = (FunctionId, &Body)> + Clone {
        let functions = self.functions.iter_enumerated();
        functions.filter(|(_, it)| it.kind == FunctionKind::Defined).map(|(id, it)| (id, &it.body))
    }

    pub fn calls_in(
        &self,
        functions: impl IntoIterator<Item = FunctionId>,
    ) -> impl Iterator<Item = (FunctionId, &Call)> {
        let calls = |function| self.body(function).calls.iter().map(move |call| (function, call));
        functions.into_iter().flat_map(calls)
    }

    /// Those of [`Self::defined_functions`].
    pub fn own_calls(&self) -> impl Iterator<Item = (FunctionId, &Call)> {
        self.calls_in(self.defined_functions().map(|(function, _)| function))
    }

    /// Solvers ask for a body when they reach its function, and never scan all of them.
    pub fn body(&self, function: FunctionId) -> &Body {
        &self.functions[function].body
    }

    /// The variables of every function, in order.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        let functions = self.functions.iter_enumerated();
        functions.flat_map(|(function, it)| {
            it.body.vars.indices().map(move |var| Value { function, var })
        })
    }

    /// The field or member that a load or store names, with its class or record.
    pub fn member_accessed(
        &self,
        function: FunctionId,
        shift: Shift,
        instruction: u32,
    ) -> Option<String> {
        match self.has_classes() {
            true => Some(self.types.fields.get(shift.field()?)?.name.clone()),
            false => {
                Some(self.source_types.path_name(self.body(function).source.access(instruction)?))
            }
        }
    }

    /// Its class, or the type that it is declared with or first used as.
    pub fn type_name(&self, object: ObjectId) -> Option<String> {
        let class = self.objects[object].class.map(|it| self.types.shown_name(it).to_owned());
        let declared =
            || Some(self.source_types.spell(*self.source_types.of_objects.get(&object)?));
        let laid_out = || {
            let typing = self.typing.as_ref()?;
            Some(typing.layouts.list[typing.allocated.get(&object)?.layout].name.clone())
        };
        class.or_else(declared).or_else(laid_out).filter(|it| !it.is_empty())
    }

    /// The allocation site that `object` counts as in a set's size.
    pub fn site_of(&self, object: ObjectId) -> ObjectId {
        self.objects[object].copy_of.unwrap_or(object)
    }
}

#[derive(Clone, Debug)]
pub struct Function {
    /// As in the source; demangled.
    pub name: String,
    /// The linker's name, where it differs.
    pub symbol: Option<String>,
    /// What the function's address points to. It has the function's position.
    pub object: ObjectId,
    pub kind: FunctionKind,
    /// Of a modelled function, where it is known and side effects are wanted.
    pub footprint: Option<Footprint>,
    pub body: Body,
}

impl Function {
    /// With no body, and no object yet.
    pub fn new(name: String, kind: FunctionKind) -> Self {
        let (object, body) = (Program::EXTERNAL, Body::default());
        Self { name, symbol: None, object, kind, footprint: None, body }
    }

    pub fn linker_name(&self) -> &str {
        self.symbol.as_ref().unwrap_or(&self.name)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionKind {
    /// Lowered from the user's program.
    Defined,
    /// Lowered from the language's own library.
    Library,
    /// Made by the frontend to pass a call on, as a lambda's class does. Reports look through it.
    Bridge,
    /// Declared only; the body comes from a model.
    Modelled,
    /// Declared only; the body lets every argument escape and returns an unknown value.
    Unmodelled,
    /// Made by the frontend: start-up code, or what unseen code may do.
    Synthetic,
}

#[derive(Clone, Debug)]
pub struct Object {
    pub name: String,
    pub kind: ObjectKind,
    pub position: Option<Position>,
    pub class: Option<TypeId>,
    /// For an object with a class and one allocation site: the class whose code has that site.
    pub made_in: Option<TypeId>,
    /// In bytes, where it is the same in every run.
    pub size: Option<u64>,
    /// Never written after its initializer.
    pub read_only: bool,
    /// Memory that a library owns and a model describes, such as `errno` or a `FILE`.
    pub library_owned: bool,
    /// The code that runs when the object is called.
    pub function: Option<FunctionId>,
    /// The addresses that a global holds at the start.
    pub initializers: Vec<Initializer>,
    /// For the object of one call to an allocation wrapper: the allocation site inside it.
    pub copy_of: Option<ObjectId>,
    /// A wrapper returns this object, and its callers know the same memory as copies of the same
    /// site. It may therefore overlap any object of that site.
    pub has_copies: bool,
}

impl Object {
    pub fn new(name: impl Into<String>, kind: ObjectKind) -> Self {
        Self {
            name: name.into(),
            kind,
            position: None,
            class: None,
            made_in: None,
            size: None,
            read_only: false,
            library_owned: false,
            function: None,
            initializers: Vec::new(),
            copy_of: None,
            has_copies: false,
        }
    }

    /// An address may be loaded from it.
    pub fn has_memory(&self) -> bool {
        !self.read_only || !self.initializers.is_empty()
    }

    /// No address can ever be loaded from it, and it cannot be called.
    pub fn is_inert(&self) -> bool {
        !self.has_memory() && self.function.is_none()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectKind {
    Stack,
    Global,
    Heap,
    Function,
    External,
}

/// The `size` bytes at `at` start out holding the address of `target`, moved by `shift`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Initializer {
    pub at: u64,
    pub size: u32,
    pub target: ObjectId,
    pub shift: Shift,
}

impl Initializer {
    /// An `at` that is not known. Solvers widen any offset this large.
    pub const ANYWHERE: u64 = u64::MAX;
}
