//! Answers, and the objects and places in them.

use crate::ir::{ObjectId, Position, Program};
use crate::pta::sets::ObjectSet;
use crate::report::{self, phrases};
use std::fmt;
use std::sync::Arc;

/// An [`Answer`] that borrows nothing, so it can be stored or sent to another thread, and outlives
/// its [`Solved`]. It keeps the program's names alive, but not the solver's memory.
#[derive(Clone)]
pub struct OwnedAnswer {
    /// `None` for an unreachable answer.
    targets: Option<(Arc<Program>, Arc<ObjectSet>)>,
    /// Of an unknown one.
    cause: Option<String>,
}

/// What a pointer may point to, or a call may run.
#[derive(Clone, Debug)]
pub enum Answer<'a> {
    /// It is null, or one of these.
    Known(Targets<'a>),
    /// It may also be memory or code that the analysis cannot see.
    Unknown {
        /// The likeliest reason, for people.
        cause: String,
        /// Those of the program's own objects that it may be, and any `<external>`.
        targets: Targets<'a>,
    },
    /// The code never runs.
    Unreachable,
}

/// A set of objects. It is cheap to clone.
#[derive(Clone)]
pub struct Targets<'a>(pub(super) &'a Arc<Program>, pub(super) Arc<ObjectSet>);

/// An allocation site, a variable in memory, or a function.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Object<'a> {
    /// As in reports.
    pub name: &'a str,
    /// `stack`, `global`, `heap`, `function` or `external`.
    pub kind: &'static str,
    /// Where it is made or declared.
    pub location: Option<Location<'a>>,
    program: &'a Program,
    id: ObjectId,
}

/// A place in the source. It shows as `file:line`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location<'a> {
    /// As it was named to the compiler.
    pub file: &'a str,
    /// From 1.
    pub line: u32,
    /// From 1; 0 where only the line is known.
    pub column: u32,
}

/// A dereference or a call.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Site<'a> {
    /// The function that it is in.
    pub function: &'a str,
    /// `None` without debug information.
    pub location: Option<Location<'a>>,
    /// Its targets or callees.
    pub answer: Answer<'a>,
}

impl From<Answer<'_>> for OwnedAnswer {
    fn from(answer: Answer) -> Self {
        let (targets, cause) = match answer {
            Answer::Known(targets) => (Some(targets), None),
            Answer::Unknown { cause, targets } => (Some(targets), Some(cause)),
            Answer::Unreachable => (None, None),
        };
        Self { targets: targets.map(|Targets(program, set)| (program.clone(), set)), cause }
    }
}

impl OwnedAnswer {
    /// The answer that it was made from.
    pub fn get(&self) -> Answer<'_> {
        match (
            self.targets.as_ref().map(|(program, set)| Targets(program, set.clone())),
            self.cause.clone(),
        ) {
            (Some(targets), None) => Answer::Known(targets),
            (Some(targets), Some(cause)) => Answer::Unknown { cause, targets },
            (None, _) => Answer::Unreachable,
        }
    }
}

impl fmt::Debug for OwnedAnswer {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.get().fmt(out)
    }
}

impl<'a> Targets<'a> {
    /// In the program's order.
    pub fn iter(&self) -> impl Iterator<Item = Object<'a>> {
        let program = &**self.0;
        self.1.iter().map(move |id| {
            let object = &program.objects[id];
            let location = location(program, object.position);
            Object {
                name: &object.name,
                kind: report::kind_name(object.kind),
                location,
                program,
                id,
            }
        })
    }
}

impl fmt::Debug for Targets<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_set().entries(self.iter().map(|object| object.name)).finish()
    }
}

impl Object<'_> {
    /// Its class, or the type that it is declared with or first used as.
    pub fn type_name(&self) -> Option<String> {
        self.program.type_name(self.id)
    }

    /// For people: a block of the heap is its type, and the line that asks for it.
    pub fn label(&self) -> String {
        phrases::label(self.program, self.id)
    }
}

impl PartialEq for Object<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.name, self.kind, self.location) == (other.name, other.kind, other.location)
    }
}

impl Eq for Object<'_> {}

impl fmt::Debug for Object<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut out = out.debug_struct("Object");
        out.field("name", &self.name)
            .field("kind", &self.kind)
            .field("location", &self.location)
            .finish()
    }
}

impl fmt::Display for Location<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}:{}", self.file, self.line)
    }
}

pub(super) fn location(program: &Program, position: Option<Position>) -> Option<Location<'_>> {
    position.map(|at| Location {
        file: &program.files[at.file],
        line: at.line.get(),
        column: at.column,
    })
}
