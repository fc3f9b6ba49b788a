//! Finds out whether a program passes addresses through the library as bytes.
//!
//! To follow the bytes of every buffer would merge what only ever holds text. So a channel's
//! carrier models apply only where the program shows that an address may go in or come out.

use super::Lowerer;
use super::address::{Address, previous_link};
use super::numbers::is_address;
use super::symbols::linker_name;
use crate::frontend::llvm::api::{Opcode, Type, Value, ValueKind};
use crate::frontend::models::{Channel, Model};
use rustc_hash::FxHashSet;
use std::ops::Range;

/// These make something that the process both writes and reads.
const LOOPS: [&str; 10] = [
    "pipe",
    "pipe2",
    "socketpair",
    "mkfifo",
    "memfd_create",
    "shm_open",
    "msgget",
    "fmemopen",
    "open_memstream",
    "fopencookie",
];
/// A `signalfd` reads what these attach to a signal.
const SIGNAL_SENDERS: [&str; 3] = ["sigqueue", "pthread_sigqueue", "timer_create"];
/// Every member function of `std::string` has this in its name.
const STRING_CLASS: &str = "St7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE";
/// Where a short string lies in its `std::string`.
const SHORT_STRING: Range<i64> = 16..32;

/// How many values one search looks at.
const MOST_STEPS: usize = 512;
/// Beyond any offset.
const FAR: i64 = 1 << 40;

#[derive(Clone, Copy, Default)]
pub struct Channels {
    /// An address is seen to be written to a file or read from one.
    pub shows_files: bool,
    /// The process reads what it writes.
    has_loop: bool,
    shows_strings: bool,
}

impl Channels {
    pub fn carries(self, channel: Channel) -> bool {
        match channel {
            Channel::Files => self.shows_files || self.has_loop,
            Channel::Strings => self.shows_strings,
        }
    }
}

impl<'m> Lowerer<'m> {
    pub(super) fn find_channels(&mut self) -> Channels {
        let is_used = |name: &&str| self.module.symbol(name.as_bytes()).is_some_and(is_used);
        let has_loop =
            LOOPS.iter().any(is_used) || is_used(&"signalfd") && SIGNAL_SENDERS.iter().any(is_used);
        let mut channels = Channels { has_loop, ..Channels::default() };
        let mut strings = FxHashSet::default();
        for function in self.module.functions().filter(|function| function.is_declaration()) {
            let name = linker_name(function);
            if let Some((channel, model)) = self.models.carrier(&name) {
                let shows = match channel {
                    Channel::Files => &mut channels.shows_files,
                    Channel::Strings => &mut channels.shows_strings,
                };
                *shows = *shows || calls_of(function).any(|call| self.moves_address(call, model));
            }
            if name.starts_with("_ZN") && name.contains(STRING_CLASS) {
                channels.shows_strings = channels.shows_strings
                    || calls_of(function).any(|call| self.text_holds_address(call, &mut strings));
            }
        }
        channels
    }

    fn moves_address(&mut self, call: Value<'m>, carrier: &Model) -> bool {
        let [bytes, size, count] = carrier.buffer().map(|index| call.args().nth(index?));
        let Some(bytes) = bytes.filter(|_| !is_text(call, carrier)) else { return false };
        let factor = |it: Option<Value>| it.map_or(Some(1), Value::unsigned);
        let length = size.and(factor(size)).zip(factor(count)).and_then(|(a, b)| a.checked_mul(b));
        self.comes_from_address(bytes, length)
    }

