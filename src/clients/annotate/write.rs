//! Attaches a plan to a module.

use super::Plan;
use super::callees::KnownCall;
use super::scopes::Scopes;
use crate::frontend::llvm::api::{Attachment, Metadata, MetadataEditor, ModuleView, Opcode, Value};
use crate::frontend::llvm::{Lowered, root_of};
use crate::ir::ObjectId;
use crate::report::phrases::counted;
use rustc_hash::{FxHashMap, FxHashSet};

/// Names our domains, so that a later run can find and replace them.
const DOMAIN: &str = "tig-pta";
/// A longer chain of comparisons costs more than the indirect call.
const MOST_PROMOTED_CALLEES: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub accesses: usize,
    pub scopes: usize,
    pub calls: usize,
    pub promoted: usize,
}

impl std::fmt::Display for Counts {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { accesses, scopes, calls, promoted } = *self;
        let plural = if accesses == 1 { "" } else { "es" };
        let (scopes, calls) = (counted(scopes, "alias scope"), counted(calls, "call"));
        write!(
            out,
            "{scopes} over {accesses} access{plural}, {calls} with known callees, {promoted} made direct"
        )
    }
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.accesses += other.accesses;
        self.scopes += other.scopes;
        self.calls += other.calls;
        self.promoted += other.promoted;
    }
}

/// `counterpart` maps a value of the module that was lowered to the same one in `module`.
/// Returns the functions that changed.
pub fn write<'m, 'l>(
    module: ModuleView<'m>,
    plan: &Plan,
    lowered: &Lowered<'l>,
    counterpart: impl Fn(Value<'l>) -> Option<Value<'m>>,
    promote: bool,
) -> Vec<(ObjectId, Value<'m>, Counts)> {
    let is_function = |&&(_, value): &&(ObjectId, Value)| value.is_function();
    let functions = || lowered.values.iter().filter(is_function);
    let mut writer = Writer {
        editor: MetadataEditor::new(module),
        callees: functions().filter_map(|&(id, it)| Some((id, counterpart(it)?))).collect(),
        callee_lists: FxHashMap::default(),
    };
    // The linker may yet bind a weak alias to other code.
    let replaceable: FxHashSet<_> =
        module.aliases().filter(|it| it.is_weak()).map(root_of).collect();
    writer.callees.retain(|_, function| !replaceable.contains(function));

    let mut changed = Vec::new();
    for &(object, function) in functions() {
        let Some(plan) = lowered.program.objects[object].function.map(|id| &plan[id]) else {
            continue;
        };
        let instructions = function.blocks().flat_map(Value::instructions);
        let instructions: Vec<_> = instructions.map(&counterpart).collect();
        let Some(function) = counterpart(function) else { continue };
        let mut counts = writer.add_scopes(function, &plan.scopes, &instructions);
        for call in &plan.calls {
            if let Some(instruction) = instructions[call.instruction as usize] {
                counts += writer.add_callees(instruction, call, promote);
            }
        }
        changed.extend((counts != Counts::default()).then_some((object, function, counts)));
    }
    changed
}

struct Writer<'m> {
    editor: MetadataEditor<'m>,
    callees: FxHashMap<ObjectId, Value<'m>>,
    /// By the address of a shared list; `None` if the module cannot name all of it.
    callee_lists: FxHashMap<*const ObjectId, Option<Metadata<'m>>>,
}

impl<'m> Writer<'m> {
    fn add_scopes(
        &self,
        function: Value<'m>,
        plan: &Scopes,
        instructions: &[Option<Value<'m>>],
    ) -> Counts {
        let accesses = plan.accesses.iter().filter_map(|access| {
            Some((instructions[access.instruction as usize].filter(is_plain_access)?, access))
        });
        let accesses: Vec<_> = accesses.collect();
        if accesses.is_empty() {
            return Counts::default();
        }
        self.remove_our_scopes(function);
        let domain = self.editor.unique_node(&[self.editor.text(DOMAIN)]);
        let scopes: Vec<_> = (0..plan.count).map(|_| self.editor.unique_node(&[domain])).collect();
        for (instruction, access) in &accesses {
            let own = access.scope.map(|scope| scopes[scope as usize]);
            let apart = (0..).zip(&scopes).filter(|(bit, _)| access.apart_from >> bit & 1 == 1);
            self.extend(*instruction, Attachment::AliasScope, own);
            self.extend(*instruction, Attachment::NoAlias, apart.map(|(_, &scope)| scope));
        }
        Counts { accesses: accesses.len(), scopes: scopes.len(), ..Counts::default() }
    }

    /// Scopes of other domains are unaffected by ours.
    fn extend(
        &self,
        instruction: Value<'m>,
        kind: Attachment,
        scopes: impl IntoIterator<Item = Metadata<'m>>,
    ) {
        let mut list = self.editor.list(instruction, kind);
        list.extend(scopes);
        self.editor.set_list(instruction, kind, &list);
    }

    fn remove_our_scopes(&self, function: Value<'m>) {
        let is_ours = |scope: &Metadata<'m>| {
            let domain = self.editor.operand(*scope, 1);
            domain.and_then(|domain| self.editor.operand(domain, 1))
                == Some(self.editor.text(DOMAIN))
        };
        for instruction in function.blocks().flat_map(Value::instructions) {
            for kind in [Attachment::AliasScope, Attachment::NoAlias] {
                let mut list = self.editor.list(instruction, kind);
                if list.iter().any(is_ours) {
                    list.retain(|scope| !is_ours(scope));
                    self.editor.set_list(instruction, kind, &list);
                }
            }
        }
    }

    fn add_callees(&mut self, call: Value<'m>, known: &KnownCall, promote: bool) -> Counts {
        let callees = || -> Option<Vec<_>> {
            known.callees.iter().map(|object| self.callees.get(object).copied()).collect()
        };
        if call.callee().is_constant() {
            return Counts::default();
        }
        if promote
            && known.callees.len() <= MOST_PROMOTED_CALLEES
            && callees().is_some_and(|callees| self.editor.make_direct(call, &callees))
        {
            return Counts { promoted: 1, ..Counts::default() };
        }
        let list = *(self.callee_lists.entry(known.callees.as_ptr()))
            .or_insert_with(|| Some(self.editor.function_list(&callees()?)));
        let Some(list) = list else { return Counts::default() };
        if self.editor.attached(call, Attachment::Callees).is_none() {
            self.editor.attach(call, Attachment::Callees, Some(list));
        }
        Counts { calls: 1, ..Counts::default() }
    }
}

/// Volatile and atomic accesses are left for the optimizer to treat as it does.
fn is_plain_access(instruction: &Value) -> bool {
    match instruction.opcode() {
        Some(Opcode::LLVMLoad | Opcode::LLVMStore) => !instruction.is_volatile(),
        _ => instruction.is_memory_intrinsic() && instruction.operand(3).integer() == Some(0),
    }
}
