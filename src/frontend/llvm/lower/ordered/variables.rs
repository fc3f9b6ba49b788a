//! The variables of a function's source: where each is given a value, and where it is in scope.

use super::dominance::Dominance;
use super::{Binding, Ordering, is_followed};
use crate::frontend::llvm::api::{
    Declaration, Location, Opcode, SourceScope, Value, ValueKind, VariableChange, Whereabouts,
};
use crate::frontend::llvm::lower::function::FunctionLowerer;
use crate::ir::{Body, Point, SourceVariable, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::LazyCell;
use std::cmp::Reverse;

/// One assignment.
pub struct Change<'m> {
    /// `None` for a variable that is no pointer, whose assignment only has a line.
    pub local: Option<Var>,
    /// `None` if it is not known.
    pub value: Option<Value<'m>>,
    pub location: Option<(Location<'m>, SourceScope<'m>)>,
}

#[derive(Default)]
pub struct Variables<'m> {
    /// In the order of their locals.
    list: Vec<(SourceVariable, Option<SourceScope<'m>>)>,
    /// By the variable's identity in debug information, or else by its slot's name.
    locals: FxHashMap<Result<usize, String>, Var>,
    /// By the instruction that follows them.
    changes: FxHashMap<Value<'m>, Vec<Change<'m>>>,
    assigned: FxHashSet<Value<'m>>,
    bindings: Vec<Binding<'m>>,
    /// The last point in each scope itself.
    scope_ends: FxHashMap<SourceScope<'m>, Point>,
}

impl<'m> Variables<'m> {
    pub fn find(
        lowerer: &mut FunctionLowerer<'_, 'm>,
        body: &Body,
        ordering: &mut Ordering<'m>,
    ) -> Self {
        let (function, mut found) = (lowerer.function, Self::default());
        let has_source = function.function_declaration().is_some();
        let assignments = ordering.assignments.remove(&function).unwrap_or_default();
        // The records that promotion leaves for these have no lines.
        let promoted: FxHashSet<_> =
            assignments.iter().filter_map(|it| it.slot.1).map(Declaration::identity).collect();
        let mut changes = function.variable_changes();
        changes.retain(|it| !promoted.contains(&it.variable.identity()));
        let (source, types) =
            (&mut lowerer.module.source, &mut lowerer.module.program.source_types);
        let mut local_of = |found: &mut Self,
                            variable: Option<Declaration<'m>>,
                            slot: &str,
                            is_in_memory| {
            let key = variable.map(Declaration::identity).ok_or_else(|| slot.to_owned());
            *found.locals.entry(key).or_insert_with(|| {
                let name = variable
                    .map_or(format!("%{slot}"), |it| String::from_utf8_lossy(it.name).into_owned());
                let source_type =
                    variable.and_then(|it| source.as_mut()?.add(it.source_type(function)?, types));
                let (local, scope) = (Var::local(found.list.len()), Point::MAX..Point::MAX);
                let described =
                    SourceVariable { name, local, is_in_memory, class: None, source_type, scope };
                found.list.push((described, variable.and_then(Declaration::scope)));
                local
            })
        };
        for VariableChange { variable, value, .. } in &changes {
            if let Some((_, whereabouts)) =
                value.filter(|it| is_followed(it.0) && !variable.name.is_empty())
            {
                local_of(&mut found, Some(*variable), "", whereabouts == Whereabouts::InMemory);
            }
        }
        let is_slot = |it: &Value| it.opcode() == Some(Opcode::LLVMAlloca);
        let first_instructions = function.blocks().take(1).flat_map(Value::instructions);
        // They precede all else, so unoptimized code needs no dominators.
        let first_slots: FxHashSet<_> = first_instructions.take_while(is_slot).collect();
        let dominance = LazyCell::new(|| Dominance::of(function, body));
        for VariableChange { variable, value, before } in changes {
            let Some(&local) = found.locals.get(&Ok(variable.identity())) else { continue };
            let is_in_memory = found.variable(local).is_in_memory;
            let value =
                value.filter(|it| (it.1 == Whereabouts::InMemory) == is_in_memory).map(|it| it.0);
            let value = value.filter(|&it| {
                it.kind() != ValueKind::LLVMInstructionValueKind
                    || first_slots.contains(&it) && !first_slots.contains(&before)
                    || dominance.precedes(it, before)
            });
            found.add(before, Change { local: Some(local), value, location: None });
        }
        if !has_source {
            let instructions =
                Vec::from_iter(function.blocks().take(1).flat_map(Value::instructions));
            for pair in
                instructions.windows(2).filter(|it| it[0].opcode() == Some(Opcode::LLVMAlloca))
            {
                let local =
                    local_of(&mut found, None, &String::from_utf8_lossy(pair[0].name()), true);
                found.add(
                    pair[1],
                    Change { local: Some(local), value: Some(pair[0]), location: None },
                );
            }
        }
        for it in assignments {
            let is_named = it.slot.1.map_or(!has_source, |variable| !variable.name.is_empty());
            let local = (is_named && is_followed(it.value))
                .then(|| local_of(&mut found, it.slot.1, &it.slot.0, false));
            found.add(it.before, Change { local, value: Some(it.value), location: it.location });
        }
        found
    }

    fn add(&mut self, before: Value<'m>, mut change: Change<'m>) {
        change.value = change.value.filter(|&it| is_followed(it));
        self.assigned.extend(change.value);
        self.changes.entry(before).or_default().push(change);
    }

    fn variable(&mut self, local: Var) -> &mut SourceVariable {
        &mut self.list[local.local_number().expect("it is a local")].0
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    pub fn is_assigned(&self, value: Value<'m>) -> bool {
        self.assigned.contains(&value)
    }

    pub fn changes_before(&mut self, instruction: Value<'m>) -> Vec<Change<'m>> {
        self.changes.remove(&instruction).unwrap_or_default()
    }

    /// A variable's scope starts where it is first assigned.
    pub fn record(&mut self, point: Point, local: Var, value: Option<Value<'m>>) {
        let scope = &mut self.variable(local).scope;
        scope.start = scope.start.min(point + 1);
        self.bindings.extend(value.map(|value| Binding { point, local, value }));
    }

    pub fn enter(&mut self, scope: SourceScope<'m>, point: Point) {
        self.scope_ends.insert(scope, point + 1);
    }

    /// An inner variable comes after those that it hides.
    pub fn finish(
        self,
        function: Value<'m>,
        end: Point,
    ) -> (Vec<SourceVariable>, Vec<Binding<'m>>) {
        let (mut latest_first, mut ends) = (Vec::from_iter(self.scope_ends), FxHashMap::default());
        latest_first.sort_unstable_by_key(|it| Reverse(it.1));
        for (scope, end) in latest_first {
            let mut next = Some(scope);
            while let Some(scope) = next.filter(|it| !ends.contains_key(it)) {
                ends.insert(scope, end);
                next = scope.outer(function);
            }
        }
        let variables = self.list.into_iter().map(|(mut variable, scope)| {
            variable.scope.end = scope.map_or(end, |it| ends.get(&it).copied().unwrap_or(0));
            variable
        });
        let mut variables = Vec::from_iter(variables.filter(|it| it.scope.start <= it.scope.end));
        variables.sort_by_key(|it| it.scope.start);
        (variables, self.bindings)
    }
}
