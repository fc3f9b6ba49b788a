//! The worklist semi-unification solver. Knows nothing of programs.
//!
//! This file has the constraints and the equalities; `instantiate` has the inequalities.

mod fields;
mod instantiate;
mod occurs;
mod pointer;
#[cfg(test)]
mod tests;
mod types;

pub use fields::Field;
pub use pointer::NodeId;
pub use pointer::Pointer;
pub use types::{Constructor, Edge, Index, Polarity, RESULT_SLOT, THROWN_SLOT, Types};

use crate::ir::gcd;
use index_vec::IndexVec;
use instantiate::{Inequality, Occurrence};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

/// Offsets add up along chains of calls. Past this, a node forgets them, so sums never overflow.
const OFFSET_LIMIT: u64 = 1 << 40;

#[derive(Default)]
pub struct Solver {
    pub types: Types,
    /// The stride of a new node: 1 when fields are off.
    initial_stride: u32,
    occurrences: IndexVec<Index, Occurrence>,
    /// For instances at recursive indices: the position that offset 0 of the key instantiates.
    generics: FxHashMap<NodeId, Pointer>,

    equalities: Vec<(Pointer, Pointer)>,
    newly_monomorphic: Vec<NodeId>,
    inequalities: VecDeque<Inequality>,
    /// Classes that gained structure which their instances still lack.
    grown: VecDeque<NodeId>,
    is_grown: FxHashSet<NodeId>,

    pub unions: u64,
    pub occurs_check_folds: u64,
    pub bound_hits: u64,
}

impl Solver {
    pub fn new(fields: bool) -> Self {
        Self { initial_stride: u32::from(!fields), ..Self::default() }
    }

    pub fn fresh(&mut self) -> Pointer {
        Pointer::to(self.types.fresh(self.initial_stride))
    }

    pub fn equate(&mut self, a: Pointer, b: Pointer) {
        self.equalities.push((a, b));
    }

    pub fn make_monomorphic(&mut self, pointer: Pointer) {
        self.newly_monomorphic.push(pointer.node);
    }

    /// Positions in `node` that differ by a multiple of `stride` become one.
    pub fn add_stride(&mut self, node: NodeId, stride: u64) {
        if stride == 0 {
            return;
        }
        let root = self.types.root(node);
        let node = &mut self.types.nodes[root];
        let stride = u32::try_from(gcd(node.stride.into(), stride)).unwrap_or(1);
        if stride == node.stride {
            return;
        }
        node.stride = stride;
        let Some(class) = &mut node.class else { return };
        let fields = &mut class.fields[Constructor::Memory as usize];
        for &field in std::mem::take(fields).iter() {
            fields.cover(field, stride, |a, b| self.equalities.push((a, b)));
        }
        self.mark_grown(root);
    }

    /// Requires `field`, placed relative to `pointer`. Returns the child that it has so far.
    pub fn require_field(
        &mut self,
        pointer: Pointer,
        constructor: Constructor,
        field: Field,
    ) -> Option<Pointer> {
        let pointer = self.types.resolve(pointer);
        let root = pointer.node;
        let stride = self.types.stride(root, constructor);
        let fields = &mut self.types.class_mut(root).fields[constructor as usize];
        let (position, changed) =
            fields.cover(field.moved(constructor.origin(pointer)), stride, |a, b| {
                self.equalities.push((a, b));
            });
        let child = fields[position].child;
        if changed {
            self.mark_grown(root);
            if let Some(child) = field.child {
                let child = self.types.root(child.node);
                self.types.nodes[child].parent.get_or_insert(root);
                if self.types.is_monomorphic(root) {
                    self.newly_monomorphic.push(child);
                }
            }
        }
        child
    }

    /// Runs until every constraint given so far holds. Equalities go first, as they shrink the
    /// graph that inequalities copy.
    pub fn solve(&mut self) {
        loop {
            if let Some((a, b)) = self.equalities.pop() {
                self.unify(a, b);
            } else if let Some(node) = self.newly_monomorphic.pop() {
                let root = self.types.root(node);
                self.mark_monomorphic(root);
            } else if let Some(inequality) = self.inequalities.pop_front() {
                self.store(inequality);
            } else if let Some(node) = self.grown.pop_front() {
                self.is_grown.remove(&node);
                self.expand_all(node);
            } else {
                return;
            }
        }
    }

    /// Solves, and leaves the graph ready to be read.
    pub fn settle(&mut self) {
        self.solve();
        self.types.compress();
    }

    fn unify(&mut self, a: Pointer, b: Pointer) {
        let (a, b) = (self.types.resolve(a), self.types.resolve(b));
        let distance = a.offset.abs_diff(b.offset);
        if a.node == b.node {
            return self.add_stride(a.node, distance);
        }
        if distance > OFFSET_LIMIT {
            self.add_stride(a.node, 1);
            return self.equate(Pointer::to(a.node), Pointer::to(b.node));
        }
        if self.types.is_monomorphic(a.node) || self.types.is_monomorphic(b.node) {
            self.mark_monomorphic(a.node);
            self.mark_monomorphic(b.node);
        }
        self.unions += 1;
        let (lost, origin) = self.types.union(a, b);
        let node = &mut self.types.nodes[lost];
        let (stride, parent, class) = (node.stride, node.parent, node.class.take());
        let kept = &mut self.types.nodes[origin.node].parent;
        *kept = kept.or(parent);
        if let Some(generic) = self.generics.remove(&lost) {
            self.generics.entry(origin.node).or_insert(generic.moved(-origin.offset));
        }
        self.add_stride(origin.node, stride.into());
        let Some(class) = class else { return };
        for constructor in Constructor::BOTH {
            for &field in class.fields[constructor as usize].iter() {
                self.require_field(origin, constructor, field);
            }
        }
        // Stored again, so that two edges with one index force their targets equal.
        self.inequalities
            .extend(class.edges.iter().map(|&edge| Inequality { generic: origin, edge }));
    }

    fn mark_monomorphic(&mut self, root: NodeId) {
        let node = &mut self.types.nodes[root];
        if std::mem::replace(&mut node.monomorphic, true) {
            return;
        }
        let Some(class) = &mut node.class else { return };
        let edges = std::mem::take(&mut class.edges);
        self.equalities.extend(edges.iter().map(|edge| (Pointer::to(root), edge.target)));
        let fields = class.fields.iter().flat_map(|fields| fields.iter());
        self.newly_monomorphic.extend(fields.filter_map(|field| Some(field.child?.node)));
    }

    fn mark_grown(&mut self, root: NodeId) {
        if !self.types.edges(root).is_empty() && self.is_grown.insert(root) {
            self.grown.push_back(root);
        }
    }
}
