//! Streams nested JSON objects, with one line for each element of a long list.

use serde::Serialize;
use std::io::{self, Write};

/// An object that has been opened.
pub struct Fields<'a, W> {
    out: &'a mut W,
    separator: &'static str,
    is_first: bool,
}

impl<'a, W: Write> Fields<'a, W> {
    /// Writes the outermost object, whose fields each start a line.
    pub fn document(
        out: &'a mut W,
        fill: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        out.write_all(b"{")?;
        let mut fields = Self { out, separator: ",\n", is_first: true };
        fill(&mut fields)?;
        fields.out.write_all(b"}\n")
    }

    pub fn field(&mut self, key: &str, value: impl Serialize) -> io::Result<()> {
        self.key(key)?;
        Ok(serde_json::to_writer(&mut *self.out, &value)?)
    }

    /// Writes nothing for `None`.
    pub fn optional(&mut self, key: &str, value: Option<impl Serialize>) -> io::Result<()> {
        value.map_or(Ok(()), |value| self.field(key, value))
    }

    pub fn object(
        &mut self,
        key: &str,
        fill: impl FnOnce(&mut Fields<W>) -> io::Result<()>,
    ) -> io::Result<()> {
        self.key(key)?;
        row(self.out, fill)
    }

    pub fn list<T>(
        &mut self,
        key: &str,
        items: impl IntoIterator<Item = T>,
        mut write_item: impl FnMut(&mut W, T) -> io::Result<()>,
    ) -> io::Result<()> {
        self.key(key)?;
        self.out.write_all(b"[")?;
        for (index, item) in items.into_iter().enumerate() {
            let separator = if index == 0 { &self.separator[1..] } else { self.separator };
            self.out.write_all(separator.as_bytes())?;
            write_item(self.out, item)?;
        }
        self.out.write_all(b"]")
    }

    /// A list of objects.
    pub fn rows<T>(
        &mut self,
        key: &str,
        items: impl IntoIterator<Item = T>,
        mut fill: impl FnMut(&mut Fields<W>, T) -> io::Result<()>,
    ) -> io::Result<()> {
        self.list(key, items, |out, item| row(out, |fields| fill(fields, item)))
    }

    /// Keys are ours, and need no escaping.
    fn key(&mut self, key: &str) -> io::Result<()> {
        let separator = if std::mem::take(&mut self.is_first) { "" } else { self.separator };
        [separator, "\"", key, "\":"].iter().try_for_each(|it| self.out.write_all(it.as_bytes()))
    }
}

/// Writes an object on one line.
pub fn row<W: Write>(
    out: &mut W,
    fill: impl FnOnce(&mut Fields<W>) -> io::Result<()>,
) -> io::Result<()> {
    out.write_all(b"{")?;
    fill(&mut Fields { out, separator: ",", is_first: true })?;
    out.write_all(b"}")
}
