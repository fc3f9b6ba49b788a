//! The flags that every analysing command shares, and the pipeline that they describe.

use super::resources::ResourceFlags;
use crate::driver::analyses;
use crate::driver::pipeline::Pipeline;
use crate::flow::must;
use crate::frontend::{self, Scope};
use crate::ir::Levers;
use crate::passes;
use crate::pta::{self, Analysis, FixedCallGraph, FlowOptions, Heuristic};
use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use std::path::PathBuf;

/// They decide what is solved, so a saved file has settled them.
pub const SHAPING: [&str; 19] = [
    "introspective",
    "fields",
    "types",
    "without",
    "library",
    "whole_program",
    "plain",
    "no_split_wrappers",
    "models",
    "assume",
    "main",
    "cflag",
    "keep_going",
    "jdk",
    "whole_jdk",
    "entry",
    "reflection_log",
    "callgraph",
    "variant",
];

#[derive(Args, Debug)]
#[command(next_help_heading = "Analysis")]
pub struct AnalysisFlags {
    /// poly (polymorphic unification), mono (Steensgaard), andersen (subset-based), or andersen
    /// with contexts: 1call, 1call+H, 2call+H and, for Java, 1obj, 2obj+H, 2type+H, U-1obj,
    /// U-2obj+H, U-2type+H, SA-1obj, SB-1obj, S-2obj+H, S-2type+H, and selective (only where
    /// they pay); or bdd and
    /// bdd-cloning (Datalog, without contexts and with one for each call path); or defensive
    /// (sound whatever code is loaded later)
    #[arg(long, value_name = "NAME", default_value = "poly", value_parser = analyses::named)]
    pub analysis: Analysis,
    /// Give no context to what a first run shows to be costly; A leaves out more than B
    #[arg(long, value_name = "A|B", hide_possible_values = true, ignore_case = true)]
    introspective: Option<Introspection>,
    /// Keep the fields of an object apart [default: on]
    #[arg(long, value_name = "on|off", hide_possible_values = true)]
    pub fields: Option<Switch>,
    /// C and C++: trust the types that memory and functions are used at [default: on]
    #[arg(long, value_name = "on|off", hide_possible_values = true)]
    pub types: Option<Switch>,
    /// Leave out one lever of precision, to see what it is worth (repeatable)
    #[arg(long, value_name = "LEVER")]
    pub without: Vec<Lever>,
    /// Unseen code can reach every symbol that is not internal [default without `main`]
    #[arg(long, conflicts_with = "whole_program")]
    pub library: bool,
    /// Unseen code reaches only `main` and what is handed to it [default with `main`]
    #[arg(long)]
    pub whole_program: bool,
    /// Unification as published, with none of the refinements; or bdd with no type filter
    #[arg(long)]
    pub plain: bool,
    /// Do not give each call of an allocation wrapper an object of its own
    #[arg(long)]
    pub no_split_wrappers: bool,
    /// Add your own models of functions, or of Java frameworks (repeatable)
    #[arg(long, value_name = "FILE")]
    pub models: Vec<PathBuf>,
    /// Take for granted that no plugin is loaded; or give up soundness, to compare with tools that
    /// do (repeatable)
    #[arg(long, value_name = "WHAT")]
    pub assume: Vec<Assumption>,
    /// List the assumptions in text reports, which otherwise only count them
    #[arg(long)]
    pub assumptions: bool,
    /// The source file, build target or class whose `main` runs [default: the only one, or the manifest's]
    #[arg(long, value_name = "NAME")]
    pub main: Option<String>,

