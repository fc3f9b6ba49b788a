//! The alias graph of Kastrinis's thesis, chapter 6: a part of the heap that is certain to exist.
//!
//! A node is one object, or null. Two access paths must alias if they lead to one node, or to one
//! node and then on by the same fields. Different nodes may still be the same object.

use super::registers::Register;
use crate::ir::FieldId;
use crate::support::dense_id;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

dense_id!(Node);

/// Graphs are small and collected after every block, so their scratch tables stay on the stack.
pub type PerNode<T> = SmallVec<[T; 32]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Edge {
    pub from: Node,
    pub field: FieldId,
    pub to: Node,
}

/// `D` is what else is known of a node; its default says nothing. After [`Self::collect`], graphs
/// that say the same are equal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct AliasGraph<D> {
    /// Sorted. Few of a large function's hold anything at one point.
    registers: Vec<(Register, Node)>,
    /// Sorted.
    edges: Vec<Edge>,
    pub data: IndexVec<Node, D>,
}

/// A node of one graph in an intersection. Where the graph has none for a path, one is imagined.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    Real(Node),
    Imagined(usize),
}

/// An intersection, and for each of its nodes, the node of each graph that it came from.
pub struct Product<D> {
    pub graph: AliasGraph<D>,
    pub origins: IndexVec<Node, [Option<Node>; 2]>,
}

impl<D: Clone + Default + PartialEq> AliasGraph<D> {
    pub fn get(&self, register: Register) -> Option<Node> {
        let found = self.registers.binary_search_by_key(&register, |it| it.0);
        found.ok().map(|position| self.registers[position].1)
    }

    pub fn set(&mut self, register: Register, node: Option<Node>) {
        match (self.registers.binary_search_by_key(&register, |it| it.0), node) {
            (Ok(position), Some(node)) => self.registers[position].1 = node,
            (Ok(position), None) => _ = self.registers.remove(position),
            (Err(position), Some(node)) => self.registers.insert(position, (register, node)),
            (Err(_), None) => {}
        }
    }

    /// Points the register to a new node.
    pub fn define(&mut self, register: Register, data: D) -> Node {
        let node = self.data.push(data);
        self.set(register, Some(node));
        node
    }

    /// A register that has no node gets one.
    pub fn node(&mut self, register: Register) -> Node {
        self.get(register).unwrap_or_else(|| self.define(register, D::default()))
    }

    pub fn release(&mut self, registers: std::ops::Range<usize>) {
        self.registers.retain(|it| !registers.contains(&it.0.index()));
    }

    pub fn registers(&self) -> impl Iterator<Item = (Register, Node)> {
        self.registers.iter().copied()
    }

    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    pub fn edges_from(&self, node: Node) -> &[Edge] {
        let rest = &self.edges[self.edges.partition_point(|edge| edge.from < node)..];
        &rest[..rest.iter().take_while(|edge| edge.from == node).count()]
    }

    fn position(&self, from: Node, field: FieldId) -> Result<usize, usize> {
        self.edges.binary_search_by_key(&(from, field), |edge| (edge.from, edge.field))
    }

    pub fn follow(&self, from: Node, field: FieldId) -> Option<Node> {
        self.position(from, field).ok().map(|position| self.edges[position].to)
    }

    pub fn link(&mut self, from: Node, field: FieldId, to: Node) {
        match self.position(from, field) {
            Ok(position) => self.edges[position].to = to,
            Err(position) => self.edges.insert(position, Edge { from, field, to }),
        }
    }

    pub fn retain_edges(&mut self, mut keeps: impl FnMut(Edge, &IndexVec<Node, D>) -> bool) {
        self.edges.retain(|&edge| keeps(edge, &self.data));
    }

    /// The nodes within `most_fields` of the roots, nearest first.
    pub fn reach(&self, roots: impl Iterator<Item = Node>, most_fields: usize) -> PerNode<Node> {
        let (mut nodes, mut done) = (PerNode::new(), 0);
        let mut is_seen: PerNode<_> = smallvec![false; self.data.len()];
        let mut add = |nodes: &mut PerNode<_>, node: Node| {
            if !std::mem::replace(&mut is_seen[node.index()], true) {
                nodes.push(node);
            }
        };
        roots.for_each(|node| add(&mut nodes, node));
        for _ in 0..if self.edges.is_empty() { 0 } else { most_fields } {
            for position in std::mem::replace(&mut done, nodes.len())..nodes.len() {
                self.edges_from(nodes[position]).iter().for_each(|edge| add(&mut nodes, edge.to));
            }
        }
        nodes
    }

