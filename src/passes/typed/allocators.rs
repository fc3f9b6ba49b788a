//! Picks the functions that are solved anew for each call, and the pools.
//!
//! Any choice of allocators is sound; it only decides where the time goes. They are the small
//! functions that may return new memory and have no say in what it is for.

use super::block_types::{Content, Starts};
use super::outputs::{Output, is_heap};
use super::purposes::Purposes;
use crate::ir::*;
use crate::support::Limit;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// An allocator that knows what it makes has at most this many statements, with its callees.
const MOST_CONSTRUCTOR_STATEMENTS: usize = 120;
/// The objects of one that is called in more places than this seldom stay apart.
const MOST_CONSTRUCTOR_CALLS: usize = 8;

#[derive(Clone, Default, PartialEq)]
struct Allocator {
    statements: usize,
    /// Those that its result may come from; itself, if it is one.
    pools: BTreeSet<FunctionId>,
    /// The struct that it takes its result for.
    layout: Option<LayoutId>,
    content: Content,
    starts: Starts,
    /// It may return memory that is not new.
    is_mixed: bool,
}

struct Finder<'a> {
    program: &'a Program,
    typing: &'a Typing,
    outputs: BTreeMap<FunctionId, Output>,
    callers: FxHashMap<FunctionId, Vec<(FunctionId, CallId)>>,
    address_taken: BTreeSet<FunctionId>,
    purposes: FxHashMap<FunctionId, Purposes>,
    found: FxHashMap<FunctionId, Allocator>,
    /// Those of them that a call through a pointer may run.
    indirect: Vec<FunctionId>,
    /// Of all the requests that a pool may serve with its object for each struct.
    carved: FxHashMap<LayoutId, (Content, Starts)>,
}

pub fn find(program: &Program, functions: &[FunctionId], typing: &mut Typing) {
    let mut finder = Finder::new(program, functions, typing);
    let is_candidate = |&it: &FunctionId| typing.levers.pools && typing.of(it).pool.is_some();
    let candidates: Vec<_> = functions.iter().copied().filter(is_candidate).collect();
    finder.search(&candidates);
    let pools = finder.true_pools(functions, &candidates);
    if pools != candidates {
        finder.search(&pools);
    }
    let requests: Vec<_> = functions.iter().map(|&it| finder.requests(it)).collect();
    let own_blocks: Vec<_> = functions.iter().flat_map(|&it| finder.own_blocks(it)).collect();
    let Finder { found, carved, outputs, .. } = finder;
    let is_generic = |it: &Allocator| it.is_mixed && it.layout.is_none();
    typing.reuses_blocks = found.values().any(is_generic)
        || functions.iter().any(|it| typing.of(*it).pool.is_some() && !pools.contains(it));
    let is_own = |it: &FunctionId| found.contains_key(it) && !pools.contains(it);
    typing.issued = outputs
        .iter()
        .filter(|it| is_own(it.0))
        .flat_map(|it| it.1.objects.keys())
        .copied()
        .collect();
    let own_types = own_blocks
        .into_iter()
        .filter_map(|(it, content)| Some((it, content.at(Some(Shift::NONE))?)));
    typing.allocated = own_types.collect();
    typing.carved = carved
        .into_iter()
        .filter_map(|(it, (content, starts))| Some((it, content.at(starts.carved)?)))
        .collect();
    let in_pools = pools.iter().flat_map(|&pool| {
        let views = super::struct_views(program.body(pool), typing.of(pool));
        views.filter(move |it| !program.body(pool).params.contains(&Some(it.0)))
    });
    typing.pool_headers = in_pools.map(|it| it.1.member.layout).collect();
    for (function, requests) in functions.iter().zip(requests) {
        let (own, is_pool) =
            (typing.functions.entry(*function).or_default(), pools.contains(function));
        own.pool.take_if(|_| !is_pool);
        (own.is_allocator, own.requests) = (found.contains_key(function) && !is_pool, requests);
    }
}

