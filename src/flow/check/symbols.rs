//! The values of a path: numbers, and symbols for what is not known.

use super::interval::Interval;
use super::trail::Spot;
use crate::ir::ssa::{FieldKey, Operator};
use crate::ir::{FunctionId, ObjectId};
use crate::support::dense_id;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::ops::{Index, IndexMut};

/// Of an expression. A deeper one is a symbol like any other.
const DEEPEST: u8 = 5;

dense_id!(SymbolId);

/// A symbol plus a constant. A number has the symbol [`Term::NO_SYMBOL`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term {
    pub symbol: SymbolId,
    pub offset: i64,
}

impl Term {
    pub const NO_SYMBOL: SymbolId = SymbolId::from_raw_unchecked(0);
    pub const ZERO: Self = Self::number(0);

    pub const fn number(offset: i64) -> Self {
        Self { symbol: Self::NO_SYMBOL, offset }
    }

    pub fn of(symbol: SymbolId) -> Self {
        Self { symbol, offset: 0 }
    }

    pub fn as_number(self) -> Option<i64> {
        (self.symbol == Self::NO_SYMBOL).then_some(self.offset)
    }

    pub fn plus(self, more: i64) -> Self {
        Self { offset: self.offset.wrapping_add(more), ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    Operator(Operator),
    /// The left plus so many times the right.
    Index(u32),
    /// Names a call of a pure function, by its arguments.
    Call,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Meaning {
    Unknown,
    /// The address of memory that this search has made.
    Slot,
    Record,
    Block,
    Global(ObjectId),
    Function(FunctionId),
    Expression(Formula, Term, Term),
}

#[derive(Clone, Copy)]
pub struct Symbol {
    pub meaning: Meaning,
    /// What holds on every path.
    pub range: Interval,
    /// For a number: the base of the memory that it was read from.
    pub loaded_from: SymbolId,
    /// For a pointer that was in memory before the path began: where.
    pub field: Option<FieldKey>,
    /// It stands for several values, so it may equal another block, or not point into its base.
    pub is_uncertain: bool,
    /// It depends on what the library has returned, or on a parameter of an entry point.
    pub is_free: bool,
    /// It is a character of untrusted text.
    pub is_tainted: bool,
    /// It comes from a member that the program counts up or down.
    pub is_count: bool,
    /// It is the base of memory that the code indexes.
    pub is_array: bool,
    depth: u8,
}

pub struct Symbols {
    list: IndexVec<SymbolId, Symbol>,
    /// What each points into, which may be itself.
    bases: IndexVec<SymbolId, SymbolId>,
    known: FxHashMap<Meaning, SymbolId>,
    /// Where each block was allocated, and by what.
    pub births: FxHashMap<SymbolId, (Spot, FunctionId)>,
    /// The starts and ends of the texts within each base.
    pub buffers: FxHashMap<SymbolId, Vec<(i64, i64)>>,
}

impl Index<SymbolId> for Symbols {
    type Output = Symbol;

    fn index(&self, id: SymbolId) -> &Symbol {
        &self.list[id]
    }
}

impl IndexMut<SymbolId> for Symbols {
    fn index_mut(&mut self, id: SymbolId) -> &mut Symbol {
        &mut self.list[id]
    }
}

impl Symbols {
    pub fn new() -> Self {
        let mut symbols = Self {
            list: IndexVec::new(),
            bases: IndexVec::new(),
            known: FxHashMap::default(),
            births: FxHashMap::default(),
            buffers: FxHashMap::default(),
        };
        symbols.add(Meaning::Unknown, Interval::ZERO);
        symbols
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    pub fn add(&mut self, meaning: Meaning, range: Interval) -> Term {
        self.bases.push(self.list.next_idx());
        Term::of(self.list.push(Symbol {
            meaning,
            range,
            loaded_from: Term::NO_SYMBOL,
            field: None,
            is_uncertain: false,
            is_free: false,
            is_tainted: false,
            is_count: false,
            is_array: false,
            depth: 0,
        }))
    }

    pub fn unknown(&mut self) -> Term {
        self.add(Meaning::Unknown, Interval::ALL)
    }

    /// A pointer to somewhere in what `pointer` points into.
    pub fn within(&mut self, pointer: Term, range: Interval) -> Term {
        let new = self.add(Meaning::Unknown, range);
        if pointer.as_number().is_some() {
            return new;
        }
        self.bases[new.symbol] = self.base(pointer);
        self[new.symbol].is_uncertain =
            self[pointer.symbol].is_uncertain && self.base(pointer) != pointer.symbol;
        new.plus(pointer.offset)
    }

    /// The address of a global or function.
    pub fn address(&mut self, meaning: Meaning) -> Term {
        if let Some(&known) = self.known.get(&meaning) {
            return Term::of(known);
        }
        let new = self.add(meaning, Interval::POSITIVE);
        self.known.insert(meaning, new.symbol);
        new
    }

    /// The same operands give the same symbol. It points into what `pointer` does, if there is one.
    pub fn expression(
        &mut self,
        (formula, left, right): (Formula, Term, Term),
        range: Interval,
        pointer: Option<Term>,
    ) -> Term {
        let meaning = Meaning::Expression(formula, left, right);
        if let Some(&known) = self.known.get(&meaning) {
            return Term::of(known);
        }
        let (left, right) = (self[left.symbol], self[right.symbol]);
        let new = match pointer {
            Some(pointer) => self.within(Term::of(pointer.symbol), range).symbol,
            None => self.add(Meaning::Unknown, range).symbol,
        };
        let is_character = range != Interval::BOOLEAN && pointer.is_none();
        self[new].is_tainted = is_character && (left.is_tainted || right.is_tainted);
        self[new].is_free = left.is_free || right.is_free;
        self[new].is_count = left.is_count || right.is_count;
        self[new].loaded_from = left.loaded_from.max(right.loaded_from);
        if left.depth.max(right.depth) < DEEPEST {
            (self[new].meaning, self[new].depth) = (meaning, left.depth.max(right.depth) + 1);
            self.known.insert(meaning, new);
        }
        Term::of(new)
    }

    pub fn base(&self, pointer: Term) -> SymbolId {
        self.bases[pointer.symbol]
    }

    /// Whether it, or any operand that it is computed from, passes the test.
    pub fn depends_on(&self, symbol: SymbolId, test: &impl Fn(SymbolId) -> bool) -> bool {
        match self[symbol].meaning {
            Meaning::Expression(_, left, right) => {
                self.depends_on(left.symbol, test) || self.depends_on(right.symbol, test)
            }
            _ => test(symbol),
        }
    }

    /// Whether it is memory that this search has made.
    pub fn is_made(&self, base: SymbolId) -> bool {
        matches!(self[base].meaning, Meaning::Slot | Meaning::Record | Meaning::Block)
    }

    /// The start and end of the text that the pointer is in, if that has bounds of its own.
    pub fn buffer(&self, pointer: Term) -> Option<(i64, i64)> {
        let all = self.buffers.get(&self.base(pointer))?.iter().copied();
        all.filter(|it| (it.0..it.1).contains(&pointer.offset)).min_by_key(|it| it.1 - it.0)
    }
}
