//! Memory that is addressed by the byte, where a store may change any pointer that it overlaps.
//!
//! A node is one address. Each edge through memory remembers the accesses that showed it, and goes
//! when something writes bytes that the may-analysis cannot tell from theirs.

use super::effects::{Changes, is_library_call};
use super::graph::Graph;
use super::hops::Hop;
use super::interpreter::{FrameLayout, Memory};
use super::liveness;
use super::paths::{Aliases, Path};
use crate::flow::Register;
use crate::flow::alias_graph::{AliasGraph, Node};
use crate::graphs::Graphs;
use crate::ir::Instruction::Exact;
use crate::ir::*;
use crate::pta::answers::meet::{Target, meet};
use crate::pta::answers::offsets::{self, SpannedSet};
use crate::pta::answers::{Answer, Answers, Cause, Verdict};
use crate::support::dense_id;
use anyhow::Result;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

/// Offsets cost time for each target of each access, and seldom part two large sets.
const MOST_TARGETS_WITH_OFFSETS: usize = 64;
/// A long block is tidied on the way, once it has made this many nodes.
const NODES_BETWEEN_TIDYINGS: usize = 64;

dense_id!(
    /// The bytes that some accesses, or some calls, may touch.
    Region
);

/// Whatever has no region may touch any byte.
type Touched = Option<Region>;

pub struct Bytes<'a, 'p> {
    answers: &'a Answers<'p>,
    changes: &'a [Changes],
    most_fields: usize,
    /// Those of calls have no spans.
    regions: IndexVec<Region, (Answer, Option<u32>)>,
    spans: Vec<SpannedSet>,
    of_accesses: FxHashMap<(Spot, Access), Region>,
    /// What each call may write.
    of_calls: FxHashMap<Spot, Region>,
    overlaps: RefCell<FxHashMap<(Region, Region), bool>>,
}

#[derive(Clone, Default, PartialEq)]
pub struct NodeFacts {
    /// Sorted.
    witnesses: SmallVec<[Witness; 2]>,
    /// It is the start of the block that was allocated last.
    is_newest: bool,
}

/// An access that showed one of a node's edges.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Witness {
    field: FieldId,
    touched: Touched,
    /// It came before the newest block, so it was not within that.
    is_older: bool,
}

#[derive(Clone, PartialEq)]
pub struct State {
    aliases: Graph<NodeFacts>,
    nodes_when_tidy: usize,
}

impl<'a, 'p> Bytes<'a, 'p> {
    pub fn new(
        graphs: &'a mut Graphs<'p>,
        changes: &'a [Changes],
        most_fields: usize,
    ) -> Result<Self> {
        let (running, modref, answers) =
            (graphs.answers.running(), graphs.modref()?, &mut graphs.answers);
        let program = answers.program;
        let sites = running
            .iter()
            .flat_map(|&it| program.body(it).accesses.iter().map(move |site| (it, site)));
        let mut sites = answers.of_sites(sites.collect())?;
        // An empty set rests wholly on what the analysis assumes away, and a number may be any address.
        sites.retain(|it| {
            it.answer.size > 0 && it.answer.verdict != Verdict::Unknown(Cause::Integer)
        });
        let found = offsets::find_within(&sites, answers, MOST_TARGETS_WITH_OFFSETS);
        let (mut regions, mut known) = (IndexVec::new(), FxHashMap::default());
        let of_accesses = sites.iter().zip(found.of_sites).map(|(it, spans)| {
            let region = known.entry((spans, it.answer.is_unknown()));
            let region = *region.or_insert_with(|| regions.push((it.answer, Some(spans))));
            (((it.function, it.site.origin.instruction), it.site.access), region)
        });
        let (of_accesses, mut known) = (of_accesses.collect(), FxHashMap::default());
        let of_calls = program.calls_in(running).map(|(function, call)| {
            let [_, written] = modref.of_call(function, call);
            let region = *known
                .entry(written)
                .or_insert_with(|| regions.push((modref.answer(written, answers), None)));
            ((function, call.origin.instruction), region)
        });
        let (of_calls, overlaps) = (of_calls.collect(), RefCell::default());
        // The address of a variable is one more hop.
        let most_fields = most_fields + 1;
        Ok(Self {
            answers,
            changes,
            most_fields,
            regions,
            spans: found.sets,
            of_accesses,
            of_calls,
            overlaps,
        })
    }

    fn overlap(&self, a: Touched, b: Touched) -> bool {
        let Some((a, b)) = a.zip(b) else { return true };
        *self.overlaps.borrow_mut().entry((a, b)).or_insert_with(|| {
            let target = |region: Region| {
                let (answer, spans) = self.regions[region];
                Some(Target { answer, spans: &self.spans[spans? as usize] })
            };
            match target(a).zip(target(b)) {
                Some((a, b)) => meet(self.answers, a, b),
                None => self.answers.may_alias(self.regions[a].0, self.regions[b].0),
            }
        })
    }

