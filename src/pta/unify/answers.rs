//! The queries, as searches of the flow graph.

use super::Unification;
use super::constraints::Constraint;
use super::flow::{Node, State};
use super::semi::{Constructor, NodeId};
use crate::ir::{CallId, FunctionId, ObjectId, Value};
use crate::pta::sets::ObjectSet;
use crate::pta::solution::*;
use crate::support::Adjacency;
use rustc_hash::{FxHashMap, FxHashSet};

impl Unification<'_> {
    pub(super) fn node(&self, value: Value) -> Option<Node> {
        Some(self.layout().variable(self.unified.constraints.numbering.get(value)?))
    }

    /// Each object with a class that it starts in.
    pub(super) fn homes(&self) -> impl Iterator<Item = (ObjectId, NodeId)> {
        let taken =
            self.unified.constraints.list.iter().filter_map(|constraint| match *constraint {
                Constraint::Address { to, object } => Some((object, to)),
                _ => None,
            });
        let globals = self
            .unified
            .constraints
            .globals
            .iter_enumerated()
            .filter_map(|(object, &node)| Some((object, node?)));
        taken
            .chain(globals)
            .filter_map(|(object, node)| Some((object, self.unified.inference.type_of(node)?.node)))
    }

    /// The homes of the objects that can hold anything.
    fn homes_of_holders(&self) -> impl Iterator<Item = (ObjectId, NodeId)> {
        self.homes().filter(|&(object, _)| self.program.objects[object].has_memory())
    }

    /// The fields that stand for bytes of `object`. Callers know more of them than its own
    /// function does, and callees none that callers lack.
    pub(super) fn fields_of(&self, object: ObjectId) -> Vec<(NodeId, usize)> {
        let homes = self.homes_of_holders().filter(|home| home.0 == object);
        self.fields_from(homes.map(|home| home.1).collect())
    }

    fn fields_from(&self, mut pending: Vec<NodeId>) -> Vec<(NodeId, usize)> {
        let types = &self.unified.inference.solver.types;
        let (mut seen, mut fields) = (FxHashSet::default(), Vec::new());
        while let Some(root) = pending.pop() {
            if seen.insert(root) {
                fields.extend(
                    (0..types.fields(root, Constructor::Memory).len())
                        .map(|position| (root, position)),
                );
                pending.extend(self.positive_instances(root));
            }
        }
        fields
    }

    /// The states whose objects reach `value` in one call; `None` if that call is not told apart.
    pub(super) fn states_in_call(
        &self,
        value: Value,
        caller: FunctionId,
        call: CallId,
    ) -> Option<Vec<State>> {
        // Through a stand-in, all the calls of a selector are one occurrence.
        if !self.unified.constraints.callees(self.program, caller, call).contains(&value.function) {
            return None;
        }
        let is_the_call = |position: u32| {
            matches!(self.unified.constraints.step(position as usize), Some(Step::Statement(function, statement))
                if function == caller && self.program.body(caller).statements[statement] == crate::ir::Statement::Call(call))
        };
        let (layout, types) = (self.layout(), &self.unified.inference.solver.types);
        let (mut entries, mut allowed) = (FxHashSet::default(), FxHashSet::default());
        for root in types.structured() {
            for edge in types.edges(root) {
                let (function, position) = self.unified.inference.occurrences[edge.index];
                if function != value.function {
                    continue;
                }
                let edges = if is_the_call(position) { &mut allowed } else { &mut entries };
                layout.crossings(root, edge, |generic, instance, polarity| {
                    edges.extend(polarity.negative.then_some((instance, generic)));
                });
            }
        }
        let Some(node) = self.node(value) else { return Some(Vec::new()) };
        Some(self.unified.graph.states_entering(node, &entries, &allowed))
    }

    /// `evaluate` gives the sets of flow nodes.
    pub(super) fn contents_by(
        &self,
        objects: &[ObjectId],
        evaluate: impl FnOnce(&[Option<Node>]) -> SharedSets,
    ) -> SharedSets {
        let layout = self.layout();
        let homes = self.homes_of_holders().map(|(object, root)| (object.raw(), root.raw()));
        let homes =
            Adjacency::new(self.program.objects.len(), homes.collect::<Vec<_>>().into_iter());
        // Objects with the same homes have the same fields: one range of `nodes`.
        let (mut nodes, mut ranges) = (Vec::new(), FxHashMap::default());
        let range_of = |object: &ObjectId| {
            let mut roots: Vec<_> =
                homes.of(object.raw()).iter().copied().map(NodeId::from_raw).collect();
            roots.sort_unstable();
            roots.dedup();
            *ranges.entry(roots).or_insert_with_key(|roots| {
                let (start, fields) = (nodes.len(), self.fields_from(roots.clone()).into_iter());
                nodes.extend(
                    fields.map(|(root, at)| Some(layout.field(root, Constructor::Memory, at))),
                );
                (start, nodes.len())
            })
        };
        let of_objects: Vec<_> = objects.iter().map(range_of).collect();
        let SharedSets { mut pool, sets } = evaluate(&nodes);
        let mut unions = FxHashMap::default();
        let sets = of_objects.into_iter().map(|(start, end)| {
            *unions.entry((start, end)).or_insert_with(|| {
                let parts: Vec<_> = sets[start..end].iter().map(|&set| &pool[set]).collect();
                pool.intern(ObjectSet::union_of(&parts))
            })
        });
        SharedSets { sets: sets.collect(), pool }
    }

    fn positive_instances(&self, root: NodeId) -> impl Iterator<Item = NodeId> + Clone {
        let edges = self.unified.inference.solver.types.edges(root).iter();
        edges.filter(|edge| edge.polarity.positive).map(|edge| edge.target.node)
    }
}

