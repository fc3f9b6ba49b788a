//! Finds the structs that have a header in common.
//!
//! Many structs start alike by chance. It counts only where one pointer is used as both: in one
//! function, or after it has been passed on, returned, or kept in a member.

use crate::ir::*;
use crate::support::{Adjacency, Limit, Limits};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

const LONGEST_HEADER: usize = 64;

type Uses = SmallVec<[LayoutId; 4]>;

/// Where pointers from many functions meet.
#[derive(PartialEq, Eq, Hash)]
enum Hub {
    Member(Member),
    /// Of the indirect calls.
    Call(SignatureId, End),
}

fn keeps_struct(statement: Statement, moved: Option<Move>) -> bool {
    moved == Some(Move::ToStruct(None))
        || moved.is_none() && matches!(statement, Statement::Copy { .. })
}

/// The one that receives the pointer, and its source.
fn orient(end: End, outer: u32, inner: u32) -> (u32, u32) {
    if matches!(end, End::Argument(_)) { (inner, outer) } else { (outer, inner) }
}

pub fn find(program: &Program, functions: &[FunctionId], typing: &mut Typing) {
    let numbering = Numbering::of_all(program);
    let (mut own, mut sources) = (FxHashMap::<u32, Uses>::default(), Vec::new());
    let (mut hubs, taken) = (FxHashMap::default(), program.address_taken_functions());
    for &function in functions {
        let (body, types) = (program.body(function), typing.of(function));
        let node = |var| numbering.of(function, var);
        let views = super::struct_views(body, types).filter(|it| it.1.start.offset == 0);
        for (var, layout) in
            views.map(|it| (it.0, it.1.member.layout)).chain(super::declared_pointers(body, typing))
        {
            let uses = own.entry(node(var)).or_default();
            uses.extend((!uses.contains(&layout)).then_some(layout));
        }
        let mut hub = |hub| {
            let next = numbering.len() + hubs.len();
            *hubs.entry(hub).or_insert(next as u32)
        };
        let member =
            |origin| types.access(origin).map(|it| it.member).filter(|&it| it != Member::BARE);
        if let Some(signature) = types.signature.filter(|_| taken.contains(&function)) {
            for end in (0..body.params.len()).map(End::Argument).chain([End::Result]) {
                sources.extend(
                    body.var_at(end)
                        .map(|var| orient(end, hub(Hub::Call(signature, end)), node(var))),
                );
            }
        }
        let is_pointer = |var: Var| body.vars[var] == VarKind::Pointer;
        for (statement, &origin) in body.statements.iter().zip(&body.origins) {
            match *statement {
                Statement::Copy { to, from } | Statement::Offset { to, from, .. }
                    if is_pointer(to) && keeps_struct(*statement, types.move_at(origin)) =>
                {
                    sources.push((node(to), node(from)));
                }
                Statement::Load { to, .. } if is_pointer(to) => {
                    sources.extend(member(origin).map(|it| (node(to), hub(Hub::Member(it)))))
                }
                Statement::Store { from, .. } if is_pointer(from) => {
                    sources.extend(member(origin).map(|it| (hub(Hub::Member(it)), node(from))))
                }
                Statement::Call(id) => {
                    let call = &body.calls[id];
                    for (end, var) in call.ends() {
                        let inner = match call.callee {
                            Callee::Direct(it) => {
                                program.body(it).var_at(end).map(|var| numbering.of(it, var))
                            }
                            _ => types.call(origin).map(|it| hub(Hub::Call(it, end))),
                        };
                        sources.extend(
                            var.zip(inner).map(|(var, inner)| orient(end, node(var), inner)),
                        );
                    }
                }
                _ => {}
            }
        }
    }
    let later = used_later(
        &own,
        &Adjacency::new(numbering.len() + hubs.len(), sources.into_iter()),
        &program.limits,
    );
    let mut pairs = FxHashSet::default();
    for (node, uses) in &own {
        for &layout in uses {
            pairs.extend(uses.iter().filter(|&&it| it > layout).map(|&it| (layout, it, true)));
            pairs.extend(
                later[node].iter().filter(|&&it| it != layout).map(|&it| (layout, it, false)),
            );
        }
    }
    let list = &typing.layouts.list;
    // An optimizer leaves too few of the uses.
    pairs
        .extend(typing.is_optimized.then(|| by_shape_alone(&typing.layouts)).into_iter().flatten());
    let kin = pairs.into_iter().filter(|&(a, b, is_local)| {
        // Within a function, two members in common are enough.
        list[a].is_headed_like(&list[b]) || is_local && list[a].common_leaves(&list[b]) > 1
    });
    typing.layouts.kin = kin.map(|(a, b, _)| (a.min(b), a.max(b))).collect();
}

fn used_later(
    own: &FxHashMap<u32, Uses>,
    sources: &Adjacency,
    limits: &Limits,
) -> FxHashMap<u32, Uses> {
    let mut pending: Vec<_> =
        own.iter().flat_map(|(&node, uses)| uses.iter().map(move |&it| (node, it))).collect();
    pending.sort_unstable();
    // The nearest uses arrive first.
    let (mut pending, mut later) = (std::collections::VecDeque::from(pending), own.clone());
    while let Some((node, layout)) = pending.pop_front() {
        for &source in sources.of(node) {
            let uses = later.entry(source).or_default();
            if !uses.contains(&layout) && !limits.is_passed(Limit::StructsOfPointer, uses.len() + 1)
            {
                uses.push(layout);
                pending.push_back((source, layout));
            }
        }
    }
    later
}

/// Each struct that is the start of another, with that.
fn by_shape_alone(Layouts { list, .. }: &Layouts) -> Vec<(LayoutId, LayoutId, bool)> {
    let word = |it: &Layout| {
        let leaves = it.leaves.iter().filter(|leaf| !leaf.is_open());
        leaves.take(LONGEST_HEADER).map(|leaf| leaf.letter(0)).collect::<Vec<_>>()
    };
    let words: Vec<_> = list.iter_enumerated().map(|(id, it)| (word(it), id)).collect();
    let by_word: FxHashMap<_, _> = words.iter().map(|(word, id)| (&word[..], *id)).collect();
    let starts =
        words.iter().flat_map(|(word, id)| (2..=word.len()).map(move |end| (&word[..end], *id)));
    starts.filter_map(|(start, id)| Some((*by_word.get(start)?, id, true))).collect()
}
