//! Finds out whether a program passes addresses through the library as bytes.
//!
//! To follow the bytes of every buffer would merge what only ever holds text. So a channel's
//! carrier models apply only where the program shows that an address may go in or come out.

use super::across_calls::calls_of;
use super::address::previous_link;
use super::buffers::{FAR, Search, Signs, Use, copies_memory};
use super::symbols::linker_name;
use super::text::signature_of;
use super::{Lowerer, mappings};
use crate::frontend::llvm::api::{Opcode, Value};
use crate::frontend::llvm::models::{Channel, Model};
use crate::ir::{BodyBuilder, Place, Statement, Var, VarKind};
use rustc_hash::FxHashSet;
use std::ops::Range;

/// These make something that the process both writes and reads.
const LOOPS: [&str; 7] =
    ["socketpair", "mkfifo", "memfd_create", "msgget", "fmemopen", "open_memstream", "fopencookie"];
/// So do these, but most pipes only wake a loop up or lead to another process.
const PIPES: [&str; 2] = ["pipe", "pipe2"];
/// Where those leave the descriptor to write to.
const WRITING_END: i64 = 4;
/// A `signalfd` reads what these attach to a signal.
const SIGNAL_SENDERS: [&str; 3] = ["sigqueue", "pthread_sigqueue", "timer_create"];
/// Where a `siginfo_t` has the address of a fault.
pub const FAULT_ADDRESS: i64 = 16;
const SIGNAL_INFO_SIZE: u64 = 128;

/// Every member function of `std::string` has this in its name.
const STRING_CLASS: &str = "St7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE";
/// The members that return a pointer to its characters.
const TEXT_ACCESSORS: [&str; 7] =
    ["4data", "5c_str", "ix", "2at", "5front", "7_M_data", "9_M_create"];
/// Where a short string lies in its `std::string`.
const SHORT_STRING: Range<i64> = 16..32;

#[derive(Default)]
pub struct Channels<'m> {
    /// Where an address is seen to be written to a file or read from one.
    in_files: Option<Signs<'m>>,
    /// The process reads what it writes.
    has_loop: bool,
    shows_strings: bool,
}

impl Channels<'_> {
    pub fn carries(&self, channel: Channel) -> bool {
        match channel {
            Channel::Files => self.in_files.is_some() || self.has_loop,
            Channel::Strings => self.shows_strings,
        }
    }
}

impl<'m> Lowerer<'m> {
    pub(super) fn find_channels(&mut self) -> Channels<'m> {
        Channels {
            in_files: self.signs_in(Channel::Files),
            has_loop: self.has_loop(),
            shows_strings: self.signs_in(Channel::Strings).is_some()
                || self.shows_address_in_text(),
        }
    }

    /// Whether a function that could handle a signal reads the address of a fault.
    pub(super) fn reads_fault_address(&mut self) -> bool {
        let mut search = Search::new(&mut self.shapes);
        let is_handler = |function: &Value| {
            let is_pointer = function.params().map(|param| param.ty().is_pointer());
            let info = || signature_of(*function).get(2)?.as_ref()?.pointee();
            is_pointer.eq([false, true, true])
                && info().is_none_or(|it| it.size() == SIGNAL_INFO_SIZE)
                && calls_of(*function).count() < function.users().count()
        };
        let handlers = self.module.functions().filter(|it| !it.is_declaration()).filter(is_handler);
        let mut infos = handlers.filter_map(|handler| handler.params().nth(1));
        infos.any(|info| search.is_used_for_address(info, FAULT_ADDRESS..FAULT_ADDRESS + 1))
    }

    /// `None` if the program shows no address there.
    fn signs_in(&mut self, channel: Channel) -> Option<Signs<'m>> {
        let mut search = Search::new(&mut self.shapes);
        for function in self.module.functions().filter(|function| function.is_declaration()) {
            if let Some((_, carrier)) =
                self.models.carrier(&linker_name(function)).filter(|it| it.0 == channel)
            {
                calls_of(function).for_each(|call| trace_bytes(call, carrier, &mut search));
            }
        }
        search.has_found.then_some(search.signs)
    }

    /// Unseen code, if any runs, may be at the other end of a file. `var` is that of `value`.
    pub(super) fn share_with_other_end(
        &mut self,
        value: Value<'m>,
        var: Var,
        out: &mut BodyBuilder,
    ) {
        for bytes in self.signs_at(value).cloned().unwrap_or_default() {
            let cell =
                self.models.built_in_object("other_end", &mut self.program, &mut self.library);
            let cell = Place::at(out.address_of(cell), 0, self.program.pointer_size);
            let Some(Range { start, end }) = bytes else {
                out.push(Statement::Store { to: cell, from: var });
                continue;
            };
            let buffer =
                Place::at(var, start, (end - start).max(1).try_into().unwrap_or(Place::OPEN_ENDED));
            for (from, to) in [(buffer, cell), (cell, buffer)] {
                let from = out.load(from, VarKind::Pointer);
                out.push(Statement::Store { to, from });
            }
        }
    }

    pub(super) fn is_sign(&self, value: Value<'m>) -> bool {
        self.signs_at(value).is_some()
    }

    fn signs_at(&self, value: Value<'m>) -> Option<&Vec<Option<Range<i64>>>> {
        self.channels.in_files.as_ref()?.get(&value)
    }

    /// Whether the program reads or writes an address straight in the characters of a string.
    fn shows_address_in_text(&mut self) -> bool {
        let (mut search, mut seen) = (Search::new(&mut self.shapes), FxHashSet::default());
        self.module.functions().filter(|function| function.is_declaration()).any(|function| {
            let name = linker_name(function);
            let member = name.split_once(STRING_CLASS).filter(|it| matches!(it.0, "_ZN" | "_ZNK"));
            let Some((_, member)) = member.filter(|it| !it.1.contains("_S_")) else { return false };
            let gives_text = TEXT_ACCESSORS.iter().any(|it| member.starts_with(it));
            calls_of(function).any(|call| {
                let this = call.args().next().map(|this| search.chain(this));
                let this = this.map(|it| (it.root, i64::from(it.shift.offset)));
                gives_text && search.is_used_for_address(call, 0..FAR)
                    || this
                        .is_some_and(|it| seen.insert(it) && string_holds_address(it, &mut search))
            })
        })
    }

    fn has_loop(&mut self) -> bool {
        let symbol =
            |name: &&str| self.module.symbol(name.as_bytes()).filter(|it| it.is_declaration());
        let is_used = |name| symbol(name).is_some_and(|it| it.users().next().is_some());
        let (mut search, word) = (Search::new(&mut self.shapes), self.program.pointer_size);
        LOOPS.iter().any(is_used)
            || is_used(&"signalfd") && SIGNAL_SENDERS.iter().any(is_used)
            || mappings::shares_a_file(self.module)
            || PIPES.iter().filter_map(symbol).any(|pipe| {
                calls_of(pipe).count() < pipe.users().count()
                    || calls_of(pipe).any(|call| may_fill_pipe(call, word, &mut search))
            })
    }
}

