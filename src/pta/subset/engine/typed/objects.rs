//! Makes objects of the program out of the instances that solving told apart.

use crate::ir::*;
use crate::pta::subset::contexts::Element;
use crate::pta::subset::engine::typed::Pools;
use crate::pta::subset::engine::{Engine, FixedPoint};
use crate::pta::subset::entry;
use crate::pta::subset::instances::Instance;

enum Identity {
    Object(ObjectId),
    Copy(ObjectId, HeapContext),
}

/// An arena is shown as its site, which is how a reader knows that it meets what is carved from it.
fn identity(
    program: &Program,
    pools: &Pools,
    (instance, object, context): (Instance, ObjectId, Element),
) -> Identity {
    match context {
        _ if pools.arenas.contains(&instance) => Identity::Object(program.site_of(object)),
        Element::Carved(carving) => {
            let (pool, purpose) = pools.carvings[carving];
            Identity::Copy(object, HeapContext::Carved(pool, purpose))
        }
        Element::Call(caller, call) if program.objects[object].kind == ObjectKind::Heap => {
            Identity::Copy(object, HeapContext::Call(caller, call))
        }
        _ => Identity::Object(object),
    }
}

impl Engine<'_> {
    pub fn start_typing(&mut self) {
        let typing = self.linker.program().typing.as_ref();
        let Some(typing) = typing.filter(|_| self.policy.heeds_types) else { return };
        self.handovers.text = typing.foreign_text;
        self.memory.keys.find_private(typing);
        self.graph.space.guards.layouts = Some(typing.layouts.clone());
        // An initializer may be the first to take the address of one.
        for object in typing.declared.keys().copied().collect::<Vec<_>>() {
            if self.linker.program().objects[object].kind == ObjectKind::Global {
                self.learn_type(object, Element::Star);
            }
        }
        self.find_header_keys();
    }

    pub fn learn_type(&mut self, object: ObjectId, context: Element) {
        let Some(typing) = &self.linker.program().typing else { return };
        let own = typing.type_of(object);
        let found = match context {
            Element::Carved(carving) => match self.pools.carvings[carving].1 {
                Purpose::Struct(layout) => typing.carved.get(&layout).copied(),
                _ => None,
            },
            // An allocator's own struct may be a header, before the block or at its start.
            Element::Call(caller, call) if typing.issued.contains(&object) => {
                let request = typing.of(caller).request(call).and_then(|it| it.fresh);
                own.filter(|it| it.is_closed).or(request)
            }
            _ => own,
        };
        let space = &mut self.graph.space;
        let instance = space.instance(object, context);
        *entry(&mut space.guards.types, instance) = found;
    }
}

pub fn add_objects(program: &mut Program, solved: &FixedPoint) {
    let instances = solved.graph.space.instances.iter();
    let mut copies = Vec::new();
    for found @ (instance, object, _) in instances {
        if solved.pools.arenas.contains(&instance) {
            let site = program.site_of(object);
            program.objects[site].has_copies = true;
            program.typing.iter_mut().for_each(|typing| typing.arenas.extend([site]));
        } else if let Identity::Copy(object, context) = identity(program, &solved.pools, found) {
            copies.push(((object, context), solved.graph.space.guards.types[instance]));
        }
    }
    copies.sort_unstable_by_key(|it| it.0);
    for (key @ (object, context), found) in copies {
        let copy = copy_of(program, object, context);
        let copy = program.objects.push(copy);
        program.objects[object].has_copies = true;
        if let Some(typing) = &mut program.typing {
            typing.copies.insert(key, copy);
            typing.allocated.extend(found.map(|it| (copy, it)));
        }
    }
}

fn copy_of(program: &Program, id: ObjectId, context: HeapContext) -> Object {
    let object = &program.objects[id];
    let copy = Object { copy_of: Some(program.site_of(id)), has_copies: false, ..object.clone() };
    match context {
        HeapContext::Call(caller, call) => {
            let Call { callee, origin, .. } = program.body(caller).calls[call];
            let callee = program.callee_name(callee).unwrap_or("<allocator>");
            let name = program.name_of_call(caller, callee, origin);
            Object { name, position: origin.position, ..copy }
        }
        HeapContext::Carved(pool, purpose) => {
            let what = program.typing.as_ref().map(|it| it.describe(purpose)).unwrap_or_default();
            let name = format!("{}:{}<{what}>", object.name, program.functions[pool].name);
            Object { name, size: None, initializers: Vec::new(), ..copy }
        }
    }
}

/// `program` has been given its objects, by this run or by another like it.
pub fn name_objects(program: &Program, FixedPoint { graph, pools, .. }: &mut FixedPoint) {
    let Some(typing) = &program.typing else { return };
    graph.space.instances.rename(|instance, object, context| {
        match identity(program, pools, (instance, object, context)) {
            Identity::Object(object) => object,
            Identity::Copy(object, context) => {
                typing.copies.get(&(object, context)).copied().unwrap_or(object)
            }
        }
    });
}
