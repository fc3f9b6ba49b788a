//! The call graph, side effects and value flow of a solved program. Each is built from answers
//! alone, so any analysis or saved file has them, and only when it is first asked for.

mod bridges;
pub mod calls;
pub mod members;
pub mod modref;
pub mod routes;
pub mod value_flow;

use crate::pta::answers::Answers;
use anyhow::Result;
use calls::CallGraph;
use members::Members;
use modref::ModRef;
use std::sync::Arc;
use value_flow::ValueFlow;

pub struct Graphs<'a> {
    pub answers: Answers<'a>,
    calls: Option<Arc<CallGraph>>,
    members: Option<Arc<Members>>,
    modref: Option<Arc<ModRef>>,
    value_flow: Option<Arc<ValueFlow>>,
}

impl<'a> Graphs<'a> {
    pub fn new(answers: Answers<'a>) -> Self {
        Self { answers, calls: None, members: None, modref: None, value_flow: None }
    }

    pub fn calls(&mut self) -> Result<Arc<CallGraph>> {
        built(&mut self.calls, || CallGraph::build(&mut self.answers))
    }

    /// Of a program that was lowered with its side effects.
    pub fn modref(&mut self) -> Result<Arc<ModRef>> {
        let calls = self.calls()?;
        built(&mut self.modref, || ModRef::build(&mut self.answers, &calls))
    }

    /// Of a language without classes.
    pub fn members(&mut self) -> Result<Arc<Members>> {
        let calls = self.calls()?;
        built(&mut self.members, || Ok(Members::build(&self.answers, &calls)))
    }

    pub fn value_flow(&mut self) -> Result<Arc<ValueFlow>> {
        let calls = self.calls()?;
        built(&mut self.value_flow, || ValueFlow::build(&mut self.answers, &calls))
    }

    /// The call graph holds the causes of its unknown answers, so it goes when those change.
    pub fn forget_causes(&mut self) {
        self.calls = None;
    }
}

fn built<T>(slot: &mut Option<Arc<T>>, build: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
    match slot {
        Some(graph) => Ok(graph.clone()),
        None => Ok(slot.insert(Arc::new(build()?)).clone()),
    }
}
