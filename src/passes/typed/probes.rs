//! Finds the pointers made from foreign numbers through which only numbers are read and written, as
//! by code that dumps or tests memory.

use crate::ir::*;
use rustc_hash::FxHashSet;

pub fn find(program: &Program, reachable: &Reachable, typing: &mut Typing) {
    let casts = reachable.functions(program).flat_map(|function| {
        let body = program.body(function);
        body.statements.iter().zip(&body.origins).filter_map(move |(it, origin)| match *it {
            Statement::Unknown { to, cause: Cause::IntegerAddress } => {
                Some((function, to, origin.instruction))
            }
            _ => None,
        })
    });
    let casts: Vec<_> = casts.collect();
    if casts.is_empty() || !typing.levers.members || !typing.levers.filters || typing.is_optimized {
        return;
    }
    let mut graph = CopyGraph::new(program, reachable);
    let address_taken = program.address_taken_functions();
    let uses = reachable.functions(program).flat_map(|function| {
        let result = program.body(function).result.filter(|_| address_taken.contains(&function));
        let vars = pointer_uses(program, typing, function).into_iter().chain(result);
        vars.map(move |var| (function, var))
    });
    graph.sinks = uses.map(|(function, var)| graph.numbering.of(function, var)).collect();
    let (is_used, mut probes) = (graph.used(), Vec::new());
    for (function, var, instruction) in casts {
        let number = graph.numbering.of(function, var);
        if !is_used[number as usize] {
            let moves = &mut typing.functions.entry(function).or_default().moves;
            moves
                .insert(moves.partition_point(|it| it.0 < instruction), (instruction, Move::Probe));
            probes.push(number);
        }
    }
    for (number, _) in (0..).zip(graph.reached_from(probes)).filter(|it| it.1) {
        let Value { function, var } = graph.numbering.value(number);
        typing.functions.entry(function).or_default().probes.push(var);
    }
}

/// The variables that lead to a pointer or a struct, or that go where this search cannot follow.
fn pointer_uses(program: &Program, typing: &Typing, function: FunctionId) -> Vec<Var> {
    let body = program.body(function);
    let is_pointer = |var: Var| body.vars[var] == VarKind::Pointer;
    let mut uses: Vec<_> = super::struct_views(body, typing.of(function)).map(|it| it.0).collect();
    let mut exposing = FxHashSet::default();
    for &statement in &body.statements {
        match statement {
            Statement::AddressOf { to, object } if Some(object) == typing.exposed => {
                exposing.insert(to);
            }
            Statement::Load { to, from } if is_pointer(to) => uses.push(from.base),
            Statement::Store { to, from } if is_pointer(from) && !exposing.contains(&to.base) => {
                uses.extend([to.base, from]);
            }
            Statement::Escape { from } => uses.push(from),
            Statement::Call(call) => {
                let Call { callee: Callee::Indirect(pointer), args, .. } = &body.calls[call] else {
                    continue;
                };
                uses.extend(args.iter().flatten().chain([pointer]));
            }
            _ => {}
        }
    }
    uses
}
