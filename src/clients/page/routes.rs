//! What the page's search for a path needs, beyond the calls that it shows.

use super::tables::{Row, Tables};
use crate::graphs::Graphs;
use crate::graphs::calls::CallAnswer;
use crate::graphs::routes::Routes;
use crate::ir::FunctionId;
use crate::pta::sets::{SetId, SetPool};
use anyhow::Result;
use rustc_hash::FxHashSet;
use serde::Serialize;
use std::collections::BTreeSet;
use std::ptr::from_ref;

pub struct OtherRoutes {
    /// The calls that are not shown, each with whether it is indirect.
    calls: BTreeSet<(FunctionId, bool, SetId)>,
    run_unseen_code: Vec<FunctionId>,
    called_by_unseen_code: Vec<FunctionId>,
    /// They have reflection that is not resolved.
    run_anything: BTreeSet<FunctionId>,
    running: Vec<FunctionId>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct RouteRows {
    calls: Vec<(Row, bool, Row)>,
    run_unseen_code: Vec<Row>,
    called_by_unseen_code: Vec<Row>,
    run_anything: Vec<Row>,
    running: Vec<Row>,
}

impl OtherRoutes {
    pub fn find(graphs: &mut Graphs, shown: &[CallAnswer]) -> Result<Self> {
        let (graph, answers) = (graphs.calls()?, &mut graphs.answers);
        let (program, routes) = (answers.program, Routes::new(answers, &graph)?);
        let shown = FxHashSet::from_iter(shown.iter().map(|it| from_ref(it.call)));
        let calls = routes.seen_calls();
        let calls =
            calls.filter(|it| it.1 != SetPool::EMPTY && !shown.contains(&from_ref(it.0.call)));
        let gaps = program.gaps.iter().filter(|it| it.access.is_none());
        Ok(Self {
            calls: calls.map(|(it, callees)| (it.function, it.is_indirect(), callees)).collect(),
            run_unseen_code: program
                .functions
                .indices()
                .filter(|&it| routes.may_run_unseen_code(it))
                .collect(),
            called_by_unseen_code: routes.called_by_unseen_code(answers),
            run_anything: gaps.map(|it| it.at.0).collect(),
            running: graph.running.clone(),
        })
    }

    pub fn rows(&self, tables: &mut Tables) -> RouteRows {
        let calls = self.calls.iter();
        let calls = calls.map(|&(it, is_indirect, set)| {
            (tables.object_of(it), is_indirect, tables.sets.row(set))
        });
        let (calls, object) = (calls.collect(), |&it: &FunctionId| tables.object_of(it));
        RouteRows {
            calls,
            run_unseen_code: self.run_unseen_code.iter().map(object).collect(),
            called_by_unseen_code: self.called_by_unseen_code.iter().map(object).collect(),
            run_anything: self.run_anything.iter().map(object).collect(),
            running: self.running.iter().map(object).collect(),
        }
    }
}
