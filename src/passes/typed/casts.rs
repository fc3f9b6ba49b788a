//! Joins the layouts that a program visibly casts between.
//!
//! A cast between pointers leaves no instruction. It shows as one pointer that is used as two
//! structs, the first use on every path to the second. Uses on different paths are the arms of a
//! test of some tag, and join nothing.

use crate::ir::*;
use crate::support::Limit;
use petgraph::algo::dominators::{self, Dominators};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;
use std::cell::OnceCell;

/// A pointer is taken for this layout at this instruction, or throughout.
type Use = (LayoutId, Option<u32>);

struct Uses<'a> {
    body: &'a Body,
    by_var: FxHashMap<Var, Vec<Use>>,
    dominators: OnceCell<Dominators<NodeIndex>>,
}

pub fn join_layouts(program: &Program, functions: &[FunctionId], typing: &mut Typing) {
    let uses: FxHashMap<_, _> =
        functions.iter().map(|&it| (it, Uses::of(program, typing, it))).collect();
    let mut alike = FxHashMap::default();
    let mut differ = |a: LayoutId, b: LayoutId| {
        a != b && !*alike.entry((a, b)).or_insert_with(|| typing.layouts.start_alike(a, b))
    };
    let mut casts = Vec::new();
    for own in uses.values() {
        let mut compare = |var: Var, (layout, at): Use| {
            for &(earlier, since) in own.by_var.get(&var).into_iter().flatten() {
                if differ(earlier, layout) && own.precedes(since, at) {
                    casts.push((earlier, layout));
                }
            }
        };
        for (&var, all) in &own.by_var {
            all.iter().filter(|it| it.1.is_some()).for_each(|&later| compare(var, later));
        }
        for (statement, origin) in own.body.statements.iter().zip(&own.body.origins) {
            let here = Some(origin.instruction);
            match *statement {
                Statement::CopyMemory { to, from, .. } => {
                    for (a, b) in [(to, from), (from, to)] {
                        own.only_layout(a).into_iter().for_each(|it| compare(b, (it, here)));
                    }
                }
                Statement::Call(call) => {
                    let call = &own.body.calls[call];
                    let Some(callee) = call.callee.direct().and_then(|it| uses.get(&it)) else {
                        continue;
                    };
                    for (arg, param) in call.args.iter().zip(&callee.body.params) {
                        if let Some((arg, layout)) =
                            arg.zip(param.and_then(|it| callee.only_layout(it)))
                        {
                            compare(arg, (layout, here));
                        }
                    }
                }
                _ => {}
            }
        }
    }
    casts.into_iter().for_each(|(a, b)| typing.layouts.join(a, b));
}

impl<'a> Uses<'a> {
    fn of(program: &'a Program, typing: &Typing, function: FunctionId) -> Self {
        let body = program.body(function);
        let declared = super::declared_pointers(body, typing).map(|(var, it)| (var, (it, None)));
        let views =
            super::struct_views(body, typing.of(function)).filter(|it| it.1.start == Shift::NONE);
        let viewed = views.map(|(var, view, at)| (var, (view.member.layout, Some(at.instruction))));
        let mut uses = Self { body, by_var: FxHashMap::default(), dominators: OnceCell::new() };
        declared.chain(viewed).for_each(|(var, it)| uses.by_var.entry(var).or_default().push(it));
        let mut by_var = std::mem::take(&mut uses.by_var);
        for all in by_var.values_mut() {
            // The first use in a block says all that the later ones do.
            all.sort_unstable_by_key(|&(layout, at)| (at, layout));
            all.dedup_by_key(|&mut (layout, at)| (layout, at.map(|it| uses.block_of(it))));
            if program.limits.is_passed(Limit::UsesOfPointer, all.len()) {
                all.truncate(program.limits.most(Limit::UsesOfPointer));
            }
        }
        Self { by_var, ..uses }
    }

    fn only_layout(&self, var: Var) -> Option<LayoutId> {
        let all = self.by_var.get(&var)?;
        all.iter().all(|it| it.0 == all[0].0).then_some(all[0].0)
    }

    fn block_of(&self, instruction: u32) -> NodeIndex {
        let later = self.body.outline.raw.partition_point(|it| it.first_instruction <= instruction);
        NodeIndex::new(later.saturating_sub(1))
    }

    fn precedes(&self, first: Option<u32>, second: Option<u32>) -> bool {
        let Some((first, second)) = first.zip(second) else { return true };
        let (first, second) = (self.block_of(first), self.block_of(second));
        first == second
            || self.dominators().dominators(second).is_some_and(|mut all| all.any(|it| it == first))
    }

    fn dominators(&self) -> &Dominators<NodeIndex> {
        self.dominators.get_or_init(|| {
            let edges = self.body.outline.iter_enumerated().flat_map(|(id, block)| {
                block.successors.iter().chain(&block.handlers).map(move |to| (id.raw(), to.raw()))
            });
            let graph = DiGraph::<(), ()>::from_edges(edges.chain([(0, 0)]));
            dominators::simple_fast(&graph, NodeIndex::new(0))
        })
    }
}
