//! The statements that move addresses, and calls.

use super::{CallId, FunctionId, ObjectId, Place, Position, SelectorId, Shift, TestId, Var};
use smallvec::SmallVec;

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

/// The instruction that something was lowered from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    /// Its index within the function.
    pub instruction: u32,
    pub position: Option<Position>,
}
