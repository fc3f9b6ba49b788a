//! What every solver returns and every query reads.
//!
//! Sets here are raw: they may hold `Program::EXTERNAL` and `Program::FROM_INTEGER`, and a value
//! in code that never runs has an empty one. The query layer turns them into answers.

use crate::ir::{CallId, FunctionId, ObjectId, Shift, StatementId, Value};
use crate::pta::sets::{ObjectSet, SetId, SetPool};

/// Through a pointer with no more targets than this, every cast is followed.
pub const MOST_IN_EXACT_SET: usize = 8;

pub trait Solution: Send + Sync {
    /// The objects that `value` may point into. Touches only what the value depends on.
    fn targets(&self, value: Value) -> ObjectSet;

    /// [`Self::targets`] for many values at once.
    fn targets_of_all(&self, values: &[Value]) -> SharedSets;

    /// [`Self::targets`] while the value's function runs on behalf of one call of it.
    /// `None` if the analysis does not tell calls apart.
    fn targets_in_call(
        &self,
        _value: Value,
        _caller: FunctionId,
        _call: CallId,
    ) -> Option<ObjectSet> {
        None
    }

    /// Whether unseen code may use any global, even one that no root of the program leads to.
    fn is_open_world(&self) -> bool {
        false
    }

    /// Whether the function may run; `None` if the analysis does not follow calls as it solves.
    fn reaches(&self, _function: FunctionId) -> Option<bool> {
        None
    }

    /// Whether [`Self::offsets`] ever has anything to say.
    fn has_offsets(&self) -> bool {
        false
    }

    /// Where in each of `among` `value` may point. One with no entry may be pointed into anywhere.
    fn offsets(&self, _value: Value, _among: &ObjectSet) -> Vec<Pointee> {
        Vec::new()
    }

    /// [`Self::offsets`] in all its targets, from a solution that has them for some values alone.
    fn kept_offsets(&self, _value: Value) -> Option<Vec<Pointee>> {
        None
    }

    /// The objects whose addresses may be stored anywhere in `object`.
    fn contents(&self, object: ObjectId) -> ObjectSet;

    /// [`Self::contents`] for many objects at once.
    fn contents_of_all(&self, objects: &[ObjectId]) -> SharedSets {
        let mut pool = SetPool::default();
        let sets = objects.iter().map(|&object| pool.intern(self.contents(object))).collect();
        SharedSets { pool, sets }
    }

    /// Everywhere that the address of `object` may arrive.
    fn arrivals(&self, object: ObjectId) -> Arrivals;

    /// A chain that carries `object` to `goal`, from its source on; `None` if there is none.
    fn explain(&self, goal: Goal, object: ObjectId) -> Option<Vec<Step>>;

    /// `None` unless the analysis leaves unknown whatever it cannot prove.
    fn coverage(&self, _function: FunctionId) -> Option<Coverage> {
        None
    }

    /// Named sizes of the solver's structures, for `--stats`.
    fn statistics(&self) -> Vec<(&'static str, u64)>;

    /// How often each of the solver's bounds was hit and made answers wider.
    fn widenings(&self) -> Vec<(&str, u64)>;

    /// `None` if the analysis has no type instantiation graph.
    fn type_graph(&self) -> Option<TypeGraph> {
        None
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Pointee {
    pub object: ObjectId,
    pub at: Shift,
    /// Unless this is 0, the pointer is anywhere in the array of this size that starts `at`.
    pub extent: u32,
}

/// How many of a function's variables have a known set.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coverage {
    pub variables: usize,
    /// Whoever calls the function, and in some call.
    pub always: usize,
    pub somewhere: usize,
    /// Of those that always do: how many are not always null, and the sum of their sizes.
    pub pointing: usize,
    pub targets: usize,
}

pub struct SharedSets {
    pub pool: SetPool,
    /// Parallel to the values asked for.
    pub sets: Vec<SetId>,
}

/// Both lists are sorted.
#[derive(Debug, Default)]
pub struct Arrivals {
    pub values: Vec<Value>,
    pub holders: Vec<ObjectId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Goal {
    Value(Value),
    Contents(ObjectId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// The address is in this global's initializer.
    Initializer(ObjectId),
    /// The statement takes, moves, stores, loads, passes or receives the address.
    Statement(FunctionId, StatementId),
    /// Of an object that the statement does not name.
    Birth(FunctionId, StatementId, ObjectId),
    /// Unification carries the address against the direction of this statement.
    Merged(FunctionId, StatementId),
}

/// A type instantiation graph, for drawing. Nodes are named by their index.
#[derive(Debug, Default)]
pub struct TypeGraph {
    pub nodes: Vec<TypeNode>,
    pub instantiations: Vec<Instantiation>,
}

#[derive(Debug, Default)]
pub struct TypeNode {
    /// The objects that start at this node.
    pub objects: Vec<ObjectId>,
    /// The variables of this type.
    pub values: Vec<Value>,
    pub monomorphic: bool,
    /// Subterms, each with a label such as `+8`, `arg 0` or `result`.
    pub children: Vec<(String, usize)>,
}

#[derive(Debug)]
pub struct Instantiation {
    pub generic: usize,
    pub instance: usize,
    /// Numbers the occurrence of a function.
    pub index: usize,
    /// Addresses flow from `generic` to `instance`.
    pub positive: bool,
    /// Addresses flow from `instance` to `generic`.
    pub negative: bool,
}
