//! The command line of a query.

use super::flags::{self, AnalysisFlags};
use crate::pipeline::saved_among;
use crate::query::Query;
use crate::query::rules::RulesFile;
use crate::report::Format;
use crate::solver::Analysis;
use anyhow::{Context, Result, bail, ensure};
use clap::parser::ValueSource;
use clap::{ArgMatches, FromArgMatches, Parser};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// Each with its arguments, and what it answers.
pub const QUERIES: [(&str, &str, &str); 15] = [
    ("deref", "", "the targets of each dereference site (the default)"),
    ("points-to", "WHAT", "the targets of one pointer"),
    ("alias", "WHAT WHAT", "whether two pointers may point into one object"),
    ("must-alias", "[WHAT [WHAT]]", "Java: what is certain to be the same object"),
    ("args", "FUNCTION", "the targets of each pointer argument at each call"),
    ("callgraph", "", "each call site's callees"),
    ("flows-to", "OBJECT", "where an object's address can arrive"),
    ("why", "WHAT OBJECT", "the source lines that carry OBJECT to WHAT"),
    ("modref", "[FUNCTION]", "what each function and call may read and write"),
    ("casts", "", "Java: the casts that may fail"),
    ("types", "", "Java: the declarations that could be narrower"),
    ("escape", "", "Java: what leaves its thread, and the needless locks"),
    ("metrics", "", "precision figures"),
    ("causes", "", "C and C++: the lines that make answers unknown or large"),
    ("graph", "", "the type instantiation graph of a small program"),
];

const AFTER_QUERIES: &str = "\
WHAT is global, function:variable, function:%value or file:line[:column].
For must-alias it may go on with .field.
OBJECT is a name from a report, or the file:line that allocates it.

Examples:
  tig-pta build/compile_commands.json
  tig-pta build/compile_commands.json --main server --save server.pta
  tig-pta server.pta --query points-to parse:node
  tig-pta server.pta --query why parse:node root
  tig-pta server.pta --format html -o report.html
  tig-pta app.jar --analysis 2obj+H --query casts

Exit status:
  0  answered
  2  bad usage or input
  3  out of time or memory
  4  internal error";

pub fn epilogue() -> String {
    let line =
        |(name, arguments, answer)| format!("  {:<25} {answer}\n", format!("{name} {arguments}"));
    format!("Queries:\n{}\n{AFTER_QUERIES}", QUERIES.map(line).concat())
}

/// A sound, fast points-to analyzer for C, C++ and Java
#[derive(Debug, Parser)]
#[command(name = "tig-pta", version, after_help = epilogue(), args_override_self = true)]
#[command(override_usage = "tig-pta INPUT... [--analysis NAME] [--query QUERY [ARG...]] [OPTIONS]
       tig-pta validate INPUT... [OPTIONS] [-- ARG...]
       tig-pta annotate INPUT... -o OUTPUT [OPTIONS]
       tig-pta models INPUT... [-o FILE] [OPTIONS]
       tig-pta datalog FILE.dl [--facts DIR] [-o DIR] [OPTIONS]
       tig-pta plugin-path | completions SHELL | man")]
pub struct Arguments {
    /// compile_commands.json, sources, bitcode, archives or binaries with bitcode; jars, class
    /// files or folders of classes; or a saved file
    #[arg(value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// The question and its arguments; see the list below
    #[arg(long, value_names = ["QUERY", "ARG"], num_args = 1.., action = clap::ArgAction::Set)]
    query: Vec<OsString>,
    /// Answer for the calls made from this line alone
    #[arg(long, value_name = "FILE:LINE")]
    pub context: Option<String>,
    /// Ask must-alias at the end of this line [default: where the variables' scope ends]
    #[arg(long, value_name = "FILE:LINE")]
    at: Option<String>,
    /// text, json, csv, dot or html
    #[arg(long, default_value = "text", value_parser = Format::parse)]
    pub format: Format,
    /// Write the report to FILE, whole or not at all
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Also store the solved program in FILE, which later queries take as their input
    #[arg(long, value_name = "FILE")]
    pub save: Option<PathBuf>,
    /// Look here too for the sources that html and `why` show (repeatable)
    #[arg(long, value_name = "DIR")]
    pub source_root: Vec<PathBuf>,
    /// Print the summary alone; every answer is still computed
    #[arg(long)]
    pub summary: bool,
    /// Add the bytes touched within each target to the JSON of `deref`
    #[arg(long)]
    pub offsets: bool,
    /// Java: list all the JDK's calls and casts too
    #[arg(long)]
    pub include_library: bool,
    /// How many of the largest sites or sets to list [default: 10]
    #[arg(long, value_name = "N")]
    pub top: Option<usize>,
    /// Answer with your own Datalog rules, or with leak.dl, key.dl, refine.dl, modref.dl or types.dl
    #[arg(long, value_name = "FILE.dl", conflicts_with = "query", help_heading = "Datalog")]
    rules: Option<PathBuf>,
    /// What solves --rules and --query escape [default: bdd]
    #[arg(
        long,
        value_name = "bdd|dataflow",
        hide_possible_values = true,
        help_heading = "Datalog"
    )]
    pub engine: Option<super::datalog::Engine>,
    /// Also write the facts of the program and the analysis into DIR
    #[arg(long, value_name = "DIR", help_heading = "Datalog")]
    pub emit_facts: Option<PathBuf>,
    /// NAME.tuples with numbers, or NAME.facts with names between tabs
    #[arg(
        long,
        value_name = "tuples|tsv",
        default_value = "tuples",
        hide_possible_values = true,
        requires = "emit_facts",
        help_heading = "Datalog"
    )]
    pub facts_format: super::datalog::OutputFormat,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
    #[arg(skip)]
    names_analysis: bool,
}

