//! The types of the source, and the members that its code names, in a language without classes.
//!
//! They come from debug information, and only queries read them: no set depends on them.

use super::ids::{ObjectId, Var};
use crate::support::dense_id;
use index_vec::IndexVec;
use std::collections::BTreeMap;
use std::ops::Range;

dense_id!(SourceTypeId);
dense_id!(PathId);

/// That a search through a type looks at. Damaged debug information may have a cycle.
pub const MOST_PARTS: usize = 4096;

#[derive(Clone, Debug, Default)]
pub struct SourceTypes {
    pub list: IndexVec<SourceTypeId, SourceType>,
    /// The tags and typedefs of the records, and the typedefs of pointers to them.
    pub names: Vec<(String, SourceTypeId)>,
    /// Of variables as they are declared, and of blocks as they are first used.
    pub of_objects: BTreeMap<ObjectId, SourceTypeId>,
    pub paths: IndexVec<PathId, MemberPath>,
}

#[derive(Clone, Debug)]
pub struct SourceType {
    /// A record's tag, or else its typedef. Empty for a pointer or an array.
    pub name: String,
    /// In bytes.
    pub size: u64,
    pub kind: SourceKind,
}

#[derive(Clone, Debug)]
pub enum SourceKind {
    Integer,
    Real,
    Function,
    /// `None` for `void`.
    Pointer(Option<SourceTypeId>),
    Array {
        element: SourceTypeId,
        dimensions: u32,
    },
    Record(Record),
}

#[derive(Clone, Debug, Default)]
pub struct Record {
    /// `struct`, `union` or `class`; empty for one that goes by a typedef.
    pub keyword: String,
    pub is_union: bool,
    /// It is declared in the program's own files, so no library knows its members.
    pub is_own: bool,
    /// It is declared in a header that is installed on the system.
    pub is_installed: bool,
    pub members: Vec<SourceMember>,
}

#[derive(Clone, Debug)]
pub struct SourceMember {
    /// Empty for a base, and for a member whose own members count as the record's.
    pub name: String,
    pub offset: u64,
    pub of_type: SourceTypeId,
    /// Of a bit-field, counted from `offset`.
    pub bits: Option<Range<u32>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct MemberId {
    pub record: SourceTypeId,
    pub index: u32,
}

/// The members that an expression selects, as in `p->header.items[i].size`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct MemberPath {
    /// Outermost first, and never empty. They stop at a union if the code does not tell its arm.
    pub steps: Vec<MemberId>,
    /// From the pointer to the outermost record.
    pub start: i32,
    /// From that record to the address, with every subscript 0.
    pub offset: u32,
}

/// What the source says of one body. Each table is sorted.
#[derive(Clone, Debug, Default)]
pub struct SourceUses {
    /// What a variable is declared or cast to point to. It may be several things.
    pub pointees: Vec<(Var, Referent)>,
    /// By instruction: the member that it loads or stores, and the one whose address it takes.
    pub accesses: Vec<(u32, PathId)>,
    pub addresses: Vec<(u32, PathId)>,
    /// By instruction: the length that a library call is given for its buffers, or
    /// [`super::Place::OPEN_ENDED`] if that is no constant.
    pub lengths: Vec<(u32, u32)>,
    /// By instruction: what a call's result is taken to point to.
    pub results: Vec<(u32, SourceTypeId)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Referent {
    /// `None` for `void`.
    pub of_type: Option<SourceTypeId>,
    /// From the pointer to it.
    pub start: i32,
}

impl Referent {
    /// The `start` of what lies a variable way further on, as a record in a buffer does.
    pub const FURTHER_ON: i32 = i32::MAX;
}

/// A type within another.
#[derive(Clone, Copy)]
pub struct Part {
    pub of_type: SourceTypeId,
    /// How far into it the byte in question is.
    pub inside: u64,
    /// `None` for the whole, and for an element of an array.
    pub member: Option<MemberId>,
    /// The position of the part around it.
    pub parent: Option<usize>,
}

fn entry_at<T: Copy>(table: &[(u32, T)], instruction: u32) -> Option<T> {
    Some(table[table.binary_search_by_key(&instruction, |it| it.0).ok()?].1)
}

impl SourceUses {
    pub fn pointees_of(&self, var: Var) -> impl Iterator<Item = Referent> + Clone {
        let later = &self.pointees[self.pointees.partition_point(|it| it.0 < var)..];
        later.iter().take_while(move |it| it.0 == var).map(|it| it.1)
    }

