//! Picks the member that is meant, among the parts of a type that have one byte.

use crate::ir::{MemberId, Part, SourceKind, SourceTypeId, SourceTypes};

/// What the code shows of the thing that it touches, or takes the address of.
#[derive(Clone, Copy, Default)]
pub struct Clues<'a> {
    /// In bytes.
    pub size: Option<u64>,
    pub form: Option<Form>,
    /// Of the byte, if it belongs to a bit-field.
    pub bit: Option<u32>,
    /// It is in one of these records.
    pub within: &'a [SourceTypeId],
    /// It is a pointer to this.
    pub pointee: Option<SourceTypeId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Integer,
    Real,
    Pointer,
    Aggregate,
}

fn form_of(kind: &SourceKind) -> Form {
    match kind {
        SourceKind::Integer => Form::Integer,
        SourceKind::Real => Form::Real,
        SourceKind::Pointer(_) | SourceKind::Function => Form::Pointer,
        SourceKind::Array { .. } | SourceKind::Record(_) => Form::Aggregate,
    }
}

/// The members that lead to it, and its type. Where several arms of a union fit, it is the union.
pub fn select(
    types: &SourceTypes,
    whole: SourceTypeId,
    offset: u64,
    clues: Clues,
) -> (Vec<MemberId>, SourceTypeId) {
    let parts = types.parts_at(whole, offset);
    let ancestors = |of: usize| std::iter::successors(Some(of), |&it| parts[it].parent);
    let bits = |it: &Part| it.member.and_then(|it| types.member(it).bits.clone());
    let holds_it = |it: &Part| {
        let bytes = it.member.map(|it| types.bytes(it));
        let size = bytes.map_or(types.list[it.of_type].size, |it| it.end - it.start);
        match bits(it) {
            Some(bits) => clues.bit.is_some_and(|bit| bits.contains(&(it.inside as u32 * 8 + bit))),
            None => it.parent.is_none() || it.inside + clues.size.unwrap_or(1) <= size,
        }
    };
    let is_it = |it: &Part| {
        let of_type = &types.list[it.of_type];
        bits(it).is_some()
            || it.inside == 0
                && clues.size.is_none_or(|size| size == of_type.size)
                && clues.form.is_none_or(|form| form == form_of(&of_type.kind))
    };
    // The search goes no deeper than a part that is just what the clues say.
    let mut is_open = vec![false; parts.len()];
    let mut ends = Vec::new();
    for (position, part) in parts.iter().enumerate() {
        if part.parent.is_none_or(|it| is_open[it]) && holds_it(part) {
            is_open[position] = !is_it(part);
            ends.retain(|&it| Some(it) != part.parent);
            ends.push(position);
        }
    }
    let is_within =
        |it: usize| ancestors(it).skip(1).any(|it| clues.within.contains(&parts[it].of_type));
    let points_to_it = |it: usize| {
        let kind = &types.list[parts[it].of_type].kind;
        matches!(*kind, SourceKind::Pointer(to) if to.is_some() && to == clues.pointee)
    };
    let is_plain_arm = |it: usize| {
        clues.within.is_empty() && parts[it].member.is_some_and(|it| types.is_union(it.record))
    };
    let tests: [&dyn Fn(usize) -> bool; 4] =
        [&is_within, &|it| !is_open[it], &points_to_it, &is_plain_arm];
    for test in tests {
        if ends.iter().any(|&it| test(it)) {
            ends.retain(|&it| test(it));
        }
    }
    let is_common = |&it: &usize| ends.iter().all(|&end| ancestors(end).any(|other| other == it));
    let chosen = ends.first().and_then(|&it| ancestors(it).find(is_common)).unwrap_or(0);
    let mut steps = Vec::from_iter(ancestors(chosen).filter_map(|it| parts[it].member));
    steps.reverse();
    (steps, parts[chosen].of_type)
}
