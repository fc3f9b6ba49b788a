//! Tables for spreadsheets.

use super::escape::csv_field;
use super::phrases::Phrases;
use super::{
    Report, access_name, call_kind_name, cause_of, declaration_kind, kind_name, verdict_name,
    verdict_of_reach,
};
use crate::ir::{FunctionId, Origin, Position, Program, TypeId};
use crate::query::callgraph::CallAnswer;
use crate::query::causes::Blame;
use crate::query::escape::Escapes;
use crate::query::flows_to::Flows;
use crate::query::must_alias::MustAnswer;
use crate::query::why::Explanation;
use crate::query::{Answer, Findings, Summary, Verdict};
use std::io::{Result, Write};

const ORIGIN_COLUMNS: &str = "function,file,line,column,instruction";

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
        Findings::Alias(alias) => {
            writeln!(out, "what,may_alias,answer,cause,set_size,targets")?;
            alias.pointers.iter().try_for_each(|it| {
                writeln!(out, "{},{},{}", csv_field(&it.what), alias.may_alias, sized(it.answer))
            })
        }
        Findings::Types(declarations) => {
            writeln!(
                out,
                "kind,name,function,file,line,declared,narrower,answer,cause,set_size,targets"
            )?;
            let class = |class: TypeId| program.types.list[class].name.as_str();
            declarations.iter().try_for_each(|it| {
                let (kind, function) = declaration_kind(it.kind);
                let narrower: Vec<_> = it.narrower.iter().copied().map(class).collect();
                let place = place(program, function, it.position);
                let [name, declared, narrower] =
                    [it.name, class(it.declared), &narrower.join(", ")].map(csv_field);
                writeln!(out, "{kind},{name},{place},{declared},{narrower},{}", sized(it.answer))
            })
        }
        Findings::Metrics(metrics) => {
            writeln!(out, "figure,value")?;
            figures("summary", &serde_json::to_value(metrics.summary)?, out)?;
            figures("", &serde_json::to_value(&metrics.figures)?, out)
        }
        Findings::Causes(found) => {
            writeln!(out, "kind,what,function,file,line,sites,advice")?;
            found.ranked.iter().try_for_each(|&Blame { culprit, sites }| {
                let place = place(program, culprit.at.map(|it| it.0), culprit.position(program));
                let (what, advice) = (culprit.what(program), culprit.advice(program));
                let (kind, what, advice) =
                    (culprit.kind(program), csv_field(&what), csv_field(&advice));
                writeln!(out, "{kind},{what},{place},{sites},{advice}")
            })
        }
        Findings::FlowsTo(found) => flows(program, found, out),
        Findings::Why(explanation) => why(program, explanation, out),
        Findings::Escape(found) => escapes(program, found, out),
        Findings::MustAlias(found) => must_aliases(program, found, out),
        Findings::Graph(_) | Findings::Overview(_) => {
            unreachable!("the format was checked against the query")
        }
    }
}

/// Named as in JSON. They nest three deep at most.
fn figures(name: &str, value: &serde_json::Value, out: &mut impl Write) -> Result<()> {
    let inner = |key: &str| if name.is_empty() { key.to_owned() } else { format!("{name}.{key}") };
    match value {
        serde_json::Value::Object(fields) => {
            fields.iter().try_for_each(|(key, value)| figures(&inner(key), value, out))
        }
        serde_json::Value::Array(ranges) => ranges.iter().try_for_each(|range| {
            figures(&inner(&format!("{}-{}", range["from"], range["to"])), &range["sites"], out)
        }),
        _ => writeln!(out, "{name},{value}"),
    }
}

fn flows(program: &Program, flows: &Flows, out: &mut impl Write) -> Result<()> {
    writeln!(out, "role,name,function,file,line")?;
    let mut row = |role: &str, name: &str, function, position| {
        writeln!(out, "{role},{},{}", csv_field(name), place(program, function, position))
    };
    for &(function, name) in &flows.variables {
        row("variable", &name.text, Some(function), name.position)?;
    }
    for (role, objects) in [("holder", &flows.holders), ("initializer", &flows.initializers)] {
        let mut objects = objects.iter().map(|id| &program.objects[id]);
        objects.try_for_each(|object| row(role, &object.name, None, object.position))?;
    }
    flows.stores.iter().try_for_each(|it| {
        row(if it.is_copy { "copy" } else { "store" }, "", Some(it.function), it.origin.position)
    })
}

fn why(program: &Program, explanation: &Explanation, out: &mut impl Write) -> Result<()> {
    writeln!(out, "step,function,file,line,actions,merged")?;
    (1..).zip(&explanation.links).try_for_each(|(step, link)| {
        let place = place(program, link.function, link.origin.position);
        writeln!(out, "{step},{place},{},{}", csv_field(&link.actions.join(", ")), link.is_merged)
    })
}

fn escapes(program: &Program, found: &Escapes, out: &mut impl Write) -> Result<()> {
    writeln!(out, "of,name,function,file,line,answer,shared")?;
    let objects = found.objects.iter().map(|&(id, escapes)| {
        let object = &program.objects[id];
        ("allocation", object.name.as_str(), place(program, None, object.position), escapes)
    });
    let locks = found.locks.iter().map(|&(function, lock, is_needed)| {
        ("lock", "", place(program, Some(function), lock.origin.position), is_needed)
    });
    objects.chain(locks).try_for_each(|(kind, name, place, shared)| {
        let (name, verdict) = (csv_field(name), verdict_of_reach(shared.is_some()));
        writeln!(out, "{kind},{name},{place},{verdict},{}", shared == Some(true))
    })
}

fn must_aliases(program: &Program, found: &MustAnswer, out: &mut impl Write) -> Result<()> {
    match found {
        MustAnswer::At(point) => {
            writeln!(out, "function,file,line,what,answer,must_alias,aliases")?;
            let place = place(program, Some(point.function), point.origin.position);
            let verdict = verdict_of_reach(point.is_reached);
            let must_alias = point.must_alias.map(|it| it.to_string()).unwrap_or_default();
            let [what, aliases] = [&point.what, &point.aliases].map(|it| csv_field(&it.join(", ")));
            writeln!(out, "{place},{what},{verdict},{must_alias},{aliases}")
        }
        MustAnswer::Lines(lines) => {
            writeln!(out, "{ORIGIN_COLUMNS},aliases")?;
            lines.iter().try_for_each(|line| {
                let origin = origin(program, line.function, line.origin);
                let mut classes = line.shown(program).into_iter();
                classes.try_for_each(|class| {
                    writeln!(out, "{origin},{}", csv_field(&class.join(", ")))
                })
            })
        }
    }
}

fn place(program: &Program, function: Option<FunctionId>, position: Option<Position>) -> String {
    let name = csv_field(function.map_or("", |function| &program.functions[function].name));
    format!("{name},{}", file_and_line(program, position))
}

fn file_and_line(program: &Program, position: Option<Position>) -> String {
    position.map_or(",".into(), |at| format!("{},{}", csv_field(&program.files[at.file]), at.line))
}

fn origin(program: &Program, function: FunctionId, origin: Origin) -> String {
    let column = origin.position.map(|at| at.column.to_string()).unwrap_or_default();
    format!("{},{column},{}", place(program, Some(function), origin.position), origin.instruction)
}

fn call(program: &Program, call: &CallAnswer) -> String {
    format!("{},{}", origin(program, call.function, call.call.origin), call_kind_name(call))
}

fn verdict(program: &Program, verdict: Verdict) -> String {
    let cause = cause_of(verdict, program).unwrap_or_default();
    format!("{},{}", verdict_name(verdict), csv_field(&cause))
}
