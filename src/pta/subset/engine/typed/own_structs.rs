//! The program's own structs, which a linked library may keep, copy and give back, but not look into.

use crate::ir::{Guard, ObjectKind, Program};
use crate::pta::subset::contexts::Element;
use crate::pta::subset::engine::Engine;
use crate::pta::subset::engine::watchers::Reaction;
use crate::pta::subset::graph::Node;
use crate::pta::subset::keys::Key;
use crate::pta::subset::locations::Location;
use crate::pta::subset::region::Region;
use crate::pta::subset::template::Action;

impl Engine<'_> {
    /// Where the program takes a library's memory for its own struct, another object stands for it.
    pub fn without_unseen_memory(&mut self, from: Node, guard: Guard) -> Node {
        let typing = self.linker.program().typing.as_ref();
        if !typing.is_some_and(|it| it.own_structs.contains(&guard.member.layout)) {
            return from;
        }
        let unseen = self.graph.space.instance(Program::EXTERNAL, Element::Star);
        self.without(unseen, from)
    }

    /// What unseen code reads is unknown anyway, and its text would pass for an own struct.
    pub fn without_unseen_text(&mut self, action: Action, port: Node) -> Node {
        if self.memory.keys.private.is_empty() || !matches!(action, Action::Read(.., Key::Unseen)) {
            return port;
        }
        let (text, read) = (self.text_instance(), self.graph.add_nodes(1));
        let others = self.without(text, read);
        self.watch(others, Reaction::Relay { to: port });
        read
    }

    /// The library may copy a struct whole, so all that it has share their members' cells.
    pub fn hand_to_library(&mut self, location: Location, action: Action, port: Node) {
        let object = self.graph.space.instances.object(location.instance);
        if location.tag.is_some() || object == Program::EXTERNAL {
            return;
        }
        let area = self.area_of(location.instance);
        self.writer((area, Region::ALL, Key::Spill));
        self.reader((area, Region::ALL, Key::Spill));

        let program = self.linker.program();
        let Some(typing) = &program.typing else { return };
        let is_global = program.objects[object].kind == ObjectKind::Global;
        let Some(&layout) = typing.declared.get(&object).filter(|_| is_global) else { return };
        for key in self.memory.keys.untagged_private(typing, layout) {
            self.join_cell((area, Region::ALL, key), action, port);
        }
    }
}