    /// Pass a flag to clang when compiling sources (repeatable)
    #[arg(long, value_name = "FLAG", allow_hyphen_values = true, help_heading = "Compiling")]
    pub cflag: Vec<String>,
    /// Treat an entry of compile_commands.json that does not compile as unseen code
    #[arg(long, help_heading = "Compiling")]
    pub keep_going: bool,
    /// Keep the entries' bitcode here [default: TIG_PTA_CACHE, or ~/.cache/tig-pta]
    #[arg(long, value_name = "DIR", help_heading = "Compiling")]
    pub cache: Option<PathBuf>,
    /// Compile every entry afresh, and keep nothing
    #[arg(long, conflicts_with = "cache", help_heading = "Compiling")]
    pub no_cache: bool,

    /// The JDK whose library the program uses [default: JAVA_HOME, or `java` on the PATH]
    #[arg(long, value_name = "HOME", help_heading = "Java")]
    pub jdk: Option<PathBuf>,
    /// One more entry point, such as pkg.Class.method (repeatable)
    #[arg(long, value_name = "METHOD", help_heading = "Java")]
    pub entry: Vec<String>,
    /// Take what reflection does from this log, in TamiFlex's format (repeatable)
    #[arg(long, value_name = "FILE", help_heading = "Java")]
    pub reflection_log: Vec<PathBuf>,
    /// Follow even the parts of the JDK that its default settings keep from the application
    #[arg(long, help_heading = "Java")]
    pub whole_jdk: bool,
    /// Resolve virtual calls by types alone, to compare with the call graph found on the fly
    #[arg(long, value_name = "cha|rta", hide_possible_values = true, help_heading = "Java")]
    pub callgraph: Option<CallGraph>,

    /// How many calls deep what is known is passed on [default: 5 for defensive, 2 for must-alias]
    #[arg(long, value_name = "N", help_heading = "Flow", value_parser = clap::value_parser!(u8).range(..=16))]
    pub context_depth: Option<u8>,
    /// The most fields in an access path [default: 3]
    #[arg(long, value_name = "N", help_heading = "Flow", value_parser = clap::value_parser!(u8).range(1..=8))]
    pub path_length: Option<u8>,
    /// What defensive trusts: objects of one thread, any object if there is no data race, or no field
    #[arg(
        long,
        value_name = "thread-local|main|intraprocedural",
        hide_possible_values = true,
        help_heading = "Flow"
    )]
    variant: Option<Variant>,
    /// Keep must-aliases as explicit pairs, to compare with alias graphs
    #[arg(long, help_heading = "Flow")]
    pub explicit_pairs: bool,

    /// The BDD variable order, such as N_F_I_M_V_C_T_H0_H1, or `search`
    #[arg(long, help_heading = "Datalog")]
    pub order: Option<String>,

    #[command(flatten)]
    pub resources: ResourceFlags,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[expect(clippy::enum_variant_names, reason = "they spell the values of the flag")]
