//! The program and an analysis's answers as Datalog facts.

use super::{Answers, Filter, Request, defined_functions};
use crate::facts::{CallGraph, Facts, VirtualCalls};
use crate::ir::{CallKind, FunctionId, Value};
use crate::sets::ObjectSet;
use anyhow::Result;

/// Of the functions that run, and of all the user's.
pub fn facts<'a>(answers: &mut Answers<'a>) -> Result<Facts<'a>> {
    let program = answers.program;
    let graph = call_graph(answers)?;
    let mut functions: Vec<_> = defined_functions(program).map(|(function, _)| function).collect();
    functions.extend(&graph.running);
    functions.sort_unstable();
    functions.dedup();
    let mut facts = Facts::new(program, functions, VirtualCalls::AsWritten);
    facts.add_names();
    facts.add_call_graph(&graph);
    facts.add_paths(&graph);

    let request = |function: FunctionId, var| Request {
        value: Value { function, var },
        filter: Filter::NONE,
    };
    let requests = graph
        .running
        .iter()
        .flat_map(|&it| program.body(it).vars.indices().map(move |var| request(it, var)));
    let requests: Vec<_> = requests.collect();
    let values = requests.iter().zip(answers.of_all(&requests)?);
    let values = values.map(|(request, answer)| (request.value, answer.set, answer.is_unknown()));
    facts.add_values(values, answers.sets(), &graph.running);

    let spawned = graph.running.iter().flat_map(|&function| {
        let calls = program.body(function).calls.iter().filter(|call| call.kind == CallKind::Spawn);
        calls.filter_map(move |call| Some(request(function, call.args[0]?)))
    });
    let threads = answers.of_all(&spawned.collect::<Vec<_>>())?;
    let threads: Vec<_> = threads.iter().map(|answer| &answers.sets()[answer.set]).collect();
    facts.add_threads(ObjectSet::union_of(&threads).iter());
    Ok(facts)
}

fn call_graph(answers: &mut Answers) -> Result<CallGraph> {
    let program = answers.program;
    let running: Vec<_> = program.functions.indices().filter(|&it| answers.runs(it)).collect();
    let sites = CallGraph::calls(program, &running);
    let calls: Vec<_> =
        sites.iter().map(|&(caller, call)| (caller, &program.body(caller).calls[call])).collect();
    let mut edges = Vec::new();
    for ((caller, call), answer) in sites.into_iter().zip(answers.callees(&calls)?) {
        let callees =
            answers.sets()[answer.set].iter().filter_map(|it| program.objects[it].function);
        edges.extend(callees.map(|callee| (caller, call, callee)));
    }
    Ok(CallGraph { running, edges })
}
