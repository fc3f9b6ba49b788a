//! The taint check for a language with classes. `docs/internals/check.md` says how it works.

mod calls;
mod facts;
mod story;
mod uses;

use super::{Check, Checked};
use crate::graphs::Graphs;
use crate::ir::ssa::{Effect, Port, TextRules};
use crate::ir::*;
use crate::pta::answers::Answers;
use crate::pta::sets::ObjectSet;
use crate::support::Limit;
use anyhow::Result;
use facts::{Cause, Entry, Fact, FactId, Hit, Part, Step};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use uses::{Cell, Targets, Use, Uses};

const MERGED: &str = "untrusted text stored in one of too many objects";
const IN_LIBRARY: &str = "untrusted text that a library keeps";
const MANY_CALLEES: &str = "untrusted text at a call with too many callees";

/// What a function does with one untrusted parameter, and the calls that wait for it.
#[derive(Default)]
struct Summary {
    calls: Vec<(FactId, CallId)>,
    exits: Vec<FactId>,
    hits: Vec<Hit>,
}

struct Search<'s, 'a> {
    program: &'a Program,
    answers: &'s Answers<'a>,
    rules: &'s TextRules,
    uses: Uses<'a>,
    /// Those past `next` are yet to be followed, so the shortest story is found first.
    facts: IndexVec<FactId, (Fact, Cause)>,
    ids: FxHashMap<Fact, FactId>,
    summaries: FxHashMap<(FunctionId, Entry), Summary>,
    /// For each cell, the objects in which it is untrusted.
    marked: FxHashMap<Cell, ObjectSet>,
    targets: &'s Targets,
    /// The library's calls that are given each function, and so may return what it does.
    givers: FxHashMap<FunctionId, Vec<(FunctionId, CallId)>>,
    /// By the call that they are reported at.
    hits: BTreeMap<(FunctionId, CallId), Hit>,
    given_up: BTreeMap<&'static str, u64>,
}

pub fn run(graphs: &mut Graphs, rules: &TextRules) -> Result<Checked> {
    let (program, uses) = (graphs.answers.program, Uses::new(graphs, rules)?);
    let (facts, ids, summaries, marked, givers, hits, given_up) = Default::default();
    let targets = &Targets::of(&graphs.answers, &uses.functions);
    let answers = &graphs.answers;
    let mut search = Search {
        program,
        answers,
        rules,
        uses,
        facts,
        ids,
        summaries,
        marked,
        targets,
        givers,
        hits,
        given_up,
    };
    let mut own = search.uses.functions.clone();
    own.retain(|it| rules.own_functions.contains(it));
    own.iter().for_each(|&function| search.add_sources(function));
    own.iter().for_each(|&function| search.find_givers(function));
    let (has_source, mut next) = (!search.facts.is_empty(), FactId::new(0));
    while next < search.facts.next_idx() {
        search.follow(next);
        next += 1;
    }
    let calls = program.calls_in(search.uses.functions.iter().copied());
    let mut effects = calls.filter_map(|it| rules.effects.get(&it.1.callee)).flatten();
    let functions = own.iter().filter(|&&it| search.is_own(it)).count();
    let mut findings = Vec::from_iter(search.hits.values().map(|it| search.finding(it)));
    findings.sort_by_key(|it| it.doubts);
    Ok(Checked {
        checks: vec![Check::Taint],
        findings,
        functions,
        dead_functions: program.defined_functions().filter(|it| search.is_own(it.0)).count()
            - functions,
        has_source,
        has_sink: effects.any(|it| matches!(it, Effect::Sink { .. })),
        steps: search.facts.len() as u64,
        given_up: search.given_up,
    })
}

/// The positions of the arguments that a port names.
fn covers(port: Port, position: usize) -> bool {
    match port {
        Port::Argument(at) | Port::Through(at) => at == position,
        Port::From(first) => first <= position,
        Port::Result => false,
    }
}

