//! One function's variables, statements, sites and names.

use super::*;
use index_vec::IndexVec;
use smallvec::SmallVec;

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
    /// The control flow among the statements' origins, for the passes. A model's body has none.
    pub outline: IndexVec<BlockId, OutlineBlock>,
    /// Filled only when it is wanted, and where what happens is known exactly.
    pub code: Option<std::sync::Arc<Code>>,
    /// Filled only when a query needs names.
    pub names: Vec<Name>,
    /// Filled only with the program's [`SourceTypes`].
    pub source: SourceUses,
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
pub struct OutlineBlock {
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
