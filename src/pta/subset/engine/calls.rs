//! Calls: choosing the callee and its context, and joining arguments to parameters.

use super::Engine;
use super::watchers::{Dispatch, Junction, Reaction};
use crate::ir::{CallId, CallKind, Callee, FunctionId, FunctionKind};
use crate::pta::subset::addresses::Addresses;
use crate::pta::subset::bits::Bits;
use crate::pta::subset::blocks::{Block, BlockId, Reached};
use crate::pta::subset::contexts::{ContextId, Element, for_receiver};
use crate::pta::subset::graph::Node;
use crate::pta::subset::locations::Kind;
use crate::pta::subset::template::Template;
use crate::pta::subset::views::Views;
use crate::support::Limit;
use smallvec::SmallVec;

/// A set of receivers with more callees than this is served through a hub.
const MOST_DIRECT_CALLEES: usize = 4;

/// The caller's side of a call.
pub struct Ends {
    pub args: SmallVec<[Option<Node>; 6]>,
    pub result: Option<Node>,
    pub thrown: Option<Node>,
}

/// Where one set of receivers sends a call. The receivers themselves have been delivered.
#[derive(Clone)]
pub enum Fanout {
    Direct(SmallVec<[BlockId; MOST_DIRECT_CALLEES]>),
    /// The result, what is thrown, and each argument but the receiver, joined to every callee.
    Hub(Node),
}

