//! The source's types and their uses, as version 3 spells them. A change to any list here needs a
//! new version.

use super::codec::{Reader, Stored, choice, record};
use crate::ir::*;

record!(SourceTypes { list, names, of_objects, paths });
record!(SourceType { name, size, kind });
choice!(SourceKind {
    0 => Integer,
    1 => Real,
    2 => Function,
    3 => Pointer(to),
    4 => Array { element, dimensions },
    5 => Record(record),
});
record!(Record { keyword, is_union, is_own, is_installed, members });
record!(SourceMember { name, offset, of_type, bits });
record!(MemberId { record, index });
record!(MemberPath { steps, start, offset });
record!(Referent { of_type, start });
record!(SourceUses { pointees, accesses, addresses, lengths }..Self::default());

pub fn take_types(mut from: Reader) -> Option<SourceTypes> {
    let types: SourceTypes = from.take()?;
    let exists = |it: &MemberId| (it.index as usize) < types.members(it.record).len();
    let is_whole = (types.list.len(), types.paths.len())
        == (from.counts.source_types, from.counts.paths)
        && types.paths.iter().all(|it| !it.steps.is_empty() && it.steps.iter().all(exists));
    is_whole.then_some(types)
}
