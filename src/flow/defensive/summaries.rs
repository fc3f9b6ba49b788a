//! What is known of each function, for each view of its arguments.

use super::heap::Heap;
use super::labels::{Label, Labels};
use crate::ir::{CallId, FieldId, FunctionId, Linker, Var};
use crate::pta::FlowOptions;
use crate::support::dense_id;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::rc::Rc;

dense_id!(SummaryId);

pub struct Summary {
    /// `None` if the function never returns.
    pub exit: Option<Heap>,
    pub record: Record,
    /// The register of the exit that has the caller's first node.
    pub first_kept: usize,
}

/// One callee of one call.
#[derive(Clone)]
pub struct Entered {
    pub call: CallId,
    pub summary: SummaryId,
    /// The labels of the caller's nodes.
    pub passed: Box<[Option<Label>]>,
}

pub struct Analyser<'l> {
    pub linker: &'l mut dyn Linker,
    pub options: FlowOptions,
    pub labels: Labels,
    pub summaries: IndexVec<SummaryId, (FunctionId, Rc<Summary>)>,
    /// By the function, its fuel and its entry; `None` while it is being analysed.
    pub known: FxHashMap<(FunctionId, usize, Heap), Option<SummaryId>>,
    pub finals: FxHashMap<FieldId, Option<Label>>,
    pub nesting: usize,
}

/// What a block did when it was last run.
#[derive(Clone, Default)]
pub struct Record {
    pub observed: Vec<Observed>,
    pub calls: Vec<Entered>,
    /// What it gives to final fields.
    pub stored: Vec<(FieldId, Option<Label>)>,
    /// The fields that it may change in objects that are not private.
    pub changed: Vec<FieldId>,
    pub changes_all: bool,
    pub exit: Option<Heap>,
}

#[derive(Clone, Copy)]
pub struct Observed {
    pub var: Var,
    pub label: Option<Label>,
    /// The instruction, if it defines the variable.
    pub definition: Option<u32>,
}
