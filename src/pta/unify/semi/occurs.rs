//! The extended occurs check: a type that instantiates, in any number of steps, to one of its own
//! subterms would be copied without end, and is unified with that subterm instead.

use super::*;
use smallvec::SmallVec;

/// The check follows one generic and one parent per class, this far. What it misses runs into the
/// occurrence's budget.
const DEPTH: usize = 12;

impl Solver {
    /// The position that `instance` must be unified with before `generic` is copied into it.
    pub(super) fn occurs_check(&mut self, generic: NodeId, instance: Pointer) -> Option<Pointer> {
        if generic == instance.node || !self.lacks_children(generic, instance) {
            return None;
        }
        self.generics.entry(instance.node).or_insert(Pointer::to(generic).moved(-instance.offset));

        let mut enclosing = SmallVec::<[NodeId; DEPTH]>::new();
        let mut node = instance.node;
        while let Some(parent) = self.types.nodes[node].parent {
            node = self.types.root(parent);
            if node == instance.node || enclosing.contains(&node) || enclosing.len() == DEPTH {
                break;
            }
            enclosing.push(node);
        }

        let mut ancestor = Pointer::to(generic);
        for _ in 0..DEPTH {
            if enclosing.contains(&ancestor.node) {
                return Some(ancestor);
            }
            let next = self.generics.get(&ancestor.node)?.moved(ancestor.offset);
            ancestor = self.types.resolve(next);
        }
        None
    }

    /// Whether copying `generic` into `instance` would make new nodes.
    fn lacks_children(&self, generic: NodeId, instance: Pointer) -> bool {
        Constructor::BOTH.into_iter().any(|constructor| {
            let present = self.types.fields(instance.node, constructor);
            let fields = self.types.fields(generic, constructor).iter();
            fields.filter(|field| field.child.is_some()).any(|field| {
                let found = self.types.find_field(instance, constructor, field.start);
                found.is_none_or(|position| present[position].child.is_none())
            })
        })
    }
}
