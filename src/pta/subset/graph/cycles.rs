//! Finds the cycles of the subset graph, and merges the nodes that they make equal.
//!
//! Every address on a cycle goes all the way round it. Two nodes of one strongly connected
//! component therefore hold the same addresses, but for a fixed distance, and each holds them at
//! every multiple of the greatest common divisor of what the component's cycles add.

use super::{ConstraintGraph, Label, Node};
use crate::ir::{Shift, gcd};
use index_vec::IndexVec;

const UNSEEN: u32 = 0;
const FINISHED: u32 = u32::MAX;

/// Tarjan's algorithm, with tables that are kept between waves so that a small wave costs little.
#[derive(Default)]
pub struct CycleFinder {
    pub stops_at_slow_nodes: bool,
    /// For a node on `open`, its position there plus one.
    marks: IndexVec<Node, u32>,
    /// Nodes whose component is not complete, with their distance along the search tree.
    open: Vec<(Node, i64)>,
    /// The roots of each finished component, successors first.
    roots: Vec<Node>,
    components: Vec<std::ops::Range<usize>>,
}

struct Visit {
    node: Node,
    next_edge: usize,
    lowest_mark: u32,
    /// Divides what each cycle found from here adds to an address.
    stride: u64,
}

impl CycleFinder {
    /// Returns the components that `starts` reach, each before its successors.
    pub fn collapse<'a>(
        &'a mut self,
        graph: &mut ConstraintGraph,
        starts: &[Node],
    ) -> impl Iterator<Item = &'a [Node]> + use<'a> {
        self.marks.resize(graph.node_count(), UNSEEN);
        self.roots.drain(..).for_each(|root| self.marks[root] = UNSEEN);
        self.components.clear();
        let mut path = Vec::new();
        for &start in starts {
            let start = graph.find(start);
            if self.marks[start] == UNSEEN {
                path.push(self.enter(graph, start, 0));
                self.search(graph, &mut path);
            }
        }
        self.components.iter().rev().map(|range| &self.roots[range.clone()])
    }

    fn enter(&mut self, graph: &mut ConstraintGraph, node: Node, distance: i64) -> Visit {
        graph.tidy(node);
        self.open.push((node, distance));
        self.marks[node] = self.open.len() as u32;
        let stride = graph.stride(node).into();
        Visit { node, next_edge: 0, lowest_mark: self.marks[node], stride }
    }

    fn distance(&self, node: Node) -> i64 {
        self.open[self.marks[node] as usize - 1].1
    }

    fn search(&mut self, graph: &mut ConstraintGraph, path: &mut Vec<Visit>) {
        while let Some(visit) = path.last_mut() {
            if let Some((to, label)) = graph.edge(visit.node, visit.next_edge) {
                let shift = match label {
                    Label::Shift(shift) => shift,
                    Label::Guard(_) => Shift::NONE,
                    // A test lets only some addresses round a cycle.
                    Label::Test(_) => {
                        visit.next_edge += 1;
                        continue;
                    }
                };
                let distance = self.distance(visit.node) + i64::from(shift.offset);
                if self.marks[to] == UNSEEN {
                    if self.stops_at_slow_nodes && graph.is_slow(to) {
                        visit.next_edge += 1;
                        continue;
                    }
                    // The edge is looked at again on the way back.
                    path.push(self.enter(graph, to, distance));
                    continue;
                }
                visit.next_edge += 1;
                if self.marks[to] != FINISHED {
                    visit.lowest_mark = visit.lowest_mark.min(self.marks[to]);
                    let added = gcd(distance.abs_diff(self.distance(to)), shift.stride.into());
                    visit.stride = gcd(visit.stride, added);
                }
                continue;
            }
            let Visit { node, lowest_mark, stride, .. } = *visit;
            path.pop();
            if lowest_mark == self.marks[node] {
                self.finish(graph, lowest_mark as usize - 1, stride);
            } else if let Some(parent) = path.last_mut() {
                parent.lowest_mark = parent.lowest_mark.min(lowest_mark);
                parent.stride = gcd(parent.stride, stride);
            }
        }
    }

    fn finish(&mut self, graph: &mut ConstraintGraph, first: usize, stride: u64) {
        let members = &mut self.open[first..];
        if let ([(node, _)], 0) = (&*members, stride) {
            self.marks[*node] = FINISHED;
            self.components.push(self.roots.len()..self.roots.len() + 1);
            self.roots.push(*node);
            return self.open.truncate(first);
        }
        for (node, distance) in members.iter_mut() {
            self.marks[*node] = FINISHED;
            *distance = distance.checked_rem_euclid(stride as i64).unwrap_or(*distance);
        }
        members.sort_by_key(|&(_, distance)| distance);
        let first_root = self.roots.len();
        for equal in members.chunk_by(|a, b| a.1 == b.1) {
            equal[1..].iter().for_each(|&(node, _)| graph.merge(equal[0].0, node));
            let root = graph.find(equal[0].0);
            graph.add_stride(root, stride);
            if equal.len() > 1 {
                graph.tidy(root);
            }
            self.roots.push(root);
        }
        self.components.push(first_root..self.roots.len());
        self.open.truncate(first);
    }
}