pub enum Assumption {
    NoIntegerPointers,
    NoUnseenCode,
    NoPlugins,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Lever {
    Allocators,
    Pools,
    Members,
    Filters,
    Signatures,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
#[value(rename_all = "UPPER")]
enum Introspection {
    A,
    B,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum CallGraph {
    Cha,
    Rta,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Variant {
    ThreadLocal,
    Main,
    Intraprocedural,
}

impl AnalysisFlags {
    pub fn pipeline(&self, analysis: Analysis) -> Result<Pipeline> {
        let frontend = frontend::Options {
            scope: match (self.library, self.whole_program) {
                (true, _) => Some(Scope::Library),
                (_, true) => Some(Scope::WholeProgram),
                _ => None,
            },
            model_files: self.models.clone(),
            compiler_flags: self.cflag.clone(),
            cache: self.cache.clone().or_else(frontend::default_cache).filter(|_| !self.no_cache),
            keeps_going: self.keep_going,
            assumes_no_plugins: self.assume.contains(&Assumption::NoPlugins),
            main: self.main.clone(),
            jdk: self.jdk.clone(),
            follows_whole_jdk: self.whole_jdk,
            entries: self.entry.clone(),
            reflection_logs: self.reflection_log.clone(),
            levers: self.levers(),
            ..frontend::Options::default()
        };
        let calls = self.callgraph.map(|kind| match kind {
            CallGraph::Cha => FixedCallGraph::Cha,
            CallGraph::Rta => FixedCallGraph::Rta,
        });
        let passes = passes::Options {
            assume_no_integer_pointers: self.assume.contains(&Assumption::NoIntegerPointers),
            assume_no_unseen_code: self.assume.contains(&Assumption::NoUnseenCode),
            split_wrappers: !self.plain && !self.no_split_wrappers,
        };
        let engine = self.resources.bdd_options(self.order.clone());
        let solver = self.solver_options(analysis)?;
        Ok(Pipeline { frontend, calls, passes, solver, engine, finds_must_aliases: false })
    }

    /// Those that the flags name, which no output may replace.
    pub fn read_files(&self) -> impl Iterator<Item = &PathBuf> + Clone {
        self.models.iter().chain(&self.reflection_log)
    }

    fn levers(&self) -> Levers {
        let has = |lever| !self.without.contains(&lever);
        let (splits, trusts) = (!self.no_split_wrappers, self.types != Some(Switch::Off));
        Levers {
            allocators: splits && has(Lever::Allocators),
            pools: splits && trusts && has(Lever::Pools),
            members: trusts && has(Lever::Members),
            filters: trusts && has(Lever::Filters),
            signatures: trusts && has(Lever::Signatures),
        }
    }

    pub fn must_options(&self) -> must::Options {
        let depth = self.context_depth.map_or(must::DEFAULT_DEPTH, usize::from);
        must::Options { most_fields: self.most_fields(), depth, lists_pairs: self.explicit_pairs }
    }

    fn most_fields(&self) -> usize {
        self.path_length.map_or(FlowOptions::DEFAULT.most_fields, usize::from)
    }

    fn solver_options(&self, analysis: Analysis) -> Result<pta::Options> {
        ensure!(
            self.variant.is_none() || analysis.is_defensive(),
            "--variant is not available here; it needs --analysis defensive"
        );
        let heuristic = self.introspective.map(|heuristic| match heuristic {
            Introspection::A => Heuristic::A,
            Introspection::B => Heuristic::B,
        });
        ensure!(
            !analysis.has_contexts || self.callgraph.is_none(),
            "--callgraph is not available with contexts; use poly, mono, andersen or bdd"
        );
        ensure!(
            analysis != pta::symbolic::BDD || !self.plain || self.callgraph.is_some(),
            "--plain is not available for bdd without a call graph; add --callgraph cha or rta"
        );
        ensure!(
            heuristic.is_none() || analysis.flavour.is_some(),
            "--introspective is not available without contexts; add --analysis 2obj+H or the like"
        );
        let flow = FlowOptions {
            variant: match self.variant {
                None | Some(Variant::ThreadLocal) => pta::Variant::ThreadLocal,
                Some(Variant::Main) => pta::Variant::Main,
                Some(Variant::Intraprocedural) => pta::Variant::Intraprocedural,
            },
            depth: self.context_depth.map_or(FlowOptions::DEFAULT.depth, usize::from),
            most_fields: self.most_fields(),
        };
        let fields = self.fields != Some(Switch::Off);
        Ok(pta::Options { analysis, fields, plain: self.plain, heuristic, flow })
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum EngineName {
    Bdd,
    Dataflow,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum FactsFormat {
    Tuples,
    Tsv,
}

/// For the help of a command that reads no Java, and runs neither a flow analysis nor Datalog.
pub fn hide_unless_for_llvm(flag: clap::Arg) -> clap::Arg {
    let is_for_java = flag.get_help_heading() == Some("Java");
    if is_for_java { flag.hide(true) } else { hide_flow_and_datalog(flag) }
}

pub fn hide_flow_and_datalog(flag: clap::Arg) -> clap::Arg {
    let is_hidden = matches!(flag.get_help_heading(), Some("Flow" | "Datalog"));
    flag.hide(is_hidden)
}
