//! Finds where each operand of a method's instructions comes from.
//!
//! Each block is run once, on symbols for what it starts with. Only the symbols that are used are
//! then traced to the predecessors, so no frame is ever copied.

use super::bytecode::{Bytecode, Flow, Op};
use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Bounds the edges of one method, and the values traced along them. javac's worst is far below.
const MOST_STEPS: usize = 4_000_000;
/// Each pass removes the needless phis of one more level of nested loops.
const MOST_PASSES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// Null, or a primitive.
    Nothing,
    /// By its slot.
    Parameter(u16),
    /// By the instruction at this position.
    Made(u32),
    /// By the handler that starts this block.
    Caught(u32),
    Phi(u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Slot {
    Local(u16),
    Stack(u32),
}

#[derive(Default)]
pub struct Block {
    /// Positions of instructions.
    pub range: std::ops::Range<usize>,
    pub successors: SmallVec<[usize; 2]>,
    /// Each entry of the exception table that covers the block, and the block that it leads to.
    pub handlers: SmallVec<[(usize, usize); 2]>,
    /// Of the stack on entry; `None` if the block never runs.
    pub height: Option<usize>,
    predecessors: SmallVec<[usize; 2]>,
    /// The blocks whose exceptions come here.
    throwers: Vec<usize>,
    stack: Vec<Source>,
}

pub struct Phi {
    pub block: usize,
    slot: Slot,
    pub inputs: SmallVec<[Source; 2]>,
    same_as: Option<Source>,
}

#[derive(Default)]
pub struct Ssa {
    pub blocks: Vec<Block>,
    pub phis: Vec<Phi>,
    operands: Vec<Source>,
    first_operand: Vec<u32>,
    phi_ids: FxHashMap<(usize, Slot), u32>,
    /// What each block leaves in the locals that it writes.
    written: FxHashMap<(usize, u16), Source>,
    /// For each local, whether a reference is stored in it anywhere. The others need no tracing.
    stored: Vec<bool>,
    steps: usize,
}

impl Ssa {
    pub fn build(code: &Bytecode) -> Result<Self> {
        let mut ssa = Self { first_operand: vec![0; code.instructions.len()], ..Self::default() };
        for instruction in &code.instructions {
            if let Op::Store(slot) = instruction.op {
                ssa.stored.resize(ssa.stored.len().max(usize::from(slot) + 1), false);
                ssa.stored[usize::from(slot)] = true;
            }
        }
        ssa.operands.reserve(code.instructions.len());
        ssa.split(code)?;
        ssa.run_blocks(code)?;
        ssa.trace_phis()?;
        ssa.drop_needless_phis();
        Ok(ssa)
    }

    /// The words that an instruction pops, deepest first.
    pub fn operands(&self, code: &Bytecode, position: usize) -> &[Source] {
        &self.operands[self.first_operand[position] as usize..][..code.instructions[position].pops]
    }

    fn is_stored(&self, slot: u16) -> bool {
        self.stored.get(usize::from(slot)) == Some(&true)
    }

    fn charge(&mut self, steps: usize) -> Result<()> {
        self.steps += steps;
        ensure!(
            self.steps <= MOST_STEPS,
            "its control flow is past the limit of {MOST_STEPS} steps"
        );
        Ok(())
    }

    fn split(&mut self, code: &Bytecode) -> Result<()> {
        let count = code.instructions.len();
        let mut starts = vec![0, count];
        for (position, instruction) in code.instructions.iter().enumerate() {
            for &target in targets(&instruction.flow) {
                starts.push(code.at(target)?);
            }
            // A handler then sees the locals only as some block has them on entry.
            let stores = matches!(instruction.op, Op::Store(_)) && !code.handlers.is_empty();
            starts.extend(
                (stores || !matches!(instruction.flow, Flow::Next)).then_some(position + 1),
            );
        }
        let first_from = |offset| code.instructions.partition_point(|it| it.offset < offset);
        for handler in &code.handlers {
            starts.extend([handler.covers.start, handler.covers.end].map(first_from));
            starts.push(code.at(handler.target)?);
        }
        starts.sort_unstable();
        starts.dedup();
        let block_at = |position| starts.partition_point(|&start| start < position);
        self.blocks.reserve(starts.len());
        for range in starts.windows(2) {
            let flow = &code.instructions[range[1] - 1].flow;
            let mut successors = SmallVec::new();
            for &target in targets(flow) {
                successors.push(block_at(code.at(target)?));
            }
            if matches!(flow, Flow::Next | Flow::Branch(_) | Flow::Subroutine(_)) {
                successors.push(block_at(range[1]));
            }
            self.blocks.push(Block { range: range[0]..range[1], successors, ..Block::default() });
        }
        for (entry, handler) in code.handlers.iter().enumerate() {
            let [first, end] =
                [handler.covers.start, handler.covers.end].map(first_from).map(block_at);
            self.charge(end.saturating_sub(first))?;
            let target = block_at(code.at(handler.target)?);
            (first..end).for_each(|block| self.blocks[block].handlers.push((entry, target)));
        }
        Ok(())
    }

    fn run_blocks(&mut self, code: &Bytecode) -> Result<()> {
        let (mut returns, mut resumptions) = (Vec::new(), Vec::new());
        let mut pending = vec![(0, 0)];
        while let Some((id, height)) = pending.pop() {
            let block = self.blocks.get_mut(id).context("its code runs past its end")?;
            match block.height.replace(height) {
                Some(known) if known == height => continue,
                Some(_) => bail!("its stack has two heights at one instruction"),
                None => self.run(code, id, height)?,
            }
            let block = &self.blocks[id];
            let height = block.stack.len();
            let flow = &code.instructions[block.range.end - 1].flow;
            let first = pending.len();
            pending.extend(block.successors.iter().map(|&next| (next, height)));
            pending.extend(block.handlers.iter().map(|&(_, handler)| (handler, 1)));
            match flow {
                Flow::SubroutineEnd => returns.push(id),
                Flow::Subroutine(_) => {
                    // The code after the `jsr` does not see the address that it pushed.
                    pending[first + 1].1 -= 1;
                    resumptions.push(id + 1);
                }
                _ => {}
            }
        }
        // A `ret` may resume after any `jsr`.
        self.charge(returns.len() * resumptions.len())?;
        for from in returns {
            let height = Some(self.blocks[from].stack.len());
            let fitting =
                resumptions.iter().copied().filter(|&to| self.blocks[to].height == height);
            self.blocks[from].successors = fitting.collect();
        }
        for id in (0..self.blocks.len())
            .filter(|&id| self.blocks[id].height.is_some())
            .collect::<Vec<_>>()
        {
            self.blocks[id].successors.sort_unstable();
            self.blocks[id].successors.dedup();
            for next in self.blocks[id].successors.clone() {
                self.blocks[next].predecessors.push(id);
            }
            for (_, handler) in self.blocks[id].handlers.clone() {
                self.blocks[handler].throwers.push(id);
            }
        }
        Ok(())
    }

    fn run(&mut self, code: &Bytecode, block: usize, height: usize) -> Result<()> {
        self.charge(height)?;
        let mut stack: Vec<_> =
            (0..height as u32).map(|depth| self.on_entry(block, Slot::Stack(depth))).collect();
        for position in self.blocks[block].range.clone() {
            let instruction = &code.instructions[position];
            let kept = stack.len().checked_sub(instruction.pops).with_context(|| {
                format!("the instruction at offset {} empties the stack", instruction.offset)
            })?;
            let first = self.operands.len();
            self.first_operand[position] = first as u32;
            self.operands.extend(stack.drain(kept..));
            match instruction.op {
                Op::Other | Op::Null => stack.resize(kept + instruction.pushes, Source::Nothing),
                Op::Shuffle(order) => {
                    stack.extend(order.iter().map(|at| self.operands[first + at]))
                }
                Op::Load(slot) if !self.is_stored(slot) => stack.push(Source::Parameter(slot)),
                Op::Load(slot) => stack.push(self.on_exit(block, slot)),
                Op::Store(slot) => _ = self.written.insert((block, slot), self.operands[first]),
                _ => stack.resize(kept + instruction.pushes, Source::Made(position as u32)),
            }
        }
        self.blocks[block].stack = stack;
        Ok(())
    }

    fn on_entry(&mut self, block: usize, slot: Slot) -> Source {
        Source::Phi(*self.phi_ids.entry((block, slot)).or_insert_with(|| {
            self.phis.push(Phi { block, slot, inputs: SmallVec::new(), same_as: None });
            self.phis.len() as u32 - 1
        }))
    }

    /// While the block is being run: at its current instruction.
    fn on_exit(&mut self, block: usize, slot: u16) -> Source {
        let written = self.written.get(&(block, slot)).copied();
        written.unwrap_or_else(|| self.on_entry(block, Slot::Local(slot)))
    }

    fn trace_phis(&mut self) -> Result<()> {
        let mut next = 0;
        while let Some(&Phi { block, slot, .. }) = self.phis.get(next) {
            let Block { predecessors, throwers, .. } = &self.blocks[block];
            let (predecessors, throwers) = (predecessors.clone(), throwers.clone());
            self.charge(1 + predecessors.len() + throwers.len())?;
            let mut inputs = SmallVec::new();
            match slot {
                Slot::Local(local) => {
                    inputs.extend((block == 0).then_some(Source::Parameter(local)));
                    inputs.extend(predecessors.iter().map(|&from| self.on_exit(from, local)));
                    inputs.extend(throwers.iter().map(|&from| self.on_entry(from, slot)));
                }
                Slot::Stack(depth) => {
                    inputs.extend((!throwers.is_empty()).then_some(Source::Caught(block as u32)));
                    inputs.extend(
                        predecessors.iter().map(|&it| self.blocks[it].stack[depth as usize]),
                    );
                }
            }
            self.phis[next].inputs = inputs;
            next += 1;
        }
        Ok(())
    }

    /// A phi with one input besides itself is that input.
    fn drop_needless_phis(&mut self) {
        for _ in 0..MOST_PASSES {
            let mut has_changed = false;
            for id in (0..self.phis.len()).rev() {
                if self.phis[id].same_as.is_some() {
                    continue;
                }
                let mut inputs = std::mem::take(&mut self.phis[id].inputs);
                inputs.iter_mut().for_each(|input| *input = self.resolve(*input));
                inputs.retain(|input| *input != Source::Phi(id as u32));
                inputs.dedup();
                if inputs.len() <= 1 {
                    self.phis[id].same_as = Some(inputs.pop().unwrap_or(Source::Nothing));
                    has_changed = true;
                }
                self.phis[id].inputs = inputs;
            }
            if !has_changed {
                break;
            }
        }
        for at in 0..self.operands.len() {
            self.operands[at] = self.resolve(self.operands[at]);
        }
        for id in 0..self.phis.len() {
            let inputs = std::mem::take(&mut self.phis[id].inputs);
            self.phis[id].inputs = inputs.into_iter().map(|input| self.resolve(input)).collect();
        }
    }

    fn resolve(&mut self, mut source: Source) -> Source {
        while let Source::Phi(id) = source
            && let Some(next) = self.phis[id as usize].same_as
        {
            // Halving the path keeps long chains of blocks cheap.
            source = match next {
                Source::Phi(next_id) => self.phis[next_id as usize].same_as.unwrap_or(next),
                _ => next,
            };
            self.phis[id as usize].same_as = Some(source);
        }
        source
    }

    /// The classes that the result of the instruction at `position` is cast to.
    pub fn casts_of<'a>(&self, code: &'a Bytecode, position: usize) -> Vec<&'a str> {
        let mut carriers = rustc_hash::FxHashSet::from_iter([Source::Made(position as u32)]);
        for _ in 0..MOST_PASSES {
            let known = carriers.len();
            for (phi, id) in self.phis.iter().zip(0..) {
                if phi.inputs.iter().any(|input| carriers.contains(input)) {
                    carriers.insert(Source::Phi(id));
                }
            }
            if carriers.len() == known {
                break;
            }
        }
        let running = self.blocks.iter().filter(|block| block.height.is_some());
        let casts = running.flat_map(|block| block.range.clone()).filter_map(|at| {
            let Op::Cast(class) = &code.instructions[at].op else { return None };
            carriers.contains(&self.operands(code, at)[0]).then_some(&**class)
        });
        casts.collect()
    }
}

fn targets(flow: &Flow) -> &[u32] {
    match flow {
        Flow::Branch(target) | Flow::Subroutine(target) => std::slice::from_ref(target),
        Flow::Jump(targets) => targets,
        Flow::Next | Flow::SubroutineEnd => &[],
    }
}
