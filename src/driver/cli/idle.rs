//! Warns of the flags that have no effect on a run. Refusing them would break released commands.

use super::arguments::Arguments;
use super::flags::{AnalysisFlags, Assumption, EngineName, Switch};
use crate::clients::{Need, Query, Takes};
use crate::frontend::llvm::{Compilation, compilation_of};
use crate::pta::symbolic::BDD;
use crate::pta::{Analysis, Family};
use crate::report::Format;
use std::cell::LazyCell;
use std::path::PathBuf;

/// What a run does, as far as that decides which of the analysis flags count.
#[derive(Clone, Copy, Default)]
pub struct Run<'a> {
    pub inputs: &'a [PathBuf],
    /// Those that are solved, and not just read from a saved file.
    pub analyses: &'a [Analysis],
    pub is_java: bool,
    pub is_saved: bool,
    pub finds_must_aliases: bool,
    pub runs_rules_on_bdds: bool,
    /// For offsets or a chain of steps, which BDDs do not give.
    pub borrows_subset_solver: bool,
}

impl<'a> Run<'a> {
    pub fn new(inputs: &'a [PathBuf], analyses: &'a [Analysis], is_java: bool) -> Self {
        Self { inputs, analyses, is_java, ..Self::default() }
    }
}

pub fn warn(is_idle: bool, flag: &str, reason: &str) {
    if is_idle {
        eprintln!("warning: {flag} has no effect {reason}");
    }
}

pub fn warn_of_analysis_flags(flags: &AnalysisFlags, run: Run) {
    let compilation = LazyCell::new(|| run.inputs.iter().map(|it| compilation_of(it)).max());
    for (flag, is_given) in [
        ("--cache", flags.cache.is_some()),
        ("--no-cache", flags.no_cache),
        ("--keep-going", flags.keep_going),
    ] {
        let is_idle = is_given && *compilation < Some(Compilation::OfDatabase);
        warn(is_idle, flag, "without a compilation database");
    }
    let is_idle = !flags.cflag.is_empty() && *compilation < Some(Compilation::OfSource);
    warn(is_idle, "--cflag", "when no input is compiled");

    let any = |test: fn(Analysis) -> bool| run.analyses.iter().copied().any(test);
    let uses_bdds = run.runs_rules_on_bdds || any(Analysis::is_symbolic);
    warn(flags.order.is_some() && !uses_bdds, "--order", "when nothing is solved on BDDs");
    let follows_flow = run.finds_must_aliases || any(Analysis::is_defensive) && !run.is_saved;
    for (flag, value) in
        [("--context-depth", flags.context_depth), ("--path-length", flags.path_length)]
    {
        let reason = "unless must-alias or defensive is solved with it";
        warn(value.is_some() && !follows_flow, flag, reason);
    }
    warn(flags.explicit_pairs && !run.finds_must_aliases, "--explicit-pairs", "without must-alias");

    let heeds_fields = any(|it| it != BDD && !it.is_defensive());
    let is_idle = flags.fields.is_some() && !heeds_fields && !run.borrows_subset_solver;
    warn(is_idle, "--fields", "on the analyses bdd and defensive");
    warn(flags.no_split_wrappers && flags.plain, "--no-split-wrappers", "with --plain");
    let is_typed =
        !run.is_java && !flags.plain && flags.fields != Some(Switch::Off) && heeds_fields;
    let reason = "on Java, on the analyses bdd and defensive, or with --plain or --fields off";
    warn(flags.types == Some(Switch::On) && !is_typed, "--types on", reason);
    warn(!flags.without.is_empty() && !is_typed, "--without", reason);
    if run.is_java {
        warn(flags.no_split_wrappers && !flags.plain, "--no-split-wrappers", "on Java");
        let is_given = flags.assume.contains(&Assumption::NoIntegerPointers);
        warn(is_given, "--assume no-integer-pointers", "on Java");
        warn(flags.assume.contains(&Assumption::NoPlugins), "--assume no-plugins", "on Java");
        let has_plain_form = any(|it| it.family == Family::Unification || it == BDD);
        warn(flags.plain && !has_plain_form, "--plain", "on Java without poly, mono or bdd");
        for (flag, is_given) in
            [("--library", flags.library), ("--whole-program", flags.whole_program)]
        {
            let reason = "on defensive, which takes any method to be called from anywhere";
            warn(is_given && any(Analysis::is_defensive), flag, reason);
        }
    }
}

/// `run` need not say what the query adds to it.
pub fn warn_of_query_flags(arguments: &Arguments, query: &Query, run: Run) {
    let Arguments { format, summary, engine, .. } = *arguments;
    let runs_rules = query.takes(Takes::Engine);
    let explains = query.needs(Need::Solver) && query.needs(Need::WholeCallGraph);
    let run = Run {
        finds_must_aliases: query.needs(Need::OrderedCode),
        runs_rules_on_bdds: runs_rules && !matches!(engine, Some(EngineName::Dataflow)),
        borrows_subset_solver: explains || arguments.offsets,
        ..run
    };
    warn_of_analysis_flags(&arguments.analysis, run);
    warn(engine.is_some() && !runs_rules, "--engine", "without --rules or --query escape");
    warn(arguments.offsets && summary, "--offsets", "with --summary");
    warn(arguments.include_library && !run.is_java, "--include-library", "on C and C++");

    let shows_source =
        query.takes(Takes::SourceRoot) && matches!(format, Format::Text | Format::Html) && !summary;
    let is_idle = !arguments.source_root.is_empty() && !shows_source;
    warn(is_idle, "--source-root", "on a report that shows no source");
    let is_idle = arguments.top.is_some() && (summary || !query.takes(Takes::Top(format)));
    warn(is_idle, "--top", "on this report");
}
