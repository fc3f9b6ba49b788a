//! What a query says of itself, so that the command line need know none of them.

use crate::datalog::Engine;
use crate::flow::must;
use crate::graphs::Graphs;
use crate::ir::Program;
use crate::report::{Findings, Format};
use anyhow::Result;
use std::path::PathBuf;

/// A query whose names have been found in the program.
pub type Question<'a> = Box<dyn Fn(&mut Graphs<'a>) -> Result<Box<dyn Findings + 'a>> + 'a>;

/// Runs before the solver, so that a wrong name does not wait for it.
pub type Ask = for<'a> fn(&'a Program, &'a Asked) -> Result<Question<'a>>;

/// A row of the table of queries.
#[derive(Clone, Copy)]
pub struct Query {
    pub name: &'static str,
    /// A word for each argument. An optional one starts with a bracket.
    pub usage: &'static str,
    pub about: &'static str,
    pub ask: Ask,
    pub formats: &'static [Format],
    pub needs: &'static [Need],
    pub takes: &'static [Takes],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// The names of local variables, which take time to keep.
    Names,
    /// The same, if an argument names one.
    NamesOfArguments,
    /// The source's types, even for a summary.
    SourceTypes,
    SideEffects,
    /// The ordered code, for its blocks alone.
    ControlFlow,
    OrderedCode,
    /// All the code that may run, which the defensive analysis never knows.
    WholeCallGraph,
    /// How the sets came about, which a saved file does not say.
    Solver,
    /// Each unknown answer that it shows names the line to blame.
    Causes,
    /// Its summary in text names the lines that make the most sites unknown.
    MainCauses,
}

/// A flag that only some queries have a use for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Takes {
    At,
    Context,
    Depth,
    Engine,
    IncludeLibrary,
    Offsets,
    Only,
    SourceRoot,
    /// `--summary` with CSV, which holds the figures of answers alone.
    CsvSummary,
    Top(Format),
}

/// What the user wrote.
pub struct Asked<'a> {
    /// As many as the query's usage allows.
    pub words: &'a [String],
    pub at: Option<&'a str>,
    pub rules: Option<&'a PathBuf>,
    /// How many of the largest sets to keep.
    pub top: usize,
    /// How many calls away from a function to look.
    pub depth: u32,
    pub offsets: bool,
    pub engine: Engine,
    pub must: must::Options,
    pub on_phase: &'a dyn Fn(&'static str),
}

impl Query {
    pub const WITH_DOT: &[Format] = &[Format::Text, Format::Json, Format::Csv, Format::Dot];
    /// One page shows all the queries that have it.
    pub const WITH_HTML: &[Format] = &[Format::Text, Format::Json, Format::Csv, Format::Html];

    pub const fn new(
        name: &'static str,
        usage: &'static str,
        about: &'static str,
        ask: Ask,
    ) -> Self {
        let formats = &[Format::Text, Format::Json, Format::Csv];
        Self { name, usage, about, ask, formats, needs: &[], takes: &[Takes::CsvSummary] }
    }

    pub fn needs(&self, need: Need) -> bool {
        self.needs.contains(&need)
    }

    pub fn takes(&self, flag: Takes) -> bool {
        self.takes.contains(&flag)
    }

    pub fn needs_ordered_code(&self) -> bool {
        self.needs(Need::ControlFlow) || self.needs(Need::OrderedCode)
    }

    pub fn needs_names(&self, words: &[String]) -> bool {
        let is_local = |what: &String| what.replace("::", "").contains(':');
        self.needs(Need::Names) || self.needs(Need::NamesOfArguments) && words.iter().any(is_local)
    }

    /// Any report but a summary shows them too.
    pub fn needs_source_types(&self, words: &[String]) -> bool {
        self.needs(Need::SourceTypes) || words.iter().any(|it| it.contains(['.', '>', '[']))
    }

    /// What its answers take for granted, beyond what all answers do.
    pub fn assumptions<'a>(&self, program: &'a Program) -> Vec<&'a String> {
        let of_effects =
            program.side_effect_assumptions.iter().filter(|_| self.needs(Need::SideEffects));
        let of_order = program.flow_assumptions.iter().filter(|_| self.needs(Need::OrderedCode));
        of_effects.chain(of_order).collect()
    }
}

pub fn question<'a, F: Findings + 'a>(
    answer: impl Fn(&mut Graphs<'a>) -> Result<F> + 'a,
) -> Result<Question<'a>> {
    Ok(Box::new(move |graphs| Ok(Box::new(answer(graphs)?))))
}
