//! `--emit-facts`: the facts, their maps and our rules, as files that the `datalog` command reads.

use super::manifest::{self, Manifest};
use super::output::{self, Output};
use super::worker::Worker;
use crate::datalog::formats::{Codec, Format};
use crate::datalog::{Files, Maps, Table};
use crate::pta::facts::{DOMAINS, EVENT_DOMAIN, Facts, Library, OF_EVENTS, SHIPPED};
use crate::report::phrases::{MOST_MEMBERS, shortened};
use anyhow::{Context, Result};
use flate2::CrcWriter;
use std::cell::RefCell;
use std::io::Write;
use std::path::{Path, PathBuf};

pub fn write(
    facts: &Facts,
    folder: &Path,
    format: Format,
    inputs: &[PathBuf],
    worker: &Worker,
) -> Result<()> {
    let library = Library { facts, main: ".include \"source.dl\"".into(), others: None };
    let (rules, mut maps, empty) = (library.parse()?, Maps::new(&library), Table::default());
    let maps_of_domains =
        facts.domains().into_iter().chain([facts.event_domain()]).filter_map(|(_, _, map)| map);
    let texts = SHIPPED
        .iter()
        .chain(&OF_EVENTS)
        .map(|file| file.0)
        .chain([DOMAINS, EVENT_DOMAIN])
        .chain(maps_of_domains);
    let texts = texts.map(|name| Ok((name, library.read(name)?))).collect::<Result<Vec<_>>>()?;
    let mut tables = Vec::new();
    for (id, relation) in rules.relations.iter_enumerated().filter(|(_, it)| it.is_input) {
        let table = facts.table(&relation.name).unwrap_or(&empty);
        // Only bddbddb's format has ranges.
        let format = if table.patterns.is_empty() { format } else { Format::Tuples };
        let suffix = if format == Format::Tuples { "tuples" } else { "facts" };
        tables.push((
            format!("{}.{suffix}", relation.name),
            table,
            Codec::new(&rules, id, format, &mut maps)?,
        ));
    }
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot make the folder {}", folder.display()))?;
    let names = texts.iter().map(|text| text.0).chain(tables.iter().map(|table| table.0.as_str()));
    let names: Vec<_> = names.collect();
    let files = (names.iter().chain([&manifest::NAME]))
        .map(|name| Output::open(Some(&folder.join(name)), inputs))
        .collect::<Result<Vec<_>>>()?;
    let (earlier, written) = (Manifest::read(folder), RefCell::new(Manifest::default()));
    output::write_together(&files, worker, |index, out| {
        let Some(name) = names.get(index) else { return written.borrow().write(out) };
        let mut out = CrcWriter::new(out);
        match index.checked_sub(texts.len()) {
            None => out.write_all(texts[index].1.as_bytes())?,
            Some(index) => tables[index].2.write(tables[index].1, &mut out)?,
        }
        written.borrow_mut().add(name, out.crc());
        Ok(())
    })?;
    earlier.remove_all_but(&names, folder)?;
    warn_of_rivals(tables.iter().map(|table| folder.join(&table.0)));
    Ok(())
}

/// The `datalog` command refuses a relation that is there in both formats.
fn warn_of_rivals(tables: impl Iterator<Item = PathBuf>) {
    let rivals = tables.flat_map(|table| {
        let both = ["tuples", "facts"].map(|suffix| table.with_extension(suffix));
        both.into_iter().filter(move |path| *path != table && path.exists())
    });
    let rivals: Vec<_> = rivals.map(|path| path.display().to_string()).collect();
    if !rivals.is_empty() {
        let list = shortened(rivals.iter().map(String::as_str), rivals.len(), MOST_MEMBERS);
        eprintln!("warning: left facts in the other format, which may be your own: {list}");
    }
}
