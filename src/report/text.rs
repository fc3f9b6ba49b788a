//! The report for people.

use super::Format;
use super::escape::printable;
use super::phrases::{Phrases, counted};
use super::sources::{Lines, Sources};
use super::table::Table;
use crate::ir::{FileId, Position};
use crate::pta::answers::Summary;
use crate::pta::sets::ObjectSet;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::io::{Result, Write};

const LONGEST_QUOTE: usize = 160;

pub struct Page<'a> {
    pub out: &'a mut dyn Write,
    pub phrases: Phrases<'a>,
    pub analysis: &'static str,
    /// What the answers rest on.
    pub caveats: &'a [String],
    pub summary: Summary,
    /// Lines that follow the summary.
    pub notes: &'a [String],
    pub sources: &'a Sources<'a>,
    /// Of the files that have been quoted.
    pub lines: FxHashMap<FileId, Option<Lines>>,
    pub summary_only: bool,
    /// How many of the largest sites to list.
    pub top: usize,
}

impl Page<'_> {
    /// Every line passes through here, so no name can reach the terminal unescaped.
    pub fn line(&mut self, text: impl AsRef<str>) -> Result<()> {
        writeln!(self.out, "{}", printable(text.as_ref()))
    }

    pub fn heading(&mut self, text: impl AsRef<str>) -> Result<()> {
        writeln!(self.out)?;
        self.line(text)
    }

    /// Reads at once the files that will be quoted.
    pub fn read_sources(&mut self, positions: impl IntoIterator<Item = Option<Position>>) {
        let files = positions.into_iter().flatten().map(|it| it.file);
        let (files, sources) =
            (BTreeSet::from_iter(files.filter(|it| !self.lines.contains_key(it))), self.sources);
        let read = files.into_par_iter().map(|file| (file, sources.read(file).map(Lines::of)));
        for (file, lines) in read.collect::<Vec<_>>() {
            if lines.as_ref().is_some_and(|it| it.source.has_changed) {
                let name = printable(&self.phrases.program.files[file]);
                eprintln!(
                    "warning: {name} has changed since it was compiled, so its quoted lines may be the wrong ones"
                );
            }
            self.lines.insert(file, lines);
        }
    }

    /// The source's own line, if it can be found.
    pub fn quote(&mut self, position: Option<Position>) -> Result<()> {
        let Some(at) = position else { return Ok(()) };
        if !self.lines.contains_key(&at.file) {
            self.read_sources([position]);
        }
        let lines = self.lines[&at.file].as_ref();
        let line = lines.and_then(|it| it.get(at.line.get() as usize)).map_or("", str::trim);
        let line: String = line.replace('\t', " ").chars().take(LONGEST_QUOTE).collect();
        if line.is_empty() { Ok(()) } else { self.line(format!("      {line}")) }
    }

    /// Left out if there are no items.
    pub fn heading_of(&mut self, items: impl IntoIterator, text: &str) -> Result<()> {
        items.into_iter().next().map_or(Ok(()), |_| self.heading(text))
    }

    /// `noun` is what each answer is of.
    pub fn summary(&mut self, noun: &str) -> Result<()> {
        let Summary { sites, unknown, unreachable, empty, mean, median, max } = self.summary;
        let (sites, known) = (counted(sites, noun), self.summary.known());
        let others = format!("{unknown} unknown, {unreachable} unreachable");
        self.line(format!("{sites}: {known} known ({empty} empty), {others}"))?;
        self.line(format!("set size: mean {mean:.2}, median {median}, max {max}"))?;
        self.notes.iter().try_for_each(|note| self.line(note))
    }

    pub fn table(&mut self, table: &Table) -> Result<()> {
        table.rows(Format::Text).try_for_each(|cells| {
            let cells =
                Vec::from_iter(cells.filter_map(|(name, cell)| self.phrases.cell(name, cell)));
            self.line(format!("  {}", cells.join(": ")))
        })
    }

    pub fn objects(&mut self, objects: &ObjectSet) -> Result<()> {
        objects
            .iter()
            .try_for_each(|object| self.line(format!("  {}", self.phrases.object(object))))
    }
}
