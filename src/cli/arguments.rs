//! The command line of a query.

use super::pipeline::AnalysisFlags;
use crate::query::Query;
use crate::report::Format;
use anyhow::{Context, Result, bail, ensure};
use clap::{ArgMatches, FromArgMatches, Parser};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

const QUERY_HELP: &str = "\
Queries:
  deref              the targets of each dereference site (the default)
  points-to WHAT     the targets of one pointer
  alias WHAT WHAT    whether two pointers may point into one object
  args FUNCTION      the targets of each pointer argument at each call
  callgraph          each call site's callees
  flows-to OBJECT    where an object's address can arrive
  why WHAT OBJECT    the source lines that carry OBJECT to WHAT
  modref [FUNCTION]  what each function and call may read and write
  casts              Java: the casts that may fail
  types              Java: the declarations that could be narrower
  metrics            precision figures
  graph              the type instantiation graph of a small program

WHAT is global, function:variable, function:%value or file:line[:column].
OBJECT is a name from a report, or the file:line that allocates it.

Exit status: 0 answered, 2 bad usage or input, 3 out of time or memory, 4 internal error.";

/// A sound, fast points-to analyzer for C, C++ and Java
#[derive(Debug, Parser)]
#[command(name = "tig-pta", version, after_help = QUERY_HELP, args_override_self = true)]
#[command(override_usage = "tig-pta INPUT... [--analysis NAME] [--query QUERY [ARG...]] [OPTIONS]
       tig-pta validate INPUT... [OPTIONS] [-- ARG...]
       tig-pta annotate INPUT... -o OUTPUT [OPTIONS]
       tig-pta datalog FILE.dl [--facts DIR] [-o DIR] [OPTIONS]
       tig-pta plugin-path")]
pub struct Arguments {
    /// Bitcode, textual IR or C sources; or jars, class files and folders of classes
    #[arg(value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// The question and its arguments; see the list below
    #[arg(long, value_names = ["QUERY", "ARG"], num_args = 1.., action = clap::ArgAction::Set)]
    query: Vec<OsString>,
    /// Answer for the calls made from this line alone
    #[arg(long, value_name = "FILE:LINE")]
    pub context: Option<String>,
    /// text, json, csv or dot
    #[arg(long, default_value = "text", value_parser = Format::parse)]
    pub format: Format,
    /// Write the report to FILE, whole or not at all
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Print the summary alone; every answer is still computed
    #[arg(long)]
    pub summary: bool,
    /// Add the bytes touched within each target to the JSON of `deref`
    #[arg(long)]
    pub offsets: bool,
    /// Java: list all the JDK's calls and casts too
    #[arg(long)]
    pub include_library: bool,
    /// How many of the largest sites or sets to list
    #[arg(long, value_name = "N", default_value_t = 10)]
    pub top: usize,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
}

impl Arguments {
    pub fn read(matches: &ArgMatches) -> Result<(Self, Query)> {
        let mut arguments = Self::from_arg_matches(matches)?;
        let mut words = std::mem::take(&mut arguments.query).into_iter().peekable();
        let query = match words.next() {
            // Its argument is optional, so the next word may be an input instead.
            Some(name) if name == "modref" => {
                let has_other_inputs = !arguments.inputs.is_empty() || words.len() > 1;
                let is_file = |word: &OsString| {
                    word.to_string_lossy().contains(['.', '/']) && Path::new(word).exists()
                };
                let function = words.next_if(|word| has_other_inputs && !is_file(word));
                Query::ModRef(function.map(|name| name.to_string_lossy().into_owned()))
            }
            Some(name) => parse_query(&name.to_string_lossy(), &mut words)?,
            None => Query::Deref,
        };
        // The words that the query leaves are inputs, and link order can matter.
        let query_index = matches.index_of("query").unwrap_or(0);
        let input_indices = matches.indices_of("inputs").into_iter().flatten();
        let earlier = input_indices.filter(|&index| index < query_index).count();
        arguments.inputs.splice(earlier..earlier, words.map(PathBuf::from));

        ensure!(!arguments.inputs.is_empty(), "no input given; see --help");
        arguments.format.check(&query, arguments.summary)?;
        ensure!(
            arguments.context.is_none() || query.takes_context(),
            "--context is not available for the query `{}`, which spans every call",
            query.name()
        );
        ensure!(
            !arguments.offsets
                || matches!((&query, arguments.format), (Query::Deref, Format::Json)),
            "--offsets is not available here; it needs --query deref and --format json"
        );
        ensure!(
            !arguments.include_library || matches!(query, Query::CallGraph | Query::Casts),
            "--include-library is not available here; it needs --query callgraph or casts"
        );
        Ok((arguments, query))
    }
}

fn parse_query(name: &str, words: &mut impl Iterator<Item = OsString>) -> Result<Query> {
    let mut next = |usage: &str| {
        let word = words.next().with_context(|| format!("usage: --query {name} {usage}"))?;
        anyhow::Ok(word.to_string_lossy().into_owned())
    };
    Ok(match name {
        "deref" => Query::Deref,
        "args" => Query::Args(next("FUNCTION")?),
        "callgraph" => Query::CallGraph,
        "points-to" => Query::PointsTo(next("WHAT")?),
        "alias" => Query::Alias(next("WHAT WHAT")?, next("WHAT WHAT")?),
        "flows-to" => Query::FlowsTo(next("OBJECT")?),
        "why" => Query::Why(next("WHAT OBJECT")?, next("WHAT OBJECT")?),
        "casts" => Query::Casts,
        "types" => Query::Types,
        "metrics" => Query::Metrics,
        "graph" => Query::Graph,
        _ => bail!(
            "the query `{name}` is not available; the queries are deref, points-to, alias, args, \
             callgraph, flows-to, why, modref, casts, types, metrics, graph"
        ),
    })
}