impl Search<'_, '_> {
    fn is_own(&self, function: FunctionId) -> bool {
        self.program.functions[function].kind == FunctionKind::Defined
            && self.rules.own_functions.contains(&function)
    }

    /// A library's heap is merged, so text that it keeps would come back to every user of it.
    fn is_kept_by_library(&mut self, function: FunctionId) -> bool {
        let is_library = !self.rules.own_functions.contains(&function);
        if is_library {
            *self.given_up.entry(IN_LIBRARY).or_default() += 1;
        }
        is_library
    }

    fn add_sources(&mut self, function: FunctionId) {
        let (body, rules) = (self.program.body(function), self.rules);
        let mut add = |var: Option<Var>, is_written, step, origin| {
            let fact =
                var.map(|var| Fact { function, entry: None, var, part: Part::Whole, is_written });
            fact.into_iter().for_each(|fact| {
                self.add(
                    fact,
                    Cause { previous: None, step: Step::clone(&step), at: (function, origin) },
                )
            });
        };
        for effect in rules.effects.get(&Callee::Direct(function)).into_iter().flatten() {
            let Effect::Parameter(port, from) = effect else { continue };
            for (_, &param) in body.params.iter().enumerate().filter(|it| covers(*port, it.0)) {
                add(param, false, Step::Read { by: None, from: from.clone() }, Origin::default());
            }
        }
        for call in &body.calls {
            for effect in rules.effects.get(&call.callee).into_iter().flatten() {
                let Effect::Source(port, from) = effect else { continue };
                let args = call
                    .args
                    .iter()
                    .enumerate()
                    .filter(|it| covers(*port, it.0))
                    .map(|it| (*it.1, true));
                for (var, is_written) in
                    args.chain((*port == Port::Result).then_some((call.result, false)))
                {
                    add(
                        var,
                        is_written,
                        Step::Read { by: call.callee.direct(), from: from.clone() },
                        call.origin,
                    );
                }
            }
        }
    }

    fn add(&mut self, fact: Fact, cause: Cause) {
        let class = self.program.body(fact.function).declared_type(fact.var);
        let is_harmless =
            |class| self.rules.harmless.iter().any(|&it| self.program.types.is_subtype(class, it));
        if !self.ids.contains_key(&fact) && !class.is_some_and(is_harmless) {
            self.ids.insert(fact, self.facts.push((fact, cause)));
        }
    }

    /// A fact in the same function, for the same callers.
    fn derive(
        &mut self,
        id: FactId,
        (var, part, is_written): (Var, Part, bool),
        step: Step,
        origin: Origin,
    ) {
        let known = self.facts[id].0;
        let cause = Cause { previous: Some(id), step, at: (known.function, origin) };
        self.add(Fact { var, part, is_written, ..known }, cause);
    }

    fn follow(&mut self, id: FactId) {
        let fact @ Fact { function, var, part, is_written, .. } = self.facts[id].0;
        let body = self.program.body(function);
        if is_written {
            self.derive(id, (var, part, false), Step::Moved, Origin::default());
        }
        for &used in self.uses.in_function(function).get(&var).into_iter().flatten() {
            match (used, is_written) {
                (Use::Statement(at), false) => {
                    self.pass_on(id, body.statements[at], body.origins[at])
                }
                (Use::Statement(at), true) => {
                    self.trace_back(id, body.statements[at], body.origins[at])
                }
                (Use::Argument(call, position), false) => self.pass_to_call(id, call, position),
                (Use::Result(call), true) => self.write_through_result(id, call),
                _ => {}
            }
        }
        if if is_written { body.params.contains(&Some(var)) } else { body.result == Some(var) } {
            self.leave(id, fact);
        }
    }