impl Solution for Unification<'_> {
    fn targets(&self, value: Value) -> ObjectSet {
        self.unified.graph.objects_at(self.node(value))
    }

    fn targets_of_all(&self, values: &[Value]) -> SharedSets {
        self.unified
            .graph
            .objects_at_each(&values.iter().map(|&value| self.node(value)).collect::<Vec<_>>())
    }

    fn targets_in_call(&self, value: Value, caller: FunctionId, call: CallId) -> Option<ObjectSet> {
        if !self.unified.polymorphic {
            return None;
        }
        let states = self.states_in_call(value, caller, call);
        Some(states.map_or_else(|| self.targets(value), |it| self.unified.graph.objects_before(it)))
    }

    fn contents(&self, object: ObjectId) -> ObjectSet {
        let layout = self.layout();
        let fields = self.fields_of(object).into_iter();
        self.unified.graph.objects_at(
            fields.map(|(root, position)| layout.field(root, Constructor::Memory, position)),
        )
    }

    fn contents_of_all(&self, objects: &[ObjectId]) -> SharedSets {
        self.contents_by(objects, |nodes| self.unified.graph.objects_at_each(nodes))
    }

    fn arrivals(&self, object: ObjectId) -> Arrivals {
        let (layout, types, numbering) = (
            self.layout(),
            &self.unified.inference.solver.types,
            &self.unified.constraints.numbering,
        );
        let reached = self.unified.graph.reached_by(|other| other == object);
        let values = (0..numbering.len() as Node)
            .filter(|&variable| reached[layout.variable(variable) as usize]);

        let holds = |&root: &NodeId| {
            layout.fields(root, Constructor::Memory).any(|node| reached[node as usize])
        };
        let generics = types
            .structured()
            .flat_map(|root| self.positive_instances(root).map(move |to| (to.raw(), root.raw())));
        let holding = Adjacency::new(types.len(), generics)
            .reach(types.structured().filter(holds).map(NodeId::raw).collect());
        let holders =
            self.homes_of_holders().filter(|home| holding[home.1.index()]).map(|home| home.0);
        Arrivals {
            values: values.map(|variable| numbering.value(variable)).collect(),
            holders: holders.collect::<ObjectSet>().iter().collect(),
        }
    }

    fn explain(&self, goal: Goal, object: ObjectId) -> Option<Vec<Step>> {
        self.chain(goal, object)
    }

    fn statistics(&self) -> Vec<(&'static str, u64)> {
        let solver = &self.unified.inference.solver;
        let edges =
            solver.types.structured().map(|root| solver.types.edges(root).len() as u64).sum();
        vec![
            ("constraints", self.unified.constraints.list.len() as u64),
            ("occurrences", self.unified.inference.occurrences.len() as u64),
            ("type nodes", solver.types.len() as u64 - solver.unions),
            ("instantiation edges", edges),
            ("unions", solver.unions),
            ("occurs check folds", solver.occurs_check_folds),
            ("flow nodes", self.unified.graph.nodes() as u64),
            ("summary edges", self.unified.graph.summary_edges as u64),
            ("integer rounds", self.unified.rounds),
        ]
    }

    fn widenings(&self) -> Vec<(&str, u64)> {
        self.unified.constraints.limits.widenings()
    }

    fn type_graph(&self) -> Option<TypeGraph> {
        Some(self.drawing())
    }
}
