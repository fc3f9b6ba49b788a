//! Calls. A callee is analysed once for each distinct view of its arguments, and only if it is
//! certain to be among the targets' whole list.

use super::frame::Frame;
use super::heap::{Heap, Known};
use super::labels::{Label, Labels, Member};
use super::summaries::{Analyser, Entered, Summary, SummaryId};
use crate::flow::Register;
use crate::flow::alias_graph::Node;
use crate::ir::{CallId, Callee, Code, FieldId, FunctionId, Linker, TypeId};
use crate::pta::{FlowOptions, Variant};
use crate::support::Limit;
use index_vec::{IndexVec, index_vec};
use std::rc::Rc;
use std::sync::Arc;

impl<'l> Analyser<'l> {
    pub fn new(linker: &'l mut dyn Linker, options: FlowOptions) -> Self {
        let labels = Labels::new(linker.program().limits.without_hits());
        let (summaries, known, finals) = Default::default();
        Self { linker, options, labels, summaries, known, finals, nesting: 0 }
    }

    fn code(&mut self, function: FunctionId) -> Option<Arc<Code>> {
        self.linker.load(function);
        self.linker.program().body(function).code.clone()
    }

    fn new_heap(&self) -> Heap {
        Heap::new(self.options.variant == Variant::Main)
    }

    /// For any caller, seen or not: the thesis's context INIT. Each parameter is a node of its own.
    pub fn for_any_caller(&mut self, function: FunctionId) -> Option<SummaryId> {
        let (code, mut entry) = (self.code(function)?, self.new_heap());
        for (&parameter, kept) in code.parameters.iter().flatten().zip(code.own_vars()..) {
            let parameter = Register::of(&code, parameter);
            let node = entry.graph.define(parameter, Known::default());
            entry.graph.set(Register::new(kept), Some(node));
        }
        self.summary(function, &code, entry, self.options.depth)
    }

    fn summary(
        &mut self,
        function: FunctionId,
        code: &Code,
        mut entry: Heap,
        fuel: usize,
    ) -> Option<SummaryId> {
        entry.tidy(self.options.most_fields);
        let key = (function, fuel, entry);
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        if self.labels.limits.is_passed(Limit::DefensiveNesting, self.nesting + 1) {
            return None;
        }
        self.known.insert(key.clone(), None);
        self.nesting += 1;
        let summary = Frame::run(self, code, key.2.clone(), fuel);
        self.nesting -= 1;
        let id = self.summaries.push((function, Rc::new(summary)));
        self.known.insert(key, Some(id));
        Some(id)
    }

    /// All that a final field can hold. Reflection can write one of an object, so only the main
    /// variant trusts those.
    pub fn final_label(&mut self, field: FieldId) -> Option<Label> {
        let declared = &self.linker.program().types.fields[field];
        if declared.writers.is_empty()
            || declared.cell.is_none() && self.options.variant != Variant::Main
        {
            return None;
        }
        if let Some(&known) = self.finals.get(&field) {
            return known;
        }
        let mut stored = Vec::new();
        for writer in declared.writers.clone() {
            let summary = self.for_any_caller(writer)?;
            stored.extend(
                self.summaries[summary]
                    .1
                    .record
                    .stored
                    .iter()
                    .filter(|it| it.0 == field)
                    .map(|it| it.1),
            );
        }
        let label = stored.into_iter().reduce(|a, b| self.labels.union(a, b)).flatten();
        *self.finals.entry(field).or_insert(label)
    }
}

/// A callee, and the classes of the receivers that select it; `None` if they are all.
type Target = (FunctionId, Option<Vec<TypeId>>);

impl Frame<'_, '_> {
    pub fn call(
        &mut self,
        mut heap: Heap,
        (callee, id): (Callee, CallId),
        args: &[Option<Register>],
        result: Option<Register>,
    ) -> Option<Heap> {
        let nodes: Vec<_> = args.iter().map(|arg| arg.map(|arg| heap.graph.node(arg))).collect();
        let receiver =
            nodes.first().copied().flatten().and_then(|node| heap.graph.data[node].label);
        let Some(mut targets) = self.targets(callee, receiver) else {
            return Some(self.opaque(heap, &nodes, result));
        };
        let last = targets.pop()?;
        let mut exits: Vec<_> = targets
            .iter()
            .filter_map(|it| self.enter(heap.clone(), id, it, &nodes, result))
            .collect();
        exits.extend(self.enter(heap, id, &last, &nodes, result));
        let Analyser { labels, options, .. } = self.analyser;
        exits.into_iter().reduce(|a, b| a.join(&b, labels, options.most_fields))
    }

    /// `None` unless they are all known.
    fn targets(&mut self, callee: Callee, receiver: Option<Label>) -> Option<Vec<Target>> {
        let analyser = &mut *self.analyser;
        let selector = match callee {
            Callee::Virtual(selector) => selector,
            _ => return Some(vec![(callee.direct()?, None)]),
        };
        let mut targets: Vec<Target> = Vec::new();
        for member in analyser.labels.members(receiver?).to_vec() {
            let class = member.class(analyser.linker.program());
            // An object of another class fails a cast on the way here.
            let Some(target) = analyser.linker.select(class, selector) else { continue };
            match targets.iter_mut().find(|it| it.0 == target) {
                Some((_, classes)) => classes.get_or_insert_default().push(class),
                None => targets.push((target, Some(vec![class]))),
            }
        }
        Some(targets)
    }

    fn opaque(&mut self, mut heap: Heap, args: &[Option<Node>], result: Option<Register>) -> Heap {
        args.iter().flatten().for_each(|&node| heap.publish(node));
        self.barrier(&mut heap);
        result.into_iter().for_each(|result| _ = heap.graph.define(result, Known::default()));
        heap
    }

