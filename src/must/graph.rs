//! Must-aliases as an alias graph: no pair is ever listed.

use super::{Aliases, Path};
use crate::alias_graph::{AliasGraph, Node};
use crate::ir::FieldId;
use crate::ir::flow::Register;
use std::collections::BTreeMap;

#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    graph: AliasGraph<()>,
    most_fields: usize,
}

impl Graph {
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

impl Aliases for Graph {
    fn new(most_fields: usize) -> Self {
        Self { graph: AliasGraph::default(), most_fields }
    }

    fn forget(&mut self, registers: std::ops::Range<usize>) {
        self.graph.release(registers);
    }

    fn assign(&mut self, to: Register, from: &Path) {
        let mut node = self.graph.node(from.root);
        for &field in &from.fields {
            let next = self.graph.follow(node, field).unwrap_or_else(|| self.graph.data.push(()));
            self.graph.link(std::mem::replace(&mut node, next), field, next);
        }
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
        // A register with no node is alone in one.
        let mut sides = [self.graph.clone(), other.graph.clone()];
        for (register, _) in self.graph.registers().chain(other.graph.registers()) {
            sides.iter_mut().for_each(|side| _ = side.node(register));
        }
        let graph = AliasGraph::intersect([&sides[0], &sides[1]], self.most_fields).graph;
        let mut joined = Self { graph, most_fields: self.most_fields };
        joined.tidy();
        joined
    }

    fn tidy(&mut self) {
        self.graph.collect(self.most_fields, true);
    }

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
