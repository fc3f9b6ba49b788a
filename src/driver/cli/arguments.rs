//! The command line of a query.

use super::flags::{self, AnalysisFlags};
use crate::clients::rules::RulesFile;
use crate::clients::{self, Need, QUERIES, Query, Takes};
use crate::driver::pipeline::saved_among;
use crate::pta::Analysis;
use crate::report::Format;
use anyhow::{Context, Result, bail, ensure};
use clap::parser::ValueSource;
use clap::{ArgMatches, FromArgMatches, Parser};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

const AFTER_QUERIES: &str = "\
WHAT is global, function:variable, function:%value or file:line[:column].
A variable may go on with members and subscripts, as in parse:node->next or config.log.
FIELD is TYPE.member, or a global.
OBJECT is a name from a report, or the file:line that allocates it.

Examples:
  tig-pta build/compile_commands.json
  tig-pta build/compile_commands.json --main server --save server.pta
  tig-pta server.pta --query points-to parse:node
  tig-pta server.pta --query why parse:node root
  tig-pta server.pta --query path main parse
  tig-pta server.pta --query writers node.next
  tig-pta server.pta --format html -o report.html
  tig-pta app.jar --analysis 2obj+H --query casts

Exit status:
  0  answered
  2  bad usage or input
  3  out of time or memory
  4  internal error";

pub fn epilogue() -> String {
    let line = |it: &Query| format!("  {:<25} {}\n", format!("{} {}", it.name, it.usage), it.about);
    format!("Queries:\n{}\n{AFTER_QUERIES}", String::from_iter(QUERIES.iter().map(line)))
}

/// A sound, fast points-to analyzer for C, C++ and Java
#[derive(Debug, Parser)]
#[command(name = "tig-pta", version, after_help = epilogue(), args_override_self = true)]
#[command(override_usage = "tig-pta INPUT... [--analysis NAME] [--query QUERY [ARG...]] [OPTIONS]
       tig-pta check INPUT... [--checks LIST] [--format FORMAT] [OPTIONS]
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
    pub at: Option<String>,
    /// How many calls away from the function callers, callees and callgraph look [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub depth: Option<u32>,
    /// Report on this package, folder or file alone; the whole program is still analysed (repeatable)
    #[arg(long, value_name = "PREFIX")]
    pub only: Vec<String>,
    /// text, json, csv, dot or html
    #[arg(long, default_value = "text", value_parser = Format::parse)]
    pub format: Format,
    /// Write the report to FILE, whole or not at all
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Also store the solved program in FILE, which later queries take as their input
    #[arg(long, value_name = "FILE")]
    pub save: Option<PathBuf>,
    /// Also write the program's IR to FILE, as text
    #[arg(long, value_name = "FILE")]
    pub emit_ir: Option<PathBuf>,
    /// Look here too for the sources that reports quote (repeatable)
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
    /// Answer with your own Datalog rules, or with format.dl, after-free.dl, leak.dl, key.dl,
    /// refine.dl, modref.dl or types.dl
    #[arg(long, value_name = "FILE.dl", conflicts_with = "query", help_heading = "Datalog")]
    pub rules: Option<PathBuf>,
    /// What solves --rules and --query escape [default: bdd]
    #[arg(
        long,
        value_name = "bdd|dataflow",
        hide_possible_values = true,
        help_heading = "Datalog"
    )]
    pub engine: Option<flags::EngineName>,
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
    pub facts_format: flags::FactsFormat,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
    #[arg(skip)]
    names_analysis: bool,
    /// The query's arguments.
    #[arg(skip)]
    pub words: Vec<String>,
}

