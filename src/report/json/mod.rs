//! The JSON report, which `docs/json.md` describes.

mod classes;
mod must;
mod relations;
mod tables;
mod writer;

use super::{Report, access_name, cause_of, kind_name, unmodelled_variables, verdict_name};
use crate::ir::{FunctionId, FunctionKind, ObjectId, Origin, Position, Program};
use crate::query::args::ArgsAnswer;
use crate::query::callgraph::CallAnswer;
use crate::query::causes::Blame;
use crate::query::deref::SiteAnswer;
use crate::query::flows_to::Flows;
use crate::query::graph::NamedGraph;
use crate::query::modref::{Effects, ModRef};
use crate::query::points_to::PointerAnswer;
use crate::query::why::Explanation;
use crate::query::{Answer, Findings, Verdict};
use crate::sets::ObjectSet;
use crate::solution::TypeNode;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{Result, Write};
use tables::Tables;
use writer::Fields;

const SCHEMA: u32 = 1;

pub fn write(report: &Report, out: &mut impl Write) -> Result<()> {
    let program = report.head.program;
    Fields::document(out, |json| {
        json.field("schema", SCHEMA)?;
        json.field("analysis", report.head.analysis)?;
        json.field("options", &report.head.options)?;
        json.field("query", report.query.name())?;
        json.optional("context", report.context)?;
        json.field("summary", report.findings.summary())?;
        headline(json, report.findings)?;
        json.field("unmodelled", &program.unmodelled)?;
        let symbols = program.unmodelled_functions().map(|it| it.linker_name());
        json.field("unmodelled_symbols", symbols.collect::<BTreeSet<_>>())?;
        json.field("unmodelled_variables", unmodelled_variables(program))?;
        json.field("assumptions", &report.head.assumptions)?;
        json.field("widenings", &report.head.widenings)?;
        if report.summary_only {
            return Ok(());
        }
        let others = objects_outside_sets(report.findings);
        let tables = Tables::new(program, report.sets, &report.findings.answers(), others);
        let rows = Rows { program, tables: &tables, is_defensive: report.head.is_defensive() };
        json.rows("objects", tables.objects.iter(), |row, object| rows.object(row, object))?;
        let mut members = Vec::new();
        let spanned_sets = report.offsets.map(|it| it.sets.iter().map(|set| set.set).collect());
        json.list("sets", spanned_sets.as_ref().unwrap_or(&tables.sets), |out, &set| {
            members.clear();
            members.extend(report.sets[set].iter().map(|object| tables.object(object)));
            Ok(serde_json::to_writer(out, &members)?)
        })?;
        let (Some(offsets), Findings::Deref(sites)) = (report.offsets, report.findings) else {
            return rows.findings(json, report.findings);
        };
        json.list("offsets", &offsets.sets, |out, set| {
            let spans: Vec<_> = report.sets[set.set].iter().map(|it| set.span(it)).collect();
            Ok(serde_json::to_writer(out, &spans)?)
        })?;
        json.rows("sites", sites.iter().zip(&offsets.of_sites), |row, (site, &set)| {
            rows.site_in_set(row, site, set)
        })
    })
}

/// The keys that `--summary` keeps, beside the summary itself.
fn headline(json: &mut Fields<impl Write>, findings: &Findings) -> Result<()> {
    match findings {
        Findings::Alias(alias) => json.field("may_alias", alias.may_alias),
        Findings::MustAlias(found) => must::headline(json, found),
        Findings::FlowsTo(flows) => json.field("escapes", flows.escapes),
        Findings::Why(explanation) => json.field("reaches", explanation.object.is_some()),
        Findings::Casts(casts) => {
            json.field("may_fail", casts.iter().filter(|it| it.may_fail()).count())
        }
        Findings::Types(all) => {
            json.field("refinable", all.iter().filter(|it| !it.narrower.is_empty()).count())
        }
        Findings::Escape(found) => {
            let [captured, needless] = found.gains();
            json.field("captured", captured)?;
            json.field("needless", needless)
        }
        Findings::Rules(outputs) => json.field(
            "counts",
            outputs.iter().map(|it| (&it.name, it.size)).collect::<BTreeMap<_, _>>(),
        ),
        Findings::Metrics(metrics) => json.field("metrics", &metrics.figures),
        _ => Ok(()),
    }
}

fn objects_outside_sets(findings: &Findings) -> ObjectSet {
    match findings {
        Findings::FlowsTo(flows) => flows.objects.union(&flows.holders),
        Findings::Escape(found) => found.objects.iter().map(|it| it.0).collect(),
        Findings::Graph(named) => named.graph.nodes.iter().flat_map(shown_objects).collect(),
        _ => ObjectSet::default(),
    }
}

fn shown_objects(node: &TypeNode) -> impl Iterator<Item = ObjectId> {
    node.objects.iter().copied().filter(|&object| object != Program::FROM_INTEGER)
}

