//! The nodes of each function in each of its contexts.

use super::contexts::ContextId;
use super::graph::Node;
use super::template::{Slot, Template};
use crate::ir::{FunctionId, Value, Var};
use crate::support::dense_id;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

dense_id!(BlockId);

/// A function's template, laid down for one context.
#[derive(Clone, Copy)]
pub struct Block {
    pub function: FunctionId,
    pub context: ContextId,
    pub base: Node,
}

impl Block {
    pub fn node(self, slot: Slot) -> Node {
        self.base + slot.index()
    }
}

pub struct Reached {
    pub template: Template,
    pub blocks: Vec<BlockId>,
}

#[derive(Default)]
pub struct Blocks {
    pub list: IndexVec<BlockId, Block>,
    pub ids: FxHashMap<(FunctionId, ContextId), BlockId>,
    pub functions: IndexVec<FunctionId, Option<Box<Reached>>>,
}

impl Blocks {
    pub fn template(&self, block: Block) -> &Template {
        &self.functions[block.function].as_ref().expect("a block has a template").template
    }

    /// `None` where the variable can hold nothing.
    pub fn node(&self, block: Block, var: Option<Var>) -> Option<Node> {
        Some(block.node(self.template(block).slots[var?]?))
    }

    pub fn of(&self, function: FunctionId) -> impl Iterator<Item = Block> {
        let reached = self.functions.get(function).into_iter().flatten();
        reached.flat_map(|reached| &reached.blocks).map(|&id| self.list[id])
    }

    /// In every context.
    pub fn nodes(&self, value: Value) -> impl Iterator<Item = Node> {
        self.of(value.function).filter_map(move |block| self.node(block, Some(value.var)))
    }

    pub fn reached_functions(&self) -> impl Iterator<Item = FunctionId> {
        self.functions.indices().filter(|&function| self.functions[function].is_some())
    }
}
