//! The main command: answers one query.

use super::arguments::Arguments;
use super::flags::EngineName;
use super::output::{self, Output};
use super::worker::Worker;
use super::{Failure, Status, export, idle, recorded, supervisor};
use crate::clients::{self, Asked, Need, Query, Question, causes, lookup};
use crate::datalog::Engine;
use crate::driver::pipeline::{PartialSolution, Pipeline, Progress};
use crate::driver::saved;
use crate::graphs::Graphs;
use crate::ir::{self, Program};
use crate::pta::Family;
use crate::pta::answers::{Answer, Verdict};
use crate::report::{Findings, Format, Head, OPTION_MARK, Report, Sources};
use anyhow::{Context, Result, ensure};
use clap::CommandFactory;
use std::convert::Infallible;
use std::io::Write;

const DEFAULT_TOP: usize = 10;

pub fn run() -> Result<u8, Failure> {
    let Some(matches) = super::parse(Arguments::command(), std::env::args_os())? else {
        return Ok(Status::Answered as u8);
    };
    let (arguments, query) = Arguments::read(&matches)?;
    let (outputs, contents) = open_outputs(&arguments)?;
    supervisor::supervise(&arguments.inputs, arguments.analysis.resources.limits(), |worker| {
        answer(&arguments, &query, (&outputs, &contents), worker)
    })
}

#[derive(Clone, Copy)]
enum Content {
    Saved,
    Ir,
    Report,
}

fn open_outputs(arguments: &Arguments) -> Result<(Vec<Output>, Vec<Content>)> {
    let read_files =
        || arguments.inputs.iter().chain(arguments.analysis.read_files()).chain(&arguments.rules);
    let report = Output::open(arguments.output.as_deref(), read_files())?;
    let (mut outputs, mut contents) = (Vec::<Output>::new(), Vec::new());
    let others = [
        ("--save", &arguments.save, Content::Saved),
        ("--emit-ir", &arguments.emit_ir, Content::Ir),
    ];
    for (flag, path, content) in others {
        let Some(path) = path else { continue };
        let (output, path) = (Output::open(Some(path), read_files())?, path.display());
        ensure!(!output.is_same(&report), "{flag} {path}: the report goes there too");
        ensure!(
            !outputs.iter().any(|it| it.is_same(&output)),
            "{flag} {path}: --save goes there too"
        );
        outputs.push(output);
        contents.push(content);
    }
    outputs.push(report);
    contents.push(Content::Report);
    Ok((outputs, contents))
}

fn answer(
    arguments: &Arguments,
    query: &Query,
    (outputs, contents): (&[Output], &[Content]),
    worker: &Worker,
) -> Result<Infallible> {
    let flags = &arguments.analysis;
    flags.resources.start_threads()?;
    let (pipeline, program, partial) = load(arguments, query, worker)?;
    if arguments.emit_ir.is_some() {
        ir::verify(&program)
            .with_context(|| format!("{}: its IR is not valid", arguments.inputs[0].display()))?;
    }
    let asked = Asked {
        words: &arguments.words,
        at: arguments.at.as_deref(),
        rules: arguments.rules.as_ref(),
        top: arguments.top.unwrap_or(DEFAULT_TOP),
        depth: arguments.depth.unwrap_or(1),
        offsets: arguments.offsets,
        engine: match arguments.engine.unwrap_or(EngineName::Bdd) {
            EngineName::Bdd => Engine::Bdd(pipeline.engine.clone()),
            EngineName::Dataflow => Engine::Dataflow { threads: flags.resources.threads() },
        },
        must: flags.must_options(),
        on_phase: &|name| worker.start_phase(name, None),
    };
    // It must outlive the question.
    let solution;
    let question = (query.ask)(&program, &asked)?;
    let context = arguments.context.as_deref().map(|at| lookup::context::find(&program, at));
    let context = context.transpose()?;
    let only = (!arguments.only.is_empty()).then(|| lookup::only::find(&program, &arguments.only));
    let only = only.transpose()?;
    solution = pipeline.solve(&program, partial, worker)?;

    worker.start_phase("query", None);
    let mut graphs = Graphs::new(pipeline.answers(&program, &*solution, context));
    graphs.answers.includes_library = arguments.include_library;
    graphs.answers.only = only;
    let (findings, notes) = find(arguments, query, &question, &mut graphs)?;
    if let Some(folder) = &arguments.emit_facts {
        let facts = clients::facts::with_events(&mut graphs)?;
        export::write(&facts, folder, arguments.facts_format.into(), &arguments.inputs, worker)?;
    }

    let mut options = recorded::of_solver(pipeline.solver);
    if query.needs(Need::OrderedCode) {
        options.extend(recorded::of_must_alias(flags));
    }
    options.extend(arguments.include_library.then(|| "--include-library".to_owned()));
    options.extend(arguments.only.iter().map(|it| format!("--only {it}")));
    let assumed = findings.assumptions();
    let assumed = query.assumptions(&program).into_iter().chain(&assumed).collect();
    let widenings = [solution.widenings(), findings.widenings()].concat();
    let analysis = pipeline.solver.analysis.name;
    let report = Report {
        head: Head::new(analysis, options, &program, widenings, assumed),
        query: query.name,
        context: arguments.context.as_deref(),
        findings: &*findings,
        notes: &notes,
        sets: graphs.answers.sets(),
        sources: Sources::new(&program, &arguments.source_root, &arguments.inputs),
        summary_only: arguments.summary,
        lists_assumptions: flags.assumptions,
        top: asked.top,
    };
    let saved = arguments.save.is_some().then(|| {
        worker.start_phase("save", None);
        saved::encode(pipeline.solver, &program, &*solution)
    });
    worker.start_phase("report", None);
    output::write_together(outputs, worker, |index, out| match contents[index] {
        Content::Saved => out.write_all(saved.as_deref().unwrap_or_default()),
        Content::Ir => ir::print(&program, out),
        Content::Report => report.write(arguments.format, out),
    })?;
    flags.resources.finish(&program, solution.statistics(), worker, Status::Answered)
}

