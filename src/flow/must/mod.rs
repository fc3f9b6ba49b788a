//! Must-alias analysis over access paths, after Kastrinis. `docs/internals/flow.md` describes it.

mod bytes;
mod effects;
mod fields;
mod graph;
mod hops;
mod interpreter;
mod liveness;
mod pairs;
mod paths;

pub use hops::Hop;
pub use interpreter::CodePoint;
pub use paths::{Aliases, Path};

use crate::graphs::Graphs;
use crate::ir::FunctionId;
use crate::support::Limits;
use anyhow::Result;
use effects::Callees;
use interpreter::{Interpreter, Memory};

pub const DEFAULT_DEPTH: usize = 2;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// Of a path.
    pub most_fields: usize,
    /// How many calls deep a callee is analysed with what its caller knows.
    pub depth: usize,
    /// Keeps explicit pairs, for comparison with alias graphs.
    pub lists_pairs: bool,
}

/// Shows what holds in a function, whoever calls it, at each of the sorted points that is reached.
pub type Visit<'a> = &'a dyn Fn(FunctionId, &[CodePoint], &mut dyn FnMut(CodePoint, &dyn Aliases));

/// Runs `ask` on the analysis that suits the program. Returns too the limits that it passed.
pub fn analyse<T>(
    graphs: &mut Graphs,
    options: Options,
    ask: impl FnOnce(Visit) -> T,
) -> Result<(T, Limits)> {
    let (program, callees) = (graphs.answers.program, Callees::find(graphs)?);
    let limits = program.limits.without_hits();
    let changes = effects::of_all(program, &callees, &limits);
    let context =
        interpreter::Context { program, callees: &callees, limits: &limits, depth: options.depth };
    let found = if !program.has_classes() {
        run(context, bytes::Bytes::new(graphs, &changes, options.most_fields)?, ask)
    } else if options.lists_pairs {
        run(
            context,
            fields::Fields::<pairs::Pairs>::new(graphs, &changes, options.most_fields)?,
            ask,
        )
    } else {
        run(
            context,
            fields::Fields::<graph::Graph<()>>::new(graphs, &changes, options.most_fields)?,
            ask,
        )
    };
    Ok((found, limits))
}

fn run<T>(context: interpreter::Context, memory: impl Memory, ask: impl FnOnce(Visit) -> T) -> T {
    let interpreter = Interpreter::new(context, memory);
    ask(&|function, points, visit| interpreter.visit(function, points, visit))
}