    /// Whether the program reads or writes an address straight in the characters of the string that
    /// `call` is about.
    fn text_holds_address(
        &mut self,
        call: Value<'m>,
        seen: &mut FxHashSet<(Value<'m>, i64)>,
    ) -> bool {
        let Some(this) = call.args().next().filter(|it| it.ty().is_pointer()) else { return false };
        let name = linker_name(call.callee());
        let accessor = name.split_once(STRING_CLASS).map_or("", |(_, rest)| rest);
        let gives_text = ["4data", "5c_str", "ix", "2at", "7_M_data", "9_M_create", "5front"];
        if gives_text.iter().any(|it| accessor.starts_with(it)) && call.ty().is_pointer() {
            return self.is_used_for_address(call, 0..FAR, true);
        }
        let address = self.chain(this);
        let start = address.shift.offset.into();
        if accessor.starts_with(['7', '9', '1']) && accessor.contains("_S_")
            || !seen.insert((address.root, start))
        {
            return false;
        }
        let short = start + SHORT_STRING.start..start + SHORT_STRING.end;
        let uses = self.uses_of(address.root);
        let texts = uses.into_iter().filter(|it| it.offset == start && loads_pointer(it.user));
        self.is_used_for_address(address.root, short, true)
            || texts.into_iter().any(|it| self.is_used_for_address(it.user, 0..FAR, true))
    }

    /// Whether `value` is part of an address, or points to `length` bytes that may hold one. It goes
    /// back through calls, but not through memory.
    fn comes_from_address(&mut self, value: Value<'m>, length: Option<u64>) -> bool {
        use Opcode::*;
        let length = length.map(|length| length.min(FAR as u64) as i64);
        let (mut pending, mut seen) = (vec![(value, 0, length)], FxHashSet::default());
        while let Some((mut value, mut start, mut length)) = pending.pop() {
            if value.ty().is_pointer() {
                let address = self.chain(value);
                let array = address.array_size(&mut self.shapes).map(|size| size as i64);
                (value, length) = (address.root, length.or(array));
                start += i64::from(address.shift.offset);
                // Of unknown length, it is a whole record, or starts with what it is about.
                let bytes = start..start + length.unwrap_or(if start == 0 { FAR } else { 1 });
                if !seen.contains(&(value, start)) && self.holds_address(value, bytes, true) {
                    return true;
                }
            }
            if !seen.insert((value, start)) || seen.len() > MOST_STEPS {
                continue;
            }
            let mut follow = |value| pending.push((value, start, length));
            match value.opcode() {
                Some(LLVMPtrToInt) => return true,
                Some(LLVMLoad) if !value.ty().is_pointer() => {
                    let size = self.shapes.of(value.ty()).size;
                    pending.push((value.operand(0), 0, size.map(|size| size as i64)));
                }
                Some(LLVMSelect) => value.operands().skip(1).for_each(follow),
                Some(LLVMPHI) => {
                    // A pointer that steps through a buffer is judged by where it starts.
                    let inputs = value.operands().filter(|&it| previous_link(it) != Some(value));
                    inputs.for_each(follow);
                }
                Some(LLVMTrunc | LLVMZExt | LLVMSExt | LLVMLShr | LLVMAShr | LLVMAnd) => {
                    follow(value.operand(0));
                }
                Some(LLVMCall | LLVMInvoke) if value.callee().is_function() => {
                    let code = value.callee().blocks().filter_map(Value::terminator);
                    let returns = code.filter(|it| it.opcode() == Some(LLVMRet));
                    returns.flat_map(Value::operands).for_each(follow);
                }
                None if value.kind() == ValueKind::LLVMArgumentValueKind => {
                    let function = value.owner();
                    let index = function.params().position(|param| param == value);
                    calls_of(function).filter_map(|call| call.args().nth(index?)).for_each(follow);
                }
                _ => {}
            }
        }
        false
    }

    /// Judges by the type of what `pointer` points to, and by what is done through it.
    fn holds_address(&mut self, pointer: Value<'m>, bytes: Range<i64>, via_copies: bool) -> bool {
        let ty = match pointer.opcode() {
            Some(Opcode::LLVMAlloca) => Some(pointer.allocated_type()),
            _ => pointer.is_variable().then(|| pointer.value_type()),
        };
        let is_literal = pointer.is_variable()
            && pointer.is_read_only()
            && pointer.initializer().is_some_and(|it| it.byte_string().is_some());
        ty.is_some_and(|ty| self.has_pointer_within(ty, bytes.clone()))
            || !is_literal && self.is_used_for_address(pointer, bytes, via_copies)
    }

    fn is_used_for_address(
        &mut self,
        pointer: Value<'m>,
        bytes: Range<i64>,
        via_copies: bool,
    ) -> bool {
        let uses = self.uses_of(pointer).into_iter().filter(|it| bytes.contains(&it.offset));
        uses.into_iter().any(|Use { pointer, user, .. }| match user.opcode() {
            Some(Opcode::LLVMLoad) => {
                let is_cast = |it: Value| it.opcode() == Some(Opcode::LLVMIntToPtr);
                loads_pointer(user) || user.users().any(is_cast)
            }
            Some(Opcode::LLVMStore) if user.operand(1) == pointer => {
                user.operand(0).ty().is_pointer() || is_address(user.operand(0))
            }
            Some(Opcode::LLVMCall) if via_copies && copies_memory(user) => {
                let other = self.chain(user.operand((user.operand(0) == pointer).into()));
                let start = i64::from(other.shift.offset);
                let length = user.operand(2).unsigned().map_or(1, |it| it.min(FAR as u64) as i64);
                self.holds_address(other.root, start..start + length, false)
            }
            _ => false,
        })
    }

    /// What is done with `pointer` and the addresses near it, here and in the functions that get it.
    fn uses_of(&mut self, pointer: Value<'m>) -> Vec<Use<'m>> {
        let (mut uses, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending = vec![(pointer, 0)];
        while let Some((pointer, offset)) = pending.pop() {
            if pointer.is_constant() && !pointer.is_global() && pointer.opcode().is_none()
                || !seen.insert(pointer)
            {
                continue;
            }
            for user in pointer.users().take(MOST_STEPS.saturating_sub(uses.len())) {
                uses.push(Use { pointer, offset, user });
                if previous_link(user) == Some(pointer) {
                    let step = Address::at(pointer).then(user, &mut self.shapes).shift;
                    pending.push((user, offset + i64::from(step.offset)));
                } else if user.is_call() && user.callee().is_function() {
                    let callee = Some(user.callee()).filter(|it| !it.is_declaration());
                    let params = callee.into_iter().flat_map(Value::params).zip(user.args());
                    pending.extend(params.filter(|it| it.1 == pointer).map(|it| (it.0, offset)));
                }
            }
        }
        uses
    }

    fn has_pointer_within(&mut self, ty: Type<'m>, bytes: Range<i64>) -> bool {
        let mut pending = vec![(ty, 0)];
        while let Some((ty, at)) = pending.pop() {
            let shape = self.shapes.of(ty);
            let end = at + shape.size.map_or(FAR, |size| size.min(FAR as u64) as i64);
            if shape.kind != Some(crate::ir::VarKind::Pointer)
                || end <= bytes.start
                || bytes.end <= at
            {
                continue;
            }
            if !ty.is_struct() || bytes.start <= at && end <= bytes.end {
                return true;
            }
            for index in 0..ty.field_count() {
                let offset = self.shapes.member_offset(ty, index.into()).unwrap_or(0);
                pending.push((ty.field(index), at + offset.min(FAR as u64) as i64));
            }
        }
        false
    }

    fn chain(&mut self, pointer: Value<'m>) -> Address<'m> {
        let chain = std::iter::successors(Some(pointer), |&link| previous_link(link));
        let mut links: Vec<_> = chain.take(MOST_STEPS).collect();
        let root = Address::at(links.pop().expect("a chain has a start"));
        links.into_iter().rev().fold(root, |address, link| address.then(link, &mut self.shapes))
    }
}

/// `user` takes `pointer`, which lies `offset` bytes from where the search began.
struct Use<'m> {
    pointer: Value<'m>,
    offset: i64,
    user: Value<'m>,
}

/// Whether a call of a carrier plainly moves no address: its size is the length of a string, or it
/// maps no file.
pub fn is_text(call: Value, carrier: &Model) -> bool {
    let is_length = |size: Value| size.is_call() && size.callee().name() == b"strlen";
    let [_, size, count] = carrier.buffer().map(|index| call.args().nth(index?));
    let descriptor = call.args().nth(4).filter(|_| call.callee().name().starts_with(b"mmap"));
    size.into_iter().chain(count).any(is_length) || descriptor.and_then(Value::integer) == Some(-1)
}

pub fn calls_of<'m>(function: Value<'m>) -> impl Iterator<Item = Value<'m>> {
    function.users().filter(move |user| user.is_call() && user.callee() == function)
}

fn is_used(symbol: Value) -> bool {
    symbol.is_declaration() && symbol.users().next().is_some()
}

fn loads_pointer(value: Value) -> bool {
    value.opcode() == Some(Opcode::LLVMLoad) && value.ty().is_pointer()
}

fn copies_memory(call: Value) -> bool {
    let name = call.callee().name();
    let name = name.strip_prefix(b"llvm.").or(name.strip_prefix(b"__")).unwrap_or(name);
    (name.starts_with(b"memcpy") || name.starts_with(b"memmove")) && call.args().len() >= 3
}
