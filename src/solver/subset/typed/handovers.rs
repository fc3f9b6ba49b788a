//! Calls of unseen code, which finds no address in text and leaves none there.
//!
//! What is handed over as text does not escape. Unseen code may still return it, so it is kept in
//! the one cell of that code's own text, and is added to each unknown answer at the end.

use super::valves::MOST_TARGETS;
use crate::ir::*;
use crate::solver::subset::addresses::{Addresses, Kind, Location};
use crate::solver::subset::bits::Bits;
use crate::solver::subset::blocks::BlockId;
use crate::solver::subset::calls::Ends;
use crate::solver::subset::contexts::{ContextId, Element};
use crate::solver::subset::engine::Engine;
use crate::solver::subset::entry;
use crate::solver::subset::graph::Node;
use crate::solver::subset::keys::Key;
use crate::solver::subset::region::Region;
use crate::solver::subset::template::Action;
use crate::solver::subset::watchers::Duty;
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Handovers {
    /// The type of unseen code's text, if text is confined.
    pub text: Option<LayoutId>,
    /// The indirect calls that have not reached unseen code, each with its pointer.
    calls: Vec<(BlockId, CallId, Node)>,
    args: Vec<Handover>,
    /// The ports of the accesses that take unseen code's text for something else.
    casts: FxHashSet<Node>,
    has_text: bool,
}

#[derive(Clone, Copy)]
struct Handover {
    from: Node,
    /// Escapes.
    to: Node,
    is_text: bool,
}

impl Handovers {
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
        let gives_number = result.is_some_and(|it| body.vars[it] == VarKind::Data);
        let text = program.typing.as_ref().map(|it| it.of(block.function).text_at(origin));
        let (text, mut ends): (_, Ends) = (text.unwrap_or_default(), self.ends(block, call));

        let instance = self.graph.space.instance(Program::EXTERNAL, Element::Text);
        let of_text = self.handovers.text.map(|layout| ObjectType { layout, start: 0, is_closed: true });
        *entry(&mut self.graph.space.guards.types, instance) = of_text;
        let area = self.area_of(instance);
        let kept = self.writer((area, Region::ALL, Key::Any));
        for (position, arg) in ends.args.iter_mut().enumerate() {
            let Some(from) = *arg else { continue };
            let to = *arg.insert(self.graph.add_nodes(1));
            self.copy(Some(from), kept);
            self.handovers.args.push(Handover { from, to, is_text: text.has_argument(position) });
        }
        match ends.result.take_if(|_| text.result) {
            Some(result) if gives_number => self.add_object(result, Program::FROM_INTEGER, Element::Star),
            Some(result) => {
                let address = self.graph.space.foreign_text();
                self.graph.add_addresses(result, address);
                self.handovers.has_text = true;
            }
            None => {}
        }
        self.enter(ends, callee, ContextId::ROOT);
    }

    pub fn hand_over(&mut self) {
        let Some(unseen) = self.linker.program().objects[Program::EXTERNAL].function else { return };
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

        let mut args = std::mem::take(&mut self.handovers.args);
        args.retain(|&it| self.let_escape(it));
        self.handovers.args = args;
        if self.handovers.has_text {
            self.follow_casts_of_text();
        }
    }

    /// A large set goes by the argument's type, and a small one by each object's. False once there
    /// is nothing more to decide.
    fn let_escape(&mut self, Handover { from, to, is_text }: Handover) -> bool {
        let all = self.graph.addresses(from);
        if !self.graph.space.has_few_objects(all, MOST_TARGETS) {
            self.copy(Some(from).filter(|_| !is_text), Some(to));
            return false;
        }
        let mut escaping = Addresses::of_part((Kind::Code, all[Kind::Code]));
        for kind in [Kind::Whole, Kind::Field, Kind::Inside] {
            let mut numbers: Vec<_> = self.graph.space.pool.members(all[kind]).collect();
            numbers.retain(|&it| self.may_hold_address(self.graph.space.location(kind, it), is_text));
            escaping[kind] = self.graph.space.pool.set_of(&mut numbers);
        }
        self.graph.add_addresses(to, escaping);
        true
    }

    fn may_hold_address(&mut self, Location { instance, .. }: Location, is_text: bool) -> bool {
        let area = self.area_of(instance);
        let program = self.linker.program();
        let known = self.graph.space.guards.types.get(instance).copied().flatten();
        let is_plain = known.zip(program.typing.as_ref()).map_or(is_text, |(it, typing)| {
            (it.is_closed || is_text) && typing.layouts.list[it.layout].is_plain(program.pointer_size)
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
            casts.extend(watchers.iter().filter_map(|watcher| match watcher.duty {
                Duty::Act { action: Action::Call(..), .. } => None,
                Duty::Act { action, port } if action.key() != Key::Number => Some((port, action)),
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
