//! The rows of the queries that are Datalog rules.

use super::Rows;
use super::writer::Fields;
use crate::query::escape::Escapes;
use crate::query::rules::Output;
use crate::report::verdict_of_reach;
use std::io::{Result, Write};

pub fn write(json: &mut Fields<impl Write>, outputs: &[Output]) -> Result<()> {
    json.rows("relations", outputs, |row, output| {
        row.field("name", &output.name)?;
        row.field("attributes", &output.attributes)?;
        row.list("tuples", output.rows(), |out, tuple| Ok(serde_json::to_writer(out, &tuple)?))
    })
}

impl Rows<'_> {
    pub(super) fn escapes(&self, json: &mut Fields<impl Write>, found: &Escapes) -> Result<()> {
        json.rows("allocations", &found.objects, |row, &(object, escapes)| {
            row.field("object", self.tables.object(object))?;
            row.field("answer", verdict_of_reach(escapes.is_some()))?;
            row.field("escapes", escapes == Some(true))
        })?;
        json.rows("locks", &found.locks, |row, &(function, lock, is_needed)| {
            self.origin(row, function, lock.origin)?;
            row.field("answer", verdict_of_reach(is_needed.is_some()))?;
            row.field("needed", is_needed == Some(true))
        })
    }
}
