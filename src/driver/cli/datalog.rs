//! The `datalog` command.

use super::dataflow::{ClusterFlags, stream_facts};
use super::flags::{EngineName, FactsFormat};
use super::output::{self, Output};
use super::resources::{ResourceFlags, parse_seconds};
use super::worker::Worker;
use super::{Failure, Status, idle, supervisor};
use crate::datalog::formats::{Codec, Format};
use crate::datalog::{self, Files, Maps, RelationId, Rules, Table, Tables, bdd, dataflow};
use crate::driver::pipeline::Progress;
use anyhow::{Context, Result, bail, ensure};
use clap::{CommandFactory, FromArgMatches, Parser};
use std::cell::RefCell;
use std::convert::Infallible;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

const EXAMPLES: &str = "\
Examples:
  tig-pta datalog rules.dl --facts facts -o out
  tig-pta datalog rules.dl --facts facts --format tsv --engine dataflow";

/// Solve a stratified Datalog program in bddbddb's format
#[derive(Debug, Parser)]
#[command(name = "tig-pta datalog", args_override_self = true)]
#[command(override_usage = "tig-pta datalog FILE.dl [--facts DIR] [-o DIR] [OPTIONS]")]
struct Arguments {
    /// Domains, relations and rules
    #[arg(value_name = "FILE.dl")]
    program: PathBuf,
    /// Where each input is, as NAME.tuples or NAME.facts [default: the program's folder]
    #[arg(long, value_name = "DIR")]
    facts: Option<PathBuf>,
    /// Write each output into DIR, whole or not at all [default: standard output]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// NAME.tuples with numbers, or NAME.csv with names between tabs
    #[arg(long, value_name = "tuples|tsv", default_value = "tuples", hide_possible_values = true)]
    format: FactsFormat,
    /// What solves the rules
    #[arg(long, default_value = "bdd")]
    engine: EngineName,
    /// The BDD variable order, such as F_V0xV1_H0_H1, or `search` [default: .bddvarorder]
    #[arg(long)]
    order: Option<String>,
    /// About how long `--order search` may take [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, requires = "order")]
    search_time: Option<Duration>,

    #[command(flatten)]
    resources: ResourceFlags,
    #[command(flatten)]
    cluster: ClusterFlags,
}

impl From<FactsFormat> for Format {
    fn from(format: FactsFormat) -> Self {
        match format {
            FactsFormat::Tuples => Self::Tuples,
            FactsFormat::Tsv => Self::Tsv,
        }
    }
}

pub fn command() -> clap::Command {
    Arguments::command().after_help(EXAMPLES).mut_arg("stats", |flag| {
        flag.help(
            "Print the cost of each phase and rule, and the engine's sizes, on standard error",
        )
    })
}

pub fn run() -> Result<u8, Failure> {
    let Some(matches) = super::parse(command(), std::env::args_os().skip(1))? else {
        return Ok(Status::Answered as u8);
    };
    let arguments = Arguments::from_arg_matches(&matches)?;
    supervisor::supervise(&[], arguments.resources.limits(), |worker| work(&arguments, worker))
}

fn work(arguments: &Arguments, worker: &Worker) -> Result<Infallible> {
    worker.start_phase("parse", Some(&arguments.program));
    let folders = Folders::new(&arguments.program, arguments.facts.as_deref())?;
    let rules = datalog::parse(&folders, &folders.program_name)?;
    ensure!(
        rules.relations.iter().any(|relation| relation.is_output),
        "{} has no output; mark a relation with `output NAME`",
        folders.program_name
    );
    let is_idle =
        arguments.search_time.is_some() && arguments.order.as_deref() != Some(bdd::SEARCH);
    idle::warn(is_idle, "--search-time", "without --order search");
    match arguments.engine {
        EngineName::Bdd => solve_on_bdds(arguments, &rules, &folders, worker)?,
        EngineName::Dataflow => solve_on_dataflow(arguments, &rules, &folders, worker)?,
    }
    worker.finish(Status::Answered as u8)
}

