//! The targets of the pointer arguments at each call of one function.

use super::callgraph::{self, CallAnswer};
use super::{Answer, Answers, Filter, Request, Verdict};
use crate::ir::{Callee, FunctionId, Program, Statement, Value, Var, VarKind};
use crate::sets::ObjectSet;
use anyhow::Result;

pub struct ArgsAnswer<'a> {
    /// Its verdict is that of the arguments taken together.
    pub call: CallAnswer<'a>,
    /// `None` for an argument that is no pointer.
    pub args: Vec<Option<Answer>>,
    /// Of the first two pointer arguments, if there are two.
    pub may_alias: Option<bool>,
}

pub fn answer<'a>(
    answers: &mut Answers<'a>,
    callees: &[FunctionId],
) -> Result<Vec<ArgsAnswer<'a>>> {
    let program = answers.program;
    let calls = calls_of(answers, callees)?;
    let pointer = |function: FunctionId, arg: Option<Var>| {
        let var = arg.filter(|&var| program.body(function).vars[var] == VarKind::Pointer)?;
        Some(Request { value: Value { function, var }, filter: Filter::NONE })
    };
    let requests = (calls.iter())
        .flat_map(|it| it.call.args.iter().filter_map(|&arg| pointer(it.function, arg)));
    let mut found = answers.of_all(&requests.collect::<Vec<_>>())?.into_iter();
    let calls = calls.into_iter().map(|mut call| {
        let args = call.call.args.iter();
        let args: Vec<_> =
            args.map(|&arg| pointer(call.function, arg).and_then(|_| found.next())).collect();
        let mut pointers = args.iter().flatten();
        let may_alias =
            pointers.next().zip(pointers.next()).map(|(&a, &b)| answers.may_alias(a, b));
        if call.answer.verdict != Verdict::Unreachable {
            let mut verdicts = args.iter().flatten().map(|arg| arg.verdict);
            call.answer.verdict =
                verdicts.find(|&it| it != Verdict::Known).unwrap_or(Verdict::Known);
        }
        ArgsAnswer { call, args, may_alias }
    });
    Ok(calls.collect())
}

/// The direct calls, and the indirect ones that may arrive at one of `callees`.
fn calls_of<'a>(answers: &mut Answers<'a>, callees: &[FunctionId]) -> Result<Vec<CallAnswer<'a>>> {
    let program = answers.program;
    let objects = program.objects.iter_enumerated();
    let objects: ObjectSet = objects
        .filter(|(_, object)| object.function.is_some_and(|it| callees.binary_search(&it).is_ok()))
        .map(|(id, _)| id)
        .collect();
    let may_be_indirect = is_address_taken(program, &objects);
    let candidates = callgraph::all_calls(program).filter(|(_, call)| match call.callee {
        Callee::Direct(callee) => callees.binary_search(&callee).is_ok(),
        Callee::Indirect(_) => may_be_indirect,
        Callee::Virtual(selector) => {
            let targets = &program.types.selectors[selector].targets;
            call.kind.is_written() && targets.iter().any(|it| callees.binary_search(&it.1).is_ok())
        }
    });
    let mut calls = callgraph::callees_of(answers, candidates.collect())?;
    calls.retain(|it| match it.call.callee {
        Callee::Direct(_) => true,
        Callee::Virtual(_) if it.answer.verdict == Verdict::Unreachable => true,
        _ => answers.sets()[it.answer.set].intersects(&objects),
    });
    Ok(calls)
}

fn is_address_taken(program: &Program, objects: &ObjectSet) -> bool {
    let mut initializers = program.objects.iter().flat_map(|object| &object.initializers);
    let mut statements = program.functions.iter().flat_map(|function| &function.body.statements);
    initializers.any(|initializer| objects.contains(initializer.target))
        || statements.any(
            |it| matches!(*it, Statement::AddressOf { object, .. } if objects.contains(object)),
        )
}
