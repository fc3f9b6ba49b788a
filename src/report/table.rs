//! Rows that every format can write.

use super::Format;
use crate::ir::{FunctionId, Origin, Position};
use crate::pta::answers::{Answer, Verdict};
use std::borrow::Cow;

pub const ORIGIN_HEADINGS: &str = "function,file,line,column,instruction";
pub const ANSWER_HEADINGS: &str = "answer,cause,set_size,targets";

pub enum Cell<'a> {
    Origin(FunctionId, Origin),
    Line(Option<FunctionId>, Option<Position>),
    Answer(Answer),
    Verdict(Verdict),
    Text(Cow<'a, str>),
    Texts(Vec<&'a str>),
    Flag(bool),
    Number(u64),
    Null,
    /// JSON leaves the key out.
    Absent,
}

impl<'a> Cell<'a> {
    pub fn text(text: impl Into<Cow<'a, str>>) -> Self {
        Self::Text(text.into())
    }
}

struct Column<'a> {
    /// Its key in JSON, and its headings in CSV.
    name: &'static str,
    only_in: Option<Format>,
    cell: Box<dyn Fn(usize) -> Cell<'a> + 'a>,
}

/// Its cells are made as they are written, so a long report holds no copy of its rows.
#[derive(Default)]
pub struct Table<'a> {
    /// Of its list in JSON.
    pub key: &'static str,
    rows: usize,
    columns: Vec<Column<'a>>,
}

impl<'a> Table<'a> {
    /// One row for each item.
    pub fn of<T>(key: &'static str, items: &'a [T]) -> Columns<'a, T> {
        Columns { items, table: Self { key, rows: items.len(), columns: Vec::new() } }
    }

    fn columns_in(&self, format: Format) -> impl Iterator<Item = &Column<'a>> {
        self.columns.iter().filter(move |it| it.only_in.is_none_or(|only| only == format))
    }

    pub fn names(&self, format: Format) -> impl Iterator<Item = &'static str> {
        self.columns_in(format).map(|column| column.name)
    }

    pub fn rows(
        &self,
        format: Format,
    ) -> impl Iterator<Item = impl Iterator<Item = (&'static str, Cell<'a>)>> {
        (0..self.rows)
            .map(move |row| self.columns_in(format).map(move |it| (it.name, (it.cell)(row))))
    }

    /// Column by column.
    pub fn answers(&self) -> impl Iterator<Item = Answer> {
        let columns = self.columns.iter().filter(|it| it.name == ANSWER_HEADINGS);
        let cells = columns.flat_map(|column| (0..self.rows).map(&column.cell));
        cells.filter_map(|cell| if let Cell::Answer(answer) = cell { Some(answer) } else { None })
    }
}

/// A table that is being given its columns.
pub struct Columns<'a, T> {
    items: &'a [T],
    table: Table<'a>,
}

impl<'a, T> Columns<'a, T> {
    pub fn column(mut self, name: &'static str, cell: impl Fn(&'a T) -> Cell<'a> + 'a) -> Self {
        let items = self.items;
        let cell = Box::new(move |row: usize| cell(&items[row]));
        self.table.columns.push(Column { name, only_in: None, cell });
        self
    }

    pub fn origin(self, of: impl Fn(&'a T) -> (FunctionId, Origin) + 'a) -> Self {
        self.column(ORIGIN_HEADINGS, move |item| {
            let (function, origin) = of(item);
            Cell::Origin(function, origin)
        })
    }

    pub fn line(self, of: impl Fn(&'a T) -> (Option<FunctionId>, Option<Position>) + 'a) -> Self {
        self.column("function,file,line", move |item| {
            let (function, position) = of(item);
            Cell::Line(function, position)
        })
    }

    pub fn answer(self, of: impl Fn(&'a T) -> Answer + 'a) -> Self {
        self.column(ANSWER_HEADINGS, move |item| Cell::Answer(of(item)))
    }

    /// Keeps the last column out of the other formats.
    pub fn only_in(mut self, format: Format) -> Self {
        self.table.columns.last_mut().expect("there is a column").only_in = Some(format);
        self
    }

    pub fn table(self) -> Table<'a> {
        self.table
    }
}
