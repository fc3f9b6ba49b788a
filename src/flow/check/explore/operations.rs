//! Arithmetic and memory.

use super::{Activation, Explorer};
use crate::flow::check::effort;
use crate::flow::check::facts::sign_extended;
use crate::flow::check::interval::Interval;
use crate::flow::check::memory::MemoryCell;
use crate::flow::check::state::{Loss, PathState, Status};
use crate::flow::check::symbols::{Formula, Meaning, Term};
use crate::ir::ssa::*;

/// A lower address is a null pointer's.
const FIRST_ADDRESS: i64 = 4096;
/// Stands for a size that is not known.
pub const TO_THE_END: u32 = u32::MAX / 2;
/// Of a constant whose scalars are copied with it.
const MOST_SCALARS: usize = 64;

impl<'a> Explorer<'a> {
    /// Returns whether the path goes on.
    pub(super) fn operation(
        &mut self,
        call: &mut Activation<'a>,
        state: &mut PathState,
        operation: Operation,
    ) -> bool {
        let mut value_of = |input| self.evaluate(call, input);
        let (to, value) = match operation {
            Operation::Slot(to) => {
                let slot = self.symbols.add(Meaning::Slot, Interval::POSITIVE);
                call.slots.push(slot.symbol);
                self.pins.extend((self.here.block == 0).then_some(slot));
                (to, slot)
            }
            Operation::Record(to) => (to, self.symbols.add(Meaning::Record, Interval::POSITIVE)),
            Operation::Copy { to, from } => (to, value_of(from)),
            Operation::Index { to, from, index, scale } => {
                let (from, index) = (value_of(from), value_of(index));
                (to, self.index(state, from, index, scale))
            }
            Operation::Compute { to, operator, left, right, bits } => {
                let operands = [value_of(left), value_of(right)];
                if self.is_lost_in_container(state, Some(operands)) {
                    return false;
                }
                self.note_comparison(state, operator, operands);
                let is_identity =
                    bits == 0 && matches!(operator, Operator::Equal | Operator::NotEqual);
                if is_identity && self.are_told_apart(state, operands) {
                    (to, Term::number((operator == Operator::NotEqual).into()))
                } else {
                    (to, state.facts.compute(&mut self.symbols, operator, operands, bits))
                }
            }
            Operation::Load { to, at } => {
                let address = value_of(at.address);
                if !self.touch(state, address) {
                    return false;
                }
                (to, self.load(state, address, at))
            }
            Operation::Store { at, value } => {
                let (address, value) = (value_of(at.address), value_of(value));
                return self.touch(state, address) && self.store(state, address, value, at);
            }
            Operation::CopyMemory { to, from, size } => {
                let [to, from, size] = [to, from, size].map(value_of);
                return self.copy_memory(state, to, from, size);
            }
            Operation::Fill { to, byte, size } => {
                let [to, byte, size] = [to, byte, size].map(value_of);
                return self.fill(state, to, byte, size);
            }
            _ => {
                let subject = value_of(operation.inputs()[0]);
                self.remark(call, state, operation, subject);
                return true;
            }
        };
        call.values[to.index()] = value;
        true
    }

    /// For the operations that change no value.
    fn remark(
        &mut self,
        call: &Activation,
        state: &mut PathState,
        operation: Operation,
        subject: Term,
    ) {
        match operation {
            Operation::Buffer { size, .. } if self.symbols.base(subject) == subject.symbol => {
                let bounds = (
                    subject.offset,
                    subject.offset.saturating_add(if size > 1 { size } else { TO_THE_END }.into()),
                );
                let known = self.symbols.buffers.entry(subject.symbol).or_default();
                known.extend((!known.contains(&bounds)).then_some(bounds));
            }
            Operation::Assign { variable, .. } => {
                self.assign(state, (call.depth, variable), subject)
            }
            Operation::Classify(_) => self.note_validation(state, subject),
            Operation::StartArguments(_) => {
                self.set_taint(state, subject, call.has_tainted_arguments, None)
            }
            _ => {}
        }
    }

    fn note_comparison(
        &mut self,
        state: &mut PathState,
        operator: Operator,
        [left, right]: [Term; 2],
    ) {
        use Operator::*;
        match (left.as_number(), right.as_number()) {
            _ if !matches!(operator, Equal | NotEqual | Less | NotLess | Below | NotBelow) => {}
            (Some(a), Some(b)) => {
                state.may_loop_long |= a.abs_diff(b) > effort::UNROLLING as u64
                    && !matches!(operator, Equal | NotEqual)
            }
            (Some(number), None) => self.note_test_of_character(state, right, number),
            (None, Some(number)) => self.note_test_of_character(state, left, number),
            (None, None) => {}
        }
    }

