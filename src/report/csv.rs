//! Tables for spreadsheets.

use super::escape::csv_field;
use super::phrases::Phrases;
use super::{Report, access_name, cause_of, kind_name, verdict_name};
use crate::ir::{FunctionId, Origin, Position, Program};
use crate::query::callgraph::CallAnswer;
use crate::query::{Answer, Findings, Query, Summary, Verdict};
use std::io::{Result, Write};

const ORIGIN_COLUMNS: &str = "function,file,line,column,instruction";

pub fn has_table(query: &Query) -> bool {
    matches!(
        query,
        Query::Deref
            | Query::PointsTo(_)
            | Query::Args(_)
            | Query::CallGraph
            | Query::ModRef(_)
            | Query::Casts
            | Query::Rules(_)
    )
}

pub fn write(report: &Report, out: &mut impl Write) -> Result<()> {
    if report.summary_only {
        let Summary { sites, unknown, unreachable, empty, mean, median, max } =
            report.findings.summary();
        writeln!(out, "sites,unknown,unreachable,empty,mean,median,max")?;
        return writeln!(out, "{sites},{unknown},{unreachable},{empty},{mean},{median},{max}");
    }
    let program = report.head.program;
    let sized = |answer: Answer| {
        let targets = Phrases { program, sets: report.sets }.members(answer, report.top);
        format!("{},{},{}", verdict(program, answer.verdict), answer.size, csv_field(&targets))
    };
    // An answer with no target still gets a row.
    let each_target = |answer: Answer| {
        let set = &report.sets[answer.set];
        set.iter().map(|id| Some(&program.objects[id])).chain(set.is_empty().then_some(None))
    };
    match report.findings {
        Findings::Deref(sites) => {
            writeln!(out, "{ORIGIN_COLUMNS},access,size,answer,cause,set_size,targets")?;
            sites.iter().try_for_each(|it| {
                let origin = origin(program, it.function, it.site.origin);
                let access = access_name(it.site.access);
                writeln!(out, "{origin},{access},{},{}", it.site.size, sized(it.answer))
            })
        }
        Findings::Args(calls) => {
            writeln!(
                out,
                "{ORIGIN_COLUMNS},call,may_alias,argument,answer,cause,set_size,targets"
            )?;
            calls.iter().try_for_each(|it| {
                let call = call(program, &it.call);
                let may_alias = it.may_alias.map(|it| it.to_string()).unwrap_or_default();
                let mut pointers = (1..).zip(&it.args).filter_map(|(n, arg)| Some((n, (*arg)?)));
                pointers
                    .try_for_each(|(n, arg)| writeln!(out, "{call},{may_alias},{n},{}", sized(arg)))
            })
        }
        Findings::CallGraph(calls) => {
            writeln!(out, "{ORIGIN_COLUMNS},call,answer,cause,callee")?;
            calls.iter().try_for_each(|it| {
                let (call, verdict) = (call(program, it), verdict(program, it.answer.verdict));
                each_target(it.answer).try_for_each(|callee| {
                    writeln!(
                        out,
                        "{call},{verdict},{}",
                        csv_field(callee.map_or("", |it| &it.name))
                    )
                })
            })
        }
        Findings::ModRef(found) => {
            writeln!(out, "{ORIGIN_COLUMNS},of,access,answer,cause,set_size,targets")?;
            let functions = found.functions.iter().map(|&(id, effects)| {
                let function = &program.functions[id];
                let line = file_and_line(program, program.objects[function.object].position);
                (format!("{},{line},,,function", csv_field(&function.name)), effects)
            });
            let calls = found.calls.iter().map(|&(function, call, effects)| {
                (format!("{},call", origin(program, function, call.origin)), effects)
            });
            functions.chain(calls).try_for_each(|(place, effects)| {
                writeln!(out, "{place},reads,{}", sized(effects.reads))?;
                writeln!(out, "{place},writes,{}", sized(effects.writes))
            })
        }
        Findings::Casts(casts) => {
            writeln!(out, "{ORIGIN_COLUMNS},type,may_fail,answer,cause,set_size,targets")?;
            casts.iter().try_for_each(|it| {
                let origin = origin(program, it.function, it.cast.origin);
                let class = csv_field(&program.types.list[it.cast.to].name);
                writeln!(out, "{origin},{class},{},{}", it.may_fail(), sized(it.failing))
            })
        }
        // Each row starts with its relation, so that all of them fit one table.
        Findings::Rules(outputs) => outputs.iter().try_for_each(|output| {
            writeln!(out, "relation,{}", output.attributes.join(","))?;
            output.rows().try_for_each(|row| {
                let cells: Vec<_> =
                    row.iter().map(|cell| csv_field(&cell.to_string()).to_string()).collect();
                writeln!(out, "{},{}", output.name, cells.join(","))
            })
        }),
        Findings::PointsTo(pointer) => {
            writeln!(out, "answer,cause,target,kind,file,line")?;
            let verdict = verdict(program, pointer.answer.verdict);
            each_target(pointer.answer).try_for_each(|target| {
                let name = csv_field(target.map_or("", |it| &it.name));
                let kind = target.map_or("", |it| kind_name(it.kind));
                let line = file_and_line(program, target.and_then(|it| it.position));
                writeln!(out, "{verdict},{name},{kind},{line}")
            })
        }
        _ => unreachable!("the format was checked against the query"),
    }
}

fn file_and_line(program: &Program, position: Option<Position>) -> String {
    position.map_or(",".into(), |at| format!("{},{}", csv_field(&program.files[at.file]), at.line))
}

fn origin(program: &Program, function: FunctionId, origin: Origin) -> String {
    let name = csv_field(&program.functions[function].name);
    let column = origin.position.map(|at| at.column.to_string()).unwrap_or_default();
    format!("{name},{},{column},{}", file_and_line(program, origin.position), origin.instruction)
}

fn call(program: &Program, call: &CallAnswer) -> String {
    let kind = match call.call.kind {
        kind if !kind.is_written() => "callback",
        _ if call.is_indirect() => "indirect",
        _ => "direct",
    };
    format!("{},{kind}", origin(program, call.function, call.call.origin))
}

fn verdict(program: &Program, verdict: Verdict) -> String {
    let cause = cause_of(verdict, program).unwrap_or_default();
    format!("{},{}", verdict_name(verdict), csv_field(&cause))
}
