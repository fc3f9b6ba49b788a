//! Looks for signs that some bytes hold an address, before any solver has run. It goes through
//! direct calls but not through memory, and gives up on a long search.

use super::across_calls;
use super::address::{Address, previous_link};
use super::numbers::is_address;
use super::shapes::Shapes;
use crate::frontend::llvm::api::{Opcode, Type, Value};
use crate::ir::VarKind;
use crate::support::Limit;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// Beyond any offset.
pub const FAR: i64 = 1 << 40;

/// The values that show an address: each with the bytes that hold one, unless it is one itself.
pub type Signs<'m> = FxHashMap<Value<'m>, Vec<Option<Range<i64>>>>;

/// For a series of questions. Nothing is looked at twice, so only the first yes is to be relied on.
pub struct Search<'a, 'm> {
    pub has_found: bool,
    /// Those that leave no doubt.
    pub signs: Signs<'m>,
    shapes: &'a mut Shapes<'m>,
    traced: FxHashSet<(Value<'m>, i64, Option<i64>, Copies)>,
    followed: FxHashSet<(Value<'m>, Range<i64>, Copies)>,
}

/// Whether a search goes on to the other side of a `memcpy`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Copies {
    Follow,
    Ignore,
}

/// `user` takes `pointer`, which lies `offset` bytes from where the search began.
pub struct Use<'m> {
    pub pointer: Value<'m>,
    pub offset: i64,
    pub user: Value<'m>,
}

impl<'a, 'm> Search<'a, 'm> {
    pub fn new(shapes: &'a mut Shapes<'m>) -> Self {
        Self {
            has_found: false,
            signs: Signs::default(),
            shapes,
            traced: FxHashSet::default(),
            followed: FxHashSet::default(),
        }
    }

    /// Finds out whether `value` is part of an address, or points to `length` bytes that hold one.
    pub fn look_for_address(&mut self, value: Value<'m>, length: Option<u64>) {
        self.has_found |= self.trace(value, length, Copies::Follow);
    }

    /// Whether an address is read or written in these `bytes` from `pointer` on.
    pub fn is_used_for_address(&mut self, pointer: Value<'m>, bytes: Range<i64>) -> bool {
        self.follow(pointer, bytes, Copies::Follow)
    }

    fn trace(&mut self, value: Value<'m>, length: Option<u64>, copies: Copies) -> bool {
        use Opcode::*;
        let (mut pending, mut is_shown) = (vec![(value, 0, length.map(near))], false);
        for _ in 0..self.most_steps() {
            let Some((mut value, mut start, mut length)) = pending.pop() else { break };
            if !self.traced.insert((value, start, length, copies)) {
                continue;
            }
            if value.ty().is_pointer() {
                let address = self.chain(value);
                (value, length) =
                    (address.root, length.or(address.array_size(self.shapes).map(near)));
                start += i64::from(address.shift.offset);
                // Bytes of unknown length are a whole record, or start with what they are about.
                let bytes = start..start + length.unwrap_or(if start == 0 { FAR } else { 1 });
                // Text of any length often goes through functions that take records too.
                let is_sign = self.is_declared_with_pointer(value, &bytes)
                    || match length >= Some(self.shapes.layout.pointer_size().into()) {
                        true => self.follow(value, bytes.clone(), copies),
                        false => self.is_plainly_used_for_address(value, &bytes),
                    };
                if is_sign && copies == Copies::Follow {
                    self.signs.entry(value).or_default().push(Some(bytes.clone()));
                }
                is_shown =
                    is_shown || is_sign || !self.has_found && self.follow(value, bytes, copies);
            }
            if value.opcode() == Some(LLVMPtrToInt) {
                is_shown = true;
                if copies == Copies::Follow {
                    self.signs.entry(value).or_default().push(None);
                }
            }
            if is_shown && copies == Copies::Ignore {
                break;
            }
            let mut add = |value| pending.push((value, start, length));
            match value.opcode() {
                Some(LLVMLoad) if !value.ty().is_pointer() => {
                    pending.push((value.operand(0), 0, self.shapes.of(value.ty()).size.map(near)));
                }
                Some(LLVMSelect) => value.operands().skip(1).for_each(add),
                // A pointer that steps through a buffer is judged by where it starts.
                Some(LLVMPHI) => {
                    value.operands().filter(|&it| previous_link(it) != Some(value)).for_each(add);
                }
                Some(LLVMTrunc | LLVMZExt | LLVMSExt | LLVMLShr | LLVMAShr | LLVMAnd) => {
                    add(value.operand(0));
                }
                _ => across_calls::inputs(value, self.most_steps()).into_iter().for_each(add),
            }
        }
        self.shapes.limits.record(Limit::BufferSearchSteps, (!pending.is_empty()).into());
        is_shown
    }

