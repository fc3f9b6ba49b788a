//! Inequalities: storing them as edges, and copying a generic type's structure to its instances.

use super::*;

/// `generic` instantiates to `edge.target`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Inequality {
    pub generic: Pointer,
    pub edge: Edge,
}

#[derive(Debug)]
pub(super) struct Occurrence {
    /// The function's own type, which is copied whatever it costs.
    signature: NodeId,
    /// How many more fields may be copied. Semi-unification is undecidable; this ends it.
    budget: u32,
    /// It lies on a cycle of occurrences, so only here can the occurs check fire.
    recursive: bool,
}

impl Solver {
    /// Adds `generic <= instance` with positive polarity, at the next index.
    pub fn instantiate(
        &mut self,
        generic: Pointer,
        instance: Pointer,
        recursive: bool,
        budget: u32,
    ) {
        let index =
            self.occurrences.push(Occurrence { signature: generic.node, budget, recursive });
        let edge = Edge { index, target: instance, polarity: Polarity::POSITIVE };
        self.inequalities.push_back(Inequality { generic, edge });
    }

    /// Gives every occurrence `budget` again, before more constraints are added.
    pub fn renew_budgets(&mut self, budget: u32) {
        self.occurrences.iter_mut().for_each(|occurrence| occurrence.budget = budget);
    }

    /// The paper's STORE. An edge whose ends are already equal is kept too: a later one with the
    /// same index must be unified with it.
    pub(super) fn store(&mut self, Inequality { generic, edge }: Inequality) {
        let generic = self.types.resolve(generic);
        if self.types.is_monomorphic(generic.node) {
            return self.equate(generic, edge.target);
        }
        let mut edge = Edge { target: edge.target.moved(-generic.offset), ..edge };
        let edges = &mut self.types.class_mut(generic.node).edges;
        match edges.binary_search_by_key(&edge.index, |stored| stored.index) {
            Ok(position) => {
                let stored = &mut edges[position];
                if stored.target != edge.target {
                    self.equalities.push((stored.target, edge.target));
                }
                edge.polarity = edge.polarity.join(stored.polarity);
                if std::mem::replace(&mut stored.polarity, edge.polarity) == edge.polarity {
                    return;
                }
            }
            Err(position) => {
                if edges.capacity() == 0 {
                    edges.reserve_exact(1);
                }
                edges.insert(position, edge);
            }
        }
        self.expand(generic.node, edge);
    }

    pub(super) fn expand_all(&mut self, generic: NodeId) {
        // A class that has since been absorbed, or made monomorphic, has no edges left.
        let mut position = 0;
        while let Some(&edge) = self.types.edges(generic).get(position) {
            self.expand(generic, edge);
            position += 1;
        }
    }

    /// Gives the edge's target every field of `generic`, and instantiates their children.
    fn expand(&mut self, generic: NodeId, edge: Edge) {
        let instance = self.types.resolve(edge.target);
        let recursive = self.occurrences[edge.index].recursive;
        if recursive && let Some(ancestor) = self.occurs_check(generic, instance) {
            self.occurs_check_folds += 1;
            self.equate(ancestor, instance);
            // The fold may leave `generic` as it was, so the edge is taken up again.
            return self.mark_grown(generic);
        }
        if !self.charge(generic, edge.index) {
            self.bound_hits += 1;
            return self.mark_monomorphic(generic);
        }
        if instance.node == generic {
            // Otherwise each field would be copied one step further, without end.
            self.add_stride(generic, instance.offset.unsigned_abs());
        } else if instance.offset.unsigned_abs() > OFFSET_LIMIT {
            self.add_stride(instance.node, 1);
        }
        self.add_stride(instance.node, self.types.nodes[generic].stride.into());
        for constructor in Constructor::BOTH {
            let mut position = 0;
            while let Some(&field) = self.types.fields(generic, constructor).get(position) {
                position += 1;
                let bare = Field { child: None, ..field };
                let existing = self.require_field(instance, constructor, bare);
                let Some(child) = field.child else { continue };
                let target = existing.unwrap_or_else(|| {
                    let root = self.types.root(child.node);
                    let copy = if self.types.is_monomorphic(root) { child } else { self.fresh() };
                    self.require_field(instance, constructor, Field { child: Some(copy), ..field });
                    copy
                });
                let polarity = constructor.propagate(edge.polarity, field.start);
                let edge = Edge { index: edge.index, target, polarity };
                self.inequalities.push_back(Inequality { generic: child, edge });
            }
        }
    }

    /// Pays for copying the fields of `generic`; false if the occurrence cannot.
    fn charge(&mut self, generic: NodeId, index: Index) -> bool {
        let [memory, slots] = Constructor::BOTH.map(|c| self.types.fields(generic, c).len() as u32);
        let occurrence = &mut self.occurrences[index];
        if memory == 0 && self.types.root(occurrence.signature) == generic {
            return true;
        }
        let Some(left) = occurrence.budget.checked_sub(memory + slots) else { return false };
        occurrence.budget = left;
        true
    }
}
