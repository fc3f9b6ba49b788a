//! Forgets each value after its last use, so that a state holds few of a function's variables.

use crate::ir::{BlockId, Code, Instruction, Operand, Var};
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

type LiveSets = IndexVec<BlockId, FxHashSet<Var>>;

/// The source's locals stay, as users may ask about them.
pub fn with_deaths(code: &Code) -> Code {
    let dies = |var: Var| var < Var::NULL || var >= Var::local(code.source_locals);
    let live_in = live_on_entry(code, dies);
    let mut arriving: LiveSets = index_vec![FxHashSet::default(); code.blocks.len()];
    arriving[BlockId::new(0)].extend(code.parameters.iter().flatten());
    let mut result = code.clone();
    for (id, block) in code.blocks.iter_enumerated() {
        let mut live: FxHashSet<_> = block.exits().flat_map(|it| &live_in[it]).copied().collect();
        block.exits().for_each(|it| arriving[it].extend(&live));
        let mut reversed = Vec::new();
        for (point, instruction) in block.instructions.iter().rev() {
            let mut vars = instruction.vars();
            vars.retain(|&mut (var, operand)| dies(var) && operand != Operand::Mentioned);
            let dead = vars.iter().filter(|it| !live.contains(&it.0));
            reversed.extend(dead.map(|it| (*point, Instruction::Forget(it.0))));
            reversed.push((*point, instruction.clone()));
            for &(var, operand) in vars.iter().rev() {
                _ = if operand == Operand::Written { live.remove(&var) } else { live.insert(var) };
            }
        }
        reversed.reverse();
        result.blocks[id].instructions = reversed;
    }
    for (id, block) in result.blocks.iter_mut_enumerated() {
        let dead = arriving[id].difference(&live_in[id]).filter(|&&var| dies(var));
        block
            .instructions
            .splice(..0, dead.map(|&var| (block.points.start, Instruction::Forget(var))));
    }
    result
}

/// Walks back from each use, so that it costs no more than the sets hold.
fn live_on_entry(code: &Code, dies: impl Fn(Var) -> bool) -> LiveSets {
    let mut predecessors: IndexVec<BlockId, _> = index_vec![Vec::new(); code.blocks.len()];
    let (mut written, mut pending) = (FxHashMap::<BlockId, FxHashSet<_>>::default(), Vec::new());
    for (id, block) in code.blocks.iter_enumerated() {
        block.exits().for_each(|it| predecessors[it].push(id));
        let written = written.entry(id).or_default();
        for (var, operand) in
            block.instructions.iter().flat_map(|it| it.1.vars()).filter(|it| dies(it.0))
        {
            match operand {
                Operand::Read if !written.contains(&var) => pending.push((id, var)),
                Operand::Written => _ = written.insert(var),
                _ => {}
            }
        }
    }
    let mut live: LiveSets = index_vec![FxHashSet::default(); code.blocks.len()];
    while let Some((block, var)) = pending.pop() {
        if live[block].insert(var) {
            let earlier = predecessors[block].iter().filter(|it| !written[it].contains(&var));
            pending.extend(earlier.map(|&it| (it, var)));
        }
    }
    live
}
