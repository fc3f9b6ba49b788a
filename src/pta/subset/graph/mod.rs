//! The subset graph, and the wave that carries addresses along its edges.

pub mod cycles;
mod inboxes;

use super::addresses::{AddressSpace, Addresses, canonical};
use super::guards::{Filter, GuardId};
use crate::ir::{Shift, TestId, Types, gcd};
use crate::pta::subset::locations::Kind;
use crate::support::{Adjacency, dense_id};
use cycles::CycleFinder;
use inboxes::{Inbox, Inboxes};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

dense_id!(Node);
dense_id!(LabelId);

/// Past this, the table of nodes grows by doubling.
const MOST_SPARE_NODES: usize = 1 << 22;

const PLAIN: LabelId = LabelId::from_raw_unchecked(0);

/// What an edge does to the addresses that it carries.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Label {
    Shift(Shift),
    Test(TestId),
    /// It is on no cycle.
    Guard(GuardId),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    to: Node,
    label: LabelId,
}

struct NodeData {
    addresses: Addresses,
    /// Not yet in `addresses`. Adding many sets one by one would store every sum on the way.
    inbox: Inbox,
    /// What every successor already has.
    sent: Addresses,
    /// Most nodes have no more than fit in place, and each look elsewhere misses the cache.
    edges: SmallVec<[Edge; 2]>,
    /// No edge has been added, or seen to move, since duplicates were last removed.
    is_tidy: bool,
    /// The node is on a cycle that moves addresses by any multiple of this.
    stride: u32,
    is_pending: bool,
    /// It has sent a large set, and sends more only in a full wave.
    is_slow: bool,
    is_watched: bool,
}

const FRESH: NodeData = NodeData {
    addresses: Addresses::EMPTY,
    inbox: Inbox::EMPTY,
    sent: Addresses::EMPTY,
    edges: SmallVec::new_const(),
    is_tidy: true,
    stride: 0,
    is_pending: false,
    is_slow: false,
    is_watched: false,
};

pub struct ConstraintGraph {
    pub space: AddressSpace,
    parents: IndexVec<Node, Node>,
    nodes: IndexVec<Node, NodeData>,
    inboxes: Inboxes,
    /// Scratch space for one inbox.
    arrived: Vec<Addresses>,
    labels: IndexVec<LabelId, Label>,
    label_ids: FxHashMap<Label, LabelId>,
    pub pending: Vec<Node>,
    /// Large sets gain a little in almost every wave, and most of the graph has one. With this,
    /// they wait until the rest has settled.
    pub defers_large_sets: bool,
    /// The slow nodes that are pending.
    deferred: Vec<Node>,
    pub edges_added: u64,
    /// The nodes merged away since this was last emptied.
    pub absorbed: Vec<Node>,
}

impl ConstraintGraph {
    pub fn new(space: AddressSpace) -> Self {
        Self {
            space,
            parents: IndexVec::new(),
            nodes: IndexVec::new(),
            inboxes: Inboxes::default(),
            arrived: Vec::new(),
            labels: index_vec![Label::Shift(Shift::NONE)],
            label_ids: FxHashMap::default(),
            edges_added: 0,
            pending: Vec::new(),
            defers_large_sets: false,
            deferred: Vec::new(),
            absorbed: Vec::new(),
        }
    }