impl Arguments {
    pub fn read(matches: &ArgMatches) -> Result<(Self, Query)> {
        let mut arguments = Self::from_arg_matches(matches)?;
        let mut words = std::mem::take(&mut arguments.query).into_iter().peekable();
        let query = match words.next() {
            // Their arguments are optional, so the next word may be an input instead.
            Some(name) if name == "modref" || name == "must-alias" => {
                let is_file = |word: &OsString| {
                    word.to_string_lossy().contains(['.', '/']) && Path::new(word).exists()
                };
                let mut next = || {
                    let has_other_inputs = !arguments.inputs.is_empty() || words.len() > 1;
                    let word = words.next_if(|word| has_other_inputs && !is_file(word));
                    word.map(|word| word.to_string_lossy().into_owned())
                };
                match name == "modref" {
                    true => Query::ModRef(next()),
                    false => Query::MustAlias(
                        std::iter::from_fn(next).take(2).collect(),
                        arguments.at.clone(),
                    ),
                }
            }
            Some(name) => parse_query(&name.to_string_lossy(), &mut words)?,
            None => match &arguments.rules {
                Some(path) => Query::Rules(RulesFile::find(path)?),
                None => Query::Deref,
            },
        };
        // The words that the query leaves are inputs, and link order can matter.
        let words: Vec<_> = words.map(PathBuf::from).collect();
        if arguments.inputs.len() + words.len() > 1
            || words.iter().all(|it| it.extension().is_none())
        {
            refuse_extra_arguments(&query, &words)?;
        }
        let query_index = matches.index_of("query").unwrap_or(0);
        let input_indices = matches.indices_of("inputs").into_iter().flatten();
        let earlier = input_indices.filter(|&index| index < query_index).count();
        arguments.inputs.splice(earlier..earlier, words);

        ensure!(!arguments.inputs.is_empty(), "no input given; see --help");
        let is_given = |id: &str| matches.value_source(id) == Some(ValueSource::CommandLine);
        arguments.names_analysis = is_given("analysis");
        if let Some(id) = flags::SHAPING.into_iter().find(|id| is_given(id))
            && let Some(path) = saved_among(&arguments.inputs)
        {
            let (flag, path) = (id.replace('_', "-"), path.display());
            bail!("{path}: --{flag} is not available for a saved file, which is solved already");
        }
        if let Some(root) = arguments.source_root.iter().find(|root| !root.is_dir()) {
            bail!("--source-root: {} is not a folder", root.display());
        }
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
        ensure!(
            arguments.at.is_none()
                || matches!(&query, Query::MustAlias(texts, _) if !texts.is_empty()),
            "--at is not available here; it needs --query must-alias and an expression"
        );
        arguments.check_analysis(arguments.analysis.analysis, &query)?;
        let query = if arguments.format == Format::Html { Query::Overview } else { query };
        Ok((arguments, query))
    }

    /// `analysis` is the one that the input was saved with.
    pub fn check_saved(&self, analysis: Analysis, query: &Query) -> Result<()> {
        let (saved, asked) = (analysis.name(), self.analysis.analysis.name());
        ensure!(
            !self.names_analysis || saved == asked,
            "{}: was solved with {saved}; for {asked}, analyse the program again",
            self.inputs[0].display()
        );
        self.check_analysis(analysis, query)
    }

    fn check_analysis(&self, analysis: Analysis, query: &Query) -> Result<()> {
        ensure!(
            !analysis.is_defensive()
                || !query.needs_whole_call_graph() && self.emit_facts.is_none(),
            "this is not available with the defensive analysis, which never knows all the code that runs; use andersen"
        );
        Ok(())
    }
}

fn usage(query: &str) -> &'static str {
    QUERIES.iter().find(|it| it.0 == query).map_or("", |it| it.1)
}

/// A word after the query that names no file was most likely meant for the query.
fn refuse_extra_arguments(query: &Query, words: &[PathBuf]) -> Result<()> {
    let Some(word) = words.iter().find(|word| !word.exists()) else { return Ok(()) };
    let (name, word) = (query.name(), word.display());
    let takes = match usage(name) {
        "" => "no argument".to_owned(),
        usage => format!("only {usage}"),
    };
    bail!("--query {name} takes {takes}, and `{word}` is not a file to read either")
}

fn parse_query(name: &str, words: &mut impl Iterator<Item = OsString>) -> Result<Query> {
    let mut next = || {
        let word =
            words.next().with_context(|| format!("usage: --query {name} {}", usage(name)))?;
        anyhow::Ok(word.to_string_lossy().into_owned())
    };
    Ok(match name {
        "deref" => Query::Deref,
        "args" => Query::Args(next()?),
        "callgraph" => Query::CallGraph,
        "points-to" => Query::PointsTo(next()?),
        "alias" => Query::Alias(next()?, next()?),
        "flows-to" => Query::FlowsTo(next()?),
        "why" => Query::Why(next()?, next()?),
        "casts" => Query::Casts,
        "types" => Query::Types,
        "escape" => Query::Escape,
        "metrics" => Query::Metrics,
        "causes" => Query::Causes,
        "graph" => Query::Graph,
        _ => bail!(
            "the query `{name}` is not available; the queries are {}",
            QUERIES.map(|query| query.0).join(", ")
        ),
    })
}
