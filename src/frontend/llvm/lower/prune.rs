//! Drops the statements of one body that plainly cannot matter, which is most integer code.

use crate::ir::*;
use index_vec::IndexVec;

/// Holds its tables between bodies.
#[derive(Default)]
pub struct Pruner {
    /// The variables that an address may reach.
    fed: Marks,
    /// The variables whose addresses may have an effect.
    needed: Marks,
    renamed: IndexVec<Var, Option<Var>>,
}

impl Pruner {
    /// Returns what matters of `draft`, in vectors that fit, and leaves `draft` empty.
    pub fn extract(&mut self, draft: &mut Body) -> Body {
        self.find_fed(draft);
        self.find_needed(draft);
        let mut vars = IndexVec::new();
        self.renamed.clear();
        self.renamed.extend(draft.vars.iter_enumerated().map(|(var, &kind)| {
            (self.fed.has(var) && self.needed.has(var)).then(|| vars.push(kind))
        }));
        vars.shrink_to_fit();
        let rename = |var: Var| self.renamed[var];

        let mut kept = 0;
        for id in draft.statements.indices() {
            if let Some(statement) = draft.statements[id].try_with_vars(rename) {
                draft.statements[kept] = statement;
                draft.origins[kept] = draft.origins[id];
                kept += 1;
            }
        }
        draft.statements.truncate(kept);
        draft.origins.truncate(kept);
        let always_kept = |var: &mut Var| *var = rename(*var).expect("it was marked both ways");
        for call in &mut draft.calls {
            for var in call.args.iter_mut().chain([&mut call.result, &mut call.thrown]) {
                *var = var.and_then(rename);
            }
            if let Callee::Indirect(pointer) = &mut call.callee {
                always_kept(pointer);
            }
        }
        let sites = draft.sites.iter_mut().chain(&mut draft.accesses);
        sites.for_each(|site| always_kept(&mut site.base));
        draft.names.retain_mut(|name| match &mut name.holder {
            Holder::Var(var) => rename(*var).map(|new| *var = new).is_some(),
            Holder::Memory(_) => true,
        });
        draft.vars.clear();
        Body {
            params: draft.params.drain(..).map(|param| param.and_then(rename)).collect(),
            rest: draft.rest.take().and_then(rename),
            result: draft.result.take().and_then(rename),
            thrown: draft.thrown.take().and_then(rename),
            vars,
            statements: drained(&mut draft.statements.raw).into(),
            origins: drained(&mut draft.origins.raw).into(),
            calls: drained(&mut draft.calls.raw).into(),
            sites: drained(&mut draft.sites),
            accesses: drained(&mut draft.accesses),
            outline: drained(&mut draft.outline.raw).into(),
            names: drained(&mut draft.names),
            ..Body::default()
        }
    }

    /// In the body that was extracted last.
    pub fn new_name(&self, var: Var) -> Option<Var> {
        self.renamed[var]
    }

    fn find_fed(&mut self, body: &Body) {
        let fed = &mut self.fed;
        fed.reset(body.vars.len());
        // A pointer that nothing defines is null, which is an answer too.
        let pointers = body.vars.indices().filter(|&var| body.vars[var] == VarKind::Pointer);
        pointers.chain(body.params.iter().copied().flatten()).for_each(|var| fed.mark(var));
        for call in &body.calls {
            call.result.into_iter().chain(call.thrown).for_each(|result| fed.mark(result));
            if let Callee::Indirect(pointer) = call.callee {
                fed.mark(pointer);
            }
        }
        for statement in &body.statements {
            match *statement {
                Statement::Copy { to, from } | Statement::Offset { to, from, .. } => {
                    fed.imply(from, to);
                }
                _ => statement.defines().into_iter().for_each(|to| fed.mark(to)),
            }
        }
        fed.close();
    }

    fn find_needed(&mut self, body: &Body) {
        let (fed, needed) = (&self.fed, &mut self.needed);
        needed.reset(body.vars.len());
        let is_pointer = |var: &Var| body.vars[*var] == VarKind::Pointer;
        let params = body.params.iter().copied().flatten().filter(is_pointer);
        let sites = body.sites.iter().chain(&body.accesses).map(|site| site.base);
        params
            .chain([body.rest, body.result, body.thrown].into_iter().flatten())
            .chain(sites)
            .for_each(|var| needed.mark(var));
        for name in &body.names {
            if let Holder::Var(var) = name.holder {
                needed.mark(var);
            }
        }
        for call in &body.calls {
            let args = call.args.iter().copied().flatten();
            let args = args.filter(|arg| call.kind != CallKind::Replaced || is_pointer(arg));
            args.chain(call.result.filter(is_pointer)).for_each(|var| needed.mark(var));
            if let Callee::Indirect(pointer) = call.callee {
                needed.mark(pointer);
            }
        }
        for statement in &body.statements {
            match *statement {
                Statement::Copy { to, from }
                | Statement::Cast { to, from, .. }
                | Statement::Offset { to, from, .. } => {
                    needed.imply(to, from);
                }
                Statement::Load { to, from } => needed.imply(to, from.base),
                Statement::Store { to: Place { base: to, .. }, from }
                | Statement::CopyMemory { to, from, .. } => {
                    if fed.has(to) && fed.has(from) {
                        needed.mark(to);
                        needed.mark(from);
                    }
                }
                Statement::Allocate { to: var, .. } | Statement::Escape { from: var } => {
                    needed.mark(var);
                }
                Statement::AddressOf { .. } | Statement::Unknown { .. } | Statement::Call(_) => {}
            }
        }
        needed.close();
    }
}

/// Moves the items to a vector of just their size, and leaves `items` its capacity.
fn drained<T>(items: &mut Vec<T>) -> Vec<T> {
    let mut exact = Vec::with_capacity(items.len());
    exact.append(items);
    exact
}

/// A set of variables, closed under implications.
#[derive(Default)]
struct Marks {
    marked: IndexVec<Var, bool>,
    pending: Vec<Var>,
    /// Each variable's latest entry in `implications`.
    latest: IndexVec<Var, Option<u32>>,
    /// What is implied, and the same variable's entry before this one.
    implications: Vec<(Var, Option<u32>)>,
}

impl Marks {
    fn reset(&mut self, vars: usize) {
        self.marked.clear();
        self.marked.resize(vars, false);
        self.latest.clear();
        self.latest.resize(vars, None);
        self.implications.clear();
    }

    fn has(&self, var: Var) -> bool {
        self.marked[var]
    }

    fn mark(&mut self, var: Var) {
        if !std::mem::replace(&mut self.marked[var], true) {
            self.pending.push(var);
        }
    }

    fn imply(&mut self, cause: Var, effect: Var) {
        let earlier = self.latest[cause].replace(self.implications.len() as u32);
        self.implications.push((effect, earlier));
    }

    fn close(&mut self) {
        while let Some(var) = self.pending.pop() {
            let mut entry = self.latest[var];
            while let Some(index) = entry {
                let (effect, earlier) = self.implications[index as usize];
                self.mark(effect);
                entry = earlier;
            }
        }
    }
}