    fn pass_on(&mut self, id: FactId, statement: Statement, origin: Origin) {
        let Fact { function, var, part, .. } = self.facts[id].0;
        match statement {
            Statement::Copy { to, from } | Statement::Cast { to, from, .. } if from == var => {
                self.derive(id, (to, part, false), Step::Moved, origin)
            }
            Statement::Load { to, from }
                if from.base == var
                    && (part == Part::Whole
                        || from.shift.field().map(Part::Field) == Some(part)) =>
            {
                self.derive(id, (to, Part::Whole, false), Step::Moved, origin);
            }
            Statement::Store { to, from } if from == var => {
                match (self.uses.cell_at(function, to), part) {
                    (_, Part::Field(field)) => self.mark(id, var, Cell::Field(field), origin),
                    (Some(Cell::Field(field)), _) => self.derive(
                        id,
                        (to.base, Part::Field(field), true),
                        Step::Copied(None),
                        origin,
                    ),
                    (Some(cell), _) => self.mark(id, to.base, cell, origin),
                    (None, _) => {
                        self.derive(id, (to.base, Part::Whole, true), Step::Copied(None), origin)
                    }
                }
            }
            _ => {}
        }
    }

    /// The variable's object has been given untrusted text.
    fn trace_back(&mut self, id: FactId, statement: Statement, origin: Origin) {
        let Fact { function, var, part, .. } = self.facts[id].0;
        match statement {
            Statement::Copy { to, from } | Statement::Cast { to, from, .. } if to == var => {
                self.derive(id, (from, part, true), Step::Moved, origin)
            }
            Statement::Load { to, from } if to == var => {
                match (self.uses.cell_at(function, from), part) {
                    (_, Part::Field(_)) => {}
                    (Some(Cell::Field(field)), _) => {
                        self.derive(id, (from.base, Part::Field(field), true), Step::Moved, origin)
                    }
                    (Some(cell), _) => self.mark(id, from.base, cell, origin),
                    (None, _) => {
                        self.derive(id, (from.base, Part::Whole, true), Step::Moved, origin)
                    }
                }
                self.write_to_aliases(id, origin);
            }
            _ => {}
        }
    }

    /// Where the variables cannot tell which object has been written to, its set does.
    fn write_to_aliases(&mut self, id: FactId, origin: Origin) {
        let Fact { function, var, part, .. } = self.facts[id].0;
        if let Part::Field(field) = part {
            return self.mark(id, var, Cell::Field(field), origin);
        }
        let objects = self.targets.at(Value { function, var });
        if objects.len() > self.program.limits.most(Limit::AliasesOfTaintedContainer)
            || self.is_kept_by_library(function)
        {
            return;
        }
        for object in objects.iter() {
            if let Some(&Value { function: maker, var }) = self.uses.allocations.get(&object) {
                let cause = Cause { previous: Some(id), step: Step::Moved, at: (function, origin) };
                self.add(
                    Fact { function: maker, entry: None, var, part, is_written: false },
                    cause,
                );
            }
        }
    }

    /// The cell is untrusted in each object of `holder`, for whoever loads it.
    fn mark(&mut self, id: FactId, holder: Var, cell: Cell, origin: Origin) {
        let function = self.facts[id].0.function;
        let objects = match cell {
            Cell::Static(object) => &ObjectSet::from_iter([object]),
            Cell::Field(_) => self.targets.at(Value { function, var: holder }),
        };
        if self.is_kept_by_library(function) {
            return;
        }
        let known = self.marked.entry(cell).or_default();
        if objects.intersection_len(known) == objects.len() {
            return;
        }
        if objects.len() > self.program.limits.most(Limit::HoldersOfTaintedText) {
            return *self.given_up.entry(MERGED).or_default() += 1;
        }
        *known = known.union(objects);
        for (loader, load) in self.uses.loads.get(&cell).cloned().unwrap_or_default() {
            let Statement::Load { to, from } = self.program.body(loader).statements[load] else {
                continue;
            };
            if matches!(cell, Cell::Static(_))
                || self.targets.at(Value { function: loader, var: from.base }).intersects(objects)
            {
                let cause = Cause { previous: Some(id), step: Step::Moved, at: (function, origin) };
                self.add(
                    Fact {
                        function: loader,
                        entry: None,
                        var: to,
                        part: Part::Whole,
                        is_written: false,
                    },
                    cause,
                );
            }
        }
    }
}
