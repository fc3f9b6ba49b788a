//! A bug, and the story of how a run comes to it.

use super::state::Loss;
use crate::ir::{BlockId, Callee, FunctionId, Position};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Check {
    UseAfterFree,
    DoubleFree,
    Leak,
    Taint,
}

impl Check {
    pub const ALL: [Self; 4] = [Self::UseAfterFree, Self::DoubleFree, Self::Leak, Self::Taint];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|it| it.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::UseAfterFree => "use-after-free",
            Self::DoubleFree => "double-free",
            Self::Leak => "leak",
            Self::Taint => "taint",
        }
    }
}

#[derive(Clone)]
pub struct Finding {
    pub check: Check,
    pub steps: Vec<StoryStep>,
    /// Among the steps: where it is allocated, freed or read, and where the bug shows.
    pub source: usize,
    pub place: usize,
    /// The branches on the way that nothing decides. A failed allocation counts for several.
    pub doubts: usize,
    /// The function that has both ends, and its call that leads to the source.
    pub(super) owner: (FunctionId, BlockId),
    /// The block of that function in which the bug shows, or under which.
    pub(super) end: Option<BlockId>,
    /// From where the search started to the owner.
    pub(super) callers: Vec<FunctionId>,
    /// Findings that share it and their check are one.
    pub(super) cause: (FunctionId, BlockId),
    /// For a block that other paths free: the early return, next round or callee that loses it.
    pub(super) skips_clean_up: Option<(FunctionId, BlockId)>,
}

#[derive(Clone)]
pub struct StoryStep {
    pub function: FunctionId,
    pub position: Option<Position>,
    pub event: Event,
}

/// A function here is the one that is called at the step.
#[derive(Clone)]
pub enum Event {
    Allocated(FunctionId),
    Freed(FunctionId),
    FreedAgain(FunctionId),
    Used(Option<FunctionId>),
    Lost(Loss),
    /// Another block, which is allocated at the step, has the same fate.
    AlsoLost,
    /// With where the text comes from.
    Read(Option<FunctionId>, Arc<str>),
    Copied(Option<FunctionId>),
    /// With what the text is used as.
    Sink(Callee, Arc<str>),
    Calls(FunctionId),
    Branch {
        to: Option<Position>,
        fails_to_allocate: bool,
    },
}
