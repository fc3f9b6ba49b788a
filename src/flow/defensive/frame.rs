//! Runs one function's code, from one entry state.

use super::heap::{Heap, Known};
use super::labels::Member;
use super::summaries::{Analyser, Observed, Record, Summary};
use crate::flow::Register;
use crate::flow::forward::{self, Forward};
use crate::ir::Instruction::{self, Exact};
use crate::ir::{BlockId, Code, Place, Statement, Var};
use crate::pta::Variant;
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

pub struct Frame<'f, 'l> {
    pub analyser: &'f mut Analyser<'l>,
    code: &'f Code,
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
        code: &'f Code,
        entry: Heap,
        fuel: usize,
    ) -> Summary {
        let records = index_vec![Record::default(); code.blocks.len()];
        let mut frame = Self { analyser, code, fuel, records, record: Record::default() };
        forward::solve(code, &mut frame, entry);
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
        Summary { exit, record: all, first_kept: code.own_vars() }
    }

    /// Other code runs, and may change whatever it can reach.
    pub fn barrier(&mut self, heap: &mut Heap) {
        let fields = &self.analyser.linker.program().types.fields;
        heap.invalidate(|field| fields[field].writers.is_empty());
        self.record.changes_all = true;
    }

    /// `None` if the instruction never completes.
    fn step(&mut self, mut heap: Heap, point: u32, instruction: &Instruction) -> Option<Heap> {
        let follows_heap = self.analyser.options.variant != Variant::Intraprocedural;
        let (code, end) = (self.code, self.code.own_vars());
        let register = |var: Var| Register::of(code, var);
        let field_of = |place: Place| place.shift.field().expect("the code was verified");
        match *instruction {
            Exact(Statement::Allocate { to, object } | Statement::AddressOf { to, object }) => {
                let label = self.analyser.labels.of(vec![Member::Object(object)]);
                let is_new = matches!(instruction, Exact(Statement::Allocate { .. }));
                heap.graph
                    .define(register(to), Known { label, is_private: follows_heap && is_new });
            }
            Instruction::Opaque(to) => _ = heap.graph.define(register(to), Known::default()),
            Exact(Statement::Copy { to, from }) => {
                heap.graph.set(register(to), heap.graph.get(register(from)))
            }
            Exact(Statement::Load { to, from }) => {
                let (base, field) = (heap.graph.node(register(from.base)), field_of(from));
                let node = heap.graph.follow(base, field).unwrap_or_else(|| {
                    let label = follows_heap.then(|| self.analyser.final_label(field)).flatten();
                    heap.graph.data.push(Known { label, is_private: false })
                });
                if heap.follows(base) {
                    heap.graph.link(base, field, node);
                }
                heap.graph.set(register(to), Some(node));
            }
            Exact(Statement::Store { to, from }) => {
                let (base, value) =
                    (heap.graph.node(register(to.base)), heap.graph.node(register(from)));
                let (program, field) = (self.analyser.linker.program(), field_of(to));
                if !program.types.fields[field].writers.is_empty() {
                    self.record.stored.push((field, heap.graph.data[value].label));
                }
                self.record.changed.extend((!heap.graph.data[base].is_private).then_some(field));
                heap.store(program, &mut self.analyser.labels, base, field, value);
            }
            Exact(Statement::Escape { from }) => {
                heap.graph.get(register(from)).into_iter().for_each(|node| heap.publish(node))
            }
            Instruction::Call { callee, id, ref args, result } => {
                let args: SmallVec<[_; 4]> = args.iter().map(|arg| arg.map(register)).collect();
                return self.call(heap, (callee, id), &args, result.map(register));
            }
            Instruction::Return(value) => {
                let result = value.map(|value| heap.graph.node(register(value)));
                heap.graph.release(Register::FIRST_LOCAL.index()..end);
                heap.graph.set(Register::FIRST_LOCAL, result);
                heap.tidy(self.analyser.options.most_fields);
                self.record.exit = Some(heap);
                return None;
            }
            Instruction::Forget(var) => heap.graph.set(register(var), None),
            Instruction::Release(first) => heap.graph.release(register(first).index()..end),
            Instruction::Observe { local, var, is_definition } => {
                let (label, definition) =
                    (heap.label(register(local)), is_definition.then_some(point));
                self.record.observed.push(Observed { var, label, definition });
            }
            // The others are of memory that is addressed by the byte.
            Instruction::Barrier
            | Exact(_)
            | Instruction::Clobber(_)
            | Instruction::Free(_)
            | Instruction::StartLifetime(_)
            | Instruction::EndLifetime(_) => self.barrier(&mut heap),
        }
        Some(heap)
    }
}

impl Forward for Frame<'_, '_> {
    type State = Heap;

    fn run_block(&mut self, block: BlockId, heap: Heap) -> Option<Heap> {
        let mut steps = self.code.blocks[block].instructions.iter();
        let mut exit =
            steps.try_fold(heap, |heap, (point, instruction)| self.step(heap, *point, instruction));
        exit.iter_mut().for_each(|heap| heap.tidy(self.analyser.options.most_fields));
        // What it changed before it threw counts too, as a handler here may go on.
        self.record.changes_all |= !self.code.blocks[block].handlers.is_empty();
        self.records[block] = std::mem::take(&mut self.record);
        exit
    }

    fn caught(&mut self, block: BlockId, heap: &Heap) -> Heap {
        let mut heap = heap.clone();
        heap.graph.data.iter_mut().for_each(|known| known.is_private = false);
        heap.graph.retain_edges(|_, _| false);
        let exception = Register::first_temporary(self.code);
        heap.graph.release(exception.index()..self.code.own_vars());
        self.code.blocks[block]
            .forgotten()
            .for_each(|var| heap.graph.set(Register::of(self.code, var), None));
        heap.graph.define(exception, Known::default());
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
