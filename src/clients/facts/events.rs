//! The relations of `source.dl`: what each of the user's instructions does, and in what order.

use crate::datalog::Element;
use crate::frontend::llvm::models::{Role, arguments_with};
use crate::graphs::Graphs;
use crate::graphs::calls::CallAnswer;
use crate::ir::*;
use crate::pta::facts::{Facts, Fields};
use crate::pta::sets::SetPool;
use anyhow::Result;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// A relation, and by linker name the position of the argument that is in it.
type Roles = [(&'static str, FxHashMap<String, usize>); 2];

pub fn add<'a>(facts: &mut Facts<'a>, graphs: &mut Graphs<'a>) -> Result<()> {
    let (program, graph) = (facts.program, graphs.calls()?);
    let roles =
        [("format", arguments_with(Role::Format)), ("releases", arguments_with(Role::Releases))];
    let statics = Fields::of_statics(program);
    let own = Vec::from_iter(program.defined_functions().map(|it| it.0));
    let calls = graph.of_functions(&mut graphs.answers, own.clone())?;
    let (mut calls, mut names) = (calls.into_iter().peekable(), Vec::new());
    for function in own {
        let mut events = Events::number(facts, function, &mut names);
        events.add_order();
        events.add_statements(&statics);
        while let Some(call) = calls.next_if(|it| it.function == function) {
            if call.call.kind.is_written() {
                events.add_call(call, graphs.answers.sets(), &roles);
            }
        }
    }
    facts.events = Some(names);
    Ok(())
}

/// Of one function.
struct Events<'f, 'a> {
    facts: &'f mut Facts<'a>,
    function: FunctionId,
    body: &'a Body,
    /// The start of the first block. Those of the others follow it.
    start: Element,
    of_instructions: BTreeMap<u32, Element>,
}

impl<'f, 'a> Events<'f, 'a> {
    fn number(facts: &'f mut Facts<'a>, function: FunctionId, names: &mut Vec<String>) -> Self {
        let (program, start) = (facts.program, names.len() as Element);
        let (name, body) = (&program.functions[function].name, program.body(function));
        let blocks = body.code.as_ref().map_or(1, |it| it.blocks.len());
        names.extend((0..blocks).map(|block| format!("{name}@block{block}")));

        let origins = body.origins.iter().chain(body.calls.iter().map(|it| &it.origin));
        let origins = origins.chain(body.accesses.iter().map(|it| &it.origin));
        let positions = BTreeMap::from_iter(origins.map(|it| (it.instruction, it.position)));
        let mut of_instructions = BTreeMap::new();
        for (instruction, position) in positions {
            let event = names.len() as Element;
            names.push(format!("{name}@{instruction}"));
            let line = position.map(|at| format!("{}:{}", program.files[at.file], at.line));
            let place = || format!("{}@{instruction}", program.short_name(function));
            facts.add_with_text("eventLine", &[event], line.unwrap_or_else(place));
            of_instructions.insert(instruction, event);
        }
        let method = facts.numbering.function(function).expect("the user's code is in the facts");
        (start..names.len() as Element).for_each(|event| facts.add("mE", &[method, event]));
        Self { facts, function, body, start, of_instructions }
    }

    fn add_order(&mut self) {
        let mut add = |first, second| self.facts.add("next", &[first, second]);
        let Some(code) = &self.body.code else {
            // Any may follow any other.
            for &event in self.of_instructions.values() {
                add(self.start, event);
                add(event, self.start);
            }
            return;
        };
        let start_of = |block: BlockId| self.start + Element::from(block.raw());
        for (id, block) in code.blocks.iter_enumerated() {
            let [first, end] =
                [block.points.start, block.points.end].map(|it| code.instruction_at(it));
            let within = self.of_instructions.range(first..end.max(first)).map(|it| *it.1);
            let events = Vec::from_iter([start_of(id)].into_iter().chain(within));
            events.windows(2).for_each(|pair| add(pair[0], pair[1]));
            let last = events[events.len() - 1];
            block.successors.iter().for_each(|&to| add(last, start_of(to)));
            for &handler in &block.handlers {
                events.iter().for_each(|&event| add(event, start_of(handler)));
            }
        }
    }

    fn add_variable(&mut self, relation: &'static str, row: &[Element], var: Var) {
        let variable = self.facts.numbering.variable(Value { function: self.function, var });
        self.facts.add(relation, &[row, variable.as_slice()].concat());
    }

    fn at(&self, origin: Origin) -> Element {
        self.of_instructions[&origin.instruction]
    }

    fn add_statements(&mut self, statics: &FxHashMap<ObjectId, FieldId>) {
        let (program, body) = (self.facts.program, self.body);
        for (statement, &origin) in body.statements.iter().zip(&body.origins) {
            if let Some(var) = statement.defines() {
                self.add_variable("defines", &[self.at(origin)], var);
            }
        }
        let fields = Fields::new(program, body, statics);
        for &Site { base, shift, size, access, origin, .. } in &body.accesses {
            let event = self.at(origin);
            let relation = if access == Access::Load { "loadsFrom" } else { "storesTo" };
            self.add_variable(relation, &[event], base);
            let field = fields.of(Place { base, shift, size }).filter(|_| program.has_classes());
            let field = field.map(|it| program.types.fields[it as usize].name.clone());
            if let Some(name) =
                field.or_else(|| program.member_accessed(self.function, shift, origin.instruction))
            {
                self.facts.add_with_text("memberName", &[event], name);
            }
        }
    }

    fn add_call(
        &mut self,
        CallAnswer { call, answer, .. }: CallAnswer,
        sets: &SetPool,
        roles: &Roles,
    ) {
        let (program, event) = (self.facts.program, self.at(call.origin));
        for (position, var) in (0..).zip(&call.args).filter_map(|it| Some((it.0, (*it.1)?))) {
            self.add_variable("argument", &[event, position], var);
        }
        if let Some(var) = call.result {
            self.add_variable("defines", &[event], var);
            if self.body.vars[var] == VarKind::Pointer {
                self.add_variable("pointerResult", &[event], var);
            }
        }
        let found = sets[answer.set].iter().filter_map(|it| program.objects[it].function);
        let callees = BTreeSet::from_iter(found.chain(call.callee.direct()));
        let mut names = BTreeSet::from_iter(callees.iter().map(|&it| program.short_name(it)));
        if let Callee::Virtual(selector) = call.callee {
            names.extend(program.types.selectors[selector].name.split('(').next());
        }
        names.into_iter().for_each(|it| self.facts.add_with_text("calls", &[event], it.to_owned()));
        if callees.iter().any(|&it| program.functions[it].kind != FunctionKind::Defined) {
            self.facts.add("libraryCall", &[event]);
        }
        for (relation, positions) in roles {
            let positions =
                callees.iter().filter_map(|&it| positions.get(program.functions[it].linker_name()));
            for var in BTreeSet::from_iter(positions.filter_map(|&it| *call.args.get(it)?)) {
                self.add_variable(relation, &[event], var);
            }
        }
    }
}
