//! One function's variables, statements and control flow.

use super::{FunctionId, ObjectId, Place, Position, SelectorId, Shift, TestId, TypeId, dense_id};
use index_vec::IndexVec;
use smallvec::SmallVec;

dense_id!(
    /// An SSA variable of one function. One that nothing defines is a null pointer.
    Var
);
dense_id!(StatementId);
dense_id!(CallId);
dense_id!(BlockId);

#[derive(Clone, Debug, Default)]
pub struct Body {
    /// `None` where the parameter cannot carry an address.
    pub params: Vec<Option<Var>>,
    /// Receives every argument past `params`.
    pub rest: Option<Var>,
    /// Every returned value is merged into it.
    pub result: Option<Var>,
    /// Every exception that leaves the function is merged into it. Where exceptions go through
    /// memory, it may be the second word of the result.
    pub thrown: Option<Var>,
    /// The first parameter is the object that the function is called on. Known before the rest of
    /// the body is.
    pub has_receiver: bool,
    pub vars: IndexVec<Var, VarKind>,
    /// A type that every object in the variable has. Empty where the language enforces none.
    pub types: IndexVec<Var, Option<TypeId>>,
    /// The casts that are checked when the program runs.
    pub casts: Vec<CheckedCast>,
    /// Where the user's code takes an object's lock.
    pub locks: Vec<Lock>,
    pub statements: IndexVec<StatementId, Statement>,
    /// Parallel to `statements`.
    pub origins: IndexVec<StatementId, Origin>,
    pub calls: IndexVec<CallId, Call>,
    /// The dereference sites, whether or not the value moved can carry an address.
    pub sites: Vec<Site>,
    /// Every access to memory, sites or not. Filled only when side effects are wanted.
    pub accesses: Vec<Site>,
    /// Empty for a body whose statements may run in any order, such as a model's.
    pub blocks: IndexVec<BlockId, Block>,
    /// Filled only when it is wanted, and where the language defines it exactly.
    pub flow: Option<std::sync::Arc<super::flow::Flow>>,
    /// Filled only when a query needs names.
    pub names: Vec<Name>,
}

impl Body {
    /// Drops the statements that `keep` refuses, with their origins.
    pub fn retain(&mut self, keep: impl Fn(&Statement) -> bool) {
        self.retain_at(|statement, _| keep(statement));
    }

    pub fn retain_at(&mut self, keep: impl Fn(&Statement, Origin) -> bool) {
        let mut kept = 0;
        for id in self.statements.indices() {
            if keep(&self.statements[id], self.origins[id]) {
                (self.statements[kept], self.origins[kept]) =
                    (self.statements[id], self.origins[id]);
                kept += 1;
            }
        }
        self.statements.truncate(kept);
        self.origins.truncate(kept);
    }

    /// As in code that was compiled without them.
    pub fn lacks_source_names(&self) -> bool {
        self.names.iter().all(|name| !name.is_from_source() || name.text == "this")
    }

    pub fn declared_type(&self, var: Var) -> Option<TypeId> {
        self.types.get(var).copied().flatten()
    }

    /// The variable that gets the argument at `position`.
    pub fn receiver(&self, position: usize) -> Option<Var> {
        self.params.get(position).copied().unwrap_or(self.rest)
    }

