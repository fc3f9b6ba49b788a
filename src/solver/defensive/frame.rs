//! Runs one function's steps, from one entry state.

use super::Variant;
use super::calls::{Analyser, Entered, Summary};
use super::heap::{Heap, Known};
use super::labels::{Label, Member};
use crate::ir::flow::{Flow, Forward, Register, Step};
use crate::ir::{BlockId, FieldId, Var};
use index_vec::{IndexVec, index_vec};

/// What a block did when it was last run.
#[derive(Clone, Default)]
pub struct Record {
    pub observed: Vec<Observed>,
    pub calls: Vec<Entered>,
    /// What it gives to final fields.
    pub stored: Vec<(FieldId, Option<Label>)>,
    /// The fields that it may change in objects that are not private.
    pub changed: Vec<FieldId>,
    pub changes_all: bool,
    exit: Option<Heap>,
}

#[derive(Clone, Copy)]
pub struct Observed {
    pub var: Var,
    pub label: Option<Label>,
    /// The instruction, if it defines the variable.
    pub definition: Option<u32>,
}

pub struct Frame<'f, 'l> {
    pub analyser: &'f mut Analyser<'l>,
    flow: &'f Flow,
    /// How many calls deeper what is known here is still passed on.
    pub fuel: usize,
    records: IndexVec<BlockId, Record>,
    pub record: Record,
}

impl<'f, 'l> Frame<'f, 'l> {
    /// The caller's nodes are kept in the registers after the function's own. In the exit, the
    /// first local has the result.
    pub fn run(
        analyser: &'f mut Analyser<'l>,
        flow: &'f Flow,
        entry: Heap,
        fuel: usize,
    ) -> Summary {
        let records = index_vec![Record::default(); flow.blocks.len()];
        let mut frame = Self { analyser, flow, fuel, records, record: Record::default() };
        flow.solve(&mut frame, entry);
        let (mut all, mut exit) = (Record::default(), None);
        for mut record in std::mem::take(&mut frame.records) {
            all.observed.append(&mut record.observed);
            all.calls.append(&mut record.calls);
            all.stored.append(&mut record.stored);
            all.changed.append(&mut record.changed);
            all.changes_all |= record.changes_all;
            exit = exit.into_iter().chain(record.exit).reduce(|a, b| frame.join(&a, &b));
        }
        all.changed.sort_unstable();
        all.changed.dedup();
        Summary { exit, record: all, first_kept: flow.registers }
    }

    /// Other code runs, and may change whatever it can reach.
    pub fn barrier(&mut self, heap: &mut Heap) {
        let fields = &self.analyser.linker.program().types.fields;
        heap.invalidate(|field| fields[field].writers.is_empty());
        self.record.changes_all = true;
    }

    /// `None` if the step never completes.
    fn step(&mut self, mut heap: Heap, instruction: u32, step: &Step) -> Option<Heap> {
        let follows_heap = self.analyser.options.variant != Variant::Intraprocedural;
        match *step {
            Step::New { to, object } | Step::Existing { to, object } => {
                let label = self.analyser.labels.of(vec![Member::Object(object)]);
                heap.graph.define(
                    to,
                    Known { label, is_private: follows_heap && matches!(step, Step::New { .. }) },
                );
            }
            Step::Unknown(to) => _ = heap.graph.define(to, Known::default()),
            Step::Move { to, from } => heap.graph.set(to, heap.graph.get(from)),
            Step::Load { to, base, field } => {
                let base = heap.graph.node(base);
                let node = heap.graph.follow(base, field).unwrap_or_else(|| {
                    let label = follows_heap.then(|| self.analyser.final_label(field)).flatten();
                    heap.graph.data.push(Known { label, is_private: false })
                });
                if heap.follows(base) {
                    heap.graph.link(base, field, node);
                }
                heap.graph.set(to, Some(node));
            }
            Step::Store { base, field, from } => {
                let (base, value) = (heap.graph.node(base), heap.graph.node(from));
                let program = self.analyser.linker.program();
                if !program.types.fields[field].writers.is_empty() {
                    self.record.stored.push((field, heap.graph.data[value].label));
                }
                self.record.changed.extend((!heap.graph.data[base].is_private).then_some(field));
                heap.store(program, &mut self.analyser.labels, base, field, value);
            }
            Step::Publish(register) => {
                heap.graph.get(register).into_iter().for_each(|node| heap.publish(node))
            }
            Step::Call { callee, id, ref args, result } => {
                return self.call(heap, (callee, id), args, result);
            }
            Step::Barrier => self.barrier(&mut heap),
            Step::Return(value) => {
                let result = value.map(|value| heap.graph.node(value));
                heap.graph.release(Register::FIRST_LOCAL.index()..self.flow.registers);
                heap.graph.set(Register::FIRST_LOCAL, result);
                heap.tidy(self.analyser.options.most_fields);
                self.record.exit = Some(heap);
                return None;
            }
            Step::Forget(register) => heap.graph.set(register, None),
            Step::Release(first) => heap.graph.release(first.index()..self.flow.registers),
            Step::Observe { register, var, is_definition } => {
                let definition = is_definition.then_some(instruction);
                self.record.observed.push(Observed {
                    var,
                    label: heap.label(register),
                    definition,
                });
            }
        }
        Some(heap)
    }
}

impl Forward for Frame<'_, '_> {
    type State = Heap;

    fn run_block(&mut self, block: BlockId, heap: Heap) -> Option<Heap> {
        let mut steps = self.flow.blocks[block].steps.iter();
        let mut exit =
            steps.try_fold(heap, |heap, (instruction, step)| self.step(heap, *instruction, step));
        exit.iter_mut().for_each(|heap| heap.tidy(self.analyser.options.most_fields));
        // What it changed before it threw counts too, as a handler here may go on.
        self.record.changes_all |= !self.flow.blocks[block].handlers.is_empty();
        self.records[block] = std::mem::take(&mut self.record);
        exit
    }

    fn caught(&mut self, block: BlockId, heap: &Heap) -> Heap {
        let mut heap = heap.clone();
        heap.graph.data.iter_mut().for_each(|known| known.is_private = false);
        heap.graph.retain_edges(|_, _| false);
        heap.graph.release(self.flow.locals_end..self.flow.registers);
        self.flow.blocks[block].forgotten().for_each(|register| heap.graph.set(register, None));
        heap.graph.define(Register::new(self.flow.locals_end), Known::default());
        heap.tidy(0);
        heap
    }

    fn join(&mut self, a: &Heap, b: &Heap) -> Heap {
        let Analyser { labels, options, .. } = self.analyser;
        let mut joined = a.join(b, labels, options.most_fields);
        if options.variant == Variant::Intraprocedural {
            // The baseline knows nothing of a register that two paths give different sets.
            let differing = joined.graph.registers().filter(|&(it, _)| a.label(it) != b.label(it));
            differing
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|(_, node)| joined.graph.data[node].label = None);
        }
        joined
    }
}
