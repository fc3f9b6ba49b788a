//! Untrusted text at calls: by a rule, into the callees, or through a method that is not followed.

use super::facts::{Cause, Fact, FactId, Hit, Part, Step};
use super::uses::{Cell, is_followed};
use super::{MANY_CALLEES, Search, covers};
use crate::ir::ssa::{Effect, Port};
use crate::ir::*;
use crate::support::Limit;
use std::collections::BTreeSet;

impl Search<'_, '_> {
    pub(super) fn pass_to_call(&mut self, id: FactId, call_id: CallId, position: usize) {
        let Fact { function, var, part, .. } = self.facts[id].0;
        let (program, rules) = (self.program, self.rules);
        let call = &program.body(function).calls[call_id];
        let effects = rules.effects.get(&call.callee).map(Vec::as_slice).unwrap_or_default();
        let has_rule = effects.iter().any(|it| !matches!(it, Effect::Parameter(..)));
        let callees =
            if has_rule { Vec::new() } else { self.uses.callees(self.answers, function, call_id) };
        let mut followed = callees.clone();
        followed.retain(|&it| is_followed(&program.functions[it]));
        let is_library = call.kind == CallKind::Replaced || followed.len() < callees.len().max(1);
        // Sets are merged where libraries meet, so most of the callees that cross over are false.
        let is_own = |it: &FunctionId| rules.own_functions.contains(it);
        if is_library || !is_own(&function) && callees.len() > 1 {
            followed.retain(|it| is_own(it) == is_own(&function));
        }
        let is_copied =
            |it: &Effect| matches!(it, Effect::Copies { from, .. } if covers(*from, position));
        match part {
            Part::Whole => {
                effects.iter().for_each(|effect| self.apply(id, call_id, position, effect))
            }
            Part::Field(_)
                if rules.printers.contains(&call.callee) && effects.iter().any(is_copied) =>
            {
                self.print(id, call_id)
            }
            // The library keeps the object, and gives it back or calls it under another name.
            Part::Field(field)
                if effects.iter().any(is_copied)
                    || is_library && self.is_function(function, var) =>
            {
                self.mark(id, var, Cell::Field(field), call.origin)
            }
            Part::Field(_) => {}
        }
        if is_library && position == 0 && part == Part::Whole && self.has_receiver(call) {
            self.copy_to(id, call.result.filter(|_| !has_rule), false, call);
            self.pass_to_functions(id, call_id);
        }
        if followed.len() > program.limits.most(Limit::CalleesOfTaintedText) {
            return *self.given_up.entry(MANY_CALLEES).or_default() += 1;
        }
        for callee in followed.into_iter().filter(|_| call.kind != CallKind::Replaced) {
            self.enter(id, call_id, callee, position);
        }
    }

    /// The library turns the fact's object into text by a method of the user's.
    fn print(&mut self, id: FactId, call: CallId) {
        let (program, Fact { function, var, .. }) = (self.program, self.facts[id].0);
        let objects = self.targets.at(Value { function, var }).iter();
        let classes = objects.filter_map(|it| program.objects[it].class);
        let methods =
            BTreeSet::from_iter(classes.filter_map(|it| self.uses.to_text.get(&it).copied()));
        if methods.len() > program.limits.most(Limit::CalleesOfTaintedText) {
            return *self.given_up.entry(MANY_CALLEES).or_default() += 1;
        }
        methods.into_iter().for_each(|method| self.enter(id, call, method, 0));
    }

    fn has_receiver(&self, call: &Call) -> bool {
        call.callee.direct().is_none_or(|it| self.program.body(it).has_receiver)
    }

    fn copy_to(&mut self, id: FactId, to: Option<Var>, is_written: bool, call: &Call) {
        let step = Step::Copied(
            self.program
                .known_callee(call.callee)
                .filter(|&it| self.program.functions[it].kind != FunctionKind::Synthetic),
        );
        to.into_iter().for_each(|to| {
            self.derive(id, (to, Part::Whole, is_written), step.clone(), call.origin)
        });
    }

    fn apply(&mut self, id: FactId, call_id: CallId, position: usize, effect: &Effect) {
        let function = self.facts[id].0.function;
        let call = &self.program.body(function).calls[call_id];
        match *effect {
            Effect::Sink { at, ref kind, .. } if covers(at, position) => {
                self.hit(Hit { fact: id, calls: vec![(function, call_id)], kind: kind.clone() })
            }
            Effect::Returns(at) if at == position => self.copy_to(id, call.result, false, call),
            Effect::Copies { from, to: Port::Result, .. } if covers(from, position) => {
                self.copy_to(id, call.result, false, call)
            }
            Effect::Copies { from, to, .. } if covers(from, position) => {
                let targets = call.args.iter().enumerate().filter(|it| covers(to, it.0));
                targets.for_each(|(_, &arg)| self.copy_to(id, arg, true, call));
            }
            _ => {}
        }
    }

