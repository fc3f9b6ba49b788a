//! What is known at one point of a set of paths.
//!
//! As in ESP (Das, Lerner and Seigle), a state follows at most one block or one untrusted text. So the
//! number of states grows with the sum of those, and not with their combinations.

use super::facts::Facts;
use super::memory::{Bases, Memory, MemoryCell};
use super::symbols::{Meaning, SymbolId, Symbols, Term};
use super::trail::{FrameId, Spot, Trail};
use crate::ir::FunctionId;
use smallvec::SmallVec;
use std::sync::Arc;

#[derive(Clone, Default)]
pub struct PathState {
    /// Between blocks: the values of the live temporaries, in order.
    pub values: Vec<Term>,
    pub memory: Memory,
    pub facts: Facts,
    /// `None` for the states that stand for all paths, from which the others start.
    pub tracked: Option<Box<Tracked>>,
    pub trail: Trail,
    /// Since the last head of a loop, it has met an exit that it could not tell from staying.
    pub may_loop_long: bool,
    /// The number of cells at which its garbage is next collected.
    pub cells_allowed: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Status {
    Allocated,
    /// It was allocated, and a callee has freed or kept it.
    HandedOver,
    /// It was allocated, and nothing leads to it. That is a leak unless the program is about to end.
    Lost,
    Freed,
    /// It was freed, and a use has been reported.
    Used,
    Tainted,
}

#[derive(Clone)]
pub struct Tracked {
    pub status: Status,
    /// The call that allocated, freed or read it.
    pub source: (Spot, FunctionId),
    /// The trail up to that call, and up to the last turn that must not be forgotten.
    pub start: Trail,
    pub anchor: Trail,
    pub block: SymbolId,
    /// Where the steps of its source are counted.
    pub account: usize,
    /// The edges that it has taken since the block was lost, or since other code could reach it.
    pub idle_edges: usize,
    /// The source's variables that hold the block, with the depths of their frames.
    pub variables: SmallVec<[(u32, u32); 4]>,
    /// Where something last stopped holding it.
    pub last_loss: Option<(Spot, Loss)>,
    /// That was in a callee that had guessed its way there.
    pub is_astray: bool,
    /// Since the source, an allocation has failed in a callee.
    pub is_out_of_memory: bool,
    /// It was joined with a state that knew otherwise, for want of room.
    pub is_blurred: bool,
    /// Of a block that is lost: the frame that has seen so.
    pub lost_in: FrameId,
    /// The depth of the frame that decided by the block's own contents whether to free it.
    pub counted_in: Option<u32>,
    /// Sorted.
    pub marks: SmallVec<[Mark; 2]>,
    pub origin: Option<Arc<str>>,
    /// Texts that are harmless if the value is zero, or if it is not.
    pub proofs: SmallVec<[(Mark, Term, bool); 1]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    Overwritten,
    HolderFreed,
    Discarded,
    Returned,
    Thrown,
}

/// Untrusted text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Mark {
    pub base: SymbolId,
    /// `None` for all that lies in no buffer of its own.
    pub buffer: Option<i64>,
    /// The memory holds pointers to such texts.
    pub is_table: bool,
}

impl Mark {
    pub fn at(symbols: &Symbols, pointer: Term) -> Self {
        Self {
            base: symbols.base(pointer),
            buffer: symbols.buffer(pointer).map(|it| it.0),
            is_table: false,
        }
    }

    /// The bounds of a buffer may have come to light since it was marked.
    pub fn covers(self, other: Self) -> bool {
        let is_same = self.buffer == other.buffer
            || self.buffer.or(other.buffer) == Some(0) && self.buffer.and(other.buffer).is_none();
        self.base == other.base && self.is_table == other.is_table && is_same
    }
}

impl PathState {
    pub fn status(&self) -> Option<Status> {
        self.tracked.as_ref().map(|it| it.status)
    }

    /// The block, if it is in one of these states.
    pub fn block_if(&self, wanted: &[Status]) -> Option<SymbolId> {
        self.tracked.as_ref().filter(|it| wanted.contains(&it.status)).map(|it| it.block)
    }

    /// What it follows, and then all memory that leads there.
    pub fn carriers(&self, symbols: &Symbols) -> Bases {
        let mut found = Bases::new();
        match self.tracked.as_deref() {
            None | Some(Tracked { status: Status::HandedOver | Status::Lost, .. }) => return found,
            Some(Tracked { status: Status::Tainted, marks, .. }) => {
                found.extend(marks.iter().map(|it| it.base))
            }
            Some(tracked) => found.push(tracked.block),
        }
        self.memory.add_holders(symbols, &mut found);
        found
    }
}

/// Marks that last until the next collection.
#[derive(Default)]
pub struct Collector {
    marks: Vec<u32>,
    round: u32,
}

