//! Tables as text: bddbddb's `.tuples` and `.map`, and Soufflé's `.facts` and `.csv`.

use super::names::escape;
use super::source::Source;
use super::{Domain, Element, Maps, Names, RelationId, Rules, Table};
use anyhow::Result;
use std::io::{self, Write};
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Numbers between spaces, under a `#` header.
    Tuples,
    /// Names between tabs, or numbers where there is no name.
    Tsv,
}

/// Reads and writes the rows of one relation in one format.
pub struct Codec<'a> {
    format: Format,
    relation: &'a str,
    columns: Vec<Column<'a>>,
}

struct Column<'a> {
    domain: &'a Domain,
    copy: u32,
    names: Rc<Names>,
}

impl<'a> Codec<'a> {
    /// Reads the relation's maps if the format has names.
    pub fn new(rules: &'a Rules, id: RelationId, format: Format, maps: &mut Maps) -> Result<Self> {
        let relation = &rules.relations[id];
        let columns = relation.attributes.iter().zip(relation.copies()).map(|(attribute, copy)| {
            let domain = &rules.domains[attribute.domain];
            let names = if format == Format::Tsv { maps.names(domain)? } else { Rc::default() };
            Ok(Column { domain, copy, names })
        });
        Ok(Self { format, relation: &relation.name, columns: columns.collect::<Result<_>>()? })
    }

    /// `file` is the name for errors.
    pub fn read(&self, file: &str, text: &str) -> Result<Table> {
        let source = Source::new(file, text);
        let mut table = Table::default();
        let mut fields = Vec::new();
        for line in source.text.lines().filter(|line| !line.trim().is_empty()) {
            fields.clear();
            match self.format {
                Format::Tuples => {
                    fields.extend(line.split('#').next().unwrap_or(line).split_whitespace());
                }
                Format::Tsv => fields.extend(line.split('\t')),
            }
            if !fields.is_empty() {
                self.read_row(&source, line, &fields, &mut table)?;
            }
        }
        Ok(table)
    }

    fn read_row(
        &self,
        source: &Source,
        line: &str,
        fields: &[&str],
        into: &mut Table,
    ) -> Result<()> {
        let arity = self.columns.len();
        if fields.len() < arity || fields[arity..].iter().any(|field| !field.trim().is_empty()) {
            let separator = if self.format == Format::Tsv { "tabs" } else { "spaces" };
            let message = format!(
                "`{}` has {arity} attributes, but this row has {} (split at {separator})",
                self.relation,
                fields.len()
            );
            return Err(source.error_in(fields.get(arity).unwrap_or(&&line[line.len()..]), message));
        }
        for (field, column) in fields.iter().zip(&self.columns) {
            let element = match self.format {
                Format::Tuples => column.domain.numbered(field),
                Format::Tsv => column.domain.named(&column.names, field),
            };
            into.elements.push(element.map_err(|error| source.error_in(field, error))?);
        }
        Ok(())
    }

    /// Fails if the table has patterns, which neither format can hold.
    pub fn write(&self, table: &Table, out: &mut impl Write) -> io::Result<()> {
        if !table.patterns.is_empty() {
            return Err(io::Error::other(format!("`{}` holds ranges, not rows", self.relation)));
        }
        if self.format == Format::Tuples {
            write!(out, "#")?;
            for Column { domain, copy, .. } in &self.columns {
                write!(out, " {}{copy}:{}", domain.name, domain.bits())?;
            }
            writeln!(out)?;
        }
        table.elements.chunks(self.columns.len()).try_for_each(|row| self.write_row(row, out))
    }

    fn write_row(&self, row: &[Element], out: &mut impl Write) -> io::Result<()> {
        let separator = if self.format == Format::Tsv { b"\t" } else { b" " };
        for (index, (&element, column)) in row.iter().zip(&self.columns).enumerate() {
            match column.names.escaped(element) {
                Some(name) => out.write_all(name.as_bytes())?,
                None => write!(out, "{element}")?,
            }
            out.write_all(if index + 1 == row.len() { b"\n" } else { separator })?;
        }
        Ok(())
    }
}

/// Writes the names of elements 0, 1, 2 and so on.
pub fn write_map(
    names: impl IntoIterator<Item: AsRef<str>>,
    out: &mut impl Write,
) -> io::Result<()> {
    names.into_iter().try_for_each(|name| writeln!(out, "{}", escape(name.as_ref())))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::datalog::parse;

    #[test]
    fn any_name_survives_a_map_and_a_table() {
        let names = ["plain", "a\tb", "two\r\nlines", "back\\tslash\\", "", " plain ", "0"];
        let mut map = Vec::new();
        write_map(names, &mut map).unwrap();
        let files =
            [("p.dl", "N 8 n.map\nr (a : N, b : N)"), ("n.map", str::from_utf8(&map).unwrap())];
        let rules = parse(&files, "p.dl").unwrap();
        let table = Table { elements: (0..8).collect(), patterns: Vec::new() };
        for format in [Format::Tsv, Format::Tuples] {
            let codec =
                Codec::new(&rules, RelationId::new(0), format, &mut Maps::new(&files)).unwrap();
            let mut text = Vec::new();
            codec.write(&table, &mut text).unwrap();
            assert_eq!(codec.read("r", str::from_utf8(&text).unwrap()).unwrap(), table);
        }
    }
}
