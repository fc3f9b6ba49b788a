//! The JSON report, which `docs/json.md` describes.

mod tables;
mod writer;

use super::{Report, access_name, cause_of, kind_name, verdict_name};
use crate::ir::{CallKind, FunctionId, ObjectId, Origin, Position, Program};
use crate::query::args::ArgsAnswer;
use crate::query::callgraph::CallAnswer;
use crate::query::{Answer, Findings, Summary, Verdict};
use std::io::{Result, Write};
use tables::Tables;
use writer::Fields;

const SCHEMA: u32 = 1;

pub fn write(report: &Report, out: &mut impl Write) -> Result<()> {
    let program = report.head.program;
    let answers = report.findings.answers();
    Fields::document(out, |json| {
        json.field("schema", SCHEMA)?;
        json.field("analysis", report.head.analysis)?;
        json.field("query", report.query.name())?;
        json.optional("context", report.context)?;
        json.field("summary", Summary::of(answers.iter().copied()))?;
        json.field("unmodelled", &program.unmodelled)?;
        json.field("assumptions", &program.assumptions)?;
        json.field("widenings", &report.head.widenings)?;
        if report.summary_only {
            return Ok(());
        }
        let tables = Tables::new(program, report.sets, &answers, Default::default());
        let rows = Rows { program, tables: &tables };
        json.rows("objects", tables.objects.iter(), |row, object| rows.object(row, object))?;
        let mut members = Vec::new();
        json.list("sets", &tables.sets, |out, &set| {
            members.clear();
            members.extend(report.sets[set].iter().map(|object| tables.object(object)));
            Ok(serde_json::to_writer(out, &members)?)
        })?;
        rows.findings(json, report.findings)
    })
}

struct Rows<'a> {
    program: &'a Program,
    tables: &'a Tables,
}

impl Rows<'_> {
    fn findings(&self, json: &mut Fields<impl Write>, findings: &Findings) -> Result<()> {
        match findings {
            Findings::Deref(sites) => json.rows("sites", sites, |row, site| {
                self.origin(row, site.function, site.site.origin)?;
                row.field("access", access_name(site.site.access))?;
                row.field("size", site.site.size)?;
                self.answer(row, site.answer)
            }),
            Findings::Args(calls) => json.rows("calls", calls, |row, call| self.args(row, call)),
            Findings::CallGraph(calls) => json.rows("calls", calls, |row, call| {
                self.call(row, call)?;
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

    fn call(&self, row: &mut Fields<impl Write>, call: &CallAnswer) -> Result<()> {
        self.origin(row, call.function, call.call.origin)?;
        row.field("indirect", call.is_indirect())?;
        row.optional("callback", (call.call.kind == CallKind::Callback).then_some(true))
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