    pub fn access(&self, instruction: u32) -> Option<PathId> {
        entry_at(&self.accesses, instruction)
    }

    pub fn address(&self, instruction: u32) -> Option<PathId> {
        entry_at(&self.addresses, instruction)
    }

    pub fn length(&self, instruction: u32) -> Option<u32> {
        entry_at(&self.lengths, instruction)
    }

    pub fn result(&self, instruction: u32) -> Option<SourceTypeId> {
        entry_at(&self.results, instruction)
    }
}

impl SourceTypes {
    pub fn record(&self, id: SourceTypeId) -> Option<&Record> {
        if let SourceKind::Record(record) = &self.list[id].kind { Some(record) } else { None }
    }

    /// Empty unless it is a record.
    pub fn members(&self, id: SourceTypeId) -> &[SourceMember] {
        self.record(id).map_or(&[], |it| &it.members)
    }

    pub fn member(&self, id: MemberId) -> &SourceMember {
        &self.members(id.record)[id.index as usize]
    }

    pub fn is_union(&self, id: SourceTypeId) -> bool {
        self.record(id).is_some_and(|it| it.is_union)
    }

    pub fn is_array(&self, id: SourceTypeId) -> bool {
        matches!(self.list[id].kind, SourceKind::Array { .. })
    }

    /// The type itself, unless it is an array.
    pub fn element(&self, id: SourceTypeId) -> SourceTypeId {
        let inner = |&it: &SourceTypeId| match self.list[it].kind {
            SourceKind::Array { element, .. } => Some(element),
            _ => None,
        };
        std::iter::successors(Some(id), inner).take(MOST_PARTS).last().unwrap_or(id)
    }

    pub fn is_byte(&self, id: SourceTypeId) -> bool {
        matches!(self.list[id], SourceType { kind: SourceKind::Integer, size: 1, .. })
    }

    /// The bytes of its record that a member has. An array at the end runs on past the record.
    pub fn bytes(&self, id: MemberId) -> Range<u64> {
        let SourceMember { offset, of_type, bits, .. } = self.member(id);
        let is_last =
            id.index as usize + 1 == self.members(id.record).len() && !self.is_union(id.record);
        let size = match bits {
            Some(bits) => bits.end.div_ceil(8).into(),
            None if is_last && self.is_array(*of_type) => u32::MAX.into(),
            None => self.list[*of_type].size,
        };
        *offset..offset.saturating_add(size)
    }

    /// Every part of `whole` that has the byte at `offset`, each after the one around it.
    pub fn parts_at(&self, whole: SourceTypeId, offset: u64) -> Vec<Part> {
        let mut parts = vec![Part { of_type: whole, inside: offset, member: None, parent: None }];
        for position in 0..MOST_PARTS {
            let Some(&Part { of_type: record, inside, .. }) = parts.get(position) else { break };
            let parent = Some(position);
            if let SourceKind::Array { element, .. } = self.list[record].kind {
                let inside = inside % self.list[element].size.max(1);
                parts.push(Part { of_type: element, inside, member: None, parent });
            }
            for (index, it) in (0..).zip(self.members(record)).filter(|it| it.1.offset <= inside) {
                let member = MemberId { record, index };
                if self.bytes(member).contains(&inside) {
                    let (of_type, inside) = (it.of_type, inside - it.offset);
                    parts.push(Part { of_type, inside, member: Some(member), parent });
                }
            }
        }
        parts
    }

