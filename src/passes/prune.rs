//! Drops the integers and bytes that cannot carry an address to a pointer.

use crate::ir::*;

/// Keeps the data that lies on a path from a source of addresses to memory, a pointer or a name.
pub fn drop_idle_data(program: &mut Program) {
    let reachable = Reachable::find(program);
    let functions: Vec<_> = reachable.functions(program).collect();
    let mut graph = CopyGraph::new(program, &reachable);
    for &function in &functions {
        let body = program.body(function);
        let pointers = body.vars.indices().filter(|&var| body.vars[var] == VarKind::Pointer);
        let named = body.names.iter().filter_map(|name| match name.holder {
            Holder::Var(var) => Some(var),
            Holder::Memory(_) => None,
        });
        graph.sinks.extend(pointers.chain(named).map(|var| graph.numbering.of(function, var)));
    }
    let (carrying, used) = rayon::join(|| graph.carrying(), || graph.used());
    for function in functions {
        drop_data(&mut program.functions[function].body, |var| {
            let number = graph.numbering.of(function, var) as usize;
            !(carrying[number] && used[number])
        });
    }
}

pub fn drop_all_data(program: &mut Program) {
    for function in &mut program.functions {
        drop_data(&mut function.body, |_| true);
    }
}

fn drop_data(body: &mut Body, is_idle: impl Fn(Var) -> bool) {
    let kinds = std::mem::take(&mut body.vars);
    let kept = |&var: &Var| kinds[var] == VarKind::Pointer || !is_idle(var);
    body.retain(|statement| {
        let read = match *statement {
            Statement::Copy { from, .. }
            | Statement::Offset { from, .. }
            | Statement::Store { from, .. }
            | Statement::Escape { from } => Some(from),
            _ => None,
        };
        statement.defines().iter().chain(&read).all(kept)
    });
    let in_calls =
        body.calls.iter_mut().flat_map(|call| call.args.iter_mut().chain([&mut call.result]));
    for slot in in_calls.chain(&mut body.params).chain([&mut body.rest, &mut body.result]) {
        *slot = slot.filter(kept);
    }
    body.vars = kinds;
}
