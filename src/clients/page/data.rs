//! The tables that the page reads when it opens. `assets/data.js` gives the meaning of each column.

use super::Overview;
use super::tables::{Place, Row, Tables, VerdictRow, place};
use crate::clients::causes::{self, Blame};
use crate::clients::metrics::Figures;
use crate::clients::path;
use crate::graphs::calls::CallAnswer;
use crate::graphs::value_flow::FlowNode;
use crate::ir::{Callee, FileId, ObjectKind, Program, Value};
use crate::pta::answers::{SiteAnswer, Summary};
use crate::pta::solution::Goal;
use crate::report::text::Page;
use crate::report::{access_name, call_kind_name, kind_name, printable};
use serde::Serialize;
use std::borrow::Cow;
use std::collections::BTreeSet;

type SiteRow = (Row, Place, u32, Row, Row, Option<FlowNode>, Option<Row>, Option<Row>);
type CallRow = (Row, Place, Row, Row, Option<Row>, Option<Row>);

#[derive(Serialize)]
pub struct AnswerRows<'a> {
    program: String,
    analysis: &'static str,
    caveats: Vec<String>,
    summary: Summary,
    figures: &'a Figures,
    files: Vec<Cow<'a, str>>,
    objects: Vec<(Cow<'a, str>, Row, Place)>,
    sites: Vec<SiteRow>,
    functions: Vec<Row>,
    calls: Vec<CallRow>,
    largest: Vec<(Row, usize)>,
    causes: Vec<(Row, Place, Row, usize, bool)>,
    // These come last, as every other table adds to them.
    texts: Vec<String>,
    verdicts: Vec<VerdictRow>,
}

pub(super) fn collect<'a, 'p: 'a>(
    page: &Page<'p>,
    overview: &'a Overview<'a>,
    tables: &mut Tables,
) -> AnswerRows<'a> {
    let program = page.phrases.program;
    let largest = overview.metrics.largest_sets.iter().filter_map(|set| {
        let site = overview.sites.iter().position(|it| std::ptr::eq(it.site, set.first.site))?;
        Some((site as Row, set.sites))
    });
    let objects = program.objects.iter_enumerated().map(|(id, it)| {
        let of_type =
            (it.kind == ObjectKind::Heap && it.class.is_none()).then(|| program.type_name(id));
        let kind =
            Vec::from_iter([kind_name(it.kind).to_owned()].into_iter().chain(of_type.flatten()));
        (printable(&it.name), tables.text(&kind.join(" ")), place(it.position))
    });
    AnswerRows {
        objects: objects.collect(),
        program: printable(&page.sources.program_name()).into_owned(),
        analysis: page.analysis,
        caveats: page.caveats.iter().map(|line| printable(line).into()).collect(),
        summary: overview.metrics.summary,
        figures: &overview.metrics.figures,
        files: program.files.iter().map(|name| printable(name)).collect(),
        sites: overview.sites.iter().map(|it| site(tables, overview, it)).collect(),
        functions: overview.functions.iter().map(|&it| tables.object_of(it)).collect(),
        calls: overview.calls.iter().map(|it| call(tables, it)).collect(),
        largest: largest.collect(),
        causes: overview.blamed.ranked.iter().map(|it| cause(tables, it)).collect(),
        texts: std::mem::take(&mut tables.texts.rows),
        verdicts: std::mem::take(&mut tables.verdicts.rows),
    }
}

fn site(
    tables: &mut Tables,
    overview: &Overview,
    &SiteAnswer { function, site, answer }: &SiteAnswer,
) -> SiteRow {
    let (pointer, blamed) = (Value { function, var: site.base }, &overview.blamed);
    let member = tables.program.member_accessed(function, site.shift, site.origin.instruction);
    let culprit =
        blamed.culprits.get(&Goal::Value(pointer)).filter(|it| causes::explains(**it, answer));
    let cause =
        culprit.and_then(|&culprit| blamed.ranked.iter().position(|it| it.culprit == culprit));
    (
        tables.object_of(function),
        place(site.origin.position),
        site.origin.instruction,
        tables.text(access_name(site.access)),
        tables.verdict(answer),
        overview.value_flow.node_of(pointer),
        member.map(|it| tables.text(&it)),
        cause.map(|it| it as Row),
    )
}

fn call(tables: &mut Tables, it: &CallAnswer) -> CallRow {
    let (program, callee) = (tables.program, it.call.callee);
    let through = match callee {
        Callee::Direct(_) => None,
        Callee::Indirect(pointer) => path::holder(program, it.function, pointer),
        Callee::Virtual(_) => program.callee_name(callee).map(str::to_owned),
    };
    (
        tables.object_of(it.function),
        place(it.call.origin.position),
        tables.text(call_kind_name(it)),
        tables.verdict(it.answer),
        callee.direct().map(|it| tables.object_of(it)),
        through.map(|it| tables.text(&it)),
    )
}

fn cause(tables: &mut Tables, &Blame { culprit, sites }: &Blame) -> (Row, Place, Row, usize, bool) {
    let program = tables.program;
    let within = culprit.at.map(|(it, _)| format!(" in {}", program.functions[it].name));
    let what = tables.text(&[culprit.what(program), within.unwrap_or_default()].concat());
    (
        what,
        place(culprit.position(program)),
        tables.text(&culprit.advice(program)),
        sites,
        culprit.is_merge(),
    )
}

/// Those whose text the page holds.
pub(super) fn shown_files(program: &Program, overview: &Overview) -> BTreeSet<FileId> {
    let sites = overview.sites.iter().map(|it| it.site.origin.position);
    let has_all = overview.functions.len() == program.defined_functions().count();
    let variables = program.objects.indices().filter(|_| has_all && !program.has_classes());
    let declared =
        overview.functions.iter().map(|&it| program.functions[it].object).chain(variables);
    let steps = overview.report.iter().flat_map(|it| &it.entries).flat_map(|it| &it.steps);
    sites
        .chain(steps.map(|it| it.position))
        .chain(declared.map(|it| program.objects[it].position))
        .flatten()
        .map(|at| at.file)
        .collect()
}
