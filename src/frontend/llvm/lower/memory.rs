//! Loads, stores and atomics. Wide values are split by word, to keep neighbouring fields apart.

use super::address::Address;
use super::function::FunctionLowerer;
use super::shapes::Shape;
use crate::frontend::llvm::api::{AtomicOperation, Opcode, Value};
use crate::ir::{Access, Place, Shift, Site, Statement, Var};
use crate::support::Limit;

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn lower_load(&mut self, load: Value<'m>) {
        let shape = self.shape(load);
        let Some(from) = self.access(load.operand(0), shape, Access::Load) else { return };
        let (Some(to), Some(kind)) = (self.define(), shape.kind) else { return };
        self.out().push(Statement::Load { to, from });
        // Whichever of the whole and its words nothing uses is pruned.
        for word in 0..self.word_count(shape, from) {
            let place = self.word_of(from, word);
            let var = self.out().load(place, kind);
            self.current().words.get_or_insert(var);
        }
    }

    pub fn lower_store(&mut self, store: Value<'m>) {
        let value = store.operand(0);
        let shape = self.shape(value);
        let Some(to) = self.access(store.operand(1), shape, Access::Store) else { return };
        let words = self.word_count(shape, to);
        let mut parts: Vec<_> = (0..words).map(|word| self.find_word(value, word)).collect();
        if parts.iter().all(|part| matches!(part, Word::Within(whole) if *whole == value)) {
            parts.clear();
            self.store(to, value);
        }
        for (word, part) in (0..).zip(parts) {
            if let Some(from) = self.word_var(part) {
                let to = self.word_of(to, word);
                self.out().push(Statement::Store { to, from });
            }
        }
    }

    pub fn lower_read_modify_write(&mut self, atomic: Value<'m>) {
        use AtomicOperation::*;
        let (operand, shape) = (atomic.operand(1), self.shape(atomic));
        let Some(place) = self.place(atomic.operand(0), shape.place_size()) else { return };
        self.load(place);
        let carries = match atomic.atomic_operation() {
            LLVMAtomicRMWBinOpXchg => return self.store(place, operand),
            LLVMAtomicRMWBinOpAnd | LLVMAtomicRMWBinOpNand => true,
            LLVMAtomicRMWBinOpOr | LLVMAtomicRMWBinOpXor => true,
            _ => shape.is_wide,
        };
        for input in [self.define(), self.var(operand)].into_iter().flatten().filter(|_| carries) {
            let from = self.out().shifted(input, Shift::ANY);
            self.out().push(Statement::Store { to: place, from });
        }
    }

    pub fn lower_compare_exchange(&mut self, atomic: Value<'m>) {
        let replacement = atomic.operand(2);
        let size = self.shape(replacement).place_size();
        if let Some(place) = self.place(atomic.operand(0), size) {
            self.load(place);
            self.store(place, replacement);
        }
    }

    pub fn lower_extract(&mut self, extract: Value<'m>) {
        let whole = extract.operand(0);
        let word = match self.member_words(extract, whole, 1) {
            Some((first, 1)) => self.find_word(whole, first),
            _ => Word::Within(whole),
        };
        let from = self.word_var(word);
        self.flow_from(from, Shift::NONE);
    }

    pub fn word_in(&mut self, value: Value<'m>, word: u64) -> Option<Var> {
        let word = self.find_word(value, word);
        self.word_var(word)
    }

    /// Loads into the value being lowered.
    pub fn load(&mut self, from: Place) {
        if let Some(to) = self.define() {
            self.out().push(Statement::Load { to, from });
        }
    }

    pub fn store(&mut self, to: Place, value: Value<'m>) {
        if let Some(from) = self.var(value) {
            self.out().push(Statement::Store { to, from });
        }
    }

    /// `None` if `pointer` is null.
    pub fn place(&mut self, pointer: Value<'m>, size: u32) -> Option<Place> {
        let address = self.address(pointer);
        if !self.module.target.is_in_segment(pointer) {
            self.var(address.root)?;
        }
        let base = self.base(pointer, address.root)?;
        Some(address.place(base, size, &mut self.module.shapes))
    }

    /// As [`Self::place`], and records the dereference site if this is one.
    fn access(&mut self, pointer: Value<'m>, shape: Shape, access: Access) -> Option<Place> {
        let address @ Address { root, shift, .. } = self.address(pointer);
        let base = self.base(pointer, root)?;
        self.record_access_view(pointer, address, shape);
        if root.opcode() != Some(Opcode::LLVMAlloca) && !root.is_global() {
            // A scalable vector may be as small as one byte.
            let least = shape.size.map_or(1, super::shapes::saturate);
            let (size, least_object_size) = (shape.place_size(), address.least_object_size(least));
            let out = self.out();
            let origin = out.origin;
            out.body.sites.push(Site { base, shift, access, size, least_object_size, origin });
        }
        Some(address.place(base, shape.place_size(), &mut self.module.shapes))
    }

    /// 0 unless a value of this shape at this place is to be split.
    fn word_count(&self, shape: Shape, place: Place) -> u64 {
        let word = u64::from(self.module.program.pointer_size);
        let size = u64::from(place.size);
        let splits = shape.size == Some(size) && size % word == 0;
        let words = if splits && size > word { size / word } else { 0 };
        if self.module.program.limits.is_passed(Limit::WordsInValue, words as usize) {
            0
        } else {
            words
        }
    }

    fn word_of(&self, place: Place, word: u64) -> Place {
        let size = self.module.program.pointer_size;
        let shift = place.shift.then(Shift::exact((word * u64::from(size)) as i64));
        Place { base: place.base, shift, size }
    }

    /// Goes back through the instructions that put `value` together to where one word came from.
    fn find_word(&mut self, mut value: Value<'m>, mut word: u64) -> Word<'m> {
        let word_size = u64::from(self.module.program.pointer_size);
        for step in 1.. {
            if self.module.program.limits.is_passed(Limit::WordSearchSteps, step) {
                break;
            }
            let size = self.shape(value).size.unwrap_or(0);
            if size <= word_size || (word + 1) * word_size > size {
                break;
            }
            if value.is_constant() {
                return Word::OfConstant(value, word);
            }
            match value.opcode() {
                Some(Opcode::LLVMLoad | Opcode::LLVMCall | Opcode::LLVMInvoke) => {
                    match self.local(value).and_then(|load| load.words) {
                        Some(first) => return Word::Loaded(first + word as usize),
                        None => break,
                    }
                }
                Some(Opcode::LLVMBitCast | Opcode::LLVMFreeze) => value = value.operand(0),
                Some(Opcode::LLVMInsertElement | Opcode::LLVMInsertValue) => {
                    let Some((first, count)) = self.member_words(value, value, 2) else { break };
                    let is_inserted = (first..first + count).contains(&word);
                    word -= if is_inserted { first } else { 0 };
                    value = value.operand(is_inserted.into());
                }
                Some(Opcode::LLVMShuffleVector) => {
                    let input_size = self.shape(value.operand(0)).size.unwrap_or(0);
                    if self.module.shapes.member_offset(value.ty(), 1) != Some(word_size) {
                        break;
                    }
                    let Some(lane) = value.shuffled_lane(word as u32) else { break };
                    let (lane, lanes) = (u64::from(lane), input_size / word_size);
                    (value, word) = (value.operand((lane >= lanes).into()), lane % lanes);
                }
                _ => break,
            }
        }
        Word::Within(value)
    }

    /// The first word, and how many, of the member of `whole` that an insert or extract selects.
    /// For a vector the lane is `selector`'s operand `lane_operand`.
    fn member_words(
        &mut self,
        selector: Value<'m>,
        whole: Value<'m>,
        lane_operand: u32,
    ) -> Option<(u64, u64)> {
        let shapes = &mut self.module.shapes;
        let (mut ty, mut offset) = (whole.ty(), 0);
        if ty.is_struct() || ty.is_array() {
            for &index in selector.indices() {
                offset += shapes.member_offset(ty, index.into())?;
                ty = ty.element().unwrap_or_else(|| ty.field(index));
            }
        } else {
            offset = shapes.member_offset(ty, selector.operand(lane_operand).unsigned()?)?;
            ty = ty.element()?;
        }
        let (word, size) = (u64::from(self.module.program.pointer_size), shapes.of(ty).size?);
        let is_inside = offset.checked_add(size)? <= shapes.of(whole.ty()).size?;
        (is_inside && offset % word == 0 && size % word == 0).then(|| (offset / word, size / word))
    }

    fn word_var(&mut self, word: Word<'m>) -> Option<Var> {
        match word {
            Word::Loaded(var) => Some(var),
            Word::Within(value) => self.var(value),
            Word::OfConstant(constant, word) => {
                let size = u64::from(self.module.program.pointer_size);
                let start = word * size;
                let mut addresses = self.module.addresses_in(constant);
                addresses.retain(|held| {
                    held.at < start + size && start < held.at + u64::from(held.size)
                });
                let kind = self.shape(constant).kind?;
                self.var_holding(&addresses, kind)
            }
        }
    }
}

/// Where one word of a wide value came from.
enum Word<'m> {
    Loaded(Var),
    OfConstant(Value<'m>, u64),
    /// All or part of this value.
    Within(Value<'m>),
}
