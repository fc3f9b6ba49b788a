//! Keeps the links of a pool's free list out of the blocks that it has handed out.
//!
//! A link is written over the first member of a dead record. Left as it is, every record's first
//! member would point to every record that is ever freed. But a link only ever holds what the
//! list's head did, so the store can go if each load of a link gives the blocks on the list.

use crate::ir::*;
use crate::support::Adjacency;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Head {
    Member(Member),
    Variable(ObjectId),
}

/// What defines the variables of one function.
struct Definitions<'a> {
    body: &'a Body,
    typing: &'a FunctionTyping,
    statements: Adjacency,
}

pub fn unlink(program: &mut Program, functions: &[FunctionId], typing: &mut Typing) {
    let mut links = FxHashMap::default();
    for &pool in functions.iter().filter(|&&it| typing.of(it).pool == Some(Pool::FreeList)) {
        links.extend(Definitions::new(program.body(pool), typing.of(pool)).pops());
    }
    for &function in functions.iter().filter(|_| !links.is_empty()) {
        let definitions = Definitions::new(program.body(function), typing.of(function));
        let (pushes, walks) = (definitions.pushes(&links), definitions.walks(&links));
        let arenas = pushes.iter().map(|it| it.1).filter(|&block| definitions.is_computed(block));
        typing.functions.entry(function).or_default().arenas = arenas.collect();
        let body = &mut program.functions[function].body;
        for (id, block) in pushes {
            body.statements[id] = Statement::Copy { to: block, from: block };
        }
        for (copy, origin) in walks {
            body.statements.push(copy);
            body.origins.push(origin);
        }
    }
}

/// Where a block keeps its link, and in which member.
type Link = (Shift, Option<Member>);

impl<'a> Definitions<'a> {
    fn new(body: &'a Body, typing: &'a FunctionTyping) -> Self {
        let pairs = body.statements.iter_enumerated();
        let pairs = pairs.filter_map(|(id, it)| Some((it.defines()?.raw(), id.raw())));
        Self { body, typing, statements: Adjacency::new(body.vars.len(), pairs) }
    }

    fn only(&self, var: Var) -> Option<(Statement, Origin)> {
        let &[id] = self.statements.of(var.raw()) else { return None };
        let id = StatementId::from_raw(id);
        Some((self.body.statements[id], self.body.origins[id]))
    }

    fn member(&self, origin: Origin) -> Option<Member> {
        self.typing.access(origin).map(|it| it.member).filter(|&it| it != Member::BARE)
    }

    fn head_at(&self, place: Place, origin: Origin) -> Option<Head> {
        match self.only(place.base) {
            Some((Statement::AddressOf { object, .. }, _)) if self.member(origin).is_none() => {
                Some(Head::Variable(object))
            }
            _ => self.member(origin).map(Head::Member),
        }
    }

    fn loaded_from(&self, var: Var) -> Option<Head> {
        let (Statement::Load { from, .. }, origin) = self.only(var)? else { return None };
        self.head_at(from, origin)
    }

    fn stores(&self) -> impl Iterator<Item = (StatementId, Place, Var, Origin)> {
        self.body.statements.iter_enumerated().filter_map(|(id, statement)| match *statement {
            Statement::Store { to, from } => Some((id, to, from, self.body.origins[id])),
            _ => None,
        })
    }

    /// `head = head->link`
    fn pops(&self) -> Vec<(Head, Link)> {
        let pops = self.stores().filter_map(|(_, to, from, origin)| {
            let head = self.head_at(to, origin)?;
            let (Statement::Load { from: link, .. }, at) = self.only(from)? else { return None };
            (self.loaded_from(link.base)? == head).then(|| (head, (link.shift, self.member(at))))
        });
        pops.collect()
    }

    /// The first store of each `block->link = head; head = block`, and the block.
    fn pushes(&self, links: &FxHashMap<Head, Link>) -> Vec<(StatementId, Var)> {
        let heads =
            self.stores().filter_map(|(_, to, from, at)| Some((self.head_at(to, at)?, from)));
        let heads: FxHashSet<_> = heads.filter(|it| links.contains_key(&it.0)).collect();
        let pushes = self.stores().filter(|&(_, to, from, _)| {
            let head = self.loaded_from(from).filter(|&head| heads.contains(&(head, to.base)));
            head.is_some_and(|head| links[&head].0 == to.shift)
        });
        pushes.map(|(id, to, ..)| (id, to.base)).collect()
    }

    /// For each load of a link, a copy of the block that it is in.
    fn walks(&self, links: &FxHashMap<Head, Link>) -> Vec<(Statement, Origin)> {
        let statements = self.body.statements.iter().zip(&self.body.origins);
        let walks = statements.filter_map(|(statement, &origin)| {
            let Statement::Load { to, from } = *statement else { return None };
            let link = (from.shift, self.member(origin));
            let is_link = self.body.vars[to] == VarKind::Pointer
                && links.values().any(|&it| it == link)
                && (link.1.is_some()
                    || self.any_source(from.base, |var| {
                        self.loaded_from(var).is_some_and(|head| links.contains_key(&head))
                    }));
            is_link.then_some((Statement::Copy { to, from: from.base }, origin))
        });
        walks.collect()
    }

    fn is_computed(&self, block: Var) -> bool {
        self.any_source(block, |var| matches!(self.only(var), Some((Statement::Offset { .. }, _))))
    }

    /// Tests `var`, and whatever is copied to it.
    fn any_source(&self, var: Var, test: impl Fn(Var) -> bool) -> bool {
        let (mut pending, mut seen) = (vec![var], FxHashSet::default());
        while let Some(var) = pending.pop() {
            if test(var) {
                return true;
            }
            for &id in self.statements.of(var.raw()).iter().filter(|&&id| seen.insert(id)) {
                if let Statement::Copy { from, .. } =
                    self.body.statements[StatementId::from_raw(id)]
                {
                    pending.push(from);
                }
            }
        }
        false
    }
}