    fn enter(
        &mut self,
        mut heap: Heap,
        call: CallId,
        target: &Target,
        args: &[Option<Node>],
        result: Option<Register>,
    ) -> Option<Heap> {
        let code = self
            .analyser
            .code(target.0)
            .filter(|_| self.analyser.options.variant != Variant::Intraprocedural);
        let Some(code) = code else { return Some(self.opaque(heap, args, result)) };
        // An idle native takes no parameter, and leaves its arguments as they are.
        let given =
            code.parameters.iter().zip(args).filter_map(|(&parameter, &arg)| parameter.zip(arg));
        let (parameters, given): (Vec<_>, Vec<_>) = given.unzip();
        let is_telling = |&node: &Node| {
            heap.graph.data[node] != Known::default() || !heap.graph.edges_from(node).is_empty()
        };
        let (summary, passed) = if self.fuel > 0 && given.iter().any(is_telling) {
            let (mut entry, passed) = self.entry(&mut heap, &code, &given, target);
            for (&parameter, node) in parameters.iter().zip(&given) {
                let kept = passed
                    .iter()
                    .position(|it| it == node)
                    .map(|at| Register::new(code.own_vars() + at));
                entry.graph.set(
                    Register::of(&code, parameter),
                    entry.graph.get(kept.unwrap_or(Register::NULL)),
                );
            }
            (self.analyser.summary(target.0, &code, entry, self.fuel - 1), passed)
        } else {
            given.iter().for_each(|&node| heap.publish(node));
            (self.analyser.for_any_caller(target.0), given)
        };
        let Some(id) = summary else { return Some(self.opaque(heap, args, result)) };
        let labels: Box<[_]> = passed.iter().map(|&node| heap.graph.data[node].label).collect();
        let exit =
            self.resume(heap, &self.analyser.summaries[id].1.clone(), (&passed, &labels), result);
        self.record.calls.push(Entered { call, summary: id, passed: labels });
        exit
    }

    /// The part of the heap that the arguments lead to, as the callee sees it, and its nodes.
    fn entry(
        &mut self,
        heap: &mut Heap,
        code: &Code,
        args: &[Node],
        target: &Target,
    ) -> (Heap, Vec<Node>) {
        let (analyser, null) = (&mut *self.analyser, heap.graph.get(Register::NULL));
        let mut passed = heap.near(args, analyser.options.most_fields);
        passed.retain(|&node| Some(node) != null);
        let (mut entry, program) = (analyser.new_heap(), analyser.linker.program());
        let mut nodes: IndexVec<Node, _> = index_vec![None; heap.graph.data.len()];
        null.into_iter().for_each(|null| nodes[null] = entry.graph.get(Register::NULL));
        for (&node, position) in passed.iter().zip(0..) {
            let known = heap.graph.data[node];
            let selecting = target.1.as_ref().filter(|_| node == args[0]);
            let label = known.label.and_then(|label| {
                let classes =
                    analyser.labels.members(label).iter().map(|member| member.class(program));
                let classes = classes.filter(|class| selecting.is_none_or(|it| it.contains(class)));
                analyser.labels.of(classes.map(|class| Member::Passed(position, class)).collect())
            });
            nodes[node] = Some(entry.graph.define(
                Register::new(code.own_vars() + position as usize),
                Known { label, ..known },
            ));
        }
        for edge in heap.graph.edges() {
            nodes[edge.from]
                .zip(nodes[edge.to])
                .into_iter()
                .for_each(|(from, to)| entry.graph.link(from, edge.field, to));
        }
        (entry, passed)
    }

    /// Puts what the callee did into the caller's heap.
    fn resume(
        &mut self,
        mut heap: Heap,
        summary: &Summary,
        (passed, labels): (&[Node], &[Option<Label>]),
        result: Option<Register>,
    ) -> Option<Heap> {
        let (exit, changed) = (&summary.exit.as_ref()?.graph, &summary.record.changed);
        if summary.record.changes_all {
            self.barrier(&mut heap);
        }
        heap.invalidate(|field| changed.binary_search(&field).is_ok());
        self.record.changed.extend(changed.iter().filter(|_| !self.record.changes_all));
        heap.graph.retain_edges(|edge, data| {
            !(data[edge.from].is_private && passed.contains(&edge.from))
        });

        let mut nodes: IndexVec<Node, _> = index_vec![None; exit.data.len()];
        let fixed = [Register::NULL, Register::STATICS]
            .map(|register| (register, heap.graph.node(register)));
        let kept = (summary.first_kept..).map(Register::new).zip(passed.iter().copied());
        for (register, node) in fixed.into_iter().chain(kept) {
            let inner = exit.get(register).expect("the callee never writes these registers");
            nodes[inner] = Some(node);
            heap.graph.data[node].is_private &= exit.data[inner].is_private;
        }
        let program = self.analyser.linker.program();
        let nodes = nodes.into_iter().zip(&exit.data).map(|(node, known)| {
            node.unwrap_or_else(|| {
                let label = known
                    .label
                    .and_then(|label| self.analyser.labels.in_caller(program, label, labels));
                heap.graph.data.push(Known { label, ..*known })
            })
        });
        let nodes: IndexVec<Node, _> = nodes.collect();
        for edge in
            exit.edges().iter().filter(|edge| heap.follows(nodes[edge.from])).collect::<Vec<_>>()
        {
            heap.graph.link(nodes[edge.from], edge.field, nodes[edge.to]);
        }
        if let Some(result) = result {
            let returned = exit.get(Register::FIRST_LOCAL).map(|node| nodes[node]);
            let node = returned.unwrap_or_else(|| heap.graph.data.push(Known::default()));
            heap.graph.set(result, Some(node));
        }
        Some(heap)
    }
}
