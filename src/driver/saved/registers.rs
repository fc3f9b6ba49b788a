//! Reads the ordered code of versions 1 and 2, which only Java had, and which named registers: null,
//! the statics, and then the locals.

use super::codec::Reader;
use crate::ir::Instruction::Exact;
use crate::ir::*;
use smallvec::SmallVec;

/// A class file allows a method 65,535 locals, and as many operands.
const MOST_REGISTERS: usize = 1 << 18;
const FIRST_LOCAL: usize = 2;

/// The outer `None` is for a damaged file.
pub fn take(from: &mut Reader) -> Option<Option<Code>> {
    // The outline of the statements, which only the passes needed.
    from.counts.blocks = from.take()?;
    list(from, |from| from.take::<(u32, (SmallVec<[BlockId; 2]>, SmallVec<[BlockId; 2]>))>())?;
    let Some((blocks, _)) = from.take::<Option<(usize, usize)>>()? else { return Some(None) };
    from.counts.blocks = blocks;
    let (blocks, parameters) = (list(from, block)?.into(), list(from, optional_register)?);
    let mut count =
        || from.take::<usize>().filter(|&it| it <= MOST_REGISTERS)?.checked_sub(FIRST_LOCAL);
    let (source_locals, locals) = (count()?, count()?);
    let (variables, lines) = (list(from, variable)?, from.take()?);
    let reads = list(from, |from| Some((from.take()?, register(from)?, from.take()?)))?;
    Some(Some(Code {
        blocks,
        parameters,
        locals,
        source_locals,
        variables,
        lines,
        reads,
        assignments: Vec::new(),
    }))
}

fn list<T>(from: &mut Reader, item: impl Fn(&mut Reader) -> Option<T>) -> Option<Vec<T>> {
    (0..from.length()?).map(|_| item(from)).collect()
}

fn register(from: &mut Reader) -> Option<Var> {
    from.take::<usize>().filter(|&it| it < MOST_REGISTERS).map(|number| Var::NULL + number)
}

fn optional_register(from: &mut Reader) -> Option<Option<Var>> {
    if from.take()? { register(from).map(Some) } else { Some(None) }
}

fn field(from: &mut Reader) -> Option<Place> {
    Some(Place::field(register(from)?, from.take()?))
}

fn variable(from: &mut Reader) -> Option<SourceVariable> {
    let (name, local, class) = (from.take()?, register(from)?, from.take()?);
    Some(SourceVariable {
        name,
        local,
        class,
        scope: from.take()?,
        is_in_memory: false,
        source_type: None,
    })
}

fn block(from: &mut Reader) -> Option<Block> {
    let points = from.take()?;
    let instructions = list(from, |from| Some((from.take()?, instruction(from)?)))?;
    Some(Block {
        points,
        instructions,
        successors: from.take()?,
        handlers: from.take()?,
        if_null: None,
    })
}

fn instruction(from: &mut Reader) -> Option<Instruction> {
    Some(match from.bytes.split_off_first()? {
        0 => Exact(Statement::Allocate { to: register(from)?, object: from.take()? }),
        1 => Exact(Statement::AddressOf { to: register(from)?, object: from.take()? }),
        2 => Instruction::Opaque(register(from)?),
        3 => Exact(Statement::Copy { to: register(from)?, from: register(from)? }),
        4 => Exact(Statement::Load { to: register(from)?, from: field(from)? }),
        5 => Exact(Statement::Store { to: field(from)?, from: register(from)? }),
        6 => Exact(Statement::Escape { from: register(from)? }),
        7 => Instruction::Call {
            callee: from.take()?,
            id: from.take()?,
            args: list(from, optional_register)?.into(),
            result: optional_register(from)?,
        },
        8 => Instruction::Barrier,
        9 => Instruction::Return(optional_register(from)?),
        10 => Instruction::Forget(register(from)?),
        11 => Instruction::Release(register(from)?),
        12 => Instruction::Observe {
            local: register(from)?,
            var: from.take()?,
            is_definition: from.take()?,
        },
        _ => return None,
    })
}
