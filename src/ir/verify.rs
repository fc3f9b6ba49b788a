//! Checks what the analyses take for granted of a program.

use super::*;
use anyhow::{Context, Result, ensure};
use index_vec::index_vec;

pub fn verify(program: &Program) -> Result<()> {
    let mut is_allocated = index_vec![false; program.objects.len()];
    for Function { name, body, .. } in &program.functions {
        let check = verify_statements(program, body, &mut is_allocated);
        let code = || body.code.as_ref().map_or(Ok(()), |code| verify_code(program, body, code));
        check.and_then(|()| code()).with_context(|| format!("in `{name}`"))?;
    }
    let mut initializers = program.objects.iter().flat_map(|it| &it.initializers);
    ensure!(
        initializers.all(|it| it.target < program.objects.next_idx()),
        "an initializer names no object"
    );
    ensure!(
        program.roots.iter().all(|&it| it < program.functions.next_idx()),
        "a root is no function"
    );
    Ok(())
}

fn verify_statements(
    program: &Program,
    body: &Body,
    is_allocated: &mut IndexVec<ObjectId, bool>,
) -> Result<()> {
    let exists = |var: Var| var < body.vars.next_idx();
    ensure!(body.origins.len() == body.statements.len(), "a statement has no origin");
    for &statement in &body.statements {
        ensure!(
            statement.try_with_vars(|var| exists(var).then_some(var)).is_some(),
            "a statement names no variable"
        );
        verify_operands(program, statement)?;
        match statement {
            Statement::Allocate { object, .. } => {
                let is_again = std::mem::replace(&mut is_allocated[object], true);
                ensure!(!is_again, "`{}` is allocated twice", program.objects[object].name);
            }
            Statement::Call(call) => {
                let kind = body.calls.get(call).map(|it| it.kind);
                ensure!(
                    kind.is_some_and(|it| it != CallKind::Replaced),
                    "a statement runs no call"
                );
            }
            _ => {}
        }
    }
    for call in &body.calls {
        ensure!(call.ends().filter_map(|it| it.1).all(exists), "a call names no variable");
        let is_whole = match call.callee {
            Callee::Direct(function) => function < program.functions.next_idx(),
            Callee::Indirect(pointer) => exists(pointer),
            Callee::Virtual(it) => it < program.types.selectors.next_idx() && !call.args.is_empty(),
        };
        ensure!(is_whole, "a call has no callee");
    }
    let signature = body.params.iter().chain([&body.rest, &body.result, &body.thrown]).flatten();
    let bases = body.sites.iter().chain(&body.accesses).map(|site| &site.base);
    ensure!(signature.chain(bases).copied().all(exists), "a parameter or a site names no variable");
    Ok(())
}

fn verify_operands(program: &Program, statement: Statement) -> Result<()> {
    match statement {
        Statement::Allocate { object, .. } | Statement::AddressOf { object, .. } => {
            ensure!(object < program.objects.next_idx(), "a statement names no object");
        }
        Statement::Load { from: place, .. } | Statement::Store { to: place, .. } => {
            ensure!(place.size > 0, "an access has no size");
        }
        _ => {}
    }
    Ok(())
}

pub fn verify_code(program: &Program, body: &Body, code: &Code) -> Result<()> {
    ensure!(!code.blocks.is_empty(), "the code has no block");
    ensure!(code.source_locals <= code.locals, "the code has too few locals");
    ensure!(code.blocks.raw.is_sorted_by_key(|it| it.points.start), "the blocks are out of order");
    ensure!(code.lines.is_sorted_by_key(|it| it.0), "the lines are out of order");
    ensure!(code.assignments.is_sorted_by(|a, b| a < b), "the assignments are out of order");
    let exists = |var: Var| {
        var < body.vars.next_idx() || (Var::NULL..Var::local(code.locals)).contains(&var)
    };
    let is_local = |var: Var| var >= Var::FIRST_LOCAL && exists(var);
    ensure!(code.parameters.iter().flatten().copied().all(exists), "a parameter names no variable");
    ensure!(code.variables.iter().all(|it| is_local(it.local)), "a source variable has no local");
    ensure!(
        code.reads.iter().all(|&(_, local, var)| is_local(local) && var < body.vars.next_idx()),
        "a read names no variable"
    );
    for (id, block) in code.blocks.iter_enumerated() {
        let check = || {
            ensure!(block.exits().all(|it| it < code.blocks.next_idx()), "it leads to no block");
            ensure!(block.instructions.is_sorted_by_key(|it| it.0), "it is out of order");
            let fits = |(var, to)| {
                exists(var) && block.successors.contains(&to) && block.successors.len() == 2
            };
            ensure!(block.if_null.is_none_or(fits), "its test for null has not two ways to go");
            for (_, instruction) in &block.instructions {
                for (var, operand) in instruction.vars() {
                    ensure!(exists(var), "an instruction names no variable");
                    let is_constant = var == Var::NULL || var == Var::STATICS;
                    ensure!(!is_constant || operand == Operand::Read, "a constant is written");
                }
                verify_instruction(program, body, instruction)?;
            }
            Ok(())
        };
        check().with_context(|| format!("in block {}", id.index()))?;
    }
    Ok(())
}

fn verify_instruction(program: &Program, body: &Body, instruction: &Instruction) -> Result<()> {
    match *instruction {
        Instruction::Exact(
            Statement::Cast { .. } | Statement::Call(_) | Statement::Unknown { .. },
        ) => {
            anyhow::bail!("a statement that is only a summary is said to be exact")
        }
        Instruction::Exact(
            Statement::Load { from: place, .. } | Statement::Store { to: place, .. },
        ) if program.has_classes() => {
            let field = place.shift.field().and_then(|it| program.types.fields.get(it));
            ensure!(field.is_some(), "an access names no field");
        }
        Instruction::Exact(statement) => verify_operands(program, statement)?,
        Instruction::Call { id, .. } => {
            ensure!(id < body.calls.next_idx(), "a call is not the body's")
        }
        Instruction::Observe { var, .. } => {
            ensure!(var < body.vars.next_idx(), "a local observes another")
        }
        _ => {}
    }
    Ok(())
}
