//! The program and an analysis's answers as Datalog facts.

mod events;

use crate::graphs::Graphs;
use crate::ir::CallKind;
use crate::pta::answers::Request;
use crate::pta::facts::{Facts, VirtualCalls};
use crate::pta::sets::ObjectSet;
use anyhow::Result;

/// The relations that only C and C++ have.
pub const OF_LIBC: [&str; 2] = ["format", "releases"];

/// Of a program that was lowered with its ordered code and side effects.
pub fn with_events<'a>(graphs: &mut Graphs<'a>) -> Result<Facts<'a>> {
    let mut facts = of(graphs)?;
    events::add(&mut facts, graphs)?;
    Ok(facts)
}

/// Of the functions that run, and of all the user's.
pub fn of<'a>(graphs: &mut Graphs<'a>) -> Result<Facts<'a>> {
    let graph = graphs.calls()?.edges(&graphs.answers);
    let (program, answers) = (graphs.answers.program, &mut graphs.answers);
    let mut functions: Vec<_> = program.defined_functions().map(|(function, _)| function).collect();
    functions.extend(&graph.running);
    functions.sort_unstable();
    functions.dedup();
    let mut facts = Facts::new(program, functions, VirtualCalls::AsWritten);
    facts.add_names();
    facts.add_call_graph(&graph);
    facts.add_paths(&graph);

    let requests = graph
        .running
        .iter()
        .flat_map(|&it| program.body(it).vars.indices().map(move |var| Request::of(it, var)));
    let requests: Vec<_> = requests.collect();
    let values = requests.iter().zip(answers.of_all(&requests)?);
    let values = values.map(|(request, answer)| (request.value, answer.set, answer.is_unknown()));
    facts.add_values(values, answers.sets(), &graph.running);

    let spawned = graph.running.iter().flat_map(|&function| {
        let calls = program.body(function).calls.iter().filter(|call| call.kind == CallKind::Spawn);
        calls.filter_map(move |call| Some(Request::of(function, call.args[0]?)))
    });
    let threads = answers.of_all(&spawned.collect::<Vec<_>>())?;
    let threads: Vec<_> = threads.iter().map(|answer| &answers.sets()[answer.set]).collect();
    facts.add_threads(ObjectSet::union_of(&threads).iter());
    Ok(facts)
}
