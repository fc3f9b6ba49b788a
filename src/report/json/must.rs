//! The keys of `must-alias`.

use super::Rows;
use super::writer::Fields;
use crate::query::must_alias::MustAnswer;
use crate::report::verdict_of_reach;
use std::io::{Result, Write};

pub fn headline(json: &mut Fields<impl Write>, found: &MustAnswer) -> Result<()> {
    match found {
        MustAnswer::At(point) => {
            json.field("answer", verdict_of_reach(point.is_reached))?;
            json.optional("must_alias", point.must_alias)
        }
        MustAnswer::Lines(lines) => {
            json.field("classes", lines.iter().map(|it| it.classes.len()).sum::<usize>())
        }
    }
}

impl Rows<'_> {
    pub(super) fn must_aliases(
        &self,
        json: &mut Fields<impl Write>,
        found: &MustAnswer,
    ) -> Result<()> {
        match found {
            MustAnswer::At(point) => {
                json.field("what", &point.what)?;
                self.place(json, point.function, point.origin.position)?;
                json.field("aliases", &point.aliases)
            }
            MustAnswer::Lines(lines) => json.rows("lines", lines, |row, line| {
                self.origin(row, line.function, line.origin)?;
                row.field("classes", line.shown(self.program))
            }),
        }
    }
}
