//! The lines where unseen code comes in, and those where many sets meet.

use super::spread::is_text;
use crate::ir::*;
use crate::pta::answers::{Culprit, Source};
use crate::pta::solution::SharedSets;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// A set with more objects than this is large.
pub const MOST_IN_SMALL_SET: usize = 32;
/// A parameter is a merge if it is passed this many different small sets.
const LEAST_MERGED: usize = 4;
const MOST_MERGES: usize = 64;

/// Where a mark starts.
#[derive(Clone, Copy)]
pub enum Seed {
    Value(Value),
    TargetsEscape(Value),
    Escapes(ObjectId),
}

pub struct Suspect {
    pub culprit: Culprit,
    pub seeds: Vec<Seed>,
}

struct Finder<'a> {
    program: &'a Program,
    /// All the calls of one function are one suspect, and so have no place in their key.
    found: BTreeMap<(Source, Option<Spot>), Suspect>,
}

pub fn of_unknowns(program: &Program, running: &[FunctionId]) -> Vec<Suspect> {
    let mut finder = Finder { program, found: BTreeMap::new() };
    running.iter().for_each(|&function| finder.add_calls(function));
    running.iter().for_each(|&function| finder.add_statements(function));
    finder.found.into_values().collect()
}

impl Finder<'_> {
    fn add(
        &mut self,
        source: Source,
        at: Option<(FunctionId, Origin)>,
        seeds: impl IntoIterator<Item = Seed>,
    ) {
        let spot =
            at.filter(|_| !matches!(source, Source::Calls(_))).map(|it| (it.0, it.1.instruction));
        let new = || Suspect { culprit: Culprit { source, at }, seeds: Vec::new() };
        let suspect = self.found.entry((source, spot)).or_insert_with(new);
        suspect.culprit.at = suspect.culprit.at.or(at);
        suspect.seeds.extend(seeds);
    }

    fn add_calls(&mut self, function: FunctionId) {
        let program = self.program;
        let is_unmodelled =
            |&it: &FunctionId| program.functions[it].kind == FunctionKind::Unmodelled;
        for call in program.body(function).calls.iter().filter(|it| it.kind != CallKind::Replaced) {
            let Some(callee) = call.callee.direct().filter(is_unmodelled) else { continue };
            let args =
                call.args.iter().enumerate().filter(|it| !is_text(program, function, call, it.0));
            let seeds = args
                .filter_map(|(_, &var)| Some(Seed::TargetsEscape(Value { function, var: var? })));
            self.add(Source::Calls(callee), Some((function, call.origin)), seeds);
        }
    }

    fn add_statements(&mut self, function: FunctionId) {
        let program = self.program;
        let Function { kind, body, .. } = &program.functions[function];
        let statements = || body.statements.iter().zip(&body.origins);
        if !statements()
            .any(|it| matches!(it.0, Statement::Unknown { .. } | Statement::Escape { .. }))
        {
            return;
        }
        let mut sources = FxHashMap::default();
        let mut addresses = FxHashMap::default();
        for (statement, origin) in statements() {
            match *statement {
                Statement::Unknown { cause, .. } => {
                    let is_whole_body = origin.instruction == 0 && body.rest.is_some();
                    let source = match cause {
                        Cause::InlineAssembly => Source::Assembly,
                        Cause::IntegerAddress => Source::Number,
                        Cause::UnseenCode if is_whole_body => Source::Definition,
                        Cause::UnseenCode | Cause::UnmodelledInstruction => Source::Instruction,
                    };
                    sources.insert(origin.instruction, source);
                }
                Statement::AddressOf { to, object } => drop(addresses.insert(to, object)),
                _ => {}
            }
        }
        let replaced = body.calls.iter().filter(|it| it.kind == CallKind::Replaced);
        sources
            .extend(replaced.filter_map(|it| {
                Some((it.origin.instruction, Source::Calls(it.callee.direct()?)))
            }));

        for (statement, &origin) in statements() {
            let (seed, var) = match *statement {
                Statement::Unknown { to, .. } => (Seed::Value(Value { function, var: to }), to),
                Statement::Escape { from } => {
                    (Seed::TargetsEscape(Value { function, var: from }), from)
                }
                _ => continue,
            };
            match (kind, addresses.get(&var).filter(|&&it| it != Program::FROM_INTEGER)) {
                (FunctionKind::Synthetic, Some(&object)) if object != Program::EXTERNAL => {
                    let is_unmodelled = program.unmodelled_variables.contains(&object);
                    let source =
                        if is_unmodelled { Source::Variable(object) } else { Source::Exports };
                    self.add(source, None, [Seed::Escapes(object)]);
                }
                (FunctionKind::Synthetic, _) => {
                    if matches!(statement, Statement::Unknown { cause: Cause::IntegerAddress, .. })
                    {
                        self.add(Source::Number, None, [seed]);
                    }
                }
                // Its direct calls have said what they hand over.
                (FunctionKind::Unmodelled, _)
                    if matches!(seed, Seed::TargetsEscape(_))
                        && self.is_called_directly(function) => {}
                (FunctionKind::Unmodelled | FunctionKind::Modelled, _) => {
                    self.add(Source::Calls(function), None, [seed]);
                }
                _ => {
                    let source =
                        sources.get(&origin.instruction).copied().unwrap_or(Source::Assembly);
                    self.add(source, Some((function, origin)), [seed]);
                }
            }
        }
    }

    fn is_called_directly(&self, function: FunctionId) -> bool {
        self.found.get(&(Source::Calls(function), None)).is_some_and(|it| it.culprit.at.is_some())
    }
}

/// The parameters with large sets that are passed the most small ones.
pub fn of_large_sets(
    program: &Program,
    running: &[FunctionId],
    (numbering, targets): (&Numbering, &SharedSets),
    is_large: &[bool],
) -> Vec<Suspect> {
    let mut passed: BTreeMap<_, FxHashSet<_>> = BTreeMap::new();
    for &function in running {
        for call in program.body(function).calls.iter().filter(|it| it.kind != CallKind::Replaced) {
            let Some(callee) = call.callee.direct() else { continue };
            for (position, (&arg, &param)) in
                (0..).zip(call.args.iter().zip(&program.body(callee).params))
            {
                let Some((arg, param)) = arg.zip(param) else { continue };
                let set = targets.sets[numbering.of(function, arg) as usize];
                if is_large[numbering.of(callee, param) as usize]
                    && (1..=MOST_IN_SMALL_SET).contains(&targets.pool[set].len())
                {
                    passed.entry((callee, position, param)).or_default().insert(set);
                }
            }
        }
    }
    let mut merges: Vec<_> = passed.into_iter().filter(|it| it.1.len() >= LEAST_MERGED).collect();
    merges.sort_by_key(|it| Reverse(it.1.len()));
    let suspects = merges.into_iter().take(MOST_MERGES).map(|((function, position, var), _)| {
        let origin = Origin {
            instruction: 0,
            position: program.objects[program.functions[function].object].position,
        };
        let culprit = Culprit { source: Source::Merge(position), at: Some((function, origin)) };
        Suspect { culprit, seeds: vec![Seed::Value(Value { function, var })] }
    });
    suspects.collect()
}
