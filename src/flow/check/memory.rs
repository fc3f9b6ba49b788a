//! What a path knows of memory: the cells that it has read or written.

use super::facts::sign_extended;
use super::symbols::{SymbolId, Symbols, Term};
use crate::ir::ssa::FieldKey;
use smallvec::SmallVec;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub struct MemoryCell {
    pub at: Term,
    pub value: Term,
    /// Only zero takes more than 8 bytes.
    pub size: u32,
    pub field: FieldKey,
    /// The path has only read it.
    pub is_initial: bool,
}

impl MemoryCell {
    pub fn end(&self) -> i64 {
        self.at.offset.saturating_add(self.size.into())
    }
}

/// A few bases, in no order.
pub type Bases = SmallVec<[SymbolId; 8]>;

/// Cells whose addresses have different symbols are taken not to overlap.
#[derive(Clone, Default, PartialEq)]
pub struct Memory {
    /// Sorted by address.
    pub cells: Vec<MemoryCell>,
    /// The slots and blocks that other code may reach.
    pub escaped: Vec<SymbolId>,
}

impl Memory {
    pub fn cells_at(&self, symbol: SymbolId) -> &[MemoryCell] {
        let start = self.cells.partition_point(|it| it.at.symbol < symbol);
        &self.cells[start..start + self.cells[start..].partition_point(|it| it.at.symbol == symbol)]
    }

    pub fn overlapping(&self, at: Term, size: u32) -> Range<usize> {
        let start =
            self.cells.partition_point(|it| (it.at.symbol, it.end()) <= (at.symbol, at.offset));
        let end = Term { offset: at.offset.saturating_add(size.into()), ..at };
        start..start + self.cells[start..].iter().take_while(|it| it.at < end).count()
    }

    pub fn read(&self, at: Term, size: u32, is_little_endian: bool) -> Option<Term> {
        let cells = &self.cells[self.overlapping(at, size)];
        match cells {
            [cell] if cell.at == at && cell.size == size => return Some(cell.value),
            [] => return None,
            _ if size > 8 => return None,
            _ => {}
        }
        let mut bytes = (at.offset..at.offset.saturating_add(size.into())).map(|offset| {
            let cell = cells.iter().find(|it| it.at.offset <= offset && offset < it.end())?;
            let index =
                if is_little_endian { offset - cell.at.offset } else { cell.end() - 1 - offset };
            Some(cell.value.as_number()? >> (8 * index.min(7)) & 0xff)
        });
        let append = |number: i64, byte: Option<i64>| Some(number << 8 | byte?);
        let number =
            if is_little_endian { bytes.try_rfold(0, append) } else { bytes.try_fold(0, append) };
        Some(Term::number(sign_extended(number?, 8 * size as u8)))
    }

    /// Forgets the bytes, and returns where a cell for them goes.
    pub fn erase(&mut self, at: Term, size: u32) -> usize {
        let (range, end) = (self.overlapping(at, size), at.offset.saturating_add(size.into()));
        let mut zeros = self.cells[range.clone()].iter().filter(|it| it.value == Term::ZERO);
        let first = zeros.clone().next().filter(|it| it.at.offset < at.offset);
        let first = first.map(|it| MemoryCell { size: (at.offset - it.at.offset) as u32, ..*it });
        let last = zeros.next_back().filter(|it| it.end() > end);
        let last = last.map(|it| MemoryCell {
            at: Term { offset: end, ..at },
            size: (it.end() - end) as u32,
            ..*it
        });
        self.cells.splice(range.clone(), first.into_iter().chain(last));
        range.start + usize::from(first.is_some())
    }

    pub fn write(&mut self, cell: MemoryCell) {
        let index = self.erase(cell.at, cell.size);
        self.cells.insert(index, cell);
    }

    /// Whether only the code that has been followed can reach it.
    pub fn is_private(&self, symbols: &Symbols, base: SymbolId) -> bool {
        symbols.is_made(base) && !self.escaped.contains(&base)
    }

    pub fn let_escape(&mut self, symbols: &Symbols, pointer: Term) {
        if self.is_private(symbols, symbols.base(pointer)) {
            let reached = self.reached_from(symbols, symbols.base(pointer));
            let new =
                Bases::from_iter(reached.into_iter().filter(|&it| self.is_private(symbols, it)));
            self.escaped.extend(new);
        }
    }

    /// With `start` itself, which comes first.
    pub fn reached_from(&self, symbols: &Symbols, start: SymbolId) -> Bases {
        let (mut found, mut next) = (Bases::from_elem(start, 1), 0);
        while let Some(&base) = found.get(next) {
            for cell in self.cells_at(base).iter().filter(|it| it.value.as_number().is_none()) {
                let held = symbols.base(cell.value);
                found.extend((!found.contains(&held)).then_some(held));
            }
            next += 1;
        }
        found
    }

    /// Adds the bases whose cells lead to any of `found`.
    pub fn add_holders(&self, symbols: &Symbols, found: &mut Bases) {
        loop {
            let before = found.len();
            let least = found.iter().min().copied();
            for cell in self.cells.iter().rev().filter(|it| Some(it.value.symbol) >= least) {
                if found.contains(&symbols.base(cell.value))
                    && !found.contains(&symbols.base(cell.at))
                {
                    found.push(symbols.base(cell.at));
                }
            }
            if found.len() == before {
                return;
            }
        }
    }
}
