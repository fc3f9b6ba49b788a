//! What a function does with each pointer, as far as that tells what it points to.

use crate::ir::*;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Purposes {
    copies: UnionFind<u32>,
    known: FxHashMap<u32, Purpose>,
    /// These are taken for structs that do not start alike.
    mixed: FxHashSet<u32>,
}

impl Purposes {
    pub fn new(program: &Program, typing: &Typing, function: FunctionId) -> Self {
        let (body, own) = (program.body(function), typing.of(function));
        let mut copies = UnionFind::new(body.vars.len());
        for (statement, &origin) in body.statements.iter().zip(&body.origins) {
            if let Statement::Copy { to, from } = *statement
                && own.move_at(origin).and_then(Move::view).is_none()
            {
                copies.union(to.raw(), from.raw());
            }
        }
        let (mut known, mut mixed) = (FxHashMap::default(), FxHashSet::default());
        let mut compared = FxHashSet::default();
        // A header is the start of a record, so the largest struct says the most.
        let size = |layout: LayoutId| typing.layouts.list[layout].size;
        for (var, View { member: Member { layout, .. }, start, .. }, _) in
            super::struct_views(body, own)
        {
            if start.offset == 0 {
                let class = copies.find_mut(var.raw());
                let best = known.entry(class).or_insert(layout);
                if *best != layout
                    && compared.insert((class, layout))
                    && !typing.layouts.start_alike(*best, layout)
                {
                    mixed.insert(class);
                }
                *best = if size(layout) > size(*best) { layout } else { *best };
            }
        }
        let mut known: FxHashMap<_, _> =
            known.into_iter().map(|(var, layout)| (var, Purpose::Struct(layout))).collect();
        for (statement, &origin) in body.statements.iter().zip(&body.origins) {
            if let Statement::Store { from, .. } = *statement
                && let Some(view) = own.access(origin).filter(|it| it.member != Member::BARE)
            {
                known.entry(copies.find_mut(from.raw())).or_insert(Purpose::KeptIn(view.member));
            }
        }
        Self { copies, known, mixed }
    }

    pub fn is_mixed(&self, var: Option<Var>) -> bool {
        var.is_some_and(|var| self.mixed.contains(&self.copies.find(var.raw())))
    }

    pub fn of(&self, var: Option<Var>) -> Purpose {
        let found = var.and_then(|var| self.known.get(&self.copies.find(var.raw())));
        found.copied().unwrap_or(Purpose::Bytes)
    }
}
