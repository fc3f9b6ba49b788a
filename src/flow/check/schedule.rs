//! The order in which a routine's blocks are run, and what is live as each starts.

use crate::ir::BlockId;
use crate::ir::ssa::{Operation, Routine, Temporary, Terminator};
use crate::support::Adjacency;
use index_vec::IndexVec;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

/// Loops that lie deeper are run in any order.
const DEEPEST_LOOP: usize = 12;

pub struct Schedule {
    /// A loop's blocks come together, after its head and before its exits (Bourdoncle).
    pub ranks: IndexVec<BlockId, u32>,
    /// The rank of the head of the innermost loop around each block, and of what follows that loop.
    loops: IndexVec<BlockId, (u32, u32)>,
    pub is_head: IndexVec<BlockId, bool>,
    /// Leaves out the parameters and the first block's slots, which never change.
    live: Adjacency,
}

impl Schedule {
    pub fn of(routine: &Routine) -> Self {
        let (ranks, loops) = order(routine);
        let mut is_head = IndexVec::from_vec(vec![false; ranks.len()]);
        for (from, block) in routine.blocks.iter_enumerated() {
            block.edges.iter().for_each(|it| is_head[it.to] |= ranks[it.to] <= ranks[from]);
        }
        Self { ranks, loops, is_head, live: liveness(routine) }
    }

    pub fn live(&self, block: BlockId) -> impl Iterator<Item = Temporary> {
        self.live.of(block.raw()).iter().map(|&it| Temporary::from_raw(it))
    }

    /// Of the innermost loop around the block.
    pub fn head(&self, block: BlockId) -> Option<BlockId> {
        let head = self.ranks.position(|&it| it == self.loops[block].0)?;
        self.is_head[head].then_some(head)
    }

    pub fn leaves_loop(&self, from: BlockId, to: BlockId) -> bool {
        let (head, end) = self.loops[from];
        !(head..end).contains(&self.ranks[to])
    }
}

type Ranks = (IndexVec<BlockId, u32>, IndexVec<BlockId, (u32, u32)>);

fn order(routine: &Routine) -> Ranks {
    let count = routine.blocks.len();
    let mut ranks = IndexVec::from_vec(vec![0; count]);
    let mut loops = IndexVec::from_vec(vec![(0, u32::MAX); count]);
    let mut postorder = petgraph::visit::DfsPostOrder::empty(&DiGraph::<(), ()>::new());
    let whole = graph_of(routine, &Vec::from_iter(routine.blocks.indices()), None);
    postorder.discovered.grow(count);
    postorder.finished.grow(count);
    postorder.move_to(NodeIndex::new(0));
    let mut reached =
        Vec::from_iter(std::iter::from_fn(|| Some(BlockId::new(postorder.next(&whole)?.index()))));
    reached.reverse();
    // Each is a component in reverse postorder, so its head comes first.
    let (mut pending, mut next) = (vec![(reached, 0)], 0);
    while let Some((blocks, depth)) = pending.pop() {
        let repeats =
            blocks.len() > 1 || routine.blocks[blocks[0]].edges.iter().any(|it| it.to == blocks[0]);
        if depth > 0 && repeats {
            blocks.iter().for_each(|&it| loops[it] = (next, next + blocks.len() as u32));
        }
        if blocks.len() == 1 || depth > DEEPEST_LOOP {
            blocks.iter().for_each(|&it| (ranks[it], next) = (next, next + 1));
            continue;
        }
        for mut component in
            petgraph::algo::kosaraju_scc(&graph_of(routine, &blocks, Some(blocks[0])))
        {
            component.sort_unstable();
            pending.push((component.iter().map(|it| blocks[it.index()]).collect(), depth + 1));
        }
    }
    (ranks, loops)
}