    fn index(&mut self, state: &PathState, from: Term, index: Term, scale: u32) -> Term {
        let base = self.symbols.base(from);
        self.symbols[base].is_array |= scale >= self.profiles.ssa.pointer_size;
        if let Some(count) = state.facts.range(&self.symbols, index).single() {
            return from.plus(count.wrapping_mul(scale.into()));
        }
        let start = Term::of(from.symbol);
        let moved = self.symbols.expression(
            (Formula::Index(scale), start, index),
            Interval::POSITIVE,
            Some(start),
        );
        moved.plus(from.offset)
    }

    /// Returns whether the path goes on after an access at the address.
    fn touch(&mut self, state: &mut PathState, address: Term) -> bool {
        let base = self.symbols.base(address);
        if state.block_if(&[Status::Freed]) == Some(base) {
            self.use_freed(state, None);
        }
        match self.symbols[address.symbol].meaning {
            _ if base == Term::NO_SYMBOL => !(0..FIRST_ADDRESS).contains(&address.offset),
            meaning
                if base == address.symbol
                    && (meaning == Meaning::Block || self.search.focus.is_some()) =>
            {
                state.facts.assume(&self.symbols, Term::of(base), true)
            }
            _ => true,
        }
    }

    pub(super) fn constant_data(&self, address: Term) -> Option<&'a ConstantData> {
        let Meaning::Global(object) = self.symbols[address.symbol].meaning else { return None };
        self.profiles.ssa.constants.get(&object)
    }

    fn load_constant(&mut self, data: &ConstantData, offset: i64, size: u32) -> Term {
        if data.character_size > 0 {
            let index =
                usize::try_from(offset).ok().filter(|_| size == u32::from(data.character_size));
            let character = index.and_then(|it| data.text.get(it / size as usize));
            return character.map_or_else(
                || self.symbols.unknown(),
                |&it| Term::number(sign_extended(it.into(), 8 * size as u8)),
            );
        }
        let next = data.scalars.partition_point(|it| it.0 + i64::from(it.1) <= offset);
        match data.scalars.get(next).filter(|it| it.0 < offset.saturating_add(size.into())) {
            Some(&(start, length, value)) if (start, length) == (offset, size) => {
                self.constant(value)
            }
            Some(_) => self.symbols.unknown(),
            None => Term::ZERO,
        }
    }

    pub(super) fn load(&mut self, state: &mut PathState, address: Term, at: MemoryAccess) -> Term {
        if let Some(data) = self.constant_data(address) {
            return self.load_constant(data, address.offset, at.size);
        }
        let is_tainted = !at.is_pointer && self.is_marked(state, address);
        let known = state.memory.read(address, at.size, self.profiles.ssa.is_little_endian);
        let is_stale = |it: Term| {
            is_tainted && it.as_number().is_none() && !self.symbols[it.symbol].is_tainted
        };
        if let Some(value) = known.filter(|&it| !is_stale(it)) {
            return value;
        }
        if let Some(alias) = (at.size >= self.profiles.ssa.pointer_size)
            .then(|| self.possible_alias(state, address))
            .flatten()
        {
            return alias;
        }
        let value = self.symbols.unknown();
        self.symbols[value.symbol].is_tainted = is_tainted;
        if at.is_pointer {
            self.symbols[value.symbol].field = Some(at.field);
            self.load_from_table(state, address, value);
        } else {
            self.symbols[value.symbol].loaded_from = self.symbols.base(address);
            self.symbols[value.symbol].is_count = self.profiles.counters.has(at.field);
        }
        let carriers = (!state.memory.overlapping(address, at.size).is_empty())
            .then(|| state.carriers(&self.symbols));
        let covered = &state.memory.cells[state.memory.overlapping(address, at.size)];
        let hides_carrier = carriers
            .is_some_and(|all| covered.iter().any(|it| all.contains(&self.symbols.base(it.value))));
        if address.as_number().is_none() && at.size > 0 && !hides_carrier {
            state.memory.write(MemoryCell {
                at: address,
                value,
                size: at.size,
                field: at.field,
                is_initial: true,
            });
        }
        value
    }

    /// What is followed, if it lies in the same object at a place that may be this one.
    fn possible_alias(&mut self, state: &PathState, address: Term) -> Option<Term> {
        matches!(state.status(), Some(Status::Allocated | Status::Tainted)).then_some(())?;
        let base = self.symbols.base(address);
        let mut others = state
            .memory
            .cells
            .iter()
            .filter(|it| it.at.symbol != address.symbol && self.symbols.base(it.at) == base)
            .peekable();
        let carriers = others.peek().map(|_| state.carriers(&self.symbols))?;
        let held = others.find(|it| carriers.contains(&self.symbols.base(it.value)))?.value;
        Some(self.uncertain_alias(held))
    }

    pub(super) fn uncertain_alias(&mut self, pointer: Term) -> Term {
        let alias = self.symbols.within(pointer, Interval::POSITIVE);
        self.symbols[alias.symbol].is_uncertain = true;
        alias
    }

    /// Notes that the object may hold the pointer, at a place that is not known.
    pub(super) fn store_somewhere(&mut self, state: &mut PathState, object: Term, pointer: Term) {
        let (at, value) =
            (self.symbols.within(object, Interval::POSITIVE), self.uncertain_alias(pointer));
        let is_known = |it: &MemoryCell| {
            it.field == FieldKey::BYTES
                && it.at.symbol != self.symbols.base(at)
                && [it.at, it.value].map(|it| self.symbols.base(it))
                    == [at, value].map(|it| self.symbols.base(it))
        };
        if !state.memory.cells.iter().any(is_known) {
            let size = self.profiles.ssa.pointer_size;
            state.memory.write(MemoryCell {
                at,
                value,
                size,
                field: FieldKey::BYTES,
                is_initial: false,
            });
        }
    }

    pub(super) fn store(
        &mut self,
        state: &mut PathState,
        address: Term,
        value: Term,
        at: MemoryAccess,
    ) -> bool {
        let base = self.symbols.base(address);
        if !state.memory.is_private(&self.symbols, base) {
            state.memory.let_escape(&self.symbols, value);
        }
        self.forget_possible_overlaps(state, address, at);
        self.note_overwriting(state, address, at.size);
        if at.size > 0 {
            let address = if base == Term::NO_SYMBOL { self.symbols.unknown() } else { address };
            state.memory.write(MemoryCell {
                at: address,
                value,
                size: at.size,
                field: at.field,
                is_initial: false,
            });
        }
        if state.status() == Some(Status::Tainted) && !at.is_pointer {
            let is_tainted = self.symbols[value.symbol].is_tainted;
            if is_tainted || value == Term::ZERO {
                self.set_taint(state, address, is_tainted, None);
            }
        }
        true
    }

    /// Of a store through another symbol. Such a store never causes a leak, nor keeps a pointer dangling.
    fn forget_possible_overlaps(&self, state: &mut PathState, address: Term, at: MemoryAccess) {
        let (symbols, base) = (&self.symbols, self.symbols.base(address));
        if let Some(freed) =
            state.block_if(&[Status::Freed, Status::Used]).filter(|_| at.is_pointer)
        {
            let is_private = state.memory.is_private(symbols, base);
            state.memory.cells.retain(|it| {
                let is_global = |it| matches!(symbols[it].meaning, Meaning::Global(_));
                let is_unnamed =
                    [at.field, it.field].contains(&FieldKey::POINTER) && !is_global(base);
                let may_overlap = symbols.base(it.at) == base
                    || !is_private
                        && (it.field == at.field || is_unnamed && !is_global(it.at.symbol))
                        && !symbols.is_made(symbols.base(it.at));
                symbols.base(it.value) != freed || it.at.symbol == address.symbol || !may_overlap
            });
        }
        if base != address.symbol {
            let (start, end) = symbols.buffer(address).unwrap_or((address.offset, i64::MAX));
            let carriers = state.carriers(symbols);
            state.memory.cells.retain(|it| {
                let is_near = it.at.symbol != base || it.end() > start && it.at.offset < end;
                let is_alike = it.size == at.size || it.value == Term::ZERO;
                it.at.symbol == address.symbol
                    || symbols.base(it.at) != base
                    || !is_near
                    || !is_alike
                    || carriers.contains(&symbols.base(it.value))
            });
        }
    }

    fn note_overwriting(&self, state: &mut PathState, address: Term, size: u32) {
        let covered = &state.memory.cells[state.memory.overlapping(address, size)];
        if state.status() == Some(Status::Allocated)
            && covered.iter().any(|it| self.symbols.is_made(self.symbols.base(it.value)))
        {
            self.note_loss(state, Loss::Overwritten);
        }
    }

    /// Forgets what a write of the bytes may change. Returns their number, if the place is exact too.
    fn clear(&mut self, state: &mut PathState, to: Term, size: Term) -> Option<u32> {
        let size =
            state.facts.range(&self.symbols, size).single().and_then(|it| u32::try_from(it).ok());
        let size = size.filter(|&it| it < TO_THE_END);
        match size {
            Some(size) => {
                self.note_overwriting(state, to, size);
                state.memory.erase(to, size);
            }
            None => self.forget_from(state, to),
        }
        size
    }

    pub(super) fn copy_memory(
        &mut self,
        state: &mut PathState,
        to: Term,
        from: Term,
        size: Term,
    ) -> bool {
        if state.facts.settled(&self.symbols, size) == Term::ZERO
            || to.as_number().or(from.as_number()).is_some()
        {
            return true;
        }
        if !self.touch(state, to) || !self.touch(state, from) {
            return false;
        }
        let (before, carriers) =
            (state.memory.cells_at(from.symbol).to_vec(), state.carriers(&self.symbols));
        let is_source = |it: &&MemoryCell| self.symbols.base(it.at) == self.symbols.base(from);
        let carried = state
            .memory
            .cells
            .iter()
            .filter(is_source)
            .filter(|it| carriers.contains(&self.symbols.base(it.value)));
        let carried = Vec::from_iter(carried.copied());
        let size = self.clear(state, to, size);
        let mut copies = Vec::new();
        if let Some(size) = size {
            let end = from.offset.saturating_add(size.into());
            let before =
                self.constant_data(from).map_or(before, |data| self.constant_cells(data, from));
            copies.extend(before.into_iter().filter_map(|cell| {
                let (start, stop) = (cell.at.offset.max(from.offset), cell.end().min(end));
                let is_whole = cell.value == Term::ZERO || stop - start == i64::from(cell.size);
                let at = to.plus(start.wrapping_sub(from.offset));
                (start < stop && is_whole).then(|| MemoryCell {
                    at,
                    size: (stop - start) as u32,
                    is_initial: false,
                    ..cell
                })
            }));
        }
        for cell in copies {
            state.memory.write(cell);
            if !state.memory.is_private(&self.symbols, self.symbols.base(to)) {
                state.memory.let_escape(&self.symbols, cell.value);
            }
        }
        if matches!(state.status(), Some(Status::Allocated | Status::Tainted)) {
            let is_text = self.symbols.buffer(from).is_some()
                && self.symbols.buffer(to).is_some()
                && size.is_none();
            let perhaps = carried
                .iter()
                .filter(|it| !is_text && (size.is_none() || it.at.symbol != from.symbol));
            perhaps.for_each(|it| self.store_somewhere(state, to, it.value));
        }
        self.copy_taint(state, to, from, size);
        true
    }

    /// Those of the whole constant. A later one overwrites an earlier.
    fn constant_cells(&mut self, data: &ConstantData, address: Term) -> Vec<MemoryCell> {
        if data.character_size > 0 || data.scalars.len() > MOST_SCALARS {
            return Vec::new();
        }
        let scalars =
            [(0, TO_THE_END, Input::Number(0))].into_iter().chain(data.scalars.iter().copied());
        let cell = |(offset, size, value)| MemoryCell {
            at: Term { offset, ..address },
            value: self.constant(value),
            size,
            field: FieldKey::BYTES,
            is_initial: false,
        };
        scalars.map(cell).collect()
    }

    pub(super) fn fill(&mut self, state: &mut PathState, to: Term, byte: Term, size: Term) -> bool {
        if state.facts.settled(&self.symbols, size) == Term::ZERO || to.as_number().is_some() {
            return true;
        }
        if !self.touch(state, to) {
            return false;
        }
        let is_new = self.symbols[to.symbol].meaning == Meaning::Block
            && state.memory.cells_at(to.symbol).iter().all(|it| it.end() <= to.offset);
        let size = self
            .clear(state, to, size)
            .or((is_new && self.symbols.buffer(to).is_none()).then_some(TO_THE_END));
        if let Some(size) = size.filter(|_| byte == Term::ZERO) {
            state.memory.write(MemoryCell {
                at: to,
                value: byte,
                size,
                field: FieldKey::BYTES,
                is_initial: false,
            });
        }
        self.set_taint(state, to, false, None);
        true
    }
}
