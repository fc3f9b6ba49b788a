//! The text of `must-alias`.

use super::Page;
use crate::query::must_alias::{AtPoint, Line, MustAnswer};
use crate::report::phrases::counted;
use std::io::{Result, Write};

impl<W: Write> Page<'_, W> {
    pub(super) fn must_aliases(&mut self, found: &MustAnswer) -> Result<()> {
        match found {
            MustAnswer::At(point) => self.at_point(point),
            MustAnswer::Lines(lines) => self.alias_classes(lines),
        }
    }

    fn at_point(&mut self, point: &AtPoint) -> Result<()> {
        let (place, what) =
            (self.phrases.place(point.function, point.origin), point.what.join(" and "));
        match point.must_alias {
            _ if !point.is_reached => say!(self, "the end of {place} is unreachable"),
            Some(true) => say!(self, "{what} must alias after {place}"),
            Some(false) => say!(self, "{what} are not known to alias after {place}"),
            None => {
                say!(
                    self,
                    "{what} must alias {} after {place}",
                    counted(point.aliases.len(), "other expression")
                )?;
                point
                    .aliases
                    .iter()
                    .filter(|_| !self.report.summary_only)
                    .try_for_each(|it| say!(self, "  {it}"))
            }
        }
    }

    fn alias_classes(&mut self, lines: &[Line]) -> Result<()> {
        let sets = counted(lines.iter().map(|line| line.classes.len()).sum(), "set");
        say!(self, "{sets} of expressions must alias, as {} start", counted(lines.len(), "line"))?;
        for line in lines.iter().filter(|_| !self.report.summary_only) {
            let classes: Vec<_> =
                line.shown(self.phrases.program).iter().map(|it| it.join(" ~ ")).collect();
            say!(
                self,
                "  {}: {}",
                self.phrases.place(line.function, line.origin),
                classes.join("; ")
            )?;
        }
        Ok(())
    }
}
