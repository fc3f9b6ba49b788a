//! Finds the variables that hold the same objects in every context, so that one can stand for all.

use crate::datalog::Element;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

/// One way in which a variable gets objects.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    Object(Element),
    Move(Element),
    Cast {
        from: Element,
        test: Element,
    },
    Load {
        base: Element,
        field: Element,
    },
    LoadAny(Element),
    /// Through a call, in a way that only this variable does.
    Call(Element),
}

impl Source {
    /// The variable that it reads in the same context.
    pub fn operand(mut self) -> Option<Element> {
        self.operand_mut().copied()
    }

    fn operand_mut(&mut self) -> Option<&mut Element> {
        match self {
            Self::Move(it) | Self::LoadAny(it) => Some(it),
            Self::Cast { from: it, .. } | Self::Load { base: it, .. } => Some(it),
            Self::Object(_) | Self::Call(_) => None,
        }
    }
}

/// The variable that stands for each, in terms of which `sources` is rewritten. One that is pinned
/// must have a [`Source::Call`], and stands for itself.
pub fn merge(sources: &mut Vec<(Element, Source)>, is_pinned: &[bool]) -> Vec<Element> {
    let mut classes = Classes((0..is_pinned.len() as Element).collect());
    loop {
        for (variable, source) in sources.iter_mut() {
            *variable = classes.find(*variable);
            source.operand_mut().into_iter().for_each(|it| *it = classes.find(*it));
        }
        sources.retain(|&(variable, source)| source != Source::Move(variable));
        sources.sort_unstable();
        sources.dedup();
        if !classes.join_alike(sources) && !classes.join_cycles(sources, is_pinned) {
            return (0..is_pinned.len() as Element).map(|it| classes.find(it)).collect();
        }
    }
}

/// Each variable's parent in a union-find forest.
struct Classes(Vec<Element>);

impl Classes {
    fn find(&mut self, mut variable: Element) -> Element {
        while self.0[variable as usize] != variable {
            let grandparent = self.0[self.0[variable as usize] as usize];
            self.0[variable as usize] = grandparent;
            variable = grandparent;
        }
        variable
    }

    /// Whether they were apart.
    fn join(&mut self, variable: Element, into: Element) -> bool {
        let (variable, into) = (self.find(variable), self.find(into));
        self.0[variable as usize] = into;
        variable != into
    }

    /// Joins a mere copy to its original, and variables that have the same sources.
    fn join_alike(&mut self, sources: &[(Element, Source)]) -> bool {
        let (mut first_with, mut has_joined) = (FxHashMap::<Vec<_>, _>::default(), false);
        for group in sources.chunk_by(|one, other| one.0 == other.0) {
            let variable = group[0].0;
            let twin = match *group {
                [(_, Source::Move(original))] => original,
                _ => *first_with.entry(group.iter().map(|it| it.1).collect()).or_insert(variable),
            };
            has_joined |= self.join(variable, twin);
        }
        has_joined
    }

    fn join_cycles(&mut self, sources: &[(Element, Source)], is_pinned: &[bool]) -> bool {
        let moves = sources.iter().filter_map(|&(to, source)| match source {
            Source::Move(from) if !is_pinned[to as usize] => Some((from as u32, to as u32)),
            _ => None,
        });
        let mut has_joined = false;
        for cycle in petgraph::algo::kosaraju_scc(&DiGraph::<(), ()>::from_edges(moves)) {
            for member in &cycle[1..] {
                has_joined |= self.join(member.index() as Element, cycle[0].index() as Element);
            }
        }
        has_joined
    }
}
