//! Where the objects start out that solving made, since no statement names them.

use super::*;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Births {
    of_objects: FxHashMap<ObjectId, Vec<ObjectId>>,
    of_purposes: FxHashMap<Purpose, Vec<ObjectId>>,
}

impl Births {
    pub fn new(program: &Program) -> Self {
        let mut births = Self::default();
        let Some(typing) = &program.typing else { return births };
        for (&(object, context), &copy) in &typing.copies {
            match context {
                HeapContext::Call(..) => births.of_objects.entry(object).or_default().push(copy),
                HeapContext::Carved(_, it) => births.of_purposes.entry(it).or_default().push(copy),
            }
        }
        // An arena goes by the name of its site.
        for (id, object) in program.objects.iter_enumerated() {
            let site = object.copy_of.filter(|site| typing.arenas.contains(site));
            site.into_iter().for_each(|site| births.of_objects.entry(id).or_default().push(site));
        }
        births
    }

    /// The variable that the statement may give such objects, and those.
    pub fn at(
        &self,
        program: &Program,
        function: FunctionId,
        statement: Statement,
    ) -> Option<(Var, &[ObjectId])> {
        match statement {
            Statement::Allocate { to, object } => Some((to, self.of_objects.get(&object)?)),
            Statement::Call(call) => {
                let purpose = program.typing.as_ref()?.of(function).request(call)?.purpose;
                Some((program.body(function).calls[call].result?, self.of_purposes.get(&purpose)?))
            }
            _ => None,
        }
    }
}
