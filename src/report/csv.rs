//! Tables for spreadsheets.

use super::Format;
pub use super::escape::csv_field;
use super::phrases::Phrases;
use super::table::{Cell, Table};
use super::words::{cause_of, verdict_name};
use crate::ir::{FunctionId, Object, Origin, Position};
use crate::pta::answers::{Answer, Verdict};
use std::io::{Result, Write};

pub struct Csv<'a> {
    pub out: &'a mut dyn Write,
    pub phrases: Phrases<'a>,
    /// How many targets a cell lists.
    pub top: usize,
}

impl<'a> Csv<'a> {
    pub fn line(&mut self, line: impl AsRef<str>) -> Result<()> {
        writeln!(self.out, "{}", line.as_ref())
    }

    pub fn table(&mut self, table: &Table) -> Result<()> {
        self.line(Vec::from_iter(table.names(Format::Csv)).join(","))?;
        table.rows(Format::Csv).try_for_each(|cells| {
            self.line(Vec::from_iter(cells.map(|(_, cell)| self.cell(cell))).join(","))
        })
    }

    fn cell(&self, cell: Cell) -> String {
        match cell {
            Cell::Origin(function, origin) => self.origin(function, origin),
            Cell::Line(function, position) => self.place(function, position),
            Cell::Answer(answer) => self.answer(answer),
            Cell::Verdict(verdict) => self.verdict(verdict),
            Cell::Text(text) => csv_field(&text),
            Cell::Texts(texts) => csv_field(&texts.join(", ")),
            Cell::Flag(flag) => flag.to_string(),
            Cell::Number(number) => number.to_string(),
            Cell::Null | Cell::Absent => String::new(),
        }
    }

    pub fn file_and_line(&self, position: Option<Position>) -> String {
        let files = &self.phrases.program.files;
        position.map_or(",".into(), |at| format!("{},{}", csv_field(&files[at.file]), at.line))
    }

    pub fn place(&self, function: Option<FunctionId>, position: Option<Position>) -> String {
        let name = function.map_or("", |it| &self.phrases.program.functions[it].name);
        format!("{},{}", csv_field(name), self.file_and_line(position))
    }

    pub fn origin(&self, function: FunctionId, origin: Origin) -> String {
        let column = origin.position.map(|at| at.column.to_string()).unwrap_or_default();
        format!("{},{column},{}", self.place(Some(function), origin.position), origin.instruction)
    }

    pub fn verdict(&self, verdict: Verdict) -> String {
        let cause = cause_of(verdict, self.phrases.program).unwrap_or_default();
        format!("{},{}", verdict_name(verdict), csv_field(&cause))
    }

    pub fn answer(&self, answer: Answer) -> String {
        let targets = csv_field(&self.phrases.members(answer, self.top));
        format!("{},{},{targets}", self.verdict(answer.verdict), answer.size)
    }

    /// For a row each. An answer with no target still gets one.
    pub fn targets(&self, answer: Answer) -> impl Iterator<Item = Option<&'a Object>> + use<'a> {
        let Phrases { program, sets } = self.phrases;
        let set = &sets[answer.set];
        set.iter().map(|id| Some(&program.objects[id])).chain(set.is_empty().then_some(None))
    }
}