impl<'a> Finder<'a> {
    fn new(program: &'a Program, functions: &[FunctionId], typing: &'a Typing) -> Self {
        let mut callers = FxHashMap::<_, Vec<_>>::default();
        for &function in functions {
            for (id, call) in program.body(function).calls.iter_enumerated() {
                if let Some(callee) =
                    call.callee.direct().filter(|_| call.kind != CallKind::Replaced)
                {
                    callers.entry(callee).or_default().push((function, id));
                }
            }
        }
        let outputs = functions.iter().filter_map(|&function| {
            let size = program.body(function).statements.len();
            let is_small = !program.limits.is_passed(Limit::AllocatorStatements, size);
            let output = is_small.then(|| Output::of(program, typing.of(function), function))?;
            (!output.objects.is_empty() || !output.calls.is_empty()).then_some((function, output))
        });
        Self {
            program,
            typing,
            outputs: outputs.filter(|_| typing.levers.allocators).collect(),
            callers,
            address_taken: program.address_taken_functions(),
            purposes: FxHashMap::default(),
            found: FxHashMap::default(),
            indirect: Vec::new(),
            carved: FxHashMap::default(),
        }
    }

    fn search(&mut self, pools: &[FunctionId]) {
        self.found.clear();
        self.indirect.clear();
        self.carved.clear();
        for &pool in pools {
            let starts = Starts { fresh: None, carved: Some(Shift::NONE) };
            self.accept(pool, Allocator { pools: [pool].into(), starts, ..Allocator::default() });
        }
        let all: Vec<_> = self.outputs.keys().copied().collect();
        let (mut pending, mut visits) = (all.clone(), FxHashMap::default());
        while let Some(function) = pending.pop() {
            if pools.contains(&function) || !self.outputs.contains_key(&function) {
                continue;
            }
            let visits = visits.entry(function).or_insert(0);
            let Some(mut new) = self.assess(function) else { continue };
            // Allocators that call one another might go on changing each other's types.
            if self.program.limits.is_passed(Limit::AllocatorVisits, *visits) {
                (new.content, new.starts) = (Content::Various, Starts::default());
            }
            let (old, indirect) = (self.found.get(&function), self.indirect.len());
            let is_news = |old: &Allocator| {
                old.pools.len() < new.pools.len()
                    || (old.content, old.starts) != (new.content, new.starts)
            };
            if old.is_none_or(is_news) {
                *visits += 1;
                let is_indirect = self.indirect.contains(&function);
                self.accept(function, new);
                pending.extend(self.callers.get(&function).into_iter().flatten().map(|it| it.0));
                if is_indirect || self.indirect.len() > indirect {
                    pending.extend(all.iter().filter(|&&it| self.has_indirect_source(it)));
                }
            }
        }
    }

    fn has_indirect_source(&self, function: FunctionId) -> bool {
        let calls = &self.program.body(function).calls;
        self.outputs[&function].calls.keys().any(|&call| calls[call].callee.direct().is_none())
    }

    fn accept(&mut self, function: FunctionId, allocator: Allocator) {
        let is_generic = self.takes_number(function) && allocator.layout.is_none();
        let is_new = self.found.insert(function, allocator).is_none();
        if is_new && is_generic && self.address_taken.contains(&function) {
            self.indirect.push(function);
        }
    }

    fn takes_number(&self, function: FunctionId) -> bool {
        self.typing.of(function).signature.is_some_and(|it| self.typing.signatures[it].takes_number)
    }

    /// The allocators and pools that the call may run.
    fn callees(&self, caller: FunctionId, call: CallId) -> Vec<&Allocator> {
        let call = &self.program.body(caller).calls[call];
        if let Callee::Direct(callee) = call.callee {
            let is_idle = call.result.is_none() && self.program.body(callee).result.is_some();
            let is_run = call.kind != CallKind::Replaced;
            return self.found.get(&callee).filter(|_| is_run && !is_idle).into_iter().collect();
        }
        let signature = self.typing.of(caller).call(call.origin).filter(|_| call.result.is_some());
        let accepts =
            |&&it: &&FunctionId| signature.is_some_and(|call| self.typing.accepts(it, call));
        self.indirect.iter().filter(accepts).map(|it| &self.found[it]).collect()
    }