    pub fn var_at(&self, end: End) -> Option<Var> {
        match end {
            End::Argument(position) => self.receiver(position),
            End::Result => self.result,
            End::Thrown => self.thrown,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VarKind {
    /// A pointer, or an aggregate or vector with a pointer in it.
    Pointer,
    /// Bits that may hold all or part of an address: an integer, a byte, a float.
    Data,
}

/// A variable that several statements define, as a phi does, takes the value of any of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statement {
    /// A new stack or heap object. Each object has one such statement.
    Allocate {
        to: Var,
        object: ObjectId,
    },
    /// The address of a global, constant or function. For a function, this is one *occurrence*.
    AddressOf {
        to: Var,
        object: ObjectId,
    },
    /// Also a cast that filters nothing, and one input of a phi or select.
    Copy {
        to: Var,
        from: Var,
    },
    /// Copies the objects that pass the test, and those that have no class.
    Cast {
        to: Var,
        from: Var,
        test: TestId,
    },
    Offset {
        to: Var,
        from: Var,
        shift: Shift,
    },
    /// `to` gets every address held in bytes that overlap the place.
    Load {
        to: Var,
        from: Place,
    },
    Store {
        to: Place,
        from: Var,
    },
    /// Copies `size` bytes, or [`Place::OPEN_ENDED`], keeping their order.
    CopyMemory {
        to: Var,
        from: Var,
        size: u32,
    },
    Call(CallId),
    /// Any escaped address: a load from anywhere in [`super::Program::EXTERNAL`].
    Unknown {
        to: Var,
        cause: Cause,
    },
    /// Hands an address to unseen code: a store to anywhere in [`super::Program::EXTERNAL`]. What
    /// that code then does with it is spelled out by a synthetic root, so solvers need no rule.
    Escape {
        from: Var,
    },
}

impl Statement {
    /// The same statement over other variables. A call's are in its [`Call`], and stay.
    pub fn with_vars(self, mut rename: impl FnMut(Var) -> Var) -> Self {
        self.try_with_vars(|var| Some(rename(var))).expect("every variable has a new name")
    }

    /// As [`Self::with_vars`]; `None` if any variable has no new name.
    pub fn try_with_vars(mut self, mut rename: impl FnMut(Var) -> Option<Var>) -> Option<Self> {
        match &mut self {
            Self::Allocate { to: var, .. }
            | Self::AddressOf { to: var, .. }
            | Self::Unknown { to: var, .. }
            | Self::Escape { from: var } => *var = rename(*var)?,
            Self::Copy { to, from }
            | Self::Cast { to, from, .. }
            | Self::Offset { to, from, .. }
            | Self::Load { to, from: Place { base: from, .. } }
            | Self::Store { to: Place { base: to, .. }, from }
            | Self::CopyMemory { to, from, .. } => (*to, *from) = (rename(*to)?, rename(*from)?),
            Self::Call(_) => {}
        }
        Some(self)
    }

    /// The variable written. A call's is in its [`Call`].
    pub fn defines(&self) -> Option<Var> {
        match *self {
            Self::Allocate { to, .. }
            | Self::AddressOf { to, .. }
            | Self::Copy { to, .. }
            | Self::Cast { to, .. }
            | Self::Offset { to, .. }
            | Self::Load { to, .. }
            | Self::Unknown { to, .. } => Some(to),
            Self::Store { .. } | Self::CopyMemory { .. } | Self::Call(_) | Self::Escape { .. } => {
                None
            }
        }
    }
}

/// Why a value is unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    UnseenCode,
    InlineAssembly,
    IntegerAddress,
    UnmodelledInstruction,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    /// `None` where the argument is no pointer and cannot carry one.
    pub args: SmallVec<[Option<Var>; 2]>,
    pub result: Option<Var>,
    /// Receives what the callee throws.
    pub thrown: Option<Var>,
    pub origin: Origin,
    pub kind: CallKind,
}

/// A way for a value to pass between a call and its callee.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum End {
    Argument(usize),
    Result,
    Thrown,
}

impl Call {
    /// Each with the caller's variable.
    pub fn ends(&self) -> impl Iterator<Item = (End, Option<Var>)> {
        let args = self.args.iter().enumerate().map(|(at, &arg)| (End::Argument(at), arg));
        args.chain([(End::Result, self.result), (End::Thrown, self.thrown)])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    /// One occurrence of the function.
    Direct(FunctionId),
    /// Calls each target's [`super::Object::function`]; other targets are ignored.
    Indirect(Var),
    /// Calls what the class of each target of the first argument selects, with that target.
    Virtual(SelectorId),
}

impl Callee {
    pub fn direct(self) -> Option<FunctionId> {
        match self {
            Self::Direct(function) => Some(function),
            Self::Indirect(_) | Self::Virtual(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallKind {
    /// Written in the program, and run by a [`Statement::Call`].
    Plain,
    /// Written in the program, and replaced by its model's statements. Only queries read it.
    Replaced,
    /// Made by a model or by synthetic code, and run by a [`Statement::Call`].
    Callback,
    /// A callback that runs only once, whoever asks first, and so has no calling context.
    Initializer,
    /// A callback that runs in a thread of its own, which its first argument stands for.
    Spawn,
}

impl CallKind {
    pub fn is_written(self) -> bool {
        matches!(self, Self::Plain | Self::Replaced)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Lock {
    pub on: Var,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug)]
pub struct CheckedCast {
    pub from: Var,
    pub to: TypeId,
    pub origin: Origin,
}

/// The instruction that something was lowered from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    /// Its index within the function.
    pub instruction: u32,
    pub position: Option<Position>,
}

#[derive(Clone, Copy, Debug)]
pub struct Site {
    /// Points into the object touched.
    pub base: Var,
    /// From `base` to the first byte touched.
    pub shift: Shift,
    pub access: Access,
    /// In bytes.
    pub size: u32,
    /// No object smaller than this can be touched: the size, plus any in-bounds constant offset.
    pub least_object_size: u32,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    Load,
    Store,
}

/// Holds the statements whose origin lies between its first instruction and the next block's.
#[derive(Clone, Debug, Default)]
pub struct Block {
    pub first_instruction: u32,
    pub successors: SmallVec<[BlockId; 2]>,
    /// Where an exception thrown in the block goes.
    pub handlers: SmallVec<[BlockId; 2]>,
}

/// A name that users can ask about: `p` from the source, or `%5` from the input's own text.
/// One name may have several entries, and then means all of them.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub holder: Holder,
    /// Where the language enforces it.
    pub declared: Option<TypeId>,
    pub position: Option<Position>,
}

impl Name {
    pub fn is_from_source(&self) -> bool {
        !self.text.starts_with('%')
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Holder {
    Var(Var),
    /// The variable lives in this object.
    Memory(ObjectId),
}
