//! What a function does, as its model and its rules say.

use crate::ir::{Callee, FunctionId, SelectorId, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// What rules say of untrusted text, in a language whose objects have classes.
#[derive(Default)]
pub struct TextRules {
    /// By what a call names. They take the place of its callees' bodies.
    pub effects: FxHashMap<Callee, Vec<Effect>>,
    /// The user's own, and not those of the libraries among the inputs.
    pub own_functions: FxHashSet<FunctionId>,
    /// No object of these types holds such text.
    pub harmless: Vec<TypeId>,
    /// The interfaces through which the library calls the functions that it is given.
    pub functional: FxHashSet<TypeId>,
    /// The callees that turn an object into text, and the selectors that they do it with.
    pub printers: FxHashSet<Callee>,
    pub to_text: Vec<SelectorId>,
}

#[derive(Clone, Default)]
pub struct Behaviour {
    pub effects: Vec<Effect>,
    /// Of a function that is not followed. The last serves all later arguments.
    pub arguments: Vec<ArgumentUse>,
}

#[derive(Clone, Copy, Default)]
pub struct ArgumentUse {
    pub reads: bool,
    pub writes: bool,
    /// It may hold on to the pointer after the call.
    pub keeps: bool,
    /// The same, of the pointers that it leads to.
    pub keeps_contents: bool,
    pub may_return: bool,
}

/// A value at a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Port {
    Result,
    Argument(usize),
    /// That argument and all later ones.
    From(usize),
    /// The pointer, or each of the pointers, that the argument points to.
    Through(usize),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect {
    /// It allocates only if the value at `without` is null.
    Allocates {
        to: Port,
        without: Option<Port>,
    },
    NeverFails,
    /// The new block is all zero.
    Zeroes,
    Frees(usize),
    /// The next argument is the new size.
    Reallocates(usize),
    Returns(usize),
    /// It returns null, or a pointer into the argument.
    Finds(usize),
    /// The same arguments give the same result.
    Pure,
    /// It keeps none of its arguments, whatever its model says.
    Borrows,
    /// As `memcpy` and `memset` do.
    MovesBytes,
    FillsBytes,
    /// The text says where the data comes from.
    Source(Port, Arc<str>),
    /// The same, of a parameter as the function starts.
    Parameter(Port, Arc<str>),
    /// `shell` is the argument that must not name some other program than a shell.
    Sink {
        at: Port,
        kind: Arc<str>,
        shell: Option<usize>,
    },
    Sanitizer(Port, Proof),
    Copies {
        from: Port,
        to: Port,
        appends: bool,
    },
    /// As `printf` does, with the arguments that follow the format.
    Formats {
        format: usize,
        to: Option<Port>,
    },
}

/// When a sanitizer has made or shown its text to be harmless.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proof {
    Always,
    ResultIsZero,
    ResultIsNotZero,
    /// The result is zero, and this argument is trusted text.
    Equals(usize),
    /// The result is zero, and this argument is a constant with special characters.
    Lacks(usize),
    /// This argument is a constant list of the characters to allow.
    Spans(usize),
}

impl Behaviour {
    pub fn is_source(&self) -> bool {
        self.effects.iter().any(|it| matches!(it, Effect::Source(..)))
    }

    pub fn has_tainted_parameter(&self) -> bool {
        self.effects.iter().any(|it| matches!(it, Effect::Parameter(..)))
    }

    pub fn is_sink(&self) -> bool {
        self.effects.iter().any(|it| matches!(it, Effect::Sink { .. }))
    }

    pub fn has(&self, effect: &Effect) -> bool {
        self.effects.contains(effect)
    }
}

impl Effect {
    pub fn is_of_taint(&self) -> bool {
        use Effect::*;
        matches!(self, Source(..) | Sink { .. } | Sanitizer(..) | Copies { .. } | Formats { .. })
    }

    pub fn is_of_ownership(&self) -> bool {
        matches!(self, Self::Allocates { .. } | Self::Frees(_) | Self::Reallocates(_))
    }
}
