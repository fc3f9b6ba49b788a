//! How far the search goes, and what it gave up on.

// Sizes count the operations of a routine, and steps those that are run, on every path. No bound is a
// time, so the findings are the same on any machine.

/// A callee of this weight is entered wherever it is called, and one of the next unless far from a suspect.
pub const TINY_CALLEE: usize = 6;
pub const LIGHT_CALLEE: usize = 30;
/// Of one that has no result, and is given nothing of the path's own.
pub const SETTER: usize = 12;
/// For so many steps of a search, a callee of the next size is entered too.
pub const UNHURRIED_STEPS: usize = 300;
pub const SMALL_CALLEE: usize = 60;
pub const SMALL_CALL_STEPS: usize = 300;
/// Of a callee that allocates, frees or reads input, or that is given what is followed.
pub const CALLEE: usize = 800;
pub const CALL_STEPS: usize = 2000;
/// Of an allocator or its release, past which its calls are taken for those of `malloc` or `free`.
pub const WRAPPER_STEPS: usize = 80;
/// The same, of one that also fills the block or frees another.
pub const CONSTRUCTOR_STEPS: usize = 300;
/// Of the search of a function, past which its callers do not enter it for its exports.
pub const EXPORTER_STEPS: usize = 1500;
/// The same, times its calls.
pub const STEPS_IN_ALL_CALLERS: usize = 40_000;
/// Of the calls that are running, and of those that run one function.
pub const DEPTH: u32 = 48;
pub const RECURSION: usize = 4;
/// Of an indirect call whose callees are each entered.
pub const CALLEES: usize = 4;

/// A search has the first, and the second for each operation of its function.
pub const STEPS_OF_FUNCTION: usize = 20_000;
pub const STEPS_PER_OPERATION: usize = 40;
/// The same, for the states of one source.
pub const STEPS_OF_SOURCE: usize = 1500;
pub const SOURCE_STEPS_PER_OPERATION: usize = 2;
/// In templates from system headers, which count against neither.
pub const LIBRARY_STEPS_OF_FUNCTION: usize = 300_000;
/// A step of a state with this many cells counts four times, with twice as many nine times, and so on.
pub const CELLS_PER_STEP: usize = 48;
/// That one source may have at one block.
pub const STATES_OF_SOURCE: usize = 12;
/// For which a block is followed once other code can reach it.
pub const SHARED_EDGES: usize = 24;
/// For which a lost block is followed, in case the program is about to end.
pub const LOST_EDGES: usize = 40;
/// Of those between the same two ends, from which the most certain is told.
pub const PATHS_TO_FINDING: usize = 4;

/// Of the branches on a function's numeric parameters, which may decide whether it allocates or frees.
pub const OPTIONS: usize = 16;

/// Rounds of a loop with a known count, and the steps that they may take.
pub const UNROLLING: usize = 20;
pub const UNROLLING_STEPS: usize = 1500;
/// Rounds of any other loop.
pub const WIDENINGS: usize = 2;

/// States that are kept apart to confirm a suspect: in its own function, and in callees.
pub const CONFIRMING_WIDTH: usize = 8;
pub const WIDTH_IN_CALLEES: usize = 3;
/// Once a suspect's source has started so many states, no loop is run again to reach it.
pub const CONFIRMING_FORKS: usize = 8;
/// The blocks before a suspect's source in which they are kept apart.
pub const NEAR_BLOCKS: usize = 100;
/// Of one function's size times the suspects that are tried in it.
pub const CONFIRMING_SIZE: usize = 500_000;
/// Of the suspects with one cause.
pub const CONFIRMING_TRIES: usize = 3;
/// How many calls out a suspect is tried, and from how many callers.
pub const CONFIRMING_DEPTH: usize = 4;
pub const CONFIRMING_SEARCHES: usize = 10;
/// The size of a chain of callers that is still searched at full width.
pub const SMALL_CHAIN: usize = 200;
/// The size past which its callers are not tried.
pub const LARGE_CHAIN: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GivenUp {
    Function,
    States,
    Block,
    Text,
    Validated,
    Correlated,
    OutOfMemory,
    Unconfirmed,
}

impl GivenUp {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Function => "function with too many paths to follow them all",
            Self::States => "block or text held in too many ways",
            Self::Block => "block given to code that is not followed",
            Self::Text => "untrusted text given to code that is not followed",
            Self::Validated => "untrusted text whose characters the program tests",
            Self::Correlated => {
                "block that is allocated under one condition and freed under another"
            }
            Self::OutOfMemory => "block that is lost only if a callee runs out of memory",
            Self::Unconfirmed => "suspected bug with too many paths to confirm it",
        }
    }
}
