//! The questions that users ask. Each is answered from a [`crate::solution::Solution`] alone.

pub mod alias;
mod alias_rate;
mod answers;
pub mod args;
pub mod callgraph;
pub mod casts;
pub mod causes;
pub mod deref;
pub mod escape;
mod expression;
pub mod flows_to;
pub mod graph;
pub mod meet;
pub mod metrics;
pub mod modref;
pub mod moves;
pub mod must_alias;
mod names;
pub mod offsets;
pub mod overview;
pub mod points_to;
pub mod relations;
pub mod rules;
mod subject;
mod summary;
pub mod types;
pub mod why;

pub use answers::{Answer, Answers, Context, Filter, Request, Verdict};
pub use subject::Subject;
pub use summary::Summary;

use crate::datalog::Engine;
use crate::ir::{Body, FunctionId, FunctionKind, Program};
use crate::sets::ObjectSet;
use anyhow::Result;

/// A query as the user wrote it.
#[derive(Debug)]
pub enum Query {
    Deref,
    PointsTo(String),
    Alias(String, String),
    /// Up to two expressions, and the line.
    MustAlias(Vec<String>, Option<String>),
    Args(String),
    CallGraph,
    FlowsTo(String),
    Why(String, String),
    ModRef(Option<String>),
    Casts,
    Types,
    Escape,
    Rules(rules::RulesFile),
    Metrics,
    Causes,
    Graph,
    /// All that the HTML page shows.
    Overview,
}

/// A query whose names have been found in the program.
pub enum Question {
    Deref,
    PointsTo(Subject),
    Alias(Subject, Subject),
    MustAlias(Option<expression::Expressions>),
    Args(Vec<FunctionId>),
    CallGraph,
    FlowsTo(ObjectSet),
    Why(Subject, ObjectSet),
    ModRef(Option<Vec<FunctionId>>),
    Casts,
    Types,
    Escape,
    Rules(rules::RulesFile),
    Metrics,
    Causes,
    Graph,
    Overview,
}

/// How the questions are answered.
pub struct Settings<'a> {
    /// How many of the largest sets the metrics keep.
    pub top: usize,
    pub with_offsets: &'a dyn crate::solution::Solution,
    pub solve: causes::Solve,
    pub engine: Engine,
    pub must: must_alias::Settings<'a>,
}