    /// Returns the first of `count` consecutive nodes.
    pub fn add_nodes(&mut self, count: usize) -> Node {
        let first = self.nodes.next_idx();
        if self.nodes.raw.spare_capacity_mut().len() < count {
            // Room that is never touched costs nothing, and each move touches it all anew.
            self.nodes.reserve((3 * first.index()).min(MOST_SPARE_NODES) + count);
        }
        self.parents.extend((0..count).map(|index| first + index));
        self.nodes.raw.resize_with(self.parents.len(), || FRESH);
        first
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn merged_count(&self) -> usize {
        self.parents.iter_enumerated().filter(|&(node, &parent)| node != parent).count()
    }

    pub fn edge_count(&self) -> usize {
        self.nodes.iter().map(|node| node.edges.len()).sum()
    }

    /// The ends of each node's edges, whatever their labels.
    pub fn successors(&mut self) -> Adjacency {
        self.shorten_paths();
        let ends = |edge: &Edge| self.parents[edge.to].raw();
        Adjacency::of_lists(self.nodes.iter().map(|node| node.edges.iter().map(ends)))
    }

    /// The node that stands for all those merged with `node`.
    pub fn find(&mut self, mut node: Node) -> Node {
        while self.parents[node] != node {
            self.parents[node] = self.parents[self.parents[node]];
            node = self.parents[node];
        }
        node
    }

    /// Makes [`Self::addresses`] take one step.
    pub fn shorten_paths(&mut self) {
        for node in self.parents.indices() {
            self.parents[node] = self.find(node);
        }
    }

    pub fn addresses(&self, mut node: Node) -> Addresses {
        while self.parents[node] != node {
            node = self.parents[node];
        }
        self.nodes[node].addresses
    }

    /// A measure of what it costs to send the node's set.
    pub fn word_count(&self, node: Node) -> usize {
        self.space.pool.words(self.nodes[node].addresses[Kind::Whole]).len()
    }

    pub fn stride(&self, root: Node) -> u32 {
        self.nodes[root].stride
    }

    pub fn watch(&mut self, node: Node) {
        let root = self.find(node);
        self.nodes[root].is_watched = true;
    }

    pub fn add_stride(&mut self, root: Node, stride: u64) {
        let stride = Shift::new(0, gcd(self.nodes[root].stride.into(), stride)).stride;
        if std::mem::replace(&mut self.nodes[root].stride, stride) != stride {
            self.mark_pending(root);
        }
    }

    pub fn add_addresses(&mut self, node: Node, addresses: Addresses) {
        let root = self.find(node);
        let NodeData { addresses: old, is_pending, ref mut inbox, .. } = self.nodes[root];
        if addresses == old || addresses == Addresses::EMPTY {
            return;
        }
        if is_pending {
            return self.inboxes.push(inbox, addresses);
        }
        let new = self.space.union(old, addresses);
        if new != old {
            self.nodes[root].addresses = new;
            self.mark_pending(root);
        }
    }

    fn mark_pending(&mut self, root: Node) {
        let NodeData { ref mut is_pending, is_slow, .. } = self.nodes[root];
        if !std::mem::replace(is_pending, true) {
            if is_slow { &mut self.deferred } else { &mut self.pending }.push(root);
        }
    }

    pub fn add_copy(&mut self, from: Node, to: Node) {
        let (from, to) = (self.find(from), self.find(to));
        if from != to {
            self.add_edge(from, Edge { to, label: PLAIN });
        }
    }

    pub fn add_offset(&mut self, from: Node, to: Node, shift: Shift) {
        self.add_labelled(from, to, Label::Shift(canonical(shift)));
    }

    pub fn add_test(&mut self, from: Node, to: Node, test: TestId, types: &Types) {
        if Some(test) == types.anything {
            return self.add_copy(from, to);
        }
        self.space.type_filter.learn(test, &types.tests[test]);
        self.add_labelled(from, to, Label::Test(test));
    }

    pub fn add_guard(&mut self, from: Node, to: Node, filter: Filter) {
        let guard = self.space.guards.id_of(filter);
        self.add_labelled(from, to, Label::Guard(guard));
    }

    fn add_labelled(&mut self, from: Node, to: Node, label: Label) {
        let label = *self.label_ids.entry(label).or_insert_with(|| self.labels.push(label));
        let from = self.find(from);
        self.add_edge(from, Edge { to, label });
    }

    fn add_edge(&mut self, root: Node, edge: Edge) {
        let data = &mut self.nodes[root];
        if data.edges.last() != Some(&edge) {
            data.edges.push(edge);
            data.is_tidy = false;
            self.edges_added += 1;
            let sent = data.sent;
            self.send(sent, edge);
        }
    }

    fn send(&mut self, addresses: Addresses, edge: Edge) {
        let moved = match self.labels[edge.label] {
            _ if edge.label == PLAIN => addresses,
            Label::Shift(shift) => self.space.shift(addresses, shift),
            Label::Test(test) => self.space.passing(addresses, test),
            Label::Guard(guard) => self.space.guarded(addresses, guard),
        };
        self.add_addresses(edge.to, moved);
    }

    /// The end and the label of one of the edges that leave `root`.
    pub fn edge(&mut self, root: Node, index: usize) -> Option<(Node, Label)> {
        let Edge { to: old, label } = *self.nodes[root].edges.get(index)?;
        let to = self.find(old);
        if to != old {
            let data = &mut self.nodes[root];
            (data.edges[index].to, data.is_tidy) = (to, false);
        }
        Some((to, self.labels[label]))
    }

    pub fn merge(&mut self, a: Node, b: Node) {
        let (mut root, mut other) = (self.find(a), self.find(b));
        if root == other {
            return;
        }
        if self.nodes[root].edges.len() < self.nodes[other].edges.len() {
            std::mem::swap(&mut root, &mut other);
        }
        let absorbed = std::mem::replace(&mut self.nodes[other], FRESH);
        self.parents[other] = root;
        self.absorbed.push(other);
        self.mark_pending(root);
        self.add_addresses(root, absorbed.addresses);
        let mut waiting = Vec::new();
        self.inboxes.drain(absorbed.inbox, &mut waiting);
        waiting.into_iter().for_each(|it| self.add_addresses(root, it));
        self.add_stride(root, absorbed.stride.into());
        let data = &mut self.nodes[root];
        data.edges.extend(absorbed.edges);
        data.is_watched |= absorbed.is_watched;
        (data.sent, data.is_tidy) = (Addresses::EMPTY, false);
    }

    /// Removes duplicate edges, and turns those from `root` to itself into its stride.
    pub fn tidy(&mut self, root: Node) {
        if std::mem::replace(&mut self.nodes[root].is_tidy, true) {
            return;
        }
        let mut edges = std::mem::take(&mut self.nodes[root].edges);
        edges.retain_mut(|edge| {
            let to = self.find(edge.to);
            edge.to = to;
            if to == root
                && edge.label != PLAIN
                && let Label::Shift(Shift { offset, stride }) = self.labels[edge.label]
            {
                self.add_stride(root, gcd(offset.unsigned_abs().into(), stride.into()));
            }
            to != root
        });
        edges.sort();
        edges.dedup();
        self.nodes[root].edges = edges;
    }

    pub fn is_settled(&self) -> bool {
        self.pending.is_empty() && self.deferred.is_empty()
    }

    pub fn are_small_sets_settled(&self) -> bool {
        self.pending.is_empty()
    }

    pub fn is_slow(&self, root: Node) -> bool {
        self.nodes[root].is_slow
    }

    /// Carries addresses along the edges until nothing changes, stopping at the slow nodes unless
    /// only those are pending. Returns the watched nodes that grew.
    pub fn propagate(&mut self, finder: &mut CycleFinder) -> Vec<Node> {
        let is_full = self.pending.is_empty();
        let starts = std::mem::take(if is_full { &mut self.deferred } else { &mut self.pending });
        let mut grown = Vec::new();
        finder.stops_at_slow_nodes = !is_full;
        for component in finder.collapse(self, &starts) {
            while component.iter().any(|&root| self.nodes[root].is_pending) {
                grown.extend(component.iter().filter(|&&root| self.flush(root)));
            }
        }
        self.pending.clear();
        if is_full {
            self.deferred.clear();
        }
        grown
    }

    /// Sends what `root` has gained to its successors. True if it has grown and is watched.
    pub fn flush(&mut self, root: Node) -> bool {
        if !std::mem::take(&mut self.nodes[root].is_pending) {
            return false;
        }
        let NodeData { mut addresses, sent, stride, .. } = self.nodes[root];
        let inbox = std::mem::replace(&mut self.nodes[root].inbox, Inbox::EMPTY);
        self.inboxes.drain(inbox, &mut self.arrived);
        self.arrived.sort_unstable();
        self.arrived.dedup();
        if !self.arrived.is_empty() {
            let arrived = self.space.union_of(&self.arrived);
            addresses = self.space.union(addresses, arrived);
        }
        if stride != 0 {
            addresses = self.space.shift(addresses, Shift { offset: 0, stride });
        }
        let addresses = self.space.prune(addresses);
        self.nodes[root].addresses = addresses;
        if addresses == sent {
            return false;
        }
        let data = &mut self.nodes[root];
        data.sent = addresses;
        data.is_slow = data.is_slow || self.defers_large_sets && self.space.is_large(addresses);
        for index in 0..self.nodes[root].edges.len() {
            self.send(addresses, self.nodes[root].edges[index]);
        }
        self.nodes[root].is_watched
    }

    pub fn collect_garbage(&mut self, also_live: impl Iterator<Item = Addresses>) {
        let live = self.nodes.iter().flat_map(|node| [node.addresses, node.sent]);
        self.space.collect_garbage(live.chain(self.inboxes.waiting()).chain(also_live));
    }
}