    fn follow(&mut self, pointer: Value<'m>, bytes: Range<i64>, copies: Copies) -> bool {
        let is_literal = pointer.is_variable()
            && pointer.is_read_only()
            && pointer.initializer().is_some_and(|it| it.byte_string().is_some());
        if is_literal || !self.followed.insert((pointer, bytes.clone(), copies)) {
            return false;
        }
        let mut uses = self.uses_of(pointer).into_iter().filter(|it| bytes.contains(&it.offset));
        uses.any(|Use { pointer, user, .. }| match user.opcode() {
            Some(Opcode::LLVMCall) if copies == Copies::Follow && copies_memory(user) => {
                let other = user.operand((user.operand(0) == pointer).into());
                self.trace(other, user.operand(2).unsigned(), Copies::Ignore)
            }
            _ => moves_address(user, pointer),
        })
    }

    /// Through `root` itself, and not through a parameter that it is passed to.
    fn is_plainly_used_for_address(&mut self, root: Value<'m>, bytes: &Range<i64>) -> bool {
        let mut pending =
            Vec::from_iter((!root.is_constant() || root.is_global()).then_some((root, 0)));
        for _ in 0..self.most_steps() {
            let Some((pointer, offset)) = pending.pop() else { break };
            for user in pointer.users().take(self.most_steps()) {
                if previous_link(user) == Some(pointer) {
                    let step = Address::at(pointer).then(user, self.shapes).shift;
                    pending.push((user, offset + i64::from(step.offset)));
                } else if bytes.contains(&offset) && moves_address(user, pointer) {
                    return true;
                }
            }
        }
        false
    }

    /// What is done with `pointer` and the addresses near it, here and in the functions that get it.
    pub fn uses_of(&mut self, pointer: Value<'m>) -> Vec<Use<'m>> {
        let (mut uses, mut seen) = (Vec::new(), FxHashSet::default());
        // Null and its like are used everywhere, and LLVM keeps no list of that.
        let has_users = !pointer.is_constant() || pointer.is_global();
        let mut pending = Vec::from_iter(has_users.then_some((pointer, 0)));
        while let Some((pointer, offset)) = pending.pop() {
            if !seen.insert(pointer) {
                continue;
            }
            for user in pointer.users().take(self.most_steps() - uses.len()) {
                uses.push(Use { pointer, offset, user });
                if previous_link(user) == Some(pointer) {
                    let step = Address::at(pointer).then(user, self.shapes).shift;
                    pending.push((user, offset + i64::from(step.offset)));
                } else if matches!(user.opcode(), Some(Opcode::LLVMPHI | Opcode::LLVMSelect)) {
                    pending.push((user, offset));
                } else if user.is_call() && user.callee().is_function() {
                    let callee = Some(user.callee()).filter(|it| !it.is_declaration());
                    let params = callee.into_iter().flat_map(Value::params).zip(user.args());
                    pending.extend(params.filter(|it| it.1 == pointer).map(|it| (it.0, offset)));
                }
            }
        }
        uses
    }

    fn is_declared_with_pointer(&mut self, variable: Value<'m>, bytes: &Range<i64>) -> bool {
        let ty = match variable.opcode() {
            Some(Opcode::LLVMAlloca) => Some(variable.allocated_type()),
            _ => variable.is_variable().then(|| variable.value_type()),
        };
        let mut pending: Vec<(Type, i64)> = ty.map(|ty| (ty, 0)).into_iter().collect();
        while let Some((ty, start)) = pending.pop() {
            let shape = self.shapes.of(ty);
            let end = start + shape.size.map_or(FAR, near);
            if shape.kind != Some(VarKind::Pointer) || end <= bytes.start || bytes.end <= start {
                continue;
            }
            if !ty.is_struct() || bytes.start <= start && end <= bytes.end {
                return true;
            }
            for index in 0..ty.field_count() {
                let offset = self.shapes.member_offset(ty, index.into());
                pending.push((ty.field(index), start + offset.map_or(0, near)));
            }
        }
        false
    }

    pub fn most_steps(&self) -> usize {
        self.shapes.limits.most(Limit::BufferSearchSteps)
    }

    pub fn chain(&mut self, pointer: Value<'m>) -> Address<'m> {
        let chain = std::iter::successors(Some(pointer), |&link| previous_link(link));
        let mut links: Vec<_> = chain.take(self.most_steps()).collect();
        let root = Address::at(links.pop().expect("a chain has a start"));
        links.into_iter().rev().fold(root, |address, link| address.then(link, self.shapes))
    }
}

/// Whether `user` reads or writes an address at `pointer`.
fn moves_address<'m>(user: Value<'m>, pointer: Value<'m>) -> bool {
    match user.opcode() {
        Some(Opcode::LLVMLoad) => {
            let is_cast = |it: Value| it.opcode() == Some(Opcode::LLVMIntToPtr);
            user.ty().is_pointer() || user.users().any(is_cast)
        }
        Some(Opcode::LLVMStore) if user.operand(1) == pointer => {
            user.operand(0).ty().is_pointer() || is_address(user.operand(0))
        }
        _ => false,
    }
}

fn near(offset: u64) -> i64 {
    offset.min(FAR as u64) as i64
}

pub fn copies_memory(call: Value) -> bool {
    let name = call.callee().name();
    let name = name.strip_prefix(b"llvm.").or(name.strip_prefix(b"__")).unwrap_or(name);
    (name.starts_with(b"memcpy") || name.starts_with(b"memmove")) && call.args().len() >= 3
}
