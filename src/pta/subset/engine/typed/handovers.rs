//! Calls of unseen code, which finds no address in text and leaves none there.
//!
//! What is handed over as text does not escape. Unseen code may still return it, so it is kept in
//! the one cell of that code's own text, and is added to each unknown answer at the end.

use super::valves::MOST_TARGETS;
use crate::ir::*;
use crate::pta::subset::addresses::Addresses;
use crate::pta::subset::bits::Bits;
use crate::pta::subset::blocks::BlockId;
use crate::pta::subset::contexts::{ContextId, Element};
use crate::pta::subset::engine::Engine;
use crate::pta::subset::engine::calls::Ends;
use crate::pta::subset::engine::watchers::Reaction;
use crate::pta::subset::entry;
use crate::pta::subset::graph::Node;
use crate::pta::subset::guards::Filter;
use crate::pta::subset::instances::Instance;
use crate::pta::subset::keys::Key;
use crate::pta::subset::locations::{Kind, Location};
use crate::pta::subset::region::Region;
use crate::pta::subset::template::Action;
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Handovers {
    /// The type of unseen code's text, if text is confined.
    pub text: Option<LayoutId>,
    /// The indirect calls that have not reached unseen code, each with its pointer.
    calls: Vec<(BlockId, CallId, Node)>,
    callbacks: Vec<Callbacks>,
    called_back: FxHashSet<FunctionId>,
    args: Vec<Handover>,
    /// The ports of the accesses that take unseen code's text for something else.
    casts: FxHashSet<Node>,
    has_text: bool,
}

/// The call by which unseen code runs whatever has escaped.
#[derive(Clone, Copy)]
struct Callbacks {
    caller: BlockId,
    call: CallId,
    pointer: Node,
    port: Node,
}

#[derive(Clone, Copy)]
struct Handover {
    from: Node,
    /// Escapes.
    to: Node,
    is_text: bool,
    /// Only functions escape.
    is_lent: bool,
    passed: Addresses,
}

impl Handover {
    fn new(from: Node, to: Node) -> Self {
        Self { from, to, is_text: false, is_lent: false, passed: Addresses::EMPTY }
    }
}

impl Handovers {
    pub fn seen(&self) -> impl Iterator<Item = Addresses> {
        self.args.iter().map(|it| it.passed)
    }

    pub fn add_callbacks(&mut self, caller: BlockId, call: CallId, pointer: Node, port: Node) {
        self.callbacks.push(Callbacks { caller, call, pointer, port });
    }

    pub fn add_indirect_call(&mut self, caller: BlockId, call: CallId, pointer: Node) {
        self.calls.extend(self.text.map(|_| (caller, call, pointer)));
    }
}

