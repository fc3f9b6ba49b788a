//! The program as a flat list of constraints over numbered variables.
//!
//! A call is stores to and a load from the slots of a function type, so direct and indirect calls
//! differ only in where that type comes from, and no call graph is needed.

use super::bounds::Bounds;
use super::dispatch::{Callees, Dispatch};
use super::flow::Node;
use super::semi::{Constructor, RESULT_SLOT, THROWN_SLOT};
use crate::ir::*;
use crate::pta::solution::Step;
use crate::support::{Limit, Limits};
use index_vec::IndexVec;
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub enum Constraint {
    /// `to` points to the object.
    Address {
        to: Node,
        object: ObjectId,
    },
    /// The type of `to` is an instance of the function's type.
    Occurrence {
        to: Node,
        function: FunctionId,
    },
    Assign {
        to: Node,
        from: Node,
        shift: Shift,
    },
    Load {
        to: Node,
        from: Cell,
    },
    Store {
        to: Cell,
        from: Node,
    },
}

/// Some bytes of what `base` points to, or a slot of the function that it points to.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub base: Node,
    pub constructor: Constructor,
    pub shift: Shift,
    pub size: u32,
}

impl Cell {
    pub fn bytes(base: Node, shift: Shift, size: u32) -> Self {
        Self { base, constructor: Constructor::Memory, shift, size }
    }

    pub fn result(base: Node) -> Self {
        Self { base, constructor: Constructor::Function, shift: Shift::exact(RESULT_SLOT), size: 1 }
    }

    pub fn thrown(base: Node) -> Self {
        Self { shift: Shift::exact(THROWN_SLOT), ..Self::result(base) }
    }

    pub fn argument(base: Node, position: usize) -> Self {
        Self { shift: Shift::exact(RESULT_SLOT + 1 + position as i64), ..Self::result(base) }
    }
}

/// What is known of a variable before solving.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Role {
    pub kind: VarKind,
    /// Memory may be reached through its value, so its type matters to other variables.
    pub used: bool,
}

/// Functions that mention each other in a cycle, or one function alone.
pub struct Group {
    pub constraints: Range<usize>,
    pub functions: Vec<FunctionId>,
    /// Its functions have one type for all their calls.
    pub is_monomorphic: bool,
}

pub struct Constraints {
    pub list: Vec<Constraint>,
    /// Parallel to `list`: the statement, where one stands behind the constraint.
    pub statements: Vec<Option<StatementId>>,
    /// Where each run of `list` that has one owner starts.
    pub owners: Vec<(usize, Owner)>,
    /// Callees come before their callers. The last group has the globals' initializers.
    pub groups: Vec<Group>,
    /// The program's variables come first, then the solver's own.
    pub numbering: Numbering,
    pub roles: Vec<Role>,
    /// With the hits of the whole solve.
    pub limits: Limits,
    /// The variable that has each function's generic type.
    pub signatures: IndexVec<FunctionId, Node>,
    /// The variable that points to each object that is named from anywhere: a global.
    pub globals: IndexVec<ObjectId, Option<Node>>,
    pub dispatch: Option<Dispatch>,
    /// With a dispatch, all that is thrown has this variable's type. It is no function's slot, as
    /// that would tie every call to its callee.
    pub thrown: Option<Node>,
    /// Per variable of the program, whether it is taken to have all of its bound. No flow into
    /// it is followed, and a preset gives it its type. Empty without a dispatch.
    pub given: Vec<bool>,
    /// Pairs of a variable and the global whose type it starts with.
    pub presets: Vec<(Node, Node)>,
}

#[derive(Clone, Copy)]
pub enum Owner {
    Function(FunctionId),
    Global(ObjectId),
}

impl Constraints {
    /// The functions of which a call is an occurrence.
    pub fn callees(&self, program: &Program, caller: FunctionId, call: CallId) -> Callees {
        let known = || program.known_callee(program.body(caller).calls[call].callee);
        let dispatched = self.dispatch.as_ref().map(|it| it.callees(program, caller, call));
        dispatched.unwrap_or_else(|| known().into_iter().collect())
    }

    /// How many fields one occurrence may copy.
    pub fn budget(&self) -> Limit {
        if self.dispatch.is_some() { Limit::FieldsPerCall } else { Limit::FieldsPerOccurrence }
    }

    pub fn bounds(&self) -> &Bounds {
        &self.dispatch.as_ref().expect("a program with filters has a dispatch").bounds
    }

    pub fn is_hub(&self, function: FunctionId) -> bool {
        self.dispatch.as_ref().is_some_and(|it| it.is_hub(function))
    }

    /// What the constraint at `position` in the list stands for in the program.
    pub fn step(&self, position: usize) -> Option<Step> {
        match self.owners[self.owners.partition_point(|&(start, _)| start <= position) - 1].1 {
            Owner::Function(function) => {
                Some(Step::Statement(function, self.statements[position]?))
            }
            Owner::Global(object) => Some(Step::Initializer(object)),
        }
    }
}
