//! The bounds that trade precision for time, and how often each was passed.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// Each entry is a limit, its value, and the widening that reports name when it is passed.
macro_rules! limits {
    ($($(#[$doc:meta])* $name:ident = $most:expr, $widening:expr;)*) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Limit { $($(#[$doc])* $name),* }
        const TABLE: &[(usize, Option<&str>)] = &[$(($most, $widening)),*];
    };
}

limits! {
    // Lowering.
    /// Of a value that is loaded or stored word by word.
    WordsInValue = 32, Some("wide value whose words are not kept apart");
    /// That the search for one word of a wide value goes back through.
    WordSearchSteps = 64, Some("wide value whose words are not kept apart");
    /// That the search for addresses in a buffer looks at.
    BufferSearchSteps = 512, Some("search for addresses in a buffer cut short");
    /// Of a struct. What lies past them may hold anything.
    LeavesInStruct = 2048, Some("struct too large to be told apart by member");
    /// The same, where only the tags on accesses describe it.
    PartsOfTaggedStruct = 4096, Some("struct too large to be told apart by member");
    /// Of structs within structs. What lies deeper may hold anything.
    StructDepth = 32, Some("struct too large to be told apart by member");
    /// Of a function that is tested for being a pool.
    PoolInstructions = 2000, Some("function too large to be tested as an allocator");
    /// That the result of such a function comes from.
    PoolValues = 96, Some("function too large to be tested as an allocator");
    /// That may fit a reflective call whose name is not known, for each of them to be followed.
    /// Past these they are unknown, and the report lists the call.
    ReflectiveTargets = 400, None;
    ReflectiveTargetsInLargeProgram = 8, None;
    MethodsOfSmallProgram = 32_000, None;

    // Passes.
    /// Of a program whose integers are followed by a solve of their own, if it runs unseen code.
    InstructionsSolvedTwice = 2_000_000, Some("program too large for its integers to be followed");
    /// Of a program whose types are used. In a larger one, the second solver would double the time.
    TypedInstructions = 2_000_000, Some("program too large for its types to be used");
    /// That are copied to each call of an allocation wrapper.
    WrapperStatements = 32, Some("allocation wrapper too long to be split");
    /// Of an allocator, with those that it calls for its result.
    AllocatorStatements = 600, Some("function too large to be tested as an allocator");
    /// To one allocator. Those that call one another might change each other's types without end.
    AllocatorVisits = 16, Some("allocator whose type did not settle");
    /// Of one pointer as different structs. Later ones are not looked at.
    UsesOfPointer = 256, Some("pointer used as too many structs to compare them all");
    /// That are followed back from a pointer to its sources.
    StructsOfPointer = 16, Some("pointer used as too many structs to compare them all");

    // Unification.
    /// Up to this many, following values finds a program's code both quicker and far more tightly
    /// than rapid type analysis, which reaches much of a standard library from any program.
    FunctionsFollowedByValue = 10_000, Some("code found by rapid type analysis");
    /// In a cycle of calls that stays polymorphic. A larger one ends up merged anyway, at many
    /// times the cost.
    FunctionsInCycle = 500, Some("cycle of calls made monomorphic");
    /// Of a copy of memory. A longer one is one range, and so merges the fields that it covers.
    WordsCopiedApart = 64, Some("long copy that merges its fields");
    /// That one occurrence may copy. Larger budgets gain nothing on the benchmark programs.
    FieldsPerOccurrence = 256, Some("types made monomorphic at the expansion bound");
    /// The same, where objects have classes. A container needs few, and the rest cost time.
    FieldsPerCall = 32, Some("types made monomorphic at the expansion bound");
    /// Of one virtual call. With more, it is no occurrence of each, and shares their types.
    TargetsInstantiated = 8, None;
    /// Each finds the integers that carry an address one dereference deeper than the last.
    IntegerRounds = 8, Some("all integers taken to carry addresses");

    // Subsets.
    /// Into one object. Later ones are known only within a word.
    OffsetsInObject = 512, Some("too many offsets into one object");
    /// The same for the regions that are read, or written, in one object.
    CellsInObject = 512, Some("too many fields in one object");
    /// Of an array that a copy takes part of. Past these, the copy is taken to have no end.
    PiecesOfCopy = 16, Some("long copy of an array taken to have no end");
    /// Past both of these, the heap is merged in spite of its types, which then only cost time.
    TypedEdges = 4_000_000, Some("heap too merged to be told apart by allocator and member");
    TypedEdgesPerStatement = 40, None;

    // The analyses that heed order.
    /// Of a callee that must-alias runs on what its caller knows.
    CalleeInstructions = 400, Some("callee too large to be followed for must-aliases");
    /// That a function is known to change. Past these, it is taken to change all.
    ChangedFields = 512, Some("function taken to change every field");
    /// In a set of the defensive analysis.
    DefensiveTargets = 64, Some("set too large to be bounded");
    /// Of calls in the defensive analysis. It bounds our own stack.
    DefensiveNesting = 48, Some("call nested too deeply to be followed");
    /// That one store of untrusted text may mark, and that one call may pass it to. The taint check
    /// counts what is past them as given up.
    HoldersOfTaintedText = 256, None;
    CalleesOfTaintedText = 32, None;
    /// That a container may be, for text that is put into it to be seen under its other names.
    AliasesOfTaintedContainer = 8, None;

    // Clients.
    /// Within one record and at no member, that a pointer is followed at. Past these, it may be anywhere.
    PositionsOfPointer = 2, None;
    /// That the page's search for one record's writers visits, beside those for each declared pointer.
    /// The page says where this has cut a list short.
    StatesForMember = 4096, None;
    /// In one function, as alias scopes for the optimizer: the largest groups of accesses.
    ScopesTried = 128, Some("function with too many alias scopes");

    // These choose between two ways to one answer.
    /// That the constraint graph gains before its order is worked out again.
    EdgesBeforeReordering = 20_000, None;
    /// Of a set that is propagated at once, and not after the small ones.
    WordsInSmallSet = 8, None;
    /// Whose callees are not worth remembering.
    ReceiversWithoutRoute = 8, None;
    /// In the pool of sets, before its garbage is collected.
    WordsBeforeCollection = 1 << 22, None;
}

#[derive(Debug)]
pub struct Limits {
    bounds: [usize; TABLE.len()],
    hits: [AtomicU64; TABLE.len()],
}

impl Default for Limits {
    fn default() -> Self {
        Self::with_bounds(std::array::from_fn(|index| TABLE[index].0))
    }
}

impl Limits {
    fn with_bounds(bounds: [usize; TABLE.len()]) -> Self {
        Self { bounds, hits: std::array::from_fn(|_| AtomicU64::new(0)) }
    }

    /// The same bounds, for a solver that keeps a count of its own.
    pub fn without_hits(&self) -> Self {
        Self::with_bounds(self.bounds)
    }

    pub fn most(&self, limit: Limit) -> usize {
        self.bounds[limit as usize]
    }

    /// Whether `count` is past the limit, which then counts as a widening.
    pub fn is_passed(&self, limit: Limit, count: usize) -> bool {
        let is_passed = count > self.most(limit);
        if is_passed {
            self.record(limit, 1);
        }
        is_passed
    }

    pub fn record(&self, limit: Limit, hits: u64) {
        self.hits[limit as usize].fetch_add(hits, Relaxed);
    }

    /// Of the limits that were passed. Several may have one name.
    pub fn widenings(&self) -> Vec<(&'static str, u64)> {
        let counts =
            TABLE.iter().zip(&self.hits).map(|(entry, hits)| (entry.1, hits.load(Relaxed)));
        counts.filter_map(|(name, count)| Some((name.filter(|_| count > 0)?, count))).collect()
    }
}

#[cfg(test)]
impl Limits {
    pub fn with(mut self, limit: Limit, most: usize) -> Self {
        self.bounds[limit as usize] = most;
        self
    }

    /// Such that the subset solver meets them in a small program.
    pub fn small() -> Self {
        Self::default()
            .with(Limit::OffsetsInObject, 12)
            .with(Limit::CellsInObject, 24)
            .with(Limit::EdgesBeforeReordering, 8)
            .with(Limit::WordsInSmallSet, 0)
            .with(Limit::ReceiversWithoutRoute, 1)
            .with(Limit::WordsBeforeCollection, 32)
    }
}
