//! What the roots mention, directly or not. Needs no points-to facts.

use super::*;
use index_vec::index_vec;

/// A function counts as reached once its address is, so this is a superset of what can run.
#[derive(Debug)]
pub struct Reachable {
    objects: IndexVec<ObjectId, bool>,
}

impl Reachable {
    pub fn find(program: &Program) -> Self {
        let mut objects = index_vec![false; program.objects.len()];
        let object_of = |function: FunctionId| program.functions[function].object;
        let mut pending: Vec<_> = program.roots.iter().copied().map(object_of).collect();
        while let Some(id) = pending.pop() {
            if std::mem::replace(&mut objects[id], true) {
                continue;
            }
            let object = &program.objects[id];
            pending.extend(object.initializers.iter().map(|initializer| initializer.target));
            let Some(function) = object.function else { continue };
            pending.push(object_of(function));
            if id != object_of(function) {
                continue;
            }
            let body = program.body(function);
            pending.extend(body.statements.iter().filter_map(|statement| match *statement {
                Statement::Allocate { object, .. } | Statement::AddressOf { object, .. } => {
                    Some(object)
                }
                Statement::Unknown { .. } | Statement::Escape { .. } => Some(Program::EXTERNAL),
                Statement::Call(call) => {
                    program.known_callee(body.calls[call].callee).map(object_of)
                }
                _ => None,
            }));
        }
        Self { objects }
    }

    pub fn has_object(&self, object: ObjectId) -> bool {
        self.objects[object]
    }

    pub fn has_function(&self, program: &Program, function: FunctionId) -> bool {
        self.objects[program.functions[function].object]
    }

    pub fn numbering(&self, program: &Program) -> Numbering {
        Numbering::new(program, |it| self.has_function(program, it))
    }

    pub fn objects(&self) -> impl Iterator<Item = ObjectId> {
        self.objects.iter_enumerated().filter_map(|(id, &reached)| reached.then_some(id))
    }

    pub fn functions(&self, program: &Program) -> impl Iterator<Item = FunctionId> {
        program.functions.indices().filter(|&function| self.has_function(program, function))
    }
}
