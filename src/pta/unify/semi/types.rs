//! The type instantiation graph: classes of nodes, their constructors and their instances.

use super::fields::Fields;
use super::pointer::{NodeId, Pointer};
use crate::support::dense_id;
use ena::unify::{InPlaceUnificationTable, NoError, UnifyKey, UnifyValue};
use index_vec::IndexVec;

dense_id!(
    /// One occurrence of a function.
    Index
);

/// C mixes data and function pointers, so a node is a sum of both constructors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constructor {
    /// Its fields are byte ranges.
    Memory,
    /// Its fields are slots: [`THROWN_SLOT`], [`RESULT_SLOT`], then the parameters.
    Function,
}

pub const THROWN_SLOT: i64 = -1;
pub const RESULT_SLOT: i64 = 0;

impl Constructor {
    pub const BOTH: [Self; 2] = [Self::Memory, Self::Function];

    /// The paper's PROPAGATE: the polarity that an instantiation hands to the field at `start`.
    pub fn propagate(self, polarity: Polarity, start: i64) -> Polarity {
        match self {
            Self::Memory => Polarity::BOTH,
            Self::Function if start <= RESULT_SLOT => polarity,
            Self::Function => Polarity { positive: polarity.negative, negative: polarity.positive },
        }
    }

    /// Where this constructor's fields start, seen from `pointer`. Slots have no byte offset.
    pub fn origin(self, pointer: Pointer) -> i64 {
        match self {
            Self::Memory => pointer.offset,
            Self::Function => 0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Polarity {
    pub positive: bool,
    pub negative: bool,
}

impl Polarity {
    pub const POSITIVE: Self = Self { positive: true, negative: false };
    pub const BOTH: Self = Self { positive: true, negative: true };

    pub fn join(self, other: Self) -> Self {
        Self { positive: self.positive | other.positive, negative: self.negative | other.negative }
    }
}

/// Offset 0 of the class that stores the edge instantiates to `target`.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub index: Index,
    pub target: Pointer,
    pub polarity: Polarity,
}

/// What is known of one class. Only a root node has one.
#[derive(Debug, Default)]
pub struct Class {
    pub(super) fields: [Fields; 2],
    /// Sorted by index.
    pub edges: Vec<Edge>,
}

#[derive(Debug)]
pub(super) struct Node {
    /// Where this node's offset 0 lies in its root. `ena` has no weighted edges.
    shift: i64,
    /// The members of a class form a ring.
    next_member: NodeId,
    /// Offsets that differ by a multiple of it are one position; 0 if none do.
    pub stride: u32,
    /// Its own instance at every index, as everything reachable from a global is.
    pub monomorphic: bool,
    /// Some node that has it as a child, for the occurs check.
    pub parent: Option<NodeId>,
    /// Most nodes stay type variables and need none.
    pub class: Option<Box<Class>>,
}

#[derive(Default)]
pub struct Types {
    sets: InPlaceUnificationTable<Key>,
    pub(super) nodes: IndexVec<NodeId, Node>,
}

impl Types {
    pub(super) fn fresh(&mut self, stride: u32) -> NodeId {
        let Key(id) = self.sets.new_key(Members(1));
        self.nodes.push(Node {
            shift: 0,
            next_member: id,
            stride,
            monomorphic: false,
            parent: None,
            class: None,
        })
    }

    pub fn root(&mut self, node: NodeId) -> NodeId {
        self.sets.find(Key(node)).0
    }

    /// The same position, in terms of its class's root.
    pub fn resolve(&mut self, pointer: Pointer) -> Pointer {
        let offset = pointer.offset + self.nodes[pointer.node].shift;
        let node = self.root(pointer.node);
        match self.nodes[node].stride {
            0 => Pointer { node, offset },
            1 => Pointer::to(node),
            stride => Pointer { node, offset: offset.rem_euclid(stride.into()) },
        }
    }

    /// Makes two resolved positions in different classes one. Returns the root that lost, and
    /// where its offset 0 now lies.
    pub(super) fn union(&mut self, a: Pointer, b: Pointer) -> (NodeId, Pointer) {
        self.sets.union(Key(a.node), Key(b.node));
        let (kept, lost) = if self.root(a.node) == a.node { (a, b) } else { (b, a) };
        let origin = kept.moved(-lost.offset);
        if origin.offset != 0 {
            // The smaller class always loses, so each node is moved O(log n) times.
            let mut member = lost.node;
            loop {
                self.nodes[member].shift += origin.offset;
                member = self.nodes[member].next_member;
                if member == lost.node {
                    break;
                }
            }
        }
        let ring = self.nodes[kept.node].next_member;
        self.nodes[kept.node].next_member =
            std::mem::replace(&mut self.nodes[lost.node].next_member, ring);
        (lost.node, origin)
    }

    /// Resolves every stored pointer, so that the methods below can be used on them directly.
    pub(super) fn compress(&mut self) {
        for node in self.nodes.indices() {
            let Some(mut class) = self.nodes[node].class.take() else { continue };
            let fields = class.fields.iter_mut().flat_map(|fields| fields.iter_mut());
            let children = fields.filter_map(|field| field.child.as_mut());
            for pointer in children.chain(class.edges.iter_mut().map(|edge| &mut edge.target)) {
                *pointer = self.resolve(*pointer);
            }
            self.nodes[node].class = Some(class);
        }
    }

    pub(super) fn class_mut(&mut self, root: NodeId) -> &mut Class {
        self.nodes[root].class.get_or_insert_default()
    }

    /// How many nodes were ever made, merged ones included.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The roots that are more than a type variable.
    pub fn structured(&self) -> impl Iterator<Item = NodeId> + Clone {
        self.nodes.indices().filter(|&node| self.nodes[node].class.is_some())
    }

    pub fn fields(&self, root: NodeId, constructor: Constructor) -> &[super::Field] {
        self.nodes[root].class.as_ref().map_or(&[], |class| &class.fields[constructor as usize])
    }

    /// The position in [`Self::fields`] of the field `start` past `pointer`.
    pub fn find_field(
        &self,
        pointer: Pointer,
        constructor: Constructor,
        start: i64,
    ) -> Option<usize> {
        let fields = &self.nodes[pointer.node].class.as_ref()?.fields[constructor as usize];
        fields.find(constructor.origin(pointer) + start, self.stride(pointer.node, constructor))
    }

    pub fn edges(&self, root: NodeId) -> &[Edge] {
        self.nodes[root].class.as_ref().map_or(&[], |class| &class.edges)
    }

    pub fn stride(&self, root: NodeId, constructor: Constructor) -> u32 {
        match constructor {
            Constructor::Memory => self.nodes[root].stride,
            Constructor::Function => 0,
        }
    }

    pub fn is_monomorphic(&self, root: NodeId) -> bool {
        self.nodes[root].monomorphic
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Key(NodeId);

/// The size of a class.
#[derive(Clone, Copy, Debug)]
struct Members(u32);

impl UnifyValue for Members {
    type Error = NoError;

    fn unify_values(a: &Self, b: &Self) -> Result<Self, NoError> {
        Ok(Self(a.0 + b.0))
    }
}

impl UnifyKey for Key {
    type Value = Members;

    fn index(&self) -> u32 {
        self.0.raw()
    }

    fn from_index(index: u32) -> Self {
        Self(NodeId::from_raw(index))
    }

    fn tag() -> &'static str {
        "NodeId"
    }

    fn order_roots(a: Self, of_a: &Members, b: Self, of_b: &Members) -> Option<(Self, Self)> {
        Some(if of_a.0 >= of_b.0 { (a, b) } else { (b, a) })
    }
}
