//! One object per call of a function that returns fresh memory.
//!
//! The statements that make and fill the memory are replayed at each direct call, on a copy of the
//! object. The call stays, for whatever else it does, but no longer gives the result. That is sound
//! because the wrapper keeps the address nowhere: after it returns, only the caller has it.

use crate::ir::*;
use crate::support::{Adjacency, Limit};
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

/// The statements that make a wrapper's result, over its own variables.
#[derive(Clone)]
struct Recipe {
    statements: Vec<Statement>,
    result: Var,
}

pub fn split(program: &mut Program) {
    let reachable = Reachable::find(program);
    let graph = CopyGraph::new(program, &reachable);
    let used = graph.used();
    let is_used = |function, var| used[graph.numbering.of(function, var) as usize];
    let mut recipes: IndexVec<FunctionId, Option<Recipe>> =
        index_vec![None; program.functions.len()];
    for function in reachable.callees_first(program).into_iter().flatten() {
        for call in program.body(function).calls.indices() {
            let Call { callee, kind, result, .. } = program.body(function).calls[call];
            let Some(wrapper) =
                callee.direct().filter(|_| kind != CallKind::Replaced && result.is_some())
            else {
                continue;
            };
            if let Some(recipe) = &recipes[wrapper] {
                replay(program, function, call, wrapper, recipe);
            }
        }
        recipes[function] = recipe(program, function, is_used);
    }
}

/// `is_used` tells whether a function may dereference or keep one of its parameters.
fn recipe(
    program: &Program,
    function: FunctionId,
    is_used: impl Fn(FunctionId, Var) -> bool,
) -> Option<Recipe> {
    let body = program.body(function);
    let result = body.result?;
    let is_heap = |object: ObjectId| program.objects[object].kind == ObjectKind::Heap;
    body.statements
        .iter()
        .find(|s| matches!(**s, Statement::Allocate { object, .. } if is_heap(object)))?;

    let defined = |statement: &Statement| match *statement {
        Statement::Call(call) => body.calls[call].result,
        _ => statement.defines(),
    };
    let definitions =
        body.statements.iter_enumerated().filter_map(|(id, s)| Some((defined(s)?.raw(), id.raw())));
    let definitions = Adjacency::new(body.vars.len(), definitions);
    let mut slice =
        Slice { body, definitions, taken: FxHashSet::default(), seen: FxHashSet::default() };

    // The result is fresh memory, null or a parameter: anything loaded could be in use already.
    slice.add(result, |statement| match *statement {
        Statement::Allocate { object, .. } => is_heap(object),
        Statement::Copy { .. } | Statement::Offset { .. } => true,
        _ => false,
    })?;
    let allocations = slice.taken.iter().filter_map(|&id| match body.statements[id] {
        Statement::Allocate { to, .. } => Some(to.raw()),
        _ => None,
    });
    let copies = body.statements.iter().filter_map(|statement| match *statement {
        Statement::Copy { to, from } | Statement::Offset { to, from, .. } => {
            Some((from.raw(), to.raw()))
        }
        _ => None,
    });
    let fresh = Adjacency::new(body.vars.len(), copies).reach(allocations.collect());
    let is_fresh = |var: Var| fresh[var.index()];
    if !is_fresh(result) {
        return None;
    }

    for (id, statement) in body.statements.iter_enumerated() {
        match *statement {
            Statement::Store { from, .. } | Statement::Escape { from } if is_fresh(from) => {
                return None;
            }
            Statement::Store { to: Place { base: to, .. }, from }
            | Statement::CopyMemory { to, from, .. }
                if is_fresh(to) =>
            {
                slice.taken.insert(id);
                for var in [to, from] {
                    slice.add(var, |statement| {
                        use Statement::*;
                        matches!(
                            statement,
                            Copy { .. } | Offset { .. } | Load { .. } | AddressOf { .. }
                        )
                    })?;
                }
            }
            Statement::Call(call) => {
                let Call { callee, args, .. } = &body.calls[call];
                for (position, _) in
                    args.iter().enumerate().filter(|(_, arg)| arg.is_some_and(is_fresh))
                {
                    let callee = callee.direct()?;
                    if program
                        .body(callee)
                        .receiver(position)
                        .is_some_and(|param| is_used(callee, param))
                    {
                        return None;
                    }
                }
            }
            _ => {}
        }
    }
    // The second word of a result may be another copy of the address.
    if body.thrown.is_some() {
        return None;
    }
    let mut taken: Vec<_> = slice.taken.into_iter().collect();
    taken.sort_unstable();
    // A replayed statement has no view. Such a wrapper is solved anew for each call instead.
    let typing = program.typing.as_ref().filter(|it| it.levers.members && it.levers.allocators);
    let has_view = |own: &FunctionTyping, at| own.access(at).is_some() || own.move_at(at).is_some();
    if typing.is_some_and(|it| taken.iter().any(|&id| has_view(it.of(function), body.origins[id])))
    {
        return None;
    }
    (!program.limits.is_passed(Limit::WrapperStatements, taken.len())).then(|| Recipe {
        statements: taken.iter().map(|&id| body.statements[id]).collect(),
        result,
    })
}

