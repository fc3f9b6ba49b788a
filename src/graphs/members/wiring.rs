//! What a search from one pointer needs: each variable's statements, and each function's callers.

use crate::graphs::calls::CallGraph;
use crate::ir::*;
use crate::pta::sets::SetPool;
use crate::support::Adjacency;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::sync::OnceLock;

pub struct Wiring {
    /// Each is made when a search first comes to its function.
    bodies: IndexVec<FunctionId, OnceLock<Chains>>,
    /// The distinct lists of callees, those that each function is in, and the calls that have each.
    lists: Vec<SmallVec<[FunctionId; 1]>>,
    lists_with: Adjacency,
    calls_with: Adjacency<(u32, u32)>,
    list_of: IndexVec<FunctionId, Vec<u32>>,
}

/// By variable: the statements that define it, and those that pass its value on.
struct Chains {
    definitions: Adjacency,
    uses: Adjacency,
}

impl Wiring {
    pub fn new(program: &Program, calls: &CallGraph, sets: &SetPool) -> Self {
        let (mut lists, mut known) = (Vec::new(), FxHashMap::default());
        let list_of = program.functions.iter_enumerated().map(|(caller, function)| {
            let of_calls = function.body.calls.indices().map(|call| {
                let set = calls.callees(caller, call).set;
                *known.entry(set).or_insert_with(|| {
                    lists.push(
                        sets[set]
                            .iter()
                            .filter_map(|it| program.objects[it].function)
                            .collect::<SmallVec<_>>(),
                    );
                    lists.len() as u32 - 1
                })
            });
            of_calls.collect()
        });
        let list_of: IndexVec<FunctionId, Vec<u32>> = list_of.collect();
        let members = (0..).zip(&lists).flat_map(|(list, callees)| {
            callees.iter().map(move |it: &FunctionId| (it.raw(), list))
        });
        let uses = list_of.iter_enumerated().flat_map(|(caller, lists)| {
            (0..).zip(lists).map(move |(call, &list)| (list, (caller.raw(), call)))
        });
        Self {
            bodies: program.functions.iter().map(|_| OnceLock::new()).collect(),
            lists_with: Adjacency::new(program.functions.len(), members),
            calls_with: Adjacency::new(lists.len(), uses),
            lists,
            list_of,
        }
    }

    pub fn callees(&self, caller: FunctionId, call: CallId) -> &[FunctionId] {
        &self.lists[self.list_of[caller][call.index()] as usize]
    }

    pub fn callers(&self, callee: FunctionId) -> impl Iterator<Item = (FunctionId, CallId)> {
        let calls = self.lists_with.of(callee.raw()).iter().flat_map(|&it| self.calls_with.of(it));
        calls.map(|&(caller, call)| (FunctionId::from_raw(caller), CallId::from_raw(call)))
    }

    pub fn definitions(
        &self,
        program: &Program,
        value: Value,
    ) -> impl Iterator<Item = StatementId> {
        let all = self.chains(program, value.function).definitions.of(value.var.raw());
        all.iter().copied().map(StatementId::from_raw)
    }

    pub fn uses(&self, program: &Program, value: Value) -> impl Iterator<Item = StatementId> {
        let all = self.chains(program, value.function).uses.of(value.var.raw());
        all.iter().copied().map(StatementId::from_raw)
    }

    fn chains(&self, program: &Program, function: FunctionId) -> &Chains {
        self.bodies[function].get_or_init(|| {
            let (body, mut definitions, mut uses) =
                (program.body(function), Vec::new(), Vec::new());
            for (id, statement) in body.statements.iter_enumerated() {
                let entry = |var: Var| (var.raw(), id.raw());
                definitions.extend(statement.defines().map(entry));
                match *statement {
                    Statement::Copy { from, .. }
                    | Statement::Offset { from, .. }
                    | Statement::Store { from, .. }
                    | Statement::Escape { from } => uses.push(entry(from)),
                    Statement::Call(call) => {
                        let Call { args, result, thrown, .. } = &body.calls[call];
                        definitions.extend(result.iter().chain(thrown).copied().map(entry));
                        uses.extend(args.iter().flatten().copied().map(entry));
                    }
                    _ => {}
                }
            }
            let [definitions, uses] =
                [definitions, uses].map(|it| Adjacency::new(body.vars.len(), it.into_iter()));
            Chains { definitions, uses }
        })
    }
}