    /// Drops the edges that a write may change. `at` is its base and its bytes from there.
    fn write(&self, state: &mut State, written: Touched, at: Option<(Node, Range<i64>)>) {
        let (graph, word) =
            (&mut state.aliases.graph, i64::from(self.answers.program.pointer_size));
        let is_in_newest = at.as_ref().is_some_and(|it| graph.data[it.0].is_newest);
        let may_change =
            |it: &Witness| !(is_in_newest && it.is_older) && self.overlap(it.touched, written);
        graph.retain_edges(|edge, data| match (Hop::of(edge.field), &at) {
            (Hop::Load(offset), Some((base, bytes))) if *base == edge.from => {
                i64::from(offset) + word <= bytes.start || bytes.end <= offset.into()
            }
            (Hop::Load(_), _) => !data[edge.from]
                .witnesses
                .iter()
                .filter(|it| it.field == edge.field)
                .any(may_change),
            _ => true,
        });
    }

    /// Returns the node of the place's base.
    fn store(&self, state: &mut State, base: Register, place: Place, written: Touched) -> Node {
        let (base, start) = (state.aliases.graph.node(base), i64::from(place.shift.offset));
        let bytes = (place.shift.stride == 0).then(|| (base, start..start + i64::from(place.size)));
        self.write(state, written, bytes);
        base
    }
}

fn load_hop(place: Place) -> Option<FieldId> {
    Hop::Load(place.shift.offset).field().filter(|_| place.shift.stride == 0)
}

impl State {
    fn witness(&mut self, node: Node, field: FieldId, touched: Touched) {
        let is_new = self.aliases.graph.follow(node, field).is_none();
        let witnesses = &mut self.aliases.graph.data[node].witnesses;
        witnesses.retain(|it| !is_new || it.field != field);
        let witness = Witness { field, touched, is_older: false };
        if let Err(position) = witnesses.binary_search(&witness) {
            witnesses.insert(position, witness);
        }
    }

    fn hop(&mut self, to: Register, from: Register, field: Option<FieldId>) {
        let from = self.aliases.graph.node(from);
        let node = field.map(|field| self.aliases.follow(from, field));
        self.aliases.graph.set(to, node);
    }

    fn forget_memory(&mut self, of: Option<Node>) {
        self.aliases.graph.retain_edges(|edge, _| {
            !matches!(Hop::of(edge.field), Hop::Load(_)) || of.is_some_and(|node| node != edge.from)
        });
    }

    fn allocate(&mut self, to: Register) {
        for facts in &mut self.aliases.graph.data {
            facts.is_newest = false;
            facts.witnesses.iter_mut().for_each(|it| it.is_older = true);
            facts.witnesses.dedup();
        }
        self.aliases.graph.define(to, NodeFacts { is_newest: true, ..NodeFacts::default() });
    }
}

impl Aliases for State {
    fn must_alias(&self, a: &Path, b: &Path) -> bool {
        self.aliases.must_alias(a, b)
    }

    fn classes(&self, roots: &[Register], most_fields: usize) -> Vec<Vec<Path>> {
        self.aliases.classes(roots, most_fields)
    }

    /// Only the first path to a node goes on, since links that lead back would spell it in many ways.
    fn basic_classes(&self, roots: &[Register], most_fields: usize) -> Vec<Vec<Path>> {
        let (graph, mut classes) = (&self.aliases.graph, BTreeMap::<_, Vec<_>>::new());
        let mut pending = VecDeque::from_iter(
            roots.iter().filter_map(|&root| Some((Path::of(root), graph.get(root)?))),
        );
        while let Some((path, node)) = pending.pop_front() {
            let class = classes.entry(node).or_default();
            if class.is_empty() && path.fields.len() < most_fields && path.root != Register::NULL {
                let edges = graph
                    .edges_from(node)
                    .iter()
                    .filter(|it| !matches!(Hop::of(it.field), Hop::Offset(_)));
                pending.extend(edges.map(|edge| (path.then(&[edge.field]), edge.to)));
            }
            class.push(path);
        }
        let mut classes: Vec<_> = classes.into_values().filter(|class| class.len() > 1).collect();
        classes.sort();
        classes
    }
}

impl Memory for Bytes<'_, '_> {
    type State = State;

    fn prepare(&self, code: &Arc<Code>) -> Arc<Code> {
        liveness::with_deaths(code).into()
    }

    fn start(&self) -> State {
        let aliases = Graph { graph: AliasGraph::default(), most_fields: self.most_fields };
        State { aliases, nodes_when_tidy: 0 }
    }

    fn aliases(state: &State) -> &dyn Aliases {
        state
    }

    fn forget(state: &mut State, registers: Range<usize>) {
        state.aliases.graph.release(registers);
    }

    fn copy(state: &mut State, to: Register, from: Register) {
        let node = state.aliases.graph.node(from);
        state.aliases.graph.set(to, Some(node));
    }