struct Rows<'a> {
    program: &'a Program,
    tables: &'a Tables,
    is_defensive: bool,
}

impl Rows<'_> {
    fn findings(&self, json: &mut Fields<impl Write>, findings: &Findings) -> Result<()> {
        match findings {
            Findings::Deref(sites) => json.rows("sites", sites, |row, site| self.site(row, site)),
            Findings::Overview(_) => unreachable!("only HTML asks for it"),
            Findings::PointsTo(pointer) => self.pointer(json, pointer),
            Findings::Alias(alias) => {
                json.rows("pointers", &alias.pointers, |row, it| self.pointer(row, it))
            }
            Findings::FlowsTo(flows) => self.flows(json, flows),
            Findings::Why(explanation) => self.why(json, explanation),
            Findings::ModRef(found) => self.modref(json, found),
            Findings::Casts(casts) => json.rows("casts", casts, |row, cast| self.cast(row, cast)),
            Findings::Types(all) => {
                json.rows("declarations", all, |row, it| self.declaration(row, it))
            }
            Findings::Escape(found) => self.escapes(json, found),
            Findings::Rules(outputs) => relations::write(json, outputs),
            Findings::Causes(found) => {
                json.rows("causes", &found.ranked, |row, &it| self.blame(row, it))
            }
            Findings::Graph(graph) => self.type_graph(json, graph),
            Findings::MustAlias(found) => self.must_aliases(json, found),
            Findings::Metrics(metrics) => {
                json.rows("functions", &metrics.functions, |row, &(id, runs, coverage)| {
                    row.field("function", &self.program.functions[id].name)?;
                    row.field("reachable", runs)?;
                    row.optional("variables", coverage.map(|it| it.variables))?;
                    row.optional("in_all_contexts", coverage.map(|it| it.always))?;
                    row.optional("in_some_context", coverage.map(|it| it.somewhere))
                })?;
                json.rows("largest_sets", &metrics.largest_sets, |row, set| {
                    row.field("set_size", set.first.answer.size)?;
                    row.field("sites", set.sites)?;
                    self.site(row, &set.first)
                })
            }
            Findings::Args(calls) => json.rows("calls", calls, |row, call| self.args(row, call)),
            Findings::CallGraph(calls) => json.rows("calls", calls, |row, call| {
                self.call(row, call)?;
                row.optional(
                    "could_be_direct",
                    (self.is_defensive && call.could_be_direct()).then_some(true),
                )?;
                self.answer(row, call.answer)
            }),
        }
    }

    fn object(&self, row: &mut Fields<impl Write>, id: ObjectId) -> Result<()> {
        let object = &self.program.objects[id];
        row.field("name", &object.name)?;
        row.field("kind", kind_name(object.kind))?;
        self.position(row, object.position)?;
        row.optional("size", object.size)?;
        row.optional("class", object.class.map(|class| self.program.types.shown_name(class)))?;
        let typing = self.program.typing.as_ref();
        let name = typing.and_then(|it| Some(&it.layouts.list[it.allocated.get(&id)?.layout].name));
        row.optional("type", name)?;
        row.optional("copy_of", object.copy_of.map(|site| self.tables.object(site)))
    }

    fn position(&self, row: &mut Fields<impl Write>, position: Option<Position>) -> Result<()> {
        row.field("file", position.map(|position| &self.program.files[position.file]))?;
        row.field("line", position.map(|position| position.line))
    }

    fn place(
        &self,
        row: &mut Fields<impl Write>,
        function: FunctionId,
        position: Option<Position>,
    ) -> Result<()> {
        row.field("function", &self.program.functions[function].name)?;
        self.position(row, position)?;
        row.field("column", position.map(|position| position.column))
    }

    fn origin(&self, row: &mut Fields<impl Write>, function: FunctionId, at: Origin) -> Result<()> {
        self.place(row, function, at.position)?;
        row.field("instruction", at.instruction)
    }

    fn verdict(&self, row: &mut Fields<impl Write>, verdict: Verdict) -> Result<()> {
        row.field("answer", verdict_name(verdict))?;
        row.optional("cause", cause_of(verdict, self.program))
    }

    fn answer(&self, row: &mut Fields<impl Write>, answer: Answer) -> Result<()> {
        self.verdict(row, answer.verdict)?;
        row.field("set", self.tables.set(answer.set))
    }

    fn numbers(&self, objects: impl Iterator<Item = ObjectId>) -> Vec<u32> {
        objects.map(|object| self.tables.object(object)).collect()
    }

    fn site(&self, row: &mut Fields<impl Write>, site: &SiteAnswer) -> Result<()> {
        self.site_in_set(row, site, self.tables.set(site.answer.set))
    }

    fn site_in_set(&self, row: &mut Fields<impl Write>, site: &SiteAnswer, set: u32) -> Result<()> {
        self.origin(row, site.function, site.site.origin)?;
        row.field("access", access_name(site.site.access))?;
        row.field("size", site.site.size)?;
        let field = site.site.shift.field().and_then(|it| self.program.types.fields.get(it));
        row.optional("field", field.map(|field| &field.name))?;
        self.verdict(row, site.answer.verdict)?;
        row.field("set", set)
    }

    fn blame(&self, row: &mut Fields<impl Write>, Blame { culprit, sites }: Blame) -> Result<()> {
        let (program, position) = (self.program, culprit.position(self.program));
        row.field("kind", culprit.kind(program))?;
        row.field("what", culprit.what(program))?;
        row.optional("symbol", culprit.symbol(program))?;
        row.field("function", culprit.at.map(|it| &program.functions[it.0].name))?;
        self.position(row, position)?;
        row.field("column", position.map(|position| position.column))?;
        row.field("sites", sites)?;
        row.field("advice", culprit.advice(program))
    }

    fn pointer(&self, row: &mut Fields<impl Write>, pointer: &PointerAnswer) -> Result<()> {
        row.field("what", &pointer.what)?;
        self.answer(row, pointer.answer)
    }

    fn flows(&self, json: &mut Fields<impl Write>, flows: &Flows) -> Result<()> {
        json.field("sources", self.numbers(flows.objects.iter()))?;
        json.rows("variables", &flows.variables, |row, &(function, name)| {
            row.field("name", &name.text)?;
            self.place(row, function, name.position)
        })?;
        json.field("holders", self.numbers(flows.holders.iter()))?;
        json.field("initializers", self.numbers(flows.initializers.iter()))?;
        json.rows("stores", &flows.stores, |row, store| {
            self.origin(row, store.function, store.origin)?;
            row.field("copy", store.is_copy)?;
            self.answer(row, store.into)
        })
    }

    fn why(&self, json: &mut Fields<impl Write>, explanation: &Explanation) -> Result<()> {
        self.pointer(json, &explanation.pointer)?;
        json.field("object", explanation.object.map(|object| self.tables.object(object)))?;
        json.rows("steps", &explanation.links, |row, link| {
            match link.function {
                Some(function) => self.origin(row, function, link.origin)?,
                None => self.position(row, link.origin.position)?,
            }
            row.field("actions", &link.actions)?;
            row.field("merged", link.is_merged)
        })
    }

    fn modref(&self, json: &mut Fields<impl Write>, found: &ModRef) -> Result<()> {
        json.rows("functions", &found.functions, |row, &(id, effects)| {
            let function = &self.program.functions[id];
            row.field("function", &function.name)?;
            self.position(row, self.program.objects[function.object].position)?;
            self.effects(row, effects)
        })?;
        json.rows("calls", &found.calls, |row, &(function, call, effects)| {
            self.origin(row, function, call.origin)?;
            row.field("indirect", call.callee.direct().is_none())?;
            row.field("callee", self.program.callee_name(call.callee))?;
            self.effects(row, effects)
        })
    }

    fn effects(&self, row: &mut Fields<impl Write>, effects: Effects) -> Result<()> {
        row.object("reads", |row| self.answer(row, effects.reads))?;
        row.object("writes", |row| self.answer(row, effects.writes))
    }

    fn type_graph(&self, json: &mut Fields<impl Write>, named: &NamedGraph) -> Result<()> {
        json.rows(
            "nodes",
            named.graph.nodes.iter().zip(&named.variables),
            |row, (node, variables)| {
                row.field("objects", self.numbers(shown_objects(node)))?;
                row.field("variables", variables)?;
                row.field("monomorphic", node.monomorphic)?;
                row.rows("children", &node.children, |row, (label, child)| {
                    row.field("label", label)?;
                    row.field("node", child)
                })
            },
        )?;
        json.rows("instantiations", &named.graph.instantiations, |row, edge| {
            row.field("generic", edge.generic)?;
            row.field("instance", edge.instance)?;
            row.field("index", edge.index)?;
            row.field("positive", edge.positive)?;
            row.field("negative", edge.negative)
        })
    }

    fn call(&self, row: &mut Fields<impl Write>, call: &CallAnswer) -> Result<()> {
        self.origin(row, call.function, call.call.origin)?;
        row.field("indirect", call.is_indirect())?;
        let is_library = self.program.functions[call.function].kind != FunctionKind::Defined;
        row.optional("library", is_library.then_some(true))?;
        row.optional("callback", (!call.call.kind.is_written()).then_some(true))
    }

    fn args(&self, row: &mut Fields<impl Write>, call: &ArgsAnswer) -> Result<()> {
        self.call(row, &call.call)?;
        self.verdict(row, call.call.answer.verdict)?;
        row.field("may_alias", call.may_alias)?;
        row.list("args", &call.args, |out, arg| match *arg {
            Some(answer) => writer::row(out, |row| self.answer(row, answer)),
            None => out.write_all(b"null"),
        })
    }
}
