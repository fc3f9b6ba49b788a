//! Turns the solved types into a flow graph.
//!
//! Its nodes are the variables and the fields of every class. With *directional* flow an address
//! moves between them only as the program moves it (Das's one-level flow). Without it, all
//! variables and fields of one type are one node, and the graph is the paper's.

use super::constraints::{Cell, Constraint, Constraints};
use super::flow::{Crossing, Node, Parts};
use super::inference::Inference;
use super::semi::{Constructor, Edge, NodeId, Pointer, Polarity, Types};
use crate::ir::ObjectId;
use index_vec::{IndexVec, index_vec};

pub struct Layout<'a> {
    constraints: &'a Constraints,
    inference: &'a Inference,
    numbers: &'a Numbers,
    directional: bool,
}

/// Where the fields and the classes lie among the flow nodes, after the variables.
pub struct Numbers {
    first_field: IndexVec<NodeId, Node>,
    first_class: Node,
}

impl Numbers {
    pub fn new(inference: &Inference) -> Self {
        let types = &inference.solver.types;
        let mut first_field = index_vec![0; types.len()];
        let mut next = inference.typed.len() as Node;
        for root in types.structured() {
            first_field[root] = next;
            next +=
                Constructor::BOTH.map(|c| types.fields(root, c).len() as Node).iter().sum::<Node>();
        }
        Self { first_field, first_class: next }
    }
}

/// What one constraint means for the flow of addresses.
pub enum Flow {
    Seed(Node, ObjectId),
    Edge { from: Node, to: Node },
}

impl<'a> Layout<'a> {
    pub fn new(
        constraints: &'a Constraints,
        inference: &'a Inference,
        numbers: &'a Numbers,
        directional: bool,
    ) -> Self {
        Self { constraints, inference, numbers, directional }
    }

    /// The same nodes, with every variable and field on its own.
    pub fn apart(&self) -> Self {
        Self { directional: true, ..*self }
    }

    fn types(&self) -> &'a Types {
        &self.inference.solver.types
    }

    pub fn nodes(&self) -> usize {
        self.numbers.first_class as usize + if self.directional { 0 } else { self.types().len() }
    }

    fn own_or_shared(&self, own: Node, pointer: Option<Pointer>) -> Node {
        pointer.map_or(own, |pointer| self.numbers.first_class + pointer.node.raw())
    }

    pub fn variable(&self, variable: Node) -> Node {
        if self.directional {
            return variable;
        }
        self.own_or_shared(variable, self.inference.type_of(variable))
    }

    pub fn field(&self, root: NodeId, constructor: Constructor, position: usize) -> Node {
        let earlier = match constructor {
            Constructor::Memory => 0,
            Constructor::Function => self.types().fields(root, Constructor::Memory).len(),
        };
        let own = self.numbers.first_field[root] + (earlier + position) as Node;
        if self.directional {
            return own;
        }
        self.own_or_shared(own, self.types().fields(root, constructor)[position].child)
    }

    pub fn fields(&self, root: NodeId, constructor: Constructor) -> impl Iterator<Item = Node> {
        (0..self.types().fields(root, constructor).len())
            .map(move |position| self.field(root, constructor, position))
    }

    fn field_at(&self, pointer: Pointer, constructor: Constructor, start: i64) -> Node {
        // The field is there, so a lone one need not be looked at.
        let position = match self.types().fields(pointer.node, constructor).len() {
            1 => Some(0),
            _ => self.types().find_field(pointer, constructor, start),
        };
        self.field(
            pointer.node,
            constructor,
            position.expect("the solver keeps every field it is given"),
        )
    }

    fn cell(&self, cell: Cell) -> Node {
        let base = self.inference.type_of(cell.base).expect("a dereferenced variable has a type");
        self.field_at(base, cell.constructor, cell.shift.offset.into())
    }

    pub fn flow(&self, constraint: Constraint) -> Option<Flow> {
        let (from, to) = match constraint {
            Constraint::Address { to, object } => {
                return Some(Flow::Seed(self.variable(to), object));
            }
            Constraint::Occurrence { .. } => return None,
            Constraint::Assign { to, from, .. } => (self.variable(from), self.variable(to)),
            Constraint::Load { to, from } => (self.cell(from), self.variable(to)),
            Constraint::Store { to, from } => (self.variable(from), self.cell(to)),
        };
        (from != to).then_some(Flow::Edge { from, to })
    }

    /// Visits each field of `generic` with its instance under `edge`, and their polarity.
    pub fn crossings(
        &self,
        generic: NodeId,
        edge: &Edge,
        mut visit: impl FnMut(Node, Node, Polarity),
    ) {
        for constructor in Constructor::BOTH {
            for (position, field) in self.types().fields(generic, constructor).iter().enumerate() {
                visit(
                    self.field(generic, constructor, position),
                    self.field_at(edge.target, constructor, field.start),
                    constructor.propagate(edge.polarity, field.start),
                );
            }
        }
    }

    pub fn parts(&self) -> Parts {
        let (mut parts, (seeds, level)) =
            rayon::join(|| self.between_functions(), || self.within_functions());
        (parts.seeds, parts.level) = (seeds, level);
        parts
    }

    #[expect(clippy::type_complexity)]
    fn within_functions(&self) -> (Vec<(Node, ObjectId)>, Vec<(Node, Node)>) {
        let (mut seeds, mut level) = (Vec::new(), Vec::new());
        for flow in self.constraints.list.iter().filter_map(|&constraint| self.flow(constraint)) {
            match flow {
                Flow::Seed(node, object) => seeds.push((node, object)),
                Flow::Edge { from, to } => level.push((from, to)),
            }
        }
        (seeds, level)
    }

    fn between_functions(&self) -> Parts {
        let types = self.types();
        let mut parts = Parts { global: vec![false; self.nodes()], ..Parts::default() };
        for root in types.structured().filter(|&root| types.is_monomorphic(root)) {
            for node in
                Constructor::BOTH.into_iter().flat_map(|constructor| self.fields(root, constructor))
            {
                parts.global[node as usize] = true;
            }
        }
        for (root, global) in
            parts.global[self.numbers.first_class as usize..].iter_mut().enumerate()
        {
            *global = types.is_monomorphic(NodeId::new(root));
        }
        for root in types.structured() {
            for edge in types.edges(root) {
                let occurrence = edge.index.raw();
                self.crossings(root, edge, |generic, instance, polarity| {
                    parts.cross(
                        Crossing { generic, instance, occurrence },
                        polarity.positive,
                        polarity.negative,
                    );
                });
            }
        }
        parts
    }
}
