//! The user's own rules, over the facts of the program and the analysis's answers.

use super::facts::{OF_LIBC, with_events};
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::datalog::formats::{Codec, Format};
use crate::datalog::{Element, Engine, Files, Maps, Names, Table};
use crate::graphs::Graphs;
use crate::ir::Program;
use crate::pta::facts::{self, Library};
use crate::report::csv::{Csv, csv_field};
use crate::report::json::Json;
use crate::report::phrases::counted;
use crate::report::text::Page;
use crate::report::{Findings, printable};
use anyhow::{Context, Result, ensure};
use rustc_hash::FxHashSet;
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{fmt, io};

/// It is asked with `--rules`, and so is not in the table.
const QUERY: Query = Query {
    needs: &[Need::Names, Need::WholeCallGraph],
    takes: &[Takes::Engine, Takes::CsvSummary],
    ..Query::new("rules", "", "", ask)
};

const WITH_EVENTS: Query = Query {
    needs: &[
        Need::Names,
        Need::WholeCallGraph,
        Need::SourceTypes,
        Need::SideEffects,
        Need::ControlFlow,
    ],
    ..QUERY
};

fn ask<'a>(_: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    let file = RulesFile::find(asked.rules.expect("the flag chooses the query"))?;
    question(move |graphs| answer(graphs, &file, &asked.engine))
}

/// A file of rules, or the name of one that we ship.
#[derive(Clone, Debug)]
pub struct RulesFile {
    path: PathBuf,
    /// As errors show it.
    name: String,
    pub needs_events: bool,
}

pub struct Relation {
    pub name: String,
    pub attributes: Vec<String>,
    /// Of a relation marked `printsize` too, which has no rows.
    pub size: u64,
    names: Vec<Rc<Names>>,
    table: Table,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Shown<'a> {
    Name(std::borrow::Cow<'a, str>),
    Number(Element),
}

impl fmt::Display for Shown<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Name(name) => out.write_str(name),
            Self::Number(number) => number.fmt(out),
        }
    }
}

impl Relation {
    pub fn rows(&self) -> impl Iterator<Item = Vec<Shown<'_>>> {
        self.table.elements.chunks(self.attributes.len()).map(|row| {
            let cells = row.iter().zip(&self.names);
            cells
                .map(|(&it, names)| names.name(it).map_or(Shown::Number(it), Shown::Name))
                .collect()
        })
    }
}

impl RulesFile {
    /// Fails now, rather than after the analysis, if there is no such file.
    pub fn find(path: &Path) -> Result<Self> {
        let mut name = path.to_string_lossy().replace(['"', '\\', '\n', '\r'], "?");
        if path.exists() || !facts::is_shipped(&name) {
            std::fs::read_to_string(path).with_context(|| format!("cannot read {name}"))?;
            // Our own files come first, by their bare names.
            name = if name.contains('/') { name } else { format!("./{name}") };
        }
        let file = Self { path: path.to_owned(), name, needs_events: false };
        Ok(Self { needs_events: facts::needs_events(&file.main(), &file)?, ..file })
    }

    pub fn query(&self) -> Query {
        if self.needs_events { WITH_EVENTS } else { QUERY }
    }

    fn main(&self) -> String {
        format!(".include \"result.dl\"\n.include \"{}\"\n", self.name)
    }
}

impl Files for RulesFile {
    fn read(&self, name: &str) -> Result<String> {
        let path =
            if name == self.name { self.path.clone() } else { self.path.with_file_name(name) };
        Ok(std::fs::read_to_string(path)?)
    }
}

pub fn answer(graphs: &mut Graphs, file: &RulesFile, engine: &Engine) -> Result<Vec<Relation>> {
    let facts = if file.needs_events { with_events(graphs)? } else { super::facts::of(graphs)? };
    let library = Library { facts: &facts, main: file.main(), others: Some(file) };
    let (rules, mut maps) = (library.parse()?, Maps::new(&library));
    let outputs: Vec<_> =
        rules.relations.indices().filter(|&id| rules.relations[id].is_output).collect();
    ensure!(!outputs.is_empty(), "{} has no output; mark a relation with `output`", file.name);
    let (mut inputs, needed) = (facts.inputs(&rules), rules.needed());
    let heads: FxHashSet<_> =
        rules.strata.iter().flat_map(|it| &it.rules).map(|rule| rule.head.relation).collect();
    for (id, relation) in rules.relations.iter_enumerated() {
        // What depends on it would be empty, and would read as "nothing found".
        ensure!(
            relation.is_input || !needed[id] || heads.contains(&id),
            "`{}` is no input and has no rule; give it one in a file of your own",
            relation.name
        );
        let is_ours = facts.declares(&relation.name);
        ensure!(
            !(needed[id]
                && is_ours
                && facts.program.has_classes()
                && OF_LIBC.contains(&&*relation.name)),
            "{}: the relation `{}` is not available for Java",
            file.name,
            relation.name
        );
        if relation.is_input && needed[id] && !is_ours {
            let [tuples, tsv] =
                ["tuples", "facts"].map(|suffix| format!("{}.{suffix}", relation.name));
            let (name, format) = if file.path.with_file_name(&tsv).exists() {
                (tsv, Format::Tsv)
            } else {
                (tuples, Format::Tuples)
            };
            let text = file
                .read(&name)
                .with_context(|| format!("cannot read {name}, beside {}", file.name))?;
            inputs[id] = Codec::new(&rules, id, format, &mut maps)?.read(&name, &text)?;
        }
    }
    let mut solved = engine.solve(&rules, inputs)?;
    let outputs = outputs.into_iter().map(|id| {
        let attributes = &rules.relations[id].attributes;
        Ok(Relation {
            name: rules.relations[id].name.clone(),
            attributes: attributes.iter().map(|it| it.name.clone()).collect(),
            names: attributes
                .iter()
                .map(|it| maps.names(&rules.domains[it.domain]))
                .collect::<Result<_>>()?,
            size: solved.sizes[id],
            table: std::mem::take(&mut solved.tables[id]),
        })
    });
    outputs.collect()
}

impl Relation {
    fn heading(&self) -> String {
        let size = counted(self.size as usize, "tuple");
        format!("{}({}): {size}", self.name, self.attributes.join(", "))
    }
}

impl Findings for Vec<Relation> {
    /// Otherwise each relation's line stands above its tuples.
    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let shown = if page.summary_only { &self[..] } else { &[] };
        shown.iter().try_for_each(|relation| page.line(relation.heading()))
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("counts", BTreeMap::from_iter(self.iter().map(|it| (&it.name, it.size))))
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        self.iter().try_for_each(|relation| {
            page.line(relation.heading())?;
            relation.rows().try_for_each(|row| {
                let cells = row.iter().map(|cell| printable(&cell.to_string()).into_owned());
                writeln!(page.out, "  {}", Vec::from_iter(cells).join("\t"))
            })
        })
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        json.rows("relations", self, |row, relation| {
            row.field("name", &relation.name)?;
            row.field("attributes", &relation.attributes)?;
            row.list("tuples", relation.rows(), |list, tuple| list.value(tuple))
        })
    }

    /// Each row starts with its relation, so that all of them fit one table.
    fn csv(&self, csv: &mut Csv) -> io::Result<()> {
        self.iter().try_for_each(|relation| {
            csv.line(format!("relation,{}", relation.attributes.join(",")))?;
            relation.rows().try_for_each(|row| {
                let cells = Vec::from_iter(row.iter().map(|cell| csv_field(&cell.to_string())));
                csv.line(format!("{},{}", relation.name, cells.join(",")))
            })
        })
    }
}