pub enum Findings<'a> {
    Deref(Vec<deref::SiteAnswer<'a>>),
    PointsTo(points_to::PointerAnswer),
    Alias(alias::AliasAnswer),
    MustAlias(must_alias::MustAnswer),
    Args(Vec<args::ArgsAnswer<'a>>),
    CallGraph(Vec<callgraph::CallAnswer<'a>>),
    FlowsTo(flows_to::Flows<'a>),
    Why(why::Explanation),
    ModRef(modref::ModRef<'a>),
    Casts(Vec<casts::CastAnswer<'a>>),
    Types(Vec<types::Declaration<'a>>),
    Escape(escape::Escapes<'a>),
    Rules(Vec<rules::Output>),
    Metrics(Box<metrics::Metrics<'a>>),
    Causes(causes::Causes),
    Graph(graph::NamedGraph),
    Overview(Box<overview::Overview<'a>>),
}

impl Query {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Deref | Self::Overview => "deref",
            Self::PointsTo(_) => "points-to",
            Self::Alias(..) => "alias",
            Self::MustAlias(..) => "must-alias",
            Self::Args(_) => "args",
            Self::CallGraph => "callgraph",
            Self::FlowsTo(_) => "flows-to",
            Self::Why(..) => "why",
            Self::ModRef(_) => "modref",
            Self::Casts => "casts",
            Self::Types => "types",
            Self::Escape => "escape",
            Self::Rules(_) => "rules",
            Self::Metrics => "metrics",
            Self::Causes => "causes",
            Self::Graph => "graph",
        }
    }

    /// Whether the frontend must keep the names of local variables, which takes time.
    pub fn needs_names(&self) -> bool {
        let is_local = |what: &String| what.replace("::", "").contains(':');
        match self {
            Self::Deref
            | Self::Args(_)
            | Self::CallGraph
            | Self::MustAlias(..)
            | Self::ModRef(_)
            | Self::Casts
            | Self::Escape
            | Self::Overview
            | Self::Causes
            | Self::Metrics => false,
            Self::PointsTo(what) => is_local(what),
            Self::Alias(first, second) | Self::Why(first, second) => {
                is_local(first) || is_local(second)
            }
            Self::FlowsTo(_) | Self::Types | Self::Rules(_) | Self::Graph => true,
        }
    }

    /// Whether it needs all the code that may run, which the defensive analysis never knows.
    pub fn needs_whole_call_graph(&self) -> bool {
        matches!(
            self,
            Self::MustAlias(..)
                | Self::Why(..)
                | Self::ModRef(_)
                | Self::Escape
                | Self::Rules(_)
                | Self::Causes
        )
    }

    /// Whether it asks how the sets came about, which they themselves do not say.
    pub fn needs_solver(&self) -> bool {
        matches!(self, Self::Why(..) | Self::Graph)
    }

    /// What its answers take for granted, beyond what all answers do.
    pub fn assumptions<'a>(&self, program: &'a Program) -> &'a [String] {
        match self {
            Self::ModRef(_) => &program.side_effect_assumptions,
            Self::MustAlias(..) => &program.flow_assumptions,
            _ => &[],
        }
    }

    pub fn takes_context(&self) -> bool {
        !matches!(
            self,
            Self::MustAlias(..)
                | Self::FlowsTo(_)
                | Self::Why(..)
                | Self::ModRef(_)
                | Self::Types
                | Self::Escape
                | Self::Rules(_)
                | Self::Causes
                | Self::Graph
        )
    }

    pub fn resolve(&self, program: &Program) -> Result<Question> {
        let subject = |what| Subject::find(program, what);
        Ok(match self {
            Self::Deref => Question::Deref,
            Self::PointsTo(what) => Question::PointsTo(subject(what)?),
            Self::Alias(left, right) => Question::Alias(subject(left)?, subject(right)?),
            Self::MustAlias(..) if !program.has_classes() => anyhow::bail!(
                "the query `must-alias` is not available for C and C++, where the statements keep only what may move an address"
            ),
            Self::MustAlias(texts, at) => Question::MustAlias(
                (!texts.is_empty())
                    .then(|| expression::find(program, texts, at.as_deref()))
                    .transpose()?,
            ),
            Self::Args(function) => Question::Args(names::functions(program, function)?),
            Self::CallGraph => Question::CallGraph,
            Self::FlowsTo(object) => Question::FlowsTo(subject::objects(program, object)?),
            Self::Why(what, object) => {
                Question::Why(subject(what)?, subject::objects(program, object)?)
            }
            Self::ModRef(name) => Question::ModRef(
                name.as_ref().map(|name| names::defined_functions(program, name)).transpose()?,
            ),
            Self::Casts | Self::Types if !program.has_classes() => anyhow::bail!(
                "the query `{}` is not available for C and C++, where no type is checked as the program runs",
                self.name()
            ),
            Self::Escape if !program.has_classes() => anyhow::bail!(
                "the query `escape` is not available for C and C++, whose threads and locks are not modelled"
            ),
            Self::Escape => Question::Escape,
            Self::Rules(file) => Question::Rules(file.clone()),
            Self::Casts => Question::Casts,
            Self::Types => Question::Types,
            Self::Metrics => Question::Metrics,
            Self::Causes if program.has_classes() => anyhow::bail!(
                "the query `causes` is not available for Java; a report's `unmodelled` and `widenings` say what is unseen"
            ),
            Self::Causes => Question::Causes,
            Self::Overview => Question::Overview,
            Self::Graph => {
                graph::check_size(program)?;
                Question::Graph
            }
        })
    }
}

impl Question {
    pub fn answer<'a>(
        &self,
        answers: &mut Answers<'a>,
        settings: &Settings,
    ) -> Result<Findings<'a>> {
        let Settings { top, ref engine, .. } = *settings;
        let findings = match self {
            Self::Deref => Findings::Deref(deref::answer(answers)?),
            Self::PointsTo(what) => Findings::PointsTo(points_to::answer(answers, what)?),
            Self::Alias(left, right) => Findings::Alias(alias::answer(answers, left, right)?),
            Self::MustAlias(asked) => {
                Findings::MustAlias(must_alias::answer(answers, asked.as_ref(), &settings.must)?)
            }
            Self::Args(callees) => Findings::Args(args::answer(answers, callees)?),
            Self::CallGraph => Findings::CallGraph(callgraph::answer(answers)?),
            Self::FlowsTo(objects) => Findings::FlowsTo(flows_to::answer(answers, objects)?),
            Self::Why(what, objects) => Findings::Why(why::answer(answers, what, objects)?),
            Self::ModRef(only) => Findings::ModRef(modref::answer(answers, only.as_deref())?),
            Self::Casts => Findings::Casts(casts::answer(answers)?),
            Self::Types => Findings::Types(types::answer(answers)?),
            Self::Escape => Findings::Escape(escape::answer(answers, engine)?),
            Self::Rules(file) => Findings::Rules(rules::answer(answers, file, engine)?),
            Self::Metrics => Findings::Metrics(Box::new(metrics::answer(answers, settings)?)),
            Self::Causes => Findings::Causes(causes::answer(answers, settings.solve)?),
            Self::Graph => Findings::Graph(graph::answer(answers)?),
            Self::Overview => Findings::Overview(Box::new(overview::answer(answers, top)?)),
        };
        answers.check_context_was_used()?;
        Ok(findings)
    }
}

impl Findings<'_> {
    /// The answers that a report shows, in its order.
    pub fn answers(&self) -> Vec<Answer> {
        match self {
            Self::Deref(sites) => sites.iter().map(|site| site.answer).collect(),
            Self::Overview(all) => all.sites.iter().map(|site| site.answer).collect(),
            Self::PointsTo(pointer) => vec![pointer.answer],
            Self::Alias(alias) => alias.pointers.iter().map(|pointer| pointer.answer).collect(),
            Self::Args(calls) => calls.iter().flat_map(|it| &it.args).flatten().copied().collect(),
            Self::CallGraph(calls) => calls.iter().map(|call| call.answer).collect(),
            Self::FlowsTo(flows) => flows.stores.iter().map(|store| store.into).collect(),
            Self::Why(explanation) => vec![explanation.pointer.answer],
            Self::ModRef(found) => {
                let of_calls = found.calls.iter().map(|&(_, _, effects)| effects);
                let effects = found.functions.iter().map(|&(_, effects)| effects).chain(of_calls);
                effects.flat_map(|effects| [effects.reads, effects.writes]).collect()
            }
            Self::Casts(casts) => casts.iter().map(|cast| cast.failing).collect(),
            Self::Types(declarations) => declarations.iter().map(|it| it.answer).collect(),
            Self::Metrics(it) => it.largest_sets.iter().map(|set| set.first.answer).collect(),
            Self::MustAlias(_)
            | Self::Escape(_)
            | Self::Rules(_)
            | Self::Causes(_)
            | Self::Graph(_) => Vec::new(),
        }
    }

    /// Whether a report shows the cause of an answer that [`causes::trace`] could say more of.
    pub fn has_vague_cause(&self) -> bool {
        use Findings::{Alias, Args, CallGraph, Deref, Overview, PointsTo, Why};
        let is_vague =
            |it: Answer| matches!(it.verdict, Verdict::Unknown(cause) if cause.is_vague());
        matches!(
            self,
            Deref(_) | Overview(_) | PointsTo(_) | Alias(_) | Args(_) | CallGraph(_) | Why(_)
        ) && self.answers().into_iter().any(is_vague)
    }

    pub fn summary(&self) -> Summary {
        match self {
            Self::Metrics(metrics) => metrics.summary,
            Self::Causes(causes) => causes.summary,
            _ => Summary::of(self.answers()),
        }
    }
}

/// Only the user's own code is reported on.
pub fn defined_functions(program: &Program) -> impl Iterator<Item = (FunctionId, &Body)> {
    let functions = program.functions.iter_enumerated();
    functions.filter(|(_, it)| it.kind == FunctionKind::Defined).map(|(id, it)| (id, &it.body))
}

/// The methods of the language's own library that may run. Its natives are among them.
pub fn running_library(answers: &mut Answers) -> Vec<FunctionId> {
    let program = answers.program;
    let is_library = |&id: &FunctionId| match program.functions[id].kind {
        FunctionKind::Library => true,
        FunctionKind::Modelled => program.has_classes(),
        _ => false,
    };
    program.functions.indices().filter(is_library).filter(|&id| answers.runs(id)).collect()
}
