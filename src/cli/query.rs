//! The main command: answers one query.

use super::arguments::Arguments;
use super::output::{self, Output};
use super::worker::Worker;
use super::{Failure, Status, datalog, export, idle, recorded, supervisor};
use crate::datalog::Engine;
use crate::pipeline::{HeadStart, Progress};
use crate::query::{self, Findings, Query, Settings, causes, offsets};
use crate::report::{Format, Head, OPTION_MARK, Report, Sources};
use crate::{saved, solver};
use anyhow::{Result, ensure};
use clap::CommandFactory;
use std::convert::Infallible;
use std::io::Write;

const DEFAULT_TOP: usize = 10;
/// How many a summary names.
const MAIN_CAUSES: usize = 3;

pub fn run() -> Result<u8, Failure> {
    let Some(matches) = super::parse(Arguments::command(), std::env::args_os())? else {
        return Ok(Status::Answered as u8);
    };
    let (arguments, query) = Arguments::read(&matches)?;
    let outputs = open_outputs(&arguments, &query)?;
    supervisor::supervise(&arguments.inputs, arguments.analysis.resources.limits(), |worker| {
        answer(&arguments, &query, &outputs, worker)
    })
}

/// The file to save to, if there is one, and then the report's.
fn open_outputs(arguments: &Arguments, query: &Query) -> Result<Vec<Output>> {
    let rules = if let Query::Rules(file) = query { Some(file.path()) } else { None };
    let read_files = || arguments.inputs.iter().chain(&arguments.analysis.models).chain(rules);
    let report = Output::open(arguments.output.as_deref(), read_files())?;
    let Some(path) = &arguments.save else { return Ok(vec![report]) };
    let save = Output::open(Some(path), read_files())?;
    ensure!(!save.is_same(&report), "--save {}: the report goes there too", path.display());
    Ok(vec![save, report])
}

fn answer(
    arguments: &Arguments,
    query: &Query,
    outputs: &[Output],
    worker: &Worker,
) -> Result<Infallible> {
    let flags = &arguments.analysis;
    flags.resources.start_threads()?;
    let mut pipeline = flags.pipeline(flags.analysis)?;
    // A saved file must serve every later query.
    let saves = arguments.save.is_some();
    pipeline.frontend.names = saves || query.needs_names() || arguments.emit_facts.is_some();
    pipeline.frontend.side_effects =
        saves && !flags.analysis.is_defensive() || matches!(query, Query::ModRef(_));
    pipeline.frontend.flow = saves || matches!(query, Query::MustAlias(..));
    let (mut program, mut head_start) = pipeline.load(&arguments.inputs, worker)?;
    let analysis = pipeline.solver.analysis;
    let is_saved = matches!(head_start, HeadStart::Saved(_));
    if is_saved {
        arguments.check_saved(analysis, query)?;
        let has_own_offsets = arguments.offsets && !analysis.borrows_offsets();
        if query.needs_solver() || arguments.context.is_some() || has_own_offsets {
            head_start = HeadStart::default();
        }
    }
    let solved = matches!(head_start, HeadStart::Explored(_)).then_some(analysis);
    let run = idle::Run::new(&arguments.inputs, solved.as_slice(), program.has_classes());
    idle::warn_of_query_flags(arguments, query, idle::Run { is_saved, ..run });
    program
        .assumptions
        .extend(recorded::of_program(flags).iter().map(|it| [OPTION_MARK, it].concat()));
    ensure!(
        !(arguments.offsets && program.has_classes()),
        "--offsets is not available for Java, where each site names its `field`"
    );
    // Names are looked up first, so that a wrong one does not wait for the solver.
    let question = query.resolve(&program)?;
    let context = arguments.context.as_deref().map(|at| query::Context::find(&program, at));
    let context = context.transpose()?;
    let solution = pipeline.solve(&program, head_start, worker)?;

    worker.start_phase("query", None);
    let mut answers = pipeline.answers(&program, &*solution, context);
    answers.includes_library = arguments.include_library;
    let top = arguments.top.unwrap_or(DEFAULT_TOP);
    let wants_offsets =
        arguments.offsets || matches!(query, Query::Metrics) && !program.has_classes();
    let finder =
        wants_offsets.then(|| pipeline.offset_finder(&program, &*solution, worker)).flatten();
    let with_offsets = finder.as_deref().unwrap_or(&*solution);
    if finder.is_some() {
        worker.start_phase("query", None);
    }
    let settings = Settings {
        top,
        with_offsets,
        solve: solver::solve_quickly,
        engine: match arguments.engine.unwrap_or(datalog::Engine::Bdd) {
            datalog::Engine::Bdd => Engine::Bdd(pipeline.engine.clone()),
            datalog::Engine::Dataflow => Engine::Dataflow { threads: flags.resources.threads() },
        },
        must: query::must_alias::Settings {
            options: flags.must_options(),
            lists_pairs: flags.explicit_pairs,
            on_phase: &|name| worker.start_phase(name, None),
        },
    };
    let mut findings = question.answer(&mut answers, &settings)?;
    let lists_causes = arguments.format == Format::Text
        && matches!(query, Query::Deref | Query::Metrics)
        && findings.summary().is_much_unknown();
    let shows_causes = !arguments.summary && findings.has_vague_cause();
    let mut main_causes = Vec::new();
    if (lists_causes || shows_causes) && !program.has_classes() && !analysis.is_defensive() {
        main_causes = causes::trace(&mut answers, settings.solve)?;
        main_causes.truncate(if lists_causes { MAIN_CAUSES } else { 0 });
        if shows_causes {
            findings = question.answer(&mut answers, &settings)?;
        }
    }
    if let Some(folder) = &arguments.emit_facts {
        let facts = query::relations::facts(&mut answers)?;
        export::write(&facts, folder, arguments.facts_format.into(), &arguments.inputs, worker)?;
    }
    let offsets = match &findings {
        Findings::Deref(sites) if arguments.offsets => {
            Some(offsets::find(sites, &answers, with_offsets))
        }
        _ => None,
    };

    let mut options = recorded::of_solver(pipeline.solver);
    if let Query::MustAlias(..) = query {
        options.extend(recorded::of_must_alias(flags));
    }
    options.extend(arguments.include_library.then(|| "--include-library".to_owned()));
    let report = Report {
        head: Head::new(
            analysis.name(),
            options,
            &program,
            &*solution,
            query.assumptions(&program),
        ),
        query,
        context: arguments.context.as_deref(),
        findings: &findings,
        main_causes: &main_causes,
        sets: answers.sets(),
        offsets: offsets.as_ref(),
        sources: Sources::new(&program, &arguments.source_root, &arguments.inputs),
        summary_only: arguments.summary,
        top,
    };
    let saved = saves.then(|| {
        worker.start_phase("save", None);
        saved::encode(pipeline.solver, &program, &*solution)
    });
    worker.start_phase("report", None);
    output::write_together(outputs, worker, |index, out| match &saved {
        Some(bytes) if index == 0 => out.write_all(bytes),
        _ => report.write(arguments.format, out),
    })?;
    flags.resources.finish(&program, solution.statistics(), worker, Status::Answered)
}