impl Arguments {
    pub fn read(matches: &ArgMatches) -> Result<(Self, Query)> {
        let mut arguments = Self::from_arg_matches(matches)?;
        let mut words = std::mem::take(&mut arguments.query).into_iter().peekable();
        let query = match (words.next(), &arguments.rules) {
            (Some(name), _) => query_named(&name.to_string_lossy())?,
            (None, Some(path)) => RulesFile::find(path)?.query(),
            (None, None) => clients::deref::QUERY,
        };
        for parameter in query.usage.split_whitespace() {
            let word =
                if parameter.starts_with('[') {
                    // The next word may be an input instead.
                    let has_other_inputs = !arguments.inputs.is_empty() || words.len() > 1;
                    // `callgraph` once took no argument, so whatever exists is an input there.
                    let is_input = |word: &OsString| {
                        is_file(word) || query.takes(Takes::Depth) && Path::new(word).exists()
                    };
                    words.next_if(|word| has_other_inputs && !is_input(word))
                } else {
                    Some(words.next().with_context(|| {
                        format!("usage: --query {} {}", query.name, query.usage)
                    })?)
                };
            arguments.words.extend(word.map(|word| word.to_string_lossy().into_owned()));
        }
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
        arguments.check_format(&query)?;
        ensure!(
            arguments.context.is_none() || query.takes(Takes::Context),
            "--context is not available for the query `{}`, which spans every call",
            query.name
        );
        ensure!(
            !arguments.offsets || query.takes(Takes::Offsets) && arguments.format == Format::Json,
            "--offsets is not available here; it needs --query deref and --format json"
        );
        ensure!(
            !arguments.include_library || query.takes(Takes::IncludeLibrary),
            "--include-library is not available here; it needs --query callgraph, callers, callees or casts"
        );
        ensure!(
            arguments.at.is_none() || query.takes(Takes::At) && !arguments.words.is_empty(),
            "--at is not available here; it needs --query must-alias and an expression"
        );
        ensure!(
            arguments.depth.is_none() || query.takes(Takes::Depth) && !arguments.words.is_empty(),
            "--depth is not available here; it needs --query callers, callees or callgraph, and a function"
        );
        ensure!(
            arguments.only.is_empty() || query.takes(Takes::Only),
            "--only is not available for the query `{}`, which has no list to shorten",
            query.name
        );
        ensure!(
            arguments.format != Format::Html || arguments.words.is_empty(),
            "--format html is not available with a function; the page has a search for it"
        );
        arguments.check_analysis(arguments.analysis.analysis, &query)?;
        let query = if arguments.format == Format::Html { clients::page::QUERY } else { query };
        Ok((arguments, query))
    }

    /// `analysis` is the one that the input was saved with.
    pub fn check_saved(&self, analysis: Analysis, query: &Query) -> Result<()> {
        let (saved, asked) = (analysis.name, self.analysis.analysis.name);
        ensure!(
            !self.names_analysis || saved == asked,
            "{}: was solved with {saved}; for {asked}, analyse the program again",
            self.inputs[0].display()
        );
        self.check_analysis(analysis, query)
    }

    fn check_format(&self, query: &Query) -> Result<()> {
        let (format, name) = (self.format.name(), query.name);
        ensure!(
            query.formats.contains(&self.format),
            "--format {format} is not available for the query `{name}`; use one of {}",
            Vec::from_iter(query.formats.iter().map(|it| it.name())).join(", ")
        );
        let has_summary = match self.format {
            Format::Text | Format::Json => true,
            Format::Csv => query.takes(Takes::CsvSummary),
            Format::Dot | Format::Html => false,
        };
        ensure!(
            has_summary || !self.summary,
            "--summary is not available with --format {format} for the query `{name}`"
        );
        Ok(())
    }

    fn check_analysis(&self, analysis: Analysis, query: &Query) -> Result<()> {
        let needs_all = query.needs(Need::WholeCallGraph) || self.emit_facts.is_some();
        if needs_all { analysis.check_knows_all_code() } else { Ok(()) }
    }
}

/// A word after the query that names no file was most likely meant for the query.
fn refuse_extra_arguments(query: &Query, words: &[PathBuf]) -> Result<()> {
    let Some(word) = words.iter().find(|word| !word.exists()) else { return Ok(()) };
    let (name, word) = (query.name, word.display());
    let takes = match query.usage {
        "" => "no argument".to_owned(),
        usage => format!("only {usage}"),
    };
    bail!("--query {name} takes {takes}, and `{word}` is not a file to read either")
}

fn is_file(word: &OsString) -> bool {
    word.to_string_lossy().contains(['.', '/']) && Path::new(word).exists()
}

fn query_named(name: &str) -> Result<Query> {
    QUERIES.iter().copied().find(|query| query.name == name).with_context(|| {
        let names = Vec::from_iter(QUERIES.iter().map(|query| query.name));
        format!("the query `{name}` is not available; the queries are {}", names.join(", "))
    })
}