/// Whether a call of a carrier plainly moves no address.
pub fn is_text(call: Value, carrier: &Model) -> bool {
    let is_length = |size: Value| size.is_call() && size.callee().name() == b"strlen";
    let [_, size, count] = carrier.buffer().map(|index| call.args().nth(index?));
    size.into_iter().chain(count).any(is_length) || mappings::is_anonymous(call)
}

fn trace_bytes<'m>(call: Value<'m>, carrier: &Model, search: &mut Search<'_, 'm>) {
    let [bytes, size, count] = carrier.buffer().map(|index| call.args().nth(index?));
    let count = count.map_or(Some(1), Value::unsigned);
    let length = size.and_then(Value::unsigned).zip(count).and_then(|(a, b)| a.checked_mul(b));
    if let Some(bytes) = bytes.filter(|_| !is_text(call, carrier)) {
        search.look_for_address(bytes, length);
    }
}

/// The string lies `start` bytes from `root`. Optimized code gets at its characters without a call.
fn string_holds_address<'m>((root, start): (Value<'m>, i64), search: &mut Search<'_, 'm>) -> bool {
    let is_text = |it: &Use| it.offset == start && it.user.opcode() == Some(Opcode::LLVMLoad);
    let mut texts = search.uses_of(root).into_iter().filter(is_text);
    texts.any(|text| search.is_used_for_address(text.user, 0..FAR))
        || search.is_used_for_address(root, start + SHORT_STRING.start..start + SHORT_STRING.end)
}

/// False if all that the program does with the writing end is seen, and sends no whole word.
fn may_fill_pipe<'m>(call: Value<'m>, word: u32, search: &mut Search<'_, 'm>) -> bool {
    let Some(ends) = call.args().next().map(|ends| search.chain(ends)) else { return false };
    let is_idle = |user: Value| match user.is_call().then(|| user.callee().name()) {
        Some(b"close" | b"fcntl" | b"fcntl64" | b"dup2") => true,
        Some(b"write") => {
            user.args().nth(2).and_then(Value::unsigned).is_some_and(|it| it < word.into())
        }
        _ => user.opcode() == Some(Opcode::LLVMICmp),
    };
    let most_steps = search.most_steps();
    let (uses, writing_end) =
        (search.uses_of(ends.root), i64::from(ends.shift.offset) + WRITING_END);
    let is_harmless = |&Use { pointer, offset, user }: &Use<'m>| match user.opcode() {
        Some(Opcode::LLVMLoad) => {
            let is_one_end =
                search.chain(pointer).shift.stride == 0 && user.ty().integer_bits() == Some(32);
            is_one_end && offset != writing_end || user.users().all(is_idle)
        }
        Some(Opcode::LLVMStore) => user.operand(0) != pointer,
        Some(Opcode::LLVMCall) => user.callee().is_function() && !copies_memory(user),
        _ => previous_link(user) == Some(pointer),
    };
    let is_named = ends.root.is_variable() || ends.root.opcode() == Some(Opcode::LLVMAlloca);
    !(is_named && uses.len() < most_steps && uses.iter().all(is_harmless))
}
