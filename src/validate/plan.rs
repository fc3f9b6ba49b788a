//! What to watch in a run, in terms of the IR.

use super::{Subject, accesses};
use crate::frontend::llvm::api::{self, Layout, ModuleView};
use crate::ir::*;
use crate::support::dense_id;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

dense_id!(ProbeId);

#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub kind: ProbeKind,
    pub function: FunctionId,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug)]
pub enum ProbeKind {
    Entry,
    Site(Site),
    /// A copy, a fill or an atomic update; or, where members are watched, an access of a variable.
    OtherAccess(Site),
    IndirectCall,
}

impl ProbeKind {
    pub fn access(&self) -> Option<&Site> {
        match self {
            Self::Site(site) | Self::OtherAccess(site) => Some(site),
            Self::Entry | Self::IndirectCall => None,
        }
    }
}

#[derive(Default)]
pub struct Plan {
    pub probes: IndexVec<ProbeId, Probe>,
    pub entries: FxHashMap<FunctionId, ProbeId>,
    pub call_at: FxHashMap<Spot, ProbeId>,
    /// Two for a copy of memory.
    pub accesses_at: FxHashMap<Spot, SmallVec<[ProbeId; 2]>>,
    /// The heap objects of each modelled call, and of each modelled function's own body. A run
    /// cannot tell those of one call apart, and tags them all with the first.
    pub allocations: FxHashMap<ObjectId, Vec<ObjectId>>,
    pub allocation_at: FxHashMap<Spot, ObjectId>,
    /// The tags of blocks within which a user's model may mean its object to start anywhere.
    pub unmeasured: FxHashSet<ObjectId>,
    /// The objects that a call of an allocation wrapper has to itself.
    pub copies_at: FxHashMap<Spot, Vec<ObjectId>>,
    /// The last stack object that each instruction makes.
    pub stack_object_at: FxHashMap<Spot, ObjectId>,
}

impl Plan {
    pub fn new(subject: &Subject) -> Self {
        let (mut plan, program) = (Self::default(), subject.program);
        let values: FxHashMap<_, _> = subject.values.iter().copied().collect();
        let layout = ModuleView::new(&subject.linked.module).layout();
        for (id, function) in program.functions.iter_enumerated() {
            if function.kind == FunctionKind::Defined {
                plan.add_probes(subject, id, values[&function.object], layout);
            }
            plan.add_allocations(program, id);
            plan.add_unmeasured(subject, id);
        }
        plan
    }

    fn add_probes(
        &mut self,
        subject: &Subject,
        function: FunctionId,
        code: api::Value,
        layout: Layout,
    ) {
        let program = subject.program;
        let position = program.objects[program.functions[function].object].position;
        let origin = Origin { instruction: 0, position };
        let entry = self.probes.push(Probe { kind: ProbeKind::Entry, function, origin });
        self.entries.insert(function, entry);
        let body = program.body(function);
        let instructions: Vec<_> = code.blocks().flat_map(api::Value::instructions).collect();
        let sites = body.sites.iter().map(|&site| (ProbeKind::Site(site), site.origin));
        let mut others = accesses::other_than_sites(body, &instructions, layout);
        if subject.watches_members {
            others.extend(accesses::of_variables(body, &instructions));
        }
        let others = others.into_iter();
        let others = others.map(|site| (ProbeKind::OtherAccess(site), site.origin));
        for (kind, origin) in sites.chain(others) {
            let probe = self.probes.push(Probe { kind, function, origin });
            self.accesses_at.entry((function, origin.instruction)).or_default().push(probe);
        }
        for &Call { origin, .. } in body.calls.iter().filter(|call| is_probed(call)) {
            let probe = self.probes.push(Probe { kind: ProbeKind::IndirectCall, function, origin });
            self.call_at.insert((function, origin.instruction), probe);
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

    /// A run knows where the object of a user's model starts only from a direct call that returns
    /// it with a size.
    fn add_unmeasured(&mut self, subject: &Subject, id: FunctionId) {
        let function = &subject.program.functions[id];
        if subject.users_model(id).is_some() {
            self.unmeasured.insert(function.object);
        }
        for call in &function.body.calls {
            if let Some(model) = call.callee.direct().and_then(|it| subject.users_model(it))
                && let Some(&tag) = self.allocation_at.get(&(id, call.origin.instruction))
                && (model.result_size().is_none() || self.allocations[&tag].len() > 1)
            {
                self.unmeasured.insert(tag);
            }
        }
    }
}

/// The calls that a model makes happen inside a library, out of sight.
pub fn is_probed(call: &Call) -> bool {
    call.kind == CallKind::Plain && matches!(call.callee, Callee::Indirect(_))
}
