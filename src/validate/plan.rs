//! What to watch in a run, in terms of the IR.

use crate::ir::*;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

dense_id!(ProbeId);

/// An instruction, by its index within its function.
pub type Spot = (FunctionId, u32);

#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub kind: ProbeKind,
    pub function: FunctionId,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProbeKind {
    Entry,
    Access(Access),
    IndirectCall,
}

#[derive(Default)]
pub struct Plan {
    pub probes: IndexVec<ProbeId, Probe>,
    pub entries: FxHashMap<FunctionId, ProbeId>,
    /// The sites and indirect calls.
    pub probe_at: FxHashMap<Spot, ProbeId>,
    /// The heap objects of each modelled call, and of each modelled function's own body. A run
    /// cannot tell those of one call apart, and tags them all with the first.
    pub allocations: FxHashMap<ObjectId, Vec<ObjectId>>,
    pub allocation_at: FxHashMap<Spot, ObjectId>,
    /// The objects that a call of an allocation wrapper has to itself.
    pub copies_at: FxHashMap<Spot, Vec<ObjectId>>,
    /// The last stack object that each instruction makes.
    pub stack_object_at: FxHashMap<Spot, ObjectId>,
}

impl Plan {
    pub fn new(program: &Program) -> Self {
        let mut plan = Self::default();
        for (id, function) in program.functions.iter_enumerated() {
            if function.kind == FunctionKind::Defined {
                plan.add_probes(program, id);
            }
            plan.add_allocations(program, id);
        }
        plan
    }

    fn add_probes(&mut self, program: &Program, function: FunctionId) {
        let position = program.objects[program.functions[function].object].position;
        let origin = Origin { instruction: 0, position };
        let entry = self.probes.push(Probe { kind: ProbeKind::Entry, function, origin });
        self.entries.insert(function, entry);
        let body = program.body(function);
        let sites = body.sites.iter().map(|site| (ProbeKind::Access(site.access), site.origin));
        let calls = body.calls.iter().filter(|call| is_probed(call));
        for (kind, origin) in sites.chain(calls.map(|call| (ProbeKind::IndirectCall, call.origin)))
        {
            let probe = self.probes.push(Probe { kind, function, origin });
            self.probe_at.insert((function, origin.instruction), probe);
        }
    }

    fn add_allocations(&mut self, program: &Program, id: FunctionId) {
        let function = &program.functions[id];
        for (statement, origin) in function.body.statements.iter().zip(&function.body.origins) {
            let Statement::Allocate { object, .. } = *statement else { continue };
            let spot = (id, origin.instruction);
            if program.objects[object].kind == ObjectKind::Stack {
                self.stack_object_at.insert(spot, object);
            } else if program.objects[object].copy_of.is_some() {
                self.copies_at.entry(spot).or_default().push(object);
            } else {
                let tag = match function.kind {
                    FunctionKind::Defined => *self.allocation_at.entry(spot).or_insert(object),
                    _ => function.object,
                };
                self.allocations.entry(tag).or_default().push(object);
            }
        }
    }
}

/// The calls that a model makes happen inside a library, out of sight.
pub fn is_probed(call: &Call) -> bool {
    call.kind == CallKind::Plain && matches!(call.callee, Callee::Indirect(_))
}
