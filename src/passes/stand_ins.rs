//! Gives each selector one function that stands for all its targets.
//!
//! All the call sites of a selector then share its edges, rather than each having one to every
//! target.

use crate::ir::*;
use index_vec::index_vec;
use rustc_hash::FxHashMap;

pub fn add(program: &mut Program) {
    let mut known = FxHashMap::default();
    let mut arities = index_vec![1; program.types.selectors.len()];
    for call in program.functions.iter().flat_map(|function| &function.body.calls) {
        if let Callee::Virtual(selector) = call.callee {
            arities[selector] = call.args.len().max(arities[selector]);
        }
    }
    for id in program.types.selectors.indices() {
        let selector = &mut program.types.selectors[id];
        selector.targets.sort_unstable();
        program.types.selectors[id].stand_in = match *selector.functions() {
            [] => None,
            [only] => Some(only),
            ref targets => {
                Some(*known.entry((targets.to_vec(), arities[id])).or_insert_with(|| {
                    let name = format!("<any {}>", program.types.selectors[id].name);
                    let function = program.add_function(&name, FunctionKind::Synthetic);
                    program.functions[function].body = calling_each(program, targets, arities[id]);
                    function
                }))
            }
        };
    }
}

fn calling_each(program: &mut Program, targets: &[FunctionId], arity: usize) -> Body {
    let mut out = BodyBuilder::default();
    let params: Vec<_> = (0..arity).map(|_| Some(out.pointer())).collect();
    (out.body.result, out.thrown) = (Some(out.pointer()), Some(out.pointer()));
    for &target in targets {
        let (mut args, body) = (params.clone(), program.body(target));
        let class = body.receiver(0).and_then(|this| body.declared_type(this));
        if let (Some(class), Some(from)) = (class, args[0]) {
            let to = *args[0].insert(out.pointer());
            out.push(Statement::Cast { to, from, test: program.types.test(class, &[]) });
        }
        out.call(CallKind::Callback, Callee::Direct(target), args, out.body.result);
    }
    (out.body.params, out.body.thrown) = (params, out.thrown);
    out.finish()
}