impl Engine<'_> {
    pub fn reach(&mut self, function: FunctionId, context: ContextId) -> BlockId {
        let context = if self.is_refined(function) { context } else { ContextId::ROOT };
        let blocks = &mut self.blocks;
        *blocks.ids.entry((function, context)).or_insert_with(|| {
            let reached = crate::pta::subset::entry(&mut blocks.functions, function)
                .get_or_insert_with(|| {
                    self.linker.load(function);
                    let program = self.linker.program();
                    let typing = program.typing.as_ref().filter(|_| self.policy.heeds_types);
                    let views =
                        typing.map(|it| Views::new(program, it, function, &mut self.memory.keys));
                    let template =
                        Template::of(program, program.body(function), self.fields, views);
                    Box::new(Reached { template, blocks: Vec::new() })
                });
            let base = self.graph.add_nodes(reached.template.slot_count);
            let id = blocks.list.push(Block { function, context, base });
            reached.blocks.push(id);
            self.unbuilt.push(id);
            id
        })
    }

    /// That is known only once it is loaded.
    fn is_refined(&mut self, function: FunctionId) -> bool {
        if self.policy.is_selective {
            self.linker.load(function);
        }
        self.policy.refines_function(self.linker.program(), function)
    }

    pub fn build_call(&mut self, caller: BlockId, id: CallId) {
        let block = self.blocks.list[caller];
        let program = self.linker.program();
        let call = &program.body(block.function).calls[id];
        let mut callee = call.callee;
        if let (Callee::Virtual(_), true) = (callee, program.types.ignores_receivers) {
            let Some(stand_in) = program.known_callee(callee) else { return };
            callee = Callee::Direct(stand_in);
        }
        let is_unmodelled =
            |&it: &FunctionId| program.functions[it].kind == FunctionKind::Unmodelled;
        if let Some(callee) = self.handovers.text.and(callee.direct()).filter(is_unmodelled) {
            return self.enter_unseen_code(caller, id, callee);
        }
        let has_receiver = callee.direct().is_none_or(|it| program.body(it).has_receiver);
        let pattern = match call.kind {
            CallKind::Initializer => ContextId::ROOT,
            _ => self.merge(block, id, has_receiver),
        };
        let ends = self.ends(block, id);
        let pattern = match callee.direct().filter(|_| self.policy.is_selective) {
            Some(callee) if !self.is_refined(callee) => ContextId::ROOT,
            _ => pattern,
        };
        match callee {
            Callee::Direct(callee) if !self.contexts.depends_on_receiver(pattern) => {
                self.enter(ends, callee, pattern);
            }
            _ => {
                if let Some(&Some(receiver)) = ends.args.first() {
                    let arity = ends.args.len() as u32;
                    let dispatch =
                        Dispatch { caller, call: id, pattern, callee, arity, joined: None };
                    self.watch(receiver, Reaction::Dispatch(dispatch));
                }
            }
        }
    }

    pub fn merge(&mut self, caller: Block, call: CallId, has_receiver: bool) -> ContextId {
        let context = self.contexts.get(caller.context);
        let program = self.linker.program();
        let merged = self.policy.merge(program, (caller.function, call), context, has_receiver);
        merged.map_or(ContextId::ROOT, |merged| self.contexts.intern(merged))
    }

    pub fn ends(&self, caller: Block, call: CallId) -> Ends {
        let call = &self.linker.program().body(caller.function).calls[call];
        let node = |var| self.blocks.node(caller, var);
        let args = call.args.iter().copied().map(node).collect();
        Ends { args, result: node(call.result), thrown: node(call.thrown) }
    }

    pub fn enter(&mut self, mut ends: Ends, function: FunctionId, context: ContextId) {
        let callee = self.reach(function, context);
        if let Some(carved) = self.carved_result(callee, context) {
            self.copy(Some(carved), ends.result.take());
        }
        self.link(&ends, callee);
    }

    fn link(&mut self, ends: &Ends, callee: BlockId) {
        let callee = self.blocks.list[callee];
        let own = &self.blocks.template(callee).interface;
        let node = |slot: Option<_>| slot.map(|it| callee.node(it));
        let args = ends.args.iter().enumerate().map(|(at, &arg)| (arg, node(own.receiver(at))));
        let results = [(node(own.result), ends.result), (node(own.thrown), ends.thrown)];
        for (from, to) in args.chain(results) {
            if let (Some(from), Some(to)) = (from, to) {
                self.graph.add_copy(from, to);
            }
        }
    }

    pub fn dispatch(&mut self, dispatch: &mut Dispatch, receivers: Bits) {
        let Dispatch { callee, pattern, arity, .. } = *dispatch;
        let key = (receivers, callee, pattern, arity);
        let fanout = self.fanouts.get(&key).cloned().unwrap_or_else(|| {
            let fanout = self.fan_out(receivers, callee, pattern, arity as usize);
            self.fanouts.insert(key, fanout.clone());
            fanout
        });
        let mut ends = None;
        let mut join = |junction| {
            let Dispatch { caller, call, joined, .. } = dispatch;
            let is_new = joined.replace(junction) != Some(junction)
                && match junction {
                    Junction::Callee(callee) => self.linked.insert((*caller, *call, callee)),
                    Junction::Hub(_) => true,
                };
            if is_new {
                let ends = ends.get_or_insert_with(|| self.ends(self.blocks.list[*caller], *call));
                ends.args[0] = None;
                self.join_call(ends, junction);
            }
        };
        match fanout {
            Fanout::Direct(callees) => callees.into_iter().map(Junction::Callee).for_each(join),
            Fanout::Hub(hub) => join(Junction::Hub(hub)),
        }
    }

    fn join_call(&mut self, ends: &Ends, junction: Junction) {
        let hub = match junction {
            Junction::Callee(callee) => return self.link(ends, callee),
            Junction::Hub(hub) => hub_ends(hub, ends.args.len()),
        };
        self.copy(hub.result, ends.result);
        self.copy(hub.thrown, ends.thrown);
        ends.args.iter().zip(hub.args).for_each(|(&from, to)| self.copy(from, to));
    }

    fn fan_out(&mut self, set: Bits, callee: Callee, pattern: ContextId, arity: usize) -> Fanout {
        let (mut arrivals, mut callees) = (Vec::new(), Vec::new());
        let pool = &self.graph.space.pool;
        let most = self.graph.space.limits.most(Limit::ReceiversWithoutRoute);
        let is_shared =
            pool.members(set).nth(most).is_some() && !self.contexts.names_a_call(pattern);
        let mut routes = std::mem::take(&mut self.routes);
        for word in pool.words(set).to_vec() {
            let mut route =
                is_shared.then(|| routes.entry((callee, pattern, word.position)).or_default());
            for number in route.as_ref().map_or(word, |route| route.unknown(word)).members() {
                let block = self.callee_for(number, callee, pattern);
                route.iter_mut().for_each(|route| route.insert(number, block));
                arrivals.extend(block.map(|block| (block, number)));
            }
            for block in route.iter().flat_map(|route| route.callees(word)) {
                if !callees.iter().rev().take(MOST_DIRECT_CALLEES).any(|&it| it == block.raw()) {
                    callees.push(block.raw());
                }
            }
        }
        self.routes = routes;
        arrivals.sort_unstable();
        for same in arrivals.chunk_by(|a, b| a.0 == b.0) {
            callees.push(same[0].0.raw());
            self.deliver(same[0].0, same.iter().map(|&(_, number)| number).collect());
        }
        callees.sort_unstable();
        callees.dedup();
        if callees.len() <= MOST_DIRECT_CALLEES {
            return Fanout::Direct(callees.into_iter().map(BlockId::from_raw).collect());
        }
        let key = (self.graph.space.pool.set_of(&mut callees), arity as u32);
        Fanout::Hub(self.call_hubs.get(&key).copied().unwrap_or_else(|| {
            let hub = self.graph.add_nodes(arity + 1);
            self.call_hubs.insert(key, hub);
            let ends = hub_ends(hub, arity);
            callees.into_iter().for_each(|callee| self.link(&ends, BlockId::from_raw(callee)));
            hub
        }))
    }

    fn deliver(&mut self, callee: BlockId, mut numbers: SmallVec<[u32; 8]>) {
        let block = self.blocks.list[callee];
        if let Some(this) = self.blocks.template(block).interface.receiver(0) {
            let mut receivers = Addresses::EMPTY;
            receivers[Kind::Whole] = self.graph.space.pool.set_of(&mut numbers);
            self.graph.add_addresses(block.node(this), receivers);
        }
    }

    /// `receiver` is the number of a `Whole` location.
    fn callee_for(&mut self, receiver: u32, callee: Callee, pattern: ContextId) -> Option<BlockId> {
        let space = &self.graph.space;
        let instance = || space.location(Kind::Whole, receiver).instance;
        let function = match (callee, space.classes[receiver as usize]) {
            (Callee::Direct(function), _) => function,
            (Callee::Virtual(selector), Some(class)) => self.linker.select(class, selector)?,
            _ => self.linker.program().objects[space.instances.object(instance())].function?,
        };
        let mut context = pattern;
        if self.contexts.depends_on_receiver(pattern) {
            let id = space.instances.object(instance());
            let made_in = self.policy.maker(self.linker.program(), id);
            let heap_context: Element = space.instances.context(instance());
            let filled = for_receiver(self.contexts.get(pattern), id, made_in, heap_context);
            context = self.contexts.intern(filled);
        }
        Some(self.reach(function, context))
    }
}

fn hub_ends(hub: Node, arity: usize) -> Ends {
    let args = (0..arity).map(|position| (position > 0).then(|| hub + 1 + position)).collect();
    Ends { args, result: Some(hub), thrown: Some(hub + 1) }
}
