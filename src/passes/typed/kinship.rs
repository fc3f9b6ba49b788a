//! Finds the structs that have a header in common.
//!
//! Many structs start alike by chance. It counts only where one pointer is used as both: in one
//! function, or after it has been passed on, returned, or kept in a member.

use crate::graph::Adjacency;
use crate::ir::*;
use crate::value_graph::Numbering;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// Of the structs that a pointer is used as, this many are followed back to its sources.
const MOST_FOLLOWED: usize = 16;

type Uses = SmallVec<[LayoutId; 4]>;

pub fn find(program: &Program, functions: &[FunctionId], typing: &mut Typing) {
    let numbering = Numbering::of_all(program);
    let (mut own, mut sources) = (FxHashMap::<u32, Uses>::default(), Vec::new());
    let mut members = FxHashMap::default();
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
        let mut cell = |origin| {
            let (member, next) = (types.access(origin)?.member, numbering.len() + members.len());
            (member != Member::BARE).then(|| *members.entry(member).or_insert(next as u32))
        };
        let is_pointer = |var: Var| body.vars[var] == VarKind::Pointer;
        for (statement, &origin) in body.statements.iter().zip(&body.origins) {
            match *statement {
                Statement::Copy { to, from }
                    if is_pointer(to) && types.move_at(origin).is_none() =>
                {
                    sources.push((node(to), node(from)));
                }
                Statement::Load { to, .. } if is_pointer(to) => {
                    sources.extend(cell(origin).map(|it| (node(to), it)))
                }
                Statement::Store { from, .. } if is_pointer(from) => {
                    sources.extend(cell(origin).map(|it| (it, node(from))))
                }
                Statement::Call(id) => {
                    let Callee::Direct(callee) = body.calls[id].callee else { continue };
                    for (end, var) in body.calls[id].ends() {
                        let Some((var, inner)) = var.zip(program.body(callee).var_at(end)) else {
                            continue;
                        };
                        let (outer, inner) = (node(var), numbering.of(callee, inner));
                        sources.push(if matches!(end, End::Argument(_)) {
                            (inner, outer)
                        } else {
                            (outer, inner)
                        });
                    }
                }
                _ => {}
            }
        }
    }
    let later =
        used_later(&own, &Adjacency::new(numbering.len() + members.len(), sources.into_iter()));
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
    let kin =
        pairs.into_iter().filter(|&(a, b, is_local)| has_header(&list[a], &list[b], is_local));
    typing.layouts.kin = kin.map(|(a, b, _)| (a.min(b), a.max(b))).collect();
}

fn used_later(own: &FxHashMap<u32, Uses>, sources: &Adjacency) -> FxHashMap<u32, Uses> {
    let mut pending: Vec<_> =
        own.iter().flat_map(|(&node, uses)| uses.iter().map(move |&it| (node, it))).collect();
    pending.sort_unstable();
    // The nearest uses arrive first.
    let (mut pending, mut later) = (std::collections::VecDeque::from(pending), own.clone());
    while let Some((node, layout)) = pending.pop_front() {
        for &source in sources.of(node) {
            let uses = later.entry(source).or_default();
            if uses.len() < MOST_FOLLOWED && !uses.contains(&layout) {
                uses.push(layout);
                pending.push_back((source, layout));
            }
        }
    }
    later
}

/// One is the start of the other. Within a function, two members in common are enough.
fn has_header(a: &Layout, b: &Layout, is_local: bool) -> bool {
    let common =
        a.leaves.iter().zip(&b.leaves).take_while(|(a, b)| a.letter(0) == b.letter(0)).count();
    let is_all_of = |it: &Layout| it.leaves[common..].iter().all(|leaf| leaf.is_open());
    common > 1 && (is_local || is_all_of(a) || is_all_of(b))
}
