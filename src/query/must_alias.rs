//! Which expressions are certain to be the same object, or both null.

use super::expression::{self, Expressions};
use super::{Answers, Filter, Request, defined_functions};
use crate::ir::flow::{Local, Register, Step};
use crate::ir::{Callee, FunctionId, Origin, Program, Value};
use crate::must::{Aliases, Graph, May, Must, Pairs, Path, Point};
use crate::sets::SetPool;
use anyhow::Result;
use rustc_hash::FxHashMap;

pub struct Settings<'a> {
    pub options: crate::must::Options,
    /// Keeps explicit pairs, for comparison with alias graphs.
    pub lists_pairs: bool,
    pub on_phase: &'a dyn Fn(&'static str),
}

pub enum MustAnswer {
    /// Of one or two expressions.
    At(AtPoint),
    /// For each line that has any.
    Lines(Vec<Line>),
}

pub struct AtPoint {
    pub function: FunctionId,
    pub origin: Origin,
    pub what: Vec<String>,
    pub is_reached: bool,
    /// Of two.
    pub must_alias: Option<bool>,
    /// Of the first.
    pub aliases: Vec<String>,
}

/// What holds as a line starts; or a block, in a method with no line numbers.
pub struct Line {
    pub function: FunctionId,
    pub origin: Origin,
    pub classes: Vec<Vec<Path>>,
}

impl Line {
    pub fn shown(&self, program: &Program) -> Vec<Vec<String>> {
        let locals = locals_before(program, self.function, self.origin.instruction);
        let show = |class: &Vec<Path>| {
            class.iter().map(|path| expression::show(program, &locals, path)).collect()
        };
        self.classes.iter().map(show).collect()
    }
}

fn locals_before(program: &Program, function: FunctionId, instruction: u32) -> Vec<&Local> {
    let locals = program.body(function).flow.iter().flat_map(|flow| &flow.locals);
    locals.filter(|local| local.scope.contains(&instruction)).collect()
}

fn roots(locals: &[&Local]) -> Vec<Register> {
    let mut roots: Vec<_> = locals
        .iter()
        .map(|local| local.register)
        .chain([Register::NULL, Register::STATICS])
        .collect();
    roots.sort_unstable();
    roots.dedup();
    roots
}

pub fn answer(
    answers: &mut Answers,
    asked: Option<&Expressions>,
    settings: &Settings,
) -> Result<MustAnswer> {
    let may = may(answers)?;
    let must = Must::new(answers.program, &may, settings.options);
    (settings.on_phase)("must-alias");
    let most_fields = settings.options.most_fields;
    Ok(match (asked, settings.lists_pairs) {
        (Some(asked), false) => {
            MustAnswer::At(at_point::<Graph>(answers, &must, asked, most_fields))
        }
        (Some(asked), true) => {
            MustAnswer::At(at_point::<Pairs>(answers, &must, asked, most_fields))
        }
        (None, false) => MustAnswer::Lines(lines::<Graph>(answers, &must, most_fields)),
        (None, true) => MustAnswer::Lines(lines::<Pairs>(answers, &must, most_fields)),
    })
}

fn at_point<A: Aliases>(
    answers: &mut Answers,
    must: &Must,
    asked: &Expressions,
    most_fields: usize,
) -> AtPoint {
    let (program, &Expressions { function, point, position, ref paths }) = (answers.program, asked);
    let what = paths.iter().map(|(text, _)| text.clone()).collect();
    let origin = Origin { instruction: point.before, position };
    let must_alias = (paths.len() == 2).then_some(false);
    let mut found =
        AtPoint { function, origin, what, is_reached: false, must_alias, aliases: Vec::new() };
    let flows = program.body(function).flow.iter();
    let locals: Vec<_> = flows.flat_map(|flow| expression::in_scope(flow, point.before)).collect();
    if answers.runs(function) {
        must.visit(function, &[point], |_, aliases: &A| {
            found.is_reached = true;
            found.must_alias =
                paths.get(1).map(|second| aliases.must_alias(&paths[0].1, &second.1));
            let all = aliases.all_aliases(&paths[0].1, &roots(&locals), most_fields);
            found.aliases =
                all.iter().map(|path| expression::show(program, &locals, path)).collect();
        });
    }
    found
}

fn lines<A: Aliases>(answers: &mut Answers, must: &Must, most_fields: usize) -> Vec<Line> {
    let (program, mut lines) = (answers.program, Vec::new());
    for (function, body) in defined_functions(program).filter(|&(id, _)| answers.runs(id)) {
        let Some(flow) = &body.flow else { continue };
        let mut starts: Vec<_> = flow.lines.iter().map(|line| line.0).collect();
        if starts.is_empty() {
            let blocks = flow.blocks.iter().filter(|block| !block.instructions.is_empty());
            starts.extend(blocks.map(|block| block.instructions.start));
        }
        let point = |before| Point { block: flow.block_with(before), before };
        let points: Vec<_> = starts.into_iter().map(point).collect();
        must.visit(function, &points, |point, aliases: &A| {
            let classes = aliases.basic_classes(
                &roots(&locals_before(program, function, point.before)),
                most_fields,
            );
            let position = flow
                .lines
                .binary_search_by_key(&point.before, |line| line.0)
                .ok()
                .map(|at| flow.lines[at].1);
            let origin = Origin { instruction: point.before, position };
            lines.extend((!classes.is_empty()).then_some(Line { function, origin, classes }));
        });
    }
    lines
}

/// What the chosen analysis says of the variables and calls that the steps name.
fn may(answers: &mut Answers) -> Result<May> {
    let (program, mut requests, mut calls, mut ids) =
        (answers.program, Vec::new(), Vec::new(), Vec::new());
    for function in program.functions.indices().filter(|&function| answers.runs(function)) {
        let body = program.body(function);
        for step in body.flow.iter().flat_map(|flow| flow.steps()) {
            if let Step::Observe { var, .. } = *step {
                requests.push(Request { value: Value { function, var }, filter: Filter::NONE });
            }
        }
        for (id, call) in
            body.calls.iter_enumerated().filter(|(_, it)| matches!(it.callee, Callee::Virtual(_)))
        {
            calls.push((function, call));
            ids.push((function, id));
        }
    }
    let (targets, callees) = (answers.of_all(&requests)?, answers.callees(&calls)?);
    // An empty set rests wholly on what the analysis assumes away, so it is not relied on.
    let is_usable = |answer: &super::Answer| !answer.is_unknown() && answer.set != SetPool::EMPTY;
    let (mut may, mut sets, mut lists) =
        (May::default(), FxHashMap::default(), FxHashMap::default());
    for (request, answer) in requests.iter().zip(targets).filter(|it| is_usable(&it.1)) {
        let set = *sets
            .entry(answer.set)
            .or_insert_with(|| may.pool.intern(answers.sets()[answer.set].clone()));
        may.targets.insert(request.value, set);
    }
    for (id, answer) in ids.into_iter().zip(callees).filter(|it| is_usable(&it.1)) {
        let functions = || {
            answers.sets()[answer.set]
                .iter()
                .filter_map(|it| program.objects[it].function)
                .collect()
        };
        may.callees
            .insert(id, std::rc::Rc::clone(lists.entry(answer.set).or_insert_with(functions)));
    }
    Ok(may)
}
