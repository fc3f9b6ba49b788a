//! The type instantiation graph in the form that reports draw.

use super::Unification;
use super::semi::{Constructor, NodeId, RESULT_SLOT, THROWN_SLOT};
use crate::pta::solution::{Instantiation, TypeGraph, TypeNode};
use rustc_hash::FxHashMap;

#[derive(Default)]
struct Drawing {
    graph: TypeGraph,
    positions: FxHashMap<NodeId, usize>,
    roots: Vec<NodeId>,
}

impl Drawing {
    fn position(&mut self, root: NodeId) -> usize {
        *self.positions.entry(root).or_insert_with(|| {
            self.graph.nodes.push(TypeNode::default());
            self.roots.push(root);
            self.roots.len() - 1
        })
    }

    fn node(&mut self, root: NodeId) -> &mut TypeNode {
        let position = self.position(root);
        &mut self.graph.nodes[position]
    }
}

impl Unification<'_> {
    pub(super) fn drawing(&self) -> TypeGraph {
        let (types, numbering) =
            (&self.unified.inference.solver.types, &self.unified.constraints.numbering);
        let mut drawing = Drawing::default();
        let signatures = self.unified.constraints.signatures.iter().zip(&self.program.functions);
        let signatures = signatures.filter_map(|(&node, function)| {
            Some((function.object, self.unified.inference.type_of(node)?.node))
        });
        for (object, root) in signatures.chain(self.homes()) {
            let objects = &mut drawing.node(root).objects;
            if !objects.contains(&object) {
                objects.push(object);
            }
        }
        for variable in 0..numbering.len() as u32 {
            if let Some(pointer) = self.unified.inference.type_of(variable) {
                drawing.node(pointer.node).values.push(numbering.value(variable));
            }
        }
        for root in types.structured() {
            for constructor in Constructor::BOTH {
                for field in types.fields(root, constructor) {
                    let Some(child) = field.child else { continue };
                    let label = match constructor {
                        Constructor::Memory => format!("{:+}", field.start),
                        Constructor::Function if field.start == RESULT_SLOT => "result".to_owned(),
                        Constructor::Function if field.start == THROWN_SLOT => "thrown".to_owned(),
                        Constructor::Function => format!("arg {}", field.start - RESULT_SLOT - 1),
                    };
                    let child = drawing.position(child.node);
                    drawing.node(root).children.push((label, child));
                }
            }
            for edge in types.edges(root) {
                let instantiation = Instantiation {
                    generic: drawing.position(root),
                    instance: drawing.position(edge.target.node),
                    index: edge.index.index(),
                    positive: edge.polarity.positive,
                    negative: edge.polarity.negative,
                };
                drawing.graph.instantiations.push(instantiation);
            }
        }
        for (node, &root) in drawing.graph.nodes.iter_mut().zip(&drawing.roots) {
            node.monomorphic = types.is_monomorphic(root);
        }
        drawing.graph
    }
}