    /// Drops the nodes that are further than `most_fields` from every register, and those that say
    /// nothing: with no data, no edge out and one way in. A register counts as such a way only if
    /// `drops_lone_registers`.
    pub fn collect(&mut self, most_fields: usize, drops_lone_registers: bool) {
        #[derive(Clone, Copy, Default)]
        struct Entry {
            number: Option<Node>,
            parent: Option<Node>,
            uses: u32,
        }
        let roots = || self.registers.iter().map(|it| it.1);
        let mut kept = self.reach(roots(), most_fields);
        let mut entries: PerNode<_> = smallvec![Entry::default(); self.data.len()];
        let entries = &mut entries[..];
        kept.iter().for_each(|&node| entries[node.index()].number = Some(node));
        roots().for_each(|node| entries[node.index()].uses += 2 - u32::from(drops_lone_registers));
        for &Edge { from, to, .. } in &self.edges {
            if entries[from.index()].number.and(entries[to.index()].number).is_some() {
                entries[from.index()].uses += 1;
                entries[to.index()].uses += 1;
                entries[to.index()].parent = Some(from);
            }
        }
        for &node in kept.iter().rev() {
            let Entry { parent, uses, .. } = entries[node.index()];
            if uses == 1 && self.data[node] == D::default() {
                entries[node.index()].number = None;
                parent.into_iter().for_each(|parent| entries[parent.index()].uses -= 1);
            }
        }
        kept.retain(|node| entries[node.index()].number.is_some());
        if !kept.iter().copied().eq(self.data.indices()) {
            for (number, node) in kept.iter().enumerate() {
                entries[node.index()].number = Some(Node::new(number));
            }
            let number = |node: Node| entries[node.index()].number;
            self.data = kept.iter().map(|&node| self.data[node].clone()).collect();
            self.registers.retain_mut(|(_, node)| number(*node).map(|new| *node = new).is_some());
            self.edges.retain_mut(|edge| {
                let ends = number(edge.from).zip(number(edge.to));
                ends.map(|ends| (edge.from, edge.to) = ends).is_some()
            });
            self.edges.sort_unstable();
        }
    }

    /// What both graphs say, up to `most_fields` from a register. Its nodes have no data yet.
    ///
    /// The thesis keeps an edge only if both graphs have it. That loses `x.f ~ y.f` where one graph
    /// has the edges and the other has only `x ~ y`, so here the missing node is imagined.
    pub fn intersect(graphs: [&Self; 2], most_fields: usize) -> Product<D> {
        let mut graph = Self::default();
        let (mut pairs, mut nodes) =
            (IndexVec::<Node, ([Side; 2], usize)>::new(), FxHashMap::default());
        let mut imagined = FxHashMap::default();
        for (register, first) in graphs[0].registers() {
            let pair = graphs[1].get(register).map(|second| [first, second].map(Side::Real));
            graph.set(
                register,
                pair.map(|pair| *nodes.entry(pair).or_insert_with(|| pairs.push((pair, 0)))),
            );
        }
        let real = |side| if let Side::Real(node) = side { Some(node) } else { None };
        let (mut from, mut fields) = (Node::new(0), Vec::new());
        while let Some(&(pair, distance)) = pairs.get(from) {
            for (graph, side) in graphs.into_iter().zip(pair) {
                fields.extend(
                    real(side)
                        .iter()
                        .flat_map(|&node| graph.edges_from(node))
                        .map(|edge| edge.field),
                );
            }
            fields.sort_unstable();
            fields.dedup();
            for field in fields.drain(..) {
                let next = [0, 1].map(|side| {
                    let (known, count) = (
                        real(pair[side]).and_then(|it| graphs[side].follow(it, field)),
                        imagined.len(),
                    );
                    known.map_or_else(
                        || {
                            Side::Imagined(
                                *imagined.entry((side, pair[side], field)).or_insert(count),
                            )
                        },
                        Side::Real,
                    )
                });
                if distance < most_fields || nodes.contains_key(&next) {
                    let to = *nodes.entry(next).or_insert_with(|| pairs.push((next, distance + 1)));
                    graph.edges.push(Edge { from, field, to });
                }
            }
            from += 1;
        }
        graph.data = index_vec![D::default(); pairs.len()];
        Product { graph, origins: pairs.iter().map(|(pair, _)| pair.map(real)).collect() }
    }
}