fn solve_on_bdds(
    arguments: &Arguments,
    rules: &Rules,
    folders: &Folders,
    worker: &Worker,
) -> Result<()> {
    ensure!(!arguments.cluster.are_given(), "--hosts needs --engine dataflow");
    arguments.resources.start_threads()?;
    if let Some(order) = arguments.order.as_deref().filter(|&order| order != bdd::SEARCH) {
        bdd::check_order(rules, order).context("--order")?;
    }

    worker.start_phase("read", None);
    let mut maps = Maps::new(folders);
    let inputs = folders.read_inputs(rules, &mut maps)?;
    let destination = Destination::open(arguments, rules, &mut maps, folders)?;

    worker.start_phase("solve", None);
    let options = arguments.resources.bdd_options(arguments.order.clone());
    let options = bdd::Options { search_time: arguments.search_time, ..options };
    let solved = bdd::solve(rules, inputs, &options)?;

    worker.start_phase("write", None);
    destination.write(worker, |it| solved.table(it), |it| solved.count(it))?;
    if arguments.resources.stats || arguments.order.as_deref() == Some(bdd::SEARCH) {
        eprintln!("order {}", solved.order());
    }
    if arguments.resources.stats {
        for rule in solved.rule_costs() {
            let (seconds, times) = (rule.time.as_secs_f64(), rule.applications);
            eprintln!("rule {seconds:8.3} s {times:6} times  {} {}", rule.place, rule.head);
        }
        worker.print_statistics(&solved.statistics());
    }
    Ok(())
}

fn solve_on_dataflow(
    arguments: &Arguments,
    rules: &Rules,
    folders: &Folders,
    worker: &Worker,
) -> Result<()> {
    ensure!(arguments.order.is_none(), "--order needs --engine bdd");
    let options = dataflow::Options {
        threads: arguments.resources.threads(),
        cluster: arguments.cluster.read()?,
        start_phase: &|name| worker.start_phase(name, None),
    };

    worker.start_phase("read", None);
    let mut maps = Maps::new(folders);
    let mut share = dataflow::Share::new(rules, &options);
    let needed = rules.needed();
    for id in needed.indices().filter(|&id| needed[id] && rules.relations[id].is_input) {
        let (path, format) = folders.find_input(&rules.relations[id].name)?;
        stream_facts(&path, &Codec::new(rules, id, format, &mut maps)?, id, &mut share)?;
        folders.read.borrow_mut().push(path);
    }
    let writes = options.cluster.as_ref().is_none_or(|cluster| cluster.process() == 0);
    let destination = writes.then(|| Destination::open(arguments, rules, &mut maps, folders));
    let destination = destination.transpose()?;
    drop(maps);

    let kept = share.kept() as u64;
    if let Some((solved, destination)) = dataflow::solve(rules, share, &options)?.zip(destination) {
        worker.start_phase("write", None);
        let tables = RefCell::new(solved.tables);
        let take = |id: RelationId| Ok(std::mem::take(&mut tables.borrow_mut()[id]));
        destination.write(worker, take, |id| solved.sizes[id] as f64)?;
    }
    if arguments.resources.stats {
        worker.print_statistics(&[("input tuples kept", kept)]);
    }
    Ok(())
}

/// Includes and maps are looked for among the facts, and then beside the program.
struct Folders {
    program: PathBuf,
    program_name: String,
    facts: PathBuf,
    read: RefCell<Vec<PathBuf>>,
}

impl Folders {
    fn new(program: &Path, facts: Option<&Path>) -> Result<Self> {
        if let Some(facts) = facts {
            ensure!(facts.is_dir(), "--facts: {} is not a folder", facts.display());
        }
        Ok(Self {
            program: program.to_owned(),
            program_name: program.display().to_string(),
            facts: facts.or(program.parent()).unwrap_or(program).to_owned(),
            read: RefCell::default(),
        })
    }

    fn read_path(&self, path: &Path) -> Result<String> {
        self.read.borrow_mut().push(path.to_owned());
        String::from_utf8(std::fs::read(path)?).ok().context("it is not UTF-8 text")
    }