/// The statements that some variables depend on.
struct Slice<'a> {
    body: &'a Body,
    definitions: Adjacency,
    taken: FxHashSet<StatementId>,
    seen: FxHashSet<Var>,
}

impl Slice<'_> {
    /// Fails if `var` depends on a new statement that is not `allowed`.
    fn add(&mut self, var: Var, allowed: impl Fn(&Statement) -> bool) -> Option<()> {
        let mut pending = vec![var];
        while let Some(var) = pending.pop() {
            if !self.seen.insert(var) {
                continue;
            }
            for id in self.definitions.of(var.raw()).iter().copied().map(StatementId::from_raw) {
                let statement = &self.body.statements[id];
                allowed(statement).then(|| self.taken.insert(id))?;
                if let Statement::Copy { from, .. }
                | Statement::Offset { from, .. }
                | Statement::Load { from: Place { base: from, .. }, .. } = *statement
                {
                    pending.push(from);
                }
            }
        }
        Some(())
    }
}

fn replay(
    program: &mut Program,
    caller: FunctionId,
    call: CallId,
    wrapper: FunctionId,
    recipe: &Recipe,
) {
    let mut body = std::mem::take(&mut program.functions[caller].body);
    let Call { args, origin, result, .. } = body.calls[call].clone();
    body.calls[call].result = None;
    let mut builder = BodyBuilder { thrown: None, body, origin };

    let inside = &program.functions[wrapper].body;
    let mut renamed = FxHashMap::default();
    let mut rename =
        |var: Var| *renamed.entry(var).or_insert_with(|| builder.var(inside.vars[var]));
    let mut statements: Vec<_> =
        recipe.statements.iter().map(|statement| statement.with_vars(&mut rename)).collect();
    statements.extend(result.map(|to| Statement::Copy { to, from: rename(recipe.result) }));
    for (position, from) in args.into_iter().enumerate() {
        let to = inside.receiver(position).and_then(|param| renamed.get(&param));
        statements.extend(to.zip(from).map(|(&to, from)| Statement::Copy { to, from }));
    }

    // A wrapper that tries twice still gives one object, or wrappers of wrappers would double them.
    let mut holders = FxHashMap::default();
    for mut statement in statements {
        if let Statement::Allocate { to, object } = statement {
            program.objects[object].has_copies = true;
            let (site, size) = (program.site_of(object), program.objects[object].size);
            let from = *holders.entry((site, size)).or_insert_with(|| {
                let copy = Object {
                    name: program.name_of_call(caller, &program.functions[wrapper].name, origin),
                    position: origin.position,
                    copy_of: Some(site),
                    has_copies: false,
                    ..program.objects[object].clone()
                };
                let to = builder.pointer();
                builder.push(Statement::Allocate { to, object: program.objects.push(copy) });
                to
            });
            statement = Statement::Copy { to, from };
        }
        builder.push(statement);
    }
    program.functions[caller].body = builder.body;
}