    /// A method that only hands its parameter to a sink is a sink itself, for each of its callers.
    /// So is any of a library's.
    fn hit(&mut self, first: Hit) {
        let mut pending = vec![first];
        while let Some(hit) = pending.pop() {
            let Fact { function, entry, .. } = self.facts[hit.fact].0;
            let is_seen = hit.calls[1..].iter().any(|it| it.0 == function);
            if self.is_own(function) && (is_seen || !self.is_parameter_itself(hit.fact)) {
                self.hits.entry(hit.calls[0]).or_insert(hit);
                continue;
            }
            let summary = self.summaries.entry((function, entry)).or_default();
            if summary.hits.iter().all(|it| it.kind != hit.kind) {
                let calls = summary.calls.clone();
                summary.hits.push(hit.clone());
                pending.extend(calls.into_iter().filter_map(|call| self.lift(&hit, call)));
            }
        }
    }

    /// The same hit, as the caller's. If that is no code of the user's and has the text from no
    /// caller in turn, as when a thread runs a lambda, it is reported where it is.
    fn lift(&mut self, hit: &Hit, (fact, call): (FactId, CallId)) -> Option<Hit> {
        let Fact { function, entry, .. } = self.facts[fact].0;
        if entry.is_none() && !self.is_own(function) && self.is_own(hit.calls[0].0) {
            self.hits.entry(hit.calls[0]).or_insert_with(|| hit.clone());
            return None;
        }
        Some(Hit {
            fact,
            calls: [&[(function, call)], &hit.calls[..]].concat(),
            kind: hit.kind.clone(),
        })
    }

    fn is_parameter_itself(&self, id: FactId) -> bool {
        let Fact { function, entry, var, .. } = self.facts[id].0;
        let body = self.program.body(function);
        entry.is_some_and(|(position, _)| body.receiver(position) == Some(var))
    }

    fn enter(&mut self, id: FactId, call: CallId, callee: FunctionId, position: usize) {
        let Fact { function, part, .. } = self.facts[id].0;
        let Some(var) = self.program.body(callee).receiver(position) else { return };
        let (entry, origin) =
            (Some((position, part)), self.program.body(function).calls[call].origin);
        let cause = Cause { previous: Some(id), step: Step::Entered, at: (function, origin) };
        self.add(Fact { function: callee, entry, var, part, is_written: false }, cause);
        let summary = self.summaries.entry((callee, entry)).or_default();
        summary.calls.push((id, call));
        let (exits, hits) = (summary.exits.clone(), summary.hits.clone());
        exits.into_iter().for_each(|exit| self.return_to(exit, Some(id), (function, call)));
        for hit in hits {
            self.lift(&hit, (id, call)).into_iter().for_each(|it| self.hit(it));
        }
    }

    /// The fact is of the function's result, or of what it has written to a parameter's object.
    pub(super) fn leave(&mut self, id: FactId, Fact { function, entry, .. }: Fact) {
        if entry.is_some() {
            let summary = self.summaries.entry((function, entry)).or_default();
            summary.exits.push(id);
            for (argument, call) in summary.calls.clone() {
                self.return_to(id, Some(argument), (self.facts[argument].0.function, call));
            }
            return;
        }
        let mut callers = self.uses.callers(function);
        callers.retain(|it| {
            self.rules.own_functions.contains(&it.0)
                || self.program.functions[it.0].kind == FunctionKind::Bridge
        });
        let givers = self.givers.get(&function).filter(|_| !self.facts[id].0.is_written);
        let givers = givers.cloned().unwrap_or_default();
        if callers.is_empty() && self.facts[id].0.is_written {
            self.write_to_aliases(id, Origin::default());
        }
        callers.retain(|&(caller, call)| {
            !self
                .rules
                .effects
                .get(&self.program.body(caller).calls[call].callee)
                .is_some_and(|it| it.iter().any(Effect::is_of_taint))
        });
        for caller in callers.into_iter().chain(givers) {
            match self.uses.callees(self.answers, caller.0, caller.1).len()
                > self.program.limits.most(Limit::CalleesOfTaintedText)
            {
                true => *self.given_up.entry(MANY_CALLEES).or_default() += 1,
                false => self.return_to(id, None, caller),
            }
        }
    }

