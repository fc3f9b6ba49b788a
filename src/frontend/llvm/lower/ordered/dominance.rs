//! Whether a value is always computed before an instruction. LLVM demands that of operands, but
//! not of the values in debug records, which an optimizer leaves behind as it moves code.

use crate::frontend::llvm::api::{Opcode, Value};
use crate::ir::Body;
use crate::support::Adjacency;
use petgraph::algo::dominators;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Block `b` is node `2b`. Node `2b + 1` is its normal exit, where an `invoke` has its result.
pub struct Dominance<'m> {
    /// Each instruction's node, and its position there.
    places: FxHashMap<Value<'m>, (u32, u32)>,
    /// Each node's subtree of the dominator tree, in preorder. Empty if it is never reached.
    subtrees: Vec<Range<u32>>,
}

impl<'m> Dominance<'m> {
    pub fn of(function: Value<'m>, body: &Body) -> Self {
        let places = function.blocks().zip(0..).flat_map(|(block, number)| {
            block.instructions().zip(0..).map(move |(it, position)| (it, (2 * number, position)))
        });
        let edges = body.outline.iter().zip(0..).flat_map(|(block, number)| {
            let normal = block.successors.iter().map(move |to| (2 * number + 1, 2 * to.raw()));
            let unwinding = block.handlers.iter().map(move |to| (2 * number, 2 * to.raw()));
            normal.chain(unwinding).chain([(2 * number, 2 * number + 1)])
        });
        let graph = DiGraph::<(), ()>::from_edges(edges);
        let tree = dominators::simple_fast(&graph, NodeIndex::new(0));
        let parents = Vec::from_iter(graph.node_indices().filter_map(|node| {
            Some((tree.immediate_dominator(node)?.index() as u32, node.index() as u32))
        }));
        let children = Adjacency::new(graph.node_count(), parents.iter().copied());
        let mut subtrees = vec![0..0; graph.node_count()];
        let (mut pending, mut count) = (vec![(0, false)], 0);
        while let Some((node, is_left)) = pending.pop() {
            if is_left {
                subtrees[node as usize].end = count;
                continue;
            }
            subtrees[node as usize].start = count;
            count += 1;
            pending.push((node, true));
            pending.extend(children.of(node).iter().map(|&child| (child, false)));
        }
        Self { places: places.collect(), subtrees }
    }

    /// `value` is an instruction.
    pub fn precedes(&self, value: Value<'m>, instruction: Value<'m>) -> bool {
        let (Some(&(node, position)), (later_node, later_position)) =
            (self.places.get(&value), self.places[&instruction])
        else {
            return false;
        };
        let ends_block = matches!(value.opcode(), Some(Opcode::LLVMInvoke | Opcode::LLVMCallBr));
        let node = node + u32::from(ends_block);
        if node == later_node {
            return position < later_position;
        }
        let later = &self.subtrees[later_node as usize];
        !later.is_empty() && self.subtrees[node as usize].contains(&later.start)
    }
}
