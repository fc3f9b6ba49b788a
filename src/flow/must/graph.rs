//! Must-aliases as an alias graph: no pair is ever listed.

use super::paths::{Aliases, FieldAliases, Path};
use crate::flow::Register;
use crate::flow::alias_graph::{AliasGraph, Node, Product};
use crate::ir::FieldId;
use std::collections::BTreeMap;

#[derive(Clone, Debug, PartialEq)]
pub struct Graph<D> {
    pub graph: AliasGraph<D>,
    pub most_fields: usize,
}

impl<D: Clone + Default + PartialEq> Graph<D> {
    /// The node at the end of an edge, which is added if it is missing.
    pub fn follow(&mut self, from: Node, field: FieldId) -> Node {
        let to =
            self.graph.follow(from, field).unwrap_or_else(|| self.graph.data.push(D::default()));
        self.graph.link(from, field, to);
        to
    }

    /// What both say. `merge` gives each node its data, from the nodes that it came from.
    pub fn intersect(&self, other: &Self, merge: impl Fn([Option<&D>; 2]) -> D) -> Self {
        // A register with no node is alone in one.
        let mut sides = [self.graph.clone(), other.graph.clone()];
        for (register, _) in self.graph.registers().chain(other.graph.registers()) {
            sides.iter_mut().for_each(|side| _ = side.node(register));
        }
        let Product { mut graph, origins } =
            AliasGraph::intersect([&sides[0], &sides[1]], self.most_fields);
        let data =
            origins.iter().map(|pair| merge([0, 1].map(|it| Some(&sides[it].data[pair[it]?]))));
        graph.data = data.collect();
        Self { graph, most_fields: self.most_fields }
    }

    /// The last node on the path, and the fields that go on from there.
    fn end_of<'p>(&self, path: &'p Path) -> (Result<Node, Register>, &'p [FieldId]) {
        let (mut node, mut rest) = (self.graph.get(path.root).ok_or(path.root), &path.fields[..]);
        while let Some(next) =
            node.ok().zip(rest.first()).and_then(|(node, &it)| self.graph.follow(node, it))
        {
            (node, rest) = (Ok(next), &rest[1..]);
        }
        (node, rest)
    }
}

impl FieldAliases for Graph<()> {
    fn new(most_fields: usize) -> Self {
        Self { graph: AliasGraph::default(), most_fields }
    }

    fn forget(&mut self, registers: std::ops::Range<usize>) {
        self.graph.release(registers);
    }

    fn assign(&mut self, to: Register, from: &Path) {
        let root = self.graph.node(from.root);
        let node = from.fields.iter().fold(root, |node, &field| self.follow(node, field));
        self.graph.set(to, Some(node));
    }

    fn store(&mut self, base: Register, field: FieldId, from: Register, apart: &[Register]) {
        let (base, to) = (self.graph.node(base), self.graph.node(from));
        let apart: Vec<_> = apart.iter().filter_map(|&register| self.graph.get(register)).collect();
        self.graph.retain_edges(|edge, _| edge.field != field || apart.contains(&edge.from));
        self.graph.link(base, field, to);
    }

    fn invalidate(&mut self, changes: &dyn Fn(FieldId) -> bool) {
        self.graph.retain_edges(|edge, _| !changes(edge.field));
    }

    fn join(&self, other: &Self) -> Self {
        if self == other {
            return self.clone();
        }
        let mut joined = self.intersect(other, |_| ());
        joined.tidy();
        joined
    }

    fn tidy(&mut self) {
        self.graph.collect(self.most_fields, true);
    }
}

impl<D: Clone + Default + PartialEq> Aliases for Graph<D> {
    fn must_alias(&self, a: &Path, b: &Path) -> bool {
        self.end_of(a) == self.end_of(b)
    }

    fn classes(&self, roots: &[Register], most_fields: usize) -> Vec<Vec<Path>> {
        let starts = roots.iter().filter_map(|&root| Some((Path::of(root), self.graph.get(root)?)));
        let (mut pending, mut classes) = (starts.collect::<Vec<_>>(), BTreeMap::<_, Vec<_>>::new());
        while let Some((path, node)) = pending.pop() {
            if path.fields.len() < most_fields && path.root != Register::NULL {
                pending.extend(
                    self.graph
                        .edges_from(node)
                        .iter()
                        .map(|edge| (path.then(&[edge.field]), edge.to)),
                );
            }
            classes.entry(node).or_default().push(path);
        }
        let mut classes: Vec<_> = classes.into_values().filter(|class| class.len() > 1).collect();
        classes.iter_mut().for_each(|class| class.sort());
        classes.sort();
        classes
    }
}
