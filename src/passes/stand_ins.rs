//! Gives each selector one function that stands for all its targets.
//!
//! All the call sites of a selector then share its edges, rather than each having one to every
//! target.

use crate::ir::*;
use index_vec::index_vec;
use rustc_hash::FxHashMap;

pub fn add(program: &mut Program) {
    let mut known = FxHashMap::default();
    // A receiver may then come from unseen code, and so be of a class that is not known.
    let is_open = program.objects[Program::EXTERNAL].function.is_some();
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
            [] if !is_open => None,
            [only] if !is_open => Some(only),
            ref targets => {
                Some(*known.entry((targets.to_vec(), arities[id])).or_insert_with(|| {
                    let name = format!("<any {}>", program.types.selectors[id].name);
                    let function = program.add_function(&name, FunctionKind::Synthetic);
                    program.functions[function].body =
                        calling_each(program, targets, arities[id], is_open);
                    function
                }))
            }
        };
    }
}

fn calling_each(
    program: &mut Program,
    targets: &[FunctionId],
    arity: usize,
    is_open: bool,
) -> Body {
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
    if let (true, Some(receiver), Some(thrown)) = (is_open, params[0], out.thrown) {
        let unseen = out.pointer();
        out.call(CallKind::Callback, Callee::Indirect(receiver), params.clone(), Some(unseen));
        for to in out.body.result.into_iter().chain([thrown]) {
            out.push(Statement::Copy { to, from: unseen });
        }
    }
    (out.body.params, out.body.thrown) = (params, out.thrown);
    out.finish()
}
