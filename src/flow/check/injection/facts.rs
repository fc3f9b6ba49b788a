//! What is known to be untrusted, and how that came about.

use crate::ir::{CallId, FieldId, FunctionId, Origin, Var};
use crate::support::dense_id;
use std::sync::Arc;

dense_id!(FactId);

/// What of a variable is untrusted.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Part {
    /// It, and all that can be read from it.
    Whole,
    Field(FieldId),
}

/// The parameter that a fact depends on. One that depends on none holds for every caller.
pub type Entry = Option<(usize, Part)>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fact {
    pub function: FunctionId,
    pub entry: Entry,
    pub var: Var,
    pub part: Part,
    /// The text was put into the object here, so wherever the variable got that from has it too.
    pub is_written: bool,
}

/// The last thing that happened to the text.
#[derive(Clone)]
pub enum Step {
    Read {
        by: Option<FunctionId>,
        from: Arc<str>,
    },
    /// Nothing that is worth telling.
    Moved,
    Copied(Option<FunctionId>),
    /// Into the fact's function, from the call at the step.
    Entered,
    /// Out of a call whose argument is the previous fact. This is the callee's last fact.
    Returned(FactId),
}

#[derive(Clone)]
pub struct Cause {
    pub previous: Option<FactId>,
    pub step: Step,
    pub at: (FunctionId, Origin),
}

/// Untrusted text arrives at a sink.
#[derive(Clone)]
pub struct Hit {
    pub fact: FactId,
    /// From the fact's function down to the sink, through those that only hand the text on.
    pub calls: Vec<(FunctionId, CallId)>,
    pub kind: Arc<str>,
}