/// Reads as much of the program as the query needs.
fn load(
    arguments: &Arguments,
    query: &Query,
    worker: &Worker,
) -> Result<(Pipeline, Program, PartialSolution)> {
    let flags = &arguments.analysis;
    let mut pipeline = flags.pipeline(flags.analysis)?;
    // A saved file must serve every later query, and exported facts every later rule.
    let keeps_all = arguments.save.is_some() || arguments.emit_facts.is_some();
    pipeline.frontend.names = keeps_all || query.needs_names(&arguments.words);
    pipeline.frontend.side_effects =
        keeps_all && !flags.analysis.is_defensive() || query.needs(Need::SideEffects);
    pipeline.frontend.source_types =
        keeps_all || query.needs_source_types(&arguments.words) || !arguments.summary;
    pipeline.finds_must_aliases = query.needs(Need::OrderedCode);
    pipeline.frontend.ordered =
        keeps_all || query.needs_ordered_code() || arguments.emit_ir.is_some();
    let (mut program, mut partial) = pipeline.load(&arguments.inputs, worker)?;
    let analysis = pipeline.solver.analysis;
    let is_saved = matches!(partial, PartialSolution::Saved(_));
    if is_saved {
        arguments.check_saved(analysis, query)?;
        // A file keeps no offsets, and those of an analysis with contexts are the finest.
        let has_own_offsets =
            arguments.offsets && matches!(analysis.family, Family::Subset | Family::Defensive);
        if query.needs(Need::Solver) || arguments.context.is_some() || has_own_offsets {
            partial = PartialSolution::default();
        }
    }
    let solved = matches!(partial, PartialSolution::Started(_)).then_some(analysis);
    let run = idle::Run::new(&arguments.inputs, solved.as_slice(), program.has_classes());
    idle::warn_of_query_flags(arguments, query, idle::Run { is_saved, ..run });
    let given = recorded::of_program(flags);
    program.assumptions.extend(given.iter().map(|it| [OPTION_MARK, it].concat()));
    Ok((pipeline, program, partial))
}

/// The findings, and what their summary says of the main causes. Causes take time, so they are
/// traced only for a report that shows some.
fn find<'a>(
    arguments: &Arguments,
    query: &Query,
    question: &Question<'a>,
    graphs: &mut Graphs<'a>,
) -> Result<(Box<dyn Findings + 'a>, Vec<String>)> {
    let (program, mut findings) = (graphs.answers.program, question(graphs)?);
    graphs.answers.check_context_was_used()?;
    if graphs.answers.solution.is_open_world() {
        return Ok((findings, Vec::new()));
    }
    let lists_causes = arguments.format == Format::Text
        && query.needs(Need::MainCauses)
        && findings.summary(program).is_much_unknown();
    let is_vague = |it: &Answer| matches!(it.verdict, Verdict::Unknown(cause) if cause.is_vague());
    let shows_causes = !arguments.summary
        && !program.has_classes()
        && query.needs(Need::Causes)
        && findings.answers(program).iter().any(is_vague);
    let mut notes = if lists_causes || shows_causes { causes::trace(graphs)? } else { Vec::new() };
    notes.retain(|_| lists_causes);
    if shows_causes {
        findings = question(graphs)?;
    }
    Ok((findings, notes))
}