/// With the edges among `blocks`, but for those into `head`.
fn graph_of(routine: &Routine, blocks: &[BlockId], head: Option<BlockId>) -> DiGraph<(), ()> {
    let mut graph = DiGraph::with_capacity(blocks.len(), blocks.len() * 2);
    let nodes: FxHashMap<_, _> = blocks.iter().map(|&it| (it, graph.add_node(()))).collect();
    for from in blocks {
        let targets = routine.blocks[*from].edges.iter().filter(|it| Some(it.to) != head);
        targets
            .filter_map(|it| nodes.get(&it.to))
            .for_each(|&to| _ = graph.add_edge(nodes[from], to, ()));
    }
    graph
}

/// Walks back from each use to its definition.
fn liveness(routine: &Routine) -> Adjacency {
    #[derive(Clone, Copy, PartialEq)]
    enum Home {
        Fixed,
        /// It is set within the block, or on the edges into it.
        Inside(BlockId),
        Start(BlockId),
    }
    let (mut homes, mut uses) = (vec![Home::Fixed; routine.temporaries], Vec::new());
    for (id, block) in routine.blocks.iter_enumerated() {
        for (operation, _) in &block.operations {
            let is_fixed = id == 0 && matches!(operation, Operation::Slot(_));
            operation
                .defines()
                .filter(|_| !is_fixed)
                .into_iter()
                .for_each(|it| homes[it.index()] = Home::Inside(id));
        }
        block
            .call()
            .and_then(|it| it.result)
            .into_iter()
            .for_each(|it| homes[it.index()] = Home::Inside(id));
        let moves =
            block.edges.iter().flat_map(|edge| edge.moves.iter().map(move |it| (edge.to, it)));
        moves.clone().for_each(|(to, it)| homes[it.0.index()] = Home::Start(to));
        let inputs =
            block.operations.iter().flat_map(|it| it.0.inputs()).chain(block.last_inputs());
        uses.extend(
            inputs
                .chain(moves.map(|it| it.1.1))
                .filter_map(|it| Some((it.temporary()?.raw(), id.raw()))),
        );
    }
    let edges = routine
        .blocks
        .iter_enumerated()
        .flat_map(|(id, it)| it.edges.iter().map(move |edge| (edge.to.raw(), id.raw())));
    let (predecessors, uses) = (
        Adjacency::new(routine.blocks.len(), edges),
        Adjacency::new(homes.len(), uses.iter().copied()),
    );
    let (mut last_seen, mut live, mut pending) =
        (vec![u32::MAX; routine.blocks.len()], Vec::new(), Vec::new());
    for (temporary, home) in (0..).zip(homes).filter(|it| it.1 != Home::Fixed) {
        pending.extend(uses.of(temporary));
        while let Some(block) = pending.pop() {
            let id = BlockId::from_raw(block);
            if home != Home::Inside(id)
                && std::mem::replace(&mut last_seen[id.index()], temporary) != temporary
            {
                live.push((block, temporary));
                pending.extend(predecessors.of(block).iter().filter(|_| home != Home::Start(id)));
            }
        }
    }
    Adjacency::new(routine.blocks.len(), live.iter().copied())
}

pub fn reaches(routine: &Routine, from: BlockId, to: BlockId, avoided: Option<BlockId>) -> bool {
    leads_to(routine, from, avoided, |it| it == to)
}

/// Whether a run can go from `from` to a return without passing `avoided`.
pub fn can_avoid(routine: &Routine, from: BlockId, avoided: BlockId) -> bool {
    leads_to(routine, from, Some(avoided), |it| {
        matches!(routine.blocks[it].exit, Terminator::Return(_))
    })
}

/// With no exception on the way.
fn leads_to(
    routine: &Routine,
    from: BlockId,
    avoided: Option<BlockId>,
    is_goal: impl Fn(BlockId) -> bool,
) -> bool {
    let (mut pending, mut seen) = (vec![from], vec![false; routine.blocks.len()]);
    while let Some(block) = pending.pop() {
        if Some(block) != avoided && !std::mem::replace(&mut seen[block.index()], true) {
            if is_goal(block) {
                return true;
            }
            let edges = &routine.blocks[block].edges;
            let handlers = if routine.blocks[block].call().is_some() { 1 } else { edges.len() };
            pending.extend(edges.iter().take(handlers).map(|it| it.to));
        }
    }
    false
}
