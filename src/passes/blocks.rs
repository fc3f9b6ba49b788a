//! Gives the blocks of the heap the types that the source has for them.

use crate::ir::*;

/// Must follow all that adds objects. A block has the type of the result that brings it.
pub fn type_blocks(program: &mut Program) {
    let Program { functions, objects, source_types: types, typing, .. } = program;
    for body in functions.iter().map(|it| &it.body).filter(|it| !it.source.results.is_empty()) {
        for (statement, origin) in body.statements.iter().zip(&body.origins) {
            if let Statement::Allocate { object, .. } = *statement
                && objects[object].kind == ObjectKind::Heap
            {
                types
                    .of_objects
                    .extend(body.source.result(origin.instruction).map(|it| (object, it)));
            }
        }
    }
    let Some(typing) = typing else { return };
    for (&(original, context), &copy) in &typing.copies {
        match context {
            HeapContext::Call(caller, call) => {
                let body = &functions[caller].body;
                let asked = body.source.result(body.calls[call].origin.instruction);
                let found = types
                    .of_objects
                    .get(&original)
                    .copied()
                    .filter(|&it| types.record(it).is_some());
                types.of_objects.extend(found.or(asked).map(|it| (copy, it)));
            }
            HeapContext::Carved(_, purpose @ Purpose::KeptIn(member)) => {
                let Some(steps) = steps_to(member, &typing.layouts, types) else { continue };
                let named = format!("kept in {}", types.field_name(&steps));
                objects[copy].name = objects[copy].name.replace(&typing.describe(purpose), &named);
            }
            HeapContext::Carved(..) => {}
        }
    }
}

/// `None` unless a record has the name and size of the member's layout.
fn steps_to(member: Member, layouts: &Layouts, types: &SourceTypes) -> Option<Vec<MemberId>> {
    let layout = &layouts.list[member.layout];
    let name = layout.name.split_once(' ')?.1;
    let is_it = |it: &&(String, SourceTypeId)| {
        it.0 == name && types.list[it.1].size == u64::from(layout.size)
    };
    types.steps_at(types.names.iter().find(is_it)?.1, layouts.leaf(member).offset.into())
}