impl Engine<'_> {
    /// `callee` lets all its arguments escape.
    pub fn enter_unseen_code(&mut self, caller: BlockId, call: CallId, callee: FunctionId) {
        let block = self.blocks.list[caller];
        let program = self.linker.program();
        let body = program.body(block.function);
        let Call { origin, result, .. } = body.calls[call];
        let kind = result.map(|it| body.vars[it]);
        let text = program.typing.as_ref().map(|it| it.of(block.function).text_at(origin));
        let (text, mut ends) = (text.unwrap_or_default(), self.ends(block, call));
        for (position, arg) in ends.args.iter_mut().enumerate() {
            let Some(from) = *arg else { continue };
            let to = *arg.insert(self.graph.add_nodes(1));
            let (is_text, is_lent) = (text.has_argument(position), text.lends(position));
            self.add_handover(Handover { is_text, is_lent, ..Handover::new(from, to) });
            if is_lent && !text.is_pure {
                let pointer = self.graph.add_nodes(1);
                self.add_access(pointer, Action::READ_ALL.with_key(Key::Unseen), to);
                self.graph.add_copy(from, pointer);
            }
        }
        if let Some((result, kind)) = ends.result.take_if(|_| text.result).zip(kind) {
            self.give_text(result, kind);
        }
        self.enter(ends, callee, ContextId::ROOT);
    }

    pub fn is_unseen_code(&self, function: FunctionId) -> bool {
        let typing = self.handovers.text.and(self.linker.program().typing.as_ref());
        typing.is_some_and(|it| it.of(function).is_unseen_code)
    }

    /// `port` has the result, and then the arguments, of unseen code's call.
    fn call_back(&mut self, callee: FunctionId, port: Node, arity: usize) {
        let program = self.linker.program();
        let text = program.typing.as_ref().map(|it| it.of(callee).own_text).unwrap_or_default();
        let body = program.body(callee);
        let kinds: Vec<_> =
            (0..arity).map(|at| body.receiver(at).map(|it| body.vars[it])).collect();
        let args = kinds.into_iter().enumerate().map(|(position, kind)| {
            if !text.has_argument(position) {
                return Some(port + 1 + position);
            }
            let arg = self.graph.add_nodes(1);
            self.give_text(arg, kind?);
            Some(arg)
        });
        let (args, result) = (args.collect(), self.graph.add_nodes(1));
        self.add_handover(Handover { is_text: text.result, ..Handover::new(result, port) });
        self.enter(Ends { args, result: Some(result), thrown: None }, callee, ContextId::ROOT);
    }

    pub fn text_instance(&mut self) -> Instance {
        let instance = self.graph.space.instance(Program::EXTERNAL, Element::Text);
        let of_text =
            self.handovers.text.map(|layout| ObjectType { layout, start: 0, is_closed: true });
        *entry(&mut self.graph.space.guards.types, instance) = of_text;
        instance
    }

    /// To print an unknown pointer does not make one of every count that is kept in a pointer.
    pub fn without_exposed_unknown(&mut self, at: Location, action: Action, port: Node) -> Node {
        let typing = self.linker.program().typing.as_ref().filter(|_| self.memory.has_keys);
        let object = self.graph.space.instances.object(at.instance);
        if typing.and_then(|it| it.exposed) != Some(object) || !matches!(action, Action::Write(..))
        {
            return port;
        }
        let instances = [Element::Star, Element::Text]
            .map(|it| self.graph.space.instance(Program::EXTERNAL, it));
        let to = self.graph.add_nodes(1);
        let known = instances.into_iter().fold(port, |from, it| self.without(it, from));
        self.watch(known, Reaction::Relay { to });
        to
    }

    pub fn without(&mut self, instance: Instance, from: Node) -> Node {
        let to = self.graph.add_nodes(1);
        self.graph.add_guard(from, to, Filter::Without(instance));
        to
    }

    fn add_handover(&mut self, handover: Handover) {
        let instance = self.text_instance();
        let area = self.area_of(instance);
        let kept = self.writer((area, Region::ALL, Key::Any));
        self.copy(Some(handover.from), kept);
        self.handovers.args.push(handover);
    }

    fn give_text(&mut self, to: Node, kind: VarKind) {
        if kind == VarKind::Data {
            return self.add_object(to, Program::FROM_INTEGER, Element::Star);
        }
        self.text_instance();
        let address = self.graph.space.foreign_text();
        self.graph.add_addresses(to, address);
        self.handovers.has_text = true;
    }

    fn call_back_what_escaped(&mut self) {
        for Callbacks { caller, call, pointer, port } in self.handovers.callbacks.clone() {
            let program = self.linker.program();
            let arity = program.body(self.blocks.list[caller].function).calls[call].args.len();
            let space = &self.graph.space;
            let code = space.locations(self.graph.addresses(pointer), Kind::Code);
            let callees =
                code.filter_map(|it| program.objects[space.instances.object(it.instance)].function);
            let callees: Vec<_> =
                callees.filter(|&it| self.handovers.called_back.insert(it)).collect();
            callees.into_iter().for_each(|callee| self.call_back(callee, port, arity));
        }
    }

    pub fn hand_over(&mut self) {
        let Some(unseen) = self.linker.program().objects[Program::EXTERNAL].function else {
            return;
        };
        let mut calls = std::mem::take(&mut self.handovers.calls);
        calls.retain(|&(caller, call, pointer)| {
            let code = Addresses::of_part((Kind::Code, self.graph.addresses(pointer)[Kind::Code]));
            let is_unseen = self.graph.space.points_into(code, Program::EXTERNAL);
            if is_unseen {
                self.enter_unseen_code(caller, call, unseen);
            }
            !is_unseen
        });
        self.handovers.calls = calls;

        self.call_back_what_escaped();

        let mut args = std::mem::take(&mut self.handovers.args);
        args.retain_mut(|it| self.let_escape(it));
        self.handovers.args = args;
        if self.handovers.has_text {
            self.follow_casts_of_text();
        }
    }

    /// A large set goes by the argument's type, and a small one by each object's. False once there
    /// is nothing more to decide.
    fn let_escape(&mut self, handover: &mut Handover) -> bool {
        let Handover { from, to, is_text, is_lent, .. } = *handover;
        let all = self.graph.addresses(from);
        if !is_lent && !self.graph.space.has_few_objects(all, MOST_TARGETS) {
            self.copy(Some(from).filter(|_| !is_text), Some(to));
            return false;
        }
        let mut escaping = Addresses::of_part((Kind::Code, all[Kind::Code]));
        for kind in [Kind::Whole, Kind::Field, Kind::Inside].into_iter().filter(|_| !is_lent) {
            let mut numbers: Vec<_> = self.graph.space.pool.members(all[kind]).collect();
            numbers
                .retain(|&it| self.may_hold_address(self.graph.space.location(kind, it), is_text));
            escaping[kind] = self.graph.space.pool.set_of(&mut numbers);
        }
        if std::mem::replace(&mut handover.passed, escaping) != escaping {
            self.graph.add_addresses(to, escaping);
        }
        true
    }

    fn may_hold_address(&mut self, Location { instance, .. }: Location, is_text: bool) -> bool {
        let area = self.area_of(instance);
        let program = self.linker.program();
        let known = self.graph.space.guards.types.get(instance).copied().flatten();
        // A pointer to an own struct is not unknown, so it must itself have every object.
        let goes_by_object = self.memory.keys.private.is_empty();
        let is_plain = known.zip(program.typing.as_ref()).map_or(is_text, |(it, typing)| {
            (it.is_closed && goes_by_object || is_text)
                && typing.layouts.list[it.layout].is_plain(program.pointer_size)
        });
        !is_plain || self.memory.has_words(area)
    }

    /// Where a pointer with few targets reads or writes a word of the text, that is no mistake of
    /// the analysis.
    fn follow_casts_of_text(&mut self) {
        let text = self.graph.space.foreign_text()[Kind::Inert];
        let mut casts = Vec::new();
        for (&node, watchers) in &self.watchers {
            let all = self.graph.addresses(node);
            let space = &mut self.graph.space;
            if all[Kind::Inert] == Bits::EMPTY
                || !space.has_few_objects(all, MOST_TARGETS)
                || space.pool.difference(text, all[Kind::Inert]) != Bits::EMPTY
            {
                continue;
            }
            casts.extend(watchers.iter().filter_map(|watcher| match watcher.reaction {
                Reaction::Act { action: Action::Call(..), .. } => None,
                Reaction::Act { action, port } if action.key() != Key::Number => {
                    Some((port, action))
                }
                _ => None,
            }));
        }
        casts.sort_unstable_by_key(|it| it.0);
        let instance = self.graph.space.instance(Program::EXTERNAL, Element::Star);
        for (port, action) in casts {
            if self.handovers.casts.insert(port) {
                let anywhere = Location { instance, at: Shift::ANY, tag: None };
                self.act(anywhere, action.with_key(Key::Any), port);
            }
        }
    }
}