    fn return_to(
        &mut self,
        exit: FactId,
        argument: Option<FactId>,
        (caller, call): (FunctionId, CallId),
    ) {
        let Fact { function, var, part, is_written, .. } = self.facts[exit].0;
        let call = &self.program.body(caller).calls[call];
        let position = self.program.body(function).params.iter().position(|&it| it == Some(var));
        let targets = match is_written {
            true => Vec::from_iter(position.and_then(|it| Some(((*call.args.get(it)?)?, true)))),
            false => self.gets_result(call),
        };
        let entry = argument.and_then(|it| self.facts[it].0.entry);
        let step = if argument.is_some() { Step::Returned(exit) } else { Step::Moved };
        let cause = Cause { previous: argument.or(Some(exit)), step, at: (caller, call.origin) };
        for (var, is_written) in targets {
            self.add(Fact { function: caller, entry, var, part, is_written }, cause.clone());
        }
    }

    /// The variables that get what a callee returns, each with whether it is written to. Under a
    /// rule the callee is a callback, whose result goes where the call's last argument does.
    fn gets_result(&self, call: &Call) -> Vec<(Var, bool)> {
        let effects = self.rules.effects.get(&call.callee).map(Vec::as_slice).unwrap_or_default();
        let result = call.result.map(|it| (it, false));
        if !effects.iter().any(Effect::is_of_taint) {
            return result.into_iter().collect();
        }
        let mut targets = Vec::new();
        for effect in effects {
            match *effect {
                Effect::Copies { from, to, .. }
                    if covers(from, call.args.len().saturating_sub(1)) =>
                {
                    let written = call.args.iter().enumerate().filter(|it| covers(to, it.0));
                    targets.extend(written.filter_map(|it| Some(((*it.1)?, true))));
                    targets.extend(result.filter(|_| to == Port::Result));
                }
                _ => {}
            }
        }
        targets
    }

    pub(super) fn write_through_result(&mut self, id: FactId, call: CallId) {
        let Fact { function, part, .. } = self.facts[id].0;
        let callees = self.uses.callees(self.answers, function, call);
        let body = self.program.body(function);
        let call = &body.calls[call];
        // A library's method gives a part or a view of its receiver.
        let is_library = !callees.iter().any(|&it| is_followed(&self.program.functions[it]));
        let receiver = call.args.first().copied().flatten().filter(|_| self.has_receiver(call));
        let is_this = body.has_receiver && receiver == body.receiver(0);
        if let Some(receiver) = receiver.filter(|_| is_library && !is_this && part == Part::Whole) {
            self.derive(id, (receiver, part, true), Step::Moved, call.origin);
        }
        let effects = self.rules.effects.get(&call.callee).into_iter().flatten();
        let mut same = effects.filter_map(|it| {
            if let Effect::Returns(at) = it { *call.args.get(*at)? } else { None }
        });
        match same.next_back() {
            Some(same) => self.derive(id, (same, part, true), Step::Moved, call.origin),
            None => self.write_to_aliases(id, call.origin),
        }
    }

    /// A library hands what its receiver holds to the functions that it is given, as `forEach` does,
    /// and its result has what they return.
    fn pass_to_functions(&mut self, id: FactId, call_id: CallId) {
        let (program, function) = (self.program, self.facts[id].0.function);
        for callee in self.functions_given(function, call_id) {
            (1..program.body(callee).params.len())
                .for_each(|position| self.enter(id, call_id, callee, position));
        }
    }

    fn is_function(&self, function: FunctionId, var: Var) -> bool {
        let class = self.program.body(function).declared_type(var);
        let mut supertypes =
            class.into_iter().flat_map(|it| &*self.program.types.list[it].lineage.supertypes);
        supertypes.any(|it| self.rules.functional.contains(it))
    }

    pub(super) fn find_givers(&mut self, function: FunctionId) {
        let (program, body) = (self.program, self.program.body(function));
        let calls = body.calls.iter_enumerated().filter(|(_, call)| {
            (call.result.is_some() || self.rules.effects.contains_key(&call.callee))
                && call.args.iter().flatten().any(|&it| self.is_function(function, it))
        });
        for call in Vec::from_iter(calls.map(|it| it.0)) {
            if !self
                .uses
                .callees(self.answers, function, call)
                .iter()
                .all(|&it| is_followed(&program.functions[it]))
            {
                for given in self.functions_given(function, call) {
                    self.givers.entry(given).or_default().push((function, call));
                }
            }
        }
    }

    /// The methods that the library may call on a call's arguments, as the interfaces that they are.
    fn functions_given(&mut self, function: FunctionId, call: CallId) -> Vec<FunctionId> {
        let (program, mut found) = (self.program, Vec::new());
        let call = &program.body(function).calls[call];
        for &var in call.args.iter().skip(self.has_receiver(call).into()).flatten() {
            let objects = self.targets.at(Value { function, var });
            if objects.len() <= program.limits.most(Limit::AliasesOfTaintedContainer) {
                let classes = objects.iter().filter_map(|it| program.objects[it].class);
                found.extend(classes.flat_map(|it| self.uses.callbacks.get(&it)).flatten());
            }
        }
        found
    }
}
