//! Streams nested JSON objects, with one line for each element of a long list.

use super::Format;
use super::numbering::Numbers;
use super::phrases::label;
use super::table::{Cell, Table};
use super::words::{cause_of, kind_name, verdict_name};
use crate::ir::{FunctionId, ObjectId, Origin, Position, Program};
use crate::pta::answers::offsets::Offsets;
use crate::pta::answers::{Answer, Verdict};
use crate::pta::sets::SetPool;
use serde::Serialize;
use std::io::{BufWriter, Result, Write};

/// An object that has been opened.
pub struct Json<'a, 'o> {
    out: &'a mut BufWriter<&'o mut dyn Write>,
    pub program: &'a Program,
    numbers: &'a Numbers,
    separator: &'static str,
    is_first: bool,
}

impl<'a, 'o> Json<'a, 'o> {
    /// Writes the outermost object, whose fields each start a line.
    pub(super) fn document(
        out: &'a mut BufWriter<&'o mut dyn Write>,
        program: &'a Program,
        numbers: &'a Numbers,
        fill: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        out.write_all(b"{")?;
        let mut json = Self { out, program, numbers, separator: ",\n", is_first: true };
        fill(&mut json)?;
        json.out.write_all(b"}\n")
    }

    /// An element of a list.
    pub fn value(&mut self, value: impl Serialize) -> Result<()> {
        Ok(serde_json::to_writer(&mut *self.out, &value)?)
    }

    /// An element of a list that is an object, on one line.
    pub fn row(&mut self, fill: impl FnOnce(&mut Json) -> Result<()>) -> Result<()> {
        self.out.write_all(b"{")?;
        let (program, numbers) = (self.program, self.numbers);
        fill(&mut Json { out: self.out, program, numbers, separator: ",", is_first: true })?;
        self.out.write_all(b"}")
    }

    pub fn field(&mut self, key: &str, value: impl Serialize) -> Result<()> {
        self.key(key)?;
        self.value(value)
    }

    /// Writes nothing for `None`.
    pub fn optional(&mut self, key: &str, value: Option<impl Serialize>) -> Result<()> {
        value.map_or(Ok(()), |value| self.field(key, value))
    }

    pub fn object(&mut self, key: &str, fill: impl FnOnce(&mut Json) -> Result<()>) -> Result<()> {
        self.key(key)?;
        self.row(fill)
    }

    pub fn list<T>(
        &mut self,
        key: &str,
        items: impl IntoIterator<Item = T>,
        mut write_item: impl FnMut(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        self.key(key)?;
        self.out.write_all(b"[")?;
        for (index, item) in items.into_iter().enumerate() {
            let separator = if index == 0 { &self.separator[1..] } else { self.separator };
            self.out.write_all(separator.as_bytes())?;
            write_item(self, item)?;
        }
        self.out.write_all(b"]")
    }

    /// A list of objects.
    pub fn rows<T>(
        &mut self,
        key: &str,
        items: impl IntoIterator<Item = T>,
        mut fill: impl FnMut(&mut Json, T) -> Result<()>,
    ) -> Result<()> {
        self.list(key, items, |list, item| list.row(|row| fill(row, item)))
    }

    pub fn table(&mut self, table: &Table) -> Result<()> {
        self.rows(table.key, table.rows(Format::Json), |row, mut cells| {
            cells.try_for_each(|(key, cell)| row.cell(key, cell))
        })
    }

    fn cell(&mut self, key: &str, cell: Cell) -> Result<()> {
        match cell {
            Cell::Origin(function, origin) => self.origin(function, origin),
            Cell::Line(function, position) => {
                self.field("function", function.map(|it| &self.program.functions[it].name))?;
                self.position(position)
            }
            Cell::Answer(answer) => self.answer(answer),
            Cell::Verdict(verdict) => self.verdict(verdict),
            Cell::Text(text) => self.field(key, text),
            Cell::Texts(texts) => self.field(key, texts),
            Cell::Flag(flag) => self.field(key, flag),
            Cell::Number(number) => self.field(key, number),
            Cell::Null => self.field(key, ()),
            Cell::Absent => Ok(()),
        }
    }

    pub fn position(&mut self, position: Option<Position>) -> Result<()> {
        self.field("file", position.map(|position| &self.program.files[position.file]))?;
        self.field("line", position.map(|position| position.line))
    }

    pub fn place(&mut self, function: FunctionId, position: Option<Position>) -> Result<()> {
        self.field("function", &self.program.functions[function].name)?;
        self.position(position)?;
        self.field("column", position.map(|position| position.column))
    }

    pub fn origin(&mut self, function: FunctionId, at: Origin) -> Result<()> {
        self.place(function, at.position)?;
        self.field("instruction", at.instruction)
    }

    pub fn verdict(&mut self, verdict: Verdict) -> Result<()> {
        self.field("answer", verdict_name(verdict))?;
        self.optional("cause", cause_of(verdict, self.program))
    }

    pub fn answer(&mut self, answer: Answer) -> Result<()> {
        self.verdict(answer.verdict)?;
        self.field("set", self.numbers.set(answer.set))
    }

    /// Its place in the list `objects`.
    pub fn number(&self, object: ObjectId) -> u32 {
        self.numbers.object(object)
    }

    pub fn numbers(&self, objects: impl Iterator<Item = ObjectId>) -> Vec<u32> {
        objects.map(|object| self.number(object)).collect()
    }

    pub(super) fn objects_and_sets(
        &mut self,
        pool: &SetPool,
        offsets: Option<&Offsets>,
    ) -> Result<()> {
        let numbers = self.numbers;
        self.rows("objects", numbers.objects.iter(), |row, object| row.describe(object))?;
        let spanned_sets = offsets.map(|it| it.sets.iter().map(|set| set.set).collect());
        self.list("sets", spanned_sets.as_ref().unwrap_or(&numbers.sets), |list, &set| {
            list.value(list.numbers(pool[set].iter()))
        })?;
        let Some(offsets) = offsets else { return Ok(()) };
        self.list("offsets", &offsets.sets, |list, set| {
            list.value(Vec::from_iter(pool[set.set].iter().map(|it| set.span(it))))
        })
    }

    fn describe(&mut self, id: ObjectId) -> Result<()> {
        let (program, object) = (self.program, &self.program.objects[id]);
        self.field("name", &object.name)?;
        self.field("kind", kind_name(object.kind))?;
        self.position(object.position)?;
        self.optional("size", object.size)?;
        self.optional("class", object.class.map(|class| program.types.shown_name(class)))?;
        self.field("type", program.type_name(id))?;
        self.field("label", label(program, id))?;
        self.optional("copy_of", object.copy_of.map(|site| self.number(site)))
    }

    /// Keys are ours, and need no escaping.
    fn key(&mut self, key: &str) -> Result<()> {
        let separator = if std::mem::take(&mut self.is_first) { "" } else { self.separator };
        [separator, "\"", key, "\":"].iter().try_for_each(|it| self.out.write_all(it.as_bytes()))
    }
}
