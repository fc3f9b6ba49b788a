//! Makes one state that stands for two. Values that differ in the same way get the same new symbol.

use super::facts::Facts;
use super::interval::Interval;
use super::memory::{Memory, MemoryCell};
use super::state::PathState;
use super::symbols::{Meaning, Symbol, SymbolId, Symbols, Term};
use rustc_hash::FxHashMap;

pub struct Joiner<'a> {
    symbols: &'a mut Symbols,
    sides: [&'a PathState; 2],
    /// The second side comes round a loop from the first.
    widens: bool,
    pairs: FxHashMap<[Term; 2], Term>,
    /// The new symbols whose memory has not been joined yet.
    pending: Vec<([Term; 2], Term)>,
    memory: Memory,
    /// The result allows something that the first side does not.
    has_grown: bool,
}

/// Both must follow the same thing, and hold it in the same places. Also returns whether the result
/// allows more than the first.
pub fn join(symbols: &mut Symbols, sides: [&PathState; 2], widens: bool) -> (PathState, bool) {
    let [a, b] = sides;
    let memory = Memory {
        cells: Vec::with_capacity(a.memory.cells.len()),
        escaped: a.memory.escaped.clone(),
    };
    let mut joiner = Joiner {
        symbols,
        sides,
        widens,
        pairs: FxHashMap::default(),
        pending: Vec::new(),
        memory,
        has_grown: false,
    };
    joiner
        .memory
        .escaped
        .extend(b.memory.escaped.iter().filter(|it| !a.memory.escaped.contains(it)));
    let values = a.values.iter().zip(&b.values).map(|(&x, &y)| joiner.term([x, y])).collect();
    joiner.common_cells();
    let common = joiner.memory.cells.len();
    while let Some((pair, new)) = joiner.pending.pop() {
        joiner.cells_behind(pair, new);
    }
    if joiner.memory.cells.len() > common {
        joiner.memory.cells[common..].sort_unstable_by_key(|it| it.at);
    }
    let facts = joiner.facts();
    let mut tracked = a.tracked.clone();
    if let Some((own, other)) = tracked.as_mut().zip(b.tracked.as_ref()) {
        let more = Vec::from_iter(other.variables.iter().filter(|it| !own.variables.contains(it)));
        own.variables.extend(more.into_iter().copied());
        own.is_blurred |= other.is_blurred;
        own.is_out_of_memory &= other.is_out_of_memory;
        own.is_astray |= other.is_astray;
        own.proofs.retain(|it| other.proofs.contains(it));
    }
    let (may_loop_long, cells_allowed) =
        (a.may_loop_long || b.may_loop_long, a.cells_allowed.max(b.cells_allowed));
    (
        PathState {
            values,
            memory: joiner.memory,
            facts,
            tracked,
            trail: a.trail,
            may_loop_long,
            cells_allowed,
        },
        joiner.has_grown,
    )
}

