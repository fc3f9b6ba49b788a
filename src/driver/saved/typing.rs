//! A program's typing, as it is spelled from version 2 on. A change to any list here needs a new version.

use super::codec::{Counts, Reader, Stored, choice, like, record};
use crate::ir::*;

like!(LayoutId as u32, |it| it.raw(), |raw, counts| {
    ((raw as usize) < counts.layouts).then(|| Self::from_raw_unchecked(raw))
});
like!(SignatureId as u32, |it| it.raw(), |raw, counts| {
    ((raw as usize) < counts.signatures).then(|| Self::from_raw_unchecked(raw))
});

record!(Levers { allocators, pools, members, filters, signatures });
record!(Layout { name, size, leaves, structs, is_loose });
record!(Leaf { offset, size, kind });
choice!(LeafKind {
    0 => Pointer,
    1 => Number,
    2 => Union,
    3 => Text,
    4 => Array { element, of_pointers, open },
    5 => Repeat { pitch },
});
record!(Layouts { list, joined, kin }..Self::new(0));
record!(Member { layout, leaf });
record!(ObjectType { layout, start, is_closed });
record!(Signature { result, params, is_variadic, takes_number });
record!(View { member, inner, start, at, size });
choice!(Move { 0 => ToMember(view), 1 => ToStruct(view), 2 => ToElement, 3 => Distance, 4 => Probe });
choice!(Pool { 0 => Bump { is_static }, 1 => FreeList });
choice!(Purpose { 0 => Struct(layout), 1 => KeptIn(member), 2 => Bytes });
record!(TextAtCall { args, result, lent, is_pure });
record!(BlockRequest { purpose, fresh, is_passed_on });
record!(
    FunctionTyping {
        signature,
        accesses,
        first_members,
        moves,
        calls,
        texts,
        own_text,
        is_unseen_code,
        pool,
        is_allocator,
        requests,
        arenas,
        probes,
        first_guarded
    }..Self::default()
);
record!(
    Typing {
        levers,
        is_optimized,
        layouts,
        signatures,
        declared,
        allocated,
        issued,
        carved,
        pool_headers,
        reuses_blocks,
        foreign_text,
        exposed,
        own_structs,
        private_members,
        arenas
    }..Self::new(Levers::NONE, 0)
);

impl Stored for HeapContext {
    fn put(&self, out: &mut Vec<u8>) {
        match *self {
            Self::Call(caller, call) => (caller, (None::<Purpose>, call.raw())).put(out),
            Self::Carved(pool, purpose) => (pool, (Some(purpose), 0_u32)).put(out),
        }
    }

    fn take(from: &mut Reader) -> Option<Self> {
        let (function, (purpose, call)): (_, (Option<_>, u32)) = from.take()?;
        let call = Self::Call(function, CallId::from_raw_unchecked(call));
        Some(purpose.map_or(call, |it| Self::Carved(function, it)))
    }
}

pub fn put(program: &Program, out: &mut Vec<u8>) {
    let typing = program.typing.as_ref();
    typing.map(|it| (it.layouts.list.len(), it.signatures.len())).put(out);
    let Some(typing) = typing else { return };
    typing.put(out);
    typing.copies.put(out);
    program.functions.indices().for_each(|function| typing.of(function).put(out));
}

/// The outer `None` is for a damaged file.
pub fn take(from: &mut Reader, program: &Program) -> Option<Option<Typing>> {
    let Some(counts) = from.take()? else { return Some(None) };
    (from.counts.layouts, from.counts.signatures) = counts;
    let mut typing: Typing = from.take()?;
    typing.copies = from.take()?;
    for (id, Function { body, .. }) in program.functions.iter_enumerated() {
        (from.counts.vars, from.counts.calls) = (body.vars.len(), body.calls.len());
        typing.functions.insert(id, from.take()?);
    }
    let is_whole = counts == (typing.layouts.list.len(), typing.signatures.len()) && fits(&typing);
    is_whole.then_some(Some(typing))
}

/// Every member is there, and no sum of offsets can overflow.
fn fits(Typing { layouts, functions, .. }: &Typing) -> bool {
    let is_there = |it: Member| {
        layouts.list.get(it.layout).is_some_and(|layout| (it.leaf as usize) < layout.leaves.len())
    };
    let is_sound = |it: &Layout| {
        it.leaves.is_sorted_by_key(|leaf| leaf.offset)
            && it.leaves.last().is_none_or(|leaf| leaf.offset < 1 << 31)
    };
    let has_members = |it: &FunctionTyping| {
        let moved = it.moves.iter().filter_map(|it| it.1.view());
        let views = it.accesses.iter().map(|it| it.1).chain(moved);
        views.flat_map(|view| view.inner.into_iter().chain([view.member])).all(is_there)
    };
    is_there(Member::BARE)
        && layouts.list.iter().all(is_sound)
        && functions.values().all(has_members)
}
