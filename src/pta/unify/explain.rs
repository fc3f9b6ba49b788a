//! `why`: the chain of statements that carries an object, found again only when it is asked for.

use super::Unification;
use super::flow::Node;
use super::layout::{Flow, Layout};
use super::semi::Constructor;
use crate::ir::ObjectId;
use crate::pta::solution::{Goal, Step};
use crate::support::Adjacency;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// One way into a node, for the search backwards from the goal.
#[derive(Clone, Copy, Default)]
struct Link {
    from: Node,
    kind: Kind,
}

#[derive(Clone, Copy, Default)]
enum Kind {
    /// Into or out of a call; the statements on either side tell the story.
    #[default]
    Crossing,
    /// The constraint at this position.
    Along(u32),
    Against(u32),
    /// Between a variable or field and its type: merged, but by no one statement.
    SameType,
}

impl Kind {
    /// Real flow is preferred to merging, and merging by a statement to any other.
    fn cost(self) -> u64 {
        match self {
            Self::Crossing | Self::Along(_) => 1,
            Self::Against(_) => 1 << 10,
            Self::SameType => 1 << 30,
        }
    }
}

impl Unification<'_> {
    pub(super) fn chain(&self, goal: Goal, object: ObjectId) -> Option<Vec<Step>> {
        let layout = self.layout();
        let apart = layout.apart();
        let holds = self.holding_apart(&layout, object);
        let goals: Vec<Node> = match goal {
            Goal::Value(value) => {
                self.unified.constraints.numbering.get(value).into_iter().collect()
            }
            Goal::Contents(holder) => {
                let fields = self.fields_of(holder).into_iter();
                fields
                    .map(|(root, position)| apart.field(root, Constructor::Memory, position))
                    .collect()
            }
        };
        let (links, seeds) = self.links(&layout, object, &holds);

        // For each node that is done: the next node towards the goal, and the link to it.
        let mut onward = vec![None; layout.nodes()];
        let starts = goals.into_iter().filter(|&node| holds[node as usize]);
        let mut queue: BinaryHeap<_> = starts.map(|node| Reverse((0, node, node, 0))).collect();
        while let Some(Reverse((cost, node, next, link))) = queue.pop() {
            if onward[node as usize].is_some() {
                continue;
            }
            onward[node as usize] = Some((next, link));
            if let Some(position) = seeds[node as usize] {
                let (mut kinds, mut node) = (vec![Kind::Along(position)], node);
                while let Some((next, link)) =
                    onward[node as usize].filter(|&(next, _)| next != node)
                {
                    kinds.push(links.of(next)[link].kind);
                    node = next;
                }
                return Some(kinds.into_iter().filter_map(|kind| self.step(kind)).collect());
            }
            let ways = links.of(node).iter().enumerate();
            queue.extend(ways.map(|(position, link)| {
                Reverse((cost + link.kind.cost(), link.from, node, position))
            }));
        }
        None
    }

    fn step(&self, kind: Kind) -> Option<Step> {
        match kind {
            Kind::Crossing | Kind::SameType => None,
            Kind::Along(position) => self.unified.constraints.step(position as usize),
            Kind::Against(position) => match self.unified.constraints.step(position as usize)? {
                Step::Statement(function, statement) => Some(Step::Merged(function, statement)),
                step => Some(step),
            },
        }
    }

    /// Each variable and field on its own, with the node that answers for it.
    fn own_and_shared(&self, layout: &Layout) -> Vec<(Node, Node)> {
        let (apart, types) = (layout.apart(), &self.unified.inference.solver.types);
        let mut pairs: Vec<_> = (0..self.unified.inference.typed.len() as Node)
            .map(|own| (own, layout.variable(own)))
            .collect();
        for root in types.structured() {
            for constructor in Constructor::BOTH {
                pairs.extend(apart.fields(root, constructor).zip(layout.fields(root, constructor)));
            }
        }
        pairs
    }

    fn holding_apart(&self, layout: &Layout, object: ObjectId) -> Vec<bool> {
        let mut holds = self.unified.graph.reached_by(|other| other == object);
        for (own, shared) in self.own_and_shared(layout) {
            holds[own as usize] = holds[shared as usize];
        }
        holds
    }

    /// The links among the nodes that hold the object, and per node the constraint that starts it.
    fn links(
        &self,
        layout: &Layout,
        object: ObjectId,
        holds: &[bool],
    ) -> (Adjacency<Link>, Vec<Option<u32>>) {
        let (apart, types) = (layout.apart(), &self.unified.inference.solver.types);
        let (mut links, mut seeds) = (Vec::new(), vec![None; layout.nodes()]);
        let mut link = |from: Node, to: Node, kind: Kind| {
            if from != to && holds[from as usize] && holds[to as usize] {
                links.push((to, Link { from, kind }));
            }
        };
        for (&constraint, position) in self.unified.constraints.list.iter().zip(0..) {
            match apart.flow(constraint) {
                Some(Flow::Seed(node, seed)) if seed == object => {
                    seeds[node as usize] = Some(position)
                }
                Some(Flow::Edge { from, to }) => {
                    link(from, to, Kind::Along(position));
                    if layout.flow(constraint).is_none() {
                        link(to, from, Kind::Against(position));
                    }
                }
                _ => {}
            }
        }
        for root in types.structured() {
            for edge in types.edges(root) {
                apart.crossings(root, edge, |generic, instance, polarity| {
                    if polarity.positive {
                        link(generic, instance, Kind::Crossing);
                    }
                    if polarity.negative {
                        link(instance, generic, Kind::Crossing);
                    }
                });
            }
        }
        for (own, shared) in self.own_and_shared(layout) {
            link(own, shared, Kind::SameType);
            link(shared, own, Kind::SameType);
        }
        (Adjacency::new(layout.nodes(), links.into_iter()), seeds)
    }
}
