//! Acts on a set of addresses once, for all the ports that ask the same of it.

use super::Engine;
use super::calls::Ends;
use crate::ir::ObjectKind;
use crate::pta::subset::bits::Bits;
use crate::pta::subset::graph::Node;
use crate::pta::subset::keys::Key;
use crate::pta::subset::locations::{Kind, Location};
use crate::pta::subset::records::Record;
use crate::pta::subset::template::Action;
use crate::support::bits::Word;

impl Engine<'_> {
    pub fn act_on_set(&mut self, kind: Kind, set: Bits, action: Action, port: Node) {
        if let [word] = *self.graph.space.pool.words(set) {
            return self.act_on_word(kind, word, action, port);
        }
        let hub = self.set_hubs.get(&(kind, set, action)).copied().unwrap_or_else(|| {
            let hub = self.graph.add_nodes(action.port_size());
            self.set_hubs.insert((kind, set, action), hub);
            for word in self.graph.space.pool.words(set).to_vec() {
                self.act_on_word(kind, word, action, hub);
            }
            hub
        });
        self.join(action, port, hub);
    }

    /// Sets that differ a little still share most of their words.
    fn act_on_word(&mut self, kind: Kind, word: Word, action: Action, port: Node) {
        if let Some(number) = word.only_member() {
            return self.act(self.graph.space.location(kind, number), action, port);
        }
        let hub = self.word_hubs.get(&(kind, word, action)).copied().unwrap_or_else(|| {
            let hub = self.graph.add_nodes(action.port_size());
            self.word_hubs.insert((kind, word, action), hub);
            for number in word.members() {
                self.act(self.graph.space.location(kind, number), action, hub);
            }
            hub
        });
        self.join(action, port, hub);
    }

    fn join(&mut self, action: Action, port: Node, hub: Node) {
        match action {
            Action::Write(..) | Action::Read(.., Key::Spill) => self.graph.add_copy(port, hub),
            Action::Read(..) | Action::Call(..) => self.graph.add_copy(hub, port),
        }
        (1..action.port_size()).for_each(|index| self.graph.add_copy(port + index, hub + index));
    }

    pub fn act(&mut self, location: Location, action: Action, port: Node) {
        let (program, instance) = (self.linker.program(), location.instance);
        let object = &program.objects[self.graph.space.instances.object(instance)];
        let record =
            object.class.map(|it| Record { program, instance, class: &program.types.list[it] });
        let graph = &mut self.graph;
        match (action, record) {
            (Action::Read(field, ..), Some(record)) => {
                self.records.read(graph, &record, field, port)
            }
            (Action::Write(field, ..), Some(record)) => {
                self.records.write(graph, &record, field, port)
            }
            (Action::Read(..) | Action::Write(..), None) => self.access(location, action, port),
            (Action::Call(_, context), _) => {
                let is_handover =
                    self.handovers.text.is_some() && object.kind == ObjectKind::External;
                if let Some(callee) = object.function.filter(|_| !is_handover) {
                    let args = (1..action.port_size()).map(|index| Some(port + index)).collect();
                    self.enter(Ends { args, result: Some(port), thrown: None }, callee, context);
                }
            }
        }
    }
}
