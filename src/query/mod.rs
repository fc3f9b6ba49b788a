//! The questions that users ask. Each is answered from a [`crate::solution::Solution`] alone.

mod answers;
pub mod args;
pub mod callgraph;
pub mod deref;
mod names;
mod summary;

pub use answers::{Answer, Answers, Context, Filter, Request, Verdict};
pub use summary::Summary;

use crate::ir::{Body, FunctionId, FunctionKind, Program};
use anyhow::Result;

/// A query as the user wrote it.
#[derive(Debug)]
pub enum Query {
    Deref,
    Args(String),
    CallGraph,
}

/// A query whose names have been found in the program.
pub enum Question {
    Deref,
    Args(Vec<FunctionId>),
    CallGraph,
}

pub enum Findings<'a> {
    Deref(Vec<deref::SiteAnswer<'a>>),
    Args(Vec<args::ArgsAnswer<'a>>),
    CallGraph(Vec<callgraph::CallAnswer<'a>>),
}

impl Query {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Deref => "deref",
            Self::Args(_) => "args",
            Self::CallGraph => "callgraph",
        }
    }

    pub fn needs_names(&self) -> bool {
        false
    }

    pub fn takes_context(&self) -> bool {
        true
    }

    pub fn resolve(&self, program: &Program) -> Result<Question> {
        Ok(match self {
            Self::Deref => Question::Deref,
            Self::Args(function) => Question::Args(names::functions(program, function)?),
            Self::CallGraph => Question::CallGraph,
        })
    }
}

impl Question {
    pub fn answer<'a>(&self, answers: &mut Answers<'a>, _top: usize) -> Result<Findings<'a>> {
        let findings = match self {
            Self::Deref => Findings::Deref(deref::answer(answers)?),
            Self::Args(callees) => Findings::Args(args::answer(answers, callees)?),
            Self::CallGraph => Findings::CallGraph(callgraph::answer(answers)?),
        };
        answers.check_context_was_used()?;
        Ok(findings)
    }
}

impl Findings<'_> {
    /// The answers that the report is about, in its order.
    pub fn answers(&self) -> Vec<Answer> {
        match self {
            Self::Deref(sites) => sites.iter().map(|site| site.answer).collect(),
            Self::Args(calls) => calls.iter().flat_map(|it| &it.args).flatten().copied().collect(),
            Self::CallGraph(calls) => calls.iter().map(|call| call.answer).collect(),
        }
    }
}

/// Only the user's own code is reported on.
fn defined_functions(program: &Program) -> impl Iterator<Item = (FunctionId, &Body)> {
    let functions = program.functions.iter_enumerated();
    functions.filter(|(_, it)| it.kind == FunctionKind::Defined).map(|(id, it)| (id, &it.body))
}