    /// The way to the innermost member that has the byte, up to any union.
    pub fn steps_at(&self, whole: SourceTypeId, offset: u64) -> Option<Vec<MemberId>> {
        let members = self.parts_at(whole, offset).into_iter().filter_map(|it| it.member);
        let steps = Vec::from_iter(members.take_while(|it| !self.is_union(it.record)));
        (!steps.is_empty()).then_some(steps)
    }

    /// The way to a member, which may be one of a base or of an unnamed member.
    pub fn find_member(&self, whole: SourceTypeId, name: &str) -> Option<Vec<MemberId>> {
        let mut all = self.visible_members(whole).into_iter();
        all.find(|steps| steps.last().is_some_and(|&it| self.member(it).name == name))
    }

    /// The way to each named member. Those of bases and of unnamed members come after the record's own.
    pub fn visible_members(&self, whole: SourceTypeId) -> Vec<Vec<MemberId>> {
        let (mut pending, mut found) = (vec![(whole, Vec::new())], Vec::new());
        for _ in 0..MOST_PARTS {
            let Some((record, before)) = pending.pop() else { break };
            for (index, member) in (0..).zip(self.members(record)) {
                let steps = [&before[..], &[MemberId { record, index }]].concat();
                match member.name.is_empty() {
                    true => pending.push((member.of_type, steps)),
                    false => found.push(steps),
                }
            }
        }
        found
    }

    /// From the first record to the last member, with every subscript 0.
    pub fn offset_of(&self, steps: &[MemberId]) -> u64 {
        steps.iter().fold(0, |sum, &it| sum.saturating_add(self.member(it).offset))
    }

    /// The bytes of the first record that hold the last member, whatever the subscripts, and
    /// whether they are an array.
    pub fn extent_of(&self, steps: &[MemberId]) -> (Range<u64>, bool) {
        let array = steps.iter().position(|&it| self.is_array(self.member(it).of_type));
        let Some((&last, before)) = steps[..array.map_or(steps.len(), |it| it + 1)].split_last()
        else {
            return (0..u32::MAX.into(), false);
        };
        let (start, bytes) = (self.offset_of(before), self.bytes(last));
        (start.saturating_add(bytes.start)..start.saturating_add(bytes.end), array.is_some())
    }

    /// As in `.header.size`.
    pub fn selection(&self, steps: &[MemberId]) -> String {
        let names = steps.iter().map(|&it| &self.member(it).name).filter(|it| !it.is_empty());
        names.flat_map(|name| [".", name]).collect()
    }

    /// As users name a member: from the last record on the way that has a name.
    pub fn field_name(&self, steps: &[MemberId]) -> String {
        let named = steps.iter().rposition(|it| !self.list[it.record].name.is_empty());
        let record = named.map_or("<unnamed>", |at| &self.list[steps[at].record].name);
        [record, &self.selection(&steps[named.unwrap_or(0)..])].concat()
    }

    pub fn path_name(&self, path: PathId) -> String {
        self.field_name(&self.paths[path].steps)
    }

    /// Much as C writes it, but with every `*` and `[]` at the end.
    pub fn spell(&self, mut id: SourceTypeId) -> String {
        let mut suffix = String::new();
        for _ in 0..MOST_PARTS {
            let SourceType { name, kind, .. } = &self.list[id];
            match kind {
                SourceKind::Pointer(None) => return format!("void *{suffix}"),
                SourceKind::Pointer(Some(to)) => (id, suffix) = (*to, format!("*{suffix}")),
                SourceKind::Array { element, .. } => {
                    (id, suffix) = (*element, format!("[]{suffix}"));
                }
                _ => {
                    let keyword = self.record(id).map_or("", |it| &it.keyword);
                    let gap = if suffix.starts_with('*') { " " } else { "" };
                    let name = [keyword, name].join(" ");
                    return format!("{}{gap}{suffix}", name.trim());
                }
            }
        }
        suffix
    }
}