    fn find_input(&self, name: &str) -> Result<(PathBuf, Format)> {
        let [tuples, facts] = ["tuples", "facts"].map(|it| self.facts.join(format!("{name}.{it}")));
        let (one, other) = (tuples.display(), facts.display());
        match (tuples.exists(), facts.exists()) {
            (true, false) => Ok((tuples, Format::Tuples)),
            (false, true) => Ok((facts, Format::Tsv)),
            (true, true) => bail!("input `{name}` is in both {one} and {other}; remove one"),
            (false, false) => bail!("input `{name}` needs {one} or {other}; see --facts"),
        }
    }

    fn read_inputs(&self, rules: &Rules, maps: &mut Maps) -> Result<Tables> {
        let needed = rules.needed();
        let tables = rules.relations.iter_enumerated().map(|(id, relation)| {
            if !(relation.is_input && needed[id]) {
                return Ok(Table::default());
            }
            let (path, format) = self.find_input(&relation.name)?;
            let file = path.display().to_string();
            let text = self.read_path(&path).with_context(|| format!("cannot read {file}"))?;
            Codec::new(rules, id, format, maps)?.read(&file, &text)
        });
        tables.collect()
    }
}

impl Files for Folders {
    fn read(&self, name: &str) -> Result<String> {
        if name == self.program_name {
            return self.read_path(&self.program);
        }
        let among_facts = Some(self.facts.join(name)).filter(|path| path.exists());
        self.read_path(&among_facts.unwrap_or_else(|| self.program.with_file_name(name)))
    }
}

/// Opened before the solver runs, so that a missing map or a bad folder does not wait for it.
struct Destination<'a> {
    rules: &'a Rules,
    listed: Vec<(RelationId, Codec<'a>)>,
    /// Parallel to `listed`; without them, it all goes to standard output.
    files: Option<Vec<Output>>,
}

impl<'a> Destination<'a> {
    fn open(
        arguments: &Arguments,
        rules: &'a Rules,
        maps: &mut Maps,
        folders: &Folders,
    ) -> Result<Self> {
        let format = Format::from(arguments.format);
        let suffix = if format == Format::Tuples { "tuples" } else { "csv" };
        let listed = (rules.relations.indices())
            .filter(|id| rules.relations[*id].is_output && !rules.counted.contains(id))
            .map(|id| Ok((id, Codec::new(rules, id, format, maps)?)))
            .collect::<Result<Vec<_>>>()?;
        let open_files = |folder: &Path| {
            let created = std::fs::create_dir_all(folder);
            created.with_context(|| format!("cannot make the folder {}", folder.display()))?;
            let path =
                |id: RelationId| folder.join(format!("{}.{suffix}", rules.relations[id].name));
            let open = |id: RelationId| Output::open(Some(&path(id)), &*folders.read.borrow());
            listed.iter().map(|it| open(it.0)).collect::<Result<_>>()
        };
        let files =
            arguments.output.as_deref().filter(|&it| it != "-").map(open_files).transpose()?;
        Ok(Self { rules, listed, files })
    }

    fn write(
        &self,
        worker: &Worker,
        table: impl Fn(RelationId) -> Result<Table>,
        count: impl Fn(RelationId) -> f64,
    ) -> Result<()> {
        let tables = self.listed.iter().map(|it| table(it.0)).collect::<Result<Vec<_>>>()?;
        if let Some(files) = &self.files {
            output::write_together(files, worker, |index, out| {
                self.listed[index].1.write(&tables[index], out)
            })?;
        }
        Output::open(None, [])?.write(worker, |out| {
            for ((id, codec), table) in
                self.listed.iter().zip(&tables).filter(|_| self.files.is_none())
            {
                if self.listed.len() > 1 {
                    writeln!(out, "# {}", self.rules.relations[*id].name)?;
                }
                codec.write(table, out)?;
            }
            let mut counted = self.rules.counted.iter();
            counted.try_for_each(|&id| {
                writeln!(out, "# size of {}: {}", self.rules.relations[id].name, count(id))
            })
        })
    }
}