/// Of the cells outside private memory. Past this many, the oldest are forgotten, and first those that say nothing.
const MOST_OPEN_CELLS: usize = 16;
const MOST_OPEN_CELLS_TO_CONFIRM: usize = 64;
/// Past this many, those of the oldest conditions are forgotten.
const MOST_FACTS: usize = 128;

impl Collector {
    /// Drops the cells and facts that neither the state's values nor `roots` lead to.
    pub fn collect(
        &mut self,
        symbols: &Symbols,
        state: &mut PathState,
        roots: &[Term],
        confirms: bool,
    ) {
        self.round += 1;
        self.marks.resize(symbols.count().max(self.marks.len()), 0);
        self.marks[Term::NO_SYMBOL.index()] = self.round;
        let carriers = state.carriers(symbols);
        // Memory that can no longer be named may still be what keeps a block from leaking.
        let kept = carriers
            .iter()
            .filter(|&&it| state.status() == Some(Status::Allocated) && it != Term::NO_SYMBOL);
        let tested =
            state.tracked.iter().flat_map(|it| it.proofs.iter().map(|proof| proof.1.symbol));
        let all_roots =
            state.values.iter().chain(roots).map(|it| it.symbol).chain(kept.copied()).chain(tested);
        all_roots.for_each(|it| self.mark(symbols, it));
        let cells = &mut state.memory.cells;
        let mut is_kept = SmallVec::<[bool; 128]>::from_elem(false, cells.len());
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (cell, is_kept) in cells.iter().zip(&mut is_kept).filter(|it| !*it.1) {
                let is_needed = carriers.contains(&symbols.base(cell.value))
                    && self.is_live(symbols, symbols.base(cell.at));
                if is_needed || self.is_live(symbols, cell.at.symbol) {
                    self.mark(symbols, cell.value.symbol);
                    (*is_kept, has_grown) = (true, true);
                }
            }
        }
        let mut is_kept = is_kept.into_iter();
        cells.retain(|_| is_kept.next() == Some(true));
        state.facts.0.retain(|it| self.is_live(symbols, it.0));
        let mut extra = state.facts.0.len().saturating_sub(MOST_FACTS);
        state.facts.0.retain(|it| {
            let is_dropped = extra > 0 && matches!(symbols[it.0].meaning, Meaning::Expression(..));
            extra -= usize::from(is_dropped);
            !is_dropped
        });
        state.memory.escaped.retain(|&it| self.is_live(symbols, it));
        if let Some(tracked) = &mut state.tracked {
            tracked.marks.retain(|it| self.is_live(symbols, it.base));
        }
        let most = if confirms { MOST_OPEN_CELLS_TO_CONFIRM } else { MOST_OPEN_CELLS };
        if cells.len() > most {
            let is_open = |it: &MemoryCell| {
                !symbols.is_made(symbols.base(it.at)) && !carriers.contains(&symbols.base(it.value))
            };
            let worth = |it: &MemoryCell| {
                (
                    !it.is_initial || state.facts.get(it.value.symbol).is_some(),
                    it.value.symbol.max(it.at.symbol),
                )
            };
            let mut all = Vec::from_iter(cells.iter().filter(|it| is_open(it)).map(worth));
            if let Some(extra) = all.len().checked_sub(most).filter(|&it| it > 0) {
                // The newest stay whatever they say, since a pointer may be about to be read again.
                let newest = all.select_nth_unstable_by_key(extra + most / 2, |it| it.1).1.1;
                let least = *all.select_nth_unstable(extra + most / 2).1;
                cells.retain(|it| !is_open(it) || worth(it) >= least || worth(it).1 >= newest);
            }
        }
        state.cells_allowed = (cells.len() + state.facts.0.len()) * 3 / 2 + MOST_OPEN_CELLS;
    }

    #[inline]
    fn mark(&mut self, symbols: &Symbols, symbol: SymbolId) {
        if std::mem::replace(&mut self.marks[symbol.index()], self.round) != self.round {
            self.mark_parts(symbols, symbol);
        }
    }

    fn mark_parts(&mut self, symbols: &Symbols, symbol: SymbolId) {
        self.mark(symbols, symbols.base(Term::of(symbol)));
        if let Meaning::Expression(_, left, right) = symbols[symbol].meaning {
            self.mark(symbols, left.symbol);
            self.mark(symbols, right.symbol);
        }
    }

    #[inline]
    fn is_live(&self, symbols: &Symbols, symbol: SymbolId) -> bool {
        self.marks[symbol.index()] == self.round || self.can_be_named(symbols, symbol)
    }

    fn can_be_named(&self, symbols: &Symbols, symbol: SymbolId) -> bool {
        match symbols[symbol].meaning {
            Meaning::Global(_) | Meaning::Function(_) => true,
            Meaning::Expression(_, left, right) => {
                self.is_live(symbols, left.symbol) && self.is_live(symbols, right.symbol)
            }
            _ => false,
        }
    }
}
