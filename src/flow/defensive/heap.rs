//! What is certain of the heap at one point: an alias graph whose nodes have points-to sets.

use super::labels::{Label, Labels};
use crate::flow::Register;
use crate::flow::alias_graph::{AliasGraph, Node};
use crate::ir::{FieldId, Program};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Known {
    /// `None` if it is not bounded.
    pub label: Option<Label>,
    /// The graph shows every reference to the object, so no other code or thread can reach it, and
    /// no other node is it.
    pub is_private: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Heap {
    pub graph: AliasGraph<Known>,
    /// Whether the fields of objects that are not private are followed too.
    trusts_shared: bool,
}

impl Heap {
    pub fn new(trusts_shared: bool) -> Self {
        let mut graph = AliasGraph::default();
        graph.define(Register::NULL, Known { label: Some(Label::NULL), is_private: false });
        graph.define(Register::STATICS, Known::default());
        Self { graph, trusts_shared }
    }

    pub fn label(&self, register: Register) -> Option<Label> {
        self.graph.data[self.graph.get(register)?].label
    }

    pub fn follows(&self, node: Node) -> bool {
        let Known { label, is_private } = self.graph.data[node];
        is_private || self.trusts_shared && label != Some(Label::NULL)
    }

    /// The object, and all that it leads to, may now be reached in ways that the graph lacks.
    pub fn publish(&mut self, node: Node) {
        if !self.graph.data[node].is_private {
            return;
        }
        let mut pending = vec![node];
        while let Some(node) = pending.pop() {
            if std::mem::take(&mut self.graph.data[node].is_private) {
                pending.extend(self.graph.edges_from(node).iter().map(|edge| edge.to));
            }
        }
        if !self.trusts_shared {
            self.graph.retain_edges(|edge, data| data[edge.from].is_private);
        }
    }

    /// These fields of any object that is not private may have changed.
    pub fn invalidate(&mut self, changes: impl Fn(FieldId) -> bool) {
        self.graph.retain_edges(|edge, data| data[edge.from].is_private || !changes(edge.field));
    }

    pub fn store(
        &mut self,
        program: &Program,
        labels: &mut Labels,
        base: Node,
        field: FieldId,
        value: Node,
    ) {
        let Known { label, is_private } = self.graph.data[base];
        if !is_private {
            self.publish(value);
            // The weak update of each object that may be the same.
            let edges =
                self.graph.edges().iter().filter(|edge| edge.field == field && edge.to != value);
            for edge in edges.copied().collect::<Vec<_>>() {
                let other = self.graph.data[edge.from];
                if !other.is_private && !labels.are_apart(program, other.label, label) {
                    let either =
                        labels.union(self.graph.data[edge.to].label, self.graph.data[value].label);
                    let to = self.graph.data.push(Known { label: either, is_private: false });
                    self.graph.link(edge.from, field, to);
                }
            }
        }
        if self.follows(base) {
            self.graph.link(base, field, value);
        }
    }

    /// The nodes within `most_fields` of the roots. What lies just beyond them is published, as
    /// whoever has only those nodes will not know it when they load it.
    pub fn near(&mut self, roots: &[Node], most_fields: usize) -> Vec<Node> {
        let nodes = self.graph.reach(roots.iter().copied(), most_fields);
        let edges = nodes.iter().flat_map(|&node| self.graph.edges_from(node));
        let beyond = edges
            .map(|edge| edge.to)
            .filter(|&to| self.graph.data[to].is_private && !nodes.contains(&to));
        beyond.collect::<Vec<_>>().into_iter().for_each(|node| self.publish(node));
        nodes.into_vec()
    }

    pub fn tidy(&mut self, most_fields: usize) {
        if !self.graph.edges().is_empty() {
            self.near(
                &self.graph.registers().map(|(_, node)| node).collect::<Vec<_>>(),
                most_fields,
            );
        }
        self.graph.collect(most_fields, false);
    }

    pub fn join(&self, other: &Self, labels: &mut Labels, most_fields: usize) -> Self {
        if self == other {
            return self.clone();
        }
        let sides = [&self.graph, &other.graph];
        // One field further, so that what is cut off can be published.
        let product = AliasGraph::intersect(sides, most_fields + 1);
        let mut joined = Self { graph: product.graph, trusts_shared: self.trusts_shared };
        let mut uses = sides.map(|side| vec![0; side.data.len()]);
        for origins in &product.origins {
            uses.iter_mut()
                .zip(origins)
                .for_each(|(uses, origin)| origin.iter().for_each(|it| uses[it.index()] += 1));
        }
        let mut published = Vec::new();
        for (node, origins) in product.origins.iter_enumerated() {
            let [a, b] = [0, 1].map(|side| {
                origins[side].map(|origin| sides[side].data[origin]).unwrap_or_default()
            });
            // An object that two nodes may now be is private no longer.
            let stays = |side: usize, known: Known| {
                known.label == Some(Label::NULL)
                    || known.is_private
                        && origins[side].is_some_and(|it| uses[side][it.index()] == 1)
            };
            joined.graph.data[node] = Known {
                label: labels.union(a.label, b.label),
                is_private: a.is_private || b.is_private,
            };
            published.extend((!stays(0, a) || !stays(1, b)).then_some(node));
        }
        published.into_iter().for_each(|node| joined.publish(node));
        joined.tidy(most_fields);
        joined
    }
}