    /// The call of a wrapper that has been split no longer does.
    fn gives_result(&self, caller: FunctionId, call: CallId) -> bool {
        self.program.body(caller).calls[call].result.is_some()
    }

    fn purposes(&mut self, function: FunctionId) -> &Purposes {
        let new = || Purposes::new(self.program, self.typing, function);
        self.purposes.entry(function).or_insert_with(new)
    }

    fn purpose(&mut self, function: FunctionId, var: Option<Var>) -> Purpose {
        self.purposes(function).of(var)
    }

    /// Going by what `function` does with `var`, which gets a block at `origin`.
    fn own_content(&mut self, function: FunctionId, var: Option<Var>, origin: Origin) -> Content {
        let typing = self.typing;
        match layout_of(self.purpose(function, var)) {
            _ if self.purposes(function).is_mixed(var) => Content::Various,
            Some(layout) if typing.union_arms.contains(&layout) => Content::Various,
            // A struct of one member is a union, a link or a header, and says little.
            Some(layout) if typing.layouts.list[layout].leaves.len() > 1 => {
                let is_closed =
                    typing.of(function).passes_size(origin, typing.layouts.list[layout].size);
                Content::Struct { layout, is_closed }
            }
            _ => Content::Unused,
        }
    }

    fn block_from(&mut self, caller: FunctionId, id: CallId) -> (Content, Starts) {
        let (callees, mut starts) = (self.callees(caller, id), Starts::default());
        callees.iter().for_each(|it| starts.add(it.starts, Shift::NONE));
        let inner = callees.iter().map(|it| it.content).reduce(Content::or).unwrap_or_default();
        let Call { result, origin, .. } = self.program.body(caller).calls[id];
        (inner.then(self.own_content(caller, result, origin), &self.typing.layouts), starts)
    }

    /// The heap objects that `function` allocates.
    fn own_blocks(&mut self, function: FunctionId) -> Vec<(ObjectId, Content)> {
        let (program, body) = (self.program, self.program.body(function));
        let blocks =
            body.statements.iter().zip(&body.origins).filter_map(|(statement, &origin)| {
                let Statement::Allocate { to, object } = *statement else { return None };
                is_heap(program, object)
                    .then(|| (object, self.own_content(function, Some(to), origin)))
            });
        blocks.collect()
    }

    fn assess(&mut self, function: FunctionId) -> Option<Allocator> {
        let Output { objects, calls, is_mixed, vars } = self.outputs[&function].clone();
        let statements = self.program.body(function).statements.len();
        let (mut found, mut sources) =
            (Allocator { statements, is_mixed, ..Allocator::default() }, Vec::new());
        for (call, moved) in calls {
            let callees = self.callees(function, call);
            found.statements += callees.iter().map(|it| it.statements).max().unwrap_or(0);
            found.pools.extend(callees.iter().flat_map(|it| &it.pools));
            found.layout = found.layout.or(callees.iter().find_map(|it| it.layout));
            found.is_mixed |= callees.is_empty()
                && self.program.body(function).calls[call].kind == CallKind::Plain
                && self.gives_result(function, call);
            if !callees.is_empty() {
                sources.push((self.block_from(function, call), moved));
            }
        }
        if !objects.is_empty() {
            let starts = Starts { fresh: Some(Shift::NONE), carved: None };
            let own = self.own_blocks(function).into_iter();
            sources.extend(
                own.filter_map(|(it, content)| Some(((content, starts), *objects.get(&it)?))),
            );
        }
        if self.program.limits.is_passed(Limit::AllocatorStatements, found.statements) {
            return None;
        }
        // What comes before the result is the allocator's own header.
        let contents = sources
            .iter()
            .map(|&((it, _), moved)| if moved == Shift::NONE { it } else { Content::Unused });
        found.content = contents.reduce(Content::or)?;
        sources.into_iter().for_each(|((_, starts), moved)| found.starts.add(starts, moved));
        let own = vars.into_iter().find_map(|var| layout_of(self.purpose(function, Some(var))));
        found.layout = own.or(found.layout);
        // What a pool gives a constructor is of one type, whoever calls it.
        let is_constructor = !found.is_mixed
            && found.statements <= MOST_CONSTRUCTOR_STATEMENTS
            && self.callers.get(&function).is_none_or(|it| it.len() <= MOST_CONSTRUCTOR_CALLS)
            && (found.layout.is_none() || found.pools.is_empty());
        let is_worth_it = is_constructor
            || found.layout.is_none() && self.takes_number(function)
            || self.is_used_as_other_than(function, found.layout);
        is_worth_it.then_some(found)
    }