    fn run(&self, state: &mut State, frame: FrameLayout, point: Point, instruction: &Instruction) {
        let spot = (frame.function, frame.code.instruction_at(point));
        let touched = |access| self.of_accesses.get(&(spot, access)).copied();
        let register = |var| frame.register(var);
        match *instruction {
            Exact(Statement::Allocate { to, .. }) => state.allocate(register(to)),
            Exact(Statement::AddressOf { to, object }) => {
                state.hop(register(to), Register::STATICS, Hop::Address(object).field());
            }
            Exact(Statement::Offset { to, from, shift }) => {
                let field = Hop::Offset(shift.offset).field().filter(|_| shift.stride == 0);
                state.hop(register(to), register(from), field);
            }
            Exact(Statement::Load { to, from }) => {
                let (base, field) = (state.aliases.graph.node(register(from.base)), load_hop(from));
                field
                    .into_iter()
                    .for_each(|field| state.witness(base, field, touched(Access::Load)));
                state.hop(register(to), register(from.base), field);
            }
            Exact(Statement::Store { to, from }) => {
                let base = self.store(state, register(to.base), to, touched(Access::Store));
                if let Some(field) = load_hop(to) {
                    state.witness(base, field, touched(Access::Store));
                    let value = state.aliases.graph.node(register(from));
                    state.aliases.graph.link(base, field, value);
                }
            }
            Exact(Statement::CopyMemory { to, from, size }) => {
                let last = i64::from(size) - i64::from(self.answers.program.pointer_size);
                let source = state.aliases.graph.node(register(from));
                let mut copied = state.aliases.graph.edges_from(source).to_vec();
                copied.retain(|it| matches!(Hop::of(it.field), Hop::Load(at) if (0..=last).contains(&at.into())));
                let base =
                    self.store(state, register(to), Place::at(to, 0, size), touched(Access::Store));
                for edge in copied {
                    state.witness(base, edge.field, touched(Access::Store));
                    state.aliases.graph.link(base, edge.field, edge.to);
                }
            }
            Instruction::Clobber(place) => {
                _ = self.store(state, register(place.base), place, touched(Access::Store))
            }
            Instruction::Free(block) => {
                self.write(state, self.of_calls.get(&spot).copied(), None);
                let node = state.aliases.graph.node(register(block));
                state.forget_memory(Some(node));
            }
            Instruction::StartLifetime(slot) | Instruction::EndLifetime(slot) => {
                let node = state.aliases.graph.node(register(slot));
                state.forget_memory(Some(node));
            }
            _ => state.forget_memory(None),
        }
        if state.aliases.graph.data.len() > 2 * state.nodes_when_tidy + NODES_BETWEEN_TIDYINGS {
            Self::tidy(state);
        }
    }

    fn skip(
        &self,
        state: &mut State,
        caller: FunctionId,
        id: CallId,
        callees: Option<&[FunctionId]>,
    ) {
        let (program, has_barrier) =
            (self.answers.program, |it: &FunctionId| self.changes[it.index()].is_none());
        let call = &program.body(caller).calls[id];
        if !is_library_call(program, call) && callees.is_none_or(|all| all.iter().any(has_barrier))
        {
            return state.forget_memory(None);
        }
        self.write(state, self.of_calls.get(&(caller, call.origin.instruction)).copied(), None);
    }

    fn unwind(state: &mut State, _: FrameLayout) {
        state.forget_memory(None);
    }

    fn join(a: &State, b: &State) -> State {
        if a == b {
            return a.clone();
        }
        // Where one side lacks an edge, what the edge says holds there whatever is written.
        let aliases = a.aliases.intersect(&b.aliases, |sides| {
            let mut witnesses: SmallVec<_> =
                sides.iter().flatten().flat_map(|it| &it.witnesses).copied().collect();
            witnesses.sort_unstable();
            witnesses.dedup();
            NodeFacts {
                witnesses,
                is_newest: sides.iter().all(|it| it.is_some_and(|it| it.is_newest)),
            }
        });
        let mut joined = State { aliases, nodes_when_tidy: 0 };
        Self::tidy(&mut joined);
        joined
    }

    fn tidy(state: &mut State) {
        let Graph { graph, most_fields } = &mut state.aliases;
        // A node whose last edge goes loses its witnesses, and may then say nothing itself.
        loop {
            graph.collect(*most_fields, true);
            let mut has_changed = false;
            for node in graph.data.indices() {
                let mut witnesses = std::mem::take(&mut graph.data[node].witnesses);
                let count = witnesses.len();
                witnesses.retain(|it| graph.follow(node, it.field).is_some());
                has_changed |= witnesses.is_empty() && count > 0;
                graph.data[node].witnesses = witnesses;
            }
            if !has_changed {
                break;
            }
        }
        state.nodes_when_tidy = graph.data.len();
    }
}