impl Joiner<'_> {
    fn combined(&self, first: Interval, second: Interval) -> Interval {
        if self.widens { first.widen(second) } else { first.join(second) }
    }

    fn term(&mut self, pair @ [a, b]: [Term; 2]) -> Term {
        if a == b {
            return a;
        }
        if let Some(&known) = self.pairs.get(&pair) {
            return known;
        }
        let [first, second] = [0, 1].map(|it| self.sides[it].facts.range(self.symbols, pair[it]));
        let range = self.combined(first, second);
        let [x, y] = pair.map(|it| self.symbols[it.symbol]);
        self.has_grown |= !first.covers(second)
            || x.meaning != Meaning::Unknown && self.symbols.base(a) == a.symbol;
        // A null pointer takes nothing from what is known of the other.
        let [p, q] = match (first == Interval::ZERO, second == Interval::ZERO) {
            (true, false) => [b, b],
            (false, true) => [a, a],
            _ => pair,
        };
        let [from, other] = [p, q].map(|it| self.symbols[it.symbol]);
        let base = self.symbols.base(p);
        let is_within =
            base != Term::NO_SYMBOL && base == self.symbols.base(q) && (p != q || base != p.symbol);
        let new = if is_within {
            let start = if p.offset <= q.offset { p } else { q };
            self.symbols.within(start, range.plus(start.offset.wrapping_neg()))
        } else {
            self.fresh([p, q], range)
        };
        let symbol = &mut self.symbols[new.symbol];
        symbol.is_uncertain |= x.is_uncertain || y.is_uncertain;
        (symbol.is_tainted, symbol.loaded_from) =
            (x.is_tainted || y.is_tainted, from.loaded_from.min(other.loaded_from));
        symbol.is_free = x.is_free || y.is_free;
        symbol.is_count = x.is_count || y.is_count;
        symbol.field = from.field.or(other.field);
        self.pairs.insert(pair, new);
        if p.as_number().or(q.as_number()).is_none() && !is_within {
            self.pending.push((pair, new));
        }
        new
    }

    /// For two values that point into different objects, or none.
    fn fresh(&mut self, pair @ [p, q]: [Term; 2], range: Interval) -> Term {
        let [Symbol { meaning, .. }, other] = pair.map(|it| self.symbols[it.symbol]);
        let are_alike =
            meaning == other.meaning && matches!(meaning, Meaning::Block | Meaning::Record);
        let new = self.symbols.add(if are_alike { meaning } else { Meaning::Unknown }, range);
        for (side, pointer) in self.sides.into_iter().zip(pair) {
            let base = self.symbols.base(pointer);
            if self.symbols.is_made(base) {
                // It now has two names, and what is done under one is not seen under the other.
                let is_private = side.memory.is_private(self.symbols, base);
                let lost = [base].into_iter().chain((!is_private).then_some(new.symbol));
                let lost = Vec::from_iter(lost.filter(|it| !self.memory.escaped.contains(it)));
                self.memory.escaped.extend(lost);
            }
        }
        self.symbols[new.symbol].is_uncertain = are_alike;
        if let Some(&birth) = self
            .symbols
            .births
            .get(&p.symbol)
            .filter(|&it| self.symbols.births.get(&q.symbol) == Some(it))
        {
            self.symbols.births.insert(new.symbol, birth);
        }
        new
    }

    fn common_cells(&mut self) {
        let [a, b] = self.sides.map(|it| &it.memory);
        let mut rest = &b.cells[..];
        for cell in &a.cells {
            rest = &rest[rest
                .iter()
                .take_while(|it| (it.at.symbol, it.end()) <= (cell.at.symbol, cell.at.offset))
                .count()..];
            self.cell(cell, cell.at, rest, cell.at);
        }
    }

    /// `others` starts with the first of the second side's cells that may overlap `other_place`.
    fn cell(&mut self, cell: &MemoryCell, other_place: Term, others: &[MemoryCell], place: Term) {
        let (start, end) =
            (other_place.offset, other_place.offset.saturating_add(cell.size.into()));
        for other in
            others.iter().take_while(|it| it.at.symbol == other_place.symbol && it.at.offset < end)
        {
            let is_inside =
                |inner: (i64, i64), outer: (i64, i64)| outer.0 <= inner.0 && inner.1 <= outer.1;
            let (own, theirs) = ((start, end), (other.at.offset, other.end()));
            let (zero, other_zero) = (cell.value == Term::ZERO, other.value == Term::ZERO);
            if own == theirs
                || zero && (other_zero || is_inside(theirs, own))
                || other_zero && is_inside(own, theirs)
            {
                let (from, to) = (start.max(theirs.0), end.min(theirs.1));
                let field = if zero { other.field } else { cell.field };
                let (value, is_initial) =
                    (self.term([cell.value, other.value]), cell.is_initial && other.is_initial);
                self.memory.cells.push(MemoryCell {
                    at: place.plus(from - start),
                    size: (to - from) as u32,
                    value,
                    field,
                    is_initial,
                });
            }
        }
    }

    fn cells_behind(&mut self, pair: [Term; 2], new: Term) {
        let is_null =
            |side: usize| self.sides[side].facts.range(self.symbols, pair[side]) == Interval::ZERO;
        if let Some(only) = [0, 1].into_iter().find(|&it| is_null(1 - it)) {
            let cells = self.sides[only].memory.cells_at(pair[only].symbol);
            let moved = |it: &MemoryCell| MemoryCell {
                at: new.plus(it.at.offset.wrapping_sub(pair[only].offset)),
                ..*it
            };
            return self.memory.cells.extend(cells.iter().map(moved));
        }
        let [a, b] = self.sides.map(|it| &it.memory);
        for cell in a.cells_at(pair[0].symbol) {
            let distance = cell.at.offset.wrapping_sub(pair[0].offset);
            let other_place = pair[1].plus(distance);
            self.cell(
                cell,
                other_place,
                &b.cells[b.overlapping(other_place, cell.size)],
                new.plus(distance),
            );
        }
    }

    fn facts(&mut self) -> Facts {
        let [a, b] = self.sides.map(|it| &it.facts);
        let joined = |&(symbol, range): &(SymbolId, Interval)| {
            let range = self.combined(range, b.get(symbol)?).meet(self.symbols[symbol].range)?;
            (range != self.symbols[symbol].range).then_some((symbol, range))
        };
        Facts(a.0.iter().filter_map(joined).collect())
    }
}