    fn is_used_as_other_than(&mut self, function: FunctionId, own: Option<LayoutId>) -> bool {
        let callers = self.callers.get(&function).cloned().unwrap_or_default();
        let layouts = callers.into_iter().filter_map(|(caller, call)| {
            layout_of(self.purpose(caller, self.program.body(caller).calls[call].result))
        });
        layouts.filter(|&it| Some(it) != own).collect::<FxHashSet<_>>().len() > 1
    }

    fn requests(&mut self, caller: FunctionId) -> Vec<(CallId, BlockRequest)> {
        let calls = self.program.body(caller).calls.iter_enumerated();
        let requests = calls.filter_map(|(id, call)| {
            let callees = self.callees(caller, id);
            let (layout, has_pool) =
                (callees.first()?.layout, callees.iter().any(|it| !it.pools.is_empty()));
            let purpose = match has_pool.then(|| self.purpose(caller, call.result)) {
                Some(own @ Purpose::Struct(_)) => own,
                own => layout.map(Purpose::Struct).or(own).unwrap_or(Purpose::Bytes),
            };
            let is_passed_on = self.found.contains_key(&caller)
                && self.outputs.get(&caller).is_some_and(|it| it.calls.contains_key(&id));
            let (content, starts) = self.block_from(caller, id);
            let fresh = content.at(starts.fresh);
            if let Some(layout) = layout_of(purpose).filter(|_| has_pool) {
                let (known, start) = self.carved.entry(layout).or_insert((content, starts));
                *known = known.or(content);
                start.add(starts, Shift::NONE);
            }
            Some((id, BlockRequest { purpose, fresh, is_passed_on }))
        });
        requests.collect()
    }

    /// A pool has memory of its own, and serves several purposes. A cursor over data that is
    /// already there has not, and a list of spare records of one type does not.
    fn true_pools(
        &mut self,
        functions: &[FunctionId],
        candidates: &[FunctionId],
    ) -> Vec<FunctionId> {
        let mut served: FxHashMap<_, FxHashSet<_>> = FxHashMap::default();
        let mut owners = FxHashSet::default();
        for &function in functions.iter().filter(|_| !candidates.is_empty()) {
            for (call, request) in self.requests(function) {
                owners.insert(function);
                let pools = self.callees(function, call).into_iter().flat_map(|it| &it.pools);
                for &pool in pools.filter(|_| !request.is_passed_on) {
                    served.entry(pool).or_default().insert(request.purpose);
                }
            }
        }
        let is_bump = |it: FunctionId| self.typing.of(it).pool != Some(Pool::FreeList);
        let bumps = candidates.iter().filter(|&&it| is_bump(it)).count();
        let is_true = |&pool: &FunctionId| {
            let allocates = self.program.body(pool).statements.iter().any(|statement| {
                matches!(*statement, Statement::Allocate { object, .. } if is_heap(self.program, object))
            });
            let has_memory = allocates
                || owners.contains(&pool)
                || self.typing.of(pool).pool == Some(Pool::Bump { is_static: true })
                || is_bump(pool) && bumps == 1;
            let purposes = served.get(&pool).into_iter().flatten();
            has_memory
                && purposes.filter(|&&it| is_bump(pool) || layout_of(it).is_some()).count() > 1
        };
        candidates.iter().copied().filter(is_true).collect()
    }
}

fn layout_of(purpose: Purpose) -> Option<LayoutId> {
    match purpose {
        Purpose::Struct(layout) => Some(layout),
        Purpose::KeptIn(_) | Purpose::Bytes => None,
    }
}
