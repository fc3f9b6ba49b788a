//! Where a path has been: its calls, and the turns that a finding's story may need.

use crate::ir::{BlockId, FunctionId, Position};
use crate::support::dense_id;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::iter::successors;

dense_id!(FrameId);
dense_id!(TurnId);

/// A place in one chain of calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Spot {
    pub frame: FrameId,
    pub block: BlockId,
    pub position: Option<Position>,
}

pub struct CallFrame {
    pub function: FunctionId,
    /// `None` for the function that the search starts in.
    pub call: Option<Spot>,
    pub depth: u32,
}

#[derive(Default)]
pub struct Frames {
    pub list: IndexVec<FrameId, CallFrame>,
    known: FxHashMap<(Option<Spot>, FunctionId), FrameId>,
}

impl Frames {
    pub fn enter(&mut self, call: Option<Spot>, function: FunctionId) -> FrameId {
        *self.known.entry((call, function)).or_insert_with(|| {
            let depth = call.map_or(0, |it| self.list[it.frame].depth + 1);
            self.list.push(CallFrame { function, call, depth })
        })
    }

    /// The spot, and then each call that it lies within.
    pub fn outwards(&self, spot: Spot) -> impl Iterator<Item = Spot> {
        successors(Some(spot), |it| self.list[it.frame].call)
    }

    /// The block of that frame that the spot lies in or under.
    pub fn block_in(&self, frame: FrameId, spot: Spot) -> Option<BlockId> {
        self.outwards(spot).find(|it| it.frame == frame).map(|it| it.block)
    }

    /// The innermost frame that has both.
    pub fn around(&self, mut a: FrameId, mut b: FrameId) -> FrameId {
        while a != b {
            let later = if a > b { &mut a } else { &mut b };
            *later = self.list[*later].call.expect("only the first frame has no caller").frame;
        }
        a
    }
}

#[derive(Clone, Copy)]
pub enum TurnKind {
    /// The path takes a branch that nothing decides.
    Guess {
        to: BlockId,
        /// The number of the symbol whose memory the tested number came from.
        loaded_from: u32,
        /// The program counts that number up or down.
        is_count: bool,
        /// It tests a new block for null, and whether it finds it so.
        tests_block: bool,
        fails_to_allocate: bool,
        /// The tested value comes straight from outside the program, so no invariant ties it to another.
        is_free: bool,
    },
    /// Untrusted text is copied, by this function or by the code itself.
    Copy(Option<FunctionId>),
}

#[derive(Clone, Copy)]
pub struct Turn {
    pub at: Spot,
    pub kind: TurnKind,
    before: Trail,
}

/// The last turn of a path.
pub type Trail = Option<TurnId>;

#[derive(Default)]
pub struct Trails(IndexVec<TurnId, Turn>);

impl Trails {
    pub fn extend(&mut self, trail: &mut Trail, at: Spot, kind: TurnKind) {
        *trail = Some(self.0.push(Turn { at, kind, before: *trail }));
    }

    /// The latest first, back to `start`.
    pub fn since(&self, trail: Trail, start: Trail) -> impl Iterator<Item = &Turn> {
        successors(trail, |&it| self.0[it].before)
            .take_while(move |&it| Some(it) > start)
            .map(|it| &self.0[it])
    }

    /// What two paths have in common. So a branch whose sides meet again is forgotten.
    pub fn shared(&self, mut a: Trail, mut b: Trail) -> Trail {
        while a != b {
            let later = if a > b { &mut a } else { &mut b };
            *later = later.and_then(|it| self.0[it].before);
        }
        a
    }
}
